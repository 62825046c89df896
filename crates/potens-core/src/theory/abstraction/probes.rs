//! A theory's terms under binders: in a quantifier, a count or a sum.
//!
//! A theory knows only closed terms. So it is shown an open one with *probes* in place of the variables: constants that
//! no formula has. A lemma on probes holds whatever they are, so the solver gets it for all values of them.
//! To judge a model, the probes are put on each index that the truth of the formulas rests on.

use std::collections::{BTreeMap, BTreeSet};

use crate::eval::{Observer, Point};
use crate::{
    Evaluator, Limits, Model, Op, Reason, Role, Sort, Symbol, Term, TermMap, TermSet, Terms, Value,
    tuning,
};

#[derive(Default)]
pub(super) struct Probes {
    /// The abstraction of each open term of the theory.
    open: BTreeMap<Term, Term>,
    /// The declared functions that the theory has claimed in those. Only it knows which meanings they may have.
    claimed: BTreeSet<Symbol>,
    /// The open terms that the theory has yet to be shown.
    waiting: Vec<Term>,
    constants: BTreeMap<Sort, Vec<Term>>,
    all: TermSet,
    /// For each open term that reads only cells: that its arguments are as at some index that the theory has judged.
    judged: BTreeMap<Term, BTreeSet<Term>>,
}

/// The formulas of a check.
#[derive(Default)]
pub(super) struct Goal {
    pub(super) sources: Vec<Term>,
    pub(super) abstractions: Vec<Term>,
}

/// What a theory has to be shown of one model.
pub(super) struct Placement {
    /// Its open terms, on probes that now have their values in that model.
    pub(super) instances: Vec<Term>,
    /// The claimed functions that are also applied elsewhere.
    pub(super) uncovered: BTreeSet<Symbol>,
}

impl Probes {
    pub(super) fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub(super) fn len(&self) -> usize {
        self.open.len()
    }

    pub(super) fn claimed(&self) -> &BTreeSet<Symbol> {
        &self.claimed
    }

    /// Takes in the open term `source`.
    pub(super) fn add(&mut self, terms: &Terms, source: Term, abstraction: Term, is_claimed: bool) {
        self.open.insert(source, abstraction);
        self.waiting.push(source);
        if let (Op::Apply(symbol), Some(Role::Declared | Role::Fresh), true) =
            (terms.op(source), terms.role(source), is_claimed)
        {
            self.claimed.insert(symbol);
        }
    }

    fn probe(&mut self, terms: &mut Terms, sort: Sort, number: usize) -> Term {
        let constants = self.constants.entry(sort).or_default();
        while constants.len() <= number {
            constants.push(terms.fresh("probe", sort));
            self.all.extend(constants.last());
        }
        constants[number]
    }

    /// An open term that the theory has not been shown, with a probe for each of its variables.
    pub(super) fn next_instance(&mut self, terms: &mut Terms) -> Option<Term> {
        let source = self.waiting.pop()?;
        let mut pairs = Vec::new();
        for (number, variable) in terms
            .free_variables(source)
            .to_vec()
            .into_iter()
            .enumerate()
        {
            pairs.push((variable, self.probe(terms, terms.sort(variable), number)));
        }
        Some(terms.instantiate(source, &pairs))
    }

    pub(super) fn occur_in(&self, terms: &Terms, term: Term) -> bool {
        !self.all.is_empty()
            && terms
                .subterms(&[term])
                .iter()
                .any(|part| self.all.contains(part))
    }

    /// That `formula` holds for all values of its probes.
    pub(super) fn generalise(&self, terms: &mut Terms, formula: Term) -> Term {
        let mut probes = terms.subterms(&[formula]);
        probes.retain(|part| self.all.contains(part));
        probes.sort_unstable();
        let variables: Vec<Term> = probes
            .iter()
            .map(|&probe| terms.variable(terms.sort(probe)))
            .collect();
        let mut replacements: TermMap<Term> = std::iter::zip(probes, variables.clone()).collect();
        let body = terms.substitute(formula, &mut replacements);
        terms.forall_many(&variables, body)
    }

    /// Whether the arguments of `source` depend on its variables only through the cells there. The evaluator takes one
    /// index for all that have the same cells.
    fn reads_only_cells(&self, terms: &Terms, source: Term) -> bool {
        let is_variable = |part: &Term| matches!(terms.op(*part), Op::Variable(_));
        let is_read = |part: Term| match (terms.op(part), terms.args(part)) {
            (Op::Select, [collection, _]) => !is_variable(collection),
            (Op::Apply(symbol), [_]) => {
                matches!(terms.role(part), Some(Role::Declared | Role::Fresh))
                    && !self.claimed.contains(&symbol)
            }
            _ => false,
        };
        let mut parts = terms.subterms(&[source]).into_iter();
        parts.all(|part| {
            terms.is_closed(part) || is_read(part) || !terms.args(part).iter().any(is_variable)
        })
    }

    /// The points at which the truth of `goal` in `model` rests on the open terms `live`, and whether those are all.
    /// An operator may have the wrong meaning in `model`, so the sources are tried too, if they `can_be_evaluated` in it.
    fn points(
        &self,
        terms: &Terms,
        model: &Model,
        goal: &Goal,
        live: &[Term],
        can_be_evaluated: bool,
        limits: &Limits,
    ) -> (Vec<Point>, bool) {
        let sources: TermMap<Term> = live
            .iter()
            .map(|source| (self.open[source], *source))
            .collect();
        let mut observer = Observer::of(
            sources
                .iter()
                .flat_map(|(&abstraction, &source)| [abstraction, source]),
        );
        let mut evaluator = Evaluator::new(terms, model)
            .within(limits)
            .observed_by(&mut observer);
        let is_evaluated = goal
            .abstractions
            .iter()
            .all(|&formula| evaluator.eval(formula).is_ok());
        for &formula in goal.sources.iter().filter(|_| can_be_evaluated) {
            _ = evaluator.eval(formula);
        }
        let is_complete = is_evaluated && !observer.has_missed;
        let with_source = |(term, values): Point| (*sources.get(&term).unwrap_or(&term), values);
        (
            observer.points.into_iter().map(with_source).collect(),
            is_complete,
        )
    }

    /// That the open terms have only arguments that the theory has judged. A search that is free to take new ones may
    /// never come back to those at which it knows the right values.
    pub(super) fn suggestions(&self, terms: &mut Terms) -> Vec<Term> {
        let mut formulas = Vec::new();
        for (&source, cases) in self.judged.iter().filter(|(_, cases)| !cases.is_empty()) {
            let any = terms.or(&Vec::from_iter(cases.iter().copied()));
            let variables = terms.free_variables(source).to_vec();
            let fresh: Vec<Term> = variables
                .iter()
                .map(|&variable| terms.variable(terms.sort(variable)))
                .collect();
            let body = terms.instantiate(
                any,
                &Vec::from_iter(std::iter::zip(variables, fresh.clone())),
            );
            formulas.push(terms.forall_many(&fresh, body));
        }
        formulas
    }

    /// Puts the probes on the indices that matter to `goal` in `model`, which is one of its abstractions.
    pub(super) fn place(
        &mut self,
        terms: &mut Terms,
        model: &mut Model,
        goal: &Goal,
        can_be_evaluated: bool,
        limits: &Limits,
    ) -> Result<Placement, Reason> {
        let mut live = terms.subterms(&goal.sources);
        live.retain(|part| self.open.contains_key(part));
        let (mut points, is_complete) =
            self.points(terms, model, goal, &live, can_be_evaluated, limits);
        limits.poll()?;
        let mut uncovered = BTreeSet::new();
        for source in live {
            if let Op::Apply(symbol) = terms.op(source)
                && self.claimed.contains(&symbol)
                && !(is_complete && self.reads_only_cells(terms, source))
            {
                match all_points(terms, model, source) {
                    Some(all) => points.extend(all),
                    None => _ = uncovered.insert(symbol),
                }
            }
        }
        let mut numbers: BTreeMap<Sort, BTreeMap<Value, usize>> = BTreeMap::new();
        let mut instances = Vec::new();
        for (source, values) in points {
            let mut pairs = Vec::new();
            for (variable, value) in std::iter::zip(terms.free_variables(source).to_vec(), values) {
                let sort = terms.sort(variable);
                let numbers = numbers.entry(sort).or_default();
                let next = numbers.len();
                let probe = self.probe(terms, sort, *numbers.entry(value.clone()).or_insert(next));
                model.set(
                    terms.as_constant(probe).expect("a probe is a constant"),
                    value,
                );
                pairs.push((variable, probe));
            }
            let instance = terms.instantiate(source, &pairs);
            if can_be_evaluated && self.reads_only_cells(terms, source) {
                let are_same = same_arguments(terms, model, source, instance);
                self.judged.entry(source).or_default().extend(are_same);
            }
            instances.push(instance);
        }
        Ok(Placement {
            instances,
            uncovered,
        })
    }
}

/// `source` at all values of its variables, if those are few.
fn all_points(terms: &Terms, model: &Model, source: Term) -> Option<Vec<Point>> {
    let mut tuples = vec![Vec::new()];
    for &variable in terms.free_variables(source) {
        let most = tuning::MOST_PROBES.count() / tuples.len().max(1);
        let values = model.all_values(terms, terms.sort(variable), most)?;
        let extended = |tuple: &Vec<Value>| -> Vec<Vec<Value>> {
            values
                .iter()
                .map(|value| [&tuple[..], std::slice::from_ref(value)].concat())
                .collect()
        };
        tuples = tuples.iter().flat_map(extended).collect();
    }
    Some(tuples.into_iter().map(|tuple| (source, tuple)).collect())
}

/// That the arguments of `source` have the values of those of `instance`, if those are numbers.
fn same_arguments(terms: &mut Terms, model: &Model, source: Term, instance: Term) -> Option<Term> {
    (terms.op(source) == terms.op(instance)).then_some(())?;
    let mut equations = Vec::new();
    for (open, closed) in std::iter::zip(terms.args(source).to_vec(), terms.args(instance).to_vec())
    {
        let sort = Some(terms.sort(open)).filter(|sort| sort.is_numeric())?;
        let value = model.eval(terms, closed).ok()?;
        let value = terms.literal(sort, value);
        equations.push(terms.eq(open, value));
    }
    Some(terms.and(&equations))
}
