//! Paths and cycles. The edges so far form pieces of path, and each open end knows the other.

use terrace::Next;

use crate::Vertex;
use crate::frontier::{Edge, Rule};

const UNUSED: u8 = 0;
/// It takes no more edges.
const FULL: u8 = 1;
/// The other end of its piece is an end of the whole path.
const ANCHORED: u8 = 2;
/// Plus the slot of the other end of its piece.
const MATE: u8 = 3;

pub(crate) struct Paths {
    /// None for cycles.
    pub(crate) ends: Option<[Vertex; 2]>,
    /// Whether every vertex must be visited.
    pub(crate) spans: bool,
}

impl Rule for Paths {
    const ACCEPTS_AT_END: bool = false;

    #[inline(always)]
    fn step<const N: usize>(
        &self,
        mut slots: [u8; N],
        _: usize,
        edge: &Edge,
        taken: bool,
    ) -> Next<[u8; N]> {
        for end in &edge.ends {
            if end.enters && self.ends.is_some_and(|ends| ends.contains(&end.vertex)) {
                slots[usize::from(end.slot)] = ANCHORED;
            }
        }
        if taken {
            let far = edge.ends.map(|end| {
                match std::mem::replace(&mut slots[usize::from(end.slot)], FULL) {
                    UNUSED => MATE + end.slot,
                    far => far,
                }
            });
            let is_cycle = far[0] == MATE + edge.ends[1].slot;
            if far.contains(&FULL) || (is_cycle && self.ends.is_some()) {
                return Next::Reject;
            }
            if is_cycle || far == [ANCHORED; 2] {
                let full = slots.iter().filter(|&&slot| slot == FULL).count();
                let misses = self.spans && !(edge.has_seen_all && full == edge.occupied as usize);
                let has_other_pieces = slots.iter().any(|&slot| slot > FULL);
                return if misses || has_other_pieces {
                    Next::Reject
                } else {
                    Next::Accept
                };
            }
            for (own, other) in [(far[0], far[1]), (far[1], far[0])] {
                if let Some(slot) = own.checked_sub(MATE) {
                    slots[usize::from(slot)] = other;
                }
            }
        }
        for end in &edge.ends {
            let slot = &mut slots[usize::from(end.slot)];
            match (end.remaining, *slot) {
                (..=1, UNUSED) if self.spans => return Next::Reject,
                (0, ANCHORED..) => return Next::Reject,
                (0, _) => *slot = UNUSED,
                // One edge would be a dead end.
                (1, UNUSED) => *slot = FULL,
                _ => {}
            }
        }
        Next::State(slots)
    }
}
