//! Hashes of records. They are quick, and no defence against keys that were chosen to collide.

use crate::Record;

/// The bytes of `key` from `start` on as a number, padded with zeros.
#[inline(always)]
fn word<K: Record, const BYTES: usize>(key: &K, start: usize) -> [u8; BYTES] {
    let (bytes, mut word) = (bytemuck::bytes_of(key), [0; BYTES]);
    let rest = &bytes[start.min(bytes.len())..];
    let len = rest.len().min(BYTES);
    word[..len].copy_from_slice(&rest[..len]);
    word
}

/// Different seeds give independent hashes.
#[inline(always)]
fn seeded<K: Record>(key: &K, seed: u64) -> u64 {
    let mut state = seed ^ 0x9E37_79B9_7F4A_7C15;
    for pair in 0..size_of::<K>().div_ceil(16) {
        let first = u64::from_le_bytes(word(key, 16 * pair)) ^ state;
        let second = u64::from_le_bytes(word(key, 16 * pair + 8)) ^ seed ^ 0xD6E8_FEB8_6659_FD93;
        let product = u128::from(first) * u128::from(second);
        state = (product >> 64) as u64 ^ product as u64;
    }
    state
}

/// Which of that many `entries` a key starts at. Short keys take only arithmetic that vector
/// instructions have.
#[inline(always)]
pub(super) fn entry_of<K: Record>(key: &K, entries: u32) -> u32 {
    let mut hash = 0_u32;
    if size_of::<K>() > 12 {
        hash = (seeded(key, 0) >> u32::BITS) as u32;
    } else {
        for position in 0..size_of::<K>().div_ceil(4) {
            let word = u32::from_le_bytes(word(key, 4 * position));
            hash = (hash ^ word).wrapping_mul(0x9E37_79B1);
            hash ^= hash >> 15;
        }
        // Without this round, keys at some regular distances would crowd together.
        hash = hash.wrapping_mul(0x85EB_CA6B);
    }
    ((u64::from(hash) * u64::from(entries)) >> u32::BITS) as u32
}

/// Which of `parts` a key belongs to. Each `salt` gives another split, and none of them crowds the
/// table of a [`Grouper`](crate::Grouper).
#[inline(always)]
pub fn part_by_hash<K: Record>(key: &K, salt: u64, parts: usize) -> usize {
    const ODD: u64 = 0xA076_1D64_78BD_642F;
    let hash = seeded(key, salt.wrapping_mul(ODD)).wrapping_mul(ODD);
    ((u128::from(hash) * parts as u128) >> u64::BITS) as usize
}

/// Whether any byte differs, without a branch between the words.
#[inline(always)]
pub(super) fn differs<K: Record>(left: &K, right: &K) -> bool {
    let mut bits = 0;
    for position in 0..size_of::<K>().div_ceil(8) {
        let word = |key| u64::from_le_bytes(word(key, 8 * position));
        bits |= word(left) ^ word(right);
    }
    bits != 0
}
