//! The sizes of finite index sorts, and positions in them.
//!
//! A sort can be index and element at once. So it must be at least as large as the number of its values that a
//! candidate uses, and each of those values needs a row.

use potens_core::outline::Hint;
use potens_core::theory::Rule;
use potens_core::{
    BigInt, BitOp, Construct, Model, Reason, Size, Sort, Term, Terms, Unsupported, Value,
};

use super::counts::differs_from_earlier;
use super::sort_values::Numbering;
use super::table::{Extent, RowTable};
use super::{Lowering, representatives, values};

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
        let numbering = self
            .sort_values
            .positions
            .entry(sort)
            .or_insert_with(|| Numbering {
                position: terms.fresh_function("position", &[sort], Sort::INT),
                inverse: terms.fresh_function("at", &[Sort::INT], sort),
                placed: 0,
            });
        Ok(terms.apply(numbering.position, &[value]))
    }

    /// Says that positions are one to one and within the sort, for each new value of a sort that has them.
    pub(super) fn place_values(&mut self, terms: &mut Terms) -> Result<(), Reason> {
        let ordered = self.tables.iter().filter(|table| {
            !table.bounds.is_empty() && !table.has_tails() && table.sort != Sort::BOOL
        });
        for sort in ordered.map(|table| table.sort).collect::<Vec<_>>() {
            let some = terms.literal(sort, Value::Element(BigInt::ZERO));
            self.position(terms, some, sort, some)?;
            self.anchor(terms, some);
        }
        for (sort, numbering) in self.sort_values.positions.clone() {
            let table = self.table(terms, sort);
            let size = self.total(terms, table)?;
            let zero = terms.int(0);
            let unplaced = self.sort_values.of(sort)[numbering.placed..].to_vec();
            for value in unplaced {
                let position = terms.apply(numbering.position, &[value]);
                let back = terms.apply(numbering.inverse, &[position]);
                let known = terms
                    .literal_value(value)
                    .is_some()
                    .then(|| terms.position(value));
                let facts = [
                    terms.eq(back, value),
                    terms.le(zero, position),
                    terms.lt(position, size),
                    terms.eq(position, known.unwrap_or(position)),
                ];
                facts
                    .into_iter()
                    .for_each(|fact| self.lemma(terms, Rule::Definition, &[position], fact));
            }
            let placed = self.sort_values.of(sort).len();
            self.sort_values.positions.insert(
                sort,
                Numbering {
                    placed,
                    ..numbering
                },
            );
            if self.sort_values.computed.contains(&sort) {
                self.tie_positions_to_bits(terms, table, numbering);
            }
        }
        Ok(())
    }

    /// Where the bits of a bit-vector matter, its position has to be the number that they spell.
    fn tie_positions_to_bits(&mut self, terms: &mut Terms, table: usize, numbering: Numbering) {
        for value in self.sort_values.of(self.tables[table].sort).to_vec() {
            let position = terms.apply(numbering.position, &[value]);
            if self.tables[table].instances.insert((position, value)) {
                let number = terms.bit_op(BitOp::ToInt, &[value]);
                let agree = terms.eq(position, number);
                self.lemma(terms, Rule::Definition, &[position], agree);
            }
        }
    }

    /// Whether a model can have no value of `sort` that the inner solver has no term for: that would need a row of its
    /// own, or a position.
    pub(crate) fn is_tight(&self, sort: Sort) -> bool {
        let is_counted = |table: &RowTable| {
            table.sort == sort
                && table.extent == Extent::Declared
                && !(table.guards.is_empty() && table.counts.is_empty())
        };
        let is_renamed = self.sort_values.positions.contains_key(&sort)
            && !self.sort_values.computed.contains(&sort);
        is_renamed || self.tables.iter().any(is_counted)
    }

    /// Gives a term to each value of a [tight](Lowering::is_tight) sort that `model` has only inside a datatype.
    pub(crate) fn mention_fields(
        &mut self,
        terms: &mut Terms,
        model: &Model,
    ) -> Result<(), Reason> {
        let mut datatypes: Vec<Sort> = self.sort_values.terms.keys().copied().collect();
        datatypes.retain(|&sort| terms.is_datatype(sort));
        for datatype in datatypes {
            let mut tight = terms.sort_parts(datatype);
            tight.retain(|&part| self.is_tight(part));
            let wholes = if tight.is_empty() {
                Vec::new()
            } else {
                self.sort_values.of(datatype).to_vec()
            };
            let values = values(terms, model, wholes.iter().copied())?;
            for sort in tight {
                // The fields that nothing looks into have this value.
                let filler = model.default_value(terms, sort);
                let literal = terms.literal(sort, filler.clone());
                self.mention(terms, literal);
                let mut used = self.sort_values.used(terms, model, sort)?;
                used.insert(filler, literal);
                for (&whole, value) in wholes.iter().zip(&values) {
                    for leaf in terms.leaves(datatype, value) {
                        if leaf.sort == sort && !used.contains_key(leaf.value) {
                            let field = leaf.within(terms, whole);
                            used.insert(leaf.value.clone(), field);
                            self.mention(terms, field);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds what `model` overlooks about the size of a table.
    pub(crate) fn check_size(
        &mut self,
        terms: &mut Terms,
        table: usize,
        model: &Model,
    ) -> Result<(), Reason> {
        let row_table = &self.tables[table];
        let sort = row_table.sort;
        let extent = row_table.extent.clone();
        let Some(total) = row_table.total().map(|count| row_table.counts[count].whole) else {
            if !row_table.has_tails()
                && !self.active_guards(terms, table, model).is_empty()
                && !self.is_all_named(terms, table, model)?
            {
                self.total(terms, table)?;
            }
            return Ok(());
        };
        let size = integer(terms, model, total)?;
        match extent {
            Extent::Declared if !self.sort_values.positions.contains_key(&sort) => {
                let used = self.sort_values.used(terms, model, sort)?;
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
        let row_table = &self.tables[table];
        let named = BigInt::from(representatives(terms, model, &row_table.named)?.len());
        Ok(match row_table.extent {
            Extent::Fixed(size) => terms.as_int(size) == Some(&named),
            Extent::Declared => self
                .sort_values
                .used(terms, model, row_table.sort)?
                .last_key_value()
                .is_some_and(|(value, _)| *value < Value::Element(named)),
            _ => false,
        })
    }

    /// Adds that the size of a sort is at least the number of different values among `used`, and beyond its literals.
    fn make_room(&mut self, terms: &mut Terms, sort: Sort, size: Term, used: &[Term]) {
        self.outbox
            .note(|events| events.rooms.push((size, used.to_vec())));
        let firsts: Vec<Term> = (0..used.len())
            .map(|place| differs_from_earlier(terms, used[..=place].iter().copied()))
            .collect();
        let ones: Vec<Term> = firsts
            .into_iter()
            .map(|first| terms.indicator(first))
            .collect();
        let different = terms.add(&ones);
        let mut facts = vec![terms.le(different, size)];
        for &literal in self.sort_values.terms[&sort]
            .clone()
            .iter()
            .filter(|&&value| terms.literal_value(value).is_some())
            .collect::<Vec<_>>()
        {
            let position = terms.position(literal);
            facts.push(terms.lt(position, size));
        }
        facts
            .into_iter()
            .for_each(|fact| self.assert(terms, Rule::SortSize, &[size], fact));
    }

    /// Formulas that say that the counts in vast sorts are small. Only then can a model write them down.
    pub(crate) fn small_counts(&self, terms: &mut Terms) -> Vec<Term> {
        let mut formulas = Vec::new();
        for table in &self.tables {
            for count in &table.counts {
                if table.extent == Extent::Vast {
                    formulas.push(terms.not(count.is_infinite));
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
        let mut sizes = Model::default();
        let mut at_least = Vec::new();
        let mut at_most = Vec::new();
        let mut values = Vec::new();
        for &part in parts {
            let table = self.table(terms, part);
            let size = self.total(terms, table)?;
            let value = integer(terms, model, size)?;
            let literal = terms.int(value.clone());
            values.push(value.clone());
            sizes.set_size(part, value);
            at_least.push(terms.le(literal, size));
            at_most.push(terms.le(size, literal));
        }
        let (expected, is_exact) = if let Size::Finite(expected) = sizes.size(terms, sort) {
            (expected, true)
        } else {
            (Size::vast_bound(), false)
        };
        let table = self.table(terms, sort);
        if !is_exact && !std::mem::replace(&mut self.tables[table].has_been_vast, true) {
            self.outbox.note_growth();
        }
        if *size < expected || (is_exact && *size > expected) {
            let literal = terms.int(expected.clone());
            let premise = terms.and(if *size < expected {
                &at_least
            } else {
                &at_most
            });
            let conclusion = if *size < expected {
                terms.le(literal, total)
            } else {
                terms.le(total, literal)
            };
            let lemma = terms.implies(premise, conclusion);
            self.outbox.note(|events| {
                events.hints.push(Hint::Sizes {
                    sort,
                    sizes: values,
                })
            });
            self.assert(terms, Rule::SortSize, &[total], lemma);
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
