//! `(leq x y)`: some partial order. It has no fixed meaning, so the theory gives it one in each model.

use potens::base::theory::{Actions, Candidate, Claim, Lemma, Rule, Theory, Verdict};
use potens::base::{Limits, Model, Reason, Sort, Symbol, Term, Terms, Value};

#[derive(Clone)]
pub(crate) struct Order {
    pub(crate) symbol: Symbol,
    comparisons: Vec<Term>,
    /// Those that held in the last candidate.
    edges: Vec<Edge>,
}

#[derive(Clone)]
struct Edge {
    comparison: Term,
    from: Value,
    to: Value,
}

impl Order {
    pub(crate) fn new(terms: &mut Terms, sort: Sort) -> Self {
        Order {
            symbol: terms.declare_function("leq", &[sort, sort], Sort::BOOL),
            comparisons: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// The lemma for a path of two edges, if the candidate breaks it.
    fn lemma_for(&self, terms: &mut Terms, first: &Edge, second: &Edge) -> Option<Lemma> {
        let subjects = [first.comparison, second.comparison];
        let [[start, arrival], [departure, end]] =
            subjects.map(|edge| [0, 1].map(|side| terms.args(edge)[side]));
        let mut clause = vec![
            terms.not(subjects[0]),
            terms.not(subjects[1]),
            terms.ne(arrival, departure),
        ];
        if first.from == second.to {
            clause.extend([terms.ne(start, end), terms.eq(start, arrival)]);
            return Some(Lemma::new(Rule::Other("antisymmetric"), &subjects, &clause));
        }
        if self
            .edges
            .iter()
            .any(|edge| edge.from == first.from && edge.to == second.to)
        {
            return None;
        }
        clause.push(terms.apply(self.symbol, &[start, end]));
        Some(Lemma::new(Rule::Other("transitive"), &subjects, &clause))
    }
}

impl Theory for Order {
    fn claim(&mut self, terms: &mut Terms, term: Term) -> Option<Claim> {
        (terms.operator_of(term) == Some(self.symbol)).then_some(Claim::Function)
    }

    fn register(&mut self, terms: &mut Terms, comparison: Term, actions: &mut Actions) {
        self.comparisons.push(comparison);
        let [left, right] = [0, 1].map(|side| terms.args(comparison)[side]);
        let clause = [terms.ne(left, right), comparison];
        actions.lemma(Lemma::new(Rule::Other("reflexive"), &[comparison], &clause));
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        self.edges.clear();
        for &comparison in &self.comparisons {
            if candidate.is_relevant(comparison) && candidate.truth(terms, comparison)? {
                let from = candidate.value(terms, terms.args(comparison)[0])?;
                let to = candidate.value(terms, terms.args(comparison)[1])?;
                if from != to {
                    self.edges.push(Edge {
                        comparison,
                        from,
                        to,
                    });
                }
            }
        }
        for first in &self.edges {
            for second in self.edges.iter().filter(|second| second.from == first.to) {
                if let Some(lemma) = self.lemma_for(terms, first, second) {
                    actions.lemma(lemma);
                }
            }
        }
        Ok(if actions.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }

    /// The order has the edges, which are transitive, and each element is below itself.
    fn interpret(&mut self, terms: &mut Terms, model: &mut Model) {
        let sort = terms.signature(self.symbol).domain[0];
        model.remove(self.symbol);
        for element in model
            .all_values(terms, sort, usize::MAX)
            .unwrap_or_default()
        {
            model.set_at(
                self.symbol,
                vec![element.clone(), element],
                Value::Bool(true),
            );
        }
        for Edge { from, to, .. } in self.edges.clone() {
            model.set_at(self.symbol, vec![from, to], Value::Bool(true));
        }
    }
}
