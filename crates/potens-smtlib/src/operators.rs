//! Applying operators: their sort rules, and the terms that they stand for.
//!
//! An integer is accepted where a real is expected, as the peers accept it.

use potens_core::{BigInt, Op, Sort, SortKind, Term, Value};
use smallvec::SmallVec;

use crate::builtin::Builtin;
use crate::error::{Error, ErrorKind, Result, Span, excerpt, limit};
use crate::foreign;
use crate::reader::Parser;
use crate::term::{Argument, Head};

/// Repeated squaring of a literal doubles its length each time.
const MOST_LITERAL_BITS: usize = 1 << 20;
/// A `distinct` that has to be written out pair by pair may have this many arguments.
const LONGEST_PAIRWISE: usize = 3000;

type Parts = SmallVec<[Term; 8]>;

impl Parser<'_> {
    pub(crate) fn mismatch(&self, expected: &str, found: Sort, span: &Span) -> Error {
        ErrorKind::Sort { expected: expected.into(), found: self.sort_name(found) }.at(span)
    }

    #[inline]
    pub(crate) fn coerce(&mut self, term: Term, sort: Sort, span: &Span) -> Result<Term> {
        match self.terms.sort(term) {
            found if found == sort => Ok(term),
            Sort::INT if sort == Sort::REAL => Ok(self.terms.int_to_real(term)),
            found => Err(self.mismatch(&self.sort_name(sort), found, span)),
        }
    }

    fn all(&mut self, args: &[Argument], sort: Sort) -> Result<Parts> {
        let mut parts = Parts::new();
        for (term, span) in args {
            parts.push(self.coerce(*term, sort, span)?);
        }
        Ok(parts)
    }

    /// The arguments at one sort: that of the first, or `Real` if they are numbers and one is real.
    fn alike(&mut self, args: &[Argument]) -> Result<Parts> {
        let first = self.terms.sort(args[0].0);
        let is_real = first == Sort::INT && args.iter().any(|arg| self.terms.sort(arg.0) == Sort::REAL);
        self.all(args, if is_real { Sort::REAL } else { first })
    }

    fn require(&self, arg: &Argument, expected: &str, test: impl Fn(&SortKind) -> bool) -> Result<Sort> {
        let sort = self.terms.sort(arg.0);
        if test(self.terms.kind(sort)) { Ok(sort) } else { Err(self.mismatch(expected, sort, &arg.1)) }
    }

    fn numbers(&mut self, args: &[Argument]) -> Result<Parts> {
        self.require(&args[0], "Int or Real", |kind| matches!(kind, SortKind::Int | SortKind::Real))?;
        self.alike(args)
    }

    /// The element sort of a set.
    fn element(&self, set: &Argument) -> Result<Sort> {
        self.require(set, "a set", |kind| matches!(kind, SortKind::Set(_))).map(|_| self.terms.shape(set.0).0)
    }

    fn sets(&mut self, args: &[Argument]) -> Result<Parts> {
        self.element(&args[0]).and_then(|_| self.alike(args))
    }

    fn check_arity(&self, found: usize, (least, most): (usize, usize), span: &Span) -> Result<()> {
        if (least..=most).contains(&found) {
            return Ok(());
        }
        let written = self.lexer.text[span.clone()].trim_start_matches('(').trim_start();
        let name = if written.starts_with(['_', '(']) || written.starts_with("as ") {
            "this operator"
        } else {
            written.split([' ', '\n', '\r', '\t', '(', ')']).next().unwrap_or("")
        };
        let expected = format!(
            "{}{least} argument{}",
            if most > least { "at least " } else { "" },
            if least == 1 { "" } else { "s" }
        );
        Err(ErrorKind::Arity { name: excerpt(name), expected, found }.at(span))
    }

    pub(crate) fn apply(&mut self, head: &Head, args: &[Argument], span: &Span) -> Result<Term> {
        let arity = match head {
            Head::Builtin(builtin) => builtin.arity(),
            Head::Function(symbol) => [self.terms.signature(*symbol).domain.len(); 2].into(),
            Head::Definition(definition) => [definition.parameters.len(); 2].into(),
            Head::Weights(weights) if !weights.2.is_empty() => [weights.2.len(); 2].into(),
            Head::Map(_) | Head::Weights(_) | Head::Foreign(_) => (1, usize::MAX),
            Head::Constant(_) | Head::Divisible(_) | Head::Is(_) => (1, 1),
        };
        self.check_arity(args.len(), arity, span)?;
        Ok(match head {
            Head::Builtin(builtin) => self.builtin(*builtin, args, span)?,
            Head::Function(symbol) => {
                let parts = args
                    .iter()
                    .enumerate()
                    .map(|(place, (term, span))| self.coerce(*term, self.terms.signature(*symbol).domain[place], span));
                let parts = parts.collect::<Result<Parts>>()?;
                self.terms.apply(*symbol, &parts)
            }
            Head::Definition(definition) => {
                let pairs = definition.parameters.iter().zip(args).map(|(&parameter, (term, span))| {
                    Ok((parameter, self.coerce(*term, self.terms.sort(parameter), span)?))
                });
                let pairs = pairs.collect::<Result<Vec<_>>>()?;
                let term = self.terms.instantiate(definition.body, &pairs);
                self.check_literal(term, span)?
            }
            Head::Constant(sort) => {
                let (_, cell) =
                    self.terms.collection(*sort).ok_or_else(|| self.mismatch("an array sort", *sort, span))?;
                let cell = self.all(args, cell)?[0];
                self.terms.constant(*sort, cell)
            }
            Head::Map(function) => self.map(function, args, span)?,
            Head::Divisible(divisor) => {
                self.all(args, Sort::INT).map(|parts| self.terms.divides(*divisor, parts[0]))?
            }
            Head::Is(value) => self.all(args, self.terms.sort(*value)).map(|parts| self.terms.eq(*value, parts[0]))?,
            Head::Weights(weights) => {
                let (formulas, number) = (self.all(args, Sort::BOOL)?, |term: Option<&Term>| {
                    term.and_then(|&term| self.terms.as_int(term)).cloned()
                });
                let weighted: Vec<(BigInt, Term)> = formulas
                    .iter()
                    .enumerate()
                    .map(|(place, &formula)| (number(weights.2.get(place)).unwrap_or(1.into()), formula))
                    .collect();
                let (least, most) = (number(weights.0.as_ref()), number(weights.1.as_ref()));
                let (reaches, exceeds) = (
                    least.map_or(Term::TRUE, |least| self.terms.at_least(&weighted, least)),
                    most.map_or(Term::FALSE, |most| self.terms.at_least(&weighted, most + 1)),
                );
                self.terms.ite(exceeds, Term::FALSE, reaches)
            }
            Head::Foreign(operator) => {
                let (parts, sorts): (Vec<Term>, Vec<Sort>) =
                    args.iter().map(|arg| (arg.0, self.terms.sort(arg.0))).unzip();
                let found = || sorts.iter().take(8).map(|&sort| self.sort_name(sort)).collect::<Vec<_>>().join(", ");
                let range = foreign::range(self.terms, &operator.0, &operator.1, &sorts);
                let range = match range.ok_or_else(|| {
                    ErrorKind::Sort { expected: format!("arguments that {} takes", operator.0), found: found() }
                        .at(span)
                })? {
                    foreign::Range::Bits(width) => self.bitvec(width, span)?,
                    foreign::Range::Kind(kind) => self.terms.make_sort(kind),
                };
                let symbol = self.terms.foreign_operator(&foreign::spelling(&operator.0, &operator.1), &sorts, range);
                self.terms.apply(symbol, &parts)
            }
        })
    }

    fn map(&mut self, function: &Head, args: &[Argument], span: &Span) -> Result<Term> {
        let sort = self.require(&args[0], "an array", |kind| matches!(kind, SortKind::Array(..) | SortKind::Set(_)))?;
        let (index, mut cells) = (self.terms.shape(args[0].0).0, Vec::new());
        let (variable, expected) = (self.terms.variable(index), format!("an array over {}", self.sort_name(index)));
        for arg in args {
            self.require(
                arg,
                &expected,
                |kind| matches!(kind, SortKind::Array(other, _) | SortKind::Set(other) if *other == index),
            )?;
            cells.push((self.terms.select(arg.0, variable), arg.1.clone()));
        }
        let body = self.apply(function, &cells, span)?;
        Ok(if self.terms.is_set(sort) && self.terms.sort(body) == Sort::BOOL {
            self.terms.comprehension(variable, body)
        } else {
            self.terms.lambda(variable, body)
        })
    }

    fn check_literal(&self, term: Term, span: &Span) -> Result<Term> {
        let factor = if self.terms.op(term) == Op::Mul { self.terms.args(term)[0] } else { term };
        let bits = match self.terms.literal_value(factor) {
            Some(Value::Int(number)) => number.bits(),
            Some(Value::Real(number)) => 16 * (number.numer().bits() + number.denom().bits()),
            _ => 0,
        };
        limit("the number of bits of a constant", bits as usize, MOST_LITERAL_BITS, span).map(|()| term)
    }

    fn chain(&mut self, parts: &[Term], relate: impl Fn(&mut potens_core::Terms, Term, Term) -> Term) -> Term {
        if let [a, b] = *parts {
            return relate(self.terms, a, b);
        }
        let links: Vec<Term> = parts.windows(2).map(|pair| relate(self.terms, pair[0], pair[1])).collect();
        self.terms.and(&links)
    }

    fn fold(&mut self, parts: &[Term], combine: fn(&mut potens_core::Terms, Term, Term) -> Term) -> Term {
        parts[1..].iter().fold(parts[0], |left, &right| combine(self.terms, left, right))
    }

    fn builtin(&mut self, builtin: Builtin, args: &[Argument], span: &Span) -> Result<Term> {
        use Builtin::*;
        Ok(match builtin {
            Not => self.all(args, Sort::BOOL).map(|parts| self.terms.not(parts[0]))?,
            And => self.all(args, Sort::BOOL).map(|parts| self.terms.and(&parts))?,
            Or => self.all(args, Sort::BOOL).map(|parts| self.terms.or(&parts))?,
            Xor => self.all(args, Sort::BOOL).map(|parts| self.fold(&parts, potens_core::Terms::ne))?,
            Implies => {
                let parts = self.all(args, Sort::BOOL)?;
                let cases: Parts = parts
                    .iter()
                    .enumerate()
                    .map(|(place, &part)| self.terms.signed(part, place + 1 == parts.len()))
                    .collect();
                self.terms.or(&cases)
            }
            Equal => self.alike(args).map(|parts| self.chain(&parts, potens_core::Terms::eq))?,
            Distinct => {
                let parts = self.alike(args)?;
                if parts
                    .iter()
                    .any(|&part| !self.terms.is_closed(part) || self.terms.collection(self.terms.sort(part)).is_some())
                {
                    limit(
                        "the length of a distinct of arrays, sets or bound terms",
                        parts.len(),
                        LONGEST_PAIRWISE,
                        span,
                    )?;
                }
                self.terms.distinct(&parts)
            }
            Ite => {
                let (condition, branches) = (self.all(&args[..1], Sort::BOOL)?[0], self.alike(&args[1..])?);
                self.terms.ite(condition, branches[0], branches[1])
            }
            Select | Store => {
                self.require(&args[0], "an array", |kind| matches!(kind, SortKind::Array(..) | SortKind::Set(_)))?;
                let (index, cell) = self.terms.shape(args[0].0);
                let (index, cells) = (self.all(&args[1..2], index)?[0], self.all(&args[2..], cell)?);
                if let [cell] = cells[..] {
                    self.terms.store(args[0].0, index, cell)
                } else {
                    self.terms.select(args[0].0, index)
                }
            }
            Position => self.terms.position(args[0].0),
            Add | Subtract | Multiply | Divide | Div | Mod | Abs | Compare(..) | CompareBits(..) | ToReal | ToInt
            | IsInt => self.arithmetic(builtin, args).and_then(|term| self.check_literal(term, span))?,
            _ => self
                .set_operator(builtin, args)
                .and_then(|term| self.check_size(self.terms.sort(term), span).map(|_| term))?,
        })
    }

    fn arithmetic(&mut self, builtin: Builtin, args: &[Argument]) -> Result<Term> {
        use Builtin::*;
        let mut parts = match builtin {
            Div | Mod => self.all(args, Sort::INT)?,
            Divide | ToReal | ToInt | IsInt => self.all(args, Sort::REAL)?,
            CompareBits(..) => {
                let sort = self.require(&args[0], "a bit-vector", |kind| matches!(kind, SortKind::BitVec(_)))?;
                self.all(args, sort)?.into_iter().map(|part| self.terms.position(part)).collect()
            }
            _ => self.numbers(args)?,
        };
        Ok(match builtin {
            Add | Subtract => {
                let negated = if builtin == Add { parts.len() } else { usize::from(parts.len() > 1) };
                parts[negated..].iter_mut().for_each(|part| *part = self.terms.scale(-1, *part));
                self.terms.add(&parts)
            }
            Multiply => self.terms.mul(&parts),
            Divide | Div => self.fold(&parts, potens_core::Terms::div),
            Mod => self.terms.modulo(parts[0], parts[1]),
            Abs => {
                let (negated, zero) = (self.terms.scale(-1, parts[0]), self.terms.scale(0, parts[0]));
                let is_natural = self.terms.le(zero, parts[0]);
                self.terms.ite(is_natural, parts[0], negated)
            }
            Compare(is_strict, descends) | CompareBits(is_strict, descends) => self.chain(&parts, |terms, a, b| {
                let (a, b) = if descends { (b, a) } else { (a, b) };
                if is_strict { terms.lt(a, b) } else { terms.le(a, b) }
            }),
            ToInt => self.terms.floor(parts[0]),
            IsInt => {
                let floor = self.terms.floor(parts[0]);
                let floor = self.terms.int_to_real(floor);
                self.terms.eq(floor, parts[0])
            }
            _ => parts[0],
        })
    }

    fn set_operator(&mut self, builtin: Builtin, args: &[Argument]) -> Result<Term> {
        use Builtin::*;
        let (last, others) = args.split_last().expect("every set operator takes an argument");
        match builtin {
            Singleton => return Ok(self.terms.singleton(last.0)),
            Member | Insert => {
                let members = self.element(last).and_then(|element| self.all(others, element))?;
                return Ok(if builtin == Member {
                    self.terms.select(last.0, members[0])
                } else {
                    members.iter().fold(last.0, |set, &member| self.terms.store(set, member, Term::TRUE))
                });
            }
            Range => {
                let (ends, index) = (self.all(args, Sort::INT)?, self.terms.variable(Sort::INT));
                let inside = self.chain(&[ends[0], index, ends[1]], potens_core::Terms::le);
                return Ok(self.terms.comprehension(index, inside));
            }
            Filter | All | Any => return self.filter(builtin, &others[0], last),
            _ => {}
        }
        let sets = self.sets(args)?;
        Ok(match builtin {
            Union => self.terms.union(&sets),
            Inter => self.terms.inter(&sets),
            Minus => self.fold(&sets, potens_core::Terms::minus),
            Subset => self.terms.subset(sets[0], sets[1]),
            Complement => self.terms.complement(sets[0]),
            IsFinite => self.terms.is_finite(sets[0]),
            Choose => self.terms.choose(sets[0]),
            IsEmpty => {
                let nothing = self.terms.empty(self.terms.sort(sets[0]));
                self.terms.eq(sets[0], nothing)
            }
            IsSingleton => {
                let (size, one) = (self.terms.card(sets[0]), self.terms.int(1));
                self.terms.eq(size, one)
            }
            _ => self.terms.card(sets[0]),
        })
    }

    fn filter(&mut self, builtin: Builtin, test: &Argument, set: &Argument) -> Result<Term> {
        let element = self.element(set)?;
        self.require(test, &format!("a function from {} to Bool", self.sort_name(element)), |kind| {
            *kind == SortKind::Array(element, Sort::BOOL)
        })?;
        let index = self.terms.variable(element);
        let passes = self.terms.push_read(test.0, index).unwrap_or_else(|| self.terms.select(test.0, index));
        let member = self.terms.select(set.0, index);
        let (binder, term) = if builtin == Builtin::Filter {
            let passing = self.terms.comprehension(index, passes);
            (passing, self.terms.inter(&[passing, set.0]))
        } else {
            let wanted = self.terms.signed(passes, builtin == Builtin::All);
            let body = self.terms.implies(member, wanted);
            let always = self.terms.forall(index, body);
            (always, self.terms.signed(always, builtin == Builtin::All))
        };
        self.reader.landmarks.push((binder, test.1.clone()));
        Ok(term)
    }
}
