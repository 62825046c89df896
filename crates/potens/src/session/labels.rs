//! Z3's `labels`, by which Boogie finds the path to a failing assertion.
//!
//! A label counts only if its formula is *relevant*: it has to hold by those atoms that make the assertions true.

use potens_core::{Op, Solver, Sort, Term, TermMap, TermSet, Terms, Value};
use potens_smtlib::Printer;

use crate::diagnostic::Problem;
use crate::session::Session;

/// For each formula, whether it can be taken as false, and whether as true.
type Truths = TermMap<[bool; 2]>;
/// A formula and a truth value.
type Claim = (Term, bool);

/// The ways in which `claim` can hold, each by some claims about its arguments. `None` for an atom.
fn ways(terms: &Terms, (formula, truth): Claim) -> Option<Vec<Vec<Claim>>> {
    Some(match (terms.op(formula), terms.args(formula)) {
        (Op::Not, &[inner]) => vec![vec![(inner, !truth)]],
        (op @ (Op::And | Op::Or), args) if (op == Op::And) == truth => {
            vec![args.iter().map(|&arg| (arg, truth)).collect()]
        }
        (Op::And | Op::Or, args) => args.iter().map(|&arg| vec![(arg, truth)]).collect(),
        (Op::Ite, &[test, then, otherwise]) => vec![
            vec![(test, true), (then, truth)],
            vec![(test, false), (otherwise, truth)],
        ],
        (Op::Eq, &[a, b]) if terms.sort(a) == Sort::BOOL => {
            vec![vec![(a, true), (b, truth)], vec![(a, false), (b, !truth)]]
        }
        _ => return None,
    })
}

fn allows(truths: &Truths, claims: &[Claim]) -> bool {
    let is_allowed = |claim: &Claim| {
        truths
            .get(&claim.0)
            .is_some_and(|possible| possible[usize::from(claim.1)])
    };
    claims.iter().all(is_allowed)
}

/// The connectives and the atoms of `roots`, arguments first.
fn skeleton(terms: &Terms, roots: &[Term]) -> Vec<Term> {
    let mut parts = Vec::new();
    terms.walk(roots, &mut TermSet::default(), |part| {
        parts.push(part);
        ways(terms, (part, true)).is_some()
    });
    parts.sort_unstable();
    parts
}

/// Adds the connectives among `parts` to `truths`, which has atoms.
fn propagate(terms: &Terms, parts: &[Term], truths: &mut Truths) {
    for &part in parts {
        if let [Some(fails), Some(holds)] = [false, true].map(|truth| ways(terms, (part, truth))) {
            let possible = [fails, holds].map(|ways| ways.iter().any(|way| allows(truths, way)));
            truths.insert(part, possible);
        }
    }
}

/// Atoms whose values make `formulas` true.
fn relevant_atoms(terms: &Terms, formulas: &[Term], truths: &Truths) -> Truths {
    let mut open: Vec<Claim> = formulas.iter().map(|&formula| (formula, true)).collect();
    let mut atoms = Truths::from_iter([(Term::TRUE, [false, true]), (Term::FALSE, [true, false])]);
    let mut seen = [TermSet::default(), TermSet::default()];
    while let Some((formula, truth)) = open.pop() {
        match ways(terms, (formula, truth)) {
            _ if !seen[usize::from(truth)].insert(formula) => {}
            Some(ways) => open.extend(
                ways.iter()
                    .find(|way| allows(truths, way))
                    .into_iter()
                    .flatten(),
            ),
            None => atoms.entry(formula).or_default()[usize::from(truth)] = true,
        }
    }
    atoms
}

impl<S: Solver> Session<S> {
    /// The truth values that `atom` can have. A guess has not been held to the quantifiers.
    fn truths_of(&mut self, atom: Term) -> [bool; 2] {
        let terms = &self.state.terms;
        let is_guess = self
            .outcome()
            .is_none_or(|outcome| outcome.model().is_none());
        let is_open = |&part: &Term| matches!(terms.op(part), Op::Forall | Op::Mul);
        if is_guess && terms.subterms(&[atom]).iter().any(is_open) {
            return [true; 2];
        }
        let value = self.value(atom);
        [false, true].map(|truth| {
            value
                .as_ref()
                .map_or(true, |value| *value == Value::Bool(truth))
        })
    }

    pub(crate) fn labels(&mut self) -> Result<String, Problem> {
        self.model()?;
        let formulas = self.formulas();
        let parts = skeleton(&self.state.terms, &formulas);
        let mut truths = Truths::default();
        for &part in &parts {
            if ways(&self.state.terms, (part, true)).is_none() {
                truths.insert(part, self.truths_of(part));
            }
        }
        let terms = &self.state.terms;
        let markers = self.state.reader.markers();
        propagate(terms, &parts, &mut truths);
        let mut relevant = relevant_atoms(terms, &formulas, &truths);
        let marked: Vec<Term> = markers.iter().map(|marker| marker.1).collect();
        propagate(terms, &skeleton(terms, &marked), &mut relevant);
        let holding = markers
            .iter()
            .filter(|marker| allows(&relevant, &[(marker.1, true)]));
        let names: String = holding
            .map(|marker| format!(" {}", Printer::quote(&marker.0)))
            .collect();
        Ok(format!("(labels{names})"))
    }
}
