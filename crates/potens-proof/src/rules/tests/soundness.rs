//! Every rule is sound: no model satisfies the premises of a use, and breaks its conclusion.
//!
//! The uses are those of `uses.txt`, with parts replaced at random. The evaluator judges them in random models.
//! A value that is undefined is picked at random too, as a function of the operator and its arguments.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use fastrand::Rng;
use potens_core::{
    BigInt, EvalError, Feature, Model, Op, Place, Reason, Role, Sort, SortKind, Table, Term,
    TermMap, Terms, Value,
};
use potens_smtlib::Printer;
use rustc_hash::FxBuildHasher;

use super::{Bench, pool, uses};
use crate::rules::{Rule, Step};

const MODELS: usize = 40;
const MODELS_FOR_USE: usize = 6;
const USES_FOR_RULE: usize = 600;
/// The integers of a model are no further from 0 than this.
const REACH: i64 = 3;
/// A quantifier over primes is tried up to this one. No number in a use has a larger factor.
const LARGEST_PRIME: i64 = 43;

/// Terms that are undefined, or that could lead a rule to take an infinite set for a value.
const TRAPS: &str = "
    (set.comprehension ((i Int)) true i), (set.comprehension ((i Int)) (< x i) i),
    (set.comprehension ((i Int)) (not (P i)) i), (set.range x y),
    (set.card (set.comprehension ((i Int)) (< i y) i)), (set.sum a (set.comprehension ((i Int)) true i)),
    (set.sum a A), (set.choose (set.comprehension ((i Int)) (< x i) i)),
    (set.comprehension ((S (Set Int))) (set.is_finite S) S), (set.comprehension ((S (Set Int))) (Q S) S),
    (set.singleton (set.comprehension ((i Int)) true i)), (set.singleton A),
    (set.member (set.comprehension ((i Int)) true i) (set.comprehension ((S (Set Int))) (set.is_finite S) S)),
    (forall ((S (Set Int))) (distinct S (set.comprehension ((i Int)) true i))),
    (forall ((S (Set Int))) (set.is_finite S)), (forall ((i Int)) (< x i)),
    (bag x y), (bag.union_disjoint G (bag y 2)), (- 2), 4, (- x y), (* 2 y), (mod y (- 3)), (to_int u)";

fn table(
    model: &Model,
    terms: &Terms,
    index: Sort,
    cell: Sort,
    usual: Value,
    random: &mut Rng,
) -> Value {
    let mut writes: Vec<(Place, Value)> = Vec::new();
    for _ in 0..random.usize(..5) {
        let at = value(model, terms, index, random);
        writes.push((
            model.place(terms, index, &at),
            value(model, terms, cell, random),
        ));
    }
    Table::constant(model.line(terms, index), usual)
        .with(writes)
        .into()
}

/// A random value of `sort`.
fn value(model: &Model, terms: &Terms, sort: Sort, random: &mut Rng) -> Value {
    if let Some(values) = model.all_values(terms, sort, 8) {
        return random.choice(values).unwrap();
    }
    let number = BigInt::from(random.i64(-REACH..=REACH));
    match *terms.kind(sort) {
        SortKind::Real => potens_core::BigRational::new(number, 2.into()).into(),
        SortKind::Set(index) => table(model, terms, index, Sort::BOOL, Value::Bool(false), random),
        SortKind::Bag(index) => {
            let place = model.place(terms, index, &value(model, terms, index, random));
            let empty = Table::constant(model.line(terms, index), Value::Int(BigInt::ZERO));
            empty
                .with([(place, Value::Int(random.u8(..3).into()))])
                .into()
        }
        SortKind::Array(index, cell) => {
            let usual = value(model, terms, cell, random);
            table(model, terms, index, cell, usual, random)
        }
        SortKind::Datatype(_) => {
            let which = random.usize(..terms.constructors(sort).len());
            let fields = terms.field_sorts(sort, which).iter();
            Value::Data(
                which,
                fields
                    .map(|&field| value(model, terms, field, random))
                    .collect(),
            )
        }
        _ => Value::Int(number),
    }
}

/// A random model of the symbols in `pool`, in which the witness is one.
fn model(bench: &mut Bench, pool: &[Term], random: &mut Rng) -> Model {
    let universe = bench.term("(as set.universe (Set Int))");
    let witness = bench.term("w");
    let test = bench.term("(P w)");
    let terms = &bench.terms;
    let mut model = Model::default();
    for sort in terms.sorts() {
        if matches!(terms.kind(sort), SortKind::Declared(_)) {
            model.set_size(sort, random.u8(1..4).into());
        }
    }
    for symbol in terms.free_symbols(pool) {
        let signature = terms.signature(symbol);
        let usual = value(&model, terms, signature.range, random);
        match signature.domain[..] {
            _ if !matches!(signature.role, Role::Declared | Role::Fresh) => {}
            [index] => model.set(
                symbol,
                table(&model, terms, index, signature.range, usual, random),
            ),
            _ => model.set(symbol, usual),
        }
    }
    model.widen_universe(terms, terms.as_constant(universe).unwrap());
    for place in -REACH..=REACH + 1 {
        if model.eval(terms, test) == Ok(Value::Bool(true)) {
            model.set(
                terms.as_constant(witness).unwrap(),
                Value::Int(place.into()),
            );
        }
    }
    model
}

/// How often `prime` divides `number`, by the definition in the rules for primes.
fn exponent(prime: &BigInt, number: &BigInt) -> BigInt {
    let divides = |divisor: &BigInt, number: &BigInt| number % divisor == BigInt::ZERO;
    let has_divisor = (2..=LARGEST_PRIME)
        .map(BigInt::from)
        .any(|divisor| divisor < *prime && divides(&divisor, prime));
    if *prime < 2.into() || has_divisor || *number < 1.into() {
        return BigInt::ZERO;
    }
    let powers = std::iter::successors(Some(prime.clone()), |power| Some(power * prime));
    powers
        .take_while(|power| divides(power, number))
        .count()
        .into()
}

/// `formula` with each quantifier over primes written out.
fn without_primes(terms: &mut Terms, formula: Term) -> Term {
    let mut cases = TermMap::default();
    for part in terms.subterms(&[formula]) {
        if terms.op(part) == Op::Forall && terms.has(part, Feature::Foreign) {
            let at = |prime: i64| {
                let prime = terms.int(prime);
                terms.open(part, prime)
            };
            let instances: Vec<Term> = (0..=LARGEST_PRIME).map(at).collect();
            cases.insert(part, terms.and(&instances));
        }
    }
    terms.substitute(formula, &mut cases)
}

/// The conclusion of `step`, a use of the rule for states, at arrays that have the first few states, and only there.
fn with_first_states(terms: &mut Terms, step: &Step, conclusion: Term) -> Term {
    const STEPS: i64 = 4;
    let [start, direction] = [0, 1].map(|place| step.args[0][place]);
    let position = |terms: &mut Terms, steps: i64| {
        let distance = terms.scale(steps, direction);
        terms.add(&[start, distance])
    };
    let mut states = step.args[1].clone();
    let constant = |&state: &Term| {
        let sort = terms.array_sort(Sort::INT, terms.sort(state));
        terms.constant(sort, state)
    };
    let mut arrays: Vec<Term> = states.iter().map(constant).collect();
    for steps in 0..STEPS {
        let inputs = [&[position(terms, steps)], &states[..]].concat();
        let next = position(terms, steps + 1);
        for (place, &update) in step.args[2].iter().enumerate() {
            states[place] =
                (inputs.iter()).fold(update, |update, &input| terms.cell(update, input));
            arrays[place] = terms.store(arrays[place], next, states[place]);
        }
    }
    let denial = terms.not(conclusion);
    let denial = (arrays.iter()).fold(denial, |denial, &array| terms.open(denial, array));
    let facts = terms.not(denial);
    let mut instances = Vec::new();
    for fact in terms.conjuncts(facts) {
        for steps in -2..STEPS {
            let index = position(terms, steps);
            instances.push(match terms.op(fact) {
                Op::Forall => terms.open(fact, index),
                _ => fact,
            });
        }
    }
    terms.and(&instances)
}

/// A value for the closed `term`, which is undefined. It depends only on the operator and the values of the arguments.
fn arbitrary(terms: &mut Terms, model: &Model, term: Term) -> Option<Term> {
    let args = terms
        .args(term)
        .iter()
        .map(|&arg| model.eval(terms, arg).ok());
    let key = (terms.op(term), args.collect::<Option<Vec<Value>>>()?);
    let mut random = Rng::with_seed(FxBuildHasher.hash_one(key));
    let sort = terms.sort(term);
    let picked = match terms.op(term) {
        Op::Card => Value::Int(random.u8(..4).into()),
        _ => value(model, terms, sort, &mut random),
    };
    model.term_of(terms, sort, &picked)
}

/// The truth of `formula`, unless the evaluator cannot find it.
fn truth(terms: &mut Terms, model: &mut Model, formula: Term) -> Option<bool> {
    let mut formula = without_primes(terms, formula);
    loop {
        match model.eval(terms, formula) {
            Ok(value) => return Some(value.is_true()),
            Err(EvalError::Foreign(symbol, args)) => {
                let times = exponent(args[0].as_int()?, args[1].as_int()?);
                model.set_at(symbol, args, Value::Int(times));
            }
            Err(EvalError::Stopped(Reason::Undefined(undefined)))
                if terms.is_closed(undefined.term) =>
            {
                let picked = arbitrary(terms, model, undefined.term)?;
                let before = formula;
                formula =
                    terms.substitute(formula, &mut TermMap::from_iter([(undefined.term, picked)]));
                (formula != before).then_some(())?;
            }
            Err(_) => return None,
        }
    }
}

/// A use of a rule: a step, and the clauses of its premises.
#[derive(Clone)]
struct Use {
    step: Step,
    premises: Vec<Vec<Term>>,
}

impl Use {
    fn groups(&mut self) -> impl Iterator<Item = &mut Vec<Term>> {
        let given = self.step.args.iter_mut().chain(&mut self.premises);
        given.chain([&mut self.step.clause])
    }

    /// Replaces a part by another of its sort, everywhere or in some places. Now and then a term is dropped.
    fn mutate(&mut self, terms: &mut Terms, pool: &BTreeMap<Sort, Vec<Term>>, random: &mut Rng) {
        let roots: Vec<Term> = self.groups().flat_map(|group| group.clone()).collect();
        let mut parts = terms.subterms(&roots);
        parts.retain(|&part| terms.is_closed(part) && pool.contains_key(&terms.sort(part)));
        let Some(old) = random.choice(parts) else {
            return;
        };
        let new = *random.choice(&pool[&terms.sort(old)]).unwrap();
        let is_everywhere = random.u8(..3) > 0;
        for group in self.groups() {
            if random.u8(..30) == 0 && !group.is_empty() {
                group.remove(random.usize(..group.len()));
            }
            for root in group.iter_mut().filter(|_| is_everywhere || random.bool()) {
                // The weights of a pseudo-Boolean constraint have to stay literals.
                let has_weights = terms
                    .subterms(&[*root])
                    .iter()
                    .any(|&part| terms.op(part) == Op::AtLeast);
                if *root == old || !has_weights || terms.sort(old) == Sort::BOOL {
                    *root = terms.substitute(*root, &mut TermMap::from_iter([(old, new)]));
                }
            }
        }
    }
}

struct Search {
    bench: Bench,
    pool: BTreeMap<Sort, Vec<Term>>,
    models: Vec<Model>,
    random: Rng,
}

impl Search {
    fn new() -> Search {
        let mut bench = Bench::new();
        let mut random = Rng::with_seed(1);
        let traps = bench.group(TRAPS);
        let mut all = [pool(&mut bench), bench.terms.subterms(&traps)].concat();
        // The evaluator would take long over a numeral that is there to be hard to factor.
        let is_small = |number: &BigInt| *number.magnitude() < 100u8.into();
        all.retain(|&term| {
            bench.terms.is_closed(term) && bench.terms.as_int(term).is_none_or(is_small)
        });
        let mut pool: BTreeMap<Sort, Vec<Term>> = BTreeMap::new();
        for &term in &all {
            pool.entry(bench.terms.sort(term)).or_default().push(term);
        }
        Search {
            models: (0..MODELS)
                .map(|_| model(&mut bench, &all, &mut random))
                .collect(),
            bench,
            pool,
            random,
        }
    }

    fn seeds(&mut self, rule: &Rule) -> Vec<Use> {
        let mut seeds = Vec::new();
        for (_, text, _) in uses().filter(|&(used, ..)| used == rule) {
            let (step, premises) = self.bench.step(rule, &text.replace("...", ""));
            seeds.push(Use { step, premises });
        }
        if *rule == Rule::Distinct {
            let numbers: Vec<Term> = (10..50)
                .map(|number| self.bench.terms.int(number))
                .collect();
            let members = [&numbers[..], &self.bench.group("x, y")].concat();
            seeds[0].step.args = vec![vec![self.bench.terms.distinct(&members)]];
        }
        seeds
    }

    /// Whether a random model satisfies what `used` may rest on, and breaks `conclusion`. `None` if it shows nothing.
    fn is_broken(&mut self, used: &Use, conclusion: &[Term]) -> Option<bool> {
        let parameter = self.bench.term("k");
        let terms = &mut self.bench.terms;
        let mut given: Vec<Term> = used
            .premises
            .iter()
            .map(|premise| terms.or(premise))
            .collect();
        match used.step.rule {
            Rule::Assume => given.extend(&self.bench.context.assertions),
            Rule::Substitution => {
                let variable = terms.variable(Sort::INT);
                let body =
                    terms.substitute(given[0], &mut TermMap::from_iter([(parameter, variable)]));
                given = vec![terms.forall(variable, body)];
            }
            _ => {}
        }
        let model = &mut self.models[self.random.usize(..MODELS)];
        for premise in given {
            truth(terms, model, premise).filter(|&holds| holds)?;
        }
        let truths: Vec<Option<bool>> = conclusion
            .iter()
            .map(|&literal| truth(terms, model, literal))
            .collect();
        if truths.contains(&Some(true)) {
            return Some(false);
        }
        (!truths.contains(&None)).then_some(true)
    }

    /// Tries random uses of `rule`, after `change` has had their conclusions. Gives how often a model has had
    /// a say, or else a conclusion that one breaks.
    fn run(
        &mut self,
        rule: &Rule,
        change: fn(&mut Terms, &mut Vec<Term>),
    ) -> Result<usize, Vec<Term>> {
        let seeds = self.seeds(rule);
        let mut verdicts = 0;
        for _ in 0..USES_FOR_RULE {
            let mut used = self.random.choice(&seeds).unwrap().clone();
            for _ in 0..self.random.usize(..4) {
                used.mutate(&mut self.bench.terms, &self.pool, &mut self.random);
            }
            let Bench { terms, context, .. } = &mut self.bench;
            let premises: Vec<&[Term]> = used.premises.iter().map(Vec::as_slice).collect();
            let Ok(mut conclusion) = used.step.conclusion(terms, context, &premises) else {
                continue;
            };
            if *rule == Rule::States {
                conclusion = vec![with_first_states(terms, &used.step, conclusion[0])];
            }
            change(terms, &mut conclusion);
            for _ in 0..MODELS_FOR_USE {
                match self.is_broken(&used, &conclusion) {
                    Some(true) => return Err(conclusion),
                    Some(false) => verdicts += 1,
                    None => {}
                }
            }
        }
        Ok(verdicts)
    }
}

#[test]
fn no_model_breaks_a_use_of_a_rule() {
    let mut search = Search::new();
    let mut failures = Vec::new();
    for rule in Rule::ALL {
        match search.run(rule, |_, _| {}) {
            Ok(verdicts) if verdicts >= 50 => {}
            Ok(verdicts) => failures.push(format!("{rule:?} has only {verdicts} verdicts")),
            Err(clause) => {
                let show = |literal| Printer::new(&search.bench.terms).term(literal);
                let literals: Vec<String> = clause.into_iter().map(show).collect();
                failures.push(format!("{rule:?} gives {}", literals.join(", ")));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_model_is_found_against_each_rule_once_it_is_wrong() {
    let mut search = Search::new();
    let drop_literal = |_: &mut Terms, clause: &mut Vec<Term>| _ = clause.pop();
    let drop_first =
        |_: &mut Terms, clause: &mut Vec<Term>| _ = clause.drain(..clause.len().min(1));
    for rule in Rule::ALL {
        let is_caught =
            search.run(rule, drop_literal).is_err() || search.run(rule, drop_first).is_err();
        assert!(is_caught, "{rule:?}");
    }
}

#[test]
fn a_model_is_found_against_each_rule_that_forgets_infinite_sets() {
    let mut search = Search::new();
    let drop_doubts = |terms: &mut Terms, clause: &mut Vec<Term>| {
        clause.retain(|&literal| !matches!(terms.unsigned(literal), (atom, false) if terms.op(atom) == Op::IsFinite))
    };
    for rule in [
        Rule::Read,
        Rule::Choose,
        Rule::Cover,
        Rule::Least,
        Rule::Cut,
        Rule::Instance,
    ] {
        // Few uses have an infinite set in the right place.
        let is_caught = (0..4).any(|_| search.run(&rule, drop_doubts).is_err());
        assert!(is_caught, "{rule:?}");
    }
}
