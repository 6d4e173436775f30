//! The inputs of the everyday loops, which their answers need too.

#[cfg(feature = "measure")]
pub(crate) const WORD_BITS: u32 = 40;
/// How many variables a ladder wants true.
pub(crate) const ONES: u32 = 32;

/// A word that looks random. Each step can be undone, so distinct numbers give distinct words.
#[cfg(feature = "measure")]
pub(crate) fn word(number: u32) -> u64 {
    (0..4).fold(u64::from(number) + 1, |word, _| {
        let product = word.wrapping_mul(0x9E37_79B9_7F4A_7C15) % (1 << WORD_BITS);
        product ^ product >> (WORD_BITS / 2)
    })
}
