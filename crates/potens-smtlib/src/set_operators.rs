//! The operators of sets, on finite sets and on Z3's arrays of Booleans.

use potens_core::{Feature, FiniteSorts, Role, Sort, SortKind, Term, Terms};

use crate::builtin::Builtin;
use crate::error::{Result, Span};
use crate::operators::Parts;
use crate::reader::Parser;
use crate::term::Argument;

/// Whether the sorts differ at most in that one has a set where the other has an array of Booleans.
fn are_equal_in_z3(terms: &Terms, a: Sort, b: Sort) -> bool {
    match (terms.collection(a), terms.collection(b)) {
        _ if terms.is_bag(a) != terms.is_bag(b) => false,
        (Some(a), Some(b)) => are_equal_in_z3(terms, a.0, b.0) && are_equal_in_z3(terms, a.1, b.1),
        _ => a == b,
    }
}

impl Parser<'_> {
    pub(crate) fn is_boolean_array(&self, sort: Sort) -> bool {
        matches!(self.terms.kind(sort), SortKind::Array(_, Sort::BOOL))
    }

    /// Whether any part of `sort` could have been written as a `Set`.
    pub(crate) fn has_boolean_collection(&self, sort: Sort) -> bool {
        self.terms.collection(sort).is_some_and(|(index, cell)| {
            cell == Sort::BOOL
                || self.has_boolean_collection(index)
                || self.has_boolean_collection(cell)
        })
    }

    /// Notes an operator of arrays on `sort`. `can_be_infinite` says that it can lead out of the finite sets.
    pub(crate) fn note_array_operator(&mut self, sort: Sort, can_be_infinite: bool) {
        let is_set = self.terms.is_set(sort);
        let could_be_set = is_set || (self.is_boolean_array(sort) && self.reader.sets.is_z3());
        let clues = &mut self.reader.sets.clues;
        clues.array_operator_on_set |= is_set;
        clues.is_sensitive |= can_be_infinite && could_be_set;
    }

    /// `term` at `sort`, where one is a set and the other an array of Booleans. Only Z3's reading allows that.
    pub(crate) fn coerce_set(&mut self, term: Term, sort: Sort) -> Option<Term> {
        let found = self.terms.sort(term);
        if !are_equal_in_z3(self.terms, found, sort) {
            return None;
        }
        if !self.reader.sets.is_z3() {
            self.reader.sets.clues.mixes_sorts = true;
            return None;
        }
        let converted = self.converted(term, self.terms.is_set(sort));
        (self.terms.sort(converted) == sort).then_some(converted)
    }

    /// A set as an array of Booleans, or such an array as a set.
    fn converted(&mut self, collection: Term, is_set: bool) -> Term {
        let index = self.terms.variable(self.terms.shape(collection).0);
        let cell = self.terms.select(collection, index);
        if is_set {
            self.terms.comprehension(index, cell)
        } else {
            self.terms.lambda(index, cell)
        }
    }

    /// `arg`, which has to be a set, or an array of Booleans where that is what `Set` means.
    pub(crate) fn set(&mut self, arg: &Argument) -> Result<Term> {
        if self.reader.sets.is_z3() && self.is_boolean_array(self.terms.sort(arg.0)) {
            self.reader.sets.clues.finite_operator_on_array = true;
            return Ok(self.converted(arg.0, true));
        }
        self.require(arg, "a set", |kind| matches!(kind, SortKind::Set(_)))
            .map(|_| arg.0)
    }

    fn sets(&mut self, args: &[Argument]) -> Result<Parts> {
        let first = self.set(&args[0])?;
        self.all(args, self.terms.sort(first))
    }

    /// Whether the application at `span` names its operator with `set.`, as only finite sets do.
    fn is_dotted(&self, span: &Span) -> bool {
        self.lexer.text[span.clone()]
            .trim_start_matches('(')
            .trim_start()
            .starts_with("set.")
    }

    pub(crate) fn set_operator(
        &mut self,
        builtin: Builtin,
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        let is_finite = builtin.is_for_finite_sets() || self.is_dotted(span);
        let is_on_array = self.is_boolean_array(self.terms.sort(args[0].0));
        let could_be_set = !is_on_array || self.reader.sets.is_z3();
        let clues = &mut self.reader.sets.clues;
        clues.finite_operator |= is_finite;
        clues.is_sensitive |= builtin == Builtin::Complement && could_be_set;
        if builtin == Builtin::HasSize {
            self.has_size(&args[0], &args[1])
        } else if is_on_array && builtin.is_pointwise() && (!is_finite || self.reader.sets.is_z3())
        {
            self.reader.sets.clues.finite_operator_on_array |= is_finite;
            self.pointwise(builtin, args)
        } else if is_on_array
            && !could_be_set
            && matches!(builtin, Builtin::Card | Builtin::IsFinite)
        {
            let members = (self.converted(args[0].0, true), args[0].1.clone());
            self.finite_set_operator(builtin, &[members])
        } else {
            self.finite_set_operator(builtin, args)
        }
    }

    /// Z3's `set-has-size`, which is false of an infinite set.
    fn has_size(&mut self, collection: &Argument, size: &Argument) -> Result<Term> {
        let sort = self.require(collection, "an array of Booleans", |kind| {
            matches!(kind, SortKind::Array(_, Sort::BOOL) | SortKind::Set(_))
        })?;
        self.note_array_operator(sort, true);
        let size = self.coerce(size.0, Sort::INT, &size.1)?;
        let set = if self.terms.is_set(sort) {
            collection.0
        } else {
            self.converted(collection.0, true)
        };
        let count = self.terms.card(set);
        let parts = [self.terms.is_finite(set), self.terms.eq(count, size)];
        Ok(self.terms.and(&parts))
    }

    /// An operator of sets on arrays of Booleans, one index at a time.
    fn pointwise(&mut self, builtin: Builtin, args: &[Argument]) -> Result<Term> {
        let arrays = self.alike(args)?;
        let index = self.terms.variable(self.terms.shape(arrays[0]).0);
        let mut cells: Parts = arrays
            .iter()
            .map(|&array| self.terms.select(array, index))
            .collect();
        let cell = match builtin {
            Builtin::Union => self.terms.or(&cells),
            Builtin::Inter => self.terms.and(&cells),
            Builtin::Minus => {
                cells[1..]
                    .iter_mut()
                    .for_each(|cell| *cell = self.terms.not(*cell));
                self.terms.and(&cells)
            }
            Builtin::Complement => self.terms.not(cells[0]),
            _ => {
                let is_included = self.terms.implies(cells[0], cells[1]);
                return Ok(self.terms.forall(index, is_included));
            }
        };
        Ok(self.terms.lambda(index, cell))
    }

    fn finite_set_operator(&mut self, builtin: Builtin, args: &[Argument]) -> Result<Term> {
        use Builtin::*;
        let (last, others) = args
            .split_last()
            .expect("every set operator takes an argument");
        match builtin {
            Singleton => return Ok(self.terms.singleton(last.0)),
            Member | Insert => {
                let set = self.set(last)?;
                let members = self.all(others, self.terms.shape(set).0)?;
                return Ok(if builtin == Member {
                    self.terms.select(set, members[0])
                } else {
                    members.iter().fold(set, |set, &member| {
                        self.terms.store(set, member, Term::TRUE)
                    })
                });
            }
            Range => {
                let ends = self.all(args, Sort::INT)?;
                let index = self.terms.variable(Sort::INT);
                let inside = self.chain(&[ends[0], index, ends[1]], Terms::le);
                return Ok(self.terms.comprehension(index, inside));
            }
            Filter | All | Any => return self.filter(builtin, &others[0], last),
            _ => {}
        }
        let sets = self.sets(args)?;
        Ok(match builtin {
            Union => self.terms.union(&sets),
            Inter => self.terms.inter(&sets),
            Minus => self.fold(&sets, Terms::minus),
            Subset => self.terms.subset(sets[0], sets[1]),
            Complement => self.terms.complement(sets[0]),
            IsFinite => self.terms.is_finite(sets[0]),
            Choose => self.terms.choose(sets[0]),
            IsEmpty => {
                let nothing = self.terms.empty(self.terms.sort(sets[0]));
                self.terms.eq(sets[0], nothing)
            }
            IsSingleton => {
                let (size, one) = (self.terms.card(sets[0]), self.terms.int(1));
                let has_one = self.terms.eq(size, one);
                if !FiniteSorts::All.lacks_set(self.terms, sets[0]) {
                    return Ok(has_one);
                }
                let is_finite = self.terms.is_finite(sets[0]);
                self.terms.and(&[is_finite, has_one])
            }
            _ => self.terms.card(sets[0]),
        })
    }

    fn filter(&mut self, builtin: Builtin, test: &Argument, set: &Argument) -> Result<Term> {
        let set = self.set(set)?;
        let element = self.terms.shape(set).0;
        self.require(
            test,
            &format!("a function from {} to Bool", self.sort_name(element)),
            |kind| *kind == SortKind::Array(element, Sort::BOOL),
        )?;
        let index = self.terms.variable(element);
        let passes = self
            .terms
            .push_read(test.0, index)
            .unwrap_or_else(|| self.terms.select(test.0, index));
        let member = self.terms.select(set, index);
        let (binder, term) = if builtin == Builtin::Filter {
            let passing = self.terms.comprehension(index, passes);
            (passing, self.terms.inter(&[passing, set]))
        } else {
            let wanted = self.terms.signed(passes, builtin == Builtin::All);
            let body = self.terms.implies(member, wanted);
            let always = self.terms.forall(index, body);
            (always, self.terms.signed(always, builtin == Builtin::All))
        };
        self.reader.landmarks.push((binder, test.1.clone()));
        Ok(term)
    }

    /// The body of a quantifier over `variables`. If it speaks of the universe of one, that ranges over its subsets.
    pub(crate) fn within_universes(
        &mut self,
        variables: &[Term],
        body: Term,
        is_universal: bool,
    ) -> Term {
        let terms = &mut *self.terms;
        let is_set = |&variable: &Term| terms.is_set(terms.sort(variable));
        if !terms.has(body, Feature::Universe) || !variables.iter().any(is_set) {
            return body;
        }
        let mut universes = terms.subterms(&[body]);
        universes.retain(|&part| matches!(terms.role(part), Some(Role::Universe)));
        let mut bounds = Vec::new();
        for &variable in variables {
            let fits = |&&universe: &&Term| terms.sort(universe) == terms.sort(variable);
            if let Some(&universe) = universes.iter().find(fits) {
                bounds.push(terms.subset(variable, universe));
            }
        }
        let is_inside = terms.and(&bounds);
        if is_universal {
            terms.implies(is_inside, body)
        } else {
            terms.and(&[is_inside, body])
        }
    }

    /// `(as set.empty sort)`, or `(as set.universe sort)`.
    pub(crate) fn set_constant(
        &mut self,
        is_universe: bool,
        sort: Sort,
        span: &Span,
    ) -> Result<Term> {
        self.reader.sets.clues.finite_operator = true;
        if self.reader.sets.is_z3() && self.is_boolean_array(sort) {
            self.reader.sets.clues.finite_operator_on_array = true;
            Ok(self.terms.constant(sort, is_universe.into()))
        } else if !self.terms.is_set(sort) {
            Err(self.mismatch("a set sort", sort, span))
        } else {
            Ok(if is_universe {
                self.terms.universe(sort)
            } else {
                self.terms.empty(sort)
            })
        }
    }
}
