//! Exact values of decimals, exponents and fractions.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;

use crate::Limit;
use crate::error::{Result, malformed};
use crate::meter::{allocation, map_entry};
use crate::text::{self, quoted};

pub(crate) fn parse(word: &[u8], line: u32) -> Result<BigRational> {
    Limit::WeightDigits.check(word.len() as u64, line)?;
    let (above, below) = text::split_once(word, b'/').unwrap_or((word, b"1"));
    match (decimal(above, line)?, decimal(below, line)?) {
        (Some(above), Some(below)) if !below.is_zero() => Ok(above / below),
        _ => {
            let cause = format!(
                "expected a weight such as 0.5, 5e-1 or 1/2, found {}",
                quoted(word)
            );
            Err(malformed(line, cause))
        }
    }
}

/// The heap that a weight takes in a map.
pub(crate) fn size_in_bytes(weight: &BigRational) -> usize {
    let digits = |number: &BigInt| allocation(number.bits() as usize / 8);
    map_entry::<BigRational>() + digits(weight.numer()) + digits(weight.denom())
}

fn decimal(word: &[u8], line: u32) -> Result<Option<BigRational>> {
    let word = word.to_ascii_lowercase();
    let (mantissa, exponent) = text::split_once(&word, b'e').unwrap_or((&word, b"0"));
    let Ok(exponent) = text::number::<i32>(exponent, "an exponent", line) else {
        return Ok(None);
    };
    Limit::WeightDigits.check(exponent.unsigned_abs().into(), line)?;
    let (sign, unsigned) = match mantissa {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] | rest => (1, rest),
    };
    let (whole, fraction) = text::split_once(unsigned, b'.').unwrap_or((unsigned, b""));
    let digits = [whole, fraction].concat();
    let value = BigInt::parse_bytes(&digits, 10).filter(|_| digits.iter().all(u8::is_ascii_digit));
    let scale = BigRational::from_integer(10.into()).pow(exponent - fraction.len() as i32);
    Ok(value.map(|value| scale * (value * sign)))
}
