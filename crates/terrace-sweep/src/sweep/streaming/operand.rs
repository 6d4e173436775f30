//! An operand's nodes on the current level, wherever and however they lie.

use std::hint::select_unpredictable as select;
use std::ops::Range;
use std::slice::from_mut;

use em_primitives::{Buffer, Bytes, Indices, Sequence, Table, gather};
use terrace_diagram::{Address, Level, Rank, Reader};

use crate::Result;
use crate::runtime::Env;
use crate::sweep::prefetch;

/// Nodes in memory but of the other width are converted one by one, unless there is a request for
/// every so many.
const SPARSE: u64 = 16;
const CACHE_LINE: Bytes = Bytes::new(64);
/// What the second-level cache has room for beside the keys.
const CACHED: Bytes = Bytes::kib(256);
/// An operand on disk is read ahead in pieces of this many nodes.
const STRIDE: u64 = 1 << 16;

/// Nodes of one operand on the current level: all that a part can ask for.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a, A> {
    pub(super) first: A,
    pub(super) place: Place<'a, A>,
}

#[derive(Clone, Copy)]
pub(super) enum Place<'a, A> {
    /// The operand skips the level.
    Absent,
    Resident(&'a [[A; 2]]),
    /// They are fetched for each request.
    Elsewhere(Span<'a>),
}

/// That many nodes from the position `start` on.
#[derive(Clone, Copy)]
pub(super) struct Span<'a> {
    reader: &'a Reader<'a>,
    start: u64,
    count: u32,
}

impl<A: Address> Table<[A; 2]> for Span<'_> {
    fn count(&self) -> u64 {
        self.count.into()
    }

    fn resident(&self) -> Option<&[[A; 2]]> {
        None
    }

    fn read_at(&self, start: u64, nodes: &mut [[A; 2]]) -> em_primitives::Result<()> {
        self.reader.read_as(self.start + start, nodes)
    }
}

/// What some `requests` can ask of an operand: its nodes with those `indices` on the level of `rank`.
pub(super) struct Wanted<'a> {
    pub(super) reader: &'a Reader<'a>,
    pub(super) rank: Rank,
    pub(super) indices: Range<u32>,
    pub(super) requests: u64,
}

impl<'a, A: Address> Nodes<'a, A> {
    pub(super) fn absent() -> Self {
        Self {
            first: A::terminal(false),
            place: Place::Absent,
        }
    }

    /// Brings the nodes into the cache in one pass, if they fit and there are `requests` for many of
    /// them. Says whether they are there.
    pub(super) fn warm_up(&self, requests: u64) -> bool {
        let Place::Resident(nodes) = self.place else {
            return false;
        };
        let per_line = CACHE_LINE.fits::<[A; 2]>();
        let pays =
            nodes.len() <= CACHED.fits::<[A; 2]>() && (nodes.len() / per_line) as u64 <= requests;
        if pays {
            (0..nodes.len())
                .step_by(per_line)
                .for_each(|index| prefetch(nodes, index));
        }
        pays
    }

    /// The nodes where they lie, or read into `window` if that takes at most `spare` more.
    pub(super) fn load(
        wanted: Wanted<'a>,
        window: &'a mut Buffer<[A; 2]>,
        spare: Bytes,
    ) -> Result<Self> {
        let Wanted {
            reader,
            rank,
            indices,
            requests,
        } = wanted;
        if indices.is_empty() {
            return Ok(Self::absent());
        }
        let (level, len) = (&reader.levels()[rank.level()], indices.len());
        let start = level.start + u64::from(indices.start);
        let is_sparse = reader.is_in_memory() && len as u64 > SPARSE * requests;
        if !reader.is_in_memory() {
            read_ahead(reader, level, &indices);
        }
        window.clear();
        let place = if let Some(nodes) = reader.resident_as() {
            Place::Resident(&nodes[start as usize..][..len])
        } else if !is_sparse
            && len <= (window.memory() + spare).fits::<[A; 2]>()
            && window.try_grow_to(len)
        {
            window.resize_for_overwrite(len)?;
            reader.read_as(start, window)?;
            Place::Resident(window)
        } else {
            window.free();
            let count = len as u32;
            Place::Elsewhere(Span {
                reader,
                start,
                count,
            })
        };
        let first = A::first(rank, level.start).plus(indices.start);
        Ok(Self { first, place })
    }
}

/// Keeps a stride or two ahead of a sweep that has got to those `indices` of `level`. It reads the
/// levels from the top, and each from its start.
fn read_ahead(reader: &Reader<'_>, level: &Level, indices: &Range<u32>) {
    let (levels, all) = (reader.levels(), reader.node_count());
    let above = |level: &Level| all - level.nodes().end;
    let [from, to] = [indices.start, indices.end].map(|index| above(level) + u64::from(index));
    let horizon = |read: u64| all.min((read.div_ceil(STRIDE) + 2 * read.min(1)) * STRIDE);
    let (from, to) = (horizon(from).max(to), horizon(to));
    if from >= to {
        return;
    }
    let level_at = |read: u64| &levels[levels.partition_point(|level| above(level) > read)];
    let (top, bottom) = (level_at(from), level_at(to - 1));
    let (start, end) = (
        top.start + from - above(top),
        bottom.start + to - above(bottom),
    );
    if top.start == bottom.start {
        return reader.read_ahead(start..end);
    }
    reader.read_ahead(start..top.nodes().end);
    reader.read_ahead(bottom.nodes().end..top.start);
    reader.read_ahead(bottom.start..end);
}

impl Span<'_> {
    /// For each of `keys` its node of `operand`, or any node if it has none here.
    pub(super) fn fetch<A: Address, const N: usize>(
        &self,
        env: Env<'_>,
        keys: &Sequence<[A; N]>,
        Column { operand, first, .. }: Column<A>,
    ) -> Result<Sequence<[A; 2]>> {
        let (mut indices, mut nodes) = (Sequence::new(env.storage), Sequence::new(env.storage));
        keys.for_each_chunk(0..keys.len(), |keys| {
            keys.iter().try_for_each(|key| {
                let index = key[operand].offset_from(first).into();
                let index = select(index < self.count.into(), index, 0);
                match self.reader.is_in_memory() {
                    true => self.read_at(index, nodes.extend_for_overwrite(1)?),
                    false => indices.push(index as u32),
                }
            })
        })?;
        if !indices.is_empty() {
            let counts = [indices.len() as u32];
            let indices = Indices::new(&indices, 0, &counts);
            gather(
                env.storage,
                env.allowance(),
                self,
                indices,
                from_mut(&mut nodes),
            )?;
        }
        Ok(nodes)
    }

    pub(super) fn count(&self) -> u32 {
        self.count
    }
}

/// How to read the addresses of one operand on the current level, whose nodes start at `first`.
#[derive(Clone, Copy)]
pub(super) struct Column<A> {
    pub(super) operand: usize,
    pub(super) first: A,
    /// See [`Kind::low_bits`](terrace_diagram::Kind::low_bits).
    pub(super) of_low: u64,
}

impl<A: Address> Column<A> {
    /// The node that is left out where an arc to `target` skips the level.
    #[inline(always)]
    fn skipped(self, target: A) -> [A; 2] {
        [target, A::of_bits(target.into() & self.of_low)]
    }

    /// Sets the `children` of each key, where the operand has no nodes.
    #[inline(always)]
    pub(super) fn skip<const N: usize>(self, keys: &[[A; N]], children: &mut [[A; 2]]) {
        for (key, children) in keys.iter().zip(children) {
            *children = self.skipped(key[self.operand % N]);
        }
    }

    /// The same from `nodes`, of which there is at least one.
    #[inline(always)]
    pub(super) fn look_up<const N: usize>(
        self,
        keys: &[[A; N]],
        nodes: &[[A; 2]],
        children: &mut [[A; 2]],
    ) {
        let (mut indices, last) = ([0; super::expand::BATCH], nodes.len() - 1);
        let (highest, mut farthest) = (A::from(last as u32), A::from(0));
        for (key, index) in keys.iter().zip(&mut indices) {
            let offset = key[self.operand % N].offset_from(self.first);
            (*index, farthest) = (offset.min(highest).into() as u32, farthest.max(offset));
        }
        for (&index, children) in indices.iter().zip(&mut *children) {
            *children = nodes[index as usize];
        }
        if farthest > highest {
            self.skip_beyond(keys, nodes.len() as u32, children);
        }
    }

    /// Corrects the `children` of the keys that point to none of `count` nodes.
    #[inline(always)]
    pub(super) fn skip_beyond<const N: usize>(
        self,
        keys: &[[A; N]],
        count: u32,
        children: &mut [[A; 2]],
    ) {
        for (key, [low, high]) in keys.iter().zip(children) {
            let target = key[self.operand % N];
            let (is_here, skipped) = (
                target.offset_from(self.first) < count.into(),
                self.skipped(target),
            );
            (*low, *high) = (
                select(is_here, *low, skipped[0]),
                select(is_here, *high, skipped[1]),
            );
        }
    }

    /// Starts to load the `nodes` of `keys`.
    #[inline(always)]
    pub(super) fn prefetch<const N: usize>(self, keys: &[[A; N]], nodes: &[[A; 2]]) {
        for key in keys {
            prefetch(
                nodes,
                key[self.operand % N].offset_from(self.first).into() as usize,
            );
        }
    }
}
