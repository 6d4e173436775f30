//! Vector instructions that are chosen at run time.

#[cfg(target_arch = "x86_64")]
use fearless_simd::{Avx2, Level, Simd};

/// Which instructions the hot loops use: AVX2 where the processor has it, or else those that the
/// program was compiled for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Vectors {
    #[cfg(target_arch = "x86_64")]
    avx2: Option<Avx2>,
}

impl Vectors {
    pub(crate) fn detect() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx2: Level::new().as_avx2(),
        }
    }

    /// Calls `work`, which is compiled once for each choice. Only what is inlined into it gains, so
    /// mark the closure and its helpers `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.avx2 {
            return avx2.vectorize(work);
        }
        as_compiled(work)
    }
}

/// A loop in a function of its own has all the registers.
#[inline(never)]
fn as_compiled<R>(work: impl FnOnce() -> R) -> R {
    work()
}
