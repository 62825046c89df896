//! Model-based theory combination: do the theories agree on one model?
//!
//! Equalities between the theories are not guessed in advance. The simplex and the bits propose values, and only a
//! pair of terms on which those values contradict the classes gets an atom. Most such coincidences of numbers are
//! accidents, so the numbers are first nudged apart.

use std::collections::BTreeMap;

use potens_core::{Limits, Op, Reason, Sort, Term, Terms, Value};
use potens_linear::{Delta, Int};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::egraph::Node;
use crate::encode::{Encoding, Relevant, small_size};
use crate::sat::Lit;

const NUDGING_PASSES: usize = 4;
/// After this many overflows of finite sorts, terms get a list of values, which propagates better.
const MOST_PAIRINGS: u64 = 16;

/// What tells a class from the others: its value if a theory has fixed one, and otherwise its root.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Identity {
    Number(Delta),
    Bits(Value),
    Class(Node),
}

/// The value that a theory gives to a class, and a member that has it.
pub(super) struct Fixed {
    member: Term,
    pub(super) value: Identity,
}

/// The classes whose values are fixed, by their roots.
pub(super) type FixedClasses = FxHashMap<Node, Fixed>;

/// What combination has found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Agreement {
    Reached,
    /// It has been reached by changing some numbers.
    Nudged,
    /// The search has something new to go on.
    Refined,
}

#[derive(Default)]
pub(crate) struct Combination {
    /// Grows with each nudge, so that nudged values seldom meet again.
    stride: i64,
    overflows: u64,
}

/// Each of `nodes` that has a number, with the root of its class.
fn numbered<'a>(
    encoding: &'a Encoding,
    terms: &'a Terms,
    nodes: impl Iterator<Item = Node> + 'a,
) -> impl Iterator<Item = (Node, Fixed)> + 'a {
    nodes.filter_map(|node| {
        let member = encoding.node_terms[node as usize];
        let affine = terms
            .sort(member)
            .is_numeric()
            .then(|| encoding.numbers.get(&member))??;
        let value = Identity::Number(affine.value(&encoding.search.propagators.arithmetic));
        Some((encoding.root(node), Fixed { member, value }))
    })
}

/// The pairs of terms that are in one class and have different numbers.
fn clashes(encoding: &Encoding, terms: &Terms) -> Vec<(Term, Term)> {
    let egraph = &encoding.search.propagators.egraph;
    let nodes = (0..egraph.size() as Node).filter(|&node| !egraph.is_alone(node));
    let (mut firsts, mut clashes) = (FixedClasses::default(), Vec::new());
    for (root, own) in numbered(encoding, terms, nodes) {
        match firsts.get(&root) {
            Some(first) if first.value != own.value => clashes.push((first.member, own.member)),
            Some(_) => {}
            None => _ = firsts.insert(root, own),
        }
    }
    clashes
}

/// The classes that have numbers or `bits`.
pub(super) fn fixed_classes(
    encoding: &Encoding,
    terms: &Terms,
    bits: &[(Term, Value)],
) -> FixedClasses {
    let mut fixed = FixedClasses::default();
    for (root, own) in numbered(encoding, terms, 0..encoding.node_terms.len() as Node) {
        fixed.entry(root).or_insert(own);
    }
    for (member, value) in bits {
        if let Some(&node) = encoding.nodes.get(member) {
            let own = || Fixed {
                member: *member,
                value: Identity::Bits(value.clone()),
            };
            fixed.entry(encoding.root(node)).or_insert_with(own);
        }
    }
    fixed
}

/// Pairs of terms that have the same value, but must not: they are unequal, or a function tells them apart.
fn coincidences(
    encoding: &Encoding,
    terms: &Terms,
    fixed: &FixedClasses,
    relevant: &Relevant,
) -> Vec<(Term, Term)> {
    let (egraph, trail) = (&encoding.search.propagators.egraph, &encoding.search.trail);
    let fixed_of = |node: Node| fixed.get(&egraph.root(node));
    let identity = |node: Node| {
        fixed_of(node).map_or(Identity::Class(egraph.root(node)), |own| own.value.clone())
    };
    let coincide = |(a, b): (Node, Node)| {
        let (left, right) = (fixed_of(a)?, fixed_of(b)?);
        (left.member != right.member && left.value == right.value)
            .then_some((left.member, right.member))
    };
    let unequal = egraph.atoms.iter().filter(|atom| trail.is_false(atom.lit));
    let mut found: Vec<_> = unequal
        .filter_map(|atom| coincide((atom.a, atom.b)))
        .collect();
    let mut calls: FxHashMap<(Op, Sort, Vec<Identity>), Node> = FxHashMap::default();
    for (node, &term) in (0..).zip(&encoding.node_terms) {
        let args = egraph.args(node);
        let is_call = !matches!(terms.op(term), Op::Bits(_))
            && args.iter().any(|&arg| fixed_of(arg).is_some());
        if is_call && relevant.contains(term) {
            let key = (
                terms.op(term),
                terms.sort(term),
                args.iter().map(|&arg| identity(arg)).collect(),
            );
            let first = *calls.entry(key).or_insert(node);
            if identity(first) != identity(node) {
                let pairs = egraph.args(first).iter().copied().zip(args.iter().copied());
                found.extend(pairs.filter_map(coincide));
            }
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

fn is_broken(encoding: &Encoding, disequality: u32) -> bool {
    let arithmetic = &encoding.search.propagators.arithmetic;
    let (relation, _) = &arithmetic.atoms[disequality as usize];
    arithmetic.value(relation.var) == relation.value
}

impl Combination {
    /// Checks the assignment, in which some terms have these `bits`.
    pub(crate) fn settle(
        &mut self,
        encoding: &mut Encoding,
        terms: &mut Terms,
        relevant: &Relevant,
        bits: &[(Term, Value)],
        limits: &Limits,
    ) -> Result<Agreement, Reason> {
        self.stride = 0;
        let (mut agreement, mut fixed) = (Agreement::Reached, FixedClasses::default());
        let passes = if encoding.numbers.is_empty() && bits.is_empty() {
            0
        } else {
            NUDGING_PASSES + 1
        };
        for passes_left in (0..passes).rev() {
            let mut broken = encoding.search.propagators.arithmetic.disequalities.clone();
            broken.retain(|&atom| is_broken(encoding, atom));
            if !broken.is_empty() {
                if passes_left == 0 || !self.nudge_unequal(encoding, &broken) {
                    split(encoding, &broken);
                    return Ok(Agreement::Refined);
                }
            } else {
                let clashes = clashes(encoding, terms);
                if !clashes.is_empty() {
                    equate_numbers(encoding, terms, &clashes);
                    return Ok(Agreement::Refined);
                }
                fixed = fixed_classes(encoding, terms, bits);
                let coincidences = coincidences(encoding, terms, &fixed, relevant);
                if coincidences.is_empty() {
                    break;
                } else if passes_left == 0 || !self.nudge_apart(encoding, &coincidences) {
                    try_equal(encoding, terms, &coincidences, limits)?;
                    return Ok(Agreement::Refined);
                }
            }
            agreement = Agreement::Nudged;
        }
        let fits = self.fit_finite_sorts(encoding, terms, &fixed, relevant);
        Ok(if fits { agreement } else { Agreement::Refined })
    }

    fn nudge(&mut self, encoding: &mut Encoding, var: usize) -> bool {
        self.stride += 1;
        let arithmetic = &mut encoding.search.propagators.arithmetic;
        [self.stride, -self.stride, 1, -1]
            .into_iter()
            .any(|step| arithmetic.nudge(var, &Int::from(step)))
    }

    fn nudge_unequal(&mut self, encoding: &mut Encoding, broken: &[u32]) -> bool {
        let mut has_moved = false;
        for &atom in broken {
            let (relation, _) = &encoding.search.propagators.arithmetic.atoms[atom as usize];
            let var = relation.var;
            has_moved |= is_broken(encoding, atom) && self.nudge(encoding, var);
        }
        has_moved
    }

    fn nudge_apart(&mut self, encoding: &mut Encoding, coincidences: &[(Term, Term)]) -> bool {
        let mut has_moved = false;
        for (a, b) in coincidences {
            let arithmetic = &encoding.search.propagators.arithmetic;
            if let (Some(a), Some(b)) = (encoding.numbers.get(a), encoding.numbers.get(b))
                && a.value(arithmetic) == b.value(arithmetic)
            {
                let vars = [b, a].map(|affine| affine.var.as_ref().map(|(var, _)| *var));
                has_moved |= vars
                    .into_iter()
                    .flatten()
                    .any(|var| self.nudge(encoding, var));
            }
        }
        has_moved
    }

    /// Says whether no finite sort needs more values than it has. One that does must have two classes equal.
    fn fit_finite_sorts(
        &mut self,
        encoding: &mut Encoding,
        terms: &mut Terms,
        fixed: &FixedClasses,
        relevant: &Relevant,
    ) -> bool {
        let mut classes: BTreeMap<Sort, Vec<Term>> = BTreeMap::new();
        let mut seen = FxHashSet::default();
        for (node, &term) in (0..).zip(&encoding.node_terms) {
            let (sort, root) = (terms.sort(term), encoding.root(node));
            let needs_value = !sort.is_basic()
                && (relevant.contains(term) || terms.literal_value(term).is_some());
            let identity = || {
                fixed
                    .get(&root)
                    .map_or(Identity::Class(root), |own| own.value.clone())
            };
            if needs_value && seen.insert((sort, identity())) {
                classes
                    .entry(sort)
                    .or_default()
                    .push(encoding.node_terms[root as usize]);
            }
        }
        let overflow = |(sort, roots): (Sort, Vec<Term>)| {
            Some((
                small_size(terms, sort).filter(|&size| size < roots.len())?,
                roots,
            ))
        };
        let Some((size, mut roots)) = classes.into_iter().find_map(overflow) else {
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
    let arithmetic = &encoding.search.propagators.arithmetic;
    let var = |atom: &u32| arithmetic.atoms[*atom as usize].0.var;
    let vars: FxHashSet<usize> = broken.iter().map(var).collect();
    let mut atoms = arithmetic.disequalities.clone();
    atoms.retain(|atom| vars.contains(&var(atom)));
    atoms
        .into_iter()
        .for_each(|atom| encoding.search.split_equation(atom));
}

/// Tells the simplex why each pair is in one class.
fn equate_numbers(encoding: &mut Encoding, terms: &mut Terms, clashes: &[(Term, Term)]) {
    let mut reasons = Vec::new();
    for (a, b) in clashes {
        let mut causes = Vec::new();
        encoding
            .search
            .propagators
            .egraph
            .explain(&[(encoding.nodes[a], encoding.nodes[b])], &mut causes);
        reasons.push(causes);
    }
    for (&(a, b), causes) in clashes.iter().zip(reasons) {
        let mut clause: Vec<Lit> = causes.into_iter().map(|lit| !lit).collect();
        clause.push(encoding.equality(terms, a, b));
        encoding.search.add_clause(&clause);
    }
}

/// Gives each pair an atom, which is tried as true first.
fn try_equal(
    encoding: &mut Encoding,
    terms: &mut Terms,
    pairs: &[(Term, Term)],
    limits: &Limits,
) -> Result<(), Reason> {
    for &(a, b) in pairs {
        let equal = if terms.sort(a).is_numeric() {
            encoding.equality(terms, a, b)
        } else {
            // The theory of bit-vectors has to see it as a term.
            let atom = terms.eq(a, b);
            encoding.lit(terms, atom, limits)?
        };
        encoding.search.trail.phases[equal.var()] = equal.is_positive();
    }
    Ok(())
}
