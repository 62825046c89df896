//! `(sq x)`: `x * x`. It is bounded from below at once, and put right at one value after another.

use potens::base::theory::{Actions, Candidate, Claim, Lemma, Rule, Theory, Verdict};
use potens::base::{Limits, Reason, Sort, Symbol, Term, Terms, Value};

#[derive(Clone)]
pub(crate) struct Square {
    pub(crate) symbol: Symbol,
    squares: Vec<Term>,
}

fn meaning(args: &[Value]) -> Value {
    Value::Int(args[0].as_int().expect("it takes an integer").pow(2))
}

impl Square {
    pub(crate) fn new(terms: &mut Terms) -> Self {
        Square {
            symbol: terms.define_operator("sq", &[Sort::INT], Sort::INT, meaning),
            squares: Vec::new(),
        }
    }
}

impl Theory for Square {
    fn claim(&mut self, terms: &mut Terms, term: Term) -> Option<Claim> {
        (terms.operator_of(term) == Some(self.symbol)).then_some(Claim::Function)
    }

    fn register(&mut self, terms: &mut Terms, square: Term, actions: &mut Actions) {
        self.squares.push(square);
        for bound in [terms.int(0), terms.args(square)[0]] {
            actions.lemma(Lemma::new(
                Rule::Other("bound"),
                &[square],
                &[terms.le(bound, square)],
            ));
        }
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        for &square in &self.squares {
            if !candidate.is_relevant(square) {
                continue;
            }
            let root = terms.args(square)[0];
            let value = candidate.value(terms, root)?;
            let right = meaning(std::slice::from_ref(&value));
            if candidate.value(terms, square)? != right {
                let [value, right] = [value, right].map(|number| terms.literal(Sort::INT, number));
                let clause = [terms.ne(root, value), terms.eq(square, right)];
                actions.lemma(Lemma::new(Rule::Evaluation, &[square], &clause));
            }
        }
        Ok(if actions.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }
}
