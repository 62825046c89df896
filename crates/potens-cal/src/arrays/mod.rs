//! The theory of arrays, by weak equivalence on the classes of the search.
//!
//! The search takes reads, writes and maps for functions without meaning. A final check tries to give each collection
//! its cells, and adds only the instances of the axioms that show why that fails.

mod axioms;
mod graph;
mod maps;
mod registry;
mod tables;
mod unfold;

use potens_core::theory::{Actions, Candidate, Claim, Relevance, Theory, Verdict};
use potens_core::{Limits, Reason, Sort, Term, Terms, Value};

use crate::ownership::Ownership;
use crate::writes::{Passage, Write, writes};
use axioms::Axioms;
use graph::{Conflict, Graph, Origin};
use maps::{Clusters, Spares};
use registry::{Definition, Registry};
use tables::Tables;

#[derive(Clone, Default)]
pub(crate) struct Arrays {
    registry: Registry,
    axioms: Axioms,
    spares: Spares,
    /// The collections of the last candidate that was fine.
    values: Vec<(Term, Value)>,
}

/// The verdict on a candidate that is wrong. There is always a lemma that it breaks, unless there is a bug.
fn refuted(actions: &Actions) -> Verdict {
    if actions.is_empty() {
        Verdict::Incomplete(Reason::Incomplete(
            "no axiom of arrays rules out a wrong candidate".into(),
        ))
    } else {
        Verdict::Continue
    }
}

impl Arrays {
    pub(crate) fn new(ownership: Ownership) -> Arrays {
        Arrays {
            registry: Registry::new(ownership),
            ..Arrays::default()
        }
    }

    /// Says whether `candidate` has the reads of long chains right.
    fn check_long_reads(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<bool, Reason> {
        let mut are_right = true;
        for &read in &self.registry.long_reads {
            if let (&[array, index], true) = (terms.args(read), candidate.is_relevant(read)) {
                limits.poll()?;
                let chain: Vec<Write> = writes(terms, array).collect();
                if !Passage::new(terms, &chain, index, Relevance::Never)
                    .is_right(terms, candidate)?
                {
                    are_right = false;
                    self.axioms
                        .read_over_write(terms, candidate, &chain, index, read, actions)?;
                }
            }
        }
        Ok(are_right)
    }

    /// Gives each false equality of collections an index at which they differ.
    fn separate(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        for &atom in &self.registry.equalities {
            let &[a, b] = terms.args(atom) else { continue };
            if terms.collection(terms.sort(a)).is_some()
                && candidate.is_relevant(atom)
                && !candidate.truth(terms, atom)?
            {
                self.axioms.extensionality(terms, (a, b), atom, actions);
            }
        }
        Ok(())
    }

    /// Takes a read of `array` down through the maps and single writes that it is built from.
    fn descend(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        array: Term,
        index: Term,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let mut open = vec![array];
        while let Some(array) = open.pop() {
            match self.registry.definition(terms, array) {
                Some(Definition::Map(map))
                    if self.axioms.pointwise(terms, array, index, actions) =>
                {
                    open.extend(&map.operands)
                }
                Some(Definition::Run(run @ [write])) if !self.axioms.has_passed(array, index) => {
                    self.axioms.cross(terms, candidate, run, index, actions)?;
                    open.push(write.base);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Carries one index from one source of `conflict` to the other.
    fn resolve(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        graph: &Graph,
        conflict: Conflict,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let Conflict { sources, mut path } = conflict;
        let index = sources
            .iter()
            .find(|source| source.origin == Origin::Read)
            .unwrap_or(&sources[0])
            .index;
        for source in sources {
            match source.origin {
                Origin::Read => {}
                Origin::Write(edge) => path.push(edge),
                Origin::Constant(array) => _ = self.axioms.pointwise(terms, array, index, actions),
            }
        }
        for edge in path {
            let run = &self.registry.runs[graph.edges[edge].run];
            self.axioms.cross(terms, candidate, run, index, actions)?;
        }
        Ok(())
    }
}

impl Theory for Arrays {
    fn claim(&mut self, terms: &mut Terms, term: Term) -> Option<Claim> {
        self.registry.claim(terms, term)
    }

    fn owns(&self, terms: &Terms, sort: Sort) -> bool {
        self.registry.ownership.owns(terms, sort)
    }

    fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        self.registry.register(terms, term, actions);
    }

    fn start(&mut self, _: &mut Terms, actions: &mut Actions) {
        self.spares.hope(actions);
    }

    fn is_idle(&self) -> bool {
        self.registry.is_empty()
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        self.axioms.begin_final_check();
        let mut is_right = self.check_long_reads(terms, candidate, actions, limits)?;
        self.separate(terms, candidate, actions)?;
        let mut graph = Graph::new(terms, candidate, &self.registry)?;
        for key in 0..graph.keys.len() {
            if key % 64 == 0 {
                limits.poll()?;
            }
            for conflict in graph.conflicts(terms, candidate, key)? {
                is_right = false;
                self.resolve(terms, candidate, &graph, conflict, actions)?;
            }
        }
        let clusters = Clusters::new(terms, candidate, &self.registry, &mut graph)?;
        clusters.instantiate(
            terms,
            candidate,
            &mut graph,
            (&mut self.axioms, &mut self.spares),
            actions,
        )?;
        for (map, index) in clusters.passive_reads(terms, candidate, &graph, &self.axioms)? {
            limits.poll()?;
            self.descend(terms, candidate, map, index, actions)?;
        }
        if !is_right || !actions.is_empty() {
            return Ok(refuted(actions));
        }
        let usual =
            match clusters.usual_cells(terms, candidate, &mut graph, &mut self.spares, actions)? {
                Ok(_) if !actions.is_empty() => return Ok(Verdict::Continue),
                Ok(usual) => usual,
                Err(too_few) => return Ok(Verdict::Incomplete(too_few.into())),
            };
        let tables = Tables::new(terms, candidate, &self.registry, &mut graph, &usual)?;
        let collisions = tables.collisions(terms, candidate, &graph)?;
        self.values = tables.values;
        for [(a, left), (b, right)] in &collisions {
            if let Some((x, y)) = terms.differing_leaves((*a, left), (*b, right)) {
                self.axioms.extensionality(terms, (x, y), *b, actions);
            }
        }
        Ok(if collisions.is_empty() {
            Verdict::Fine
        } else {
            refuted(actions)
        })
    }

    fn values(&mut self, _: &Terms, _: &mut dyn Candidate) -> Result<Vec<(Term, Value)>, Reason> {
        Ok(std::mem::take(&mut self.values))
    }
}
