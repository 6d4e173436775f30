//! Operations on chosen elements of every set.

use terrace_diagram::Kind;
use terrace_sweep::Branch;
use terrace_sweep::ops;

use crate::{Result, Zdd};

impl Zdd {
    /// The sets that have all of `elements`. The elements stay in them; to take them out, follow
    /// this with [`change`](Self::change).
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let family = ctx.family([[1, 2], [2, 3]])?;
    /// assert!(family.onset([1])?.equals(&ctx.family([[1, 2]])?)?);
    /// assert!(family.offset([1])?.equals(&ctx.family([[2, 3]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn onset(&self, elements: impl IntoIterator<Item = u32>) -> Result<Self> {
        self.rewire(
            &self.context().sorted_set(elements)?,
            [Branch::False, Branch::High],
        )
    }

    /// The sets that have none of `elements`.
    pub fn offset(&self, elements: impl IntoIterator<Item = u32>) -> Result<Self> {
        self.rewire(
            &self.context().sorted_set(elements)?,
            [Branch::Low, Branch::False],
        )
    }

    /// Takes each of `elements` out of the sets that have it, and puts it into the others.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let changed = ctx.family([[1, 2]])?.change([2, 3])?;
    /// assert!(changed.equals(&ctx.family([[1, 3]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn change(&self, elements: impl IntoIterator<Item = u32>) -> Result<Self> {
        self.rewire(
            &self.context().sorted_set(elements)?,
            [Branch::High, Branch::Low],
        )
    }

    /// Every set cut down to the elements of `domain`.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let projected = ctx.family([[1, 2], [2, 3]])?.project([2, 4])?;
    /// assert!(projected.equals(&ctx.singleton(2)?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn project(&self, domain: impl IntoIterator<Item = u32>) -> Result<Self> {
        let domain = self.context().sorted_set(domain)?;
        self.without(|element| domain.binary_search(element).is_err())
    }

    /// Makes `elements` free: the sets that differ from one of this family in those alone.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let expanded = ctx.singleton(1)?.expand([2])?;
    /// assert!(expanded.equals(&ctx.family([vec![1], vec![1, 2]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn expand(&self, elements: impl IntoIterator<Item = u32>) -> Result<Self> {
        let elements = self.context().sorted_set(elements)?;
        self.without(|element| elements.binary_search(element).is_ok())?
            .rewire(&elements, [Branch::Low, Branch::Low])
    }

    /// The subsets of `domain` that are not in this family.
    pub fn complement(&self, domain: impl IntoIterator<Item = u32>) -> Result<Self> {
        self.context().power_set(domain)?.difference(self)
    }

    fn rewire(&self, elements: &[u32], wiring: [Branch; 2]) -> Result<Self> {
        if elements.is_empty() {
            return Ok(self.clone());
        }
        let result = ops::rewire(self.0.engine(), self.0.argument(), elements, wiring)?;
        Ok(self.context().handle(result))
    }

    /// Takes the elements that are `dropped` out of every set.
    fn without(&self, dropped: impl Fn(&u32) -> bool) -> Result<Self> {
        let mut elements = self.support()?;
        elements.retain(dropped);
        if elements.is_empty() {
            return Ok(self.clone());
        }
        let empty = self.context().empty_family();
        let operands = [self.0.argument(), empty.0.argument()];
        let result = ops::apply_exists(self.0.engine(), Kind::Zdd, operands, &elements)?;
        Ok(self.context().handle(result))
    }
}
