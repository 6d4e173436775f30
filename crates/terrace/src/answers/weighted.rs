//! Weighted counts.

use num_bigint::BigInt;
use terrace_diagram::Kind;
use terrace_sweep::answers::WideFloat;

use super::Domain;
use terrace_sweep::answers;

use crate::diagram::Handle;
use crate::{Bdd, BigRational, Error, Result, Zdd};

impl Bdd {
    /// The sum, over all models, of the product of the weights of the variables' values.
    ///
    /// `weights` gives the finite weights of false and true for each of `variables`, which must
    /// include all that the function depends on. The result has the same bits whatever the memory
    /// and the threads. Each step rounds as `f64` does, but only the result can overflow or
    /// underflow.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let either = (ctx.var(0)? | ctx.var(1)?)?;
    /// assert_eq!(either.weighted_count(0..2, |_| [0.75, 0.25])?, 0.4375);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn weighted_count(
        &self,
        variables: impl IntoIterator<Item = u32>,
        weights: impl FnMut(u32) -> [f64; 2],
    ) -> Result<f64> {
        rounded(
            Kind::Bdd,
            &self.0,
            &Domain::over(&self.0, variables)?,
            weights,
        )
    }

    /// Like [`weighted_count`](Self::weighted_count), but exact.
    ///
    /// ```
    /// # use terrace::BigRational;
    /// # let ctx = terrace::Context::new()?;
    /// let thirds = |_| [2, 1].map(|n| BigRational::new(n.into(), 3.into()));
    /// let either = (ctx.var(0)? | ctx.var(1)?)?;
    /// assert_eq!(either.exact_weighted_count(0..2, thirds)?.to_string(), "5/9");
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn exact_weighted_count(
        &self,
        variables: impl IntoIterator<Item = u32>,
        weights: impl FnMut(u32) -> [BigRational; 2],
    ) -> Result<BigRational> {
        exact(
            Kind::Bdd,
            &self.0,
            &Domain::over(&self.0, variables)?,
            weights,
        )
    }
}

impl Zdd {
    /// The sum, over all sets, of the product of their elements' finite weights. It rounds as
    /// [`Bdd::weighted_count`] does.
    pub fn weighted_count(&self, mut weight: impl FnMut(u32) -> f64) -> Result<f64> {
        rounded(Kind::Zdd, &self.0, &Domain::of(&self.0)?, |v| {
            [1.0, weight(v)]
        })
    }

    /// Like [`weighted_count`](Self::weighted_count), but exact.
    pub fn exact_weighted_count(
        &self,
        mut weight: impl FnMut(u32) -> BigRational,
    ) -> Result<BigRational> {
        let weights = |v| [BigInt::from(1).into(), weight(v)];
        exact(Kind::Zdd, &self.0, &Domain::of(&self.0)?, weights)
    }
}

fn rounded(
    kind: Kind,
    f: &Handle,
    domain: &Domain,
    mut weights: impl FnMut(u32) -> [f64; 2],
) -> Result<f64> {
    let mut finite = |variable| match weights(variable).map(WideFloat::new) {
        [Some(low), Some(high)] => Ok([low, high]),
        _ => Err(Error::InvalidArgument(format!(
            "a weight of variable {variable} is not finite"
        ))),
    };
    let by_level = domain.levels.iter().map(|&variable| finite(variable));
    let by_level = by_level.collect::<Result<Vec<_>>>()?;
    let mut sum = answers::weigh_floats(f.engine(), kind, f.operand()?, &by_level)?;
    for variable in domain.free() {
        let [low, high] = finite(variable)?;
        sum = sum * (low + high);
    }
    Ok(sum.to_f64())
}

/// Every term has one weight of each variable, so their denominators can all be taken out.
fn exact(
    kind: Kind,
    f: &Handle,
    domain: &Domain,
    mut weights: impl FnMut(u32) -> [BigRational; 2],
) -> Result<BigRational> {
    let (mut denominator, mut charge) = (BigInt::from(1), f.context.reserve(0)?);
    let mut whole = |variable| -> Result<[BigInt; 2]> {
        f.context.check_limits()?;
        let [(mut low, mut below), (mut high, other)] =
            weights(variable).map(BigRational::into_raw);
        if below != other {
            (low, high, below) = (low * &other, high * &below, below * other);
        }
        let digits = (low.bits() + high.bits() + below.bits()).div_ceil(2);
        charge.resize(charge.bytes() + digits.into())?;
        denominator *= below;
        Ok([low, high])
    };
    let by_level = domain.levels.iter().map(|&variable| whole(variable));
    let by_level = by_level.collect::<Result<Vec<_>>>()?;
    let mut numerator = answers::weigh_integers(f.engine(), kind, f.operand()?, &by_level)?;
    for variable in domain.free() {
        let [low, high] = whole(variable)?;
        numerator *= low + high;
    }
    Ok(BigRational::new(numerator, denominator))
}
