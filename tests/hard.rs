//! The methods that start only once a search has proved hard, against searches in which they cannot start.

use fastrand::Rng;
use potens::Session;
use potens::base::Limits;

fn each<T>(items: impl IntoIterator<Item = T>, text: impl FnMut(T) -> String) -> String {
    items.into_iter().map(text).collect::<Vec<_>>().join(" ")
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|i| (0..i).map(move |j| (i, j)))
}

/// Requires the two to agree on random scripts, of which many are hard, and some have each answer.
fn compare(
    least_conflicts: u64,
    generate: impl Fn(&mut Rng) -> String,
    reference: impl Fn(&str) -> String,
) {
    let (mut hard, mut answers) = (0, String::new());
    for seed in 0..40 {
        let (script, mut session) = (generate(&mut Rng::with_seed(seed)), Session::default());
        let answer = session.run(&script);
        assert_eq!(answer, reference(&script), "{script}");
        if session
            .statistics()
            .iter()
            .any(|(name, amount)| name == "conflicts" && amount > least_conflicts)
        {
            hard += 1;
            answers += &answer;
        }
    }
    assert!(hard >= 10, "only {hard} are hard");
    assert!(
        answers.lines().any(|line| line == "sat") && answers.contains("unsat"),
        "{answers}"
    );
}

#[test]
fn the_graph_of_differences_agrees_with_the_simplex() {
    // Tasks on two machines, with a deadline that tightens from check to check.
    let schedule = |random: &mut Rng| {
        let (sort, below) = (
            ["Int", "Real"][random.usize(..2)],
            ["<", "<="][random.usize(..2)],
        );
        let lengths: Vec<usize> = (0..8).map(|_| random.usize(2..9)).collect();
        let tasks = each(0..8, |i| {
            format!(
                "(declare-const s{i} {sort}) (declare-const m{i} {sort}) (assert (<= 0 s{i})) (assert (or (= m{i} 0) (= m{i} 1)))"
            )
        });
        let apart = each(pairs(8), |(i, j)| {
            let before = |i: usize, j: usize| format!("({below} (+ s{i} {}) s{j})", lengths[i]);
            format!(
                "(assert (or (distinct m{i} m{j}) {} {}))",
                before(i, j),
                before(j, i)
            )
        });
        let checks = each([4, 2, 1, 0], |slack| {
            let deadline = lengths.iter().sum::<usize>() / 2 + slack;
            let done = each(0..8, |i| format!("(<= (+ s{i} {}) {deadline})", lengths[i]));
            format!("(push) (assert (and {done})) (check-sat) (pop)")
        });
        format!("{tasks} {apart} {checks}")
    };
    let no_difference = "(declare-const x Int) (declare-const y Int) (assert (< (+ x y) 0))";
    compare(200, schedule, |script| {
        Session::default().run(&format!("{no_difference} {script}"))
    });
}

#[test]
fn symmetry_breaking_keeps_the_answer() {
    // Colouring a graph. Sometimes one vertex must have the last colour, which spoils the symmetry.
    let colouring = |random: &mut Rng| {
        let colours = each(0..5, |c| format!("c{c}"));
        let palette = each(0..5, |c| format!("(declare-const c{c} Colour)"));
        let vertices = each(0..36, |i| {
            format!(
                "(declare-const v{i} Colour) (assert (or {}))",
                each(0..5, |c| format!("(= v{i} c{c})"))
            )
        });
        let fixed = if random.bool() {
            "(assert (= v0 c4))"
        } else {
            ""
        };
        let edges = each(pairs(36).filter(|_| random.u8(..100) < 33), |(i, j)| {
            format!("(assert (distinct v{i} v{j}))")
        });
        format!(
            "(declare-sort Colour 0) {palette} (assert (distinct {colours})) {vertices} {edges} {fixed} (check-sat)"
        )
    };
    // Each colour gets a rank of its own, which changes no answer and leaves no symmetry.
    let ranks = each(0..5, |c| format!("(assert (= (rank c{c}) {c}))"));
    let ranked = format!("(declare-fun rank (Colour) Int) {ranks} (check-sat)");
    compare(500, colouring, |script| {
        Session::default().run(&script.replace("(check-sat)", &ranked))
    });
}

#[test]
fn long_counters_and_runs_of_writes_have_their_bounds() {
    let counter = |more: usize| {
        let conditions = each(0..100, |i| format!("(declare-const c{i} Bool)"));
        let steps = each(0..100, |i| {
            format!(
                "(define-fun t{} () Int (ite c{i} (+ t{i} 2) (- t{i} 1)))",
                i + 1
            )
        });
        Session::default().run(&format!("(declare-const t0 Int) {conditions} {steps} (assert (>= t100 (+ t0 {more}))) (check-sat)"))
    };
    assert_eq!([counter(200), counter(201)], ["sat\n", "unsat\n"]);
    // The last two writes add a member for the second time, and take one out.
    let size = |first: &str, size: usize| {
        let set = format!(
            "(set.minus (set.insert 7 {} {first}) (set.singleton 8))",
            each(0..1000, |i| i.to_string())
        );
        Session::default().run(&format!("(assert (= (set.card {set}) {size})) (check-sat)"))
    };
    let infinite = "(set.comprehension ((p Int)) (< p 0) p)";
    assert_eq!(
        [size("(set.range 990 1009)", 1009), size(infinite, 0)],
        ["sat\n", "unknown\n"]
    );
    assert_eq!(
        [size("(set.range 990 1009)", 1010), size(infinite, 999)],
        ["unsat\n", "unknown\n"]
    );
}

/// Whether no finite set holds every value of `sort` is refuted, beside `count`.
fn refutes_endless(sort: &str, count: &str) -> bool {
    let mut session = Session::default();
    session.set_limits(Limits::default().with_effort(3000), None);
    let answer = session.run(&format!(
        "(declare-sort U 0) (declare-const s (Set U)) (declare-const b (Bag U))
         (declare-const f (Array U Int)) (declare-const p (Array U Bool)) (assert (< 0 {count}))
         (assert (forall ((all (Set {sort}))) (exists ((x {sort})) (not (set.member x all)))))
         (check-sat)"
    ));
    assert!(answer == "unsat\n" || answer == "unknown\n", "{answer}");
    answer == "unsat\n"
}

#[test]
fn only_a_comprehension_makes_a_sort_finite() {
    let bounded = [
        "1",
        "(set.card (set.filter p s))",
        "(set.card (set.map f s))",
        "(set.sum f s)",
        "(bag.card b)",
    ];
    for count in bounded {
        assert!(!refutes_endless("U", count), "{count}");
    }
    assert!(!refutes_endless("(Set Int)", "1"));
    let whole = "(set.card (set.comprehension ((x U)) true x))";
    assert!(refutes_endless("U", whole));
}

#[test]
fn more_arrays_than_there_are_cannot_differ() {
    let answer = |count: usize| {
        let declarations = each(0..count, |i| format!("(declare-const a{i} (Array E Bool))"));
        Session::default().run(&format!(
            "(declare-datatype E ((e0) (e1) (e2) (e3))) {declarations} (assert (distinct {})) (check-sat)",
            each(0..count, |i| format!("a{i}"))
        ))
    };
    assert_eq!([answer(8), answer(17)], ["sat\n", "unsat\n"]);
}

#[test]
fn an_image_does_not_make_a_sort_finite() {
    let finiteness = |set: &str| {
        Session::default().run(&format!(
            "(declare-sort U 0) (declare-fun g (Int) U) (declare-const s (Set Int)) (declare-const n Int)
             (assert (not (set.is_finite {set}))) (check-sat)"
        ))
    };
    for set in [
        "(set.comprehension ((i Int)) true (g i))",
        "(set.map g (set.union s (set.comprehension ((i Int)) (> i n) i)))",
    ] {
        assert_eq!(finiteness(set), "unknown\n", "{set}");
    }
    for set in [
        "(set.comprehension ((i Int)) (and (<= 0 i) (< i n)) (g i))",
        "(set.map g (set.insert n (set.union s (set.range 0 n))))",
    ] {
        assert_eq!(finiteness(set), "unsat\n", "{set}");
    }
}

#[test]
fn a_long_program_on_numbers_is_taken_a_step_at_a_time() {
    let withdrawals = each(1..=1000, |i| {
        let before = format!("x{}", i - 1);
        format!(
            "(declare-const y{i} Int)
             (define-fun x{i} () Int (ite (>= {before} y{i}) (- {before} y{i}) {before}))"
        )
    });
    for (goal, answer) in [("(< x1000 0)", "unsat\n"), ("(< x1000 7)", "sat\n")] {
        let mut session = Session::default();
        let script = format!(
            "(declare-const x0 Int) (assert (>= x0 0)) {withdrawals} (assert {goal}) (check-sat)"
        );
        assert_eq!(session.run(&script), answer);
        let statistics = session.statistics();
        assert!(statistics.iter().any(|(name, _)| name == "step-queries"));
    }
}

#[test]
fn order_takes_no_comprehension_for_a_finite_set() {
    let mut session = Session::default();
    session.set_limits(Limits::default().with_effort(500), None);
    let answer = session.run(
        "(declare-const a (Array Int Int)) (declare-const n Int)
         (assert (set.subset (set.comprehension ((x (Set Int))) true x)
           (set.comprehension ((x (Set Int))) (or (set.member 0 x) (not (set.member n x))) x)))
         (assert (forall ((i Int)) (=> (<= 0 i 100) (< (select a i) (select a (+ i 1))))))
         (check-sat)",
    );
    assert!(answer == "sat\n" || answer == "unknown\n", "{answer}");
}
