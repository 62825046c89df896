//! The formulas of a row problem as a Boolean circuit, which is evaluated on 64 rows at once.

use fixedbitset::FixedBitSet;
use potens_core::{Op, Sort, Term, TermMap, TermSet, Terms};
use potens_counting::{Row, RowProblem};

pub(crate) fn bits(truths: impl ExactSizeIterator<Item = bool>) -> FixedBitSet {
    let mut bits = FixedBitSet::with_capacity(truths.len());
    bits.extend(
        truths
            .enumerate()
            .filter_map(|(place, truth)| truth.then_some(place)),
    );
    bits
}

/// A node or its negation: twice the node, plus one if negated. Node 0 is false; then come the inputs, then the gates.
pub(crate) type Wire = u32;

/// If the first wire then the second, and otherwise the third.
pub(crate) type Gate = [Wire; 3];

pub(crate) struct Circuit {
    /// The cells come first. Any other input is an atom that the circuit knows nothing about.
    pub(crate) inputs: usize,
    pub(crate) cells: usize,
    pub(crate) gates: Vec<Gate>,
    pub(crate) counts: Vec<Wire>,
    /// The facts and conditions.
    pub(crate) required: Vec<Wire>,
    /// Whether every assignment of the inputs is possible, and is a whole row.
    pub(crate) is_exact: bool,
    words: Vec<u64>,
}

fn is_connective(terms: &Terms, term: Term) -> bool {
    matches!(
        terms.op(term),
        Op::Not | Op::And | Op::Or | Op::Ite | Op::Literal(_)
    ) || (terms.op(term) == Op::Eq && terms.sort(terms.args(term)[0]) == Sort::BOOL)
}

impl Circuit {
    pub(crate) fn new(terms: &Terms, problem: &RowProblem) -> Circuit {
        let roots: Vec<Term> = [&problem.counts[..], &problem.facts, &problem.conditions].concat();
        let mut inputs: Vec<Term> = problem
            .cells
            .iter()
            .copied()
            .filter(|&cell| terms.sort(cell) == Sort::BOOL)
            .collect();
        let (cells, mut connectives, mut seen) = (
            inputs.len(),
            Vec::new(),
            inputs.iter().copied().collect::<TermSet>(),
        );
        terms.walk(&roots, &mut seen, |term| {
            if is_connective(terms, term) {
                connectives.push(term)
            } else {
                inputs.push(term)
            }
            is_connective(terms, term)
        });
        connectives.sort_unstable();
        let mut wires: TermMap<Wire> = inputs
            .iter()
            .zip(1..)
            .map(|(&input, node)| (input, 2 * node))
            .collect();
        let mut gates = Vec::new();
        let mut gate = |gate: Gate| {
            gates.push(gate);
            2 * (inputs.len() + gates.len()) as Wire
        };
        for term in connectives {
            let parts: Vec<Wire> = terms.args(term).iter().map(|part| wires[part]).collect();
            let wire = match terms.op(term) {
                Op::Not => parts[0] ^ 1,
                Op::And => parts[1..]
                    .iter()
                    .fold(parts[0], |all, &part| gate([part, all, 0])),
                Op::Or => parts[1..]
                    .iter()
                    .fold(parts[0], |any, &part| gate([part, 1, any])),
                Op::Ite => gate([parts[0], parts[1], parts[2]]),
                Op::Eq => gate([parts[0], parts[1], parts[1] ^ 1]),
                _ => Wire::from(term == Term::TRUE),
            };
            wires.insert(term, wire);
        }
        let (counts, required) = roots.split_at(problem.counts.len());
        let [counts, required] = [counts, required]
            .map(|formulas| formulas.iter().map(|formula| wires[formula]).collect());
        let is_exact = cells == problem.cells.len()
            && inputs[cells..]
                .iter()
                .all(|&input| terms.as_constant(input).is_some());
        Circuit {
            inputs: inputs.len(),
            cells,
            words: vec![0; 1 + inputs.len() + gates.len()],
            gates,
            counts,
            required,
            is_exact,
        }
    }

    /// The value of `wire` in each of the 64 rows last evaluated.
    #[inline]
    pub(crate) fn word(&self, wire: Wire) -> u64 {
        self.words[wire as usize / 2] ^ 0u64.wrapping_sub(u64::from(wire & 1))
    }

    /// Evaluates 64 rows, given each input's value in each.
    pub(crate) fn evaluate(&mut self, input: impl Fn(usize) -> u64) {
        (0..self.inputs).for_each(|place| self.words[1 + place] = input(place));
        for place in 0..self.gates.len() {
            let [condition, then, otherwise] = self.gates[place].map(|wire| self.word(wire));
            self.words[1 + self.inputs + place] = (condition & then) | (!condition & otherwise);
        }
    }

    /// Evaluates `base` with each of the 63 inputs from `first` flipped in turn. The last row is `base` itself.
    pub(crate) fn evaluate_flips(&mut self, base: &FixedBitSet, first: usize) {
        self.evaluate(|input| {
            0u64.wrapping_sub(u64::from(base.contains(input)))
                ^ if (first..first + 63).contains(&input) {
                    1 << (input - first)
                } else {
                    0
                }
        });
    }

    /// The rows last evaluated that satisfy every requirement.
    pub(crate) fn allowed(&self) -> u64 {
        self.required
            .iter()
            .fold(u64::MAX, |allowed, &wire| allowed & self.word(wire))
    }

    /// One of the rows last evaluated.
    pub(crate) fn row(&self, lane: usize) -> Row {
        let is_set = |wire: Wire| self.word(wire) >> lane & 1 == 1;
        let adds = bits(self.counts.iter().map(|&wire| is_set(wire)));
        let truths = bits((0..self.cells).map(|cell| is_set(2 * (cell as Wire + 1))));
        Row::from_bits(adds, truths)
    }

    /// The row with these inputs.
    pub(crate) fn row_of(&mut self, inputs: &FixedBitSet) -> Row {
        self.evaluate_flips(inputs, self.inputs);
        self.row(0)
    }
}
