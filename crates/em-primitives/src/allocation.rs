//! Initialised memory that is charged to a budget: on the heap when small, mapped when large.

use std::sync::atomic::Ordering::Relaxed;

use memmap2::MmapMut;

use crate::budget::Need;
use crate::{Budget, Bytes, Error, Result, platform};

/// From here on memory is mapped, so that freeing it really lowers the resident size.
const MAPPED_FROM: usize = 64 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// The unit of heap memory, which fixes the alignment of every allocation.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(16))]
pub(crate) struct Word([u8; 16]);

enum Memory {
    Heap(Box<[Word]>),
    Mapped(MmapMut),
}

pub(crate) struct Allocation {
    memory: Memory,
    budget: Budget,
}

impl Allocation {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            memory: Memory::Heap(Box::default()),
            budget: budget.clone(),
        }
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    pub(crate) fn bytes(&mut self) -> &mut [u8] {
        match &mut self.memory {
            Memory::Heap(words) => bytemuck::cast_slice_mut(words),
            Memory::Mapped(pages) => pages,
        }
    }

    /// Changes the size to at least `len`, preserving the first `keep` bytes.
    pub(crate) fn resize(&mut self, len: usize, keep: usize, need: Need) -> Result<()> {
        if keep == 0 {
            self.replace(Memory::Heap(Box::default()));
        }
        let mut memory = if len < MAPPED_FROM {
            let words = len.div_ceil(size_of::<Word>());
            self.budget.charge(Bytes::of::<Word>(words as u64), need)?;
            Memory::Heap(bytemuck::zeroed_slice_box(words))
        } else {
            let unit = if len >= 4 * HUGE_PAGE {
                HUGE_PAGE
            } else {
                MAPPED_FROM
            };
            let len = len.checked_next_multiple_of(unit).unwrap_or(len);
            match self.mapping(len, need)? {
                Some(pages) => Memory::Mapped(pages),
                None => return Ok(()),
            }
        };
        std::mem::swap(&mut memory, &mut self.memory);
        let old: &[u8] = match &memory {
            Memory::Heap(words) => bytemuck::cast_slice(words),
            Memory::Mapped(pages) => pages,
        };
        self.bytes()[..keep].copy_from_slice(&old[..keep]);
        self.dispose(memory);
        Ok(())
    }

    /// A charged mapping of at least `len` bytes, or `None` if the present one could be resized.
    fn mapping(&mut self, len: usize, need: Need) -> Result<Option<MmapMut>> {
        let budget = self.budget.clone();
        let present = match &self.memory {
            Memory::Mapped(pages) => pages.len(),
            Memory::Heap(_) => 0,
        };
        let roomy = budget.available().fits::<u8>() / 2 >= len;
        if len > present
            && (roomy || present == 0)
            && let Some(mut pages) = budget.ledger().take_idle((2 * present).max(len / 4), len)
        {
            let usable = (roomy && pages.len() >= len) || platform::remap(&mut pages, len);
            if usable {
                charge_mapped(&budget, pages.len(), need)?;
                return Ok(Some(pages));
            }
        }
        if let Memory::Mapped(pages) = &mut self.memory {
            let growth = len.saturating_sub(present);
            charge_mapped(&budget, growth, need)?;
            if platform::remap(pages, len) {
                release_mapped(&budget, present.saturating_sub(len));
                return Ok(None);
            }
            release_mapped(&budget, growth);
        }
        charge_mapped(&budget, len, need)?;
        platform::map(len).map(Some).map_err(|_| {
            release_mapped(&budget, len);
            Error::SystemMemory {
                needed: Bytes::new(len as u64),
            }
        })
    }

    fn replace(&mut self, memory: Memory) {
        let old = std::mem::replace(&mut self.memory, memory);
        self.dispose(old);
    }

    fn dispose(&self, memory: Memory) {
        match memory {
            Memory::Heap(words) if words.is_empty() => {}
            Memory::Heap(words) => self.budget.release(Bytes::of::<Word>(words.len() as u64)),
            Memory::Mapped(pages) => {
                let len = pages.len();
                self.budget.ledger().keep_idle(pages);
                release_mapped(&self.budget, len);
            }
        }
    }
}

fn charge_mapped(budget: &Budget, len: usize, need: Need) -> Result<()> {
    let ledger = budget.ledger();
    ledger.mapped.fetch_add(len as u64, Relaxed);
    let charged = budget.charge(Bytes::new(len as u64), need);
    match charged {
        Ok(()) => ledger.trim_heap(),
        Err(_) => _ = ledger.mapped.fetch_sub(len as u64, Relaxed),
    }
    charged
}

fn release_mapped(budget: &Budget, len: usize) {
    budget.release(Bytes::new(len as u64));
    budget.ledger().mapped.fetch_sub(len as u64, Relaxed);
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.replace(Memory::Heap(Box::default()));
    }
}
