//! The weak-equivalence graph of a candidate.
//!
//! Its vertices are the classes of collections, and each run of writes is an edge. Two collections that are joined by
//! a path have the same cell at every index that is not written along it. So for each *key*, a value that some index
//! has, what is known of one cell floods the graph as far as the edges that write that key.

use petgraph::unionfind::UnionFind;
use potens_core::theory::{Candidate, Class};
use potens_core::{Reason, Sort, Term, Terms, Value};
use rustc_hash::FxHashMap;

use super::registry::Registry;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Read,
    /// A write of the edge at this place.
    Write(usize),
    /// This constant array.
    Constant(Term),
}

/// Something that says what a vertex holds at a key.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub(super) vertex: usize,
    pub(super) index: Term,
    pub(super) cell: Term,
    pub(super) origin: Origin,
}

pub(super) struct Key {
    /// An index that has it.
    pub(super) index: Term,
    pub(super) value: Value,
    /// The reads and the writes there.
    pub(super) sources: Vec<Source>,
}

pub(super) struct Edge {
    /// Its place among the registry's runs.
    pub(super) run: usize,
    /// The vertex after the writes, and the one before.
    pub(super) ends: [usize; 2],
}

/// How a flood came to a vertex.
#[derive(Clone, Copy, Default)]
struct Arrival {
    /// The number of the key's flood, from 1.
    flood: usize,
    /// The place of its source.
    source: usize,
    edge: Option<usize>,
}

/// Two sources that reach one another, and have different cells.
pub(super) struct Conflict {
    pub(super) sources: [Source; 2],
    pub(super) path: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Graph {
    vertices: FxHashMap<(Sort, Class), usize>,
    /// The edges at each vertex.
    incident: Vec<Vec<usize>>,
    pub(super) edges: Vec<Edge>,
    pub(super) keys: Vec<Key>,
    key_places: FxHashMap<(Sort, Value), usize>,
    /// For each vertex, the one that stands for all that edges join it with.
    pub(super) components: Vec<usize>,
    /// The constant arrays of each component, each with its vertex.
    pub(super) constants: FxHashMap<usize, Vec<(Term, usize)>>,
    /// The vertices that have a constant array, or a term whose cells a model needs.
    pub(super) anchored: Vec<usize>,
    arrivals: Vec<Arrival>,
    /// For each edge, the last flood that it has stopped.
    blocked: Vec<usize>,
    floods: usize,
}

impl Graph {
    pub(super) fn new(
        terms: &Terms,
        candidate: &mut dyn Candidate,
        registry: &Registry,
    ) -> Result<Graph, Reason> {
        let mut graph = Graph::default();
        for &read in &registry.reads {
            if let (&[array, index], true) = (terms.args(read), candidate.is_relevant(read)) {
                let (vertex, key) = (
                    graph.vertex(terms, candidate, array)?,
                    graph.key(terms, candidate, index)?,
                );
                graph.keys[key].sources.push(Source {
                    vertex,
                    index,
                    cell: read,
                    origin: Origin::Read,
                });
            }
        }
        for (place, run) in registry.runs.iter().enumerate() {
            if !candidate.is_relevant(run[0].array) {
                continue;
            }
            let vertex = graph.vertex(terms, candidate, run[0].array)?;
            let ends = [
                vertex,
                graph.vertex(terms, candidate, run[run.len() - 1].base)?,
            ];
            let origin = Origin::Write(graph.edges.len());
            ends.iter()
                .for_each(|&end| graph.incident[end].push(graph.edges.len()));
            graph.edges.push(Edge { run: place, ends });
            for write in run {
                let key = graph.key(terms, candidate, write.index)?;
                let sources = &mut graph.keys[key].sources;
                // Of two writes of a run to one key, the outer counts.
                if sources.last().is_none_or(|last| last.origin != origin) {
                    sources.reserve_exact(usize::from(sources.is_empty()));
                    sources.push(Source {
                        vertex,
                        index: write.index,
                        cell: write.cell,
                        origin,
                    });
                }
            }
        }
        for map in &registry.maps {
            if candidate.is_relevant(map.term) {
                for &term in map.operands.iter().chain([&map.term]) {
                    graph.vertex(terms, candidate, term)?;
                }
            }
        }
        for &term in registry.exposed.iter().chain(&registry.constants) {
            if candidate.is_relevant(term) {
                let vertex = graph.vertex(terms, candidate, term)?;
                graph.anchored.push(vertex);
            }
        }
        graph.components = graph.joined_by_edges().into_labeling();
        for &constant in &registry.constants {
            if candidate.is_relevant(constant) {
                let vertex = graph.vertex(terms, candidate, constant)?;
                graph
                    .constants
                    .entry(graph.components[vertex])
                    .or_default()
                    .push((constant, vertex));
            }
        }
        graph.arrivals = vec![Arrival::default(); graph.incident.len()];
        graph.blocked = vec![0; graph.edges.len()];
        Ok(graph)
    }

    pub(super) fn joined_by_edges(&self) -> UnionFind<usize> {
        let mut classes = UnionFind::new(self.incident.len());
        self.edges
            .iter()
            .for_each(|edge| _ = classes.union(edge.ends[0], edge.ends[1]));
        classes
    }

    /// The vertex of a relevant collection.
    pub(super) fn vertex(
        &mut self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
        term: Term,
    ) -> Result<usize, Reason> {
        Ok(*self
            .vertices
            .entry((terms.sort(term), candidate.class(terms, term)?))
            .or_insert_with(|| {
                self.incident.push(Vec::new());
                self.incident.len() - 1
            }))
    }

    /// The place of the key of `index`.
    pub(super) fn key(
        &mut self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
        index: Term,
    ) -> Result<usize, Reason> {
        let entry = self
            .key_places
            .entry((terms.sort(index), candidate.value(terms, index)?));
        Ok(*entry.or_insert_with_key(|(_, value)| {
            self.keys.push(Key {
                index,
                value: value.clone(),
                sources: Vec::new(),
            });
            self.keys.len() - 1
        }))
    }

    /// Begins the floods of `key`, which stop at its writes.
    pub(super) fn begin_floods(&mut self, key: usize) {
        self.floods += 1;
        for source in &self.keys[key].sources {
            if let Origin::Write(edge) = source.origin {
                self.blocked[edge] = self.floods;
            }
        }
    }

    /// Floods from `start` for the source at place `source`, unless another source has come there first.
    /// Puts the vertices that it reaches in `reached`.
    pub(super) fn flood(&mut self, start: usize, source: usize, reached: &mut Vec<usize>) {
        reached.clear();
        if self.arrivals[start].flood == self.floods {
            return;
        }
        self.arrivals[start] = Arrival {
            flood: self.floods,
            source,
            edge: None,
        };
        reached.push(start);
        let mut next = 0;
        while let Some(&vertex) = reached.get(next) {
            next += 1;
            for &edge in self.incident[vertex]
                .iter()
                .filter(|&&edge| self.blocked[edge] != self.floods)
            {
                let other = self.edges[edge].across(vertex);
                if self.arrivals[other].flood != self.floods {
                    self.arrivals[other] = Arrival {
                        flood: self.floods,
                        source,
                        edge: Some(edge),
                    };
                    reached.push(other);
                }
            }
        }
    }

    /// The edges by which the last flood came to `vertex`.
    fn path(&self, mut vertex: usize) -> Vec<usize> {
        let mut path = Vec::new();
        while let Some(edge) = self.arrivals[vertex].edge {
            path.push(edge);
            vertex = self.edges[edge].across(vertex);
        }
        path
    }

    /// The sources of `key`, and those constant arrays that are joined with any of them.
    fn all_sources(&self, terms: &Terms, key: usize, sources: &mut Vec<Source>) {
        let Key {
            index,
            sources: own,
            ..
        } = &self.keys[key];
        sources.clear();
        sources.extend(own);
        sources.sort_by_key(|source| self.components[source.vertex]);
        let mut last = None;
        for place in 0..own.len() {
            let component = self.components[sources[place].vertex];
            if last.replace(component) != Some(component) {
                for &(array, vertex) in self.constants.get(&component).into_iter().flatten() {
                    sources.push(Source {
                        vertex,
                        index: *index,
                        cell: terms.args(array)[0],
                        origin: Origin::Constant(array),
                    });
                }
            }
        }
        sources.sort_by_key(|source| self.components[source.vertex]);
    }

    /// The conflicts at `key`.
    pub(super) fn conflicts(
        &mut self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
        key: usize,
    ) -> Result<Vec<Conflict>, Reason> {
        let (mut sources, mut reached, mut conflicts) = (Vec::new(), Vec::new(), Vec::new());
        self.all_sources(terms, key, &mut sources);
        self.begin_floods(key);
        let lengths: Vec<usize> = sources
            .chunk_by(|a, b| self.components[a.vertex] == self.components[b.vertex])
            .map(<[_]>::len)
            .collect();
        let mut rest = &sources[..];
        for length in lengths {
            let joined = rest.split_off(..length).unwrap_or_default();
            if joined.len() == 1 {
                continue;
            }
            let cells: Vec<Value> = joined
                .iter()
                .map(|source| candidate.value(terms, source.cell))
                .collect::<Result<_, _>>()?;
            if cells.iter().all(|cell| *cell == cells[0]) {
                continue;
            }
            for (place, source) in joined.iter().enumerate() {
                self.flood(source.vertex, place, &mut reached);
                let first = self.arrivals[source.vertex].source;
                if cells[first] != cells[place] {
                    conflicts.push(Conflict {
                        sources: [joined[first], *source],
                        path: self.path(source.vertex),
                    });
                }
            }
        }
        Ok(conflicts)
    }
}

impl Edge {
    fn across(&self, end: usize) -> usize {
        if self.ends[0] == end {
            self.ends[1]
        } else {
            self.ends[0]
        }
    }
}
