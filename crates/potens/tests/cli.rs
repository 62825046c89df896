//! The binary, as tools and people use it.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

const POTENS: &str = env!("CARGO_BIN_EXE_potens");

fn fixture(name: &str) -> String {
    format!("{}/../../fixtures/{name}.smt2", env!("CARGO_MANIFEST_DIR"))
}

fn start(args: &[&str]) -> Child {
    Command::new(POTENS)
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Standard output and the exit status.
fn run(args: &[&str], input: &[u8]) -> (String, i32) {
    let (mut child, input) = (start(args), input.to_vec());
    let mut stdin = child.stdin.take().unwrap();
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    assert!(!String::from_utf8_lossy(&output.stderr).contains("panicked"));
    (
        String::from_utf8(output.stdout).unwrap(),
        output.status.code().unwrap(),
    )
}

fn run_file(args: &[&str], content: impl AsRef<[u8]>) -> (String, i32) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    run(&[args, &[file.path().to_str().unwrap()]].concat(), b"")
}

fn success(output: &str) -> (String, i32) {
    (output.into(), 0)
}

/// Fourteen pigeons in thirteen holes, which resolution needs hours for.
fn hard() -> String {
    let each =
        |count: usize, text: &dyn Fn(usize) -> String| (0..count).map(text).collect::<String>();
    let declarations = each(14 * 13, &|n| format!("(declare-const p{n} Bool)"));
    let placed = each(14, &|pigeon| {
        format!(
            "(assert (or {}))",
            each(13, &|hole| format!("p{} ", 13 * pigeon + hole))
        )
    });
    declarations
        + &placed
        + &each(14 * 13, &|n| {
            each(n / 13, &|other| {
                format!("(assert (not (and p{n} p{})))", 13 * other + n % 13)
            })
        })
}

#[test]
fn an_error_stops_a_file_and_not_a_pipe() {
    let script = "(declare-const x Int)\n(assert (! (> y 0) :named a))\n(assert (! (> x 0) :named a))\n(check-sat)\n";
    let error = "(error \"line 2 column 15: unknown symbol y\")\n";
    assert_eq!(run_file(&[], script), (error.into(), 1));
    assert_eq!(run(&[], script.as_bytes()), (format!("{error}sat\n"), 1));
    assert_eq!(run(&["no-such-file.smt2"], b"").1, 1);
}

#[test]
fn each_command_is_answered_as_it_arrives() {
    let mut child = start(&[
        "-smt2",
        "-in",
        "-T:600",
        "-t:600000",
        "--lang=smt2",
        "--incremental",
        "--produce-models",
    ]);
    let (mut input, mut replies) = (
        child.stdin.take().unwrap(),
        BufReader::new(child.stdout.take().unwrap()).lines(),
    );
    for (command, reply) in [
        ("(set-option :print-success true)", "success"),
        ("(declare-const |a)b| Int) ; (", "success"),
        ("\n(assert (= |a)b| 3))", "success"),
        ("(check-sat)", "sat"),
        ("(get-value (|a)b|))", "((|a)b| 3))"),
        ("(exit)", "success"),
    ] {
        input.write_all(command.as_bytes()).unwrap();
        assert_eq!(replies.next().unwrap().unwrap(), reply);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn files_as_people_save_them() {
    let script =
        "; caf\u{e9}\n(declare-const x Int)\n(assert\t(= x -5))\n(check-sat)\n(get-value (x))";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{script}");
    let latin1 = script.chars().map(|letter| letter as u8).collect();
    let others = [
        script.replace('\n', "\r\n"),
        script.replace('\n', "\r"),
        marked.clone(),
    ]
    .map(String::into_bytes);
    for bytes in [
        latin1,
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ]
    .into_iter()
    .chain(others)
    {
        assert_eq!(run_file(&[], &bytes), success("sat\n((x (- 5)))\n"));
        assert_eq!(run(&["-"], &bytes), success("sat\n((x (- 5)))\n"));
    }
}

#[test]
fn deep_terms_solve() {
    let nested = |open: &str, leaf: &str, close: &str| {
        format!("{}{leaf}{}", open.repeat(200_000), close.repeat(200_000))
    };
    let lets = "(let ((x (+ x x)) (A (set.union A (set.inter A B))))".repeat(5000)
        + "(and (> x 0) (set.member 1 A))"
        + &")".repeat(5000);
    let formulas = [
        nested("(not (and p ", "q", "))"),
        format!("(= 0 {})", nested("(- 1 ", "x", ")")),
        format!("(set.member x {})", nested("(set.minus ", "A", " B)")),
        lets,
    ];
    for formula in formulas {
        let script = format!(
            "(declare-const p Bool)(declare-const q Bool)(declare-const x Int)(declare-const A (Set Int))(declare-const B (Set Int))(assert {formula})(check-sat)"
        );
        assert_eq!(run_file(&[], script), success("sat\n"));
    }
}

#[test]
fn input_beyond_the_limits_is_refused() {
    let squares = format!(
        "(assert (= 1 {}x{}))",
        "(let ((x 9))".to_owned() + &"(let ((x (* x x)))".repeat(60),
        ")".repeat(61)
    );
    for script in [
        format!("(assert {}", "(not ".repeat(2_100_000)),
        format!("(declare-const a {})", "(Set ".repeat(100)),
        "(push 99999999999)".into(),
        squares,
    ] {
        let (output, status) = run_file(&[], script);
        assert!(output.contains("limit exceeded") && status == 1, "{output}");
    }
}

#[test]
fn limits_end_a_check_with_their_reason() {
    let script = hard() + "(check-sat)(get-info :reason-unknown)";
    for flag in ["--timeout=0.3", "-t:300", "--tlimit=300"] {
        assert_eq!(
            run(&[flag], script.as_bytes()),
            success("unknown\n(:reason-unknown timeout)\n")
        );
    }
    assert_eq!(
        run(&["--memory=1"], script.as_bytes()),
        success("unknown\n(:reason-unknown memout)\n")
    );
    let product = "1000000000000000000000007 1000000000000000000000049";
    let script = format!(
        "(declare-const x Int)(assert (> x 0))(assert (= (* x x) (* {product})))(check-sat)(get-info :reason-unknown)"
    );
    assert!(run(&["--timeout=200ms"], script.as_bytes()).0.starts_with(
        "unknown\n(:reason-unknown \"unsupported: a numeral that could not be factored"
    ));
}

#[test]
fn a_parameter_is_obeyed_or_refused() {
    let check = hard() + "(check-sat)(get-info :reason-unknown)";
    for (name, value, reason) in [
        ("timeout", "100", "timeout"),
        ("SOLVER.TIMEOUT", "100", "timeout"),
        ("rlimit", "50", "\"effort limit\""),
        ("smt.max_conflicts", "50", "\"effort limit\""),
    ] {
        let stopped = success(&format!("unknown\n(:reason-unknown {reason})\n"));
        let argument = format!("{name}={value}");
        let flags = ["-in", "smt.random_seed=3", &argument];
        let as_z3 = if reason == "timeout" {
            reason
        } else {
            "max. resource limit exceeded"
        };
        assert_eq!(
            run(&flags, format!("(reset){check}").as_bytes()),
            success(&format!("unknown\n(:reason-unknown \"{as_z3}\")\n"))
        );
        assert_eq!(run(&[&argument], check.as_bytes()), stopped);
        let script = format!("(set-option :{name} {value}){check}");
        assert_eq!(run(&[], script.as_bytes()), stopped);
    }
    let (output, _) = run(&["-in", "memory_max_size=1"], check.as_bytes());
    assert!(output.contains("memout"), "{output}");
    for argument in ["opt.priority=fair", "timeout=soon", "timout=100"] {
        assert_eq!(run(&["-in", argument], b"(check-sat)"), ("".into(), 2));
    }
}

#[test]
#[cfg(unix)]
fn control_c_ends_a_check() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &file,
        format!(
            "{}(check-sat-assuming (false))(check-sat)(get-info :reason-unknown)",
            hard()
        ),
    )
    .unwrap();
    let mut child = start(&[file.path().to_str().unwrap()]);
    let mut replies = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(replies.next().unwrap(), "unsat");
    Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    assert_eq!(
        replies.collect::<Vec<_>>(),
        ["unknown", "(:reason-unknown interrupted)"]
    );
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let mut child = start(&[]);
    drop(child.stdout.take());
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"(check-sat)(get-model)")
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.code(), &output.stderr[..]),
        (Some(0), &b""[..])
    );
}

#[test]
fn a_long_session_forgets_closed_scopes() {
    let check = |n: i32| format!("(push)(declare-const y Int)(assert (< {n} y x))(check-sat)(pop)");
    let script = format!(
        "(declare-const x Int)(push 2)(assert (! (<= x 5000) :named cap)){}(assert (> x 5000))(check-sat)(get-unsat-core)(pop)(check-sat)(get-info :all-statistics)",
        (0..9000).map(check).collect::<String>()
    );
    let (output, _) = run(&[], script.as_bytes());
    let (answers, statistics) = output.split_once("(:").unwrap();
    assert_eq!(
        answers,
        "sat\n".repeat(4999) + &"unsat\n".repeat(4002) + "(cap)\nsat\n"
    );
    assert!(
        statistics
            .split(":terms ")
            .nth(1)
            .unwrap()
            .trim_end_matches([')', '\n'])
            .parse::<usize>()
            .unwrap()
            < 25_000
    );
}

#[test]
fn the_status_of_a_check_says_how_far_a_proof_holds() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.proof");
    let out = path.to_str().unwrap();
    let [correct, broken] =
        ["correct", "broken"].map(|kind| fixture(&format!("protocols/majorities-{kind}")));
    assert_eq!(run(&[&broken, "--proof", out], b""), success("sat\n"));
    assert!(!path.exists());
    assert_eq!(run(&[&correct, "--proof", out], b""), success("unsat\n"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(
        run(&["check", &correct, out], b""),
        success("accepted: every step is justified\n")
    );

    let (verdict, status) = run(&["check", &broken, out], b"");
    assert!(
        verdict.starts_with("rejected: step c") && status == 1,
        "{verdict}"
    );
    assert_eq!(
        run_file(
            &["check", &correct],
            "potens-proof 1 check 1\nc0 hole search () ()\nend\n"
        ),
        (
            "incomplete: a hole at 1 of 1 steps (search 1), so this shows nothing\n".into(),
            3
        )
    );
}

#[test]
fn a_proof_is_for_the_last_unsat() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["in.smt2", "out.proof"].map(|name| folder.path().join(name));
    let [file, out] = [&paths[0], &paths[1]].map(|path| path.to_str().unwrap());
    let script = "(declare-const x Int) (assert (> x 0))
        (push) (assert (< x 0)) (check-sat) (pop)
        (check-sat-assuming ((< (* 2 x) 2)))
        (check-sat)";
    fs::write(file, script).unwrap();
    assert_eq!(
        run(&[file, "--proof", out], b""),
        success("unsat\nunsat\nsat\n")
    );
    let proof = fs::read_to_string(out).unwrap();
    assert!(proof.starts_with("potens-proof 2 check 2\n"));
    assert_eq!(
        run(&["check", file, out], b""),
        success("accepted: every step is justified, for check 2 of 3\n")
    );
    for other in ["check 0", "check 1", "check 3", "check 4"] {
        assert_eq!(
            run_file(&["check", file], proof.replace("check 2", other)).1,
            1,
            "{other}"
        );
    }
}

#[test]
fn certificates_are_checked_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (path, problem) = (
        folder.path().join("out.json"),
        fixture("protocols/majorities-broken"),
    );
    let out = path.to_str().unwrap();
    assert_eq!(
        run(
            &[
                &fixture("protocols/majorities-correct"),
                "--certificate",
                out
            ],
            b""
        ),
        success("unsat\n")
    );
    assert!(!path.exists());
    assert_eq!(
        run(&[&problem, "--certificate", out], b""),
        success("sat\n")
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(
        run(&["check", &problem, out], b""),
        success("accepted by the qfbapa verifier\n")
    );
    assert_eq!(
        run(
            &["check", &fixture("protocols/majorities-correct"), out],
            b""
        ),
        ("rejected: the assertion at line 10 is false\n".into(), 1)
    );
    let whole = fs::read_to_string(&path).unwrap();
    for (text, reason) in [
        (&whole[..whole.len() / 2], "not a whole"),
        (&whole.replacen("true", "false", 1), "altered"),
        (
            &whole.replace("\"version\": 1", "\"version\": 2"),
            "version 2",
        ),
    ] {
        fs::write(&path, text).unwrap();
        let (output, status) = run(&["check", &problem, out], b"");
        assert!(output.contains(reason) && status == 1, "{output}");
    }
}

#[test]
fn explanations() {
    for name in [
        "protocols/majorities-correct",
        "qfbapai/two-majorities",
        "protocols/one-third-rule-broken",
        "qfbapa/odd-cycle-unsat-003",
        "qfbapa/inserts-unsat-004",
    ] {
        insta::assert_snapshot!(
            name.replace('/', "."),
            run(&["explain", &fixture(name)], b"").0
        );
    }
    let picture = tempfile::NamedTempFile::new().unwrap();
    run_file(
        &["explain", "--svg", picture.path().to_str().unwrap()],
        "(declare-const |<b>&| (Set Int))(assert (= (set.card |<b>&|) 77))(check-sat)",
    );
    let svg = fs::read_to_string(picture).unwrap();
    assert!(
        svg.contains(">&#60;b&#62;&#38;</text>")
            && svg.contains(">77</text>")
            && !svg.contains("<b>")
    );
}

#[test]
fn a_batch_has_one_line_for_each_file() {
    let files = [
        "protocols/majorities-broken",
        "errors/sort",
        "protocols/majorities-correct",
    ]
    .map(fixture);
    let (output, status) = run(
        &["--jobs", "2", "--json", &files[0], &files[1], &files[2]],
        b"",
    );
    let lines: Vec<serde_json::Value> = output
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        lines
            .iter()
            .map(|line| line["result"].as_str().unwrap())
            .collect::<Vec<_>>(),
        ["sat", "error", "unsat"]
    );
    assert_eq!((&lines[2]["file"], status), (&files[2].as_str().into(), 1));
}

fn has(program: &str) -> bool {
    Command::new(program).arg("--version").output().is_ok()
}

#[test]
fn back_ends_decide_the_elements() {
    let backends = [
        (format!("'{POTENS}'"), true),
        ("z3".into(), has("z3")),
        ("cvc5".into(), has("cvc5")),
        ("yices".into(), has("yices-smt2")),
    ];
    for (backend, _) in backends.iter().filter(|backend| backend.1) {
        for name in [
            "protocols/bracha-broken",
            "protocols/bracha-correct",
            "edges/split-vote",
            "edges/regions-cover",
            "cal/random-001-sat",
            "skolem/random-001-unsat",
        ] {
            assert_eq!(
                run(&["--audit", "--backend", backend, &fixture(name)], b""),
                run(&[&fixture(name)], b""),
                "{backend} {name}"
            );
        }
    }
}

#[test]
fn a_back_end_finds_strings_that_pass_a_filter() {
    let script = r#"
        (declare-const names (Set String))
        (define-fun all ((test (-> String Bool))) Bool (= names (set.filter test names)))
        (assert (all (lambda ((name String)) (str.prefixof "a" name))))
        (assert (>= (set.card names) 2))
        (check-sat)
        (assert (set.member "b" names))
        (check-sat)"#;
    if has("z3") {
        assert_eq!(
            run_file(&["--backend", "z3"], script),
            success("sat\nunsat\n")
        );
    }
}

#[test]
fn bit_vectors_strings_and_datatypes_are_counted_with_any_back_end() {
    let cases = [
        ("(_ BitVec 8)", "(bvult (bvadd x #x01) x)", "(= x #xff)"),
        ("String", "(str.prefixof \"a\"\"\" x)", "(> (str.len x) 1)"),
        ("List", "(= x (cons 1 nil))", "((_ is cons) x)"),
    ];
    for (sort, narrow, wide) in cases {
        let count = |test: &str| {
            format!("(set.card (set.comprehension ((p Node)) (let ((x (select a p))) {test}) p))")
        };
        let list = if sort == "List" {
            "(declare-datatype List ((nil) (cons (head Int) (tail List))))"
        } else {
            ""
        };
        let script = format!(
            "{list}(declare-sort Node 0)(declare-const a (Array Node {sort}))(assert (= {} 1000))(check-sat)(assert (< {} 1000))(check-sat)",
            count(narrow),
            count(wide)
        );
        let alone = run_file(&[], &script);
        if sort == "String" {
            assert!(alone.0.contains("try --backend z3"));
        } else {
            assert_eq!(alone, success("sat\nunsat\n"), "{sort}");
        }
        for backend in ["z3", "cvc5"].into_iter().filter(|backend| has(backend)) {
            assert_eq!(
                run_file(&["--backend", backend], &script),
                success("sat\nunsat\n"),
                "{backend} {sort}"
            );
        }
    }
}

#[test]
#[cfg(unix)]
fn a_failing_back_end_gives_unknown_and_is_cleaned_up() {
    let folder = tempfile::tempdir().unwrap();
    let (sent, pid) = (folder.path().join("sent"), folder.path().join("pid"));
    let script = "(declare-const |x) (exit| Int)(assert (> |x) (exit| 0))(check-sat)(get-info :reason-unknown)";
    let recorder = format!(
        "sh -c 'while read -r line; do echo \"$line\" >> {}; case $line in *check-sat*) echo unknown;; esac; done'",
        sent.display()
    );
    let sleeper = format!("sh -c 'sleep 600 & echo $! > {}; wait'", pid.display());
    for (backend, reason) in [
        ("no-such-solver", "cannot start"),
        ("true", "ended without"),
        ("echo nonsense", "not an answer"),
        (&recorder, "answered unknown"),
        (&sleeper, "timeout"),
    ] {
        let (output, _) = run(&["--timeout=2", "--backend", backend], script.as_bytes());
        assert!(
            output.starts_with("unknown\n") && output.contains(reason),
            "{backend}: {output}"
        );
    }
    let sent = fs::read_to_string(sent).unwrap();
    assert!(sent.contains("(declare-fun |s") && !sent.contains("exit"));
    let state = Path::new("/proc")
        .join(fs::read_to_string(pid).unwrap().trim())
        .join("stat");
    let is_gone = || fs::read_to_string(&state).map_or(true, |state| state.contains(") Z "));
    assert!((0..500).any(|_| is_gone() || {
        std::thread::sleep(std::time::Duration::from_millis(20));
        false
    }));
}
