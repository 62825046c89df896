//! From formulas to clauses. Each connective gets a literal that is defined to equal it.
//!
//! Terms can be encoded at any level of the search, and stay encoded. So only what is true for good may simplify them.

mod ite_factoring;
mod meanings;
mod relevancy;
mod shared_equalities;
mod tags;
mod values;

use potens_core::theory::{Lemma, Relevance, Rule};
use potens_core::{
    Construct, Feature, Limits, Op, Reason, Role, Sort, SortKind, Term, TermMap, Terms, Unsupported,
};
use potens_linear::Int;
use rustc_hash::FxHashMap;

use crate::arithmetic::Affine;
use crate::egraph::{self, Node, Shortcut};
use crate::sat::{Lifetime, Lit};
use crate::search::{AllDifferent, Search};
pub(crate) use ite_factoring::Factoring;
pub use ite_factoring::factored_choice;
pub use meanings::Inference;
use meanings::Meaning;
pub(crate) use relevancy::Relevant;
use relevancy::Roots;
pub use shared_equalities::shared_equalities;
use tags::Tags;
pub(crate) use values::small_size;

/// More `ite`s in a row than this are not left to the simplex.
const DEEPEST_CHOICE: usize = 32;

/// The search, and what stands for each term in it.
pub(crate) struct Encoding {
    pub(crate) search: Search,
    /// The literal of each formula met. Other terms that have been met have [`Lit::TRUE`].
    pub(crate) lits: TermMap<Lit>,
    pub(crate) nodes: TermMap<Node>,
    /// The term of each node. Nodes that stand for no term have `true`.
    pub(crate) node_terms: Vec<Term>,
    /// The number that each term is in the simplex, for unknowns and for sums that are nodes.
    pub(crate) numbers: TermMap<Affine>,
    pub(crate) equalities: FxHashMap<(Term, Term), Lit>,
    /// Equalities that only congruence closure knows, because the simplex knows neither side yet.
    pub(crate) unshared: TermMap<smallvec::SmallVec<[Term; 4]>>,
    pub(crate) to_share: Vec<(Term, Term)>,
    /// The constants that have a literal or a number.
    pub(crate) constants: Vec<Term>,
    pub(crate) nonlinear: Vec<Term>,
    /// For each `ite` whose leaves are all literals, the least and the greatest of them.
    pub(crate) choices: TermMap<(Term, Term)>,
    /// For each `ite` of numbers, how many lie in a row in its branches.
    pub(crate) nesting: TermMap<usize>,
    /// The comparison that has been moved into the branches of a deeply nested one.
    lifted: TermMap<Term>,
    /// The `ite` terms that have a node or a number, and no clauses yet.
    pub(crate) undefined: Vec<Term>,
    /// The simpler formula that was encoded in place of a term.
    stand_ins: TermMap<Term>,
    /// The function in the e-graph for each operator, by the sort of its result.
    operators: FxHashMap<(Op, Sort), u32>,
    roots: Roots,
    tags: Tags,
    /// While the search is recording, what each variable stands for, and with which sign.
    meanings: FxHashMap<usize, (Meaning, bool)>,
    /// The new terms that give or take a datatype or a bit-vector, for those theories to register.
    pub(crate) unregistered: Vec<Term>,
}

/// How a formula is added.
#[derive(Clone, Copy)]
struct Standing {
    /// It holds if this does.
    selector: Lit,
    relevance: Relevance,
    lifetime: Lifetime,
}

impl Encoding {
    pub(crate) fn new() -> Encoding {
        Encoding {
            search: Search::new(),
            lits: [(Term::TRUE, Lit::TRUE), (Term::FALSE, Lit::FALSE)]
                .into_iter()
                .collect(),
            nodes: TermMap::default(),
            node_terms: vec![Term::TRUE, Term::FALSE],
            numbers: TermMap::default(),
            equalities: FxHashMap::default(),
            unshared: TermMap::default(),
            to_share: Vec::new(),
            constants: Vec::new(),
            nonlinear: Vec::new(),
            choices: TermMap::default(),
            nesting: TermMap::default(),
            lifted: TermMap::default(),
            undefined: Vec::new(),
            stand_ins: TermMap::default(),
            operators: FxHashMap::default(),
            roots: Roots::default(),
            tags: Tags::default(),
            meanings: FxHashMap::default(),
            unregistered: Vec::new(),
        }
    }

    /// The root of the class of `node`.
    pub(crate) fn root(&self, node: Node) -> Node {
        self.search.propagators.egraph.root(node)
    }

    /// The numbers of each `distinct` of integers that the simplex knows.
    pub(crate) fn all_different(&self, terms: &Terms) -> Vec<AllDifferent> {
        let group = |&(distinct, apart): &(Term, Term)| {
            let members = terms
                .args(distinct)
                .iter()
                .filter_map(|part| self.numbers.get(part));
            Some(AllDifferent {
                condition: *self.lits.get(&apart)?,
                members: members.cloned().collect(),
            })
        };
        self.tags.of_integers.iter().filter_map(group).collect()
    }

    /// Adds `selector => formula`.
    pub(crate) fn assert(
        &mut self,
        terms: &mut Terms,
        selector: Term,
        formula: Term,
        limits: &Limits,
    ) -> Result<(), Reason> {
        let standing = Standing {
            selector: self.lit(terms, selector, limits)?,
            relevance: Relevance::Always,
            lifetime: Lifetime::Permanent,
        };
        self.add_formula(terms, formula, standing, limits)
    }

    pub(crate) fn add_lemma(
        &mut self,
        terms: &mut Terms,
        lemma: &Lemma,
        limits: &Limits,
    ) -> Result<(), Reason> {
        let standing = Standing {
            selector: Lit::TRUE,
            relevance: lemma.relevance,
            lifetime: if lemma.is_forgettable {
                Lifetime::Forgettable
            } else {
                Lifetime::Permanent
            },
        };
        match lemma.clause[..] {
            [formula] if !self.search.is_recording() => {
                self.add_formula(terms, formula, standing, limits)
            }
            _ => self.add_clause(terms, &lemma.clause, standing, limits),
        }
    }

    /// Adds the lemma for a step that explanations often take.
    pub(crate) fn add_shortcut(
        &mut self,
        terms: &mut Terms,
        step: Shortcut,
        limits: &Limits,
    ) -> Result<(), Reason> {
        let [a, b] = [step.a, step.b].map(|node| self.node_terms[node as usize]);
        let premises: Vec<(Term, Term)> = match step.via.map(|node| self.node_terms[node as usize])
        {
            Some(via) => vec![(a, via), (via, b)],
            None => std::iter::zip(terms.args(a), terms.args(b))
                .map(|(&x, &y)| (x, y))
                .collect(),
        };
        let mut clause = vec![terms.eq(a, b)];
        clause.extend(premises.into_iter().map(|(x, y)| terms.ne(x, y)));
        let lemma = Lemma::new(Rule::Congruence, &[a, b], &clause);
        self.add_lemma(terms, &lemma.relevant(Relevance::Never), limits)
    }

    /// Gives `term` a literal or a class.
    pub(crate) fn introduce(
        &mut self,
        terms: &mut Terms,
        term: Term,
        relevance: Relevance,
        limits: &Limits,
    ) -> Result<(), Reason> {
        self.lit(terms, term, limits)?;
        if terms.sort(term) != Sort::BOOL {
            self.node(terms, term);
            self.share(terms);
        }
        self.roots.add_term(term, Lit::TRUE, relevance);
        Ok(())
    }

    fn add_formula(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        standing: Standing,
        limits: &Limits,
    ) -> Result<(), Reason> {
        for conjunct in terms.conjuncts(formula) {
            if terms.op(conjunct) == Op::AtLeast {
                for part in terms.args(conjunct).to_vec() {
                    self.lit(terms, part, limits)?;
                    self.roots
                        .add_term(part, standing.selector, standing.relevance);
                }
                if self.weigh(terms, conjunct, standing.selector, true) {
                    continue;
                }
            }
            let negated = terms.not(conjunct);
            let mut disjuncts = terms.conjuncts(negated);
            for disjunct in &mut disjuncts {
                *disjunct = terms.not(*disjunct);
                if terms.op(*disjunct) == Op::Distinct {
                    *disjunct = self.tags.apart(terms, *disjunct);
                }
            }
            self.add_clause(terms, &disjuncts, standing, limits)?;
            for (a, b) in shared_equalities(terms, &disjuncts) {
                let equal = self.equality(terms, a, b);
                self.search.add_clause(&[!standing.selector, equal]);
            }
        }
        Ok(())
    }

    fn add_clause(
        &mut self,
        terms: &mut Terms,
        disjuncts: &[Term],
        standing: Standing,
        limits: &Limits,
    ) -> Result<(), Reason> {
        let mut clause = vec![!standing.selector];
        for &disjunct in disjuncts {
            clause.push(self.lit(terms, disjunct, limits)?);
        }
        self.search
            .clauses
            .add(&mut self.search.trail, &clause, standing.lifetime);
        self.roots
            .add_clause(disjuncts, standing.selector, standing.relevance);
        Ok(())
    }

    /// The literal of `root`, with everything under it defined.
    pub(crate) fn lit(
        &mut self,
        terms: &mut Terms,
        root: Term,
        limits: &Limits,
    ) -> Result<Lit, Reason> {
        let mut stack: smallvec::SmallVec<[Term; 32]> = smallvec::smallvec![root];
        while let Some(&term) = stack.last() {
            if !self.lits.contains_key(&term) {
                let (waiting, stand_in) = (stack.len(), self.stand_in(terms, term)?);
                let parts = if stand_in.is_some() {
                    stand_in.as_slice()
                } else {
                    terms.args(term)
                };
                stack.extend(
                    parts
                        .iter()
                        .rev()
                        .copied()
                        .filter(|part| !self.lits.contains_key(part)),
                );
                if stack.len() > waiting {
                    continue;
                }
                let lit = match stand_in {
                    Some(other) => {
                        self.stand_ins.insert(term, other);
                        self.lits[&other]
                    }
                    None => self.define(terms, term),
                };
                self.lits.insert(term, lit);
                if self.lits.len().is_multiple_of(256) {
                    limits.poll()?;
                }
            }
            stack.pop();
        }
        self.share(terms);
        // They are taken out first, so that encoding one does not recurse into the rest.
        for clause in std::mem::take(&mut self.tags.clauses).into_iter().rev() {
            let lits = clause.map(|part| self.lit(terms, part, limits));
            self.search
                .add_clause(&lits.into_iter().collect::<Result<Vec<_>, _>>()?);
        }
        self.add_conditions(terms, limits)?;
        Ok(self.lits[&root])
    }

    /// Adds the clauses for each `distinct` that can be false. What the limits stop is left for the next call.
    fn add_conditions(&mut self, terms: &mut Terms, limits: &Limits) -> Result<(), Reason> {
        let mut waiting = std::mem::take(&mut self.tags.conditions);
        while let Some(condition) = waiting.last() {
            let standing = Standing {
                selector: Lit::TRUE,
                relevance: Relevance::With(condition.distinct),
                lifetime: Lifetime::Permanent,
            };
            if let Err(reason) = self.add_clause(terms, &condition.clause, standing, limits) {
                self.tags.conditions.append(&mut waiting);
                return Err(reason);
            }
            waiting.pop();
        }
        Ok(())
    }

    /// A simpler formula to encode in place of `term`.
    fn stand_in(&mut self, terms: &mut Terms, term: Term) -> Result<Option<Term>, Unsupported> {
        let refuse = |construct| Err(Unsupported::new(term, construct));
        if terms.has(term, Feature::Collection) {
            return refuse(Construct::Collection);
        } else if is_foreign(terms, term) {
            return refuse(Construct::Foreign);
        }
        Ok(match terms.op(term) {
            Op::Variable(_) => return refuse(Construct::FreeVariable),
            Op::Apply(symbol) if matches!(terms.signature(symbol).role, Role::Operator(_)) => {
                return refuse(Construct::Operator);
            }
            Op::Apply(_) if terms.recursion_of(term).is_some() => return refuse(Construct::Sum),
            Op::Distinct if self.search.is_recording() => {
                Some(terms.pairwise_distinct(&Vec::from(terms.args(term))))
            }
            Op::Distinct => Some(self.tags.stand_in(terms, term)),
            Op::AtLeast if small_weights(terms, term).is_none() => {
                Some(terms.at_least_as_sum(term))
            }
            Op::Eq | Op::Le if !self.search.is_recording() => self.lift_choice(terms, term),
            _ => None,
        })
    }

    /// Moves a comparison into the branches of an `ite`, where it is Boolean. That is done if all are literals, and
    /// once for each `ite` of a long row, which the simplex would otherwise go through again at each conflict.
    fn lift_choice(&mut self, terms: &mut Terms, comparison: Term) -> Option<Term> {
        let &[a, b] = terms.args(comparison) else {
            return None;
        };
        let nesting = |side: Term| self.nesting.get(&side).copied().unwrap_or(0);
        let (choice, other) = if terms.literal_value(a).is_some() || nesting(b) > nesting(a) {
            (b, a)
        } else {
            (a, b)
        };
        if terms.op(choice) != Op::Ite {
            return None;
        }
        let has_literals =
            terms.literal_value(other).is_some() && self.choices.contains_key(&choice);
        let is_deep = nesting(choice) > DEEPEST_CHOICE && nesting(other) == 0;
        if !(has_literals
            || is_deep && *self.lifted.entry(choice).or_insert(comparison) == comparison)
        {
            return None;
        }
        let &[condition, then, otherwise] = terms.args(choice) else {
            return None;
        };
        let [then, otherwise] = [then, otherwise].map(|branch| {
            terms.rebuild(
                comparison,
                &if choice == a {
                    [branch, b]
                } else {
                    [a, branch]
                },
            )
        });
        Some(terms.ite(condition, then, otherwise))
    }

    /// Defines `term`, whose arguments are defined.
    fn define(&mut self, terms: &mut Terms, term: Term) -> Lit {
        if terms.has(term, Feature::Datatype) || terms.has(term, Feature::Bits) {
            self.unregistered.push(term);
        }
        if terms.sort(term) != Sort::BOOL {
            self.define_value(terms, term);
            return Lit::TRUE;
        }
        let parts: smallvec::SmallVec<[Lit; 8]> = terms
            .args(term)
            .iter()
            .map(|part| self.lits[part])
            .collect();
        let lit = match (terms.op(term), terms.args(term)) {
            (Op::Not, _) => return !parts[0],
            (Op::And, _) => self.conjunction(parts.into_iter()),
            (Op::Or, _) => !self.conjunction(parts.into_iter().map(|lit| !lit)),
            (Op::Ite, _) => self.choice(parts[0], parts[1], parts[2]),
            (Op::Eq, &[a, _]) if terms.sort(a) == Sort::BOOL => {
                self.choice(parts[0], parts[1], !parts[1])
            }
            (Op::Eq, &[a, b]) => {
                self.tags.note_equality(terms, a, b);
                return self.equality(terms, a, b);
            }
            (Op::Le, &[a, b]) => self.comparison(terms, a, b),
            (Op::AtLeast, _) => {
                let holds = self.search.add_variable();
                self.weigh(terms, term, holds, true);
                self.weigh(terms, term, !holds, false);
                holds
            }
            (_, []) => {
                self.constants.push(term);
                self.search.add_variable()
            }
            _ => {
                let (node, holds) = (self.call(terms, term), self.search.add_variable());
                self.search.attach_equality(node, egraph::TRUE, holds);
                holds
            }
        };
        self.named(lit, Meaning::Formula(term))
    }

    fn conjunction(&mut self, parts: impl Iterator<Item = Lit>) -> Lit {
        let is_recording = self.search.is_recording();
        let mut clause: Vec<Lit> = parts
            .filter(|&lit| is_recording || self.search.trail.root_value(lit) != Some(true))
            .map(|lit| !lit)
            .collect();
        match clause[..] {
            _ if is_recording => {}
            [] => return Lit::TRUE,
            [only] => return !only,
            _ if clause
                .iter()
                .any(|&lit| self.search.trail.root_value(lit) == Some(true)) =>
            {
                return Lit::FALSE;
            }
            _ => {}
        }
        let all = self.search.add_variable();
        clause
            .iter()
            .for_each(|&negated| self.search.add_clause(&[!all, !negated]));
        clause.push(all);
        self.search.add_clause(&clause);
        all
    }

    fn choice(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        match self.search.trail.root_value(condition) {
            _ if self.search.is_recording() => {}
            Some(truth) => return if truth { then } else { otherwise },
            None if then == otherwise => return then,
            None => {}
        }
        let result = self.search.add_variable();
        for sign in [true, false] {
            let [then, otherwise, result] = [then, otherwise, result].map(|lit| lit.signed(sign));
            self.search.add_clause(&[!condition, !then, result]);
            self.search.add_clause(&[condition, !otherwise, result]);
            self.search.add_clause(&[!then, !otherwise, result]);
        }
        result
    }

    /// Adds that `condition` implies a pseudo-Boolean constraint, or its negation. Says whether the weights fit.
    fn weigh(&mut self, terms: &Terms, constraint: Term, condition: Lit, sign: bool) -> bool {
        let Some(weights) = small_weights(terms, constraint) else {
            return false;
        };
        // The slack of a new constraint is only known at level 0.
        self.search.reset();
        let formulas = terms.args(constraint)[2..].iter().step_by(2);
        let lits = weights[1..]
            .iter()
            .zip(formulas)
            .map(|(&weight, formula)| (if sign { weight } else { -weight }, self.lits[formula]));
        self.search.propagators.weights.add(
            condition,
            lits.collect(),
            if sign { weights[0] } else { 1 - weights[0] },
            &self.search.trail,
        );
        true
    }
}

/// Whether only a back end knows what `term` means. Strings and their like are otherwise values as any other.
fn is_foreign(terms: &Terms, term: Term) -> bool {
    terms.has(term, Feature::Foreign)
        && (matches!(terms.role(term), Some(Role::Foreign))
            || matches!(terms.kind(terms.sort(term)), SortKind::Opaque { .. }))
}

/// The bound and then the weights of a pseudo-Boolean constraint, if they are small enough to add up in a word.
fn small_weights(terms: &Terms, constraint: Term) -> Option<Vec<i64>> {
    let args = terms.args(constraint);
    let numbers = args[..1]
        .iter()
        .chain(args[1..].iter().step_by(2))
        .map(|&part| Int::from(terms.as_int(part)?).to_i64());
    numbers.collect::<Option<Vec<i64>>>().filter(|numbers| {
        numbers
            .iter()
            .map(|number| i128::from(number.abs()))
            .sum::<i128>()
            < 1 << 59
    })
}
