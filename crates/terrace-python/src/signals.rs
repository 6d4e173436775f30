//! Ctrl-C. Python runs its handlers only when the main thread asks, so a long call asks now and then.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Each time takes the GIL, which another thread may keep for 5 ms.
pub(crate) const INTERVAL: Duration = Duration::from_millis(50);

/// Where a thread is. The shortest calls ask once, and are spared the clock.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Outside,
    Entered,
    AskedOnce,
    /// With the time at which Python is next asked.
    Long(Instant),
    Interrupted,
}

thread_local! {
    static PHASE: Cell<Phase> = const { Cell::new(Phase::Outside) };
    /// What a handler has raised.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Whether a handler has raised an exception in this thread's call.
pub(crate) fn is_interrupted() -> bool {
    let next = match PHASE.get() {
        Phase::Entered => Phase::AskedOnce,
        Phase::AskedOnce => Phase::Long(Instant::now() + INTERVAL),
        Phase::Long(due) if Instant::now() >= due => {
            match Python::try_attach(|py| py.check_signals()) {
                Some(Err(error)) => {
                    RAISED.set(Some(error));
                    Phase::Interrupted
                }
                _ => Phase::Long(Instant::now() + INTERVAL),
            }
        }
        same => same,
    };
    PHASE.set(next);
    next == Phase::Interrupted
}

/// Ends the call even after a panic.
struct Call;

impl Drop for Call {
    fn drop(&mut self) {
        PHASE.set(Phase::Outside);
    }
}

/// Runs `work` without the GIL. An exception from a handler takes the place of its result.
pub(crate) fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> PyResult<T> + Send,
) -> PyResult<T> {
    if PHASE.get() != Phase::Outside {
        return Err(PyRuntimeError::new_err(
            "a signal handler cannot use diagrams while an operation runs",
        ));
    }
    PHASE.set(Phase::Entered);
    let _call = Call;
    let result = py.detach(work);
    match PHASE.get() {
        Phase::Interrupted => RAISED.take().map_or(result, Err),
        _ => result,
    }
}
