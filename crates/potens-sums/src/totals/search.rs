//! The search: the inner solver proposes numbers for the sums, and gets cuts until there are none left or it has a model.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::outline::{Cut, Hint};
use potens_core::{
    Justification, Limits, Model, Outcome, Query, Reason, Solver, Sort, Statistics, Term, TermMap,
    TermSet, Terms, spend, tuning,
};
use potens_counting::totals::writes::added_by;
use potens_counting::totals::{Case, CaseReader, Round, Target, Total};

use super::attempts::{Attempts, STEPS_FOR_INDEX, Setting};
use super::ledger::{Ledger, is_hard};
use super::listing::{Listing, WrittenOut};
use super::round::{body_at, round, sum_as_counts};
use super::shapes::{Unrolled, next_index, unrolled};
use crate::fragment::{is_single_index, solver_for};
use crate::settings::Settings;

/// With more named indices than this, their equalities can be most of the search.
const MANY_NAMED: usize = 16;
/// What a round costs at least, in conflicts.
const COST_OF_ROUND: u64 = 10;

/// What one call of the search works with.
pub(super) struct Context<'a, S> {
    /// It has the formulas and the lemmas. Its fresh copies answer the questions on the side.
    pub(super) inner: &'a mut S,
    pub(super) terms: &'a mut Terms,
    pub(super) assumptions: &'a [Term],
    pub(super) statistics: &'a mut Statistics,
    is_audited: bool,
}

/// All that belongs to a scope.
#[derive(Clone, Default)]
pub(super) struct CutSearch {
    pub(super) ledger: Ledger,
    /// The assertions, with the constants of the ledger in place of sums.
    pub(super) assertions: Vec<Term>,
    /// How many of them the ledger has read the equations of, and how many of its lemmas have been given and audited.
    pub(super) settled: usize,
    pub(super) given: usize,
    audited: usize,
    /// All that the inner solver has been given besides the assertions.
    pub(super) lemmas: Vec<Term>,
    cuts: Vec<Term>,
    /// What an explanation shows in place of some of them.
    rewordings: TermMap<Term>,
    /// What the outline of a refutation has not been told yet.
    hints: Vec<Hint>,
    /// The false quantifiers that have a witness, and the equations for ranges that have been added.
    done: TermSet,
    /// These are about the present query.
    attempts: Attempts,
    rounds: u64,
    stalls: usize,
}

impl<'a, S: Solver> Context<'a, S> {
    pub(super) fn new(
        inner: &'a mut S,
        terms: &'a mut Terms,
        assumptions: &'a [Term],
        statistics: &'a mut Statistics,
        settings: Settings,
    ) -> Self {
        Context {
            inner,
            terms,
            assumptions,
            statistics,
            is_audited: settings.is_audited,
        }
    }
}

impl CutSearch {
    /// Turns to a new query, with these `assumptions`.
    pub(super) fn begin(&mut self, terms: &mut Terms, assumptions: &[Term]) {
        self.attempts = Attempts::default();
        self.rounds = 0;
        self.stalls = 0;
        let formulas = [&self.assertions, assumptions, &self.ledger.lemmas].concat();
        self.ledger.find_counts_and_indices(terms, &formulas);
    }

    fn add<S: Solver>(&mut self, context: &mut Context<S>, lemma: Term) {
        context.inner.assert(lemma);
        self.lemmas.push(lemma);
    }

    /// The limits of a check that only tries something. They grow with the rounds, and with the writes to go through.
    fn brief(&self, limits: &Limits) -> Limits {
        let named: usize = self
            .ledger
            .blocks
            .values()
            .map(|block| block.named.len())
            .sum();
        let effort = tuning::EFFORT_FOR_SHAPE.get() * (self.rounds + 1) + 50 * named as u64;
        limits.clone().with_separate_effort(effort)
    }

    /// The inner solver's outcome. If that takes long, a model is first looked for in which the named indices all differ,
    /// or are all one. Then there is no search over which writes meet.
    fn candidate<S: Solver>(&mut self, context: &mut Context<S>, mut query: Query) -> Outcome {
        let Context {
            inner,
            terms,
            assumptions,
            ..
        } = context;
        let blocks = self.ledger.blocks.values();
        if blocks.clone().any(|block| block.named.len() > MANY_NAMED) {
            let first = query
                .limits
                .clone()
                .with_effort(tuning::EFFORT_FOR_SHAPE.get());
            match inner.solve(terms, query.reborrow().within(&first)) {
                Outcome::Unknown(Reason::Effort) => {}
                outcome => return outcome,
            }
            let mut apart = assumptions.to_vec();
            let mut alike = assumptions.to_vec();
            for block in blocks {
                let mut names = block.named.clone();
                names.retain(|&name| terms.as_constant(name).is_some());
                apart.push(terms.distinct(&names));
                alike.extend(names.windows(2).map(|pair| terms.eq(pair[0], pair[1])));
            }
            let brief = self.brief(query.limits);
            for assumed in [alike, apart] {
                if let outcome @ Outcome::Sat(_) =
                    inner.solve(terms, query.assuming(&assumed).within(&brief).trial())
                {
                    return outcome;
                }
            }
        }
        inner.solve(terms, query)
    }

    pub(super) fn run<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        mut query: Query,
    ) -> Result<Outcome, Reason> {
        let limits = query.limits;
        let budget = limits.budget();
        while let Some(step) = self
            .ledger
            .writes
            .get(self.audited)
            .filter(|_| context.is_audited)
        {
            step.audit(&mut context.inner.fresh(), context.terms, limits)?;
            self.audited += 1;
        }
        loop {
            budget.poll()?;
            // The inner solver's hints may be about the witnesses of these.
            query.note(|| self.hints.drain(..));
            let rest = budget.rest(limits);
            let model = match self
                .candidate(context, query.reborrow().within(&rest))
                .decided()?
            {
                Ok(model) => model,
                Err(core) => return Ok(Outcome::Unsat(core)),
            };
            self.rounds += 1;
            context.statistics.add("sum-rounds", 1);
            spend(COST_OF_ROUND);
            let wrong = self.ledger.wrong_sums(context.terms, &model, limits);
            if wrong.is_empty() {
                return Ok(Outcome::Sat(model));
            }
            let formulas = [&self.assertions, context.assumptions, &self.lemmas].concat();
            let roots: Vec<Term> = formulas
                .into_iter()
                .flat_map(|formula| context.terms.conjuncts(formula))
                .collect();
            let mut case = Case::default();
            CaseReader::new(context.terms, &model, limits).extend(&mut case, &roots);
            if let Some(model) = self.judge(context, &model, &case, &wrong, &limits.aside())? {
                return Ok(Outcome::Sat(model));
            }
        }
    }

    /// Adds a lemma that rules out `model`, or finds a true one.
    fn judge<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        model: &Model,
        case: &Case,
        wrong: &[(Sort, Total)],
        limits: &Limits,
    ) -> Result<Option<Model>, Reason> {
        let sorts: BTreeSet<Sort> = wrong.iter().map(|&(sort, _)| sort).collect();
        let mut rounds = BTreeMap::new();
        for sort in sorts {
            let block = &self.ledger.blocks[&sort];
            rounds.insert(
                sort,
                round(
                    context.inner,
                    context.terms,
                    &self.ledger,
                    block,
                    (model, case),
                    limits,
                ),
            );
        }
        let mut has_cut = self.cut(context, &mut rounds, &[Target::Case], limits)?;
        if (!has_cut || self.rounds.is_multiple_of(tuning::ROUNDS_FOR_SHAPES.get()))
            && let Some(found) = self.attempt(context, &rounds, Some(model), limits)?
        {
            return Ok(Some(found));
        }
        has_cut = has_cut
            || self.cut(
                context,
                &mut rounds,
                &[Target::Point, Target::Remainders],
                limits,
            )?;
        if !has_cut && !self.write_out(context, (model, case), wrong) {
            // The candidate's own numbers may be a sum of other rows than its case was.
            if let Some(found) = self.attempt(context, &rounds, None, limits)? {
                return Ok(Some(found));
            }
            self.stall(context, &mut rounds, case, wrong, limits)?;
        }
        context.statistics.add(
            "row-queries",
            rounds.values().map(|round| round.pool.oracle.queries).sum(),
        );
        Ok(None)
    }

    fn accept<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        mut cut: Justification,
        limits: &Limits,
    ) -> Result<(), Reason> {
        if context.is_audited {
            cut.counterexample
                .extend(self.ledger.equations.formulas(context.terms));
            cut.audit(&mut context.inner.fresh(), context.terms, limits)?;
        }
        context.statistics.add("sum-cuts", 1);
        self.hints.extend(cut.hints);
        self.cuts.push(cut.lemma);
        self.add(context, cut.lemma);
        Ok(())
    }

    /// Adds a cut for each block that has one. Says whether any has.
    fn cut<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        rounds: &mut BTreeMap<Sort, Round<S>>,
        targets: &[Target],
        limits: &Limits,
    ) -> Result<bool, Reason> {
        let before = self.cuts.len();
        for round in rounds.values_mut() {
            for (&target, is_naming) in targets
                .iter()
                .flat_map(|target| [(target, false), (target, true)])
            {
                let aim = (target, is_naming);
                let found = round.cut(context.inner, context.terms, aim, |_, term| term, limits)?;
                let found = found.map(|cut| round.lemma(context.terms, &cut));
                if let Some(cut) = found.filter(|cut| !self.cuts.contains(&cut.lemma)) {
                    self.accept(context, cut, limits)?;
                    break;
                }
            }
        }
        Ok(self.cuts.len() > before)
    }

    /// Looks for a model with the rows that `rounds` have used, and first for one like `near`.
    fn attempt<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        rounds: &BTreeMap<Sort, Round<S>>,
        near: Option<&Model>,
        limits: &Limits,
    ) -> Result<Option<Model>, Reason> {
        for round in rounds.values() {
            self.attempts
                .note_rows(context.terms, &round.block.totals, &round.pool.used);
        }
        let setting = Setting {
            ledger: &self.ledger,
            assertions: [&self.assertions[..], &self.lemmas].concat(),
            assumptions: context.assumptions,
            free: self.free(),
            brief: self.brief(limits),
        };
        self.attempts.run(context, &setting, near)
    }

    /// How many indices an attempt leaves free to add anything.
    fn free(&self) -> usize {
        1 << (self.stalls / 2).min(5)
    }

    /// Names all members of each small set that a `wrong` sum ranges over, if the case gives its size.
    /// Says whether there is a new one.
    fn write_out<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        (model, case): (&Model, &Case),
        wrong: &[(Sort, Total)],
    ) -> bool {
        let before = self.lemmas.len();
        for &(sort, total) in wrong {
            let terms = &mut *context.terms;
            let index = self.ledger.blocks[&sort].index;
            let Some(listing) = Listing::of(terms, index, total, (model, case)) else {
                continue;
            };
            if self.done.insert(listing.key(terms)) {
                let WrittenOut { lemma, hints, fact } = listing.lemma(terms);
                self.rewordings.insert(lemma, fact);
                self.hints.extend(hints);
                self.cuts.push(lemma);
                self.add(context, lemma);
            }
        }
        self.lemmas.len() > before
    }

    /// Gives the inner solver more to go on, when no cut is found: counts, witnesses, and more named indices.
    fn stall<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        rounds: &mut BTreeMap<Sort, Round<S>>,
        case: &Case,
        wrong: &[(Sort, Total)],
        limits: &Limits,
    ) -> Result<(), Reason> {
        self.stalls += 1;
        if self.stalls > tuning::MOST_STALLS.count() {
            let reason =
                "no cut and no model was found for a sum, which may be nonlinear in its parameters";
            return Err(Reason::Incomplete(reason.into()));
        }
        for (&sort, round) in rounds {
            self.name_witnesses(context, sort, case);
            for (place, total) in round
                .block
                .totals
                .clone()
                .into_iter()
                .enumerate()
                .filter(|(_, total)| !total.is_count)
            {
                self.count_members(context.terms, sort, total);
                self.unroll(context, sort, total);
                let found = sum_as_counts(round, context.terms, place, limits)?;
                if let Some(cut) = found.filter(|cut| !self.cuts.contains(&cut.lemma)) {
                    self.accept(context, cut, limits)?;
                }
            }
        }
        // The sums take turns.
        let (sort, total) = wrong[self.stalls % wrong.len()];
        let block = &self.ledger.blocks[&sort];
        let witness = context.terms.fresh("witness", sort);
        let lemma = next_index(context.terms, block.index, total, &block.named, witness);
        // Either sign that may be missing has a cut and a witness.
        let terms = &mut *context.terms;
        let added = added_by(terms, block.index, total.cell, &block.named);
        let witnesses = [(); 2].map(|()| terms.fresh("witness", sort));
        for (sign, witness) in [1, -1].into_iter().zip(witnesses.map(Some)) {
            let cut = Cut::new(terms.scale(sign, total.term), &block.named);
            self.hints.push(Hint::Cut(Cut { witness, ..cut }));
        }
        let is_more = terms.lt(added, total.term);
        self.hints.push(Hint::Name {
            constant: witness,
            meaning: terms.ite(is_more, witnesses[0], witnesses[1]),
        });
        self.name(context, sort, witness, lemma);
        Ok(())
    }

    fn name<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        sort: Sort,
        witness: Term,
        lemma: Term,
    ) {
        self.ledger
            .blocks
            .entry(sort)
            .and_modify(|block| block.named.push(witness));
        self.add(context, lemma);
    }

    /// Names an index at which each false quantifier of `case` fails.
    fn name_witnesses<S: Solver>(&mut self, context: &mut Context<S>, sort: Sort, case: &Case) {
        for &(atom, _) in case.atoms.iter().filter(|&&(_, truth)| !truth) {
            let terms = &mut *context.terms;
            let index = self.ledger.blocks[&sort].index;
            if let Some(body) = body_at(terms, atom, index).filter(|_| self.done.insert(atom)) {
                let witness = terms.fresh("witness", sort);
                let holds = terms.instantiate(body, &[(index, witness)]);
                let lemma = terms.implies(holds, atom);
                let hint = |quantifier| Hint::Witness {
                    constant: witness,
                    quantifier,
                };
                self.hints.extend(terms.pointwise(atom).map(hint));
                self.name(context, sort, witness, lemma);
            }
        }
    }

    /// Says what a sum over a range is if that is short, once cuts have had their turn or cannot see its cells.
    fn unroll<S: Solver>(&mut self, context: &mut Context<S>, sort: Sort, total: Total) {
        let terms = &mut *context.terms;
        let index = self.ledger.blocks[&sort].index;
        if (self.stalls > 3 || is_hard(terms, index, total))
            && let Some(Unrolled {
                is_short,
                equation,
                indices,
            }) = unrolled(terms, index, total, STEPS_FOR_INDEX * self.free())
            && self.done.insert(equation)
        {
            let zero = terms.zero(terms.sort(total.term));
            self.hints
                .extend(Hint::balance(terms, total.term, zero, &indices));
            let lemma = terms.implies(is_short, equation);
            self.add(context, lemma);
        }
    }

    /// Makes the size of the set that `total` ranges over a total too, so that a cut can compare the two.
    fn count_members(&mut self, terms: &mut Terms, sort: Sort, total: Total) {
        let (mut is_member, weight) = total.parts(terms);
        if is_member == Term::TRUE && terms.is_infinite(sort) {
            let zero = terms.zero(terms.sort(weight));
            is_member = terms.ne(weight, zero);
        }
        let set = terms.comprehension(self.ledger.blocks[&sort].index, is_member);
        if is_single_index(terms, set) {
            self.ledger.add_count(terms, set);
        }
    }

    /// Few of the cuts that are enough for a proof, with sums in place of their constants.
    pub(super) fn facts<S: Solver>(
        &mut self,
        context: &mut Context<S>,
        limits: &Limits,
    ) -> Vec<Term> {
        let mut given = [&self.assertions, context.assumptions].concat();
        given.extend(
            self.lemmas
                .iter()
                .filter(|lemma| !self.cuts.contains(lemma)),
        );
        let mut solver = solver_for(context.inner, &given);
        let mut facts = match solver.check(context.terms, &self.cuts, limits) {
            Outcome::Unsat(core) => [core, solver.facts()].concat(),
            _ => self.cuts.clone(),
        };
        if facts.is_empty() {
            facts.extend(self.ledger.writes.iter().map(|step| step.lemma));
        }
        facts
            .into_iter()
            .map(|fact| self.rewordings.get(&fact).copied().unwrap_or(fact))
            .map(|fact| self.ledger.restored(context.terms, fact))
            .collect()
    }
}
