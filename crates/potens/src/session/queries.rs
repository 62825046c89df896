//! Answering the commands that only ask.

use std::collections::BTreeMap;

use potens_core::{
    Feature, Limits, Model, Outcome, Reason, Role, Solver, Sort, SortKind, Symbol, Term, TermSet,
    Value,
};
use potens_smtlib::{Command, ErrorKind, Printer, one_line, quote_string};

use super::z3;
use crate::diagnostic::Problem;
use crate::session::{Check, Session, State, cores};

const NO_MODEL: Problem = Problem::NotAvailable("model", "sat");
const NO_CORE: Problem = Problem::NotAvailable("core", "unsat");

fn list(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    format!(
        "({})",
        items.into_iter().collect::<Vec<_>>().join(separator)
    )
}

impl<S: Solver> Session<S> {
    pub(crate) fn answer(&mut self, command: Command, text: &str) -> Result<String, Problem> {
        let reply = self.within_limits(|session| session.reply_to(command, text));
        self.restart_clock();
        reply?
    }

    fn reply_to(&mut self, command: Command, text: &str) -> Result<String, Problem> {
        // A verifier asks for the failing path after a timeout too, and would wait for ever after an error.
        let has_no_path = self.settings.is_for_verifier
            && matches!(self.outcome(), Some(Outcome::Unknown(Reason::Timeout)))
            && self.model().is_err();
        Ok(match command {
            Command::GetValue(_) if has_no_path => "()".into(),
            Command::Labels if has_no_path => "(labels)".into(),
            Command::GetModel => Printer::new(&self.state.terms).model(
                self.model()?,
                self.state.reader.declared_sorts(),
                &self.model_symbols(),
            ),
            Command::GetValue(terms) => {
                let pairs = terms.into_iter().map(|(term, span)| {
                    Ok(format!(
                        "({} {})",
                        one_line(&text[span]),
                        self.print_value(term)?
                    ))
                });
                list(pairs.collect::<Result<Vec<_>, Problem>>()?, " ")
            }
            Command::Eval(term) => self.print_value(term)?,
            Command::GetAssignment => {
                let labels: Vec<_> = self.model().map(|_| {
                    self.state
                        .reader
                        .labels()
                        .iter()
                        .filter(|label| self.state.terms.sort(label.1) == Sort::BOOL)
                        .cloned()
                        .collect()
                })?;
                let pairs = labels.into_iter().map(|(name, term)| {
                    Ok(format!(
                        "({} {})",
                        Printer::quote(&name),
                        self.print_value(term)?
                    ))
                });
                list(pairs.collect::<Result<Vec<_>, Problem>>()?, " ")
            }
            Command::GetAssertions => list(
                self.state
                    .journal
                    .assertions()
                    .map(|assertion| self.state.journal.formula_text(assertion.1)),
                "\n ",
            ),
            Command::GetUnsatCore => {
                let mut core: Vec<String> = self
                    .named_core()?
                    .iter()
                    .map(|name| Printer::quote(name))
                    .collect();
                if self
                    .last
                    .as_ref()
                    .is_some_and(|check| check.has_assumptions_in_core)
                {
                    core.extend(self.failed_assumptions()?.into_iter().map(|(_, text)| text));
                }
                list(core, " ")
            }
            Command::GetUnsatAssumptions => list(
                self.failed_assumptions()?.into_iter().map(|(_, text)| text),
                " ",
            ),
            Command::GetInfo(name) if name == ":error-behavior" => {
                format!("({name} {})", self.promise_error_behavior())
            }
            Command::GetInfo(name) => self.info(&name)?.unwrap_or_else(|| "unsupported".into()),
            Command::GetOption(name) => self
                .settings
                .get(&name)
                .unwrap_or_else(|| "unsupported".into()),
            Command::Labels => self.labels()?,
            Command::GetObjectives => self.objectives()?,
            Command::Echo(text) if self.is_for_z3 => z3::echoed(&text),
            Command::Echo(text) => text,
            _ => "unsupported".into(),
        })
    }

    /// The model after `sat`. After `unknown` the standard lets a script ask for values too, and any will do.
    pub(crate) fn model(&self) -> Result<&Model, Problem> {
        match &self.last {
            Some(Check {
                outcome: Some(Outcome::Sat(model)),
                ..
            })
            | Some(Check {
                outcome: Some(Outcome::Unknown(_)),
                guess: Some(model),
                ..
            }) => Ok(model),
            _ => Err(NO_MODEL),
        }
    }

    /// The declared symbols that have not been declared again, and the universes that the formulas mention.
    pub(crate) fn model_symbols(&self) -> Vec<Symbol> {
        let key = |symbol: Symbol| {
            let signature = self.state.terms.signature(symbol);
            (&signature.name, &signature.domain)
        };
        let newest: BTreeMap<_, Symbol> = self
            .state
            .reader
            .declared()
            .iter()
            .map(|&symbol| (key(symbol), symbol))
            .collect();
        let formulas: Vec<Term> = self
            .formulas()
            .into_iter()
            .filter(|&formula| self.state.terms.has(formula, Feature::Universe))
            .collect();
        let universes = self
            .state
            .terms
            .free_symbols(&formulas)
            .into_iter()
            .filter(|&symbol| matches!(self.state.terms.signature(symbol).role, Role::Universe));
        self.state
            .reader
            .declared()
            .iter()
            .copied()
            .filter(|&symbol| newest[&key(symbol)] == symbol)
            .chain(universes)
            .collect()
    }

    pub(crate) fn value(&mut self, term: Term) -> Result<Value, Problem> {
        let check = self.last.as_mut().ok_or(NO_MODEL)?;
        let term = check.ghosts.translate(&mut self.state.terms, term);
        let (model, limits) = match (self.limits(), &mut self.last) {
            (
                limits,
                Some(Check {
                    outcome: Some(Outcome::Sat(model)),
                    ..
                }),
            ) => (model, limits),
            // The limits that ended the check may still be spent. They are enforced only if the term takes long.
            (
                _,
                Some(Check {
                    outcome: Some(Outcome::Unknown(_)),
                    guess: Some(guess),
                    ..
                }),
            ) => (guess, Limits::default()),
            _ => return Err(NO_MODEL),
        };
        Ok(self
            .state
            .solver
            .evaluate(&mut self.state.terms, model, term, &limits)?)
    }

    /// Whether `term` is an array that rests on a symbol which the model gives as a term.
    fn is_defined_array(&self, term: Term) -> bool {
        let terms = &self.state.terms;
        let is_defined = |&symbol: &Symbol| {
            self.model()
                .is_ok_and(|model| model.definition(symbol).is_some())
        };
        matches!(terms.kind(terms.sort(term)), SortKind::Array(..))
            && terms.free_symbols(&[term]).iter().any(is_defined)
    }

    fn print_value(&mut self, term: Term) -> Result<String, Problem> {
        let value = match self.value(term) {
            // No table can hold an array that rises or falls.
            Err(_) if self.is_defined_array(term) => {
                let (model, limits) = (self.model()?.clone(), self.limits());
                let meaning = model.specialise(&mut self.state.terms, term, &limits)?;
                return Ok(Printer::new(&self.state.terms).term(meaning));
            }
            value => value?,
        };
        Ok(Printer::new(&self.state.terms).value(
            self.model()?,
            self.state.terms.sort(term),
            &value,
        ))
    }

    /// The assumptions that the last `unsat` rests on, each with its text.
    fn failed_assumptions(&mut self) -> Result<Vec<(Term, String)>, Problem> {
        let check = self.last.as_ref().ok_or(NO_CORE)?;
        let Some(Outcome::Unsat(core)) = &check.outcome else {
            return Err(NO_CORE);
        };
        let mut core: TermSet = core.iter().copied().collect();
        let mut failed = Vec::new();
        for assumption in &check.assumptions {
            let terms = &mut self.state.terms;
            let statement = check.statement(terms, assumption.formula, &assumption.facts);
            if core.remove(&statement) {
                failed.push((statement, assumption.text.clone()));
            }
        }
        Ok(failed)
    }

    /// Names cost a check nothing. The core comes from a second check.
    /// That has only the failed assumptions of the first, so the two lists are contradictory together.
    fn named_core(&mut self) -> Result<Vec<String>, Problem> {
        let failed = self.failed_assumptions()?;
        let check = self.last.as_ref().ok_or(NO_CORE)?;
        let mut fixed: Vec<Term> = failed.into_iter().map(|(formula, _)| formula).collect();
        fixed.extend(&check.conditions);
        let mut formulas = Vec::new();
        let mut names = Vec::new();
        for entry in &self.state.journal.entries {
            let assertion = entry.assertion.as_ref();
            let formula = assertion.map_or(Term::TRUE, |assertion| assertion.formula);
            let statement = check.statement(&mut self.state.terms, formula, &entry.facts);
            match assertion.and_then(|assertion| assertion.name.clone()) {
                None if statement == Term::TRUE => {}
                None => fixed.push(statement),
                Some(name) => {
                    formulas.push(statement);
                    names.push(name);
                }
            }
        }
        let limits = self.limits();
        let State { solver, terms, .. } = &mut self.state;
        let core = cores::core(solver, terms, [&fixed, &formulas], self.effort, &limits);
        let mut core = TermSet::from_iter(core);
        Ok(formulas
            .into_iter()
            .zip(names)
            .filter(|(formula, _)| core.remove(formula))
            .map(|(_, name)| name)
            .collect())
    }

    fn info(&self, name: &str) -> Result<Option<String>, Problem> {
        if let Some(value) = self.is_for_z3.then(|| self.info_as_z3(name)).flatten() {
            return Ok(Some(format!("({name} {value})")));
        }
        let value = match (name, self.outcome()) {
            (":name", _) => quote_string("potens"),
            (":version", _) => quote_string(env!("CARGO_PKG_VERSION")),
            (":authors", _) => quote_string("the potens contributors"),
            (":assertion-stack-levels", _) => self.state.journal.depth.to_string(),
            (":all-statistics", _) => {
                let mut statistics = self.statistics();
                if self.is_for_z3 {
                    statistics.add("rlimit-count", self.resources);
                }
                return Ok(Some(list(
                    statistics
                        .iter()
                        .map(|(name, amount)| format!(":{name} {amount}")),
                    " ",
                )));
            }
            (
                ":reason-unknown",
                Some(Outcome::Unknown(
                    reason @ (Reason::Timeout | Reason::Memory | Reason::Interrupted),
                )),
            ) => reason.to_string(),
            (":reason-unknown", Some(Outcome::Unknown(reason))) => {
                quote_string(&reason.to_string())
            }
            (":reason-unknown", _) => return Err(Problem::NotAvailable("reason", "unknown")),
            _ => return Ok(None),
        };
        Ok(Some(format!("({name} {value})")))
    }

    /// Reads `script` without solving, and fails at its first mistake.
    pub fn read(&mut self, script: &str) -> Result<(), crate::Diagnostic> {
        self.with_script(
            |session| session.read_to_check(script, usize::MAX),
            Session::stopped,
        )
    }

    /// That `reason` has stopped the work on a script, where the reading has got to.
    pub(crate) fn stopped(
        &self,
        reason: Reason,
        failure: Option<crate::Diagnostic>,
    ) -> crate::Diagnostic {
        let problem = Problem::Reading(ErrorKind::Stopped(reason).into());
        failure
            .filter(crate::Diagnostic::is_stop)
            .unwrap_or_else(|| crate::Diagnostic::new(problem, self.location, None))
    }

    /// Reads `script` without solving, up to its check with this number, or to its end.
    pub(crate) fn read_to_check(
        &mut self,
        script: &str,
        number: usize,
    ) -> Result<(), crate::Diagnostic> {
        let mut position = 0;
        while self.checks < number {
            match self.advance(script, &mut position, false) {
                None | Some(Ok(crate::Reply::Exit(_))) => break,
                Some(Err(diagnostic)) if position == script.len() => return Err(diagnostic),
                Some(_) => {}
            }
        }
        Ok(())
    }
}
