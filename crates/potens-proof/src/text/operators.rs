//! The operators of a proof's terms: their names, and the sorts that they take.

use potens_core::{BitOp, Op, Sort, Term, Terms};

pub(super) const MISFIT: &str = "the arguments do not fit the operator";

/// Each with its name, and whether the sort of its result follows that.
pub const OPERATORS: [(&str, Op, bool); 28] = [
    ("and", Op::And, false),
    ("or", Op::Or, false),
    ("=", Op::Eq, false),
    ("distinct", Op::Distinct, false),
    ("ite", Op::Ite, false),
    ("<=", Op::Le, false),
    ("+", Op::Add, false),
    ("*", Op::Mul, false),
    ("div", Op::Div, false),
    ("mod", Op::Mod, false),
    ("to_real", Op::ToReal, false),
    ("to_int", Op::ToInt, false),
    ("at_least", Op::AtLeast, false),
    ("select", Op::Select, false),
    ("store", Op::Store, false),
    ("const", Op::Constant, true),
    ("lambda", Op::Lambda, true),
    ("forall", Op::Forall, false),
    ("pattern", Op::Pattern, false),
    ("union", Op::Union, false),
    ("inter", Op::Inter, false),
    ("minus", Op::Minus, false),
    ("subset", Op::Subset, false),
    ("card", Op::Card, false),
    ("is_finite", Op::IsFinite, false),
    ("sum", Op::Sum, false),
    ("position", Op::Position, false),
    ("not", Op::Not, false),
];

/// The same for the operators of bit-vectors, but for `extract`.
pub const BIT_OPERATORS: [(&str, BitOp, bool); 18] = [
    ("bvnot", BitOp::Not, false),
    ("bvand", BitOp::And, false),
    ("bvor", BitOp::Or, false),
    ("bvxor", BitOp::Xor, false),
    ("bvadd", BitOp::Add, false),
    ("bvsub", BitOp::Sub, false),
    ("bvmul", BitOp::Mul, false),
    ("bvudiv", BitOp::Div, false),
    ("bvurem", BitOp::Rem, false),
    ("bvshl", BitOp::ShiftLeft, false),
    ("bvlshr", BitOp::ShiftRight, false),
    ("bvashr", BitOp::ShiftRightSigned, false),
    ("concat", BitOp::Concat, false),
    ("bvult", BitOp::Less, false),
    ("bvslt", BitOp::LessSigned, false),
    ("ubv_to_int", BitOp::ToInt, false),
    ("sign_extend", BitOp::SignExtend, true),
    ("int_to_bv", BitOp::FromInt, true),
];

pub(super) fn named(name: &str) -> Option<(Op, bool)> {
    let of_bits = BIT_OPERATORS
        .iter()
        .map(|&(name, op, has_sort)| (name, Op::Bits(op), has_sort));
    let (_, op, has_sort) = OPERATORS
        .into_iter()
        .chain(of_bits)
        .find(|own| own.0 == name)?;
    Some((op, has_sort))
}

fn bit_term(terms: &mut Terms, op: BitOp, result: Option<Sort>, args: &[Term]) -> Option<Term> {
    let widths: Vec<Option<u32>> = args
        .iter()
        .map(|&arg| terms.width(terms.sort(arg)))
        .collect();
    Some(
        match (op, result.and_then(|sort| terms.width(sort)), &widths[..]) {
            (BitOp::Extract(low), Some(own), &[Some(width)])
                if low <= width.checked_sub(own)? =>
            {
                terms.extract(low + own - 1, low, args[0])
            }
            (BitOp::SignExtend, Some(own), &[Some(width)]) => {
                terms.sign_extend(own.checked_sub(width)?, args[0])
            }
            (BitOp::FromInt, Some(own), [_]) if terms.sort(args[0]) == Sort::INT => {
                terms.int_to_bits(own, args[0])
            }
            (BitOp::Not | BitOp::ToInt, _, [Some(_)]) => terms.bit_op(op, args),
            (BitOp::Concat, _, &[Some(a), Some(b)]) if a + b <= super::WIDEST => {
                terms.bit_op(op, args)
            }
            (
                BitOp::Extract(_)
                | BitOp::SignExtend
                | BitOp::FromInt
                | BitOp::Not
                | BitOp::ToInt
                | BitOp::Concat,
                ..,
            ) => {
                return None;
            }
            (_, _, &[Some(a), Some(b)]) if a == b => terms.bit_op(op, args),
            _ => return None,
        },
    )
}

/// `op` applied to `args`, if their sorts fit. `result` is the sort that the proof states, if it does.
fn fitting(terms: &mut Terms, op: Op, result: Option<Sort>, args: &[Term]) -> Option<Term> {
    let sorts: Vec<Sort> = args.iter().map(|&arg| terms.sort(arg)).collect();
    let common = sorts
        .first()
        .copied()
        .filter(|first| sorts.iter().all(|own| own == first));
    let (are_numbers, are_sets) = (
        common.is_some_and(Sort::is_numeric),
        common.is_some_and(|own| terms.is_set(own)),
    );
    let (shape, stated) = (
        sorts.first().and_then(|&own| terms.collection(own)),
        result.and_then(|own| terms.collection(own)),
    );
    let is_variable = |term: Term| matches!(terms.op(term), Op::Variable(_));
    // Folding literals could square a number at each line.
    let is_folded = args
        .iter()
        .filter(|&&arg| terms.literal_value(arg).is_some())
        .count()
        > 1;
    Some(match (op, args, &sorts[..]) {
        (Op::Apply(symbol), ..) if *terms.signature(symbol).domain == sorts => {
            terms.apply_as_written(symbol, args)
        }
        (Op::Bits(op), ..) => bit_term(terms, op, result, args)?,
        (Op::Not, &[formula], [Sort::BOOL]) => terms.not(formula),
        (Op::And, ..) if common == Some(Sort::BOOL) => terms.and(args),
        (Op::Or, ..) if common == Some(Sort::BOOL) => terms.or(args),
        (Op::Eq, &[a, b], _) if common.is_some() => terms.eq(a, b),
        (Op::Distinct, ..) if common.is_some() && args.iter().all(|&arg| terms.is_closed(arg)) => {
            terms.distinct(args)
        }
        (Op::Ite, &[test, a, b], &[Sort::BOOL, left, right]) if left == right => {
            terms.ite(test, a, b)
        }
        (Op::Le, &[a, b], _) if are_numbers => terms.le(a, b),
        (Op::Add, ..) if are_numbers => terms.add(args),
        (Op::Mul, ..) if are_numbers && !is_folded => terms.mul(args),
        (Op::Div, &[a, b], _) if are_numbers && !is_folded => terms.div(a, b),
        (Op::Mod, &[a, b], [Sort::INT, Sort::INT]) => terms.modulo(a, b),
        (Op::ToReal, &[a], [Sort::INT]) => terms.int_to_real(a),
        (Op::ToInt, &[a], [Sort::REAL]) => terms.floor(a),
        (Op::AtLeast, [bound, rest @ ..], _) => {
            let weighted = |pair: &[Term]| match *pair {
                [weight, formula] if terms.sort(formula) == Sort::BOOL => {
                    Some((terms.as_int(weight)?.clone(), formula))
                }
                _ => None,
            };
            let weighted: Vec<_> = rest.chunks(2).map(weighted).collect::<Option<_>>()?;
            terms.at_least(&weighted, terms.as_int(*bound)?.clone())
        }
        (Op::Select, &[own, at], &[_, index]) if shape?.0 == index => {
            terms.select_as_written(own, at)
        }
        (Op::Store, &[own, at, new], &[_, index, cell]) if shape? == (index, cell) => {
            terms.store(own, at, new)
        }
        (Op::Constant, &[own], &[cell]) if stated?.1 == cell => terms.constant(result?, own),
        (Op::Lambda, &[own, body], &[index, cell])
            if is_variable(own) && stated? == (index, cell) =>
        {
            terms.collect(result?, own, body)
        }
        (Op::Forall, &[own, body], [_, Sort::BOOL]) if is_variable(own) => terms.forall(own, body),
        (Op::Pattern, [body, pattern @ ..], [Sort::BOOL, ..]) => terms.with_pattern(*body, pattern),
        (Op::Union, ..) if are_sets => terms.union(args),
        (Op::Inter, ..) if are_sets => terms.inter(args),
        (Op::Minus, &[a, b], _) if are_sets => terms.minus(a, b),
        (Op::Subset, &[a, b], _) if are_sets => terms.subset(a, b),
        (Op::Card, &[set], _) if are_sets => terms.card(set),
        (Op::IsFinite, &[set], _) if are_sets => terms.is_finite(set),
        (Op::Sum, &[set, weights], &[left, right]) if terms.is_set(left) => {
            let (index, cell) = terms.collection(right)?;
            (shape?.0 == index && cell.is_numeric()).then(|| terms.sum(set, weights))?
        }
        (Op::Position, &[value], _) => terms.position(value),
        _ => return None,
    })
}

pub(crate) fn build(
    terms: &mut Terms,
    op: Op,
    result: Option<Sort>,
    args: &[Term],
) -> Result<Term, &'static str> {
    fitting(terms, op, result, args).ok_or(MISFIT)
}
