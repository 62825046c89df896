//! No `sat` without the evaluator's word.

use potens_core::{
    Construct, EvalError, Evaluator, Feature, FiniteSorts, Limits, Model, Op, Outcome, Query,
    Reason, Role, Scopes, Solver, SortKind, Statistics, Term, TermMap, TermSet, Terms, Undefined,
    Value, Violation,
};

/// Wraps a solver, and checks each of its models against the formulas as they were given.
/// A model that fails is [`Reason::WrongModel`], never `sat`.
#[derive(Default)]
pub struct Checked<S> {
    inner: S,
    scopes: Scopes,
}

/// A solver may never meet a universe that simplifies away. The union of the declared sets will then do.
fn complete_universes(terms: &Terms, model: &mut Model, roots: &[Term]) {
    if !roots.iter().any(|&root| terms.has(root, Feature::Universe)) {
        return;
    }
    for symbol in terms.free_symbols(roots) {
        if matches!(terms.signature(symbol).role, Role::Universe) && model.get(symbol).is_none() {
            model.widen_universe(terms, symbol);
        }
    }
}

impl<S: Solver> Checked<S> {
    /// Checks the models of `inner`.
    pub fn new(inner: S) -> Self {
        Checked {
            inner,
            scopes: Scopes::default(),
        }
    }

    pub(crate) fn into_inner(self) -> S {
        self.inner
    }

    /// Runs `judge` until it has no question left about an operator of the back end, asking a second solver each time.
    fn with_answers<T>(
        &self,
        terms: &mut Terms,
        model: &mut Model,
        limits: &Limits,
        judge: impl Fn(&mut Evaluator) -> Result<T, Violation>,
    ) -> Result<T, Reason> {
        let mut oracle = None;
        loop {
            let (symbol, values) = match judge(&mut Evaluator::new(terms, model).within(limits)) {
                Err(Violation::Evaluation(EvalError::Foreign(symbol, values))) => (symbol, values),
                verdict => return Ok(verdict?),
            };
            let signature = terms.signature(symbol).clone();
            let args: Vec<Term> = values
                .iter()
                .zip(&signature.domain)
                .map(|(value, &sort)| terms.literal(sort, value.clone()))
                .collect();
            let result = terms.fresh("result", signature.range);
            let application = terms.apply(symbol, &args);
            let question = terms.eq(result, application);
            let answer = oracle
                .get_or_insert_with(|| self.inner.fresh())
                .check(terms, &[question], limits)
                .decided()?;
            let value = answer
                .map_err(|_| Reason::from(Violation::False(question)))?
                .eval(terms, result)
                .map_err(Reason::from_evaluation)?;
            model.set_at(symbol, values, value);
        }
    }

    /// The value of `term` in a model of this solver.
    pub(crate) fn evaluate(
        &self,
        terms: &mut Terms,
        model: &mut Model,
        term: Term,
        limits: &Limits,
    ) -> Result<Value, Reason> {
        complete_universes(terms, model, &[term]);
        match self.with_answers(terms, model, limits, |evaluator| Ok(evaluator.eval(term)?)) {
            Err(Reason::Unsupported(what)) if what.construct == Construct::ManyValues => {
                let decided = self.decide_quantifiers(terms, model, term, limits)?;
                self.with_answers(terms, model, limits, |evaluator| {
                    Ok(evaluator.eval(decided)?)
                })
            }
            value => value,
        }
    }

    /// `term` in `model`, with a truth value for each closed quantifier that a second solver can decide.
    fn decide_quantifiers(
        &self,
        terms: &mut Terms,
        model: &Model,
        term: Term,
        limits: &Limits,
    ) -> Result<Term, Reason> {
        let special = model.specialise(terms, term, limits)?;
        let mut quantifiers = Vec::new();
        terms.walk(&[special], &mut TermSet::default(), |part| {
            let is_quantifier = terms.op(part) == Op::Forall && terms.is_closed(part);
            quantifiers.extend(is_quantifier.then_some(part));
            !is_quantifier
        });
        let mut truths = TermMap::default();
        for quantifier in quantifiers {
            for truth in [true, false] {
                let claim = terms.signed(quantifier, truth);
                if model.proves(&mut self.inner.fresh(), terms, claim, limits) == Ok(true) {
                    truths.insert(quantifier, Term::from(truth));
                    break;
                }
            }
        }
        limits
            .poll()
            .map(|()| terms.substitute(special, &mut truths))
    }

    /// Checks `formulas` one by one. What the evaluator cannot try every value of, a second solver has to prove.
    fn check_each(
        &self,
        terms: &mut Terms,
        model: &mut Model,
        formulas: &[Term],
        limits: &Limits,
    ) -> Result<(), Reason> {
        for &formula in formulas {
            let holds = match self.with_answers(terms, model, limits, |evaluator| {
                Ok(evaluator.holds(formula)?)
            }) {
                Err(Reason::Unsupported(_)) => {
                    model.proves(&mut self.inner.fresh(), terms, formula, limits)?
                }
                // The evaluator has not tried every value of a variable, and another may decide its quantifier.
                Err(Reason::Undefined(undefined)) if !terms.is_closed(undefined.term) => {
                    let is_proved = model.proves(&mut self.inner.fresh(), terms, formula, limits);
                    limits.poll()?;
                    if is_proved != Ok(true) {
                        return Err(Reason::Undefined(undefined));
                    }
                    true
                }
                holds => holds?,
            };
            if !holds {
                return Err(Violation::False(formula).into());
            }
        }
        Ok(())
    }

    fn judge(
        &self,
        terms: &mut Terms,
        mut model: Model,
        assumptions: &[Term],
        limits: &Limits,
    ) -> Result<Model, Reason> {
        let formulas = [
            self.scopes.formulas(),
            assumptions,
            &model.recursive_equations(terms),
        ]
        .concat();
        complete_universes(terms, &mut model, &formulas);
        let mut verdict = self.with_answers(terms, &mut model, limits, |evaluator| {
            evaluator.check(&formulas)
        });
        if matches!(&verdict, Err(Reason::Unsupported(what)) if what.construct == Construct::ManyValues)
            || matches!(&verdict, Err(Reason::Undefined(_)))
        {
            verdict = self.check_each(terms, &mut model, &formulas, limits);
        }
        match verdict {
            Err(wrong @ Reason::WrongModel(_)) => {
                if let Some(total) = open_total_in_definitions(terms, &formulas) {
                    return Err(Undefined::new(terms, total).into());
                }
                let excuse = terms
                    .subterms(&formulas)
                    .into_iter()
                    .find_map(|term| excuse(terms, term));
                Err(excuse.map_or(wrong, |excuse| Reason::Backend(excuse.into())))
            }
            verdict => verdict.map(|()| model),
        }
    }
}

/// A size or a sum in a recursive function that may be undefined. The search gives it any value.
fn open_total_in_definitions(terms: &Terms, formulas: &[Term]) -> Option<Term> {
    let bodies = terms.with_definitions(formulas).split_off(formulas.len());
    let mut parts = terms.subterms(&bodies).into_iter();
    parts.find(|&part| FiniteSorts::All.lacks_total(terms, part))
}

/// How `term` can make a model fail by no fault of a solver's.
fn excuse(terms: &Terms, term: Term) -> Option<&'static str> {
    match (terms.role(term), terms.kind(terms.sort(term))) {
        // A value that the standard leaves open is shared by all rows, which counting does not track.
        (Some(Role::Foreign), _) if !terms.is_closed(term) => {
            Some("an operator in a body is applied where its value is left open")
        }
        (_, SortKind::Sequence(element)) if terms.has_declared_part(*element) => {
            Some("a sequence holds more values of a declared sort than were counted")
        }
        (_, SortKind::Opaque { .. }) => Some("it writes one value in two ways"),
        _ => None,
    }
}

impl<S: Solver> Solver for Checked<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
        self.inner.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
        self.inner.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
        self.inner.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        let Query {
            assumptions,
            limits,
            ..
        } = query;
        match self.inner.solve(terms, query) {
            Outcome::Sat(model) => limits
                .enforce(|| self.judge(terms, model, assumptions, limits))
                .unwrap_or_else(Err)
                .map_or_else(Outcome::Unknown, Outcome::Sat),
            other => other,
        }
    }

    fn fresh(&self) -> Self {
        Checked::new(self.inner.fresh())
    }

    fn statistics(&self) -> Statistics {
        self.inner.statistics()
    }

    fn facts(&self) -> Vec<Term> {
        self.inner.facts()
    }
}
