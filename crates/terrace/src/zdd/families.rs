//! Families to start from.

use std::ops::RangeBounds;
use terrace_sweep::ops;

use crate::linear::inclusive;
use crate::{Context, Error, Result, Zdd};

/// Whether an element may be absent, and whether it may be present.
type Choice = [bool; 2];

const PRESENT: Choice = [false, true];
const FREE: Choice = [true, true];

impl Context {
    /// The family whose only set is `{element}`. For all sets that have the element, see
    /// [`sets_containing`](Self::sets_containing).
    pub fn singleton(&self, element: u32) -> Result<Zdd> {
        self.choices(&[element], |_| PRESENT)
    }

    /// The family of all subsets of `domain` that have `element`, which must be in `domain`.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// assert_eq!(ctx.sets_containing(2, 0..4)?.count()?, 8_u32.into());
    /// assert_eq!(ctx.singleton(2)?.count()?, 1_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn sets_containing(
        &self,
        element: u32,
        domain: impl IntoIterator<Item = u32>,
    ) -> Result<Zdd> {
        let domain = self.sorted_set(domain)?;
        if domain.binary_search(&element).is_err() {
            return Err(Error::InvalidArgument(format!(
                "element {element} is not in the domain"
            )));
        }
        self.choices(&domain, |e| if e == element { PRESENT } else { FREE })
    }

    /// The family of all subsets of `domain`.
    pub fn power_set(&self, domain: impl IntoIterator<Item = u32>) -> Result<Zdd> {
        self.choices(&self.sorted_set(domain)?, |_| FREE)
    }

    /// The family of the subsets of `domain` whose size is in `allowed`. With `1..=1` these are the
    /// singletons.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// assert_eq!(ctx.sets_of_size(1..=49, 6..=6)?.count()?, 13_983_816_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn sets_of_size(
        &self,
        domain: impl IntoIterator<Item = u32>,
        allowed: impl RangeBounds<u32>,
    ) -> Result<Zdd> {
        let domain = self.sorted_set(domain)?;
        self.sum_within(&domain, domain.iter().map(|_| 1), inclusive(&allowed))
    }

    /// The family of `sets`. They are taken one at a time, so the list need not fit in memory.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let family = ctx.family([vec![3, 1], vec![], vec![1, 3]])?;
    /// assert!(family.count()? == 2_u32.into() && family.contains([1, 3])?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn family(&self, sets: impl IntoIterator<Item: IntoIterator<Item = u32>>) -> Result<Zdd> {
        let alone = |set| self.choices(&self.sorted_set(set)?, |_| PRESENT);
        self.try_union_all(sets.into_iter().map(alone))
    }

    /// The sets that choose for each of the sorted `elements` independently.
    fn choices(&self, elements: &[u32], choice: impl Fn(u32) -> Choice) -> Result<Zdd> {
        let links = elements.iter().rev().map(|&e| (e, choice(e)));
        Ok(self.wrap(ops::chain(self.engine(), links)?))
    }
}
