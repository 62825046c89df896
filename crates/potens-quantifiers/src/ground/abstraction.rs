//! The rewrite that takes quantifiers, sizes and free-form `lambda`s out of a closed term.

use potens_core::{
    Construct, Feature, Op, Reason, Rewrite, Sort, Step, Symbol, Term, TermMap, TermSet, Terms,
    Unsupported, check_bodies,
};
use rustc_hash::FxHashMap;

use super::{Grounding, Quantifier, Size};

/// What is known of the terms that the inner solver is not to see.
#[derive(Default)]
pub(super) struct Hidden {
    /// Whether each collection is built from a `lambda` that is taken apart here.
    has_lambda: TermMap<bool>,
    /// The function for each nonlinear operator, by its sort and number of arguments.
    products: FxHashMap<(Op, Sort, usize), Symbol>,
}

fn is_single_index(terms: &Terms, term: Term) -> bool {
    check_bodies(terms, term, &mut TermSet::default()).is_ok()
}

impl Grounding {
    /// The ground form of the closed `term`.
    pub(super) fn ground(&mut self, terms: &mut Terms, term: Term) -> Result<Term, Reason> {
        let mut results = std::mem::take(&mut self.grounded);
        let ground = terms.rewrite(term, &mut results, self);
        self.grounded = results;
        ground
    }

    /// Whether the inner solver gets `term`, a binder or a size over `sort`, as it stands.
    fn is_left(&self, terms: &Terms, term: Term, sort: Sort) -> bool {
        self.policy.counted.contains(&sort) && is_single_index(terms, term)
    }

    /// Whether the `lambda` is one that the inner solver does not get. It does get a map of arrays.
    fn takes_apart(&self, terms: &Terms, lambda: Term) -> bool {
        let index = terms.shape(lambda).0;
        let is_plain = |&part: &Term| match terms.op(part) {
            Op::Forall | Op::Card | Op::Sum => false,
            Op::Apply(_) | Op::Le => !terms.args(part).contains(&terms.args(lambda)[0]),
            _ => true,
        };
        let is_map = || {
            !terms.is_set(terms.sort(lambda))
                && self.bounds.get(index).is_none()
                && terms.subterms(&[lambda]).iter().all(is_plain)
                && is_single_index(terms, lambda)
        };
        !self.is_left(terms, lambda, index) && !is_map()
    }

    /// Whether `collection` is built from a `lambda` that is taken apart.
    pub(super) fn has_lambda(&mut self, terms: &Terms, collection: Term) -> bool {
        let sort = terms.sort(collection);
        let mut new = Vec::new();
        terms.walk(&[collection], &mut TermSet::default(), |part| {
            let is_new = terms.sort(part) == sort && !self.hidden.has_lambda.contains_key(&part);
            new.extend(is_new.then_some(part));
            is_new && !matches!(terms.op(part), Op::Lambda | Op::Apply(_) | Op::Select)
        });
        new.sort_unstable();
        for part in new {
            let has_lambda = match terms.op(part) {
                Op::Lambda => self.takes_apart(terms, part),
                Op::Constant => terms.is_set(sort) && terms.args(part) != [Term::FALSE],
                Op::Apply(_) | Op::Select => false,
                _ => terms
                    .args(part)
                    .iter()
                    .any(|arg| self.hidden.has_lambda.get(arg) == Some(&true)),
            };
            self.hidden.has_lambda.insert(part, has_lambda);
        }
        self.hidden.has_lambda[&collection]
    }

    fn proxy(&mut self, terms: &mut Terms, formula: Term) -> Term {
        let proxy = terms.fresh("quantifier", Sort::BOOL);
        let origin = self
            .origins
            .get(&formula)
            .copied()
            .unwrap_or(self.source.origin);
        self.proxies.insert(proxy, self.quantifiers.len());
        self.quantifiers.push(Quantifier {
            formula,
            proxy,
            origin,
            axioms: Vec::new(),
            instances: 0,
        });
        proxy
    }

    fn size(&mut self, terms: &mut Terms, size: Term) -> Term {
        let constant = terms.fresh("size", terms.sort(size));
        self.size_places.insert(constant, self.sizes.len());
        self.sizes.push(Size {
            set: terms.args(size)[0],
            weights: terms.args(size).get(1).copied(),
            constant,
            row: None,
        });
        constant
    }

    /// A constant for a collection that is needed as a value, with a quantifier that gives its cells.
    fn lift(&mut self, terms: &mut Terms, collection: Term) -> Result<Term, Reason> {
        if !self.finite_sorts.has_value(terms, collection) {
            return Err(Unsupported::new(collection, Construct::Collection).into());
        }
        let constant = terms.fresh("lambda", terms.sort(collection));
        let index = terms.variable(terms.shape(collection).0);
        let read = terms.select(constant, index);
        let cell = terms
            .push_read(collection, index)
            .expect("the collection is built");
        let is_same = terms.eq(read, cell);
        self.definitions
            .push((constant, terms.forall(index, is_same)));
        Ok(constant)
    }

    fn enter_collection_term(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Reason> {
        // Instances need the index at which each pair differs.
        if let Some(pairs) = terms.distinct_collections_in_pairs(term) {
            return Ok(Step::Become(pairs));
        }
        let args = terms.args(term).to_vec();
        let index = args
            .first()
            .and_then(|&first| terms.collection(terms.sort(first)))
            .map(|shape| shape.0);
        Ok(match (terms.op(term), index) {
            (Op::Pattern, _) => Step::Become(args[0]),
            (Op::Forall, _) if self.is_left(terms, term, terms.sort(args[0])) => Step::Done(term),
            (Op::Forall, _) => Step::Done(self.proxy(terms, term)),
            (Op::IsFinite, _) if self.finite_sorts.has_value(terms, args[0]) => {
                Step::Done(Term::TRUE)
            }
            (Op::Card | Op::IsFinite, Some(index)) if self.is_left(terms, term, index) => {
                Step::Done(term)
            }
            (Op::Card | Op::Sum, _) => Step::Done(self.size(terms, term)),
            (Op::IsFinite, _) => Step::Done(terms.fresh("finite", Sort::BOOL)),
            (Op::Select, _)
                if terms.op(args[0]) == Op::Lambda || self.has_lambda(terms, args[0]) =>
            {
                Step::Become(
                    terms
                        .push_read(args[0], args[1])
                        .expect("the collection is built"),
                )
            }
            (Op::Eq | Op::Subset, Some(index))
                if self.bounds.get(index).is_some()
                    || args.iter().any(|&side| self.has_lambda(terms, side)) =>
            {
                let pointwise = terms.pointwise(term).expect("this is a relation");
                Step::Become(terms.push_reads(pointwise))
            }
            (Op::Lambda, _) if !self.takes_apart(terms, term) => Step::Done(term),
            (Op::Lambda, _) => Step::Done(self.lift(terms, term)?),
            // A filter is lifted whole, since its test alone may be infinite. As a value, the whole sort would have
            // counting take over every set of its sort.
            (Op::Constant | Op::Inter | Op::Minus, _)
                if self.has_lambda(terms, term) && self.finite_sorts.has_value(terms, term) =>
            {
                Step::Done(self.lift(terms, term)?)
            }
            _ => Step::Descend,
        })
    }
}

impl Grounding {
    /// Whether it has taken a product of unknowns as any function.
    pub(crate) fn has_hidden_products(&self) -> bool {
        !self.hidden.products.is_empty()
    }
}

impl Rewrite for Grounding {
    type Error = Reason;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Reason> {
        if terms.has(term, Feature::Collection) {
            self.enter_collection_term(terms, term)
        } else if self.policy.hides_products && terms.has(term, Feature::Nonlinear) {
            Ok(Step::Descend)
        } else {
            Ok(Step::Done(term))
        }
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Reason> {
        let rebuilt = terms.rebuild(term, parts);
        let op = terms.op(rebuilt);
        let sort = terms.sort(rebuilt);
        let args = terms.args(rebuilt).to_vec();
        if !terms.is_nonlinear(rebuilt) || !self.policy.hides_products {
            return Ok(rebuilt);
        }
        let fresh = || terms.fresh_function("product", &vec![sort; args.len()], sort);
        let function = *self
            .hidden
            .products
            .entry((op, sort, args.len()))
            .or_insert_with(fresh);
        Ok(terms.apply(function, &args))
    }
}
