//! The theory of bit-vectors, by lazy bit-blasting or as integers.
//!
//! The operators are functions in the e-graph, which is all that many refutations need. One gets its meaning when it is
//! first relevant at a final check, in the [reading](reading) that suits the problem: its circuit, or its law on
//! [integers]. A product or a quotient gets its circuit only when a candidate gets it wrong, and so does any operator
//! whose law leaves it open. A vector that is only ever compared for equality gets neither.

mod blaster;
mod circuits;
mod integers;
mod reading;

use potens_core::theory::{Actions, Candidate, Class, Lemma, Relevance, Rule, Theory, Verdict};
use potens_core::{
    BigInt, BitOp, Construct, Limits, Op, Reason, Term, TermMap, Terms, Unsupported, Value, tuning,
};
use rustc_hash::FxHashMap;

use blaster::{Blaster, check_width, is_heavy};
use integers::Integers;
pub use reading::Reading;

/// How often an operator that is too wide for a circuit is evaluated at a candidate's arguments.
const MOST_EVALUATIONS: usize = 32;

#[derive(Default)]
pub(crate) struct BitVectors {
    operators: Vec<Term>,
    has_products: bool,
    equalities: Vec<Term>,
    literals: Vec<Term>,
    blaster: Blaster,
    integers: Integers,
    evaluations: TermMap<usize>,
    /// How many candidates of this check have been wrong about a product of numbers.
    wrong_products: usize,
}

impl BitVectors {
    fn has_bits(&self, terms: &Terms, term: Term) -> bool {
        self.blaster.is_blasted(terms, term) || terms.literal_value(term).is_some()
    }

    fn has_value(&self, terms: &Terms, term: Term) -> bool {
        self.has_bits(terms, term) || self.integers.is_numeric(term)
    }

    /// The reading for the relevant `operators`. Where products of numbers have taken too long, circuits take over.
    fn reading(&self, terms: &Terms, operators: &[Term]) -> Reading {
        let reading = Reading::of(terms, operators);
        let patience = match reading {
            Reading::Numbers => tuning::ROUNDS_FOR_WIDE_WORDS.count(),
            _ => tuning::ROUNDS_FOR_WORDS.count(),
        };
        let has_circuit = |&operator: &Term| check_width(terms, operator, true).is_ok();
        let is_spent = self.wrong_products > patience && operators.iter().all(has_circuit);
        if is_spent { Reading::Bits } else { reading }
    }

    /// The arguments of the binary `operator` as literals, if `candidate` gives it another value than they do.
    fn wrong_at(
        &self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        operator: Term,
    ) -> Result<Option<[Term; 2]>, Reason> {
        let &[a, b] = terms.args(operator) else {
            return Ok(None);
        };
        let mut value = |part: Term| {
            let number = self.number(terms, candidate, part)?;
            Ok::<_, Reason>(terms.literal(terms.sort(part), Value::Element(number)))
        };
        let args = [value(a)?, value(b)?];
        let claimed = value(operator)?;
        Ok((claimed != terms.rebuild(operator, &args)).then_some(args))
    }

    /// The number of `term` in `candidate`: what its bits spell, or else its integer.
    fn number(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
        term: Term,
    ) -> Result<BigInt, Reason> {
        match self
            .integers
            .conversion(term)
            .filter(|_| !self.has_bits(terms, term))
        {
            Some(conversion) => Ok(candidate
                .value(terms, conversion)?
                .as_int()
                .cloned()
                .unwrap_or_default()),
            None => self.blaster.number(terms, candidate, term),
        }
    }

    fn blast_operators(
        &mut self,
        terms: &mut Terms,
        operators: &[Term],
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<(), Reason> {
        for &term in operators {
            let op = terms.op(term);
            match op {
                Op::Bits(BitOp::Less | BitOp::LessSigned) if !self.blaster.is_tied(term) => {
                    limits.poll()?;
                    self.blaster.tie(terms, term, actions)?;
                }
                Op::Bits(BitOp::Less | BitOp::LessSigned) => {}
                _ => {
                    let vector = if op == Op::Bits(BitOp::ToInt) {
                        terms.args(term)[0]
                    } else {
                        term
                    };
                    if !self.blaster.is_blasted(terms, vector) {
                        limits.poll()?;
                        self.blaster.blast(terms, vector, actions)?;
                    }
                }
            }
            if op == Op::Bits(BitOp::Less) {
                self.integers.compare(terms, term, actions);
            }
        }
        Ok(())
    }

    /// Gives the equality `atom` its meaning, in what its sides have: bits, numbers or both.
    fn define_equality(
        &mut self,
        terms: &mut Terms,
        atom: Term,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let &[a, b] = terms.args(atom) else {
            return Ok(());
        };
        let is_numeric = self.integers.is_numeric(a) || self.integers.is_numeric(b);
        if is_numeric {
            self.integers.read_as_number(terms, atom, actions);
        }
        if !is_numeric || (self.has_bits(terms, a) && self.has_bits(terms, b)) {
            self.blaster.tie(terms, atom, actions)?;
        }
        Ok(())
    }

    /// Defines the equalities between relevant terms that have values, and the relevant ones of which one side has.
    fn define_equalities(
        &mut self,
        terms: &mut Terms,
        candidate: &dyn Candidate,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        for atom in self.equalities.clone() {
            let &[a, b] = terms.args(atom) else { continue };
            let is_unknown =
                |side: Term| self.blaster.is_blasted(terms, side) || self.integers.is_numeric(side);
            let is_in_use = |side: Term| {
                terms.literal_value(side).is_some()
                    || (is_unknown(side) && candidate.is_relevant(side))
            };
            if (is_unknown(a) || is_unknown(b))
                && (candidate.is_relevant(atom) || (is_in_use(a) && is_in_use(b)))
            {
                self.define_equality(terms, atom, actions)?;
            }
        }
        Ok(())
    }

    /// The literals and the relevant terms that have bits or are numeric, each with its number.
    fn numbers(
        &self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, BigInt)>, Reason> {
        let mut numbers = Vec::new();
        let only_numeric = self
            .integers
            .numeric
            .iter()
            .filter(|&&term| !self.has_bits(terms, term));
        for &term in self
            .literals
            .iter()
            .chain(&self.blaster.blasted)
            .chain(only_numeric)
        {
            if terms.literal_value(term).is_some() || candidate.is_relevant(term) {
                numbers.push((term, self.number(terms, candidate, term)?));
            }
        }
        Ok(numbers)
    }

    /// Defines the equality of each pair that is in one class and has different numbers.
    fn check_classes(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let mut firsts: FxHashMap<Class, (Term, BigInt)> = FxHashMap::default();
        for (term, number) in self.numbers(terms, candidate)? {
            let (first, expected) = firsts
                .entry(candidate.class(terms, term)?)
                .or_insert((term, number.clone()));
            if *expected != number {
                let atom = terms.eq(*first, term);
                self.define_equality(terms, atom, actions)?;
            }
        }
        Ok(())
    }

    /// Whether nothing but a check of the candidate says what the `operator` gives, in this `reading`.
    fn is_open(&self, terms: &Terms, operator: Term, reading: Reading) -> bool {
        let is_blasted = self.blaster.is_blasted(terms, operator);
        let is_defined = reading != Reading::Bits && self.integers.is_defined(terms, operator);
        match is_heavy(terms.op(operator)) {
            true => !is_defined && !self.blaster.is_tied(operator),
            false => !is_blasted && !terms.is_arithmetic_on_words(operator),
        }
    }

    /// Says what `operator`, which is too wide for a circuit, gives at the literals `args`.
    fn evaluate(
        &mut self,
        terms: &mut Terms,
        operator: Term,
        args: [Term; 2],
        actions: &mut Actions,
    ) -> Result<(), Unsupported> {
        let evaluations = self.evaluations.entry(operator).or_default();
        *evaluations += 1;
        if *evaluations > MOST_EVALUATIONS {
            return Err(Unsupported::new(operator, Construct::WideBits));
        }
        let [a, b] = [0, 1].map(|place| terms.args(operator)[place]);
        let expected = terms.rebuild(operator, &args);
        let clause = [
            terms.ne(a, args[0]),
            terms.ne(b, args[1]),
            terms.eq(operator, expected),
        ];
        actions
            .lemma(Lemma::new(Rule::Evaluation, &[operator], &clause).relevant(Relevance::Never));
        actions.prefer(clause[2]);
        Ok(())
    }

    /// Refines the open ones among `operators` that `candidate` gets wrong.
    fn check_open(
        &mut self,
        terms: &mut Terms,
        (operators, reading): (&[Term], Reading),
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
    ) -> Result<(), Reason> {
        let mut has_wrong_product = false;
        for &term in operators {
            let is_open = self.is_open(terms, term, reading);
            if !is_open && (reading == Reading::Bits || !is_heavy(terms.op(term))) {
                continue;
            }
            let Some(args) = self.wrong_at(terms, candidate, term)? else {
                continue;
            };
            if !is_open {
                has_wrong_product = true;
            } else if !is_heavy(terms.op(term)) {
                self.blaster.blast(terms, term, actions)?;
            } else if check_width(terms, term, true).is_ok() {
                self.blaster.tie(terms, term, actions)?;
            } else {
                self.evaluate(terms, term, args, actions)?;
            }
        }
        self.wrong_products += usize::from(has_wrong_product);
        Ok(())
    }
}

impl Theory for BitVectors {
    fn register(&mut self, terms: &mut Terms, term: Term, actions: &mut Actions) {
        let is_vector = |term: Term| terms.width(terms.sort(term)).is_some();
        match (terms.op(term), terms.args(term)) {
            (Op::Bits(_), _) => {
                self.operators.push(term);
                self.has_products |= terms.op(term) == Op::Bits(BitOp::Mul);
                self.integers.register(terms, term, actions);
            }
            (Op::Literal(_), _) if is_vector(term) => self.literals.push(term),
            (Op::Eq, &[a, b]) if is_vector(a) => {
                self.equalities.push(term);
                if self.has_products && terms.are_one_polynomial(a, b) {
                    self.integers.state_law(terms, term, actions);
                }
                if self.has_value(terms, a) && self.has_value(terms, b) {
                    // An equality that is too wide is refused when it is relevant.
                    _ = self.define_equality(terms, term, actions);
                }
            }
            _ => {}
        }
    }

    fn start(&mut self, _: &mut Terms, _: &mut Actions) {
        self.wrong_products = 0;
    }

    fn is_idle(&self) -> bool {
        self.operators.is_empty()
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        limits: &Limits,
    ) -> Result<Verdict, Reason> {
        let mut operators = self.operators.clone();
        operators.retain(|&term| candidate.is_relevant(term));
        let reading = self.reading(terms, &operators);
        if reading == Reading::Bits {
            self.integers.retire();
            self.blast_operators(terms, &operators, actions, limits)?;
        } else {
            (operators.iter()).for_each(|&term| self.integers.read_as_number(terms, term, actions));
        }
        loop {
            let valued = self.blaster.blasted.len() + self.integers.numeric.len();
            self.define_equalities(terms, candidate, actions)?;
            if self.blaster.blasted.len() + self.integers.numeric.len() == valued {
                break;
            }
            limits.poll()?;
        }
        if actions.is_empty() {
            self.check_classes(terms, candidate, actions)?;
        }
        if actions.is_empty() {
            self.check_open(terms, (&operators, reading), candidate, actions)?;
        }
        if actions.is_empty() {
            (self.integers).check(terms, candidate, &mut self.blaster, actions)?;
        }
        Ok(if actions.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }

    fn values(
        &mut self,
        terms: &Terms,
        candidate: &mut dyn Candidate,
    ) -> Result<Vec<(Term, Value)>, Reason> {
        if self.is_idle() {
            return Ok(Vec::new());
        }
        let mut values = Vec::new();
        for (term, number) in self.numbers(terms, candidate)? {
            // The products under such an integer have to be right, though no formula of the problem has them.
            values.extend(
                self.integers
                    .conversion(term)
                    .map(|conversion| (conversion, Value::Int(number.clone()))),
            );
            values.push((term, Value::Element(number)));
        }
        Ok(values)
    }
}
