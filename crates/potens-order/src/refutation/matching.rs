//! Finding values for the variables of a quantifier, by matching its reads modulo linear arithmetic.
//!
//! The reads to match may depend on the index of a row, and the values then do too. An instance at any proper values
//! is sound, so matching only has to be a good guess.

use potens_core::{Op, Sort, Term, TermMap, Terms, spend_steps};

use super::candidate::{Candidate, Counted};
use super::ground::Ground;
use super::lemma::Generation;
use crate::affine::{Affine, depends_on};
use crate::bodies::{View, has_no_inner_total, is_about_index, is_opaque, is_read, open_parts};

/// How many instances one quantifier gets at a time.
const MOST_BINDINGS: usize = 200;
/// How many terms are tried for a variable that no read has.
const MOST_GUESSES: usize = 8;

/// A universal formula.
pub(super) struct Quantifier {
    /// The atom that is true if it is: its constant, or a relation between collections.
    pub(super) atom: Term,
    /// In the terms of the problem.
    pub(super) source: Term,
    pub(super) variables: Vec<Term>,
    /// Lowered.
    pub(super) body: Term,
    pub(super) patterns: Vec<Term>,
    /// Whether it reads one column at two of its variables, as "sorted" does.
    pub(super) compares_places: bool,
}

/// A value for each variable that has one.
pub(super) type Binding = Vec<Option<Term>>;

fn compares_places(terms: &mut Terms, variables: &[Term], reads: &[Term]) -> bool {
    let mut readers = TermMap::default();
    for &variable in variables {
        for &read in reads {
            if let Some(view) = View::of(terms, read, variable)
                && *readers
                    .entry(terms.lambda(variable, view.column))
                    .or_insert(variable)
                    != variable
            {
                return true;
            }
        }
    }
    false
}

impl Quantifier {
    pub(super) fn new(
        terms: &mut Terms,
        ground: &mut Ground,
        atom: Term,
        source: Term,
    ) -> Quantifier {
        let (variables, body) = terms.opened(source);
        let body = ground.lower(terms, body);
        let mut patterns = terms.subterms(&[body]);
        patterns.retain(|&part| {
            let free = terms.free_variables(part);
            is_read(terms, part)
                && !free.is_empty()
                && free.iter().all(|free| variables.contains(free))
        });
        patterns.sort_unstable();
        Quantifier {
            atom,
            source,
            compares_places: compares_places(terms, &variables, &patterns),
            variables,
            body,
            patterns,
        }
    }

    /// Whether a narrow level leaves out some of its instances.
    pub(super) fn has_choice(&self, terms: &Terms) -> bool {
        self.compares_places || !has_no_inner_total(terms, self.body)
    }

    /// Its body at `values`, lowered.
    pub(super) fn at(&self, candidate: &mut Candidate, values: &[Term]) -> Term {
        spend_steps(4);
        let pairs: Vec<(Term, Term)> = self
            .variables
            .iter()
            .copied()
            .zip(values.iter().copied())
            .collect();
        let instance = candidate.terms.instantiate(self.body, &pairs);
        candidate.lower(instance)
    }

    pub(super) fn unbound(&self) -> Binding {
        vec![None; self.variables.len()]
    }

    /// The places of the variables of `term` that `binding` leaves free.
    fn free_in(&self, terms: &Terms, term: Term, binding: &Binding) -> Vec<usize> {
        let is_free = |&place: &usize| {
            binding[place].is_none() && depends_on(terms, term, self.variables[place])
        };
        (0..binding.len()).filter(is_free).collect()
    }

    /// `binding`, extended so that `pattern` is `target`. Where it gives a part all its values, that is not compared.
    pub(super) fn unify(
        &self,
        candidate: &mut Candidate,
        (pattern, target): (Term, Term),
        binding: &Binding,
    ) -> Option<Binding> {
        if candidate.terms.op(pattern) != candidate.terms.op(target) {
            return None;
        }
        let mut binding = binding.clone();
        let mut open = vec![(pattern, target)];
        while let Some((pattern, target)) = open.pop() {
            let terms = &mut *candidate.terms;
            if terms.sort(pattern) != terms.sort(target) {
                return None;
            } else if terms.is_closed(pattern) {
                are_alike(candidate, pattern, target).then_some(())?;
                continue;
            }
            let free = self.free_in(terms, pattern, &binding);
            let map = match free[..] {
                [] => continue,
                [place] if pattern == self.variables[place] => {
                    binding[place] = Some(target);
                    continue;
                }
                [place] => Affine::of(terms, pattern, self.variables[place]),
                _ => None,
            };
            if let Some(map) = map {
                let known = self.variables.iter().zip(&binding);
                let pairs: Vec<(Term, Term)> = known
                    .filter_map(|(&variable, value)| Some((variable, (*value)?)))
                    .collect();
                let offset = terms.instantiate(map.offset, &pairs);
                let value = Affine { offset, ..map }.inverse_at(terms, target);
                let is_quotient = terms.op(value) == Op::Div && !terms.is_closed(value);
                binding[free[0]] = Some((!is_quotient).then_some(value)?);
            } else if terms.op(pattern) == terms.op(target)
                && terms.args(pattern).len() == terms.args(target).len()
                && !is_opaque(terms, pattern)
            {
                let parts = std::iter::zip(terms.args(pattern), terms.args(target));
                open.extend(parts.rev().map(|(&part, &other)| (part, other)));
            } else {
                return None;
            }
        }
        Some(binding)
    }

    /// The ways to complete the `bindings` by matching on `targets`.
    pub(super) fn complete(
        &self,
        candidate: &mut Candidate,
        mut bindings: Vec<Binding>,
        targets: &[Term],
    ) -> Vec<Vec<Term>> {
        for place in 0..self.variables.len() {
            let mut next: Vec<Binding> = Vec::new();
            for binding in bindings {
                if next.len() == MOST_BINDINGS || candidate.is_late() {
                    break;
                }
                for extended in self.bind(candidate, binding, place, targets) {
                    if next.len() < MOST_BINDINGS && !next.contains(&extended) {
                        next.push(extended);
                    }
                }
            }
            bindings = next;
        }
        let mut instances: Vec<Vec<Term>> = (bindings.into_iter())
            .filter_map(|binding| binding.into_iter().collect())
            .collect();
        instances.retain(|values| values.iter().all(|&value| candidate.is_proper(value)));
        instances
    }

    /// The extensions of `binding` that give the variable at `place` a value.
    fn bind(
        &self,
        candidate: &mut Candidate,
        binding: Binding,
        place: usize,
        targets: &[Term],
    ) -> Vec<Binding> {
        if binding[place].is_some() {
            return vec![binding];
        }
        let variable = self.variables[place];
        let mut patterns = self.patterns.clone();
        patterns.retain(|&pattern| depends_on(candidate.terms, pattern, variable));
        if patterns.is_empty() {
            let with = |guess: Term| {
                let mut extended = binding.clone();
                extended[place] = Some(guess);
                extended
            };
            let sort = candidate.terms.sort(variable);
            return guesses(candidate, sort, targets)
                .into_iter()
                .map(with)
                .collect();
        }
        spend_steps((patterns.len() * targets.len() / 16) as u64);
        let mut found = Vec::new();
        for pattern in patterns {
            for &target in targets {
                found.extend(self.unify(candidate, (pattern, target), &binding));
            }
        }
        found.retain(|extended| extended[place].is_some());
        found
    }
}

/// Whether the closed `pattern` matches `target`. Collections that differ often have one value by accident.
fn are_alike(candidate: &mut Candidate, pattern: Term, target: Term) -> bool {
    let terms = &*candidate.terms;
    pattern == target
        || (terms.is_closed(target)
            && !terms.has_collection_part(terms.sort(pattern))
            && candidate.value(pattern) == candidate.value(target))
}

/// Closed terms of `sort` to try for a variable: those that the totals depend on, and then the `targets` and their
/// arguments.
pub(super) fn guesses(candidate: &mut Candidate, sort: Sort, targets: &[Term]) -> Vec<Term> {
    let terms = &*candidate.terms;
    let newest = candidate.level.generation + Generation::from(!candidate.level.is_narrow);
    let mut totals = candidate.totals.clone();
    totals.retain(|total| candidate.memory.generation(total.term) <= newest);
    let parts = |total: &Counted| [Some(total.summation.condition), total.summation.weight];
    let roots: Vec<Term> = totals.iter().flat_map(parts).flatten().collect();
    let mut users = open_parts(terms, &roots);
    // The bounds of a range are seldom the value of a cell.
    users.sort_by_key(|&user| is_about_index(terms, user));
    let targets = if candidate.level.is_narrow {
        users.retain(|&user| !is_about_index(terms, user));
        &[]
    } else {
        targets
    };
    let users = users.into_iter().chain(targets.iter().copied());
    let mut found: Vec<Term> = users.flat_map(|user| terms.args(user)).copied().collect();
    found.extend(targets);
    found.retain(|&term| terms.is_closed(term) && terms.sort(term) == sort);
    let mut found = candidate.one_for_each_value(found);
    found.truncate(MOST_GUESSES);
    found
}
