//! Lemmas, and the reasons that they carry.

use crate::{Term, Terms};

/// Why a lemma holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// It gives a fresh symbol its meaning, and says nothing about the others.
    Definition,
    /// A read of a write gives the cell written, or the cell from before.
    ReadOverWrite,
    /// A read of a constant array, a `lambda` or an operator of sets gives its body at that index.
    Pointwise,
    /// Collections that differ do so at a fresh index.
    Extensionality,
    /// A fresh index is none of those that are written.
    UnwrittenIndex,
    /// A selector or tester of a constructor gives what the declaration says.
    Constructor,
    /// A value of a datatype is one of the constructors, applied to its own fields.
    Cases,
    /// No value of a datatype is a part of itself.
    Acyclicity,
    /// An operator of bit-vectors is its circuit.
    BitBlasting,
    /// A bit-vector and the integer that it spells agree.
    BitsAsInteger,
    /// An operator has its meaning at the present values of its arguments.
    Evaluation,
    /// A law of products and quotients.
    Product,
    /// What holds at all indices holds at this one.
    Instance,
    /// If no row has positive weight, no sum of rows has.
    Cut,
    /// A stretch of writes leaves a count as it was.
    Cancellation,
    /// A sort has as many values as are used, or as its parts give it.
    SortSize,
    /// Equality is transitive, and a function gives equal results for equal arguments.
    Congruence,
    /// A rule of a user's theory, by its name.
    Other(&'static str),
}

impl Rule {
    /// Its name, under which statistics count its lemmas.
    pub fn name(self) -> &'static str {
        match self {
            Rule::Definition => "definition-lemmas",
            Rule::ReadOverWrite => "read-lemmas",
            Rule::Pointwise => "pointwise-lemmas",
            Rule::Extensionality => "extensionality-lemmas",
            Rule::UnwrittenIndex => "unwritten-index-lemmas",
            Rule::Constructor => "constructor-lemmas",
            Rule::Cases => "case-lemmas",
            Rule::Acyclicity => "acyclicity-lemmas",
            Rule::BitBlasting => "bit-blasting-lemmas",
            Rule::BitsAsInteger => "bits-as-integer-lemmas",
            Rule::Evaluation => "evaluation-lemmas",
            Rule::Product => "product-lemmas",
            Rule::Instance => "instance-lemmas",
            Rule::Cut => "cut-lemmas",
            Rule::Cancellation => "cancellation-lemmas",
            Rule::SortSize => "sort-size-lemmas",
            Rule::Congruence => "congruence-lemmas",
            Rule::Other(name) => name,
        }
    }

    /// Whether its lemmas hold only once their fresh symbols are chosen well. Such a lemma cannot be re-proved.
    pub(crate) fn has_fresh_symbols(self) -> bool {
        matches!(
            self,
            Rule::Definition | Rule::Extensionality | Rule::UnwrittenIndex | Rule::BitBlasting
        )
    }
}

/// When a lemma makes its terms relevant. It constrains the search in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Relevance {
    /// Always, as an assertion does.
    Always,
    /// Whenever this term is relevant.
    With(Term),
    /// Never. It only prunes, or its theory needs no other to look at it.
    Never,
}

/// A clause that holds in a theory, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lemma {
    /// Formulas of which one holds.
    pub clause: Vec<Term>,
    /// The rule that gives it.
    pub rule: Rule,
    /// The terms that the rule was applied to.
    pub subjects: Vec<Term>,
    /// When its terms are relevant.
    pub relevance: Relevance,
    /// Whether the search may drop it, because the theory would find it again.
    pub is_forgettable: bool,
}

impl Lemma {
    /// The lemma that one of `clause` holds, by `rule` applied to `subjects`. It is kept, and always relevant.
    pub fn new(rule: Rule, subjects: &[Term], clause: &[Term]) -> Lemma {
        Lemma {
            clause: clause.to_vec(),
            rule,
            subjects: subjects.to_vec(),
            relevance: Relevance::Always,
            is_forgettable: false,
        }
    }

    /// This lemma, with another relevance.
    pub fn relevant(self, relevance: Relevance) -> Lemma {
        Lemma { relevance, ..self }
    }

    /// This lemma, which the search may drop. It makes nothing relevant.
    pub fn forgettable(self) -> Lemma {
        Lemma {
            relevance: Relevance::Never,
            is_forgettable: true,
            ..self
        }
    }

    /// Its clause as one formula.
    pub fn formula(&self, terms: &mut Terms) -> Term {
        terms.or(&self.clause)
    }
}
