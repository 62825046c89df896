//! Instances at new sets: subsets of given sizes, cut from the [regions] of a clause.
//!
//! A finite set has a subset of each size up to its own. A second solver finds sizes at which the clause fails in the
//! candidate, and [projection] turns them into terms. There are finitely many such terms, so this is how quantifiers over
//! sets are eliminated from Boolean algebra with Presburger arithmetic, one case at a time.

mod projection;
mod regions;

use potens_core::outline::Hint;
use potens_core::theory::Rule;
use potens_core::{Outcome, Reason, ScopedSet, Solver, Sort, Term, TermMap, TermSet, Terms, Value};
use potens_counting::totals::{Case, CaseReader};
use potens_linear::Int;
use rustc_hash::FxHashMap;

use super::Round;
use crate::clauses::AxiomPlace;
use crate::ground::{Lifetime, Source};
use crate::snapshot::Id;
use regions::Regions;

#[derive(Default)]
pub(super) struct Subsets {
    /// Those of each clause that has been looked at.
    regions: FxHashMap<AxiomPlace, Option<Regions>>,
    /// The sizes of the pieces, for each live instance.
    done: ScopedSet<(AxiomPlace, Vec<Term>)>,
}

/// The greatest parts of `regions.fails` that have no piece in them, and are no literals.
fn parameters(terms: &Terms, regions: &Regions) -> Vec<Term> {
    let mut with_pieces: TermSet = regions.pieces.iter().map(|piece| piece.size).collect();
    for term in terms.subterms(&[regions.fails]) {
        if terms.args(term).iter().any(|arg| with_pieces.contains(arg)) {
            with_pieces.insert(term);
        }
    }
    let mut found = Vec::new();
    terms.walk(&[regions.fails], &mut TermSet::default(), |term| {
        let is_parameter = !with_pieces.contains(&term);
        found.extend((is_parameter && terms.literal_value(term).is_none()).then_some(term));
        !is_parameter
    });
    found
}

/// A term for the size of each piece, at which the clause fails if each of the parameters has its value.
fn sizes(
    solver: &mut impl Solver,
    round: &mut Round,
    regions: &Regions,
    parameters: Vec<(Term, Value)>,
) -> Result<Option<Vec<Term>>, Reason> {
    let terms = &mut *round.terms;
    let mut names = TermMap::default();
    let mut meanings = TermMap::default();
    for (parameter, value) in parameters {
        let name = terms.fresh("parameter", terms.sort(parameter));
        let value = terms.literal(terms.sort(parameter), value);
        solver.assert(terms.eq(name, value));
        names.insert(parameter, name);
        meanings.insert(name, parameter);
    }
    let fails = terms.substitute(regions.fails, &mut names);
    let Outcome::Sat(model) = solver.check(terms, &[fails], &round.limits.aside()) else {
        return round.limits.poll().map(|()| None);
    };
    let mut reader = CaseReader::new(terms, &model, round.limits);
    let mut case = Case::default();
    reader.extend(&mut case, &[fails]);
    let unknowns: Vec<Term> = regions.pieces.iter().map(|piece| piece.size).collect();
    let is_whole = |constraint: &potens_counting::totals::Constraint| {
        constraint
            .sum
            .iter()
            .all(|&(term, _)| terms.sort(term) == Sort::INT)
    };
    case.constraints.retain(is_whole);
    let parts = case
        .constraints
        .iter()
        .flat_map(|constraint| constraint.sum.iter().map(|&(term, _)| term));
    let values: TermMap<Int> = parts
        .chain(unknowns.clone())
        .map(|term| (term, reader.number(term).floor()))
        .collect();
    drop(reader);
    // A piece may be left inside a quotient.
    meanings.extend(
        unknowns
            .iter()
            .map(|unknown| (*unknown, terms.int(values[unknown].to_big()))),
    );
    let sizes = projection::project(terms, &case.constraints, &unknowns, values);
    Ok(Some(
        sizes
            .into_iter()
            .map(|size| terms.substitute(size, &mut meanings))
            .collect(),
    ))
}

/// A new subset of the finite `set`, which has `size` members if it can. Its lemma matters while `owner` does.
fn subset(round: &mut Round, owner: Term, set: Term, size: Term) -> Result<Term, Reason> {
    let terms = &mut *round.terms;
    let chosen = terms.fresh("witness", terms.sort(set));
    let subset = terms.inter(&[set, chosen]);
    let [count, most] = [subset, set].map(|counted| terms.card(counted));
    let zero = terms.int(0);
    let cases = [
        terms.lt(size, zero),
        terms.lt(most, size),
        terms.eq(count, size),
    ];
    let lemma = terms.or(&cases);
    round.grounding.note(|| Hint::Subset { set, size, chosen });
    let source = Source {
        origin: set,
        generation: 1,
    };
    round.grounding.attach(
        terms,
        Rule::Definition,
        (owner, Lifetime::Scoped),
        lemma,
        source,
    )?;
    Ok(subset)
}

/// Adds the instance of the clause at `place` in which the pieces have these `sizes`.
fn instantiate(
    round: &mut Round,
    place: AxiomPlace,
    regions: &Regions,
    sizes: &[Term],
) -> Result<(), Reason> {
    let quantifier = &round.grounding.quantifiers[place.quantifier];
    let owner = quantifier.proxy;
    let variables = quantifier.axioms[place.axiom].clause.variables.clone();
    let nothing = round.terms.empty(round.terms.sort(variables[0]));
    let mut values = vec![nothing; variables.len()];
    let mut rests = regions.sets.clone();
    let zero = round.terms.int(0);
    for (piece, &size) in std::iter::zip(&regions.pieces, sizes).filter(|&(_, &size)| size != zero)
    {
        let rest = &mut rests[piece.region];
        let taken = subset(round, owner, *rest, size)?;
        *rest = round.terms.minus(*rest, taken);
        for (_, value) in values
            .iter_mut()
            .enumerate()
            .filter(|(variable, _)| piece.members >> variable & 1 == 1)
        {
            *value = round.terms.union(&[*value, taken]);
        }
    }
    round
        .grounding
        .instantiate(round.terms, place, &values, 0)
        .map(drop)
}

impl Subsets {
    pub(super) fn push_scope(&mut self) {
        self.done.push_scope();
    }

    pub(super) fn pop_scope(&mut self) {
        self.done.pop_scope();
    }

    /// Whether it has asked for the sizes of any regions.
    pub(super) fn has_regions(&self) -> bool {
        self.regions.values().any(Option::is_some)
    }

    /// Adds an instance of each clause over sets that new subsets break. Says whether it has added anything.
    pub(super) fn add(
        &mut self,
        prototype: &impl Solver,
        round: &mut Round,
    ) -> Result<bool, Reason> {
        let mut is_added = false;
        for quantifier in round.snapshot.quantifiers.clone() {
            for axiom in 0..round.grounding.quantifiers[quantifier].axioms.len() {
                is_added |= self.add_for(prototype, round, AxiomPlace { quantifier, axiom })?;
            }
        }
        Ok(is_added)
    }

    fn add_for(
        &mut self,
        prototype: &impl Solver,
        round: &mut Round,
        place: AxiomPlace,
    ) -> Result<bool, Reason> {
        let quantifier = &round.grounding.quantifiers[place.quantifier];
        let owner = quantifier.proxy;
        let divide = || {
            Regions::new(
                round.terms,
                &quantifier.axioms[place.axiom].clause,
                &round.grounding.finite_sorts,
            )
        };
        let Some(regions) = self.regions.entry(place).or_insert_with(divide) else {
            return Ok(false);
        };
        let mut values = Vec::new();
        let mut is_waiting = false;
        for parameter in parameters(round.terms, regions) {
            let ground = round.grounding.grounded.get(&parameter).copied();
            match ground.filter(|&ground| {
                round.snapshot.id(ground) != Id::UNKNOWN
                    || round.terms.literal_value(ground).is_some()
            }) {
                Some(ground) => {
                    values.push((parameter, round.candidate.value(round.terms, ground)?))
                }
                None => {
                    round
                        .grounding
                        .introduce_new(round.terms, owner, parameter, 0)?;
                    is_waiting = true;
                }
            }
        }
        if is_waiting {
            return Ok(true);
        }
        match sizes(&mut prototype.fresh(), round, regions, values)? {
            Some(sizes) if self.done.add((place, sizes.clone())) => {
                instantiate(round, place, regions, &sizes).map(|()| true)
            }
            _ => Ok(false),
        }
    }
}
