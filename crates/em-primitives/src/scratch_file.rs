//! A growable run of bytes in scratch space.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use crate::ahead::{LEAST_AHEAD, Pass};
use crate::free_list::{Extent, PAGE, PAGED_FROM};
use crate::place::Place;
use crate::scratch::Scratch;
use crate::{Result, lock};

/// Extents grow with the file, so that their list stays short enough to leave out of the budget.
pub(crate) struct ScratchFile {
    scratch: Arc<Scratch>,
    /// Each extent with the position in this file at which it starts.
    extents: Vec<(u64, Extent)>,
    len: u64,
    pass: Mutex<Pass>,
}

impl ScratchFile {
    pub(crate) fn new(scratch: &Arc<Scratch>) -> Self {
        Self {
            scratch: Arc::clone(scratch),
            extents: Vec::with_capacity(1),
            len: 0,
            pass: Mutex::default(),
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    fn capacity(&self) -> u64 {
        self.extents
            .last()
            .map_or(0, |(start, extent)| start + extent.len)
    }

    /// On failure the contents stay as they were.
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let outcome = self.write_beyond_end(bytes);
        match outcome {
            Ok(()) => self.len += bytes.len() as u64,
            Err(_) => self.shrink_to_fit(),
        }
        outcome
    }

    /// Adds `len` bytes, which the caller must write.
    pub(crate) fn extend(&mut self, len: usize) -> Result<Place> {
        let start = self.len;
        (self.allocate_to(start + len as u64)).inspect_err(|_| self.shrink_to_fit())?;
        self.len += len as u64;
        Ok(self.place(start, len))
    }

    pub(crate) fn place(&self, position: u64, len: usize) -> Place {
        Place::Scratch(
            Arc::clone(&self.scratch),
            self.pieces(position, len).collect(),
        )
    }

    fn allocate_to(&mut self, end: u64) -> Result<()> {
        while self.capacity() < end {
            let start = self.capacity();
            let extent = self.scratch.allocate((end - start).max(start / 4))?;
            match self.extents.last_mut() {
                Some((_, last)) if last.offset + last.len == extent.offset => {
                    last.len += extent.len
                }
                _ => self.extents.push((start, extent)),
            }
        }
        Ok(())
    }

    fn write_beyond_end(&mut self, bytes: &[u8]) -> Result<()> {
        self.allocate_to(self.len + bytes.len() as u64)?;
        // Behind the last piece, the rest of its extent is unused.
        let end = self.len + bytes.len() as u64;
        let ends = self
            .extents
            .iter()
            .rev()
            .map(|(start, extent)| start + extent.len);
        let unused = ends
            .take_while(|&own| own >= end)
            .last()
            .map_or(0, |own| own - end);
        (self.pieces(self.len, bytes.len())).try_for_each(|(offset, piece)| {
            let spare = if piece.end == bytes.len() { unused } else { 0 };
            self.scratch.write(offset, &bytes[piece], spare)
        })
    }

    /// How many of that many more `bytes` lie beyond the last page that they would fill.
    pub(crate) fn beyond_pages(&self, bytes: u64) -> u64 {
        (self.len + bytes).wrapping_sub(self.capacity()) % PAGE
    }

    pub(crate) fn read(&self, position: u64, bytes: &mut [u8]) -> Result<()> {
        (self.pieces(position, bytes.len()))
            .try_for_each(|(offset, piece)| self.scratch.read(offset, &mut bytes[piece]))
    }

    pub(crate) fn read_ahead(&self, bytes: Range<u64>) {
        let len = bytes.end.min(self.len).saturating_sub(bytes.start);
        if len < LEAST_AHEAD.get() {
            return;
        }
        let pieces = self.pieces(bytes.start, len as usize);
        let pieces = pieces.map(|(offset, piece)| offset..offset + piece.len() as u64);
        self.scratch.read_ahead(pieces.collect());
    }

    /// Splits `len` bytes at `position` by extent: where each piece lies, and which bytes it is.
    fn pieces(&self, position: u64, len: usize) -> impl Iterator<Item = (u64, Range<usize>)> {
        let end = position + len as u64;
        let first = self
            .extents
            .partition_point(|(start, extent)| start + extent.len <= position);
        self.extents[first..]
            .iter()
            .map_while(move |&(start, extent)| {
                let (from, to) = (position.max(start), end.min(start + extent.len));
                let piece = || (from - position) as usize..(to - position) as usize;
                (from < to).then(|| (extent.offset + from - start, piece()))
            })
    }

    /// Reads ahead if the `bytes` that are about to be read begin or continue a pass.
    pub(crate) fn keep_ahead(&self, bytes: Range<u64>) {
        let due = lock(&self.pass).advance(bytes, self.len);
        self.read_ahead(due);
    }

    pub(crate) fn truncate(&mut self, len: u64) {
        self.len = self.len.min(len);
        if self.capacity() > self.len + self.len / 4 + PAGE.min(self.len) {
            self.release_beyond(PAGE);
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.release_beyond(1);
    }

    /// Gives back what is unused, but for the rest of the last `unit` of a large extent.
    fn release_beyond(&mut self, unit: u64) {
        while let Some((start, last)) = self.extents.last_mut() {
            let mut keep = self.len.saturating_sub(*start);
            if keep >= PAGED_FROM {
                keep = (last.offset + keep).next_multiple_of(unit) - last.offset;
            }
            if keep < last.len {
                self.scratch.release(Extent {
                    offset: last.offset + keep,
                    len: last.len - keep,
                });
                last.len = keep;
            }
            if keep > 0 {
                break;
            }
            self.extents.pop();
        }
    }
}

impl Drop for ScratchFile {
    fn drop(&mut self) {
        self.truncate(0);
    }
}
