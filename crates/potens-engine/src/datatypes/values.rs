//! Values for the classes of datatypes, no two of them equal.
//!
//! Two constructors with equal fields are in one class already. So two classes can only get the same value if, somewhere
//! inside, a free class has the value of another class. Such a free class takes a new value, until there is none.

use potens_core::theory::Candidate;
use potens_core::{Construct, Enumerator, Model, Reason, Sort, Term, Terms, Unsupported, Value};
use rustc_hash::FxHashMap;

use super::classes::{Classes, Vertex};

/// Gives out values that it has not given before.
#[derive(Default)]
struct Supply {
    /// For each sort, its enumerator and the next number.
    sorts: FxHashMap<Sort, (Option<Enumerator>, usize)>,
}

impl Supply {
    /// The next value of `sort`, after passing over `skipped`.
    fn next(&mut self, terms: &Terms, sort: Sort, skipped: usize) -> Option<Value> {
        let (enumerator, next) = self
            .sorts
            .entry(sort)
            .or_insert_with(|| (Enumerator::new(terms, sort), 0));
        *next += skipped + 1;
        enumerator
            .as_ref()?
            .value(terms, &Model::default(), *next - 1)
    }
}

/// The value of a class with a constructor, given the `values` of its fields' classes.
fn build(
    terms: &Terms,
    candidate: &mut dyn Candidate,
    vertex: &Vertex,
    values: &[Option<Value>],
) -> Result<Option<Value>, Reason> {
    let Some(built) = vertex.constructor else {
        return Ok(None);
    };
    let mut inner = vertex
        .fields
        .iter()
        .filter_map(|(_, field)| values[*field].clone());
    let mut fields = Vec::new();
    for &field in terms.args(built) {
        fields.extend(if terms.is_datatype(terms.sort(field)) {
            inner.next()
        } else {
            Some(candidate.value(terms, field)?)
        });
    }
    Ok(terms
        .constructor_of(built)
        .map(|which| Value::Data(which, fields.into())))
}

/// A member of each class, with its value. The classes must have no cycle.
pub(super) fn values(
    terms: &Terms,
    candidate: &mut dyn Candidate,
    classes: &Classes,
) -> Result<Vec<(Term, Value)>, Reason> {
    let (vertices, mut supply) = (&classes.vertices, Supply::default());
    let mut values: Vec<Option<Value>> = vec![None; vertices.len()];
    for attempt in 0.. {
        for &place in &classes.order {
            let vertex = &vertices[place];
            let value = build(terms, candidate, vertex, &values)?
                .or_else(|| values[place].take())
                .or_else(|| supply.next(terms, terms.sort(vertex.member), attempt));
            let too_large = Unsupported::new(vertex.member, Construct::LargeValue);
            values[place] = Some(value.filter(Value::is_manageable).ok_or(too_large)?);
        }
        let key = |place: usize| (terms.sort(vertices[place].member), &values[place]);
        let mut holders: FxHashMap<_, usize> = FxHashMap::default();
        (0..vertices.len()).for_each(|place| *holders.entry(key(place)).or_default() += 1);
        let is_clashing =
            |&place: &usize| vertices[place].constructor.is_none() && holders[&key(place)] > 1;
        let clashing: Vec<usize> = (0..vertices.len()).filter(is_clashing).collect();
        if clashing.is_empty() {
            break;
        }
        clashing.into_iter().for_each(|place| values[place] = None);
    }
    Ok(vertices
        .iter()
        .map(|vertex| vertex.member)
        .zip(values.into_iter().flatten())
        .collect())
}
