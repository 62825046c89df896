//! Well-ordering. No instance shows it, so it is an axiom, in two forms.
//!
//! A finite set of numbers that has a member has a least and a greatest one. And if some integer above a bound has a
//! property, there is a least such integer. For the witness of a false claim, that is induction.

use potens_core::outline::Hint;
use potens_core::theory::Rule;
use potens_core::{Op, Reason, Sort, Term, TermSet, Terms};

use super::Round;
use crate::ground::{IntegerWitness, Lifetime, Source};
use crate::levels::Level;

/// Asserts `axiom`, which holds if `least` and `greatest` are the ends of `set`. It matters while `owner` does.
fn attach(
    round: &mut Round,
    owner: Term,
    axiom: Term,
    set: Term,
    [least, greatest]: [Term; 2],
) -> Result<(), Reason> {
    let ends = || Hint::Extremes {
        set,
        least,
        greatest,
    };
    round.grounding.note(ends);
    round.grounding.note(|| Hint::Lemma {
        name: "extremes",
        clause: vec![axiom],
        outline: vec![ends()],
    });
    let source = Source {
        origin: set,
        generation: round.grounding.generation(owner),
    };
    round
        .grounding
        .attach(
            round.terms,
            Rule::Definition,
            (owner, Lifetime::Lasting),
            axiom,
            source,
        )
        .map(drop)
}

/// Adds the axiom for each set of the problem that is not in `done`. Says whether there was one.
pub(super) fn add(round: &mut Round, done: &mut TermSet) -> Result<bool, Reason> {
    let Round {
        terms, grounding, ..
    } = &*round;
    let is_wanted = |&set: &Term| {
        terms.is_set(terms.sort(set))
            && terms.shape(set).0.is_numeric()
            && matches!(terms.op(set), Op::Apply(_) | Op::Select)
            && grounding.generation(set) == 0
            && grounding.finite_sorts.has_value(terms, set)
            && done.insert(set)
    };
    let sets: Vec<Term> = round
        .snapshot
        .relevant
        .iter()
        .copied()
        .filter(is_wanted)
        .collect();
    for &set in &sets {
        let terms = &mut *round.terms;
        let sort = terms.shape(set).0;
        let [least, greatest] = ["least", "greatest"].map(|name| terms.fresh(name, sort));
        let member = terms.variable(sort);
        let facts = [
            terms.select(set, least),
            terms.select(set, greatest),
            terms.le(least, member),
            terms.le(member, greatest),
        ];
        let is_member = terms.select(set, member);
        let is_between = terms.and(&facts);
        let body = terms.implies(is_member, is_between);
        let mut parts = vec![terms.forall(member, body)];
        // A match finds no instance at a term whose value another has. So these say what lies just outside.
        if sort == Sort::INT {
            for (end, step) in [(least, -1), (greatest, 1)] {
                let step = terms.int(step);
                let outside = terms.add(&[end, step]);
                let is_member = terms.select(set, outside);
                parts.push(terms.not(is_member));
            }
        }
        let axiom = terms.and(&parts);
        attach(round, set, axiom, set, [least, greatest])?;
    }
    Ok(!sets.is_empty())
}

/// What makes an integer a witness.
struct Property {
    variable: Term,
    /// That the quantifier fails there, for some values of its other variables.
    formula: Term,
    /// That it fails at the witnesses that it has.
    at_witnesses: Term,
    /// A conjunct that bounds the variable by a closed term, and whether it does so from below.
    bound: Term,
    is_bounded_below: bool,
}

impl Property {
    /// `None` if nothing bounds the integer.
    fn new(terms: &mut Terms, witness: &IntegerWitness) -> Option<Property> {
        let mut variables = Vec::new();
        let mut body = terms.open_prefix(witness.quantifier, |terms, sort| {
            variables.push(terms.variable(sort));
            variables[variables.len() - 1]
        });
        let sorts = |list: &[Term]| Vec::from_iter(list.iter().map(|&term| terms.sort(term)));
        if sorts(&variables) != sorts(&witness.witnesses) {
            return None;
        }
        while terms.op(body) == Op::Pattern {
            body = terms.args(body)[0];
        }
        let fails = terms.not(body);
        let pairs: Vec<(Term, Term)> =
            std::iter::zip(variables.clone(), witness.witnesses.clone()).collect();
        let variable = variables.remove(witness.place);
        let conjuncts = terms.conjuncts(fails);
        let bounding = |conjunct: Term| {
            let (atom, truth) = terms.unsigned(conjunct);
            match (terms.op(atom), terms.args(atom)) {
                (Op::Le, &[low, high]) if high == variable && terms.is_closed(low) => {
                    Some((truth, conjunct))
                }
                (Op::Le, &[low, high]) if low == variable && terms.is_closed(high) => {
                    Some((!truth, conjunct))
                }
                _ => None,
            }
        };
        let (is_bounded_below, bound) = conjuncts.into_iter().filter_map(bounding).max()?;
        let never = terms.forall_many(&variables, body);
        Some(Property {
            variable,
            formula: terms.not(never),
            at_witnesses: terms.instantiate(fails, &pairs),
            bound,
            is_bounded_below,
        })
    }

    /// That `a` is at least as near to the bound as `b`.
    fn is_nearer(&self, terms: &mut Terms, a: Term, b: Term) -> Term {
        if self.is_bounded_below {
            terms.le(a, b)
        } else {
            terms.le(b, a)
        }
    }
}

/// Adds the axiom for each witness that is not in `done`, if that is not above `ceiling`. Says whether there was one.
pub(super) fn add_least_witnesses(
    round: &mut Round,
    ceiling: Level,
    done: &mut TermSet,
) -> Result<bool, Reason> {
    let tactic = round.grounding.policy.tactic;
    let Some(newest) = ceiling.checked_sub(tactic.least_witnesses) else {
        return Ok(false);
    };
    let grounding = &*round.grounding;
    let is_wanted = |term: &Term| {
        grounding.integer_witnesses.contains_key(term)
            && tactic.least_witnesses_for_generation * grounding.generation(*term) <= newest
            && done.insert(*term)
    };
    let witnesses: Vec<Term> = round
        .snapshot
        .relevant
        .iter()
        .copied()
        .filter(is_wanted)
        .collect();
    let mut is_added = false;
    for witness in witnesses {
        let terms = &mut *round.terms;
        let Some(property) = Property::new(terms, &round.grounding.integer_witnesses[&witness])
        else {
            continue;
        };
        let Property {
            variable, formula, ..
        } = property;
        let ends = ["least", "greatest"].map(|name| terms.fresh(name, Sort::INT));
        let first = ends[usize::from(!property.is_bounded_below)];
        let is_after_first = property.is_nearer(terms, first, variable);
        let body = terms.implies(formula, is_after_first);
        // An induction needs the term for the next integer towards the bound.
        let step = terms.int(if property.is_bounded_below { -1 } else { 1 });
        let neighbour = terms.add(&[first, step]);
        let at_neighbour = terms.instantiate(formula, &[(variable, neighbour)]);
        let facts = [
            terms.not(at_neighbour),
            terms.instantiate(formula, &[(variable, first)]),
            property.is_nearer(terms, first, witness),
            terms.forall(variable, body),
        ];
        let conclusion = terms.and(&facts);
        let axiom = terms.implies(property.at_witnesses, conclusion);
        let conditions = [
            property.bound,
            property.is_nearer(terms, variable, witness),
            formula,
        ];
        let is_member = terms.and(&conditions);
        let set = terms.comprehension(variable, is_member);
        attach(round, witness, axiom, set, ends)?;
        is_added = true;
    }
    Ok(is_added)
}
