//! Values, rows and parameters as JSON. Numbers are strings, because they have any length.
//!
//! This is a stored format: see `docs/certificates.md` before changing it.

use std::collections::BTreeMap;

use potens_core::{
    BigInt, BigRational, Line, Model, Place, Role, Rows, Sort, SortKind, Symbol, Table, Terms,
    Value,
};
use potens_smtlib::Printer;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use crate::certificates::CertificateError;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredTable {
    /// Where each run starts, and its cycle.
    runs: Vec<(Option<String>, Vec<Json>)>,
    points: Vec<(Json, Json)>,
    elsewhere: Option<Json>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredRun {
    rows: Vec<usize>,
    size: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoredRows {
    columns: Vec<String>,
    rows: Vec<Vec<Json>>,
    first: String,
    runs: Vec<StoredRun>,
    before: Vec<usize>,
    after: Vec<usize>,
    points: Vec<(Json, usize)>,
    elsewhere: usize,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoredParameters {
    sizes: BTreeMap<String, String>,
    constants: BTreeMap<String, Json>,
    functions: BTreeMap<String, Vec<(Vec<Json>, Json)>>,
}

pub(crate) fn store_value(value: &Value) -> Json {
    potens_core::charge(1 + value.length());
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Int(number) | Value::Element(number) => json!(number.to_string()),
        Value::Real(number) => json!(number.to_string()),
        Value::Text(text) => json!(**text),
        Value::Data(constructor, fields) => {
            Json::Array(vec![json!(constructor), Json::Array(store_values(fields))])
        }
        Value::Table(table) => json!(StoredTable {
            runs: table
                .runs()
                .map(|run| (run.start.map(BigInt::to_string), store_values(run.cycle)))
                .collect(),
            points: table
                .points()
                .map(|(index, cell)| (store_value(index), store_value(cell)))
                .collect(),
            elsewhere: (*table.line() == Line::Open)
                .then(|| store_value(table.get(&Place::Elsewhere))),
        }),
        _ => Json::Null,
    }
}

pub(crate) fn store_values(values: &[Value]) -> Vec<Json> {
    values.iter().map(store_value).collect()
}

/// The names that a certificate has for the symbols and sorts of one problem.
pub(crate) struct Names<'a> {
    pub(crate) terms: &'a Terms,
    symbols: BTreeMap<String, Symbol>,
    names: BTreeMap<Symbol, String>,
    sorts: BTreeMap<String, Sort>,
}

type Loaded<T> = Result<T, CertificateError>;

fn misfit(what: impl Into<String>) -> CertificateError {
    CertificateError::Misfit(what.into().chars().take(80).collect())
}

pub(crate) fn load_integer(text: &str) -> Loaded<BigInt> {
    text.parse().map_err(|_| misfit(text))
}

/// `sort` in SMT-LIB, except that of the reserved words only the binders are in bars.
fn sort_name(terms: &Terms, sort: Sort) -> String {
    let is_bare = |name: &str| {
        let is_word = name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_ascii_alphabetic() || c == '-');
        is_word
            && !matches!(
                name,
                "as" | "let" | "forall" | "exists" | "lambda" | "match" | "par"
            )
    };
    let spelt = Printer::new(terms).sort(sort);
    let piece = |(place, piece): (usize, &str)| {
        if place % 2 == 0 || is_bare(piece) {
            piece.to_owned()
        } else {
            format!("|{piece}|")
        }
    };
    spelt.split('|').enumerate().map(piece).collect()
}

impl<'a> Names<'a> {
    /// A symbol that the user did not declare is known by its name and sorts, and by its place among its namesakes.
    pub(crate) fn new(terms: &'a Terms, symbols: &[Symbol], sorts: &[Sort]) -> Names<'a> {
        let mut known = BTreeMap::new();
        for &symbol in symbols {
            let signature = terms.signature(symbol);
            let sorts: Vec<String> = signature
                .domain
                .iter()
                .chain([&signature.range])
                .map(|&sort| sort_name(terms, sort))
                .collect();
            let mut name = if matches!(signature.role, Role::Declared) {
                signature.name.to_string()
            } else {
                format!("{}|{}", signature.name, sorts.join(" "))
            };
            while known.contains_key(&name) {
                name.push('|');
            }
            known.insert(name, symbol);
        }
        let names = known
            .iter()
            .map(|(name, &symbol)| (symbol, name.clone()))
            .collect();
        Names {
            terms,
            symbols: known,
            names,
            sorts: sorts
                .iter()
                .map(|&sort| (sort_name(terms, sort), sort))
                .collect(),
        }
    }

    pub(crate) fn store_columns(&self, columns: &[Symbol]) -> Vec<String> {
        columns
            .iter()
            .map(|column| self.names[column].clone())
            .collect()
    }

    pub(crate) fn load_columns(&self, columns: &[String]) -> Loaded<Vec<Symbol>> {
        columns.iter().map(|name| self.symbol(name)).collect()
    }

    fn symbol(&self, name: &str) -> Loaded<Symbol> {
        self.symbols.get(name).copied().ok_or_else(|| {
            let has_sets = self.terms.sorts().any(|sort| self.terms.is_set(sort));
            if name.starts_with("set.universe|") && !has_sets {
                CertificateError::FiniteSets
            } else {
                CertificateError::UnknownName(name.chars().take(80).collect())
            }
        })
    }

    /// The index sort of some columns, and the sorts of their cells.
    pub(crate) fn shape(&self, columns: &[Symbol]) -> Loaded<(Sort, Vec<Sort>)> {
        let shape = |&column: &Symbol| match self.terms.signature(column) {
            signature if signature.domain.is_empty() => self.terms.collection(signature.range),
            signature => Some((signature.domain[0], signature.range)),
        };
        let shapes: Vec<(Sort, Sort)> = columns
            .iter()
            .map(shape)
            .collect::<Option<_>>()
            .filter(|_| !columns.is_empty())
            .ok_or_else(|| misfit("a column"))?;
        Ok((shapes[0].0, shapes.iter().map(|shape| shape.1).collect()))
    }

    fn load_value(&self, sizes: &Model, sort: Sort, stored: &Json) -> Loaded<Value> {
        let refuse = || misfit(stored.to_string());
        let value = match (self.terms.kind(sort), stored, self.terms.collection(sort)) {
            (.., Some(shape)) => self
                .load_table(
                    sizes,
                    shape,
                    StoredTable::deserialize(stored).map_err(|_| refuse())?,
                )?
                .into(),
            (_, Json::Bool(truth), _) => Value::Bool(*truth),
            (SortKind::Int, Json::String(text), _) => Value::Int(load_integer(text)?),
            (SortKind::Real, Json::String(text), _) => {
                text.parse::<BigRational>().map_err(|_| refuse())?.into()
            }
            (SortKind::Sequence(element), ..) => {
                let (_, elements) =
                    <(usize, Vec<Json>)>::deserialize(stored).map_err(|_| refuse())?;
                Value::Data(
                    0,
                    self.load_values(sizes, &vec![*element; elements.len()], &elements)?
                        .into(),
                )
            }
            (SortKind::String, Json::String(text), _) => Value::Text(text.as_str().into()),
            (_, Json::String(text), _) => Value::Element(load_integer(text)?),
            _ => {
                // Deserialising would copy the fields, at each level of a long list.
                let Some([Json::Number(which), Json::Array(fields)]) =
                    stored.as_array().map(Vec::as_slice)
                else {
                    return Err(refuse());
                };
                let which = which
                    .as_u64()
                    .and_then(|which| usize::try_from(which).ok())
                    .ok_or_else(refuse)?;
                let constructor = self
                    .terms
                    .constructors(sort)
                    .get(which)
                    .ok_or_else(refuse)?;
                Value::Data(
                    which,
                    self.load_values(
                        sizes,
                        &self.terms.signature(constructor.symbol).domain,
                        fields,
                    )?
                    .into(),
                )
            }
        };
        // The parts of these have been checked as they were loaded.
        if value.as_table().is_some()
            || (self.terms.is_datatype(sort) && matches!(value, Value::Data(..)))
            || sizes.admits(self.terms, sort, &value)
        {
            Ok(value)
        } else {
            Err(refuse())
        }
    }

    pub(crate) fn load_values(
        &self,
        sizes: &Model,
        sorts: &[Sort],
        stored: &[Json],
    ) -> Loaded<Vec<Value>> {
        if sorts.len() != stored.len() {
            return Err(misfit("the length of a row"));
        }
        sorts
            .iter()
            .zip(stored)
            .map(|(&sort, stored)| self.load_value(sizes, sort, stored))
            .collect()
    }

    fn load_table(
        &self,
        sizes: &Model,
        (index, cell): (Sort, Sort),
        stored: StoredTable,
    ) -> Loaded<Table> {
        let elsewhere = stored
            .elsewhere
            .map_or(Ok(sizes.default_value(self.terms, cell)), |stored| {
                self.load_value(sizes, cell, &stored)
            })?;
        let mut table = Table::constant(sizes.line(self.terms, index), elsewhere);
        for (start, cycle) in &stored.runs {
            let cycle = self.load_values(sizes, &vec![cell; cycle.len().clamp(1, 1024)], cycle)?;
            table.fill_from(
                start.as_deref().map(load_integer).transpose()?.as_ref(),
                &cycle,
            );
        }
        let points = stored.points.iter().map(|(at, value)| {
            Ok((
                sizes.place(self.terms, index, &self.load_value(sizes, index, at)?),
                self.load_value(sizes, cell, value)?,
            ))
        });
        Ok(table.with(points.collect::<Loaded<Vec<_>>>()?))
    }

    pub(crate) fn store_parameters(&self, model: &Model) -> StoredParameters {
        let mut stored = StoredParameters::default();
        for (name, &sort) in &self.sorts {
            stored.sizes.extend(
                model
                    .sizes()
                    .filter(|entry| entry.0 == sort)
                    .map(|entry| (name.clone(), entry.1.to_string())),
            );
        }
        for (name, &symbol) in &self.symbols {
            let entries: Vec<_> = model
                .entries(symbol)
                .map(|(args, value)| (store_values(args), store_value(value)))
                .collect();
            stored.constants.extend(
                model
                    .get(symbol)
                    .map(|value| (name.clone(), store_value(value))),
            );
            stored
                .functions
                .extend((!entries.is_empty()).then(|| (name.clone(), entries)));
        }
        stored
    }

    pub(crate) fn load_parameters(&self, stored: &StoredParameters) -> Loaded<Model> {
        let mut model = Model::default();
        for (name, size) in &stored.sizes {
            let sort = self
                .sorts
                .get(name)
                .ok_or_else(|| CertificateError::UnknownName(name.clone()))?;
            model.set_size(
                *sort,
                Some(load_integer(size)?)
                    .filter(|size| *size > BigInt::ZERO)
                    .ok_or_else(|| misfit(size))?,
            );
        }
        for (name, value) in &stored.constants {
            let symbol = self.symbol(name).and_then(|symbol| {
                if self.terms.signature(symbol).domain.is_empty() {
                    Ok(symbol)
                } else {
                    Err(misfit(name))
                }
            })?;
            model.set(
                symbol,
                self.load_value(&model, self.terms.signature(symbol).range, value)?,
            );
        }
        for (name, (args, value)) in stored
            .functions
            .iter()
            .flat_map(|(name, entries)| entries.iter().map(move |entry| (name, entry)))
        {
            let (symbol, signature) = self
                .symbol(name)
                .map(|symbol| (symbol, self.terms.signature(symbol)))?;
            if matches!(signature.role, Role::Foreign) {
                return Err(CertificateError::Foreign);
            }
            model.set_at(
                symbol,
                self.load_values(&model, &signature.domain, args)?,
                self.load_value(&model, signature.range, value)?,
            );
        }
        Ok(model)
    }

    pub(crate) fn store_rows(&self, rows: &Rows) -> StoredRows {
        StoredRows {
            columns: self.store_columns(&rows.columns),
            rows: rows.rows.iter().map(|row| store_values(row)).collect(),
            first: rows.first.to_string(),
            runs: rows
                .runs
                .iter()
                .map(|(cycle, size)| StoredRun {
                    rows: cycle.clone(),
                    size: size.to_string(),
                })
                .collect(),
            before: rows.before.clone(),
            after: rows.after.clone(),
            points: rows
                .points
                .iter()
                .map(|(index, row)| (store_value(index), *row))
                .collect(),
            elsewhere: rows.elsewhere,
        }
    }

    #[cfg_attr(
        not(feature = "qfbapa"),
        expect(dead_code, reason = "only counting certificates have rows")
    )]
    pub(crate) fn load_rows(&self, sizes: &Model, stored: &StoredRows) -> Loaded<Rows> {
        let columns = self.load_columns(&stored.columns)?;
        let (sort, cells) = self.shape(&columns)?;
        let mut rows = Rows::new(sort, columns);
        rows.rows = stored
            .rows
            .iter()
            .map(|row| self.load_values(sizes, &cells, row))
            .collect::<Loaded<_>>()?;
        rows.runs = stored
            .runs
            .iter()
            .map(|run| Ok((run.rows.clone(), load_integer(&run.size)?)))
            .collect::<Loaded<_>>()?;
        rows.points = stored
            .points
            .iter()
            .map(|(index, row)| Ok((self.load_value(sizes, sort, index)?, *row)))
            .collect::<Loaded<_>>()?;
        (rows.first, rows.before, rows.after, rows.elsewhere) = (
            load_integer(&stored.first)?,
            stored.before.clone(),
            stored.after.clone(),
            stored.elsewhere,
        );
        Ok(rows)
    }
}
