//! The safety nets catch a solver that lies.

use std::cell::RefCell;
use std::rc::Rc;

use potens::base::{Limits, Model, Outcome, Solver, Term, Terms};
use potens::qfbapai::Qfbapai;
use potens::{Engine, Session};

/// The engine, unless it has a lie to tell.
#[derive(Default)]
struct Liar {
    engine: Engine,
    lie: Option<Outcome>,
    /// The lie of the first further instance that is asked anything.
    later: Rc<RefCell<Option<Outcome>>>,
    is_further: bool,
}

impl Solver for Liar {
    fn assert(&mut self, formula: Term) {
        self.engine.assert(formula);
    }

    fn push(&mut self) {
        self.engine.push();
    }

    fn pop(&mut self) {
        self.engine.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        if self.is_further && self.lie.is_none() {
            self.lie = self.later.take();
        }
        self.lie
            .clone()
            .unwrap_or_else(|| self.engine.check(terms, assumptions, limits))
    }

    fn fresh(&self) -> Liar {
        Liar {
            later: self.later.clone(),
            is_further: true,
            ..Liar::default()
        }
    }
}

#[test]
fn a_wrong_model_is_an_internal_error() {
    let liar = Liar {
        lie: Some(Outcome::Sat(Model::default())),
        ..Liar::default()
    };
    let output = Session::new(liar, Terms::new(), &[])
        .run("(declare-const x Int) (assert (> x 0)) (check-sat)");
    assert_eq!(
        output,
        "(error \"line 1 column 40: internal error: the model is wrong: an assertion is false\")\n"
    );
}

#[test]
fn the_audit_catches_a_wrong_cut() {
    let run = |is_audited| {
        // The first solver that is asked for a row says that there is none.
        let liar = Liar {
            later: Rc::new(Some(Outcome::Unsat(Vec::new())).into()),
            ..Liar::default()
        };
        let script = "(declare-sort U 0) (declare-const a (Array U Int)) (assert (= 3 (set.card (set.comprehension ((p U)) (> (select a p) 0) p)))) (check-sat)";
        Session::new(Qfbapai::new(liar).audited(is_audited), Terms::new(), &[]).run(script)
    };
    assert_eq!(run(false), "unsat\n");
    assert!(run(true).contains("a lemma failed its audit"));
}
