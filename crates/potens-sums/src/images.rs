//! Images of finite sets and of bags, and the pigeonhole principle.
//!
//! An image becomes a constant. It has at most as many members as its set, and as many unless two members collide.
//! Counting takes it from there. A model is looked for among the sets of a few members, whose images can be listed.

use potens_core::outline::{Cut, Hint};
use potens_core::{
    Feature, FiniteSorts, Image, Limits, Op, Outcome, Reason, Solver, Term, TermMap, TermSet, Terms,
};

use crate::axioms::opened;
use crate::goal::{Context, FIRST_TURN, Goal, keeps_rules, may_go_on, turns};
use crate::known::known_value;

/// The most members that are listed.
const MOST_LISTED: usize = 64;

/// A function on a finite set, in terms of `variable`.
#[derive(Clone, Copy)]
pub(crate) struct Mapping {
    variable: Term,
    condition: Term,
    value: Term,
}

/// An image, and what stands for it.
struct Named {
    mapping: Mapping,
    constant: Term,
    /// For the image of a bag: that bag, and the constant for its image. `constant` is then the set of its members.
    bags: Option<(Term, Term)>,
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
    fn at(self, terms: &mut Terms, member: Term) -> (Term, Term) {
        [self.condition, self.value]
            .map(|own| terms.instantiate(own, &[(self.variable, member)]))
            .into()
    }
}

/// The function that `quantifier` says to be one-to-one on a range of integers or a set, if it says that.
pub(crate) fn injection(terms: &mut Terms, quantifier: Term) -> Option<Mapping> {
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
    let (&[x, y], fails) = (&variables[..], terms.not(body)) else {
        return None;
    };
    let (mut conditions, mut value) = (Vec::new(), None);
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
    let condition = terms.and(&conditions);
    // Over a whole sort, the principle is of no use to counting.
    let is_finite = terms.confines(x, condition);
    Some(Mapping {
        variable: x,
        condition,
        value: value.filter(|_| is_finite)?,
    })
}

/// The bag that `term` is the image of, and how it is mapped.
fn bag_image(terms: &mut Terms, sorts: &FiniteSorts, term: Term) -> Option<(Term, Mapping)> {
    let (Op::Lambda, &[_, body]) = (terms.op(term), terms.args(term)) else {
        return None;
    };
    let sum = *terms
        .args(body)
        .get(2)
        .filter(|&&sum| terms.op(body) == Op::Ite && terms.op(sum) == Op::Sum)?;
    let (bag, member) = (terms.args(sum)[1], terms.variable(terms.shape(term).0));
    let cell = terms.open(term, member);
    let has_source = terms.not(terms.args(cell)[0]);
    let support = terms.comprehension(member, has_source);
    let image = terms
        .as_image(support)
        .filter(|_| terms.is_bag(terms.sort(bag)) && terms.is_closed(bag))?;
    let is_image = terms.sort(image.variable) == terms.shape(bag).0
        && terms.bag_map(bag, image.variable, image.value) == term;
    Some((bag, Mapping::new(terms, sorts, image).filter(|_| is_image)?))
}

/// `goal` with a constant for each closed image of a finite set or a bag. Inner images come first.
fn name_images(
    terms: &mut Terms,
    sorts: &FiniteSorts,
    goal: &Goal,
    limits: &Limits,
) -> (Goal, Vec<Named>) {
    let (mut named, mut results) = (Vec::new(), TermMap::default());
    for term in terms.subterms(&goal.formulas()) {
        if terms.op(term) != Op::Lambda || !terms.is_closed(term) {
            continue;
        }
        let collection = terms.substitute(term, &mut results);
        let found = match terms.as_image(collection) {
            Some(image) => Mapping::new(terms, sorts, image).map(|mapping| (None, mapping)),
            None => bag_image(terms, sorts, collection).map(|(bag, mapping)| (Some(bag), mapping)),
        };
        if let Some(value) = found.and_then(|_| known_value(terms, collection, limits)) {
            results.insert(term, value);
        } else if let Some((bag, mapping)) = found {
            // It is not declared, and so need not lie in the universe.
            let sort = terms.set_sort(terms.sort(mapping.value));
            let constant = terms.fresh("image", sort);
            let bags = bag.map(|bag| (bag, terms.fresh("image", terms.sort(term))));
            results.insert(term, bags.map_or(constant, |bags| bags.1));
            named.push(Named {
                mapping,
                constant,
                bags,
            });
        }
    }
    (
        goal.map(|formula| terms.substitute(formula, &mut results)),
        named,
    )
}

impl Named {
    /// What counting can use. `quantifiers` are asserted, and are applied to the members that matter.
    fn facts(&self, terms: &mut Terms, quantifiers: &[Term], limits: &Limits) -> Vec<Term> {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        let domain = terms.comprehension(variable, condition);
        let (size, whole, zero) = (terms.card(self.constant), terms.card(domain), terms.int(0));
        let [x, y] = [(); 2].map(|()| terms.fresh("witness", terms.sort(variable)));
        let ((has_x, at_x), (has_y, at_y)) = (self.mapping.at(terms, x), self.mapping.at(terms, y));
        let collision = [
            has_x,
            has_y,
            terms.ne(x, y),
            terms.eq(at_x, at_y),
            terms.select(self.constant, at_x),
        ];
        let sizes = [terms.le(whole, size), terms.and(&collision)];
        let emptiness = [terms.le(whole, zero), terms.lt(zero, size)];
        let mut facts = vec![
            terms.is_finite(self.constant),
            terms.le(size, whole),
            terms.or(&sizes),
            terms.or(&emptiness),
        ];
        let mut hints = self.hints(terms, [x, y], facts[3]);
        let member = terms.variable(terms.sort(value));
        for &quantifier in quantifiers {
            let (variables, body) = opened(terms, quantifier);
            match variables[..] {
                _ if variables
                    .iter()
                    .any(|&own| terms.sort(own) != terms.sort(variable)) => {}
                [own] => {
                    let body = terms.instantiate(body, &[(own, variable)]);
                    let Some(fact) = self.carried_over(terms, body, member) else {
                        continue;
                    };
                    facts.push(fact);
                    let clause = vec![terms.not(quantifier), fact];
                    hints.push(Hint::Lemma {
                        name: "images",
                        clause,
                        outline: Vec::new(),
                    });
                }
                [a, b] => {
                    for [x, y] in [[x, y], [y, x]] {
                        facts.push(terms.instantiate(body, &[(a, x), (b, y)]));
                        hints.push(Hint::Instance {
                            quantifier,
                            values: vec![x, y],
                        });
                    }
                }
                _ => {}
            }
        }
        if let Some((bag, image)) = self.bags {
            let (times, has) = (terms.select(image, member), terms.bag_has(image, member));
            let is_member = terms.select(self.constant, member);
            for body in [terms.le(zero, times), terms.eq(has, is_member)] {
                facts.push(terms.forall(member, body));
            }
            let sizes = [terms.bag_card(bag), terms.bag_card(image)];
            facts.push(terms.eq(sizes[0], sizes[1]));
            let (meaning, function) = (
                terms.bag_map(bag, variable, value),
                terms.lambda(variable, value),
            );
            hints.extend([
                Hint::Name {
                    constant: image,
                    meaning,
                },
                Hint::BagImage { bag, function },
            ]);
        }
        if let Some(outline) = limits.outline() {
            outline.add(hints);
        }
        facts
    }

    /// What an outline has to say of the image. `witnesses` collide, and `emptiness` is the fact about that.
    fn hints(&self, terms: &mut Terms, witnesses: [Term; 2], emptiness: Term) -> Vec<Hint> {
        let Mapping {
            variable,
            condition,
            ..
        } = self.mapping;
        let (set, domain) = (self.constant, terms.comprehension(variable, condition));
        let (some, size) = (terms.fresh("member", terms.sort(variable)), terms.card(set));
        let has_member = Cut {
            witness: Some(some),
            ..Cut::new(terms.card(domain), &[])
        };
        let at_some = self.mapping.at(terms, some).1;
        let has_value = Cut::new(terms.scale(-1, size), &[at_some]);
        let (has, at) = self.mapping.at(terms, witnesses[0]);
        let is_value = [terms.not(has), terms.select(set, at)];
        vec![
            Hint::Name {
                constant: set,
                meaning: self.meaning(terms),
            },
            Hint::Image { set, witnesses },
            Hint::Lemma {
                name: "images",
                clause: is_value.into(),
                outline: Vec::new(),
            },
            Hint::Lemma {
                name: "images",
                clause: vec![emptiness],
                outline: vec![Hint::Cut(has_member), Hint::Cut(has_value)],
            },
        ]
    }

    /// The set that the constant stands for.
    fn meaning(&self, terms: &mut Terms) -> Term {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        terms.image(&[variable], condition, value)
    }

    /// The pigeonhole principle for this image, for people to read.
    fn principle(&self, terms: &mut Terms) -> [Term; 2] {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        let (domain, other) = (
            terms.comprehension(variable, condition),
            terms.variable(terms.sort(variable)),
        );
        let (size, whole, (has_other, at_other)) = (
            terms.card(self.constant),
            terms.card(domain),
            self.mapping.at(terms, other),
        );
        let collision = [
            condition,
            has_other,
            terms.ne(variable, other),
            terms.eq(value, at_other),
        ];
        let collision = terms.and(&collision);
        let collides = [other, variable]
            .into_iter()
            .fold(collision, |body, own| terms.exists(own, body));
        let is_smaller = terms.lt(size, whole);
        [terms.le(size, whole), terms.implies(is_smaller, collides)]
    }

    /// What `body`, which holds of each value of the variable, says of each `member` of the image.
    fn carried_over(&self, terms: &mut Terms, body: Term, member: Term) -> Option<Term> {
        let mut known = TermMap::from_iter([(self.mapping.value, member)]);
        for part in terms.conjuncts(self.mapping.condition) {
            let (atom, truth) = terms.unsigned(part);
            known.insert(atom, truth.into());
        }
        let said = terms.substitute(body, &mut known);
        let mut parts = terms.conjuncts(said);
        parts.retain(|&part| terms.free_variables(part) == [member]);
        let (is_member, said) = (terms.select(self.constant, member), terms.and(&parts));
        let body = terms.implies(is_member, said);
        (!parts.is_empty()).then(|| terms.forall(member, body))
    }

    /// Quantifiers that say which members the image has.
    fn definition(&self, terms: &mut Terms) -> Vec<Term> {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        let (member, mut is_there) = (
            terms.variable(terms.sort(value)),
            vec![terms.select(self.constant, value)],
        );
        if let Some((bag, image)) = self.bags {
            let (before, after) = (terms.select(bag, variable), terms.select(image, value));
            is_there.push(terms.le(before, after));
        }
        let is_there = terms.and(&is_there);
        let forth = terms.implies(condition, is_there);
        let is_value = terms.eq(member, value);
        let is_source = terms.and(&[condition, is_value]);
        let (is_member, has_source) = (
            terms.select(self.constant, member),
            terms.exists(variable, is_source),
        );
        let back = terms.implies(is_member, has_source);
        vec![terms.forall(variable, forth), terms.forall(member, back)]
    }

    /// That the set has at most `count` members, and what its image then is.
    fn listing(&self, terms: &mut Terms, count: usize) -> Vec<Term> {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        let members: Vec<Term> = (0..count)
            .map(|_| terms.fresh("member", terms.sort(variable)))
            .collect();
        let is_other = terms.is_none_of(variable, &members);
        let is_missed = terms.and(&[condition, is_other]);
        let exists = terms.exists(variable, is_missed);
        let mut facts = vec![terms.not(exists)];
        if let Some((bag, image)) = self.bags {
            let listed = terms.bag_map_at(bag, &members, variable, value);
            facts.push(terms.eq(image, listed));
            return facts;
        }
        let (member, mut cases) = (terms.variable(terms.sort(value)), Vec::new());
        for own in members {
            let (is_in, value) = self.mapping.at(terms, own);
            let is_value = terms.eq(member, value);
            cases.push(terms.and(&[is_in, is_value]));
        }
        let (is_member, is_listed) = (terms.select(self.constant, member), terms.or(&cases));
        let is_same = terms.eq(is_member, is_listed);
        facts.push(terms.forall(member, is_same));
        facts
    }
}

/// The quantifiers that `goal` asserts.
fn quantifiers(terms: &mut Terms, goal: &Goal) -> Vec<Term> {
    let mut parts = goal.conjuncts(terms);
    parts.retain(|&part| terms.op(part) == Op::Forall);
    parts
}

/// The images of the functions that `quantifiers` say to be one-to-one.
fn injections(terms: &mut Terms, quantifiers: &[Term]) -> Vec<Named> {
    let (mut named, mut seen) = (Vec::new(), TermSet::default());
    for &quantifier in quantifiers {
        if let Some(mapping) = injection(terms, quantifier).filter(|_| seen.insert(quantifier)) {
            let sort = terms.set_sort(terms.sort(mapping.value));
            named.push(Named {
                mapping,
                constant: terms.fresh("image", sort),
                bags: None,
            });
        }
    }
    named
}

/// After an `unsat`, adds what is known of the sizes of images to the facts, and writes those with images in them.
fn add_facts<S>(context: &mut Context<S>, named: &[Named]) {
    let (terms, mut meanings) = (&mut *context.terms, TermMap::default());
    for own in named.iter().filter(|_| context.is_explained) {
        let meaning = own.meaning(terms);
        let meaning = terms.substitute(meaning, &mut meanings.clone());
        meanings.insert(own.constant, meaning);
        context.facts.extend(own.principle(terms));
    }
    context
        .facts
        .iter_mut()
        .for_each(|fact| *fact = terms.substitute(*fact, &mut meanings));
}

pub(crate) fn solve<S: Solver>(context: &mut Context<S>, goal: &Goal, limits: &Limits) -> Outcome {
    let terms = &mut *context.terms;
    let (plain, named) = if goal.has(terms, Feature::Image) || goal.has(terms, Feature::Bag) {
        name_images(terms, &context.finite_sorts, goal, limits)
    } else {
        (goal.clone(), Vec::new())
    };
    let quantifiers = quantifiers(terms, &plain);
    let implicit = injections(terms, &quantifiers);
    if named.is_empty() && implicit.is_empty() {
        return goal.outcome_from(&plain, crate::totals::solve(context, &plain, limits));
    }
    let mut facts: Vec<Term> = named
        .iter()
        .chain(&implicit)
        .flat_map(|own| own.facts(terms, &quantifiers, limits))
        .collect();
    let relaxed = plain.with(&facts).without_hard_parts(terms);
    if named.is_empty() {
        return match crate::totals::solve(
            context,
            &relaxed,
            &limits.clone().with_effort(FIRST_TURN),
        ) {
            outcome @ Outcome::Unsat(_) => {
                add_facts(context, &implicit);
                goal.outcome_from(&relaxed, outcome)
            }
            _ => goal.outcome_from(&plain, crate::totals::solve(context, &plain, limits)),
        };
    }
    facts.retain(|&fact| keeps_rules(terms, fact));
    let definitions: Vec<Term> = named.iter().flat_map(|own| own.definition(terms)).collect();
    if let Some(outline) = limits.outline() {
        let lemma = |&own: &Term| Hint::Lemma {
            name: "images",
            clause: vec![own],
            outline: Vec::new(),
        };
        outline.add(definitions.iter().map(lemma));
    }
    facts.extend(definitions);
    let exact = plain.with(&facts);
    search(context, goal, &plain, &named, vec![relaxed, exact], limits)
        .unwrap_or_else(Outcome::Unknown)
}

/// Lets the listings, which give models of `goal`, take turns with `weaker` goals, which give proofs.
fn search<S: Solver>(
    context: &mut Context<S>,
    goal: &Goal,
    plain: &Goal,
    named: &[Named],
    mut weaker: Vec<Goal>,
    limits: &Limits,
) -> Result<Outcome, Reason> {
    let mut count = 2;
    for brief in turns(limits) {
        // The first of the weaker goals is the cheapest, and the listings come after it.
        for place in 0..=weaker.len() {
            let is_listing = place == weaker.len().min(1);
            let own = match place {
                _ if is_listing && count > MOST_LISTED => continue,
                _ if is_listing => plain.with(
                    &named
                        .iter()
                        .flat_map(|own| own.listing(context.terms, count))
                        .collect::<Vec<_>>(),
                ),
                _ => weaker[place.saturating_sub(1)].clone(),
            };
            let outline = brief.outline().filter(|_| !is_listing).cloned();
            let is_spent =
                match crate::totals::solve(context, &own, &brief.clone().with_outline(outline)) {
                    Outcome::Unknown(reason) if !may_go_on(&reason) => return Err(reason),
                    Outcome::Unknown(reason) => reason != Reason::Effort,
                    Outcome::Unsat(_) if is_listing => true,
                    outcome @ Outcome::Unsat(_) => {
                        add_facts(context, named);
                        return Ok(goal.outcome_from(&own, outcome));
                    }
                    // A model of a listing is one of `goal`. Any other has to be evaluated.
                    Outcome::Sat(model)
                        if is_listing || goal.holds_in(context.terms, &model, limits)? =>
                    {
                        return Ok(Outcome::Sat(model));
                    }
                    Outcome::Sat(_) => true,
                };
            if is_spent && is_listing {
                count *= 2;
            } else if is_spent {
                weaker[place.saturating_sub(1)].assertions.clear();
            }
        }
        weaker.retain(|own| !own.assertions.is_empty());
        if weaker.is_empty() && count > MOST_LISTED {
            return Err(Reason::Incomplete(
                "an image has no model with few members, and no proof was found".into(),
            ));
        }
    }
    Err(Reason::Effort)
}
