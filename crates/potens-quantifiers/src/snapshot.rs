//! A candidate as tables: what matching looks at.
//!
//! Only the terms that the truth of the formulas rests on go in, so dead branches start no instances. Each value has a
//! number, and each function a table of its applications. A relation is false wherever its table is silent.

use std::rc::Rc;

use potens_core::theory::Candidate;
use potens_core::{Op, Reason, Sort, Term, TermMap, TermSet, Terms, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ground::{Generation, Grounding};

/// The number of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub(crate) u32);

impl Id {
    pub(crate) const FALSE: Id = Id(0);
    pub(crate) const TRUE: Id = Id(1);
    /// The value of a term that the tables do not have.
    pub(crate) const UNKNOWN: Id = Id(u32::MAX);

    pub(crate) fn of(truth: bool) -> Id {
        Id(u32::from(truth))
    }
}

/// A ground term and its value.
#[derive(Clone, Copy)]
pub(crate) struct Element {
    pub(crate) id: Id,
    pub(crate) term: Term,
    pub(crate) generation: Generation,
}

/// Tells the tables apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Head {
    op: Op,
    first_argument: Sort,
    result: Sort,
}

impl Head {
    pub(crate) fn of(terms: &Terms, term: Term) -> Head {
        Head {
            op: terms.op(term),
            first_argument: terms
                .args(term)
                .first()
                .map_or(Sort::BOOL, |&arg| terms.sort(arg)),
            result: terms.sort(term),
        }
    }
}

pub(crate) type Ids = SmallVec<[Id; 4]>;

pub(crate) struct Row {
    pub(crate) args: SmallVec<[Element; 3]>,
    pub(crate) result: Id,
}

/// A column of a table: an argument, or else the result.
pub(crate) type Column = Option<usize>;

#[derive(Default)]
pub(crate) struct Table {
    pub(crate) rows: Vec<Row>,
    results: FxHashMap<Ids, Id>,
    /// The rows with each value, for the columns that have been asked about.
    indexes: FxHashMap<Column, FxHashMap<Id, Rc<[u32]>>>,
}

impl Table {
    pub(crate) fn result(&self, args: &[Id]) -> Option<Id> {
        self.results.get(args).copied()
    }

    /// The places of the rows that have `id` in `column`.
    pub(crate) fn rows_with(&mut self, column: Column, id: Id) -> Option<Rc<[u32]>> {
        let index = self.indexes.entry(column).or_insert_with(|| {
            let mut groups: FxHashMap<Id, Vec<u32>> = FxHashMap::default();
            for (place, row) in (0..).zip(&self.rows) {
                let own = column.map_or(Some(row.result), |column| {
                    row.args.get(column).map(|arg| arg.id)
                });
                groups
                    .entry(own.unwrap_or(Id::UNKNOWN))
                    .or_default()
                    .push(place);
            }
            groups
                .into_iter()
                .map(|(id, rows)| (id, rows.into()))
                .collect()
        });
        index.get(&id).cloned()
    }
}

#[derive(Default)]
pub(crate) struct Snapshot {
    /// The relevant terms, arguments first.
    pub(crate) relevant: Vec<Term>,
    ids: TermMap<Id>,
    values: FxHashMap<(Sort, Value), Id>,
    integers: FxHashMap<i64, Id>,
    /// For each value, the integer that it is, if it is a small one.
    numbers: Vec<Option<i64>>,
    /// For each value, its oldest term.
    oldest: Vec<Option<Element>>,
    pub(crate) tables: Vec<Table>,
    heads: FxHashMap<Head, usize>,
    /// What a variable of each sort ranges over, oldest first.
    domains: FxHashMap<Sort, Rc<[Element]>>,
    /// The places of the quantifiers that have to hold, and of the sizes that matter.
    pub(crate) quantifiers: Vec<usize>,
    pub(crate) sizes: Vec<usize>,
}

/// A search for the terms that the formulas rest on.
struct Relevancy<'a> {
    terms: &'a Terms,
    grounding: &'a Grounding,
    candidate: &'a mut dyn Candidate,
    /// Each term found, with its truth value if it is a formula.
    found: TermMap<Option<bool>>,
    open: Vec<(Term, Option<bool>)>,
    /// Conjunctions and disjunctions that one part decides. They wait until all that is forced is known.
    choices: Vec<(Term, bool)>,
}

impl Relevancy<'_> {
    fn truth(&mut self, formula: Term) -> Result<bool, Reason> {
        let (atom, sign) = self.terms.unsigned(formula);
        Ok(self.candidate.truth(self.terms, atom)? == sign)
    }

    fn visit(&mut self, term: Term, known: Option<bool>) -> Result<(), Reason> {
        let (op, args) = (self.terms.op(term), self.terms.args(term));
        if op == Op::Not {
            self.open.push((args[0], known.map(|truth| !truth)));
        }
        if self.found.contains_key(&term) {
            return Ok(());
        }
        let is_formula = self.terms.sort(term) == Sort::BOOL;
        let truth = if is_formula && known.is_none() {
            Some(self.truth(term)?)
        } else {
            known
        };
        self.found.insert(term, truth);
        if !matches!(op, Op::And | Op::Or | Op::Not) {
            let dependents = self.grounding.dependents.get(&term).into_iter().flatten();
            let needed = dependents.filter(|own| own.condition.is_none() || own.condition == truth);
            self.open
                .extend(needed.map(|own| (own.term, own.holds.then_some(true))));
        }
        match (op, truth) {
            (Op::Not | Op::Forall | Op::Lambda, _) => {}
            (Op::Or, Some(true)) | (Op::And, Some(false)) => {
                self.choices.push((term, op == Op::Or))
            }
            (Op::Or | Op::And, _) => self.open.extend(args.iter().map(|&part| (part, truth))),
            (Op::Ite, _) => {
                let test = self.truth(args[0])?;
                self.open.extend([
                    (args[0], Some(test)),
                    (args[if test { 1 } else { 2 }], truth),
                ]);
            }
            _ => self.open.extend(args.iter().map(|&part| (part, None))),
        }
        Ok(())
    }

    /// Takes a part that is relevant already, or else one that adds least: a false atom is as good as none.
    fn choose(&mut self, junction: Term, truth: bool) -> Result<(), Reason> {
        let terms = self.terms;
        let is_settled = |&part: &Term| {
            let (atom, sign) = terms.unsigned(part);
            self.found.get(&atom) == Some(&Some(sign == truth))
        };
        if terms.args(junction).iter().any(is_settled) {
            return Ok(());
        }
        let mut best: Option<(u8, Term)> = None;
        for &part in terms.args(junction) {
            let (atom, sign) = terms.unsigned(part);
            let cost = match terms.op(atom) {
                Op::And | Op::Or | Op::Ite => 2,
                _ if self.grounding.proxies.contains_key(&atom) => 3,
                _ => u8::from(sign == truth),
            };
            if best.is_none_or(|best| cost < best.0) && self.truth(part)? == truth {
                best = Some((cost, part));
            }
        }
        self.open.extend(best.map(|best| (best.1, Some(truth))));
        Ok(())
    }

    fn run(&mut self) -> Result<(), Reason> {
        loop {
            if let Some((term, known)) = self.open.pop() {
                self.visit(term, known)?;
            } else if let Some((junction, truth)) = self.choices.pop() {
                self.choose(junction, truth)?;
            } else {
                return Ok(());
            }
        }
    }
}

impl Snapshot {
    pub(crate) fn new(
        terms: &Terms,
        grounding: &Grounding,
        candidate: &mut dyn Candidate,
    ) -> Result<Snapshot, Reason> {
        let mut relevancy = Relevancy {
            terms,
            grounding,
            candidate,
            found: TermMap::default(),
            open: grounding
                .roots
                .iter()
                .map(|&root| (root, Some(true)))
                .collect(),
            choices: Vec::new(),
        };
        relevancy.run()?;
        let mut found: Vec<(Term, Option<bool>)> = relevancy.found.into_iter().collect();
        found.sort_unstable();
        let mut snapshot = Snapshot {
            numbers: vec![None; 2],
            oldest: vec![None; 2],
            ..Snapshot::default()
        };
        snapshot.ids.reserve(found.len());
        for &(term, truth) in &found {
            let id = match truth {
                Some(truth) => Id::of(truth),
                None => snapshot.value(terms.sort(term), candidate.value(terms, term)?),
            };
            snapshot.add_term(terms, grounding, term, id);
        }
        snapshot.relevant = found.into_iter().map(|own| own.0).collect();
        for place in 0..snapshot.relevant.len() {
            let term = snapshot.relevant[place];
            let is_connective = matches!(
                terms.op(term),
                Op::Not | Op::And | Op::Or | Op::Ite | Op::Eq | Op::Forall | Op::Lambda
            );
            if !is_connective && !terms.args(term).is_empty() {
                snapshot.add_row(terms, grounding, term, snapshot.ids[&term]);
            }
        }
        snapshot.find_domains(terms, grounding);
        Ok(snapshot)
    }

    fn add_term(&mut self, terms: &Terms, grounding: &Grounding, term: Term, id: Id) {
        self.ids.insert(term, id);
        let sort = terms.sort(term);
        if sort == Sort::BOOL {
            let place = grounding
                .proxies
                .get(&term)
                .filter(|_| id == Id::TRUE && terms.args(term).is_empty());
            return self.quantifiers.extend(place);
        }
        self.sizes.extend(grounding.size_places.get(&term));
        let is_element = |term: Term| {
            grounding
                .bounds
                .get(sort)
                .is_some_and(|bound| bound.elements.contains(&term))
        };
        let rank = |own: &Element| {
            (
                !is_element(own.term),
                terms.op(own.term) == Op::Ite,
                own.generation,
            )
        };
        let generation = if is_element(term) {
            0
        } else {
            grounding.generation(term)
        };
        let (own, oldest) = (
            Element {
                id,
                term,
                generation,
            },
            &mut self.oldest[id.0 as usize],
        );
        if oldest.is_none_or(|oldest| rank(&own) < rank(&oldest)) {
            *oldest = Some(own);
        }
    }

    /// The relevant `term`, as a variable is bound to it. Values of declared sorts go by their oldest terms.
    pub(crate) fn element(&self, terms: &Terms, grounding: &Grounding, term: Term) -> Element {
        let id = self.id(term);
        let is_declared = matches!(
            terms.kind(terms.sort(term)),
            potens_core::SortKind::Declared(_)
        );
        let oldest = self
            .oldest
            .get(id.0 as usize)
            .copied()
            .flatten()
            .filter(|_| is_declared);
        oldest.unwrap_or_else(|| Element {
            id,
            term,
            generation: grounding.generation(term),
        })
    }

    /// Adds the application `term`, whose arguments are relevant, to its table.
    pub(crate) fn add_row(&mut self, terms: &Terms, grounding: &Grounding, term: Term, result: Id) {
        let args: SmallVec<[Element; 3]> = terms
            .args(term)
            .iter()
            .map(|&arg| self.element(terms, grounding, arg))
            .collect();
        let place = *self
            .heads
            .entry(Head::of(terms, term))
            .or_insert(self.tables.len());
        if place == self.tables.len() {
            self.tables.push(Table::default());
        }
        let table = &mut self.tables[place];
        if table
            .results
            .insert(args.iter().map(|arg| arg.id).collect(), result)
            .is_none()
        {
            table.rows.push(Row { args, result });
        }
    }

    /// A variable for a number ranges over the indices, the constants and the boundaries. Any other ranges over all.
    fn find_domains(&mut self, terms: &Terms, grounding: &Grounding) {
        let (mut domains, mut seen) = (
            FxHashMap::<Sort, Vec<Element>>::default(),
            TermSet::default(),
        );
        for &term in &self.relevant {
            let (sort, args) = (terms.sort(term), terms.args(term));
            let is_constant =
                terms.as_constant(term).is_some() && !grounding.size_places.contains_key(&term);
            let is_own = sort != Sort::BOOL
                && (!sort.is_numeric() || is_constant || grounding.boundaries.contains(&term));
            let indices = match terms.op(term) {
                Op::Apply(_) => args,
                Op::Select | Op::Store => &args[1..2],
                _ => &[],
            };
            let indices = indices
                .iter()
                .copied()
                .filter(|&arg| terms.sort(arg).is_numeric());
            for own in indices.chain(is_own.then_some(term)) {
                let element = self.element(terms, grounding, own);
                if seen.insert(element.term) {
                    domains.entry(terms.sort(own)).or_default().push(element);
                }
            }
        }
        for (sort, mut domain) in domains {
            // Sets with the same named members may still differ in size.
            if !terms.is_set(sort) {
                domain.sort_by_key(|element| (element.id, element.generation));
                domain.dedup_by_key(|element| element.id);
            }
            domain.sort_by_key(|element| (element.generation, element.term));
            self.domains.insert(sort, domain.into());
        }
    }

    /// Adds to the domain of `sort` some closed terms that have no value in the candidate.
    pub(crate) fn extend_domain(&mut self, sort: Sort, new: &[(Term, Generation)]) {
        let mut domain = self.domain(sort).to_vec();
        for &(term, generation) in new {
            domain.push(Element {
                id: self.new_id(None),
                term,
                generation,
            });
        }
        self.domains.insert(sort, domain.into());
    }

    /// Whether no relevant term has the value `id`.
    pub(crate) fn is_made_up(&self, id: Id) -> bool {
        self.oldest[id.0 as usize].is_none()
    }

    fn new_id(&mut self, number: Option<i64>) -> Id {
        self.numbers.push(number);
        self.oldest.push(None);
        Id(self.numbers.len() as u32 - 1)
    }

    pub(crate) fn value(&mut self, sort: Sort, value: Value) -> Id {
        match (
            &value,
            value.as_int().and_then(|number| i64::try_from(number).ok()),
        ) {
            (Value::Bool(truth), _) => Id::of(*truth),
            (_, Some(number)) => self.integer(number),
            _ => {
                let next = Id(self.numbers.len() as u32);
                let id = *self.values.entry((sort, value)).or_insert(next);
                if id == next { self.new_id(None) } else { id }
            }
        }
    }

    pub(crate) fn integer(&mut self, number: i64) -> Id {
        self.integers.get(&number).copied().unwrap_or_else(|| {
            let id = self.new_id(Some(number));
            self.integers.insert(number, id);
            id
        })
    }

    pub(crate) fn number(&self, id: Id) -> Option<i64> {
        *self.numbers.get(id.0 as usize)?
    }

    /// The value of a ground term, if it is relevant.
    pub(crate) fn id(&self, term: Term) -> Id {
        self.ids.get(&term).copied().unwrap_or(Id::UNKNOWN)
    }

    pub(crate) fn table(&self, head: Head) -> Option<usize> {
        self.heads.get(&head).copied()
    }

    pub(crate) fn domain(&self, sort: Sort) -> Rc<[Element]> {
        self.domains.get(&sort).cloned().unwrap_or_default()
    }
}
