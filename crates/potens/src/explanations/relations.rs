//! The functions and relations of a finite model, as tables.

use potens_core::{Model, Sort, Symbol, Terms, Value};

use crate::explanations::{columns_text, short_value};

/// A function with more lists of arguments than this is printed as a definition.
const MOST_ROWS: usize = 4096;

/// Each list of arguments for a function on `domain`, if those are few.
fn all_arguments(terms: &Terms, model: &Model, domain: &[Sort]) -> Option<Vec<Vec<Value>>> {
    domain
        .iter()
        .try_fold(vec![Vec::new()], |lists: Vec<Vec<Value>>, &sort| {
            let values = model.all_values(terms, sort, MOST_ROWS / lists.len())?;
            let pairs = lists
                .iter()
                .flat_map(|list| values.iter().map(move |value| (list, value)));
            Some(
                pairs
                    .map(|(list, value)| [&list[..], std::slice::from_ref(value)].concat())
                    .collect(),
            )
        })
}

/// The table of `symbol`: the rows of a relation, or each result of a function over small sorts.
/// `None` if the model does not list its values.
pub(crate) fn table(terms: &Terms, model: &Model, symbol: Symbol) -> Option<String> {
    let signature = terms.signature(symbol);
    if signature.domain.is_empty()
        || model.get(symbol).is_some()
        || model.definition(symbol).is_some()
    {
        return None;
    }
    let is_relation = signature.range == Sort::BOOL;
    let default = model.default_value(terms, signature.range);
    let lists: Vec<Vec<Value>> = if is_relation {
        let rows = model.entries(symbol).filter(|entry| entry.1.is_true());
        rows.map(|entry| entry.0.to_vec()).collect()
    } else {
        all_arguments(terms, model, &signature.domain)?
    };
    let row = |args: &Vec<Value>| {
        let cells = signature.domain.iter().zip(args);
        let mut cells: Vec<String> = cells
            .map(|(&sort, arg)| short_value(terms, model, sort, arg))
            .collect();
        if !is_relation {
            let result = model.get_at(symbol, args).unwrap_or(&default);
            cells.push(format!(
                "↦ {}",
                short_value(terms, model, signature.range, result)
            ));
        }
        cells
    };
    let rows: Vec<Vec<String>> = lists.iter().map(row).collect();
    Some(match (is_relation, rows.is_empty()) {
        (true, true) => format!("\n{} holds nowhere.\n", signature.name),
        (true, false) => format!(
            "\n{} holds at:\n{}",
            signature.name,
            columns_text(&rows, false)
        ),
        (false, _) => format!("\n{}:\n{}", signature.name, columns_text(&rows, false)),
    })
}
