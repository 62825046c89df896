//! The plans of all clauses, by a table that each needs. A round looks only at those whose table the candidate has.

use rustc_hash::FxHashMap;

use super::Program;
use crate::clauses::AxiomPlace;
use crate::snapshot::{Head, Snapshot};

/// Names one plan of one clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PlanPlace {
    pub(crate) axiom: AxiomPlace,
    pub(crate) plan: usize,
}

#[derive(Default)]
pub(crate) struct PlanIndex {
    by_table: FxHashMap<Head, Vec<PlanPlace>>,
    /// Those that scan no table, by quantifier.
    others: FxHashMap<usize, Vec<PlanPlace>>,
}

impl PlanIndex {
    pub(crate) fn add(&mut self, axiom: AxiomPlace, program: &Program) {
        for (place, plan) in program.plans.iter().enumerate() {
            let list = match plan.tables().max_by_key(|head| head.rarity()) {
                Some(head) => self.by_table.entry(head).or_default(),
                None => self.others.entry(axiom.quantifier).or_default(),
            };
            list.push(PlanPlace { axiom, plan: place });
        }
    }

    /// The plans that may have a match in `snapshot`, of the quantifiers that have to hold.
    pub(crate) fn applicable(&self, snapshot: &Snapshot) -> Vec<PlanPlace> {
        let scanning = snapshot
            .heads()
            .filter_map(|head| self.by_table.get(&head))
            .flatten();
        let holds = |place: &&PlanPlace| snapshot.holds(place.axiom.quantifier);
        let others = snapshot
            .quantifiers
            .iter()
            .filter_map(|quantifier| self.others.get(quantifier));
        scanning
            .filter(holds)
            .chain(others.flatten())
            .copied()
            .collect()
    }
}
