//! The relevant classes of datatypes as a graph, with an edge from each constructor to its fields.

use potens_core::theory::{Candidate, Class};
use potens_core::{Reason, Term, Terms};
use rustc_hash::FxHashMap;

pub(super) struct Vertex {
    pub(super) member: Term,
    /// A member that is the application of a constructor.
    pub(super) constructor: Option<Term>,
    /// The fields of that which are of datatypes, in order, each with its vertex.
    pub(super) fields: Vec<(Term, usize)>,
    /// A member that a selector or tester is applied to.
    inspected: Option<Term>,
}

/// One step of a cycle: a field of the constructor before is equal to this constructor.
pub(super) struct Link {
    pub(super) field: Term,
    pub(super) constructor: Term,
}

#[derive(Default)]
pub(super) struct Classes {
    pub(super) vertices: Vec<Vertex>,
    /// Each vertex after its fields, but for those that close a cycle.
    pub(super) order: Vec<usize>,
    /// For each cycle found, the vertices on it, each with the place of the field that leads on.
    cycles: Vec<Vec<Visit>>,
}

#[derive(Clone, Copy)]
struct Visit {
    vertex: usize,
    /// How many of its fields have been followed.
    followed: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Colour {
    Unseen,
    /// At this place of the path.
    OnPath(usize),
    Done,
}

/// One final check reports no more cycles than this, since each may be long.
const MOST_CYCLES: usize = 16;

impl Classes {
    pub(super) fn new(
        terms: &Terms,
        candidate: &mut dyn Candidate,
        members: &[Term],
        inspections: &[Term],
    ) -> Result<Classes, Reason> {
        let mut vertices: Vec<Vertex> = Vec::new();
        let mut places: FxHashMap<Class, usize> = FxHashMap::default();
        for &member in members {
            if candidate.is_relevant(member) {
                let place = *places
                    .entry(candidate.class(terms, member)?)
                    .or_insert_with(|| {
                        vertices.push(Vertex {
                            member,
                            constructor: None,
                            fields: Vec::new(),
                            inspected: None,
                        });
                        vertices.len() - 1
                    });
                if terms.constructor_of(member).is_some() {
                    vertices[place].constructor.get_or_insert(member);
                }
            }
        }
        for &inspection in inspections {
            if candidate.is_relevant(inspection) {
                let inspected = terms.args(inspection)[0];
                vertices[places[&candidate.class(terms, inspected)?]]
                    .inspected
                    .get_or_insert(inspected);
            }
        }
        for vertex in &mut vertices {
            for &field in vertex
                .constructor
                .map_or(&[][..], |built| terms.args(built))
            {
                if terms.is_datatype(terms.sort(field)) {
                    vertex
                        .fields
                        .push((field, places[&candidate.class(terms, field)?]));
                }
            }
        }
        let mut classes = Classes {
            vertices,
            ..Classes::default()
        };
        classes.search_depth_first();
        Ok(classes)
    }

    fn search_depth_first(&mut self) {
        let mut colours = vec![Colour::Unseen; self.vertices.len()];
        let mut path: Vec<Visit> = Vec::new();
        for start in 0..self.vertices.len() {
            let mut next = Some(start);
            while let Some(vertex) = next.take() {
                match colours[vertex] {
                    Colour::Unseen => {
                        colours[vertex] = Colour::OnPath(path.len());
                        path.push(Visit {
                            vertex,
                            followed: 0,
                        });
                    }
                    Colour::OnPath(place) if self.cycles.len() < MOST_CYCLES => {
                        self.cycles.push(path[place..].to_vec())
                    }
                    _ => {}
                }
                while next.is_none()
                    && let Some(visit) = path.last_mut()
                {
                    next = self.vertices[visit.vertex]
                        .fields
                        .get(visit.followed)
                        .map(|(_, field)| *field);
                    visit.followed += 1;
                    if next.is_none() {
                        colours[visit.vertex] = Colour::Done;
                        self.order.push(visit.vertex);
                        path.pop();
                    }
                }
            }
        }
    }

    /// A member of each class that needs a constructor and has none.
    pub(super) fn unbuilt(&self, terms: &Terms) -> Vec<Term> {
        let needy = |vertex: &Vertex| {
            let is_finite = !terms.is_infinite(terms.sort(vertex.member));
            vertex.inspected.or(is_finite.then_some(vertex.member))
        };
        self.vertices
            .iter()
            .filter(|vertex| vertex.constructor.is_none())
            .filter_map(needy)
            .collect()
    }

    /// Some ways in which a value would be a part of itself. There is one if any class is.
    pub(super) fn cycles(&self) -> Vec<Vec<Link>> {
        let link = |visit: &Visit| {
            let (field, next) = self.vertices[visit.vertex].fields[visit.followed - 1];
            let constructor = self.vertices[next]
                .constructor
                .expect("only a constructor has fields");
            Link { field, constructor }
        };
        self.cycles
            .iter()
            .map(|cycle| cycle.iter().map(link).collect())
            .collect()
    }
}
