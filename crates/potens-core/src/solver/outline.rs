//! The outline of a refutation: what a solver tells the prover of how it came to `unsat`.
//!
//! A hint only says what to try. The prover justifies each one that it uses, so a wrong hint costs a proof and never
//! makes a wrong one.

use std::sync::{Arc, Mutex, PoisonError};

use crate::{BigInt, Op, Sort, Symbol, Term, Terms};

/// That `total`, a combination of sizes and sums, is at most what the `named` indices add, if no other adds more than 0.
#[derive(Clone, Debug)]
pub struct Cut {
    /// The combination.
    pub total: Term,
    /// If it is not 0, the cut says that this divides the rest of the total.
    pub modulus: BigInt,
    /// Each adds its weight to the rows below an integer.
    pub bounds: Vec<(BigInt, Term)>,
    /// The indices that are counted one by one.
    pub named: Vec<Term>,
    /// The solver's constant for an index that adds more.
    pub witness: Option<Term>,
    /// Formulas from which it follows that no other index adds more, if the solver has shown that by itself.
    pub premises: Option<Vec<Term>>,
}

impl Cut {
    /// The cut without a modulus, bounds, a witness or premises.
    pub fn new(total: Term, named: &[Term]) -> Cut {
        Cut {
            total,
            modulus: BigInt::ZERO,
            bounds: Vec::new(),
            named: named.to_vec(),
            witness: None,
            premises: None,
        }
    }
}

/// A rule of the checker that a solver can name. `docs/proofs.md` gives the arguments of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is the rule of that name")]
pub enum Law {
    Telescope,
    Reindex,
    Induction,
    Regroup,
    Exchange,
    Scale,
    States,
    Unfold,
    Expand,
    Division,
    Multiply,
    Rewrite,
}

impl Law {
    /// Whether it is a law of products that has no total in it.
    pub fn is_ground(self) -> bool {
        matches!(
            self,
            Law::Expand | Law::Division | Law::Multiply | Law::Rewrite
        )
    }
}

/// One part of an outline. Its terms may have the solver's own constants, if earlier hints say what those are.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "each variant says what its fields are")]
pub enum Hint {
    /// `constant` stands for `meaning`.
    Name { constant: Term, meaning: Term },
    /// `function` stands for the operator of `example`.
    Operator { function: Symbol, example: Term },
    /// A user's `theory` says that `formula` holds, by its `rule`.
    Theory {
        theory: &'static str,
        rule: &'static str,
        formula: Term,
    },
    /// The body of `quantifier` fails at `constant`, if anywhere.
    Witness { constant: Term, quantifier: Term },
    /// The same, where an assertion denies `quantifier`. That is taken apart before any definition is put in.
    Denial { constant: Term, quantifier: Term },
    /// The asserted `equation` defines `symbol`, and the definition has been put in its place.
    Definition { symbol: Symbol, equation: Term },
    /// `quantifier` has been instantiated at `values`.
    Instance { quantifier: Term, values: Vec<Term> },
    /// A cut has been used.
    Cut(Cut),
    /// `law` has been applied to `args`. If it says that some values exist, those are the `witnesses`.
    Law {
        law: Law,
        args: Vec<Vec<Term>>,
        witnesses: Vec<Term>,
    },
    /// The size of the image `set` matters. If it is less than that of its source, the `witnesses` have one value.
    Image { set: Term, witnesses: [Term; 2] },
    /// The image `set` is smaller than its source if these two `members` have one value.
    Collision { set: Term, members: [Term; 2] },
    /// `size` members of the finite `set` are in `chosen`, if it has so many.
    Subset { set: Term, size: Term, chosen: Term },
    /// The image of `bag` under the array `function` matters.
    BagImage { bag: Term, function: Term },
    /// `least` and `greatest` are the ends of the finite `set`, if it has a member.
    Extremes {
        set: Term,
        least: Term,
        greatest: Term,
    },
    /// The size of `sort` matters at these sizes of its declared parts, in the order of [`Terms::sort_parts`].
    Sizes { sort: Sort, sizes: Vec<BigInt> },
    /// This term has the same value in every model, which has been put in its place.
    Known(Term),
    /// `clause` is valid, by the reasoning called `name`. `outline` is that of its own proof.
    Lemma {
        name: &'static str,
        clause: Vec<Term>,
        outline: Vec<Hint>,
    },
    /// Under `condition`, the total `after` is `before` plus `amount`, because their rows differ at most at `index`.
    Change {
        condition: Term,
        after: Term,
        before: Term,
        index: Option<Term>,
        amount: Term,
    },
    /// A step of a program: each of `facts` follows from `statements` and the facts of the step before.
    Step {
        statements: Vec<Term>,
        facts: Vec<Term>,
    },
    /// The problem is in Skolem arithmetic, and its numerals have these prime factors.
    Primes(Vec<BigInt>),
}

impl Hint {
    /// That `law`, which has no witnesses, has been applied to `args`.
    pub fn law(law: Law, args: &[&[Term]]) -> Hint {
        Hint::Law {
            law,
            args: args.iter().map(|group| group.to_vec()).collect(),
            witnesses: Vec::new(),
        }
    }

    /// The two cuts that show that the totals `a` and `b` differ by what the `named` indices add.
    pub fn balance(terms: &mut Terms, a: Term, b: Term, named: &[Term]) -> [Hint; 2] {
        [terms.sub(a, b), terms.sub(b, a)].map(|total| Hint::Cut(Cut::new(total, named)))
    }
}

/// `term` with the operator that its function stands for, if `operators` have an example of one.
pub fn operator_in(terms: &mut Terms, operators: &[(Symbol, Term)], term: Term) -> Option<Term> {
    let (_, example) = operators
        .iter()
        .find(|(function, _)| terms.op(term) == Op::Apply(*function))?;
    let args = terms.args(term).to_vec();
    Some(terms.rebuild(*example, &args))
}

/// Where the layers of a solver leave their hints. Its copies are one list.
#[derive(Clone, Debug, Default)]
pub struct Outline(Arc<Mutex<Vec<Hint>>>);

impl Outline {
    /// Adds `hints` at the end.
    pub fn add(&self, hints: impl IntoIterator<Item = Hint>) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(hints);
    }

    /// Takes all the hints out.
    pub fn take(&self) -> Vec<Hint> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
