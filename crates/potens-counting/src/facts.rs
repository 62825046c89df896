//! The cuts that an `unsat` rests on, in the caller's own terms.

use potens_core::{
    BigInt, Limits, Op, Outcome, Solver, Sort, Step, Term, TermMap, TermSet, Terms, tuning,
};

use crate::lowering::Lowering;
use crate::rounds::Shown;

/// Gives a source term for lowered ones.
struct Raiser<'a> {
    lowering: &'a Lowering,
    /// The oldest source term of each lowered term.
    sources: TermMap<Term>,
}

impl Raiser<'_> {
    fn raise(&mut self, terms: &mut Terms, lowered: Term) -> Term {
        let lowering = self.lowering;
        for table in &lowering.tables {
            for count in table
                .counts
                .iter()
                .filter(|count| !self.sources.contains_key(&count.whole))
                .collect::<Vec<_>>()
            {
                self.sources.insert(count.whole, count.whole);
                let body = terms.map(count.body, &mut self.sources, |_, _| Step::Descend);
                let set = match (terms.op(body), terms.args(body)) {
                    (Op::Select, &[set, index])
                        if index == table.row && terms.is_set(terms.sort(set)) =>
                    {
                        set
                    }
                    _ => terms.comprehension(table.row, body),
                };
                self.sources.insert(count.whole, terms.card(set));
            }
        }
        terms.map(lowered, &mut self.sources, |_, _| Step::Descend)
    }

    fn cut(&mut self, terms: &mut Terms, cut: &Shown) -> Term {
        let mut sides = [Vec::new(), Vec::new()];
        let mut starts = BigInt::ZERO;
        let mut first = terms.int(0);
        for (weight, &count) in cut
            .goal
            .weights
            .iter()
            .zip(&cut.counts)
            .filter(|entry| *entry.0 != BigInt::ZERO)
        {
            let mut size = self.raise(terms, self.lowering.tables[cut.table].counts[count].whole);
            let table = &self.lowering.tables[cut.table];
            if let Some(start) = table.window_start.filter(|_| table.has_tails()) {
                // Infinitely many indices are below a bound. What is counted is its distance from some low start.
                let bound = table
                    .bounds
                    .iter()
                    .find(|bound| bound.cell == table.counts[count].body)
                    .map(|bound| bound.limit);
                if let Some(end) =
                    bound.or((table.total() == Some(count)).then(|| terms.fresh("end", Sort::INT)))
                {
                    size = self.raise(terms, end);
                    (starts, first) = (starts - weight, start);
                }
            }
            if let (Op::Card, &[set], [_, ..]) = (terms.op(size), terms.args(size), &cut.except[..])
            {
                let named = cut
                    .except
                    .iter()
                    .fold(terms.empty(terms.sort(set)), |named, index| {
                        terms.store(named, index.source, Term::TRUE)
                    });
                let others = terms.minus(set, named);
                size = terms.card(others);
            }
            sides[usize::from(*weight < BigInt::ZERO)]
                .push(terms.scale(weight.magnitude().clone(), size));
        }
        sides[usize::from(starts < BigInt::ZERO)]
            .push(terms.scale(starts.magnitude().clone(), first));
        let left = terms.add(&sides[0]);
        let right = terms.add(&sides[1]);
        let premise = self.raise(terms, cut.premise);
        let conclusion = match &cut.goal.modulus {
            None => terms.le(left, right),
            Some(modulus) => {
                let modulus = terms.int(modulus.clone());
                terms.divides(modulus, left)
            }
        };
        terms.implies(premise, conclusion)
    }
}

/// A set of cuts that `solver` needs to refute `assumptions`, and the sizes that were peeled, as source formulas.
pub(crate) fn facts(
    solver: &mut impl Solver,
    terms: &mut Terms,
    lowering: &Lowering,
    shown: &[Shown],
    assumptions: &[Term],
    limits: &Limits,
) -> Vec<Term> {
    let (mut needed, brief): (Vec<&Shown>, _) = (
        shown.iter().collect(),
        limits.clone().with_effort(tuning::EFFORT_FOR_FACTS.get()),
    );
    for tried in shown {
        let others: Vec<&Shown> = needed
            .iter()
            .copied()
            .filter(|cut| cut.selector != tried.selector)
            .collect();
        let assumed: Vec<Term> = assumptions
            .iter()
            .copied()
            .chain(others.iter().map(|cut| cut.selector))
            .collect();
        if others.len() < needed.len()
            && let Outcome::Unsat(core) = solver.check(terms, &assumed, &brief)
        {
            needed = others
                .into_iter()
                .filter(|cut| core.contains(&cut.selector))
                .collect();
        }
    }
    let peeled: TermSet = lowering.writes.peeled.iter().map(|pair| pair.0).collect();
    let mut pairs: Vec<(Term, Term)> = lowering
        .lowered
        .iter()
        .map(|(&source, &lowered)| (lowered, source))
        .collect();
    pairs.retain(|&(lowered, source)| {
        terms.literal_value(lowered).is_none()
            && terms.sort(lowered) == terms.sort(source)
            && !peeled.contains(&source)
    });
    pairs.sort_unstable_by(|a, b| b.cmp(a));
    let mut raiser = Raiser {
        lowering,
        sources: pairs.into_iter().collect(),
    };
    let mut facts: Vec<Term> = needed
        .into_iter()
        .map(|cut| raiser.cut(terms, cut))
        .collect();
    for &(size, lowered) in &lowering.writes.peeled {
        let parts = raiser.raise(terms, lowered);
        facts.push(terms.eq(size, parts));
    }
    facts.retain(|&fact| fact != Term::TRUE);
    facts
}
