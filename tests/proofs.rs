//! Proofs: each `unsat` fixture has one, stored ones still open, and the checker can fail.

use std::fs;
use std::path::{Path, PathBuf};

use potens::base::outline::{Cut, Hint};
use potens::base::{Limits, Sort, Term, Terms};
use potens::{Accepted, Options, ProofError, Session};
use xtask::sexp::status;

const HEADER: &str = "potens-proof 1 check 1\n";

fn check(script: &str, proof: &str) -> Result<Accepted, ProofError> {
    Session::default().check_proof(script, proof)
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

/// Each stored problem, with its proof.
fn stored() -> Vec<(String, String)> {
    let proofs = xtask::files(&xtask::root().join("fixtures/proofs"), "proof").unwrap();
    assert_eq!(proofs.len(), 22);
    let load = |path: &PathBuf| (read(&path.with_extension("smt2")), read(path));
    proofs.iter().map(load).collect()
}

#[test]
fn stored_proofs_still_open() {
    for (script, proof) in stored() {
        check(&script, &proof).unwrap_or_else(|error| panic!("{script}: {error}"));
        let as_on_windows = proof.replace('\n', "\r\n");
        check(&script, &as_on_windows).unwrap();
    }
}

#[test]
fn evidence_that_takes_an_infinite_set_for_finite_is_rejected() {
    let fixture = |name: &str| read(&xtask::root().join("fixtures").join(name));
    let positive = "(declare-const x Int) (assert (> x 0)) (check-sat)";
    let below = fixture("finiteness/forgotten-lower-bound.smt2");
    let grouped = fixture("forged/sum-over-an-infinite-sort.txt");
    for (script, name, reason) in [
        (positive, "lambda-read-at-infinite-set", "undefined value"),
        (positive, "variable-at-infinite-set", "by evaluate"),
        (&below, "infinite-set-has-size-0", "undefined value"),
        (&grouped, "sum-over-an-infinite-sort", "undefined value"),
    ] {
        let verdict = check(script, &fixture(&format!("forged/{name}.proof")));
        assert!(verdict.unwrap_err().to_string().contains(reason), "{name}");
    }
    for (script, name, reason) in [
        (
            "some-finite-set-is-the-positives",
            "finite-set-of-positives",
            "is false",
        ),
        (
            "balance-above-endless-total",
            "endless-total-is-0",
            "undefined",
        ),
    ] {
        let script = fixture(&format!("finiteness/{script}.smt2"));
        let verdict = Session::default().verify(&script, &fixture(&format!("forged/{name}.json")));
        assert!(verdict.unwrap_err().to_string().contains(reason), "{name}");
    }
}

#[test]
fn a_stored_proof_stands_if_it_does_not_use_that_an_infinite_set_has_size_0() {
    for name in ["undefined-size", "finite-sum-of-a-numeral"] {
        let path = xtask::root().join(format!("fixtures/finiteness/{name}.proof"));
        check(&read(&path.with_extension("smt2")), &read(&path)).unwrap();
    }
}

#[test]
fn a_hole_proves_nothing() {
    let verdict = check(
        "(check-sat)",
        &format!("{HEADER}c0 hole search () ()\nend\n"),
    );
    assert!(matches!(verdict, Err(ProofError::Incomplete(_))));
}

#[test]
fn each_unsat_has_a_proof_that_refutes_no_twin() {
    let folder = xtask::root().join("fixtures");
    let mut incomplete = Vec::new();
    let mut twins = 0;
    for path in xtask::files(&folder, "smt2").unwrap() {
        let (name, script) = (
            path.strip_prefix(&folder).unwrap().to_str().unwrap(),
            read(&path),
        );
        if status(&script) != Some("unsat") {
            continue;
        }
        let mut options = Options::default();
        options.prove = true;
        let mut session = Session::with_options(options);
        session.run(&script);
        let proof = match session.proof() {
            Err(ProofError::Incomplete(_)) => {
                incomplete.push(name.replace('\\', "/"));
                continue;
            }
            proof => proof.unwrap(),
        };
        check(&script, &proof).unwrap_or_else(|error| panic!("{name}: {error}"));
        let twin = folder.join(
            name.replace("-unsat", "-sat")
                .replace("-correct", "-broken"),
        );
        if twin != path && twin.exists() {
            assert!(check(&read(&twin), &proof).is_err(), "{name}");
            twins += 1;
        }
    }
    assert!(twins > 30, "{twins}");
    let expected = [
        "engine/few-floats.smt2",
        "engine/too-many-arrays.smt2",
        "recursion/two-axioms.smt2",
        "regressions/cycle-of-declared-values.smt2",
    ];
    assert_eq!(incomplete, expected);
}

/// How many steps the proof for these commands has. It must be complete.
fn steps(commands: &str) -> usize {
    let (script, mut session) = (format!("{commands}(check-sat)"), Session::default());
    assert_eq!(session.run(&script), "unsat\n");
    check(&script, &session.proof().unwrap()).unwrap().steps
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

fn positives(count: usize) -> String {
    each(count, |i| {
        format!("(declare-const x{i} Int)(assert (> x{i} 0))")
    })
}

#[test]
fn a_cut_over_all_pairs_of_sets_has_a_short_proof() {
    let sets = each(18, |i| format!("(declare-const A{i} (Set Int))"));
    let (names, sizes) = (
        each(18, |i| format!(" A{i}")),
        each(18, |i| format!(" (set.card A{i})")),
    );
    let overlaps = each(18, |i| {
        each(i, |j| format!(" (set.card (set.inter A{i} A{j}))"))
    });
    let claim = format!("(assert (< (+ (set.card (set.union{names})){overlaps}) (+{sizes})))");
    let steps = steps(&(sets + &claim));
    assert!(steps < 5000, "{steps}");
}

#[test]
fn too_many_factors_have_a_short_proof() {
    let proper = each(11, |i| format!("(assert (distinct x{i} 1))"));
    // The product of the first ten primes.
    let product = format!(
        "(assert (= (*{}) 6469693230))",
        each(11, |i| format!(" x{i}"))
    );
    let steps = steps(&(positives(11) + &proper + &product));
    assert!(steps < 5000, "{steps}");
}

#[test]
fn a_cycle_of_divisors_has_a_short_proof() {
    let cycle = each(64, |i| {
        format!("(assert (= (mod x{} x{i}) 0))", (i + 1) % 64)
    });
    let differ = format!("(assert (not (={})))", each(64, |i| format!(" x{i}")));
    let steps = steps(&(positives(64) + &cycle + &differ));
    assert!(steps < 5000, "{steps}");
}

#[test]
fn a_cut_is_proved_whatever_premises_the_outline_gives() {
    let mut terms = Terms::new();
    let sort = terms.set_sort(Sort::INT);
    let (a, b) = (terms.declare("A", sort), terms.declare("B", sort));
    let (size_a, size_b) = (terms.card(a), terms.card(b));
    let formulas = [terms.subset(a, b), terms.lt(size_b, size_a)];
    let (cut, limits) = (Cut::new(terms.sub(size_a, size_b), &[]), Limits::default());
    // The right ones, too few, one that does not hold, and none at all.
    for premises in [
        Some(vec![formulas[0]]),
        Some(Vec::new()),
        Some(vec![terms.eq(a, b)]),
        None,
    ] {
        let outline = [Hint::Cut(Cut {
            premises,
            ..cut.clone()
        })];
        let advisor = &mut |_: &mut Terms, _: &[Term], _: &Limits| Vec::new();
        let proof =
            potens_prover::prove_by_outline(&mut terms, &formulas, 1, &outline, advisor, &limits)
                .unwrap();
        potens::proof::check(&mut terms, &formulas, &proof, &limits).unwrap();
        assert!(proof.contains(" cut "), "{outline:?}");
    }
}

#[test]
fn a_sat_answer_has_no_proof() {
    let mut session = Session::default();
    assert_eq!(session.run("(check-sat)"), "sat\n");
    assert!(matches!(session.proof(), Err(ProofError::NotRefuted)));
}

#[test]
fn a_truncated_proof_is_rejected() {
    for (script, proof) in stored() {
        for length in (HEADER.len()..proof.trim_end().len()).step_by(13) {
            let verdict = check(&script, &proof[..length]);
            assert!(matches!(verdict, Err(ProofError::Truncated)), "{verdict:?}");
        }
        let before_last_step = proof.rfind("\nc").unwrap();
        let verdict = check(&script, &format!("{}\nend", &proof[..before_last_step]));
        assert!(
            matches!(verdict, Err(ProofError::Inconclusive)),
            "{verdict:?}"
        );
    }
}

/// Has `change` alter the words of group number `group` in each step by `rule`, one step at a time.
/// Each such proof must be rejected at that step.
fn rejects_each_change(rule: &str, group: usize, change: fn(&mut Vec<String>)) {
    let mut changes = 0;
    for (script, proof) in stored() {
        let has_rule = |line: &&str| line.split(' ').nth(1) == Some(rule);
        for line in proof.lines().filter(has_rule) {
            let mut pieces: Vec<String> = line.split('(').map(String::from).collect();
            let (inside, after) = pieces[group + 1].split_once(')').unwrap();
            let mut words = inside.split(' ').map(String::from).collect();
            change(&mut words);
            pieces[group + 1] = format!("{}){after}", words.join(" "));
            let changed = pieces.join("(");
            let verdict = check(&script, &proof.replace(line, &changed));
            let Err(ProofError::Unjustified { step, .. }) = verdict else {
                panic!("{changed}: {verdict:?}");
            };
            assert!(line.starts_with(&format!("c{step} ")), "{changed}: {step}");
            changes += 1;
        }
    }
    assert!(changes > 0, "no stored proof has {rule}");
}

#[test]
fn a_changed_literal_is_rejected() {
    let rules = "assume and_pos ite_then eq_congruent read cut cover forall_inst sko_forall unfold cases bitblast product";
    for rule in rules.split(' ') {
        rejects_each_change(rule, 0, |clause| {
            let last = clause.pop().unwrap();
            clause.push(format!("-{last}").replace("--", ""));
        });
    }
}

#[test]
fn a_changed_weight_is_rejected() {
    rejects_each_change("la_generic", 2, |weights| {
        if weights.len() == 1 {
            // Any multiple of a single constraint would do.
            weights[0].insert(0, '-');
        } else {
            weights[0].push('7');
        }
    });
}

#[test]
fn a_missing_premise_is_rejected() {
    rejects_each_change("resolution", 1, |premises| _ = premises.pop());
}

#[test]
fn a_proof_past_a_limit_is_refused() {
    let script = "(declare-const x Int) (assert (< x 0)) (check-sat)";
    let reason = |body: &str| {
        let verdict = check(script, &format!("{HEADER}s0 Int\n{body}\nend\n"));
        verdict.unwrap_err().to_string()
    };
    let sorts: String = (1..100).map(|n| format!("s{n} Set s{}\n", n - 1)).collect();
    assert!(reason(&sorts).contains("at most 64 sorts inside one another"));
    assert!(reason(&format!("t0 + 1 {}", "7".repeat(400_000))).contains("320,000 digits"));
    assert!(reason("s1 BitVec 2000000").contains("1,048,576 bits"));
    assert!(reason(&" ".repeat(257 << 20)).contains("at most 256 MB"));

    // Each level binds a new variable in a comparison with the outermost one, which stays free.
    let mut binders = String::from("t0 variable s0\nt1 <= t0 0\n");
    for t in (2..).step_by(4).take(2100) {
        let (inner, [variable, comparison, body, whole]) = (t - 1, [t, t + 1, t + 2, t + 3]);
        binders += &format!("t{variable} variable s0\nt{comparison} <= t{variable} t0\n");
        binders +=
            &format!("t{body} or t{comparison} t{inner}\nt{whole} forall t{variable} t{body}\n");
    }
    assert!(reason(&binders).contains("at most 2,000 binders"));

    let later = check(script, "potens-proof 3 check 1\nend\n");
    assert!(matches!(later, Err(ProofError::Version(3))));
}

/// Words of the stored proofs, put in each other's places, make terms and steps of every ill shape.
#[test]
fn shuffled_words_never_panic() {
    let (stored, mut random) = (stored(), fastrand::Rng::with_seed(1));
    let words = |proof: &str| -> Vec<String> {
        let spaced = proof
            .replace('(', "( ")
            .replace(')', " )")
            .replace('\n', " \n ");
        spaced.split(' ').map(String::from).collect()
    };
    let mut all: Vec<String> = stored.iter().flat_map(|own| words(&own.1)).collect();
    all.sort();
    all.dedup();
    let (rounds, mut rejected) = (20_000, 0);
    for _ in 0..rounds {
        let (script, proof) = random.choice(&stored).unwrap();
        let mut own = words(proof);
        for _ in 0..random.usize(1..3) {
            let pool = if random.bool() { &own } else { &all };
            let (word, place) = (
                random.choice(pool).unwrap().clone(),
                random.usize(4..own.len()),
            );
            own[place] = word;
        }
        rejected += usize::from(check(script, &own.join(" ")).is_err());
    }
    assert!(rejected > rounds / 2, "{rejected}");
}
