//! The sets of a family by their cost. A fold notes the least and the most cost below each node.

use std::ops::RangeInclusive;

use em_primitives::{Buffer, Bytes, PriorityQueue, Sequence};
use terrace_diagram::{Diagram, Level, Node, NodeList, Ptr, Rank};

use super::fold::Algebra;
use super::query;
use super::window::position;
use crate::plan::Pattern;
use crate::sweep::Engine;
use crate::{Error, Result, ops};

/// The least and the most cost of each node's sets, as the two words of a wide node.
#[derive(Debug)]
struct Ranges {
    /// For each level, from the bottom.
    costs: Buffer<i64>,
    list: NodeList,
    latest: [u64; 2],
}

impl Algebra for Ranges {
    const WORDS: Option<usize> = Some(2);

    fn leaf(value: bool) -> &'static [u64] {
        if value {
            &[0, 0]
        } else {
            &[i64::MAX as u64, i64::MIN as u64]
        }
    }

    /// In a ZDD no high arc goes to false.
    #[inline]
    fn combine(&mut self, rank: Rank, _: Node, [low, high]: [&[u64]; 2]) -> Result<&[u64]> {
        let with = |word: u64| word as i64 + self.costs[rank.level()];
        let (least, most) = (
            with(high[0]).min(low[0] as i64),
            with(high[1]).max(low[1] as i64),
        );
        self.latest = [least as u64, most as u64];
        self.list.push(bytemuck::cast(self.latest))?;
        Ok(&self.latest)
    }

    fn restart(&mut self) {
        self.list.words.free();
    }
}

impl Ranges {
    fn of(engine: &Engine, f: &Diagram, cost: &mut dyn FnMut(u32) -> i64) -> Result<Self> {
        let (storage, mut all) = (engine.storage(), 0_u128);
        let mut costs = Buffer::new(storage.budget());
        for variable in engine.variables_of(f)?.into_iter().rev() {
            let cost = cost(variable);
            all += u128::from(cost.unsigned_abs());
            costs.push(cost)?;
        }
        if all >= i64::MAX as u128 {
            return Err(Error::InvalidArgument(format!(
                "the magnitudes of the costs add up to {all}, but the most is 2^63 - 2"
            )));
        }
        let mut ranges = Self {
            costs,
            list: NodeList::new(storage),
            latest: [0; 2],
        };
        let pattern = Pattern::Fold {
            value: Bytes::of::<Node>(1),
            is_exact: true,
        };
        query(engine, f.into(), pattern, |query| query.fold(&mut ranges))?;
        if !storage
            .budget()
            .make_available(ranges.list.words.memory())?
        {
            ranges.list.words.spill()?;
        }
        Ok(ranges)
    }

    /// The least cost from `ptr` on, unless that is the false terminal.
    fn least(&self, levels: &[Level], ptr: Ptr) -> Result<Option<i64>> {
        Ok(match ptr.value() {
            Some(value) => value.then_some(0),
            None => self
                .list
                .words
                .get(2 * position(levels, ptr))?
                .map(|word| word as i64),
        })
    }
}

/// The sets of the ZDD `f` for which the sum of `cost` is `allowed`.
pub fn within_cost(
    engine: &Engine,
    f: &Diagram,
    cost: &mut dyn FnMut(u32) -> i64,
    allowed: RangeInclusive<i64>,
) -> Result<Diagram> {
    let ranges = Ranges::of(engine, f, cost)?;
    ops::bound_cost(engine, f, &ranges.list, &ranges.costs, allowed)
}

/// That of the cheapest set, which follows no other.
const NO_PARENT: u64 = u64::MAX;
/// Makes signed costs sort as unsigned words.
const SIGN: u64 = 1 << 63;

/// The sets of a ZDD, the cheapest first.
///
/// Each set but the first follows an earlier one, its *parent*, up to a *detour*: a node where it
/// takes the other arc. From there on it takes the cheapest way, and offers a detour at every node.
#[derive(Debug)]
pub struct Ranking {
    ranges: Ranges,
    /// The cost, the parent and the detour of each set on offer.
    offers: PriorityQueue<[u64; 3]>,
    /// The parent and the detour of each set so far.
    listed: Sequence<[u64; 2]>,
    /// Those of the current set, from the bottom.
    detours: Buffer<Ptr>,
}

impl Ranking {
    /// Every later call must be given the same `f`.
    pub fn new(engine: &Engine, f: &Diagram, cost: &mut dyn FnMut(u32) -> i64) -> Result<Self> {
        let (storage, ranges) = (engine.storage(), Ranges::of(engine, f, cost)?);
        let share = (storage.budget().available() / 8).max(storage.block() * 8);
        let mut offers = PriorityQueue::new(storage, share);
        if let Some(least) = ranges.least(f.reader()?.levels(), f.root())? {
            offers.push([least as u64 ^ SIGN, NO_PARENT, 0])?;
        }
        Ok(Self {
            ranges,
            offers,
            listed: Sequence::new(storage),
            detours: Buffer::new(storage.budget()),
        })
    }

    /// The next set and its cost. After an error, sets may be missing.
    pub fn next(&mut self, engine: &Engine, f: &Diagram) -> Result<Option<(i64, Vec<u32>)>> {
        engine.control().check()?;
        let Some([key, parent, detour]) = self.offers.pop()? else {
            return Ok(None);
        };
        let (total, number, mut link) = ((key ^ SIGN) as i64, self.listed.len(), [parent, detour]);
        self.listed.push(link)?;
        self.detours.clear();
        while let Some(earlier) = self.listed.get(link[0])? {
            self.detours.push(Ptr::from_bits(link[1]))?;
            link = earlier;
        }
        let (reader, mut ptr, mut set, mut spent) = (f.reader()?, f.root(), Vec::new(), 0);
        while ptr.value().is_none() {
            let (node, cost) = (reader.node(ptr)?, self.ranges.costs[ptr.rank().level()]);
            let least = |child| self.ranges.least(reader.levels(), child);
            let ways = [
                least(node.low)?,
                least(node.high)?.map(|least| least + cost),
            ];
            let mut is_high = ways[0].is_none() || ways[1] < ways[0];
            if self.detours.last() == Some(&ptr) {
                self.detours.truncate(self.detours.len() - 1);
                is_high = !is_high;
            } else if let (Some(other), []) = (ways[usize::from(!is_high)], &*self.detours) {
                (self.offers).push([(spent + other) as u64 ^ SIGN, number, ptr.to_bits()])?;
            }
            if is_high {
                set.push(reader.level(ptr).variable.0);
                spent += cost;
            }
            ptr = if is_high { node.high } else { node.low };
        }
        Ok(Some((total, set)))
    }
}
