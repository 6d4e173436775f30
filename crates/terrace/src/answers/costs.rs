//! Solutions by their cost, which is the sum of the costs of their true variables.

use std::iter::FusedIterator;
use std::ops::RangeBounds;

use terrace_sweep::answers::{self, Ranking};

use crate::linear::inclusive;
use crate::{Bdd, Result, Zdd};

/// The iterator of [`Bdd::by_cost`] and [`Zdd::by_cost`]. It ends after an error.
#[derive(Debug)]
pub struct ByCost {
    family: Zdd,
    ranking: Option<Ranking>,
}

impl Iterator for ByCost {
    type Item = Result<(i64, Vec<u32>)>;

    fn next(&mut self) -> Option<Self::Item> {
        let (f, ranking) = (&self.family.0, self.ranking.as_mut()?);
        let next = f
            .operand()
            .and_then(|flat| ranking.next(f.engine(), flat.diagram))
            .transpose();
        self.ranking.take_if(|_| !matches!(next, Some(Ok(_))));
        next
    }
}

impl FusedIterator for ByCost {}

impl Zdd {
    /// The sets with their sums of `cost`, lazily and the cheapest first. Equally cheap ones come
    /// in the same order in every run.
    ///
    /// Costs may be negative, and their magnitudes must add up to less than 2^63 - 1. After one
    /// pass, each set takes a few reads a level and leaves up to 24 bytes a level, which can spill.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let mut pairs = ctx.sets_of_size(1..=100, 2..=2)?.by_cost(|element| -i64::from(element))?;
    /// assert_eq!(pairs.next().transpose()?, Some((-199, vec![99, 100])));
    /// assert_eq!(pairs.next().transpose()?, Some((-198, vec![98, 100])));
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn by_cost(&self, mut cost: impl FnMut(u32) -> i64) -> Result<ByCost> {
        let ranking = Ranking::new(self.0.engine(), self.0.operand()?.diagram, &mut cost)?;
        Ok(ByCost {
            family: self.clone(),
            ranking: Some(ranking),
        })
    }

    /// The sets whose sum of `cost` is in `allowed`. Costs are as for [`by_cost`](Self::by_cost).
    ///
    /// It visits a node once for each sum with which some of its sets are allowed and others are
    /// not. So small costs are cheaper than large ones, and so are bounds near the optimum.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let cheap = ctx.power_set(1..=3)?.within_cost(i64::from, 2..=3)?;
    /// assert!(cheap.equals(&ctx.family([vec![2], vec![3], vec![1, 2]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn within_cost(
        &self,
        mut cost: impl FnMut(u32) -> i64,
        allowed: impl RangeBounds<i64>,
    ) -> Result<Self> {
        // No sum is either extreme, so they serve for all beyond them.
        let [least, most] =
            inclusive(&allowed).map(|bound| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        let (engine, f) = (self.0.engine(), self.0.operand()?.diagram);
        Ok(self
            .context()
            .wrap(answers::within_cost(engine, f, &mut cost, least..=most)?))
    }
}

impl Bdd {
    /// [`Zdd::by_cost`] of the models over `variables`, which must include all that the function depends on.
    pub fn by_cost(
        &self,
        variables: impl IntoIterator<Item = u32>,
        cost: impl FnMut(u32) -> i64,
    ) -> Result<ByCost> {
        self.to_zdd(variables)?.by_cost(cost)
    }

    /// [`Zdd::within_cost`] of the models over `variables`, which must include all that the function depends on.
    pub fn within_cost(
        &self,
        variables: impl IntoIterator<Item = u32>,
        cost: impl FnMut(u32) -> i64,
        allowed: impl RangeBounds<i64>,
    ) -> Result<Self> {
        let domain = self.context().sorted_set(variables)?;
        let models = self.to_zdd(domain.iter().copied())?;
        models
            .within_cost(cost, allowed)?
            .to_bdd(domain.iter().copied())
    }
}
