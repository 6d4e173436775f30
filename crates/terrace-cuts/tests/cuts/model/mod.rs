//! Diagrams and sweeps, written to be obviously right.

mod diagram;
mod measure;
mod reduce;
mod sweep;

pub(crate) use diagram::{Diagram, FALSE, Kind, Node, Pointer, TRUE};
pub(crate) use sweep::{Operator, Skipped, Swept, apply, ite, parity, quantify, restrict};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub(crate) fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}
