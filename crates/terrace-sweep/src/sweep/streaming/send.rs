//! Puts requests in the queues of their parts.

use em_primitives::Sequence;
use terrace_diagram::{Ptr, Rank};

use super::kernel::deal;
use super::parts::Layout;
use super::queues::QueueId;
use crate::Result;
use crate::policy::Goal;

/// What the expanded requests came to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sent {
    pub(super) requests: u64,
    pub(super) reached_true: bool,
}

impl Sent {
    #[inline]
    pub(super) fn count(&mut self, ranks: &[Rank], goal: Goal) {
        self.requests += u64::from(
            ranks
                .iter()
                .map(|rank| u32::from(rank.is_level()))
                .sum::<u32>(),
        );
        self.reached_true |= goal != Goal::Diagram && ranks.contains(&Rank::TRUE);
    }
}

impl Layout {
    /// Queues the requests that are not terminals, and says in `ids` where each answer will be.
    #[inline]
    pub(super) fn send<const N: usize>(
        &self,
        ranks: &[Rank],
        keys: &[[Ptr; N]],
        ids: &mut [QueueId],
        queues: &mut [Sequence<[Ptr; N]>],
    ) -> Result<()> {
        self.identify(ranks, keys, ids);
        deal(
            queues,
            ids.iter().zip(keys).map(|(id, key)| (id.target(), *key)),
        )
    }

    #[inline(never)]
    fn identify<const N: usize>(&self, ranks: &[Rank], keys: &[[Ptr; N]], ids: &mut [QueueId]) {
        let (divisions, run_mask) = (&*self.divisions, self.run_mask);
        let requests = ranks.iter().zip(keys).zip(ids);
        if divisions.is_empty() {
            requests.for_each(|((&rank, _), id)| *id = QueueId::of_whole(rank));
        } else if self.operands == 0 {
            requests.for_each(|((rank, key), id)| *id = divisions[rank.get()].id_of_state(key));
        } else {
            requests.for_each(|((rank, key), id)| {
                *id = divisions[rank.get()].id_of_pointers(key, run_mask)
            });
        }
    }
}
