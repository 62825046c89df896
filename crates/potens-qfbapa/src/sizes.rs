//! The sizes of finite index sorts, and positions in them.
//!
//! A sort can be index and element at once. So it must be at least as large as the number of its values that a
//! candidate uses, and each of those values needs a row.

use std::collections::BTreeMap;

use potens_core::{
    BigInt, Construct, Model, Reason, Size, Sort, SortKind, Symbol, Term, Terms, Unsupported, Value,
};

use crate::counts::differs_from_earlier;
use crate::guards::{representatives, values};
use crate::lowering::Lowering;
use crate::table::Extent;

impl Lowering {
    /// Lowers `term`, the position of a value of `sort` whose lowered form is `value`.
    pub(crate) fn position(
        &mut self,
        terms: &mut Terms,
        term: Term,
        sort: Sort,
        value: Term,
    ) -> Result<Term, Reason> {
        if sort == Sort::BOOL {
            return Ok(terms.indicator(value));
        } else if !matches!(
            Model::default().default_value(terms, sort),
            Value::Element(_)
        ) {
            return Err(Unsupported::new(term, Construct::IndexArithmetic).into());
        }
        let functions = || {
            (
                terms.fresh_function("position", &[sort], Sort::INT),
                terms.fresh_function("at", &[Sort::INT], sort),
                0,
            )
        };
        let function = self.positions.entry(sort).or_insert_with(functions).0;
        Ok(terms.apply(function, &[value]))
    }

    /// Says that positions are one to one and within the sort, for each new value of a sort that has them.
    pub(crate) fn place_values(&mut self, terms: &mut Terms) -> Result<(), Reason> {
        let ordered = self.tables.iter().filter(|table| {
            !table.bounds.is_empty() && !table.is_endless() && table.sort != Sort::BOOL
        });
        for sort in ordered.map(|table| table.sort).collect::<Vec<_>>() {
            let some = terms.literal(sort, Value::Element(BigInt::ZERO));
            self.position(terms, some, sort, some)?;
            self.anchor(terms, some);
        }
        for (sort, (function, inverse, done)) in self.positions.clone() {
            let table = self.table(terms, sort);
            let (size, zero, new) = (
                self.total(terms, table)?,
                terms.int(0),
                self.values
                    .get(&sort)
                    .map_or(Vec::new(), |values| values[done..].to_vec()),
            );
            for value in new {
                let position = terms.apply(function, &[value]);
                let (back, known) = (
                    terms.apply(inverse, &[position]),
                    terms
                        .literal_value(value)
                        .is_some()
                        .then(|| terms.position(value)),
                );
                let facts = [
                    terms.eq(back, value),
                    terms.le(zero, position),
                    terms.lt(position, size),
                    terms.eq(position, known.unwrap_or(position)),
                ];
                facts.into_iter().for_each(|fact| self.lemma(terms, fact));
            }
            self.positions.insert(
                sort,
                (
                    function,
                    inverse,
                    self.values.get(&sort).map_or(0, Vec::len),
                ),
            );
            if self.foreign_sorts.contains(&sort) && matches!(terms.kind(sort), SortKind::BitVec(_))
            {
                self.tie_positions_to_bits(terms, table, function);
            }
        }
        Ok(())
    }

    /// Where a back end computes with bit-vectors, their positions have to be the numbers that it takes them for.
    fn tie_positions_to_bits(&mut self, terms: &mut Terms, table: usize, position: Symbol) {
        let sort = self.tables[table].sort;
        let number = terms.foreign_operator("bv2nat", &[sort], Sort::INT);
        for value in self.values.get(&sort).cloned().unwrap_or_default() {
            let own = terms.apply(position, &[value]);
            if self.tables[table].instances.insert((own, value)) {
                let theirs = terms.apply(number, &[value]);
                let agree = terms.eq(own, theirs);
                self.lemma(terms, agree);
            }
        }
    }

    /// The values of `sort` that a candidate uses, each with a term that has it.
    pub(crate) fn used_values(
        &self,
        terms: &Terms,
        model: &Model,
        sort: Sort,
    ) -> Result<BTreeMap<Value, Term>, Reason> {
        let known = self.values.get(&sort).map_or(&[][..], Vec::as_slice);
        Ok(values(terms, model, known.iter().copied())?
            .into_iter()
            .zip(known.iter().copied())
            .rev()
            .collect())
    }

    /// Adds what `model` overlooks about the size of a table.
    pub(crate) fn check_size(
        &mut self,
        terms: &mut Terms,
        table: usize,
        model: &Model,
    ) -> Result<(), Reason> {
        let own = &self.tables[table];
        let (sort, extent) = (own.sort, own.extent.clone());
        let Some(total) = own.total().map(|count| own.counts[count].whole) else {
            if !own.is_endless()
                && !self.active_guards(terms, table, model).is_empty()
                && !self.is_all_named(terms, table, model)?
            {
                self.total(terms, table)?;
            }
            return Ok(());
        };
        let size = integer(terms, model, total)?;
        match extent {
            Extent::Declared if !self.positions.contains_key(&sort) => {
                let used = self.used_values(terms, model, sort)?;
                if used
                    .last_key_value()
                    .is_some_and(|(value, _)| *value >= Value::Element(size))
                {
                    self.make_room(terms, sort, total, &used.into_values().collect::<Vec<_>>());
                }
            }
            Extent::Dependent(parts) => {
                self.derive_size(terms, sort, &parts, (total, &size), model)?
            }
            _ => {}
        }
        Ok(())
    }

    fn is_all_named(&self, terms: &Terms, table: usize, model: &Model) -> Result<bool, Reason> {
        let own = &self.tables[table];
        let named = BigInt::from(representatives(terms, model, &own.named)?.len());
        Ok(match own.extent {
            Extent::Fixed(size) => terms.as_int(size) == Some(&named),
            Extent::Declared => self
                .used_values(terms, model, own.sort)?
                .last_key_value()
                .is_some_and(|(value, _)| *value < Value::Element(named)),
            _ => false,
        })
    }

    /// Adds that the size of a sort is at least the number of different values among `used`, and beyond its literals.
    fn make_room(&mut self, terms: &mut Terms, sort: Sort, size: Term, used: &[Term]) {
        let firsts: Vec<Term> = (0..used.len())
            .map(|place| differs_from_earlier(terms, used[..=place].iter().copied()))
            .collect();
        let ones: Vec<Term> = firsts
            .into_iter()
            .map(|first| terms.indicator(first))
            .collect();
        let different = terms.add(&ones);
        let mut facts = vec![terms.le(different, size)];
        for &literal in self.values[&sort]
            .clone()
            .iter()
            .filter(|&&value| terms.literal_value(value).is_some())
            .collect::<Vec<_>>()
        {
            let position = terms.position(literal);
            facts.push(terms.lt(position, size));
        }
        facts.into_iter().for_each(|fact| self.assert(terms, fact));
    }

    /// Formulas that say that the counts in vast sorts are small. Only then can a model write them down.
    pub(crate) fn small_counts(&self, terms: &mut Terms) -> Vec<Term> {
        let mut formulas = Vec::new();
        for table in &self.tables {
            for count in &table.counts {
                if table.extent == (Extent::Endless { is_vast: true }) {
                    formulas.push(terms.not(count.is_endless));
                } else if table.has_been_vast && count.body != Term::TRUE {
                    let most = terms.int(Size::vast_bound() >> 64);
                    formulas.push(terms.le(count.whole, most));
                }
            }
        }
        formulas
    }

    /// The size of a collection sort grows with the sizes of its parts. This says so at the candidate's sizes.
    fn derive_size(
        &mut self,
        terms: &mut Terms,
        sort: Sort,
        parts: &[Sort],
        (total, size): (Term, &BigInt),
        model: &Model,
    ) -> Result<(), Reason> {
        let (mut sizes, mut at_least, mut at_most) = (Model::default(), Vec::new(), Vec::new());
        for &part in parts {
            let table = self.table(terms, part);
            let own = self.total(terms, table)?;
            let value = integer(terms, model, own)?;
            let literal = terms.int(value.clone());
            sizes.set_size(part, value);
            at_least.push(terms.le(literal, own));
            at_most.push(terms.le(own, literal));
        }
        let (expected, is_exact) = if let Size::Finite(expected) = sizes.size(terms, sort) {
            (expected, true)
        } else {
            (Size::vast_bound(), false)
        };
        let table = self.table(terms, sort);
        if !is_exact && !std::mem::replace(&mut self.tables[table].has_been_vast, true) {
            self.version += 1;
        }
        if *size < expected || (is_exact && *size > expected) {
            let (literal, premise) = (
                terms.int(expected.clone()),
                terms.and(if *size < expected {
                    &at_least
                } else {
                    &at_most
                }),
            );
            let conclusion = if *size < expected {
                terms.le(literal, total)
            } else {
                terms.le(total, literal)
            };
            let lemma = terms.implies(premise, conclusion);
            self.assert(terms, lemma);
        }
        Ok(())
    }
}

/// The value of a lowered integer term in a candidate.
pub(crate) fn integer(terms: &Terms, model: &Model, term: Term) -> Result<BigInt, Reason> {
    Ok(model
        .eval(terms, term)
        .map_err(Reason::from_evaluation)?
        .as_int()
        .cloned()
        .unwrap_or_default())
}
