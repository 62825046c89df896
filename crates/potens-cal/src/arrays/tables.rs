//! The cells of the collections in a candidate that has no conflict, and whether what has to differ does.
//!
//! The search tells collections apart by their classes. Two classes may still get the same cells. That is wrong only
//! if they are indices, or a function, a `distinct` or a false equality tells them apart, perhaps as fields of records.

use std::collections::BTreeMap;

use potens_core::theory::Candidate;
use potens_core::{Model, Op, Reason, Role, Sort, Table, Term, Terms, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::Graph;
use super::registry::Registry;

pub(super) struct Tables<'a> {
    registry: &'a Registry,
    /// Only the sizes of the declared sorts.
    sizes: Model,
    /// The table that each of the candidate's values of a collection sort stands for.
    meanings: FxHashMap<(Sort, Value), Value>,
    /// A term for each of those.
    pub(super) values: Vec<(Term, Value)>,
}

/// A term, and its value in the candidate.
type Valued = (Term, Value);

impl<'a> Tables<'a> {
    /// `usual` has the cell of each component at the indices that are no keys, if that is not free.
    pub(super) fn new(
        terms: &Terms,
        candidate: &mut dyn Candidate,
        registry: &'a Registry,
        graph: &mut Graph,
        usual: &FxHashMap<usize, Term>,
    ) -> Result<Tables<'a>, Reason> {
        let mut tables = Tables {
            registry,
            sizes: Model::default(),
            meanings: FxHashMap::default(),
            values: Vec::new(),
        };
        candidate
            .model(terms)?
            .sizes()
            .for_each(|(sort, size)| tables.sizes.set_size(sort, size.clone()));
        let (mut wanted, mut cells) = (Vec::new(), vec![None; graph.components.len()]);
        for &term in &registry.exposed {
            if candidate.is_relevant(term) {
                let vertex = graph.vertex(terms, candidate, term)?;
                wanted.extend(
                    cells[vertex]
                        .replace(Vec::new())
                        .is_none()
                        .then_some((term, vertex)),
                );
            }
        }
        let components: FxHashSet<usize> = wanted
            .iter()
            .map(|&(_, vertex)| graph.components[vertex])
            .collect();
        let mut reached = Vec::new();
        for key in 0..graph.keys.len() {
            graph.begin_floods(key);
            for place in 0..graph.keys[key].sources.len() {
                let source = graph.keys[key].sources[place];
                if components.contains(&graph.components[source.vertex]) {
                    graph.flood(source.vertex, place, &mut reached);
                    reached.iter().for_each(|&vertex| {
                        cells[vertex]
                            .iter_mut()
                            .for_each(|own| own.push((key, source.cell)))
                    });
                }
            }
        }
        let mut nestings = FxHashMap::default();
        wanted.sort_by_cached_key(|&(term, _)| {
            *nestings
                .entry(terms.sort(term))
                .or_insert_with(|| terms.nesting(terms.sort(term)))
        });
        for (term, vertex) in wanted {
            let (index_sort, cell_sort) = terms.shape(term);
            let everywhere = match usual.get(&graph.components[vertex]) {
                Some(&cell) => tables.meaning(terms, cell_sort, &candidate.value(terms, cell)?),
                None => tables.sizes.default_value(terms, cell_sort),
            };
            let mut writes = Vec::new();
            for (key, cell) in cells[vertex].take().unwrap_or_default() {
                let index = tables.meaning(terms, index_sort, &graph.keys[key].value);
                let cell = tables.meaning(terms, cell_sort, &candidate.value(terms, cell)?);
                writes.push((tables.sizes.place(terms, index_sort, &index), cell));
            }
            let table: Value = Table::constant(tables.sizes.line(terms, index_sort), everywhere)
                .with(writes)
                .into();
            tables.meanings.insert(
                (terms.sort(term), candidate.value(terms, term)?),
                table.clone(),
            );
            tables.values.push((term, table));
        }
        Ok(tables)
    }

    /// The candidate's `value`, with tables for the collections in it.
    fn meaning(&self, terms: &Terms, sort: Sort, value: &Value) -> Value {
        if !terms.has_collection_part(sort) {
            return value.clone();
        }
        terms.map_leaves(
            sort,
            value,
            &|sort, leaf| match self.meanings.get(&(sort, leaf.clone())) {
                Some(table) => table.clone(),
                None if self.registry.ownership.owns(terms, sort) => {
                    self.sizes.default_value(terms, sort)
                }
                None => leaf.clone(),
            },
        )
    }

    fn meaning_of(&self, terms: &Terms, (term, value): &Valued) -> Value {
        self.meaning(terms, terms.sort(*term), value)
    }

    /// Pairs of terms whose values have to differ, and do so only in the classes of collections.
    pub(super) fn collisions(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
        graph: &Graph,
    ) -> Result<Vec<[Valued; 2]>, Reason> {
        let mut collisions = Vec::new();
        let mut indices = BTreeMap::new();
        for key in graph
            .keys
            .iter()
            .filter(|key| terms.has_collection_part(terms.sort(key.index)))
        {
            let own = (key.index, key.value.clone());
            let earlier = indices.insert(
                (terms.sort(key.index), self.meaning_of(terms, &own)),
                own.clone(),
            );
            collisions.extend(earlier.map(|earlier| [earlier, own]));
        }
        // Each is set apart from just one other with its cells. That about halves such a group, so few rounds will do.
        let mut latest = BTreeMap::new();
        for &part in &self.registry.compared {
            if candidate.is_relevant(part) {
                let valued = (part, candidate.value(terms, part)?);
                let cells = (terms.sort(part), self.meaning_of(terms, &valued));
                let earlier = latest.insert(cells, valued.clone());
                collisions.extend(
                    earlier
                        .filter(|earlier| earlier.1 != valued.1)
                        .map(|earlier| [earlier, valued]),
                );
            }
        }
        for &atom in &self.registry.equalities {
            let &[a, b] = terms.args(atom) else { continue };
            if terms.is_datatype(terms.sort(a))
                && candidate.is_relevant(atom)
                && !candidate.truth(terms, atom)?
            {
                let sides = [
                    (a, candidate.value(terms, a)?),
                    (b, candidate.value(terms, b)?),
                ];
                collisions.extend(
                    (self.meaning_of(terms, &sides[0]) == self.meaning_of(terms, &sides[1]))
                        .then_some(sides),
                );
            }
        }
        let mut firsts = BTreeMap::new();
        for &call in &self.registry.calls {
            let (Op::Apply(symbol), true) = (terms.op(call), candidate.is_relevant(call)) else {
                continue;
            };
            let valued = |&arg: &Term| Ok((arg, candidate.value(terms, arg)?));
            let args: Vec<Valued> = terms
                .args(call)
                .iter()
                .map(valued)
                .collect::<Result<_, Reason>>()?;
            if matches!((terms.role(call), &args[0].1), (Some(Role::Selector(own, _)), Value::Data(built, _)) if own == built)
            {
                continue;
            }
            let result = self.meaning_of(terms, &(call, candidate.value(terms, call)?));
            let meanings: Vec<Value> = args.iter().map(|arg| self.meaning_of(terms, arg)).collect();
            let (first_args, expected) = firsts
                .entry((symbol, meanings))
                .or_insert_with(|| (args.clone(), result.clone()));
            if *expected != result {
                let differing = first_args.iter().zip(args).filter(|(a, b)| a.1 != b.1);
                collisions.extend(differing.map(|(a, b)| [a.clone(), b]));
            }
        }
        Ok(collisions)
    }
}
