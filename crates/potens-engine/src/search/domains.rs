//! Integers with small bounds, as finite domains (the direct and order encodings of lazy clause generation: Ohrimenko,
//! Stuckey and Codish).
//!
//! The simplex learns nothing from a disequality until a complete assignment breaks it. So once a search has proved hard,
//! each such integer that may have to differ from another gets a literal for each value and each bound. Clauses on those
//! then propagate the disequalities, and the simplex propagates sums onto the bounds.
//!
//! Every clause is valid: it has the bounds and disequalities that it rests on.

use std::collections::{BTreeMap, BTreeSet};

use potens_core::tuning;
use potens_linear::{Delta, Int, Rational, Side};
use rustc_hash::FxHashSet;

use super::Search;
use crate::arithmetic::{Affine, Relation};
use crate::sat::Lit;

/// How many values a domain may have. With fewer than the least, bounds alone tell them apart.
const SIZES: std::ops::RangeInclusive<i64> = 3..=64;
/// Its bounds are no further from 0, nor is any coefficient.
const GREATEST: i64 = 1 << 30;
/// How many clauses one listing may add.
const MOST_CLAUSES: usize = 1 << 20;

/// Numbers that all differ, if a literal holds.
pub(crate) struct AllDifferent {
    pub(crate) condition: Lit,
    pub(crate) members: Vec<Affine>,
}

/// The values that an unknown of the simplex can take, because of two `bounds`.
#[derive(Clone, Copy)]
struct Domain {
    least: i64,
    greatest: i64,
    bounds: [Lit; 2],
}

/// An unknown with a domain, times `scale`, plus `offset`.
#[derive(Clone, Copy)]
struct View {
    var: usize,
    domain: Domain,
    scale: i64,
    offset: i64,
}

impl View {
    /// Each value of the unknown, with that of the view.
    fn values(self) -> impl Iterator<Item = (i64, i64)> {
        (self.domain.least..=self.domain.greatest)
            .map(move |value| (value, value * self.scale + self.offset))
    }
}

/// What has been listed so far.
#[derive(Default)]
pub(crate) struct Domains {
    /// After how many conflicts it last looked.
    last_look: u64,
    values: FxHashSet<(usize, i64)>,
    /// The atoms of equations, and the sets of literals that a group of them rests on.
    equations: FxHashSet<usize>,
    groups: FxHashSet<Vec<Lit>>,
}

/// One look at the search. Nothing is added before all bounds are read, since adding may undo them.
struct Listing<'a> {
    domains: &'a mut Domains,
    search: &'a mut Search,
    /// The atoms of the values that are new.
    new_values: Vec<u32>,
    clauses: Vec<Vec<Lit>>,
}

fn small(number: &Rational) -> Option<i64> {
    let whole = number.is_integer().then(|| number.floor().to_i64())??;
    (whole.abs() <= GREATEST).then_some(whole)
}

impl Listing<'_> {
    fn view(&self, var: usize, scale: &Rational, offset: &Rational) -> Option<View> {
        let arithmetic = &self.search.propagators.arithmetic;
        (arithmetic.variables[var].sum.is_empty() && arithmetic.simplex.is_integer(var))
            .then_some(())?;
        let lower = arithmetic.simplex.bound(var, Side::Lower)?;
        let upper = arithmetic.simplex.bound(var, Side::Upper)?;
        let domain = Domain {
            least: small(&lower.value.real)?,
            greatest: small(&upper.value.real)?,
            bounds: [Lit(lower.tag), Lit(upper.tag)],
        };
        (domain.greatest - domain.least < *SIZES.end()).then_some(View {
            var,
            domain,
            scale: small(scale)?,
            offset: small(offset)?,
        })
    }

    /// The literal that says that `var` has this `value`.
    fn has_value(&mut self, var: usize, value: i64) -> Lit {
        let lit = self.search.relation(Relation {
            var,
            value: Delta::from(Int::from(value)),
            is_equation: true,
        });
        if self.domains.values.insert((var, value)) {
            self.new_values
                .extend(self.search.propagators.meanings[lit.var()].bound);
        }
        lit
    }

    /// For each value that one of `views` can have, the literals that say so.
    fn holders(&mut self, views: &[View]) -> BTreeMap<i64, Vec<Lit>> {
        let mut holders: BTreeMap<i64, Vec<Lit>> = BTreeMap::new();
        for &view in views {
            let is_new = !self.domains.values.contains(&(view.var, view.domain.least));
            let mut has_one = Vec::from(view.domain.bounds.map(|bound| !bound));
            for (value, shown) in view.values() {
                let lit = self.has_value(view.var, value);
                has_one.push(lit);
                holders.entry(shown).or_default().push(lit);
            }
            self.clauses.extend(is_new.then_some(has_one));
        }
        holders
    }

    /// The two sides of the equation with this `atom`, if it has two unknowns and both have domains.
    fn sides(&self, atom: usize) -> Option<[View; 2]> {
        let arithmetic = &self.search.propagators.arithmetic;
        let (relation, _) = &arithmetic.atoms[atom];
        let [(one, scale), (other, times)] = &arithmetic.variables[relation.var].sum[..] else {
            return None;
        };
        Some([
            self.view(*one, &scale.clone().into(), &Rational::ZERO)?,
            self.view(*other, &(-times).into(), &relation.value.real)?,
        ])
    }

    /// Adds that any two of these hold only with the third: `equation`, and that each of its `sides` has one value.
    fn channel(&mut self, equation: Lit, sides: [View; 2]) {
        for holders in self.holders(&sides).into_values() {
            if let [one, other] = holders[..] {
                self.clauses.push(vec![equation, !one, !other]);
                if !self.search.trail.is_false(equation) {
                    self.clauses
                        .extend([vec![!equation, !one, other], vec![!equation, one, !other]]);
                }
            }
        }
    }

    /// Adds that no two of `views` have one value, under `condition`.
    fn keep_apart(&mut self, condition: Lit, views: &[View]) {
        for holders in self.holders(views).into_values() {
            for (place, &one) in holders.iter().enumerate() {
                let clause = |&other: &Lit| vec![!condition, !one, !other];
                self.clauses.extend(holders[..place].iter().map(clause));
            }
        }
    }

    /// Adds that `views`, which all differ under `conditions`, take every value if there is none to spare, and cannot
    /// if there are too few.
    fn fill(&mut self, conditions: &[Lit], views: &[View]) {
        let bounds = views.iter().flat_map(|view| view.domain.bounds);
        let unless: Vec<Lit> = conditions
            .iter()
            .copied()
            .chain(bounds)
            .map(|lit| !lit)
            .collect();
        let holders = self.holders(views);
        // The prover would have to try every order of the values.
        if self.search.is_recording()
            || holders.len() > views.len()
            || !self.domains.groups.insert(unless.clone())
        {
            return;
        }
        if holders.len() < views.len() {
            return self.clauses.push(unless);
        }
        self.clauses.extend(
            holders
                .into_values()
                .map(|holders| [&unless[..], &holders].concat()),
        );
    }

    fn list_group(&mut self, group: &AllDifferent) {
        let view = |member: &Affine| {
            let (var, scale) = member.var.as_ref()?;
            self.view(*var, scale, &member.offset)
        };
        let views: Vec<View> = group.members.iter().filter_map(view).collect();
        let pairs: usize = views
            .iter()
            .map(|view| view.values().count() * views.len() / 2)
            .sum();
        if views.len() > 1 && self.clauses.len() + pairs < MOST_CLAUSES {
            if self.domains.groups.insert(vec![group.condition]) {
                self.keep_apart(group.condition, &views);
            }
            self.fill(&[group.condition], &views);
        }
    }

    /// Channels the equations between two domains. Gives the pairs of unknowns that are known to differ, with why.
    fn list_equations(&mut self) -> BTreeMap<usize, BTreeMap<usize, Lit>> {
        let mut differing: BTreeMap<usize, BTreeMap<usize, Lit>> = BTreeMap::new();
        let arithmetic = &self.search.propagators.arithmetic;
        let is_open_equation = |&atom: &usize| {
            let (relation, lit) = &arithmetic.atoms[atom];
            relation.is_equation
                && !arithmetic.variables[relation.var].sum.is_empty()
                && !self.search.trail.is_true(*lit)
        };
        let open: Vec<usize> = (0..arithmetic.atoms.len())
            .filter(is_open_equation)
            .collect();
        let mut binary: Vec<(usize, [View; 2])> = open
            .iter()
            .filter_map(|&atom| Some((atom, self.sides(atom)?)))
            .collect();
        // Where most are of another kind, the new literals would only be in the way.
        if 2 * binary.len() < open.len() {
            binary.clear();
        }
        for (atom, sides @ [one, other]) in binary {
            let equation = self.search.propagators.arithmetic.atoms[atom].1;
            let is_open =
                |side: &View| SIZES.contains(&(side.domain.greatest - side.domain.least + 1));
            if sides.iter().any(is_open)
                && self.clauses.len() < MOST_CLAUSES
                && self.domains.equations.insert(atom)
            {
                self.channel(equation, sides);
            }
            if self.search.trail.is_false(equation) && one.scale == other.scale && other.offset == 0
            {
                differing
                    .entry(one.var)
                    .or_default()
                    .insert(other.var, !equation);
                differing
                    .entry(other.var)
                    .or_default()
                    .insert(one.var, !equation);
            }
        }
        differing
    }

    /// Covers the graph of the unknowns that differ with cliques, greedily, and takes each as a group.
    fn list_cliques(&mut self, differing: &BTreeMap<usize, BTreeMap<usize, Lit>>) {
        let mut covered = BTreeSet::new();
        for (&first, neighbours) in differing {
            for (&second, &reason) in neighbours.range(first..) {
                if covered.contains(&reason) || self.clauses.len() > MOST_CLAUSES {
                    continue;
                }
                let mut clique = vec![first, second];
                let mut conditions = vec![reason];
                for &next in neighbours.keys() {
                    let reasons = clique
                        .iter()
                        .map(|member| differing[&next].get(member).copied());
                    if let Some(reasons) = reasons.collect::<Option<Vec<Lit>>>() {
                        clique.push(next);
                        conditions.extend(reasons);
                    }
                }
                let view = |&var: &usize| self.view(var, &Rational::ONE, &Rational::ZERO);
                let views: Vec<View> = clique.iter().filter_map(view).collect();
                if views.len() > 2 {
                    self.fill(&conditions, &views);
                }
                covered.extend(conditions);
            }
        }
    }
}

impl Domains {
    /// Whether it is time for another look: after some conflicts, and then whenever those have doubled.
    pub(crate) fn is_due(&self, search: &Search) -> bool {
        search.conflicts > tuning::EFFORT_BEFORE_DOMAINS.get().max(2 * self.last_look)
    }

    /// Lists the values of the integers that the present bounds leave few, and that are compared or in one of `groups`.
    pub(crate) fn list(&mut self, search: &mut Search, groups: &[AllDifferent]) {
        self.last_look = search.conflicts;
        let mut listing = Listing {
            domains: self,
            search,
            new_values: Vec::new(),
            clauses: Vec::new(),
        };
        let differing = listing.list_equations();
        listing.list_cliques(&differing);
        groups.iter().for_each(|group| listing.list_group(group));
        let Listing {
            new_values,
            clauses,
            ..
        } = listing;
        if !clauses.is_empty() || !new_values.is_empty() {
            search.reset();
        }
        new_values
            .into_iter()
            .for_each(|atom| search.split_equation(atom));
        clauses.iter().for_each(|clause| search.add_clause(clause));
    }
}
