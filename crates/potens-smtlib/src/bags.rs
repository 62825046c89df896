//! The operators of bags, and those of sets and bags that take a function: sums, folds and images.

use potens_core::{Definition, Sort, SortKind, Term};

use crate::builtin::{BagBuiltin, Functional, Holder};
use crate::error::{Result, Span};
use crate::reader::Parser;
use crate::term::Argument;

impl Parser<'_> {
    fn bag(&mut self, arg: &Argument) -> Result<Term> {
        self.require(arg, "a bag", |kind| matches!(kind, SortKind::Bag(_)))?;
        Ok(arg.0)
    }

    pub(crate) fn bag_operator(
        &mut self,
        builtin: BagBuiltin,
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        use BagBuiltin::*;
        let term = match builtin {
            Make => {
                let times = self.all(&args[1..], Sort::INT)?[0];
                self.terms.bag(args[0].0, times)
            }
            OfArray => {
                let is_of_integers =
                    |kind: &SortKind| matches!(kind, SortKind::Array(_, Sort::INT));
                self.require(&args[0], "an array of integers", is_of_integers)?;
                self.terms.bag_of_array(args[0].0)
            }
            Count | Member => {
                let bag = self.bag(&args[1])?;
                let element = self.all(&args[..1], self.terms.shape(bag).0)?[0];
                if builtin == Count {
                    self.terms.select(bag, element)
                } else {
                    self.terms.bag_has(bag, element)
                }
            }
            _ => {
                let first = self.bag(&args[0])?;
                let bags = self.all(args, self.terms.sort(first))?;
                match builtin {
                    Combine(op) => bags[1..]
                        .iter()
                        .fold(first, |a, &b| self.terms.bag_op(op, a, b)),
                    Subbag => self.terms.subbag(first, bags[1]),
                    Once => self.terms.bag_once(first),
                    Choose => self.terms.bag_choose(first),
                    _ => self.terms.bag_card(first),
                }
            }
        };
        self.check_size(self.terms.sort(term), span).map(|_| term)
    }

    /// `function`, which has to take a value of `sort`, at a new variable. The variable comes first.
    fn at_variable(&mut self, function: &Argument, sort: Sort) -> Result<(Term, Term)> {
        let expected = format!("a function that takes {}", self.sort_name(sort));
        self.require(
            function,
            &expected,
            |kind| matches!(kind, SortKind::Array(own, _) if *own == sort),
        )?;
        let variable = self.terms.variable(sort);
        let result = self.terms.push_read(function.0, variable);
        Ok((
            variable,
            result.unwrap_or_else(|| self.terms.select(function.0, variable)),
        ))
    }

    pub(crate) fn functional(
        &mut self,
        functional: Functional,
        holder: Holder,
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        let (last, place) = (&args[args.len() - 1], &args[0].1);
        self.reader.sets.clues.finite_operator |= holder == Holder::Set;
        let collection = if holder == Holder::Set {
            self.set(last)?
        } else {
            self.bag(last)?
        };
        let (member, value) = self.at_variable(&args[0], self.terms.shape(collection).0)?;
        let term = match functional {
            Functional::Sum => {
                let is_number = |kind: &SortKind| {
                    matches!(kind, SortKind::Int | SortKind::Real | SortKind::BitVec(_))
                };
                self.require(
                    &(value, place.clone()),
                    "a function that gives Int, Real or a bit-vector",
                    is_number,
                )?;
                let weights = self.terms.lambda(member, value);
                self.terms.sum(collection, weights)
            }
            Functional::Fold => {
                self.fold_over(member, (value, place.clone()), &args[1], collection)?
            }
            Functional::Map if holder == Holder::Bag => {
                self.terms.bag_map(collection, member, value)
            }
            Functional::Map => {
                let is_member = self.terms.select(collection, member);
                self.terms.image(&[member], is_member, value)
            }
            Functional::Filter => {
                let test = self.coerce(value, Sort::BOOL, place)?;
                self.terms.bag_filter(collection, member, test)
            }
            Functional::All | Functional::Any => {
                let (test, is_all) = (
                    self.coerce(value, Sort::BOOL, place)?,
                    functional == Functional::All,
                );
                let (has, wanted) = (
                    self.terms.bag_has(collection, member),
                    self.terms.signed(test, is_all),
                );
                let body = self.terms.implies(has, wanted);
                let always = self.terms.forall(member, body);
                self.terms.signed(always, is_all)
            }
        };
        self.check_size(self.terms.sort(term), span).map(|_| term)
    }

    /// A fold whose step has been given `member`, and has yet to be given the result so far.
    fn fold_over(
        &mut self,
        member: Term,
        step: Argument,
        start: &Argument,
        collection: Term,
    ) -> Result<Term> {
        let SortKind::Array(sort, _) = *self.terms.kind(self.terms.sort(step.0)) else {
            let expected = "a function of a member and the result so far";
            return Err(self.mismatch(expected, self.terms.sort(step.0), &step.1));
        };
        let (result, body) = self.at_variable(&step, sort)?;
        let (body, start) = (
            self.coerce(body, sort, &step.1)?,
            self.coerce(start.0, sort, &start.1)?,
        );
        Ok(self.terms.fold(
            &Definition::new(vec![member, result], body),
            start,
            collection,
        ))
    }
}
