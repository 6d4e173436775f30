//! Exact counts, and uniform samples.

use terrace_diagram::Kind;

use super::Domain;
use terrace_sweep::answers;

use crate::variables::variable_count;
use crate::{Bdd, BigUint, Context, CountQueue, Diagram, Error, Result, Samples, Zdd};

impl Bdd {
    /// The exact number of models over that many `variables`, which must include all that the
    /// function depends on.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// assert_eq!(ctx.var(7)?.count(2000)?, terrace::BigUint::from(2_u8).pow(1999));
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn count(&self, variables: u32) -> Result<BigUint> {
        let support = self.0.operand()?.diagram.depth();
        let Some(free) = (variables as usize).checked_sub(support) else {
            return Err(Error::InvalidArgument(format!(
                "cannot count over {variables} variables: the function depends on {support}"
            )));
        };
        let count = answers::count(self.0.engine(), Kind::Bdd, self.0.operand()?)?;
        let _digits = self.context().reserve(free as u64 / 8)?;
        Ok(count << free)
    }

    /// The same over a set of `variables`. It is an error if the function depends on another.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// assert_eq!(ctx.var(7)?.count_over([2, 7, 9])?, 4_u8.into());
    /// assert!(ctx.var(7)?.count_over(0..3).is_err());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn count_over(&self, variables: impl IntoIterator<Item = u32>) -> Result<BigUint> {
        self.count(variable_count(
            Domain::over(&self.0, variables)?.variables.len(),
        )?)
    }

    /// The exact number of paths to true, which is that of the [`cubes`](Self::cubes).
    pub fn path_count(&self) -> Result<BigUint> {
        answers::count(self.0.engine(), Kind::Zdd, self.0.operand()?)
    }

    /// Draws `count` models over `variables`, independently and exactly uniformly, or none if the
    /// function is always false. `variables` must include all that the function depends on.
    ///
    /// The result depends only on the function and the arguments. However many are drawn, it takes
    /// one pass up and one down, and about 80 bytes and two bits a variable for each sample.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = (ctx.var(0)? ^ ctx.var(1)?)?;
    /// for model in f.sample(0..3, 10, 42)? {
    ///     assert_ne!(model.contains(&0), model.contains(&1));
    /// }
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn sample(
        &self,
        variables: impl IntoIterator<Item = u32>,
        count: usize,
        seed: u64,
    ) -> Result<Samples> {
        let domain = Domain::over(&self.0, variables)?;
        answers::sample(
            self.0.engine(),
            Kind::Bdd,
            self.0.operand()?,
            &domain.variables,
            count,
            seed,
        )
    }
}

impl Zdd {
    /// The exact number of sets, which is also that of the paths to true.
    pub fn count(&self) -> Result<BigUint> {
        answers::count(self.0.engine(), Kind::Zdd, self.0.operand()?)
    }

    /// Draws `count` sets as [`Bdd::sample`] draws models, or none if the family is empty.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Samples> {
        let domain = Domain::of(&self.0)?;
        answers::sample(
            self.0.engine(),
            Kind::Zdd,
            self.0.operand()?,
            &domain.variables,
            count,
            seed,
        )
    }
}

impl Context {
    /// Counts the paths of `f` as Sølvsten and van de Pol (ATVA 2023) do, from the root down and
    /// node by node through a priority queue, and reports that queue's peak beside its bound.
    ///
    /// This is for studying the bounds: `count` is faster. The peak depends on the order of the
    /// nodes within each level, which is arbitrary.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let queue = ctx.count_queue(&(ctx.var(0)? ^ ctx.var(1)?)?)?;
    /// assert_eq!((queue.paths(), queue.peak()), (2, 2));
    /// assert!(queue.peak() <= queue.bound());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn count_queue<D: Diagram>(&self, f: &D) -> Result<CountQueue> {
        if *self != f.handle().context {
            return Err(Error::ContextMismatch);
        }
        answers::count_queue(self.engine(), f.handle().operand()?)
    }
}
