//! A random family of sorts: bit-vectors, datatypes and collections, nested in one another.

use fastrand::Rng;
use potens::Sets;

use super::generate::pick;

/// A place in [`Sorts::all`].
pub(super) type SortId = usize;

pub(super) const BOOL: SortId = 0;
pub(super) const INT: SortId = 1;

const PARAMETRIC: &str = "(declare-datatypes ((Chain 1) (Maybe 1)) \
    ((par (Item) ((end) (link (first Item) (rest (Chain Item))))) (par (Item) ((nothing) (just (it Item))))))\n";

#[derive(Clone)]
pub(super) struct Constructor {
    /// As it is applied, and as it is tested for.
    pub(super) head: String,
    pub(super) name: String,
    pub(super) fields: Vec<(String, SortId)>,
}

#[derive(Clone)]
pub(super) enum Shape {
    Bool,
    Int,
    Declared,
    Bits(u32),
    Data(Vec<Constructor>),
    Array(SortId, SortId),
    Set(SortId),
}

#[derive(Clone)]
pub(super) struct SortInfo {
    pub(super) name: String,
    pub(super) shape: Shape,
    /// Whether it has so many values that Z3 is right to take it for infinite.
    pub(super) is_large: bool,
    /// How deeply collections nest in it.
    pub(super) nesting: u8,
}

pub(super) struct Sorts {
    pub(super) all: Vec<SortInfo>,
    pub(super) declarations: String,
    sets: Sets,
}

impl Sorts {
    /// With Z3's sets, only sorts on which Z3 is reliable are made.
    pub(super) fn new(random: &mut Rng, sets: Sets) -> Sorts {
        let mut sorts = Sorts {
            all: Vec::new(),
            declarations: String::new(),
            sets,
        };
        sorts.add("Bool".into(), Shape::Bool, false);
        sorts.add("Int".into(), Shape::Int, true);
        let [has_bits, has_data, has_collections] =
            [50, 65, 70].map(|percent| random.u8(..100) < percent);
        if random.bool() {
            sorts.declarations += "(declare-sort Node 0)\n";
            sorts.add("Node".into(), Shape::Declared, false);
        }
        for _ in 0..if has_bits { random.u8(1..3) } else { 0 } {
            let width = pick(random, &[1, 2, 3, 3, 4, 5, 8, 33]);
            sorts.add(
                format!("(_ BitVec {width})"),
                Shape::Bits(width),
                width > 32,
            );
        }
        for _ in 0..random.u8(1..5) {
            match (has_data, has_collections) {
                (false, false) => {}
                (true, has_collections) if !has_collections || random.bool() => {
                    sorts.add_datatype(random)
                }
                _ => sorts.add_collection(random),
            }
        }
        sorts
    }

    fn add(&mut self, name: String, shape: Shape, is_large: bool) {
        let nesting = |part: &SortId| self.all.get(*part).map_or(0, |info| info.nesting);
        let nesting = match &shape {
            Shape::Data(constructors) => {
                let fields = constructors
                    .iter()
                    .flat_map(|constructor| &constructor.fields);
                fields.map(|(_, field)| nesting(field)).max().unwrap_or(0)
            }
            Shape::Array(index, cell) => 1 + nesting(index).max(nesting(cell)),
            Shape::Set(element) => 1 + nesting(element),
            _ => 0,
        };
        if self.all.iter().all(|other| other.name != name) {
            self.all.push(SortInfo {
                name,
                shape,
                is_large,
                nesting,
            });
        }
    }

    /// Some sort, more often a recent one.
    pub(super) fn pick(&self, random: &mut Rng) -> SortId {
        random
            .usize(..self.all.len())
            .max(random.usize(..self.all.len()))
    }

    fn add_collection(&mut self, random: &mut Rng) {
        let (mut index, cell) = (self.pick(random), self.pick(random));
        if self.sets == Sets::Z3 && !self.all[index].is_large {
            index = INT;
        }
        let (from, to) = (&self.all[index], &self.all[cell]);
        if from.nesting > 1 || to.nesting > 1 {
            return;
        }
        if random.bool() || (cell == BOOL && self.sets == Sets::Z3) {
            self.add(
                format!("(Set {})", from.name),
                Shape::Set(index),
                from.is_large,
            );
        } else {
            self.add(
                format!("(Array {} {})", from.name, to.name),
                Shape::Array(index, cell),
                to.is_large,
            );
        }
    }

    fn add_datatype(&mut self, random: &mut Rng) {
        let (own, item, other) = (self.all.len(), self.pick(random), self.pick(random));
        match random.u8(..if self.sets == Sets::Z3 { 4 } else { 7 }) {
            0 => self.declare(&[vec![vec![], vec![item, own]]]),
            1 => self.declare(&[vec![vec![item, other]]]),
            2 => {
                let fields = |_| (0..random.u8(..3)).map(|_| self.pick(random)).collect();
                let constructors = (0..3).map(fields).collect();
                self.declare(&[constructors]);
            }
            3 => self.declare(&[
                vec![vec![item], vec![own + 1]],
                vec![vec![], vec![own, own + 1]],
            ]),
            4 => {
                let name = format!("(Tuple {} {})", self.all[item].name, self.all[other].name);
                let fields = vec![
                    ("(_ tuple.select 0)".into(), item),
                    ("(_ tuple.select 1)".into(), other),
                ];
                let constructor = Constructor {
                    head: "tuple".into(),
                    name: "tuple".into(),
                    fields,
                };
                self.add(name, Shape::Data(vec![constructor]), false);
            }
            5 => self.instantiate("Maybe", item, ["nothing", "just"], &[("it", item)]),
            _ => self.instantiate(
                "Chain",
                item,
                ["end", "link"],
                &[("first", item), ("rest", own)],
            ),
        }
    }

    fn instantiate(
        &mut self,
        family: &str,
        item: SortId,
        [bare, full]: [&str; 2],
        fields: &[(&str, SortId)],
    ) {
        if !self.declarations.contains(PARAMETRIC) {
            self.declarations += PARAMETRIC;
        }
        let name = format!("({family} {})", self.all[item].name);
        let fields = fields
            .iter()
            .map(|&(selector, sort)| (selector.to_owned(), sort))
            .collect();
        let constructors = vec![
            Constructor {
                head: format!("(as {bare} {name})"),
                name: bare.into(),
                fields: Vec::new(),
            },
            Constructor {
                head: full.into(),
                name: full.into(),
                fields,
            },
        ];
        self.add(name, Shape::Data(constructors), false);
    }

    /// Declares datatypes that may mention one another, given the fields of each constructor of each.
    fn declare(&mut self, datatypes: &[Vec<Vec<SortId>>]) {
        let first = self.all.len();
        for (own, constructors) in (first..).zip(datatypes) {
            let constructor = |(place, fields): (usize, &Vec<SortId>)| {
                let name = format!("make{own}_{place}");
                let field =
                    |(at, &sort): (usize, &SortId)| (format!("get{own}_{place}_{at}"), sort);
                Constructor {
                    head: name.clone(),
                    name,
                    fields: fields.iter().enumerate().map(field).collect(),
                }
            };
            let is_large = constructors
                .iter()
                .flatten()
                .any(|&field| field >= first || self.all[field].is_large);
            let shape = Shape::Data(constructors.iter().enumerate().map(constructor).collect());
            self.add(format!("Data{own}"), shape, is_large);
        }
        let (mut heads, mut bodies) = (String::new(), String::new());
        for info in &self.all[first..] {
            let Shape::Data(constructors) = &info.shape else {
                continue;
            };
            let field = |(selector, sort): &(String, SortId)| {
                format!(" ({selector} {})", self.all[*sort].name)
            };
            let spell = |own: &Constructor| {
                format!(
                    "({}{})",
                    own.name,
                    own.fields.iter().map(field).collect::<String>()
                )
            };
            heads += &format!("({} 0)", info.name);
            bodies += &format!("({})", constructors.iter().map(spell).collect::<String>());
        }
        self.declarations += &format!("(declare-datatypes ({heads}) ({bodies}))\n");
    }
}
