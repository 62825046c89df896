//! Recursive functions, and those of them that are sums.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use crate::{Definition, Feature, Op, Role, Sort, Symbol, Term, TermMap, TermSet, Terms};

/// The one call that a step of a recursion makes.
struct Call {
    /// The parameter that goes up or down by one, and which way.
    counter: Term,
    is_rising: bool,
    /// The parameter that something is added to, and what.
    accumulator: Option<(Term, Term)>,
}

impl Terms {
    /// A function that [`Terms::define_recursive`] has yet to give a body.
    pub fn declare_recursive(&mut self, name: &str, domain: &[Sort], range: Sort) -> Symbol {
        self.symbol(name, domain, range, Role::Recursive)
    }

    /// Gives a body to a symbol of [`Terms::declare_recursive`]. It may call itself, and other such functions.
    ///
    /// The equation is taken to hold at the arguments that the formulas lead to. No more is asked of it, so it should
    /// be one that ends.
    pub fn define_recursive(&mut self, symbol: Symbol, definition: Definition) {
        let signature = self.signature(symbol);
        let sorts = definition
            .parameters
            .iter()
            .map(|&parameter| self.sort(parameter));
        let fits = sorts.eq(signature.domain.iter().copied())
            && self.sort(definition.body) == signature.range;
        assert!(
            fits && matches!(signature.role, Role::Recursive),
            "the body does not fit"
        );
        self.recursive.insert(symbol, definition);
    }

    /// The definition of the recursive function that `term` calls, if it calls one.
    pub fn recursion_of(&self, term: Term) -> Option<&Definition> {
        match self.op(term) {
            Op::Apply(symbol) if self.has(term, Feature::Recursion) => self.recursive.get(&symbol),
            _ => None,
        }
    }

    /// `roots`, and the bodies of the recursive functions that they lead to.
    pub fn with_definitions(&self, roots: &[Term]) -> Vec<Term> {
        let mut all = roots.to_vec();
        let mut seen = TermSet::default();
        let mut done = 0;
        while done < all.len() && !self.recursive.is_empty() {
            let mut bodies = BTreeSet::new();
            self.walk(&all[done..], &mut seen, |term| {
                bodies.extend(self.recursion_of(term).map(|definition| definition.body));
                self.has(term, Feature::Recursion)
            });
            done = all.len();
            all.extend(bodies);
        }
        all
    }

    /// The body of `symbol` as a count or a sum, if `definition` walks an integer up or down by one to a bound, and
    /// adds a term at each step. The two have the same value at all arguments.
    pub fn as_sum(&mut self, symbol: Symbol, definition: &Definition) -> Option<Term> {
        let (Op::Ite, &[test, then, otherwise]) =
            (self.op(definition.body), self.args(definition.body))
        else {
            return None;
        };
        let calls_in = |terms: &Terms, root: Term| {
            let mut calls = terms.subterms(&[root]);
            calls.retain(|&term| terms.op(term) == Op::Apply(symbol));
            calls
        };
        let &[call] = &calls_in(self, definition.body)[..] else {
            return None;
        };
        let (ends, base, step) =
            match [test, then, otherwise].map(|part| calls_in(self, part).is_empty()) {
                [true, true, false] => (test, then, otherwise),
                [true, false, true] => (self.not(test), otherwise, then),
                _ => return None,
            };
        let Call {
            counter,
            is_rising,
            accumulator,
        } = self.read_call(call, &definition.parameters)?;
        let rest = self.variable(self.sort(call));
        let step = self.substitute(step, &mut TermMap::from_iter([(call, rest)]));
        let mut addend = self.addend(step, rest)?;
        if let Some((total, added)) = accumulator {
            let has_total = |term: Term| self.free_variables(term).contains(&total);
            if base != total || has_total(addend) || has_total(ends) {
                return None;
            }
            addend = self.add(&[addend, added]);
        }
        let stop = self.stop(ends, counter, is_rising)?;
        let last = self.instantiate(base, &[(counter, stop)]);
        let base = self.ite(ends, base, last);
        let sum = self.sum_between(counter, stop, is_rising, addend);
        Some(self.add(&[base, sum]))
    }

    fn read_call(&mut self, call: Term, parameters: &[Term]) -> Option<Call> {
        let mut counter = None;
        let mut accumulator = None;
        let mut changed: Vec<(Term, Term)> = parameters
            .iter()
            .copied()
            .zip(self.args(call).to_vec())
            .collect();
        changed.retain(|(parameter, arg)| parameter != arg);
        for (parameter, arg) in changed {
            let added = self.addend(arg, parameter)?;
            match self.as_int(added).and_then(|step| i8::try_from(step).ok()) {
                Some(step @ (1 | -1)) if counter.is_none() => {
                    counter = Some((parameter, step == 1))
                }
                _ if accumulator.is_none() => accumulator = Some((parameter, added)),
                _ => return None,
            }
        }
        let (counter, is_rising) = counter?;
        Some(Call {
            counter,
            is_rising,
            accumulator,
        })
    }

    /// The first value of `counter`, on its way, at which `ends` holds. It has to hold at all later ones too.
    fn stop(&mut self, ends: Term, counter: Term, is_rising: bool) -> Option<Term> {
        let (atom, truth) = self.unsigned(ends);
        let (Op::Le, &[a, b]) = (self.op(atom), self.args(atom)) else {
            return None;
        };
        if self.sort(a) != Sort::INT {
            return None;
        }
        // `ends` says that `slack` is not negative.
        let one = self.int(1);
        let slack = if truth {
            self.sub(b, a)
        } else {
            let above = self.add(&[b, one]);
            self.sub(a, above)
        };
        let slack = self.scale(if is_rising { -1 } else { 1 }, slack);
        let stop = self.add(&[counter, slack]);
        let stop = self.gathered(stop);
        (!self.free_variables(stop).contains(&counter)).then_some(stop)
    }

    /// The sum of `addend` as `counter` goes from its own value to just before `stop`.
    fn sum_between(&mut self, counter: Term, stop: Term, is_rising: bool, addend: Term) -> Term {
        // The index is where the addend reads its cells, such as one below the counter.
        let mut shifts = vec![self.int(0)];
        for part in self.subterms(&[addend]) {
            if self.op(part) == Op::Add && self.sort(part) == Sort::INT {
                let shift = self.addend(part, counter);
                shifts.extend(shift.filter(|&shift| {
                    self.free_variables(shift)
                        .iter()
                        .all(|&variable| variable != counter)
                }));
            }
        }
        let mut choices: Vec<(Term, Term)> = shifts
            .into_iter()
            .map(|shift| (shift, self.shifted(counter, shift, addend)))
            .collect();
        choices.sort_by_key(|&(_, weights)| {
            let index = self.args(weights)[0];
            let computes =
                |&part: &Term| self.op(part) == Op::Add && self.args(part).contains(&index);
            self.subterms(&[weights])
                .into_iter()
                .filter(computes)
                .count()
        });
        let (shift, weights) = choices[0];
        let ends = if is_rising {
            [(counter, 0), (stop, 0)]
        } else {
            [(stop, 1), (counter, 1)]
        };
        let [low, high] = ends.map(|(end, step): (Term, i8)| {
            let step = self.int(BigInt::from(step));
            let moved = self.add(&[end, shift, step]);
            self.gathered(moved)
        });
        let index = self.variable(Sort::INT);
        let bounds = [self.le(low, index), self.lt(index, high)];
        let is_inside = self.and(&bounds);
        let range = self.comprehension(index, is_inside);
        self.sum(range, weights)
    }

    /// The array that has at `counter + shift` what `addend` is at `counter`.
    fn shifted(&mut self, counter: Term, shift: Term, addend: Term) -> Term {
        let index = self.variable(Sort::INT);
        let back = self.sub(index, shift);
        let moved = self.instantiate(addend, &[(counter, back)]);
        let mut sums = TermMap::default();
        for part in self.subterms(&[moved]) {
            if self.op(part) == Op::Add && self.gathered(part) == index {
                sums.insert(part, index);
            }
        }
        let body = self.substitute(moved, &mut sums);
        self.lambda(index, body)
    }
}
