//! The sums and counts of a goal, each as what one index adds to it.
//!
//! A sum over a collection that is built from another by a write differs from the sum over that one at a single index.
//! Such steps are lemmas from the start, so that only the sums over declared collections are left to cuts.

use std::collections::BTreeMap;
use std::convert::Infallible;

use potens_core::outline::Hint;
use potens_core::{
    Evaluator, Feature, FiniteSorts, Justification, Limits, Model, Op, Rewrite, Sort, Step, Term,
    TermMap, TermSet, Terms,
};
use potens_counting::totals::{Total, writes};
use rustc_hash::FxHashMap;

use crate::equations::Equations;
use crate::fragment::is_single_index;

/// How many sums the equations that may or may not hold can add.
const MOST_CONDITIONAL: usize = 2000;

/// A sum over at most this many known indices is written out.
const MOST_WRITTEN_OUT: usize = 16;

/// Whether the cell of `total` is outside the single-index fragment, as `a[index + 1]` is.
pub(super) fn is_hard(terms: &mut Terms, index: Term, total: Total) -> bool {
    let cells = terms.lambda(index, total.cell);
    !is_single_index(terms, cells)
}

/// The totals over one sort.
#[derive(Clone)]
pub(super) struct Block {
    pub(super) index: Term,
    /// Those that no lemma gives in terms of others.
    pub(super) totals: Vec<Total>,
    /// The indices that the formulas and the lemmas name.
    pub(super) named: Vec<Term>,
}

impl Block {
    pub(super) fn sums(&self) -> impl Iterator<Item = Total> {
        self.totals.iter().copied().filter(|total| !total.is_count)
    }
}

#[derive(Clone, Default)]
pub(super) struct Ledger {
    pub(super) blocks: BTreeMap<Sort, Block>,
    pub(super) lemmas: Vec<Term>,
    /// The lemmas on what one write changes.
    pub(super) writes: Vec<Justification>,
    /// The sum that each constant stands for.
    meanings: TermMap<Term>,
    /// The constant for each cell, over each sort. A closed cell does not show the sort.
    constants: FxHashMap<(Sort, Term), Term>,
    /// The sums that have not been looked into, each with its sort.
    waiting: Vec<(Sort, Total)>,
    pub(super) equations: Equations,
    finite_sorts: FiniteSorts,
    /// For an outline: what sums are and how they differ, and the lemmas that say nothing else.
    reasons: Vec<Hint>,
    comparisons: TermSet,
    conditional: usize,
    simplified: TermMap<Term>,
    /// Each formula and term so far, with constants for its closed sums.
    rewritten: TermMap<Term>,
    /// For working out known sums.
    limits: Limits,
}

impl Rewrite for Ledger {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        Ok(if terms.has(term, Feature::Sum) {
            Step::Descend
        } else {
            Step::Done(term)
        })
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let sum = terms.rebuild(term, parts);
        if terms.op(sum) != Op::Sum || !terms.is_closed(sum) {
            return Ok(sum);
        } else if let Some(value) = terms.known_value(sum, &self.limits) {
            self.reasons.push(Hint::Known(term));
            return Ok(value);
        }
        if let Some(members) = few_members(terms, terms.args(sum)[0], &self.limits) {
            let mut parts = vec![terms.zero(terms.sort(sum))];
            let outline = Hint::balance(terms, term, parts[0], &members).into();
            parts.extend(members.into_iter().map(|member| terms.summand(sum, member)));
            let written_out = terms.add(&parts);
            self.reasons.push(Hint::Lemma {
                name: "sums",
                clause: vec![terms.eq(term, written_out)],
                outline,
            });
            return Ok(written_out);
        }
        let constant = terms.fresh("sum", terms.sort(sum));
        let sort = terms.shape(terms.args(sum)[0]).0;
        let index = self.block(terms, sort).index;
        let cell = terms.summand(sum, index);
        let is_finite = self.finiteness(terms, index, cell);
        self.meanings.insert(constant, term);
        self.waiting.push((
            sort,
            Total {
                term: constant,
                cell,
                is_finite,
                is_count: false,
            },
        ));
        Ok(constant)
    }
}

/// Different terms, among which are all the members of `set` in every model, if a few are.
fn few_members(terms: &mut Terms, set: Term, limits: &Limits) -> Option<Vec<Term>> {
    let model = Model::default();
    let sort = terms.shape(set).0;
    if !terms.has_declared_part(sort)
        && let Some(values) = model.all_values(terms, sort, MOST_WRITTEN_OUT)
    {
        return values
            .iter()
            .map(|value| model.term_of(terms, sort, value))
            .collect();
    }
    let mut listed = terms.known_value(set, limits)?;
    let mut members = Vec::new();
    while terms.op(listed) == Op::Store {
        members.push(terms.args(listed)[1]);
        listed = terms.args(listed)[0];
    }
    let is_all = terms.op(listed) == Op::Constant && terms.args(listed) == [Term::FALSE];
    (is_all && members.len() <= MOST_WRITTEN_OUT).then_some(members)
}

impl Ledger {
    /// That `cell` is 0 at all but finitely many values of `index`.
    fn finiteness(&self, terms: &mut Terms, index: Term, cell: Term) -> Term {
        if self.finite_sorts.has_support(terms, index, cell) {
            return Term::TRUE;
        }
        let zero = terms.zero(terms.sort(cell));
        let adds = terms.ne(cell, zero);
        let support = terms.comprehension(index, adds);
        terms.is_finite(support)
    }

    /// `formulas` with a constant for each closed sum. [`Ledger::settle`] has to follow.
    pub(super) fn name_sums(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        limits: &Limits,
    ) -> Vec<Term> {
        self.limits = limits.clone();
        self.finite_sorts.extend(terms, formulas);
        let mut results = std::mem::take(&mut self.rewritten);
        let name = |&formula: &Term| match terms.has(formula, Feature::Sum) {
            true => terms
                .rewrite(formula, &mut results, self)
                .unwrap_or_else(|never| match never {}),
            false => formula,
        };
        let plain = formulas.iter().map(name).collect();
        self.rewritten = results;
        plain
    }

    /// Whether there are sums that have not been looked into.
    pub(super) fn has_news(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Takes in the equations of `assertions` and `assumptions`, and gives the new sums their lemmas.
    pub(super) fn settle(&mut self, terms: &mut Terms, assertions: &[Term], assumptions: &[Term]) {
        self.equations.extend(terms, assertions, assumptions);
        self.simplified.clear();
        for (sort, total) in std::mem::take(&mut self.waiting) {
            self.admit(terms, sort, total);
        }
        while let Some((sort, total)) = self.waiting.pop() {
            self.look_into(terms, sort, total);
        }
    }

    fn block(&mut self, terms: &mut Terms, sort: Sort) -> &mut Block {
        let new = || Block {
            index: terms.variable(sort),
            totals: Vec::new(),
            named: Vec::new(),
        };
        self.blocks.entry(sort).or_insert_with(new)
    }

    /// `term` with each read at a variable moved into what it reads, but for writes and choices.
    fn simplify(&mut self, terms: &mut Terms, term: Term) -> Term {
        let definitions = &self.equations.asserted;
        terms.map(term, &mut self.simplified, |terms, part| {
            match (terms.op(part), terms.args(part)) {
                _ if terms.is_closed(part) => Step::Done(part),
                (Op::Select, &[collection, index]) if terms.is_closed(collection) => {
                    match definitions.get(&collection) {
                        Some(&value) => Step::Become(terms.select(value, index)),
                        None if matches!(terms.op(collection), Op::Store | Op::Ite) => {
                            Step::Descend
                        }
                        None => terms
                            .push_read(collection, index)
                            .map_or(Step::Descend, Step::Become),
                    }
                }
                _ => Step::Descend,
            }
        })
    }

    /// The sums that `model` has a wrong number for, each with its sort. No number is wrong for one that is undefined.
    pub(super) fn wrong_sums(
        &self,
        terms: &mut Terms,
        model: &Model,
        limits: &Limits,
    ) -> Vec<(Sort, Total)> {
        let mut sums = Vec::new();
        for (&sort, block) in &self.blocks {
            for total in block.sums() {
                let (condition, weight) = total.parts(terms);
                let set = terms.comprehension(block.index, condition);
                let weights = terms.lambda(block.index, weight);
                let sum = terms.sum(set, weights);
                let equation = terms.eq(total.term, sum);
                sums.push((sort, total, terms.implies(total.is_finite, equation)));
            }
        }
        let mut evaluator = Evaluator::new(terms, model).within(limits);
        sums.retain(|&(.., equation)| evaluator.holds(equation) != Ok(true));
        sums.into_iter()
            .map(|(sort, total, _)| (sort, total))
            .collect()
    }

    /// `term` with sums in place of their constants.
    pub(super) fn restored(&self, terms: &mut Terms, term: Term) -> Term {
        terms.map(term, &mut TermMap::default(), |_, part| {
            self.meanings
                .get(&part)
                .map_or(Step::Descend, |&sum| Step::Become(sum))
        })
    }

    /// Takes in a sum of the goal.
    fn admit(&mut self, terms: &mut Terms, sort: Sort, total: Total) {
        let cell = self.simplify(terms, total.cell);
        let zero = terms.zero(terms.sort(cell));
        match self.constants.get(&(sort, cell)) {
            Some(&same) => {
                self.note_change(Term::TRUE, [total.term, same], None, zero);
                let equation = terms.eq(total.term, same);
                self.compare(terms.implies(total.is_finite, equation));
            }
            None => {
                self.constants.insert((sort, cell), total.term);
                self.waiting.push((sort, Total { cell, ..total }));
            }
        }
    }

    /// The sum of `cell`, with a finite support if `is_finite`. If that is `None`, its shape has to say so.
    fn total(
        &mut self,
        terms: &mut Terms,
        sort: Sort,
        cell: Term,
        is_finite: Option<Term>,
    ) -> Term {
        let index = self.blocks[&sort].index;
        let cell = self.simplify(terms, cell);
        if cell == terms.zero(terms.sort(cell)) {
            return cell;
        } else if let Some(&constant) = self.constants.get(&(sort, cell)) {
            return constant;
        }
        let term = terms.fresh("sum", terms.sort(cell));
        let set = terms.set_sort(sort);
        let everything = terms.constant(set, Term::TRUE);
        let weights = terms.lambda(index, cell);
        self.meanings.insert(term, terms.sum(everything, weights));
        let is_finite = is_finite.unwrap_or_else(|| self.finiteness(terms, index, cell));
        self.admit(
            terms,
            sort,
            Total {
                term,
                cell,
                is_finite,
                is_count: false,
            },
        );
        term
    }

    /// Gives `total` in terms of simpler sums, or else leaves it to the cuts.
    fn look_into(&mut self, terms: &mut Terms, sort: Sort, total: Total) {
        let index = self.blocks[&sort].index;
        let mut reads = terms.subterms(&[total.cell]);
        let zero = terms.zero(terms.sort(total.term));
        reads.retain(|&read| matches!((terms.op(read), terms.args(read)), (Op::Select, &[array, at]) if at == index && terms.is_closed(array)));
        reads.sort_by_key(|&read| std::cmp::Reverse(terms.args(read)[0]));
        let reading = |terms: &mut Terms, read: Term, other: Term| {
            let other = terms.select(other, index);
            terms.substitute(total.cell, &mut TermMap::from_iter([(read, other)]))
        };
        let built = reads
            .iter()
            .find(|&&read| matches!(terms.op(terms.args(read)[0]), Op::Store | Op::Ite));
        if let Some(&read) = built {
            let collection = terms.args(read)[0];
            let args = terms.args(collection).to_vec();
            if terms.op(collection) == Op::Store {
                let before = reading(terms, read, args[0]);
                return self.across_write(terms, sort, total, before, args[1]);
            }
            let branches = [args[1], args[2]].map(|branch| {
                let cell = reading(terms, read, branch);
                self.total(terms, sort, cell, None)
            });
            let chosen = terms.ite(args[0], branches[0], branches[1]);
            for (condition, branch) in [args[0], terms.not(args[0])].into_iter().zip(branches) {
                self.note_change(condition, [total.term, branch], None, zero);
            }
            let equation = terms.eq(total.term, chosen);
            return self.compare(terms.implies(total.is_finite, equation));
        }
        self.block(terms, sort).totals.push(total);
        let Some(&read) = reads
            .iter()
            .find(|&&read| self.equations.possible.contains_key(&terms.args(read)[0]))
        else {
            return;
        };
        let collection = terms.args(read)[0];
        for other in self.equations.possible[&collection].clone() {
            self.conditional += 1;
            if self.conditional <= MOST_CONDITIONAL {
                let cell = reading(terms, read, other);
                let same = self.total(terms, sort, cell, None);
                let premise = terms.eq(collection, other);
                let conclusion = terms.eq(total.term, same);
                self.note_change(premise, [total.term, same], None, zero);
                let premise = terms.and(&[premise, total.is_finite]);
                self.compare(terms.implies(premise, conclusion));
            }
        }
    }

    /// Adds the lemma that gives `total` from the sum of `before`, a cell that differs from its own only at `written`.
    fn across_write(
        &mut self,
        terms: &mut Terms,
        sort: Sort,
        total: Total,
        before: Term,
        written: Term,
    ) {
        let index = self.blocks[&sort].index;
        let earlier = self.total(terms, sort, before, Some(total.is_finite));
        let [new, old] =
            [total.cell, before].map(|cell| terms.instantiate(cell, &[(index, written)]));
        let change = writes::difference(terms, new, old);
        self.lemmas.extend(writes::bounds(terms, &[change]));
        let after = terms.add(&[earlier, change]);
        let equation = terms.eq(total.term, after);
        let lemma = terms.implies(total.is_finite, equation);
        let elsewhere = [terms.ne(index, written), terms.ne(total.cell, before)];
        let differs = terms.and(&elsewhere);
        self.writes.push(Justification::new(
            lemma,
            vec![terms.exists(index, differs)],
        ));
        self.note_change(Term::TRUE, [total.term, earlier], Some(written), change);
        self.compare(lemma);
    }

    fn note_change(
        &mut self,
        condition: Term,
        [after, before]: [Term; 2],
        index: Option<Term>,
        amount: Term,
    ) {
        self.reasons.push(Hint::Change {
            condition,
            after,
            before,
            index,
            amount,
        });
    }

    /// Adds `lemma`, which follows from the changes.
    fn compare(&mut self, lemma: Term) {
        self.lemmas.push(lemma);
        self.comparisons.insert(lemma);
    }

    /// What the outline of a refutation has to say of its constants and its lemmas.
    pub(super) fn hints(&self, terms: &mut Terms) -> Vec<Hint> {
        let names = self
            .meanings
            .iter()
            .map(|(&constant, &meaning)| Hint::Name { constant, meaning });
        let mut hints: Vec<Hint> = names.collect();
        for (&name, &value) in &self.equations.asserted {
            let equation = terms.eq(name, value);
            hints.extend(
                terms
                    .as_constant(name)
                    .map(|symbol| Hint::Definition { symbol, equation }),
            );
        }
        hints.extend(self.reasons.iter().cloned());
        for &lemma in self
            .lemmas
            .iter()
            .filter(|lemma| !self.comparisons.contains(lemma))
        {
            hints.push(Hint::Lemma {
                name: "sums",
                clause: vec![lemma],
                outline: Vec::new(),
            });
        }
        hints
    }

    /// Adds the sizes and the indices in `formulas` to the blocks.
    pub(super) fn find_counts_and_indices(&mut self, terms: &mut Terms, formulas: &[Term]) {
        let mut seen: TermSet = self
            .blocks
            .values()
            .flat_map(|block| block.named.iter().copied())
            .collect();
        for term in terms.subterms(formulas) {
            match (terms.op(term), terms.args(term)) {
                (Op::Card, &[set]) if terms.is_closed(set) => self.add_count(terms, set),
                (Op::Select | Op::Store, &[_, index, ..]) | (Op::Apply(_), &[index])
                    if terms.is_closed(index) && seen.insert(index) =>
                {
                    self.blocks
                        .get_mut(&terms.sort(index))
                        .into_iter()
                        .for_each(|block| block.named.push(index));
                }
                _ => {}
            }
        }
    }

    /// Makes the size of `set` a total, if there are sums over its sort.
    pub(super) fn add_count(&mut self, terms: &mut Terms, set: Term) {
        let term = terms.card(set);
        let block = self
            .blocks
            .get_mut(&terms.shape(set).0)
            .filter(|_| terms.op(term) == Op::Card);
        if let Some(block) =
            block.filter(|block| block.totals.iter().all(|total| total.term != term))
        {
            let is_member = terms.cell(set, block.index);
            let is_sure = self.finite_sorts.has_support(terms, block.index, is_member);
            let is_finite = if is_sure {
                Term::TRUE
            } else {
                terms.is_finite(set)
            };
            block.totals.push(Total {
                term,
                cell: terms.indicator(is_member),
                is_finite,
                is_count: true,
            });
        }
    }
}
