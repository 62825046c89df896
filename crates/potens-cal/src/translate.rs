//! The translation to QFBAPAI.
//!
//! Each read and each array that is built from others gets a name, defined by an inclusion between index sets.
//! The definitions stand at top level, and the Boolean structure stays outside the sets. The paper turns that
//! structure into set operations, which is wrong: "a = b or a = c" is not "at each index, a agrees with b or with c".

use std::convert::Infallible;

use potens_core::{Op, Rewrite, Step, Term, TermMap, Terms, Use, uses};

#[derive(Default)]
struct Translation {
    definitions: Vec<Term>,
}

fn is_array(terms: &Terms, term: Term) -> bool {
    terms.collection(terms.sort(term)).is_some() && !terms.is_set(terms.sort(term))
}

fn has_cycle(terms: &Terms, binder: Term) -> bool {
    uses(terms, binder)
        .is_ok_and(|uses| uses.iter().any(|found| matches!(found, Use::Remainder(_))))
}

/// The formula that the set where `body` holds is the whole index sort.
fn everywhere(terms: &mut Terms, index: Term, body: Term) -> Term {
    let (set, all) = (
        terms.comprehension(index, body),
        terms.comprehension(index, Term::TRUE),
    );
    terms.eq(set, all)
}

/// The set of indices at which `array` has the cell `cell`, which may depend on `index`.
fn where_equal(terms: &mut Terms, index: Term, array: Term, cell: Term) -> Term {
    let own = terms.select(array, index);
    let same = terms.eq(own, cell);
    terms.comprehension(index, same)
}

impl Translation {
    fn define_cell(&mut self, terms: &mut Terms, array: Term, at: Term, cell: Term) {
        let (index, here) = (terms.variable(terms.sort(at)), terms.singleton(at));
        let agreeing = where_equal(terms, index, array, cell);
        self.definitions.push(terms.subset(here, agreeing));
    }

    fn name_array(&mut self, terms: &mut Terms, built: Term) -> Term {
        let (name, index) = (
            terms.fresh("array", terms.sort(built)),
            terms.variable(terms.shape(built).0),
        );
        let (cell, mut excused) = (terms.push_read(built, index), None);
        let cell = match (terms.op(built), terms.args(built)) {
            (Op::Store, &[base, at, written]) => {
                self.define_cell(terms, name, at, written);
                excused = Some(terms.singleton(at));
                terms.select(base, index)
            }
            _ => cell.expect("the array is built from others"),
        };
        let sets: Vec<Term> = [where_equal(terms, index, name, cell)]
            .into_iter()
            .chain(excused)
            .collect();
        let (covered, all) = (terms.union(&sets), terms.comprehension(index, Term::TRUE));
        self.definitions.push(terms.eq(covered, all));
        name
    }
}

impl Rewrite for Translation {
    type Error = Infallible;

    fn enter(&mut self, terms: &mut Terms, term: Term) -> Result<Step, Infallible> {
        let has_arrays = terms
            .args(term)
            .first()
            .is_some_and(|&first| is_array(terms, first));
        let pairs = has_arrays.then(|| terms.distinct_collections_in_pairs(term));
        Ok(pairs.flatten().map_or(Step::Descend, Step::Become))
    }

    fn leave(&mut self, terms: &mut Terms, term: Term, parts: &[Term]) -> Result<Term, Infallible> {
        let term = terms.rebuild(term, parts);
        Ok(match (terms.op(term), terms.args(term)) {
            _ if !terms.is_closed(term) => term,
            // The cycles of a printed model are read only where there are no unknowns, so they get no name.
            (Op::Lambda, _) if has_cycle(terms, term) => term,
            // A name would be a declared one once it is printed, and the sets that those give are finite and lie in
            // the universe.
            _ if !terms.given_set_sorts(terms.sort(term)).is_empty() => term,
            (Op::Store | Op::Constant | Op::Lambda | Op::Ite, _) if is_array(terms, term) => {
                self.name_array(terms, term)
            }
            (Op::Select, &[array, at]) if is_array(terms, array) => {
                let name = terms.fresh("read", terms.sort(term));
                self.define_cell(terms, array, at, name);
                name
            }
            (Op::Forall, &[bound, _]) => {
                let index = terms.variable(terms.sort(bound));
                let body = terms.open(term, index);
                everywhere(terms, index, body)
            }
            (Op::Eq, &[a, b]) if is_array(terms, a) => {
                let index = terms.variable(terms.shape(a).0);
                let (left, right) = (terms.select(a, index), terms.select(b, index));
                let same = terms.eq(left, right);
                everywhere(terms, index, same)
            }
            _ => term,
        })
    }
}

/// Formulas of QFBAPAI that are satisfiable exactly if `formulas` are, and whose models are models of `formulas`.
///
/// Arrays occur in them only as constants that are read inside set comprehensions. Their size is linear in that of
/// `formulas`, with shared subterms counted once, and a `distinct` of arrays counted as its pairs.
pub fn translate(terms: &mut Terms, formulas: &[Term]) -> Vec<Term> {
    let (mut translation, mut results) = (Translation::default(), TermMap::default());
    let translated: Vec<Term> = formulas
        .iter()
        .flat_map(|&formula| terms.rewrite(formula, &mut results, &mut translation))
        .collect();
    [translation.definitions, translated].concat()
}
