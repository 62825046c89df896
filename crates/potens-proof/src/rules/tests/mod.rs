//! Right and wrong uses of each rule. `uses.txt` lists them.

mod soundness;

use std::collections::BTreeSet;

use potens_core::{Op, Sort, Term, TermMap, Terms};
use potens_smtlib::{Command, Printer, Reader};

use super::{Flaw, Rule, Step};
use crate::context::Context;
use crate::text::operators::{BIT_OPERATORS, OPERATORS, build};

/// The problem of all uses. It makes `Node` finite, and not `U`.
const PROBLEM: &str = "
    (declare-sort U 0) (declare-sort Node 0)
    (declare-datatype Colour ((red) (green)))
    (declare-datatype Stack ((bottom) (on (top Int) (below Stack))))
    (declare-const p Bool) (declare-const q Bool) (declare-const r Bool)
    (declare-const x Int) (declare-const y Int) (declare-const z Int)
    (declare-const u Real) (declare-const v Real)
    (declare-const w Int) (declare-const k Int)
    (declare-const c Colour) (declare-const s Stack) (declare-const t Stack)
    (declare-const m (_ BitVec 1)) (declare-const n (_ BitVec 1))
    (declare-const d (_ BitVec 3)) (declare-const e (_ BitVec 3))
    (declare-const a (Array Int Int)) (declare-const b (Array Int Int))
    (declare-const A (Set Int)) (declare-const B (Set Int)) (declare-const G (Bag Int))
    (declare-const N (Set Node)) (declare-const V (Set U))
    (declare-fun f (Int) Int) (declare-fun g (Int) Int) (declare-fun P (Int) Bool)
    (declare-fun Q ((Set Int)) Bool) (declare-fun up (Node) Bool)
    (define-fun-rec power ((i Int)) Int (ite (<= i 0) 1 (* 2 (power (- i 1)))))
    (assert (or p q))
    (assert (set.is_finite ((as const (Set Node)) true)))
    (assert (< 0 (set.card (set.comprehension ((i Node)) (up i) i))))
    (assert (< 0 (set.card (set.union V (as set.universe (Set U))))))";

/// Each use: its rule, its step, and its flaw if it is wrong.
fn uses() -> impl Iterator<Item = (&'static Rule, &'static str, Option<&'static str>)> {
    let lines = include_str!("uses.txt").lines();
    lines
        .filter(|line| !line.is_empty() && !line.starts_with(';'))
        .map(|line| {
            let (name, rest) = line.split_once(' ').unwrap();
            let rule = Rule::ALL.iter().find(|own| own.name() == name).unwrap();
            match rest.split_once(" -- ") {
                Some((text, flaw)) => (rule, text, Some(flaw)),
                None => (rule, rest, None),
            }
        })
}

struct Bench {
    terms: Terms,
    reader: Reader,
    context: Context,
    /// `w` stands for the witness of `(forall ((i Int)) (P i))`, and `k` for a parameter.
    constants: TermMap<Term>,
}

impl Bench {
    fn new() -> Bench {
        let (mut terms, mut reader, mut position) = (Terms::new(), Reader::new(), 0);
        let mut formulas = Vec::new();
        while let Some((command, _)) = reader.read(&mut terms, PROBLEM, &mut position).unwrap() {
            if let Command::Assert(formula) = command {
                formulas.push(formula);
            }
        }
        let mut context = Context::new(&terms, &formulas);
        let [w, k, quantifier] = ["w", "k", "(forall ((i Int)) (P i))"]
            .map(|text| reader.read_term(&mut terms, text).unwrap());
        let constants = TermMap::from_iter([
            (w, context.witness(&mut terms, quantifier)),
            (k, context.parameter(&mut terms, Sort::INT)),
        ]);
        Bench {
            terms,
            reader,
            context,
            constants,
        }
    }

    /// A term in SMT-LIB, which may stand after `not`.
    fn term(&mut self, text: &str) -> Term {
        if let Some(rest) = text.strip_prefix("not ") {
            let formula = self.term(rest);
            return self.terms.not(formula);
        }
        let term = self.reader.read_term(&mut self.terms, text);
        let term = term.unwrap_or_else(|error| panic!("{text}: {error}"));
        self.terms.substitute(term, &mut self.constants.clone())
    }

    fn group(&mut self, text: &str) -> Vec<Term> {
        let parts = text.split(',').map(str::trim).filter(|own| !own.is_empty());
        parts.map(|part| self.term(part)).collect()
    }

    /// The step that `text` states, and its premises.
    fn step(&mut self, rule: &Rule, text: &str) -> (Step, Vec<Vec<Term>>) {
        let mut sections = text.split(" from ");
        let mut groups = sections.next().unwrap().split('|');
        let step = Step {
            rule: rule.clone(),
            clause: self.group(groups.next().unwrap()),
            premises: Vec::new(),
            args: groups.map(|own| self.group(own)).collect(),
        };
        (step, sections.map(|own| self.group(own)).collect())
    }

    /// Whether the step in `text` is justified. With `...` in its clause, whether the rule gives at least that.
    fn judge(&mut self, rule: &Rule, text: &str) -> Result<(), Flaw> {
        let (step, premises) = self.step(rule, &text.replace("...", ""));
        let premises: Vec<&[Term]> = premises.iter().map(Vec::as_slice).collect();
        if !text.contains("...") {
            return step.check(&mut self.terms, &mut self.context, &premises);
        }
        let given = step.conclusion(&mut self.terms, &mut self.context, &premises)?;
        let is_given = step.clause.iter().all(|own| given.contains(own));
        super::require(is_given, "the rule gives another clause")
    }

    /// What the rule gives, for the message of a failure.
    fn shown(&mut self, rule: &Rule, text: &str) -> Vec<String> {
        let (step, _) = self.step(rule, &text.replace("...", ""));
        let given = rule.axiom(&mut self.terms, &mut self.context, &step.args);
        let show = |literal: Term| Printer::new(&self.terms).term(literal);
        given.unwrap_or_default().into_iter().map(show).collect()
    }
}

/// Only a long `distinct` is a term of its own, so the list has no room for it.
#[test]
fn a_long_distinct_is_written_out() {
    let Bench {
        mut terms,
        mut context,
        ..
    } = Bench::new();
    let members: Vec<Term> = (0..40).map(|_| terms.fresh("member", Sort::INT)).collect();
    let (whole, pairs) = (terms.distinct(&members), terms.pairwise_distinct(&members));
    assert_ne!(whole, pairs);
    let given = Rule::Distinct.axiom(&mut terms, &mut context, &[vec![whole]]);
    assert_eq!(given, Ok(vec![terms.eq(whole, pairs)]));
}

#[test]
fn each_rule_takes_a_right_use_and_refuses_a_wrong_one() {
    let (mut bench, mut failures) = (Bench::new(), Vec::new());
    let mut seen = BTreeSet::from([(Rule::Distinct.name(), false)]);
    for (rule, text, flaw) in uses() {
        seen.insert((rule.name(), flaw.is_some()));
        match (bench.judge(rule, text), flaw) {
            (Ok(()), None) => {}
            (Err(found), Some(expected)) if found.contains(expected) => {}
            (found, _) => failures.push(format!(
                "{rule:?} {text}\n  {found:?} {:?}",
                bench.shown(rule, text)
            )),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    for (rule, is_wrong) in Rule::ALL
        .iter()
        .flat_map(|rule| [(rule, false), (rule, true)])
    {
        assert!(
            seen.contains(&(rule.name(), is_wrong)),
            "{rule:?} lacks a use"
        );
    }
}

/// Each term that `uses.txt` has, with its parts.
fn pool(bench: &mut Bench) -> Vec<Term> {
    let mut roots = Vec::new();
    for (rule, text, _) in uses() {
        let (step, _) = bench.step(rule, &text.replace("...", ""));
        roots.extend(step.clause.into_iter().chain(step.args.concat()));
    }
    bench.terms.subterms(&roots)
}

#[test]
fn no_arguments_make_an_operator_or_a_rule_panic() {
    let (mut bench, mut random) = (Bench::new(), fastrand::Rng::with_seed(1));
    let mut pool = pool(&mut bench);
    let Bench { terms, context, .. } = &mut bench;
    let group = |random: &mut fastrand::Rng, pool: &[Term]| -> Vec<Term> {
        let length = *random.choice(&[0, 1, 1, 1, 2, 2, 3]).unwrap();
        (0..length).map(|_| *random.choice(pool).unwrap()).collect()
    };
    let of_bits = BIT_OPERATORS.map(|(name, op, has_sort)| (name, Op::Bits(op), has_sort));
    let operators = [&OPERATORS[..], &of_bits].concat();
    let (known, mut applied) = (pool.len(), 0);
    for _ in 0..20_000 {
        let &(_, op, has_sort) = random.choice(&operators).unwrap();
        let sort = has_sort.then(|| terms.sort(*random.choice(&pool).unwrap()));
        let args = group(&mut random, &pool);
        pool.extend(build(terms, op, sort, &args));
    }
    for _ in 0..1_000_000 {
        let from = if random.bool() { &pool[..known] } else { &pool };
        let args: Vec<_> = (0..random.usize(1..5))
            .map(|_| group(&mut random, from))
            .collect();
        let rule = random.choice(Rule::ALL).unwrap();
        applied += usize::from(rule.axiom(terms, context, &args).is_ok());
    }
    assert!(pool.len() > known + 500 && applied > 500, "{applied}");
}
