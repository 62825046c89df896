//! Declaring sorts and symbols.

use std::sync::Arc;

use crate::terms::sort::Meaning;
use crate::{Constructor, Op, Role, Signature, Sort, SortKind, Symbol, Term, Terms, Value};

impl Terms {
    /// The sort of this kind. Named kinds give a new sort each time; the others are shared.
    pub fn make_sort(&mut self, kind: SortKind) -> Sort {
        let named = matches!(
            kind,
            SortKind::Enumeration(..) | SortKind::Declared(_) | SortKind::Datatype(_)
        );
        if let Some(&sort) = self.shared_sorts.get(&kind) {
            return sort;
        }
        let sort = Sort(self.sorts.len() as u32);
        if !named {
            self.shared_sorts.insert(kind.clone(), sort);
        }
        self.sorts.push(kind);
        self.add_sort_facts(sort);
        sort
    }

    /// A new sort whose size the model chooses. Unless [`Terms::finite_sort`] is asserted, it may be infinite.
    pub fn declare_sort(&mut self, name: &str) -> Sort {
        self.make_sort(SortKind::Declared(name.into()))
    }

    /// A new sort with exactly these values.
    pub fn enumeration(&mut self, name: &str, values: &[&str]) -> Sort {
        assert!(!values.is_empty(), "a sort has at least one value");
        self.make_sort(SortKind::Enumeration(
            name.into(),
            values.iter().map(ToString::to_string).collect(),
        ))
    }

    /// The sort of arrays from `index` to `cell`.
    pub fn array_sort(&mut self, index: Sort, cell: Sort) -> Sort {
        self.make_sort(SortKind::Array(index, cell))
    }

    /// The sort of sets of `element`.
    pub fn set_sort(&mut self, element: Sort) -> Sort {
        self.make_sort(SortKind::Set(element))
    }

    /// Every sort made so far.
    pub fn sorts(&self) -> impl Iterator<Item = Sort> + use<> {
        (0..self.sorts.len() as u32).map(Sort)
    }

    /// What `sort` is made of.
    pub fn kind(&self, sort: Sort) -> &SortKind {
        &self.sorts[sort.0 as usize]
    }

    /// The index sort and cell sort of an array, set or bag sort. A set has Booleans as cells, and a bag integers.
    pub fn collection(&self, sort: Sort) -> Option<(Sort, Sort)> {
        match *self.kind(sort) {
            SortKind::Array(index, cell) => Some((index, cell)),
            SortKind::Set(index) => Some((index, Sort::BOOL)),
            SortKind::Bag(index) => Some((index, Sort::INT)),
            _ => None,
        }
    }

    /// Whether `sort` is a set sort.
    pub fn is_set(&self, sort: Sort) -> bool {
        matches!(self.kind(sort), SortKind::Set(_))
    }

    /// Gives a datatype one more constructor, with these field names and sorts.
    pub fn add_constructor(
        &mut self,
        datatype: Sort,
        name: &str,
        fields: &[(String, Sort)],
    ) -> Constructor {
        let position = self.constructors(datatype).len();
        let sorts: Vec<Sort> = fields.iter().map(|field| field.1).collect();
        let symbol = self.symbol(name, &sorts, datatype, Role::Constructor(position));
        let tester = self.symbol(name, &[datatype], Sort::BOOL, Role::Tester(position));
        let selector = |(i, (name, sort)): (usize, &(String, Sort))| {
            self.symbol(name, &[datatype], *sort, Role::Selector(position, i))
        };
        let constructor = Constructor {
            symbol,
            tester,
            selectors: fields.iter().enumerate().map(selector).collect(),
        };
        self.datatypes
            .entry(datatype)
            .or_default()
            .push(constructor.clone());
        for part in sorts {
            self.add_part(datatype, part);
        }
        constructor
    }

    /// The constructors of a datatype.
    pub fn constructors(&self, datatype: Sort) -> &[Constructor] {
        self.datatypes.get(&datatype).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn symbol(
        &mut self,
        name: &str,
        domain: &[Sort],
        range: Sort,
        role: Role,
    ) -> Symbol {
        self.symbols.push(Signature {
            name: name.into(),
            domain: domain.into(),
            range,
            role,
        });
        Symbol(self.symbols.len() as u32 - 1)
    }

    pub(crate) fn shared_symbol(
        &mut self,
        name: &str,
        domain: &[Sort],
        range: Sort,
        role: Role,
    ) -> Symbol {
        let key = (name.to_owned(), domain.to_vec(), range);
        if let Some(&symbol) = self.shared_symbols.get(&key) {
            return symbol;
        }
        let symbol = self.symbol(name, domain, range, role);
        self.shared_symbols.insert(key, symbol);
        symbol
    }

    /// The sorts that are written inside `sort`.
    pub fn sort_arguments(&self, sort: Sort) -> Vec<Sort> {
        match *self.kind(sort) {
            SortKind::Array(index, cell) => vec![index, cell],
            SortKind::Set(element) | SortKind::Bag(element) | SortKind::Sequence(element) => {
                vec![element]
            }
            _ => self
                .family(sort)
                .map_or(Vec::new(), |(_, args)| args.to_vec()),
        }
    }

    /// Declares a function.
    pub fn declare_function(&mut self, name: &str, domain: &[Sort], range: Sort) -> Symbol {
        self.symbol(name, domain, range, Role::Declared)
    }

    /// Declares a constant.
    pub fn declare(&mut self, name: &str, sort: Sort) -> Term {
        let symbol = self.declare_function(name, &[], sort);
        self.apply(symbol, &[])
    }

    /// A function for a solver's own use.
    pub fn fresh_function(&mut self, hint: &str, domain: &[Sort], range: Sort) -> Symbol {
        self.symbol(hint, domain, range, Role::Fresh)
    }

    /// A constant for a solver's own use.
    pub fn fresh(&mut self, hint: &str, sort: Sort) -> Term {
        let symbol = self.fresh_function(hint, &[], sort);
        self.apply(symbol, &[])
    }

    /// Adds an operator. The evaluator uses `meaning`; deciding it is the job of a [`Solver`](crate::Solver) that you write.
    pub fn define_operator(
        &mut self,
        name: &str,
        domain: &[Sort],
        range: Sort,
        meaning: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
    ) -> Symbol {
        self.symbol(
            name,
            domain,
            range,
            Role::Operator(Meaning(Arc::new(meaning))),
        )
    }

    /// An operator of a back end. `spelling` is sent to the back end as it stands.
    pub fn foreign_operator(&mut self, spelling: &str, domain: &[Sort], range: Sort) -> Symbol {
        self.shared_symbol(spelling, domain, range, Role::Foreign)
    }

    /// The finite set that contains every set of this sort that a declared constant, function or array gives.
    pub fn universe(&mut self, set_sort: Sort) -> Term {
        let symbol = self.shared_symbol("set.universe", &[], set_sort, Role::Universe);
        self.apply(symbol, &[])
    }

    /// Some member of `set`, if it has one. Equal sets give the same member.
    pub fn choose(&mut self, set: Term) -> Term {
        let sort = self.sort(set);
        let (element, _) = self.collection(sort).expect("set.choose takes a set");
        let symbol = self.shared_symbol("set.choose", &[sort], element, Role::Choose);
        self.apply(symbol, &[set])
    }

    /// The index of this sort at which every array has what Z3 calls its `default`.
    pub fn default_index(&mut self, sort: Sort) -> Term {
        let symbol = self.shared_symbol("default", &[], sort, Role::Fresh);
        self.apply(symbol, &[])
    }

    /// The constant of [`Terms::default_index`], if that has been called for `sort`.
    pub fn default_symbol(&self, sort: Sort) -> Option<Symbol> {
        self.shared_symbols
            .get(&("default".to_owned(), Vec::new(), sort))
            .copied()
    }

    /// The function that gives `x op 0`, where `op` is [`Op::Div`] or [`Op::Mod`] and `x` has this sort.
    pub fn by_zero(&self, op: Op, sort: Sort) -> Symbol {
        Symbol(if op == Op::Mod {
            0
        } else if sort == Sort::INT {
            1
        } else {
            2
        })
    }

    pub(crate) fn declare_builtins(&mut self) {
        for kind in [SortKind::Bool, SortKind::Int, SortKind::Real] {
            self.make_sort(kind);
        }
        for (name, sort) in [
            ("@mod0", Sort::INT),
            ("@div0", Sort::INT),
            ("@/0", Sort::REAL),
        ] {
            self.symbol(name, &[sort], sort, Role::ByZero);
        }
    }

    /// The name, sorts and role of `symbol`.
    pub fn signature(&self, symbol: Symbol) -> &Signature {
        &self.symbols[symbol.index()]
    }
}
