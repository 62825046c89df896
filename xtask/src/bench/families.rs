//! Scalable problems whose answers are known by an argument. Each has a satisfiable twin, one small change away.

use super::programs::{elections, membership, stakes, transfers};

/// A problem for each size.
pub struct Family {
    /// Its name.
    pub name: &'static str,
    /// The sizes that the benchmark uses.
    pub sizes: &'static [usize],
    /// The commands for a size `k`. The second argument is 1 for the satisfiable twin, and otherwise 0.
    build: fn(usize, usize) -> String,
}

impl Family {
    /// The script for one size.
    pub fn script(&self, size: usize, is_sat: bool) -> String {
        let commands = (self.build)(size, usize::from(is_sat));
        let logic = if commands.contains("lambda") {
            "HO_ALL"
        } else if commands.contains("(mod ") {
            "QF_NIA"
        } else {
            "ALL"
        };
        format!(
            "(set-logic {logic})\n(set-info :status {})\n{commands}\n(check-sat)\n",
            if is_sat { "sat" } else { "unsat" }
        )
    }
}

/// The families.
pub const FAMILIES: &[Family] = &[
    Family {
        name: "quorum",
        sizes: &[4, 32, 256],
        build: quorum,
    },
    Family {
        name: "union-bound",
        sizes: &[4, 32, 256],
        build: union_bound,
    },
    Family {
        name: "modular-chain",
        sizes: &[4, 16, 64],
        build: modular_chain,
    },
    Family {
        name: "removals",
        sizes: &[4, 16, 64],
        build: removals,
    },
    Family {
        name: "pigeonhole",
        sizes: &[4, 32, 256],
        build: pigeonhole,
    },
    Family {
        name: "dominance",
        sizes: &[4, 32, 128],
        build: dominance,
    },
    Family {
        name: "bubble-pass",
        sizes: &[2, 8, 32],
        build: bubble_pass,
    },
    Family {
        name: "slices",
        sizes: &[4, 16, 64],
        build: slices,
    },
    Family {
        name: "commuting-writes",
        sizes: &[4, 16, 64],
        build: commuting_writes,
    },
    Family {
        name: "order-cycle",
        sizes: &[4, 32, 256],
        build: order_cycle,
    },
    Family {
        name: "divisor-cycle",
        sizes: &[4, 32, 256],
        build: divisor_cycle,
    },
    Family {
        name: "membership",
        sizes: &[5, 10, 20],
        build: membership,
    },
    Family {
        name: "transfers",
        sizes: &[5, 10, 20],
        build: transfers,
    },
    Family {
        name: "stakes",
        sizes: &[2, 4, 8],
        build: stakes,
    },
    Family {
        name: "elections",
        sizes: &[2, 4, 8],
        build: elections,
    },
];

const NODES: &str = "(declare-sort Node 0) (declare-const all (Set Node))";

pub(super) fn each(places: std::ops::Range<usize>, text: impl Fn(usize) -> String) -> String {
    places.map(text).collect::<Vec<_>>().join(" ")
}

pub(super) fn declare(prefix: &str, count: usize, sort: &str) -> String {
    each(0..count, |i| format!("(declare-const {prefix}{i} {sort})"))
}

fn nest(operator: &str, count: usize) -> String {
    format!(
        "{}A0 {}",
        format!("({operator} ").repeat(count - 1),
        each(1..count, |i| format!("A{i})"))
    )
}

fn nodes_where(body: &str) -> String {
    format!("(set.card (set.filter (lambda ((p Node)) {body}) all))")
}

/// Together, k sets that each lack at most f elements lack at most k·f.
fn quorum(k: usize, slack: usize) -> String {
    let large = each(0..k, |i| {
        format!("(assert (set.subset A{i} all)) (assert (>= (+ (set.card A{i}) f) (set.card all)))")
    });
    let sets = declare("A", k, "(Set Node)");
    format!(
        "{NODES} (declare-const f Int) {sets} {large} (assert (> f 0)) (assert (> (+ (set.card all) {slack}) (* {k} f))) (assert (= (set.card {}) 0))",
        nest("set.inter", k)
    )
}

/// A union has at most the elements of its parts.
fn union_bound(k: usize, slack: usize) -> String {
    let (sets, least) = (
        declare("A", k, "(Set Int)"),
        each(0..k, |i| format!("(assert (> (set.card A{i}) {i}))")),
    );
    format!(
        "{sets} {least} (assert (> (+ (set.card {}) {slack}) (+ {})))",
        nest("set.union", k),
        each(0..k, |i| format!("(set.card A{i})"))
    )
}

/// A union and an intersection have as many elements as the two sets, so summing along a chain changes nothing.
fn modular_chain(k: usize, slack: usize) -> String {
    let joined = each(0..k, |i| {
        format!(
            "(set.card (set.union A{i} A{0})) (set.card (set.inter A{i} A{0}))",
            i + 1
        )
    });
    let apart = each(0..k, |i| format!("(set.card A{i}) (set.card A{})", i + 1));
    format!(
        "{} (assert (> (set.card A0) 5)) (assert (> (+ {joined} {slack}) (+ {apart})))",
        declare("A", k + 1, "(Set Int)")
    )
}

/// Taking k elements away leaves at least all but k.
fn removals(k: usize, slack: usize) -> String {
    let steps = each(0..k, |i| {
        format!(
            "(assert (= A{} (set.minus A{i} (set.singleton x{i}))))",
            i + 1
        )
    });
    format!(
        "{} {} {steps} (assert (< (+ (set.card A{k}) {}) (set.card A0)))",
        declare("A", k + 1, "(Set Int)"),
        declare("x", k, "Int"),
        k - slack
    )
}

/// With k values, each in at most m cells, there are at most k·m cells.
fn pigeonhole(k: usize, slack: usize) -> String {
    let (few, in_range) = (
        each(0..k, |v| {
            format!(
                "(assert (<= {} m))",
                nodes_where(&format!("(= (select a p) {v})"))
            )
        }),
        nodes_where(&format!("(<= 0 (select a p) {})", k - 1)),
    );
    format!(
        "{NODES} (declare-const a (Array Node Int)) (declare-const m Int) {few} (assert (> m 1000000)) (assert (> (+ {in_range} {slack}) (* {k} m)))"
    )
}

/// If no cell ever falls, the number of positive cells does not either.
fn dominance(k: usize, slack: usize) -> String {
    let steps = each(0..k, |i| {
        format!(
            "(assert (forall ((p Node)) (<= (select a{i} p) (+ (select a{} p) {}))))",
            i + 1,
            slack * usize::from(i == k / 2)
        )
    });
    let positive = |i: usize| nodes_where(&format!("(> (select a{i} p) 0)"));
    format!(
        "{NODES} {} {steps} (assert (> {} {}))",
        declare("a", k + 1, "(Array Node Int)"),
        positive(0),
        positive(k)
    )
}

/// A pass of bubble sort keeps the number of cells that hold v, unless one exchange loses a cell.
fn bubble_pass(k: usize, slack: usize) -> String {
    let steps = each(0..k, |i| {
        let (j, half) = (i + 1, format!("(store a{i} {i} (select a{i} {}))", i + 1));
        let exchanged = if slack == 1 && i == k / 2 {
            half
        } else {
            format!("(store {half} {j} (select a{i} {i}))")
        };
        format!("(assert (= a{j} (ite (> (select a{i} {i}) (select a{i} {j})) {exchanged} a{i})))")
    });
    let count = |i: usize| {
        format!(
            "(set.card (set.comprehension ((p Int)) (and (<= 0 p) (< p n) (= (select a{i} p) v)) p))"
        )
    };
    format!(
        "(declare-const n Int) (declare-const v Int) {} {steps} (assert (> n {k})) (assert (distinct {} {}))",
        declare("a", k + 1, "(Array Int Int)"),
        count(0),
        count(k)
    )
}

/// If at most half of each slice is positive, then at most half of the whole is.
fn slices(k: usize, slack: usize) -> String {
    let excess = |from: usize, to: usize| {
        format!(
            "(- (* 2 (set.card (set.comprehension ((p Int)) (and (<= b{from} p) (< p b{to}) (> (select a p) 0)) p))) (- b{to} b{from}))"
        )
    };
    let parts = each(0..k, |i| {
        format!(
            "(assert (< b{i} b{})) (assert (<= {} {}))",
            i + 1,
            excess(i, i + 1),
            slack * usize::from(i == 0)
        )
    });
    format!(
        "(declare-const a (Array Int Int)) {} {parts} (assert (> {} 0))",
        declare("b", k + 1, "Int"),
        excess(0, k)
    )
}

/// Writes to different indices can be made in either order.
fn commuting_writes(k: usize, slack: usize) -> String {
    let written = |order: fn(usize, usize) -> usize| {
        format!(
            "{}a {}",
            "(store ".repeat(k),
            each(0..k, |i| format!("i{0} v{0})", order(i, k)))
        )
    };
    let (indices, values, apart) = (
        declare("i", k, "Int"),
        declare("v", k, "Int"),
        each(slack..k, |i| format!("i{i}")),
    );
    format!(
        "(declare-const a (Array Int Int)) {indices} {values} (assert (distinct {apart})) (assert (distinct {} {}))",
        written(|i, _| i),
        written(|i, k| k - 1 - i)
    )
}

/// The pointwise order has no cycles but constant ones.
fn order_cycle(k: usize, slack: usize) -> String {
    let links = each(slack..k, |i| {
        format!(
            "(assert (forall ((p Int)) (<= (select a{i} p) (select a{} p))))",
            (i + 1) % k
        )
    });
    format!(
        "{} {links} (assert (not (= {})))",
        declare("a", k, "(Array Int Int)"),
        each(0..k, |i| format!("a{i}"))
    )
}

/// Nor has divisibility.
fn divisor_cycle(k: usize, slack: usize) -> String {
    let (positive, links) = (
        each(0..k, |i| format!("(assert (> x{i} 0))")),
        each(slack..k, |i| {
            format!("(assert (= (mod x{} x{i}) 0))", (i + 1) % k)
        }),
    );
    format!(
        "{} {positive} {links} (assert (not (= {})))",
        declare("x", k, "Int"),
        each(0..k, |i| format!("x{i}"))
    )
}
