//! A sparse tableau with integer rows.
//!
//! A row says that a sum of variables is 0. Invariants: its basic variable is its first entry, has a negative
//! coefficient and occurs in no other row; rows and columns point at each other's entries.
//! Integer rows need one common divisor for each row where fractions need one for each entry.

use crate::{Int, Rational};

const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) var: u32,
    in_column: u32,
    pub(crate) coefficient: Int,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tableau {
    rows: Vec<Vec<Entry>>,
    /// For each variable, the rows it is in and its place in each.
    columns: Vec<Vec<(u32, u32)>>,
    row_of: Vec<u32>,
    /// Scratch: the row that is being added to others, and the place of each variable in it.
    source: Vec<Addend>,
    places: Vec<u32>,
    /// Scratch: the places that have become 0 in the row that is being changed.
    cancelled: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Addend {
    var: u32,
    /// Whether the row that is being changed has this variable too.
    is_added: bool,
    coefficient: Int,
}

impl Tableau {
    pub(crate) fn add_column(&mut self) {
        self.columns.push(Vec::new());
        self.row_of.push(NONE);
        self.places.push(NONE);
    }

    /// The row in which `var` is basic.
    #[inline]
    pub(crate) fn row_of(&self, var: usize) -> Option<usize> {
        Some(self.row_of[var])
            .filter(|&row| row != NONE)
            .map(|row| row as usize)
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[Entry] {
        &self.rows[row]
    }

    #[inline]
    pub(crate) fn basic(&self, row: usize) -> usize {
        self.rows[row][0].var as usize
    }

    /// The rows that `var` is in, with its place in each.
    #[inline]
    pub(crate) fn column(&self, var: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.columns[var]
            .iter()
            .map(|&(row, place)| (row as usize, place as usize))
    }

    /// How fast the basic variable of `row` changes with the variable at `place`.
    #[inline]
    pub(crate) fn slope(&self, row: usize, place: usize) -> Rational {
        Rational::new(
            self.rows[row][place].coefficient.clone(),
            -&self.rows[row][0].coefficient,
        )
    }

    /// Adds the row `var = sum`. `var` must be in no row yet.
    pub(crate) fn add_row(&mut self, var: usize, sum: &[(usize, Int)]) {
        let row = self.rows.len();
        self.rows.push(Vec::with_capacity(sum.len() + 1));
        self.link(row, var as u32, Int::from(-1));
        sum.iter()
            .for_each(|(part, coefficient)| self.link(row, *part as u32, coefficient.clone()));
        for &(part, _) in sum {
            if let Some(source) = self.row_of(part) {
                let (_, place) = self
                    .column(part)
                    .find(|entry| entry.0 == row)
                    .expect("the variable was just linked");
                self.with_source(source, |tableau, source| {
                    tableau.eliminate(row, place, source)
                });
            }
        }
        self.row_of[var] = row as u32;
    }

    /// Makes the variable at `place` basic in `row`.
    pub(crate) fn pivot(&mut self, row: usize, place: usize) {
        let (leaving, entering) = (self.basic(row), self.rows[row][place].var as usize);
        self.rows[row].swap(0, place);
        self.point_at(row, 0);
        self.point_at(row, place);
        if self.rows[row][0].coefficient.is_positive() {
            self.rows[row]
                .iter_mut()
                .for_each(|entry| entry.coefficient = -&entry.coefficient);
        }
        (self.row_of[leaving], self.row_of[entering]) = (NONE, row as u32);
        self.with_source(row, |tableau, source| {
            let is_other = |entry: &&(u32, u32)| entry.0 as usize != row;
            while let Some(&(other, place)) = tableau.columns[entering].iter().rev().find(is_other)
            {
                tableau.eliminate(other as usize, place as usize, source);
            }
        });
    }

    /// Runs `work` with a copy of `row` that it can add to others.
    fn with_source(&mut self, row: usize, work: impl FnOnce(&mut Tableau, &mut [Addend])) {
        let mut source = std::mem::take(&mut self.source);
        for (place, entry) in self.rows[row].iter().enumerate() {
            self.places[entry.var as usize] = place as u32;
            source.push(Addend {
                var: entry.var,
                is_added: false,
                coefficient: entry.coefficient.clone(),
            });
        }
        work(self, &mut source);
        source
            .drain(..)
            .for_each(|addend| self.places[addend.var as usize] = NONE);
        self.source = source;
    }

    /// Removes from `target` the variable at `place`, which is basic in `source`.
    fn eliminate(&mut self, target: usize, place: usize, source: &mut [Addend]) {
        let (own, other) = (
            -&source[0].coefficient,
            &self.rows[target][place].coefficient,
        );
        let (keep, add) = if own.is_one() {
            (own, other.clone())
        } else {
            let divisor = own.gcd(other);
            (own.div_floor(&divisor), other.div_floor(&divisor))
        };
        let scales = !keep.is_one();
        for (place, entry) in self.rows[target].iter_mut().enumerate() {
            if scales {
                entry.coefficient.scale(&keep);
            }
            if let Some(addend) = source.get_mut(self.places[entry.var as usize] as usize) {
                addend.is_added = true;
                entry.coefficient.add_product(&addend.coefficient, &add);
                if entry.coefficient.is_zero() {
                    self.cancelled.push(place);
                }
            }
        }
        while let Some(place) = self.cancelled.pop() {
            self.unlink(target, place);
        }
        for addend in source {
            if !std::mem::take(&mut addend.is_added) {
                self.link(target, addend.var, &addend.coefficient * &add);
            }
        }
        if self.rows[target][0].coefficient.abs().is_one() {
            return;
        }
        let divisor = Int::gcd_of(self.rows[target].iter().map(|entry| &entry.coefficient));
        if !divisor.is_one() {
            self.rows[target]
                .iter_mut()
                .for_each(|entry| entry.coefficient = entry.coefficient.div_floor(&divisor));
        }
    }

    #[inline(always)]
    fn link(&mut self, row: usize, var: u32, coefficient: Int) {
        let column = &mut self.columns[var as usize];
        column.push((row as u32, self.rows[row].len() as u32));
        self.rows[row].push(Entry {
            var,
            in_column: column.len() as u32 - 1,
            coefficient,
        });
    }

    #[inline]
    fn unlink(&mut self, row: usize, place: usize) {
        let entry = self.rows[row].swap_remove(place);
        if place < self.rows[row].len() {
            self.point_at(row, place);
        }
        let column = &mut self.columns[entry.var as usize];
        column.swap_remove(entry.in_column as usize);
        if let Some(&(moved_row, moved_place)) = column.get(entry.in_column as usize) {
            self.rows[moved_row as usize][moved_place as usize].in_column = entry.in_column;
        }
    }

    #[inline]
    fn point_at(&mut self, row: usize, place: usize) {
        let entry = &self.rows[row][place];
        self.columns[entry.var as usize][entry.in_column as usize].1 = place as u32;
    }
}
