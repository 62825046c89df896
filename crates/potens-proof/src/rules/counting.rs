//! Sizes and sums, which are both called *totals*. A total adds up what each index adds, its *row*.

use potens_core::{BigInt, BigRational, Model, Op, Size, Sort, SortKind, Term, Terms};

use super::finiteness::{index_sort, properness};
use super::{Clause, Flaw, WRONG_ARGUMENTS, linear, require};
use crate::context::Context;

/// How large the rows of the named indices of one cut may be together, counting each pair of indices too.
const MOST_ROWS: usize = 4_000_000;

/// A linear combination of sizes and sums over one sort.
pub(super) struct Total {
    /// Each size or sum, with its weight.
    parts: Vec<(Term, BigRational)>,
    /// The sort of the indices.
    pub(super) index: Sort,
    /// `Int` or `Real`.
    pub(super) sort: Sort,
}

impl Total {
    /// `None` if `term` is anything else.
    pub(super) fn read(terms: &Terms, term: Term) -> Option<Total> {
        let sort = Some(terms.sort(term)).filter(|sort| sort.is_numeric())?;
        let (parts, constant) = linear(terms, &[(term, 1)]);
        let index_of = |part: Term| {
            matches!(terms.op(part), Op::Card | Op::Sum).then(|| terms.shape(terms.args(part)[0]).0)
        };
        let index = index_of(parts.first()?.0)?;
        let fits = constant.is_zero() && parts.iter().all(|own| index_of(own.0) == Some(index));
        let parts = parts
            .into_iter()
            .map(|(part, weight)| (part, weight.to_big()))
            .collect();
        fits.then_some(Total { parts, index, sort })
    }

    /// What each part gets from `index`, with its weight, if `is_counted`.
    fn row(&self, terms: &mut Terms, index: Term, is_counted: Term) -> Vec<Term> {
        let mut row = vec![terms.zero(self.sort)];
        for (part, weight) in &self.parts {
            let mut share = if terms.op(*part) == Op::Card {
                let facts = [is_counted, terms.cell(terms.args(*part)[0], index)];
                let adds = terms.and(&facts);
                terms.indicator(adds)
            } else {
                let (summand, zero) = (terms.summand(*part, index), terms.zero(terms.sort(*part)));
                terms.ite(is_counted, summand, zero)
            };
            if terms.sort(share) != self.sort {
                share = terms.int_to_real(share);
            }
            let weight = terms.number(self.sort, weight.clone());
            row.push(terms.mul(&[weight, share]));
        }
        row
    }

    /// What `index` adds to the whole.
    pub(super) fn amount(&self, terms: &mut Terms, index: Term) -> Term {
        let row = self.row(terms, index, Term::TRUE);
        terms.add(&row)
    }

    /// Literals of which one holds if a part is undefined.
    pub(super) fn doubts(&self, terms: &mut Terms) -> Clause {
        let is_infinite = |&(part, _): &(Term, BigRational)| {
            let support = terms.support_of_total(part);
            let is_finite = terms.is_finite(support);
            terms.not(is_finite)
        };
        self.parts.iter().map(is_infinite).collect()
    }
}

/// A size is never negative, whether or not it is defined.
pub(super) fn size(terms: &mut Terms, size: Term) -> Result<Clause, Flaw> {
    require(terms.op(size) == Op::Card, WRONG_ARGUMENTS)?;
    let zero = terms.int(0);
    Ok(vec![terms.le(zero, size)])
}

/// If no row but those of `named` is positive, then `total` is at most what those add. With a `modulus` other than 0:
/// if it divides each other row, then it divides the rest of the total.
///
/// `bounds` are pairs of a weight and an integer `b`, and their weights add up to 0. Each adds its weight to the rows
/// below `b`, and so its weight times `b` to the total.
///
/// The clause starts with the denial of what is said of the rows.
pub(super) fn cut(
    terms: &mut Terms,
    context: &mut Context,
    (whole, modulus): (Term, Term),
    bounds: &[Term],
    named: &[Term],
) -> Result<Clause, Flaw> {
    let total =
        Total::read(terms, whole).ok_or("that is no combination of totals over one sort")?;
    let is_modular = *terms.as_int(modulus).ok_or(WRONG_ARGUMENTS)? != BigInt::ZERO;
    let is_whole = total.sort == Sort::INT;
    let has_line = is_whole && total.index == Sort::INT;
    let weight = |pair: &[Term]| match *pair {
        [weight, bound] if has_line && terms.sort(bound) == Sort::INT => terms.as_int(weight),
        _ => None,
    };
    let balance: Option<BigInt> = bounds.chunks(2).map(weight).sum();
    require(
        balance == Some(BigInt::ZERO),
        "the weights of the bounds do not add up to 0",
    )?;
    let fits = named.iter().all(|&index| terms.sort(index) == total.index);
    require(fits && (is_whole || !is_modular), WRONG_ARGUMENTS)?;
    let width = named.len() + total.parts.len() + bounds.len();
    require(
        named.len().saturating_mul(width) <= MOST_ROWS,
        "it names too many indices",
    )?;

    let row = |terms: &mut Terms, index: Term, is_counted: Term| {
        let mut row = total.row(terms, index, is_counted);
        for pair in bounds.chunks(2) {
            let facts = [is_counted, terms.lt(index, pair[1])];
            let adds = terms.and(&facts);
            let one = terms.indicator(adds);
            row.push(terms.mul(&[pair[0], one]));
        }
        terms.add(&row)
    };
    let is_light = |terms: &mut Terms, amount: Term| {
        let zero = terms.zero(total.sort);
        if is_modular {
            terms.divides(modulus, amount)
        } else {
            terms.le(amount, zero)
        }
    };
    let index = terms.variable(total.index);
    let (is_other, amount) = (
        terms.is_none_of(index, named),
        row(terms, index, Term::TRUE),
    );
    let is_fine = is_light(terms, amount);
    let body = terms.implies(is_other, is_fine);
    let all_are_fine = terms.forall(index, body);

    let mut rest = vec![whole];
    rest.extend(bounds.chunks(2).map(|pair| terms.mul(pair)));
    for (place, &own) in named.iter().enumerate() {
        let is_first = terms.is_none_of(own, &named[..place]);
        let added = row(terms, own, is_first);
        rest.push(terms.scale(-1, added));
    }
    let rest = terms.add(&rest);
    let mut clause = vec![terms.not(all_are_fine), is_light(terms, rest)];
    clause.extend(total.doubts(terms));
    clause.extend(context.doubts(terms, named)?);
    clause.extend(context.doubts_of_writes(terms, &[whole])?);
    Ok(clause)
}

/// The size of a whole sort, or of the bit-vectors whose positions are below a bound.
pub(super) fn sort_size(terms: &mut Terms, set: Term) -> Result<Clause, Flaw> {
    let sort = index_sort(terms, set)?;
    let size = (!terms.has_declared_part(sort)).then(|| Model::default().size(terms, sort));
    let Some(Size::Finite(size)) = size else {
        return Err("the sort has no fixed finite size");
    };
    let (card, size, zero) = (terms.card(set), terms.int(size), terms.int(0));
    let (variable, body) = match (terms.op(set), terms.args(set)) {
        (Op::Constant, [Term::TRUE]) => return Ok(vec![terms.eq(card, size)]),
        (Op::Lambda, &[variable, body]) if terms.width(sort).is_some() => (variable, body),
        _ => return Err(WRONG_ARGUMENTS),
    };
    let (position, (comparison, sign)) = (terms.position(variable), terms.unsigned(body));
    let bound = match (terms.op(comparison), terms.args(comparison), sign) {
        (Op::Le, &[bound, own], false) if own == position && terms.is_closed(bound) => bound,
        _ => return Err(WRONG_ARGUMENTS),
    };
    let (is_beyond, is_before) = (terms.le(size, bound), terms.le(bound, zero));
    let capped = terms.ite(is_beyond, size, bound);
    let clamped = terms.ite(is_before, zero, capped);
    Ok(vec![terms.eq(card, clamped)])
}

/// A finite set has a subset of each size up to its own. The clause starts with that subset's existence.
pub(super) fn subset(
    terms: &mut Terms,
    context: &mut Context,
    set: Term,
    size: Term,
) -> Result<Clause, Flaw> {
    let sort = index_sort(terms, set)?;
    require(terms.sort(size) == Sort::INT, WRONG_ARGUMENTS)?;
    require(!terms.has_sets(sort), "the set holds sets")?;
    let chosen = terms.variable(terms.sort(set));
    let subset = terms.inter(&[set, chosen]);
    let [count, most] = [subset, set].map(|counted| terms.card(counted));
    let has_size = terms.eq(count, size);
    let zero = terms.int(0);
    let is_finite = terms.is_finite(set);
    let mut clause = vec![
        terms.exists(chosen, has_size),
        terms.lt(size, zero),
        terms.lt(most, size),
        terms.not(is_finite),
    ];
    clause.extend(context.doubts_of_writes(terms, &[set])?);
    Ok(clause)
}

/// The image of a finite set is finite and no larger, and it is as large if no two members have one value.
pub(super) fn image(terms: &mut Terms, set: Term) -> Result<Clause, Flaw> {
    let image = terms.as_image(set).ok_or("the set is no image")?;
    let (one, sort) = (image.variable, terms.sort(image.variable));
    require(!terms.has_sets(terms.shape(set).0), "the image holds sets")?;
    let other = terms.variable(sort);
    let [has_other, at_other] =
        [image.condition, image.value].map(|own| terms.instantiate(own, &[(one, other)]));
    let collision = [
        image.condition,
        has_other,
        terms.ne(one, other),
        terms.eq(image.value, at_other),
    ];
    let collides = terms.and(&collision);
    let collides = terms.exists(other, collides);
    let collides = terms.exists(one, collides);

    let source = terms.comprehension(one, image.condition);
    let (size, most) = (terms.card(set), terms.card(source));
    let cases = [collides, terms.le(most, size)];
    let facts = [terms.is_finite(set), terms.le(size, most), terms.or(&cases)];
    let is_finite = terms.is_finite(source);
    Ok(vec![terms.not(is_finite), terms.and(&facts)])
}

/// The image of a finite set is smaller, if the two `members` differ and have one value.
pub(super) fn collision(
    terms: &mut Terms,
    context: &mut Context,
    set: Term,
    members: [Term; 2],
) -> Result<Clause, Flaw> {
    let image = terms.as_image(set).ok_or("the set is no image")?;
    require(!terms.has_sets(terms.shape(set).0), "the image holds sets")?;
    let fits = members
        .iter()
        .all(|&member| terms.sort(member) == terms.sort(image.variable));
    require(fits, WRONG_ARGUMENTS)?;
    let mut at =
        |part: Term| members.map(|member| terms.instantiate(part, &[(image.variable, member)]));
    let [has_one, has_other] = at(image.condition);
    let values = at(image.value);
    let source = terms.comprehension(image.variable, image.condition);
    let sizes = [set, source].map(|counted| terms.card(counted));
    let conditions = [
        terms.is_finite(source),
        has_one,
        has_other,
        terms.ne(members[0], members[1]),
        terms.eq(values[0], values[1]),
    ];
    let mut clause = Vec::from(conditions.map(|condition| terms.not(condition)));
    clause.push(terms.lt(sizes[0], sizes[1]));
    clause.extend(context.doubts(terms, &members)?);
    Ok(clause)
}

/// The image of `bag` under the array `function` is a bag of the same size.
pub(super) fn bag_image(
    terms: &mut Terms,
    context: &mut Context,
    bag: Term,
    function: Term,
) -> Result<Clause, Flaw> {
    let index = terms
        .collection(terms.sort(function))
        .ok_or(WRONG_ARGUMENTS)?
        .0;
    require(
        terms.is_bag(terms.sort(bag)) && terms.shape(bag).0 == index,
        WRONG_ARGUMENTS,
    )?;
    let member = terms.variable(index);
    let value = terms.cell(function, member);
    let image = terms.bag_map(bag, member, value);
    let sizes = (terms.bag_card(image), terms.bag_card(bag));
    let facts = [properness(terms, image)?, terms.eq(sizes.0, sizes.1)];
    Ok([vec![terms.and(&facts)], context.doubts(terms, &[bag])?].concat())
}

/// The size of a finite sort grows with those of its declared parts. `parts` are their whole sets, and `sizes` numerals.
pub(super) fn part_sizes(
    terms: &mut Terms,
    context: &Context,
    whole: Term,
    parts: &[Term],
    sizes: &[Term],
) -> Result<Clause, Flaw> {
    let sort = index_sort(terms, whole)?;
    let mut declared = terms.sort_parts(sort);
    declared.retain(|&part| matches!(terms.kind(part), SortKind::Declared(_)));
    let named: Vec<Sort> = parts
        .iter()
        .map(|&part| index_sort(terms, part))
        .collect::<Result<_, _>>()?;
    let fits = named == declared && sizes.len() == parts.len();
    require(
        fits && context.finite_sorts.has_sort(terms, sort),
        "those are not the declared parts of a finite sort",
    )?;
    let (mut model, mut are_small, mut are_large) = (Model::default(), Vec::new(), Vec::new());
    for (part, &size) in named.into_iter().zip(sizes) {
        let number = terms
            .as_int(size)
            .filter(|&own| *own > BigInt::ZERO)
            .ok_or(WRONG_ARGUMENTS)?;
        model.set_size(part, number.clone());
        let own = terms.sort_size(part);
        are_small.push(terms.le(own, size));
        are_large.push(terms.le(size, own));
    }
    let Size::Finite(size) = model.size(terms, sort) else {
        return Err("the size cannot be written down");
    };
    let (own, size) = (terms.sort_size(sort), terms.int(size));
    let facts = [
        (are_small, terms.le(own, size)),
        (are_large, terms.le(size, own)),
    ]
    .map(|(premises, bound)| {
        let premise = terms.and(&premises);
        terms.implies(premise, bound)
    });
    Ok(vec![terms.and(&facts)])
}
