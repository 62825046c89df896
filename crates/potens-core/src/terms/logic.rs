//! Building formulas.

use smallvec::SmallVec;

use crate::solver::meter::charge;
use crate::{Op, Sort, Symbol, Term, Terms};

/// Longer lists of distinct terms are kept whole, because their pairs grow quadratically.
const LONGEST_PAIRWISE: usize = 32;

impl Terms {
    /// `symbol` applied to `args`.
    pub fn apply(&mut self, symbol: Symbol, args: &[Term]) -> Term {
        if let [argument] = *args
            && *self.signature(symbol).domain == [self.sort(argument)]
            && let Some(reduced) = self.reduced(symbol, argument)
        {
            return reduced;
        }
        self.apply_as_written(symbol, args)
    }

    /// The same as [`Terms::apply`], but a selector or tester of a constructor stays as it is, for a lemma to say
    /// what it equals.
    pub fn apply_as_written(&mut self, symbol: Symbol, args: &[Term]) -> Term {
        let signature = self.signature(symbol);
        let fits = signature
            .domain
            .iter()
            .copied()
            .eq(args.iter().map(|&argument| self.sort(argument)));
        assert!(fits, "the arguments do not fit {}", signature.name);
        self.intern(Op::Apply(symbol), signature.range, args)
    }

    /// The negation of `formula`.
    pub fn not(&mut self, formula: Term) -> Term {
        assert_eq!(
            self.sort(formula),
            Sort::BOOL,
            "only a formula can be negated"
        );
        match self.op(formula) {
            Op::Not => self.args(formula)[0],
            Op::Literal(_) => Term::from(formula == Term::FALSE),
            _ => self.intern(Op::Not, Sort::BOOL, &[formula]),
        }
    }

    /// `formula` if `truth`, and otherwise its negation.
    pub fn signed(&mut self, formula: Term, truth: bool) -> Term {
        if truth { formula } else { self.not(formula) }
    }

    /// Takes a negation off `formula`. The flag is false if there was one.
    pub fn unsigned(&self, formula: Term) -> (Term, bool) {
        if self.op(formula) == Op::Not {
            (self.args(formula)[0], false)
        } else {
            (formula, true)
        }
    }

    /// All of `formulas`.
    pub fn and(&mut self, formulas: &[Term]) -> Term {
        self.junction(Op::And, formulas, Term::TRUE, Term::FALSE)
    }

    /// One of `formulas`.
    pub fn or(&mut self, formulas: &[Term]) -> Term {
        self.junction(Op::Or, formulas, Term::FALSE, Term::TRUE)
    }

    fn junction(&mut self, op: Op, formulas: &[Term], neutral: Term, absorbing: Term) -> Term {
        assert!(
            formulas.iter().all(|&part| self.sort(part) == Sort::BOOL),
            "{op:?} takes formulas"
        );
        let mut parts: SmallVec<[Term; 8]> = formulas
            .iter()
            .copied()
            .filter(|&part| part != neutral)
            .collect();
        parts.sort_unstable();
        parts.dedup();
        let opposed = |&part: &Term| {
            self.op(part) == Op::Not && parts.binary_search(&self.args(part)[0]).is_ok()
        };
        if parts.first() == Some(&absorbing) || parts.iter().any(opposed) {
            return absorbing;
        }
        match parts[..] {
            [] => neutral,
            [only] => only,
            _ => self.intern(op, Sort::BOOL, &parts),
        }
    }

    /// If `premise` then `conclusion`.
    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let otherwise = self.not(premise);
        self.or(&[otherwise, conclusion])
    }

    /// `a = b`.
    pub fn eq(&mut self, a: Term, b: Term) -> Term {
        assert_eq!(
            self.sort(a),
            self.sort(b),
            "an equality takes terms of one sort"
        );
        charge(1);
        let (a, b) = (a.min(b), a.max(b));
        if a == b {
            return Term::TRUE;
        }
        let are_literals = self.literal_value(a).is_some() && self.literal_value(b).is_some();
        if are_literals || self.offset_of(a).0 == self.offset_of(b).0 {
            return Term::FALSE;
        }
        if self.sort(a) == Sort::BOOL {
            if a.is_truth_value() {
                return self.signed(b, a == Term::TRUE);
            }
            let (a, a_sign) = self.unsigned(a);
            let (b, b_sign) = self.unsigned(b);
            let same = if a == b {
                Term::TRUE
            } else {
                self.intern(Op::Eq, Sort::BOOL, &[a.min(b), a.max(b)])
            };
            return self.signed(same, a_sign == b_sign);
        }
        self.intern(Op::Eq, Sort::BOOL, &[a, b])
    }

    /// `a` differs from `b`.
    pub fn ne(&mut self, a: Term, b: Term) -> Term {
        let same = self.eq(a, b);
        self.not(same)
    }

    /// `term` differs from each of `others`.
    pub fn is_none_of(&mut self, term: Term, others: &[Term]) -> Term {
        let differences: Vec<Term> = others.iter().map(|&other| self.ne(term, other)).collect();
        self.and(&differences)
    }

    /// No two of `parts` are equal.
    pub fn distinct(&mut self, parts: &[Term]) -> Term {
        if parts.len() <= LONGEST_PAIRWISE || parts.iter().any(|&part| !self.is_closed(part)) {
            return self.pairwise_distinct(parts);
        }
        assert!(
            parts
                .iter()
                .all(|&part| self.sort(part) == self.sort(parts[0])),
            "distinct takes terms of one sort"
        );
        self.intern(Op::Distinct, Sort::BOOL, parts)
    }

    /// The same as [`Terms::distinct`], written out pair by pair.
    pub fn pairwise_distinct(&mut self, parts: &[Term]) -> Term {
        let pairs = parts
            .iter()
            .enumerate()
            .flat_map(|(i, &a)| parts[..i].iter().map(move |&b| (a, b)));
        let differences: Vec<Term> = pairs.map(|(a, b)| self.ne(a, b)).collect();
        self.and(&differences)
    }

    /// `term` pair by pair, if it is a long `distinct` of collections.
    pub fn distinct_collections_in_pairs(&mut self, term: Term) -> Option<Term> {
        match (self.op(term), self.args(term)) {
            (Op::Distinct, parts) if self.collection(self.sort(parts[0])).is_some() => {
                Some(self.pairwise_distinct(&Vec::from(parts)))
            }
            _ => None,
        }
    }

    /// `then` if `condition` holds, and otherwise `otherwise`.
    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let sort = self.sort(then);
        assert!(
            self.sort(condition) == Sort::BOOL && sort == self.sort(otherwise),
            "the parts of an ite do not fit"
        );
        let (condition, sign) = self.unsigned(condition);
        let (then, otherwise) = if sign {
            (then, otherwise)
        } else {
            (otherwise, then)
        };
        let branch = |term: Term, side: usize| {
            if self.op(term) == Op::Ite && self.args(term)[0] == condition {
                self.args(term)[side]
            } else {
                term
            }
        };
        let then = branch(then, 1);
        let otherwise = branch(otherwise, 2);
        if condition == Term::TRUE || then == otherwise {
            return then;
        }
        match (condition, then, otherwise) {
            (Term::FALSE, ..) => otherwise,
            (_, Term::TRUE, _) => self.or(&[condition, otherwise]),
            (_, _, Term::FALSE) => self.and(&[condition, then]),
            (_, _, Term::TRUE) => self.implies(condition, then),
            (_, Term::FALSE, _) => {
                let negated = self.not(condition);
                self.and(&[negated, otherwise])
            }
            _ => self.intern(Op::Ite, sort, &[condition, then, otherwise]),
        }
    }

    /// The conjuncts of `formula`, looking through nested conjunctions and negated disjunctions.
    pub fn conjuncts(&mut self, formula: Term) -> Vec<Term> {
        let mut found = Vec::new();
        let mut seen = crate::TermSet::default();
        let mut stack = vec![formula];
        while let Some(part) = stack.pop() {
            charge(1);
            let (atom, sign) = self.unsigned(part);
            match (self.op(atom), sign) {
                _ if part == Term::TRUE || (part != formula && !seen.insert(part)) => {}
                (Op::And, true) | (Op::Or, false) => {
                    for position in (0..self.args(atom).len()).rev() {
                        stack.push(self.signed(self.args(atom)[position], sign));
                    }
                }
                _ => found.push(part),
            }
        }
        found
    }
}
