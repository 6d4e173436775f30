//! How often each variable is true.

use num_bigint::BigInt;
use terrace_diagram::Kind;
use terrace_sweep::answers::{self, WideFloat};

use super::Domain;
use crate::diagram::Handle;
use crate::{Bdd, BigUint, Error, Result, Zdd};

impl Bdd {
    /// Each of `variables` in ascending order, with the number of models in which it is true.
    ///
    /// `variables` must include all that the function depends on. It takes one pass up and one down.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let counts = (ctx.var(0)? | ctx.var(1)?)?.marginal_counts(0..3)?;
    /// assert_eq!(counts, [(0, 4_u8.into()), (1, 4_u8.into()), (2, 3_u8.into())]);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn marginal_counts(
        &self,
        variables: impl IntoIterator<Item = u32>,
    ) -> Result<Vec<(u32, BigUint)>> {
        counts(Kind::Bdd, &self.0, &Domain::over(&self.0, variables)?)
    }

    /// Each of `variables` in ascending order, with the probability that it is true in a model that
    /// is drawn by its weight, as in [`weighted_count`](Self::weighted_count).
    ///
    /// It is an error if a weight is negative, or no model has any weight. The last bits of a
    /// result may vary with the threads.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let one = (ctx.var(0)? ^ ctx.var(1)?)?;
    /// assert_eq!(one.marginals(0..2, |v| [1.0, [3.0, 1.0][v as usize]])?, [(0, 0.75), (1, 0.25)]);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn marginals(
        &self,
        variables: impl IntoIterator<Item = u32>,
        weights: impl FnMut(u32) -> [f64; 2],
    ) -> Result<Vec<(u32, f64)>> {
        probabilities(
            Kind::Bdd,
            &self.0,
            &Domain::over(&self.0, variables)?,
            weights,
        )
    }
}

impl Zdd {
    /// Each element of the [`support`](Self::support), with the number of sets that have it.
    pub fn marginal_counts(&self) -> Result<Vec<(u32, BigUint)>> {
        counts(Kind::Zdd, &self.0, &Domain::of(&self.0)?)
    }

    /// Each element of the [`support`](Self::support), with the probability that it is in a set that
    /// is drawn by the product of its elements' weights. It works like [`Bdd::marginals`].
    pub fn marginals(&self, mut weight: impl FnMut(u32) -> f64) -> Result<Vec<(u32, f64)>> {
        probabilities(Kind::Zdd, &self.0, &Domain::of(&self.0)?, |element| {
            [1.0, weight(element)]
        })
    }
}

fn counts(kind: Kind, f: &Handle, domain: &Domain) -> Result<Vec<(u32, BigUint)>> {
    let _weights = f.context.reserve(128 * domain.levels.len() as u64)?;
    let weights = vec![[1, 1].map(BigInt::from); domain.levels.len()];
    let sums = answers::marginal_integers(f.engine(), kind, f.operand()?, &weights)?;
    let free = domain.variables.len() - domain.levels.len();
    let each = 64 + (sums.total.bits() + free as u64) / 8;
    let _counts = f.context.reserve(each * domain.variables.len() as u64)?;
    let mut by_level = sums.high.into_iter().zip(sums.skipping);
    let count = |&variable: &u32| {
        let doubled: BigInt = match domain
            .has_nodes(variable)
            .then(|| by_level.next_back())
            .flatten()
        {
            Some((high, skipping)) => high * 2 + skipping,
            None => sums.total.clone(),
        };
        (variable, doubled.into_parts().1 << free >> 1)
    };
    Ok(domain.variables.iter().map(count).collect())
}

fn probabilities(
    kind: Kind,
    f: &Handle,
    domain: &Domain,
    mut weights: impl FnMut(u32) -> [f64; 2],
) -> Result<Vec<(u32, f64)>> {
    let _lists = f.context.reserve(96 * domain.variables.len() as u64)?;
    let weightless =
        || Error::InvalidArgument("there are no probabilities: no solution has any weight".into());
    let (mut by_level, mut priors) = (Vec::new(), Vec::new());
    for &variable in domain.variables.iter().rev() {
        let checked = |weight: f64| WideFloat::new(weight).filter(|_| weight >= 0.0);
        let [Some(low), Some(high)] = weights(variable).map(checked) else {
            return Err(Error::InvalidArgument(format!(
                "a weight of variable {variable} is negative or not finite"
            )));
        };
        priors.push(high.over(low + high).ok_or_else(weightless)?);
        by_level.extend(domain.has_nodes(variable).then_some([low, high]));
    }
    let sums = answers::marginal_floats(f.engine(), kind, f.operand()?, &by_level)?;
    sums.total.over(sums.total).ok_or_else(weightless)?;
    let mut by_level = sums.high.into_iter().zip(sums.skipping);
    let probability = |(&variable, prior): (&u32, WideFloat)| {
        let sum = domain
            .has_nodes(variable)
            .then(|| by_level.next_back())
            .flatten();
        let share = sum.and_then(|(high, skipping)| (high + skipping * prior).over(sums.total));
        (variable, share.unwrap_or(prior).to_f64().min(1.0))
    };
    Ok(domain
        .variables
        .iter()
        .zip(priors.into_iter().rev())
        .map(probability)
        .collect())
}
