//! Functions that are given by a term, and rewriting beneath binders.

use crate::{Op, Rewrite, Step, Symbol, Term, TermMap, Terms};

/// A function as a term in its parameters. A constant has none.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Definition {
    /// The parameters, from [`Terms::variable`].
    pub parameters: Vec<Term>,
    /// The result, in which only they are free.
    pub body: Term,
}

impl Definition {
    /// The function that gives `body`.
    pub fn new(parameters: Vec<Term>, body: Term) -> Definition {
        Definition { parameters, body }
    }

    /// The result at `args`.
    pub fn at(&self, terms: &mut Terms, args: &[Term]) -> Term {
        let pairs: Vec<(Term, Term)> = self
            .parameters
            .iter()
            .copied()
            .zip(args.iter().copied())
            .collect();
        terms.instantiate(self.body, &pairs)
    }
}

/// The binders that a [`Rewrite`] is inside. Each is opened with a new variable, so that a term with a binder of its
/// own can be put into its body without capture.
#[derive(Debug, Default)]
pub(crate) struct OpenBinders(TermMap<Vec<Term>>);

impl OpenBinders {
    /// A new variable for `binder`, and its body there.
    pub(crate) fn open(&mut self, terms: &mut Terms, binder: Term) -> (Term, Term) {
        let variable = terms.variable(terms.sort(terms.args(binder)[0]));
        self.0.insert(binder, vec![variable]);
        (variable, terms.open(binder, variable))
    }

    pub(crate) fn enter(&mut self, terms: &mut Terms, binder: Term) -> Step {
        Step::Parts(vec![self.open(terms, binder).1])
    }

    /// The same as [`OpenBinders::enter`], for all the quantifiers at the top of `formula`.
    pub(crate) fn enter_prefix(&mut self, terms: &mut Terms, formula: Term) -> Step {
        let mut variables = Vec::new();
        let matrix = terms.open_prefix(formula, |terms, sort| {
            variables.push(terms.variable(sort));
            variables[variables.len() - 1]
        });
        self.0.insert(formula, variables);
        Step::Parts(vec![matrix])
    }

    /// `term` with other parts, whether or not it is a binder that was opened.
    pub(crate) fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Term {
        match self.0.remove(&term) {
            None => terms.rebuild(term, parts),
            Some(variables) if terms.op(term) == Op::Forall => {
                terms.forall_many(&variables, parts[0])
            }
            Some(variables) => terms.collect(terms.sort(term), variables[0], parts[0]),
        }
    }
}

struct Expansion<F> {
    definition: F,
    /// Whether reads go into writes and the operators of sets too.
    pushes_reads: bool,
    binders: OpenBinders,
}

impl<'a, F: Fn(Symbol) -> Option<&'a Definition>> Rewrite for Expansion<F> {
    type Error = std::convert::Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Self::Error> {
        Ok(match terms.op(term) {
            Op::Forall => self.binders.enter_prefix(terms, term),
            Op::Lambda => self.binders.enter(terms, term),
            Op::Select if self.pushes_reads => {
                let collection = terms.args(term)[0];
                let index = terms.args(term)[1];
                terms
                    .push_read(collection, index)
                    .map_or(Step::Descend, Step::Become)
            }
            Op::Apply(symbol) => (self.definition)(symbol).map_or(Step::Descend, |definition| {
                let args = terms.args(term).to_vec();
                Step::Become(definition.at(terms, &args))
            }),
            _ => Step::Descend,
        })
    }

    fn leave(
        &mut self,
        terms: &mut Terms,
        term: Term,
        parts: &[Term],
    ) -> Result<Term, Self::Error> {
        Ok(match (terms.op(term), parts) {
            (Op::Select, &[array, index])
                if terms.op(array) == Op::Lambda && terms.may_simplify(&[array, index]) =>
            {
                terms.open(array, index)
            }
            _ => self.binders.leave(terms, term, parts),
        })
    }
}

impl Terms {
    /// `root` with each symbol that has a definition replaced by it, and each read of a `lambda` by its body.
    /// The definitions must have no cycle. `results` holds what is known already, and gains every term met.
    pub fn expand<'a>(
        &mut self,
        root: Term,
        results: &mut TermMap<Term>,
        definition: impl Fn(Symbol) -> Option<&'a Definition>,
    ) -> Term {
        let binders = OpenBinders::default();
        let Ok(expanded) = self.rewrite(
            root,
            results,
            &mut Expansion {
                definition,
                pushes_reads: false,
                binders,
            },
        );
        expanded
    }

    /// `root` with each read moved into the collection that it reads, as far as that goes.
    pub fn push_reads(&mut self, root: Term) -> Term {
        let mut rules = Expansion {
            definition: |_| None,
            pushes_reads: true,
            binders: OpenBinders::default(),
        };
        let Ok(pushed) = self.rewrite(root, &mut TermMap::default(), &mut rules);
        pushed
    }

    /// The cell of `collection` at `index`, as reads of the collections that it is built from.
    pub fn read_through(&mut self, collection: Term, index: Term) -> Term {
        let read = self.select(collection, index);
        self.push_reads(read)
    }
}
