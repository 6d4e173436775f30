//! The reduced diagram, while it grows from the bottom.

use em_primitives::{Buffer, Bytes, Reservation, Sequence, Storage, Vectors};
use terrace_cuts::{Cuts, Granularity};
use terrace_diagram::{
    Address, Diagram, Level, Node, NodeList, Ptr, Rank, Reader, Resident, Variable, cuts_of,
};

use super::two_level::with_two_level_cuts;
use crate::Result;
use crate::runtime::{Job, Spill, Tier, spill_large};

const HUGE_PAGE: Bytes = Bytes::mib(2);
const CREDIT: Bytes = Bytes::kib(16);

/// All nodes and levels of an output. Those from `start` and `depth` on are yet to be written.
pub(crate) struct Room<'a> {
    pub(super) start: usize,
    pub(super) depth: usize,
    pub(super) nodes: &'a mut [Node],
    pub(super) levels: &'a mut [Level],
}

#[derive(Debug)]
pub(crate) struct Output {
    nodes: NodeList,
    levels: Buffer<Level>,
    /// The nodes below the level that is being made.
    finished: u64,
    /// The words whose memory has been written to.
    touched: u64,
    /// Pays for results.
    credit: Reservation,
    storage: Storage,
}

impl Output {
    pub(crate) fn new(storage: &Storage) -> Self {
        Self {
            nodes: NodeList::new(storage),
            levels: Buffer::new(storage.budget()),
            finished: 0,
            touched: 0,
            credit: Reservation::empty(storage.budget()),
            storage: storage.clone(),
        }
    }

    #[inline]
    pub(super) fn vectors(&self) -> Vectors {
        self.storage.vectors()
    }

    pub(crate) fn memory(&self) -> Bytes {
        self.nodes.words.memory() + self.levels.memory() + self.credit.bytes()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.nodes.restart(false);
        self.levels.clear();
        self.touched = 0;
    }

    /// Empties the output, and makes room for a table of `depth` levels.
    #[inline]
    pub(crate) fn start(&mut self, depth: usize) -> Result<()> {
        self.clear();
        Ok(self.levels.grow_to(depth)?)
    }

    /// The same for nodes that are narrow or not.
    #[inline]
    pub(super) fn start_as(&mut self, is_narrow: bool, depth: usize) -> Result<()> {
        self.start(depth)?;
        self.nodes.restart(is_narrow);
        Ok(())
    }

    /// Starts with a copy of `lower`, if memory has room for it, and says so.
    #[inline]
    pub(crate) fn start_with(&mut self, lower: &Resident<'_>) -> bool {
        self.clear();
        let Some(room) = self.resident_room(lower.nodes.len(), lower.levels.len()) else {
            return false;
        };
        room.nodes.copy_from_slice(lower.nodes);
        room.levels.copy_from_slice(lower.levels);
        // It is no longer the root.
        room.levels[lower.levels.len() - 1].incoming = 0;
        true
    }

    /// Reserves the memory of the next few small results in one go, if it is plentiful.
    #[inline]
    fn pay_ahead(&mut self) {
        if self.credit.bytes() < CREDIT / 8 {
            let budget = self.storage.budget();
            if budget.available() > budget.limit() / 2 {
                // Without credit, each result pays for itself.
                let _ = self.credit.resize(CREDIT);
            }
        }
    }

    /// Saves the steps of growing to at most `nodes`, as far as memory is plentiful.
    #[inline]
    pub(super) fn expect(&mut self, nodes: u64) {
        let bytes = self.nodes.bytes_for(nodes) + self.levels.memory();
        let bytes = bytes.min(self.storage.budget().available() / 3);
        if bytes > self.nodes.words.memory() {
            self.nodes.words.try_reserve(bytes.fits::<u64>());
        }
    }

    /// The memory that up to `nodes` more nodes would take.
    pub(super) fn growth_for(&self, nodes: u64) -> Bytes {
        let needed = self.nodes.bytes_for(self.nodes.count() + nodes);
        if self.nodes.words.is_spilled() || needed <= self.nodes.words.memory() {
            return Bytes::ZERO;
        }
        (needed - self.nodes.words.memory()).max(self.nodes.words.memory() / 4)
    }

    pub(super) fn nodes(&self) -> u64 {
        self.nodes.count()
    }

    pub(super) fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// Reads the finished levels, twice over. They cannot move while they are read, so they go to
    /// disk first unless as much memory as they hold is free beside them.
    pub(super) fn readers(&mut self) -> Result<[Reader<'_>; 2]> {
        if !self
            .storage
            .budget()
            .make_available(self.nodes.words.memory())?
        {
            spill_large(&mut self.nodes.words)?;
        }
        Ok([self.reader(), self.reader()])
    }

    fn reader(&self) -> Reader<'_> {
        Reader::of_part(&self.storage, &self.nodes, &self.levels)
    }

    /// Makes the nodes wide, if the budget allows.
    #[inline(never)]
    fn widen(&mut self) -> Result<()> {
        let widened = self.reader().widened(&self.storage)?;
        if let Some(nodes) = widened {
            self.nodes = nodes;
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn next_rank(&self) -> Rank {
        Rank::of_level(self.levels.len())
    }

    /// Adds room for `nodes` and for `depth` levels, if memory has it.
    #[inline(always)]
    pub(super) fn resident_room(&mut self, nodes: usize, depth: usize) -> Option<Room<'_>> {
        let (start, below) = (self.nodes.count() as usize, self.levels.len());
        let depth = below + depth;
        // A diagram keeps its table of levels behind its nodes.
        let records = nodes + depth * size_of::<Level>() / size_of::<Node>();
        let needed = Bytes::of::<Node>(self.nodes.count() + records as u64);
        let has_room = (needed <= self.nodes.words.memory() && depth <= self.levels.capacity())
            || self.grow(records, depth);
        if !has_room {
            return None;
        }
        self.levels.resize_for_overwrite(depth).ok()?;
        self.nodes.extend_for_overwrite::<u64>(nodes).ok()?;
        Some(Room {
            start,
            depth: below,
            nodes: bytemuck::cast_slice_mut(self.nodes.words.as_mut_slice()?),
            levels: &mut self.levels,
        })
    }

    /// Diagrams tend to grow a little at a time, so small buffers get more than they need.
    #[cold]
    fn grow(&mut self, records: usize, depth: usize) -> bool {
        let ample = |needed: usize| needed + needed.clamp(64, 1024);
        let mut reserve =
            |nodes| (self.nodes.words).try_reserve(nodes * size_of::<Node>() / size_of::<u64>());
        (reserve(ample(records)) || reserve(records))
            && (depth <= self.levels.capacity()
                || self.levels.try_grow_to(ample(depth))
                || self.levels.try_grow_to(depth))
    }

    /// Says how much of that room was filled.
    #[inline]
    pub(super) fn keep(&mut self, nodes: usize, depth: usize) {
        self.nodes
            .words
            .truncate(self.nodes.words_for(nodes as u64));
        self.levels.truncate(depth);
    }

    /// Makes room for up to `nodes` more, if memory has it. Returns memory that is about to be used
    /// for the first time, so that all threads can share the page faults. [`append`](Self::append)
    /// would take them while the others wait.
    pub(super) fn prepare(&mut self, nodes: u64, threads: usize) -> Result<&mut [u64]> {
        let capacity = (self.nodes.words.memory() + self.growth_for(nodes)).fits::<u64>() as u64;
        self.finished = self.nodes.count();
        let needed = self.nodes.words_for(self.finished + nodes);
        let words = &mut self.nodes.words;
        let len = words.len();
        let has_room = words.try_reserve(capacity.saturating_sub(len) as usize);
        if !has_room || threads == 1 || needed <= self.touched {
            return Ok(&mut []);
        }
        let start = self.touched.max(len);
        self.touched = needed
            .max(start + (HUGE_PAGE * threads as u64).fits::<u64>() as u64)
            .min(capacity);
        let fresh = words.extend_for_overwrite((self.touched - len) as usize)?;
        Ok(&mut fresh[(start - len) as usize..])
    }

    /// Starts a level after [`prepare`](Self::prepare).
    pub(super) fn start_level(&mut self) {
        self.nodes
            .words
            .truncate(self.nodes.words_for(self.finished));
    }

    /// Adds `nodes` to the level, and returns the index of the first.
    pub(super) fn append<A: Address>(&mut self, nodes: &Sequence<[A; 2]>) -> Result<u32> {
        let first = (self.nodes.count() - self.finished) as u32;
        nodes.for_each_chunk(0..nodes.len(), |nodes| {
            (self.nodes.words).extend_from_slice(bytemuck::cast_slice(nodes))
        })?;
        Ok(first)
    }

    /// Makes the appended nodes a level, if there are any.
    #[inline]
    pub(super) fn end_level(
        &mut self,
        variable: Variable,
        [to_false, to_true]: [u32; 2],
    ) -> Result<()> {
        let (start, width) = (self.finished, (self.nodes.count() - self.finished) as u32);
        if width == 0 {
            return Ok(());
        }
        Ok(self.levels.push(Level {
            variable,
            width,
            start,
            incoming: 0,
            to_false,
            to_true,
        })?)
    }

    /// Adds a level of the nodes that `next` gives, which are reduced already, and counts their arcs.
    pub(crate) fn write_level(
        &mut self,
        variable: Variable,
        mut next: impl FnMut() -> Result<Option<Node>>,
    ) -> Result<()> {
        let mut to_terminals = [0; 2];
        self.finished = self.nodes.count();
        while let Some(node) = next()? {
            for child in [node.low, node.high] {
                match child.value() {
                    Some(value) => to_terminals[usize::from(value)] += 1,
                    None => self.levels[child.rank().level()].incoming += 1,
                }
            }
            self.nodes.push(node)?;
        }
        self.end_level(variable, to_terminals)
    }

    /// Adds the `arcs` into each level.
    #[inline]
    pub(super) fn add_incoming(&mut self, arcs: impl Fn(Rank, &Level) -> u64) {
        for (rank, level) in (0..).map(Rank::of_level).zip(self.levels.iter_mut()) {
            level.incoming += arcs(rank, level);
        }
    }

    /// The diagram whose root is `root`.
    #[inline(never)]
    pub(crate) fn finish(&mut self, job: &mut Job<'_>, root: Ptr) -> Result<Diagram> {
        let (None, Some(top)) = (root.value(), self.levels.last_mut()) else {
            return Ok(job.runtime.constant(root == Ptr::TRUE));
        };
        top.incoming += 1;
        job.reserve_only(Bytes::ZERO);
        let mut cuts = cuts_of(&self.levels);
        let settings = job.runtime.settings();
        if settings.granularity == Granularity::TwoLevel {
            cuts = with_two_level_cuts(job.env(1), &self.reader(), cuts)?;
        }
        if self.nodes.is_narrow() && cuts.nodes() < settings.thresholds.narrow_nodes {
            self.widen()?;
        }
        self.seal(job, &cuts)
    }

    /// A diagram with the nodes that `reader` reads, under the given `levels`.
    pub(crate) fn copy(
        &mut self,
        job: &mut Job<'_>,
        reader: &Reader<'_>,
        mut levels: impl ExactSizeIterator<Item = Level>,
        cuts: Cuts,
    ) -> Result<Diagram> {
        self.start_as(reader.is_narrow(), levels.len())?;
        self.expect(cuts.nodes());
        levels.try_for_each(|level| self.levels.push(level))?;
        let step = self.storage.window::<Node>() as u64;
        for start in (0..cuts.nodes()).step_by(step as usize) {
            let count = step.min(cuts.nodes() - start);
            reader.keep_ahead(start..start + count);
            match reader.is_narrow() {
                true => reader
                    .read_as::<u32>(start, self.nodes.extend_for_overwrite(count as usize)?)?,
                false => reader
                    .read_as::<u64>(start, self.nodes.extend_for_overwrite(count as usize)?)?,
            }
            job.advance(count)?;
        }
        self.seal(job, &cuts)
    }

    #[inline]
    fn seal(&mut self, job: &mut Job<'_>, cuts: &Cuts) -> Result<Diagram> {
        job.note_result(cuts.nodes());
        self.pay_ahead();
        Ok(Diagram::new(
            job.runtime.store(),
            &mut self.nodes,
            &self.levels,
            cuts,
            &mut self.credit,
        )?)
    }
}

impl Spill for Output {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        match tier {
            Tier::Diagrams => spill_large(&mut self.nodes.words),
            _ => Ok(()),
        }
    }
}
