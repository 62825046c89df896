//! Where in a script a term is written, for an error or a reason that is about it.

use std::collections::BTreeMap;

use potens_core::{Op, Reason, Solver, Sort, Term, Terms, Undefined, Unsupported};
use potens_smtlib::{Printer, Span, one_line};

use crate::diagnostic::{Diagnostic, Location, Problem};
use crate::session::Session;

/// How many characters of a term a reason quotes.
const LONGEST_QUOTE: usize = 200;

/// Recognises one term, whatever its free variables are called. Binding a variable renames it, and so does opening it.
struct Pattern {
    op: Op,
    skeleton: Term,
    /// What stands for the variables of each sort.
    blanks: BTreeMap<Sort, Term>,
}

impl Pattern {
    fn new(terms: &mut Terms, term: Term) -> Pattern {
        let mut pattern = Pattern {
            op: terms.op(term),
            skeleton: term,
            blanks: BTreeMap::new(),
        };
        pattern.skeleton = pattern.skeleton_of(terms, term);
        pattern
    }

    fn skeleton_of(&mut self, terms: &mut Terms, term: Term) -> Term {
        let mut pairs = Vec::new();
        for variable in terms.free_variables(term).to_vec() {
            let sort = terms.sort(variable);
            let new = || terms.fresh("blank", sort);
            pairs.push((variable, *self.blanks.entry(sort).or_insert_with(new)));
        }
        terms.instantiate(term, &pairs)
    }

    fn matches(&mut self, terms: &mut Terms, term: Term) -> bool {
        terms.op(term) == self.op && self.skeleton_of(terms, term) == self.skeleton
    }

    /// Where the term is among `landmarks`.
    fn find(&mut self, terms: &mut Terms, landmarks: &[(Term, Span)]) -> Option<Span> {
        let found = landmarks
            .iter()
            .find(|(term, _)| self.matches(terms, *term));
        found.map(|(_, span)| span.clone())
    }
}

/// Where a term is.
struct Place {
    location: Location,
    /// In the text that is being read, if it is there.
    span: Option<Span>,
    /// As it is written, unless only a term around it is.
    text: Option<String>,
}

impl<S: Solver> Session<S> {
    /// Where `term` is written: in the command that has just been read from `text`, or else in one that is in force.
    fn place_of(
        &mut self,
        term: Term,
        text: &str,
        locate: impl Fn(&Span) -> Location,
    ) -> Option<Place> {
        let terms = &mut self.state.terms;
        let Some(span) = Pattern::new(terms, term).find(terms, self.state.reader.landmarks())
        else {
            return self.asserted_place_of(term);
        };
        Some(Place {
            location: locate(&span),
            text: Some(one_line(&text[span.clone()])),
            span: Some(span),
        })
    }

    /// Where `term` is written in a command that is in force.
    fn asserted_place_of(&mut self, term: Term) -> Option<Place> {
        let terms = &mut self.state.terms;
        let journal = &self.state.journal;
        let mut pattern = Pattern::new(terms, term);
        let written = journal.entries.iter().find_map(|entry| {
            let span = pattern.find(terms, &entry.landmarks)?;
            let command = &journal.text[entry.text.clone()];
            Some((
                entry.location.after(&command[..span.start]),
                Some(one_line(&command[span])),
            ))
        });
        let (location, text) = written.or_else(|| {
            let holder = journal.entries.iter().find(|entry| {
                let parts = terms.subterms(&terms.with_definitions(entry.term().as_slice()));
                parts.into_iter().any(|part| pattern.matches(terms, part))
            });
            holder.map(|entry| (entry.location, None))
        })?;
        Some(Place {
            location,
            span: None,
            text,
        })
    }

    /// Has `undefined` name its term and its line. It has ended the `command` that has just been read from `text`.
    pub(crate) fn describe(
        &mut self,
        undefined: &mut Undefined,
        text: &str,
        command: &Span,
        locate: impl Fn(&Span) -> Location,
    ) {
        let place = (self.place_of(undefined.term, text, &locate)).unwrap_or_else(|| Place {
            location: locate(command),
            span: None,
            text: None,
        });
        self.quote(undefined, place);
    }

    /// Has `undefined` name its term and its line, if a command that is in force has it.
    pub(crate) fn describe_asserted(&mut self, undefined: &mut Undefined) {
        if let Some(place) = self.asserted_place_of(undefined.term) {
            self.quote(undefined, place);
        }
    }

    fn quote(&self, undefined: &mut Undefined, place: Place) {
        let printed = || Printer::new(&self.state.terms).term(undefined.term);
        let mut quote = place.text.unwrap_or_else(printed);
        if let Some((end, _)) = quote.char_indices().nth(LONGEST_QUOTE) {
            quote.replace_range(end.., " ...");
        }
        undefined.source = Some(format!("{quote} at line {}", place.location.line).into());
    }

    /// Points at the term that the solver refused, or else at the command.
    pub(crate) fn diagnose(
        &mut self,
        mut problem: Problem,
        text: &str,
        command: &Span,
        locate: impl Fn(&Span) -> Location,
    ) -> Diagnostic {
        let place = match &mut problem {
            Problem::Solving(Reason::Unsupported(Unsupported { term, .. })) => {
                self.place_of(*term, text, &locate)
            }
            Problem::Solving(Reason::Undefined(undefined)) => {
                self.describe(undefined, text, command, &locate);
                None
            }
            _ => None,
        };
        match place {
            Some(Place { location, span, .. }) => Diagnostic::new(problem, location, span),
            None => Diagnostic::new(problem, locate(command), Some(command.clone())),
        }
    }
}
