//! Keeping the number of different rows within the bound of Eisenbrand and Shmonin.
//!
//! With many rows there are more subsets of them than possible sums, so two disjoint subsets have the same sum.
//! Moving multiplicity from one to the other changes no count, and can go on until a row is used up.

use potens_core::{Limits, Reason};
use potens_linear::Int;
use rustc_hash::FxHashMap;

use super::Multiset;

/// How many different rows are always enough for this many counts: `2 d log2(4 d)`.
pub fn row_bound(counts: usize) -> usize {
    let counts = counts.max(1) as f64;
    (2.0 * counts * (4.0 * counts).log2()) as usize
}

/// Two different sets of rows with the same sum. Small sets are tried first.
fn equal_sums(rows: &Multiset, limits: &Limits) -> Result<[Vec<usize>; 2], Reason> {
    let mut seen = FxHashMap::from_iter([(vec![0u32; rows[0].0.vector.len()], Vec::new())]);
    let mut queue: std::collections::VecDeque<_> = seen.clone().into_iter().collect();
    loop {
        let (sum, subset) = queue
            .pop_front()
            .expect("beyond the bound, two sums are equal");
        limits.poll()?;
        for (next, (row, _)) in rows
            .iter()
            .enumerate()
            .skip(subset.last().map_or(0, |last| last + 1))
        {
            let mut sum = sum.clone();
            let subset = [&subset[..], &[next]].concat();
            row.vector.ones().for_each(|count| sum[count] += 1);
            if let Some(other) = seen.insert(sum.clone(), subset.clone()) {
                return Ok([subset, other]);
            }
            queue.push_back((sum, subset));
        }
    }
}

/// Rows with the same counts as `rows`, and no more of them than [`row_bound`].
pub(crate) fn thin_out(mut rows: Multiset, limits: &Limits) -> Result<Multiset, Reason> {
    while rows
        .first()
        .is_some_and(|first| rows.len() > row_bound(first.0.vector.len()))
    {
        let [from, to] = equal_sums(&rows, limits)?;
        let moved = from
            .iter()
            .filter(|place| !to.contains(place))
            .map(|&place| rows[place].1.clone())
            .min()
            .unwrap_or(Int::ZERO);
        from.iter().for_each(|&place| rows[place].1 -= &moved);
        to.iter().for_each(|&place| rows[place].1 += &moved);
        rows.retain(|row| !row.1.is_zero());
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Row;
    use crate::rows::remainder;

    #[test]
    fn all_venn_regions_of_nine_sets_thin_out_and_keep_their_counts() {
        let region = |bits: i64| {
            (
                Row::new((0..9).map(|set| bits >> set & 1 == 1), Vec::new()),
                Int::from(1 + bits * 7919 % 101),
            )
        };
        let counts = |rows: &Multiset| {
            remainder(
                &vec![Int::ZERO; 9],
                rows.iter().map(|(row, times)| (row, times)),
            )
        };
        let all: Multiset = (0..512).map(region).collect();
        let few = thin_out(all.clone(), &Limits::default()).unwrap();
        assert_eq!(row_bound(9), 93);
        assert!(few.len() <= 93 && few.iter().all(|row| row.1.is_positive()));
        assert_eq!(counts(&few), counts(&all));
    }
}
