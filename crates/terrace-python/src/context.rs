//! A budget, and the one way in which calls reach it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytesize::ByteSize;
use parking_lot::Mutex;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::error::Result;
use crate::signals::{INTERVAL, detached, is_interrupted};

/// How many lie between the first process and this one. Asking for its id would slow every call.
static FORKS: AtomicU32 = AtomicU32::new(0);

#[pyfunction]
pub(crate) fn note_fork() {
    FORKS.fetch_add(1, Relaxed);
}

/// A number of bytes, or a text such as `8GiB`.
#[derive(FromPyObject)]
enum Size {
    Number(f64),
    Text(String),
}

impl Size {
    fn bytes(self) -> PyResult<u64> {
        let (bytes, text) = match self {
            Self::Number(number) => ((number >= 0.0).then_some(number as u64), number.to_string()),
            Self::Text(text) => (text.parse().ok().map(|size: ByteSize| size.as_u64()), text),
        };
        bytes.ok_or_else(|| {
            PyValueError::new_err(format!(
                "expected a size such as '128MiB' or '2GB', not '{text}'"
            ))
        })
    }
}

/// A memory budget, scratch space and threads.
#[pyclass(frozen, weakref, module = "terrace_dd._native")]
#[derive(Debug)]
pub(crate) struct Context {
    pub(crate) inner: terrace::Context,
    /// Calls take turns, so that Ctrl-C cancels no other thread's. Whoever holds it may wait for
    /// the GIL, so it is never asked for with the GIL.
    turn: Mutex<()>,
    /// The process that the scratch file belongs to, by its [`FORKS`].
    process: AtomicU32,
}

impl Context {
    /// Runs `work` in its turn and without the GIL.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        detached(py, || {
            self.check_process()?;
            let _turn = loop {
                match (self.turn.try_lock()).or_else(|| self.turn.try_lock_for(INTERVAL)) {
                    Some(turn) => break turn,
                    None if is_interrupted() => return Err(PyRuntimeError::new_err("interrupted")),
                    None => {}
                }
            };
            self.inner.resume();
            work().map_err(|failure| failure.0)
        })
    }

    /// After a fork, both processes would write to the same scratch file.
    fn check_process(&self) -> PyResult<()> {
        let process = FORKS.load(Relaxed);
        if self.process.load(Relaxed) == process {
            return Ok(());
        }
        if self.turn.is_locked() || self.inner.stats().files_created() > 0 {
            return Err(PyRuntimeError::new_err(
                "these diagrams were in use or had spilled to disk when the process forked; pickle them instead",
            ));
        }
        self.process.store(process, Relaxed);
        Ok(())
    }
}

#[pymethods]
impl Context {
    #[new]
    fn new(
        memory: Option<Size>,
        threads: Option<usize>,
        scratch_dir: Option<PathBuf>,
    ) -> PyResult<Self> {
        let mut builder = terrace::Context::builder().cancel_when(is_interrupted);
        builder = builder.threads(threads.unwrap_or(0));
        if let Some(memory) = memory {
            builder = builder.memory(memory.bytes()?);
        }
        if let Some(directory) = scratch_dir {
            builder = builder.scratch_dir(directory);
        }
        Ok(Self {
            inner: builder
                .build()
                .map_err(|error| crate::error::Failure::from(error).0)?,
            turn: Mutex::new(()),
            process: FORKS.load(Relaxed).into(),
        })
    }

    fn statistics(&self, py: Python<'_>) -> HashMap<&'static str, u64> {
        let stats = py.detach(|| self.inner.stats());
        HashMap::from([
            ("max_memory", self.inner.memory_limit()),
            ("mem", stats.memory()),
            ("peak_mem", stats.peak_memory()),
            ("scratch", stats.scratch()),
            ("bytes_spilled", stats.bytes_spilled()),
        ])
    }
}
