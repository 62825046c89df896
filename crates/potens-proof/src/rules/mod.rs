//! The rules, with one file for each family.
//!
//! A step is justified if its rule gives a clause whose literals are all in the step's own. Each clause holds in every
//! model of the problem, at all values of the parameters.

mod arithmetic;
mod arrays;
mod bits;
mod clauses;
mod congruence;
mod counting;
mod datatypes;
mod definitions;
mod finiteness;
mod order;
mod primes;
mod quantifiers;
mod regrouping;
#[cfg(test)]
mod tests;
mod version1;

use potens_core::{Op, Term, TermSet, Terms};

use crate::context::Context;
pub use arithmetic::Constraint;
use arithmetic::linear;
pub use definitions::reading;
pub(crate) use finiteness::properness;
pub use primes::exponent;
pub(crate) use version1::upgrade;

/// Why a rule does not apply.
pub(crate) type Flaw = &'static str;
type Clause = Vec<Term>;

const WRONG_ARGUMENTS: Flaw = "its arguments are not those that the rule takes";
const UNDEFINED: Flaw = "it rests on an undefined value, since a set may be infinite";

fn require(condition: bool, flaw: Flaw) -> Result<(), Flaw> {
    if condition { Ok(()) } else { Err(flaw) }
}

/// The arguments of `term`, which must have the operator `op`.
fn parts(terms: &Terms, term: Term, op: Op) -> Result<Vec<Term>, Flaw> {
    require(terms.op(term) == op, WRONG_ARGUMENTS)?;
    Ok(terms.args(term).to_vec())
}

macro_rules! rules {
    ($($rule:ident $name:literal),* $(,)?) => {
        /// A rule. `docs/proofs.md` says what each gives.
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        #[allow(missing_docs, reason = "the function that applies each says it")]
        pub enum Rule {
            /// No rule: the step is taken on trust, under this name.
            Hole(String),
            /// A lemma of a user's theory, by one of its rules. It holds if that theory is right.
            Theory { theory: String, rule: String },
            $($rule),*
        }

        impl Rule {
            pub(crate) const ALL: &[Rule] = &[$(Rule::$rule),*];

            /// Its name in a proof.
            pub fn name(&self) -> &'static str {
                match self {
                    Rule::Hole(_) => "hole",
                    Rule::Theory { .. } => "theory",
                    $(Rule::$rule => $name),*
                }
            }
        }
    };
}

rules! {
    Assume "assume", Resolution "resolution",
    AndPos "and_pos", AndNeg "and_neg", OrPos "or_pos", OrNeg "or_neg",
    EquivPos1 "equiv_pos1", EquivPos2 "equiv_pos2", EquivNeg1 "equiv_neg1", EquivNeg2 "equiv_neg2",
    ItePos1 "ite_pos1", ItePos2 "ite_pos2", IteNeg1 "ite_neg1", IteNeg2 "ite_neg2",
    Congruence "eq_congruent", IteThen "ite_then", IteElse "ite_else", Distinct "distinct_elim", Rewrite "rewrite",
    Farkas "la_generic", Disequality "la_disequality", Floor "floor", AtLeast "at_least",
    Read "read", Pointwise "pointwise", Choose "choose", Universe "universe",
    Proper "proper", FiniteSort "finite_sort", Infinite "infinite", Cover "cover", Least "least", Greatest "greatest",
    Size "size", Cut "cut", SortSize "sort_size", PartSizes "part_sizes", Image "image", Collision "collision", Subset "subset", BagImage "bag_image",
    Expand "expand", Division "division", Multiply "multiply",
    Telescope "telescope", Reindex "reindex", Induction "induction", States "states", Regroup "regroup", Exchange "exchange", Scale "scale",
    Instance "forall_inst", Skolem "sko_forall", Substitution "substitution",
    Definitions "definitions", Unfold "unfold", Evaluate "evaluate",
    Cases "cases", Constructor "constructor", Acyclic "acyclic",
    Bits "bitblast", BitEquality "bitblast_equal", Natural "natural",
    Factors "factors", Product "product", Divides "divides", SameFactors "same_factors",
}

/// One step of a proof.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// Why it holds.
    pub rule: Rule,
    /// Closed formulas, of which one holds.
    pub clause: Vec<Term>,
    /// Earlier steps, by number.
    pub premises: Vec<usize>,
    /// What the rule is applied to, in groups.
    pub args: Vec<Vec<Term>>,
}

impl Rule {
    /// The clause that this rule gives for `args`, if it is one that needs no premise.
    pub fn axiom(
        &self,
        terms: &mut Terms,
        context: &mut Context,
        args: &[Vec<Term>],
    ) -> Result<Vec<Term>, Flaw> {
        use Rule::*;
        let args: Vec<&[Term]> = args.iter().map(Vec::as_slice).collect();
        let mut all = args.iter().copied().flatten();
        require(
            all.all(|&arg| terms.is_closed(arg)),
            "an argument has a free variable",
        )?;
        match (self, &args[..]) {
            (AndPos | OrNeg, &[&[whole, part]]) => clauses::part(terms, self, whole, part),
            (AndNeg | OrPos, &[&[whole]]) => clauses::all_parts(terms, self, whole),
            (EquivPos1 | EquivPos2 | EquivNeg1 | EquivNeg2, &[&[a, b]]) => {
                clauses::equivalence(terms, self, [a, b])
            }
            (ItePos1 | ItePos2 | IteNeg1 | IteNeg2, &[&[whole]]) => {
                clauses::choice(terms, self, whole)
            }
            (IteThen | IteElse, &[&[choice]]) => {
                congruence::branch(terms, choice, *self == IteThen)
            }
            (Distinct, &[&[formula]]) => congruence::distinct(terms, formula),
            (Rewrite, &[&[term], olds, news]) => congruence::rewrite(terms, term, olds, news),
            (Disequality, &[&[a, b]]) => arithmetic::disequality(terms, a, b),
            (Floor, &[&[term]]) => arithmetic::floor(terms, term),
            (AtLeast, &[&[formula]]) => arithmetic::at_least(terms, formula),
            (Read, &[&[read]]) => arrays::read(terms, context, read),
            (Pointwise, &[&[relation]]) => arrays::pointwise(terms, context, relation),
            (Choose, &[&[member]]) => arrays::choose(terms, context, member),
            (Universe, &[&[set, universe]]) => arrays::universe(terms, set, universe),
            (Proper, &[&[value]]) => finiteness::proper(terms, context, value),
            (FiniteSort, &[&[set]]) => finiteness::finite_sort(terms, context, set),
            (Infinite, &[&[set]]) => finiteness::infinite(terms, set),
            (Cover, &[&[set], sets, points, bounds]) => {
                finiteness::cover(terms, context, set, sets, points, bounds)
            }
            (Least | Greatest, &[&[set]]) => finiteness::extreme(terms, set, *self == Least),
            (PartSizes, &[&[whole], parts, sizes]) => {
                counting::part_sizes(terms, context, whole, parts, sizes)
            }
            (BagImage, &[&[bag, function]]) => counting::bag_image(terms, context, bag, function),
            (Evaluate, &[&[term]]) => definitions::evaluate(terms, term),
            (Size, &[&[total]]) => counting::size(terms, total),
            (Cut, &[&[total, modulus], bounds, named]) => {
                counting::cut(terms, context, (total, modulus), bounds, named)
            }
            (SortSize, &[&[set]]) => counting::sort_size(terms, set),
            (Image, &[&[image]]) => counting::image(terms, image),
            (Collision, &[&[image], &[a, b]]) => counting::collision(terms, context, image, [a, b]),
            (Subset, &[&[set, size]]) => counting::subset(terms, context, set, size),
            (Expand, &[&[term]]) => Ok(vec![terms.expansion(term).ok_or(WRONG_ARGUMENTS)?]),
            (Division, &[&[term]]) => Ok(vec![terms.division(term).ok_or(WRONG_ARGUMENTS)?]),
            (Multiply, &[&[one, other]]) => {
                terms.multiplication([one, other]).ok_or(WRONG_ARGUMENTS)
            }
            (Telescope, &[&[total, measure], &[from, to]]) => {
                order::telescope(terms, total, measure, [from, to])
            }
            (Reindex, &[&[one, other], &[forth, back]]) => {
                order::reindex(terms, [one, other], [forth, back])
            }
            (Induction, &[&[property], &[from, to, step]]) => {
                order::induction(terms, property, [from, to], step)
            }
            (States, &[&[start, step], firsts, updates]) => {
                order::states(terms, [start, step], firsts, updates)
            }
            (Regroup, &[&[groups, rest, measure]]) => {
                regrouping::regroup(terms, context, [groups, rest], measure)
            }
            (Exchange, &[&[total]]) => regrouping::exchange(terms, context, total),
            (Scale, &[&[total, factor]]) => regrouping::scale(terms, context, total, factor),
            (Instance, &[&[quantifier], values]) => {
                quantifiers::instance(terms, context, quantifier, values)
            }
            (Skolem, &[&[witness]]) => quantifiers::skolem(terms, context, witness),
            (Definitions, &[heads, equations, &[formula]]) => {
                definitions::expand(terms, context, heads, equations, formula)
            }
            (Unfold, &[&[call]]) => definitions::unfold(terms, context, call),
            (Cases, &[&[value]]) => datatypes::cases(terms, value),
            (Constructor, &[&[value]]) => datatypes::constructor(terms, context, value),
            (Acyclic, &[values, fields]) => datatypes::acyclic(terms, values, fields),
            (Bits, &[&[term], operands]) => bits::circuit(terms, term, operands),
            (Natural, &[&[term]]) => Ok(vec![terms.natural_law(term).ok_or(WRONG_ARGUMENTS)?]),
            (BitEquality, &[&[a, b]]) => bits::equality(terms, a, b),
            (Factors, &[&[number], primes]) => primes::factors(terms, number, primes),
            (Product, &[&[product]]) => primes::product(terms, product),
            (Divides, &[&[remainder]]) => primes::divides(terms, remainder),
            (SameFactors, &[&[a, b]]) => primes::same_factors(terms, a, b),
            _ => Err(WRONG_ARGUMENTS),
        }
    }
}

impl Step {
    /// The clause that its rule gives, where `premises` are the clauses of its premises.
    pub fn conclusion(
        &self,
        terms: &mut Terms,
        context: &mut Context,
        premises: &[&[Term]],
    ) -> Result<Vec<Term>, Flaw> {
        let own = &self.clause;
        match (&self.rule, premises, &self.args[..]) {
            (Rule::Hole(_), _, []) | (Rule::Theory { .. }, [], []) => {}
            (Rule::Assume, [], []) => clauses::assume(context, own)?,
            (Rule::Resolution, _, []) => clauses::resolution(terms, own, premises)?,
            (Rule::Congruence, [], []) => congruence::closure(terms, own)?,
            (Rule::Farkas, [], [weights, sides]) => {
                arithmetic::farkas(terms, context, own, weights, sides)?
            }
            (Rule::Substitution, [premise], [parameters, values]) => {
                return quantifiers::substitution(terms, context, premise, parameters, values);
            }
            (rule, [], args) => return rule.axiom(terms, context, args),
            _ => return Err("it has premises or arguments that the rule does not take"),
        }
        Ok(own.clone())
    }

    /// Whether it is justified.
    pub(crate) fn check(
        &self,
        terms: &mut Terms,
        context: &mut Context,
        premises: &[&[Term]],
    ) -> Result<(), Flaw> {
        let conclusion = self.conclusion(terms, context, premises)?;
        if conclusion == self.clause {
            return Ok(());
        }
        let stated: TermSet = self.clause.iter().copied().chain([Term::FALSE]).collect();
        let missing = conclusion
            .iter()
            .filter(|literal| !stated.contains(literal));
        let is_doubt = |&literal: &Term| {
            let (atom, sign) = terms.unsigned(literal);
            terms.op(atom) == Op::IsFinite && !sign
        };
        require(
            missing.clone().all(is_doubt),
            "the rule gives another clause",
        )?;
        require(missing.count() == 0, UNDEFINED)
    }
}
