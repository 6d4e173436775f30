//! The two steps of a sweep that are not sequential. Each works in memory when its input fits, and
//! otherwise splits it until the pieces do.

mod deal;
mod gather;
mod group;
mod partition;
mod table;

pub(crate) use crate::sweep::prefetch::prefetch;
pub(crate) use deal::{Target, collect, deal};
pub(crate) use gather::{Indices, gather};
pub(crate) use group::{Numbers, group};
pub(crate) use partition::Span;
pub(crate) use table::{Table, part_by_hash};
