//! Operators for any sort. Each is a family of plain operators, one for each list of sorts that it is applied to.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{Op, Sort, Symbol, Term, Terms, Value};

type Typing = dyn Fn(&mut Terms, &[Sort]) -> Option<Sort> + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Generics {
    typings: FxHashMap<Symbol, Arc<Typing>>,
    instances: FxHashMap<(Symbol, Vec<Sort>), Symbol>,
    /// The generic operator of each instance.
    families: FxHashMap<Symbol, Symbol>,
}

impl Terms {
    /// Adds an operator for any sort. `typing` gives the sort of the result, if the arguments may have these sorts.
    ///
    /// The symbol stands for the whole family. Apply its [instances](Terms::operator_for).
    pub fn define_generic_operator(
        &mut self,
        name: &str,
        typing: impl Fn(&mut Terms, &[Sort]) -> Option<Sort> + Send + Sync + 'static,
        meaning: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
    ) -> Symbol {
        let generic = self.define_operator(name, &[], Sort::BOOL, meaning);
        self.generics.typings.insert(generic, Arc::new(typing));
        generic
    }

    /// Whether `symbol` stands for a family of operators.
    pub fn is_generic_operator(&self, symbol: Symbol) -> bool {
        self.generics.typings.contains_key(&symbol)
    }

    /// The instance of the `generic` operator for arguments of these sorts, if it has one.
    pub fn operator_for(&mut self, generic: Symbol, domain: &[Sort]) -> Option<Symbol> {
        let key = (generic, domain.to_vec());
        if let Some(&instance) = self.generics.instances.get(&key) {
            return Some(instance);
        }
        let range = self.generics.typings.get(&generic)?.clone()(self, domain)?;
        let signature = self.signature(generic).clone();
        let instance = self.symbol(&signature.name, domain, range, signature.role);
        self.generics.instances.insert(key, instance);
        self.generics.families.insert(instance, generic);
        Some(instance)
    }

    /// The symbol that `term` applies, or the generic operator if it is an instance of one.
    pub fn operator_of(&self, term: Term) -> Option<Symbol> {
        let Op::Apply(symbol) = self.op(term) else {
            return None;
        };
        Some(*self.generics.families.get(&symbol).unwrap_or(&symbol))
    }
}
