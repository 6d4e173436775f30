//! Reading records that may lie on disk, a block at a time.

use em_primitives::{Buffer, Record, Sequence, Storage, Table};
use terrace_diagram::{Level, Node, Ptr, Reader};

use crate::Result;

/// The most nodes between two checks of the limits.
const CHUNK: usize = 1 << 12;

/// The position of a node among all nodes.
#[inline(always)]
pub(super) fn position(levels: &[Level], ptr: Ptr) -> u64 {
    levels[ptr.rank().level()].start + u64::from(ptr.index())
}

/// Keeps the block that was read last, so that a pass in either direction reads each block once.
pub(super) struct Window<T> {
    block: Buffer<T>,
    start: u64,
    step: u64,
}

impl<T: Record> Window<T> {
    pub(super) fn new(storage: &Storage) -> Self {
        Self {
            block: Buffer::new(storage.budget()),
            start: 0,
            step: storage.block().fits::<T>().clamp(1, CHUNK) as u64,
        }
    }

    /// At least one of the `len` records that `read` gives, from `first` on.
    fn tail(
        &mut self,
        first: u64,
        len: u64,
        read: impl FnOnce(u64, &mut [T]) -> em_primitives::Result<()>,
    ) -> Result<&[T]> {
        if !(self.start..self.start + self.block.len() as u64).contains(&first) {
            self.start = first - first % self.step;
            let count = self.step.min(len - self.start);
            self.block.resize_for_overwrite(count as usize)?;
            read(self.start, &mut self.block)?;
        }
        Ok(&self.block[(first - self.start) as usize..])
    }

    pub(super) fn get(&mut self, records: &Sequence<T>, index: u64) -> Result<T> {
        let read = |start, block: &mut [T]| Table::read_at(records, start, block);
        Ok(match records.as_slice() {
            Some(all) => all[index as usize],
            None => self.tail(index, records.len(), read)?[0],
        })
    }
}

impl Window<Node> {
    /// At least one of the nodes of `level`, from the position `first` on.
    #[inline]
    pub(super) fn nodes<'a>(
        &'a mut self,
        reader: &'a Reader<'_>,
        level: &Level,
        first: u64,
    ) -> Result<&'a [Node]> {
        let rest = match reader.resident() {
            Some(all) => &all[first as usize..],
            None => {
                let len = reader.node_count();
                self.tail(first, len, |start, block| reader.read_at(start, block))?
            }
        };
        let wanted = CHUNK.min((level.nodes().end - first) as usize);
        Ok(&rest[..wanted.min(rest.len())])
    }

    #[inline]
    pub(super) fn node(&mut self, reader: &Reader<'_>, ptr: Ptr) -> Result<Node> {
        if reader.is_in_memory() {
            return Ok(reader.node(ptr)?);
        }
        Ok(self.nodes(reader, reader.level(ptr), position(reader.levels(), ptr))?[0])
    }
}
