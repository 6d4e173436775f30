//! Replacing variables by values, functions and other variables.

use terrace_sweep::ops;

use crate::variables::{VariableMap, repeated};
use crate::{Bdd, Result};

impl Bdd {
    /// The function with each variable of `assignment` fixed to the value beside it.
    ///
    /// Both values for one variable are an error.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert!(x.xor(&y)?.restrict([(0, true)])?.equals(&!y)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn restrict(&self, assignment: impl IntoIterator<Item = (u32, bool)>) -> Result<Self> {
        let assignment = VariableMap::new(self.context().sorted_set(assignment)?)?;
        if !self
            .0
            .may_have(|variable| assignment.get(variable).is_some())?
        {
            return Ok(self.clone());
        }
        let result = ops::restrict(self.0.engine(), self.0.argument(), assignment.pairs())?;
        Ok(self.context().handle(result))
    }

    /// The generalised cofactor: a function that equals this one wherever `care` is true.
    ///
    /// Elsewhere it has the value at the nearest assignment that is in `care`, where a difference
    /// in one variable outweighs differences in all larger ones. It is often smaller than this
    /// function, but need not be. If `care` is false, so is the result.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert!(x.and(&y)?.constrain(&x)?.equals(&y)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn constrain(&self, care: &Self) -> Result<Self> {
        let operand = self.0.beside(&care.0)?;
        match operand.value() {
            Some(is_all) => Ok(if is_all { self } else { care }.clone()),
            None => {
                let result = ops::constrain(self.0.engine(), [self.0.argument(), operand])?;
                Ok(self.context().handle(result))
            }
        }
    }

    /// Coudert and Madre's *restrict*: like [`constrain`](Self::constrain), but where this function
    /// skips a variable, `care` counts as true if it is for either value. So the result depends on no new variable.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert!(y.constrain(&x.xor(&y)?)?.equals(&!&x)?);
    /// assert!(y.simplify(&x.xor(&y)?)?.equals(&y)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn simplify(&self, care: &Self) -> Result<Self> {
        let arguments = [self.0.argument(), self.0.beside(&care.0)?];
        self.constrain(
            &self
                .context()
                .handle(ops::touched_paths(self.0.engine(), arguments)?),
        )
    }

    /// The function with `replacement` in the place of `variable`.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y, z) = (ctx.var(0)?, ctx.var(1)?, ctx.var(2)?);
    /// let composed = x.and(&y)?.compose(1, &y.or(&z)?)?;
    /// assert!(composed.equals(&(&x & (&y | &z))?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn compose(&self, variable: u32, replacement: &Self) -> Result<Self> {
        self.0.beside(&replacement.0)?;
        if !self.0.may_have(|v| v == variable)? {
            return Ok(self.clone());
        }
        let cofactor = |value| self.restrict([(variable, value)]);
        let (high, low) = (cofactor(true)?, cofactor(false)?);
        match high.equals(&low)? {
            true => Ok(self.clone()),
            false => replacement.ite(&high, &low),
        }
    }

    /// The function with the second variable of each pair in the place of the first, all at once.
    ///
    /// The new variable may be one that the function already has. Two new variables for an old one
    /// are an error. A renaming that keeps the order of the [`support`](Self::support) is one scan.
    /// Otherwise as few variables move as can. One sweep takes a variable any distance, and with it
    /// all others whose ways do not overlap. A variable that joins another costs a [`compose`](Self::compose).
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = ctx.cube([(0, true), (1, false)])?;
    /// assert_eq!(f.rename([(0, 10), (1, 11)])?.support()?, [10, 11]);
    /// assert!(f.rename([(0, 1), (1, 0)])?.equals(&ctx.cube([(0, false), (1, true)])?)?);
    /// assert!(f.rename([(0, 1)])?.is_false());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn rename(&self, pairs: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        let pairs = VariableMap::new(self.context().sorted_set(pairs)?)?;
        let support = self.support()?;
        let targets = pairs.applied_to(&support);
        if repeated(&targets).is_none() {
            return self.0.with_variables(&support, targets);
        }
        // Of the variables that become one, all are replaced by the one that is nearest already.
        let mut sources: Vec<_> = targets.into_iter().zip(support).collect();
        sources.sort_unstable_by_key(|&(target, source)| (target, source.abs_diff(target), source));
        let mut merged = self.clone();
        for same in sources.chunk_by(|a, b| a.0 == b.0) {
            for &(_, source) in &same[1..] {
                merged = merged.compose(source, &self.context().var(same[0].1)?)?;
            }
        }
        let support = merged.support()?;
        merged
            .0
            .with_variables(&support, pairs.applied_to(&support))
    }
}
