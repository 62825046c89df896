//! Answering the commands that only ask.

use std::collections::BTreeMap;

use potens_core::{Feature, Model, Outcome, Reason, Role, Solver, Sort, Symbol, Term, TermSet, Value, check_bodies};
use potens_smtlib::{Command, Printer, one_line, quote_string};

use crate::diagnostic::Problem;
use crate::session::{Check, Session};

const NO_MODEL: Problem = Problem::NotAvailable("model", "sat");
const NO_CORE: Problem = Problem::NotAvailable("core", "unsat");

fn list(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    format!("({})", items.into_iter().collect::<Vec<_>>().join(separator))
}

impl<S: Solver> Session<S> {
    pub(crate) fn answer(&mut self, command: Command, text: &str) -> Result<String, Problem> {
        Ok(match command {
            Command::GetModel => {
                Printer::new(&self.terms).model(self.model()?, self.reader.declared_sorts(), &self.model_symbols())
            }
            Command::GetValue(terms) => {
                let pairs = terms
                    .into_iter()
                    .map(|(term, span)| Ok(format!("({} {})", one_line(&text[span]), self.print_value(term)?)));
                list(pairs.collect::<Result<Vec<_>, Problem>>()?, " ")
            }
            Command::Eval(term) => self.print_value(term)?,
            Command::GetAssignment => {
                let labels: Vec<_> = self.model().map(|_| {
                    self.reader
                        .labels()
                        .iter()
                        .filter(|label| self.terms.sort(label.1) == Sort::BOOL)
                        .cloned()
                        .collect()
                })?;
                let pairs = labels
                    .into_iter()
                    .map(|(name, term)| Ok(format!("({} {})", Printer::quote(&name), self.print_value(term)?)));
                list(pairs.collect::<Result<Vec<_>, Problem>>()?, " ")
            }
            Command::GetAssertions => {
                list(self.journal.assertions().map(|assertion| self.journal.formula_text(assertion.1)), "\n ")
            }
            Command::GetUnsatCore => list(self.named_core()?.iter().map(|name| Printer::quote(name)), " "),
            Command::GetUnsatAssumptions => match &self.last {
                Some(Check { assumptions, outcome: Some(Outcome::Unsat(core)) }) => {
                    let mut core: TermSet = core.iter().copied().collect();
                    list(
                        assumptions
                            .iter()
                            .filter(|assumption| core.remove(&assumption.0))
                            .map(|assumption| assumption.1.clone()),
                        " ",
                    )
                }
                _ => return Err(NO_CORE),
            },
            Command::GetInfo(name) => self.info(&name)?.unwrap_or_else(|| "unsupported".into()),
            Command::GetOption(name) => self.settings.get(&name).unwrap_or_else(|| "unsupported".into()),
            Command::Echo(text) => text,
            _ => "unsupported".into(),
        })
    }

    pub(crate) fn model(&self) -> Result<&Model, Problem> {
        self.outcome().and_then(Outcome::model).ok_or(NO_MODEL)
    }

    /// The declared symbols that have not been declared again, and the universes that the formulas mention.
    pub(crate) fn model_symbols(&self) -> Vec<Symbol> {
        let newest: BTreeMap<&str, Symbol> =
            self.reader.declared().iter().map(|&symbol| (&*self.terms.signature(symbol).name, symbol)).collect();
        let formulas: Vec<Term> =
            self.formulas().into_iter().filter(|&formula| self.terms.has(formula, Feature::Universe)).collect();
        let universes = self
            .terms
            .free_symbols(&formulas)
            .into_iter()
            .filter(|&symbol| matches!(self.terms.signature(symbol).role, Role::Universe));
        self.reader
            .declared()
            .iter()
            .copied()
            .filter(|&symbol| newest[&*self.terms.signature(symbol).name] == symbol)
            .chain(universes)
            .collect()
    }

    pub(crate) fn value(&mut self, term: Term) -> Result<Value, Problem> {
        let limits = self.limits();
        let Some(Check { outcome: Some(Outcome::Sat(model)), .. }) = &mut self.last else { return Err(NO_MODEL) };
        check_bodies(&self.terms, term, &mut TermSet::default()).map_err(Reason::from)?;
        Ok(self.solver.evaluate(&mut self.terms, model, term, &limits)?)
    }

    fn print_value(&mut self, term: Term) -> Result<String, Problem> {
        let value = self.value(term)?;
        Ok(Printer::new(&self.terms).value(self.model()?, self.terms.sort(term), &value))
    }

    /// Names cost a check nothing. The core comes from a second check, in which the named assertions are assumptions.
    fn named_core(&mut self) -> Result<Vec<String>, Problem> {
        self.outcome().filter(|outcome| outcome.is_unsat()).ok_or(NO_CORE)?;
        let asserted: TermSet = self.journal.assertions().map(|assertion| assertion.0).collect();
        let labels: Vec<(String, Term)> =
            self.reader.labels().iter().filter(|label| asserted.contains(&label.1)).cloned().collect();
        let (named, mut solver, limits): (Vec<Term>, _, _) =
            (labels.iter().map(|label| label.1).collect(), self.solver.fresh(), self.limits());
        let mut core: TermSet = named.iter().copied().collect();
        self.formulas()
            .into_iter()
            .filter(|formula| !core.contains(formula))
            .for_each(|formula| solver.assert(formula));
        if !named.is_empty()
            && let Outcome::Unsat(smaller) = solver.check(&mut self.terms, &named, &limits)
        {
            core = smaller.into_iter().collect();
        }
        Ok(labels.into_iter().filter(|label| core.remove(&label.1)).map(|label| label.0).collect())
    }

    fn info(&self, name: &str) -> Result<Option<String>, Problem> {
        let value = match (name, self.outcome()) {
            (":name", _) => quote_string("potens"),
            (":version", _) => quote_string(env!("CARGO_PKG_VERSION")),
            (":authors", _) => quote_string("the potens contributors"),
            (":error-behavior", _) => {
                if self.is_reading_file() { "immediate-exit" } else { "continued-execution" }.into()
            }
            (":assertion-stack-levels", _) => self.journal.depth.to_string(),
            (":all-statistics", _) => {
                return Ok(Some(list(self.statistics().iter().map(|(name, amount)| format!(":{name} {amount}")), " ")));
            }
            (
                ":reason-unknown",
                Some(Outcome::Unknown(reason @ (Reason::Timeout | Reason::Memory | Reason::Interrupted))),
            ) => reason.to_string(),
            (":reason-unknown", Some(Outcome::Unknown(reason))) => quote_string(&reason.to_string()),
            (":reason-unknown", _) => return Err(Problem::NotAvailable("reason", "unknown")),
            _ => return Ok(None),
        };
        Ok(Some(format!("({name} {value})")))
    }

    /// A script in QFBAPAI with the same answer as the first check of `script`, or as its assertions if it has none.
    #[cfg(feature = "cal")]
    pub fn translate(&mut self, script: &str) -> Result<String, crate::Diagnostic> {
        self.read_to_check(script, 1)?;
        let formulas = self.formulas();
        let translated = potens_cal::translate(&mut self.terms, &formulas);
        Ok(Printer::new(&self.terms).script(&translated))
    }

    /// Reads `script` without solving, up to its check with this number, or to its end.
    pub(crate) fn read_to_check(&mut self, script: &str, number: usize) -> Result<(), crate::Diagnostic> {
        let mut position = 0;
        while self.checks < number
            && !matches!(self.advance(script, &mut position, false).transpose()?, None | Some(crate::Reply::Exit(_)))
        {
        }
        Ok(())
    }
}
