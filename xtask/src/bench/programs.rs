//! Families of what verifiers write: unrolled programs, protocols with quantifiers, and sums.

use super::families::{declare, each};

const NODES: &str =
    "(declare-sort Node 0) (define-fun all () (Set Node) (set.comprehension ((p Node)) true p))";

/// A counter that follows k insertions and removals stays the size of the set, unless the last one is not checked.
pub(super) fn membership(k: usize, slack: usize) -> String {
    let steps = each(0..k, |i| {
        let (j, is_checked) = (i + 1, slack == 0 || i + 1 < k);
        let guard = if is_checked {
            format!("(assert (distinct add{i} (set.member x{i} S{i})))")
        } else {
            String::new()
        };
        format!(
            "(declare-const x{i} Int) (declare-const add{i} Bool) {guard} (declare-const S{j} (Set Int)) (declare-const c{j} Int)
(assert (= S{j} (ite add{i} (set.insert x{i} S{i}) (set.minus S{i} (set.singleton x{i})))))
(assert (= c{j} (+ c{i} (ite add{i} 1 (- 1)))))"
        )
    });
    format!(
        "(declare-const S0 (Set Int)) (declare-const c0 Int) (assert (= c0 (set.card S0))) {steps} (assert (distinct c{k} (set.card S{k})))"
    )
}

/// After k transfers no balance exceeds the first supply, unless the last payer may overdraw.
pub(super) fn transfers(k: usize, slack: usize) -> String {
    let steps = each(0..k, |i| {
        let (j, credit) = (i + 1, slack * usize::from(i + 1 == k));
        format!(
            "(declare-const from{i} Node) (declare-const to{i} Node) (declare-const x{i} Int) (declare-const b{j} (Array Node Int))
(assert (<= 0 x{i} (+ (select b{i} from{i}) {credit})))
(assert (= b{j} (let ((paid (store b{i} from{i} (- (select b{i} from{i}) x{i})))) (store paid to{i} (+ (select paid to{i}) x{i})))))"
        )
    });
    format!(
        "{NODES} (declare-const b0 (Array Node Int)) (declare-const supply Int) (assert (forall ((p Node)) (<= 0 (select b0 p))))
(assert (= supply (set.fold (lambda ((p Node) (rest Int)) (+ rest (select b0 p))) 0 all))) {steps}
(assert (exists ((p Node)) (> (select b{k} p) supply)))"
    )
}

/// k sets that each lack less than one k-th of the stake have a node in common.
pub(super) fn stakes(k: usize, slack: usize) -> String {
    let heavy = each(0..k, |i| {
        format!(
            "(assert (> (+ (* {k} (weight A{i})) {slack}) (* {} (weight all))))",
            k - 1
        )
    });
    format!(
        "{NODES} (declare-fun stake (Node) Int) (assert (forall ((p Node)) (> (stake p) 0))) {}
(define-fun weight ((s (Set Node))) Int (set.fold (lambda ((p Node) (rest Int)) (+ rest (stake p))) 0 s)) {heavy}
(assert (forall ((p Node)) (not (and {}))))",
        declare("A", k, "(Set Node)"),
        each(0..k, |i| format!("(set.member p A{i})"))
    )
}

/// In none of k elections are there two leaders, if a node votes once in a round and a leader needs a majority.
pub(super) fn elections(k: usize, slack: usize) -> String {
    let rules = each(0..k, |i| {
        let slack = slack * usize::from(i + 1 == k);
        format!(
            "(declare-fun vote{i} (Node Int Node) Bool) (declare-fun leader{i} (Int Node) Bool)
(assert (forall ((p Node) (r Int) (c Node) (d Node)) (=> (and (vote{i} p r c) (vote{i} p r d)) (= c d))))
(assert (forall ((r Int) (c Node)) (=> (leader{i} r c) (> (+ (* 2 (set.card (set.comprehension ((p Node)) (vote{i} p r c) p))) {slack}) (set.card all)))))"
        )
    });
    format!(
        "{NODES} {rules} (declare-const round Int) (declare-const one Node) (declare-const other Node) (assert (distinct one other)) (assert (or {}))",
        each(0..k, |i| format!(
            "(and (leader{i} round one) (leader{i} round other))"
        ))
    )
}
