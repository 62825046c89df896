//! Applying operators: their sort rules, and the terms that they stand for.
//!
//! An integer is accepted where a real is expected, as the peers accept it.

use potens_core::{BigInt, FiniteSorts, Op, Sort, SortKind, Symbol, Term, Value};
use smallvec::SmallVec;

use crate::builtin::Builtin;
use crate::error::{Error, ErrorKind, Result, Span, excerpt, limit};
use crate::names::Meaning;
use crate::reader::Parser;
use crate::term::{Argument, Head, check_limits};

/// Repeated squaring of a literal doubles its length each time.
pub(crate) const LARGE_CONSTANT: ErrorKind = ErrorKind::Limit {
    what: "the number of bits of a constant",
    most: Value::LONGEST_FACTOR,
};
/// A `distinct` that has to be written out pair by pair may have this many arguments.
const LONGEST_PAIRWISE: usize = 3000;

pub(crate) type Parts = SmallVec<[Term; 8]>;

impl Parser<'_> {
    pub(crate) fn mismatch(&self, expected: &str, found: Sort, span: &Span) -> Error {
        ErrorKind::Sort {
            expected: expected.into(),
            found: self.sort_name(found),
        }
        .at(span)
    }

    #[inline]
    pub(crate) fn coerce(&mut self, term: Term, sort: Sort, span: &Span) -> Result<Term> {
        match self.terms.sort(term) {
            found if found == sort => Ok(term),
            Sort::INT if sort == Sort::REAL => Ok(self.terms.int_to_real(term)),
            found => self
                .coerce_set(term, sort)
                .or_else(|| self.coerce_generic(term, sort))
                .ok_or_else(|| self.mismatch(&self.sort_name(sort), found, span)),
        }
    }

    pub(crate) fn all(&mut self, args: &[Argument], sort: Sort) -> Result<Parts> {
        let mut parts = Parts::new();
        for (term, span) in args {
            parts.push(self.coerce(*term, sort, span)?);
        }
        Ok(parts)
    }

    /// The arguments at one sort: that of the first that has its own, or `Real` if they are numbers and one is real.
    pub(crate) fn alike(&mut self, args: &[Argument]) -> Result<Parts> {
        let known = args.iter().find(|arg| !self.awaits_sort(arg.0));
        let first = self.terms.sort(known.unwrap_or(&args[0]).0);
        let is_real =
            first == Sort::INT && args.iter().any(|arg| self.terms.sort(arg.0) == Sort::REAL);
        self.all(args, if is_real { Sort::REAL } else { first })
    }

    pub(crate) fn require(
        &self,
        arg: &Argument,
        expected: &str,
        test: impl Fn(&SortKind) -> bool,
    ) -> Result<Sort> {
        let sort = self.terms.sort(arg.0);
        if test(self.terms.kind(sort)) {
            Ok(sort)
        } else {
            Err(self.mismatch(expected, sort, &arg.1))
        }
    }

    fn numbers(&mut self, args: &[Argument]) -> Result<Parts> {
        self.require(&args[0], "Int or Real", |kind| {
            matches!(kind, SortKind::Int | SortKind::Real)
        })?;
        self.alike(args)
    }

    fn check_arity(&self, found: usize, (least, most): (usize, usize), span: &Span) -> Result<()> {
        if (least..=most).contains(&found) {
            return Ok(());
        }
        let written = self.lexer.text[span.clone()]
            .trim_start_matches('(')
            .trim_start();
        let name = if written.starts_with(['_', '(']) || written.starts_with("as ") {
            "this operator"
        } else {
            written
                .split([' ', '\n', '\r', '\t', '(', ')'])
                .next()
                .unwrap_or("")
        };
        let expected = format!(
            "{}{least} argument{}",
            if most > least { "at least " } else { "" },
            if least == 1 { "" } else { "s" }
        );
        Err(ErrorKind::Arity {
            name: excerpt(name),
            expected,
            found,
        }
        .at(span))
    }

    pub(crate) fn apply(&mut self, head: &Head, args: &[Argument], span: &Span) -> Result<Term> {
        let arity = match head {
            Head::Builtin(builtin) => builtin.arity(),
            Head::Function(symbol) if self.terms.is_generic_operator(*symbol) => (1, usize::MAX),
            Head::Function(symbol) => [self.terms.signature(*symbol).domain.len(); 2].into(),
            Head::Definition(definition) => [definition.parameters.len(); 2].into(),
            Head::Weights(weights) if !weights.2.is_empty() => [weights.2.len(); 2].into(),
            Head::Cells(_) | Head::Map(_) | Head::Weights(_) | Head::Foreign(_) | Head::Bits(_) => {
                (1, usize::MAX)
            }
            Head::Generic(symbol) => [self.terms.signature(*symbol).domain.len(); 2].into(),
            Head::Update(_) | Head::TupleUpdate(_) => (2, 2),
            Head::Overloaded(_) | Head::Tuple => (0, usize::MAX),
            Head::Constant(_) | Head::Divisible(_) | Head::Is(_) | Head::TupleSelect(_) => (1, 1),
        };
        self.check_arity(args.len(), arity, span)?;
        Ok(match head {
            Head::Builtin(builtin) => self.builtin(*builtin, args, span)?,
            Head::Function(symbol) if self.terms.is_generic_operator(*symbol) => {
                self.apply_generic_operator(*symbol, args, span)?
            }
            Head::Function(symbol) => {
                let parts = args.iter().enumerate().map(|(place, (term, span))| {
                    self.coerce(*term, self.terms.signature(*symbol).domain[place], span)
                });
                let parts = parts.collect::<Result<Parts>>()?;
                if let Some(sorts) = self.reader.recursive_ranges.get(symbol).cloned() {
                    self.note_ranges(&sorts, span);
                }
                self.terms.apply(*symbol, &parts)
            }
            Head::Definition(definition) => {
                let pairs =
                    definition
                        .parameters
                        .iter()
                        .zip(args)
                        .map(|(&parameter, (term, span))| {
                            Ok((
                                parameter,
                                self.coerce(*term, self.terms.sort(parameter), span)?,
                            ))
                        });
                let mut pairs = pairs.collect::<Result<Vec<_>>>()?;
                self.note_ranges(&definition.finite_sorts, span);
                let mut body = definition.body;
                if let Some(general) = definition.for_predicates
                    && (pairs.iter()).any(|&(_, arg)| FiniteSorts::All.lacks_set(self.terms, arg))
                {
                    pairs.push((general.switch, Term::FALSE));
                    body = general.body;
                }
                let term = self.expand(body, &pairs, span)?;
                self.check_literal(term, span)?
            }
            Head::Overloaded(alternatives) => {
                match self.choose_overload(alternatives, args, span)? {
                    Meaning::Term(constant) => *constant,
                    function => self.apply(&Head::of(function), args, span)?,
                }
            }
            Head::Cells(array) => {
                self.access(false, &[&[(*array, span.clone())], args].concat())?
            }
            Head::Constant(sort) => {
                let (_, cell) = self
                    .terms
                    .collection(*sort)
                    .filter(|_| !self.terms.is_bag(*sort))
                    .ok_or_else(|| self.mismatch("an array sort", *sort, span))?;
                let cell = self.filler(cell, &args[0])?;
                self.note_array_operator(*sort, true);
                self.terms.constant(*sort, cell)
            }
            Head::Map(function) => self.map(function, args, span)?,
            Head::Divisible(divisor) => self
                .all(args, Sort::INT)
                .map(|parts| self.terms.divides(*divisor, parts[0]))?,
            Head::Is(constructors) => self.test(constructors, &args[0])?,
            Head::Weights(weights) => {
                let (formulas, number) = (self.all(args, Sort::BOOL)?, |term: Option<&Term>| {
                    term.and_then(|&term| self.terms.as_int(term)).cloned()
                });
                let weighted: Vec<(BigInt, Term)> = formulas
                    .iter()
                    .enumerate()
                    .map(|(place, &formula)| {
                        (number(weights.2.get(place)).unwrap_or(1.into()), formula)
                    })
                    .collect();
                let (least, most) = (number(weights.0.as_ref()), number(weights.1.as_ref()));
                let (reaches, exceeds) = (
                    least.map_or(Term::TRUE, |least| self.terms.at_least(&weighted, least)),
                    most.map_or(Term::FALSE, |most| self.terms.at_least(&weighted, most + 1)),
                );
                self.terms.ite(exceeds, Term::FALSE, reaches)
            }
            Head::Bits(operator) => self.apply_bits(&operator.0, &operator.1, args, span)?,
            Head::Generic(symbol) => self.apply_generic(*symbol, args, span)?,
            Head::Tuple => self.tuple(args, span)?,
            Head::TupleSelect(place) => {
                let selector = self.tuple_selector(*place, &args[0])?;
                self.terms.apply(selector, &[args[0].0])
            }
            Head::TupleUpdate(place) => {
                let selector = self.tuple_selector(*place, &args[0])?;
                self.update(&Head::Function(selector), args, span)?
            }
            Head::Update(selector) => self.update(selector, args, span)?,
            Head::Foreign(operator) => self.apply_foreign(&operator.0, &operator.1, args, span)?,
        })
    }

    fn apply_generic_operator(
        &mut self,
        generic: Symbol,
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        let parts: Parts = args.iter().map(|arg| arg.0).collect();
        let sorts: Vec<Sort> = parts.iter().map(|&part| self.terms.sort(part)).collect();
        let Some(instance) = self.terms.operator_for(generic, &sorts) else {
            let names: Vec<String> = sorts.iter().map(|&sort| self.sort_name(sort)).collect();
            let expected = format!("sorts that {} takes", self.terms.signature(generic).name);
            return Err(ErrorKind::Sort {
                expected,
                found: names.join(" and "),
            }
            .at(span));
        };
        Ok(self.terms.apply(instance, &parts))
    }

    /// The body of a definition at its arguments. That can be far larger than any text, so it obeys the limits.
    fn expand(&mut self, body: Term, arguments: &[(Term, Term)], span: &Span) -> Result<Term> {
        let (limits, mut steps) = (&self.reader.limits, 0u64);
        self.terms.instantiate_unless(body, arguments, |terms| {
            steps += 1;
            if steps.is_multiple_of(4096) {
                check_limits(limits, terms.size(), span)
            } else {
                Ok(())
            }
        })
    }

    /// The meaning that takes `args` as they are; or else one that takes them with integers for reals; or else the
    /// one of a datatype with parameters, or the built-in one.
    fn choose_overload<'m>(
        &self,
        alternatives: &'m [Meaning],
        args: &[Argument],
        span: &Span,
    ) -> Result<&'m Meaning> {
        let found: Vec<Sort> = args.iter().map(|arg| self.terms.sort(arg.0)).collect();
        let taking = |fits: fn(Sort, Sort) -> bool| {
            alternatives.iter().find(|meaning| {
                meaning.domain(self.terms).is_some_and(|domain| {
                    domain.len() == found.len()
                        && found
                            .iter()
                            .zip(domain)
                            .all(|(&found, wanted)| fits(found, wanted))
                })
            })
        };
        taking(|found, wanted| found == wanted)
            .or_else(|| {
                taking(|found, wanted| {
                    found == wanted || (found, wanted) == (Sort::INT, Sort::REAL)
                })
            })
            .or_else(|| alternatives.iter().find(|meaning| matches!(meaning, Meaning::Generic(symbol) if self.could_take(*symbol, args))))
.or_else(|| {
                alternatives
                    .iter()
                    .find(|meaning| matches!(meaning, Meaning::Builtin(_)))
            })
            .ok_or_else(|| {
                let domains = alternatives
                    .iter()
                    .filter_map(|meaning| meaning.domain(self.terms));
                let expected: Vec<String> = domains
                    .take(8)
                    .map(|domain| self.sort_list(&domain))
                    .collect();
                let expected = format!("arguments of the sorts {}", expected.join(" or "));
                ErrorKind::Sort {
                    expected,
                    found: self.sort_list(&found),
                }
                .at(span)
            })
    }

    pub(crate) fn map(&mut self, function: &Head, args: &[Argument], span: &Span) -> Result<Term> {
        let sort = self.require(&args[0], "an array", |kind| {
            matches!(kind, SortKind::Array(..) | SortKind::Set(_))
        })?;
        self.note_array_operator(sort, true);
        let (index, mut cells) = (self.terms.shape(args[0].0).0, Vec::new());
        let (variable, expected) = (
            self.terms.variable(index),
            format!("an array over {}", self.sort_name(index)),
        );
        for arg in args {
            self.require(
                arg,
                &expected,
                |kind| matches!(kind, SortKind::Array(other, _) | SortKind::Set(other) if *other == index),
            )?;
            cells.push((self.terms.select(arg.0, variable), arg.1.clone()));
        }
        let body = self.apply(function, &cells, span)?;
        Ok(
            if self.terms.is_set(sort) && self.terms.sort(body) == Sort::BOOL {
                self.terms.comprehension(variable, body)
            } else {
                self.terms.lambda(variable, body)
            },
        )
    }

    fn check_literal(&self, term: Term, span: &Span) -> Result<Term> {
        let factor = if self.terms.op(term) == Op::Mul {
            self.terms.args(term)[0]
        } else {
            term
        };
        match self.terms.literal_value(factor) {
            Some(number) if number.length() > Value::LONGEST_FACTOR => Err(LARGE_CONSTANT.at(span)),
            _ => Ok(term),
        }
    }

    pub(crate) fn chain(
        &mut self,
        parts: &[Term],
        relate: impl Fn(&mut potens_core::Terms, Term, Term) -> Term,
    ) -> Term {
        if let [a, b] = *parts {
            return relate(self.terms, a, b);
        }
        let links: Vec<Term> = parts
            .windows(2)
            .map(|pair| relate(self.terms, pair[0], pair[1]))
            .collect();
        self.terms.and(&links)
    }

    pub(crate) fn fold(
        &mut self,
        parts: &[Term],
        combine: fn(&mut potens_core::Terms, Term, Term) -> Term,
    ) -> Term {
        parts[1..]
            .iter()
            .fold(parts[0], |left, &right| combine(self.terms, left, right))
    }

    fn builtin(&mut self, builtin: Builtin, args: &[Argument], span: &Span) -> Result<Term> {
        use Builtin::*;
        Ok(match builtin {
            Not => self
                .all(args, Sort::BOOL)
                .map(|parts| self.terms.not(parts[0]))?,
            And => self
                .all(args, Sort::BOOL)
                .map(|parts| self.terms.and(&parts))?,
            Or => self
                .all(args, Sort::BOOL)
                .map(|parts| self.terms.or(&parts))?,
            Xor => self
                .all(args, Sort::BOOL)
                .map(|parts| self.fold(&parts, potens_core::Terms::ne))?,
            Implies => {
                let parts = self.all(args, Sort::BOOL)?;
                let cases: Parts = parts
                    .iter()
                    .enumerate()
                    .map(|(place, &part)| self.terms.signed(part, place + 1 == parts.len()))
                    .collect();
                self.terms.or(&cases)
            }
            Equal | Distinct
                if self.reader.has_backend
                    && *self.terms.kind(self.terms.sort(args[0].0)) == SortKind::Regex =>
            {
                self.apply_foreign(
                    if builtin == Equal { "=" } else { "distinct" },
                    &[],
                    args,
                    span,
                )?
            }
            Equal => self
                .alike(args)
                .map(|parts| self.chain(&parts, potens_core::Terms::eq))?,
            Distinct => {
                let parts = self.alike(args)?;
                if parts.iter().any(|&part| !self.terms.is_closed(part)) {
                    limit(
                        "the length of a distinct of bound terms",
                        parts.len(),
                        LONGEST_PAIRWISE,
                        span,
                    )?;
                }
                self.terms.distinct(&parts)
            }
            Ite => {
                let (condition, branches) = (
                    self.all(&args[..1], Sort::BOOL)?[0],
                    self.alike(&args[1..])?,
                );
                self.terms.ite(condition, branches[0], branches[1])
            }
            Select | Store => {
                return self.access(builtin == Store, args);
            }
            DefaultCell => {
                let sort = self.require(&args[0], "an array", |kind| {
                    matches!(kind, SortKind::Array(..) | SortKind::Set(_))
                })?;
                self.note_array_operator(sort, true);
                self.reader.has_default = true;
                let index = self.terms.default_index(self.terms.shape(args[0].0).0);
                self.terms.select(args[0].0, index)
            }
            Position => self.terms.position(args[0].0),
            Power => self
                .power(args)
                .and_then(|term| self.check_literal(term, span))?,
            Add | Subtract | Multiply | Divide | Div | Mod | Rem | Abs | Compare(..) | ToReal
            | ToInt | IsInt => self
                .arithmetic(builtin, args)
                .and_then(|term| self.check_literal(term, span))?,
            Higher(functional, holder) => self.functional(functional, holder, args, span)?,
            Bag(builtin) => self.bag_operator(builtin, args, span)?,
            _ => self
                .set_operator(builtin, args, span)
                .and_then(|term| self.check_size(self.terms.sort(term), span).map(|_| term))?,
        })
    }

    fn power(&mut self, args: &[Argument]) -> Result<Term> {
        const HIGHEST: usize = 1024;
        let base = self.numbers(&args[..1])?[0];
        let exponent = self
            .terms
            .as_number(args[1].0)
            .filter(|exponent| exponent.is_integer());
        let times = exponent.and_then(|exponent| usize::try_from(exponent.to_integer()).ok());
        let Some(times) = times.filter(|&times| times <= HIGHEST) else {
            let what = format!("a power whose exponent is not one of the numerals 0 to {HIGHEST}");
            return Err(ErrorKind::Unsupported(what).at(&args[1].1));
        };
        let mut factors = vec![base; times];
        factors.push(
            self.terms
                .number(self.terms.sort(base), BigInt::from(1).into()),
        );
        Ok(self.terms.mul(&factors))
    }

    fn arithmetic(&mut self, builtin: Builtin, args: &[Argument]) -> Result<Term> {
        use Builtin::*;
        let mut parts = match builtin {
            Div | Mod | Rem => self.all(args, Sort::INT)?,
            Divide | ToReal | ToInt | IsInt => self.all(args, Sort::REAL)?,
            _ => self.numbers(args)?,
        };
        Ok(match builtin {
            Add | Subtract => {
                let negated = if builtin == Add {
                    parts.len()
                } else {
                    usize::from(parts.len() > 1)
                };
                parts[negated..]
                    .iter_mut()
                    .for_each(|part| *part = self.terms.scale(-1, *part));
                self.terms.add(&parts)
            }
            Multiply => self.terms.mul(&parts),
            Divide | Div => self.fold(&parts, potens_core::Terms::div),
            Mod => self.terms.modulo(parts[0], parts[1]),
            // As in Z3, it has the sign of the divisor.
            Rem => {
                let remainder = self.terms.modulo(parts[0], parts[1]);
                let negated = self.terms.scale(-1, remainder);
                let zero = self.terms.int(0);
                let is_natural = self.terms.le(zero, parts[1]);
                self.terms.ite(is_natural, remainder, negated)
            }
            Abs => {
                let (negated, zero) = (
                    self.terms.scale(-1, parts[0]),
                    self.terms.scale(0, parts[0]),
                );
                let is_natural = self.terms.le(zero, parts[0]);
                self.terms.ite(is_natural, parts[0], negated)
            }
            Compare(is_strict, descends) => self.chain(&parts, |terms, a, b| {
                let (a, b) = if descends { (b, a) } else { (a, b) };
                if is_strict {
                    terms.lt(a, b)
                } else {
                    terms.le(a, b)
                }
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
}
