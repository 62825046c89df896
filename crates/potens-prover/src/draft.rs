//! The steps so far. Most are never used, and a step may come before its premises.

use potens_core::{Op, Sort, Term, TermMap, TermSet, Terms};
use potens_proof::internal::{Context, Names, Rule, Step};
use rustc_hash::FxHashMap;

/// The place of a step in the draft.
pub(crate) type Id = usize;

pub(crate) struct Draft<'a> {
    pub(crate) terms: &'a mut Terms,
    pub(crate) context: Context,
    pub(crate) names: Names,
    pub(crate) steps: Vec<Step>,
    /// The step for each use of a rule without premises. `None` if the rule does not apply.
    axioms: FxHashMap<(Rule, Vec<Vec<Term>>), Option<Id>>,
    /// The step for each simple clause that has taken some reasoning to find.
    pub(crate) leaves: FxHashMap<Vec<Term>, Id>,
    witnesses: TermMap<Term>,
}

/// `literals` in order, each once, and without `false`.
pub(crate) fn normal(literals: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut clause: Vec<Term> = literals
        .into_iter()
        .filter(|&own| own != Term::FALSE)
        .collect();
    clause.sort_unstable();
    clause.dedup();
    clause
}

impl<'a> Draft<'a> {
    pub(crate) fn new(terms: &'a mut Terms, formulas: &[Term]) -> Draft<'a> {
        Draft {
            context: Context::new(terms, formulas),
            names: Names::new(terms, formulas),
            terms,
            steps: Vec::new(),
            axioms: FxHashMap::default(),
            leaves: FxHashMap::default(),
            witnesses: TermMap::default(),
        }
    }

    pub(crate) fn clause(&self, id: Id) -> &[Term] {
        &self.steps[id].clause
    }

    pub(crate) fn add(
        &mut self,
        rule: Rule,
        clause: Vec<Term>,
        premises: Vec<Id>,
        args: Vec<Vec<Term>>,
    ) -> Id {
        self.steps.push(Step {
            rule,
            clause,
            premises,
            args,
        });
        self.steps.len() - 1
    }

    /// A step that is taken on trust, unless it is [filled](Draft::fill).
    pub(crate) fn hole(&mut self, name: &str, clause: Vec<Term>, premises: Vec<Id>) -> Id {
        self.add(Rule::Hole(name.into()), clause, premises, Vec::new())
    }

    /// Justifies a hole by `proof`, whose literals are among its own.
    pub(crate) fn fill(&mut self, hole: Id, proof: Id) {
        (self.steps[hole].rule, self.steps[hole].premises) = (Rule::Resolution, vec![proof]);
    }

    pub(crate) fn resolution(
        &mut self,
        clause: impl IntoIterator<Item = Term>,
        premises: Vec<Id>,
    ) -> Id {
        self.add(Rule::Resolution, normal(clause), premises, Vec::new())
    }

    /// The step that `rule` gives for `args`, if it applies.
    pub(crate) fn axiom(&mut self, rule: Rule, args: &[&[Term]]) -> Option<Id> {
        let key = (
            rule,
            args.iter().map(|group| group.to_vec()).collect::<Vec<_>>(),
        );
        if let Some(&known) = self.axioms.get(&key) {
            return known;
        }
        let clause = key.0.axiom(self.terms, &mut self.context, &key.1).ok();
        let id = clause.map(|clause| self.add(key.0.clone(), clause, Vec::new(), key.1.clone()));
        self.axioms.insert(key, id);
        id
    }

    /// The one witness for `quantifier`. If that has turned out to be no quantifier, any value of `sort` will do.
    pub(crate) fn witness(&mut self, quantifier: Term, sort: Sort) -> Term {
        let terms = &mut *self.terms;
        if terms.op(quantifier) != Op::Forall || terms.sort(terms.args(quantifier)[0]) != sort {
            return self.context.parameter(terms, sort);
        }
        let new = || self.context.witness(terms, quantifier);
        *self.witnesses.entry(quantifier).or_insert_with(new)
    }

    /// The step that says that `quantifier` holds, or fails at its witness.
    pub(crate) fn skolem(&mut self, quantifier: Term) -> Option<Id> {
        let variable = *self.terms.args(quantifier).first()?;
        let witness = self.witness(quantifier, self.terms.sort(variable));
        self.axiom(Rule::Skolem, &[&[witness]])
    }

    /// `lemma` with `values` for `parameters`.
    pub(crate) fn specialise(
        &mut self,
        lemma: Id,
        parameters: &[Term],
        values: &[Term],
    ) -> Option<Id> {
        let premise = self.clause(lemma).to_vec();
        let used = TermSet::from_iter(self.terms.subterms(&premise));
        let pairs = std::iter::zip(parameters, values).filter(|own| used.contains(own.0));
        let (parameters, values) = pairs.map(|(&parameter, &value)| (parameter, value)).unzip();
        let id = self.add(
            Rule::Substitution,
            Vec::new(),
            vec![lemma],
            vec![parameters, values],
        );
        let clause = self.steps[id].conclusion(self.terms, &mut self.context, &[&premise]);
        self.steps[id].clause = clause.ok()?;
        Some(id)
    }

    /// The steps that `last` rests on, each after its premises.
    pub(crate) fn needed(&self, last: Id) -> Vec<Id> {
        let (mut order, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        let mut open = vec![(last, false)];
        while let Some((id, has_premises)) = open.pop() {
            if has_premises {
                order.push(id);
            } else if seen.insert(id) {
                open.push((id, true));
                open.extend(
                    self.steps[id]
                        .premises
                        .iter()
                        .rev()
                        .map(|&premise| (premise, false)),
                );
            }
        }
        order
    }

    /// The closed terms directly under the binders in `root`, and the terms that have a variable in them.
    pub(crate) fn open_parts(&self, root: Term) -> Vec<Term> {
        let mut parts = Vec::new();
        self.terms
            .walk(self.terms.args(root), &mut TermSet::default(), |term| {
                parts.push(term);
                !self.terms.is_closed(term)
            });
        parts
    }
}
