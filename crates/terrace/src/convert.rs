//! Between a function and the family of its models.

use terrace_sweep::ops;

use crate::{Bdd, Diagram, Error, Result, Zdd};

impl Bdd {
    /// The family of the models over `domain`, each as the set of its true variables.
    ///
    /// It is an error if the function depends on a variable outside `domain`.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let models = ctx.var(0)?.to_zdd(0..2)?;
    /// assert!(models.equals(&ctx.family([vec![0], vec![0, 1]])?)?);
    /// assert!(models.to_bdd(0..2)?.equals(&ctx.var(0)?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn to_zdd(&self, domain: impl IntoIterator<Item = u32>) -> Result<Zdd> {
        convert(self, &self.context().sorted_set(domain)?)
    }
}

impl Zdd {
    /// The function of `domain` that is true where its true variables are a set of this family.
    ///
    /// It is an error if a set has an element outside `domain`.
    pub fn to_bdd(&self, domain: impl IntoIterator<Item = u32>) -> Result<Bdd> {
        convert(self, &self.context().sorted_set(domain)?)
    }
}

fn convert<From: Diagram, To: Diagram>(from: &From, domain: &[u32]) -> Result<To> {
    let from = from.handle();
    if let Some(variable) = from.find_variable(|v| domain.binary_search(&v).is_err())? {
        return Err(Error::InvalidArgument(format!(
            "cannot convert: the diagram has variable {variable}, which is not in the domain"
        )));
    }
    let diagram = ops::convert(from.engine(), from.operand()?, From::KIND, domain)?;
    Ok(from.context.wrap(diagram))
}
