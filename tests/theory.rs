//! The `Theory` interface: events, lazy reasons, relevancy, suggestions and budgets, inside the engine's search and
//! on whole models.

use fastrand::Rng;
use potens::base::theory::{Actions, Candidate, Extended, Lemma, Relevance, Rule, Theory, Verdict};
use potens::base::{Reason, Sort, Term, Terms};
use potens::prelude::*;
use potens::qfbapai::Qfbapai;
use potens::{Checked, Engine, cal::Cal};
use xtask::fuzz::WholeModels;

const POINTS: usize = 5;
const TRANSITIVITY: Rule = Rule::Other("transitivity");

/// Makes a table of Boolean constants a transitive relation.
#[derive(Clone)]
struct Transitive {
    before: Vec<Vec<Term>>,
    /// The events that hold.
    told: Vec<(Term, bool)>,
    /// For each propagation, the two formulas that it follows from.
    premises: Vec<(Term, [Term; 2])>,
    explained: usize,
}

impl Transitive {
    fn new(terms: &mut Terms) -> Transitive {
        let row = |_| {
            (0..POINTS)
                .map(|_| terms.declare("before", Sort::BOOL))
                .collect()
        };
        Transitive {
            before: (0..POINTS).map(row).collect(),
            told: Vec::new(),
            premises: Vec::new(),
            explained: 0,
        }
    }

    /// Each pair of premises, with its conclusion.
    fn rules(&self) -> Vec<([Term; 2], Term)> {
        let triples =
            (0..POINTS.pow(3)).map(|at| (at % POINTS, at / POINTS % POINTS, at / POINTS / POINTS));
        let rule = |(a, b, c): (usize, usize, usize)| {
            ([self.before[a][b], self.before[b][c]], self.before[a][c])
        };
        triples.map(rule).collect()
    }
}

fn implication(terms: &mut Terms, [a, b]: [Term; 2], conclusion: Term) -> Lemma {
    Lemma::new(
        TRANSITIVITY,
        &[a, b],
        &[terms.not(a), terms.not(b), conclusion],
    )
}

impl Theory for Transitive {
    fn start(&mut self, _: &mut Terms, actions: &mut Actions) {
        self.before
            .iter()
            .flatten()
            .for_each(|&formula| actions.watch(formula));
    }

    fn assigned(&mut self, _: &mut Terms, formula: Term, truth: bool, actions: &mut Actions) {
        self.told.push((formula, truth));
        for (premises, conclusion) in self.rules() {
            let holds = |formula: &Term| self.told.contains(&(*formula, true));
            let is_pending = self
                .premises
                .iter()
                .any(|(own, its)| *own == conclusion && its.iter().all(holds));
            if premises.iter().all(holds) && !holds(&conclusion) && !is_pending {
                self.premises.retain(|(own, _)| *own != conclusion);
                self.premises.push((conclusion, premises));
                actions.propagate(conclusion);
            }
        }
    }

    fn backtrack(&mut self, kept: usize) {
        self.told.truncate(kept);
        self.premises.retain(|(_, premises)| {
            premises
                .iter()
                .all(|&premise| self.told.contains(&(premise, true)))
        });
    }

    fn explain(&mut self, terms: &mut Terms, literal: Term) -> Lemma {
        self.explained += 1;
        let (_, premises) = self
            .premises
            .iter()
            .find(|(own, _)| *own == literal)
            .unwrap();
        implication(terms, *premises, literal)
    }

    fn uses_relevancy(&self) -> bool {
        false
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        for ([a, b], conclusion) in self.rules() {
            if candidate.truth(terms, a)?
                && candidate.truth(terms, b)?
                && !candidate.truth(terms, conclusion)?
            {
                actions.lemma(implication(terms, [a, b], conclusion).forgettable());
            }
        }
        Ok(if actions.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }
}

fn random_clause(terms: &mut Terms, atoms: &[Term], random: &mut Rng) -> Term {
    let literals: Vec<Term> = (0..3)
        .map(|_| terms.signed(atoms[random.usize(..atoms.len())], random.bool()))
        .collect();
    terms.or(&literals)
}

#[test]
fn propagation_gives_the_answers_of_the_rules_written_out() {
    let (mut explained, mut answers, limits) = (0, [0, 0], Limits::default());
    for seed in 0..150 {
        let (mut terms, mut random) = (Terms::new(), Rng::with_seed(seed));
        let mut theory = Transitive::new(&mut terms);
        let atoms = theory.before.concat();
        let clauses: Vec<Term> = (0..55)
            .map(|_| random_clause(&mut terms, &atoms, &mut random))
            .collect();
        let mut all = clauses.clone();
        for (premises, conclusion) in theory.rules() {
            all.push(implication(&mut terms, premises, conclusion).formula(&mut terms));
        }
        let expected = Engine::new().check(&mut terms, &all, &limits).is_unsat();
        answers[usize::from(expected)] += 1;
        let outcomes = [
            Extended::new(Engine::new(), theory.clone()).check(&mut terms, &clauses, &limits),
            Extended::new(Qfbapai::new(Engine::new()), theory.clone())
                .check(&mut terms, &clauses, &limits),
            Extended::new(WholeModels(Engine::new()), theory.clone())
                .check(&mut terms, &clauses, &limits),
            Engine::new().check_with(&mut terms, &clauses, &mut theory, &limits),
        ];
        for outcome in outcomes {
            assert_eq!(outcome.is_unsat(), expected, "seed {seed}");
            assert!(
                expected || outcome.model().unwrap().satisfies(&terms, &all).is_ok(),
                "seed {seed}"
            );
        }
        explained += theory.explained;
    }
    assert!(
        explained > 100 && answers.iter().all(|&count| count > 10),
        "{explained} {answers:?}"
    );
}

/// Starts to watch its terms one at a time, in the middle of the search, and holds the events against each candidate.
#[derive(Default)]
struct Auditor {
    unwatched: Vec<Term>,
    watched: Vec<Term>,
    /// A formula with `true` or `false`, or two terms that are equal.
    events: Vec<(Term, Term)>,
    /// Formulas of which the next candidate has to break one.
    atoms: Vec<Term>,
    merges_seen: usize,
}

impl Auditor {
    fn are_joined(&self, a: Term, b: Term) -> bool {
        let mut class = vec![a];
        for _ in &self.events {
            for &(x, y) in &self.events {
                if class.contains(&x) != class.contains(&y) {
                    class.extend([x, y]);
                }
            }
        }
        class.contains(&b)
    }
}

impl Theory for Auditor {
    fn assigned(&mut self, _: &mut Terms, formula: Term, truth: bool, _: &mut Actions) {
        self.events.push((formula, truth.into()));
    }

    fn merged(&mut self, _: &mut Terms, a: Term, b: Term, _: &mut Actions) {
        assert!(!self.are_joined(a, b));
        self.merges_seen += 1;
        self.events.push((a, b));
    }

    fn backtrack(&mut self, kept: usize) {
        self.events.truncate(kept);
    }

    fn uses_relevancy(&self) -> bool {
        false
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        for &a in &self.watched {
            if terms.sort(a) == Sort::BOOL {
                let told: Vec<Term> = self
                    .events
                    .iter()
                    .filter(|event| event.0 == a)
                    .map(|event| event.1)
                    .collect();
                assert_eq!(told, [candidate.truth(terms, a)?.into()]);
                continue;
            }
            for &b in self
                .watched
                .iter()
                .filter(|&&b| terms.sort(b) != Sort::BOOL)
            {
                assert_eq!(
                    self.are_joined(a, b),
                    candidate.class(terms, a)? == candidate.class(terms, b)?
                );
            }
        }
        let Some(next) = self.unwatched.pop() else {
            return Ok(Verdict::Fine);
        };
        self.watched.push(next);
        actions.watch(next);
        let mut clause = Vec::new();
        for &atom in &self.atoms {
            let truth = candidate.truth(terms, atom)?;
            clause.push(terms.signed(atom, !truth));
        }
        actions.lemma(Lemma::new(Rule::Other("another"), &[], &clause));
        Ok(Verdict::Continue)
    }
}

#[test]
fn the_events_that_hold_describe_the_candidate() {
    let mut merges = 0;
    for seed in 0..200 {
        let (mut terms, mut random) = (Terms::new(), Rng::with_seed(seed));
        let sort = terms.declare_sort("Point");
        let function = terms.declare_function("f", &[sort], sort);
        let mut points: Vec<Term> = (0..4).map(|_| terms.declare("x", sort)).collect();
        points.extend(
            points
                .clone()
                .into_iter()
                .map(|point| terms.apply(function, &[point])),
        );
        let atoms: Vec<Term> = (0..14)
            .map(|at| terms.eq(points[at % 8], points[(at + random.usize(1..8)) % 8]))
            .collect();
        let mut engine = Engine::new();
        (0..12).for_each(|_| engine.assert(random_clause(&mut terms, &atoms, &mut random)));
        let mut unwatched = [&points[..], &atoms].concat();
        unwatched.sort();
        unwatched.dedup();
        random.shuffle(&mut unwatched);
        let mut auditor = Auditor {
            unwatched,
            atoms,
            ..Auditor::default()
        };
        let outcome = engine.check_with(&mut terms, &[], &mut auditor, &Limits::default());
        assert!(!matches!(outcome, Outcome::Unknown(_)) && auditor.events.is_empty());
        merges += auditor.merges_seen;
    }
    assert!(merges > 1000, "{merges}");
}

/// A theory whose final check is a closure.
struct Final<F>(F);

impl<F: FnMut(&mut Terms, &mut dyn Candidate, &mut Actions) -> Verdict> Theory for Final<F> {
    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        Ok(self.0(terms, candidate, actions))
    }
}

#[test]
fn a_dead_branch_is_not_relevant_and_a_lemma_can_make_it_so() {
    let b = Builder::new();
    let [x, y, z] = ["x", "y", "z"].map(|name| b.declare(name, b.ints()));
    let formulas = [x.gt(0).term(), b.ite(x.gt(0), y, z).eq(1).term()];
    let (with_y, with_z) = (z.eq(5).term(), x.eq(7).term());
    let mut seen = Vec::new();
    let mut theory = Final(
        |_: &mut Terms, candidate: &mut dyn Candidate, actions: &mut Actions| {
            seen.push([y.term(), z.term(), with_z].map(|term| candidate.is_relevant(term)));
            let (formula, relevance) = match seen.len() {
                1 => (with_z, Relevance::With(z.term())),
                2 => (with_y, Relevance::With(y.term())),
                _ => return Verdict::Fine,
            };
            actions.lemma(Lemma::new(Rule::Definition, &[], &[formula]).relevant(relevance));
            Verdict::Continue
        },
    );
    let outcome =
        Engine::new().check_with(&mut b.terms(), &formulas, &mut theory, &Limits::default());
    assert_eq!(
        seen,
        [
            [true, false, false],
            [true, false, false],
            [true, true, true]
        ]
    );
    assert_eq!(x.value(outcome.model().unwrap()), Ok(7.into()));
}

#[test]
fn a_suggestion_is_followed_if_it_can_be_and_never_refutes() {
    for (wanted, is_followed) in [(42, true), (500, false)] {
        let solvers: [Box<dyn Solver>; 2] = [
            Box::new(Engine::new()),
            Box::new(WholeModels(Engine::new())),
        ];
        for mut solver in solvers {
            let b = Builder::new();
            let x = b.declare("x", b.ints());
            let (bounds, mut suggestion) =
                ((x.ge(0) & x.lt(100)).term(), Some(x.eq(wanted).term()));
            let mut theory = Final(
                |_: &mut Terms, _: &mut dyn Candidate, actions: &mut Actions| {
                    suggestion.take().map_or(Verdict::Fine, |formula| {
                        actions.suggest(vec![formula]);
                        Verdict::Continue
                    })
                },
            );
            let outcome =
                solver.check_with(&mut b.terms(), &[bounds], &mut theory, &Limits::default());
            assert_eq!(
                x.eq(wanted).value(outcome.model().unwrap()),
                Ok(is_followed)
            );
        }
    }
}

#[test]
fn a_spent_budget_keeps_what_was_learnt() {
    let b = Builder::new();
    let holes = b.sets(b.ints());
    let (pigeons, home) = (
        b.declare("pigeons", holes),
        b.declare("home", b.arrays(b.ints(), b.ints())),
    );
    let mut solver = Checked::new(Cal::new(Qfbapai::new(Engine::new())));
    solver.assert(pigeons.card().eq(3).term());
    for pigeon in 0..7 {
        let cases = (0..6).map(|hole| home.at(pigeon).eq(hole));
        solver.assert(cases.reduce(|a, b| a | b).unwrap().term());
        (0..pigeon).for_each(|other| solver.assert(home.at(pigeon).ne(home.at(other)).term()));
    }
    let brief = Limits::default().with_effort(20);
    let is_spent = |_: &usize| {
        matches!(
            solver.check(&mut b.terms(), &[], &brief),
            Outcome::Unknown(Reason::Effort)
        )
    };
    let attempts = (0..1000).take_while(is_spent).count();
    assert!((3..1000).contains(&attempts), "{attempts}");
    assert!(solver.check(&mut b.terms(), &[], &brief).is_unsat());
}

#[test]
fn typed_records_and_bytes_are_counted() {
    let b = Builder::new();
    let message = b.datatype("Message");
    let vote = b.variant(
        message,
        "vote",
        &[
            ("sender", b.ints().sort()),
            ("flags", b.bit_vectors(8).sort()),
        ],
    );
    let flags = vote.field("flags", b.bit_vectors(8));
    let inbox = b.declare("inbox", b.sets(message));
    let with = |mask: u8| {
        inbox
            & b.set_where(message, |p| {
                (p.get(flags) & b.bits(8, mask)).eq(b.bits(8, mask))
            })
    };
    let mut solver = Cal::new(Qfbapai::new(Engine::new()));
    let facts = [
        inbox.card().eq(1000),
        with(1).card().eq(600),
        with(2).card().eq(600),
    ];
    let outcome = b.check(
        &mut solver,
        &[&facts[..], &[with(3).card().lt(201)]].concat(),
    );
    assert_eq!(
        with(3).card().value(outcome.model().unwrap()),
        Ok(200.into())
    );
    assert!(
        b.check(
            &mut solver,
            &[&facts[..], &[with(3).card().lt(200)]].concat()
        )
        .is_unsat()
    );
}

#[test]
fn a_datatype_without_values_is_refused() {
    let b = Builder::new();
    let stream = b.datatype("Stream");
    b.variant(stream, "more", &[("rest", stream.sort())]);
    let outcome = b.check(
        &mut Engine::new(),
        &[b.declare("x", stream).ne(b.declare("y", stream))],
    );
    assert!(
        matches!(outcome, Outcome::Unknown(reason) if reason.to_string().contains("has no value"))
    );
}
