//! Weights as integers over one denominator, so that counting never reduces a fraction.

use num_bigint::BigInt;
use terrace::{BigRational, Bytes, Context, Reservation, Result};
use terrace_formats::Cnf;

use super::propagate::Literal;
use crate::charged::Table;

/// The copies of the largest possible count that weights, products and temporaries may add up to.
const COPIES: u64 = 16;
/// What the allocator takes for a small number.
pub(super) const SMALL_NUMBER_BYTES: u64 = 32;
const UNWEIGHTED: u32 = u32::MAX;

/// The weights of each variable's being false and being true.
pub(super) struct Weights {
    places: Table<u32>,
    pairs: Table<[BigInt; 2]>,
    ones: [BigInt; 2],
    denominator: Product,
    _digits: Reservation,
}

impl Weights {
    /// Hidden variables have no weights.
    pub(super) fn new(ctx: &Context, cnf: &Cnf, shown: &[bool]) -> Result<Self> {
        let weighted = (0..shown.len())
            .filter(|&variable| shown[variable])
            .filter_map(|variable| Some((variable, cnf.weights(variable as u32)?)));
        let bytes = |weight: &BigRational| {
            COPIES * (weight.numer().bits() + weight.denom().bits()).div_ceil(8)
                + SMALL_NUMBER_BYTES
        };
        let digits: u64 = weighted.clone().flat_map(|(_, pair)| pair).map(bytes).sum();
        let mut weights = Self {
            _digits: ctx.reserve(digits + COPIES * shown.len() as u64 / 8)?,
            places: Table::filled(ctx, UNWEIGHTED, shown.len())?,
            pairs: Table::new(ctx)?,
            ones: [1.into(), 1.into()],
            denominator: Product::default(),
        };
        for (variable, [low, high]) in weighted {
            ctx.check_limits()?;
            let common = low.denom() * (high * low.denom()).denom();
            let scaled = |weight: &BigRational| weight.numer() * (&common / weight.denom());
            weights.places[variable] = weights.pairs.len() as u32;
            weights.pairs.push([low, high].map(scaled))?;
            weights.denominator.times(common);
        }
        Ok(weights)
    }

    /// `None` if both are 1.
    pub(super) fn given(&self, variable: usize) -> Option<&[BigInt; 2]> {
        self.pairs.get(self.places[variable] as usize)
    }

    pub(super) fn of(&self, variable: usize) -> &[BigInt; 2] {
        self.given(variable).unwrap_or(&self.ones)
    }

    /// Moves the weights of `follower` to the literal that it equals.
    pub(super) fn pass_on(&mut self, follower: usize, leader: Literal) {
        let place = std::mem::replace(&mut self.places[follower], UNWEIGHTED);
        let Some(pair) = self.pairs.get_mut(place as usize) else {
            return;
        };
        let mut pair = std::mem::take(pair);
        if !leader.is_positive() {
            pair.reverse();
        }
        let old = std::mem::replace(&mut self.places[leader.variable()], place);
        if let Some([low, high]) = self.pairs.get_mut(old as usize).map(std::mem::take) {
            pair = [&pair[0] * low, &pair[1] * high];
        }
        self.pairs[place as usize] = pair;
    }

    /// What a sum of these weights is in the file's.
    pub(super) fn unscale(self, sum: BigInt) -> BigRational {
        match self.denominator.finish() {
            // Reducing takes quadratic time even then.
            one if one == self.ones[0] => sum.into(),
            denominator => BigRational::new(sum, denominator),
        }
    }
}

/// Multiplies factors of like size first, so that many small ones do not take quadratic time.
#[derive(Default)]
pub(super) struct Product {
    /// Each has under half the bits of the last, so they are few.
    factors: Vec<BigInt>,
}

impl Product {
    pub(super) fn times(&mut self, mut factor: BigInt) {
        while let Some(last) = self.factors.pop() {
            if last.bits() > 2 * factor.bits() {
                self.factors.push(last);
                break;
            }
            factor *= last;
        }
        self.factors.push(factor);
    }

    pub(super) fn finish(self) -> BigInt {
        self.factors.into_iter().rev().product()
    }
}

/// The digits of numbers that come and go.
pub(super) struct Digits {
    charge: Reservation,
    used: u64,
    paid: u64,
}

impl Digits {
    pub(super) fn new(ctx: &Context) -> Result<Self> {
        Ok(Self {
            charge: ctx.reserve(0)?,
            used: 0,
            paid: 0,
        })
    }

    /// A number may have grown into twice its size.
    fn bytes(number: &BigInt) -> u64 {
        number.bits() / 4 + SMALL_NUMBER_BYTES
    }

    pub(super) fn hold(&mut self, number: &BigInt) -> Result<()> {
        self.used += Self::bytes(number);
        if self.used > self.paid {
            self.paid = self.used + self.used / 4;
            self.charge.resize(Bytes::new(self.paid))?;
        }
        Ok(())
    }

    pub(super) fn release(&mut self, number: &BigInt) {
        self.used -= Self::bytes(number);
    }
}
