//! Reading strings, sequences, floats and the other sorts whose operators only a back end decides.

use potens_core::{FloatFormat, Limits, Reason, Sort, SortKind, Term, Value};

use crate::error::{ErrorKind, Result, Span, excerpt, limit};
use crate::foreign::{self, Range};
use crate::probe::Probe;
use crate::reader::Parser;
use crate::term::Argument;
use potens_core::Printer;
use potens_core::print::float;

const WIDEST_FLOAT: usize = 1 << 16;

/// Whether the values of this kind of sort are known only by their text, which says nothing of how many there are.
fn is_uncounted(kind: &SortKind) -> bool {
    matches!(kind, SortKind::Regex | SortKind::Opaque { .. })
}

impl Parser<'_> {
    /// Puts a question about `name` to the back end. Only a plain symbol is ever sent.
    fn probe<T>(
        &mut self,
        name: &str,
        span: &Span,
        ask: impl FnOnce(&mut Probe, &Limits) -> std::result::Result<Option<T>, Reason>,
    ) -> Result<Option<T>> {
        match &mut self.reader.probe {
            Some(probe) if Printer::quote(name) == name => ask(probe, &self.reader.limits)
                .map_err(|reason| ErrorKind::Stopped(reason).at(span)),
            _ => Ok(None),
        }
    }

    fn float(&mut self, exponent: usize, significand: usize, span: &Span) -> Result<Sort> {
        limit(
            "the width of a float",
            exponent.saturating_add(significand),
            WIDEST_FLOAT,
            span,
        )?;
        if exponent < 2 || significand < 2 {
            let found = format!("{exponent} and {significand}");
            return Err(ErrorKind::Syntax {
                expected: "widths above 1",
                found,
            }
            .at(span));
        }
        let format = FloatFormat {
            exponent: exponent as u32,
            significand: significand as u32,
        };
        Ok(self.terms.make_sort(SortKind::Float(format)))
    }

    /// The sort of the five rounding modes. Without a back end it is an enumeration, which stored proofs can name.
    fn rounding_modes(&mut self) -> Sort {
        if self.reader.has_backend {
            return self.terms.make_sort(SortKind::RoundingMode);
        }
        let modes = float::ROUNDING_MODES.map(|names| names[0].into());
        let kind = SortKind::Enumeration("RoundingMode".into(), modes.into());
        let known = (self.terms.sorts()).find(|&sort| *self.terms.kind(sort) == kind);
        known.unwrap_or_else(|| self.terms.make_sort(kind))
    }

    /// The sort with this name, indices and arguments, if it is one of those.
    pub(crate) fn foreign_sort(
        &mut self,
        name: &str,
        indices: &[usize],
        args: &[Sort],
        span: &Span,
    ) -> Result<Option<Sort>> {
        let sort = match (name, indices, args) {
            ("String", [], []) => self.terms.make_sort(SortKind::String),
            ("RegLan", [], []) => self.terms.make_sort(SortKind::Regex),
            ("RegEx", [], &[letters]) if *self.terms.kind(letters) == SortKind::String => {
                self.terms.make_sort(SortKind::Regex)
            }
            ("Seq", [], &[element]) => self.terms.make_sort(SortKind::Sequence(element)),
            ("RoundingMode", [], []) => self.rounding_modes(),
            ("Float16", [], []) => self.float(5, 11, span)?,
            ("Float32", [], []) => self.float(8, 24, span)?,
            ("Float64", [], []) => self.float(11, 53, span)?,
            ("Float128", [], []) => self.float(15, 113, span)?,
            ("FloatingPoint", &[exponent, significand], []) => {
                self.float(exponent, significand, span)?
            }
            _ => return self.opaque_sort(name, indices, args, span),
        };
        Ok(Some(sort))
    }

    fn opaque_sort(
        &mut self,
        name: &str,
        indices: &[usize],
        args: &[Sort],
        span: &Span,
    ) -> Result<Option<Sort>> {
        // The back end has its own meaning for a set, and its own names for what is declared.
        let printer = Printer::new(self.terms);
        let is_shared = |&arg: &Sort| {
            !self.terms.has_collection_part(arg) && printer.named_sorts_in([arg]).is_empty()
        };
        if !args.iter().all(is_shared) {
            return Ok(None);
        }
        let parts: Vec<String> = args.iter().map(|&arg| printer.sort(arg)).collect();
        let head = foreign::spelling(name, indices);
        let spelling = if parts.is_empty() {
            head
        } else {
            format!("({head} {})", parts.join(" "))
        };
        let sample = self.probe(name, span, |probe, limits| probe.sample(&spelling, limits))?;
        Ok(sample.map(|sample| {
            self.terms.make_sort(SortKind::Opaque {
                spelling: spelling.into(),
                sample: sample.into(),
            })
        }))
    }

    /// Refuses a sort in which a sort of the back end stands where potens would have to count it, or the reverse.
    pub(crate) fn check_foreign_parts(&self, sort: Sort, span: &Span) -> Result<()> {
        let has = |sort: Sort, test: fn(&SortKind) -> bool| {
            self.terms
                .sort_parts(sort)
                .into_iter()
                .any(|part| test(self.terms.kind(part)))
        };
        let is_regex = |kind: &SortKind| *kind == SortKind::Regex;
        let what = match *self.terms.kind(sort) {
            SortKind::Array(index, _) | SortKind::Set(index) | SortKind::Bag(index)
                if has(index, is_uncounted) =>
            {
                "an index sort whose size is not known"
            }
            SortKind::Array(_, part) | SortKind::Sequence(part) if has(part, is_regex) => {
                "a collection of regular expressions"
            }
            SortKind::Sequence(element) if self.terms.has_collection_part(element) => {
                "a sequence of arrays or sets"
            }
            _ => return Ok(()),
        };
        Err(ErrorKind::Unsupported(what.into()).at(span))
    }

    /// The constant with this name and these indices, which nothing has declared.
    pub(crate) fn foreign_constant(
        &mut self,
        name: &str,
        indices: &[usize],
        span: &Span,
    ) -> Result<Term> {
        let (sort, value) = match (name, indices, float::rounding_mode(name)) {
            (_, [], Some(position)) => (self.rounding_modes(), Value::Element(position)),
            ("re.none" | "re.all" | "re.allchar", [], _) => (
                self.terms.make_sort(SortKind::Regex),
                Value::Text(name.into()),
            ),
            ("+zero" | "-zero" | "+oo" | "-oo" | "NaN", &[exponent, significand], _) => {
                let sort = self.float(exponent, significand, span)?;
                let format = FloatFormat {
                    exponent: exponent as u32,
                    significand: significand as u32,
                };
                (
                    sort,
                    Value::Element(float::special(format, name).unwrap_or_default()),
                )
            }
            (_, [], _) if foreign::is_operator(name) => {
                return Err(ErrorKind::Arity {
                    name: name.into(),
                    expected: "arguments".into(),
                    found: 0,
                }
                .at(span));
            }
            _ => {
                return match self.probe_range(name, indices, &[], span)? {
                    Some(range) => {
                        Ok(self.foreign_application(&foreign::spelling(name, indices), &[], range))
                    }
                    None if indices.is_empty() => Err(self.unknown_symbol(name, span)),
                    None => Err(
                        ErrorKind::Unsupported(format!("the operator {}", excerpt(name))).at(span),
                    ),
                };
            }
        };
        // Two spellings of a regular expression may be one value.
        if *self.terms.kind(sort) == SortKind::Regex {
            self.need_backend(|| format!("the constant {name}"), span)?;
        }
        Ok(self.terms.literal(sort, value))
    }

    /// `(as name sort)`, where nothing has declared `name`.
    pub(crate) fn qualified_foreign_constant(
        &mut self,
        name: &str,
        sort: Sort,
        span: &Span,
    ) -> Result<Term> {
        match self.terms.kind(sort) {
            SortKind::Sequence(_) if name == "seq.empty" => {
                Ok(self.terms.literal(sort, Value::Data(0, [].into())))
            }
            SortKind::Opaque { spelling, .. } => {
                let (constant, range) = (format!("(as {name} {spelling})"), spelling.clone());
                let accepted = self.probe(name, span, |probe, limits| {
                    Ok(probe.accepts("", &constant, &range, limits)?.then_some(()))
                })?;
                accepted.ok_or_else(|| self.unknown_symbol(name, span))?;
                Ok(self.foreign_application(&constant, &[], sort))
            }
            _ => {
                let constant = self.foreign_constant(name, &[], span)?;
                self.coerce(constant, sort, span)
            }
        }
    }

    fn foreign_application(&mut self, spelling: &str, args: &[Term], range: Sort) -> Term {
        let domain: Vec<Sort> = args.iter().map(|&arg| self.terms.sort(arg)).collect();
        let symbol = self.terms.foreign_operator(spelling, &domain, range);
        self.terms.apply(symbol, args)
    }

    pub(crate) fn apply_foreign(
        &mut self,
        name: &str,
        indices: &[usize],
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        let parts: Vec<Term> = args.iter().map(|arg| arg.0).collect();
        let sorts: Vec<Sort> = parts.iter().map(|&part| self.terms.sort(part)).collect();
        let range = match foreign::range(self.terms, name, indices, &sorts) {
            Some(Range::Bits(width)) => self.bitvec(width, span)?,
            Some(Range::Float(exponent, significand)) => self.float(exponent, significand, span)?,
            Some(Range::Kind(kind)) => self.terms.make_sort(kind),
            Some(Range::Sort(sort)) => sort,
            None => match self.probe_range(name, indices, &sorts, span)? {
                Some(sort) => sort,
                None if foreign::is_operator(name) || self.reader.names.get(name).is_some() => {
                    let expected = format!("arguments that {name} takes");
                    return Err(ErrorKind::Sort {
                        expected,
                        found: self.sort_list(&sorts),
                    }
                    .at(span));
                }
                None => return Err(self.unknown_symbol(name, span)),
            },
        };
        self.check_size(range, span)?;
        let bits = |&part: &Term| match self.terms.literal_value(part) {
            Some(Value::Element(bits)) => Some(bits),
            _ => None,
        };
        if let ("fp", &SortKind::Float(format), [Some(sign), Some(exponent), Some(fraction)]) = (
            name,
            self.terms.kind(range),
            &parts.iter().map(bits).collect::<Vec<_>>()[..],
        ) {
            let position = float::from_bits(format, [sign, exponent, fraction]);
            return Ok(self.terms.literal(range, Value::Element(position)));
        }
        self.need_backend(|| format!("the operator {name}"), span)?;
        Ok(self.foreign_application(&foreign::spelling(name, indices), &parts, range))
    }

    /// The sort that the back end gives an application, if that is among the sorts that it could well be.
    fn probe_range(
        &mut self,
        name: &str,
        indices: &[usize],
        domain: &[Sort],
        span: &Span,
    ) -> Result<Option<Sort>> {
        if self.reader.probe.is_none()
            || domain
                .iter()
                .any(|&sort| self.terms.has_collection_part(sort))
        {
            return Ok(None);
        }
        let mut candidates = vec![Sort::INT, Sort::REAL, Sort::BOOL];
        candidates.extend(domain.iter().flat_map(|&sort| self.terms.sort_parts(sort)));
        candidates
            .extend([SortKind::String, SortKind::Regex].map(|kind| self.terms.make_sort(kind)));
        candidates.extend(self.terms.sorts().filter(|&sort| {
            matches!(
                self.terms.kind(sort),
                SortKind::Opaque { .. } | SortKind::BitVec(_) | SortKind::Float(_)
            )
        }));
        let printer = Printer::anonymous(self.terms);
        let mut declarations =
            printer.declare_sorts(&printer.named_sorts_in(domain.iter().copied()));
        let mut application = foreign::spelling(name, indices);
        for (place, &sort) in domain.iter().enumerate() {
            declarations += &format!("(declare-const |x {place}| {})\n", printer.sort(sort));
            application += &format!(" |x {place}|");
        }
        if !domain.is_empty() {
            application = format!("({application})");
        }
        let ranges: Vec<String> = candidates.iter().map(|&sort| printer.sort(sort)).collect();
        self.probe(name, span, |probe, limits| {
            for (&sort, range) in candidates.iter().zip(&ranges) {
                if probe.accepts(&declarations, &application, range, limits)? {
                    return Ok(Some(sort));
                }
            }
            Ok(None)
        })
    }
}
