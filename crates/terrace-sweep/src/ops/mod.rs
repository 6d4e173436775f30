//! The operations. Each states a formula, a policy and a bound, and knows nothing of how it is run.

mod apply;
mod build;
mod compare;
mod permute;
mod quantify;
mod transform;
mod unfold;

pub use apply::{apply, constrain, ite, predict};
pub use build::{Draft, NodeId, chain, reduce_draft, variable};
pub use compare::{equals, is_satisfiable};
pub use permute::permute;
pub(crate) use permute::permute_within;
pub use quantify::apply_exists;
pub use transform::{convert, relabel, restrict, rewire};
pub use unfold::{MAX_STATE_BYTES, unfold};
