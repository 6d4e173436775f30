//! Puts requests in the queues of their parts.

use em_primitives::Sequence;
use terrace_diagram::Ptr;

use super::parts::Division;
use super::{Goal, Policy, Slot, Tag};
use crate::Result;
use crate::sweep::streaming::kernel::deal;

/// Where requests go.
#[derive(Clone, Copy)]
pub(super) struct Routing<'a> {
    /// By slot, unless no level is divided.
    pub(super) divisions: Option<&'a [Division]>,
    pub(super) run_mask: u32,
}

/// What the expanded requests came to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sent {
    pub(super) requests: u64,
    pub(super) reached_true: bool,
}

/// Queues the requests that are not terminals, and says in `tags` where each answer will be.
#[inline]
pub(super) fn send<P: Policy<N>, const N: usize>(
    (slots, keys): (&[Slot], &[[Ptr; N]]),
    tags: &mut [Tag],
    queues: &mut [Sequence<[Ptr; N]>],
    routing: Routing<'_>,
    sent: &mut Sent,
) -> Result<()> {
    sent.requests += u64::from(
        slots
            .iter()
            .map(|slot| u32::from(slot.is_level()))
            .sum::<u32>(),
    );
    sent.reached_true |= P::GOAL != Goal::Diagram && slots.contains(&Slot::TRUE);
    match (routing.divisions, P::OPERANDS) {
        (None, _) => tag_all(slots, keys, tags, |slot, _| Tag::of_whole(slot)),
        (Some(divisions), 0) => tag_all(slots, keys, tags, |slot, key| {
            divisions[slot.get()].tag_of_state(key)
        }),
        (Some(divisions), _) => tag_pointers(slots, keys, tags, divisions, routing.run_mask),
    }
    enqueue(keys, tags, queues)
}

#[inline(always)]
fn tag_all<const N: usize>(
    slots: &[Slot],
    keys: &[[Ptr; N]],
    tags: &mut [Tag],
    tag_of: impl Fn(Slot, &[Ptr; N]) -> Tag,
) {
    for ((&slot, key), tag) in slots.iter().zip(keys).zip(tags) {
        *tag = tag_of(slot, key);
    }
}

#[inline(never)]
fn tag_pointers<const N: usize>(
    slots: &[Slot],
    keys: &[[Ptr; N]],
    tags: &mut [Tag],
    divisions: &[Division],
    run_mask: u32,
) {
    tag_all(slots, keys, tags, |slot, key| {
        divisions[slot.get()].tag_of_pointers(key, run_mask)
    });
}

fn enqueue<const N: usize>(
    keys: &[[Ptr; N]],
    tags: &[Tag],
    queues: &mut [Sequence<[Ptr; N]>],
) -> Result<()> {
    deal(
        queues,
        tags.iter().zip(keys).map(|(tag, key)| (tag.target(), *key)),
    )
}
