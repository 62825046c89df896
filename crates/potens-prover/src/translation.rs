//! From a solver's terms to a proof's: its constants get their meanings, and definitions are put in.

use std::collections::BTreeMap;

use potens_core::outline::Hint;
use potens_core::{
    Definition, Op, Rewrite, Role, Sort, SortKind, Step, Symbol, Term, TermMap, Terms,
};
use potens_proof::internal::quoted;

use crate::draft::Draft;

#[derive(Default)]
pub(crate) struct Translation {
    /// What each constant of the solver's stands for, in the solver's terms.
    meanings: TermMap<Term>,
    /// The same for its functions, each with an example of the operator.
    operators: Vec<(Symbol, Term)>,
    raised: TermMap<Term>,
    pub(crate) definitions: BTreeMap<Symbol, Definition>,
    /// Whether the formulas have had the definitions put in, and their reads of `lambda`s opened.
    pub(crate) is_expanding: bool,
    expanded: TermMap<Term>,
}

/// Puts in the meanings. A constant without one may be any value, and any other symbol of the solver's is a failure.
struct Raising<'a> {
    meanings: &'a TermMap<Term>,
    operators: &'a [(Symbol, Term)],
    names: &'a potens_proof::internal::Names,
    context: &'a mut potens_proof::internal::Context,
}

impl Raising<'_> {
    fn has_sort(&self, terms: &Terms, sort: Sort) -> bool {
        terms
            .sort_parts(sort)
            .into_iter()
            .all(|part| match terms.kind(part) {
                SortKind::Declared(name)
                | SortKind::Enumeration(name, _)
                | SortKind::Datatype(name) => self
                    .names
                    .sorts
                    .get(&quoted(name))
                    .is_some_and(|own| own.contains(&part)),
                _ => true,
            })
    }

    fn has_symbol(&self, terms: &Terms, symbol: Symbol) -> bool {
        let signature = terms.signature(symbol);
        match signature.role {
            Role::Constructor(_) => self.has_sort(terms, signature.range),
            Role::Selector(..) | Role::Tester(_) => self.has_sort(terms, signature.domain[0]),
            _ => self
                .names
                .symbols
                .get(&quoted(&signature.name))
                .is_some_and(|own| own.contains(&symbol)),
        }
    }
}

impl Rewrite for Raising<'_> {
    type Error = ();

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, ()> {
        if let Some(source) = potens_core::outline::operator_in(terms, self.operators, term) {
            return Ok(Step::Become(source));
        }
        let sort = terms.sort(term);
        let is_own = self.context.is_parameter(term) || self.context.quantifier_of(term).is_some();
        match (self.meanings.get(&term), terms.op(term)) {
            (Some(&meaning), _) => Ok(Step::Become(meaning)),
            (_, Op::Apply(symbol)) if is_own || self.has_symbol(terms, symbol) => Ok(Step::Descend),
            (_, Op::Apply(_) | Op::Literal(_))
                if terms.args(term).is_empty() && self.has_sort(terms, sort) =>
            {
                let is_spelt =
                    terms.literal_value(term).is_some() && !terms.has_declared_part(sort);
                Ok(Step::Done(if is_spelt {
                    term
                } else {
                    self.context.parameter(terms, sort)
                }))
            }
            (_, Op::Apply(_) | Op::Literal(_)) => Err(()),
            (_, Op::Variable(_) | Op::Constant) if !self.has_sort(terms, sort) => Err(()),
            _ => Ok(Step::Descend),
        }
    }
}

impl Translation {
    /// Takes in the names that `outline` gives.
    pub(crate) fn learn(&mut self, terms: &Terms, outline: &[Hint]) {
        for hint in outline {
            if let Hint::Operator { function, example } = *hint {
                self.operators.push((function, example));
            }
            if let Hint::Name { constant, meaning } = *hint
                && terms.sort(constant) == terms.sort(meaning)
                && constant != meaning
            {
                self.meanings.entry(constant).or_insert(meaning);
            }
        }
    }

    /// Lets the solver's `constant` be the proof's `term`, unless it is something else already.
    pub(crate) fn identify(&mut self, constant: Term, term: Term) {
        self.raised.entry(constant).or_insert(term);
    }

    /// `term` with the meanings put in, if it has no symbol without one.
    pub(crate) fn raise(&mut self, draft: &mut Draft, term: Term) -> Option<Term> {
        let mut raising = Raising {
            meanings: &self.meanings,
            operators: &self.operators,
            names: &draft.names,
            context: &mut draft.context,
        };
        draft
            .terms
            .rewrite(term, &mut self.raised, &mut raising)
            .ok()
    }

    pub(crate) fn expand(&mut self, terms: &mut Terms, term: Term) -> Term {
        if !self.is_expanding {
            return term;
        }
        terms.expand(term, &mut self.expanded, |symbol| {
            self.definitions.get(&symbol)
        })
    }

    /// The proof's term for the solver's `term`.
    pub(crate) fn term(&mut self, draft: &mut Draft, term: Term) -> Option<Term> {
        let raised = self
            .raise(draft, term)
            .filter(|&own| draft.terms.is_closed(own))?;
        Some(self.expand(draft.terms, raised))
    }

    pub(crate) fn terms(&mut self, draft: &mut Draft, terms: &[Term]) -> Option<Vec<Term>> {
        terms.iter().map(|&term| self.term(draft, term)).collect()
    }
}
