//! Forests and connected subgraphs. Each vertex knows its component by the first slot that it has.

use terrace::Next;

use crate::frontier::{Edge, End, Frontier, Rule};

const UNTOUCHED: u8 = 0;
/// All trees with a root count as one, since no two of them may join either.
const ROOTED: u8 = 1;
/// Plus a slot.
const COMPONENT: u8 = 2;

#[inline(always)]
fn rename<const N: usize>(slots: &mut [u8; N], old: u8, new: u8) {
    for slot in slots {
        *slot = if *slot == old { new } else { *slot };
    }
}

/// Takes `edge`, and says whether its ends were connected already.
#[inline(always)]
fn connect<const N: usize>(slots: &mut [u8; N], edge: &Edge) -> bool {
    let [a, b] = edge.ends.map(|end| {
        let slot = &mut slots[usize::from(end.slot)];
        *slot = if *slot == UNTOUCHED {
            COMPONENT + end.slot
        } else {
            *slot
        };
        *slot
    });
    rename(slots, a.max(b), a.min(b));
    a == b
}

/// Clears the slot of an `end` without further edges, and says whether that ends a component without a root.
#[inline(always)]
fn leave<const N: usize>(slots: &mut [u8; N], end: &End) -> bool {
    let own = COMPONENT + end.slot;
    if end.remaining > 0 || std::mem::take(&mut slots[usize::from(end.slot)]) != own {
        return false;
    }
    let heir = slots.iter().position(|&slot| slot == own);
    heir.inspect(|&heir| rename(slots, own, COMPONENT + heir as u8))
        .is_none()
}

pub(crate) struct Forests {
    /// By vertex.
    pub(crate) roots: Vec<bool>,
    /// Whether every vertex must be in a tree.
    pub(crate) spans: bool,
}

impl Rule for Forests {
    const ACCEPTS_AT_END: bool = true;

    #[inline(always)]
    fn step<const N: usize>(
        &self,
        mut slots: [u8; N],
        _: usize,
        edge: &Edge,
        taken: bool,
    ) -> Next<[u8; N]> {
        for end in edge.ends.iter().filter(|end| end.enters) {
            slots[usize::from(end.slot)] = match (self.roots[end.vertex.index()], self.spans) {
                (true, _) => ROOTED,
                (_, true) => COMPONENT + end.slot,
                _ => UNTOUCHED,
            };
        }
        if (taken && connect(&mut slots, edge))
            || edge.ends.iter().any(|end| leave(&mut slots, end))
        {
            return Next::Reject;
        }
        Next::State(slots)
    }
}

pub(crate) struct Connected {
    /// By vertex.
    required: Vec<bool>,
    /// The position from which on all of those have entered.
    complete: usize,
}

impl Connected {
    pub(crate) fn new(frontier: &Frontier, required: Vec<bool>) -> Self {
        let last = frontier.last_entry(|vertex| required[vertex.index()]);
        Self {
            complete: last.map_or(0, |(position, _)| position),
            required,
        }
    }
}

impl Rule for Connected {
    const ACCEPTS_AT_END: bool = false;

    #[inline(always)]
    fn step<const N: usize>(
        &self,
        mut slots: [u8; N],
        position: usize,
        edge: &Edge,
        taken: bool,
    ) -> Next<[u8; N]> {
        for end in &edge.ends {
            if end.enters && self.required[end.vertex.index()] {
                slots[usize::from(end.slot)] = COMPONENT + end.slot;
            }
        }
        if taken {
            connect(&mut slots, edge);
        }
        match edge.ends.iter().any(|end| leave(&mut slots, end)) {
            false => Next::State(slots),
            true if position >= self.complete && slots == [UNTOUCHED; N] => Next::Accept,
            true => Next::Reject,
        }
    }
}
