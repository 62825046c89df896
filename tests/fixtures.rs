//! Every file in `fixtures/`: its answer against its `:status`, and all that it prints against a snapshot.
//! A new test is a new file there.

use std::fs;
use std::path::PathBuf;

use potens::base::{Defined, Terms};
use potens::cal::Cal;
use potens::order::Order;
use potens::qfbapai::Qfbapai;
use potens::quantifiers::Quantifiers;
use potens::sums::Sums;
use potens::{CertificateError, Engine, Options, Procedure, Session};
use xtask::fuzz::WholeModels;
use xtask::sexp::status;

/// Each fixture's name, text and known answer.
fn fixtures() -> Vec<(String, String, Option<String>)> {
    let folder = xtask::root().join("fixtures");
    let load = |path: PathBuf| {
        let (name, text) = (
            path.strip_prefix(&folder).unwrap().with_extension(""),
            fs::read_to_string(&path).unwrap(),
        );
        (
            name.to_string_lossy().replace(['/', '\\'], "."),
            text.clone(),
            status(&text).map(|status| format!("{status}\n")),
        )
    };
    let all: Vec<_> = xtask::files(&folder, "smt2")
        .unwrap()
        .into_iter()
        .map(load)
        .collect();
    assert!(all.len() > 100);
    all
}

fn each_known(check: impl Fn(&str, &str, &str)) {
    fixtures()
        .iter()
        .filter_map(|(name, text, answer)| Some((name, text, answer.as_ref()?)))
        .for_each(|(name, text, answer)| check(name, text, answer));
}

fn run_with(text: &str, change: impl FnOnce(&mut Options)) -> String {
    let mut options = Options::default();
    change(&mut options);
    Session::with_options(options).run(text)
}

#[test]
fn answers_and_models() {
    for (name, text, answer) in fixtures() {
        let output = Session::default().run(&if answer.as_deref() == Some("sat\n") {
            text + "(get-model)"
        } else {
            text
        });
        assert!(
            answer.is_none_or(|answer| output.starts_with(&answer)),
            "{name}: {output}"
        );
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, { insta::assert_snapshot!(name, output) });
    }
}

#[test]
fn every_lemma_passes_its_audit() {
    each_known(|name, text, answer| {
        assert_eq!(
            run_with(text, |options| options.audit = true),
            answer,
            "{name}"
        )
    });
}

#[test]
fn other_procedures_agree() {
    each_known(|name, text, answer| {
        assert_eq!(
            run_with(text, |options| (options.procedure, options.audit) =
                (Procedure::Power, true)),
            answer,
            "{name}"
        );
        assert_eq!(
            run_with(text, |options| options.normalise = false),
            answer,
            "{name}"
        );
        assert_eq!(
            run_with(text, |options| options.threads = 2),
            answer,
            "{name}"
        );
    });
}

#[test]
fn the_theories_also_run_on_whole_models() {
    each_known(|name, text, answer| {
        // Skolem arithmetic, steps, cliques and the reading of printed models are parts of the full stack only.
        if [
            "steps.",
            "skolem.",
            "edges.square-is-not-prime",
            "proofs.v1.primes",
            "engine.too-many",
            "regressions.cycle-of-declared",
        ]
        .iter()
        .any(|own| name.starts_with(own))
        {
            return;
        }
        let counting = Cal::new(Qfbapai::new(WholeModels(Engine::new())));
        let solver = Defined::new(Order::new(Sums::new(Quantifiers::new(counting))));
        let output = Session::new(solver, Terms::new(), &[]).run(text);
        assert_eq!(output, answer, "{name}");
    });
}

#[test]
fn translations_keep_the_answer() {
    each_known(|name, text, answer| {
        // A translation has no steps.
        if name.starts_with("steps.") {
            return;
        }
        match Session::default().translate(text) {
            Ok(script) => assert_eq!(Session::default().run(&script), answer, "{name}"),
            // QFBAPAI cannot say what needs instances or sums.
            Err(error) => {
                let is_expected = ["bound ind", "a sum, a bag"]
                    .iter()
                    .any(|cause| error.to_string().contains(cause));
                assert!(is_expected, "{name}: {error}");
            }
        }
    });
}

#[test]
fn models_can_stand_in_for_the_declarations() {
    each_known(|name, text, answer| {
        if answer == "sat\n" {
            let output = Session::default().run(&format!("{text}(get-model)"));
            let definitions = output
                .strip_prefix("sat\n(")
                .and_then(|rest| rest.strip_suffix(")\n"))
                .unwrap();
            let is_sort = |line: &&str| {
                line.starts_with("(declare-sort") || line.starts_with("(declare-datatype")
            };
            let (sorts, rest): (Vec<&str>, Vec<&str>) = text
                .lines()
                .filter(|line| {
                    !line.starts_with("(declare-const") && !line.starts_with("(declare-fun")
                })
                .partition(is_sort);
            assert_eq!(
                Session::default()
                    .run(&[&sorts.join("\n"), definitions, &rest.join("\n")].join("\n")),
                answer,
                "{name}"
            );
        }
    });
}

#[test]
fn certificates_are_accepted_and_refute_no_twin() {
    let all = fixtures();
    let mut uncertified = Vec::new();
    for (name, text, _) in all
        .iter()
        .filter(|fixture| fixture.2.as_deref() == Some("sat\n"))
    {
        let mut session = Session::default();
        session.run(text);
        let certificate = match session.certificate() {
            Err(CertificateError::NeedsSearch) => {
                uncertified.push(name.as_str());
                continue;
            }
            certificate => certificate.unwrap(),
        };
        Session::default()
            .verify(text, &certificate)
            .unwrap_or_else(|error| panic!("{name}: {error}"));
        for (other, twin, _) in all.iter().filter(|other| {
            other.0 != *name
                && other.0
                    == name
                        .replace("-sat", "-unsat")
                        .replace("-broken", "-correct")
        }) {
            assert!(
                Session::default().verify(twin, &certificate).is_err(),
                "{other}"
            );
        }
    }
    // Their models are terms, or their quantifiers count each integer, or range over reals or sets of integers.
    let infinite = [
        "finiteness.infinite-set-in-a-clause",
        "order.long-permutation-sat",
        "order.permutation-sum-sat",
        "order.sorting-is-unique-sat",
        "order.strict-rise-sat",
        "protocols.insertion-sort-broken",
        "quantifiers.finite-sets-only",
        "quantifiers.index-as-value",
        "quantifiers.index-in-cell",
        "quantifiers.macro-over-integers",
        "recursion.count-by-axioms",
        "regressions.function-at-index-and-cell",
        "regressions.index-below-real",
        "regressions.model-names-a-later-symbol",
        "regressions.set-variable-at-an-infinite-set",
    ];
    assert_eq!(uncertified, infinite);
}

#[test]
fn stored_certificates_still_open() {
    let stored = xtask::files(&xtask::root().join("fixtures/certificates"), "json").unwrap();
    assert_eq!(stored.len(), 9);
    for path in stored {
        let (script, certificate) = (
            fs::read_to_string(path.with_extension("smt2")).unwrap(),
            fs::read_to_string(&path).unwrap(),
        );
        assert_eq!(
            Session::default().verify(&script, &certificate).unwrap(),
            path.file_stem().unwrap()
        );
    }
}

#[test]
fn generated_families_have_their_answers() {
    for (family, size, is_sat) in xtask::bench::FAMILIES.iter().flat_map(|family| {
        family.sizes[..2]
            .iter()
            .flat_map(move |&size| [(family, size, false), (family, size, true)])
    }) {
        assert_eq!(
            Session::default().run(&family.script(size, is_sat)),
            if is_sat { "sat\n" } else { "unsat\n" },
            "{} {size}",
            family.name
        );
    }
}

#[test]
fn mixed_incremental_scripts_agree_with_solving_from_scratch() {
    let mut counts = std::collections::BTreeMap::new();
    for seed in 1..=300 {
        xtask::fuzz::judge_script(seed, &mut counts)
            .unwrap_or_else(|report| panic!("seed {seed}: {report}"));
    }
    for what in ["sat", "unsat", "proved"] {
        assert!(counts.contains_key(what), "{counts:?}");
    }
}

#[test]
fn a_short_seeded_fuzz_finds_nothing() {
    let mut judge = xtask::fuzz::Judge::default();
    for seed in 1..=1500 {
        let (problem, is_planted) = xtask::fuzz::problem(seed);
        judge
            .judge(&problem, is_planted, seed)
            .unwrap_or_else(|failure| panic!("seed {seed}: {failure:?}\n{}", problem.script()));
    }
    assert_eq!(
        judge.verdicts.len(),
        25,
        "an oracle had no opinion: {:?}",
        judge.verdicts
    );
}
