//! Finding a heavy row of a circuit by local search, or by trying every row.

use fixedbitset::FixedBitSet;
use potens_core::{Limits, Reason};

use crate::circuit::{Circuit, Wire, bits};

const RESTARTS: usize = 12;

/// The weight of each of the 64 rows last evaluated. Only the differences from the last row are added up.
fn weigh(circuit: &Circuit, weighted: &[(Wire, i64)]) -> [i64; 64] {
    let (mut shared, mut weights) = (0, [0; 64]);
    for &(wire, weight) in weighted {
        let word = circuit.word(wire);
        let (mut others, change) = if word >> 63 == 1 {
            (!word, -weight)
        } else {
            (word, weight)
        };
        shared += if word >> 63 == 1 { weight } else { 0 };
        while others != 0 {
            weights[others.trailing_zeros() as usize] += change;
            others &= others - 1;
        }
    }
    weights.map(|weight| weight + shared)
}

/// The counts with their weights, and the failure of each requirement with a weight that nothing makes up for.
fn objective(circuit: &Circuit, weights: &[i64]) -> Vec<(Wire, i64)> {
    let penalty = -1 - 2 * weights.iter().map(|weight| weight.abs()).sum::<i64>();
    let counts = circuit
        .counts
        .iter()
        .copied()
        .zip(weights.iter().copied())
        .filter(|entry| entry.1 != 0);
    counts
        .chain(circuit.required.iter().map(|&wire| (wire ^ 1, penalty)))
        .collect()
}

/// Flips the best input of `inputs` for as long as that helps, and gives the weight reached.
fn ascend(
    circuit: &mut Circuit,
    objective: &[(Wire, i64)],
    inputs: &mut FixedBitSet,
    limits: &Limits,
) -> Result<i64, Reason> {
    loop {
        limits.poll()?;
        let (mut own, mut best) = (0, None);
        for first in (0..circuit.inputs.max(1)).step_by(63) {
            circuit.evaluate_flips(inputs, first);
            let weights = weigh(circuit, objective);
            own = weights[63];
            best = (0..63)
                .filter(|&lane| weights[lane] > own)
                .map(|lane| (weights[lane], first + lane))
                .chain(best)
                .max();
        }
        match best {
            Some((_, input)) => inputs.toggle(input),
            None => return Ok(own),
        }
    }
}

/// The inputs of a row of positive weight, if a few climbs find one.
pub(crate) fn climb(
    circuit: &mut Circuit,
    weights: &[i64],
    random: &mut fastrand::Rng,
    limits: &Limits,
) -> Result<Option<FixedBitSet>, Reason> {
    let (objective, mut best) = (objective(circuit, weights), None);
    for attempt in 0..RESTARTS {
        let density = [128, 0, 255, 128, 32, 224][attempt % 6];
        let mut inputs = bits((0..circuit.inputs).map(|_| random.u8(..255) < density));
        let weight = ascend(circuit, &objective, &mut inputs, limits)?;
        if weight > best.as_ref().map_or(0, |(most, _)| *most) {
            best = Some((weight, inputs));
        }
        if attempt >= 2 && best.is_some() {
            break;
        }
    }
    Ok(best.map(|best| best.1))
}

/// The inputs of a row of positive weight, or `None` if there is none. It tries all rows, 64 at a time.
pub(crate) fn enumerate(
    circuit: &mut Circuit,
    weights: &[i64],
    limits: &Limits,
) -> Result<Option<FixedBitSet>, Reason> {
    const LANES: [u64; 6] = [
        0xAAAA_AAAA_AAAA_AAAA,
        0xCCCC_CCCC_CCCC_CCCC,
        0xF0F0_F0F0_F0F0_F0F0,
        0xFF00_FF00_FF00_FF00,
        0xFFFF_0000_FFFF_0000,
        0xFFFF_FFFF_0000_0000,
    ];
    let counts: Vec<(Wire, i64)> = circuit
        .counts
        .iter()
        .copied()
        .zip(weights.iter().copied())
        .filter(|entry| entry.1 != 0)
        .collect();
    let mut best = (0, 0);
    for block in 0..1u64 << circuit.inputs.saturating_sub(6) {
        if block % 64 == 63 {
            limits.poll()?;
            if best.0 > 0 {
                break;
            }
        }
        circuit.evaluate(|input| {
            LANES
                .get(input)
                .copied()
                .unwrap_or_else(|| 0u64.wrapping_sub(block >> (input - 6) & 1))
        });
        let allowed = circuit.allowed();
        if allowed != 0 {
            let weights = weigh(circuit, &counts);
            best = (0..64)
                .filter(|lane| allowed >> lane & 1 == 1)
                .map(|lane| (weights[lane], block << 6 | lane as u64))
                .fold(best, std::cmp::max);
        }
    }
    Ok((best.0 > 0).then(|| bits((0..circuit.inputs).map(|input| best.1 >> input & 1 == 1))))
}
