//! Which parts of the scratch file are free.

use std::collections::{BTreeMap, BTreeSet};

/// Writing part of a page that is not cached waits for the disk to read the rest.
pub(crate) const PAGE: u64 = 4 << 10;
/// So a request of this size gets whole pages where there are any, which wastes at most a quarter.
pub(crate) const PAGED_FROM: u64 = 4 * PAGE;

/// A contiguous part of the scratch file, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub(crate) offset: u64,
    pub(crate) len: u64,
}

/// Invariant: holes touch neither each other nor `end`.
#[derive(Debug, Default)]
pub(crate) struct FreeList {
    by_offset: BTreeMap<u64, u64>,
    by_len: BTreeSet<(u64, u64)>,
    end: u64,
    in_use: u64,
    peak: u64,
}

impl FreeList {
    /// At least one byte and at most the pages of `want`, or `None` when all of `quota` is in use.
    pub(crate) fn take(&mut self, want: u64, quota: u64) -> Option<Extent> {
        let whole = want >= PAGED_FROM;
        let mut extent = self.take_any(
            if whole {
                want.next_multiple_of(PAGE)
            } else {
                want
            },
            quota,
        )?;
        let end = extent.offset + extent.len;
        let (first, last) = (extent.offset.next_multiple_of(PAGE), end - end % PAGE);
        if whole && first < last {
            for (offset, len) in [(extent.offset, first - extent.offset), (last, end - last)] {
                if len > 0 {
                    self.give(Extent { offset, len });
                }
            }
            extent = Extent {
                offset: first,
                len: last - first,
            };
        }
        self.peak = self.peak.max(self.in_use);
        Some(extent)
    }

    fn take_any(&mut self, want: u64, quota: u64) -> Option<Extent> {
        let at_end = want.min(quota.saturating_sub(self.end));
        let best_fit = self.by_len.range((want, 0)..).next();
        // Rewriting a hole is far cheaper than growing the file, so a part of the request will do.
        let largest = self
            .by_len
            .last()
            .filter(|(len, _)| *len >= (want / 8).max(want.min(2 * PAGE)) || at_end == 0);
        let extent = match best_fit.or(largest).copied() {
            Some((hole, offset)) => {
                let len = hole.min(want);
                self.remove(offset, hole);
                if len < hole {
                    self.insert(offset + len, hole - len);
                }
                Extent { offset, len }
            }
            None if at_end == 0 => return None,
            None => {
                self.end += at_end;
                Extent {
                    offset: self.end - at_end,
                    len: at_end,
                }
            }
        };
        self.in_use += extent.len;
        Some(extent)
    }

    pub(crate) fn give(
        &mut self,
        Extent {
            mut offset,
            mut len,
        }: Extent,
    ) {
        self.in_use -= len;
        if let Some((&before, &hole)) = self.by_offset.range(..offset).next_back()
            && before + hole == offset
        {
            self.remove(before, hole);
            (offset, len) = (before, len + hole);
        }
        if let Some(&hole) = self.by_offset.get(&(offset + len)) {
            self.remove(offset + len, hole);
            len += hole;
        }
        if offset + len == self.end {
            self.end = offset;
        } else {
            self.insert(offset, len);
        }
    }

    pub(crate) fn end(&self) -> u64 {
        self.end
    }

    pub(crate) fn in_use(&self) -> u64 {
        self.in_use
    }

    pub(crate) fn peak(&self) -> u64 {
        self.peak
    }

    fn insert(&mut self, offset: u64, len: u64) {
        self.by_offset.insert(offset, len);
        self.by_len.insert((len, offset));
    }

    fn remove(&mut self, offset: u64, len: u64) {
        self.by_offset.remove(&offset);
        self.by_len.remove(&(len, offset));
    }
}
