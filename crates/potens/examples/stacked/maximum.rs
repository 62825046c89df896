//! `(max-over a S)`: the greatest cell of `a` at the members of `S`, or 0 if there is none. The index has any sort.

use potens::base::theory::{Actions, Candidate, Claim, Lemma, Rule, Theory, Verdict};
use potens::base::{Limits, Reason, Sort, Symbol, Term, Terms, Value};

#[derive(Clone)]
pub(crate) struct Maximum {
    pub(crate) symbol: Symbol,
}

fn typing(terms: &mut Terms, sorts: &[Sort]) -> Option<Sort> {
    let &[array, set] = sorts else {
        return None;
    };
    let (index, cell) = terms.collection(array)?;
    (cell == Sort::INT && set == terms.set_sort(index)).then_some(Sort::INT)
}

fn meaning(args: &[Value]) -> Value {
    let [array, set] = [0, 1].map(|place| args[place].as_table().expect("both are collections"));
    let at_members = array.zip(set, |cell, is_member| match is_member.is_true() {
        true => cell.clone(),
        false => Value::Bool(false),
    });
    let greatest = at_members.cells().filter_map(Value::as_int).max();
    Value::Int(greatest.cloned().unwrap_or_default())
}

impl Maximum {
    pub(crate) fn new(terms: &mut Terms) -> Self {
        let symbol = terms.define_generic_operator("max-over", typing, meaning);
        Maximum { symbol }
    }
}

impl Theory for Maximum {
    fn claim(&mut self, terms: &mut Terms, term: Term) -> Option<Claim> {
        (terms.operator_of(term) == Some(self.symbol)).then_some(Claim::Function)
    }

    /// These lemmas say all that there is to say, so the final check has nothing to do.
    fn register(&mut self, terms: &mut Terms, maximum: Term, actions: &mut Actions) {
        let [array, set] = [0, 1].map(|place| terms.args(maximum)[place]);
        let mut state = |rule, clause: &[Term]| {
            actions.lemma(Lemma::new(Rule::Other(rule), &[maximum], clause))
        };
        let nothing = terms.empty(terms.sort(set));
        let is_empty = terms.eq(set, nothing);
        let zero = terms.int(0);
        state("empty", &[terms.not(is_empty), terms.eq(maximum, zero)]);

        let (sort, _) = terms.shape(set);
        let peak = terms.fresh("peak", sort);
        let height = terms.select(array, peak);
        state("reached", &[is_empty, terms.select(set, peak)]);
        state("reached", &[is_empty, terms.eq(height, maximum)]);

        let index = terms.variable(sort);
        let is_member = terms.select(set, index);
        let cell = terms.select(array, index);
        let is_below = terms.le(cell, maximum);
        let body = terms.implies(is_member, is_below);
        state("bound", &[terms.forall(index, body)]);
    }

    fn final_check(
        &mut self,
        _: &mut Terms,
        _: &mut dyn Candidate,
        _: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        Ok(Verdict::Fine)
    }
}
