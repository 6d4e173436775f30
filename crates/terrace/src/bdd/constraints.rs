//! Cubes, clauses and cardinality constraints.

use std::ops::RangeBounds;
use terrace_sweep::ops;

use crate::variables::VariableMap;
use crate::{Bdd, Context, Result};

impl Context {
    /// True where every variable of `literals` has the value beside it.
    ///
    /// Without literals it is true. With both values for a variable it is false.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let cube = ctx.cube([(7, true), (2, false)])?;
    /// assert!(cube.equals(&(!ctx.var(2)? & ctx.var(7)?)?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn cube(&self, literals: impl IntoIterator<Item = (u32, bool)>) -> Result<Bdd> {
        let Ok(literals) = VariableMap::new(self.sorted_set(literals)?) else {
            return Ok(self.constant(false));
        };
        let links = literals.pairs().iter().rev();
        let links = links.map(|&(variable, value)| (variable, [!value, value]));
        Ok(self.wrap(ops::chain(self.engine(), links)?))
    }

    /// True where some variable of `literals` has the value beside it.
    ///
    /// Without literals it is false. With both values for a variable it is true.
    pub fn clause(&self, literals: impl IntoIterator<Item = (u32, bool)>) -> Result<Bdd> {
        let negated = |(variable, value): (u32, bool)| (variable, !value);
        Ok(!self.cube(literals.into_iter().map(negated))?)
    }

    /// True where the number of true `variables` is in `allowed`. A repeated variable counts once.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// assert_eq!(ctx.cardinality(0..5, 2..=2)?.count(5)?, 10_u32.into()); // exactly two
    /// assert_eq!(ctx.cardinality(0..5, ..=1)?.count(5)?, 6_u32.into()); // at most one
    /// assert_eq!(ctx.cardinality(0..5, 3..)?.count(5)?, 16_u32.into()); // at least three
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn cardinality(
        &self,
        variables: impl IntoIterator<Item = u32>,
        allowed: impl RangeBounds<u32>,
    ) -> Result<Bdd> {
        self.counter(&self.sorted_set(variables)?, allowed)
    }
}
