//! Reading literals, names and the heads of applications.

use potens_core::{BigInt, BigRational, Sort, SortKind, Term, Value};

use crate::bits;
use crate::error::{Error, ErrorKind, Result, Span, excerpt, limit, unknown};
use crate::foreign;
use crate::lexer::Token;
use crate::names::Meaning;
use crate::reader::Parser;
use crate::term::Head;

const MOST_DIGITS: usize = 100_000;

fn digits(text: &str, radix: u32) -> Option<BigInt> {
    let is_valid = !text.is_empty() && text.chars().all(|digit| digit.is_digit(radix));
    is_valid.then(|| {
        u64::from_str_radix(text, radix)
            .map(BigInt::from)
            .ok()
            .or_else(|| BigInt::parse_bytes(text.as_bytes(), radix))
    })?
}

impl Parser<'_> {
    pub(crate) fn unknown_symbol(&self, name: &str, span: &Span) -> Error {
        let is_known_elsewhere = [
            "set.", "rel.", "bag.", "seq.", "re.", "fp.", "table.", "tuple", "str.",
        ]
        .iter()
        .any(|family| name.starts_with(family));
        let kind = match unknown("symbol", name, self.reader.names.all()) {
            ErrorKind::Unknown {
                suggestion: None, ..
            } if is_known_elsewhere => {
                ErrorKind::Unsupported(format!("the operator {}", excerpt(name)))
            }
            _ if matches!(
                name,
                "set.map"
                    | "set.fold"
                    | "sin"
                    | "cos"
                    | "tan"
                    | "arcsin"
                    | "arccos"
                    | "arctan"
                    | "exp"
                    | "sqrt"
            ) =>
            {
                ErrorKind::Unsupported(format!("the operator {name}"))
            }
            kind => kind,
        };
        kind.at(span)
    }

    fn number(&mut self, word: &str) -> Result<Option<Term>> {
        if let Ok(small) = word.parse::<i64>() {
            return Ok(Some(self.terms.int(small)));
        }
        if let Some(bits) = word.strip_prefix('#') {
            let (bits, width) = bits
                .strip_prefix('b')
                .map_or((bits.strip_prefix('x').unwrap_or(""), 4), |bits| (bits, 1));
            let sort = self.bitvec((bits.len() * width).max(1), &self.lexer.span())?;
            return Ok(digits(bits, 1 << width)
                .map(|value| self.terms.literal(sort, Value::Element(value))));
        }
        let (unsigned, sign) = word
            .strip_prefix('-')
            .map_or((word, 1), |unsigned| (unsigned, -1));
        limit(
            "the length of a numeral",
            unsigned.len(),
            MOST_DIGITS,
            &self.lexer.span(),
        )?;
        Ok(match unsigned.split_once('.') {
            None => digits(unsigned, 10)
                .map(|value| self.terms.int(if sign < 0 { -value } else { value })),
            Some(("", _)) => None,
            Some((whole, fraction)) => digits(&[whole, fraction].concat(), 10).map(|value| {
                self.terms.real(BigRational::new(
                    value * sign,
                    BigInt::from(10).pow(fraction.len() as u32),
                ))
            }),
        })
    }

    /// A term that is one token. If `wants_function`, a function of one argument stands for its `lambda`.
    #[inline]
    pub(crate) fn leaf(&mut self, token: Token, function_arity: usize) -> Result<Term> {
        let name = match token {
            Token::Word(word)
                if matches!(
                    word.as_bytes(),
                    [b'0'..=b'9' | b'#', ..] | [b'-', b'0'..=b'9', ..]
                ) && (!word.starts_with('-') || self.reader.names.get(word).is_none()) =>
            {
                let number = self
                    .number(word)?
                    .ok_or_else(|| self.lexer.unexpected("a number"))?;
                if self.reader.has_real_numerals && self.terms.sort(number) == Sort::INT {
                    return Ok(self.terms.int_to_real(number));
                }
                return Ok(number);
            }
            Token::Word(name) | Token::Quoted(name) => name,
            Token::Text(text) => {
                self.lexer.legible(&self.lexer.text[self.lexer.span()])?;
                let sort = self.terms.make_sort(SortKind::String);
                return Ok(self.terms.literal(sort, foreign::string_value(text)));
            }
            _ => return Err(self.lexer.unexpected("a term")),
        };
        match self.reader.names.get(name) {
            Some(Meaning::Term(term)) => return Ok(*term),
            Some(meaning) if meaning.as_term().is_some() => {
                return self.apply(&Head::of(meaning), &[], &self.lexer.span());
            }
            Some(_) => {}
            None if matches!(name, "tuple" | "tuple.unit") => {
                return self.tuple(&[], &self.lexer.span());
            }
            None if bits::is_operator(name) => {}
            None => return self.foreign_constant(name, &[], &self.lexer.span()),
        }
        let (head, span) = (self.head(name)?, self.lexer.span());
        if function_arity > 0 {
            self.as_array(&head, function_arity, &span)
        } else {
            self.apply(&head, &[], &span)
        }
    }

    /// The function `head` of so many arguments, as an array.
    fn as_array(&mut self, head: &Head, arity: usize, span: &Span) -> Result<Term> {
        let domain = match head {
            Head::Cells(array) => return Ok(*array),
            Head::Function(symbol) => Some(self.terms.signature(*symbol).domain.to_vec()),
            Head::Definition(definition) => Some(
                definition
                    .parameters
                    .iter()
                    .map(|&own| self.terms.sort(own))
                    .collect(),
            ),
            Head::Overloaded(alternatives) => alternatives
                .iter()
                .filter_map(|meaning| meaning.domain(self.terms))
                .find(|domain| domain.len() == arity),
            _ => None,
        };
        let mut domain = domain.unwrap_or_default();
        domain.resize(arity, Sort::BOOL);
        let args: Vec<(Term, Span)> = domain
            .into_iter()
            .map(|sort| (self.terms.variable(sort), span.clone()))
            .collect();
        let body = self.apply(head, &args, span)?;
        Ok(args
            .iter()
            .rfold(body, |body, arg| self.terms.lambda(arg.0, body)))
    }

    /// The head that is the last token.
    #[inline]
    pub(crate) fn head(&mut self, name: &str) -> Result<Head> {
        Ok(match self.reader.names.get(name) {
            Some(meaning) if meaning.as_term().is_some() => {
                let term = self.leaf(Token::Quoted(name), 0)?;
                if !matches!(self.terms.kind(self.terms.sort(term)), SortKind::Array(..)) {
                    return Err(self.lexer.unexpected("an operator"));
                }
                Head::Cells(term)
            }
            Some(meaning) => Head::of(meaning),
            None => match name
                .strip_prefix("is-")
                .and_then(|constructor| self.tester(constructor))
            {
                Some(tester) => tester,
                None => self.undeclared_head(name, Vec::new())?,
            },
        })
    }

    fn undeclared_head(&self, name: &str, indices: Vec<usize>) -> Result<Head> {
        match (name, &indices[..]) {
            ("tuple", []) => return Ok(Head::Tuple),
            ("tuple.select", &[place]) => return Ok(Head::TupleSelect(place)),
            ("tuple.update", &[place]) => return Ok(Head::TupleUpdate(place)),
            _ if bits::is_operator(name) => {
                return Ok(Head::Bits(Box::new((name.into(), indices))));
            }
            _ => {}
        }
        // With literals for its arguments, `fp` is a literal.
        if foreign::is_operator(name) && name != "fp" {
            self.need_backend(|| format!("the operator {name}"), &self.lexer.span())?;
        } else if !foreign::is_operator(name) && self.reader.probe.is_none() {
            return Err(self.unknown_symbol(name, &self.lexer.span()));
        }
        Ok(Head::Foreign(Box::new((name.into(), indices))))
    }

    /// A function, as `f` or as `(f (sorts) sort)`.
    fn function(&mut self) -> Result<Head> {
        let (is_list, name) = (self.lexer.eat(Token::Open), self.lexer.symbol()?);
        let head = self.head(name)?;
        if is_list {
            self.lexer.rest_of_list().and_then(|_| self.lexer.close())?;
        }
        Ok(head)
    }

    fn integer(&mut self) -> Result<Term> {
        let number = if let Token::Word(word) = self.lexer.next()? {
            self.number(word)?
        } else {
            None
        };
        number
            .filter(|&number| self.terms.sort(number) == Sort::INT)
            .ok_or_else(|| self.lexer.unexpected("a numeral"))
    }

    /// A head in parentheses, the first of which has been read.
    pub(crate) fn compound_head(&mut self) -> Result<Head> {
        let head = match self.lexer.next()? {
            Token::Word("as") => match self.lexer.symbol()? {
                "const" => Head::Constant(self.sort()?),
                name => {
                    let (head, sort) = (self.head(name)?, self.sort()?);
                    self.constructor_of(name, sort)
                        .map_or(head, |constructor| Head::of(&constructor))
                }
            },
            Token::Word("_") => self.indexed_head()?,
            _ => return Err(self.lexer.unexpected("_ or as")),
        };
        self.lexer.close().map(|()| head)
    }

    fn indexed_head(&mut self) -> Result<Head> {
        Ok(match self.lexer.symbol()? {
            "map" => Head::Map(Box::new(self.function()?)),
            "divisible" => match self.integer()? {
                divisor if self.terms.as_int(divisor) > Some(&BigInt::ZERO) => {
                    Head::Divisible(divisor)
                }
                _ => return Err(self.lexer.unexpected("a positive numeral")),
            },
            "is" => {
                // Z3 writes the sorts after the name.
                let (is_list, name) = (self.lexer.eat(Token::Open), self.lexer.symbol()?);
                let tester = self
                    .tester(name)
                    .ok_or_else(|| self.lexer.unexpected("a constructor"))?;
                if is_list {
                    self.lexer.rest_of_list().and_then(|_| self.lexer.close())?;
                }
                tester
            }
            "update" | "update-field" => Head::Update(Box::new(self.function()?)),
            name @ ("at-least" | "at-most" | "pbge" | "pble" | "pbeq") => {
                let (bound, mut weights) = (self.integer()?, Vec::new());
                while !self.lexer.clone().eat(Token::Close) {
                    weights.push(self.integer()?);
                }
                let (least, most) = (
                    !matches!(name, "at-most" | "pble"),
                    !matches!(name, "at-least" | "pbge"),
                );
                Head::Weights(Box::new((
                    least.then_some(bound),
                    most.then_some(bound),
                    weights,
                )))
            }
            name => {
                if !matches!(name, "tuple.select" | "tuple.update") {
                    self.undeclared_head(name, Vec::new())?;
                }
                let mut indices = Vec::new();
                while !self.lexer.clone().eat(Token::Close) {
                    indices.push(self.lexer.small_numeral()?);
                }
                self.undeclared_head(name, indices)?
            }
        })
    }

    /// The rest of `(_ bv5 8)` or `(_ as-array f)`.
    pub(crate) fn indexed_leaf(&mut self) -> Result<Term> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        limit("the length of a numeral", name.len(), MOST_DIGITS, &span)?;
        let term = match name.strip_prefix("bv").and_then(|value| digits(value, 10)) {
            Some(value) => {
                let width = self.lexer.small_numeral()?;
                let sort = self.bitvec(width, &self.lexer.span())?;
                self.terms
                    .literal(sort, Value::Element(value % (BigInt::from(1) << width)))
            }
            None if name == "as-array" => self
                .function()
                .and_then(|head| self.as_array(&head, 1, &span))?,
            None => {
                let mut indices = Vec::new();
                while !self.lexer.clone().eat(Token::Close) {
                    let unsupported = |_| {
                        ErrorKind::Unsupported(format!("the operator {}", excerpt(name))).at(&span)
                    };
                    indices.push(self.lexer.small_numeral().map_err(unsupported)?);
                }
                self.foreign_constant(name, &indices, &span)?
            }
        };
        self.lexer.close().map(|()| term)
    }

    /// The rest of `(as name sort)`.
    pub(crate) fn qualified_leaf(&mut self) -> Result<Term> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        let sort = self.sort()?;
        let position = name
            .strip_prefix('@')
            .and_then(|rest| rest.rsplit('_').next())
            .filter(|number| number.len() <= MOST_DIGITS)
            .and_then(|number| digits(number, 10));
        let term = match (name, position) {
            _ if self.reader.names.get(name).is_some() => {
                let term = match self.constructor_of(name, sort) {
                    Some(constructor) => self.apply(&Head::of(&constructor), &[], &span)?,
                    None => self.leaf(Token::Quoted(name), 0)?,
                };
                self.coerce(term, sort, &span)?
            }
            ("set.empty" | "emptyset", _) => self.set_constant(false, sort, &span)?,
            ("bag.empty", _) if self.terms.is_bag(sort) => self.terms.empty_bag(sort),
            ("bag.empty", _) => return Err(self.mismatch("a bag sort", sort, &span)),
            ("set.universe" | "univset", _) => self.set_constant(true, sort, &span)?,
            (_, Some(position)) if matches!(self.terms.kind(sort), SortKind::Declared(_)) => {
                self.terms.literal(sort, Value::Element(position))
            }
            _ => self.qualified_foreign_constant(name, sort, &span)?,
        };
        self.lexer.close().map(|()| term)
    }
}
