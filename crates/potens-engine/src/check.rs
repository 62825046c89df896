//! One check: the search loop, and the order of the final checks.

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule, Verdict};
use potens_core::{
    Construct, Limits, Model, Outcome, Reason, Term, Terms, Unsupported, Value, spend, tuning,
};

use crate::encode::{Encoding, Relevant};
use crate::host::{Host, Owner, Theories};
use crate::model::{Agreement, Combination, Valuation, View};
use crate::nonlinear::{Linearisation, ProductLaw};
use crate::sat::Lit;
use crate::search::{Decision, Domains, Integers};

/// What a law of products costs, in conflicts. Its monomials widen the simplex, and its numbers may be long.
const COST_OF_LAW: u64 = 4;

/// What is decided first: the formulas that the answer may rest on, and then the suggestions.
#[derive(Default)]
struct Assumptions {
    formulas: Vec<Term>,
    lits: Vec<Lit>,
    /// How many are not suggestions.
    firm: usize,
    /// The work at which the suggestions are dropped.
    patience: u64,
}

/// What lasts from one check to the next.
pub(crate) struct State {
    pub(crate) encoding: Encoding,
    pub(crate) host: Host,
    pub(crate) integers: Integers,
    domains: Domains,
    combination: Combination,
    linearisation: Linearisation,
    /// Those that the search has been given.
    pub(crate) product_laws: Vec<ProductLaw>,
    /// How many complete assignments were not models.
    pub(crate) refinements: u64,
}

impl State {
    pub(crate) fn new() -> State {
        State {
            encoding: Encoding::new(),
            host: Host::default(),
            integers: Integers::default(),
            domains: Domains::default(),
            combination: Combination::default(),
            linearisation: Linearisation::default(),
            product_laws: Vec::new(),
            refinements: 0,
        }
    }

    /// What a budget of effort is spent on.
    fn work(&self) -> u64 {
        self.encoding.search.conflicts + self.refinements
    }
}

pub(crate) struct Check<'a> {
    state: &'a mut State,
    terms: &'a mut Terms,
    theories: Theories<'a>,
    limits: &'a Limits,
    assumptions: Assumptions,
}

impl<'a> Check<'a> {
    pub(crate) fn new(
        state: &'a mut State,
        terms: &'a mut Terms,
        theories: Theories<'a>,
        limits: &'a Limits,
    ) -> Self {
        Check {
            state,
            terms,
            theories,
            limits,
            assumptions: Assumptions::default(),
        }
    }

    /// Decides what is encoded, under the `selectors` of the scopes and the caller's `assumptions`.
    pub(crate) fn run(
        mut self,
        selectors: &[Term],
        assumptions: &[Term],
    ) -> Result<Outcome, Reason> {
        let result = self
            .assume([selectors, assumptions].concat())
            .and_then(|()| self.search());
        self.state.host.dismiss(&mut self.theories);
        // A check that is only paused goes on with the rounds that it has left.
        if !matches!(result, Err(Reason::Effort)) {
            self.state.linearisation.start();
        }
        if let Ok(Answer::Refuted(_)) = result {
            let State { encoding, host, .. } = self.state;
            let mut reasons = host.reasons(&encoding.lits, self.terms, &mut self.theories);
            encoding.search.record_units(&mut reasons);
        }
        Ok(match result? {
            // The search knows the assumptions by their literals.
            Answer::Refuted(mut core) => {
                core.sort_unstable();
                let pairs = assumptions
                    .iter()
                    .zip(&self.assumptions.lits[selectors.len()..]);
                let used = pairs.filter(|(_, lit)| core.binary_search(lit).is_ok());
                Outcome::Unsat(used.map(|(&formula, _)| formula).collect())
            }
            Answer::Model(model) => Outcome::Sat(model),
        })
    }

    fn assume(&mut self, formulas: Vec<Term>) -> Result<(), Reason> {
        let State { encoding, host, .. } = self.state;
        for formula in formulas {
            let formula = host.factoring.apply(self.terms, formula);
            self.assumptions
                .lits
                .push(encoding.lit(self.terms, formula, self.limits)?);
            self.assumptions.formulas.push(formula);
        }
        self.assumptions.firm = self.assumptions.lits.len();
        encoding
            .search
            .propagators
            .weights
            .collect_garbage(&encoding.search.trail);
        for owner in Owner::BUILT_IN.into_iter().chain(Owner::OUTSIDE) {
            let mut actions = Actions::default();
            self.theories.get(owner).start(self.terms, &mut actions);
            self.accept(owner, &mut actions);
        }
        self.act()
    }

    fn accept(&mut self, owner: Owner, actions: &mut Actions) {
        let State { encoding, host, .. } = self.state;
        host.accept(owner, actions, encoding, self.terms, &mut self.theories);
    }

    /// Carries out what the theories have asked for.
    fn act(&mut self) -> Result<(), Reason> {
        let State { encoding, host, .. } = self.state;
        host.act(encoding, self.terms, &mut self.theories, self.limits)?;
        if let Some(formulas) = host.suggestion.take() {
            self.suggest(formulas);
        }
        Ok(())
    }

    fn suggest(&mut self, formulas: Vec<Term>) {
        let (assumptions, encoding) = (&mut self.assumptions, &mut self.state.encoding);
        assumptions.formulas.truncate(assumptions.firm);
        assumptions.lits.truncate(assumptions.firm);
        assumptions
            .lits
            .extend(formulas.iter().map(|formula| encoding.lits[formula]));
        assumptions.formulas.extend(formulas);
        encoding.search.trail.backtrack(assumptions.firm);
        assumptions.patience = self.state.work() + tuning::EFFORT_FOR_SUGGESTIONS.get();
    }

    fn search(&mut self) -> Result<Answer, Reason> {
        let budget = self.limits.budget();
        let mut counted = self.state.work();
        self.limits.poll()?;
        loop {
            let State { encoding, host, .. } = self.state;
            let mut reasons = host.reasons(&encoding.lits, self.terms, &mut self.theories);
            encoding
                .search
                .propagate(self.assumptions.lits.len(), &mut reasons, self.limits)?;
            let work = encoding.search.conflicts + self.state.refinements;
            spend(work - std::mem::replace(&mut counted, work));
            if encoding.search.clauses.is_contradictory {
                return Ok(Answer::Refuted(Vec::new()));
            } else if host.tell(encoding, self.terms, &mut self.theories) {
                self.act()?;
                continue;
            }
            if let Some(step) = encoding.search.propagators.egraph.ackermann.due.pop() {
                encoding.add_shortcut(self.terms, step, self.limits)?;
                host.statistics.add(Rule::Congruence.name(), 1);
                self.act()?;
                continue;
            }
            let has_suggestions = self.assumptions.lits.len() > self.assumptions.firm;
            budget.poll()?;
            if has_suggestions && self.state.work() > self.assumptions.patience {
                self.suggest(Vec::new());
                continue;
            }
            if self.list_domains() {
                continue;
            }
            let State { encoding, host, .. } = self.state;
            match encoding.search.decide(&self.assumptions.lits) {
                Decision::Made => {}
                Decision::Refuted(_) if encoding.search.trail.level() >= self.assumptions.firm => {
                    self.suggest(Vec::new());
                }
                Decision::Refuted(lit) => {
                    let mut reasons = host.reasons(&encoding.lits, self.terms, &mut self.theories);
                    return Ok(Answer::Refuted(encoding.search.core(lit, &mut reasons)));
                }
                Decision::Complete => {
                    if let Some(model) = self.final_check()? {
                        return Ok(Answer::Model(model));
                    }
                    self.state.refinements += 1;
                    self.act()?;
                    self.limits.poll()?;
                }
            }
        }
    }

    /// Takes small integers as finite domains, if it is time to. It waits for a restart, so that their bounds
    /// are those that the assumptions give.
    /// Says whether the assignment may have changed.
    fn list_domains(&mut self) -> bool {
        let State {
            encoding, domains, ..
        } = self.state;
        let is_time = encoding.search.trail.level() == self.assumptions.firm
            && domains.is_due(&encoding.search);
        if is_time {
            let groups = encoding.all_different(self.terms);
            domains.list(&mut encoding.search, &groups);
        }
        is_time
    }

    /// The model, if the complete assignment is one. Otherwise the search has something new to go on.
    /// The cheap checks come first, and each may rely on those before it.
    fn final_check(&mut self) -> Result<Option<Model>, Reason> {
        if !self.settle_integers() {
            return Ok(None);
        }
        let mut active = self.theories.0.iter().filter(|theory| !theory.is_idle());
        let relevant = if active.any(|theory| theory.uses_relevancy()) {
            self.state
                .encoding
                .relevant(self.terms, &self.assumptions.formulas)
        } else {
            Relevant::All
        };
        if !self.ask_built_in(&Owner::BUILT_IN, &relevant)? {
            return Ok(None);
        }
        let bits = self.words(&relevant)?;
        let State {
            encoding,
            combination,
            ..
        } = self.state;
        match combination.settle(encoding, self.terms, &relevant, &bits, self.limits)? {
            Agreement::Refined => return Ok(None),
            // A bit-vector may be tied to a number that has moved.
            Agreement::Nudged
                if !self.ask_built_in(&[Owner::BitVectors], &relevant)?
                    || self.words(&relevant)? != bits =>
            {
                return Ok(None);
            }
            _ => {}
        }
        let encoding = &self.state.encoding;
        let mut valuation = Valuation::new(encoding, self.terms, &relevant, &bits);
        let mut view = View::new(encoding, &relevant, &valuation);
        let built = self
            .theories
            .get(Owner::Datatypes)
            .values(self.terms, &mut view)?;
        valuation.extend(encoding, built);
        let are_right = self.settle_nonlinear(&relevant, &valuation, &bits);
        if !are_right.inspect_err(|_| self.state.linearisation.forget_definitions())? {
            return Ok(None);
        }
        let is_guest_content = self.ask_guest(&relevant, &valuation)?;
        let model = self.ask_layer(&relevant, &valuation)?;
        Ok(model.filter(|_| is_guest_content))
    }

    /// Says whether every integer is whole.
    fn settle_integers(&mut self) -> bool {
        let State {
            encoding, integers, ..
        } = self.state;
        let order = match integers.may_dive() {
            true => encoding.inputs_and_quotients(self.terms),
            false => Vec::new(),
        };
        integers.settle(&mut encoding.search, &order, self.limits)
    }

    /// The values of the relevant bit-vectors that have any, and those of the integers that they are taken from.
    fn words(&mut self, relevant: &Relevant) -> Result<Vec<(Term, Value)>, Reason> {
        let unvalued = Valuation::default();
        let mut view = View::new(&self.state.encoding, relevant, &unvalued);
        (self.theories.get(Owner::BitVectors)).values(self.terms, &mut view)
    }

    /// Says whether these theories find the assignment fine.
    fn ask_built_in(&mut self, owners: &[Owner], relevant: &Relevant) -> Result<bool, Reason> {
        let (mut is_fine, unvalued) = (true, Valuation::default());
        for &owner in owners {
            let (theory, mut actions) = (self.theories.get(owner), Actions::default());
            if !theory.is_idle() {
                let mut view = View::new(&self.state.encoding, relevant, &unvalued);
                let verdict = theory.final_check(self.terms, &mut view, &mut actions, self.limits);
                self.accept(owner, &mut actions);
                is_fine &= accepts(verdict?)?;
            }
        }
        Ok(is_fine)
    }

    /// Says whether each product is right that the formulas rest on, or the values of the `words` do.
    fn settle_nonlinear(
        &mut self,
        relevant: &Relevant,
        valuation: &Valuation,
        words: &[(Term, Value)],
    ) -> Result<bool, Reason> {
        let State {
            encoding,
            linearisation,
            product_laws,
            ..
        } = self.state;
        let Some(&first) = encoding.nonlinear.first() else {
            return Ok(true);
        };
        let mut roots = self.assumptions.formulas.clone();
        roots.extend(
            words
                .iter()
                .filter(|(_, value)| value.as_int().is_some())
                .map(|&(number, _)| number),
        );
        let needed = encoding.relevant(self.terms, &roots).in_order();
        let mut view = View::new(encoding, relevant, valuation);
        let mut numbers = |terms: &Terms, term: Term| {
            let value = encoding
                .lits
                .contains_key(&term)
                .then(|| view.value(terms, term));
            value
                .or(terms.literal_value(term).cloned().map(Ok))?
                .ok()?
                .as_number()
        };
        let Some(laws) = linearisation.laws(self.terms, &needed, &mut numbers) else {
            return Ok(true);
        };
        if laws.is_empty() || linearisation.is_spent() {
            let term = laws.iter().find_map(|law| law.subject()).unwrap_or(first);
            return Err(Unsupported::new(term, Construct::Nonlinear).into());
        }
        encoding.search.reset();
        spend(COST_OF_LAW * laws.len() as u64);
        for law in laws {
            let Some(clause) = law.clause(self.terms) else {
                continue;
            };
            let relevance = law.owner().map_or(Relevance::Never, Relevance::With);
            let lemma = Lemma::new(Rule::Product, &Vec::from_iter(law.subject()), &clause);
            encoding.add_lemma(self.terms, &lemma.relevant(relevance), self.limits)?;
            product_laws.push(law);
        }
        let mut conditions = std::mem::take(&mut linearisation.guess);
        conditions.retain(|condition| encoding.lits.contains_key(condition));
        if !conditions.is_empty() {
            self.suggest(conditions);
        }
        Ok(false)
    }

    /// Says whether the guest finds the assignment fine. It is shown only the terms that the formulas rest on.
    fn ask_guest(&mut self, relevant: &Relevant, valuation: &Valuation) -> Result<bool, Reason> {
        let guest = self.theories.get(Owner::Guest);
        if guest.is_idle() {
            return Ok(true);
        }
        let State { encoding, host, .. } = &*self.state;
        let shown = encoding.relevant(self.terms, &self.assumptions.formulas);
        let view = View::new(encoding, relevant, valuation).for_guest(&host.factoring);
        let mut actions = Actions::default();
        let mut view = view.showing(&shown);
        let verdict = guest.final_check(self.terms, &mut view, &mut actions, self.limits);
        self.accept(Owner::Guest, &mut actions);
        accepts(verdict?)
    }

    fn ask_layer(
        &mut self,
        relevant: &Relevant,
        valuation: &Valuation,
    ) -> Result<Option<Model>, Reason> {
        let theory = self.theories.get(Owner::Layer);
        let mut actions = Actions::default();
        let mut view = View::new(&self.state.encoding, relevant, valuation)
            .for_guest(&self.state.host.factoring);
        let verdict = if theory.is_idle() {
            Ok(Verdict::Fine)
        } else {
            theory.final_check(self.terms, &mut view, &mut actions, self.limits)
        };
        let model = (verdict == Ok(Verdict::Fine)).then(|| view.into_model(self.terms));
        self.accept(Owner::Layer, &mut actions);
        self.assumptions.patience = self.state.work() + tuning::EFFORT_FOR_SUGGESTIONS.get();
        accepts(verdict?).map(|_| model)
    }
}

enum Answer {
    Model(Model),
    /// These assumptions cannot all hold.
    Refuted(Vec<Lit>),
}

fn accepts(verdict: Verdict) -> Result<bool, Reason> {
    match verdict {
        Verdict::Incomplete(reason) => Err(reason),
        Verdict::Pause => Err(Reason::Paused),
        verdict => Ok(verdict == Verdict::Fine),
    }
}
