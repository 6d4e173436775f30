//! A hint to the cache, which stable Rust offers only as an intrinsic.
#![allow(unsafe_code)]

/// Starts to load the cache line of `records[index]`, which need not exist.
#[inline(always)]
pub(crate) fn prefetch<T>(records: &[T], index: usize) {
    let address = records.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults and changes nothing, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
