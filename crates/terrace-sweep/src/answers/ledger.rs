//! Values of any length that a fold keeps for a pass from the top.

use em_primitives::{Buffer, Sequence, Storage};

use super::window::Window;
use crate::Result;

pub(super) struct Ledger {
    ends: Sequence<u64>,
    words: Sequence<u64>,
    windows: [Window<u64>; 2],
    entry: Buffer<u64>,
}

impl Ledger {
    pub(super) fn new(storage: &Storage) -> Self {
        Self {
            ends: Sequence::new(storage),
            words: Sequence::new(storage),
            windows: [(); 2].map(|()| Window::new(storage)),
            entry: Buffer::new(storage.budget()),
        }
    }

    pub(super) fn push(&mut self, value: impl IntoIterator<Item = u64>) -> Result<()> {
        value
            .into_iter()
            .try_for_each(|word| self.words.push(word))?;
        Ok(self.ends.push(self.words.len())?)
    }

    pub(super) fn clear(&mut self) {
        self.ends.free();
        self.words.free();
    }

    /// Reading by descending `index` is a single pass.
    pub(super) fn get(&mut self, index: u64) -> Result<&[u64]> {
        let [ends, words] = &mut self.windows;
        let end = ends.get(&self.ends, index)?;
        let start = match index.checked_sub(1) {
            Some(before) => ends.get(&self.ends, before)?,
            None => 0,
        };
        self.entry.resize_for_overwrite((end - start) as usize)?;
        for (word, at) in self.entry.iter_mut().rev().zip((start..end).rev()) {
            *word = words.get(&self.words, at)?;
        }
        Ok(&self.entry)
    }
}
