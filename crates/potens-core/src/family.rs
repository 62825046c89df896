//! Sorts with parameters. A *family* is a named sort that only stands for its *instances*.

use rustc_hash::FxHashMap;

use crate::{Sort, Terms};

#[derive(Clone, Default)]
pub(crate) struct Families {
    instances: FxHashMap<(Sort, Vec<Sort>), Sort>,
    origins: FxHashMap<Sort, (Sort, Vec<Sort>)>,
}

impl Terms {
    /// The instance of the declared sort `family` for these arguments: a declared sort of its own, with the same name.
    pub fn instance(&mut self, family: Sort, args: &[Sort]) -> Sort {
        let origin = (family, args.to_vec());
        if let Some(&instance) = self.families.instances.get(&origin) {
            return instance;
        }
        let instance = self.make_sort(self.kind(family).clone());
        self.families.instances.insert(origin.clone(), instance);
        self.families.origins.insert(instance, origin);
        instance
    }

    /// The family of `sort` and its arguments, if it is an instance.
    pub fn family(&self, sort: Sort) -> Option<(Sort, &[Sort])> {
        let (family, args) = self.families.origins.get(&sort)?;
        Some((*family, args))
    }
}
