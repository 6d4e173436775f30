//! Questions about a diagram's solutions.

use terrace_diagram::Kind;

use crate::{Bdd, BigUint, Error, Result, Zdd};

impl Bdd {
    /// The exact number of models over that many `variables`, which must include all that the
    /// function depends on.
    pub fn count(&self, variables: u32) -> Result<BigUint> {
        let support = self.0.diagram.depth();
        let Some(free) = (variables as usize).checked_sub(support) else {
            return Err(Error::InvalidArgument(format!(
                "cannot count over {variables} variables: the function depends on {support}"
            )));
        };
        let _digits = self.context().reserve(free as u64 / 8)?;
        Ok(self.0.engine().count(Kind::Bdd, self.0.operand())? << free)
    }
}

impl Zdd {
    /// The exact number of sets.
    pub fn count(&self) -> Result<BigUint> {
        self.0.engine().count(Kind::Zdd, self.0.operand())
    }
}
