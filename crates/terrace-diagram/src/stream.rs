//! Nodes one at a time.

use std::ops::Range;

use em_primitives::{Buffer, Result, Storage};

use crate::{Node, Reader};

/// Narrow nodes in memory are made wide this many at a time.
const WIDENED: u64 = 256;

/// A position in a range of a diagram's nodes. Those on disk, and narrow ones, come through one block.
#[derive(Debug)]
pub struct NodeStream {
    unread: Range<u64>,
    window: Buffer<Node>,
    /// How much of the window has been read.
    taken: usize,
    block: u64,
}

impl NodeStream {
    /// Starts at the first of `positions`.
    pub fn new(storage: &Storage, positions: Range<u64>) -> Self {
        Self {
            unread: positions,
            window: Buffer::new(storage.budget()),
            taken: 0,
            block: storage.block().fits::<Node>().max(1) as u64,
        }
    }

    /// The positions that are still to come.
    pub fn unread(&self) -> &Range<u64> {
        &self.unread
    }

    /// The next node. Every call must pass the same `reader`.
    #[inline]
    pub fn next(&mut self, reader: &Reader<'_>) -> Result<Option<Node>> {
        if self.unread.is_empty() {
            return Ok(None);
        }
        let node = match reader.resident() {
            Some(nodes) => nodes[self.unread.start as usize],
            None => self.next_in_window(reader)?,
        };
        self.unread.start += 1;
        Ok(Some(node))
    }

    fn next_in_window(&mut self, reader: &Reader<'_>) -> Result<Node> {
        if self.taken == self.window.len() {
            let most = if reader.is_in_memory() {
                WIDENED
            } else {
                u64::MAX
            };
            let count = self
                .block
                .min(most)
                .min(self.unread.end - self.unread.start) as usize;
            self.window.resize_for_overwrite(count)?;
            self.taken = count;
            reader.read_at(self.unread.start, &mut self.window)?;
            self.taken = 0;
        }
        self.taken += 1;
        Ok(self.window[self.taken - 1])
    }
}
