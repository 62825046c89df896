//! What the rules know beside their arguments: the problem, and the constants that the proof has introduced.

use std::collections::BTreeSet;

use potens_core::{Feature, Model, Op, Role, Size, Sort, SortKind, Term, TermMap, TermSet, Terms};

use crate::rules::{Constraint, Flaw};

/// The problem, and the constants of a proof.
pub struct Context {
    pub(crate) assertions: TermSet,
    /// The declared sorts over which the problem has a comprehension.
    finite_sorts: BTreeSet<Sort>,
    /// For each witness, the quantifier that fails there if it fails anywhere.
    witnesses: TermMap<Term>,
    /// Constants that stand for any value.
    parameters: TermSet,
    proper: TermMap<bool>,
    pub(crate) constraints: TermMap<Option<Constraint>>,
}

/// Whether values of `sort` hold sets or bags.
pub fn has_sets(terms: &Terms, sort: Sort) -> bool {
    let is_finite_kind = |part| terms.is_set(part) || terms.is_bag(part);
    terms.has_collection_part(sort) && terms.sort_parts(sort).into_iter().any(is_finite_kind)
}

/// Whether `set` ranges over its sort. An image does not, nor the members of a set or a bag that pass a test.
fn is_comprehension(terms: &mut Terms, set: Term) -> bool {
    if !terms.is_set(terms.sort(set)) {
        return false;
    }
    let (variable, body) = match (terms.op(set), terms.args(set)) {
        (Op::Constant, &[cell]) => return cell != Term::FALSE,
        (Op::Lambda, &[variable, body]) => (variable, body),
        _ => return false,
    };
    let is_membership = |terms: &Terms, read: Term| match (terms.op(read), terms.args(read)) {
        (Op::Select, &[own, at]) => at == variable && has_sets(terms, terms.sort(own)),
        _ => false,
    };
    let bounds = |terms: &Terms, part: Term| match (terms.op(part), terms.args(part)) {
        (Op::Le, &[_, times]) => is_membership(terms, times),
        _ => is_membership(terms, part),
    };
    let is_image = terms.has(set, Feature::Image) && terms.op(terms.unsigned(body).0) == Op::Forall;
    let parts = terms.conjuncts(body);
    !is_image && !parts.into_iter().any(|part| bounds(terms, part))
}

/// The declared sorts that `formulas` make finite. A filter's test does not, nor the sum that is the size of a bag.
fn finite_sorts(terms: &mut Terms, formulas: &[Term]) -> BTreeSet<Sort> {
    let mut sorts = BTreeSet::new();
    for term in terms.subterms(formulas) {
        let args = terms.args(term).to_vec();
        let is_size_of_bag = terms.op(term) == Op::Sum && terms.is_bag(terms.sort(args[1]));
        if is_size_of_bag || !terms.has(term, Feature::Collection) {
            continue;
        }
        let mut own = args.clone();
        own.retain(|&arg| is_comprehension(terms, arg));
        if terms.op(term) != Op::Inter || own.len() == args.len() {
            sorts.extend(
                own.iter()
                    .flat_map(|&set| terms.sort_parts(terms.shape(set).0)),
            );
        }
    }
    sorts
}

impl Context {
    /// The context for a proof that refutes `formulas`.
    pub fn new(terms: &mut Terms, formulas: &[Term]) -> Context {
        Context {
            assertions: formulas.iter().copied().collect(),
            finite_sorts: finite_sorts(terms, formulas),
            witnesses: TermMap::default(),
            parameters: TermSet::default(),
            proper: TermMap::default(),
            constraints: TermMap::default(),
        }
    }

    /// A new constant at which the closed `quantifier` fails, if it fails anywhere.
    pub fn witness(&mut self, terms: &mut Terms, quantifier: Term) -> Term {
        let witness = terms.fresh("witness", terms.sort(terms.args(quantifier)[0]));
        self.witnesses.insert(witness, quantifier);
        witness
    }

    /// The quantifier that `term` is the witness for, if it is one.
    pub fn quantifier_of(&self, term: Term) -> Option<Term> {
        self.witnesses.get(&term).copied()
    }

    /// A new constant that stands for any value of `sort`.
    pub fn parameter(&mut self, terms: &mut Terms, sort: Sort) -> Term {
        let parameter = terms.fresh("parameter", sort);
        self.parameters.insert(parameter);
        parameter
    }

    /// Whether [`Context::parameter`] has made `term`.
    pub fn is_parameter(&self, term: Term) -> bool {
        self.parameters.contains(&term)
    }

    /// Whether `sort` has finitely many values in every model of the problem.
    pub fn is_finite(&self, terms: &Terms, sort: Sort) -> bool {
        let mut model = Model::default();
        for part in terms.sort_parts(sort) {
            if matches!(terms.kind(part), SortKind::Declared(_)) {
                if !self.finite_sorts.contains(&part) {
                    return false;
                }
                // With one value, there would be only one array of them over any sort.
                model.set_size(part, 2.into());
            }
        }
        model.size(terms, sort) != Size::Infinite
    }

    /// Whether the form of `root` shows that it is *proper*: each set in its value is finite, and each bag is a bag.
    /// Symbols give proper values, and variables range over them.
    pub fn is_proper(&mut self, terms: &Terms, root: Term) -> bool {
        if !has_sets(terms, terms.sort(root)) {
            return true;
        }
        let mut new = Vec::new();
        terms.walk(&[root], &mut TermSet::default(), |term| {
            let is_new = !self.proper.contains_key(&term) && has_sets(terms, terms.sort(term));
            new.extend(is_new.then_some(term));
            is_new
        });
        new.sort_unstable();
        for term in new {
            let (sort, args) = (terms.sort(term), terms.args(term));
            let is_known = |arg: &Term| self.proper.get(arg).copied().unwrap_or(true);
            let is_proper = match (terms.op(term), terms.role(term)) {
                (Op::Variable(_), _) | (_, Some(Role::Declared | Role::Universe)) => true,
                (_, Some(Role::Fresh)) => {
                    self.witnesses.contains_key(&term) || self.parameters.contains(&term)
                }
                (Op::Constant, _) if terms.is_set(sort) => args == [Term::FALSE],
                (Op::Constant, _) if terms.is_bag(sort) => terms.as_int(args[0]) == Some(&0.into()),
                (Op::Store, _) if terms.is_bag(sort) => false,
                (Op::Select | Op::Minus, _) => is_known(&args[0]),
                (Op::Inter, _) => args.iter().any(is_known),
                (Op::Constant | Op::Store | Op::Ite | Op::Union, _)
                | (_, Some(Role::Constructor(_) | Role::Selector(..))) => args.iter().all(is_known),
                _ => false,
            };
            self.proper.insert(term, is_proper);
        }
        self.proper[&root]
    }

    /// Literals of which one holds if some of `values` is not proper.
    pub(crate) fn doubts(&mut self, terms: &mut Terms, values: &[Term]) -> Result<Vec<Term>, Flaw> {
        let mut doubts = Vec::new();
        for &value in values {
            if !self.is_proper(terms, value) {
                let is_proper = crate::rules::properness(terms, value)?;
                doubts.push(terms.not(is_proper));
            }
        }
        Ok(doubts)
    }

    /// The same for the indices that are written in `roots`. A variable would pass over one that is not proper.
    pub(crate) fn doubts_of_writes(
        &mut self,
        terms: &mut Terms,
        roots: &[Term],
    ) -> Result<Vec<Term>, Flaw> {
        let is_indexed_by_sets = |sort| {
            terms
                .collection(sort)
                .is_some_and(|own| has_sets(terms, own.0))
        };
        if !terms.sorts().any(is_indexed_by_sets) {
            return Ok(Vec::new());
        }
        let mut indices = terms.subterms(&terms.with_definitions(roots));
        indices.retain(|&term| terms.op(term) == Op::Store);
        let mut indices: Vec<Term> = indices
            .into_iter()
            .map(|write| terms.args(write)[1])
            .collect();
        indices.retain(|&index| !self.is_proper(terms, index));
        if !indices.iter().all(|&index| terms.is_closed(index)) {
            return Err("an index that is written may hold an infinite set");
        }
        self.doubts(terms, &indices)
    }
}
