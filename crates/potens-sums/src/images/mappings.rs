//! Finding the functions on finite sets whose images matter: those that the formulas have, and those that they imply.
//!
//! | an assertion says | the image is that of |
//! |---|---|
//! | `f` is one-to-one on a finite set | `f`, on that set |
//! | `f` is one-to-one here and there, and another says what `f` gives on a finite set | `f`, on that set |
//! | each value of some kind is `f` of a member of a finite set | `f`, on that set |

use potens_core::outline::Hint;
use potens_core::{Feature, FiniteSorts, Image, Op, Query, Term, TermMap, Terms};

use super::facts::Named;
use crate::axioms::opened;

/// A function on a finite set, in terms of `variable`.
#[derive(Clone, Copy)]
pub(super) struct Mapping {
    pub(super) variable: Term,
    pub(super) condition: Term,
    pub(super) value: Term,
}

impl Mapping {
    fn new(terms: &Terms, sorts: &FiniteSorts, image: Image) -> Option<Mapping> {
        let Image {
            variable,
            condition,
            value,
            ..
        } = image;
        sorts
            .has_support(terms, variable, condition)
            .then_some(Mapping {
                variable,
                condition,
                value,
            })
    }

    /// The condition and the value at `member`.
    pub(super) fn at(self, terms: &mut Terms, member: Term) -> (Term, Term) {
        [self.condition, self.value]
            .map(|part| terms.instantiate(part, &[(self.variable, member)]))
            .into()
    }

    /// The set of its values.
    pub(super) fn image(self, terms: &mut Terms) -> Term {
        terms.image(&[self.variable], self.condition, self.value)
    }
}

/// The function that `quantifier` says to be one-to-one somewhere. Its condition need not be finite.
fn injection(terms: &mut Terms, quantifier: Term) -> Option<Mapping> {
    let &[outer, inner] = terms.args(quantifier) else {
        return None;
    };
    let is_pair = terms.op(inner) == Op::Forall
        && terms.sort(terms.args(inner)[0]) == terms.sort(outer)
        && terms.op(terms.args(inner)[1]) != Op::Forall;
    if !is_pair {
        return None;
    }
    let (variables, body) = opened(terms, quantifier);
    let &[x, y] = &variables[..] else {
        return None;
    };
    let fails = terms.not(body);
    let mut conditions = Vec::new();
    let mut value = None;
    for part in terms.conjuncts(fails) {
        match (terms.op(part), terms.args(part), terms.free_variables(part)) {
            (_, _, &[_]) => conditions.push(terms.instantiate(part, &[(y, x)])),
            (Op::Eq, &[a, b], _) if ![x, y].contains(&a) => {
                let sides = [a, b].map(|side| terms.instantiate(side, &[(y, x)]));
                value = value.or((sides[0] == sides[1]).then_some(sides[0]));
            }
            _ => {}
        }
    }
    Some(Mapping {
        variable: x,
        condition: terms.and(&conditions),
        value: value?,
    })
}

/// That each `member` for which `unless` is false is a value of `mapping`.
pub(super) struct Surjection {
    pub(super) member: Term,
    pub(super) unless: Term,
    pub(super) mapping: Mapping,
}

/// What `quantifier` says, if that is `∀y. P(y) → ∃x. Q(x) ∧ f(x) = y`. The set of `Q` need not be finite.
pub(super) fn surjection(terms: &mut Terms, quantifier: Term) -> Option<Surjection> {
    let is_existential = |terms: &Terms, part: Term| {
        terms.op(part) == Op::Not && terms.op(terms.args(part)[0]) == Op::Forall
    };
    let matrix = terms.args(quantifier)[1];
    if !terms
        .args(matrix)
        .iter()
        .chain([&matrix])
        .any(|&part| is_existential(terms, part))
    {
        return None;
    }
    let member = terms.variable(terms.sort(terms.args(quantifier)[0]));
    let body = terms.open(quantifier, member);
    let literals = if terms.op(body) == Op::Or {
        terms.args(body).to_vec()
    } else {
        vec![body]
    };
    let (sources, others): (Vec<Term>, Vec<Term>) = literals
        .into_iter()
        .partition(|&part| is_existential(terms, part));
    let &[has_source] = &sources[..] else {
        return None;
    };
    let set = terms.comprehension(member, has_source);
    let Image {
        variable,
        condition,
        value,
        ..
    } = terms.as_image(set)?;
    Some(Surjection {
        member,
        unless: terms.or(&others),
        mapping: Mapping {
            variable,
            condition,
            value,
        },
    })
}

/// Whether `quantifier` may give [an implicit image](implicit_images).
pub(super) fn may_imply_image(terms: &mut Terms, quantifier: Term) -> bool {
    let is_local = |terms: &Terms, mapping: Mapping| {
        terms.sort(mapping.variable).is_numeric()
            || terms.confines(mapping.variable, mapping.condition)
    };
    injection(terms, quantifier).is_some_and(|mapping| is_local(terms, mapping))
        || surjection(terms, quantifier).is_some()
}

/// `function` on the finite set that `quantifier` says something of its values for, if it does.
fn restriction(terms: &mut Terms, function: Mapping, quantifier: Term) -> Option<Mapping> {
    let Mapping {
        variable, value, ..
    } = function;
    if terms.sort(terms.args(quantifier)[0]) != terms.sort(variable) {
        return None;
    }
    let body = terms.open(quantifier, variable);
    let fails = terms.not(body);
    let mut conditions = terms.conjuncts(fails);
    let count = conditions.len();
    conditions.retain(|&part| !terms.subterms(&[part]).contains(&value));
    let condition = terms.and(&conditions);
    (conditions.len() < count && terms.confines(variable, condition)).then_some(Mapping {
        condition,
        ..function
    })
}

/// The images that the asserted `quantifiers` imply something of.
pub(super) fn implicit_images(
    terms: &mut Terms,
    sorts: &FiniteSorts,
    quantifiers: &[Term],
) -> Vec<Named> {
    let mut mappings = Vec::new();
    for &quantifier in quantifiers {
        // Over a whole sort, the principle for an injection is of no use to counting.
        match injection(terms, quantifier) {
            Some(mapping) if terms.confines(mapping.variable, mapping.condition) => {
                mappings.push(mapping)
            }
            Some(mapping) => mappings.extend(
                quantifiers
                    .iter()
                    .filter_map(|&other| restriction(terms, mapping, other)),
            ),
            None => {}
        }
        let onto = surjection(terms, quantifier).map(|surjection| surjection.mapping);
        mappings.extend(
            onto.filter(|mapping| sorts.has_support(terms, mapping.variable, mapping.condition)),
        );
    }
    let mut images = Vec::new();
    let mut named = Vec::new();
    for mapping in mappings {
        let image = mapping.image(terms);
        if !images.contains(&image) && !terms.has_sets(terms.sort(mapping.value)) {
            images.push(image);
            named.push(Named::new(terms, mapping));
        }
    }
    named
}

/// The bag that `term` is the image of, and how it is mapped.
fn bag_image(terms: &mut Terms, sorts: &FiniteSorts, term: Term) -> Option<(Term, Mapping)> {
    let (Op::Lambda, &[_, body]) = (terms.op(term), terms.args(term)) else {
        return None;
    };
    let sum = *(terms.args(body).get(2))
        .filter(|&&sum| terms.op(body) == Op::Ite && terms.op(sum) == Op::Sum)?;
    let bag = terms.args(sum)[1];
    let member = terms.variable(terms.shape(term).0);
    let cell = terms.open(term, member);
    let has_source = terms.not(terms.args(cell)[0]);
    let support = terms.comprehension(member, has_source);
    let image = (terms.as_image(support))
        .filter(|_| terms.is_bag(terms.sort(bag)) && terms.is_closed(bag))?;
    let is_image = terms.sort(image.variable) == terms.shape(bag).0
        && terms.bag_map(bag, image.variable, image.value) == term;
    Some((bag, Mapping::new(terms, sorts, image).filter(|_| is_image)?))
}

/// `formulas` with a constant for each closed image of a finite set or a bag. Inner images come first.
pub(super) fn name_images(
    terms: &mut Terms,
    sorts: &FiniteSorts,
    formulas: &[Term],
    query: &Query,
) -> (Vec<Term>, Vec<Named>) {
    let mut named = Vec::new();
    let mut results = TermMap::default();
    let may_have_image =
        |&formula: &Term| terms.has(formula, Feature::Image) || terms.has(formula, Feature::Bag);
    let roots: Vec<Term> = formulas.iter().copied().filter(may_have_image).collect();
    for term in terms.subterms(&roots) {
        if terms.op(term) != Op::Lambda || !terms.is_closed(term) {
            continue;
        }
        let collection = terms.substitute(term, &mut results);
        let found = match terms.as_image(collection) {
            Some(image) => Mapping::new(terms, sorts, image).map(|mapping| (None, mapping)),
            None => bag_image(terms, sorts, collection).map(|(bag, mapping)| (Some(bag), mapping)),
        };
        let Some((bag, mapping)) = found else {
            continue;
        };
        if let Some(value) = terms.known_value(collection, query.limits) {
            query.note(|| [Hint::Known(collection)]);
            results.insert(term, value);
            continue;
        }
        let mut image = Named::new(terms, mapping);
        image.bags = bag.map(|bag| (bag, terms.fresh("image", terms.sort(term))));
        results.insert(
            term,
            image.bags.map_or(image.constant, |(_, constant)| constant),
        );
        named.push(image);
    }
    let rename = |&formula: &Term| {
        if results.is_empty() {
            formula
        } else {
            terms.substitute(formula, &mut results)
        }
    };
    (formulas.iter().map(rename).collect(), named)
}
