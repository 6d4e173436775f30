//! How far a pass over scratch space is read ahead.

use std::ops::Range;

use crate::Bytes;

/// Waking a thread to read less takes as long as reading it.
pub(crate) const LEAST_AHEAD: Bytes = Bytes::kib(8);
/// A long pass is read ahead in pieces of this many bytes, one or two at a time.
const STRIDE: u64 = 256 << 10;

/// The bytes that consecutive reads have covered, forwards or backwards.
#[derive(Default)]
pub(crate) struct Pass(Range<u64>);

impl Pass {
    /// The bytes to ask for as those of `step` are read from a file of `len`.
    pub(crate) fn advance(&mut self, step: Range<u64>, len: u64) -> Range<u64> {
        let Range { mut start, mut end } = self.0;
        let goes_on = start < step.start && step.start <= end && end < step.end;
        let goes_back = step.start < start && start <= step.end && step.end < end;
        match step {
            _ if goes_on || goes_back => {}
            Range { start: 0, .. } => (start, end) = (0, 0),
            _ if step.end >= len => (start, end) = (step.end, step.end),
            _ => (start, end) = (step.start, step.end),
        }
        self.0 = start.min(step.start)..end.max(step.end);
        let due = due(end - start..self.0.end - self.0.start);
        match step.start < start {
            true => end.saturating_sub(due.end)..end.saturating_sub(due.start),
            false => start + due.start..start + due.end,
        }
    }
}

/// The same, counted from the start of the pass. One of many short passes must not bring in much
/// more than it has read.
fn due(step: Range<u64>) -> Range<u64> {
    let horizon = |read: u64| match read {
        0 => 0,
        1..STRIDE => 2 * read.next_power_of_two(),
        _ => read.next_multiple_of(STRIDE) + STRIDE,
    };
    horizon(step.start).max(step.end)..horizon(step.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEN: u64 = 40 << 20;

    #[test]
    fn a_pass_in_either_direction_asks_for_each_byte_once_and_in_time() {
        for (step, is_backwards) in [1000, 48 << 10, 3 << 20]
            .map(|step| [(step, false), (step, true)])
            .concat()
        {
            let turn = |bytes: Range<u64>| match is_backwards {
                true => LEN - bytes.end..LEN - bytes.start,
                false => bytes,
            };
            let (mut pass, mut asked) = (Pass::default(), step);
            for end in (step..LEN / 2).step_by(step as usize) {
                let due = turn(pass.advance(turn(end - step..end), LEN));
                assert!(due.is_empty() || due.start == asked.max(end));
                asked = asked.max(due.end);
                assert!((end + step.min(STRIDE)..=end + 2 * STRIDE).contains(&asked));
            }
        }
    }

    #[test]
    fn scattered_reads_ask_for_nothing() {
        let mut pass = Pass::default();
        for start in [5, 3, 9, 9, 1].map(|mebibytes| mebibytes << 20) {
            assert!(pass.advance(start..start + 4096, LEN).is_empty());
        }
    }
}
