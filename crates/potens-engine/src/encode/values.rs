//! Encoding terms that are not formulas: nodes for congruence closure, and sums for the simplex.
//!
//! A number that is only ever compared for equality stays out of the simplex. When one side of an equality gets in,
//! the equality and its other side follow.

use std::collections::BTreeMap;

use potens_core::{BitOp, Model, Op, Size, Sort, SortKind, Term, Terms, Value};
use potens_linear::{Int, Rational};

use super::{DEEPEST_CHOICE, Encoding, Meaning};
use crate::arithmetic::Affine;
use crate::egraph::{self, Node};
use crate::sat::Lit;

/// Up to this size, each term of an enumeration gets a clause that lists the values.
const LARGEST_LISTED: usize = 8;
/// Branching is lost among the multiples of a divisor with more bits.
const LARGE_DIVISOR: u64 = 12;

fn number(terms: &Terms, term: Term) -> Option<Rational> {
    match terms.literal_value(term)? {
        Value::Int(number) => Some(Int::from(number).into()),
        Value::Real(number) => Some(Rational::from(&**number)),
        _ => None,
    }
}

/// Whether `term` is a linear combination of other terms.
pub(super) fn is_sum(terms: &Terms, term: Term) -> bool {
    match (terms.op(term), terms.args(term)) {
        (Op::Add | Op::ToReal, _) => true,
        (Op::Mul, &[factor, _]) | (Op::Mod, &[_, factor]) => terms.literal_value(factor).is_some(),
        _ => false,
    }
}

/// The size of a sort of enumerated values, bit-vectors or floats, if a list of terms could exceed it.
pub(crate) fn small_size(terms: &Terms, sort: Sort) -> Option<usize> {
    let is_finite = matches!(
        terms.kind(sort),
        SortKind::Enumeration(..) | SortKind::BitVec(..=32) | SortKind::Float(_)
    );
    match is_finite.then(|| Model::default().size(terms, sort))? {
        Size::Finite(size) => usize::try_from(size).ok(),
        _ => None,
    }
}

impl Encoding {
    /// Defines a term that is not a formula, whose arguments are defined.
    pub(crate) fn define_value(&mut self, terms: &mut Terms, term: Term) {
        let minus_one = Rational::from(-1);
        match (terms.op(term), terms.args(term)) {
            _ if is_sum(terms, term) && terms.op(term) != Op::Mod => {}
            (Op::Ite, &[_, then, otherwise]) => {
                if terms.sort(term).is_numeric() {
                    let below =
                        [then, otherwise].map(|part| self.nesting.get(&part).copied().unwrap_or(0));
                    self.nesting.insert(term, 1 + below[0].max(below[1]));
                }
                let range = |part: Term| {
                    terms
                        .literal_value(part)
                        .map(|_| (part, part))
                        .or(self.choices.get(&part).copied())
                };
                if let (Some(a), Some(b)) = (range(then), range(otherwise)) {
                    let by_value = |part: &Term| terms.literal_value(*part);
                    self.choices.insert(
                        term,
                        (
                            std::cmp::min_by_key(a.0, b.0, by_value),
                            std::cmp::max_by_key(a.1, b.1, by_value),
                        ),
                    );
                }
            }
            (Op::Div | Op::Mod, &[dividend, divisor]) if terms.literal_value(divisor).is_some() => {
                let (quotient, divisor) = (
                    terms.div(dividend, divisor),
                    number(terms, divisor).unwrap_or_default(),
                );
                self.confine(
                    terms,
                    &[(dividend, Rational::ONE), (quotient, -&divisor)],
                    divisor.abs(),
                );
            }
            (Op::ToInt, &[real]) => self.confine(
                terms,
                &[(real, Rational::ONE), (term, minus_one)],
                Rational::ONE,
            ),
            (Op::Mul | Op::Div | Op::Mod, _) => {
                self.call(terms, term);
                self.unknown(terms, term);
                self.nonlinear.push(term);
            }
            (Op::Apply(_) | Op::Bits(_), [_, ..]) => _ = self.call(terms, term),
            _ => {}
        }
    }

    /// The unknowns of the simplex that no operator gives, and then the quotients, each after those inside it.
    /// There are none unless a divisor is large.
    pub(crate) fn inputs_and_quotients(&self, terms: &Terms) -> Vec<usize> {
        let is_input = |term: Term| match (terms.op(term), terms.args(term)) {
            (Op::Bits(BitOp::ToInt), &[word]) => !matches!(terms.op(word), Op::Bits(_) | Op::Ite),
            (op, _) => matches!(op, Op::Apply(_)),
        };
        let divisor = |term: Term| {
            terms.as_int(
                *terms
                    .args(term)
                    .get(1)
                    .filter(|_| terms.op(term) == Op::Div)?,
            )
        };
        let mut unknowns: Vec<Term> = self.numbers.keys().copied().collect();
        unknowns.retain(|&term| {
            terms.sort(term) == Sort::INT && (is_input(term) || divisor(term).is_some())
        });
        if !(unknowns.iter().filter_map(|&term| divisor(term)))
            .any(|divisor| divisor.bits() > LARGE_DIVISOR)
        {
            return Vec::new();
        }
        unknowns.sort_unstable_by_key(|&term| (!is_input(term), term));
        let var = |term: &Term| Some(self.numbers[term].var.as_ref()?.0);
        unknowns.iter().filter_map(var).collect()
    }

    /// Adds `0 <= sum < width`.
    fn confine(&mut self, terms: &mut Terms, sum: &[(Term, Rational)], width: Rational) {
        let mut affine = self.affine(terms, sum, Rational::ZERO);
        affine
            .var
            .iter_mut()
            .for_each(|(_, scale)| *scale = -&*scale);
        affine.offset = -&affine.offset;
        let is_not_negative = self.search.not_positive(&affine);
        affine.offset = &affine.offset + &width;
        let is_too_large = self.search.not_positive(&affine);
        self.search.add_clause(&[is_not_negative]);
        self.search.add_clause(&[!is_too_large]);
    }

    pub(crate) fn call(&mut self, terms: &mut Terms, term: Term) -> Node {
        let function = match terms.op(term) {
            Op::Apply(symbol) => symbol.index() as u32,
            op => {
                // Operators are numbered from the top, and symbols from the bottom.
                let next = u32::MAX - self.operators.len() as u32;
                *self.operators.entry((op, terms.sort(term))).or_insert(next)
            }
        };
        let args: smallvec::SmallVec<[Node; 4]> = (0..terms.args(term).len())
            .map(|i| self.node(terms, terms.args(term)[i]))
            .collect();
        let node = self.search.propagators.egraph.add_call(function, &args);
        self.name_node(terms, term, node);
        node
    }

    pub(super) fn node(&mut self, terms: &mut Terms, term: Term) -> Node {
        if let Some(&node) = self.nodes.get(&term) {
            return node;
        }
        let is_formula = terms.sort(term) == Sort::BOOL;
        let node = self
            .search
            .propagators
            .egraph
            .add_leaf(!is_formula && terms.literal_value(term).is_some());
        self.note_choice(terms, term);
        self.name_node(terms, term, node);
        if is_formula {
            self.search
                .attach_equality(node, egraph::TRUE, self.lits[&term]);
        } else if is_sum(terms, term) || number(terms, term).is_some() {
            let affine = self.affine(terms, &[(term, Rational::ONE)], Rational::ZERO);
            self.numbers.insert(term, affine);
        }
        node
    }

    fn name_node(&mut self, terms: &mut Terms, term: Term, node: Node) {
        self.nodes.insert(term, node);
        self.node_terms.push(term);
        if terms.op(term) != Op::Ite
            && terms.literal_value(term).is_none()
            && terms.width(terms.sort(term)).is_none()
            && small_size(terms, terms.sort(term)).is_some_and(|size| size <= LARGEST_LISTED)
        {
            self.list_values(terms, term);
        }
    }

    /// Adds that `term`, of a small finite sort, is one of its values.
    pub(crate) fn list_values(&mut self, terms: &mut Terms, term: Term) {
        let values = 0..small_size(terms, terms.sort(term)).unwrap_or(0);
        let values: Vec<Term> = values
            .map(|position| terms.literal(terms.sort(term), Value::Element(position.into())))
            .collect();
        for &value in &values {
            if self.lits.insert(value, Lit::TRUE).is_none() {
                self.unregistered.push(value);
            }
        }
        let clause: Vec<Lit> = values
            .into_iter()
            .map(|value| self.equality(terms, term, value))
            .collect();
        self.search.add_clause(&clause);
    }

    /// An `ite` gets its clauses when it first gets a node or a number.
    fn note_choice(&mut self, terms: &Terms, term: Term) {
        if terms.op(term) == Op::Ite
            && terms.sort(term) != Sort::BOOL
            && !self.nodes.contains_key(&term)
            && !self.numbers.contains_key(&term)
        {
            self.undefined.push(term);
        }
    }

    fn unknown(&mut self, terms: &Terms, term: Term) -> usize {
        if let Some(Affine {
            var: Some((var, _)),
            ..
        }) = self.numbers.get(&term)
        {
            return *var;
        }
        self.note_choice(terms, term);
        let var = self
            .search
            .propagators
            .arithmetic
            .add_unknown(terms.sort(term) == Sort::INT);
        self.numbers.insert(
            term,
            Affine {
                var: Some((var, Rational::ONE)),
                offset: Rational::ZERO,
            },
        );
        self.constants.extend(terms.as_constant(term).map(|_| term));
        self.to_share.extend(
            self.unshared
                .remove(&term)
                .into_iter()
                .flatten()
                .map(|other| (term, other)),
        );
        // A proof of these bounds goes through all the branches.
        let is_too_deep =
            self.search.is_recording() && self.nesting.get(&term) > Some(&DEEPEST_CHOICE);
        if let Some(&(least, greatest)) = self.choices.get(&term).filter(|_| !is_too_deep) {
            let [least, greatest] =
                [least, greatest].map(|end| number(terms, end).unwrap_or_default());
            let bounds = [
                !self
                    .search
                    .at_most(var, potens_linear::Delta::new(least, -1)),
                self.search
                    .at_most(var, potens_linear::Delta::new(greatest, 0)),
            ];
            bounds
                .into_iter()
                .for_each(|bound| self.search.add_clause(&[bound]));
        }
        var
    }

    /// `sum + offset`, multiplied out. Larger ids go first, so a shared subterm is opened once.
    fn affine(
        &mut self,
        terms: &mut Terms,
        sum: &[(Term, Rational)],
        mut offset: Rational,
    ) -> Affine {
        let (mut open, mut leaves) = (BTreeMap::new(), Vec::new());
        let add = |open: &mut BTreeMap<Term, Rational>, term: Term, times: &Rational| {
            let total = open.entry(term).or_default();
            *total = &*total + times;
        };
        sum.iter()
            .for_each(|(term, times)| add(&mut open, *term, times));
        while let Some((term, times)) = open.pop_last() {
            match (terms.op(term), terms.args(term)) {
                _ if times.is_zero() => {}
                (Op::Literal(_), _) => {
                    offset = &offset + &(&times * &number(terms, term).unwrap_or_default())
                }
                _ if !is_sum(terms, term) => leaves.push((term, times)),
                (Op::Mul, &[factor, part]) => add(
                    &mut open,
                    part,
                    &(&times * &number(terms, factor).unwrap_or_default()),
                ),
                (Op::Mod, &[dividend, divisor]) => {
                    add(&mut open, dividend, &times);
                    leaves.push((
                        terms.div(dividend, divisor),
                        &-&times * &number(terms, divisor).unwrap_or_default(),
                    ));
                }
                (_, parts) => parts.iter().for_each(|&part| add(&mut open, part, &times)),
            }
        }
        let sum = leaves
            .into_iter()
            .rev()
            .map(|(term, times)| (self.unknown(terms, term), times))
            .collect();
        Affine::new(&mut self.search.propagators.arithmetic, sum, offset)
    }

    fn difference(&mut self, terms: &mut Terms, a: Term, b: Term) -> Affine {
        self.affine(
            terms,
            &[(a, Rational::ONE), (b, Rational::from(-1))],
            Rational::ZERO,
        )
    }

    /// The literal for `a <= b`.
    pub(crate) fn comparison(&mut self, terms: &mut Terms, a: Term, b: Term) -> Lit {
        let difference = self.difference(terms, a, b);
        self.search.not_positive(&difference)
    }

    /// The literal for `a = b`, which are not formulas.
    pub(crate) fn equality(&mut self, terms: &mut Terms, a: Term, b: Term) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if let Some(&lit) = self.equalities.get(&(a, b)) {
            return lit;
        } else if a == b || (terms.literal_value(a).is_some() && terms.literal_value(b).is_some()) {
            return Lit::TRUE.signed(a == b);
        }
        let is_plain = !is_sum(terms, a) && !is_sum(terms, b);
        let is_in_simplex = |term: Term| {
            self.numbers
                .get(&term)
                .is_some_and(|affine| affine.var.is_some())
        };
        let lit = if is_plain && !is_in_simplex(a) && !is_in_simplex(b) {
            if terms.sort(a).is_numeric() {
                for (own, other) in [(a, b), (b, a)]
                    .into_iter()
                    .filter(|pair| terms.literal_value(pair.0).is_none())
                {
                    self.unshared.entry(own).or_default().push(other);
                }
            }
            self.search.add_variable()
        } else {
            let relation = self
                .difference(terms, a, b)
                .is_zero(&self.search.propagators.arithmetic);
            relation.map_or_else(
                |truth| Lit::TRUE.signed(truth),
                |relation| self.search.relation(relation),
            )
        };
        let lit = self.named(lit, Meaning::Equal(a, b));
        if is_plain || (self.nodes.contains_key(&a) && self.nodes.contains_key(&b)) {
            self.equalities.insert((a, b), lit);
            let (a, b) = (self.node(terms, a), self.node(terms, b));
            self.search.attach_equality(a, b, lit);
        }
        lit
    }

    /// Gives the `ite` terms their clauses, and the simplex the equalities that now concern it.
    pub(crate) fn share(&mut self, terms: &mut Terms) {
        loop {
            if let Some(choice) = self.undefined.pop() {
                let &[condition, then, otherwise] = terms.args(choice) else {
                    continue;
                };
                for (branch, sign) in [(then, true), (otherwise, false)] {
                    let unless = !self.lits[&condition].signed(sign);
                    if self.search.trail.root_value(unless) != Some(true) {
                        let equal = self.equality(terms, choice, branch);
                        self.search.add_clause(&[unless, equal]);
                    }
                }
            } else if let Some((a, b)) = self.to_share.pop() {
                let lit = self.equalities[&(a.min(b), a.max(b))];
                if let Ok(relation) = self
                    .difference(terms, a, b)
                    .is_zero(&self.search.propagators.arithmetic)
                {
                    self.search.attach_relation(relation, lit);
                }
            } else {
                return;
            }
        }
    }
}
