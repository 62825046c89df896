//! Reading terms, with an explicit stack of the lists that are open.

use std::sync::Arc;

use potens_core::{Feature, Limits, Op, Reason, Sort, SortKind, Symbol, Term, Terms};

use crate::builtin::Builtin;
use crate::datatypes::Cases;
use crate::error::{ErrorKind, Result, Span, limit};
use crate::lexer::Token;
use crate::names::{Definition, Meaning};
use crate::operators::LARGE_CONSTANT;
use crate::patterns::{Pattern, needs_instances};
use crate::reader::Parser;

const DEEPEST: usize = 2_000_000;
const MOST_TERMS: usize = 16_000_000;
const MOST_BOUND: usize = 1_000;
/// A binder over `Bool` is written out, which doubles its body.
const MOST_BOUND_BOOLEANS: usize = 12;

/// A term and its place.
pub(crate) type Argument = (Term, Span);

/// What can be applied to arguments.
#[derive(Clone, Debug)]
pub(crate) enum Head {
    Builtin(Builtin),
    Function(Symbol),
    Definition(Arc<Definition>),
    /// `(as const sort)`.
    Constant(Sort),
    /// Reads this array, which stands for a function.
    Cells(Term),
    Map(Box<Head>),
    Divisible(Term),
    /// Tests for the one of these constructors that has the sort of its argument.
    Is(Arc<[Meaning]>),
    /// Bounds from below and from above, and weights if they are not all 1.
    Weights(Box<(Option<Term>, Option<Term>, Vec<Term>)>),
    /// An operator of a back end, with its indices.
    Foreign(Box<(String, Vec<usize>)>),
    /// An operator of bit-vectors, with its indices.
    Bits(Box<(String, Vec<usize>)>),
    /// See [`Meaning::Generic`].
    Generic(Symbol),
    Tuple,
    TupleSelect(usize),
    TupleUpdate(usize),
    /// Replaces the field that this selector reads.
    Update(Box<Head>),
    /// One of these, by the sorts of its arguments.
    Overloaded(Arc<[Meaning]>),
}

impl Head {
    /// What is applied where a name with this meaning is.
    pub(crate) fn of(meaning: &Meaning) -> Head {
        match meaning {
            Meaning::Builtin(builtin) => Head::Builtin(*builtin),
            Meaning::Function(symbol) => Head::Function(*symbol),
            Meaning::Generic(symbol) => Head::Generic(*symbol),
            Meaning::Definition(definition) => Head::Definition(definition.clone()),
            Meaning::Term(_) => Head::Overloaded([meaning.clone()].into()),
            Meaning::Overloaded(alternatives) => Head::Overloaded(alternatives.clone()),
        }
    }
}

enum Open<'a> {
    /// The count is of the applications of the same operator that are merged into this one, and still open.
    Apply(Head, usize),
    /// Reading the value for the last of the names. They start at this place in the list of names.
    Binding(usize),
    /// Reading the body of a `let`. The names were bound at this mark.
    Body(usize),
    Binder(Box<Binder<'a>>),
    Annotated,
    /// Reading the term that a `match` looks at.
    Matched,
    /// Reading the body of one of its cases.
    Case(Box<Cases>),
}

struct Binder<'a> {
    word: &'a str,
    variables: Vec<Term>,
    /// Where its variables were bound.
    mark: usize,
    patterns: Vec<Pattern>,
}

impl Binder<'_> {
    /// Whether it can take over the variables of `inner`, which is its body.
    fn can_absorb(&self, inner: &Binder) -> bool {
        self.word == inner.word
            && matches!(self.word, "forall" | "exists")
            && inner.patterns.is_empty()
    }
}

struct Frame<'a> {
    open: Open<'a>,
    start: usize,
    /// Where its arguments start in the list of values.
    base: usize,
}

#[derive(Default)]
struct Stack<'a> {
    frames: Vec<Frame<'a>>,
    values: Vec<Argument>,
    names: Vec<&'a str>,
    bound: Vec<Sort>,
}

/// Fails if it is time to stop, or if there are too many terms.
pub(crate) fn check_limits(limits: &Limits, terms: usize, span: &Span) -> Result<()> {
    limits
        .poll()
        .map_err(|reason| ErrorKind::Stopped(reason).at(span))?;
    limit("the number of terms", terms, MOST_TERMS, span)
}

impl<'a> Parser<'a> {
    /// Runs `read` with the limits enforced. One operator can build far more terms than its text has words.
    pub(crate) fn within_limits<T>(&mut self, read: fn(&mut Self) -> Result<T>) -> Result<T> {
        let limits = self.reader.limits.clone();
        limits.enforce(|| read(self)).unwrap_or_else(|reason| {
            self.reader.is_in_pattern = false;
            self.reader.unapplied.clear();
            let kind = match reason {
                Reason::LargeNumber => LARGE_CONSTANT,
                reason => ErrorKind::Stopped(reason),
            };
            Err(kind.at(&self.lexer.span()))
        })
    }

    /// Checks the limits now and then, with so many `pending` terms, and says whether it has.
    #[inline]
    pub(crate) fn count_step(&mut self, pending: usize) -> Result<bool> {
        self.reader.steps += 1;
        let is_due = self.reader.steps.is_multiple_of(4096);
        if is_due {
            let terms = self.terms.size() + pending;
            check_limits(&self.reader.limits, terms, &self.lexer.span())?;
        }
        Ok(is_due)
    }

    pub(crate) fn term(&mut self) -> Result<Argument> {
        let mut stack = Stack {
            frames: Vec::with_capacity(8),
            values: Vec::with_capacity(16),
            ..Stack::default()
        };
        loop {
            if self.count_step(stack.values.len())? {
                limit(
                    "the nesting of a term",
                    stack.frames.len(),
                    DEEPEST,
                    &self.lexer.span(),
                )?;
            }
            let token = self.lexer.next()?;
            let start = self.lexer.start;
            let done = match token {
                Token::Open => self.open_list(&mut stack, start)?,
                Token::Close => self.close_list(&mut stack)?,
                _ => {
                    let function_arity = match stack.frames.last() {
                        Some(Frame {
                            open: Open::Apply(Head::Builtin(builtin), _),
                            base,
                            ..
                        }) if *base == stack.values.len() => builtin.function_arity(),
                        _ => 0,
                    };
                    Some((self.leaf(token, function_arity)?, start))
                }
            };
            let Some((term, start)) = done else { continue };
            if let Some(argument) = self.deliver(&mut stack, term, start)? {
                return Ok(argument);
            }
        }
    }

    /// Reads what follows an opening parenthesis. Gives the term if that is all of it.
    fn open_list(&mut self, stack: &mut Stack<'a>, start: usize) -> Result<Option<(Term, usize)>> {
        let applied = || Open::Apply(Head::Builtin(Builtin::Select), 0);
        let open = match self.lexer.next()? {
            Token::Open if self.is_at_lambda() => {
                // The `lambda` is read again, as the first argument.
                self.lexer.position = self.lexer.start;
                applied()
            }
            Token::Open => Open::Apply(self.compound_head()?, 0),
            Token::Word("_") if self.is_at_map() => applied(),
            Token::Word("_") => return Ok(Some((self.indexed_leaf()?, start))),
            Token::Word("as") => return Ok(Some((self.qualified_leaf()?, start))),
            Token::Word("!") => Open::Annotated,
            Token::Word("match") if self.reader.names.get("match").is_none() => Open::Matched,
            Token::Word("let") => {
                self.lexer.open()?;
                let first = stack.names.len();
                self.next_binding(stack, first)?
            }
            Token::Word(word @ ("forall" | "exists" | "set.comprehension")) => {
                self.binder(stack, word)?
            }
            Token::Word("lambda")
                if self.reader.names.get("lambda").is_none() || self.is_at_variables() =>
            {
                self.binder(stack, "lambda")?
            }
            Token::Word("comprehension") if self.reader.names.get("comprehension").is_none() => {
                self.binder(stack, "set.comprehension")?
            }
            Token::Word(name) | Token::Quoted(name) => {
                match (self.head(name)?, stack.frames.last_mut()) {
                    (
                        Head::Builtin(inner),
                        Some(Frame {
                            open: Open::Apply(Head::Builtin(outer), merged),
                            ..
                        }),
                    ) if inner.is_associative()
                        && inner == *outer
                        && !self.lexer.clone().eat(Token::Close) =>
                    {
                        *merged += 1;
                        return limit(
                            "the nesting of a term",
                            *merged,
                            DEEPEST,
                            &self.lexer.span(),
                        )
                        .map(|()| None);
                    }
                    (head, _) => Open::Apply(head, 0),
                }
            }
            _ => return Err(self.lexer.unexpected("an operator")),
        };
        stack.frames.push(Frame {
            open,
            start,
            base: stack.values.len(),
        });
        Ok(None)
    }

    fn is_at_lambda(&self) -> bool {
        self.lexer.clone().eat(Token::Word("lambda"))
    }

    /// Whether what comes next is a term that `_` can apply, and not the name of an indexed constant.
    fn is_at_map(&self) -> bool {
        match self.lexer.clone().next() {
            Ok(Token::Open) => true,
            Ok(Token::Word(name) | Token::Quoted(name)) => {
                let term = self.reader.names.get(name).and_then(Meaning::as_term);
                let is_indexed = name == "as-array"
                    || name
                        .strip_prefix("bv")
                        .is_some_and(|rest| rest.starts_with(|first: char| first.is_ascii_digit()));
                !is_indexed
                    && term.is_some_and(|term| {
                        matches!(self.terms.kind(self.terms.sort(term)), SortKind::Array(..))
                    })
            }
            _ => false,
        }
    }

    /// Whether a list of variables comes next. No term starts like one.
    fn is_at_variables(&self) -> bool {
        let mut ahead = self.lexer.clone();
        ahead.eat(Token::Open)
            && ahead.eat(Token::Open)
            && !matches!(ahead.next(), Ok(Token::Word("_" | "as")))
    }

    fn binder(&mut self, stack: &mut Stack<'a>, word: &'a str) -> Result<Open<'a>> {
        let (span, mark) = (self.lexer.span(), self.reader.names.local_mark());
        let variables = self.variables()?;
        stack
            .bound
            .extend(variables.iter().map(|&variable| self.terms.sort(variable)));
        limit(
            "the number of bound variables in scope",
            stack.bound.len(),
            MOST_BOUND,
            &span,
        )?;
        limit(
            "the number of bound Booleans in scope",
            stack
                .bound
                .iter()
                .filter(|&&sort| sort == Sort::BOOL)
                .count(),
            MOST_BOUND_BOOLEANS,
            &span,
        )?;
        Ok(Open::Binder(Box::new(Binder {
            word,
            variables,
            mark,
            patterns: Vec::new(),
        })))
    }

    /// Starts the next binding of a `let`, or binds them all and starts its body.
    fn next_binding(&mut self, stack: &mut Stack<'a>, first: usize) -> Result<Open<'a>> {
        match self.lexer.next()? {
            Token::Open => stack.names.push(self.lexer.symbol()?),
            Token::Close => {
                let (mark, base) = (
                    self.reader.names.local_mark(),
                    stack.values.len() - (stack.names.len() - first),
                );
                stack
                    .names
                    .drain(first..)
                    .zip(stack.values.drain(base..))
                    .for_each(|(name, (term, _))| {
                        self.reader.names.bind_local(name, Meaning::Term(term))
                    });
                return Ok(Open::Body(mark));
            }
            _ => return Err(self.lexer.unexpected("a binding")),
        }
        Ok(Open::Binding(first))
    }

    fn close_list(&mut self, stack: &mut Stack<'a>) -> Result<Option<(Term, usize)>> {
        if let Some(Frame {
            open: Open::Apply(_, merged @ 1..),
            ..
        }) = stack.frames.last_mut()
        {
            *merged -= 1;
            return Ok(None);
        }
        let frame = stack
            .frames
            .pop()
            .ok_or_else(|| self.lexer.unexpected("a term"))?;
        let (span, args) = (
            frame.start..self.lexer.position,
            &stack.values[frame.base..],
        );
        let term = match &frame.open {
            Open::Apply(head, _) => self.apply(head, args, &span)?,
            Open::Binder(binder) => {
                self.reader.names.unbind_locals(binder.mark);
                // Quantifiers directly inside one another are bound at once, as if they were one.
                if let Some(Frame {
                    open: Open::Binder(outer),
                    ..
                }) = stack.frames.last_mut()
                    && outer.can_absorb(binder)
                    && let &[(body, _)] = args
                    && self.terms.sort(body) == Sort::BOOL
                {
                    outer.variables.extend(&binder.variables);
                    stack.values.truncate(frame.base);
                    return Ok(Some((body, frame.start)));
                }
                stack
                    .bound
                    .truncate(stack.bound.len() - binder.variables.len());
                self.bind(binder, args, &span)?
            }
            _ => return Err(self.lexer.unexpected("a term")),
        };
        let atom = self.terms.unsigned(term).0;
        if matches!(self.terms.op(atom), Op::Forall | Op::Lambda)
            || (matches!(self.terms.op(atom), Op::Mul | Op::Div | Op::Mod)
                && self.terms.has(atom, Feature::Nonlinear))
            || (!matches!(self.terms.op(atom), Op::And | Op::Or)
                && self.terms.has(atom, Feature::Predicate))
        {
            self.reader.landmarks.push((atom, span.clone()));
        }
        if matches!(
            frame.open,
            Open::Apply(Head::Definition(_), _) | Open::Binder(..)
        ) {
            limit("the number of terms", self.terms.size(), MOST_TERMS, &span)?;
            self.reader.steps |= if self.terms.size() > 1 << 16 { 4095 } else { 0 };
        }
        stack.values.truncate(frame.base);
        Ok(Some((term, frame.start)))
    }

    /// Hands a finished term to the list around it. Gives it back if there is none.
    #[inline]
    fn deliver(
        &mut self,
        stack: &mut Stack<'a>,
        mut term: Term,
        mut start: usize,
    ) -> Result<Option<Argument>> {
        loop {
            let Some(frame) = stack.frames.last_mut() else {
                return Ok(Some((term, start..self.lexer.position)));
            };
            let whole_start = frame.start;
            match frame.open {
                Open::Apply(..) | Open::Binder(..) => {
                    stack.values.push((term, start..self.lexer.position));
                    return Ok(None);
                }
                Open::Binding(first) => {
                    stack.values.push((term, start..self.lexer.position));
                    self.lexer.close()?;
                    let (open, top) = (self.next_binding(stack, first)?, stack.frames.len() - 1);
                    stack.frames[top].open = open;
                    return Ok(None);
                }
                Open::Matched => {
                    frame.open = Open::Case(Box::new(
                        self.first_case((term, start..self.lexer.position))?,
                    ));
                    return Ok(None);
                }
                Open::Case(ref mut cases) => {
                    match self.next_case(cases, (term, start..self.lexer.position))? {
                        Some(whole) => term = whole,
                        None => return Ok(None),
                    }
                }
                Open::Body(mark) => self.reader.names.unbind_locals(mark),
                Open::Annotated => {
                    let is_transparent =
                        |frame: &Frame| matches!(frame.open, Open::Annotated | Open::Body(_));
                    let around = stack
                        .frames
                        .iter_mut()
                        .rev()
                        .find(|frame| !is_transparent(frame));
                    let patterns = match around.map(|frame| &mut frame.open) {
                        Some(Open::Binder(binder))
                            if matches!(binder.word, "forall" | "exists") =>
                        {
                            Some(&mut binder.patterns)
                        }
                        _ => None,
                    };
                    let label = self.attributes(term, whole_start, patterns)?;
                    if label.is_some() && stack.frames.iter().rev().all(is_transparent) {
                        self.reader.outer_label = label.map(str::to_owned);
                    }
                }
            }
            start = whole_start;
            self.lexer.close()?;
            stack.frames.pop();
        }
    }

    /// Reads the attributes of `term`, which is written from `start` on, and gives its label if it has one.
    /// The body of a quantifier has `patterns`.
    fn attributes(
        &mut self,
        term: Term,
        start: usize,
        mut patterns: Option<&mut Vec<Pattern>>,
    ) -> Result<Option<&'a str>> {
        let is_formula = self.terms.sort(term) == Sort::BOOL && self.terms.is_closed(term);
        let mut last_label = None;
        while !self.lexer.clone().eat(Token::Close) {
            let keyword = self.lexer.keyword()?;
            if let (":pattern", Some(patterns)) = (keyword, &mut patterns) {
                patterns.extend(self.peek_pattern());
            }
            if keyword == ":named" {
                let label = self.lexer.symbol()?;
                if !self.terms.is_closed(term) {
                    return Err(ErrorKind::Unsupported(
                        "a name for a term with a bound variable".into(),
                    )
                    .at(&self.lexer.span()));
                }
                if self.reader.is_rereading {
                    continue;
                }
                let meaning = self.defined(Vec::new(), term, None, start);
                self.bind_new(label, meaning, &self.lexer.span())?;
                self.reader.labels.push((label.into(), term));
                last_label = Some(label);
            } else if matches!(keyword, ":lblpos" | ":lblneg") && is_formula {
                let formula = self.terms.signed(term, keyword == ":lblpos");
                self.reader
                    .markers
                    .push((self.lexer.symbol()?.into(), formula));
            } else if self.lexer.eat(Token::Open) {
                self.lexer.rest_of_list().and_then(|_| self.lexer.close())?;
            } else if !self.lexer.clone().eat(Token::Close) && self.lexer.clone().keyword().is_err()
            {
                self.lexer.next()?;
            }
        }
        Ok(last_label)
    }

    fn bind(&mut self, binder: &Binder, args: &[Argument], span: &Span) -> Result<Term> {
        let (word, variables) = (binder.word, &binder.variables);
        let (body, place) = match (word, args) {
            ("set.comprehension", [body, _]) | ("forall" | "exists" | "lambda", [body]) => {
                body.clone()
            }
            _ => {
                return Err(ErrorKind::Arity {
                    name: word.into(),
                    expected: if word.starts_with("set") {
                        "a body and a result"
                    } else {
                        "one body"
                    }
                    .into(),
                    found: args.len(),
                }
                .at(span));
            }
        };
        let body = if word == "lambda" {
            body
        } else {
            self.coerce(body, Sort::BOOL, &place)?
        };
        let binds_set = |&variable: &Term| self.has_boolean_collection(self.terms.sort(variable));
        self.reader.sets.clues.is_sensitive |= variables.iter().any(binds_set);
        self.reader.sets.clues.finite_operator |= word == "set.comprehension";
        if let [_, (value, _)] = args {
            let sorts: Vec<Sort> = variables
                .iter()
                .map(|&bound| self.terms.sort(bound))
                .collect();
            self.note_ranges(&sorts, span);
            let image = self.terms.image(variables, body, *value);
            return self.check_size(self.terms.sort(image), span).map(|_| image);
        }
        let body = if word == "lambda" {
            body
        } else {
            self.within_universes(variables, body, word == "forall")
        };
        let bind_all = |terms: &mut Terms, body: Term| match word {
            "forall" => terms.forall_many(variables, body),
            "exists" => {
                let fails = terms.not(body);
                let never = terms.forall_many(variables, fails);
                terms.not(never)
            }
            _ => variables
                .iter()
                .rfold(body, |body, &variable| terms.lambda(variable, body)),
        };
        let mut term = bind_all(self.terms, body);
        if !binder.patterns.is_empty() && needs_instances(self.terms, term) {
            let patterns = binder.patterns.iter();
            let body = patterns.fold(body, |body, pattern| self.terms.with_pattern(body, pattern));
            term = bind_all(self.terms, body);
        }
        self.check_size(self.terms.sort(term), span).map(|_| term)
    }
}
