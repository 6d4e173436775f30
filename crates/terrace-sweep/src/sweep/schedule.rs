//! The levels of one sweep: those of all its operands, merged.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Bytes};
use terrace_diagram::{Level, Ptr, Rank, Variable};

use crate::Result;

pub(crate) const MAX_OPERANDS: usize = 3;

/// Like a [`Rank`], but within a sweep: false, true, and then its levels from the bottom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Slot(u32);

impl Slot {
    pub(crate) const TERMINALS: usize = 2;
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    #[inline(always)]
    pub(crate) const fn new(position: usize) -> Self {
        Self(position as u32)
    }

    #[inline(always)]
    pub(crate) const fn terminal(value: bool) -> Self {
        Self(value as u32)
    }

    #[inline(always)]
    pub(crate) const fn get(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub(crate) const fn is_level(self) -> bool {
        self.get() >= Self::TERMINALS
    }
}

/// One level of a sweep.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Stop {
    pub(super) variable: Variable,
    /// Each operand's level for the variable, or [`Rank::NONE`].
    pub(super) ranks: [Rank; MAX_OPERANDS],
}

/// Says where in the sweep the target of an operand's pointer lies.
#[derive(Clone, Copy)]
pub(crate) struct Slots<'a>(&'a [[Slot; MAX_OPERANDS + 1]]);

impl Slots<'_> {
    #[inline(always)]
    pub(crate) fn of(&self, operand: usize, ptr: Ptr) -> Slot {
        self.0[ptr.rank().get()][operand]
    }
}

#[derive(Debug)]
pub(super) struct Schedule {
    stops: Buffer<Stop>,
    /// By rank and operand, padded so that indexing is a shift.
    slots: Buffer<[Slot; MAX_OPERANDS + 1]>,
}

impl Schedule {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            stops: Buffer::new(budget),
            slots: Buffer::new(budget),
        }
    }

    pub(super) fn memory(&self) -> Bytes {
        self.stops.memory() + self.slots.memory()
    }

    /// The number of slots, the terminals included.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.stops.len() + Slot::TERMINALS
    }

    #[inline]
    pub(super) fn stop(&self, slot: Slot) -> Stop {
        self.stops[slot.get() - Slot::TERMINALS]
    }

    #[inline]
    pub(super) fn slots(&self) -> Slots<'_> {
        Slots(&self.slots)
    }

    /// Diagrams tend to grow a level at a time.
    #[cold]
    fn grow(&mut self, slots: usize) -> Result<()> {
        let slots = slots + slots.clamp(32, 256);
        self.stops.clear();
        self.slots.clear();
        self.stops.grow_to(slots)?;
        Ok(self.slots.grow_to(slots)?)
    }

    #[inline(never)]
    pub(super) fn merge<const N: usize>(&mut self, operands: [&[Level]; N]) -> Result<()> {
        let depths = || operands.iter().map(|levels| levels.len());
        let (most, deepest) = (depths().sum::<usize>(), depths().max().unwrap_or(0));
        if most + Rank::TERMINALS > self.stops.capacity().min(self.slots.capacity()) {
            self.grow(most + Rank::TERMINALS)?;
        }
        self.stops.resize_for_overwrite(most)?;
        self.slots.resize_for_overwrite(deepest + Rank::TERMINALS)?;
        let (stops, slots) = (&mut *self.stops, &mut *self.slots);
        (slots[0], slots[1]) = ([Slot::FALSE; _], [Slot::TRUE; _]);
        // One more than the variable of an operand's next level, and zero when it has none.
        let head = |levels: &[Level], next: usize| {
            levels
                .get(next)
                .map_or(0, |level| u64::from(level.variable.0) + 1)
        };
        let (mut next, mut heads, mut count) = ([0; N], [0; N], 0);
        for operand in 0..N {
            heads[operand] = head(operands[operand], 0);
        }
        // Often one operand has many levels below all the others'.
        let deepest = (0..N).max_by_key(|&operand| heads[operand]).unwrap_or(0);
        let others = (0..N).fold(0, |lowest, operand| {
            if operand == deepest {
                lowest
            } else {
                lowest.max(heads[operand])
            }
        });
        let alone = operands[deepest]
            .iter()
            .zip(&mut *stops)
            .zip(&mut slots[Rank::TERMINALS..]);
        for ((level, stop), slots) in alone {
            if u64::from(level.variable.0) < others {
                break;
            }
            *stop = Stop {
                variable: level.variable,
                ranks: [Rank::NONE; _],
            };
            stop.ranks[deepest] = Rank::of_level(count);
            slots[deepest] = Slot::new(count + Slot::TERMINALS);
            count += 1;
        }
        (next[deepest], heads[deepest]) = (count, head(operands[deepest], count));
        for stop in &mut stops[count..] {
            let lowest = heads.iter().fold(0, |lowest, &head| head.max(lowest));
            if lowest == 0 {
                break;
            }
            *stop = Stop {
                variable: Variable((lowest - 1) as u32),
                ranks: [Rank::NONE; _],
            };
            for operand in 0..N {
                if heads[operand] == lowest {
                    stop.ranks[operand] = Rank::of_level(next[operand]);
                    slots[next[operand] + Rank::TERMINALS][operand] =
                        Slot::new(count + Slot::TERMINALS);
                    next[operand] += 1;
                    heads[operand] = head(operands[operand], next[operand]);
                }
            }
            count += 1;
        }
        self.stops.truncate(count);
        Ok(())
    }

    /// One level for each of `variables`, and no operand.
    pub(super) fn cover(&mut self, variables: Range<u32>) -> Result<()> {
        self.stops.resize_for_overwrite(variables.len())?;
        for (stop, variable) in self.stops.iter_mut().zip(variables.rev()) {
            *stop = Stop {
                variable: Variable(variable),
                ranks: [Rank::NONE; _],
            };
        }
        Ok(())
    }
}
