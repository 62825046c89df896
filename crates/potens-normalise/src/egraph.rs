//! Normalisation by equality saturation.
//!
//! Set terms that are equal but written differently would be separate counts, and the search would have to rediscover
//! that they agree. An e-graph finds many such equalities at once. It is bounded by nodes and iterations, never by the
//! clock, so its result is the same on every run.

use std::convert::Infallible;
use std::time::Duration;

use egg::{AstSize, EGraph, Extractor, FromOp, Id, Language, Pattern, Runner};
use rustc_hash::FxHashMap;

use potens_core::{Op, Role, Term, TermMap, TermSet, Terms};

const ITERATIONS: usize = 4;
const MOST_TERMS: usize = 120;
const MOST_NODES: usize = 400;

/// The laws of sets, as pairs of patterns.
const SET_LAWS: &[(&str, &str)] = &[
    ("(union ?a ?b)", "(union ?b ?a)"),
    ("(inter ?a ?b)", "(inter ?b ?a)"),
    ("(union (union ?a ?b) ?c)", "(union ?a (union ?b ?c))"),
    ("(inter (inter ?a ?b) ?c)", "(inter ?a (inter ?b ?c))"),
    ("(union ?a ?a)", "?a"),
    ("(inter ?a ?a)", "?a"),
    ("(union ?a (inter ?a ?b))", "?a"),
    ("(inter ?a (union ?a ?b))", "?a"),
    (
        "(union (inter ?a ?b) (inter ?a ?c))",
        "(inter ?a (union ?b ?c))",
    ),
    (
        "(inter (union ?a ?b) (union ?a ?c))",
        "(union ?a (inter ?b ?c))",
    ),
    ("(minus ?a (minus ?a ?b))", "(inter ?a ?b)"),
    ("(minus ?a (inter ?a ?b))", "(minus ?a ?b)"),
    ("(minus (union ?a ?b) ?b)", "(minus ?a ?b)"),
    ("(minus (minus ?a ?b) ?c)", "(minus ?a (union ?b ?c))"),
    ("(inter ?a (minus ?b ?c))", "(minus (inter ?a ?b) ?c)"),
    (
        "(union (minus ?a ?b) (minus ?a ?c))",
        "(minus ?a (inter ?b ?c))",
    ),
    ("(union (minus ?a ?b) ?b)", "(union ?a ?b)"),
    ("(union (minus ?a ?b) (inter ?a ?b))", "?a"),
];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Node {
    Leaf(Term),
    Call(egg::Symbol, Vec<Id>),
}

impl Node {
    pub(crate) fn name(&self) -> Option<&'static str> {
        self.discriminant().map(|name| name.as_str())
    }
}

impl Language for Node {
    type Discriminant = Option<egg::Symbol>;

    fn discriminant(&self) -> Self::Discriminant {
        if let Node::Call(name, _) = self {
            Some(*name)
        } else {
            None
        }
    }

    fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Node::Call(a, left), Node::Call(b, right)) => a == b && left.len() == right.len(),
            _ => self == other,
        }
    }

    fn children(&self) -> &[Id] {
        if let Node::Call(_, children) = self {
            children
        } else {
            &[]
        }
    }

    fn children_mut(&mut self) -> &mut [Id] {
        if let Node::Call(_, children) = self {
            children
        } else {
            &mut []
        }
    }
}

impl FromOp for Node {
    type Error = Infallible;

    fn from_op(name: &str, children: Vec<Id>) -> Result<Self, Infallible> {
        Ok(Node::Call(name.into(), children))
    }
}

/// A rule that is not a pair of patterns, or whose right side has a variable that its left side lacks.
#[derive(Clone, Debug, thiserror::Error)]
#[error("bad rule {left} => {right}")]
#[non_exhaustive]
pub struct BadRule {
    /// The left side as given.
    pub left: String,
    /// The right side as given.
    pub right: String,
}

/// Rewrite rules for normalisation.
///
/// A pattern is an S-expression over variables such as `?a`, the set operators `union`, `inter` and `minus`,
/// and the names of operators made by [`Terms::define_operator`].
#[derive(Clone, Debug)]
pub struct Rules {
    added: Vec<(String, String)>,
}

/// `graph` with what `laws` make of it, in at most so many `iterations` and up to about so many `nodes`.
pub(crate) fn saturated<'a>(
    graph: EGraph<Node, ()>,
    laws: impl Iterator<Item = (&'a str, &'a str)>,
    iterations: usize,
    nodes: usize,
) -> EGraph<Node, ()> {
    let rules: Vec<_> = laws
        .filter_map(|(left, right)| compile(left, right))
        .collect();
    let runner = Runner::default()
        .with_egraph(graph)
        .with_iter_limit(iterations)
        .with_node_limit(nodes);
    // A limit on time would make the result depend on the machine.
    runner.with_time_limit(Duration::MAX).run(&rules).egraph
}

fn compile(left: &str, right: &str) -> Option<egg::Rewrite<Node, ()>> {
    let (from, to): (Pattern<Node>, Pattern<Node>) = (left.parse().ok()?, right.parse().ok()?);
    egg::Rewrite::new(format!("{left} => {right}"), from, to).ok()
}

impl Rules {
    /// The laws of union, intersection and difference.
    pub fn sets() -> Self {
        Rules { added: Vec::new() }
    }

    /// Adds the rule that `left` equals `right`. It must be true: nothing checks that.
    pub fn with(mut self, left: &str, right: &str) -> Result<Self, BadRule> {
        compile(left, right).ok_or_else(|| BadRule {
            left: left.into(),
            right: right.into(),
        })?;
        self.added.push((left.into(), right.into()));
        Ok(self)
    }

    /// Each rule's two sides.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        SET_LAWS.iter().copied().chain(
            self.added
                .iter()
                .map(|(left, right)| (left.as_str(), right.as_str())),
        )
    }

    /// Rewrites `formulas` so that counted sets and added operators that the rules make equal are one smallest term.
    pub fn normalise(&self, terms: &mut Terms, formulas: &mut [Term]) {
        self.replace(terms, formulas);
    }

    /// The same, and it gives each term that it has replaced, with its replacement.
    pub(crate) fn replace(&self, terms: &mut Terms, formulas: &mut [Term]) -> Vec<(Term, Term)> {
        let roots = self.roots(terms, formulas);
        if roots.len() < 2 && self.added.is_empty() {
            return Vec::new();
        }
        let mut replacements = self.saturate(terms, &roots);
        let replaced = Vec::from_iter(replacements.clone());
        for formula in formulas.iter_mut().filter(|_| !replaced.is_empty()) {
            *formula = terms.substitute(*formula, &mut replacements);
        }
        replaced
    }

    /// The terms worth normalising. Counted sets are, if one of them has an operator inside an operator.
    fn roots(&self, terms: &Terms, formulas: &[Term]) -> Vec<Term> {
        let mut roots = Vec::new();
        let mut is_nested = !self.added.is_empty();
        terms.walk(formulas, &mut TermSet::default(), |term| {
            match (terms.op(term), terms.args(term)) {
                _ if !terms.is_closed(term) => {}
                (Op::Card, &[set]) => {
                    is_nested |= name(terms, set).is_some()
                        && terms
                            .args(set)
                            .iter()
                            .any(|&part| name(terms, part).is_some());
                    roots.push(set);
                }
                (Op::Apply(_), _) if name(terms, term).is_some() => roots.push(term),
                _ => {}
            }
            true
        });
        if is_nested { roots } else { Vec::new() }
    }

    fn saturate(&self, terms: &mut Terms, roots: &[Term]) -> TermMap<Term> {
        let mut parts = Vec::new();
        terms.walk(roots, &mut TermSet::default(), |term| {
            parts.push(term);
            name(terms, term).is_some()
        });
        if parts
            .iter()
            .map(|&part| 1 + terms.args(part).len().saturating_sub(2))
            .sum::<usize>()
            > MOST_TERMS
        {
            return TermMap::default();
        }
        parts.sort_unstable();
        let mut graph = EGraph::<Node, ()>::default();
        let mut ids = TermMap::<Id>::default();
        let mut samples = FxHashMap::default();
        for &part in &parts {
            let id = match name(terms, part) {
                None => graph.add(Node::Leaf(part)),
                Some(name) => {
                    samples.insert(name, terms.op(part));
                    let children: Vec<Id> =
                        terms.args(part).iter().map(|child| ids[child]).collect();
                    match terms.op(part) {
                        Op::Apply(_) => graph.add(Node::Call(name, children)),
                        _ => children[1..].iter().fold(children[0], |left, &right| {
                            graph.add(Node::Call(name, vec![left, right]))
                        }),
                    }
                }
            };
            ids.insert(part, id);
        }
        let graph = saturated(graph, self.iter(), ITERATIONS, MOST_NODES);
        let extractor = Extractor::new(&graph, AstSize);
        let smallest = |&root: &Term| {
            Some((
                root,
                build(terms, &extractor.find_best(ids[&root]).1, &samples)?,
            ))
        };
        roots
            .iter()
            .filter_map(smallest)
            .filter(|(root, best)| root != best)
            .collect()
    }
}

fn name(terms: &Terms, term: Term) -> Option<egg::Symbol> {
    match terms.op(term) {
        Op::Union => Some("union".into()),
        Op::Inter => Some("inter".into()),
        Op::Minus => Some("minus".into()),
        Op::Apply(symbol) if matches!(terms.signature(symbol).role, Role::Operator(_)) => {
            Some((*terms.signature(symbol).name).into())
        }
        _ => None,
    }
}

fn build(
    terms: &mut Terms,
    expression: &[Node],
    operators: &FxHashMap<egg::Symbol, Op>,
) -> Option<Term> {
    let mut built: Vec<Term> = Vec::new();
    for node in expression {
        let args: Vec<Term> = node
            .children()
            .iter()
            .map(|&child| built[usize::from(child)])
            .collect();
        built.push(match node {
            Node::Leaf(term) => *term,
            Node::Call(name, _) => match (operators.get(name), name.as_str()) {
                (Some(&Op::Apply(symbol)), _) => terms.apply(symbol, &args),
                (_, "union") => terms.union(&args),
                (_, "inter") => terms.inter(&args),
                (_, "minus") => terms.minus(args[0], args[1]),
                _ => return None,
            },
        });
    }
    built.pop()
}
