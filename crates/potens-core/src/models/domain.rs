//! The values of each sort in a model: how many there are, and their positions.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::models::table::in_cycle;
use crate::{Line, Model, Place, Sort, SortKind, Table, Terms, Value};

/// Sizes and positions of nested collections are computed up to about this many bits.
const MOST_BITS: u64 = 1 << 16;

/// The sequence at a position is that long. It is written out up to this length.
const LONGEST_SEQUENCE: usize = 1 << 16;

/// How many values a sort has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// Exactly this many.
    Finite(BigInt),
    /// Finitely many, but at least [`Size::vast_bound`]: too many to write down.
    Vast,
    /// Infinitely many.
    Infinite,
}

impl Size {
    /// A number that every vast size exceeds many times over.
    pub fn vast_bound() -> BigInt {
        BigInt::one() << (MOST_BITS / 4)
    }

    /// How many ways there are to give each of `indices` one of this many cells.
    fn power(self, indices: Size) -> Size {
        match (self, indices) {
            (Size::Finite(cells), _) if cells.is_one() => Size::Finite(cells),
            (Size::Finite(cells), Size::Finite(indices)) => match indices.to_u32() {
                Some(power) if u64::from(power) * cells.bits() <= MOST_BITS => {
                    Size::Finite(cells.pow(power))
                }
                _ => Size::Vast,
            },
            (Size::Infinite, _) | (_, Size::Infinite) => Size::Infinite,
            _ => Size::Vast,
        }
    }

    fn combine(self, other: Size, exact: fn(BigInt, BigInt) -> BigInt) -> Size {
        match (self, other) {
            (Size::Finite(a), Size::Finite(b)) if a.bits() + b.bits() <= 2 * MOST_BITS => {
                Size::Finite(exact(a, b))
            }
            (Size::Infinite, _) | (_, Size::Infinite) => Size::Infinite,
            _ => Size::Vast,
        }
    }
}

impl Model {
    /// How many values `sort` has.
    pub fn size(&self, terms: &Terms, sort: Sort) -> Size {
        if terms.is_infinite(sort) {
            return Size::Infinite;
        }
        if let Some((index, cell)) = terms.collection(sort) {
            return self.size(terms, cell).power(self.size(terms, index));
        }
        match terms.kind(sort) {
            SortKind::Bool => Size::Finite(2.into()),
            SortKind::BitVec(width) => Size::Finite(BigInt::one() << *width),
            SortKind::Enumeration(_, values) => Size::Finite(values.len().into()),
            SortKind::Declared(_) => Size::Finite(self.declared_size(sort)),
            SortKind::Float(format) => Size::Finite(2 * format.magnitudes() + 1),
            SortKind::RoundingMode => Size::Finite(5.into()),
            SortKind::Datatype(_) => (0..terms.constructors(sort).len())
                .map(|which| self.fields_size(terms, sort, which))
                .fold(Size::Finite(BigInt::zero()), |sum, size| {
                    sum.combine(size, |a, b| a + b)
                }),
            _ => Size::Infinite,
        }
    }

    fn fields_size(&self, terms: &Terms, datatype: Sort, constructor: usize) -> Size {
        let sizes = terms
            .field_sorts(datatype, constructor)
            .iter()
            .map(|&field| self.size(terms, field));
        sizes.fold(Size::Finite(BigInt::one()), |product, size| {
            product.combine(size, |a, b| a * b)
        })
    }

    fn finite(&self, terms: &Terms, sort: Sort) -> Option<BigInt> {
        if let Size::Finite(size) = self.size(terms, sort) {
            Some(size)
        } else {
            None
        }
    }

    /// Every value of `sort`, if it has no more than `most`.
    pub fn all_values(&self, terms: &Terms, sort: Sort, most: usize) -> Option<Vec<Value>> {
        let size = self
            .finite(terms, sort)?
            .to_usize()
            .filter(|&size| size <= most)?;
        (0..size)
            .map(|position| self.value_at(terms, sort, &position.into()))
            .collect()
    }

    /// The values of `sort` at which `set` is true, if those are no more than `most`.
    pub(crate) fn members(
        &self,
        terms: &Terms,
        sort: Sort,
        set: &Table,
        most: usize,
    ) -> Option<Vec<Value>> {
        set.count(Value::is_true)
            .filter(|count| *count <= most.into())?;
        let listed = set.points().filter(|point| point.1.is_true());
        let mut members: Vec<Value> = listed.map(|point| point.0.clone()).collect();
        for run in set
            .runs()
            .filter(|run| run.cycle.iter().any(Value::is_true))
        {
            let mut position = run.start?.clone();
            while position < *run.end? {
                if in_cycle(run.cycle, &position).is_true() {
                    members.push(self.value_at(terms, sort, &position)?);
                }
                position += 1;
            }
        }
        Some(members)
    }

    /// How the values of `sort` are numbered.
    pub fn line(&self, terms: &Terms, sort: Sort) -> Line {
        if sort == Sort::INT {
            Line::Integers
        } else {
            self.finite(terms, sort).map_or(Line::Open, Line::Finite)
        }
    }

    /// Where a value of `sort` is in a table.
    pub fn place(&self, terms: &Terms, sort: Sort, value: &Value) -> Place {
        self.position(terms, sort, value)
            .map_or_else(|| Place::Off(value.clone()), Place::At)
    }

    fn position(&self, terms: &Terms, sort: Sort, value: &Value) -> Option<BigInt> {
        match value {
            Value::Bool(truth) => Some(u8::from(*truth).into()),
            Value::Int(position) | Value::Element(position) => Some(position.clone()),
            Value::Real(number) => {
                (number.is_integer() && !number.is_negative()).then(|| number.to_integer())
            }
            Value::Text(_) if *terms.kind(sort) != SortKind::String => None,
            Value::Text(text) => {
                let position: BigInt = text.strip_prefix('"')?.strip_suffix('"')?.parse().ok()?;
                (!position.is_negative() && format!("\"{position}\"") == **text).then_some(position)
            }
            Value::Data(constructor, values) => {
                if let SortKind::Sequence(element) = *terms.kind(sort) {
                    let filler = self.default_value(terms, element);
                    return values
                        .iter()
                        .all(|value| *value == filler)
                        .then(|| values.len().into());
                }
                self.finite(terms, sort)?;
                let mut position = BigInt::zero();
                for (&field, value) in terms
                    .field_sorts(sort, *constructor)
                    .iter()
                    .zip(values.iter())
                    .rev()
                {
                    position = position * self.finite(terms, field)?
                        + self.position(terms, field, value)?;
                }
                for earlier in 0..*constructor {
                    let Size::Finite(size) = self.fields_size(terms, sort, earlier) else {
                        return None;
                    };
                    position += size;
                }
                Some(position)
            }
            // The bag at a position has the first value of its sort so many times.
            Value::Table(table) if terms.is_bag(sort) => {
                let times = table.get(&Place::At(BigInt::zero())).as_int()?;
                let is_only = self.value_at(terms, sort, times)? == *value;
                (is_only && !times.is_negative()).then(|| times.clone())
            }
            Value::Table(table) => self.table_position(terms, terms.collection(sort)?.1, table),
        }
    }

    /// With finitely many cell values, the cells are the digits of the position. Otherwise constant tables have one.
    fn table_position(&self, terms: &Terms, cell_sort: Sort, table: &Table) -> Option<BigInt> {
        let digit = |cell: &Value| {
            self.position(terms, cell_sort, cell)
                .filter(|digit| !digit.is_negative())
        };
        let Some(base) = self.finite(terms, cell_sort) else {
            let first = table.cells().next()?;
            return if table.cells().all(|cell| cell == first) {
                digit(first)
            } else {
                None
            };
        };
        let is_zero = |cell: &Value| digit(cell).is_some_and(|digit| digit.is_zero());
        if *table.line() == Line::Open
            && !(table.points().next().is_none() && is_zero(table.get(&Place::Elsewhere)))
        {
            return None;
        }
        let mut position = BigInt::zero();
        for run in table.runs().filter(|run| !run.cycle.iter().all(is_zero)) {
            let start = run.start?.to_u32()?;
            let end = run.end?.to_u32()?;
            if u64::from(end) * base.bits() > MOST_BITS {
                return None;
            }
            for at in start..end {
                position += digit(in_cycle(run.cycle, &at.into()))? * base.pow(at);
            }
        }
        Some(position)
    }

    /// The value of `sort` at `position`. `None` where values are not numbered, as in an infinite datatype.
    pub fn value_at(&self, terms: &Terms, sort: Sort, position: &BigInt) -> Option<Value> {
        crate::charge(1);
        if let Some((index, cell)) = terms.collection(sort) {
            let line = self.line(terms, index);
            if terms.is_bag(sort) {
                let first = [(Place::At(BigInt::zero()), Value::Int(position.clone()))];
                return Some(
                    Table::constant(line, Value::Int(BigInt::zero()))
                        .with(first)
                        .into(),
                );
            }
            let Some(base) = self.finite(terms, cell) else {
                return Some(Table::constant(line, self.value_at(terms, cell, position)?).into());
            };
            let mut rest = position.clone();
            let mut writes = Vec::new();
            while !rest.is_zero() && !base.is_one() {
                let (higher, digit) = rest.div_mod_floor(&base);
                writes.push((
                    Place::At(writes.len().into()),
                    self.value_at(terms, cell, &digit)?,
                ));
                rest = higher;
            }
            return Some(
                Table::constant(line, self.default_value(terms, cell))
                    .with(writes)
                    .into(),
            );
        }
        match terms.kind(sort) {
            SortKind::Bool => Some(Value::Bool(!position.is_zero())),
            SortKind::Int => Some(Value::Int(position.clone())),
            SortKind::Real => Some(BigRational::from(position.clone()).into()),
            SortKind::String => Some(Value::Text(format!("\"{position}\"").into())),
            SortKind::Datatype(_) => self.data_at(terms, sort, position.clone()),
            SortKind::Sequence(element) => {
                let length = position
                    .to_usize()
                    .filter(|&length| length <= LONGEST_SEQUENCE)?;
                let elements = (0..length).map(|_| self.default_value(terms, *element));
                Some(Value::Data(0, elements.collect()))
            }
            SortKind::Regex if position.is_zero() => Some(Value::Text("re.none".into())),
            SortKind::Regex => Some(Value::Text(format!("(str.to_re \"{position}\")").into())),
            SortKind::Opaque { sample, .. } => {
                position.is_zero().then(|| Value::Text(sample.clone()))
            }
            _ => Some(Value::Element(position.clone())),
        }
    }

    fn data_at(&self, terms: &Terms, sort: Sort, mut position: BigInt) -> Option<Value> {
        self.finite(terms, sort)?;
        for constructor in 0..terms.constructors(sort).len() {
            let Size::Finite(size) = self.fields_size(terms, sort, constructor) else {
                return None;
            };
            if position < size {
                let mut values = Vec::new();
                for &field in terms.field_sorts(sort, constructor) {
                    let (higher, digit) = position.div_mod_floor(&self.finite(terms, field)?);
                    values.push(self.value_at(terms, field, &digit)?);
                    position = higher;
                }
                return Some(Value::Data(constructor, values.into()));
            }
            position -= size;
        }
        None
    }

    /// The value of a symbol that the model says nothing about.
    pub fn default_value(&self, terms: &Terms, sort: Sort) -> Value {
        self.some_value(terms, sort, &mut Vec::new())
            .unwrap_or_else(|| Value::Text("?".into()))
    }

    fn some_value(&self, terms: &Terms, sort: Sort, enclosing: &mut Vec<Sort>) -> Option<Value> {
        if let Some((index, cell)) = terms.collection(sort) {
            return Some(
                Table::constant(
                    self.line(terms, index),
                    self.some_value(terms, cell, enclosing)?,
                )
                .into(),
            );
        }
        match terms.kind(sort) {
            SortKind::Datatype(_) if enclosing.contains(&sort) => None,
            SortKind::Datatype(_) => {
                enclosing.push(sort);
                let value = (0..terms.constructors(sort).len()).find_map(|which| {
                    let values = terms
                        .field_sorts(sort, which)
                        .iter()
                        .map(|&field| self.some_value(terms, field, enclosing));
                    Some(Value::Data(which, values.collect::<Option<_>>()?))
                });
                enclosing.pop();
                value
            }
            _ => self.value_at(terms, sort, &BigInt::zero()),
        }
    }

    /// Whether `value` is a value of `sort`, with every set in it finite.
    pub fn admits(&self, terms: &Terms, sort: Sort, value: &Value) -> bool {
        match (terms.kind(sort), value) {
            (SortKind::Bool, Value::Bool(_))
            | (SortKind::Int, Value::Int(_))
            | (SortKind::Real, Value::Real(_)) => true,
            (SortKind::String | SortKind::Regex | SortKind::Opaque { .. }, Value::Text(_)) => true,
            (SortKind::Sequence(element), Value::Data(0, values)) => values
                .iter()
                .all(|value| self.admits(terms, *element, value)),
            (
                SortKind::BitVec(_)
                | SortKind::Enumeration(..)
                | SortKind::Declared(_)
                | SortKind::Float(_)
                | SortKind::RoundingMode,
                Value::Element(position),
            ) => {
                !position.is_negative()
                    && self
                        .finite(terms, sort)
                        .is_some_and(|size| *position < size)
            }
            (SortKind::Datatype(_), Value::Data(which, values))
                if *which < terms.constructors(sort).len() =>
            {
                let sorts = terms.field_sorts(sort, *which);
                sorts.len() == values.len()
                    && sorts
                        .iter()
                        .zip(values.iter())
                        .all(|(&field, value)| self.admits(terms, field, value))
            }
            (&SortKind::Bag(index), Value::Table(table)) => {
                let is_zero = |cell: &Value| cell.as_int().is_some_and(BigInt::is_zero);
                self.admits_table(terms, index, Sort::INT, table)
                    && !table
                        .cells()
                        .filter_map(Value::as_int)
                        .any(BigInt::is_negative)
                    && table.count(|cell| !is_zero(cell)).is_some()
            }
            (_, Value::Table(table)) => terms.collection(sort).is_some_and(|(index, cell)| {
                let may_be_endless =
                    !terms.is_set(sort) || self.size(terms, index) != Size::Infinite;
                self.admits_table(terms, index, cell, table)
                    && (may_be_endless || table.count(Value::is_true).is_some())
            }),
            _ => false,
        }
    }

    pub(crate) fn admits_table(
        &self,
        terms: &Terms,
        index: Sort,
        cell: Sort,
        table: &Table,
    ) -> bool {
        let off_line = |key: &Value| {
            *table.line() == Line::Open
                && self.admits(terms, index, key)
                && self.position(terms, index, key).is_none()
        };
        *table.line() == self.line(terms, index)
            && table.cells().all(|value| self.admits(terms, cell, value))
            && table.points().all(|(key, _)| off_line(key))
    }
}
