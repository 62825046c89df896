//! A research extension: a new layer, with its own operator and rewrite rules.
//!
//! The operator is `(agree A B C)`, the elements that are in at least two of three sets. Rules simplify it, and the
//! layer replaces what is left by operators that QFBAPA knows.

use potens::base::{
    Limits, Normalised, Op, Outcome, Place, Rules, Scopes, Solver, Sort, Statistics, Step, Symbol,
    Table, Term, TermMap, Terms, Value, translate_core,
};
use potens::qfbapa::Qfbapa;
use potens::{Engine, Session};

/// The meaning of `agree` on sets of integers. The evaluator checks every model with it.
fn agree(args: &[Value]) -> Value {
    let sets: Vec<&Table> = args.iter().filter_map(Value::as_table).collect();
    let mut starts: Vec<_> = sets
        .iter()
        .flat_map(|set| set.runs())
        .filter_map(|run| run.start.cloned())
        .collect();
    starts.sort();
    let mut result = Table::constant(sets[0].line().clone(), Value::Bool(false));
    for start in starts {
        let votes = sets
            .iter()
            .filter(|set| set.get(&Place::At(start.clone())).is_true())
            .count();
        result.fill_from(Some(&start), &[Value::Bool(votes >= 2)]);
    }
    result.into()
}

struct Agreement<S> {
    operator: Symbol,
    scopes: Scopes,
    inner: S,
}

impl<S> Agreement<S> {
    fn expand(&self, terms: &mut Terms, formula: Term) -> Term {
        terms.map(
            formula,
            &mut TermMap::default(),
            |terms, term| match terms.args(term) {
                &[a, b, c] if terms.op(term) == Op::Apply(self.operator) => {
                    let pairs = [[a, b], [a, c], [b, c]].map(|pair| terms.inter(&pair));
                    Step::Become(terms.union(&pairs))
                }
                _ => Step::Descend,
            },
        )
    }
}

impl<S: Solver> Solver for Agreement<S> {
    fn assert(&mut self, formula: Term) {
        self.scopes.assert(formula);
    }

    fn push(&mut self) {
        self.scopes.push();
    }

    fn pop(&mut self) {
        self.scopes.pop();
    }

    fn check(&mut self, terms: &mut Terms, assumptions: &[Term], limits: &Limits) -> Outcome {
        for (selector, formula) in self.scopes.take_new(terms) {
            let expanded = self.expand(terms, formula);
            self.inner.assert(terms.implies(selector, expanded));
        }
        let assumed: Vec<Term> = assumptions
            .iter()
            .map(|&formula| self.expand(terms, formula))
            .chain(self.scopes.selectors())
            .collect();
        match self.inner.check(terms, &assumed, limits) {
            Outcome::Unsat(core) => Outcome::Unsat(translate_core(assumptions, &assumed, &core)),
            other => other,
        }
    }

    fn fresh(&self) -> Self {
        Agreement {
            operator: self.operator,
            scopes: Scopes::default(),
            inner: self.inner.fresh(),
        }
    }

    fn statistics(&self) -> Statistics {
        self.inner.statistics()
    }
}

fn session() -> Session<impl Solver> {
    let mut terms = Terms::new();
    let sets = terms.set_sort(Sort::INT);
    let operator = terms.define_operator("agree", &[sets; 3], sets, agree);
    let laws = [
        ("(agree ?a ?b ?c)", "(agree ?b ?a ?c)"),
        ("(agree ?a ?b ?c)", "(agree ?a ?c ?b)"),
        ("(agree ?a ?a ?b)", "?a"),
    ];
    let rules = laws
        .iter()
        .try_fold(Rules::sets(), |rules, (left, right)| {
            rules.with(left, right)
        })
        .expect("the rules are well formed");
    let layer = Agreement {
        operator,
        scopes: Scopes::default(),
        inner: Qfbapa::new(Engine::new()),
    };
    Session::new(Normalised::new(layer, rules), terms, &[operator])
}

const SCRIPT: &str = "
    (declare-const A (Set Int)) (declare-const B (Set Int)) (declare-const C (Set Int))
    (push) (assert (> (* 2 (set.card (agree A B C))) (+ (set.card A) (set.card B) (set.card C)))) (check-sat) (pop)
    (assert (= 100 (set.card A) (set.card B) (set.card C)))
    (assert (= 150 (set.card (agree A B C))))
    (check-sat)
    (get-value ((set.card (set.inter A B C)) (set.card (agree A B A))))";

fn main() {
    print!("{}", session().run(SCRIPT));
}

#[test]
fn the_layer_decides_its_operator() {
    insta::assert_snapshot!(session().run(SCRIPT), @r"
    unsat
    sat
    (((set.card (set.inter A B C)) 0) ((set.card (agree A B A)) 100))
    ");
}

#[test]
fn a_value_that_a_closed_scope_named_need_not_exist() {
    let script = "
        (declare-sort U 0) (declare-const x U)
        (push) (assert (= x (as @U_1 U))) (check-sat) (get-value (x)) (pop)
        (assert (= 1 (set.card (set.comprehension ((p U)) true p)))) (check-sat)";
    insta::assert_snapshot!(session().run(script), @r"
    sat
    ((x (as @U_1 U)))
    sat
    ");
}

#[test]
fn the_rules_settle_a_law_without_any_cut() {
    let mut session = session();
    let script = "(declare-const A (Set Int)) (declare-const B (Set Int)) (assert (distinct (set.card (agree A B A)) (set.card A))) (check-sat)";
    insta::assert_snapshot!(session.run(script), @"unsat");
    assert!(
        session
            .statistics()
            .iter()
            .all(|counter| counter.0 != "cuts")
    );
}
