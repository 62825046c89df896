//! Binding and opening a whole prefix of universal quantifiers at once.
//!
//! Binding or opening one variable rebuilds every quantifier beneath it. For a prefix of n variables, one at a time,
//! that makes n² terms with n free variables each. At once it makes n.

use crate::{Op, Sort, Term, Terms};

impl Terms {
    /// `body` holds for all values of `variables`. It is the term that [`Terms::forall`] makes of them, the last first.
    pub fn forall_many(&mut self, variables: &[Term], mut body: Term) -> Term {
        let is_boolean = |variable: &Term| self.sort(*variable) == Sort::BOOL;
        let runs: Vec<&[Term]> = variables
            .chunk_by(|a, b| !is_boolean(a) && !is_boolean(b))
            .collect();
        for run in runs.into_iter().rev() {
            body = match *run {
                [variable] => self.forall(variable, body),
                _ => self.bind_run(run, body),
            };
        }
        body
    }

    /// Binds `variables`, of which none is a Boolean.
    fn bind_run(&mut self, variables: &[Term], mut body: Term) -> Term {
        assert_eq!(self.sort(body), Sort::BOOL, "a quantifier takes a formula");
        for &variable in variables.iter().rev() {
            assert!(
                matches!(self.op(variable), Op::Variable(_)),
                "only a variable can be bound"
            );
            body = self.with_ranges(variable, body);
        }
        let mut unbound = self.free_variables(body).to_vec();
        let mut renaming = Vec::new();
        for &variable in variables.iter().rev() {
            if let Ok(place) = unbound.binary_search(&variable) {
                unbound.remove(place);
                let bound = self.outer_binder_variable(self.sort(variable), body, renaming.len());
                renaming.push((variable, bound));
            }
        }
        let matrix = self.instantiate(body, &renaming);
        renaming.iter().fold(matrix, |body, &(_, bound)| {
            self.rebind(Op::Forall, Sort::BOOL, bound, body)
        })
    }

    /// The variables of the universal quantifiers at the top of `formula`, the outermost first.
    pub(crate) fn prefix(&self, formula: Term) -> impl Iterator<Item = Term> {
        let quantifier = |term: Term| (self.op(term) == Op::Forall).then_some(term);
        let inner = move |&outer: &Term| quantifier(self.args(outer)[1]);
        std::iter::successors(quantifier(formula), inner).map(|binder| self.args(binder)[0])
    }

    /// How many universal quantifiers there are at the top of `formula`.
    pub fn prefix_length(&self, formula: Term) -> usize {
        self.prefix(formula).count()
    }

    /// Opens all the universal quantifiers at the top of `formula`, each with the term that `value` gives for its sort.
    pub fn open_prefix(
        &mut self,
        formula: Term,
        value: impl FnMut(&mut Terms, Sort) -> Term,
    ) -> Term {
        self.open_outermost(formula, usize::MAX, value)
    }

    /// The variables at the top of `quantifier`, as new ones, and what it says of them, without its patterns.
    pub fn opened(&mut self, quantifier: Term) -> (Vec<Term>, Term) {
        let mut variables = Vec::new();
        let mut body = self.open_prefix(quantifier, |terms, sort| {
            variables.push(terms.variable(sort));
            variables[variables.len() - 1]
        });
        while self.op(body) == Op::Pattern {
            body = self.args(body)[0];
        }
        (variables, body)
    }

    /// The same as [`Terms::open_prefix`], for at most `count` quantifiers.
    pub fn open_outermost(
        &mut self,
        formula: Term,
        count: usize,
        mut value: impl FnMut(&mut Terms, Sort) -> Term,
    ) -> Term {
        let mut matrix = formula;
        let mut replacements = Vec::new();
        while let (Op::Forall, &[variable, body]) = (self.op(matrix), self.args(matrix))
            && replacements.len() < count
        {
            replacements.push((variable, value(self, self.sort(variable))));
            matrix = body;
        }
        self.instantiate(matrix, &replacements)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitOp;

    #[test]
    fn a_prefix_is_the_same_term_as_its_quantifiers_one_by_one() {
        let mut terms = Terms::new();
        let byte = terms.bits_sort(8);
        let sorts = [Sort::INT, Sort::INT, Sort::BOOL, byte, byte, Sort::INT];
        let variables = sorts.map(|sort| terms.variable(sort));
        let [x, y, flag, low, high, z] = variables;
        let inner = terms.variable(Sort::INT);
        let below = terms.le(inner, y);
        let atoms = [
            terms.le(x, z),
            terms.forall(inner, below),
            flag,
            terms.bit_op(BitOp::Less, &[low, high]),
            terms.eq(y, z),
        ];
        for chosen in 0..1 << atoms.len() {
            let places = (0..atoms.len()).filter(|place| chosen >> place & 1 == 1);
            let body = terms.or(&Vec::from_iter(places.map(|place| atoms[place])));
            for first in 0..variables.len() {
                let bound = &variables[first..];
                let expected = bound.iter().rfold(body, |body, &v| terms.forall(v, body));
                assert_eq!(terms.forall_many(bound, body), expected);
            }
        }
    }
}
