//! Completing the datatypes in a sort, and checking that a solver can work with them.

use std::collections::BTreeSet;

use potens_core::{Sort, SortKind, Terms, charge};

use crate::error::{ErrorKind, Result, Span, excerpt, limit};
use crate::reader::Parser;
use crate::sorts::substitute;

/// How many instances one sort may call for. A datatype that mentions itself at ever larger sorts has no end of them.
const MOST_INSTANCES: usize = 1000;
/// Default values and sizes are worked out recursively, so these two are limited.
const DEEPEST_DATATYPE: usize = 500;
const LARGEST_DATATYPE: usize = 100_000;

/// How much there is to a datatype, with the datatypes inside it written out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bulk {
    depth: usize,
    fields: usize,
}

/// The first of `new` that has no value, given that all other sorts have one.
fn uninhabited(terms: &Terms, new: &[Sort]) -> Option<Sort> {
    let mut empty: BTreeSet<Sort> = new.iter().copied().collect();
    loop {
        charge(empty.len());
        let can_be_built = |sort: Sort| {
            let has_fields = |which: usize| {
                terms
                    .field_sorts(sort, which)
                    .iter()
                    .all(|field| !empty.contains(field))
            };
            (0..terms.constructors(sort).len()).any(has_fields)
        };
        let inhabited: Vec<Sort> = empty
            .iter()
            .copied()
            .filter(|&sort| can_be_built(sort))
            .collect();
        if inhabited.is_empty() {
            return empty.first().copied();
        }
        inhabited.iter().for_each(|sort| _ = empty.remove(sort));
    }
}

impl Parser<'_> {
    /// Makes `sort` fit for use. An instance of a sort with parameters is declared by its first use.
    pub(crate) fn finish_sort(&mut self, sort: Sort, span: &Span) -> Result<()> {
        if sort.is_basic() {
            return Ok(());
        }
        let mut completed = 0;
        let parts = loop {
            let parts = self.terms.sort_parts(sort);
            charge(parts.len());
            let is_bare = |&part: &Sort| {
                self.terms.is_datatype(part) && self.terms.constructors(part).is_empty()
            };
            let bare: Vec<Sort> = parts.iter().copied().filter(is_bare).collect();
            if bare.is_empty() {
                break parts;
            }
            completed += bare.len();
            limit(
                "the number of datatypes that one sort calls for",
                completed,
                MOST_INSTANCES,
                span,
            )?;
            bare.into_iter()
                .try_for_each(|instance| self.complete(instance, span))?;
        };
        let is_new = |part: &Sort| {
            self.terms.is_datatype(*part) && !self.reader.datatypes.contains_key(part)
        };
        let new: Vec<Sort> = parts.iter().copied().filter(is_new).collect();
        if !new.is_empty() {
            self.check_datatypes(&new, &parts, span)?;
        }
        for part in parts {
            let is_declared = matches!(self.terms.kind(part), SortKind::Declared(_));
            if is_declared
                && self.terms.family(part).is_some()
                && !self.reader.declared_sorts.contains(&part)
            {
                self.reader.declared_sorts.push(part);
            }
        }
        Ok(())
    }

    /// Gives `instance` the constructors of its pattern.
    fn complete(&mut self, instance: Sort, span: &Span) -> Result<()> {
        let (family, args) = self
            .terms
            .family(instance)
            .expect("only an instance lacks constructors");
        let (args, pattern) = (
            args.to_vec(),
            self.terms.pattern(family).unwrap_or(instance),
        );
        let parameters = self
            .terms
            .family(pattern)
            .map_or(Vec::new(), |(_, parameters)| parameters.to_vec());
        let mut constructors = Vec::new();
        for constructor in self.terms.constructors(pattern).to_vec() {
            let mut fields = Vec::new();
            for selector in constructor.selectors {
                let signature = self.terms.signature(selector).clone();
                let sort = substitute(self.terms, signature.range, &parameters, &args);
                fields.push((signature.name.to_string(), self.check_size(sort, span)?));
            }
            constructors.push((
                self.terms.signature(constructor.symbol).name.clone(),
                fields,
            ));
        }
        for (name, fields) in constructors {
            self.terms.add_constructor(instance, &name, &fields);
        }
        Ok(())
    }

    /// Checks the `new` datatypes among the `parts` of a sort.
    fn check_datatypes(&mut self, new: &[Sort], parts: &[Sort], span: &Span) -> Result<()> {
        for &part in parts {
            let holds_itself = |inner: Sort| self.terms.sort_parts(inner).contains(&part);
            if self.terms.collection(part).is_some()
                && self.terms.direct_parts(part).into_iter().any(holds_itself)
            {
                let what = format!(
                    "a datatype that is recursive through {}",
                    excerpt(&self.sort_name(part))
                );
                return Err(ErrorKind::Unsupported(what).at(span));
            }
        }
        if let Some(empty) = uninhabited(self.terms, new) {
            return Err(ErrorKind::EmptyDatatype(excerpt(&self.sort_name(empty))).at(span));
        }
        // Parts first, as far as they are not recursive.
        let mut ordered = new.to_vec();
        ordered.sort_by_cached_key(|&sort| {
            charge(parts.len());
            self.terms.sort_parts(sort).len()
        });
        for sort in ordered {
            charge(parts.len());
            let bulk = self.bulk(sort);
            limit(
                "the nesting of datatypes",
                bulk.depth,
                DEEPEST_DATATYPE,
                span,
            )?;
            limit(
                "the number of fields of a datatype, written out",
                bulk.fields,
                LARGEST_DATATYPE,
                span,
            )?;
            self.reader.datatypes.insert(sort, bulk);
        }
        Ok(())
    }

    fn bulk(&self, datatype: Sort) -> Bulk {
        let mut whole = Bulk::default();
        for which in 0..self.terms.constructors(datatype).len() {
            let (mut open, mut fields) = (self.terms.field_sorts(datatype, which).to_vec(), 1);
            while let Some(sort) = open.pop() {
                let known = self
                    .reader
                    .datatypes
                    .get(&sort)
                    .copied()
                    .unwrap_or_default();
                whole.depth = whole.depth.max(known.depth + 1);
                fields += known.fields.max(1);
                if !self.terms.is_datatype(sort) {
                    open.extend(self.terms.direct_parts(sort));
                }
            }
            // Of an infinite datatype, only one constructor is ever written out.
            whole.fields = if self.terms.is_infinite(datatype) {
                whole.fields.max(fields)
            } else {
                whole.fields + fields
            };
        }
        whole
    }
}
