//! The variables, literals or pairs that a user lists.

use std::ops::Deref;

use em_primitives::{Bytes, Reservation};

use crate::{Context, Error, Result};

/// Charging a set of up to this size would cost a small operation more than it is worth.
const UNCHARGED: Bytes = Bytes::kib(16);

/// Ascending and distinct items, with their memory charged to the budget.
pub(crate) struct SortedSet<T> {
    items: Vec<T>,
    charge: Option<Reservation>,
}

impl Context {
    /// Takes `items` in any order and perhaps with repeats. An endless iterator, or a range such as
    /// `5..`, is refused before it fills the memory.
    pub(crate) fn sorted_set<T: Ord>(
        &self,
        items: impl IntoIterator<Item = T>,
    ) -> Result<SortedSet<T>> {
        let most = (self.memory_limit() / 32).min(u64::from(u32::MAX / 2)) as usize;
        let too_many = || {
            Error::InvalidArgument(format!(
                "a set of more than {most} variables is too large for the memory budget"
            ))
        };
        let items = items.into_iter();
        let expected = items.size_hint().0;
        if expected > most {
            return Err(too_many());
        }
        let mut set = SortedSet {
            items: Vec::new(),
            charge: None,
        };
        for item in items {
            let len = set.len();
            if len == most {
                return Err(too_many());
            }
            if len == set.items.capacity() {
                set.grow_to(self, expected.max(2 * len).max(8).min(most))?;
            }
            set.items.push(item);
        }
        set.items.sort_unstable();
        set.items.dedup();
        Ok(set)
    }
}

impl<T> SortedSet<T> {
    fn grow_to(&mut self, context: &Context, capacity: usize) -> Result<()> {
        let size = Bytes::of::<T>(capacity as u64);
        if size > UNCHARGED {
            context.check_limits()?;
            self.charge = Some(context.reserve(size.get())?);
        }
        self.items.reserve_exact(capacity - self.items.len());
        Ok(())
    }

    /// For a caller that does its own charging.
    pub(crate) fn into_vec(self) -> Vec<T> {
        self.items
    }
}

impl<T> Deref for SortedSet<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}
