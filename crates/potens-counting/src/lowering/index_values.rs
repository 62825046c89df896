//! Bodies that compute with their index, such as a test on a field of a record.
//!
//! Over a small sort such a body is written out. Otherwise the index is one more cell. Cuts stay valid, since they
//! hold for any rows. But two rows of a model cannot have the same index, so rows that count may have to be named.

use potens_core::theory::Rule;
use potens_core::{
    Construct, Feature, Model, Op, Reason, Size, Sort, SortKind, Term, TermSet, Terms, Unsupported,
    uses_index_as_value,
};

use super::Lowering;
use super::counts::differs_from_earlier;
use super::table::CellKind;
use crate::lowering::events::Counted;

/// A sort with at most this many values is written out.
const MOST_WRITTEN_OUT: usize = 1024;

/// The values of `sort` as literals, if it is small and a binder in `term` computes with them.
fn computed_values(terms: &mut Terms, term: Term, sort: Sort) -> Option<Vec<Term>> {
    let model = Model::default();
    let is_fixed =
        !(sort.is_basic() || terms.has_declared_part(sort) || terms.has_collection_part(sort));
    let Size::Finite(size) = is_fixed.then(|| model.size(terms, sort))? else {
        return None;
    };
    let size = usize::try_from(size)
        .ok()
        .filter(|&size| size <= MOST_WRITTEN_OUT)?;
    let mut is_computed = false;
    terms.walk(&[term], &mut TermSet::default(), |part| {
        let is_binder = matches!(terms.op(part), Op::Forall | Op::Lambda)
            && terms.sort(terms.args(part)[0]) == sort;
        is_computed |= is_binder && uses_index_as_value(terms, part);
        !is_computed && terms.has(part, Feature::Collection)
    });
    let literal =
        |position: usize| Some(terms.literal(sort, model.value_at(terms, sort, &position.into())?));
    is_computed.then(|| (0..size).map(literal).collect())?
}

/// A `forall` or a size, without its binder, if that computes with the values of a small sort.
pub(super) fn written_out(terms: &mut Terms, term: Term) -> Option<Term> {
    let op = terms.op(term);
    let first = *terms.args(term).first()?;
    let sort = match op {
        Op::Forall => terms.sort(first),
        Op::Card | Op::IsFinite => terms.shape(first).0,
        _ => return None,
    };
    let mut parts = computed_values(terms, term, sort)?;
    for part in &mut parts {
        *part = match op {
            Op::Forall => terms.open(term, *part),
            Op::IsFinite => Term::TRUE,
            _ => {
                let is_member = terms.select(first, *part);
                terms.indicator(is_member)
            }
        };
    }
    Some(if op == Op::Card {
        terms.add(&parts)
    } else {
        terms.and(&parts)
    })
}

impl Lowering {
    /// The cell that is the index `row` itself.
    pub(super) fn index_value_cell(
        &mut self,
        terms: &mut Terms,
        row: Term,
    ) -> Result<Term, Reason> {
        if !matches!(
            terms.kind(terms.sort(row)),
            SortKind::Datatype(_) | SortKind::Enumeration(..) | SortKind::BitVec(_)
        ) {
            return Err(Unsupported::new(row, Construct::IndexArithmetic).into());
        }
        let table = self.table_of(terms, row)?;
        let cell = self.add_cell(terms, table, row, CellKind::Index);
        self.tables[table].index_cell = Some(cell);
        self.lowered.insert(row, cell);
        Ok(cell)
    }

    /// Names `number` more indices. They are different unnamed rows that add to `count`, as far as there are any.
    pub(crate) fn name_rows(
        &mut self,
        terms: &mut Terms,
        table: usize,
        count: usize,
        number: usize,
    ) -> Result<(), Reason> {
        let rest = self.rest(terms, table, count, false)?;
        let body = self.tables[table].counts[count].body;
        for earlier in 0..number {
            let index = self.fresh_index(terms, table, "member")?;
            self.outbox.note(|events| {
                let except = self.tables[table]
                    .named
                    .iter()
                    .map(|index| index.source)
                    .collect();
                events.members.push((
                    index.source,
                    Counted {
                        table,
                        body,
                        except,
                    },
                ));
            });
            self.name(terms, table, index)?;
            let named = self.tables[table].named.iter().map(|named| named.lowered);
            let facts = [
                differs_from_earlier(terms, named),
                self.at(terms, table, body, index)?,
            ];
            let earlier = terms.int(earlier);
            let cases = [terms.le(rest, earlier), terms.and(&facts)];
            let definition = terms.or(&cases);
            self.assert(terms, Rule::Definition, &[index.lowered], definition);
        }
        Ok(())
    }
}
