//! Justifying the clauses that the engine knows by itself. Each holds because of one connective or `ite`, by
//! congruence, or by linear arithmetic.

mod arithmetic;
mod weights;

use potens_core::{Limits, Op, Sort, Term};
use potens_proof::internal::{Rule, Step};

use crate::draft::{Draft, Id};

/// The step for `rule` at `args`, if its literals are all in the sorted `clause`.
fn within(draft: &mut Draft, clause: &[Term], rule: Rule, args: &[Term]) -> Option<Id> {
    let id = draft.axiom(rule, &[args])?;
    let is_there =
        |literal: &Term| *literal == Term::FALSE || clause.binary_search(literal).is_ok();
    draft.clause(id).iter().all(is_there).then_some(id)
}

/// A step for `clause` by what the operator of its `literal` means.
fn by_operator(draft: &mut Draft, clause: &[Term], literal: Term) -> Option<Id> {
    use Rule::*;
    let (atom, sign) = draft.terms.unsigned(literal);
    let first = |draft: &mut Draft, rules: [Rule; 2], args: &[Term]| {
        rules
            .into_iter()
            .find_map(|rule| within(draft, clause, rule, args))
    };
    match (draft.terms.op(atom), sign) {
        (Op::And, true) => within(draft, clause, AndNeg, &[atom]),
        (Op::Or, false) => within(draft, clause, OrPos, &[atom]),
        (op @ (Op::And | Op::Or), _) if clause.len() <= 2 => {
            let other = clause
                .iter()
                .copied()
                .find(|&own| own != literal)
                .unwrap_or(Term::FALSE);
            let part = draft.terms.signed(other, op == Op::And);
            within(
                draft,
                clause,
                if op == Op::And { AndPos } else { OrNeg },
                &[atom, part],
            )
        }
        (Op::Ite, _) if clause.len() <= 3 => {
            let rules = if sign {
                [IteNeg1, IteNeg2]
            } else {
                [ItePos1, ItePos2]
            };
            first(draft, rules.clone(), &[atom]).or_else(|| {
                // It agrees with its branches where those agree.
                let branches = draft.terms.args(atom)[1..].to_vec();
                let mut denied = branches
                    .into_iter()
                    .map(|own| draft.terms.signed(own, !sign));
                denied.all(|own| clause.contains(&own)).then_some(())?;
                let cases = rules.map(|rule| draft.axiom(rule, &[&[atom]]));
                Some(draft.resolution(clause.to_vec(), vec![cases[0]?, cases[1]?]))
            })
        }
        (Op::Eq, _) if clause.len() <= 3 => {
            let sides = [0, 1].map(|place| draft.terms.args(atom)[place]);
            if draft.terms.sort(sides[0]) == Sort::BOOL {
                return first(
                    draft,
                    if sign {
                        [EquivNeg1, EquivNeg2]
                    } else {
                        [EquivPos1, EquivPos2]
                    },
                    &sides,
                );
            }
            let is_choice =
                sides.map(|side| sign && clause.len() <= 2 && draft.terms.op(side) == Op::Ite);
            (0..2)
                .filter(|&place| is_choice[place])
                .find_map(|place| first(draft, [IteThen, IteElse], &[sides[place]]))
        }
        _ => None,
    }
}

fn by_congruence(draft: &mut Draft, clause: &[Term]) -> Option<Id> {
    let step = Step {
        rule: Rule::Congruence,
        clause: clause.to_vec(),
        premises: Vec::new(),
        args: Vec::new(),
    };
    step.conclusion(draft.terms, &mut draft.context, &[]).ok()?;
    draft.steps.push(step);
    Some(draft.steps.len() - 1)
}

/// A step for `clause` by congruence or by arithmetic. Searches that meet the same clause share it.
fn by_theory(draft: &mut Draft, clause: &[Term], limits: &Limits) -> Option<Id> {
    if let Some(&known) = draft.leaves.get(clause) {
        return Some(known);
    }
    let is_bound = |&own: &Term| draft.terms.op(draft.terms.unsigned(own).0) == Op::Le;
    let id = if clause.iter().any(is_bound) {
        arithmetic::justify(draft, clause, limits).or_else(|| by_congruence(draft, clause))
    } else {
        by_congruence(draft, clause).or_else(|| arithmetic::justify(draft, clause, limits))
    }?;
    draft.leaves.insert(clause.to_vec(), id);
    Some(id)
}

/// A step whose literals are all in the sorted `clause`.
pub(crate) fn justify(draft: &mut Draft, clause: &[Term], limits: &Limits) -> Option<Id> {
    let is_opposed = |&literal: &Term| match draft.terms.unsigned(literal) {
        (atom, false) => clause.binary_search(&atom).is_ok(),
        (atom, true) => atom == Term::TRUE,
    };
    if clause.iter().any(is_opposed) {
        return Some(draft.resolution(clause.to_vec(), Vec::new()));
    }
    // The newest literal is the likeliest to be made of the others.
    let mut literals = clause.iter().rev();
    literals
        .find_map(|&literal| by_operator(draft, clause, literal))
        .or_else(|| by_theory(draft, clause, limits))
}
