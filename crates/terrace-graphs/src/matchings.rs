//! Matchings. Each vertex knows whether it has an edge.

use terrace::Next;

use crate::frontier::{Edge, Rule};

pub(crate) struct Matchings {
    /// Whether every vertex must have one.
    pub(crate) spans: bool,
}

impl Rule for Matchings {
    const ACCEPTS_AT_END: bool = true;

    #[inline(always)]
    fn step<const N: usize>(
        &self,
        mut slots: [u8; N],
        _: usize,
        edge: &Edge,
        taken: bool,
    ) -> Next<[u8; N]> {
        for end in &edge.ends {
            let slot = &mut slots[usize::from(end.slot)];
            *slot = match (*slot + u8::from(taken), end.remaining) {
                (2.., _) => return Next::Reject,
                (0, 0) if self.spans => return Next::Reject,
                (_, 0) => 0,
                (degree, _) => degree,
            };
        }
        Next::State(slots)
    }
}
