//! Applying constructors, selectors and testers whose sorts have to be inferred, and the operators of tuples.

use potens_core::{Role, Sort, Symbol, Term, Terms};

use crate::error::{ErrorKind, Result, Span, excerpt};
use crate::names::Meaning;
use crate::reader::Parser;
use crate::term::{Argument, Head};

/// The datatype that a constructor, selector or tester belongs to.
fn datatype_of(terms: &Terms, symbol: Symbol) -> Sort {
    let signature = terms.signature(symbol);
    if matches!(signature.role, Role::Constructor(_)) {
        signature.range
    } else {
        signature.domain[0]
    }
}

/// The symbol of `instance` that has the role of `symbol` in its own datatype.
fn counterpart(terms: &Terms, symbol: Symbol, instance: Sort) -> Symbol {
    let constructors = terms.constructors(instance);
    match terms.signature(symbol).role {
        Role::Constructor(which) => constructors[which].symbol,
        Role::Tester(which) => constructors[which].tester,
        Role::Selector(which, field) => constructors[which].selectors[field],
        _ => symbol,
    }
}

fn are_related(terms: &Terms, a: Sort, b: Sort) -> bool {
    let family = |sort: Sort| terms.family(sort).map(|(family, _)| family);
    a == b || (family(a).is_some() && family(a) == family(b))
}

/// Finds `values` for those of `parameters` that have none, so that `pattern` is like `sort`.
fn infer(
    terms: &Terms,
    pattern: Sort,
    sort: Sort,
    parameters: &[Sort],
    values: &mut [Option<Sort>],
) {
    if let Some(place) = parameters
        .iter()
        .position(|&parameter| parameter == pattern)
    {
        values[place].get_or_insert(sort);
    } else {
        for (pattern, sort) in terms
            .sort_arguments(pattern)
            .into_iter()
            .zip(terms.sort_arguments(sort))
        {
            infer(terms, pattern, sort, parameters, values);
        }
    }
}

impl Parser<'_> {
    /// The constructor of `sort` that has this name.
    pub(crate) fn constructor_of(&self, name: &str, sort: Sort) -> Option<Meaning> {
        let builds_sort = |meaning: &&Meaning| {
            meaning
                .constructs(self.terms)
                .is_some_and(|(own, _)| are_related(self.terms, own, sort))
        };
        Some(
            match self
                .reader
                .names
                .get(name)?
                .alternatives()
                .iter()
                .find(builds_sort)?
            {
                Meaning::Generic(symbol) => {
                    Meaning::Function(counterpart(self.terms, *symbol, sort))
                }
                meaning => meaning.clone(),
            },
        )
    }

    /// The test for the constructor `name`.
    pub(crate) fn tester(&self, name: &str) -> Option<Head> {
        let alternatives = self.reader.names.get(name)?.alternatives().iter();
        let constructors: Vec<Meaning> = alternatives
            .filter(|meaning| meaning.constructs(self.terms).is_some())
            .cloned()
            .collect();
        (!constructors.is_empty()).then(|| Head::Is(constructors.into()))
    }

    /// That `arg` is built by the one of `constructors` that has its sort.
    pub(crate) fn test(&mut self, constructors: &[Meaning], arg: &Argument) -> Result<Term> {
        let sort = self.terms.sort(arg.0);
        let built: Vec<(Sort, usize)> = constructors
            .iter()
            .filter_map(|meaning| meaning.constructs(self.terms))
            .collect();
        match built
            .iter()
            .find(|(own, _)| are_related(self.terms, *own, sort))
        {
            Some(&(_, position)) => Ok(self.is_built_by(arg.0, position)),
            None => Err(self.mismatch(&self.sort_name(built[0].0), sort, &arg.1)),
        }
    }

    /// That `term`, of a datatype or an enumeration, has the constructor at `position`.
    pub(super) fn is_built_by(&mut self, term: Term, position: usize) -> Term {
        let sort = self.terms.sort(term);
        match self.terms.constructors(sort).get(position) {
            Some(constructor) => self.terms.apply(constructor.tester, &[term]),
            None => {
                let value = self
                    .terms
                    .literal(sort, potens_core::Value::Element(position.into()));
                self.terms.eq(value, term)
            }
        }
    }

    /// Whether `term` is a bare constructor such as `nil`, which takes its sort from where it stands.
    pub(crate) fn awaits_sort(&self, term: Term) -> bool {
        let sort = self.terms.sort(term);
        self.terms.constructor_of(term).is_some()
            && self.terms.args(term).is_empty()
            && !self.terms.is_tuple(sort)
            && self
                .terms
                .family(sort)
                .is_some_and(|(family, _)| self.terms.pattern(family) == Some(sort))
    }

    /// `term` at `sort`, if it [awaits](Parser::awaits_sort) one of that family.
    pub(crate) fn coerce_generic(&mut self, term: Term, sort: Sort) -> Option<Term> {
        let symbol = self.terms.as_constant(term)?;
        let fits = self.awaits_sort(term) && are_related(self.terms, self.terms.sort(term), sort);
        fits.then(|| self.terms.apply(counterpart(self.terms, symbol, sort), &[]))
    }

    /// Whether the generic `symbol` is worth trying on `args`, among others of its name.
    pub(crate) fn could_take(&self, symbol: Symbol, args: &[Argument]) -> bool {
        let signature = self.terms.signature(symbol);
        let is_constructor = matches!(signature.role, Role::Constructor(_));
        signature.domain.len() == args.len()
            && (is_constructor
                || are_related(self.terms, signature.domain[0], self.terms.sort(args[0].0)))
    }

    /// The symbol of the instance that `args` call for, where `symbol` is of the pattern.
    fn instance_for(&mut self, symbol: Symbol, args: &[Argument], span: &Span) -> Result<Symbol> {
        let pattern = datatype_of(self.terms, symbol);
        let (family, parameters) = self
            .terms
            .family(pattern)
            .expect("a pattern is an instance");
        let mut values = vec![None; parameters.len()];
        let mut pairs: Vec<(&Sort, &Argument)> = self
            .terms
            .signature(symbol)
            .domain
            .iter()
            .zip(args)
            .collect();
        // A bare parameter comes last, since an integer may stand for a real there.
        pairs.sort_by_key(|(wanted, _)| parameters.contains(wanted));
        for (&wanted, arg) in pairs
            .into_iter()
            .filter(|(_, arg)| !self.awaits_sort(arg.0))
        {
            infer(
                self.terms,
                wanted,
                self.terms.sort(arg.0),
                parameters,
                &mut values,
            );
        }
        let Some(sorts) = values.into_iter().collect::<Option<Vec<Sort>>>() else {
            let signature = self.terms.signature(symbol);
            if args.is_empty() || !matches!(signature.role, Role::Constructor(_)) {
                return Ok(symbol);
            }
            let name = excerpt(&signature.name);
            let expected = format!("(as {name} sort), since its arguments do not show its sort");
            return Err(ErrorKind::Sort {
                expected,
                found: name,
            }
            .at(span));
        };
        let instance = self.terms.instance(family, &sorts);
        self.check_size(instance, span)?;
        self.finish_sort(instance, span)?;
        Ok(counterpart(self.terms, symbol, instance))
    }

    pub(crate) fn apply_generic(
        &mut self,
        symbol: Symbol,
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        let own = self.instance_for(symbol, args, span)?;
        self.apply(&Head::Function(own), args, span)
    }

    pub(crate) fn tuple(&mut self, args: &[Argument], span: &Span) -> Result<Term> {
        let fields: Vec<Term> = args.iter().map(|arg| arg.0).collect();
        let sorts: Vec<Sort> = fields.iter().map(|&field| self.terms.sort(field)).collect();
        let sort = self.terms.tuple_sort(&sorts);
        self.check_size(sort, span)?;
        self.finish_sort(sort, span)?;
        Ok(self
            .terms
            .apply(self.terms.constructors(sort)[0].symbol, &fields))
    }

    pub(crate) fn tuple_selector(&self, place: usize, tuple: &Argument) -> Result<Symbol> {
        let sort = self.terms.sort(tuple.0);
        let selector = self
            .terms
            .is_tuple(sort)
            .then(|| self.terms.constructors(sort)[0].selectors.get(place));
        let expected = || self.mismatch(&format!("a tuple with a field {place}"), sort, &tuple.1);
        selector.flatten().copied().ok_or_else(expected)
    }

    /// The first of `args`, with the second in the field that `selector` reads, if it has that field.
    pub(crate) fn update(
        &mut self,
        selector: &Head,
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        let (record, sort) = (args[0].0, self.terms.sort(args[0].0));
        // On a variable, the selector stays as it is, whichever of its meanings that picks.
        let variable = self.terms.variable(sort);
        let read = self.apply(selector, &[(variable, args[0].1.clone())], span)?;
        let Some(&Role::Selector(which, field)) = self.terms.role(read) else {
            return Err(ErrorKind::Syntax {
                expected: "a selector",
                found: "another function".into(),
            }
            .at(span));
        };
        let constructor = self.terms.constructors(sort).get(which).cloned();
        let Some(constructor) = constructor.filter(|_| self.terms.args(read) == [variable]) else {
            return Err(self.mismatch("a datatype with that selector", sort, &args[0].1));
        };
        let mut fields: Vec<Term> = constructor
            .selectors
            .iter()
            .map(|&own| self.terms.apply(own, &[record]))
            .collect();
        fields[field] = self.coerce(args[1].0, self.terms.sort(read), &args[1].1)?;
        let (has_field, updated) = (
            self.is_built_by(record, which),
            self.terms.apply(constructor.symbol, &fields),
        );
        Ok(self.terms.ite(has_field, updated, record))
    }
}
