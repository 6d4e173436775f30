//! Picks some slots of a batch without a branch, so that later loops visit only those.

/// The slots of a batch. As many as a `u8` can index, which saves the bounds checks.
pub(super) const SLOTS: usize = 1 << u8::BITS;
/// Loops over slots run to a multiple of this, which vector instructions do without a remainder.
const STEP: usize = 32;

/// For each byte, the positions of its set bits, one in each byte from the lowest.
static SET_BITS: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < table.len() {
        let mut bit = u8::BITS as u64;
        while bit > 0 {
            bit -= 1;
            if byte >> bit & 1 == 1 {
                table[byte] = table[byte] << u8::BITS | bit;
            }
        }
        byte += 1;
    }
    table
};
const EACH_BYTE: u64 = u64::MAX / 255;

/// At least `slots`. What a loop finds in the surplus is stale, and is ignored.
#[inline(always)]
pub(super) fn padded(slots: usize) -> usize {
    slots.div_ceil(STEP).min(SLOTS / STEP) * STEP
}

/// A bit for each slot.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mask {
    words: [u32; SLOTS / STEP],
    slots: usize,
}

impl Mask {
    /// Becomes those of the first `slots` whose `values` are `chosen`.
    #[inline(always)]
    pub(super) fn set(
        &mut self,
        values: &[u32; SLOTS],
        slots: usize,
        chosen: impl Fn(u32) -> bool,
    ) {
        self.slots = slots;
        for (step, values) in values.as_chunks::<STEP>().0.iter().enumerate() {
            if step * STEP >= slots {
                break;
            }
            let mut word = 0;
            for (bit, &value) in values.iter().enumerate() {
                word |= u32::from(chosen(value)) << bit;
            }
            self.words[step] = (word & self.used(step)).to_le();
        }
    }

    /// The bits of a word that stand for slots, if any does.
    #[inline(always)]
    fn used(&self, step: usize) -> u32 {
        u32::MAX >> ((step + 1) * STEP).saturating_sub(self.slots)
    }

    #[inline(always)]
    pub(super) fn slots(&self) -> usize {
        self.slots
    }

    #[inline(always)]
    fn words(&self) -> &[u32] {
        &self.words[..padded(self.slots) / STEP]
    }

    #[inline(always)]
    pub(super) fn any(&self) -> bool {
        self.words().iter().any(|&word| word != 0)
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        &bytemuck::bytes_of(&self.words)[..self.slots.div_ceil(8)]
    }

    /// The bytes for that many `slots`, to be filled.
    #[inline(always)]
    pub(super) fn bytes_for(&mut self, slots: usize) -> &mut [u8] {
        (self.words, self.slots) = ([0; _], slots);
        &mut bytemuck::bytes_of_mut(&mut self.words)[..slots.div_ceil(8)]
    }
}

/// The slots of a mask, in order.
#[derive(Debug)]
pub(crate) struct Selection {
    slots: [u8; SLOTS + 8],
    len: usize,
}

impl Selection {
    pub(super) const NONE: Self = Self {
        slots: [0; _],
        len: 0,
    };

    /// Becomes the slots whose bit in `mask` is `bit`.
    #[inline(always)]
    pub(super) fn list(&mut self, mask: &Mask, bit: bool) {
        let mut len = 0;
        for (step, &word) in mask.words().iter().enumerate() {
            let word = u32::from_le(if bit { word } else { !word }) & mask.used(step);
            for (at, byte) in word.to_le_bytes().into_iter().enumerate() {
                let slots = SET_BITS[usize::from(byte)] + (step * STEP + at * 8) as u64 * EACH_BYTE;
                self.slots[len % SLOTS..][..8].copy_from_slice(&slots.to_le_bytes());
                len += byte.count_ones() as usize;
            }
        }
        self.len = len;
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Each with its position among them.
    #[inline(always)]
    pub(super) fn slots(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        (0..self.len).map(|position| (position % SLOTS, self.slots[position % SLOTS].into()))
    }
}
