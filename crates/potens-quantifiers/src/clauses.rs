//! From a quantifier to clauses: miniscoping, prenexing and destructive equality resolution.
//!
//! Small clauses have few variables each, and so few instances. An existential quantifier stays a literal: it gets its
//! Skolem constants in the instances that need them.

use potens_core::{Op, Sort, Term, TermSet, Terms};

/// How many clauses one quantifier may become.
const MOST_CLAUSES: usize = 64;
/// A clause with several conjunctions in it is split only if that gives at most this many.
const MOST_COMBINATIONS: usize = 4;

/// A quantifier, and the value of its variable.
pub(crate) type Opening = [Term; 2];

/// Whether to note each quantifier that is opened. A proof needs that, but the quantifiers of a prefix then have to be
/// opened one by one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Openings {
    Kept,
    Dropped,
}

impl Openings {
    pub(crate) fn kept_if(are_needed: bool) -> Openings {
        if are_needed {
            Openings::Kept
        } else {
            Openings::Dropped
        }
    }
}

/// Names one clause of one quantifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct AxiomPlace {
    pub(crate) quantifier: usize,
    pub(crate) axiom: usize,
}

/// A disjunction that holds at all values of its variables.
#[derive(Clone, Default)]
pub(crate) struct Clause {
    pub(crate) variables: Vec<Term>,
    pub(crate) literals: Vec<Term>,
    /// The user's.
    pub(crate) patterns: Vec<Vec<Term>>,
    /// If they are kept, the instances that the clause follows from.
    pub(crate) openings: Vec<Opening>,
}

impl Clause {
    pub(crate) fn body(&self, terms: &mut Terms) -> Term {
        terms.or(&self.literals)
    }

    /// Forgets the variables that no literal has any more.
    pub(crate) fn drop_lost_variables(&mut self, terms: &mut Terms) {
        let body = self.body(terms);
        self.variables
            .retain(|variable| terms.free_variables(body).contains(variable));
    }

    /// This clause with `value` for its `variable`.
    pub(crate) fn at(&self, terms: &mut Terms, variable: Term, value: Term) -> Clause {
        let mut at = |part: Term| terms.instantiate(part, &[(variable, value)]);
        let openings = self
            .openings
            .iter()
            .map(|opening| opening.map(&mut at))
            .collect();
        let mut replace = |parts: &Vec<Term>| parts.iter().copied().map(&mut at).collect();
        let mut clause = Clause {
            variables: self
                .variables
                .iter()
                .copied()
                .filter(|&other| other != variable)
                .collect(),
            literals: replace(&self.literals),
            openings,
            patterns: self.patterns.iter().map(replace).collect(),
        };
        // A quantifier whose body has lost its variable has become that body, and needs no opening.
        clause.openings.retain(|&[opened, value]| {
            terms.op(opened) == Op::Forall && terms.sort(terms.args(opened)[0]) == terms.sort(value)
        });
        clause
    }

    /// Adds the disjuncts of `formula`, with the variables of its universal quantifiers.
    fn absorb(&mut self, terms: &mut Terms, formula: Term, openings: Openings) {
        let mut open = vec![formula];
        let mut seen = TermSet::default();
        while let Some(part) = open.pop() {
            let (atom, truth) = terms.unsigned(part);
            let args = terms.args(atom).to_vec();
            // A pattern says nothing about the variables of a quantifier beneath it.
            let is_pulled =
                self.patterns.is_empty() && (self.variables.is_empty() || !terms.is_closed(atom));
            match (terms.op(atom), truth) {
                _ if part == Term::FALSE || !seen.insert(part) => {}
                (Op::Or, true) | (Op::And, false) => {
                    open.extend(args.iter().rev().map(|&arg| terms.signed(arg, truth)));
                }
                (Op::Forall, true)
                    if is_pulled
                        && (self.literals.is_empty() && open.is_empty()
                            || !has_pattern(terms, atom)) =>
                {
                    let (matrix, opened) = open_all(terms, atom, openings, |terms, sort| {
                        let variable = terms.variable(sort);
                        self.variables.push(variable);
                        variable
                    });
                    self.openings.extend(opened);
                    open.push(matrix);
                }
                (Op::Pattern, _) => {
                    self.patterns.push(args[1..].to_vec());
                    open.push(terms.signed(args[0], truth));
                }
                _ => self.literals.push(part),
            }
        }
    }

    /// A variable that a literal says is not some term, and that term.
    fn solved_variable(&self, terms: &Terms) -> Option<(Term, Term)> {
        self.literals.iter().find_map(|&literal| {
            let (atom, false) = terms.unsigned(literal) else {
                return None;
            };
            let (Op::Eq, &[a, b]) = (terms.op(atom), terms.args(atom)) else {
                return None;
            };
            [(a, b), (b, a)].into_iter().find(|&(variable, value)| {
                self.variables.contains(&variable)
                    && !terms.free_variables(value).contains(&variable)
                    && !terms.has_sets(terms.sort(value))
            })
        })
    }

    /// The place of a literal that is worth splitting, and its conjuncts.
    fn split(&self, terms: &mut Terms) -> Option<(usize, Vec<Term>)> {
        let mut found = Vec::new();
        for (place, &literal) in self.literals.iter().enumerate() {
            found.extend(conjuncts(terms, literal).map(|parts| (place, parts)));
        }
        let combinations = found.iter().fold(1usize, |product, (_, parts)| {
            product.saturating_mul(parts.len())
        });
        let is_worthwhile = found.len() == 1 || combinations <= MOST_COMBINATIONS;
        found
            .pop()
            .filter(|_| is_worthwhile && self.patterns.is_empty())
    }
}

/// Whether the quantifiers at the top of `formula` have a pattern.
pub(crate) fn has_pattern(terms: &Terms, mut formula: Term) -> bool {
    while terms.op(formula) == Op::Forall {
        formula = terms.args(formula)[1];
    }
    terms.op(terms.unsigned(formula).0) == Op::Pattern
}

/// Formulas that all hold exactly if the open `literal` does, if there are several.
fn conjuncts(terms: &mut Terms, literal: Term) -> Option<Vec<Term>> {
    let (atom, truth) = terms.unsigned(literal);
    let args = terms.args(atom).to_vec();
    let [test, then, otherwise] = match (terms.op(atom), truth) {
        _ if terms.is_closed(atom) => return None,
        (Op::And, true) | (Op::Or, false) => return Some(terms.conjuncts(literal)),
        (Op::Eq, _) if terms.sort(args[0]) == Sort::BOOL => [args[0], args[1], terms.not(args[1])],
        (Op::Ite, _) => [args[0], args[1], args[2]],
        _ => return None,
    };
    let then = terms.signed(then, truth);
    let otherwise = terms.signed(otherwise, truth);
    Some(vec![
        terms.implies(test, then),
        terms.or(&[test, otherwise]),
    ])
}

/// Clauses that all hold exactly if the quantifier `formula` does.
pub(crate) fn clauses(terms: &mut Terms, formula: Term, openings: Openings) -> Vec<Clause> {
    let mut first = Clause::default();
    first.absorb(terms, formula, openings);
    let mut open = vec![first];
    let mut done = Vec::new();
    while let Some(mut clause) = open.pop() {
        if clause.body(terms) == Term::TRUE {
            continue;
        }
        if let Some((variable, value)) = clause
            .solved_variable(terms)
            .filter(|_| clause.patterns.is_empty())
        {
            let mut solved = clause.at(terms, variable, value);
            solved.literals.retain(|&literal| literal != Term::FALSE);
            open.push(solved);
        } else if let Some((place, parts)) = clause
            .split(terms)
            .filter(|(_, parts)| open.len() + done.len() + parts.len() <= MOST_CLAUSES)
        {
            clause.literals.remove(place);
            for part in parts.into_iter().rev() {
                let mut case = clause.clone();
                case.absorb(terms, part, openings);
                open.push(case);
            }
        } else {
            clause.drop_lost_variables(terms);
            done.push(clause);
        }
    }
    done
}

/// The quantifiers at the top of `formula`, opened with the term that `value` gives for the sort of each.
fn open_all(
    terms: &mut Terms,
    mut formula: Term,
    openings: Openings,
    mut value: impl FnMut(&mut Terms, Sort) -> Term,
) -> (Term, Vec<Opening>) {
    let mut opened = Vec::new();
    while terms.op(formula) == Op::Forall {
        formula = if openings == Openings::Kept {
            let index = value(terms, terms.sort(terms.args(formula)[0]));
            opened.push([formula, index]);
            terms.open(formula, index)
        } else {
            terms.open_prefix(formula, &mut value)
        };
    }
    (formula, opened)
}

/// The matrix of a quantifier at fresh constants.
pub(crate) struct Skolemised {
    pub(crate) body: Term,
    pub(crate) witnesses: Vec<Term>,
    pub(crate) openings: Vec<Opening>,
}

pub(crate) fn skolem_body(terms: &mut Terms, formula: Term, openings: Openings) -> Skolemised {
    let mut witnesses = Vec::new();
    let (body, openings) = open_all(terms, formula, openings, |terms, sort| {
        witnesses.push(terms.fresh("witness", sort));
        witnesses[witnesses.len() - 1]
    });
    Skolemised {
        body,
        witnesses,
        openings,
    }
}
