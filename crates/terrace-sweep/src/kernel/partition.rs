//! Splits a problem that does not fit in memory, and puts the answers back in order.
//!
//! ```text
//! inputs --split--> part 0 --solve--> answers 0 --merge--> outputs
//!                \> part 1 --solve--> answers 1 /
//!                \> which part each record went to /
//! ```

use em_primitives::{Bytes, Record, Sequence};

use super::{Env, chunks_from_end};
use crate::Result;

/// The most parts into which `memory` for buffers allows a split.
pub(super) fn max_parts(env: Env<'_>, memory: Bytes) -> usize {
    let buffers = memory.get() / env.storage.block().get();
    buffers.clamp(4, 1 << u8::BITS) as usize
}

/// Takes the last `counts[i]` records of each `inputs[i]`, and appends an answer for each, in the
/// same order, to `outputs[i]`. `solve` does the same for one part.
pub(super) fn partition<I: Record, O: Record>(
    env: Env<'_>,
    (inputs, counts): (&mut [Sequence<I>], &[u64]),
    outputs: &mut [Sequence<O>],
    parts: usize,
    part_of: impl Fn(&I) -> usize,
    mut solve: impl FnMut(usize, &mut Sequence<I>, &mut Sequence<O>) -> Result<()>,
) -> Result<()> {
    let mut questions: Vec<_> = (0..parts).map(|_| Sequence::new(env.storage)).collect();
    let mut routes = Sequence::<u8>::new(env.storage);
    // Splitting backwards lets the merge pop everything and still come out forwards.
    for (input, &count) in inputs.iter_mut().zip(counts).rev() {
        chunks_from_end(env, input, count, |records| {
            let routes = routes.extend_for_overwrite(records.len())?;
            for (record, route) in records.iter().rev().zip(routes) {
                let part = part_of(record);
                *route = part as u8;
                questions[part].push(*record)?;
            }
            Ok(())
        })?;
        if input.is_empty() {
            input.free();
        }
    }
    let mut answers = Vec::with_capacity(parts);
    for (part, mut questions) in questions.into_iter().enumerate() {
        let mut solved = Sequence::new(env.storage);
        solve(part, &mut questions, &mut solved)?;
        answers.push(solved);
    }
    for (output, &count) in outputs.iter_mut().zip(counts) {
        chunks_from_end(env, &mut routes, count, |routes| {
            for routes in routes.rchunks(env.window::<O>()) {
                let merged = output.extend_for_overwrite(routes.len())?;
                for (&part, answer) in routes.iter().rev().zip(merged) {
                    *answer = answers[usize::from(part)].pop()?.unwrap_or(O::zeroed());
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}
