//! Quantification.

use terrace_diagram::Kind;
use terrace_sweep::ops;

use crate::{Bdd, Result};

impl Bdd {
    /// True where some values of `variables` make this function true.
    ///
    /// Each quantified level may sweep the part of the result below it once more.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert!(x.and(&y)?.exists([0])?.equals(&y)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn exists(&self, variables: impl IntoIterator<Item = u32>) -> Result<Self> {
        self.and_exists(&self.context().constant(true), variables)
    }

    /// True where all values of `variables` make this function true.
    pub fn forall(&self, variables: impl IntoIterator<Item = u32>) -> Result<Self> {
        Ok(!(!self).exists(variables)?)
    }

    /// The relational product: [`and`](Self::and) and then [`exists`](Self::exists), without
    /// building the conjunction.
    pub fn and_exists(
        &self,
        other: &Self,
        variables: impl IntoIterator<Item = u32>,
    ) -> Result<Self> {
        let operands = [self.0.argument(), self.0.beside(&other.0)?];
        let variables = self.context().sorted_set(variables)?;
        let quantified = |variable| variables.binary_search(&variable).is_ok();
        if !self.0.may_have(quantified)? && !other.0.may_have(quantified)? {
            return self.and(other);
        }
        let result = ops::apply_exists(self.0.engine(), Kind::Bdd, operands, &variables)?;
        Ok(self.context().handle(result))
    }
}
