//! Deals some slots of a batch to sequences, and remembers in few bytes where each went, so that
//! an answer can be collected for it later.
//!
//! ```text
//! [ numbers of the sequences, less the least, in 0 to 4 bytes each | mask of the slots | header ]
//! ```

use bytemuck::{Pod, Zeroable};
use em_primitives::{Record, Sequence, Vectors, collect, deal};

use super::selection::{Mask, SLOTS, Selection};
use crate::Result;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    least: u32,
    dealt: u16,
    last_slot: u8,
    width: u8,
}

#[derive(Debug)]
pub(super) struct Routes {
    pub(super) mask: Mask,
    dealt: Selection,
    /// For each slot that was dealt, in order, the number of its sequence.
    targets: [u32; SLOTS],
    /// They pass through here to and from the record.
    packed: [u32; SLOTS + (SLOTS / 8 + size_of::<Header>()) / 4],
}

impl Routes {
    pub(super) fn new() -> Self {
        Self {
            mask: Mask::default(),
            dealt: Selection::NONE,
            targets: [0; _],
            packed: [0; _],
        }
    }

    /// Of the first `slots`, at least one, those whose `values` are `chosen` are to be dealt.
    #[inline(always)]
    pub(super) fn choose(
        &mut self,
        values: &[u32; SLOTS],
        slots: usize,
        chosen: impl Fn(u32) -> bool,
    ) {
        self.mask.set(values, slots, chosen);
        self.dealt.list(&self.mask, true);
    }

    #[inline(always)]
    pub(super) fn dealt(&self) -> usize {
        self.dealt.len()
    }

    /// Pushes the `record` of each chosen slot to the sequence that `targets` has for it.
    #[inline(always)]
    pub(super) fn deal<T: Record>(
        &mut self,
        sequences: &mut [Sequence<T>],
        targets: &[u32; SLOTS],
        record: impl Fn(usize) -> T,
    ) -> Result<()> {
        let kept = &mut self.targets;
        let records = self.dealt.slots().map(move |(position, slot)| {
            let target = targets[slot];
            kept[position] = target;
            (target as usize, record(slot))
        });
        Ok(deal(sequences, records)?)
    }

    /// Undoes that with answers: calls `receive` with each slot, its sequence and the record on top.
    #[inline(always)]
    pub(super) fn collect<T: Record>(
        &self,
        sequences: &mut [Sequence<T>],
        mut receive: impl FnMut(usize, usize, T),
    ) -> Result<()> {
        let sources = self.dealt.slots().rev().map(|(position, slot)| {
            let source = self.targets[position] as usize;
            (source, (slot, source))
        });
        Ok(collect(
            sequences,
            sources,
            move |(slot, source), record| receive(slot, source, record),
        )?)
    }

    #[inline(never)]
    pub(super) fn push_to(&mut self, vectors: Vectors, records: &mut Sequence<u8>) -> Result<()> {
        let header = vectors.run(
            #[inline(always)]
            || self.pack(),
        );
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.packed);
        let mut len = usize::from(header.dealt) * usize::from(header.width);
        for field in [self.mask.bytes(), bytemuck::bytes_of(&header)] {
            bytes[len..][..field.len()].copy_from_slice(field);
            len += field.len();
        }
        Ok(records.extend_from_slice(&bytes[..len])?)
    }

    #[inline(always)]
    fn pack(&mut self) -> Header {
        let targets = &self.targets[..self.dealt.len()];
        let (mut least, mut most) = (u32::MAX, 0);
        for &target in targets {
            (least, most) = (least.min(target), most.max(target));
        }
        let width = match most.saturating_sub(least) {
            0 => 0,
            1..=0xFF => narrow(targets, &mut self.packed, |target| (target - least) as u8),
            0x100..=0xFFFF => narrow(targets, &mut self.packed, |target| (target - least) as u16),
            _ => narrow(targets, &mut self.packed, |target| target - least),
        };
        Header {
            least,
            dealt: targets.len() as u16,
            last_slot: (self.mask.slots() - 1) as u8,
            width,
        }
    }

    #[inline(never)]
    pub(super) fn pop_from(&mut self, vectors: Vectors, records: &mut Sequence<u8>) -> Result<()> {
        let mut header = Header::zeroed();
        records.pop_into(bytemuck::bytes_of_mut(&mut header))?;
        records.pop_into(self.mask.bytes_for(usize::from(header.last_slot) + 1))?;
        let (least, dealt) = (header.least, usize::from(header.dealt));
        let len = dealt * usize::from(header.width);
        records.pop_into(&mut bytemuck::cast_slice_mut(&mut self.packed)[..len])?;
        vectors.run(
            #[inline(always)]
            || {
                self.dealt.list(&self.mask, true);
                let targets = &mut self.targets[..dealt];
                match header.width {
                    0 => targets.fill(least),
                    1 => widen::<u8>(&self.packed, least, targets),
                    2 => widen::<u16>(&self.packed, least, targets),
                    _ => widen::<u32>(&self.packed, least, targets),
                }
            },
        );
        Ok(())
    }
}

/// Returns the bytes that each takes.
#[inline(always)]
fn narrow<T: Record>(targets: &[u32], packed: &mut [u32], shorten: impl Fn(u32) -> T) -> u8 {
    for (short, &target) in bytemuck::cast_slice_mut(packed).iter_mut().zip(targets) {
        *short = shorten(target);
    }
    size_of::<T>() as u8
}

#[inline(always)]
fn widen<T: Record + Into<u32>>(packed: &[u32], least: u32, targets: &mut [u32]) {
    for (target, &short) in targets.iter_mut().zip(bytemuck::cast_slice::<_, T>(packed)) {
        *target = least + short.into();
    }
}

#[cfg(test)]
mod tests {
    use em_primitives::{Bytes, Storage};

    use super::*;

    #[test]
    fn answers_find_their_slots_however_far_apart_the_sequences_are() {
        let storage = Storage::builder(Bytes::mib(64)).build().unwrap();
        let mut sequences: Vec<_> = (0..70_000).map(|_| Sequence::new(&storage)).collect();
        let (mut routes, mut records) = (Routes::new(), Sequence::new(&storage));
        let spans = [1, 256, 257, 65_536, 65_537];
        let cases = spans.map(|span| [1, 7, 8, 33, SLOTS].map(|slots| (span, slots)));
        let target = |span: u32, slot: usize| 5 + [0, 0, span - 1, span / 2][slot % 4];
        for &(span, slots) in cases.as_flattened() {
            routes.choose(&std::array::from_fn(|slot| slot as u32), slots, |slot| {
                slot % 5 != 0
            });
            let targets = std::array::from_fn(|slot| target(span, slot));
            (routes.deal(&mut sequences, &targets, |slot| slot as u32 * span)).unwrap();
            routes.push_to(storage.vectors(), &mut records).unwrap();
        }
        records.spill().unwrap();
        for &(span, slots) in cases.as_flattened().iter().rev() {
            routes.pop_from(storage.vectors(), &mut records).unwrap();
            let mut found = Vec::new();
            let receive = |slot, source, record| found.push((slot, source as u32, record));
            routes.collect(&mut sequences, receive).unwrap();
            let dealt = (0..slots).rev().filter(|slot| slot % 5 != 0);
            let expected = dealt.map(|slot| (slot, target(span, slot), slot as u32 * span));
            assert_eq!(found, expected.collect::<Vec<_>>());
        }
        assert!(records.is_empty());
    }
}
