//! The solver. A new numeral changes the rows, so each check translates all assertions afresh.

use potens_core::outline::Hint;
use potens_core::{
    Limits, Outcome, Query, Reason, Scopes, Solver, Sort, Statistics, Term, TermMap, Terms,
    translate_core,
};
use potens_power::Power;

use crate::atoms::{Problem, positives, written_out};
use crate::exponents::Exponents;

/// Decides Skolem arithmetic. `S` must decide linear integer arithmetic.
pub struct Skolem<S> {
    inner: S,
    scopes: Scopes,
    is_audited: bool,
    statistics: Statistics,
}

impl<S: Solver> Skolem<S> {
    /// A solver on top of `inner`.
    pub fn new(inner: S) -> Self {
        Skolem {
            inner,
            scopes: Scopes::default(),
            is_audited: false,
            statistics: Statistics::default(),
        }
    }

    /// Whether to re-prove each lemma in a fresh solver. A failure ends the check with [`Reason::FailedAudit`].
    pub fn audited(self, is_audited: bool) -> Self {
        Skolem { is_audited, ..self }
    }

    fn decide(&mut self, terms: &mut Terms, query: Query) -> Result<Outcome, Reason> {
        let Query {
            assumptions,
            limits,
            ..
        } = query;
        let formulas = written_out(terms, &[assumptions, self.scopes.formulas()].concat());
        let problem = Problem::read(terms, &formulas)?;
        let exponents = Exponents::new(terms, &problem, limits)?;
        let mut atoms: TermMap<Term> = problem
            .atoms
            .iter()
            .map(|(term, atom)| (*term, exponents.translate(terms, atom)))
            .collect();
        let translated: Vec<Term> = formulas
            .iter()
            .map(|&formula| terms.substitute(formula, &mut atoms))
            .collect();
        let (assumed, asserted) = translated.split_at(assumptions.len());
        let mut power = Power::new(self.inner.fresh(), Sort::INT)
            .weak(true)
            .audited(self.is_audited);
        asserted
            .iter()
            .chain(&exponents.naturals(terms))
            .for_each(|&formula| power.assert(formula));
        let outcome = power.check(terms, assumed, limits);
        self.statistics.merge(&power.statistics());
        Ok(match outcome.decided()? {
            Ok(mut model) => exponents
                .multiply_out(terms, &mut model)
                .map(|()| Outcome::Sat(model))?,
            Err(core) => {
                query.note(|| [Hint::Primes(exponents.primes)]);
                // The translation takes positivity for granted, so the assumptions that state it are needed too.
                let core = translate_core(assumptions, assumed, &core);
                Outcome::Unsat(
                    assumptions
                        .iter()
                        .copied()
                        .filter(|formula| {
                            core.contains(formula) || !positives(terms, *formula).is_empty()
                        })
                        .collect(),
                )
            }
        })
    }
}

impl<S: Solver> Solver for Skolem<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        self.solve(terms, Query::new(assumptions, limits))
    }

    fn solve(&mut self, terms: &mut Terms, query: Query) -> Outcome {
        self.decide(terms, query).unwrap_or_else(Outcome::Unknown)
    }

    fn fresh(&self) -> Self {
        Skolem::new(self.inner.fresh()).audited(self.is_audited)
    }

    fn statistics(&self) -> Statistics {
        self.statistics.clone()
    }
}
