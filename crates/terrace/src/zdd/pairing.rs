//! Operations that relate each set of one family to each set of another.

use terrace_sweep::{Pairing, ops};

use crate::{Error, Result, Zdd};

impl Zdd {
    /// The unions of a set of this family with a set of `other`.
    ///
    /// Outside the pool, this and all operations on pairs of sets cost as much as quantifying every element.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let joined = ctx.family([[1], [2]])?.join(&ctx.family([[2, 3]])?)?;
    /// assert!(joined.equals(&ctx.family([vec![1, 2, 3], vec![2, 3]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn join(&self, other: &Self) -> Result<Self> {
        self.pair(Pairing::Join, other)
    }

    /// The intersections of a set of this family with a set of `other`.
    pub fn meet(&self, other: &Self) -> Result<Self> {
        self.pair(Pairing::Meet, other)
    }

    /// The sets that share no element with any set of `divisor`, and whose union with each of those
    /// is in this family. A `divisor` without sets is an error.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (family, divisor) = (ctx.family([[1, 3], [2, 3], [1, 4]])?, ctx.family([[1], [2]])?);
    /// assert!(family.quotient(&divisor)?.equals(&ctx.singleton(3)?)?);
    /// assert!(family.remainder(&divisor)?.equals(&ctx.family([[1, 4]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn quotient(&self, divisor: &Self) -> Result<Self> {
        if divisor.is_empty() {
            return Err(Error::InvalidArgument(
                "cannot divide by a family without sets".into(),
            ));
        }
        self.pair(Pairing::Quotient, divisor)
    }

    /// The sets that are not in the [`join`](Self::join) of `divisor` and the [`quotient`](Self::quotient).
    pub fn remainder(&self, divisor: &Self) -> Result<Self> {
        self.difference(&self.quotient(divisor)?.join(divisor)?)
    }

    /// The sets of this family that some set of `other` includes or equals.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (family, other) = (ctx.family([vec![1], vec![1, 2, 3]])?, ctx.family([[1, 2]])?);
    /// assert!(family.subsets(&other)?.equals(&ctx.singleton(1)?)?);
    /// assert!(family.supersets(&other)?.equals(&ctx.family([[1, 2, 3]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn subsets(&self, other: &Self) -> Result<Self> {
        self.difference(&self.non_subsets(other)?)
    }

    /// The sets of this family that include or equal some set of `other`.
    pub fn supersets(&self, other: &Self) -> Result<Self> {
        self.difference(&self.non_supersets(other)?)
    }

    /// The sets of this family that are not among its [`subsets`](Self::subsets).
    pub fn non_subsets(&self, other: &Self) -> Result<Self> {
        self.pair(Pairing::NonSubsets, other)
    }

    /// The sets of this family that are not among its [`supersets`](Self::supersets).
    pub fn non_supersets(&self, other: &Self) -> Result<Self> {
        self.pair(Pairing::NonSupersets, other)
    }

    /// The sets that include no other set of this family.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let family = ctx.family([vec![1], vec![1, 2], vec![2, 3]])?;
    /// assert!(family.minimal()?.equals(&ctx.family([vec![1], vec![2, 3]])?)?);
    /// assert!(family.maximal()?.equals(&ctx.family([[1, 2], [2, 3]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn minimal(&self) -> Result<Self> {
        self.pair(Pairing::Minimal, self)
    }

    /// The sets that no other set of this family includes.
    pub fn maximal(&self) -> Result<Self> {
        self.pair(Pairing::Maximal, self)
    }

    /// The subsets of `domain` that share an element with every set of this family.
    pub fn hitting_sets(&self, domain: impl IntoIterator<Item = u32>) -> Result<Self> {
        let domain = self.context().sorted_set(domain)?;
        let domain = || domain.iter().copied();
        // What a hitting set leaves out of the domain includes no set, cut down to the domain.
        let left_out = self.context().power_set(domain())?;
        left_out
            .non_supersets(&self.project(domain())?)?
            .change(domain())
    }

    /// The [`minimal`](Self::minimal) ones among the sets that share an element with every set of this family.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let hitting = ctx.family([[1, 2], [2, 3]])?.minimal_hitting_sets()?;
    /// assert!(hitting.equals(&ctx.family([vec![2], vec![1, 3]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn minimal_hitting_sets(&self) -> Result<Self> {
        let all = self.hitting_sets(self.support()?)?;
        all.pair(Pairing::MinimalOfClosed, &all)
    }

    fn pair(&self, pairing: Pairing, other: &Self) -> Result<Self> {
        let arguments = [self.0.argument(), self.0.beside(&other.0)?];
        Ok(self
            .context()
            .handle(ops::pair(self.0.engine(), pairing, arguments)?))
    }
}
