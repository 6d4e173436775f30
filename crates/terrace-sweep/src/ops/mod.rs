//! The operations. Each states a formula, a policy and a bound, and knows nothing of how it is run.

mod apply;
mod build;
mod compare;
mod cost_bound;
mod pairing;
mod permute;
mod quantify;
mod transform;
mod unfold;

pub use apply::{apply, constrain, ite, predict};
pub use build::{Draft, NodeId, chain, import, reduce_draft, variable};
pub use compare::{equals, is_satisfiable};
pub(crate) use cost_bound::bound_cost;
pub use pairing::{pair, touched_paths};
pub use permute::permute;
pub(crate) use permute::permute_within;
pub use quantify::apply_exists;
pub use transform::{compose, convert, relabel, restrict, rewire};
pub use unfold::{MAX_STATE_BYTES, unfold};
