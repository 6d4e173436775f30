//! Whether a structure may spill, as a type, so that its callers are compiled for each answer.

use std::fmt::Debug;

mod sealed {
    pub trait Sealed {}
}

/// [`Internal`] or [`External`].
pub trait Mode: sealed::Sealed + Copy + Debug + Default + Send + Sync + 'static {
    /// Whether records may go to disk.
    const SPILLS: bool;
}

/// Records stay in memory, and running out of budget is an error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Internal;

/// Records go to disk when their share of memory is full. Until then this costs nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct External;

impl sealed::Sealed for Internal {}
impl sealed::Sealed for External {}

impl Mode for Internal {
    const SPILLS: bool = false;
}

impl Mode for External {
    const SPILLS: bool = true;
}
