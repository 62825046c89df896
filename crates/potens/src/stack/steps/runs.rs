//! Looking for a model among the dull runs of a program, in which each step has the inputs of the one before, or else
//! new ones. There is then no search over which writes meet. The last steps stay free, so that they can reach the goal.

use potens_core::{Limits, Model, Op, Outcome, Reason, Solver, Sort, Term, TermMap, Terms};

use super::program::Program;

/// How many steps at the end stay free.
const FREE_STEPS: usize = 2;
/// On how many steps at the start it is tried out which inputs can stay the same.
const TRIAL_STEPS: usize = 4;

/// What is wished of the versions of an input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wish {
    Alike,
    Apart,
    Nothing,
}

struct Input {
    versions: Vec<Term>,
    wish: Wish,
}

/// The inputs of the steps, in lists by their place in the step.
fn columns(terms: &Terms, program: &Program) -> Vec<Vec<Term>> {
    let mut columns: Vec<Vec<Term>> = Vec::new();
    for step in program.cuts[..=program.cuts.len() - FREE_STEPS].windows(2) {
        let mut taken = vec![false; columns.len()];
        for input in program.inputs(terms, step[0]..step[1]) {
            let fits = |&place: &usize| {
                !taken[place] && terms.sort(columns[place][0]) == terms.sort(input)
            };
            match (0..taken.len()).find(fits) {
                Some(place) => {
                    taken[place] = true;
                    columns[place].push(input);
                }
                None => columns.push(vec![input]),
            }
        }
    }
    columns
}

impl Input {
    /// The wish, for this many of the versions.
    fn formula(&self, terms: &mut Terms, count: usize) -> Term {
        let versions = &self.versions[..count.min(self.versions.len())];
        match self.wish {
            Wish::Alike => {
                let equalities: Vec<Term> = versions
                    .iter()
                    .map(|&own| terms.eq(versions[0], own))
                    .collect();
                terms.and(&equalities)
            }
            Wish::Apart => terms.distinct(versions),
            Wish::Nothing => Term::TRUE,
        }
    }

    fn weaken(&mut self, terms: &Terms) {
        let sort = terms.sort(self.versions[0]);
        let has_many_values = sort != Sort::BOOL && terms.collection(sort).is_none();
        self.wish = if self.wish == Wish::Alike && has_many_values {
            Wish::Apart
        } else {
            Wish::Nothing
        };
    }
}

/// Weakens the wishes until the first steps can grant them, and gives a model of those.
fn try_out(
    mut solver: impl Solver,
    terms: &mut Terms,
    program: &Program,
    inputs: &mut [Input],
    limits: &Limits,
) -> Result<Option<Model>, Reason> {
    let end = program.cuts[TRIAL_STEPS.min(program.cuts.len() - FREE_STEPS)];
    program.statements[..end]
        .iter()
        .for_each(|own| solver.assert(own.formula));
    loop {
        let wishes: Vec<Term> = inputs
            .iter()
            .map(|own| own.formula(terms, TRIAL_STEPS))
            .collect();
        let core = match solver.check(terms, &wishes, limits) {
            Outcome::Sat(model) => return Ok(Some(model)),
            Outcome::Unsat(core) => core,
            Outcome::Unknown(_) => return limits.poll().map(|()| None),
        };
        match wishes
            .iter()
            .position(|wish| *wish != Term::TRUE && core.contains(wish))
        {
            Some(place) => inputs[place].weaken(terms),
            None => return Ok(None),
        }
    }
}

/// Whether putting `value` in place of a constant makes no term larger.
fn is_simple(terms: &Terms, value: Term) -> bool {
    let is_leaf = |part: &Term| terms.args(*part).is_empty();
    is_leaf(&value)
        || matches!((terms.op(value), terms.args(value)), (Op::Add, parts @ [_, _]) if parts.iter().all(is_leaf))
}

/// The value of a number or a formula in `trial`.
fn trial_value(terms: &mut Terms, trial: &Model, term: Term) -> Option<Term> {
    let sort = terms.sort(term);
    let value = (sort == Sort::BOOL || sort.is_numeric()).then(|| trial.eval(terms, term));
    Some(terms.literal(sort, value?.ok()?))
}

/// The values in `trial` of all that comes before the second step, if that is only numbers and truth values. The whole
/// run then folds away.
fn first_state(terms: &mut Terms, program: &Program, trial: &Model) -> Option<Vec<(Term, Term)>> {
    let statements = program.statements[..program.cuts[0]].iter();
    let constants = statements.flat_map(|own| own.constants.iter().copied());
    let with_value = |own| Some((own, trial_value(terms, trial, own)?));
    constants.map(with_value).collect()
}

/// The program with the wishes put in, and the values in `start`. Inputs that are alike get their value in `trial`, if
/// that is given.
fn dull(
    terms: &mut Terms,
    program: &Program,
    facts: &[Term],
    inputs: &[Input],
    trial: Option<&Model>,
    start: &[(Term, Term)],
) -> Vec<Term> {
    let mut known: TermMap<Term> = start.iter().copied().collect();
    let mut formulas: Vec<Term> = start
        .iter()
        .map(|&(own, value)| terms.eq(own, value))
        .collect();
    for input in inputs {
        let first = input.versions[0];
        if input.wish != Wish::Alike {
            formulas.push(input.formula(terms, usize::MAX));
            continue;
        }
        let value = trial.and_then(|model| trial_value(terms, model, first));
        let value = value.unwrap_or(first);
        for &version in &input.versions {
            known.insert(version, value);
            formulas.push(terms.eq(version, value));
        }
    }
    for (place, statement) in program.statements.iter().enumerate() {
        if let Some((name, value)) = program.definition(terms, place) {
            let value = terms.substitute(value, &mut known);
            if is_simple(terms, value) && !known.contains_key(&name) {
                known.insert(name, value);
                formulas.push(terms.eq(name, value));
            }
        }
        formulas.push(terms.substitute(statement.formula, &mut known));
    }
    formulas.extend(facts.iter().map(|&fact| terms.substitute(fact, &mut known)));
    formulas
}

/// Problems whose models are dull runs of `program`. They have `facts` about its last step, so that the search does
/// not try to break those sooner.
pub(super) fn dull_runs(
    inner: &impl Solver,
    terms: &mut Terms,
    program: &Program,
    facts: &[Term],
    limits: &Limits,
) -> Result<Vec<Vec<Term>>, Reason> {
    let columns = columns(terms, program)
        .into_iter()
        .filter(|own| own.len() > 1);
    let mut inputs: Vec<Input> = columns
        .map(|versions| Input {
            versions,
            wish: Wish::Alike,
        })
        .collect();
    let Some(trial) = try_out(inner.fresh(), terms, program, &mut inputs, limits)? else {
        return Ok(Vec::new());
    };
    let mut runs = Vec::new();
    if let Some(start) = first_state(terms, program, &trial) {
        runs.push(dull(terms, program, facts, &inputs, Some(&trial), &start));
    }
    if inputs.iter().any(|own| own.wish != Wish::Nothing) {
        runs.extend([Some(&trial), None].map(|own| dull(terms, program, facts, &inputs, own, &[])));
    }
    runs.dedup();
    Ok(runs)
}
