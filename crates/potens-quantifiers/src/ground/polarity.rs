//! Looking at each new ground term once, with the truth values at which it helps, and adding what that calls for.

use potens_core::outline::Hint;
use potens_core::theory::Rule;
use potens_core::{Op, Reason, Sort, SortKind, Term, Terms, Use, uses};

use super::{Axiom, Dependent, Grounding, Lifetime, RowOfTotal, Source, share};
use crate::clauses::{AxiomPlace, Clause, Openings, clauses, skolem_body};
use crate::matching::Program;

/// A variable of a sort with at most this many values is tried at each.
const MOST_LISTED: usize = 32;

/// The truth values at which a term helps the formulas to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Polarity {
    True,
    Both,
}

/// Something that a new term calls for.
enum Need {
    /// The quantifier at this place can be true, or else false.
    Quantifier(usize, bool),
    Size(usize),
    /// This relation between collections can be false.
    Difference(Term),
    /// The inner solver gets this `lambda` as it stands.
    Map(Term),
    /// This term is of a bounded sort.
    Bound(Term),
}

impl Grounding {
    fn needs(&mut self, terms: &Terms, root: Term, polarity: Polarity, needs: &mut Vec<Need>) {
        let mut open = vec![(root, true)];
        open.extend((polarity == Polarity::Both).then_some((root, false)));
        while let Some((term, truth)) = open.pop() {
            let op = terms.op(term);
            let sort = terms.sort(term);
            let args = terms.args(term);
            let truth = truth || sort != Sort::BOOL;
            if !self.observed.insert((term, truth)) {
                continue;
            }
            match op {
                Op::Forall | Op::Lambda => {}
                Op::Not => open.push((args[0], !truth)),
                Op::And | Op::Or => open.extend(args.iter().map(|&part| (part, truth))),
                _ => open.extend(args.iter().flat_map(|&part| [(part, true), (part, false)])),
            }
            needs.extend(match op {
                Op::Eq | Op::Subset
                    if !truth && terms.collection(terms.sort(args[0])).is_some() =>
                {
                    Some(Need::Difference(term))
                }
                Op::Ite => None,
                Op::Lambda if !terms.is_set(sort) => Some(Need::Map(term)),
                _ if self.bounds.get(sort).is_some() => Some(Need::Bound(term)),
                Op::Apply(_) if sort == Sort::BOOL => self
                    .proxies
                    .get(&term)
                    .map(|&place| Need::Quantifier(place, truth)),
                Op::Apply(_) => self.size_places.get(&term).map(|&place| Need::Size(place)),
                _ => None,
            });
        }
    }

    /// Takes in the ground term `root`.
    pub(super) fn observe(
        &mut self,
        terms: &mut Terms,
        root: Term,
        polarity: Polarity,
    ) -> Result<(), Reason> {
        self.date(terms, root, self.source.generation);
        self.waiting.push((root, polarity, self.source));
        // What one need adds may have needs of its own. Those wait for the outermost call, so nothing recurses.
        if std::mem::replace(&mut self.is_observing, true) {
            return Ok(());
        }
        let source = self.source;
        let result = self.observe_waiting(terms);
        (self.source, self.is_observing) = (source, false);
        result
    }

    fn observe_waiting(&mut self, terms: &mut Terms) -> Result<(), Reason> {
        let mut needs = Vec::new();
        while let Some((root, polarity, source)) = self.waiting.pop() {
            self.source = source;
            self.needs(terms, root, polarity, &mut needs);
            for need in needs.drain(..) {
                self.source = source;
                self.meet(terms, need)?;
            }
            while let Some((constant, definition)) = self.definitions.pop() {
                self.attach(
                    terms,
                    Rule::Definition,
                    (constant, Lifetime::Lasting),
                    definition,
                    source,
                )?;
            }
        }
        Ok(())
    }

    fn meet(&mut self, terms: &mut Terms, need: Need) -> Result<(), Reason> {
        match need {
            Need::Quantifier(place, true) => self.add_axioms(terms, place),
            Need::Quantifier(place, false) => {
                let quantifier = &self.quantifiers[place];
                let source = Source {
                    origin: quantifier.origin,
                    ..self.source
                };
                self.refute(terms, quantifier.proxy, quantifier.formula, source)
            }
            Need::Difference(relation) => {
                let pointwise = terms.pointwise(relation).expect("this is a relation");
                self.refute(terms, relation, pointwise, self.source)
            }
            Need::Size(place) => self.define_size(terms, place),
            Need::Map(lambda) => uses(terms, lambda)
                .unwrap_or_default()
                .into_iter()
                .try_for_each(|found| match found {
                    Use::Read(operand) if !self.has_lambda(terms, operand) => self
                        .introduce(terms, (lambda, Lifetime::Lasting), operand)
                        .map(drop),
                    _ => Ok(()),
                }),
            Need::Bound(term) => {
                let fits = self.bounds.fit(terms, term);
                self.constrain(Rule::SortSize, term, fits);
                Ok(())
            }
        }
    }

    /// Skolemisation: if `atom` is false, the quantifier `formula` that it stands for fails at fresh constants.
    fn refute(
        &mut self,
        terms: &mut Terms,
        atom: Term,
        formula: Term,
        source: Source,
    ) -> Result<(), Reason> {
        let skolem = skolem_body(terms, formula, Openings::kept_if(self.events.is_some()));
        for [quantifier, constant] in skolem.openings {
            self.note(|| Hint::Witness {
                constant,
                quantifier,
            });
        }
        self.note_witnesses(terms, formula, &skolem.witnesses);
        let fails = terms.not(skolem.body);
        let ground = self.formula(terms, fails, source)?;
        self.follow(terms, Rule::Definition, (atom, false), ground, &[]);
        self.depend(
            atom,
            Dependent::consequence(ground, false),
            Lifetime::Lasting,
        );
        Ok(())
    }

    fn add_axioms(&mut self, terms: &mut Terms, place: usize) -> Result<(), Reason> {
        let formula = self.quantifiers[place].formula;
        let proxy = self.quantifiers[place].proxy;
        let openings = Openings::kept_if(self.events.is_some() || self.unaudited.is_some());
        let mut open = clauses(terms, formula, openings);
        open.reverse();
        while let Some(clause) = open.pop() {
            if let Some(cases) = self.bounds.write_out_sets(terms, &clause) {
                open.extend(cases);
                continue;
            }
            let program = Program::for_clause(terms, &clause);
            self.introduce_parts(terms, proxy, &clause)?;
            let axiom = self.quantifiers[place].axioms.len();
            self.plans.add(
                AxiomPlace {
                    quantifier: place,
                    axiom,
                },
                &program,
            );
            self.quantifiers[place].axioms.push(Axiom {
                clause,
                program,
                instances: Default::default(),
            });
        }
        Ok(())
    }

    fn define_size(&mut self, terms: &mut Terms, place: usize) -> Result<(), Reason> {
        let set = self.sizes[place].set;
        let constant = self.sizes[place].constant;
        let weights = self.sizes[place].weights;
        let is_of_bag = weights.is_some_and(|weights| {
            terms.is_bag(terms.sort(weights)) && self.finite_sorts.has_value(terms, weights)
        });
        if weights.is_none() || is_of_bag {
            let zero = terms.int(0);
            let is_natural = terms.le(zero, constant);
            self.constrain(Rule::Definition, constant, is_natural);
        }
        if !self.finite_sorts.has_value(terms, set) && !is_of_bag {
            return Ok(());
        } else if let Some(definition) = self.bounds.write_out_size(terms, &self.sizes[place]) {
            let owner = (constant, Lifetime::Lasting);
            return self
                .attach(terms, Rule::Definition, owner, definition, self.source)
                .map(drop);
        }
        let sort = terms.shape(set).0;
        let index = *self
            .indices
            .entry(sort)
            .or_insert_with(|| terms.variable(sort));
        let is_member = terms.read_through(set, index);
        let mut clause = Clause {
            variables: vec![index],
            literals: vec![is_member],
            ..Clause::default()
        };
        let row = RowOfTotal {
            member: Program::for_test(terms, &clause),
            cell: share(terms, weights, index, is_member),
        };
        clause.literals.extend(weights.map(|_| row.cell));
        self.sizes[place].row = Some(row);
        self.introduce_parts(terms, constant, &clause)
    }

    /// Has every candidate value the closed terms in `clause`, and some terms for its variables to range over.
    fn introduce_parts(
        &mut self,
        terms: &mut Terms,
        owner: Term,
        clause: &Clause,
    ) -> Result<(), Reason> {
        let roots = [&clause.literals[..], &clause.patterns.concat()].concat();
        let mut closed = Vec::new();
        let mut compared = Vec::new();
        terms.walk(&roots, &mut Default::default(), |term| {
            let is_variable = |part: Term| matches!(terms.op(part), Op::Variable(_));
            match (terms.op(term), terms.args(term)) {
                // A comprehension is looked into, and is never needed as a value.
                (Op::Lambda, _) => return true,
                _ if terms.is_closed(term) => closed.push(term),
                (Op::Le | Op::Eq, &[a, b]) if terms.sort(a).is_numeric() => {
                    compared.extend(
                        [(a, b), (b, a)]
                            .into_iter()
                            .filter(|&(side, other)| is_variable(side) && terms.is_closed(other))
                            .map(|pair| pair.1),
                    );
                }
                _ => {}
            }
            !terms.is_closed(term)
        });
        for &variable in &clause.variables {
            closed.extend(self.starting_terms(terms, terms.sort(variable)));
        }
        for term in closed {
            let is_taken_apart =
                terms.collection(terms.sort(term)).is_some() && self.has_lambda(terms, term);
            if !is_taken_apart && !self.finite_sorts.lacks_set(terms, term) {
                self.introduce(terms, (owner, Lifetime::Lasting), term)?;
            }
        }
        for bound in compared {
            for step in [0, 1, -1] {
                let step = terms.int(step);
                let step = if terms.sort(bound) == Sort::REAL {
                    terms.int_to_real(step)
                } else {
                    step
                };
                let near = terms.add(&[bound, step]);
                let ground = self.introduce(terms, (owner, Lifetime::Lasting), near)?;
                self.boundaries.insert(ground);
            }
        }
        Ok(())
    }

    /// Terms that a variable of `sort` ranges over, though the formulas may not have them.
    fn starting_terms(&mut self, terms: &mut Terms, sort: Sort) -> Vec<Term> {
        let model = potens_core::Model::default();
        match (self.bounds.get(sort), terms.kind(sort)) {
            (Some(bound), _) => bound.elements.clone(),
            (_, SortKind::Enumeration(..) | SortKind::BitVec(_)) => {
                let values = model
                    .all_values(terms, sort, MOST_LISTED)
                    .unwrap_or_default();
                values
                    .into_iter()
                    .map(|value| terms.literal(sort, value))
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}
