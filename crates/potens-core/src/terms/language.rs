//! The rules for bodies: where a bound index may stand.
//!
//! A body may read cells at its index and compare the index with terms that do not depend on it. Then two indices
//! with the same cells, on the same side of each such term, cannot be told apart. Counting and the evaluator both
//! rest on that. An index of a datatype or a bit-vector may also be a value, and then each one is looked at.

use num_traits::ToPrimitive;
use rustc_hash::FxHashSet;

use crate::solver::meter::charge;
use crate::{Feature, Op, Role, Sort, SortKind, Symbol, Term, TermSet, Terms};

/// How many bound variables one body may depend on.
const MOST_VARIABLES: usize = 16;

/// How deeply binders that depend on one another may nest. The evaluator recurses on these.
pub const DEEPEST_BINDER: u32 = 32;

/// Something that a solver does not decide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says it")]
pub enum Construct {
    #[error(
        "a bound index used as a value (it may only be read at, or compared with a term that does not depend on it)"
    )]
    IndexAsValue,
    #[error("arithmetic on a bound index")]
    IndexArithmetic,
    #[error("two bound indices in one body")]
    TwoIndices,
    #[error("a variable that nothing binds")]
    FreeVariable,
    #[error("nonlinear arithmetic for which no proof and no model was found")]
    Nonlinear,
    #[error("a sort or operator that only a back end decides")]
    Foreign,
    #[error("an operator that no layer of this solver decides")]
    Operator,
    #[error("an array, set or quantifier that no layer of this solver decides")]
    Collection,
    #[error("counting over a sort whose size cannot be written down")]
    VastSort,
    #[error("a body that keeps naming new indices")]
    EndlessIndices,
    #[error("a numeral that could not be factored within the limits")]
    HardNumeral,
    #[error("an operator on bit-vectors that are too wide to encode")]
    WideBits,
    #[error("a value of a datatype that is too deep or too large to write down")]
    LargeValue,
    #[error("a constant array over a sort that may have no index left unwritten")]
    FewIndices,
    #[error("a datatype that has no value")]
    EmptyDatatype,
    #[error("a bound variable with too many values to try")]
    ManyValues,
    #[error("a sum, a bag or a recursive function, which no layer of this solver decides")]
    Sum,
    #[error("a recursive function that does not end, or makes too many calls")]
    EndlessRecursion,
    #[error("a lambda over bags, or a variable of a recursive datatype that holds bags")]
    BagVariable,
}

/// A term that a solver does not decide, and what it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unsupported: {construct}")]
#[non_exhaustive]
pub struct Unsupported {
    /// The offending term.
    pub term: Term,
    /// What kind of thing it is.
    pub construct: Construct,
}

impl Unsupported {
    /// Says that `term` is a `construct`.
    pub fn new(term: Term, construct: Construct) -> Self {
        Unsupported { term, construct }
    }
}

/// One way in which a body depends on its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Use {
    /// It reads this array or set there.
    Read(Term),
    /// It applies this function to it.
    Call(Symbol),
    /// It tests it for equality with this term.
    Equal(Term),
    /// It compares its position with this integer term.
    Compare(Term),
    /// It takes its position modulo this number. Printed models do that; only the evaluator reads it.
    Remainder(usize),
    /// It computes with it, in this term. Only an index of a datatype or a bit-vector can be used so.
    Value(Term),
}

/// Whether an index of this sort can be [used as a value](Use::Value).
fn can_be_value(terms: &Terms, sort: Sort) -> bool {
    matches!(
        terms.kind(sort),
        SortKind::Datatype(_) | SortKind::Enumeration(..) | SortKind::BitVec(_)
    )
}

/// Whether the body of `binder` is in the single-index fragment, and [uses its index as a value](Use::Value).
pub fn uses_index_as_value(terms: &Terms, binder: Term) -> bool {
    can_be_value(terms, terms.sort(terms.args(binder)[0]))
        && uses(terms, binder)
            .is_ok_and(|uses| uses.iter().any(|found| matches!(found, Use::Value(_))))
}

/// Every way in which the body of a `forall`, `lambda` or comprehension depends on its index.
pub fn uses(terms: &Terms, binder: Term) -> Result<Vec<Use>, Unsupported> {
    let index = terms.args(binder)[0];
    let body = terms.args(binder)[1];
    let outer = terms.free_variables(binder);
    let can_be_value = can_be_value(terms, terms.sort(index));
    let refuse = |construct| Err(Unsupported::new(binder, construct));
    if outer.len() > MOST_VARIABLES
        || matches!(terms.op(index), Op::Variable(height) if height > DEEPEST_BINDER)
    {
        return refuse(Construct::TwoIndices);
    }
    let is_variable = |term: Term| matches!(terms.op(term), Op::Variable(_));
    let is_fixed = |term: Term| {
        !is_variable(term)
            && terms
                .free_variables(term)
                .iter()
                .all(|free| outer.contains(free))
    };
    let is_position = |term: Term| {
        if terms.sort(index) == Sort::INT {
            term == index
        } else {
            terms.op(term) == Op::Position && terms.args(term) == [index]
        }
    };
    let mut found = Vec::new();
    let mut seen = FxHashSet::default();
    let mut stack = vec![(body, false)];
    let visit_parts = |term: Term, found: &mut Vec<Use>, stack: &mut Vec<(Term, bool)>| {
        for &part in terms.args(term).iter().rev() {
            if part == index && can_be_value {
                found.push(Use::Value(term));
            } else {
                stack.push((part, false));
            }
        }
    };
    while let Some((term, is_read)) = stack.pop() {
        charge(1);
        if !seen.insert((term, is_read)) {
            continue;
        }
        let op = terms.op(term);
        let args = terms.args(term);
        let depends_on_index_alone = |part: &Term| terms.free_variables(*part) == [index];
        if is_read {
            match op {
                _ if is_fixed(term) => found.push(Use::Read(term)),
                Op::Store if is_fixed(args[1]) => {
                    found.push(Use::Equal(args[1]));
                    stack.extend([(args[0], true), (args[2], false)]);
                }
                Op::Ite => stack.extend([(args[0], false), (args[1], true), (args[2], true)]),
                Op::Constant => stack.push((args[0], false)),
                Op::Union | Op::Inter | Op::Minus => {
                    stack.extend(args.iter().map(|&part| (part, true)))
                }
                _ if terms.free_variables(term) == [index] => {
                    return refuse(Construct::IndexAsValue);
                }
                _ => return refuse(Construct::TwoIndices),
            }
            continue;
        }
        match (op, args) {
            _ if !terms.free_variables(term).contains(&index) => {}
            (Op::Pattern, _) => return refuse(Construct::IndexAsValue),
            (Op::Variable(_), _) if can_be_value => found.push(Use::Value(term)),
            (Op::Eq | Op::Le, _) if can_be_value && args.iter().all(depends_on_index_alone) => {
                visit_parts(term, &mut found, &mut stack);
            }
            (Op::Select, &[collection, at]) if at == index => stack.push((collection, true)),
            (Op::Apply(symbol), &[at])
                if at == index
                    && matches!(terms.signature(symbol).role, Role::Declared | Role::Fresh) =>
            {
                found.push(Use::Call(symbol));
            }
            (Op::Eq | Op::Le, &[a, b])
                if is_position(a) || is_position(b) || (op == Op::Eq && args.contains(&index)) =>
            {
                let (index_side, other) = if a == index || is_position(a) {
                    (a, b)
                } else {
                    (b, a)
                };
                if !is_fixed(other) {
                    return refuse(if terms.free_variables(other) == [index] {
                        Construct::IndexAsValue
                    } else {
                        Construct::TwoIndices
                    });
                }
                found.push(if op == Op::Eq && index_side == index {
                    Use::Equal(other)
                } else {
                    Use::Compare(other)
                });
            }
            (Op::Mod, &[a, b]) if is_position(a) => {
                match terms.as_int(b).and_then(ToPrimitive::to_u16) {
                    Some(modulus) => found.push(Use::Remainder(modulus.into())),
                    None => return refuse(Construct::IndexArithmetic),
                }
            }
            (Op::Add | Op::Mul | Op::Div | Op::Mod | Op::Le, _) if args.contains(&index) => {
                return refuse(Construct::IndexArithmetic);
            }
            (Op::Variable(_), _) => return refuse(Construct::IndexAsValue),
            _ => visit_parts(term, &mut found, &mut stack),
        }
    }
    Ok(found)
}

/// Checks that `formula` is closed and has no sum, and that it is in the single-index fragment. Terms in `seen` are passed over.
pub fn check_bodies(terms: &Terms, formula: Term, seen: &mut TermSet) -> Result<(), Unsupported> {
    let mut verdict = if terms.is_closed(formula) {
        Ok(())
    } else {
        Err(Unsupported::new(formula, Construct::FreeVariable))
    };
    let may_break =
        |term| terms.has(term, Feature::Collection) || terms.has(term, Feature::Recursion);
    terms.walk_where(&[formula], seen, may_break, |term| {
        if verdict.is_ok() && matches!(terms.op(term), Op::Lambda | Op::Forall) {
            verdict = uses(terms, term).map(drop);
        } else if terms.op(term) == Op::Sum || terms.recursion_of(term).is_some() {
            verdict = verdict.and(Err(Unsupported::new(term, Construct::Sum)));
        }
        verdict.is_ok() && terms.has(term, Feature::Collection)
    });
    if verdict.is_err() {
        seen.clear();
    }
    verdict
}
