//! A component theory of your own: the six symmetries of a triangle, under both `Power` and `Qfbapai`.
//!
//! A theory is an operator with a meaning, which the evaluator uses, and a [`Solver`] that decides it. This one
//! replaces each product by a lookup in the group's table, and leaves the rest to the engine.

use potens::Engine;
use potens::base::{Op, Scopes, Step, Symbol, Term, TermMap, Terms, translate_core};
use potens::power::Power;
use potens::prelude::*;
use potens::qfbapai::Qfbapai;

/// Element `3f + r` is `f` flips after `r` turns.
fn product(a: u8, b: u8) -> u8 {
    3 * ((a / 3 + b / 3) % 2) + (if b < 3 { a % 3 } else { 3 - a % 3 } + b % 3) % 3
}

struct Group {
    times: Symbol,
    scopes: Scopes,
    engine: Engine,
}

impl Group {
    fn new(times: Symbol) -> Group {
        Group {
            times,
            scopes: Scopes::default(),
            engine: Engine::new(),
        }
    }

    fn without_products(&self, terms: &mut Terms, formula: Term) -> Term {
        terms.map(formula, &mut TermMap::default(), |terms, term| {
            let (true, &[x, y]) = (terms.op(term) == Op::Apply(self.times), terms.args(term))
            else {
                return Step::Descend;
            };
            let elements: Vec<Term> = (0..6)
                .map(|position| terms.literal(terms.sort(term), Value::Element(position.into())))
                .collect();
            Step::Become((0..36).fold(elements[0], |otherwise, pair| {
                let both = [
                    terms.eq(x, elements[usize::from(pair / 6)]),
                    terms.eq(y, elements[usize::from(pair % 6)]),
                ];
                let is_this_pair = terms.and(&both);
                terms.ite(
                    is_this_pair,
                    elements[usize::from(product(pair / 6, pair % 6))],
                    otherwise,
                )
            }))
        })
    }
}

impl Solver for Group {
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
            let plain = self.without_products(terms, formula);
            self.engine.assert(terms.implies(selector, plain));
        }
        let assumed: Vec<Term> = assumptions
            .iter()
            .map(|&formula| self.without_products(terms, formula))
            .chain(self.scopes.selectors())
            .collect();
        match self.engine.check(terms, &assumed, limits) {
            Outcome::Unsat(core) => Outcome::Unsat(translate_core(assumptions, &assumed, &core)),
            other => other,
        }
    }

    fn fresh(&self) -> Group {
        Group::new(self.times)
    }
}

fn main() {
    let b = Builder::new();
    let (group, elements) = b.enumeration(
        "Symmetry",
        &["rest", "turn", "back", "flip0", "flip1", "flip2"],
    );
    let position = |value: &Value| {
        if let Value::Element(position) = value {
            u8::try_from(position).unwrap_or(0)
        } else {
            0
        }
    };
    let meaning = move |args: &[Value]| {
        Value::Element(product(position(&args[0]), position(&args[1])).into())
    };
    let symbol = b
        .terms()
        .define_operator("times", &[group.sort(); 2], group.sort(), meaning);
    let times = |x, y| b.apply::<Element, Element>(symbol, &[x, y]);
    let node = b.declare_sort("Node");
    let [x, y] = ["x", "y"].map(|name| b.declare(name, b.arrays(node, group)));
    let commute = |p| times(x.at(p), y.at(p)).eq(times(y.at(p), x.at(p)));

    // The power of the group is not commutative, but every element commutes with its own square.
    let mut power = Power::new(Group::new(symbol), node.sort());
    assert!(
        b.check(&mut power, &[!b.forall(node, commute)])
            .model()
            .is_some()
    );
    let is_square = b.forall(node, |p| y.at(p).eq(times(x.at(p), x.at(p))));
    assert!(
        b.check(&mut power, &[is_square, !b.forall(node, commute)])
            .is_unsat()
    );

    // A million cells can fail to commute, but no more of them than there are cells of x that move at all.
    let (clashing, moving) = (
        b.set_where(node, |p| !commute(p)).card(),
        b.set_where(node, |p| x.at(p).ne(elements[0])).card(),
    );
    let mut counting = Qfbapai::new(Group::new(symbol));
    assert!(
        b.check(&mut counting, &[clashing.eq(1_000_000)])
            .model()
            .is_some()
    );
    assert!(b.check(&mut counting, &[clashing.gt(moving)]).is_unsat());
    println!("the group works under both layers");
}

#[test]
fn runs() {
    main();
}
