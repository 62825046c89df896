//! Which formulas call for reasoning about order.

use potens_core::{BitOp, Feature, Op, Sort, Term, TermSet, Terms, uses};

use crate::affine::Affine;
use crate::bodies::{is_read, is_total};

/// What some formulas have that bears on order.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// A size or a sum over the integers.
    has_totals: bool,
    /// A binder over the integers that is outside the single-index fragment.
    has_hard_bodies: bool,
    /// A body that reads at its index plus something, or at a multiple of it.
    has_moved_reads: bool,
    has_recursion: bool,
    /// A sum that depends on a bound variable.
    has_inner_sums: bool,
    /// The same for a size.
    has_inner_counts: bool,
    /// A size or a sum over any sort.
    has_any_total: bool,
    has_sums: bool,
    /// A product or a quotient of unknowns.
    has_products: bool,
    quantifiers: usize,
}

/// How likely the lemmas on order are to settle a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    None,
    /// Instances are more likely to.
    Remote,
    /// Either may.
    Possible,
    Likely,
}

/// With more quantifiers, a problem is mostly about something else. With many, it is mostly a verifier's axioms.
const FEW_QUANTIFIERS: usize = 8;
const MANY_QUANTIFIERS: usize = 40;

impl Traits {
    fn note(&mut self, terms: &mut Terms, term: Term) {
        let args = terms.args(term).to_vec();
        match terms.op(term) {
            Op::Forall | Op::Lambda => {
                self.quantifiers +=
                    usize::from(terms.op(term) == Op::Forall && terms.is_closed(term));
                self.has_hard_bodies = self.has_hard_bodies
                    || (terms.sort(args[0]) == Sort::INT && uses(terms, term).is_err());
            }
            op @ (Op::Card | Op::Sum) => {
                self.has_any_total = true;
                self.has_sums |= op == Op::Sum;
                self.has_totals |= terms.shape(args[0]).0 == Sort::INT;
                self.has_inner_sums |= op == Op::Sum && !terms.is_closed(term);
                self.has_inner_counts |= op == Op::Card && !terms.is_closed(term);
            }
            Op::Bits(BitOp::Mul | BitOp::Div | BitOp::Rem) => {
                self.has_products |= terms.literal_value(args[1]).is_none();
            }
            _ if terms.is_closed(term) || self.has_moved_reads || !is_read(terms, term) => {}
            _ => self.has_moved_reads = args.into_iter().any(|arg| is_moved(terms, arg)),
        }
    }

    pub(crate) fn need(self) -> Need {
        let has_inner_totals = self.has_inner_sums || self.has_inner_counts;
        let counts_in_order = self.has_totals && (self.has_hard_bodies || has_inner_totals);
        let is_ordered = counts_in_order || self.has_moved_reads || self.has_recursion;
        let is_promising = is_ordered || self.has_inner_sums || self.multiplies_totals();
        let is_conceivable = is_promising || has_inner_totals || self.has_hard_bodies;
        match self.quantifiers {
            _ if !is_conceivable => Need::None,
            ..=FEW_QUANTIFIERS if is_promising => Need::Likely,
            ..=FEW_QUANTIFIERS => Need::Possible,
            ..=MANY_QUANTIFIERS if is_promising => Need::Possible,
            _ if counts_in_order => Need::Possible,
            _ => Need::Remote,
        }
    }

    /// Whether it has both products and totals.
    pub(crate) fn multiplies_totals(self) -> bool {
        self.has_products && self.has_any_total
    }

    /// How likely the laws of products are to help the lemmas on order. A linear problem may need them too: to add up
    /// `i`, or to count pairs in two ways.
    pub(crate) fn need_for_products(self) -> Need {
        match self.quantifiers {
            _ if self.quantifiers > MANY_QUANTIFIERS => Need::None,
            _ if self.has_products => Need::Likely,
            _ if self.has_sums || self.has_inner_counts => Need::Remote,
            _ => Need::None,
        }
    }

    /// Whether the problem may be a fold with finitely many modes, and is not mostly about something else.
    pub(crate) fn may_fold(self) -> bool {
        (self.has_moved_reads || self.has_recursion) && self.quantifiers <= MANY_QUANTIFIERS
    }

    pub(crate) fn counts(self) -> bool {
        self.has_totals || self.has_inner_sums || self.has_inner_counts || self.has_recursion
    }
}

/// Whether `index` is an affine function of a variable, and more than that variable.
fn is_moved(terms: &mut Terms, index: Term) -> bool {
    let variables = terms.free_variables(index).to_vec();
    let is_its_map =
        |&variable: &Term| variable != index && Affine::of(terms, index, variable).is_some();
    variables.iter().any(is_its_map)
}

/// Finds the traits of a stack of formulas, and looks at each only once.
#[derive(Default)]
pub(crate) struct Classifier {
    /// Those of the formulas up to each.
    prefixes: Vec<Traits>,
}

fn with_formula(terms: &mut Terms, mut traits: Traits, formula: Term) -> Traits {
    traits.has_recursion |= terms.has(formula, Feature::Recursion);
    traits.has_products |= terms.has(formula, Feature::Nonlinear);
    if !terms.has(formula, Feature::Collection) {
        return traits;
    }
    let mut parts = Vec::new();
    let may_matter = |term| terms.has(term, Feature::Collection) || !terms.is_closed(term);
    terms.walk_where(&[formula], &mut TermSet::default(), may_matter, |term| {
        if !terms.is_closed(term)
            || is_total(terms, term)
            || matches!(terms.op(term), Op::Forall | Op::Lambda)
        {
            parts.push(term);
        }
        true
    });
    parts.into_iter().for_each(|part| traits.note(terms, part));
    traits
}

impl Classifier {
    /// Forgets all but the first `kept` formulas.
    pub(crate) fn truncate(&mut self, kept: usize) {
        self.prefixes.truncate(kept);
    }

    pub(crate) fn classify(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        assumptions: &[Term],
    ) -> Traits {
        let mut traits = self.prefixes.last().copied().unwrap_or_default();
        for &formula in &formulas[self.prefixes.len()..] {
            traits = with_formula(terms, traits, formula);
            self.prefixes.push(traits);
        }
        (assumptions.iter()).fold(traits, |traits, &formula| {
            with_formula(terms, traits, formula)
        })
    }
}
