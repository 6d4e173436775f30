//! The value of a diagram's multilinear polynomial at a fixed point, modulo a prime (Blum, Chandra
//! and Wegman, 1980). The polynomial belongs to the function, whatever the order of the variables.

use terrace_diagram::Kind;

const PRIME: u128 = i128::MAX as u128;

/// A residue modulo 2^127 - 1. Those of false and true are 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Residue(pub u128);

impl Residue {
    #[inline(always)]
    fn reduced(value: u128) -> Self {
        let folded = (value & PRIME) + (value >> 127);
        Self(if folded >= PRIME {
            folded - PRIME
        } else {
            folded
        })
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self::reduced(self.0 + other.0)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self::reduced(self.0 + (PRIME - other.0))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let (low, high) = self.0.carrying_mul(other.0, 0);
        Self::reduced(low).plus(Self::reduced(high << 1))
    }

    /// The coordinate of the point for the variable of that `label`, from SplitMix64.
    pub fn of_variable(label: u32) -> Self {
        let mix = |seed: u64| {
            let word = seed.wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let word = (word ^ word >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
            u128::from(word ^ word >> 31)
        };
        let seed = 2 * u64::from(label);
        Self::reduced(mix(seed + 1) | mix(seed + 2) << 64)
    }

    /// That of a node of this variable.
    #[inline(always)]
    pub fn of_node(self, kind: Kind, [low, high]: [Self; 2]) -> Self {
        low.plus(self.times(if kind == Kind::Bdd {
            high.minus(low)
        } else {
            high
        }))
    }

    /// That of the negated function.
    #[inline(always)]
    pub fn negated(self) -> Self {
        Self(1).minus(self)
    }
}
