//! The operators of bit-vectors: their sort rules, and how those of SMT-LIB are written with the few that terms have.

use potens_core::print::bits::PLAIN;
use potens_core::{BigInt, BitOp, Sort, Term, Terms};

use crate::error::{ErrorKind, Result, Span};
use crate::reader::Parser;
use crate::term::Argument;

/// Operators of two or more arguments of one width, which associate to the left.
const CHAINED: &str = "bvand bvor bvxor bvadd bvsub bvmul";
const BINARY: &str = "bvnand bvnor bvxnor bvudiv bvurem bvsdiv bvsrem bvsmod bvshl bvlshr bvashr bvcomp \
    bvult bvule bvugt bvuge bvslt bvsle bvsgt bvsge bvuaddo bvsaddo bvumulo bvsmulo bvusubo bvssubo bvsdivo \
    bvudiv_i bvurem_i bvsdiv_i bvsrem_i bvsmod_i";
const UNARY: &str = "bvnot bvneg bvnego bvredor bvredand bv2nat bv2int ubv_to_int sbv_to_int";
const OTHER: &str =
    "concat extract zero_extend sign_extend repeat rotate_left rotate_right int2bv int_to_bv";

fn lists(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|listed| listed == name)
}

pub(crate) fn is_operator(name: &str) -> bool {
    [CHAINED, BINARY, UNARY, OTHER]
        .iter()
        .any(|list| lists(list, name))
}

/// Builds terms over bit-vectors of one width.
struct Words<'a> {
    terms: &'a mut Terms,
    width: u32,
}

impl Words<'_> {
    fn literal(&mut self, number: impl Into<BigInt>) -> Term {
        self.terms.bits(self.width, number)
    }

    fn is_negative(&mut self, a: Term) -> Term {
        let zero = self.literal(0);
        self.binary("bvslt", a, zero)
    }

    fn negated_if(&mut self, condition: Term, a: Term) -> Term {
        let negated = self.unary("bvneg", a);
        self.terms.ite(condition, negated, a)
    }

    fn bit(&mut self, formula: Term) -> Term {
        let (one, zero) = (self.terms.bits(1, 1), self.terms.bits(1, 0));
        self.terms.ite(formula, one, zero)
    }

    fn is(&mut self, a: Term, number: impl Into<BigInt>) -> Term {
        let literal = self.literal(number);
        self.terms.eq(a, literal)
    }

    fn unary(&mut self, name: &str, a: Term) -> Term {
        match name {
            "bvnot" => self.terms.bit_op(BitOp::Not, &[a]),
            "bvneg" => {
                let zero = self.literal(0);
                self.binary("bvsub", zero, a)
            }
            "bvnego" => self.is(a, BigInt::from(1) << (self.width - 1)),
            "bvredand" => {
                let is_full = self.is(a, -1);
                self.bit(is_full)
            }
            "bvredor" => {
                let is_zero = self.is(a, 0);
                let has_one = self.terms.not(is_zero);
                self.bit(has_one)
            }
            "sbv_to_int" => {
                let (is_negative, natural) = (self.is_negative(a), self.unary("bv2nat", a));
                let modulus = self.terms.int(BigInt::from(1) << self.width);
                let wrapped = self.terms.sub(natural, modulus);
                self.terms.ite(is_negative, wrapped, natural)
            }
            _ => self.terms.bit_op(BitOp::ToInt, &[a]),
        }
    }

    fn binary(&mut self, name: &str, a: Term, b: Term) -> Term {
        if let Some(&(_, op)) = PLAIN.iter().find(|(own, _)| *own == name) {
            return self.terms.bit_op(op, &[a, b]);
        }
        match name {
            "bvnand" | "bvnor" | "bvxnor" => {
                let plain = self.binary(&name.replacen('n', "", 1), a, b);
                self.unary("bvnot", plain)
            }
            "bvugt" | "bvusubo" => {
                let (a, b) = if name == "bvugt" { (b, a) } else { (a, b) };
                self.binary("bvult", a, b)
            }
            "bvsgt" => self.binary("bvslt", b, a),
            "bvule" | "bvuge" | "bvsle" | "bvsge" => {
                let (a, b) = if name.ends_with("le") { (b, a) } else { (a, b) };
                let is_less = self.binary(
                    if name.starts_with("bvu") {
                        "bvult"
                    } else {
                        "bvslt"
                    },
                    a,
                    b,
                );
                self.terms.not(is_less)
            }
            "bvcomp" => {
                let same = self.terms.eq(a, b);
                self.bit(same)
            }
            "bvsdiv" | "bvsrem" | "bvsmod" => self.signed_division(name, a, b),
            "bvsdivo" => {
                let parts = [self.unary("bvnego", a), self.is(b, -1)];
                self.terms.and(&parts)
            }
            _ => self.overflows(name, a, b),
        }
    }

    fn signed_division(&mut self, name: &str, a: Term, b: Term) -> Term {
        let (a_is_negative, b_is_negative) = (self.is_negative(a), self.is_negative(b));
        let (dividend, divisor) = (
            self.negated_if(a_is_negative, a),
            self.negated_if(b_is_negative, b),
        );
        let signs_differ = self.terms.ne(a_is_negative, b_is_negative);
        if name == "bvsdiv" {
            let quotient = self.binary("bvudiv", dividend, divisor);
            return self.negated_if(signs_differ, quotient);
        }
        let magnitude = self.binary("bvurem", dividend, divisor);
        let remainder = self.negated_if(a_is_negative, magnitude);
        if name == "bvsrem" {
            return remainder;
        }
        let (is_exact, shifted) = (self.is(magnitude, 0), self.binary("bvadd", remainder, b));
        let with_sign_of_divisor = self.terms.ite(signs_differ, shifted, remainder);
        self.terms.ite(is_exact, magnitude, with_sign_of_divisor)
    }

    /// Whether an operator such as `bvsaddo` gives another number than it does on wider vectors.
    fn overflows(&mut self, name: &str, a: Term, b: Term) -> Term {
        let plain = format!("bv{}", &name[3..6]);
        let more = if plain == "bvmul" { self.width } else { 1 };
        let result = self.binary(&plain, a, b);
        let widen = if name.starts_with("bvs") {
            Terms::sign_extend
        } else {
            Terms::zero_extend
        };
        let [a, b, result] = [a, b, result].map(|narrow| widen(self.terms, more, narrow));
        let exact = self.binary(&plain, a, b);
        self.terms.ne(exact, result)
    }

    fn rotate_left(&mut self, distance: u32, a: Term) -> Term {
        if distance == 0 {
            return a;
        }
        let stays = self.terms.extract(self.width - distance - 1, 0, a);
        let wraps = self.terms.extract(self.width - 1, self.width - distance, a);
        self.binary("concat", stays, wraps)
    }

    /// `a`, `times` times over, by doubling.
    fn repeat(&mut self, times: usize, a: Term) -> Term {
        if times == 1 {
            return a;
        }
        let half = self.repeat(times / 2, a);
        let even = self.binary("concat", half, half);
        if times.is_multiple_of(2) {
            even
        } else {
            self.binary("concat", even, a)
        }
    }
}

impl Parser<'_> {
    pub(crate) fn apply_bits(
        &mut self,
        name: &str,
        indices: &[usize],
        args: &[Argument],
        span: &Span,
    ) -> Result<Term> {
        let sorts: Vec<Sort> = args.iter().map(|arg| self.terms.sort(arg.0)).collect();
        if let ("int2bv" | "int_to_bv", &[width], [Sort::INT]) = (name, indices, &sorts[..]) {
            self.bitvec(width, span)?;
            return Ok(self.terms.int_to_bits(width as u32, args[0].0));
        }
        let widths: Option<Vec<usize>> = sorts
            .iter()
            .map(|&sort| Some(self.terms.width(sort)? as usize))
            .collect();
        let Some(result_width) = widths.and_then(|widths| result_width(name, indices, &widths))
        else {
            let expected = format!(
                "arguments that {} takes",
                crate::foreign::spelling(name, indices)
            );
            return Err(ErrorKind::Sort {
                expected,
                found: self.sort_list(&sorts),
            }
            .at(span));
        };
        self.bitvec(result_width, span)?;
        let (first, width) = (args[0].0, self.terms.width(sorts[0]).unwrap_or(1));
        let mut words = Words {
            terms: self.terms,
            width,
        };
        let around = |distance: usize| (distance % width as usize) as u32;
        Ok(match (name, indices) {
            ("extract", &[high, low]) => words.terms.extract(high as u32, low as u32, first),
            ("zero_extend", &[more]) => words.terms.zero_extend(more as u32, first),
            ("sign_extend", &[more]) => words.terms.sign_extend(more as u32, first),
            ("repeat", &[times]) => words.repeat(times, first),
            ("rotate_left", &[distance]) => words.rotate_left(around(distance), first),
            ("rotate_right", &[distance]) => {
                words.rotate_left((width - around(distance)) % width, first)
            }
            _ if lists(UNARY, name) => words.unary(name, first),
            _ => {
                let name = name.trim_end_matches("_i");
                args[1..]
                    .iter()
                    .fold(first, |left, right| words.binary(name, left, right.0))
            }
        })
    }
}

/// The width of an application, or that of its arguments if it is no bit-vector. `None` if those do not fit.
fn result_width(name: &str, indices: &[usize], widths: &[usize]) -> Option<usize> {
    let are_alike = widths.iter().all(|&width| width == widths[0]);
    match (name, indices, widths) {
        ("concat", [], _) => Some(widths.iter().sum()),
        ("extract", &[high, low], &[width]) if low <= high && high < width => Some(high - low + 1),
        ("zero_extend" | "sign_extend", &[more], &[width]) => Some(width.saturating_add(more)),
        ("repeat", &[times], &[width]) => Some(width.saturating_mul(times)),
        ("rotate_left" | "rotate_right", [_], &[width]) => Some(width),
        (_, [], &[width]) if lists(UNARY, name) => Some(width),
        (_, [], &[width, _]) if are_alike && lists(BINARY, name) => Some(width),
        (_, [], &[width, _, ..]) if are_alike && lists(CHAINED, name) => Some(width),
        _ => None,
    }
}
