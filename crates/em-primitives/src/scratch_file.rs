//! A growable run of bytes in scratch space.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::free_list::Extent;
use crate::place::Place;
use crate::scratch::Scratch;

/// Extents grow with the file, so that their list stays short enough to leave out of the budget.
pub(crate) struct ScratchFile {
    scratch: Arc<Scratch>,
    /// Each extent with the position in this file at which it starts.
    extents: Vec<(u64, Extent)>,
    len: u64,
}

impl ScratchFile {
    pub(crate) fn new(scratch: &Arc<Scratch>) -> Self {
        Self {
            scratch: Arc::clone(scratch),
            extents: Vec::with_capacity(1),
            len: 0,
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
        (self.pieces(self.len, bytes.len()))
            .try_for_each(|(offset, piece)| self.scratch.write(offset, &bytes[piece]))
    }

    pub(crate) fn read(&self, position: u64, bytes: &mut [u8]) -> Result<()> {
        (self.pieces(position, bytes.len()))
            .try_for_each(|(offset, piece)| self.scratch.read(offset, &mut bytes[piece]))
    }

    pub(crate) fn read_ahead(&self, position: u64, len: usize) {
        let pieces = self.pieces(position, len);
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

    pub(crate) fn truncate(&mut self, len: u64) {
        self.len = self.len.min(len);
        if self.capacity() > self.len + self.len / 4 {
            self.shrink_to_fit();
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        while let Some((start, last)) = self.extents.last_mut() {
            let keep = self.len.saturating_sub(*start);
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
