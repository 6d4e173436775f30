//! How far a pass over scratch space is read ahead.

use std::ops::Range;

use crate::Bytes;

/// Waking a thread to read less takes as long as reading it.
pub(crate) const LEAST_AHEAD: Bytes = Bytes::kib(8);
/// A long pass is read ahead in pieces of this many bytes, one or two at a time.
const STRIDE: u64 = 512 << 10;

/// The bytes to ask for as a pass reads those of `step`, both counted from its start. One of many
/// short passes must not bring in much more than it has read.
pub(crate) fn due(step: Range<u64>) -> Range<u64> {
    let horizon = |read: u64| match read {
        0 => 0,
        ..STRIDE => 2 * read.next_power_of_two(),
        _ => read.next_multiple_of(STRIDE) + STRIDE,
    };
    horizon(step.start).max(step.end)..horizon(step.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_after_the_first_step_is_asked_for_once_and_in_time() {
        for step in [1000, 48 << 10, 3 << 20] {
            let mut asked = step;
            for start in (0..20 << 20).step_by(step as usize) {
                let due = due(start..start + step);
                assert!(due.is_empty() || due.start == asked.max(start + step));
                asked = asked.max(due.end);
                assert!(asked >= start + step + step.min(STRIDE));
                assert!(asked <= start + step + 2 * STRIDE);
            }
        }
    }
}
