//! Reading sorts.

use std::sync::Arc;

use potens_core::{Sort, SortKind, Terms};

use crate::error::{ErrorKind, Result, Span, limit, unknown};
use crate::lexer::Token;
use crate::reader::Parser;
use crate::sets::Sets;
use potens_core::Printer;

/// Sorts are walked recursively, so their size is limited.
pub(crate) const LARGEST_SORT: usize = 64;
const WIDEST_BITVEC: usize = 1 << 20;

const SORTS: [&str; 7] = ["Bag", "Bool", "Int", "Real", "Array", "Set", "FiniteSet"];

/// What a sort name means: a sort in which stand-ins for its parameters may occur.
#[derive(Clone, Debug)]
pub(crate) struct SortMeaning {
    pub(crate) parameters: Arc<[Sort]>,
    pub(crate) sort: Sort,
}

fn size(terms: &Terms, sort: Sort) -> usize {
    let own = if terms.is_set(sort) || terms.is_bag(sort) {
        2
    } else {
        1
    };
    own + terms
        .sort_arguments(sort)
        .into_iter()
        .map(|part| size(terms, part))
        .sum::<usize>()
}

pub(crate) fn substitute(
    terms: &mut Terms,
    sort: Sort,
    parameters: &[Sort],
    args: &[Sort],
) -> Sort {
    if let Some(place) = parameters.iter().position(|&parameter| parameter == sort) {
        return args[place];
    }
    let parts: Vec<Sort> = terms
        .sort_arguments(sort)
        .into_iter()
        .map(|part| substitute(terms, part, parameters, args))
        .collect();
    match (terms.kind(sort), terms.family(sort)) {
        (SortKind::Array(..), _) => terms.array_sort(parts[0], parts[1]),
        (SortKind::Set(_), _) => terms.set_sort(parts[0]),
        (SortKind::Bag(_), _) => terms.bag_sort(parts[0]),
        (SortKind::Sequence(_), _) => terms.make_sort(SortKind::Sequence(parts[0])),
        _ if terms.is_tuple(sort) => terms.tuple_sort(&parts),
        (_, Some((family, _))) => terms.instance(family, &parts),
        _ => sort,
    }
}

impl Parser<'_> {
    pub(crate) fn sort(&mut self) -> Result<Sort> {
        let sort = self.sort_within(0)?;
        self.finish_sort(sort, &self.lexer.span()).map(|()| sort)
    }

    /// Refuses a sort that has grown too large, or that has a part where no solver can use it.
    pub(crate) fn check_size(&self, sort: Sort, span: &Span) -> Result<Sort> {
        limit(
            "the number of parts of a sort",
            size(self.terms, sort),
            LARGEST_SORT,
            span,
        )?;
        self.check_foreign_parts(sort, span)?;
        Ok(sort)
    }

    pub(crate) fn bitvec(&mut self, width: usize, span: &Span) -> Result<Sort> {
        limit("the width of a bit-vector", width, WIDEST_BITVEC, span)?;
        if width == 0 {
            return Err(ErrorKind::Syntax {
                expected: "a positive width",
                found: "0".into(),
            }
            .at(span));
        }
        Ok(self.terms.make_sort(SortKind::BitVec(width as u32)))
    }

    /// Fails unless there is a back end to decide `what`.
    pub(crate) fn need_backend(&self, what: impl FnOnce() -> String, span: &Span) -> Result<()> {
        if self.reader.has_backend {
            Ok(())
        } else {
            Err(ErrorKind::NeedsBackend(what()).at(span))
        }
    }

    /// A sort in which instances of datatypes may still lack their constructors.
    pub(crate) fn sort_within(&mut self, depth: usize) -> Result<Sort> {
        limit(
            "the number of parts of a sort",
            depth,
            LARGEST_SORT,
            &self.lexer.span(),
        )?;
        let is_list = self.lexer.eat(Token::Open);
        if is_list && self.lexer.eat(Token::Word("_")) {
            return self.indexed_sort();
        }
        let (name, span) = (
            self.lexer
                .symbol()
                .map_err(|_| self.lexer.unexpected("a sort"))?,
            self.lexer.span(),
        );
        let mut args = Vec::new();
        while is_list && !self.lexer.eat(Token::Close) {
            args.push(self.sort_within(depth + 1)?);
        }
        let arity = |count: usize| {
            ErrorKind::Arity {
                name: name.into(),
                expected: format!("{count} sorts"),
                found: args.len(),
            }
            .at(&span)
        };
        let sort = match (self.reader.sorts.get(name), name, &args[..]) {
            (Some(meaning), _, []) if self.reader.unapplied.contains(&meaning.sort) => meaning.sort,
            (Some(meaning), ..) if meaning.parameters.len() != args.len() => {
                return Err(arity(meaning.parameters.len()));
            }
            (Some(meaning), ..) => substitute(self.terms, meaning.sort, &meaning.parameters, &args),
            (_, "Bool", []) => Sort::BOOL,
            (_, "Int", []) => {
                self.reader.has_real_numerals = false;
                Sort::INT
            }
            (_, "Real", []) => Sort::REAL,
            // Several indices are read one after another.
            (_, "Array" | "->", &[ref indices @ .., cell]) if !indices.is_empty() => indices
                .iter()
                .rfold(cell, |cell, &index| self.terms.array_sort(index, cell)),
            (_, "Set", &[element]) => match self.reader.sets.meet_set() {
                Sets::Finite => self.terms.set_sort(element),
                Sets::Z3 => self.terms.array_sort(element, Sort::BOOL),
            },
            (_, "FiniteSet", &[element]) => {
                self.reader.sets.clues.spells_finite_set = true;
                self.terms.set_sort(element)
            }
            (_, "Bag", &[element]) => self.terms.bag_sort(element),
            (_, "Bool" | "Int" | "Real", _) => return Err(arity(0)),
            (_, "Set" | "FiniteSet" | "Bag", _) => return Err(arity(1)),
            (_, "Array" | "->", _) => return Err(arity(2)),
            (_, "Tuple", _) | (_, "UnitTuple", []) => self.terms.tuple_sort(&args),
            _ => match self.foreign_sort(name, &[], &args, &span)? {
                Some(sort) => sort,
                None if matches!(name, "Relation" | "Table" | "Nullable") => {
                    return Err(ErrorKind::Unsupported(format!("the sort {name}")).at(&span));
                }
                None => {
                    return Err(
                        unknown("sort", name, self.reader.sorts.all().chain(SORTS)).at(&span)
                    );
                }
            },
        };
        self.check_size(sort, &span)
    }

    fn indexed_sort(&mut self) -> Result<Sort> {
        let (name, span) = (self.lexer.symbol()?, self.lexer.span());
        let mut indices = vec![self.lexer.small_numeral()?];
        while name != "BitVec" && !self.lexer.clone().eat(Token::Close) {
            indices.push(self.lexer.small_numeral()?);
        }
        let sort = if name == "BitVec" {
            self.bitvec(indices[0], &self.lexer.span())?
        } else {
            self.foreign_sort(name, &indices, &[], &span)?
                .ok_or_else(|| ErrorKind::Unsupported(format!("the sort {name}")).at(&span))?
        };
        self.lexer.close().map(|()| sort)
    }

    /// `((name sort) ...)`, as new variables that are bound until the caller undoes that.
    pub(crate) fn variables(&mut self) -> Result<Vec<potens_core::Term>> {
        self.lexer.open()?;
        let mut variables = Vec::new();
        while !self.lexer.eat(Token::Close) {
            self.lexer.open()?;
            let (name, sort) = (self.lexer.symbol()?, self.sort()?);
            self.lexer.close()?;
            variables.push(self.terms.variable(sort));
            self.reader.names.bind_local(
                name,
                crate::names::Meaning::Term(variables[variables.len() - 1]),
            );
        }
        Ok(variables)
    }

    /// The first few of `sorts`, in parentheses.
    pub(crate) fn sort_list(&self, sorts: &[Sort]) -> String {
        let names: Vec<String> = sorts
            .iter()
            .take(8)
            .map(|&sort| self.sort_name(sort))
            .collect();
        format!("({})", names.join(" "))
    }

    pub(crate) fn sort_name(&self, sort: Sort) -> String {
        Printer::new(self.terms).sort(sort)
    }
}
