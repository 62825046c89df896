//! Small programs on an array, a set and a counter, unrolled for many steps. One step may differ from the rest.

use fastrand::Rng;
use potens::Sets;

use super::generate::Problem;

const SORT: &str = "(declare-sort Worker 0)\n";

/// In these, `$a`, `$s` and `$c` are the state, and `$i`, `$j`, `$x` and `$g` the inputs of a step.
const GUARDS: &[&str] = &[
    "true",
    "(<= 0 $x 2)",
    "(= (select $a $i) 0)",
    "(not (set.member $i $s))",
    "(and (<= 0 $x) (distinct $i $j))",
    "(ite $g (not (set.member $i $s)) (set.member $i $s))",
    "(< $c n)",
];
const ARRAYS: &[&str] = &[
    "(store $a $i $x)",
    "(store $a $i 1)",
    "(ite $g (store $a $i (+ (select $a $i) 1)) $a)",
    "(store (store $a $i (select $a $j)) $j (select $a $i))",
    "(store $a $i (ite (set.member $i $s) 0 1))",
    "(lambda ((p Worker)) (ite (= p $i) 1 (ite (> (select $a p) 1) 0 (select $a p))))",
];
const SETS: &[&str] = &[
    "(set.insert $i $s)",
    "(ite $g (set.insert $i $s) (set.minus $s (set.singleton $i)))",
    "(ite (> (select $a $i) 0) (set.insert $i $s) $s)",
];
const COUNTERS: &[&str] = &[
    "(+ $c 1)",
    "(+ $c (ite $g 1 (- 1)))",
    "(+ $c (ite (set.member $i $s) 0 1))",
    "(+ $c (ite (> (select $a $i) 0) 0 1))",
    "(- (+ $c $x) (select $a $i))",
];
/// `$k` is the number of steps so far.
const CLAIMS: &[&str] = &[
    "(forall ((p Worker)) (>= (select $a p) 0))",
    "(forall ((p Worker)) (<= 0 (select $a p) 2))",
    "(forall ((p Worker)) (=> (set.member p $s) (> (select $a p) 0)))",
    "(= $c (set.card $s))",
    "(>= $c (set.card $s))",
    "(= $c (set.card (set.comprehension ((p Worker)) (> (select $a p) 0) p)))",
    "(= $c (set.sum (lambda ((p Worker)) (select $a p)) (set.comprehension ((p Worker)) true p)))",
    "(<= (set.card (set.comprehension ((p Worker)) (= (select $a p) 1) p)) n)",
    "(<= (set.card $s) (+ n $k))",
    "(<= 0 $c n)",
];

pub(super) fn is_unrolled(problem: &Problem) -> bool {
    problem.declarations.starts_with(SORT)
}

/// `text` for the state after `step` steps, and the inputs of the next.
fn at(text: &str, step: usize) -> String {
    let text = text.replace("$k", &step.to_string());
    let rename =
        |text: String, name: char| text.replace(&format!("${name}"), &format!("{name}{step}"));
    "ascijxg".chars().fold(text, rename)
}

pub(super) fn problem(random: &mut Rng) -> Problem {
    let (steps, is_nested) = (random.usize(14..18), random.u8(..4) == 0);
    let pick = |random: &mut Rng, list: &[&'static str]| list[random.usize(..list.len())];
    let lists = [GUARDS, ARRAYS, SETS, COUNTERS];
    let usual = lists.map(|list| pick(random, list));
    let (mut odd, place, odd_step) = (
        usual,
        random.usize(..lists.len()),
        random.usize(..3 * steps),
    );
    odd[place] = pick(random, lists[place]);
    let state = [
        ("a", "(Array Worker Int)"),
        ("s", "(Set Worker)"),
        ("c", "Int"),
    ];
    let inputs = [
        ("i", "Worker"),
        ("j", "Worker"),
        ("x", "Int"),
        ("g", "Bool"),
    ];
    let declare = |names: &[(&str, &str)], step: usize| -> String {
        names
            .iter()
            .map(|(name, sort)| format!("(declare-const {name}{step} {sort})\n"))
            .collect()
    };
    let mut declarations = format!("{SORT}(declare-const n Int)\n{}", declare(&state, 0));
    let claims = [(); 2].map(|()| pick(random, CLAIMS));
    let mut assertions = claims.map(|claim| at(claim, 0)).to_vec();
    for step in 0..steps {
        let [guard, values @ ..] = if step == odd_step { odd } else { usual };
        declarations += &declare(&inputs, step);
        assertions.push(at(guard, step));
        for ((name, sort), value) in state.into_iter().zip(values) {
            let (next, value) = (format!("{name}{}", step + 1), at(value, step));
            if is_nested {
                declarations += &format!("(define-fun {next} () {sort} {value})\n");
            } else {
                declarations += &format!("(declare-const {next} {sort})\n");
                assertions.push(format!("(= {next} {value})"));
            }
        }
    }
    assertions.push(format!("(not {})", at(claims[0], steps)));
    Problem {
        declarations,
        assertions,
        sets: Sets::Finite,
        is_part_of_original: true,
        has_no_model: false,
    }
}
