//! Sorts with parameters. A *family* is a named sort that only stands for its *instances*.

use rustc_hash::FxHashMap;

use crate::{Sort, SortKind, Terms};

#[derive(Clone, Default)]
pub(crate) struct Families {
    instances: FxHashMap<(Sort, Vec<Sort>), Sort>,
    origins: FxHashMap<Sort, (Sort, Vec<Sort>)>,
    first_instances: FxHashMap<Sort, Sort>,
    tuples: Option<Sort>,
}

impl Terms {
    /// The instance of `family` for these arguments: a sort of its own, of the same kind and with the same name.
    /// That of a datatype has no constructors at first.
    pub fn instance(&mut self, family: Sort, args: &[Sort]) -> Sort {
        let origin = (family, args.to_vec());
        if let Some(&instance) = self.families.instances.get(&origin) {
            return instance;
        }
        let instance = self.make_sort(self.kind(family).clone());
        self.families.instances.insert(origin.clone(), instance);
        self.families.origins.insert(instance, origin);
        self.families
            .first_instances
            .entry(family)
            .or_insert(instance);
        instance
    }

    /// The family of `sort` and its arguments, if it is an instance.
    pub fn family(&self, sort: Sort) -> Option<(Sort, &[Sort])> {
        let (family, args) = self.families.origins.get(&sort)?;
        Some((*family, args))
    }

    /// The first instance of `family`. In a script that is its declaration, whose arguments are the parameters.
    pub fn pattern(&self, family: Sort) -> Option<Sort> {
        self.families.first_instances.get(&family).copied()
    }

    /// The datatype of tuples with these fields, as cvc5 has it.
    pub fn tuple_sort(&mut self, fields: &[Sort]) -> Sort {
        let family = match self.families.tuples {
            Some(family) => family,
            None => self.make_sort(SortKind::Datatype("Tuple".into())),
        };
        self.families.tuples = Some(family);
        let sort = self.instance(family, fields);
        if self.constructors(sort).is_empty() {
            let name = |place: usize| format!("tuple.select.{place}");
            let named: Vec<(String, Sort)> = (0..).map(name).zip(fields.iter().copied()).collect();
            self.add_constructor(sort, "tuple", &named);
        }
        sort
    }

    /// Whether `sort` was made by [`Terms::tuple_sort`].
    pub fn is_tuple(&self, sort: Sort) -> bool {
        self.family(sort)
            .is_some_and(|(family, _)| Some(family) == self.families.tuples)
    }
}
