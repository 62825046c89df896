//! One round at one level: the first kind of lemma that a candidate breaks.

use std::collections::BTreeSet;

use potens_core::{Model, Reason, Solver, Sort, Term, TermSet};
use potens_linear::Int;

use super::balances::{self, Balance};
use super::candidate::{Candidate, Once};
use super::closed_forms::ClosedForm;
use super::cuts::{Separation, broken_guards};
use super::landmarks::Landmarks;
use super::lemma::Lemma;
use super::levels::Method;
use super::modes::Automaton;
use super::quantities::{Quantities, clocks};
use super::row::Row;
use super::{cursors, induction, instances, members, paths, products, regrouping, splits, tables};

/// How many of those a round adds. The shortest come first.
const MOST_INSTANCES_OF_INVARIANTS: usize = 6;

/// Why a round ends early.
pub(super) enum Progress {
    /// The solver lacks some of these.
    Lemmas(Vec<Lemma>),
    /// The next candidate should satisfy these lowered formulas, if it can.
    Preferences(Vec<Term>),
    /// This may be a model of the problem.
    Model(Box<Model>),
    Stopped(Reason),
}

impl From<Reason> for Progress {
    fn from(reason: Reason) -> Progress {
        Progress::Stopped(reason)
    }
}

/// `Err` if a step has made progress, so that the later ones are left out.
pub(super) type Step = Result<(), Progress>;

pub(super) struct Round<'a, S> {
    /// Its fresh copies find rows and invariants.
    pub(super) prototype: &'a S,
    /// The lemmas and the preferences so far, lowered.
    pub(super) known: &'a TermSet,
    pub(super) is_audited: bool,
}

impl<S: Solver> Round<'_, S> {
    /// Ends the round with the lemmas that `find` gives, if one of them is new.
    pub(super) fn offer(
        &self,
        candidate: &mut Candidate,
        find: impl FnOnce(&mut Candidate) -> Vec<Lemma>,
    ) -> Step {
        let mut lemmas = find(candidate);
        lemmas.retain(|lemma| {
            let lowered = candidate.lower(lemma.formula);
            lowered != Term::TRUE && !self.known.contains(&lowered)
        });
        if lemmas.is_empty() {
            Ok(())
        } else {
            Err(Progress::Lemmas(lemmas))
        }
    }

    /// Ends the round if the candidate has landmarks close together that may be far apart. The cut for such a special
    /// case is seldom one that holds in general.
    fn ask_for_room(&self, candidate: &mut Candidate, landmarks: &Landmarks) -> Step {
        let mut preferences = landmarks.distances(candidate.terms);
        preferences.retain(|preference| !self.known.contains(preference));
        match preferences
            .iter()
            .all(|&preference| candidate.holds(preference))
        {
            true => Ok(()),
            false => Err(Progress::Preferences(preferences)),
        }
    }

    pub(super) fn run(&self, candidate: &mut Candidate) -> Step {
        let level = candidate.level;
        self.offer(candidate, instances::at_reads)?;
        let indices = candidate.totals.iter().map(|total| total.summation.index);
        let sorts: BTreeSet<Sort> = indices
            .map(|index| candidate.terms.sort(index))
            .chain([Sort::INT])
            .collect();
        let mut rows: Vec<Row> = sorts
            .into_iter()
            .map(|sort| Row::new(candidate, sort))
            .collect();
        self.offer(candidate, |candidate| regrouping::lemmas(candidate, &rows))?;
        for row in &rows {
            self.offer(candidate, |candidate| cursors::lemmas(candidate, row))?;
            self.closed_forms(candidate, row)?;
            self.offer(candidate, |candidate| products::lemmas(candidate, row))?;
        }
        for row in rows.iter().filter(|_| level.guesses) {
            self.offer(candidate, |candidate| tables::lemmas(candidate, row, &rows))?;

            self.offer(candidate, |candidate| splits::lemmas(candidate, row))?;
        }
        for row in &mut rows {
            match self.judge(candidate, row) {
                // One question about a row has been too hard. Other lemmas may do without it.
                Err(Progress::Stopped(Reason::Effort)) => {}
                step => step?,
            }
        }
        self.offer(candidate, members::of_extreme_counts)?;
        if level.generation > 0 {
            self.offer(candidate, members::of_counts)?;
        }
        Ok(())
    }

    /// Ends the round with the closed form of a total of `row`, if that is new.
    fn closed_forms(&self, candidate: &mut Candidate, row: &Row) -> Step {
        for (place, &total) in row.totals.iter().enumerate() {
            let is_wanted = candidate.memory.ground.keeps_products
                && !candidate.memory.has_had(Once::ClosedForm, total.term);
            let Some(form) = is_wanted
                .then(|| ClosedForm::of(candidate, total))
                .flatten()
            else {
                continue;
            };
            let mut weights = vec![Int::ZERO; row.totals.len()];
            weights[place] = form.times.into();
            weights.push(Int::from(-1));
            let separation = Separation {
                row,
                landmarks: &Landmarks::new(candidate, row),
                balances: &[form.balance],
            };
            let lemmas = separation.equations(self.prototype, candidate, &[weights], &[])?;
            candidate.is_new(Once::ClosedForm, total.term);
            self.offer(candidate, |_| lemmas)?;
        }
        Ok(())
    }

    fn cut(
        &self,
        candidate: &mut Candidate,
        row: &Row,
        landmarks: &Landmarks,
        balances: &[Balance],
    ) -> Step {
        let separation = Separation {
            row,
            landmarks,
            balances,
        };
        let cut = separation.cut(self.prototype, candidate, self.is_audited)?;
        self.offer(candidate, |_| cut.into_iter().collect())
    }

    fn judge(&self, candidate: &mut Candidate, row: &mut Row) -> Step {
        let method = candidate.level.method;
        let mut landmarks = Landmarks::new(candidate, row);
        self.ask_for_room(candidate, &landmarks)?;
        let mut balances = balances::reindexing(candidate, row, &landmarks);
        if !balances.is_empty() && method != Method::Modes {
            for balance in &balances {
                let cell = balance.cell(candidate, row.index);
                row.add_reads(candidate, cell);
            }
            row.close(candidate, false);
            landmarks = Landmarks::new(candidate, row);
        }
        self.offer(candidate, |candidate| {
            broken_guards(candidate, &row.guards, &landmarks.named)
        })?;
        if candidate.terms.sort(row.index) != Sort::INT {
            products::add_laws(candidate, row, &mut landmarks, &[]);
            return self.cut(candidate, row, &landmarks, &[]);
        }
        let quantities = Quantities::new(candidate, row);
        if method == Method::Modes {
            return self.follow_modes(candidate, row, &landmarks, &quantities);
        }
        let clocks = [clocks(candidate, row), products::clocks(candidate, row)].concat();
        let mut measures = match candidate.level.is_narrow {
            true => Vec::new(),
            false => quantities.measures(candidate, row),
        };
        measures.extend(products::scaled_measures(candidate, row, &measures));
        balances.extend(balances::telescoping(
            candidate, row, &landmarks, &clocks, &measures,
        ));
        let plain = row.guards.len();
        if method == Method::Induction && row.has_rules {
            let properties = quantities.properties(candidate, row, &landmarks);
            induction::add_invariants(self.prototype, candidate, row, &landmarks, &properties)?;
        }
        let places = [&landmarks.ordered[..], &landmarks.named].concat();
        self.offer(candidate, |candidate| {
            let mut lemmas = broken_guards(candidate, &row.guards[plain..], &places);
            lemmas.sort_by_cached_key(|lemma| candidate.terms.subterms(&[lemma.formula]).len());
            lemmas.truncate(MOST_INSTANCES_OF_INVARIANTS);
            lemmas
        })?;
        products::add_laws(candidate, row, &mut landmarks, &balances);
        self.cut(candidate, row, &landmarks, &balances)
    }

    /// If the row has finitely many modes: the lemmas on the steps between them, or else a path through them.
    fn follow_modes(
        &self,
        candidate: &mut Candidate,
        row: &mut Row,
        landmarks: &Landmarks,
        quantities: &Quantities,
    ) -> Step {
        let Some(mut automaton) =
            Automaton::explore(self.prototype, candidate, row, landmarks, quantities)?
        else {
            return Ok(());
        };
        let lemmas = automaton.flow(self.prototype, candidate, row)?;
        self.offer(candidate, |_| lemmas)?;
        self.offer(candidate, |candidate| automaton.connection(candidate))?;
        match paths::model(candidate, &mut automaton)? {
            Ok(model) => Err(Progress::Model(Box::new(model))),
            Err(lemmas) => self.offer(candidate, |_| lemmas),
        }
    }
}
