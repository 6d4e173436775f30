//! Finds the queue of each child of a batch of requests.

use std::hint::select_unpredictable as select;

use bytemuck::Zeroable;
use terrace_diagram::{Address, Node, Ptr, Rank};

use super::parts::{Division, Layout};
use super::selection::{SLOTS, Selection, padded};
use crate::plan::MAX_OPERANDS;
use crate::policy::{Lockstep, Policy, Step, View};

/// In place of the id of a queue that arithmetic could not tell.
pub(super) const UNPLACED: u32 = u32::MAX;

/// The low and the high arc of each request of a batch, which are to become requests themselves.
#[derive(Debug)]
pub(crate) struct Arcs<A, const N: usize> {
    /// By operand.
    pub(super) keys: [[A; SLOTS]; N],
    /// Each arc's terminal or queue, and before that its rank.
    pub(super) ids: [u32; SLOTS],
}

/// The level below the current one, where most arcs of a BDD go.
#[derive(Clone, Copy)]
pub(super) struct NextLevel {
    pub(super) division: Division,
    /// For each operand, the first page on it, or more than any.
    pub(super) pages: [u32; MAX_OPERANDS],
}

impl<A: Address, const N: usize> Arcs<A, N> {
    #[inline(always)]
    pub(super) fn key(&self, slot: usize) -> [A; N] {
        // A loop, because `array::map` is not reliably inlined.
        let mut key = [A::zeroed(); N];
        for (address, keys) in key.iter_mut().zip(&self.keys) {
            *address = keys[slot];
        }
        key
    }

    #[inline(always)]
    fn set(&mut self, slot: usize, rank: Rank, key: [Ptr; N]) {
        for (keys, ptr) in self.keys.iter_mut().zip(key) {
            keys[slot] = A::of_paged(ptr);
        }
        self.ids[slot] = rank.get() as u32;
    }

    /// Places those of the first `slots` that go to a terminal or to the `next` level.
    #[inline(always)]
    pub(super) fn place_near(&mut self, slots: usize, lockstep: Lockstep, next: NextLevel) {
        let (outcome, mut near_from) = (lockstep.outcomes.by_pages::<N>(), [u32::MAX; N]);
        near_from[..lockstep.leaders].copy_from_slice(&next.pages[..lockstep.leaders]);
        for slot in 0..padded(slots) {
            let (key, mut pages, mut is_near) = (self.key(slot), [0; N], false);
            for operand in 0..N {
                pages[operand] = key[operand].page() as u32;
                is_near |= pages[operand] >= near_from[operand];
            }
            let id = select(is_near, next.division.id_of_pointers(key).0, UNPLACED);
            let rank = outcome(pages);
            self.ids[slot] = select(rank < Rank::TERMINALS as u32, rank, id);
        }
    }

    /// Takes those `slots` from their ranks to their queues.
    #[inline(never)]
    pub(super) fn place(&mut self, slots: &Selection, layout: &Layout) {
        for (_, slot) in slots.slots() {
            let rank = Rank::new(self.ids[slot] as usize);
            self.ids[slot] = layout.id_of(rank, self.key(slot)).0;
        }
    }
}

#[inline(always)]
fn paged<A: Address, const N: usize>(key: [A; N]) -> [Ptr; N] {
    let mut pointers = [Ptr::FALSE; N];
    for (ptr, address) in pointers.iter_mut().zip(key) {
        *ptr = address.paged();
    }
    pointers
}

/// The inner loops, compiled for each policy.
pub(crate) trait Loop<A, const N: usize>: Policy<N> {
    /// Turns the operands' children of the requests for `keys` into keys and ranks.
    fn expand_batch(&self, step: Step<'_>, keys: &[[A; N]], arcs: &mut Arcs<A, N>);

    /// The same for some `slots`, on a level where the operands go in lockstep.
    fn route_batch(&self, view: View<'_>, slots: &Selection, arcs: &mut Arcs<A, N>);
}

impl<P: Policy<N>, A: Address, const N: usize> Loop<A, N> for P {
    fn expand_batch(&self, step: Step<'_>, keys: &[[A; N]], arcs: &mut Arcs<A, N>) {
        for (request, &key) in keys.iter().enumerate().take(SLOTS / 2) {
            let (slot, mut nodes) = (2 * request, [Node::zeroed(); N]);
            for (node, children) in nodes.iter_mut().zip(&arcs.keys) {
                (node.low, node.high) = (children[slot].paged(), children[slot + 1].paged());
            }
            let [low, high] = self.expand(step, &paged(key), nodes);
            arcs.set(slot, low.rank, low.key);
            arcs.set(slot + 1, high.rank, high.key);
        }
    }

    fn route_batch(&self, view: View<'_>, slots: &Selection, arcs: &mut Arcs<A, N>) {
        for (_, slot) in slots.slots() {
            let request = self.route(view, paged(arcs.key(slot)));
            arcs.set(slot, request.rank, request.key);
        }
    }
}

/// The same for both widths of address.
pub(crate) trait Loops<const N: usize>: Loop<u32, N> + Loop<u64, N> {}

impl<P: Policy<N>, const N: usize> Loops<N> for P {}
