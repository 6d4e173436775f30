//! Charges what reading a file holds to a memory budget.

use std::cell::{Cell, RefCell};

use terrace::{Context, Reservation};

use crate::error::Result;

/// Comes out of the 16 MiB by which resident memory may pass the budget, which no operation is
/// using while a file is read. So the smallest budget still reads files of a few megabytes.
const UNCHARGED: u64 = 5 << 20;
/// The budget and the deadline are asked once for this many bytes.
const STEP: u64 = 256 << 10;
/// What the allocator adds to each small allocation, at most.
const ALLOCATION_OVERHEAD: usize = 32;

/// A reader pays here for each table entry before it makes it. Dropping the meter repays all.
pub(crate) struct Meter {
    /// Without one, everything is granted.
    context: Option<Context>,
    reservation: RefCell<Option<Reservation>>,
    uncharged: u64,
    used: Cell<u64>,
    granted: Cell<u64>,
}

impl Meter {
    /// `held` is what an earlier meter of the same file still accounts for.
    pub(crate) fn new(context: Option<&Context>, held: usize) -> Self {
        Self {
            context: context.cloned(),
            reservation: RefCell::new(None),
            uncharged: UNCHARGED.saturating_sub(held as u64),
            used: Cell::new(0),
            granted: Cell::new(0),
        }
    }

    #[inline]
    pub(crate) fn add(&self, bytes: usize) -> Result<()> {
        self.used.set(self.used.get() + bytes as u64);
        match self.used.get() > self.granted.get() {
            true => self.grant(self.used.get() + STEP),
            false => Ok(()),
        }
    }

    /// Repays everything but `bytes`, and hands over the reservation for those.
    pub(crate) fn keep(self, bytes: usize) -> Result<Option<Reservation>> {
        self.grant(bytes as u64)?;
        Ok(self.reservation.into_inner())
    }

    #[cold]
    fn grant(&self, bytes: u64) -> Result<()> {
        self.granted.set(bytes);
        let Some(context) = &self.context else {
            return Ok(());
        };
        context.check_limits()?;
        let charged = bytes.saturating_sub(self.uncharged);
        match &mut *self.reservation.borrow_mut() {
            Some(held) => held.resize(charged.into()).map_err(terrace::Error::from)?,
            none => *none = Some(context.reserve(charged)?),
        }
        Ok(())
    }
}

/// The heap that a string or a short list of that many bytes takes.
pub(crate) const fn allocation(bytes: usize) -> usize {
    bytes + ALLOCATION_OVERHEAD
}

/// The heap that a name from a file takes as a string. A byte of Latin-1 becomes two.
pub(crate) fn name_bytes(name: &[u8]) -> usize {
    allocation(name.len() * if name.is_ascii() { 1 } else { 2 })
}

/// The heap that an entry takes in a B-tree or a hash map, which may be less than half full.
pub(crate) const fn map_entry<T>() -> usize {
    3 * size_of::<T>()
}
