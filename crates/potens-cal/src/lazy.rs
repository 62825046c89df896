//! Lazy read-over-write.
//!
//! Looking through n writes for each of m reads makes n·m terms, and most are never needed. So a read of a long chain
//! is first just a fresh constant. If a candidate gets it wrong, a lemma says what it is along the path that the
//! candidate takes; if a second does, the read is written out in full.

use std::convert::Infallible;

use potens_core::{
    Evaluator, Feature, Limits, Model, Op, Outcome, Reason, Rewrite, Solver, Statistics, Step,
    Term, TermMap, TermSet, Terms, audit, translate_core,
};

/// A shorter chain of writes is looked through at once.
const SHORTEST_LAZY: usize = 16;

#[derive(Clone, Copy)]
struct Read {
    name: Term,
    read: Term,
    has_been_wrong: bool,
}

/// Gives names to the reads of long chains.
#[derive(Default)]
struct Reads {
    /// The reads that are not written out yet.
    open: Vec<Read>,
    named: TermMap<Term>,
    /// Counting relies on reads cancelling as terms, so reads are left alone once something is counted.
    is_counting: bool,
    seen: TermSet,
}

/// The writes at the top of `array`, outermost first, each as its three arguments.
fn writes(terms: &Terms, array: Term) -> impl Iterator<Item = &[Term]> {
    let write = |array: Term| (terms.op(array) == Op::Store).then(|| terms.args(array));
    std::iter::successors(write(array), move |args| write(args[0]))
}

impl Rewrite for Reads {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(if terms.has(term, Feature::Store) && !self.is_counting {
            Step::Descend
        } else {
            Step::Done(term)
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let read = terms.rebuild(term, parts);
        let is_scalar_read = terms.op(read) == Op::Select
            && terms.is_closed(read)
            && terms.collection(terms.sort(read)).is_none();
        if !is_scalar_read
            || writes(terms, terms.args(read)[0])
                .nth(SHORTEST_LAZY - 1)
                .is_none()
        {
            return Ok(read);
        }
        self.open.push(Read {
            name: terms.fresh("read", terms.sort(read)),
            read,
            has_been_wrong: false,
        });
        Ok(self.open[self.open.len() - 1].name)
    }
}

impl Reads {
    fn abstracted(&mut self, terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
        terms.walk(formulas, &mut self.seen, |term| {
            self.is_counting |= terms.op(term) == Op::Card;
            terms.has(term, Feature::Collection)
        });
        let mut named = std::mem::take(&mut self.named);
        let results = formulas
            .iter()
            .flat_map(|&formula| terms.rewrite(formula, &mut named, self))
            .collect();
        self.named = named;
        results
    }
}

/// The lemma that gives `read` its value along the path that `model` takes through its writes.
fn along_path(terms: &mut Terms, model: &Model, read: &Read) -> Term {
    let (mut array, index) = (terms.args(read.read)[0], terms.args(read.read)[1]);
    let mut evaluator = Evaluator::new(terms, model);
    let (wanted, mut passed) = (evaluator.eval(index), Vec::new());
    for write in writes(terms, array).take_while(|write| evaluator.eval(write[1]) != wanted) {
        passed.push(write[1]);
        array = write[0];
    }
    let mut cases: Vec<Term> = passed
        .into_iter()
        .map(|other| terms.eq(index, other))
        .collect();
    let value = match (terms.op(array), terms.args(array)) {
        (Op::Store, &[_, at, cell]) => {
            cases.push(terms.ne(index, at));
            cell
        }
        _ => terms.select(array, index),
    };
    cases.push(terms.eq(read.name, value));
    terms.or(&cases)
}

/// Decides combinatory array logic. `S` must decide QFBAPAI.
pub struct Cal<S> {
    inner: S,
    /// The formulas that `inner` has not been given yet, with `None` for each push.
    pending: Vec<Option<Term>>,
    /// The open reads at each push that `inner` has been given. A pop takes their lemmas away again.
    scopes: Vec<Vec<Read>>,
    reads: Reads,
    is_audited: bool,
    lemmas: u64,
}

impl<S: Solver> Cal<S> {
    /// A solver on top of `inner`.
    pub fn new(inner: S) -> Self {
        Cal {
            inner,
            pending: Vec::new(),
            scopes: Vec::new(),
            reads: Reads::default(),
            is_audited: false,
            lemmas: 0,
        }
    }

    /// Whether to re-prove each lemma in a fresh solver. A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(self, is_audited: bool) -> Self {
        Cal { is_audited, ..self }
    }

    fn solve(
        &mut self,
        terms: &mut Terms,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        for (place, batch) in std::mem::take(&mut self.pending)
            .split(Option::is_none)
            .enumerate()
        {
            if place > 0 {
                self.scopes.push(self.reads.open.clone());
                self.inner.push();
            }
            let formulas: Vec<Term> = batch.iter().flatten().copied().collect();
            self.reads
                .abstracted(terms, &formulas)
                .into_iter()
                .for_each(|formula| self.inner.assert(formula));
        }
        let assumed = self.reads.abstracted(terms, assumptions);
        loop {
            let model = match self.inner.check(terms, &assumed, limits).decided()? {
                Ok(model) => model,
                Err(core) => {
                    return Ok(Outcome::Unsat(translate_core(assumptions, &assumed, &core)));
                }
            };
            let mut evaluator = Evaluator::new(terms, &model).within(limits);
            let is_wrong = |read: &mut Read| {
                evaluator
                    .eval(read.name)
                    .ok()
                    .is_none_or(|value| evaluator.eval(read.read) != Ok(value))
            };
            let wrong: Vec<Read> = self.reads.open.extract_if(.., is_wrong).collect();
            if wrong.is_empty() {
                return Ok(Outcome::Sat(model));
            }
            let mut obligations = Vec::new();
            for read in wrong {
                let definition = terms.eq(read.name, read.read);
                let lemma = if read.has_been_wrong {
                    definition
                } else {
                    along_path(terms, &model, &read)
                };
                self.reads
                    .open
                    .extend((lemma != definition).then_some(Read {
                        has_been_wrong: true,
                        ..read
                    }));
                self.inner.assert(lemma);
                self.lemmas += 1;
                obligations.extend(
                    self.is_audited
                        .then(|| (lemma, [definition, terms.not(lemma)])),
                );
            }
            obligations.into_iter().try_for_each(|(lemma, refuted)| {
                audit(&self.inner, terms, lemma, &refuted, limits)
            })?;
        }
    }
}

impl<S: Solver> Solver for Cal<S> {
    fn assert(&mut self, formula: Term) {
        self.pending.push(Some(formula));
    }

    fn push(&mut self) {
        self.pending.push(None);
    }

    fn pop(&mut self) {
        if let Some(start) = self.pending.iter().rposition(Option::is_none) {
            self.pending.truncate(start);
        } else if let Some(open) = self.scopes.pop() {
            self.pending.clear();
            self.reads = Reads {
                open,
                is_counting: self.reads.is_counting,
                ..Reads::default()
            };
            self.inner.pop();
        }
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, assumptions, limits)
            .unwrap_or_else(Outcome::Unknown)
    }

    fn fresh(&self) -> Self {
        Cal::new(self.inner.fresh()).audited(self.is_audited)
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.inner.statistics();
        statistics.add("read-lemmas", self.lemmas);
        statistics
    }

    fn facts(&self) -> Vec<Term> {
        self.inner.facts()
    }
}
