//! The theory of datatypes.
//!
//! Constructors, selectors and testers are functions in the e-graph. Each application of a constructor gets lemmas for
//! its fields and its tag, and congruence then makes constructors one to one and different from each other.
//! A term is split into cases only if something looks inside it, or its sort is finite. Any other class is free, and
//! gets a value that no other class has.

mod classes;
mod values;

use potens_core::theory::{Actions, Candidate, Lemma, Relevance, Rule, Theory, Verdict};
use potens_core::{
    Construct, Limits, Model, Reason, Role, Sort, Symbol, Term, TermMap, TermSet, Terms,
    Unsupported, Value,
};
use rustc_hash::{FxHashMap, FxHashSet};

use classes::Classes;

/// A term, and the position of a constructor that it may have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Case {
    term: Term,
    constructor: usize,
}

#[derive(Default)]
pub(crate) struct Datatypes {
    /// The terms whose sorts are datatypes.
    members: Vec<Term>,
    sorts: FxHashSet<Sort>,
    /// One of them whose sort has no value. The reader refuses such a sort, but a program can make one.
    impossible: Option<Term>,
    /// The applications of selectors and testers.
    inspections: Vec<Term>,
    /// For a datatype of three or more constructors, a function to an enumeration of them.
    tags: FxHashMap<Sort, Symbol>,
    /// The case that each watched formula stands for.
    watched: TermMap<Case>,
    /// The terms that have a lemma that lists their cases.
    split: TermSet,
    /// The cases that have a lemma that spells out the fields.
    spelt_out: FxHashSet<Case>,
    /// The classes of the last final check.
    classes: Classes,
}

impl Datatypes {
    /// The formula for `case`. Those for one term exclude each other without any lemma.
    fn formula(&mut self, terms: &mut Terms, case: Case) -> Term {
        let sort = terms.sort(case.term);
        match terms.constructors(sort) {
            [_] => Term::TRUE,
            [first, _] => {
                let is_first = terms.apply_as_written(first.tester, &[case.term]);
                terms.signed(is_first, case.constructor == 0)
            }
            all => {
                let names = vec![""; all.len()];
                let tag = *self.tags.entry(sort).or_insert_with(|| {
                    let range = terms.enumeration("Tag", &names);
                    terms.fresh_function("tag", &[sort], range)
                });
                let own = terms.apply(tag, &[case.term]);
                let expected =
                    terms.literal(terms.sort(own), Value::Element(case.constructor.into()));
                terms.eq(own, expected)
            }
        }
    }

    /// The formula for `case`, which is spelt out as soon as it holds.
    fn watch(&mut self, terms: &mut Terms, case: Case, actions: &mut Actions) -> Term {
        let formula = self.formula(terms, case);
        if terms.constructor_of(case.term).is_none() && self.watched.insert(formula, case).is_none()
        {
            actions.watch(formula);
        }
        formula
    }

    fn describe_constructor(&mut self, terms: &mut Terms, case: Case, actions: &mut Actions) {
        let mut facts = vec![self.formula(terms, case)];
        let selectors = terms.constructors(terms.sort(case.term))[case.constructor]
            .selectors
            .clone();
        for (place, selector) in selectors.into_iter().enumerate() {
            let field = terms.apply_as_written(selector, &[case.term]);
            facts.push(terms.eq(field, terms.args(case.term)[place]));
        }
        for fact in facts {
            actions.lemma(
                Lemma::new(Rule::Constructor, &[case.term], &[fact]).relevant(Relevance::Never),
            );
        }
    }

    fn describe_tester(
        &mut self,
        terms: &mut Terms,
        tester: Term,
        case: Case,
        actions: &mut Actions,
    ) {
        let formula = self.watch(terms, case, actions);
        if formula != tester {
            for clause in [[terms.not(tester), formula], [tester, terms.not(formula)]] {
                actions.lemma(
                    Lemma::new(Rule::Definition, &[tester], &clause).relevant(Relevance::Never),
                );
            }
        }
    }

    /// Says that in `case` the term is its constructor, applied to its own fields.
    fn spell_out(&mut self, terms: &mut Terms, case: Case, actions: &mut Actions) {
        if self.spelt_out.insert(case) {
            let constructor = terms.constructors(terms.sort(case.term))[case.constructor].clone();
            let fields: Vec<Term> = constructor
                .selectors
                .iter()
                .map(|&selector| terms.apply(selector, &[case.term]))
                .collect();
            let (built, holds) = (
                terms.apply(constructor.symbol, &fields),
                self.formula(terms, case),
            );
            let clause = [terms.not(holds), terms.eq(case.term, built)];
            actions.lemma(
                Lemma::new(Rule::Cases, &[case.term], &clause).relevant(Relevance::With(case.term)),
            );
        }
    }

    /// Makes sure that the class of `term` comes to have a constructor.
    fn split(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        let constructors = terms.constructors(terms.sort(term)).len();
        if constructors == 1 {
            self.spell_out(
                terms,
                Case {
                    term,
                    constructor: 0,
                },
                actions,
            );
        } else if self.split.insert(term) {
            let cases = (0..constructors).map(|constructor| Case { term, constructor });
            let clause: Vec<Term> = cases.map(|case| self.watch(terms, case, actions)).collect();
            actions.lemma(Lemma::new(Rule::Cases, &[term], &clause).relevant(Relevance::Never));
        }
    }
}

/// Says that a literal is its constructor, applied to literals.
fn describe_literal(terms: &mut Terms, literal: Term, actions: &mut Actions) {
    let Some(Value::Data(which, values)) = terms.literal_value(literal).cloned() else {
        return;
    };
    let sort = terms.sort(literal);
    let sorts = terms.field_sorts(sort, which).to_vec();
    let fields: Vec<Term> = sorts
        .into_iter()
        .zip(values.iter())
        .map(|(sort, value)| terms.literal(sort, value.clone()))
        .collect();
    let built = terms.apply(terms.constructors(sort)[which].symbol, &fields);
    let lemma = Lemma::new(Rule::Evaluation, &[built], &[terms.eq(literal, built)]);
    actions.lemma(lemma.relevant(Relevance::With(literal)));
}

impl Theory for Datatypes {
    fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        if terms.is_datatype(terms.sort(term)) {
            self.members.push(term);
            let is_empty =
                |sort| matches!(Model::default().default_value(terms, sort), Value::Text(_));
            if self.sorts.insert(terms.sort(term)) && is_empty(terms.sort(term)) {
                self.impossible = Some(term);
            }
            describe_literal(terms, term, actions);
        }
        match terms.role(term) {
            Some(&Role::Constructor(constructor)) => {
                self.describe_constructor(terms, Case { term, constructor }, actions);
            }
            Some(&Role::Tester(constructor)) => {
                self.inspections.push(term);
                self.describe_tester(
                    terms,
                    term,
                    Case {
                        term: terms.args(term)[0],
                        constructor,
                    },
                    actions,
                );
            }
            Some(Role::Selector(..)) => self.inspections.push(term),
            _ => {}
        }
    }

    fn assigned(&mut self, terms: &mut Terms, formula: Term, truth: bool, actions: &mut Actions) {
        if truth {
            self.spell_out(terms, self.watched[&formula], actions);
        }
    }

    fn is_idle(&self) -> bool {
        self.members.is_empty()
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        if let Some(term) = self.impossible {
            return Ok(Verdict::Incomplete(
                Unsupported::new(term, Construct::EmptyDatatype).into(),
            ));
        }
        self.classes = Classes::new(terms, candidate, &self.members, &self.inspections)?;
        let unbuilt = self.classes.unbuilt(terms);
        for &term in &unbuilt {
            self.split(terms, term, actions);
        }
        let cycles = self.classes.cycles();
        for cycle in &cycles {
            let clause: Vec<Term> = cycle
                .iter()
                .map(|link| terms.ne(link.field, link.constructor))
                .collect();
            let constructors: Vec<Term> = cycle.iter().map(|link| link.constructor).collect();
            actions.lemma(Lemma::new(Rule::Acyclicity, &constructors, &clause).forgettable());
        }
        Ok(if unbuilt.is_empty() && cycles.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }

    fn values(
        &mut self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, Value)>, Reason> {
        values::values(terms, candidate, &self.classes)
    }
}
