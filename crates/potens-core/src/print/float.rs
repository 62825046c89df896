//! Floating-point literals and rounding modes, as the positions that [`FloatFormat`] gives them.

use crate::{BigInt, FloatFormat};

/// The short and the long name of each rounding mode, in the order of their positions.
pub const ROUNDING_MODES: [[&str; 2]; 5] = [
    ["RNE", "roundNearestTiesToEven"],
    ["RNA", "roundNearestTiesToAway"],
    ["RTP", "roundTowardPositive"],
    ["RTN", "roundTowardNegative"],
    ["RTZ", "roundTowardZero"],
];

pub fn rounding_mode(name: &str) -> Option<BigInt> {
    ROUNDING_MODES
        .iter()
        .position(|names| names.contains(&name))
        .map(BigInt::from)
}

/// The position of `(_ name exponent significand)`.
pub fn special(format: FloatFormat, name: &str) -> Option<BigInt> {
    let magnitudes = format.magnitudes();
    Some(match name {
        "+zero" => BigInt::ZERO,
        "+oo" => magnitudes - 1,
        "-zero" => magnitudes,
        "-oo" => 2 * magnitudes - 1,
        "NaN" => 2 * magnitudes,
        _ => return None,
    })
}

/// The position of `(fp sign exponent fraction)`.
pub fn from_bits(format: FloatFormat, [sign, exponent, fraction]: [&BigInt; 3]) -> BigInt {
    let magnitude = (exponent << (format.significand - 1)) + fraction;
    let magnitudes = format.magnitudes();
    if magnitude < magnitudes {
        sign * magnitudes + magnitude
    } else {
        2 * magnitudes
    }
}

/// The literal at `position`.
pub fn spelling(format: FloatFormat, position: &BigInt) -> String {
    let magnitudes = format.magnitudes();
    let sign = position / &magnitudes;
    let magnitude = position % &magnitudes;
    if sign > BigInt::from(1) {
        return format!("(_ NaN {} {})", format.exponent, format.significand);
    }
    let digits = format!("{magnitude:b}");
    let bits =
        "0".repeat((format.exponent + format.significand - 1) as usize - digits.len()) + &digits;
    let (exponent, fraction) = bits.split_at(format.exponent as usize);
    format!("(fp #b{sign} #b{exponent} #b{fraction})")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_follow_the_bits() {
        let format = FloatFormat {
            exponent: 2,
            significand: 3,
        };
        let literal = |bits: [u8; 3]| {
            spelling(
                format,
                &from_bits(format, bits.map(BigInt::from).each_ref()),
            )
        };
        assert_eq!(literal([1, 2, 1]), "(fp #b1 #b10 #b01)");
        assert_eq!(literal([0, 3, 1]), "(_ NaN 2 3)");
        assert_eq!(
            spelling(format, &special(format, "-oo").unwrap()),
            "(fp #b1 #b11 #b00)"
        );
        assert_eq!(
            spelling(format, &special(format, "-zero").unwrap()),
            "(fp #b1 #b00 #b00)"
        );
    }
}
