//! From sizes to witnesses.
//!
//! Give each of some finite sets a weight, and each index the weights of the sets that it is in. The weighted sizes add
//! up to the weights of all indices. So if that sum is positive, some index, the *witness*, has positive weight:
//! `|A| + |B| > n` gives one in both sets. Instances at the witness do the rest.
//!
//! A round looks for weights of 1 and -1 on a few sets at which the candidate's sizes are positive and no index that it
//! has is. Failing that, it looks for sizes that exceed what all those indices add up to, and asks for one more.
//!
//! Sums that have the same array of weights are tied together in the same way.
//!
//! Most such sums are positive by accident, and their witnesses would only crowd the candidate. So the search first
//! *hopes* that the sum is not positive, by assuming so. A cut gets its witness when a refutation rests on that hope.

use std::collections::BTreeMap;

use potens_core::outline::{self, Hint};
use potens_core::theory::Rule;
use potens_core::{BigInt, Op, Reason, Sort, Term, Terms};
use rustc_hash::FxHashSet;

use crate::ground::{Generation, Grounding, Obligation, Source, share};
use crate::matching::{Level, Matcher};
use crate::snapshot::{Element, Snapshot};

/// The level of a cut on each number of sets, the whole sort aside.
const LEVELS: [Level; 5] = [1, 1, 2, 3, 6];
/// The level of a cut that counts the indices that the candidate has.
const LEVEL_OF_NAMED: Level = 7;
const MOST_NAMED: usize = 12;
/// How many weightings one round tries for each number of sets, and how many cuts it adds.
const MOST_TRIED: usize = 40_000;
const MOST_CUTS: usize = 200;
const STEPS_FOR_TEST: u64 = 10_000;

/// The weight of a size, by its place.
type Weight = (usize, i64);

pub(crate) struct Cut {
    weights: Vec<Weight>,
    /// The indices that are counted one by one. The witness is none of them.
    named: Vec<Term>,
    generation: Generation,
    pub(super) level: Level,
}

#[derive(Default)]
pub(crate) struct Cuts {
    done: FxHashSet<(Vec<Weight>, Vec<Term>)>,
    /// The cuts without a witness, each with the ground formula that is assumed.
    pub(crate) hopes: Vec<(Term, Cut)>,
    /// What each cut with a witness says, as a formula of the problem.
    pub(crate) facts: Vec<Term>,
    /// When explaining, the selector that each of those holds under.
    pub(crate) selectors: Option<Vec<Term>>,
}

/// One set in the candidate.
struct Column {
    place: usize,
    size: i64,
    generation: Generation,
    /// Whether it holds each index.
    members: Vec<bool>,
}

/// The sets over one sort whose members count alike.
struct Census {
    indices: Vec<Element>,
    columns: Vec<Column>,
    whole: Option<Column>,
}

fn is_whole(terms: &Terms, set: Term) -> bool {
    terms.op(set) == Op::Constant && terms.args(set) == [Term::TRUE]
}

/// Each way to give 1 or -1 to `count` of `columns`, those among the first columns first.
fn weightings(columns: usize, count: usize) -> impl Iterator<Item = Vec<(usize, i64)>> {
    let first: Option<Vec<usize>> = (count <= columns).then(|| (0..count).collect());
    let subsets = std::iter::successors(first, move |subset| {
        let limit = |place: usize| subset.get(place + 1).copied().unwrap_or(columns);
        let moved = (0..count).find(|&place| subset[place] + 1 < limit(place))?;
        let mut next = subset.clone();
        next[moved] += 1;
        (0..moved).for_each(|place| next[place] = place);
        Some(next)
    });
    subsets.flat_map(move |subset| {
        let signed = move |signs: u32| {
            (0..)
                .zip(&subset)
                .map(|(bit, &column)| (column, 1 - 2 * i64::from(signs >> bit & 1)))
                .collect()
        };
        (0..1 << count).map(signed)
    })
}

impl Cut {
    /// What the members of its sets add, if not 1.
    fn measure(&self, grounding: &Grounding) -> Option<Term> {
        grounding.sizes[self.weights[0].0].weights
    }

    /// Its sets, each with its weight.
    fn sets(&self, grounding: &Grounding) -> Vec<(Term, i64)> {
        self.weights
            .iter()
            .map(|&(place, weight)| (grounding.sizes[place].set, weight))
            .collect()
    }
}

impl Census {
    fn weight(&self, weights: &[(usize, i64)], index: usize) -> i64 {
        weights
            .iter()
            .filter(|own| self.columns[own.0].members[index])
            .map(|own| own.1)
            .sum()
    }

    fn total(&self, weights: &[(usize, i64)]) -> i128 {
        weights
            .iter()
            .map(|&(column, weight)| i128::from(self.columns[column].size) * i128::from(weight))
            .sum()
    }

    fn cut(&self, weights: &[(usize, i64)], of_whole: i64, named: &[Element], level: Level) -> Cut {
        let whole = self
            .whole
            .iter()
            .map(|whole| (whole, of_whole))
            .filter(|own| own.1 != 0);
        let own: Vec<(&Column, i64)> = weights
            .iter()
            .map(|&(column, weight)| (&self.columns[column], weight))
            .chain(whole)
            .collect();
        let generations = own
            .iter()
            .map(|own| own.0.generation.saturating_sub(1))
            .chain(named.iter().map(|index| index.generation));
        let generation = generations.max().unwrap_or(0);
        Cut {
            weights: own
                .iter()
                .map(|&(column, weight)| (column.place, weight))
                .collect(),
            named: named.iter().map(|index| index.term).collect(),
            generation,
            level: level + generation,
        }
    }

    /// The cut with these weights, if the candidate breaks it. The whole sort gets as much weight as it can.
    fn broken_cut(&self, weights: &[(usize, i64)]) -> Option<Cut> {
        let heaviest = (0..self.indices.len())
            .map(|index| self.weight(weights, index))
            .max();
        let (of_whole, size) = match (&self.whole, heaviest) {
            (Some(whole), _) => (heaviest.map_or(1, |heaviest| -heaviest), whole.size),
            (None, Some(1..)) => return None,
            (None, _) => (0, 0),
        };
        let total = self.total(weights) + i128::from(of_whole) * i128::from(size);
        (total > 0).then(|| self.cut(weights, of_whole, &[], LEVELS[weights.len()]))
    }

    /// The cut with these weights that names the indices that have weight, if the candidate breaks it.
    fn broken_count(&self, weights: &[(usize, i64)], of_whole: i64) -> Option<Cut> {
        let weight = |index: usize| self.weight(weights, index) + of_whole;
        let size = self.whole.as_ref().map_or(0, |whole| whole.size);
        let excess = self.total(weights) + i128::from(of_whole * size)
            - i128::from((0..self.indices.len()).map(weight).sum::<i64>());
        let named: Vec<Element> = (0..self.indices.len())
            .filter(|&index| weight(index) != 0)
            .map(|index| self.indices[index])
            .collect();
        (excess > 0 && named.len() <= MOST_NAMED)
            .then(|| self.cut(weights, of_whole, &named, LEVEL_OF_NAMED))
    }
}

fn censuses(
    terms: &mut Terms,
    grounding: &Grounding,
    snapshot: &mut Snapshot,
    work: &mut u64,
) -> Vec<Census> {
    let mut censuses: BTreeMap<(Sort, Option<Term>), Census> = BTreeMap::new();
    for place in snapshot.sizes.clone() {
        let own = &grounding.sizes[place];
        let (Some(member), Some(size)) = (&own.member, snapshot.number(snapshot.id(own.constant)))
        else {
            continue;
        };
        if terms.sort(own.constant) != Sort::INT {
            continue;
        }
        let (sort, is_whole) = (terms.shape(own.set).0, is_whole(terms, own.set));
        let census = censuses
            .entry((sort, own.weights))
            .or_insert_with(|| Census {
                indices: snapshot.domain(sort).to_vec(),
                columns: Vec::new(),
                whole: None,
            });
        let mut matcher = Matcher::new(
            terms,
            snapshot,
            &grounding.grounded,
            member,
            STEPS_FOR_TEST * census.indices.len() as u64,
        );
        let members = census
            .indices
            .iter()
            .map(|&index| matcher.test(index))
            .collect();
        *work += matcher.steps / 16;
        let column = Column {
            place,
            size,
            generation: own.generation,
            members,
        };
        if is_whole {
            census.whole = Some(column)
        } else {
            census.columns.push(column)
        }
    }
    censuses.into_values().collect()
}

impl Cuts {
    /// The new cuts of the lowest level that the candidate breaks, if that is not above `ceiling`.
    pub(super) fn find(
        &self,
        terms: &mut Terms,
        grounding: &Grounding,
        snapshot: &mut Snapshot,
        mut ceiling: Level,
        work: &mut u64,
    ) -> Vec<Cut> {
        let mut found: Vec<Cut> = Vec::new();
        if ceiling < LEVELS[0] {
            return found;
        }
        for census in censuses(terms, grounding, snapshot, work) {
            let mut keep = |cut: Option<Cut>, ceiling: &mut Level| {
                *work += 1;
                if let Some(cut) = cut.filter(|cut| {
                    cut.level <= *ceiling
                        && !self
                            .done
                            .contains(&(cut.weights.clone(), cut.named.clone()))
                }) {
                    found.retain(|earlier| earlier.level == cut.level);
                    *ceiling = cut.level;
                    found.extend((found.len() < MOST_CUTS).then_some(cut));
                }
            };
            for (count, level) in LEVELS.into_iter().enumerate() {
                for weights in weightings(census.columns.len(), count).take(if level <= ceiling {
                    MOST_TRIED
                } else {
                    0
                }) {
                    keep(census.broken_cut(&weights), &mut ceiling);
                }
            }
            let of_whole: &[i64] = if census.whole.is_some() {
                &[0, 1, -1]
            } else {
                &[0]
            };
            for count in 0..=3 {
                for weights in
                    weightings(census.columns.len(), count).take(if LEVEL_OF_NAMED <= ceiling {
                        MOST_TRIED
                    } else {
                        0
                    })
                {
                    for &own in of_whole.iter().filter(|&&own| count < 2 || own == 0) {
                        let cut = census.broken_count(&weights, own).map(|cut| Cut {
                            level: cut.level + count.max(2) as Level - 2,
                            ..cut
                        });
                        keep(cut, &mut ceiling);
                    }
                }
            }
        }
        found
    }

    pub(super) fn hope(
        &mut self,
        terms: &mut Terms,
        grounding: &mut Grounding,
        cut: Cut,
    ) -> Result<(), Reason> {
        let sets = cut.sets(grounding);
        let exceeds = exceeds(terms, &sets, cut.measure(grounding), &cut.named);
        let (hope, source) = (
            terms.not(exceeds),
            Source {
                origin: sets[0].0,
                generation: cut.generation,
            },
        );
        self.done.insert((cut.weights.clone(), cut.named.clone()));
        self.hopes
            .push((grounding.formula(terms, hope, source)?, cut));
        Ok(())
    }

    /// Gives their witnesses to the cuts whose hopes are in `core`. Says whether there were any.
    pub(crate) fn release(
        &mut self,
        terms: &mut Terms,
        grounding: &mut Grounding,
        core: &[Term],
    ) -> Result<bool, Reason> {
        let failed: Vec<(Term, Cut)> = self
            .hopes
            .extract_if(.., |own| core.contains(&own.0))
            .collect();
        failed
            .iter()
            .try_for_each(|own| self.add(terms, grounding, &own.1))?;
        Ok(!failed.is_empty())
    }

    /// Adds the lemma of `cut`.
    fn add(
        &mut self,
        terms: &mut Terms,
        grounding: &mut Grounding,
        cut: &Cut,
    ) -> Result<(), Reason> {
        let sets = cut.sets(grounding);
        let sort = terms.shape(sets[0].0).0;
        let measure = cut.measure(grounding);
        let exceeds = exceeds(terms, &sets, measure, &cut.named);
        let (variable, witness) = (terms.variable(sort), terms.fresh("witness", sort));
        let is_witness = is_witness(terms, &sets, measure, &cut.named, variable);
        let exists = terms.exists(variable, is_witness);
        self.facts.push(terms.implies(exceeds, exists));
        if let Some(owed) = &mut grounding.unaudited {
            let refuted = match measure {
                None => denial(terms, &sets, &cut.named),
                Some(_) => missed_row(terms, &sets, measure),
            };
            owed.push(Obligation {
                lemma: self.facts[self.facts.len() - 1],
                refuted,
            });
        }
        grounding.note(|| {
            let parts = sets.iter().map(|&(set, weight)| {
                let size = size(terms, set, measure);
                terms.scale(weight, size)
            });
            let parts: Vec<Term> = parts.collect();
            Hint::Cut(outline::Cut {
                witness: Some(witness),
                ..outline::Cut::new(terms.add(&parts), &cut.named)
            })
        });
        let mut premises = vec![exceeds];
        if let Some(selectors) = &mut self.selectors {
            selectors.push(terms.fresh("cut", Sort::BOOL));
            premises.push(selectors[selectors.len() - 1]);
        }
        let (premise, conclusion) = (
            terms.and(&premises),
            terms.instantiate(is_witness, &[(variable, witness)]),
        );
        let lemma = terms.implies(premise, conclusion);
        let source = Source {
            origin: sets[0].0,
            generation: cut.generation + 1,
        };
        let owner =
            grounding.sizes[cut.weights.iter().map(|own| own.0).max().unwrap_or(0)].constant;
        grounding.attach(terms, Rule::Cut, owner, lemma, source)
    }
}

/// That `index` has positive weight, and is none of `named`.
fn is_witness(
    terms: &mut Terms,
    sets: &[(Term, i64)],
    measure: Option<Term>,
    named: &[Term],
    index: Term,
) -> Term {
    let mut facts: Vec<Term> = named.iter().map(|&other| terms.ne(index, other)).collect();
    let mut is_positive = has_weight(terms, sets, index);
    if let Some(measure) = measure {
        let opposite: Vec<(Term, i64)> = sets.iter().map(|&(set, weight)| (set, -weight)).collect();
        let (amount, zero) = (terms.read_through(measure, index), terms.int(0));
        let cases = [
            [terms.lt(zero, amount), is_positive],
            [terms.lt(amount, zero), has_weight(terms, &opposite, index)],
        ];
        let cases = cases.map(|case| terms.and(&case));
        is_positive = terms.or(&cases);
    }
    facts.push(is_positive);
    terms.and(&facts)
}

/// That some index adds a positive amount to the weighted sums, and yet is no witness.
fn missed_row(terms: &mut Terms, sets: &[(Term, i64)], measure: Option<Term>) -> Term {
    let index = terms.fresh("any", terms.shape(sets[0].0).0);
    let mut parts = Vec::new();
    for &(set, weight) in sets {
        let is_member = terms.read_through(set, index);
        let own = share(terms, measure, index, is_member);
        parts.push(terms.scale(weight, own));
    }
    let (zero, total) = (terms.int(0), terms.add(&parts));
    let is_witness = is_witness(terms, sets, measure, &[], index);
    let facts = [terms.lt(zero, total), terms.not(is_witness)];
    terms.and(&facts)
}

/// That a cut fails for some finite sets, in words that counting decides.
fn denial(terms: &mut Terms, sets: &[(Term, i64)], named: &[Term]) -> Term {
    let mut any = |&(set, weight): &(Term, i64)| {
        (
            if is_whole(terms, set) {
                set
            } else {
                terms.declare("any", terms.sort(set))
            },
            weight,
        )
    };
    let sets: Vec<(Term, i64)> = sets.iter().map(&mut any).collect();
    let named: Vec<Term> = named
        .iter()
        .map(|&index| terms.fresh("any", terms.sort(index)))
        .collect();
    let index = terms.variable(terms.shape(sets[0].0).0);
    let is_witness = is_witness(terms, &sets, None, &named, index);
    let exists = terms.exists(index, is_witness);
    let facts = [exceeds(terms, &sets, None, &named), terms.not(exists)];
    terms.and(&facts)
}

/// The size of `set`, or the sum of `measure` over it.
fn size(terms: &mut Terms, set: Term, measure: Option<Term>) -> Term {
    match measure {
        Some(weights) => terms.sum(set, weights),
        None => terms.card(set),
    }
}

/// That the weighted sizes of `sets` add up to more than the weights of the `named` indices.
fn exceeds(terms: &mut Terms, sets: &[(Term, i64)], measure: Option<Term>, named: &[Term]) -> Term {
    let (mut positive, mut negative) = (Vec::new(), Vec::new());
    for &(set, weight) in sets {
        let (own, other) = if weight > 0 {
            (&mut positive, &mut negative)
        } else {
            (&mut negative, &mut positive)
        };
        let size = size(terms, set, measure);
        own.push(terms.scale(weight.abs(), size));
        for (place, &index) in named.iter().enumerate() {
            let mut is_counted: Vec<Term> = named[..place]
                .iter()
                .map(|&earlier| terms.ne(index, earlier))
                .collect();
            is_counted.push(terms.read_through(set, index));
            let is_counted = terms.and(&is_counted);
            let one = share(terms, measure, index, is_counted);
            other.push(terms.scale(weight.abs(), one));
        }
    }
    let (positive, negative) = (terms.add(&positive), terms.add(&negative));
    terms.lt(negative, positive)
}

/// That `index` has positive weight. Only the whole sort has a weight other than 1 and -1.
fn has_weight(terms: &mut Terms, sets: &[(Term, i64)], index: Term) -> Term {
    let (mut helping, mut needed) = (Vec::new(), 1);
    for &(set, weight) in sets {
        if is_whole(terms, set) {
            needed -= weight;
        } else {
            let is_member = terms.read_through(set, index);
            helping.push(terms.signed(is_member, weight > 0));
            needed += i64::from(weight < 0);
        }
    }
    match usize::try_from(needed) {
        Err(_) | Ok(0) => Term::TRUE,
        Ok(needed) if needed > helping.len() => Term::FALSE,
        Ok(needed) if needed == helping.len() => terms.and(&helping),
        Ok(1) => terms.or(&helping),
        Ok(needed) => {
            let weighted: Vec<(BigInt, Term)> =
                helping.into_iter().map(|own| (1.into(), own)).collect();
            terms.at_least(&weighted, needed.into())
        }
    }
}
