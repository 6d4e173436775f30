//! How the requests of a level are divided into parts.
//!
//! Equal requests belong to the same part, so one thread can group and expand a part by itself, and
//! a part is small enough that it does so in the cache. A part is mostly a range of the widest
//! operand's nodes, which it reads in one piece if they are on disk.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Bytes, part_by_hash};
use terrace_cuts::Granularity;
use terrace_diagram::{Address, Level, Rank};

use super::queues::QueueId;
use crate::Result;
use crate::plan::{Fanout, MAX_OPERANDS, Resources};
use crate::sweep::schedule::Schedule;

/// Spreads some addresses over 32 bits, to find their part if no range decides. Runs of neighbours,
/// which `run_mask` makes equal, stay together, so that memory is not read at random.
#[inline(always)]
fn hash_of_run<A: Address, const N: usize>(addresses: [A; N], run_mask: u32) -> u32 {
    let mut sum = 0_u32;
    for address in addresses {
        sum = sum.wrapping_add(address.into() as u32);
    }
    (sum & run_mask).wrapping_mul(0x9E37_79B9)
}

/// Which of `parts` a `node` is merged in.
#[inline(always)]
pub(super) fn part_of_node<A: Address>(node: [A; 2], run_mask: u32, parts: u32) -> u32 {
    // Vector instructions have the low half of a product for less than the high half.
    (hash_of_run(node, run_mask) >> u16::BITS).wrapping_mul(parts) >> u16::BITS
}

/// `value` times the fraction `scale / 2^32`.
#[inline(always)]
fn scaled(value: u32, scale: u32) -> u32 {
    ((u64::from(value) * u64::from(scale)) >> u32::BITS) as u32
}

/// The parts of one level.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Division {
    first: QueueId,
    parts: u32,
    /// The address and the width of the level that is divided into ranges, or zero, and its operand.
    address: u64,
    width: u32,
    lead: u32,
    /// Takes an index of the lead to its part.
    scale: u32,
    run_mask: u32,
}

impl Division {
    fn whole(first: QueueId) -> Self {
        Self {
            first,
            parts: 1,
            ..Self::zeroed()
        }
    }

    /// The queues of the parts, in every lane.
    pub(super) fn ids(&self) -> Range<usize> {
        self.first.get()..self.first.get() + self.parts as usize
    }

    /// The operand that is divided into ranges, if one is.
    pub(super) fn lead(&self) -> Option<usize> {
        (self.width > 0).then_some(self.lead as usize)
    }

    /// The indices of the lead's nodes that belong to `part`.
    pub(super) fn range(&self, part: usize) -> Range<u32> {
        let start = |part: usize| {
            let start = ((part as u64) << u32::BITS).div_ceil(self.scale.into());
            start.min(self.width.into()) as u32
        };
        start(part)..start(part + 1)
    }

    #[inline(always)]
    pub(super) fn id_of_pointers<A: Address, const N: usize>(&self, key: [A; N]) -> QueueId {
        let mut lead = key[0];
        for (operand, &address) in (0..).zip(&key) {
            lead = select(operand == self.lead, address, lead);
        }
        let index = lead.offset_from(A::of_bits(self.address));
        let is_here = index < self.width.into();
        let value = select(
            is_here,
            index.into() as u32,
            hash_of_run(key, self.run_mask),
        );
        QueueId(self.first.0 + scaled(value, select(is_here, self.scale, self.parts)))
    }

    #[inline(always)]
    pub(super) fn id_of_state<A: Address, const N: usize>(&self, key: [A; N]) -> QueueId {
        QueueId(self.first.0 + part_by_hash(&key, u64::MAX, self.parts as usize) as u32)
    }
}

/// The parts of all levels of a sweep.
#[derive(Debug)]
pub(super) struct Layout {
    /// By rank. Empty if every level is one part, whose id is its rank.
    divisions: Buffer<Division>,
    ids: usize,
    /// None if the requests are states.
    pub(super) operands: usize,
    /// Clears the bits of an index that count within a run of neighbours.
    pub(super) run_mask: u32,
}

impl Layout {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            divisions: Buffer::new(budget),
            ids: 0,
            operands: 0,
            run_mask: 0,
        }
    }

    /// Divides each level by a bound on its requests: the product of the operands' cuts above it.
    pub(super) fn divide<A: Address>(
        &mut self,
        schedule: &Schedule,
        operands: &[&[Level]],
        fanout: Fanout,
        resources: &Resources<'_>,
    ) -> Result<()> {
        self.divisions.clear();
        let run_bits = resources.thresholds.run_bits;
        (self.ids, self.operands, self.run_mask) =
            (schedule.len(), operands.len(), u32::MAX << run_bits);
        if fanout.parts == 1 {
            return Ok(());
        }
        self.divisions.grow_to(schedule.len())?;
        self.ids = 0;
        let mut cuts = [0; MAX_OPERANDS];
        for rank in (0..schedule.len()).map(Rank::new) {
            let mut division = Division::whole(QueueId(self.ids as u32));
            if rank.is_level() {
                let ranks = schedule.level(rank).operand_ranks;
                let mut here = [0; MAX_OPERANDS];
                for (operand, levels) in operands.iter().enumerate() {
                    if ranks[operand] != Rank::NONE {
                        let level = &levels[ranks[operand].level()];
                        here[operand] = level.width;
                        cuts[operand] = match resources.granularity {
                            Granularity::NodeCount => levels[levels.len() - 1].nodes().end,
                            _ => level.cut_above(cuts[operand]),
                        };
                    }
                }
                let lead = (0..here.len())
                    .rev()
                    .max_by_key(|&operand| here[operand])
                    .unwrap_or(0);
                let width = std::mem::take(&mut here[lead]);
                // Every part would read all of a second operand whose level does not stay in memory.
                let others = Bytes::of::<[A; 2]>(here.into_iter().map(u64::from).sum());
                let requests = cuts
                    .iter()
                    .fold(1, |all, cut| u64::saturating_mul(all, cut + 1));
                let parts = resources.apply_parts(fanout, requests, others);
                (division.parts, division.run_mask) = (parts as u32, self.run_mask);
                let runs = (width >> run_bits) as usize;
                if parts > 1 && runs > parts {
                    let scale = ((parts as u64) << u32::BITS) / u64::from(width);
                    let start = operands[lead][ranks[lead].level()].start;
                    (division.lead, division.address) =
                        (lead as u32, A::first(ranks[lead], start).into());
                    (division.scale, division.width) = (scale as u32, width);
                }
            }
            self.ids = division.ids().end;
            self.divisions.push(division)?;
        }
        Ok(())
    }

    /// The number of queues in each lane.
    #[inline]
    pub(super) fn ids(&self) -> usize {
        self.ids
    }

    /// The queue for a request for `key` at `rank`.
    #[inline(always)]
    pub(super) fn id_of<A: Address, const N: usize>(&self, rank: Rank, key: [A; N]) -> QueueId {
        match self.divisions.get(rank.get()) {
            None => QueueId::of_whole(rank),
            Some(division) if !A::IS_NARROW && self.operands == 0 => division.id_of_state(key),
            Some(division) => division.id_of_pointers(key),
        }
    }

    #[inline]
    pub(super) fn of(&self, rank: Rank) -> Division {
        let divided = self.divisions.get(rank.get()).copied();
        divided.unwrap_or(Division::whole(QueueId::of_whole(rank)))
    }
}
