//! Reading a proof, a line at a time.
//!
//! This is a stored format: see `docs/proofs.md` before changing it.

mod names;
pub(crate) mod operators;
mod words;

use potens_core::{
    BigInt, BigRational, Model, Op, Sort, SortKind, Symbol, Term, TermMap, Terms, Value,
};

use crate::ProofError;
use crate::context::Context;
use crate::rules::{Rule, Step, exponent};
pub use names::{Names, quoted};
pub use operators::{BIT_OPERATORS, OPERATORS};
use words::Words;

pub(crate) const VERSION: u64 = 2;
const MAGIC: &str = "potens-proof";

const MOST_BYTES: usize = 256 << 20;
const MOST_TERMS: usize = 50_000_000;
const MOST_SORT_PARTS: usize = 200_000;
const DEEPEST_SORT: usize = 64;
const DEEPEST_BINDER: usize = 2000;
const WIDEST: u32 = 1 << 20;

/// Why a line cannot be read.
enum Failure {
    Malformed(&'static str),
    Other(ProofError),
}

impl From<&'static str> for Failure {
    fn from(reason: &'static str) -> Failure {
        Failure::Malformed(reason)
    }
}

fn within(is_within: bool, limit: &'static str) -> Result<(), Failure> {
    is_within
        .then_some(())
        .ok_or(Failure::Other(ProofError::TooLarge(limit)))
}

/// The first line of a proof for the check with this number.
pub fn header(check: usize) -> String {
    format!("{MAGIC} {VERSION} check {check}\n")
}

/// Whether `text` starts as a proof does.
pub fn is_proof(text: &str) -> bool {
    text.trim_start().starts_with(MAGIC)
}

/// What the first line of a proof says.
pub(crate) struct Header {
    pub(crate) version: u64,
    pub(crate) check: usize,
}

impl Header {
    pub(crate) fn read(proof: &str) -> Result<Header, ProofError> {
        let mut words = proof.split_ascii_whitespace();
        let version = (words.next() == Some(MAGIC)).then(|| words.next()?.parse().ok());
        let version = version.flatten().ok_or(ProofError::NoHeader)?;
        if !(1..=VERSION).contains(&version) {
            return Err(ProofError::Version(version));
        }
        let check = (words.next() == Some("check")).then(|| words.next()?.parse().ok());
        let check = check.flatten().ok_or(ProofError::NoHeader)?;
        Ok(Header { version, check })
    }
}

/// Which check of its script `proof` is for, from 1.
pub fn check_number(proof: &str) -> Result<usize, ProofError> {
    Header::read(proof).map(|header| header.check)
}

pub(crate) struct Reader<'a> {
    lines: std::str::Lines<'a>,
    line: usize,
    names: Names,
    /// Each with how deeply it nests.
    sorts: Vec<(Sort, usize)>,
    symbols: Vec<Symbol>,
    terms: Vec<Term>,
    /// For each term with a free variable, how deeply binders nest in it.
    binders: TermMap<usize>,
    steps: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(
        terms: &Terms,
        formulas: &[Term],
        proof: &'a str,
    ) -> Result<Self, ProofError> {
        if proof.len() > MOST_BYTES {
            return Err(ProofError::TooLarge("256 MB"));
        }
        let body = proof
            .trim_end()
            .strip_suffix("end")
            .map(|own| own.trim_end_matches([' ', '\t']));
        let mut lines = body
            .filter(|own| own.ends_with('\n'))
            .ok_or(ProofError::Truncated)?
            .lines();
        let header = lines.position(|line| !line.trim().is_empty()).unwrap_or(0);
        Ok(Reader {
            lines,
            line: header + 1,
            names: Names::new(terms, formulas),
            sorts: Vec::new(),
            symbols: Vec::new(),
            terms: Vec::new(),
            binders: TermMap::default(),
            steps: 0,
        })
    }

    /// The number of the line that was read last.
    pub(crate) fn line(&self) -> usize {
        self.line
    }

    /// Reads on to the next step, and gives it. `None` at the end.
    pub(crate) fn next_step(
        &mut self,
        terms: &mut Terms,
        context: &mut Context,
    ) -> Result<Option<Step>, ProofError> {
        while let Some(line) = self.lines.next() {
            self.line += 1;
            match self.read_line(terms, context, &mut Words::new(line)) {
                Ok(None) => {}
                Ok(step) => return Ok(step),
                Err(Failure::Other(error)) => return Err(error),
                Err(Failure::Malformed(reason)) => {
                    let (line, reason) = (self.line, reason.into());
                    return Err(ProofError::Malformed { line, reason });
                }
            }
        }
        Ok(None)
    }

    fn read_line(
        &mut self,
        terms: &mut Terms,
        context: &mut Context,
        words: &mut Words,
    ) -> Result<Option<Step>, Failure> {
        within(terms.size() <= MOST_TERMS, "50,000,000 terms")?;
        let Some(name) = words.next() else {
            return Ok(None);
        };
        let is_next = |letter: char, count: usize| words::numbered(name, letter) == Some(count);
        let mut step = None;
        if is_next('t', self.terms.len()) {
            let term = self.read_term(terms, context, words)?;
            self.terms.push(term);
        } else if is_next('c', self.steps) {
            step = Some(self.read_step(terms, words)?);
            self.steps += 1;
        } else if is_next('f', self.symbols.len()) {
            let symbol = self.read_symbol(terms, words)?;
            self.symbols.push(symbol);
        } else if is_next('s', self.sorts.len()) {
            let (sort, depth) = self.read_sort(terms, words)?;
            within(depth <= DEEPEST_SORT, "64 sorts inside one another")?;
            within(self.sorts.len() < MOST_SORT_PARTS, "200,000 sorts")?;
            self.sorts.push((sort, depth));
        } else {
            return Err(
                "it does not start with the next number of a sort, symbol, term or step".into(),
            );
        }
        words
            .next()
            .map_or(Ok(step), |_| Err("it has too many words".into()))
    }

    fn sort(&self, words: &mut Words) -> Result<(Sort, usize), &'static str> {
        words.earlier('s', &self.sorts)
    }

    fn read_sort(&self, terms: &mut Terms, words: &mut Words) -> Result<(Sort, usize), Failure> {
        let (kind, depth) = match words.word()? {
            "Bool" => (SortKind::Bool, 0),
            "Int" => (SortKind::Int, 0),
            "Real" => (SortKind::Real, 0),
            "BitVec" => match words.number()? {
                width @ 1..=WIDEST => (SortKind::BitVec(width), 0),
                _ => return Err("a bit-vector has from 1 to 1,048,576 bits".into()),
            },
            "Array" => {
                let (index, cell) = (self.sort(words)?, self.sort(words)?);
                (SortKind::Array(index.0, cell.0), index.1 + cell.1)
            }
            "Set" => self
                .sort(words)
                .map(|(sort, depth)| (SortKind::Set(sort), depth))?,
            "Bag" => self
                .sort(words)
                .map(|(sort, depth)| (SortKind::Bag(sort), depth))?,
            "sort" => {
                let (name, place) = (words.word()?, words.number()?);
                let sort = self.names.sort(name, place);
                return Ok((sort.ok_or_else(|| unknown("sort", name))?, 1));
            }
            _ => return Err("there is no such kind of sort".into()),
        };
        Ok((terms.make_sort(kind), depth + 1))
    }

    fn read_symbol(&self, terms: &Terms, words: &mut Words) -> Result<Symbol, Failure> {
        let kind = words.word()?;
        if kind == "symbol" {
            let (name, place) = (words.word()?, words.number()?);
            return self
                .names
                .symbol(name, place)
                .ok_or_else(|| unknown("symbol", name));
        }
        let constructors = terms.constructors(self.sort(words)?.0);
        let constructor = constructors
            .get(words.number::<usize>()?)
            .ok_or("there is no such constructor")?;
        Ok(match kind {
            "constructor" => constructor.symbol,
            "tester" => constructor.tester,
            "selector" => *constructor
                .selectors
                .get(words.number::<usize>()?)
                .ok_or("there is no such field")?,
            _ => return Err("there is no such kind of symbol".into()),
        })
    }

    /// The term that `word` refers to or spells.
    fn term(&self, terms: &mut Terms, word: &str) -> Result<Term, &'static str> {
        let name = word.strip_prefix('-');
        let Some(number) = words::numbered(name.unwrap_or(word), 't') else {
            return match word {
                "true" | "false" => Ok(Term::from(word == "true")),
                _ => Ok(terms.int(words::integer(word)?)),
            };
        };
        let term = *self
            .terms
            .get(number)
            .ok_or("it uses a term before that is defined")?;
        match name {
            None => Ok(term),
            Some(_) if terms.sort(term) == Sort::BOOL => Ok(terms.not(term)),
            Some(_) => Err("it negates a term that is no formula"),
        }
    }

    fn read_term(
        &mut self,
        terms: &mut Terms,
        context: &mut Context,
        words: &mut Words,
    ) -> Result<Term, Failure> {
        let name = words.word()?;
        let (op, sort) = match name {
            "real" => {
                let (above, below) = (
                    words::integer(words.word()?)?,
                    words::integer(words.word()?)?,
                );
                let number = (below > BigInt::ZERO).then(|| BigRational::new(above, below));
                return Ok(terms.real(number.ok_or("a denominator is not positive")?));
            }
            "element" => {
                return Ok(element(
                    terms,
                    self.sort(words)?.0,
                    words::integer(words.word()?)?,
                )?);
            }
            "parameter" => return Ok(context.parameter(terms, self.sort(words)?.0)),
            "variable" => {
                let sort = Some(self.sort(words)?.0).filter(|&sort| sort != Sort::BOOL);
                return Ok(terms.variable(sort.ok_or("no variable is a formula")?));
            }
            "witness" => {
                let quantifier = self.term(terms, words.word()?)?;
                let fits = terms.op(quantifier) == Op::Forall && terms.is_closed(quantifier);
                return Ok(fits
                    .then(|| context.witness(terms, quantifier))
                    .ok_or("a witness needs a closed forall")?);
            }
            "exponent" => {
                let (prime, number) = (
                    self.term(terms, words.word()?)?,
                    self.term(terms, words.word()?)?,
                );
                let fits = [prime, number]
                    .iter()
                    .all(|&own| terms.sort(own) == Sort::INT);
                return Ok(fits
                    .then(|| exponent(terms, prime, number))
                    .ok_or(operators::MISFIT)?);
            }
            "apply" => (Op::Apply(words.earlier('f', &self.symbols)?), None),
            "extract" => (
                Op::Bits(potens_core::BitOp::Extract(words.number()?)),
                Some(self.sort(words)?.0),
            ),
            _ => {
                let (op, has_sort) = operators::named(name).ok_or("there is no such operator")?;
                (
                    op,
                    has_sort
                        .then(|| self.sort(words))
                        .transpose()?
                        .map(|own| own.0),
                )
            }
        };
        let args: Vec<Term> = words
            .map(|word| self.term(terms, word))
            .collect::<Result<_, _>>()?;
        let inside = args
            .iter()
            .filter_map(|arg| self.binders.get(arg))
            .max()
            .copied()
            .unwrap_or(0);
        let depth = inside + usize::from(matches!(op, Op::Forall | Op::Lambda));
        within(depth <= DEEPEST_BINDER, "2,000 binders inside one another")?;
        let term = operators::build(terms, op, sort, &args)?;
        if depth > 0 && !terms.is_closed(term) {
            self.binders.insert(term, depth);
            if terms.sort(term) == Sort::BOOL {
                self.binders.insert(terms.not(term), depth);
            }
        }
        Ok(term)
    }

    fn read_step(&self, terms: &mut Terms, words: &mut Words) -> Result<Step, &'static str> {
        let rule = match words.word()? {
            "hole" => Rule::Hole(words.word()?.into()),
            "theory" => Rule::Theory {
                theory: words.word()?.into(),
                rule: words.word()?.into(),
            },
            name => Rule::ALL
                .iter()
                .find(|own| own.name() == name)
                .ok_or("there is no such rule")?
                .clone(),
        };
        let missing = "a step has a clause and premises, each in parentheses";
        let clause = words.group(|word| self.term(terms, word))?.ok_or(missing)?;
        if !clause
            .iter()
            .all(|&own| terms.sort(own) == Sort::BOOL && terms.is_closed(own))
        {
            return Err("a literal is not a closed formula");
        }
        let earlier = |word: &str| words::numbered(word, 'c').filter(|&number| number < self.steps);
        let premises =
            words.group(|word| earlier(word).ok_or("a premise is not an earlier step"))?;
        let (premises, mut args) = (premises.ok_or(missing)?, Vec::new());
        while let Some(group) = words.group(|word| self.term(terms, word))? {
            args.push(group);
        }
        Ok(Step {
            rule,
            clause,
            premises,
            args,
        })
    }
}

fn unknown(kind: &str, name: &str) -> Failure {
    let start: String = name.chars().take(80).collect();
    Failure::Other(ProofError::UnknownName(format!("{kind} {start}")))
}

/// The value at `position` of an enumeration or a sort of bit-vectors.
fn element(terms: &mut Terms, sort: Sort, position: BigInt) -> Result<Term, &'static str> {
    let value = Value::Element(position);
    let has_positions = matches!(
        terms.kind(sort),
        SortKind::Enumeration(..) | SortKind::BitVec(_)
    );
    let fits = has_positions && Model::default().admits(terms, sort, &value);
    fits.then(|| terms.literal(sort, value))
        .ok_or("the sort has no such value")
}
