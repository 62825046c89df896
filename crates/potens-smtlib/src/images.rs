//! Reading images. As a term, one into a declared sort is a comprehension over that sort, which is taken to be finite.

use potens_core::{Op, Sort, Term, TermMap, Terms};

use crate::error::{ErrorKind, Result, Span};
use crate::reader::Parser;

/// On which sides a formula bounds a variable. On both, it holds at finitely many values.
type Sides = u8;
const BELOW: Sides = 1;
const ABOVE: Sides = 2;
const BOTH: Sides = BELOW | ABOVE;

/// Whether the shape of `condition` shows that it holds at finitely many values of `variable`.
fn is_bounded(terms: &mut Terms, variable: Term, condition: Term) -> bool {
    let (condition, mut sides) = (terms.push_reads(condition), TermMap::<Sides>::default());
    let is_fixed = |term: Term| !terms.free_variables(term).contains(&variable);
    let is_read = |term: Term, is_holder: fn(&Terms, Sort) -> bool| {
        matches!((terms.op(term), terms.args(term)), (Op::Select, &[own, at])
            if at == variable && is_fixed(own) && is_holder(terms, terms.sort(own)))
    };
    let order = |less: Term, greater: Term| match terms.sort(variable) {
        Sort::INT if greater == variable && is_fixed(less) => BELOW,
        Sort::INT if less == variable && is_fixed(greater) => ABOVE,
        _ => 0,
    };
    for part in terms.subterms(&[condition]) {
        let of = |arg: &Term| sides[arg];
        let own = match (terms.op(part), terms.args(part)) {
            _ if part == Term::FALSE || is_read(part, Terms::is_set) => BOTH,
            (Op::And, args) => args.iter().map(of).fold(0, |a, b| a | b),
            (Op::Or, args) => args.iter().map(of).fold(BOTH, |a, b| a & b),
            (Op::Ite, [test, then, otherwise]) => (of(test) | of(then)) & of(otherwise),
            (Op::Eq, &[a, b] | &[b, a]) if a == variable && is_fixed(b) => BOTH,
            (Op::Le, &[a, b])
                if terms.as_int(a) == Some(&1.into()) && is_read(b, Terms::is_bag) =>
            {
                BOTH
            }
            (Op::Le, &[a, b]) => order(a, b),
            (Op::Not, &[atom]) if terms.op(atom) == Op::Le => {
                order(terms.args(atom)[1], terms.args(atom)[0])
            }
            _ => 0,
        };
        sides.insert(part, own);
    }
    sides[&condition] == BOTH
}

impl Parser<'_> {
    /// The values of `value` where `condition` holds.
    pub(crate) fn image(
        &mut self,
        variables: &[Term],
        condition: Term,
        value: Term,
        span: &Span,
    ) -> Result<Term> {
        let terms = &mut *self.terms;
        let is_endless = |terms: &Terms, variable: Term| {
            let parts = terms.sort_parts(terms.sort(variable));
            parts.into_iter().any(|part| terms.is_infinite(part))
        };
        if !variables.contains(&value)
            && terms.has_declared_part(terms.sort(value))
            && !is_endless(terms, value)
            && (variables.iter())
                .any(|&own| is_endless(terms, own) && !is_bounded(terms, own, condition))
        {
            let what = "an image in a declared sort of a set that may be infinite";
            return Err(ErrorKind::Unsupported(what.into()).at(span));
        }
        Ok(terms.image(variables, condition, value))
    }
}
