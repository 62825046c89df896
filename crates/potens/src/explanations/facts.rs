//! Making the facts behind an `unsat` worth reading.

use potens_core::{Limits, Op, Role, Solver, Term, TermMap, TermSet, Terms};

/// How many conflicts it is worth to show that a formula says nothing.
const EFFORT: u64 = 200;

/// Whether `formula` holds of any natural numbers in place of its sizes, and whatever its quantifiers come to.
fn says_nothing(solver: &impl Solver, terms: &mut Terms, formula: Term, limits: &Limits) -> bool {
    let mut solver = solver.fresh();
    let mut opaque = Vec::new();
    terms.walk(&[formula], &mut TermSet::default(), |part| {
        let is_opaque =
            matches!(terms.op(part), Op::Card | Op::Sum | Op::Forall) && terms.is_closed(part);
        opaque.extend(is_opaque.then_some(part));
        !is_opaque
    });
    let mut constants = TermMap::default();
    for part in opaque {
        let constant = terms.fresh("any", terms.sort(part));
        if terms.op(part) == Op::Card {
            let zero = terms.int(0);
            solver.assert(terms.le(zero, constant));
        }
        constants.insert(part, constant);
    }
    let general = terms.substitute(formula, &mut constants);
    solver.assert(terms.not(general));
    solver
        .check(terms, &[], &limits.clone().with_effort(EFFORT))
        .is_unsat()
}

/// The condition and the conclusion of `fact`. One that has a condition is a disjunction.
fn split(terms: &mut Terms, fact: Term) -> (Term, Term) {
    let (Op::Or, &[a, b]) = (terms.op(fact), terms.args(fact)) else {
        return (Term::TRUE, fact);
    };
    let rank = |part: Term| {
        let (atom, truth) = terms.unsigned(part);
        let has_size = || {
            terms
                .subterms(&[part])
                .iter()
                .any(|&inner| matches!(terms.op(inner), Op::Card | Op::Sum))
        };
        match terms.op(atom) {
            // A cut that gives a witness has it after its sizes. A guard of counting comes before them.
            Op::Forall if !truth && part == b => 2,
            Op::Le | Op::Eq if truth && has_size() => 1,
            _ => 0,
        }
    };
    let length = |part: Term| match terms.unsigned(part) {
        (atom, false) if terms.op(atom) == Op::And => 0,
        _ => terms.subterms(&[part]).len(),
    };
    let is_longer = rank(a) == 0 && length(b) > length(a);
    let (unless, conclusion) = if rank(b) >= rank(a).max(1) || is_longer {
        (a, b)
    } else {
        (b, a)
    };
    (terms.not(unless), conclusion)
}

/// `facts` with a name of its own for each Skolem constant.
fn with_named_witnesses(terms: &mut Terms, facts: &[Term]) -> Vec<Term> {
    let mut witnesses = terms.subterms(facts);
    witnesses.retain(|&part| {
        let is_witness = |symbol| &*terms.signature(symbol).name == "witness";
        matches!(terms.role(part), Some(Role::Fresh))
            && terms.as_constant(part).is_some_and(is_witness)
    });
    let name = |(number, part): (usize, Term)| {
        (part, terms.fresh(&format!("w{number}"), terms.sort(part)))
    };
    let mut names: TermMap<Term> = (1..).zip(witnesses).map(name).collect();
    facts
        .iter()
        .map(|&fact| terms.substitute(fact, &mut names))
        .collect()
}

/// A line for each of `facts` that says something, without the conditions that do not.
pub(crate) fn lines(
    solver: &impl Solver,
    terms: &mut Terms,
    facts: &[Term],
    limits: &Limits,
) -> Vec<String> {
    let mut lines = Vec::new();
    for fact in with_named_witnesses(terms, facts) {
        if says_nothing(solver, terms, fact, limits) {
            continue;
        }
        let (condition, conclusion) = split(terms, fact);
        let mut conditions = terms.conjuncts(condition);
        conditions.retain(|&condition| !says_nothing(solver, terms, condition, limits));
        let condition = terms.and(&conditions);
        let conclusion = crate::explanations::notation::write(terms, conclusion);
        let line = match condition {
            Term::TRUE => conclusion,
            _ => format!(
                "{conclusion}, if {}",
                crate::explanations::notation::write(terms, condition)
            ),
        };
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    lines
}
