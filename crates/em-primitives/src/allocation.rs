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

/// Whether a recycled mapping may be larger than the request.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    Loose,
    Exact,
}

/// What an allocation of `len` bytes is rounded to.
fn unit(len: u64) -> u64 {
    (match usize::try_from(len) {
        Ok(len) if len < MAPPED_FROM => size_of::<Word>(),
        Ok(len) if len < 4 * HUGE_PAGE => MAPPED_FROM,
        _ => HUGE_PAGE,
    }) as u64
}

/// What an exact allocation of `len` is charged.
pub(crate) fn round_up(len: Bytes) -> Bytes {
    let len = len.get();
    Bytes::new(len.checked_next_multiple_of(unit(len)).unwrap_or(len))
}

/// The largest exact allocation that is charged at most `memory`.
pub(crate) fn round_down(memory: Bytes) -> Bytes {
    memory - Bytes::new(memory.get() % unit(memory.get()))
}

/// The most that growing an exact allocation to `len` holds besides the new memory.
pub(crate) fn cost_of_moving(len: Bytes) -> Bytes {
    match platform::CAN_REMAP {
        true => len.min(Bytes::new(MAPPED_FROM as u64)),
        false => len,
    }
}

enum Memory {
    /// Not a `Box`, whose move would invalidate the pointer that a buffer keeps.
    Heap(Vec<Word>),
    Mapped(MmapMut),
}

pub(crate) struct Allocation {
    memory: Memory,
    budget: Budget,
}

impl Allocation {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            memory: Memory::Heap(Vec::new()),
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
    pub(crate) fn resize(&mut self, len: usize, keep: usize, need: Need, fit: Fit) -> Result<()> {
        if keep == 0 {
            self.replace(Memory::Heap(Vec::new()));
        }
        let mut memory = if len < MAPPED_FROM {
            let words = len.div_ceil(size_of::<Word>());
            let needed = Bytes::of::<Word>(words as u64);
            self.budget.charge(needed, need)?;
            Memory::Heap(bytemuck::try_zeroed_vec(words).map_err(|()| {
                self.budget.release(needed);
                Error::SystemMemory { needed }
            })?)
        } else {
            let len = round_up(Bytes::new(len as u64)).fits::<u8>();
            match self.mapping(len, need, fit)? {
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
    fn mapping(&mut self, len: usize, need: Need, fit: Fit) -> Result<Option<MmapMut>> {
        let budget = self.budget.clone();
        let present = match &self.memory {
            Memory::Mapped(pages) => pages.len(),
            Memory::Heap(_) => 0,
        };
        let roomy = fit == Fit::Loose && budget.available().fits::<u8>() / 2 >= len;
        if len > present
            && (roomy || present == 0)
            && let Some(mut pages) = budget.ledger().take_idle((2 * present).max(len / 4), len)
        {
            let usable = pages.len() == len
                || (roomy && pages.len() > len)
                || platform::remap(&mut pages, len);
            if usable {
                charge_mapped(&budget, pages.len(), need, Budget::charge_held)?;
                return Ok(Some(pages));
            }
        }
        if let Memory::Mapped(pages) = &mut self.memory {
            let growth = len.saturating_sub(present);
            charge_mapped(&budget, growth, need, Budget::charge)?;
            if platform::remap(pages, len) {
                release_mapped(&budget, present.saturating_sub(len));
                return Ok(None);
            }
            release_mapped(&budget, growth);
        }
        charge_mapped(&budget, len, need, Budget::charge)?;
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

fn charge_mapped(
    budget: &Budget,
    len: usize,
    need: Need,
    charge: impl Fn(&Budget, Bytes, Need) -> Result<()>,
) -> Result<()> {
    let ledger = budget.ledger();
    ledger.mapped.fetch_add(len as u64, Relaxed);
    let charged = charge(budget, Bytes::new(len as u64), need);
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
        self.replace(Memory::Heap(Vec::new()));
    }
}
