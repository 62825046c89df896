//! The typing rules: which terms are finite sets, and which are only predicates.
//!
//! A set of integers can go on for ever downwards, upwards, or both, and its type says which. So the intersection of
//! two opposite rays is finite. For a comprehension the rule is an abstract interpretation of its body, at an index
//! that lies beyond every finite set and every bound.

use std::ops::{BitAnd, BitOr};

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::{Op, Role, Sort, Term, TermMap, TermSet, Terms, Value};

/// How many quantifiers inside one another are looked into, for an image. The rule recurses on them.
const DEEPEST_IMAGE: usize = 6;

/// The ends of its index sort at which a set may have members for ever. A sort without an order has both or neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ends(pub(crate) u16);

impl Ends {
    pub(crate) const NEITHER: Ends = Ends(0);
    const LOW: Ends = Ends(1);
    const HIGH: Ends = Ends(2);
    const BOTH: Ends = Ends(3);

    fn both_if(condition: bool) -> Ends {
        if condition { Ends::BOTH } else { Ends::NEITHER }
    }
}

impl BitOr for Ends {
    type Output = Ends;

    fn bitor(self, other: Ends) -> Ends {
        Ends(self.0 | other.0)
    }
}

impl BitAnd for Ends {
    type Output = Ends;

    fn bitand(self, other: Ends) -> Ends {
        Ends(self.0 & other.0)
    }
}

/// What a term comes to, once the index is far enough out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Limit {
    Truth(bool),
    Zero,
    /// It does not depend on the index.
    Fixed,
    /// An integer that passes every bound, upwards if this is true.
    Growing(bool),
    /// It takes no value more than finitely often.
    Escaping,
    Unknown,
}

impl Limit {
    fn is_blank(self) -> bool {
        matches!(self, Limit::Truth(false) | Limit::Zero)
    }

    fn is_fixed(self) -> bool {
        matches!(self, Limit::Truth(_) | Limit::Zero | Limit::Fixed)
    }

    fn escapes(self) -> bool {
        matches!(self, Limit::Growing(_) | Limit::Escaping)
    }
}

/// The interpretation of a body as `index` goes to one end.
struct Horizon<'a> {
    terms: &'a Terms,
    index: Term,
    /// For a sort without an order: at the low end are the values without a position, and at the high end the others.
    end: Ends,
    /// Variables that may change along with the index.
    moving: &'a [Term],
    limits: TermMap<Limit>,
}

fn number(terms: &Terms, term: Term) -> Option<BigRational> {
    terms.literal_value(term).and_then(Value::to_rational)
}

fn is_zero(terms: &Terms, term: Term) -> bool {
    number(terms, term).is_some_and(|value| value.is_zero())
}

/// The limits of `body` at the low and the high end of the sort of `index`.
fn limits(terms: &Terms, index: Term, moving: &[Term], body: Term) -> [Limit; 2] {
    let mut horizon = Horizon {
        terms,
        index,
        end: Ends::LOW,
        moving,
        limits: TermMap::default(),
    };
    let low = horizon.interpret(body);
    let is_position = |&part: &Term| terms.op(part) == Op::Position;
    if terms.sort(index) != Sort::INT && !horizon.limits.keys().any(is_position) {
        return [low; 2];
    }
    horizon.end = Ends::HIGH;
    let high = horizon.interpret(body);
    if terms.sort(index) == Sort::INT || low == high {
        [low, high]
    } else {
        [Limit::Unknown; 2]
    }
}

impl Horizon<'_> {
    fn is_fixed(&self, term: Term) -> bool {
        let mut free = self.terms.free_variables(term).iter();
        !free.any(|variable| *variable == self.index || self.moving.contains(variable))
    }

    fn limit(&self, term: Term) -> Limit {
        match self.limits.get(&term) {
            Some(&limit) => limit,
            None if term.is_truth_value() => Limit::Truth(term == Term::TRUE),
            None if is_zero(self.terms, term) => Limit::Zero,
            None => Limit::Fixed,
        }
    }

    fn interpret(&mut self, body: Term) -> Limit {
        let mut parts = Vec::new();
        let is_open = |term| !self.is_fixed(term);
        (self.terms).walk_where(&[body], &mut TermSet::default(), is_open, |part| {
            parts.push(part);
            !matches!(self.terms.op(part), Op::Lambda | Op::Forall)
        });
        parts.sort_unstable();
        for part in parts {
            let limit = self.step(part);
            self.limits.insert(part, limit);
        }
        self.limit(body)
    }

    /// The limit of `term`, from those of its arguments.
    fn step(&self, term: Term) -> Limit {
        let args = self.terms.args(term);
        let mut limits = args.iter().map(|&arg| self.limit(arg));
        match (self.terms.op(term), args) {
            _ if term == self.index && self.terms.sort(term) != Sort::INT => Limit::Escaping,
            _ if term == self.index => Limit::Growing(self.end == Ends::HIGH),
            (Op::Position, &[value]) if value == self.index && self.end == Ends::HIGH => {
                Limit::Growing(true)
            }
            (Op::Not, &[formula]) => match self.limit(formula) {
                Limit::Truth(truth) => Limit::Truth(!truth),
                _ => Limit::Unknown,
            },
            (op @ (Op::And | Op::Or), _) => {
                let deciding = op == Op::Or;
                if limits.clone().any(|limit| limit == Limit::Truth(deciding)) {
                    Limit::Truth(deciding)
                } else if limits.all(|limit| limit == Limit::Truth(!deciding)) {
                    Limit::Truth(!deciding)
                } else {
                    Limit::Unknown
                }
            }
            (Op::Ite, &[test, then, otherwise]) => self.choice(test, then, otherwise),
            (Op::Eq, &[a, b]) => self.equality(a, b),
            (Op::Le, &[a, b]) => self.comparison(a, b),
            (Op::Add, _) => limits.fold(Limit::Zero, sum),
            (Op::Mul, _) => self.product(args),
            (Op::ToReal, &[integer]) if self.limit(integer) == Limit::Zero => Limit::Zero,
            (Op::Select, &[collection, at]) if self.is_fixed(collection) => {
                self.read(collection, at)
            }
            (Op::Forall, &[variable, body]) => self.quantifier(variable, body),
            _ => Limit::Unknown,
        }
    }

    fn choice(&self, test: Term, then: Term, otherwise: Term) -> Limit {
        match (self.limit(test), self.limit(then), self.limit(otherwise)) {
            (Limit::Truth(true), limit, _) | (Limit::Truth(false), _, limit) => limit,
            (_, limit @ (Limit::Truth(_) | Limit::Zero), other) if limit == other => limit,
            _ => Limit::Unknown,
        }
    }

    /// The number that `term` comes to, if that is known.
    fn number(&self, term: Term) -> Option<BigRational> {
        let is_position =
            self.terms.op(term) == Op::Position && self.terms.args(term) == [self.index];
        if is_position && self.end == Ends::LOW {
            return Some(-BigRational::one());
        }
        let is_zero = self.limit(term) == Limit::Zero;
        number(self.terms, term).or_else(|| is_zero.then(BigRational::zero))
    }

    fn equality(&self, a: Term, b: Term) -> Limit {
        match (self.limit(a), self.limit(b)) {
            (Limit::Truth(a), Limit::Truth(b)) => Limit::Truth(a == b),
            (a, b) if (a.escapes() && b.is_fixed()) || (a.is_fixed() && b.escapes()) => {
                Limit::Truth(false)
            }
            _ => (self.number(a).zip(self.number(b)))
                .map_or(Limit::Unknown, |(a, b)| Limit::Truth(a == b)),
        }
    }

    fn comparison(&self, less: Term, greater: Term) -> Limit {
        match (self.limit(less), self.limit(greater)) {
            (Limit::Growing(is_rising), other) if other.is_fixed() => Limit::Truth(!is_rising),
            (other, Limit::Growing(is_rising)) if other.is_fixed() => Limit::Truth(is_rising),
            _ => (self.number(less).zip(self.number(greater)))
                .map_or(Limit::Unknown, |(a, b)| Limit::Truth(a <= b)),
        }
    }

    fn product(&self, factors: &[Term]) -> Limit {
        if (factors.iter()).any(|&factor| self.limit(factor) == Limit::Zero) {
            return Limit::Zero;
        }
        let &[scale, other] = factors else {
            return Limit::Unknown;
        };
        match (number(self.terms, scale), self.limit(other)) {
            (Some(scale), Limit::Growing(is_rising)) => {
                Limit::Growing(is_rising == scale.is_positive())
            }
            _ => Limit::Unknown,
        }
    }

    /// The limit of the cell of `collection`, which does not depend on the index, at `at`.
    fn read(&self, mut collection: Term, at: Term) -> Limit {
        let terms = self.terms;
        let end = match self.limit(at) {
            Limit::Growing(true) => Ends::HIGH,
            Limit::Growing(false) => Ends::LOW,
            Limit::Escaping => Ends::BOTH,
            _ => return Limit::Unknown,
        };
        let sort = terms.sort(collection);
        let has_ended = terms.ends(collection) & end == Ends::NEITHER;
        if has_ended && terms.is_set(sort) {
            return Limit::Truth(false);
        } else if has_ended && terms.is_bag(sort) {
            return Limit::Zero;
        }
        while terms.op(collection) == Op::Store {
            collection = terms.args(collection)[0];
        }
        match terms.op(collection) {
            Op::Constant => self.limit(terms.args(collection)[0]),
            _ => Limit::Unknown,
        }
    }

    /// A quantifier comes to hold if its body can fail at only finitely many values of `variable`, wherever the index
    /// is, and comes to hold at each of those. That is why the image of a finite set is finite.
    fn quantifier(&self, variable: Term, body: Term) -> Limit {
        let terms = self.terms;
        if binders_in(terms, variable) > DEEPEST_IMAGE {
            return Limit::Unknown;
        }
        let mut moving = [self.moving, &[self.index]].concat();
        let mut matrix = body;
        while terms.op(matrix) == Op::Forall {
            moving.push(terms.args(matrix)[0]);
            matrix = terms.args(matrix)[1];
        }
        let is_confined = limits(terms, variable, &moving, matrix) == [Limit::Truth(true); 2];
        let mut inner = Horizon {
            limits: TermMap::default(),
            ..*self
        };
        if is_confined && inner.interpret(body) == Limit::Truth(true) {
            Limit::Truth(true)
        } else {
            Limit::Unknown
        }
    }
}

/// How many open binders lie inside one another in the binder of `variable`, with itself.
fn binders_in(terms: &Terms, variable: Term) -> usize {
    match terms.op(variable) {
        Op::Variable(height) => height as usize,
        _ => 0,
    }
}

fn sum(a: Limit, b: Limit) -> Limit {
    match (a, b) {
        (Limit::Zero, other) | (other, Limit::Zero) => other,
        (Limit::Fixed, other) | (other, Limit::Fixed) => other,
        (Limit::Growing(a), Limit::Growing(b)) if a == b => Limit::Growing(a),
        _ => Limit::Unknown,
    }
}

impl Terms {
    /// Whether the type of `term` leaves it open that a set or a bag in its value is infinite.
    /// [`FiniteSorts::has_value`](crate::FiniteSorts::has_value) also takes its sort into account.
    pub fn is_predicate(&self, term: Term) -> bool {
        self.ends(term) != Ends::NEITHER
    }

    /// Whether `cell`, a number or a formula, is 0 or false at all but finitely many values of `index`, however many
    /// values its sort has.
    pub fn confines(&self, index: Term, cell: Term) -> bool {
        self.ends_of_cell(index, cell) == Ends::NEITHER
    }

    /// The ends of the sort of `index` at which `cell` may be true, or other than 0, for ever.
    pub(super) fn ends_of_cell(&self, index: Term, cell: Term) -> Ends {
        let [low, high] = limits(self, index, &[], cell);
        (Ends::both_if(!low.is_blank()) & Ends::LOW)
            | (Ends::both_if(!high.is_blank()) & Ends::HIGH)
    }

    /// The ends at which indices may add to a size or a sum for ever.
    pub(super) fn ends_of_total(&self, total: Term) -> Ends {
        let members = self.ends(self.args(total)[0]);
        match *self.args(total) {
            [_, bag] if self.is_bag(self.sort(bag)) => members & self.ends(bag),
            [_, weights] if self.op(weights) == Op::Lambda && members != Ends::NEITHER => {
                members & self.ends_of_cell(self.args(weights)[0], self.args(weights)[1])
            }
            _ => members,
        }
    }

    /// The type of a new term, whose sort has a collection in it.
    pub(crate) fn infer_ends(&self, op: Op, sort: Sort, args: &[Term]) -> Ends {
        let has_members = self.is_set(sort) || self.is_bag(sort);
        let of = |arg: &Term| self.ends(*arg);
        let inside =
            |parts: &[Term]| Ends::both_if(parts.iter().any(|&part| self.is_predicate(part)));
        match op {
            Op::Lambda if has_members => self.ends_of_cell(args[0], args[1]),
            Op::Constant if has_members => {
                Ends::both_if(args[0] != Term::FALSE && !is_zero(self, args[0]))
            }
            Op::Store => of(&args[0]) | inside(&args[1..]),
            Op::Ite | Op::Union => args.iter().map(of).fold(Ends::NEITHER, Ends::bitor),
            Op::Inter => args.iter().map(of).fold(Ends::BOTH, Ends::bitand),
            Op::Minus => of(&args[0]),
            Op::Select => inside(&args[..1]),
            Op::Apply(symbol) => match self.signature(symbol).role {
                Role::Declared | Role::Fresh | Role::Recursive => Ends::NEITHER,
                _ => inside(args),
            },
            _ => inside(args),
        }
    }
}
