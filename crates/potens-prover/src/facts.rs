//! Preparing the formulas as the solver did: taking them apart, and putting in definitions.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::outline::Hint;
use potens_core::{Op, Symbol, Term, TermMap, TermSet};
use potens_proof::internal::{Rule, reading};

use crate::draft::{Draft, Id};
use crate::translation::Translation;

/// A formula that holds if the assumptions do.
#[derive(Clone, Copy)]
pub(crate) struct Fact {
    pub(crate) formula: Term,
    /// Its clause is the formula, and the denials of some assumptions. `None` if the formula is an assumption.
    pub(crate) step: Option<Id>,
}

impl Draft<'_> {
    /// The step `id` without the denials of `facts`, and with what those rest on.
    pub(crate) fn discharge(&mut self, id: Id, facts: &[Fact]) -> Id {
        let mut clause: TermSet = self.clause(id).iter().copied().collect();
        let (mut premises, mut others) = (Vec::new(), Vec::new());
        for fact in facts {
            if let Some(step) = fact.step
                && clause.remove(&self.terms.not(fact.formula))
            {
                others.extend(self.clause(step).iter().filter(|&&own| own != fact.formula));
                premises.push(step);
            }
        }
        if premises.is_empty() {
            return id;
        }
        premises.push(id);
        self.resolution(clause.into_iter().chain(others), premises)
    }

    /// The fact `formula`, which the step `id` gives from `facts`.
    pub(crate) fn infer(&mut self, formula: Term, id: Id, facts: &[Fact]) -> Fact {
        let step = Some(self.discharge(id, facts));
        Fact { formula, step }
    }

    /// The conjuncts of `facts`. Where one denies a quantifier of `denied`, those of its body at the witness.
    fn split(&mut self, mut facts: Vec<Fact>, denied: &TermSet) -> Vec<Fact> {
        let (mut parts, mut seen) = (Vec::new(), TermSet::default());
        facts.reverse();
        while let Some(fact) = facts.pop() {
            let (atom, sign) = self.terms.unsigned(fact.formula);
            match (self.terms.op(atom), sign) {
                _ if fact.formula == Term::TRUE || !seen.insert(fact.formula) => {}
                (Op::And, true) | (Op::Or, false) => {
                    let rule = if sign { Rule::AndPos } else { Rule::OrNeg };
                    for part in self.terms.args(atom).to_vec().into_iter().rev() {
                        let (id, formula) = (
                            self.axiom(rule.clone(), &[&[atom, part]]),
                            self.terms.signed(part, sign),
                        );
                        facts.extend(id.map(|id| self.infer(formula, id, &[fact])));
                    }
                }
                (Op::Forall, false) if denied.contains(&atom) => {
                    let id = self.skolem(atom);
                    facts.extend(id.map(|id| self.infer(self.clause(id)[1], id, &[fact])));
                }
                _ => parts.push(fact),
            }
        }
        parts
    }

    /// The symbols of `definitions` that lie on no cycle, each after those that it uses.
    fn in_order(&self, translation: &Translation) -> Vec<Symbol> {
        let definitions = &translation.definitions;
        let (mut order, mut done, mut entered) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        let mut open: Vec<Symbol> = definitions.keys().rev().copied().collect();
        let mut uses: BTreeMap<Symbol, Vec<Symbol>> = BTreeMap::new();
        while let Some(&symbol) = open.last() {
            let used = uses.entry(symbol).or_insert_with(|| {
                let mut used = self.terms.free_symbols(&[definitions[&symbol].body]);
                used.retain(|own| definitions.contains_key(own));
                used
            });
            if entered.insert(symbol) {
                open.extend(used.iter().filter(|own| !entered.contains(own)));
                continue;
            }
            open.pop();
            if used.iter().all(|own| done.contains(own)) && done.insert(symbol) {
                order.push(symbol);
            }
        }
        order
    }

    /// What a symbol's being declared says of `constant`, which would be lost with its definition put in.
    fn bounds_of(&mut self, constant: Term) -> Vec<Fact> {
        let (sort, mut steps) = (self.terms.sort(constant), Vec::new());
        if self.terms.has_sets(sort) {
            steps.extend(self.axiom(Rule::Proper, &[&[constant]]));
        }
        let universes = self
            .names
            .symbols
            .get("set.universe")
            .cloned()
            .unwrap_or_default();
        for symbol in universes {
            let universe = self.terms.apply(symbol, &[]);
            steps.extend(self.axiom(Rule::Universe, &[&[constant, universe]]));
        }
        let fact = |id: Id| Fact {
            formula: self.clause(id)[0],
            step: Some(id),
        };
        steps.into_iter().map(fact).collect()
    }

    /// Takes the definitions of `outline` out of `facts`. Gives their equations, and a term with each head.
    fn take_definitions(
        &mut self,
        facts: &mut Vec<Fact>,
        outline: &[Hint],
        translation: &mut Translation,
    ) -> (Vec<Fact>, Vec<Term>) {
        let by_formula: TermMap<Fact> = facts.iter().map(|&fact| (fact.formula, fact)).collect();
        let mut equations = BTreeMap::new();
        for hint in outline {
            if let Hint::Definition { symbol, equation } = *hint
                && let Some(&fact) = translation
                    .raise(self, equation)
                    .and_then(|own| by_formula.get(&own))
                && let Some(symbol) = self.raised_symbol(symbol, translation)
                && !equations.contains_key(&symbol)
                && let Some(definition) = reading(self.terms, fact.formula, symbol)
            {
                translation.definitions.insert(symbol, definition);
                equations.insert(symbol, fact);
            }
        }
        let order = self.in_order(translation);
        let kept: BTreeSet<Symbol> = order.iter().copied().collect();
        translation
            .definitions
            .retain(|symbol, _| kept.contains(symbol));
        let equations: Vec<Fact> = order.iter().map(|symbol| equations[symbol]).collect();
        let taken: TermSet = equations.iter().map(|own| own.formula).collect();
        // The body of a recursive function may still have a symbol.
        let has_recursion = facts
            .iter()
            .any(|own| self.terms.has(own.formula, potens_core::Feature::Recursion));
        facts.retain(|fact| has_recursion || !taken.contains(&fact.formula));
        let mut heads = Vec::new();
        for symbol in order {
            let domain = self.terms.signature(symbol).domain.to_vec();
            let args: Vec<Term> = domain
                .into_iter()
                .map(|sort| self.context.parameter(self.terms, sort))
                .collect();
            let head = self.terms.apply(symbol, &args);
            facts.extend(
                args.is_empty()
                    .then(|| self.bounds_of(head))
                    .into_iter()
                    .flatten(),
            );
            heads.push(head);
        }
        (equations, heads)
    }

    /// The proof's symbol for the solver's. A constant may have become a parameter.
    fn raised_symbol(&mut self, symbol: Symbol, translation: &mut Translation) -> Option<Symbol> {
        if !self.terms.signature(symbol).domain.is_empty() {
            return Some(symbol);
        }
        let constant = self.terms.apply(symbol, &[]);
        let raised = translation.raise(self, constant)?;
        self.terms.as_constant(raised)
    }

    /// One fact for all of `facts`.
    pub(crate) fn join(&mut self, facts: &[Fact]) -> Vec<Fact> {
        let formulas: Vec<Term> = facts.iter().map(|own| own.formula).collect();
        let whole = self.terms.and(&formulas);
        match self
            .axiom(Rule::AndNeg, &[&[whole]])
            .filter(|_| facts.len() > 1 && !formulas.contains(&whole))
        {
            Some(id) => vec![self.infer(whole, id, facts)],
            None => facts.to_vec(),
        }
    }

    /// `facts` as the solver of `outline` has had them. `translation` gets its definitions.
    pub(crate) fn prepare(
        &mut self,
        facts: Vec<Fact>,
        outline: &[Hint],
        translation: &mut Translation,
    ) -> Vec<Fact> {
        let mut denied = TermSet::default();
        for hint in outline {
            if let Hint::Denial {
                constant,
                quantifier,
            } = *hint
                && let Some(quantifier) = translation.raise(self, quantifier)
            {
                translation.identify(
                    constant,
                    self.witness(quantifier, self.terms.sort(constant)),
                );
                denied.insert(quantifier);
            }
        }
        let mut facts = self.split(facts, &denied);
        if outline.is_empty() {
            return facts;
        }
        let (equations, heads) = self.take_definitions(&mut facts, outline, translation);
        translation.is_expanding = true;
        let (mut same, mut changed): (Vec<Fact>, Vec<Fact>) = facts
            .into_iter()
            .partition(|own| translation.expand(self.terms, own.formula) == own.formula);
        // One step for all is quicker to check. But an assumption should be in the core only if it is needed.
        let is_unit = |own: &Fact| own.step.is_some_and(|step| self.clause(step).len() == 1);
        let units: Vec<Fact> = changed.extract_if(.., |own| is_unit(own)).collect();
        changed.extend(self.join(&units));
        let formulas: Vec<Term> = equations.iter().map(|own| own.formula).collect();
        for fact in changed {
            let step = self.axiom(Rule::Definitions, &[&heads, &formulas, &[fact.formula]]);
            // Any further literal is a doubt that a set is finite, which no fact here removes.
            match step.filter(|&id| self.clause(id).len() <= equations.len() + 2) {
                Some(id) => same.push(self.infer(
                    self.clause(id)[0],
                    id,
                    &[&equations[..], &[fact]].concat(),
                )),
                None => same.extend(equations.iter().chain([&fact])),
            }
        }
        self.split(same, &TermSet::default())
    }
}
