//! To find a counterexample quickly, the inputs are first restricted. Each is either constant or different at every
//! step, so there is no search over which writes meet. The last steps stay free, so that they can reach the goal.

use potens_core::{Limits, Model, Op, Outcome, Reason, Solver, Sort, Term, TermMap, Terms, tuning};

use super::program::Program;

/// How many steps at the end stay free.
const FREE_STEPS: usize = 2;
/// On how many steps at the start it is tried out which inputs can stay the same.
const TRIAL_STEPS: usize = 4;

/// What is asked of the versions of an input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Restriction {
    Alike,
    Apart,
    Nothing,
}

struct Input {
    versions: Vec<Term>,
    restriction: Restriction,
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
    /// The restriction, for this many of the versions.
    fn formula(&self, terms: &mut Terms, count: usize) -> Term {
        let versions = &self.versions[..count.min(self.versions.len())];
        match self.restriction {
            Restriction::Alike => {
                let equalities: Vec<Term> = versions
                    .iter()
                    .map(|&constant| terms.eq(versions[0], constant))
                    .collect();
                terms.and(&equalities)
            }
            Restriction::Apart => terms.distinct(versions),
            Restriction::Nothing => Term::TRUE,
        }
    }

    fn weaken(&mut self, terms: &Terms) {
        let sort = terms.sort(self.versions[0]);
        let has_many_values = sort != Sort::BOOL && terms.collection(sort).is_none();
        self.restriction = if self.restriction == Restriction::Alike && has_many_values {
            Restriction::Apart
        } else {
            Restriction::Nothing
        };
    }
}

/// Weakens the restrictions until the first steps can grant them, and gives a model of those.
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
        .for_each(|statement| solver.assert(statement.formula));
    loop {
        let restrictions: Vec<Term> = inputs
            .iter()
            .map(|input| input.formula(terms, TRIAL_STEPS))
            .collect();
        let core = match solver.check(terms, &restrictions, limits) {
            Outcome::Sat(model) => return Ok(Some(model)),
            Outcome::Unsat(core) => core,
            Outcome::Unknown(_) => return limits.poll().map(|()| None),
        };
        match restrictions
            .iter()
            .position(|restriction| *restriction != Term::TRUE && core.contains(restriction))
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
    let constants = statements.flat_map(|statement| statement.constants.iter().copied());
    let with_value = |constant| Some((constant, trial_value(terms, trial, constant)?));
    constants.map(with_value).collect()
}

/// The program with the restrictions put in, and the values in `start`. Inputs that are alike get their value in `trial`, if
/// that is given.
fn with_restrictions(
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
        .map(|&(constant, value)| terms.eq(constant, value))
        .collect();
    for input in inputs {
        let first = input.versions[0];
        if input.restriction != Restriction::Alike {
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
        if let Some((name, value)) = program.definition(place) {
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

/// Problems whose models are restricted runs of `program`. They have `facts` about its last step, so that the search does
/// not try to break those sooner.
pub(super) fn restricted(
    inner: &impl Solver,
    terms: &mut Terms,
    program: &Program,
    facts: &[Term],
    limits: &Limits,
) -> Result<Vec<Vec<Term>>, Reason> {
    let columns = columns(terms, program)
        .into_iter()
        .filter(|versions| versions.len() > 1);
    let mut inputs: Vec<Input> = columns
        .map(|versions| Input {
            versions,
            restriction: Restriction::Alike,
        })
        .collect();
    let brief = limits
        .clone()
        .with_separate_effort(tuning::EFFORT_FOR_STEP.get());
    let Some(trial) = try_out(inner.fresh(), terms, program, &mut inputs, &brief)? else {
        return Ok(Vec::new());
    };
    let mut runs = Vec::new();
    if let Some(start) = first_state(terms, program, &trial) {
        runs.push(with_restrictions(
            terms,
            program,
            facts,
            &inputs,
            Some(&trial),
            &start,
        ));
    }
    if inputs
        .iter()
        .any(|input| input.restriction != Restriction::Nothing)
    {
        runs.extend(
            [Some(&trial), None]
                .map(|values| with_restrictions(terms, program, facts, &inputs, values, &[])),
        );
    }
    runs.dedup();
    Ok(runs)
}
