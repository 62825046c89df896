//! The outline of a refutation: its cuts and its steps across writes, in the caller's own terms.
//!
//! Tails and windows have no part in it. A cut that weighs the window says nothing once that is large enough.

use potens_core::outline::{Cut, Hint};
use potens_core::{BigInt, Op, Rewrite, Role, Step, Term, TermMap, Terms};

use crate::lowering::events::{Asserted, Counted, Peel, Peeled};
use crate::lowering::{Lowering, RowTable};

/// Gives the source of a lowered term. It fails on one that has a handle without a source.
struct Sources<'a> {
    lowering: &'a Lowering,
}

impl Rewrite for Sources<'_> {
    type Error = ();

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, ()> {
        let is_handle = |&part: &Term| {
            self.lowering
                .handles
                .stand_ins
                .source(terms.sort(part))
                .is_some()
        };
        let is_call = matches!(terms.op(term), Op::Apply(_) | Op::Literal(_) | Op::Distinct);
        match is_call && terms.args(term).iter().chain([&term]).any(is_handle) {
            true => Err(()),
            false => Ok(Step::Descend),
        }
    }
}

struct Writer<'a> {
    lowering: &'a Lowering,
    sources: TermMap<Term>,
    counted: TermMap<Counted>,
}

impl Writer<'_> {
    fn source(&mut self, terms: &mut Terms, lowered: Term) -> Option<Term> {
        let lowering = self.lowering;
        terms
            .rewrite(lowered, &mut self.sources, &mut Sources { lowering })
            .ok()
    }

    /// The set of the rows that satisfy `body`.
    fn set(&mut self, terms: &mut Terms, table: usize, body: Term) -> Option<Term> {
        let body = self.source(terms, body)?;
        let row = self.lowering.tables[table].row;
        Some(match (terms.op(body), terms.args(body)) {
            (Op::Select, &[set, index])
                if index == row && terms.is_set(terms.sort(set)) && terms.is_closed(set) =>
            {
                set
            }
            _ => terms.comprehension(row, body),
        })
    }

    fn peel(&mut self, terms: &mut Terms, peel: &Peel) -> Option<Hint> {
        let after = match peel.size {
            Peeled::Source(size) => terms.args(size)[0],
            Peeled::Body(body) => self.set(terms, peel.table, body)?,
        };
        // Changes that cancel as lowered terms do so as source terms too.
        let before = self.set(terms, peel.table, peel.before)?;
        let amount = self.source(terms, peel.change)?;
        (after != before).then(|| Hint::Change {
            condition: Term::TRUE,
            after: terms.card(after),
            before: terms.card(before),
            index: peel.index,
            amount,
        })
    }

    /// The sources of the conjuncts of `premise`. A guard that the solver has stated by itself is left out.
    fn premises(&mut self, terms: &mut Terms, premise: Term) -> Option<Vec<Term>> {
        let specials = &self.lowering.catalogue.specials;
        if terms
            .subterms(&[premise])
            .iter()
            .any(|part| specials.contains_key(part))
        {
            return None;
        }
        let mut sources = Vec::new();
        for conjunct in terms.conjuncts(premise) {
            let source = self.source(terms, conjunct)?;
            sources.extend((!matches!(terms.role(source), Some(Role::Fresh))).then_some(source));
        }
        Some(sources)
    }

    fn cut(&mut self, terms: &mut Terms, asserted: &Asserted) -> Option<Cut> {
        let Asserted {
            goal,
            counts,
            premise,
        } = asserted;
        let weighted = goal
            .weights
            .iter()
            .zip(counts)
            .filter(|entry| *entry.0 != BigInt::ZERO);
        let weighted: Vec<Term> = weighted
            .map(|(weight, &count)| terms.scale(weight.clone(), count))
            .collect();
        let sum = terms.add(&weighted);
        let parts = terms.linear_form(sum).0.into_iter();
        let weighted = parts
            .map(|(weight, count)| (weight.to_integer(), count))
            .collect();
        let modulus = goal.modulus.clone().unwrap_or_default();
        Some(Cut {
            modulus,
            premises: premise.and_then(|premise| self.premises(terms, premise)),
            ..self.weighted_cut(terms, weighted)?
        })
    }

    /// The cut on these integers, each after its weight.
    fn weighted_cut(&mut self, terms: &mut Terms, weighted: Vec<(BigInt, Term)>) -> Option<Cut> {
        let mut cut = Cut::new(Term::FALSE, &[]);
        let mut sizes = Vec::new();
        for (weight, count) in weighted {
            let Counted {
                table,
                body,
                except,
            } = self.counted.get(&count)?.clone();
            let row_table: &RowTable = &self.lowering.tables[table];
            cut.named = std::cmp::max_by_key(cut.named, except, Vec::len);
            match row_table.bounds.iter().find(|bound| bound.cell == body) {
                Some(bound) if row_table.has_tails() => {
                    cut.bounds.push((weight, self.source(terms, bound.limit)?))
                }
                _ if row_table.has_tails() && body == Term::TRUE => return None,
                _ => {
                    let set = self.set(terms, table, body)?;
                    let size = terms.card(set);
                    sizes.push(terms.scale(weight, size));
                }
            }
        }
        cut.total = terms.add(&sizes);
        Some(cut)
    }
}

/// The hints for all that has happened since the last call.
pub(crate) fn hints(terms: &mut Terms, lowering: &mut Lowering) -> Vec<Hint> {
    let Some(events) = lowering.outbox.events.as_mut().map(std::mem::take) else {
        return Vec::new();
    };
    let mut pairs: Vec<(Term, Term)> = lowering
        .lowered
        .iter()
        .map(|(&source, &lowered)| (lowered, source))
        .collect();
    // The oldest source comes last, and stays.
    pairs.sort_unstable_by(|a, b| b.cmp(a));
    let quantifiers = pairs
        .iter()
        .copied()
        .filter(|pair| terms.op(pair.1) == Op::Forall);
    let quantifiers: TermMap<Term> = quantifiers.collect();
    // A term that the inner solver has as it is, is its own source.
    let is_own = |lowered: Term| {
        terms.literal_value(lowered).is_some()
            || matches!(terms.role(lowered), Some(Role::Declared))
    };
    pairs.retain(|&(lowered, source)| {
        !is_own(lowered) && (terms.is_closed(source) || !lowering.lowered.contains_key(&lowered))
    });
    let cells = lowering
        .catalogue
        .cells
        .iter()
        .map(|(&cell, info)| (cell, info.source));
    let mut writer = Writer {
        lowering,
        sources: pairs.into_iter().chain(cells).collect(),
        counted: events.counted,
    };
    for (table, row_table) in lowering.tables.iter().enumerate() {
        let whole = |count: &crate::lowering::Count| {
            (
                count.whole,
                Counted {
                    table,
                    body: count.body,
                    except: Vec::new(),
                },
            )
        };
        writer.counted.extend(row_table.counts.iter().map(whole));
    }

    let witness = |(selector, constant)| {
        Some(Hint::Witness {
            constant,
            quantifier: *quantifiers.get(&selector)?,
        })
    };
    let mut hints: Vec<Hint> = events
        .counterexamples
        .into_iter()
        .filter_map(witness)
        .collect();
    for (member, rows) in events.members {
        writer.counted.insert(member, rows);
        let cut = writer.weighted_cut(terms, vec![(BigInt::from(1), member)]);
        hints.extend(cut.map(|cut| {
            Hint::Cut(Cut {
                witness: Some(member),
                ..cut
            })
        }));
    }
    hints.extend(
        events
            .peels
            .iter()
            .filter_map(|peel| writer.peel(terms, peel)),
    );
    hints.extend(
        events
            .cuts
            .iter()
            .filter_map(|cut| writer.cut(terms, cut).map(Hint::Cut)),
    );
    hints.extend(events.hints);
    for (constant, lowered) in events.anchors {
        hints.extend(
            writer
                .source(terms, lowered)
                .map(|meaning| Hint::Name { constant, meaning }),
        );
    }
    for (size, values) in events.rooms {
        let named = values
            .into_iter()
            .filter_map(|value| writer.source(terms, value))
            .collect();
        let cut = writer.weighted_cut(terms, vec![(BigInt::from(-1), size)]);
        hints.extend(cut.map(|cut| Hint::Cut(Cut { named, ..cut })));
    }
    hints
}
