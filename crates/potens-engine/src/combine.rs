//! The last check of a complete assignment: do the theories agree on one model?
//!
//! Equalities between the theories are not guessed in advance. The simplex proposes values, and only a pair of terms
//! on which those values contradict the classes gets an atom. Most such clashes are accidents, so the values are first
//! nudged apart.

use std::collections::BTreeMap;

use potens_core::{Op, Sort, Term, Terms};
use potens_linear::{Delta, Int};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::congruence::Node;
use crate::encode::Encoding;
use crate::lit::Lit;
use crate::values::small_size;

const NUDGING_PASSES: usize = 4;
/// After this many overflows of finite sorts, terms get a list of values, which propagates better.
const MOST_PAIRINGS: u64 = 16;

/// What tells a class from the others: its number if it has one, and otherwise its root.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Identity {
    Number(Delta),
    Class(Node),
}

#[derive(Default)]
pub(crate) struct Combination {
    /// Grows with each nudge, so that nudged values seldom meet again.
    stride: i64,
    overflows: u64,
}

impl Encoding {
    pub(crate) fn root(&self, node: Node) -> Node {
        self.search.theories.congruence.root(node)
    }

    /// For each root, a member that has a number, and that number. Also the members that disagree with it.
    #[allow(clippy::type_complexity, reason = "both results come from one pass")]
    pub(crate) fn class_numbers(
        &self,
        terms: &Terms,
    ) -> (FxHashMap<Node, (Term, Delta)>, Vec<(Term, Term)>) {
        let (mut numbers, mut clashes) = (FxHashMap::default(), Vec::new());
        for (node, &term) in self
            .node_terms
            .iter()
            .enumerate()
            .filter(|(_, term)| terms.sort(**term).is_numeric())
        {
            if let Some(value) = self
                .numbers
                .get(&term)
                .map(|affine| affine.value(&self.search.theories.arithmetic))
            {
                let (first, expected) = numbers
                    .entry(self.root(node as Node))
                    .or_insert_with(|| (term, value.clone()));
                clashes.extend((*expected != value).then_some((*first, term)));
            }
        }
        (numbers, clashes)
    }

    /// Pairs of terms that have the same number, but must not: they are unequal, or a function tells them apart.
    fn coincidences(
        &self,
        terms: &Terms,
        numbers: &FxHashMap<Node, (Term, Delta)>,
    ) -> Vec<(Term, Term)> {
        let congruence = &self.search.theories.congruence;
        let identity = |node: Node| {
            numbers
                .get(&self.root(node))
                .map_or(Identity::Class(self.root(node)), |entry| {
                    Identity::Number(entry.1.clone())
                })
        };
        let coincide = |(a, b): (Node, Node)| {
            let (left, right) = (numbers.get(&self.root(a))?, numbers.get(&self.root(b))?);
            (left.0 != right.0 && left.1 == right.1).then_some((left.0, right.0))
        };
        let mut found: Vec<_> = congruence
            .atoms
            .iter()
            .filter(|atom| self.search.trail.is_false(atom.lit))
            .filter_map(|atom| coincide((atom.a, atom.b)))
            .collect();
        let mut calls: FxHashMap<(Op, Sort, Vec<Identity>), Node> = FxHashMap::default();
        for (node, &term) in (0..).zip(&self.node_terms) {
            let args = congruence.args(node);
            if args
                .iter()
                .any(|&arg| numbers.contains_key(&self.root(arg)))
            {
                let first = *calls
                    .entry((
                        terms.op(term),
                        terms.sort(term),
                        args.iter().map(|&arg| identity(arg)).collect(),
                    ))
                    .or_insert(node);
                if identity(first) != identity(node) {
                    found.extend(
                        congruence
                            .args(first)
                            .iter()
                            .copied()
                            .zip(args.iter().copied())
                            .filter_map(coincide),
                    );
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    fn is_broken(&self, disequality: u32) -> bool {
        let arithmetic = &self.search.theories.arithmetic;
        let (relation, _) = &arithmetic.atoms[disequality as usize];
        arithmetic.value(relation.var) == relation.value
    }

    fn broken_disequalities(&self) -> Vec<u32> {
        self.search
            .theories
            .arithmetic
            .disequalities
            .iter()
            .copied()
            .filter(|&atom| self.is_broken(atom))
            .collect()
    }
}

impl Combination {
    /// Says whether the assignment is a model. If not, the search has something new to go on.
    pub(crate) fn settle(&mut self, encoding: &mut Encoding, terms: &mut Terms) -> bool {
        self.settle_numbers(encoding, terms) && self.settle_finite_sorts(encoding, terms)
    }

    fn nudge(&mut self, encoding: &mut Encoding, var: usize) -> bool {
        self.stride += 1;
        [self.stride, -self.stride, 1, -1].into_iter().any(|step| {
            encoding
                .search
                .theories
                .arithmetic
                .nudge(var, &Int::from(step))
        })
    }

    fn settle_numbers(&mut self, encoding: &mut Encoding, terms: &mut Terms) -> bool {
        self.stride = 0;
        for passes_left in (0..=NUDGING_PASSES)
            .rev()
            .filter(|_| !encoding.numbers.is_empty())
            .collect::<Vec<_>>()
        {
            let broken = encoding.broken_disequalities();
            if !broken.is_empty() {
                if passes_left > 0 && self.nudge_unequal(encoding, &broken) {
                    continue;
                }
                split(encoding, &broken);
                return false;
            }
            let (numbers, clashes) = encoding.class_numbers(terms);
            let coincidences = if clashes.is_empty() {
                encoding.coincidences(terms, &numbers)
            } else {
                Vec::new()
            };
            if clashes.is_empty() && coincidences.is_empty() {
                break;
            } else if passes_left == 0 || !self.nudge_apart(encoding, &coincidences) {
                add_equalities(encoding, terms, &clashes, &coincidences);
                return false;
            }
        }
        true
    }

    fn nudge_unequal(&mut self, encoding: &mut Encoding, broken: &[u32]) -> bool {
        let mut has_moved = false;
        for &atom in broken {
            has_moved |= encoding.is_broken(atom)
                && self.nudge(
                    encoding,
                    encoding.search.theories.arithmetic.atoms[atom as usize]
                        .0
                        .var,
                );
        }
        has_moved
    }

    fn nudge_apart(&mut self, encoding: &mut Encoding, coincidences: &[(Term, Term)]) -> bool {
        let mut has_moved = false;
        for (a, b) in coincidences {
            let [a, b] = [a, b].map(|term| &encoding.numbers[term]);
            if a.value(&encoding.search.theories.arithmetic)
                == b.value(&encoding.search.theories.arithmetic)
            {
                let vars = [b, a].map(|affine| affine.var.as_ref().map(|entry| entry.0));
                has_moved |= vars
                    .into_iter()
                    .flatten()
                    .any(|var| self.nudge(encoding, var));
            }
        }
        has_moved
    }

    /// A finite sort with more classes than values must have two of them equal.
    fn settle_finite_sorts(&mut self, encoding: &mut Encoding, terms: &mut Terms) -> bool {
        let mut classes: BTreeMap<Sort, Vec<Term>> = BTreeMap::new();
        for (node, &term) in (0..)
            .zip(&encoding.node_terms)
            .filter(|(_, term)| terms.sort(**term) > Sort::REAL)
        {
            if encoding.root(node) == node {
                classes.entry(terms.sort(term)).or_default().push(term);
            }
        }
        let Some((size, mut roots)) = classes.into_iter().find_map(|(sort, roots)| {
            Some((
                small_size(terms, sort).filter(|&size| size < roots.len())?,
                roots,
            ))
        }) else {
            return true;
        };
        self.overflows += 1;
        encoding.search.reset();
        roots.sort_by_key(|&term| terms.literal_value(term).is_none());
        if self.overflows > MOST_PAIRINGS {
            roots.retain(|&term| terms.literal_value(term).is_none());
            roots
                .into_iter()
                .for_each(|term| encoding.list_values(terms, term));
        } else {
            let pairs = (0..=size).flat_map(|i| (0..i).map(move |j| (i, j)));
            let clause: Vec<Lit> = pairs
                .map(|(i, j)| encoding.equality(terms, roots[i], roots[j]))
                .collect();
            encoding.search.add_clause(&clause);
        }
        false
    }
}

/// Splits the broken disequalities into two bounds each, and the others of the same variables, which would be next.
fn split(encoding: &mut Encoding, broken: &[u32]) {
    let arithmetic = &encoding.search.theories.arithmetic;
    let var = |atom: &u32| arithmetic.atoms[*atom as usize].0.var;
    let vars: FxHashSet<usize> = broken.iter().map(var).collect();
    for atom in arithmetic
        .disequalities
        .iter()
        .copied()
        .filter(|atom| vars.contains(&var(atom)))
        .collect::<Vec<_>>()
    {
        let (relation, equal) = encoding.search.theories.arithmetic.atoms[atom as usize].clone();
        let below = encoding
            .search
            .at_most(relation.var, Delta::new(relation.value.real.clone(), -1));
        let not_above = encoding.search.at_most(relation.var, relation.value);
        for clause in [
            &[equal, below, !not_above][..],
            &[!equal, not_above],
            &[!equal, !below],
            &[!below, not_above],
        ] {
            encoding.search.add_clause(clause);
        }
    }
}

fn add_equalities(
    encoding: &mut Encoding,
    terms: &mut Terms,
    clashes: &[(Term, Term)],
    coincidences: &[(Term, Term)],
) {
    let mut clauses = Vec::new();
    for &(a, b) in clashes {
        let mut causes = Vec::new();
        encoding
            .search
            .theories
            .congruence
            .explain(&[(encoding.nodes[&a], encoding.nodes[&b])], &mut causes);
        clauses.push((causes, a, b));
    }
    for (causes, a, b) in clauses {
        let clause: Vec<Lit> = causes
            .into_iter()
            .map(|lit| !lit)
            .chain([encoding.equality(terms, a, b)])
            .collect();
        encoding.search.add_clause(&clause);
    }
    for &(a, b) in coincidences {
        let equal = encoding.equality(terms, a, b);
        encoding.search.trail.phases[equal.var()] = equal.is_positive();
    }
}
