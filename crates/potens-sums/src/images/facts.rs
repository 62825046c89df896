//! What is said of an image, in place of its definition.

use potens_core::outline::{Cut, Hint};
use potens_core::{Op, Query, Term, TermMap, Terms, tuning};

use super::mappings::{Mapping, surjection};
use crate::axioms::opened;

/// An image, and what stands for it.
pub(super) struct Named {
    mapping: Mapping,
    pub(super) constant: Term,
    /// For the image of a bag: that bag, and the constant for its image. `constant` is then the set of its members.
    pub(super) bags: Option<(Term, Term)>,
}

fn lemma(clause: Vec<Term>) -> Hint {
    Hint::Lemma {
        name: "images",
        clause,
        outline: Vec::new(),
    }
}

impl Named {
    pub(super) fn new(terms: &mut Terms, mapping: Mapping) -> Named {
        // It is not declared, and so need not lie in the universe.
        let sort = terms.set_sort(terms.sort(mapping.value));
        Named {
            mapping,
            constant: terms.fresh("image", sort),
            bags: None,
        }
    }

    /// The closed terms at which `formulas` have the value of the mapping.
    fn named_members(&self, terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
        let Mapping {
            variable, value, ..
        } = self.mapping;
        let parts = terms.subterms(formulas);
        let is_index = |&term: &Term| {
            terms.is_closed(term) && matches!(terms.op(term), Op::Apply(_) | Op::Select)
        };
        let args = parts
            .iter()
            .copied()
            .filter(is_index)
            .flat_map(|term| terms.args(term));
        let mut members: Vec<Term> = args
            .copied()
            .filter(|&arg| terms.sort(arg) == terms.sort(variable))
            .collect();
        members.sort_unstable();
        members.dedup();
        members.retain(|&member| {
            parts
                .binary_search(&terms.instantiate(value, &[(variable, member)]))
                .is_ok()
        });
        members.truncate(tuning::MOST_NAMED_BY_CUT.count());
        members
    }

    /// That the image is smaller than its set, if two of `members` collide.
    fn collisions(&self, terms: &mut Terms, members: &[Term], hints: &mut Vec<Hint>) -> Vec<Term> {
        let domain = terms.comprehension(self.mapping.variable, self.mapping.condition);
        let sizes = [self.constant, domain].map(|set| terms.card(set));
        let is_smaller = terms.lt(sizes[0], sizes[1]);
        let mut facts = Vec::new();
        for (place, &x) in members.iter().enumerate() {
            for &y in &members[..place] {
                let collision = self.collision(terms, x, y);
                facts.push(terms.implies(collision, is_smaller));
                hints.push(Hint::Collision {
                    set: self.constant,
                    members: [x, y],
                });
            }
        }
        facts
    }

    /// That `x` and `y` are different members with one value.
    fn collision(&self, terms: &mut Terms, x: Term, y: Term) -> Term {
        let (has_x, at_x) = self.mapping.at(terms, x);
        let (has_y, at_y) = self.mapping.at(terms, y);
        let facts = [has_x, has_y, terms.ne(x, y), terms.eq(at_x, at_y)];
        terms.and(&facts)
    }

    /// That the image has each member that `quantifier` says has a source, if it says that of this mapping.
    fn covering(&self, terms: &mut Terms, quantifier: Term) -> Option<Term> {
        let onto = surjection(terms, quantifier)?;
        if onto.mapping.image(terms) != self.mapping.image(terms) {
            return None;
        }
        let cases = [onto.unless, terms.select(self.constant, onto.member)];
        let body = terms.or(&cases);
        Some(terms.forall(onto.member, body))
    }

    /// What the asserted `quantifier` says of the members of the image, and of the `witnesses` that collide.
    fn consequences(
        &self,
        terms: &mut Terms,
        quantifier: Term,
        [x, y]: [Term; 2],
        hints: &mut Vec<Hint>,
    ) -> Vec<Term> {
        let Mapping {
            variable, value, ..
        } = self.mapping;
        let (variables, body) = opened(terms, quantifier);
        let mut general = Vec::from_iter(self.covering(terms, quantifier));
        let mut instances = Vec::new();
        match variables[..] {
            _ if variables
                .iter()
                .any(|&other| terms.sort(other) != terms.sort(variable)) => {}
            [only] => {
                let body = terms.instantiate(body, &[(only, variable)]);
                let member = terms.variable(terms.sort(value));
                general.extend(self.carried_over(terms, body, member));
            }
            [a, b] => {
                for [x, y] in [[x, y], [y, x]] {
                    instances.push(terms.instantiate(body, &[(a, x), (b, y)]));
                    hints.push(Hint::Instance {
                        quantifier,
                        values: vec![x, y],
                    });
                }
            }
            _ => {}
        }
        hints.extend(
            general
                .iter()
                .map(|&fact| lemma(vec![terms.not(quantifier), fact])),
        );
        [general, instances].concat()
    }

    /// What counting can use. `quantifiers` are asserted, and are applied to the members that matter.
    /// `formulas` are the whole problem.
    pub(super) fn facts(
        &self,
        terms: &mut Terms,
        quantifiers: &[Term],
        formulas: &[Term],
        query: &Query,
    ) -> Vec<Term> {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        let domain = terms.comprehension(variable, condition);
        let size = terms.card(self.constant);
        let whole = terms.card(domain);
        let zero = terms.int(0);
        let [x, y] = [(); 2].map(|()| terms.fresh("witness", terms.sort(variable)));
        let at_x = self.mapping.at(terms, x).1;
        let collision = [
            self.collision(terms, x, y),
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
        for &quantifier in quantifiers {
            facts.extend(self.consequences(terms, quantifier, [x, y], &mut hints));
        }
        let members = self.named_members(terms, formulas);
        facts.extend(self.collisions(terms, &members, &mut hints));
        let member = terms.variable(terms.sort(value));
        if let Some((bag, image)) = self.bags {
            let times = terms.select(image, member);
            let has = terms.bag_has(image, member);
            let is_member = terms.select(self.constant, member);
            for body in [terms.le(zero, times), terms.eq(has, is_member)] {
                facts.push(terms.forall(member, body));
            }
            let sizes = [terms.bag_card(bag), terms.bag_card(image)];
            facts.push(terms.eq(sizes[0], sizes[1]));
            let meaning = terms.bag_map(bag, variable, value);
            let function = terms.lambda(variable, value);
            hints.extend([
                Hint::Name {
                    constant: image,
                    meaning,
                },
                Hint::BagImage { bag, function },
            ]);
        }
        query.note(|| hints);
        facts
    }

    /// What an outline has to say of the image. `witnesses` collide, and `emptiness` is the fact about that.
    fn hints(&self, terms: &mut Terms, witnesses: [Term; 2], emptiness: Term) -> Vec<Hint> {
        let Mapping {
            variable,
            condition,
            ..
        } = self.mapping;
        let set = self.constant;
        let domain = terms.comprehension(variable, condition);
        let some = terms.fresh("member", terms.sort(variable));
        let size = terms.card(set);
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
    pub(super) fn meaning(&self, terms: &mut Terms) -> Term {
        self.mapping.image(terms)
    }

    /// The pigeonhole principle for this image, for people to read.
    pub(super) fn principle(&self, terms: &mut Terms) -> [Term; 2] {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        let domain = terms.comprehension(variable, condition);
        let other = terms.variable(terms.sort(variable));
        let size = terms.card(self.constant);
        let whole = terms.card(domain);
        let (has_other, at_other) = self.mapping.at(terms, other);
        let collision = [
            condition,
            has_other,
            terms.ne(variable, other),
            terms.eq(value, at_other),
        ];
        let collision = terms.and(&collision);
        let collides = [other, variable]
            .into_iter()
            .fold(collision, |body, bound| terms.exists(bound, body));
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
        let is_member = terms.select(self.constant, member);
        let said = terms.and(&parts);
        let body = terms.implies(is_member, said);
        (!parts.is_empty()).then(|| terms.forall(member, body))
    }

    /// Quantifiers that say which members the image has.
    pub(super) fn definition(&self, terms: &mut Terms) -> Vec<Term> {
        let Mapping {
            variable,
            condition,
            value,
        } = self.mapping;
        let member = terms.variable(terms.sort(value));
        let mut is_there = vec![terms.select(self.constant, value)];
        if let Some((bag, image)) = self.bags {
            let before = terms.select(bag, variable);
            let after = terms.select(image, value);
            is_there.push(terms.le(before, after));
        }
        let is_there = terms.and(&is_there);
        let forth = terms.implies(condition, is_there);
        let is_value = terms.eq(member, value);
        let is_source = terms.and(&[condition, is_value]);
        let is_member = terms.select(self.constant, member);
        let has_source = terms.exists(variable, is_source);
        let back = terms.implies(is_member, has_source);
        vec![terms.forall(variable, forth), terms.forall(member, back)]
    }

    /// That the set has at most `count` members, and what its image then is.
    pub(super) fn listing(&self, terms: &mut Terms, count: usize) -> Vec<Term> {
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
        let member = terms.variable(terms.sort(value));
        let mut cases = Vec::new();
        for listed in members {
            let (is_in, value) = self.mapping.at(terms, listed);
            let is_value = terms.eq(member, value);
            cases.push(terms.and(&[is_in, is_value]));
        }
        let is_member = terms.select(self.constant, member);
        let is_listed = terms.or(&cases);
        let is_same = terms.eq(is_member, is_listed);
        facts.push(terms.forall(member, is_same));
        facts
    }
}
