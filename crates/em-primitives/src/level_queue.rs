//! A queue for time-forward processing: a buffer for each open level, as far as they go round.

use std::cmp::Ordering;
use std::fmt;

use bytemuck::{Pod, Zeroable};

use crate::allocation::{Fit, round_down};
use crate::budget::Need;
use crate::storage::STEP;
use crate::{
    Buffer, Bytes, Error, External, Internal, Mode, PriorityQueue, Record, Result, Sequence,
    Storage,
};

/// Buffers for the next levels, and as many again for others, in an internal queue.
const MAX_REACH: u32 = 128;

/// A record that waits in the priority queue.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Far<T> {
    level: u32,
    arrival: u64,
    record: T,
}

impl<T> Ord for Far<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |far: &Self| u128::from(far.level) << 64 | u128::from(far.arrival);
        key(self).cmp(&key(other))
    }
}

impl<T> PartialOrd for Far<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Far<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Far<T> {}

/// A queue whose records are pushed to later levels and taken a whole level at a time, in order of
/// arrival.
///
/// A push appends to the buffer of its level. When too many levels are open to give each one, the
/// records for far levels wait in a [`PriorityQueue`]. A call that fails loses no record.
///
/// ```
/// use em_primitives::{Bytes, LevelQueue, Storage};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let mut queue = LevelQueue::new(&storage, Bytes::kib(512));
/// for (level, record) in [(70, 1_u32), (5, 3), (5, 2)] {
///     queue.push(level, record)?;
/// }
/// let (level, records) = queue.take_level()?.unwrap();
/// assert_eq!((level, records.as_slice()), (5, Some(&[3, 2][..])));
/// assert!(queue.push(5, 4).is_err());
/// assert_eq!(queue.next_level(), Some(70));
/// # Ok::<(), em_primitives::Error>(())
/// ```
pub struct LevelQueue<T: 'static, M = External> {
    /// The levels that have a buffer, in order. A level keeps its buffer until it is taken, so
    /// its records in `far` are older than those in the buffer.
    levels: Vec<u32>,
    buffers: Vec<Sequence<T>>,
    far: PriorityQueue<Far<T>, M>,
    arrivals: u64,
    /// The level that was taken last.
    current: Option<u32>,
    /// The records that have left `far`, while taking the current level has not yet succeeded.
    taking: Option<Sequence<T>>,
    /// Levels this near always get a buffer; others only while fewer than this many are open.
    reach: u32,
    buffer_share: Bytes,
    len: u64,
    peak_len: u64,
    storage: Storage,
}

impl<T: Record> LevelQueue<T> {
    /// An external queue that uses about `memory`, besides the levels that have been taken.
    pub fn new(storage: &Storage, memory: Bytes) -> Self {
        Self::in_mode(storage, memory, External)
    }
}

impl<T: Record> LevelQueue<T, Internal> {
    /// The most that an internal queue needs for `records` records at once, counting taken levels
    /// until they are dropped, with at most `levels` levels open at once.
    pub fn memory_for(records: u64, levels: u64) -> Bytes {
        // A buffer is at most twice its records, and three times while it moves.
        let buffers = Bytes::of::<T>(records) * 3 + Bytes::new(32) * levels.min(records);
        if levels <= u64::from(MAX_REACH) {
            return buffers;
        }
        // Taking a level copies its buffer behind its far records.
        buffers + Bytes::of::<T>(records) * 2 + Bytes::of::<Far<T>>(records) * 5 + Bytes::kib(1)
    }
}

impl<T: Record, M: Mode> LevelQueue<T, M> {
    /// A queue of either mode. An internal one takes what its records need, whatever `memory` is.
    pub fn in_mode(storage: &Storage, memory: Bytes, mode: M) -> Self {
        let (reach, far_share) = if M::SPILLS {
            // A block for each of `2 * reach` spilled levels is half of the memory.
            let blocks = storage.affordable(memory, Bytes::ZERO) / storage.block().get();
            (
                (blocks.get() / 4).clamp(1, MAX_REACH.into()) as u32,
                memory / 4,
            )
        } else {
            (MAX_REACH, Bytes::MAX)
        };
        Self {
            levels: Vec::new(),
            buffers: Vec::new(),
            far: PriorityQueue::in_mode(storage, far_share, mode),
            arrivals: 0,
            current: None,
            taking: None,
            reach,
            buffer_share: memory - memory / 4,
            len: 0,
            peak_len: 0,
            storage: storage.clone(),
        }
    }

    /// The number of records.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there is no record.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The most records that the queue has held at once.
    pub fn peak_len(&self) -> u64 {
        self.peak_len
    }

    /// The lowest level that has a record.
    pub fn next_level(&self) -> Option<u32> {
        if self.taking.is_some() {
            return self.current;
        }
        let far = self.far.peek().map(|far| far.level);
        self.levels.first().copied().into_iter().chain(far).min()
    }

    /// Adds a record to `level`, which must come after every level that has been taken.
    #[inline]
    pub fn push(&mut self, level: u32, record: T) -> Result<()> {
        if let Some(current) = self.current.filter(|&current| level <= current) {
            return Err(Error::LevelPassed { level, current });
        }
        match self.levels.binary_search(&level) {
            Ok(at)
                if self.buffers[at]
                    .tail_mut()
                    .push_within_capacity(record, true) => {}
            Ok(at) => self.push_to_full(at, record)?,
            Err(at) => self.push_to_closed(at, level, record)?,
        }
        self.len += 1;
        self.peak_len = self.peak_len.max(self.len);
        Ok(())
    }

    /// Removes the lowest level that has a record, and returns it with its records.
    pub fn take_level(&mut self) -> Result<Option<(u32, Sequence<T>)>> {
        let Some(level) = self.next_level() else {
            return Ok(None);
        };
        self.current = Some(level);
        let mut taken = self
            .taking
            .take()
            .unwrap_or_else(|| Sequence::new(&self.storage));
        if let Err(error) = self.collect(level, &mut taken) {
            self.taking = Some(taken);
            return Err(error);
        }
        self.len -= taken.len();
        Ok(Some((level, taken)))
    }

    fn collect(&mut self, level: u32, taken: &mut Sequence<T>) -> Result<()> {
        while let Some(far) = self.far.peek().filter(|far| far.level == level) {
            append::<T, M>(taken, far.record)?;
            (self.far.pop()).inspect_err(|_| taken.truncate(taken.len() - 1))?;
            if taken.len().is_multiple_of(STEP as u64) {
                self.storage.check_interrupt()?;
            }
        }
        if self.levels.first() != Some(&level) {
            return Ok(());
        }
        let (waited, buffer) = (taken.len(), &mut self.buffers[0]);
        if waited == 0 {
            std::mem::swap(taken, buffer);
        } else {
            append_all::<T, M>(taken, buffer).inspect_err(|_| taken.truncate(waited))?;
        }
        self.levels.remove(0);
        self.buffers.remove(0);
        Ok(())
    }

    fn push_to_closed(&mut self, at: usize, level: u32, record: T) -> Result<()> {
        let near = level - self.current.map_or(0, |current| current + 1) < self.reach;
        if near || self.levels.len() < self.reach as usize {
            let mut buffer = Sequence::new(&self.storage);
            append::<T, M>(&mut buffer, record)?;
            self.levels.insert(at, level);
            self.buffers.insert(at, buffer);
            return Ok(());
        }
        self.arrivals += 1;
        self.far.push(Far {
            level,
            arrival: self.arrivals,
            record,
        })
    }

    #[cold]
    fn push_to_full(&mut self, at: usize, record: T) -> Result<()> {
        if M::SPILLS {
            self.spill_to_grow(at)?;
        }
        append::<T, M>(&mut self.buffers[at], record)
    }

    /// Spills the largest buffers until this one can double within the share.
    fn spill_to_grow(&mut self, at: usize) -> Result<()> {
        loop {
            let full = &self.buffers[at];
            let growth = if full.is_spilled() {
                Bytes::ZERO
            } else {
                full.memory()
            };
            let held: Bytes = self.buffers.iter().map(Sequence::memory).sum();
            let block = self.storage.block();
            match self.buffers.iter_mut().max_by_key(|buffer| buffer.memory()) {
                Some(largest) if held + growth > self.buffer_share && largest.memory() > block => {
                    largest.spill()?;
                }
                _ => return Ok(()),
            }
        }
    }
}

#[inline]
fn append<T: Record, M: Mode>(records: &mut Sequence<T>, record: T) -> Result<()> {
    let tail = records.tail_mut();
    if !M::SPILLS && tail.len() == tail.capacity() {
        let capacity = round_down(tail.memory() * 2)
            .fits::<T>()
            .max(tail.len() + 1);
        tail.reallocate(capacity, Need::Essential, Fit::Exact)?;
    }
    records.push(record)
}

fn append_all<T: Record, M: Mode>(records: &mut Sequence<T>, more: &Sequence<T>) -> Result<()> {
    let mut buffer = Buffer::new(records.storage().budget());
    let memory = records
        .storage()
        .affordable(records.storage().block(), Bytes::ZERO);
    let step = memory.fits::<T>().max(1);
    for start in (0..more.len()).step_by(step) {
        if start > 0 {
            records.storage().check_interrupt()?;
        }
        let block = more.window(start..more.len().min(start + step as u64), &mut buffer)?;
        block
            .iter()
            .try_for_each(|&record| append::<T, M>(records, record))?;
    }
    Ok(())
}

impl<T, M> fmt::Debug for LevelQueue<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("LevelQueue")
            .field("len", &self.len)
            .field("current", &self.current))
        .finish_non_exhaustive()
    }
}
