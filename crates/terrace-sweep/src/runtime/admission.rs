//! Lets as many operations run at once as the headroom has buffers for. One that runs never waits
//! for memory, so threads cannot deadlock on the budget.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use em_primitives::Storage;
use terrace_diagram::try_lock;

use super::stats::SharedTally;
use super::{Runtime, Tally};
use crate::Result;

/// An operation that waits looks again after these pauses, doubling from one to the other.
const SHORTEST_PAUSE: Duration = Duration::from_micros(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(2);

thread_local! {
    static IN_CALLBACK: Cell<bool> = const { Cell::new(false) };
}

/// While it lives, this thread may run a user's code for an operation. That code may start another
/// operation, which must not wait for the first to end.
pub(crate) struct Callback {
    was_inside: bool,
}

impl Callback {
    pub(crate) fn enter() -> Self {
        Self {
            was_inside: IN_CALLBACK.replace(true),
        }
    }
}

impl Drop for Callback {
    fn drop(&mut self) {
        IN_CALLBACK.set(self.was_inside);
    }
}

/// The right to run one operation at a time, and what each leaves to the next. Taking a free one
/// costs a single atomic instruction.
#[derive(Debug)]
pub(crate) struct Permit<W> {
    /// Locked by the operation that has the permit.
    workspace: Mutex<Option<W>>,
    /// The account of its queues and tables.
    pub(crate) queues: Storage,
    pub(crate) tally: SharedTally,
    next: OnceLock<Box<Self>>,
}

impl<W> Permit<W> {
    fn new(storage: &Storage) -> Self {
        Self {
            workspace: Mutex::new(None),
            queues: storage.sub_account(),
            tally: SharedTally::default(),
            next: OnceLock::new(),
        }
    }

    /// An operation that panics has taken the workspace out, so poison means nothing.
    #[inline(always)]
    fn try_take(&self) -> Option<MutexGuard<'_, Option<W>>> {
        try_lock(&self.workspace)
    }
}

/// A list of permits, which grows when all are taken. Each keeps a workspace `W`.
#[derive(Debug)]
pub(crate) struct Admission<W>(Permit<W>);

type Taken<'a, W> = (&'a Permit<W>, MutexGuard<'a, Option<W>>);

impl<W> Admission<W> {
    pub(crate) fn new(storage: &Storage) -> Self {
        Self(Permit::new(storage))
    }

    #[inline(always)]
    pub(crate) fn admit(&self, runtime: &Runtime) -> Result<Taken<'_, W>> {
        runtime.control().check()?;
        match self.0.try_take() {
            Some(workspace) => Ok((&self.0, workspace)),
            None => self.wait(runtime),
        }
    }

    #[inline(never)]
    fn wait(&self, runtime: &Runtime) -> Result<Taken<'_, W>> {
        let most = if IN_CALLBACK.get() {
            usize::MAX
        } else {
            runtime.affordable_threads / 2
        };
        let mut pause = SHORTEST_PAUSE;
        loop {
            let mut permit = &self.0;
            for taken in 1.. {
                if let Some(workspace) = permit.try_take() {
                    return Ok((permit, workspace));
                }
                if taken >= most {
                    break;
                }
                permit = permit
                    .next
                    .get_or_init(|| Box::new(Permit::new(runtime.storage())));
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(LONGEST_PAUSE);
            runtime.control().check()?;
        }
    }

    fn permits(&self) -> impl Iterator<Item = &Permit<W>> {
        std::iter::successors(Some(&self.0), |permit| permit.next.get().map(Box::as_ref))
    }

    /// The workspaces that no operation is using.
    pub(crate) fn idle(&self) -> impl Iterator<Item = MutexGuard<'_, Option<W>>> {
        self.permits().filter_map(Permit::try_take)
    }

    pub(crate) fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        self.permits()
            .for_each(|permit| permit.tally.add_to(&mut tally));
        tally
    }
}
