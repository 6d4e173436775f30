//! Exact counts as text.

use std::f64::consts::{LN_10, LOG10_2};

use num_traits::{Signed, ToPrimitive, Zero};
use terrace::{BigRational, BigUint};

const SIGNIFICANT_DIGITS: usize = 15;

/// All digits of `number`, unless they never end.
pub(crate) fn decimal(number: &BigRational) -> Option<String> {
    // A denominator of twos and fives has fewer of either than it has bits.
    let places = usize::try_from(number.denom().bits()).ok()?;
    let scaled = number.numer().magnitude() * BigUint::from(10_u8).pow(places.try_into().ok()?);
    let denominator = number.denom().magnitude();
    if &scaled % denominator != BigUint::ZERO {
        return None;
    }
    let digits = (scaled / denominator).to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let sign = if *number.numer() < 0.into() { "-" } else { "" };
    let text = format!("{sign}{whole}.{}", fraction.trim_end_matches('0'));
    Some(text.trim_end_matches('.').to_owned())
}

/// The decimal logarithm of the magnitude of `number`, which can be far outside `f64`.
pub(crate) fn log10_estimate(number: &BigRational) -> String {
    if number.is_zero() {
        return "-inf".to_owned();
    }
    let logarithm = log10(&number.abs());
    let scientific = format!("{logarithm:.*e}", SIGNIFICANT_DIGITS - 1);
    let exponent = scientific
        .split_once('e')
        .and_then(|(_, exponent)| exponent.parse::<isize>().ok());
    match exponent.filter(|&exponent| exponent >= -4) {
        Some(exponent) => format!(
            "{logarithm:.*}",
            (SIGNIFICANT_DIGITS - 1).saturating_add_signed(-exponent)
        ),
        None => scientific,
    }
}

fn log10(number: &BigRational) -> f64 {
    let float = |number: BigRational| number.to_f64().unwrap_or(f64::NAN);
    let (above, below) = (number.numer(), number.denom());
    match above.bits() as i64 - below.bits() as i64 {
        // Near 1, rounding the number would lose the leading digits of its logarithm.
        -1..=1 => float(BigRational::new_raw(above - below, below.clone())).ln_1p() / LN_10,
        -1000..=1000 => float(number.clone()).log10(),
        twos => {
            let scaled = BigRational::new_raw(above << (-twos).max(0), below << twos.max(0));
            float(scaled).log10() + twos as f64 * LOG10_2
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected digits are those of Python's `decimal` module.
    #[test]
    fn estimates_have_fifteen_significant_digits() {
        let estimate = |text: &str| log10_estimate(&text.parse().unwrap());
        let huge = format!("3{}", "0".repeat(400));
        assert_eq!(estimate("4"), "0.602059991327962");
        assert_eq!(estimate("-1/2"), "-0.301029995663981");
        assert_eq!(estimate("1000"), "3.00000000000000");
        assert_eq!(estimate("10000000001/10000000000"), "4.34294481881537e-11");
        assert_eq!(estimate(&huge), "400.477121254720");
        assert_eq!(estimate(&format!("1/{huge}")), "-400.477121254720");
        assert_eq!(estimate("0"), "-inf");
    }
}
