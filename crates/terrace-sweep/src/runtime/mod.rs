//! What every operation runs in.

pub(crate) mod control;
pub(crate) mod job;
pub(crate) mod settings;
pub(crate) mod stats;
pub(crate) mod threads;
