//! Running work on an engine's threads.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder, Yield};
use std::sync::mpsc::{RecvTimeoutError::Timeout, channel};

use super::Control;
use crate::Result;

/// How long a thread stays awake for the others. Waking one can take as long as a level does.
const PATIENCE: Duration = Duration::from_millis(4);

/// How often a thread that waits for the workers asks whether to cancel.
const POLLING: Duration = Duration::from_millis(10);

/// A pool of that many `threads`, each of which first calls `prepare`.
pub(super) fn start(threads: usize, prepare: fn()) -> Option<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads);
    let builder = builder.thread_name(|index| format!("terrace-{index}"));
    builder.start_handler(move |_| prepare()).build().ok()
}

/// Calls `step` with the number of each of that many `lanes`, in `pool`.
pub(super) fn in_parallel(
    pool: &ThreadPool,
    control: &Control,
    lanes: usize,
    step: &(dyn Fn(usize) -> Result<()> + Sync),
) -> Result<()> {
    let unfinished = AtomicUsize::new(lanes);
    let step_and_wait = |lane| {
        let outcome = step(lane);
        unfinished.fetch_sub(1, Relaxed);
        let start = Instant::now();
        while outcome.is_ok() && unfinished.load(Relaxed) > 0 && start.elapsed() < PATIENCE {
            if rayon::yield_now() != Some(Yield::Executed) {
                std::thread::yield_now();
            }
        }
        outcome
    };
    install(pool, control, || {
        (0..lanes)
            .into_par_iter()
            .with_max_len(1)
            .try_for_each(step_and_wait)
    })
}

/// Runs `work` in `pool`, and blocks meanwhile.
///
/// A worker of the user's own pool would instead go on to other jobs of theirs, and might then wait
/// for one that is waiting for this operation's permit. So a plain thread does the waiting for it.
pub(super) fn install<R: Send>(
    pool: &ThreadPool,
    control: &Control,
    work: impl FnOnce() -> R + Send,
) -> R {
    if pool.current_thread_index().is_some() {
        return work();
    }
    // Behind `dyn`, the machinery of threads is compiled once and not for every operation.
    let (mut work, mut result) = (Some(work), None);
    block_on(pool, control, &mut || {
        result = work.take().map(|work| work())
    });
    result.expect("the pool runs what it is given")
}

fn block_on(pool: &ThreadPool, control: &Control, work: &mut (dyn FnMut() + Send)) {
    if rayon::current_thread_index().is_none() {
        return pool.in_place_scope(|scope| {
            let (running, end) = channel::<()>();
            scope.spawn(move |_| {
                work();
                drop(running);
            });
            while control.is_polled() && end.recv_timeout(POLLING) == Err(Timeout) {
                // The workers see the cancellation.
                control.check().ok();
            }
        });
    }
    let waited = std::thread::scope(|scope| {
        let waiter = std::thread::Builder::new().spawn_scoped(scope, || pool.install(&mut *work));
        waiter.map(|waiter| waiter.join().unwrap_or_else(|panic| resume_unwind(panic)))
    });
    if waited.is_err() {
        pool.install(work);
    }
}
