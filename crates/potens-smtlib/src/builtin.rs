//! The built-in operators, in the spellings of SMT-LIB, cvc5, CVC4 and Z3.

use potens_core::BagOp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Builtin {
    Not,
    And,
    Or,
    Xor,
    Implies,
    Equal,
    Distinct,
    Ite,
    Add,
    Subtract,
    Multiply,
    Divide,
    Div,
    Mod,
    Rem,
    Power,
    Abs,
    /// An order: whether it is strict, and whether it descends.
    Compare(bool, bool),
    ToReal,
    ToInt,
    IsInt,
    Select,
    Store,
    Card,
    Member,
    Union,
    Inter,
    Minus,
    Subset,
    Singleton,
    Insert,
    Complement,
    Filter,
    All,
    Any,
    IsEmpty,
    IsSingleton,
    IsFinite,
    Choose,
    Range,
    Position,
    /// Z3's `set-has-size`.
    HasSize,
    /// Z3's `default`.
    DefaultCell,
    /// An operator whose first argument is a function, on a set or on a bag.
    Higher(Functional, Holder),
    Bag(BagBuiltin),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holder {
    Set,
    Bag,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Functional {
    Sum,
    Fold,
    Map,
    Filter,
    All,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BagBuiltin {
    Make,
    OfArray,
    Count,
    Member,
    Card,
    Subbag,
    Combine(BagOp),
    Once,
    Choose,
}

use Builtin::*;

pub(crate) const BUILTINS: &[(&str, Builtin)] = &[
    ("not", Not),
    ("and", And),
    ("or", Or),
    ("xor", Xor),
    ("=>", Implies),
    ("implies", Implies),
    ("=", Equal),
    ("iff", Equal),
    ("distinct", Distinct),
    ("ite", Ite),
    ("if", Ite),
    ("+", Add),
    ("-", Subtract),
    ("*", Multiply),
    ("/", Divide),
    ("div", Div),
    ("mod", Mod),
    ("rem", Rem),
    ("^", Power),
    ("**", Power),
    ("abs", Abs),
    ("<=", Compare(false, false)),
    ("<", Compare(true, false)),
    (">=", Compare(false, true)),
    (">", Compare(true, true)),
    ("to_real", ToReal),
    ("to_int", ToInt),
    ("is_int", IsInt),
    ("select", Select),
    ("store", Store),
    ("set.card", Card),
    ("card", Card),
    ("set.size", Card),
    ("set.member", Member),
    ("member", Member),
    ("set.in", Member),
    ("set.union", Union),
    ("union", Union),
    ("set.inter", Inter),
    ("intersection", Inter),
    ("set.intersect", Inter),
    ("set.minus", Minus),
    ("setminus", Minus),
    ("set.difference", Minus),
    ("set.subset", Subset),
    ("subset", Subset),
    ("set.singleton", Singleton),
    ("singleton", Singleton),
    ("set.insert", Insert),
    ("insert", Insert),
    ("set.complement", Complement),
    ("complement", Complement),
    ("set.filter", Filter),
    ("set.all", All),
    ("set.some", Any),
    ("set.is_empty", IsEmpty),
    ("set.is_singleton", IsSingleton),
    ("set.is_finite", IsFinite),
    ("set.choose", Choose),
    ("set.range", Range),
    ("@position", Position),
    ("set-has-size", HasSize),
    ("default", DefaultCell),
    ("set.sum", Higher(Functional::Sum, Holder::Set)),
    ("set.fold", Higher(Functional::Fold, Holder::Set)),
    ("set.map", Higher(Functional::Map, Holder::Set)),
    ("bag.fold", Higher(Functional::Fold, Holder::Bag)),
    ("bag.map", Higher(Functional::Map, Holder::Bag)),
    ("bag.filter", Higher(Functional::Filter, Holder::Bag)),
    ("bag.all", Higher(Functional::All, Holder::Bag)),
    ("bag.some", Higher(Functional::Any, Holder::Bag)),
    ("bag", Bag(BagBuiltin::Make)),
    ("bag.make", Bag(BagBuiltin::Make)),
    ("@bag", Bag(BagBuiltin::OfArray)),
    ("bag.count", Bag(BagBuiltin::Count)),
    ("bag.member", Bag(BagBuiltin::Member)),
    ("bag.card", Bag(BagBuiltin::Card)),
    ("bag.subbag", Bag(BagBuiltin::Subbag)),
    ("bag.union_disjoint", Bag(BagBuiltin::Combine(BagOp::Add))),
    ("bag.union_max", Bag(BagBuiltin::Combine(BagOp::Max))),
    ("bag.inter_min", Bag(BagBuiltin::Combine(BagOp::Min))),
    (
        "bag.difference_subtract",
        Bag(BagBuiltin::Combine(BagOp::Subtract)),
    ),
    (
        "bag.difference_remove",
        Bag(BagBuiltin::Combine(BagOp::Remove)),
    ),
    ("bag.setof", Bag(BagBuiltin::Once)),
    ("bag.duplicate_removal", Bag(BagBuiltin::Once)),
    ("bag.choose", Bag(BagBuiltin::Choose)),
];

pub(crate) fn is_builtin(name: &str) -> bool {
    BUILTINS.iter().any(|entry| entry.0 == name)
}

impl Builtin {
    /// The least and the greatest number of arguments.
    pub(crate) fn arity(self) -> (usize, usize) {
        match self {
            And | Or => (0, usize::MAX),
            Add | Subtract | Multiply | Union | Inter => (1, usize::MAX),
            Xor | Implies | Equal | Distinct | Divide | Div | Compare(..) | Minus | Insert => {
                (2, usize::MAX)
            }
            Select => (2, usize::MAX),
            Store => (3, usize::MAX),
            Mod | Rem | Power | Member | Subset | Filter | All | Any | Range | HasSize => (2, 2),
            Ite | Higher(Functional::Fold, _) => (3, 3),
            Bag(BagBuiltin::Combine(_)) => (2, usize::MAX),
            Bag(BagBuiltin::Make | BagBuiltin::Count | BagBuiltin::Member | BagBuiltin::Subbag)
            | Higher(..) => (2, 2),
            _ => (1, 1),
        }
    }

    /// How many parameters its first argument has, which may be the name of a function.
    pub(crate) fn function_arity(self) -> usize {
        match self {
            Higher(Functional::Fold, _) => 2,
            Filter | All | Any | Higher(..) => 1,
            _ => 0,
        }
    }

    /// Whether only finite sets have it, however it is spelt.
    pub(crate) fn is_for_finite_sets(self) -> bool {
        matches!(
            self,
            Card | Member
                | Singleton
                | Insert
                | Filter
                | All
                | Any
                | IsEmpty
                | IsSingleton
                | IsFinite
                | Choose
                | Range
        )
    }

    /// Whether Z3 has it, without `set.` in its name, on arrays of Booleans.
    pub(crate) fn is_pointwise(self) -> bool {
        matches!(self, Union | Inter | Minus | Subset | Complement)
    }

    /// Whether an application of it inside another can be merged with that one.
    pub(crate) fn is_associative(self) -> bool {
        matches!(self, And | Or | Add | Union | Inter)
    }
}
