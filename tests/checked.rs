//! The safety nets catch a solver that lies.

use potens::base::{Limits, Model, Outcome, Solver, Term, Terms};
use potens::qfbapai::Qfbapai;
use potens::{Engine, Session};

/// The engine, unless it has a lie to tell. Each further instance tells the next lie in the list.
struct Liar {
    engine: Engine,
    lie: Option<Outcome>,
    later: std::rc::Rc<std::cell::RefCell<Vec<Outcome>>>,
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
        self.lie
            .clone()
            .unwrap_or_else(|| self.engine.check(terms, assumptions, limits))
    }

    fn fresh(&self) -> Liar {
        Liar {
            engine: Engine::new(),
            lie: self.later.borrow_mut().pop(),
            later: self.later.clone(),
        }
    }
}

#[test]
fn a_wrong_model_is_an_internal_error() {
    let liar = Liar {
        engine: Engine::new(),
        lie: Some(Outcome::Sat(Model::default())),
        later: Default::default(),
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
            engine: Engine::new(),
            lie: None,
            later: std::rc::Rc::new(vec![Outcome::Unsat(Vec::new())].into()),
        };
        let script = "(declare-const a (Array Int Int)) (assert (= 3 (set.card (set.comprehension ((p Int)) (> (select a p) 0) p)))) (check-sat)";
        Session::new(Qfbapai::new(liar).audited(is_audited), Terms::new(), &[]).run(script)
    };
    assert_eq!(run(false), "unsat\n");
    assert!(run(true).contains("a lemma failed its audit"));
}
