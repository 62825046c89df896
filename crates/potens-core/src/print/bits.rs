//! The names of the operators of bit-vectors.

use crate::BitOp;

/// How SMT-LIB spells `op`, given the widths of its result and of its first argument.
pub(super) fn spelling(op: BitOp, result: u32, argument: u32) -> String {
    match op {
        BitOp::Extract(low) => return format!("(_ extract {} {low})", low + result - 1),
        BitOp::SignExtend => return format!("(_ sign_extend {})", result - argument),
        BitOp::FromInt => return format!("(_ int2bv {result})"),
        _ => {}
    }
    PLAIN
        .iter()
        .find(|(_, listed)| *listed == op)
        .map_or("?", |(name, _)| name)
        .into()
}

/// The operators that have no index.
pub const PLAIN: [(&str, BitOp); 16] = [
    ("bvnot", BitOp::Not),
    ("bvand", BitOp::And),
    ("bvor", BitOp::Or),
    ("bvxor", BitOp::Xor),
    ("bvadd", BitOp::Add),
    ("bvsub", BitOp::Sub),
    ("bvmul", BitOp::Mul),
    ("bvudiv", BitOp::Div),
    ("bvurem", BitOp::Rem),
    ("bvshl", BitOp::ShiftLeft),
    ("bvlshr", BitOp::ShiftRight),
    ("bvashr", BitOp::ShiftRightSigned),
    ("concat", BitOp::Concat),
    ("bvult", BitOp::Less),
    ("bvslt", BitOp::LessSigned),
    ("bv2nat", BitOp::ToInt),
];
