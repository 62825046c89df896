//! The search: the inner solver proposes numbers for the sums, and gets cuts until there are none left or it has a model.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::outline::{Cut, Hint};
use potens_core::{Limits, Model, Outcome, Reason, Solver, Sort, Term, TermSet, Terms};

use super::attempts::{Attempts, STEPS_FOR_INDEX, Setting};
use super::case::{Case, Reader};
use super::ledger::{Ledger, Obligation, Total};
use super::round::{Round, Target, body_at};
use super::shapes::{Unrolled, added_by, next_index, unrolled};
use crate::goal::{Context, FIRST_TURN, Goal, keeps_rules};

/// After this many rounds with a cut, a model is looked for all the same.
const ROUNDS_FOR_ATTEMPT: u64 = 8;
/// How many times the search goes on without a cut, by naming one more index.
const MOST_STALLS: u32 = 40;
/// With more named indices than this, their equalities can be most of the search.
const MANY_NAMED: usize = 16;

pub(super) struct Search<S> {
    pub(super) ledger: Ledger,
    goal: Goal,
    solver: S,
    /// All that the solver has been given besides the goal.
    lemmas: Vec<Term>,
    pub(super) cuts: Vec<Term>,
    /// What the outline of a refutation has not been told yet.
    hints: Vec<Hint>,
    attempts: Attempts,
    /// The false quantifiers that have a witness, and the equations for ranges that have been added.
    done: TermSet,
    rounds: u64,
    stalls: u32,
}

impl<S: Solver> Search<S> {
    /// `goal` has the constants of `ledger` in place of sums.
    pub(super) fn new(
        context: &mut Context<S>,
        mut ledger: Ledger,
        goal: Goal,
        limits: &Limits,
    ) -> Self {
        let hints = limits
            .outline()
            .map(|_| ledger.hints(context.terms))
            .unwrap_or_default();
        let lemmas = std::mem::take(&mut ledger.lemmas);
        let solver = context.solver(&[&goal.assertions[..], &lemmas].concat());
        Search {
            ledger,
            goal,
            solver,
            lemmas,
            cuts: Vec::new(),
            hints,
            attempts: Attempts::default(),
            done: TermSet::default(),
            rounds: 0,
            stalls: 0,
        }
    }

    fn add(&mut self, lemma: Term) {
        self.solver.assert(lemma);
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
        let effort = FIRST_TURN * (self.rounds + 1) + 50 * named as u64;
        limits.clone().with_effort(effort).with_outline(None)
    }

    /// The inner solver's outcome. If that takes long, a model is first looked for in which the named indices all differ,
    /// or are all one. Then there is no search over which writes meet.
    fn candidate(&mut self, terms: &mut Terms, limits: &Limits) -> Outcome {
        let (assumptions, brief) = (&self.goal.assumptions, self.brief(limits));
        if self
            .ledger
            .blocks
            .values()
            .any(|block| block.named.len() > MANY_NAMED)
        {
            match self
                .solver
                .check(terms, assumptions, &limits.clone().with_effort(FIRST_TURN))
            {
                Outcome::Unknown(Reason::Effort) => {}
                outcome => return outcome,
            }
            let (mut apart, mut alike) = (assumptions.clone(), assumptions.clone());
            for block in self.ledger.blocks.values() {
                let mut names = block.named.clone();
                names.retain(|&own| terms.as_constant(own).is_some());
                apart.push(terms.distinct(&names));
                alike.extend(names.windows(2).map(|pair| terms.eq(pair[0], pair[1])));
            }
            for wishes in [alike, apart] {
                if let outcome @ Outcome::Sat(_) = self.solver.check(terms, &wishes, &brief) {
                    return outcome;
                }
            }
        }
        self.solver.check(terms, assumptions, limits)
    }

    pub(super) fn run(
        &mut self,
        context: &mut Context<S>,
        limits: &Limits,
    ) -> Result<Outcome, Reason> {
        let first = self.rounds;
        while limits
            .effort()
            .is_none_or(|most| (self.rounds - first) * 20 <= most)
        {
            self.rounds += 1;
            context.statistics.add("sum-rounds", 1);
            // The inner solver's hints may be about the witnesses of these.
            limits
                .outline()
                .into_iter()
                .for_each(|outline| outline.add(self.hints.drain(..)));
            let model = match self.candidate(context.terms, limits).decided()? {
                Ok(model) => model,
                Err(core) => return Ok(Outcome::Unsat(core)),
            };
            let wrong = self.ledger.wrong_sums(context.terms, &model, limits);
            if wrong.is_empty() {
                return Ok(Outcome::Sat(model));
            }
            let (mut case, mut roots) = (Case::default(), Vec::new());
            for formula in [&self.goal.formulas()[..], &self.lemmas].concat() {
                roots.extend(context.terms.conjuncts(formula));
            }
            Reader::new(context.terms, &model, limits).extend(&mut case, &roots);
            if let Some(model) = self.judge(context, &model, &case, &wrong, limits)? {
                return Ok(Outcome::Sat(model));
            }
        }
        Err(Reason::Effort)
    }

    /// Adds a lemma that rules out `model`, or finds a true one.
    fn judge(
        &mut self,
        context: &mut Context<S>,
        model: &Model,
        case: &Case,
        wrong: &[(Sort, Total)],
        limits: &Limits,
    ) -> Result<Option<Model>, Reason> {
        let sorts: BTreeSet<Sort> = wrong.iter().map(|own| own.0).collect();
        let mut rounds = BTreeMap::new();
        for sort in sorts {
            let block = &self.ledger.blocks[&sort];
            rounds.insert(
                sort,
                Round::new(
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
        if (!has_cut || self.rounds.is_multiple_of(ROUNDS_FOR_ATTEMPT))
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
        if !has_cut {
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

    fn accept(
        &mut self,
        context: &mut Context<S>,
        cut: Obligation,
        limits: &Limits,
    ) -> Result<(), Reason> {
        if context.is_audited {
            let refuted = [
                self.ledger.equations.formulas(context.terms),
                vec![cut.refuted],
            ]
            .concat();
            context.audit(cut.lemma, &refuted, limits)?;
        }
        context.statistics.add("sum-cuts", 1);
        self.hints.extend(cut.cuts);
        self.cuts.push(cut.lemma);
        self.add(cut.lemma);
        Ok(())
    }

    /// Adds a cut for each block that has one. Says whether any has.
    fn cut(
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
                let found = round.cut(context.inner, context.terms, target, is_naming, limits)?;
                if let Some(cut) = found.filter(|cut| !self.cuts.contains(&cut.lemma)) {
                    self.accept(context, cut, limits)?;
                    break;
                }
            }
        }
        Ok(self.cuts.len() > before)
    }

    /// Looks for a model with the rows that `rounds` have used, and first for one like `near`.
    fn attempt(
        &mut self,
        context: &mut Context<S>,
        rounds: &BTreeMap<Sort, Round<S>>,
        near: Option<&Model>,
        limits: &Limits,
    ) -> Result<Option<Model>, Reason> {
        for round in rounds.values() {
            self.attempts
                .note_rows(context.terms, &round.totals, &round.pool.used);
        }
        let setting = Setting {
            ledger: &self.ledger,
            goal: self.goal.with(&self.lemmas),
            free: self.free(),
            brief: self.brief(limits),
        };
        self.attempts.run(context, &setting, near)
    }

    /// How many indices an attempt leaves free to add anything.
    fn free(&self) -> usize {
        1 << (self.stalls / 2).min(5)
    }

    /// Gives the inner solver more to go on, when no cut is found: counts, witnesses, and more named indices.
    fn stall(
        &mut self,
        context: &mut Context<S>,
        rounds: &mut BTreeMap<Sort, Round<S>>,
        case: &Case,
        wrong: &[(Sort, Total)],
        limits: &Limits,
    ) -> Result<(), Reason> {
        self.stalls += 1;
        if self.stalls > MOST_STALLS {
            let reason =
                "no cut and no model was found for a sum, which may be nonlinear in its parameters";
            return Err(Reason::Incomplete(reason.into()));
        }
        for (&sort, round) in rounds {
            self.name_witnesses(context.terms, sort, case);
            for (place, total) in round
                .totals
                .clone()
                .into_iter()
                .enumerate()
                .filter(|own| !own.1.is_count)
            {
                self.count_members(context.terms, sort, total);
                self.unroll(context.terms, sort, total);
                let found = round.as_counts(context.terms, place, limits)?;
                if let Some(cut) = found.filter(|cut| !self.cuts.contains(&cut.lemma)) {
                    self.accept(context, cut, limits)?;
                }
            }
        }
        // The sums take turns.
        let (sort, total) = wrong[self.stalls as usize % wrong.len()];
        let (block, witness) = (
            &self.ledger.blocks[&sort],
            context.terms.fresh("witness", sort),
        );
        let lemma = next_index(context.terms, block.index, total, &block.named, witness);
        // Either sign that may be missing has a cut, and a witness, of its own.
        let terms = &mut *context.terms;
        let (added, own) = (
            added_by(terms, block.index, total.cell, &block.named),
            [(); 2].map(|()| terms.fresh("witness", sort)),
        );
        for (sign, witness) in [1, -1].into_iter().zip(own.map(Some)) {
            let cut = Cut::new(terms.scale(sign, total.term), &block.named);
            self.hints.push(Hint::Cut(Cut { witness, ..cut }));
        }
        let is_more = terms.lt(added, total.term);
        self.hints.push(Hint::Name {
            constant: witness,
            meaning: terms.ite(is_more, own[0], own[1]),
        });
        self.name(sort, witness, lemma);
        Ok(())
    }

    fn name(&mut self, sort: Sort, witness: Term, lemma: Term) {
        self.ledger
            .blocks
            .entry(sort)
            .and_modify(|block| block.named.push(witness));
        self.add(lemma);
    }

    /// Names an index at which each false quantifier of `case` fails.
    fn name_witnesses(&mut self, terms: &mut Terms, sort: Sort, case: &Case) {
        for &(atom, _) in case.atoms.iter().filter(|own| !own.1) {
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
                self.name(sort, witness, lemma);
            }
        }
    }

    /// Says what a sum over a range is if that is short, once cuts have had their turn or cannot see its cells.
    fn unroll(&mut self, terms: &mut Terms, sort: Sort, total: Total) {
        let index = self.ledger.blocks[&sort].index;
        if (self.stalls > 3 || total.is_hard(terms, index))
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
            self.add(terms.implies(is_short, equation));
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
        if keeps_rules(terms, set) {
            self.ledger.add_count(terms, set);
        }
    }

    /// Few of the cuts that are enough for a proof, with sums in place of their constants.
    pub(super) fn facts(&mut self, context: &mut Context<S>, limits: &Limits) -> Vec<Term> {
        let mut given = self.goal.formulas();
        given.extend(
            self.lemmas
                .iter()
                .filter(|lemma| !self.cuts.contains(lemma)),
        );
        let mut solver = context.solver(&given);
        let mut facts = match solver.check(context.terms, &self.cuts, limits) {
            Outcome::Unsat(core) => [core, solver.facts()].concat(),
            _ => self.cuts.clone(),
        };
        if facts.is_empty() {
            facts.extend(self.ledger.obligations.iter().map(|step| step.lemma));
        }
        facts
            .into_iter()
            .map(|fact| self.ledger.restored(context.terms, fact))
            .collect()
    }

    pub(super) fn statistics(&self) -> potens_core::Statistics {
        self.solver.statistics()
    }
}
