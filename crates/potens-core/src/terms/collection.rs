//! Building arrays, sets and binders.

use crate::terms::language::uses_index_as_value;
use crate::{Op, Sort, Term, Terms, Value};

impl Terms {
    /// The index sort and cell sort of the array or set `collection`.
    pub fn shape(&self, collection: Term) -> (Sort, Sort) {
        self.collection(self.sort(collection))
            .expect("the term is an array or a set")
    }

    /// The cell of an array at `index`, or whether a set contains it.
    pub fn select(&mut self, collection: Term, index: Term) -> Term {
        let (index_sort, cell) = self.shape(collection);
        assert_eq!(self.sort(index), index_sort, "the index does not fit");
        let read = [collection, index];
        match (self.op(collection), self.args(collection)) {
            (Op::Constant, &[value]) if self.may_simplify(&read) => value,
            (Op::Store, &[_, written, value]) if written == index && self.may_simplify(&read) => {
                value
            }
            _ => self.intern(Op::Select, cell, &read),
        }
    }

    /// The same as [`Terms::select`], but it stays a read, for a lemma to say what it equals.
    pub fn select_as_written(&mut self, collection: Term, index: Term) -> Term {
        let (index_sort, cell) = self.shape(collection);
        assert_eq!(self.sort(index), index_sort, "the index does not fit");
        self.intern(Op::Select, cell, &[collection, index])
    }

    /// `collection` with `cell` at `index`.
    pub fn store(&mut self, collection: Term, index: Term, cell: Term) -> Term {
        assert_eq!(
            self.shape(collection),
            (self.sort(index), self.sort(cell)),
            "the write does not fit"
        );
        if self.op(cell) == Op::Select && self.args(cell) == [collection, index] {
            return collection;
        }
        self.intern(Op::Store, self.sort(collection), &[collection, index, cell])
    }

    /// The array or set of this sort with `cell` everywhere.
    pub fn constant(&mut self, sort: Sort, cell: Term) -> Term {
        assert_eq!(
            self.collection(sort).map(|shape| shape.1),
            Some(self.sort(cell)),
            "the cell does not fit"
        );
        self.intern(Op::Constant, sort, &[cell])
    }

    /// The empty set of this set sort.
    pub fn empty(&mut self, sort: Sort) -> Term {
        self.constant(sort, Term::FALSE)
    }

    /// The set of just `element`.
    pub fn singleton(&mut self, element: Term) -> Term {
        let sort = self.set_sort(self.sort(element));
        let empty = self.empty(sort);
        self.store(empty, element, Term::TRUE)
    }

    /// Whether `set` is written as the empty set.
    pub fn is_empty_set(&self, set: Term) -> bool {
        self.op(set) == Op::Constant && self.args(set) == [Term::FALSE]
    }

    fn sort_of_sets(&self, sets: &[Term]) -> Sort {
        let sort = self.sort(sets[0]);
        assert!(
            self.is_set(sort) && sets.iter().all(|&set| self.sort(set) == sort),
            "the operator takes sets of one sort"
        );
        sort
    }

    /// The union of one or more sets.
    pub fn union(&mut self, sets: &[Term]) -> Term {
        let sort = self.sort_of_sets(sets);
        let parts: Vec<Term> = sets
            .iter()
            .copied()
            .filter(|&set| !self.is_empty_set(set))
            .collect();
        if parts.is_empty() {
            sets[0]
        } else {
            self.lattice(Op::Union, sort, parts)
        }
    }

    /// The intersection of one or more sets.
    pub fn inter(&mut self, sets: &[Term]) -> Term {
        let sort = self.sort_of_sets(sets);
        let empty = sets.iter().copied().find(|&set| self.is_empty_set(set));
        match empty {
            Some(empty) => empty,
            None if sets.iter().any(|&set| self.is_test_on_values(set)) => {
                self.filtered(sets, None)
            }
            None => self.lattice(Op::Inter, sort, sets.to_vec()),
        }
    }

    /// Whether `set` is a comprehension that uses its index as a value. It may have no table of its own.
    fn is_test_on_values(&self, set: Term) -> bool {
        self.op(set) == Op::Lambda && uses_index_as_value(self, set)
    }

    /// One comprehension for what is in all of `sets`, and not in `without`.
    fn filtered(&mut self, sets: &[Term], without: Option<Term>) -> Term {
        let index = self.variable(self.shape(sets[0]).0);
        let mut member = |set: Term| match self.op(set) {
            Op::Lambda => self.open(set, index),
            _ => self.select(set, index),
        };
        let mut tests: Vec<Term> = sets.iter().map(|&set| member(set)).collect();
        if let Some(is_left_out) = without.map(member) {
            tests.push(self.not(is_left_out));
        }
        let body = self.and(&tests);
        self.comprehension(index, body)
    }

    fn lattice(&mut self, op: Op, sort: Sort, mut parts: Vec<Term>) -> Term {
        parts.sort_unstable();
        parts.dedup();
        if let [only] = parts[..] {
            only
        } else {
            self.intern(op, sort, &parts)
        }
    }

    /// The members of `a` that are not in `b`.
    pub fn minus(&mut self, a: Term, b: Term) -> Term {
        let sort = self.sort_of_sets(&[a, b]);
        match () {
            () if a == b => self.empty(sort),
            () if self.is_empty_set(a) || self.is_empty_set(b) => a,
            () if self.is_test_on_values(b) => self.filtered(&[a], Some(b)),
            () => self.intern(Op::Minus, sort, &[a, b]),
        }
    }

    /// The members of the universe that are not in `set`.
    pub fn complement(&mut self, set: Term) -> Term {
        let universe = self.universe(self.sort(set));
        self.minus(universe, set)
    }

    /// Every member of `a` is in `b`.
    pub fn subset(&mut self, a: Term, b: Term) -> Term {
        self.sort_of_sets(&[a, b]);
        if a == b || self.is_empty_set(a) {
            Term::TRUE
        } else if self.is_test_on_values(b) {
            let outside = self.minus(a, b);
            let nothing = self.empty(self.sort(a));
            self.eq(outside, nothing)
        } else {
            self.intern(Op::Subset, Sort::BOOL, &[a, b])
        }
    }

    /// The size of `set`, which is [undefined](crate::Undefined) if that is infinite.
    pub fn card(&mut self, set: Term) -> Term {
        self.sort_of_sets(&[set]);
        if self.is_empty_set(set) {
            self.int(0)
        } else {
            self.intern(Op::Card, Sort::INT, &[set])
        }
    }

    /// The number of values of a finite sort.
    pub fn sort_size(&mut self, sort: Sort) -> Term {
        let set_sort = self.set_sort(sort);
        let everything = self.constant(set_sort, Term::TRUE);
        self.card(everything)
    }

    /// Whether `set` is finite.
    pub fn is_finite(&mut self, set: Term) -> Term {
        self.sort_of_sets(&[set]);
        self.intern(Op::IsFinite, Sort::BOOL, &[set])
    }

    /// The position of `term` among the values of its sort.
    pub fn position(&mut self, term: Term) -> Term {
        match self.literal_value(term) {
            _ if self.sort(term) == Sort::INT => term,
            Some(Value::Element(position)) => self.int(position.clone()),
            _ => self.intern(Op::Position, Sort::INT, &[term]),
        }
    }

    /// `body` holds for every value of `variable`.
    pub fn forall(&mut self, variable: Term, body: Term) -> Term {
        assert_eq!(self.sort(body), Sort::BOOL, "a quantifier takes a formula");
        self.bind(Op::Forall, Sort::BOOL, variable, body)
    }

    /// The body `formula` of a quantifier, to be instantiated where all of `pattern` match terms of the problem.
    /// Do this again for each further pattern. Only a solver that instantiates quantifiers takes patterns.
    pub fn with_pattern(&mut self, formula: Term, pattern: &[Term]) -> Term {
        assert_eq!(
            self.sort(formula),
            Sort::BOOL,
            "only a formula has patterns"
        );
        if self.is_closed(formula) || pattern.iter().all(|&part| self.is_closed(part)) {
            return formula;
        }
        self.intern(Op::Pattern, Sort::BOOL, &[&[formula], pattern].concat())
    }

    /// `body` holds for some value of `variable`.
    pub fn exists(&mut self, variable: Term, body: Term) -> Term {
        let negated = self.not(body);
        let never = self.forall(variable, negated);
        self.not(never)
    }

    /// The array whose cell at `variable` is `body`.
    pub fn lambda(&mut self, variable: Term, body: Term) -> Term {
        let sort = self.array_sort(self.sort(variable), self.sort(body));
        self.bind(Op::Lambda, sort, variable, body)
    }

    /// The set of values of `variable` at which `body` holds.
    pub fn comprehension(&mut self, variable: Term, body: Term) -> Term {
        assert_eq!(
            self.sort(body),
            Sort::BOOL,
            "a comprehension takes a formula"
        );
        let sort = self.set_sort(self.sort(variable));
        self.bind(Op::Lambda, sort, variable, body)
    }

    /// The array, set or bag of this sort whose cell at `variable` is `body`.
    ///
    /// The cells of a bag have to be natural numbers, all but finitely many of them 0.
    pub fn collect(&mut self, sort: Sort, variable: Term, body: Term) -> Term {
        assert_eq!(
            self.collection(sort),
            Some((self.sort(variable), self.sort(body))),
            "the body does not fit"
        );
        self.bind(Op::Lambda, sort, variable, body)
    }

    fn bind(&mut self, op: Op, sort: Sort, variable: Term, body: Term) -> Term {
        assert!(
            matches!(self.op(variable), Op::Variable(_)),
            "only a variable can be bound"
        );
        if self.sort(variable) == Sort::BOOL {
            // A formula can be a body's index and its value at once, so both indices are written out.
            let [no, yes] =
                [Term::FALSE, Term::TRUE].map(|truth| self.instantiate(body, &[(variable, truth)]));
            if op == Op::Forall {
                return self.and(&[no, yes]);
            }
            let base = self.constant(sort, no);
            return self.store(base, Term::TRUE, yes);
        }
        let body = self.with_ranges(variable, body);
        self.rebind(op, sort, variable, body)
    }

    /// Binds `variable` under the number that `body` calls for. That falls when a binder inside it becomes closed.
    pub(crate) fn rebind(&mut self, op: Op, sort: Sort, variable: Term, mut body: Term) -> Term {
        let bound = self.binder_variable(self.sort(variable), body);
        if bound != variable {
            body = self.instantiate(body, &[(variable, bound)]);
        }
        match op {
            _ if self.free_variables(body).contains(&bound) => {
                self.intern(op, sort, &[bound, body])
            }
            Op::Forall => body,
            _ => self.constant(sort, body),
        }
    }

    /// The body of a `forall`, `lambda` or comprehension, at `index`.
    pub fn open(&mut self, binder: Term, index: Term) -> Term {
        let &[variable, body] = self.args(binder) else {
            panic!("the term is not a binder")
        };
        self.instantiate(body, &[(variable, index)])
    }

    /// Moves a read one step into the collection that it reads. `None` if that is a symbol or another read.
    pub fn push_read(&mut self, collection: Term, index: Term) -> Option<Term> {
        let args = self.args(collection).to_vec();
        let reads = |terms: &mut Terms, parts: &[Term]| {
            parts
                .iter()
                .map(|&part| terms.select(part, index))
                .collect::<Vec<_>>()
        };
        Some(match self.op(collection) {
            Op::Constant => args[0],
            Op::Lambda => self.open(collection, index),
            Op::Store => {
                let here = self.eq(index, args[1]);
                let before = self.select(args[0], index);
                self.ite(here, args[2], before)
            }
            Op::Ite => {
                let cells = reads(self, &args[1..]);
                self.ite(args[0], cells[0], cells[1])
            }
            Op::Union => {
                let cells = reads(self, &args);
                self.or(&cells)
            }
            Op::Inter => {
                let cells = reads(self, &args);
                self.and(&cells)
            }
            Op::Minus => {
                let cells = reads(self, &args);
                let outside = self.not(cells[1]);
                self.and(&[cells[0], outside])
            }
            _ => return None,
        })
    }

    /// A relation between collections (`forall`, inclusion, equality) as a `forall`. `None` for any other term.
    pub fn pointwise(&mut self, relation: Term) -> Option<Term> {
        match (self.op(relation), self.args(relation)) {
            (Op::Forall, _) => Some(relation),
            (op @ (Op::Subset | Op::Eq), &[a, b]) => {
                let index = self.variable(self.collection(self.sort(a))?.0);
                let left = self.select(a, index);
                let right = self.select(b, index);
                let body = if op == Op::Eq {
                    self.eq(left, right)
                } else {
                    self.implies(left, right)
                };
                Some(self.forall(index, body))
            }
            _ => None,
        }
    }

    /// Joins the relations that `conjunction` states over one index sort, so that one index can refute them all.
    /// `None` if there is nothing to join.
    pub fn join_relations(&mut self, conjunction: Term) -> Option<Term> {
        let mut relations = Vec::new();
        let mut rest = Vec::new();
        for part in self.args(conjunction).to_vec() {
            match self
                .pointwise(part)
                .filter(|&relation| self.op(relation) == Op::Forall)
            {
                Some(relation) => relations.push((self.sort(self.args(relation)[0]), relation)),
                None => rest.push(part),
            }
        }
        relations.sort_unstable();
        if !relations.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return None;
        }
        for group in relations.chunk_by(|a, b| a.0 == b.0) {
            let index = self.variable(group[0].0);
            let bodies: Vec<Term> = group
                .iter()
                .map(|&(_, relation)| self.open(relation, index))
                .collect();
            let body = self.and(&bodies);
            rest.push(self.forall(index, body));
        }
        Some(self.and(&rest))
    }
}
