//! Cubes, clauses, and cardinality and linear constraints.

use std::ops::RangeBounds;
use terrace_sweep::ops;

use crate::linear::inclusive;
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
        let variables = self.sorted_set(variables)?;
        self.sum_within(&variables, variables.iter().map(|_| 1), inclusive(&allowed))
    }

    /// True where the coefficients of the true variables have a sum in `allowed`. `terms` has each
    /// variable with its coefficient. Those of a repeated variable add up.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = ctx.linear([(0, 3), (1, -2), (2, 2)], 1..=3)?; // 1 ≤ 3x - 2y + 2z ≤ 3
    /// assert_eq!(f.count(3)?, 4_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn linear(
        &self,
        terms: impl IntoIterator<Item = (u32, i64)>,
        allowed: impl RangeBounds<i64>,
    ) -> Result<Bdd> {
        // With its number beside it, no term is a repeat.
        let terms = self.sorted_set(terms.into_iter().zip(0..=u32::MAX))?;
        let by_variable = || terms.chunk_by(|(a, _), (b, _)| a.0 == b.0);
        let variables = self.sorted_set(by_variable().map(|same| same[0].0.0))?;
        let coefficients =
            by_variable().map(|same| same.iter().map(|(term, _)| i128::from(term.1)).sum());
        self.sum_within(&variables, coefficients, inclusive(&allowed))
    }
}
