//! The threads and the budget that fit the process's own limits on memory.

use std::num::NonZeroUsize;

use em_primitives::Bytes;
use terrace_sweep::Settings;

/// A stack, and the address space that the GNU allocator sets aside for a thread.
const PER_THREAD: Bytes = Bytes::mib(2 + 64);
/// What the process may use beside the budget, whatever its size.
const UNCOUNTED: Bytes = Bytes::mib(16);

/// Lowers `memory` and `threads` until they fit in `mappable`. A budget that fits makes a large
/// run spill, where the system would make it fail.
pub(crate) fn within(
    mappable: Bytes,
    memory: Bytes,
    threads: NonZeroUsize,
) -> (Bytes, NonZeroUsize) {
    let affordable = (mappable / 2 / PER_THREAD.get()).fits::<u8>();
    let threads = threads.min(NonZeroUsize::new(affordable).unwrap_or(NonZeroUsize::MIN));
    let for_threads = match threads.get() {
        // The caller's own thread does the work.
        1 => Bytes::ZERO,
        count => PER_THREAD * count as u64,
    };
    // The rest is for gaps in the heap, and for the caller.
    let most = (mappable - for_threads - UNCOUNTED) / 4 * 3;
    (memory.min(most.max(Settings::MIN_MEMORY)), threads)
}
