//! Guards from clauses. Fix all variables of a clause but one, and the rest holds of every row.
//!
//! The other variables are bound by matching the clause against the atoms of the rows, such as `vote(p, r, v)` for the
//! index `p` and closed `r` and `v`. The atoms of the guards so found are matched in turn.

use potens_core::{Op, Sort, Term, TermSet, Terms, spend_steps, tuning};
use rustc_hash::FxHashSet;

use super::specialise::Specialiser;
use crate::clauses::{AxiomPlace, Clause};
use crate::ground::Grounding;
use crate::levels::Generation;
use crate::snapshot::Id;

/// What a clause says of every row, in the candidate.
pub(super) struct Guard {
    pub(super) claim: Term,
    /// Whether the clause also has a closed literal that the candidate knows nothing of. A row that breaks the guard then
    /// is no conflict, but makes that literal true.
    pub(super) is_tentative: bool,
    /// That of the newest term that it was made with.
    pub(super) generation: Generation,
}

/// A closed term, and what the candidate makes of it.
#[derive(Clone, Copy)]
struct Argument {
    term: Term,
    value: Term,
}

/// An application or a read, with the index of the row at one place and closed terms at the others.
struct Atom {
    op: Op,
    place: usize,
    args: Vec<Argument>,
}

/// Values for some variables.
type Binding = Vec<(Term, Argument)>;

/// The applications and reads under `roots` that have `index` as an argument, each with the place of that.
fn uses_of(terms: &Terms, roots: &[Term], index: Term) -> Vec<(Term, usize)> {
    let mut found = Vec::new();
    terms.walk(roots, &mut TermSet::default(), |term| {
        if matches!(terms.op(term), Op::Apply(_) | Op::Select) {
            let place = terms.args(term).iter().position(|&arg| arg == index);
            found.extend(place.map(|place| (term, place)));
        }
        terms.free_variables(term).contains(&index)
            && !matches!(terms.op(term), Op::Forall | Op::Lambda)
    });
    found
}

/// `binding`, extended so that `pattern` is `atom`. Arguments other than variables are not compared.
fn unify(variables: &[Term], pattern: &[Term], atom: &Atom, binding: &Binding) -> Option<Binding> {
    let mut extended = binding.clone();
    for (place, (part, &arg)) in std::iter::zip(pattern, &atom.args).enumerate() {
        if place == atom.place || !variables.contains(part) {
            continue;
        }
        match extended.iter().find(|(variable, _)| variable == part) {
            Some((_, bound)) if bound.value != arg.value => return None,
            Some(_) => {}
            None => extended.push((*part, arg)),
        }
    }
    Some(extended)
}

pub(super) struct Guards<'a, 'b> {
    grounding: &'a Grounding,
    specialiser: &'a mut Specialiser<'b>,
    index: Term,
    atoms: Vec<Atom>,
    /// The special forms of those.
    known_atoms: TermSet,
    /// Each clause that has been tried, with the variable that was left free and the values of the others.
    tried: FxHashSet<(AxiomPlace, Term, Vec<Term>)>,
    found: Vec<Guard>,
}

impl<'a, 'b> Guards<'a, 'b> {
    /// The guards on the rows of `index` that bear on `cells`.
    pub(super) fn find(
        terms: &mut Terms,
        grounding: &'a Grounding,
        specialiser: &'a mut Specialiser<'b>,
        index: Term,
        cells: &[Term],
    ) -> Vec<Guard> {
        let mut guards = Guards {
            grounding,
            specialiser,
            index,
            atoms: Vec::new(),
            known_atoms: TermSet::default(),
            tried: FxHashSet::default(),
            found: Vec::new(),
        };
        let mut new = cells.to_vec();
        new.extend(guards.add_relations(terms));
        let quantifiers = guards.specialiser.snapshot.quantifiers.clone();
        for depth in 0..tuning::DEPTH_OF_GUARDS.get() {
            if !guards.add_atoms(terms, &std::mem::take(&mut new)) && depth > 0 {
                break;
            }
            for &quantifier in &quantifiers {
                for axiom in 0..grounding.quantifiers[quantifier].axioms.len() {
                    new.extend(guards.add_clause(terms, AxiomPlace { quantifier, axiom }));
                }
            }
        }
        guards.found
    }

    fn sort(&self, terms: &Terms) -> Sort {
        terms.sort(self.index)
    }

    /// Adds the true equalities and inclusions of collections, and gives what they say.
    fn add_relations(&mut self, terms: &mut Terms) -> Vec<Term> {
        let snapshot = &*self.specialiser.snapshot;
        let is_wanted = |&atom: &Term| {
            matches!(terms.op(atom), Op::Eq | Op::Subset)
                && snapshot.id(atom) == Id::TRUE
                && terms
                    .collection(terms.sort(terms.args(atom)[0]))
                    .is_some_and(|(index, _)| index == self.sort(terms))
        };
        let relations: Vec<Term> = snapshot
            .relevant
            .iter()
            .copied()
            .filter(is_wanted)
            .collect();
        let mut bodies = Vec::new();
        for relation in relations {
            if let Some(all) = terms
                .pointwise(relation)
                .filter(|&all| terms.op(all) == Op::Forall)
            {
                let body = terms.open(all, self.index);
                bodies.extend(self.add_guard(terms, &[body], 0));
            }
        }
        bodies
    }

    /// Notes the atoms of `formulas`, and says whether any is new.
    fn add_atoms(&mut self, terms: &mut Terms, formulas: &[Term]) -> bool {
        let before = self.atoms.len();
        for (term, place) in uses_of(terms, formulas, self.index) {
            let args = terms.args(term).to_vec();
            let is_simple = args
                .iter()
                .enumerate()
                .all(|(other, &arg)| other == place || terms.is_closed(arg));
            if is_simple && self.known_atoms.insert(self.specialiser.apply(terms, term)) {
                let argument = |term| Argument {
                    term,
                    value: self.specialiser.apply(terms, term),
                };
                let args = args.into_iter().map(argument).collect();
                self.atoms.push(Atom {
                    op: terms.op(term),
                    place,
                    args,
                });
            }
        }
        self.atoms.len() > before
    }

    /// The ways to bind all variables of `clause` but `free`, so that its terms about `free` are atoms of the row.
    fn bindings(&self, terms: &Terms, clause: &Clause, free: Term) -> Vec<Binding> {
        let others: Vec<Term> = clause
            .variables
            .iter()
            .copied()
            .filter(|&variable| variable != free)
            .collect();
        let mut bindings = vec![Binding::new()];
        for (pattern, place) in uses_of(terms, &clause.literals, free) {
            let args = terms.args(pattern);
            let fits = |atom: &&Atom| {
                let sorts = atom.args.iter().map(|arg| terms.sort(arg.term));
                atom.op == terms.op(pattern)
                    && atom.place == place
                    && sorts.eq(args.iter().map(|&arg| terms.sort(arg)))
            };
            let mut next = Vec::new();
            for binding in bindings {
                let is_unbound = |arg: &Term| {
                    others.contains(arg) && binding.iter().all(|(variable, _)| variable != arg)
                };
                let before = next.len();
                if args.iter().any(is_unbound) {
                    spend_steps(self.atoms.len() as u64 / 8);
                    next.extend(
                        self.atoms
                            .iter()
                            .filter(fits)
                            .filter_map(|atom| unify(&others, args, atom, &binding)),
                    );
                }
                // A later term may bind what this one has not.
                if next.len() == before {
                    next.push(binding);
                }
            }
            next.truncate(tuning::MOST_GUARDS.count());
            bindings = next;
        }
        bindings.retain(|binding| binding.len() == others.len());
        bindings
    }

    /// Adds the new guards of the clause at `place`, and gives what they say.
    fn add_clause(&mut self, terms: &mut Terms, place: AxiomPlace) -> Vec<Term> {
        let quantifier = &self.grounding.quantifiers[place.quantifier];
        let clause = &quantifier.axioms[place.axiom].clause;
        let age = self.grounding.generation(quantifier.proxy);
        let mut bodies = Vec::new();
        for &free in &clause.variables {
            if terms.sort(free) != self.sort(terms) {
                continue;
            }
            for binding in self.bindings(terms, clause, free) {
                let values = binding
                    .iter()
                    .flat_map(|&(variable, arg)| [variable, arg.value]);
                if self.found.len() >= tuning::MOST_GUARDS.count()
                    || !self.tried.insert((place, free, values.collect()))
                {
                    continue;
                }
                let generation = |&(_, arg): &(Term, Argument)| self.grounding.generation(arg.term);
                let generation = binding.iter().map(generation).fold(age, Generation::max);
                let mut pairs: Vec<(Term, Term)> = binding
                    .iter()
                    .map(|&(variable, arg)| (variable, arg.term))
                    .collect();
                pairs.push((free, self.index));
                let literals: Vec<Term> = clause
                    .literals
                    .iter()
                    .map(|&literal| terms.instantiate(literal, &pairs))
                    .collect();
                bodies.extend(self.add_guard(terms, &literals, generation));
            }
        }
        bodies
    }

    /// Adds the guard that one of `literals` holds, and gives that. `None` if it says nothing about the row.
    fn add_guard(
        &mut self,
        terms: &mut Terms,
        literals: &[Term],
        generation: Generation,
    ) -> Option<Term> {
        spend_steps(4 * literals.len() as u64);
        let mut open = Vec::new();
        let mut is_tentative = false;
        for &literal in literals {
            match self.specialiser.apply(terms, literal) {
                Term::TRUE => return None,
                Term::FALSE => {}
                special if terms.is_closed(special) => is_tentative = true,
                special => open.push(special),
            }
        }
        let claim = terms.or(&open);
        if claim.is_truth_value() {
            return None;
        }
        self.found.push(Guard {
            claim,
            is_tentative,
            generation,
        });
        Some(terms.or(literals))
    }
}
