//! Recognising the keys that can be sorted by their digits.

use std::any::Any;

/// For keys that start with an integer, up to 64 leading bits: a smaller key never has a larger
/// prefix. The tests of the type are resolved when this is compiled.
#[inline(always)]
pub(super) fn prefix<K: Any>(key: &K) -> Option<u64> {
    const SIGN: u64 = 1 << 63;
    macro_rules! cases {
        ($($type:ty: $pattern:pat => $prefix:expr,)*) => {$(
            if let Some(&$pattern) = (key as &dyn Any).downcast_ref::<$type>() {
                return Some($prefix);
            }
        )*};
    }
    cases! {
        u32: n => n.into(),
        u64: n => n,
        usize: n => n as u64,
        u128: n => (n >> 64) as u64,
        i32: n => i64::from(n) as u64 ^ SIGN,
        i64: n => n as u64 ^ SIGN,
        i128: n => (n >> 64) as u64 ^ SIGN,
        (u32, u32): (high, low) => u64::from(high) << 32 | u64::from(low),
        [u32; 2]: [high, low] => u64::from(high) << 32 | u64::from(low),
        (u64, u64): (high, _) => high,
        [u64; 2]: [high, _] => high,
    }
    None
}
