//! The matcher on random tables, against trying every binding.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use potens_core::theory::WholeModel;
use potens_core::{Limits, Scopes, Solver, Sort, Symbol, Term, Terms};
use potens_engine::Engine;

use super::{Matcher, Plan, Program, Rows};
use crate::clauses::{Openings, clauses};
use crate::ground::{Bounds, Grounding, Policy};
use crate::levels::Level;
use crate::problem::Problem;
use crate::snapshot::{Fingerprints, Snapshot};

const NODES: usize = 5;

/// Pairs of nodes, by their places.
type Edges = BTreeSet<[usize; 2]>;

/// Nodes that all differ, a relation on them, and a function of two.
struct Graph {
    terms: Terms,
    nodes: Vec<Term>,
    variables: [Term; 3],
    edge: Symbol,
    weight: Symbol,
}

impl Graph {
    fn new() -> Graph {
        let mut terms = Terms::new();
        let node = terms.declare_sort("Node");
        Graph {
            nodes: (0..NODES).map(|_| terms.fresh("node", node)).collect(),
            variables: [(); 3].map(|()| terms.variable(node)),
            edge: terms.declare_function("edge", &[node, node], Sort::BOOL),
            weight: terms.declare_function("weight", &[node, node], Sort::INT),
            terms,
        }
    }

    /// `symbol` at (x, y), (y, z) and (x, z).
    fn triangle(&mut self, symbol: Symbol) -> [Term; 3] {
        let [x, y, z] = self.variables;
        [[x, y], [y, z], [x, z]].map(|args| self.terms.apply(symbol, &args))
    }

    fn compile(&mut self, body: Term) -> Program {
        let close = |body, variable| self.terms.forall(variable, body);
        let formula = self.variables.into_iter().rev().fold(body, close);
        let clauses = clauses(&mut self.terms, formula, Openings::Dropped);
        assert_eq!(clauses.len(), 1);
        assert_eq!(clauses[0].variables.len(), 3);
        Program::for_clause(&mut self.terms, &clauses[0])
    }

    /// The tables of a candidate in which just `edges` are edges, and have weights.
    fn snapshot(&mut self, edges: &Edges) -> Snapshot {
        let terms = &mut self.terms;
        let mut facts = vec![terms.distinct(&self.nodes)];
        let one = terms.int(1);
        for pair in edges {
            let args = pair.map(|place| self.nodes[place]);
            let weight = terms.apply(self.weight, &args);
            facts.extend([terms.apply(self.edge, &args), terms.eq(weight, one)]);
        }
        let problem = Problem::merged(terms, &Scopes::default(), &[], false);
        let mut grounding = Grounding::new(Policy::default(), Bounds::default(), &problem, false);
        for &fact in &facts {
            grounding.root(terms, &problem, fact).unwrap();
        }
        let outcome = Engine::new().check(terms, &facts, &Limits::default());
        let mut candidate = WholeModel::new(outcome.model().unwrap().clone());
        Snapshot::new(terms, &grounding, &mut candidate).unwrap()
    }

    fn matches(
        &mut self,
        snapshot: &mut Snapshot,
        (program, plan): (&Program, &Plan),
        rows: Rows,
    ) -> BTreeSet<Vec<usize>> {
        let place = |value: &Term| self.nodes.iter().position(|node| node == value).unwrap();
        let grounded = Default::default();
        let mut found = BTreeSet::new();
        let mut matcher = Matcher::new(&mut self.terms, snapshot, &grounded, program, u64::MAX);
        matcher.run(plan, rows, Level::MAX / 2, |_, binding| {
            found.insert(binding.values.iter().map(place).collect());
            ControlFlow::Continue(())
        });
        found
    }
}

fn random_edges(random: &mut fastrand::Rng, most: usize) -> Edges {
    let count = random.usize(1..=most);
    (0..count)
        .map(|_| [(); 2].map(|()| random.usize(..NODES)))
        .collect()
}

/// The paths of two edges without a shortcut.
fn open_paths(edges: &Edges) -> BTreeSet<Vec<usize>> {
    let mut paths = BTreeSet::new();
    for &[x, y] in edges {
        for z in 0..NODES {
            if edges.contains(&[y, z]) && !edges.contains(&[x, z]) {
                paths.insert(vec![x, y, z]);
            }
        }
    }
    paths
}

#[test]
fn a_clause_on_relations_matches_just_where_the_candidate_breaks_it() {
    let mut graph = Graph::new();
    let [first, second, shortcut] = graph.triangle(graph.edge);
    let path = graph.terms.and(&[first, second]);
    let transitivity = graph.terms.implies(path, shortcut);
    let program = graph.compile(transitivity);
    let mut total = 0;
    for seed in 0..200 {
        let edges = random_edges(&mut fastrand::Rng::with_seed(seed), 20);
        let mut snapshot = graph.snapshot(&edges);
        let found = graph.matches(&mut snapshot, (&program, &program.plans[0]), Rows::All);
        assert_eq!(found, open_paths(&edges), "seed {seed}");
        total += found.len();
    }
    assert!(total > 500, "{total} matches");
}

#[test]
fn a_pattern_on_new_rows_finds_just_the_matches_that_the_old_rows_lacked() {
    let mut graph = Graph::new();
    let [first, second, shortcut] = graph.triangle(graph.weight);
    let path = graph.terms.add(&[first, second]);
    let inequality = graph.terms.le(shortcut, path);
    let body = graph.terms.with_pattern(inequality, &[first, second]);
    let program = graph.compile(body);
    let plan = (&program, &program.plans[0]);
    assert!(plan.1.is_incremental());
    let mut total = 0;
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let old = random_edges(&mut random, 15);
        let all = &old | &random_edges(&mut random, 4);
        let mut fingerprints = Fingerprints::default();
        graph.snapshot(&old).compare(&mut fingerprints);
        let mut snapshot = graph.snapshot(&all);
        snapshot.compare(&mut fingerprints);
        assert_eq!(
            graph.matches(&mut snapshot, plan, Rows::All),
            open_paths(&all)
        );
        let found = graph.matches(&mut snapshot, plan, Rows::SomeNew);
        assert_eq!(found, &open_paths(&all) - &open_paths(&old), "seed {seed}");
        total += found.len();
    }
    assert!(total > 100, "{total} matches");
}
