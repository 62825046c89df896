//! Maps, and the cells at all the indices that no term names.
//!
//! A map that is only read, and is equal to nothing else, is *passive*: its operands define it, and it needs instances
//! only where it is read. Writes and the other maps join collections into *clusters*. Each map there is read at every
//! key of its cluster. The other indices all get the cells of one fresh index, the *spare* one, which must be none of
//! those that the cluster writes.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule};
use potens_core::{Construct, Model, Op, Reason, Size, Sort, Term, TermSet, Terms, Unsupported};
use rustc_hash::{FxHashMap, FxHashSet};

use super::axioms::Axioms;
use super::graph::{Graph, Origin};
use super::registry::{Map, Registry};

/// A cluster that has a map, or constant arrays that disagree.
#[derive(Default)]
struct Cluster {
    maps: Vec<Term>,
    constants: Vec<Term>,
    keys: BTreeSet<usize>,
    /// The indices that its bodies tell apart, each with its key.
    marks: Vec<(Term, usize)>,
    /// The term that makes it need the spare index. Finite sets are false everywhere else, and do not.
    needs_spare: Option<Term>,
}

#[derive(Clone)]
struct Spare {
    index: Term,
    /// That the sort has an index that nothing writes, where its size does not show that.
    has_room: Term,
    /// The indices that it has been told to differ from.
    avoided: TermSet,
}

/// The spare index of each sort.
#[derive(Clone, Default)]
pub(super) struct Spares {
    spares: BTreeMap<Sort, Spare>,
    /// The formulas [`Spare::has_room`] that are in use.
    hopes: Vec<Term>,
}

pub(super) struct Clusters {
    /// The cluster of each vertex.
    labels: Vec<usize>,
    clusters: BTreeMap<usize, Cluster>,
    /// The passive map at the bottom of each component that has one.
    passive: FxHashMap<usize, Term>,
}

/// A relevant map, with the vertices of itself and of its operands.
struct Placed<'a> {
    map: &'a Map,
    vertex: usize,
    operands: Vec<usize>,
}

/// Whether each component is more than a tree of writes on one map, or is an operand of one that is.
fn active_components(graph: &Graph, maps: &[Placed]) -> Vec<bool> {
    let mut definitions = vec![0; graph.components.len()];
    let defined = graph
        .edges
        .iter()
        .map(|edge| edge.ends[0])
        .chain(maps.iter().map(|placed| placed.vertex));
    defined.for_each(|vertex| definitions[vertex] += 1);
    let mut open: Vec<usize> = (0..definitions.len())
        .filter(|&vertex| definitions[vertex] != 1)
        .collect();
    open.extend(&graph.anchored);
    let mut operands: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for placed in maps {
        operands
            .entry(graph.components[placed.vertex])
            .or_default()
            .extend(&placed.operands);
    }
    let mut is_active = vec![false; definitions.len()];
    while let Some(vertex) = open.pop() {
        is_active[graph.components[vertex]] = true;
        open.extend(
            operands
                .remove(&graph.components[vertex])
                .into_iter()
                .flatten(),
        );
    }
    is_active
}

impl Clusters {
    pub(super) fn new(
        terms: &Terms,
        candidate: &mut dyn Candidate,
        registry: &Registry,
        graph: &mut Graph,
    ) -> Result<Clusters, Reason> {
        let mut maps = Vec::new();
        for map in &registry.maps {
            if candidate.is_relevant(map.term) {
                let mut vertex = |&term: &Term| graph.vertex(terms, candidate, term);
                let operands = map
                    .operands
                    .iter()
                    .map(&mut vertex)
                    .collect::<Result<_, _>>()?;
                maps.push(Placed {
                    map,
                    vertex: vertex(&map.term)?,
                    operands,
                });
            }
        }
        let is_active = active_components(graph, &maps);
        let passive = maps.extract_if(.., |placed| !is_active[graph.components[placed.vertex]]);
        let passive = passive
            .map(|placed| (graph.components[placed.vertex], placed.map.term))
            .collect();
        let mut classes = graph.joined_by_edges();
        for placed in &maps {
            placed
                .operands
                .iter()
                .for_each(|&operand| _ = classes.union(placed.vertex, operand));
        }
        let (labels, mut clusters) = (classes.into_labeling(), BTreeMap::<usize, Cluster>::new());
        for Placed { map, vertex, .. } in maps {
            let cluster = clusters.entry(labels[vertex]).or_default();
            cluster.maps.push(map.term);
            cluster.needs_spare = cluster
                .needs_spare
                .or((terms.op(map.term) == Op::Lambda).then_some(map.term));
            for &mark in &map.marks {
                let key = graph.key(terms, candidate, mark)?;
                cluster.marks.push((mark, key));
                cluster.keys.insert(key);
            }
        }
        let constants: BTreeMap<_, _> = graph.constants.iter().collect();
        for (&&component, joined) in &constants {
            let cells: BTreeSet<_> = joined
                .iter()
                .map(|(array, _)| candidate.value(terms, terms.args(*array)[0]))
                .collect::<Result<_, _>>()?;
            if cells.len() > 1 {
                clusters
                    .entry(labels[component])
                    .or_default()
                    .needs_spare
                    .get_or_insert(joined[0].0);
            }
        }
        for (&component, joined) in constants {
            if let Some(cluster) = clusters.get_mut(&labels[component]) {
                cluster
                    .constants
                    .extend(joined.iter().map(|(array, _)| array));
            }
        }
        for (place, key) in graph
            .keys
            .iter()
            .enumerate()
            .filter(|_| !clusters.is_empty())
            .collect::<Vec<_>>()
        {
            for source in &key.sources {
                clusters
                    .get_mut(&labels[source.vertex])
                    .map(|cluster| cluster.keys.insert(place));
            }
        }
        Ok(Clusters {
            labels,
            clusters,
            passive,
        })
    }

    /// Each passive map with an index at which it is read, directly or through writes, and has no instance.
    pub(super) fn passive_reads(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
        graph: &Graph,
        axioms: &Axioms,
    ) -> Result<Vec<(Term, Term)>, Reason> {
        let mut done = FxHashSet::default();
        for &map in self.passive.values() {
            for &index in axioms.instances(map) {
                done.insert((map, candidate.value(terms, index)?));
            }
        }
        let mut reads = Vec::new();
        for key in graph.keys.iter().filter(|_| !self.passive.is_empty()) {
            for source in key
                .sources
                .iter()
                .filter(|source| source.origin == Origin::Read)
            {
                let map = self.passive.get(&graph.components[source.vertex]);
                reads.extend(
                    map.filter(|&&map| done.insert((map, key.value.clone())))
                        .map(|&map| (map, source.index)),
                );
            }
        }
        Ok(reads)
    }

    /// Reads each map at the keys of its cluster, and all that needs it at the spare index.
    pub(super) fn instantiate(
        &self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        graph: &mut Graph,
        (axioms, spares): (&mut Axioms, &mut Spares),
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        for cluster in self.clusters.values() {
            for &map in &cluster.maps {
                let mut done = FxHashSet::default();
                for &index in axioms.instances(map) {
                    done.insert(graph.key(terms, candidate, index)?);
                }
                for &key in cluster.keys.iter().filter(|key| !done.contains(key)) {
                    axioms.pointwise(terms, map, graph.keys[key].index, actions);
                }
            }
            if let Some(term) = cluster.needs_spare {
                let index = spares.of(terms, term).index;
                cluster
                    .maps
                    .iter()
                    .chain(&cluster.constants)
                    .for_each(|&array| _ = axioms.pointwise(terms, array, index, actions));
            }
        }
        Ok(())
    }

    /// Keeps the spare indices from those that are written. Gives, for each component that has one, the term for its
    /// cell at all other indices. The error is a collection for whose index sort there may be no spare index.
    pub(super) fn usual_cells(
        &self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        graph: &mut Graph,
        spares: &mut Spares,
        actions: &mut Actions,
    ) -> Result<Result<FxHashMap<usize, Term>, Unsupported>, Reason> {
        let mut cells = FxHashMap::default();
        for (&label, cluster) in &self.clusters {
            let Some(term) = cluster.needs_spare else {
                continue;
            };
            let index = spares.of(terms, term).index;
            let key = graph.key(terms, candidate, index)?;
            let mut written: Vec<Term> = cluster
                .marks
                .iter()
                .filter(|(_, own)| *own == key)
                .map(|(mark, _)| *mark)
                .collect();
            for source in graph.keys[key]
                .sources
                .iter()
                .filter(|source| self.labels[source.vertex] == label)
            {
                cells.insert(graph.components[source.vertex], source.cell);
                written.extend(matches!(source.origin, Origin::Write(_)).then_some(source.index));
            }
            if !written.is_empty()
                && !spares.avoid(terms, term, &written, actions)
                && actions.is_empty()
            {
                return Ok(Err(Unsupported::new(term, Construct::FewIndices)));
            }
        }
        for (&component, joined) in &graph.constants {
            cells.entry(component).or_insert(terms.args(joined[0].0)[0]);
        }
        Ok(Ok(cells))
    }
}

impl Spares {
    /// That for the index sort of `array`.
    fn of(&mut self, terms: &mut Terms, array: Term) -> &mut Spare {
        let sort = terms.shape(array).0;
        self.spares.entry(sort).or_insert_with(|| Spare {
            index: terms.fresh("spare", sort),
            has_room: terms.fresh("room", Sort::BOOL),
            avoided: TermSet::default(),
        })
    }

    /// Suggests that each sort has a spare index.
    pub(super) fn hope(&self, actions: &mut Actions) {
        if !self.hopes.is_empty() {
            actions.suggest(self.hopes.clone());
        }
    }

    /// Says that the spare index for `array` is none of `written`, if there is room. Says whether that is news.
    fn avoid(
        &mut self,
        terms: &mut Terms,
        array: Term,
        written: &[Term],
        actions: &mut Actions,
    ) -> bool {
        // A declared sort may have just one value.
        let least_size = Model::default().size(terms, terms.shape(array).0);
        let (spare, mut is_news, mut is_hoped) = (self.of(terms, array), false, false);
        for &index in written {
            if spare.avoided.insert(index) {
                let may_be_full = matches!(&least_size, Size::Finite(size) if *size <= spare.avoided.len().into());
                let mut clause = vec![terms.ne(spare.index, index)];
                clause.extend(may_be_full.then(|| terms.not(spare.has_room)));
                let lemma = Lemma::new(Rule::UnwrittenIndex, &[spare.index, index], &clause);
                actions.lemma(lemma.relevant(Relevance::With(spare.index)));
                (is_news, is_hoped) = (true, is_hoped || may_be_full);
            }
        }
        let has_room = spare.has_room;
        if is_hoped && !self.hopes.contains(&has_room) {
            self.hopes.push(has_room);
            self.hope(actions);
        }
        is_news
    }
}
