//! Reading formulas of a power structure: each relation becomes a selector, and a body over the cells of one row.

use potens_core::{
    Construct, Feature, Model, Op, Rewrite, Role, Size, Sort, SortKind, Step, Symbol, Term,
    TermMap, TermSet, Terms, Unsupported,
};

pub(crate) struct Relation {
    pub(crate) source: Term,
    pub(crate) selector: Term,
    pub(crate) body: Term,
}

pub(crate) struct Relations {
    pub(crate) sort: Sort,
    row: Term,
    pub(crate) all: Vec<Relation>,
    /// Each array, and its cell.
    pub(crate) columns: Vec<(Symbol, Term)>,
    /// Whether the rows share something, so that they cannot be chosen one at a time.
    pub(crate) has_parameters: bool,
    arrays: TermSet,
    read: TermMap<Term>,
    /// The terms in which the component solver would meet an array, a cell or the index sort.
    passed_on: TermSet,
}

fn mentions(terms: &Terms, sort: Sort, test: &impl Fn(Sort) -> bool) -> bool {
    terms.sort_parts(sort).into_iter().any(test)
}

impl Relations {
    pub(crate) fn new(terms: &mut Terms, sort: Sort) -> Relations {
        let (all, columns, arrays, read, passed_on) = Default::default();
        Relations {
            sort,
            row: terms.variable(sort),
            all,
            columns,
            has_parameters: false,
            arrays,
            read,
            passed_on,
        }
    }

    /// `formula` with selectors in place of its relations.
    pub(crate) fn skeleton(
        &mut self,
        terms: &mut Terms,
        formula: Term,
    ) -> Result<Term, Unsupported> {
        let (mut read, known) = (std::mem::take(&mut self.read), self.all.len());
        let skeleton = terms.rewrite(formula, &mut read, self);
        self.read = read;
        let bodies: Vec<Term> = self.all[known..]
            .iter()
            .map(|relation| relation.body)
            .collect();
        let is_declared = |sort| matches!(terms.kind(sort), SortKind::Declared(_));
        for term in terms.subterms(&bodies) {
            let is_shared = match terms.op(term) {
                Op::Apply(symbol) => {
                    self.columns
                        .binary_search_by_key(&term, |column| column.1)
                        .is_err()
                        && !matches!(terms.signature(symbol).role, Role::Operator(_))
                }
                _ => terms.has(term, Feature::Nonlinear),
            };
            self.has_parameters |= is_shared || terms.has_declared_part(terms.sort(term));
        }
        let mut stray = None;
        terms.walk(
            &[&bodies[..], &[skeleton?]].concat(),
            &mut self.passed_on,
            |term| {
                // The size of a declared index sort is this layer's to choose.
                let has_index_sort = is_declared(self.sort)
                    && mentions(terms, terms.sort(term), &|sort| sort == self.sort);
                stray = stray.or((has_index_sort || self.arrays.contains(&term)).then_some(term));
                true
            },
        );
        stray.map_or(skeleton, |term| {
            Err(Unsupported::new(term, Construct::Collection))
        })
    }

    fn cell(&mut self, terms: &mut Terms, array: Term) -> Result<Term, Unsupported> {
        // A declared set is finite, which no relation says.
        let holds_finite_set = terms.is_set(terms.sort(array))
            && Model::default().size(terms, self.sort) == Size::Infinite;
        let symbol = terms.as_constant(array).filter(|_| {
            !holds_finite_set
                && !terms.has(array, Feature::Universe)
                && !self.passed_on.contains(&array)
        });
        self.arrays.insert(array);
        self.columns.push((
            symbol.ok_or(Unsupported::new(array, Construct::Collection))?,
            terms.fresh("cell", terms.shape(array).1),
        ));
        Ok(self.columns[self.columns.len() - 1].1)
    }

    fn is_relation(&self, terms: &Terms, term: Term) -> bool {
        terms.is_closed(term) && relation_sort(terms, term) == Some(self.sort)
    }
}

fn relation_sort(terms: &Terms, term: Term) -> Option<Sort> {
    match terms.op(term) {
        Op::Forall => Some(terms.sort(terms.args(term)[0])),
        Op::Eq | Op::Subset | Op::Distinct => terms
            .collection(terms.sort(terms.args(term)[0]))
            .map(|shape| shape.0),
        _ => None,
    }
}

impl Rewrite for Relations {
    type Error = Unsupported;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Unsupported> {
        if let Some(pairs) = terms.distinct_collections_in_pairs(term) {
            return Ok(Step::Become(pairs));
        }
        Ok(match (terms.op(term), terms.args(term)) {
            _ if term == self.row => return Err(Unsupported::new(term, Construct::IndexAsValue)),
            (Op::Select, &[array, index]) if index == self.row => {
                match terms.push_read(array, index) {
                    Some(simpler) => Step::Become(simpler),
                    None => Step::Done(self.cell(terms, array)?),
                }
            }
            (Op::Forall, _) if self.is_relation(terms, term) => {
                Step::Parts(vec![terms.open(term, self.row)])
            }
            _ if self.is_relation(terms, term) => {
                Step::Become(terms.pointwise(term).expect("this is a relation"))
            }
            (Op::And, _) if terms.is_closed(term) => terms
                .join_relations(term)
                .map_or(Step::Descend, Step::Become),
            _ => Step::Descend,
        })
    }

    fn leave(
        &mut self,
        terms: &mut Terms,
        term: Term,
        parts: &[Term],
    ) -> Result<Term, Unsupported> {
        if !self.is_relation(terms, term) {
            return Ok(terms.rebuild(term, parts));
        }
        self.all.push(Relation {
            source: term,
            selector: terms.fresh("relation", Sort::BOOL),
            body: parts[0],
        });
        Ok(self.all[self.all.len() - 1].selector)
    }
}

/// The index sort over which `formulas` are formulas of a power of a theory without arrays, if there is one.
pub fn index_sort(terms: &mut Terms, formulas: &[Term]) -> Option<Sort> {
    let sort = terms
        .subterms(formulas)
        .into_iter()
        .find_map(|term| relation_sort(terms, term))?;
    let mut relations = Relations::new(terms, sort);
    let mut parts: Vec<Term> = formulas
        .iter()
        .map(|&formula| relations.skeleton(terms, formula).ok())
        .collect::<Option<_>>()?;
    parts.extend(relations.all.iter().map(|relation| relation.body));
    parts
        .iter()
        .all(|&part| !terms.has(part, Feature::Collection))
        .then_some(sort)
}
