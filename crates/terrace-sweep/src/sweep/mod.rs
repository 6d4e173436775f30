//! The way down (Apply) and the way up (Reduce).

mod compact;
pub(crate) mod drive;
pub(crate) mod engine;
pub(crate) mod express;
mod output;
mod schedule;
pub(crate) mod streaming;
pub(crate) mod workspace;

pub(crate) use crate::policy::{Goal, Policy, Request};
pub(crate) use compact::{Compact, Descent, Nested, Prefix, Suffix, Upper};
pub(crate) use output::Output;
pub(crate) use schedule::{MAX_OPERANDS, Slot, Slots};
pub(crate) use streaming::{Down, MAX_LANES, Sweep};
