//! What records are sorted by.

use std::cmp::Ordering;
use std::fmt;

use super::integer;
use crate::Record;

pub(crate) mod sealed {
    use std::cmp::Ordering;

    pub trait Compare<T>: Sync {
        fn compare(&self, a: &T, b: &T) -> Ordering;

        fn less(&self, a: &T, b: &T) -> bool;

        fn sort(&self, records: &mut [T]);

        /// Leading bits of the key, for all records or for none.
        fn prefix(&self, record: &T) -> Option<u64>;
    }
}

/// [`Natural`] or [`ByKey`]. As in the standard library, a sort by an order that is not total may
/// panic or give any result.
///
/// Records or keys that are integers of 32 bits or more, or pairs of `u32` or of `u64`, are sorted
/// mostly by their digits, which is faster than comparing them.
pub trait Order<T>: sealed::Compare<T> {}

impl<T, O: sealed::Compare<T>> Order<T> for O {}

/// The order of [`Ord`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Natural;

impl<T: Record + Ord> sealed::Compare<T> for Natural {
    #[inline(always)]
    fn compare(&self, a: &T, b: &T) -> Ordering {
        a.cmp(b)
    }

    #[inline(always)]
    fn less(&self, a: &T, b: &T) -> bool {
        a < b
    }

    fn sort(&self, records: &mut [T]) {
        records.sort_unstable();
    }

    #[inline(always)]
    fn prefix(&self, record: &T) -> Option<u64> {
        integer::prefix(record)
    }
}

/// The order of the keys that a function gives. It is called for every comparison.
#[derive(Clone, Copy)]
pub struct ByKey<F>(pub F);

impl<T: Record, K: Ord + 'static, F: Fn(&T) -> K + Sync> sealed::Compare<T> for ByKey<F> {
    #[inline(always)]
    fn compare(&self, a: &T, b: &T) -> Ordering {
        self.0(a).cmp(&self.0(b))
    }

    #[inline(always)]
    fn less(&self, a: &T, b: &T) -> bool {
        self.0(a) < self.0(b)
    }

    fn sort(&self, records: &mut [T]) {
        records.sort_unstable_by_key(&self.0);
    }

    #[inline(always)]
    fn prefix(&self, record: &T) -> Option<u64> {
        integer::prefix(&self.0(record))
    }
}

impl<F> fmt::Debug for ByKey<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ByKey").finish_non_exhaustive()
    }
}
