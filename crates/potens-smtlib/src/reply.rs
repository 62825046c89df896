//! Reading the values that a back end prints.

use potens_core::{BigInt, BigRational, Sort, SortKind, Value};
use rustc_hash::FxHashMap;

use crate::foreign::string_value;
use crate::lexer::{Lexer, Token};
use potens_core::Printer;
use potens_core::print::float;

const DEEPEST: usize = 1000;
const LONGEST_STRING: usize = 1 << 24;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reply<'a> {
    Word(&'a str),
    Text(&'a str),
    List(Vec<Reply<'a>>),
}

impl<'a> Reply<'a> {
    /// The text of a string. Z3 may write one as a concatenation, with repeated parts.
    fn characters(&self) -> Option<String> {
        match (self, self.items()) {
            (Reply::Text(text), _) => Some(text.to_string()),
            (_, [Reply::Word("str.++"), parts @ ..]) => {
                parts.iter().map(Reply::characters).collect()
            }
            (_, [Reply::Word("str.power"), part, Reply::Word(times)]) => {
                let (part, times) = (part.characters()?, times.parse::<usize>().ok()?);
                (part.len().checked_mul(times)? <= LONGEST_STRING).then(|| part.repeat(times))
            }
            _ => None,
        }
    }

    pub(crate) fn parse(text: &'a str) -> Option<Reply<'a>> {
        let (mut lexer, mut lists) = (Lexer::new(text, 0), Vec::<Vec<Reply>>::new());
        while lists.len() < DEEPEST {
            let done = match lexer.next().ok()? {
                Token::Open => {
                    lists.push(Vec::new());
                    continue;
                }
                Token::Close => Reply::List(lists.pop()?),
                Token::Word(word) | Token::Quoted(word) => Reply::Word(word),
                Token::Text(text) => Reply::Text(text),
                Token::End => break,
            };
            match lists.last_mut() {
                Some(list) => list.push(done),
                None => return Some(done),
            }
        }
        None
    }

    pub(crate) fn items(&self) -> &[Reply<'a>] {
        if let Reply::List(items) = self {
            items
        } else {
            &[]
        }
    }

    /// Without `let`.
    pub(crate) fn plain(&self) -> Reply<'a> {
        self.expanded(&[])
    }

    /// Without an `as` around it.
    fn bare(&self) -> &Reply<'a> {
        if let [Reply::Word("as"), inner, _] = self.items() {
            inner
        } else {
            self
        }
    }

    fn bits(&self) -> Option<BigInt> {
        match (self, self.items()) {
            (_, [Reply::Word("_"), Reply::Word(word), _]) => word.strip_prefix("bv")?.parse().ok(),
            (Reply::Word(word), _) => BigInt::parse_bytes(
                word.get(2..)?.as_bytes(),
                if word.starts_with("#x") { 16 } else { 2 },
            ),
            _ => None,
        }
    }

    fn expanded(&self, bound: &[(Reply<'a>, Reply<'a>)]) -> Reply<'a> {
        match self.items() {
            [] => bound
                .iter()
                .rev()
                .find(|binding| binding.0 == *self)
                .map_or(self, |binding| &binding.1)
                .clone(),
            [Reply::Word("let"), bindings, body] => {
                let new = bindings.items().iter().filter_map(|binding| {
                    Some((
                        binding.items().first()?.clone(),
                        binding.items().get(1)?.expanded(bound),
                    ))
                });
                body.expanded(&bound.iter().cloned().chain(new).collect::<Vec<_>>())
            }
            items => Reply::List(items.iter().map(|item| item.expanded(bound)).collect()),
        }
    }

    fn number(&self) -> Option<BigRational> {
        match (self, self.items()) {
            (Reply::Word(word), _) => {
                let (whole, fraction) = word.split_once('.').unwrap_or((word, ""));
                word.parse().ok().or_else(|| {
                    Some(BigRational::new(
                        [whole, fraction].concat().parse().ok()?,
                        BigInt::from(10).pow(fraction.len() as u32),
                    ))
                })
            }
            (_, [Reply::Word("-"), inner]) => inner.number().map(|number| -number),
            (_, [Reply::Word("/"), above, below]) => Some(
                above.number()?
                    / below
                        .number()
                        .filter(|number| *number.numer() != BigInt::ZERO)?,
            ),
            _ => None,
        }
    }
}

impl std::fmt::Display for Reply<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Reply::Word(text) | Reply::Text(text) => f.write_str(text),
            Reply::List(items) => write!(
                f,
                "({})",
                items
                    .iter()
                    .map(Reply::to_string)
                    .collect::<Vec<_>>()
                    .join(" ")
            ),
        }
    }
}

/// Turns replies into values. A back end has names of its own for the values of an uninterpreted sort.
pub(crate) struct Values<'a> {
    pub(crate) printer: &'a Printer<'a>,
    /// The positions of the values met.
    pub(crate) known: FxHashMap<(Sort, Reply<'a>), BigInt>,
    /// For each sort, the position to try next for a new value.
    pub(crate) next: FxHashMap<Sort, BigInt>,
}

impl<'a> Values<'a> {
    /// Notes that `reply` is the value at `position` of `sort`.
    pub(crate) fn learn(&mut self, sort: Sort, reply: &Reply<'a>, position: BigInt) {
        self.known
            .insert((sort, reply.plain().bare().clone()), position);
    }

    /// The elements of a sequence.
    fn elements(&mut self, sort: Sort, sequence: &Reply<'a>) -> Option<Vec<Value>> {
        let (mut elements, mut open) = (Vec::new(), vec![sequence]);
        while let Some(part) = open.pop() {
            match (part.bare(), part.items()) {
                (Reply::Word("seq.empty"), _) => {}
                (_, [Reply::Word("seq.unit"), element]) => elements.push(self.read(sort, element)?),
                (_, [Reply::Word("seq.++" | "str.++"), parts @ ..]) => {
                    open.extend(parts.iter().rev())
                }
                _ => return None,
            }
        }
        Some(elements)
    }

    pub(crate) fn read(&mut self, sort: Sort, reply: &Reply<'a>) -> Option<Value> {
        let (terms, whole) = (self.printer.terms, reply.plain());
        let reply = whole.bare().clone();
        Some(match (terms.kind(sort), &reply, reply.items()) {
            (SortKind::Bool, Reply::Word(word), _) => Value::Bool(word.parse().ok()?),
            (SortKind::Int, ..) => {
                Value::Int(reply.number().filter(BigRational::is_integer)?.to_integer())
            }
            (SortKind::Real, ..) => reply.number()?.into(),
            (SortKind::BitVec(_), ..) => Value::Element(reply.bits()?),
            (SortKind::Float(format), _, [Reply::Word("_"), Reply::Word(name), _, _]) => {
                Value::Element(float::special(*format, name)?)
            }
            (SortKind::Float(format), _, [Reply::Word("fp"), sign, exponent, fraction]) => {
                Value::Element(float::from_bits(
                    *format,
                    [&sign.bits()?, &exponent.bits()?, &fraction.bits()?],
                ))
            }
            (SortKind::RoundingMode, Reply::Word(name), _) => {
                Value::Element(float::rounding_mode(name)?)
            }
            (SortKind::Regex | SortKind::Opaque { .. }, ..) => {
                Value::Text(whole.to_string().into())
            }
            (SortKind::Sequence(element), ..) => {
                Value::Data(0, self.elements(*element, &reply)?.into())
            }
            (SortKind::String, ..) => string_value(&reply.characters()?),
            (SortKind::Enumeration(..), ..) => {
                Value::Element(self.known.get(&(sort, reply.clone()))?.clone())
            }
            (SortKind::Declared(_), ..) if self.known.contains_key(&(sort, reply.clone())) => {
                Value::Element(self.known[&(sort, reply.clone())].clone())
            }
            (SortKind::Declared(_), ..) => {
                let next = self.next.entry(sort).or_default();
                while self
                    .known
                    .iter()
                    .any(|entry| entry.0.0 == sort && entry.1 == next)
                {
                    *next += 1;
                }
                self.known.insert((sort, reply.clone()), next.clone());
                Value::Element(next.clone())
            }
            (SortKind::Datatype(_), head @ Reply::Word(_), fields)
            | (SortKind::Datatype(_), _, [head, fields @ ..]) => {
                let is_head = |symbol| {
                    *head.bare() == Reply::Word(self.printer.symbol(symbol).trim_matches('|'))
                };
                let (which, constructor) = terms
                    .constructors(sort)
                    .iter()
                    .enumerate()
                    .find(|entry| is_head(entry.1.symbol))?;
                let sorts = Some(&terms.signature(constructor.symbol).domain)
                    .filter(|sorts| sorts.len() == fields.len())?;
                Value::Data(
                    which,
                    sorts
                        .iter()
                        .zip(fields)
                        .map(|(&sort, field)| self.read(sort, field))
                        .collect::<Option<_>>()?,
                )
            }
            _ => return None,
        })
    }
}
