//! Floating-point numbers that neither overflow nor underflow.

use std::ops::{Add, Mul};

use super::weighted::Weight;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const BIAS: i64 = f64::MAX_EXP as i64 - 1;
/// A shift by this many places takes any subnormal number into the normal range, and any addend
/// out of reach of rounding.
const FAR: i64 = 64;

/// A number that rounds as `f64` does, with an exponent that 2^32 factors cannot exhaust.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WideFloat {
    /// Zero, or of a magnitude in `1.0..2.0`.
    mantissa: f64,
    exponent: i64,
}

/// For exponents of normal numbers.
#[inline]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + BIAS) as u64) << FRACTION_BITS)
}

impl WideFloat {
    /// The value of `number`, if that is finite.
    pub fn new(number: f64) -> Option<Self> {
        number.is_finite().then(|| match number.is_subnormal() {
            true => Self::scaled(number * power_of_two(FAR), -FAR),
            false => Self::scaled(number, 0),
        })
    }

    /// `number`, which is zero or normal, times two to the power of `exponent`.
    #[inline]
    fn scaled(number: f64, exponent: i64) -> Self {
        const EXPONENT_FIELD: u64 = f64::INFINITY.to_bits();
        if number == 0.0 {
            return Self::read(Self::ZERO);
        }
        let bits = number.to_bits();
        Self {
            mantissa: f64::from_bits(bits & !EXPONENT_FIELD | 1_f64.to_bits()),
            exponent: exponent + ((bits & EXPONENT_FIELD) >> FRACTION_BITS) as i64 - BIAS,
        }
    }

    /// The quotient, unless the `divisor` is zero.
    pub fn over(self, divisor: Self) -> Option<Self> {
        let exponent = self.exponent - divisor.exponent;
        (divisor.mantissa != 0.0).then(|| Self::scaled(self.mantissa / divisor.mantissa, exponent))
    }

    /// The nearest `f64`, which may be zero or infinite.
    pub fn to_f64(self) -> f64 {
        // The first product is exact, so there is one rounding.
        let exponent = self.exponent.clamp(-BIAS - FAR, BIAS + FAR);
        self.mantissa * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2)
    }
}

impl Add for WideFloat {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let size = |number: Self| (number.mantissa != 0.0, number.exponent);
        let (large, small) = match size(self) >= size(other) {
            true => (self, other),
            false => (other, self),
        };
        let shift = power_of_two((small.exponent - large.exponent).clamp(-FAR, 0));
        Self::scaled(large.mantissa + small.mantissa * shift, large.exponent)
    }
}

impl Mul for WideFloat {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::scaled(
            self.mantissa * other.mantissa,
            self.exponent + other.exponent,
        )
    }
}

impl Weight for WideFloat {
    const WORDS: Option<usize> = Some(2);
    const ZERO: &'static [u64] = &[0, 0];
    const ONE: &'static [u64] = &[1_f64.to_bits(), 0];

    fn plus(&self, other: &Self) -> Self {
        *self + *other
    }

    fn times(&self, other: &Self) -> Self {
        *self * *other
    }

    fn read(words: &[u64]) -> Self {
        Self {
            mantissa: f64::from_bits(words[0]),
            exponent: words[1] as i64,
        }
    }

    fn write(&self) -> impl Iterator<Item = u64> {
        [self.mantissa.to_bits(), self.exponent as u64].into_iter()
    }
}
