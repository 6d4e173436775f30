//! A thread that does transfers in the background.

use std::sync::OnceLock;
use std::thread;

use crossbeam_channel::{SendError, Sender, bounded, unbounded};

use crate::limits;

type Job = Box<dyn FnOnce() + Send>;

/// Starts with its first job and ends when dropped.
#[derive(Default)]
pub(crate) struct IoThread {
    jobs: OnceLock<Sender<Job>>,
    /// With this many jobs waiting, the next one's sender waits too.
    backlog: Option<usize>,
}

impl IoThread {
    pub(crate) fn with_backlog(backlog: usize) -> Self {
        Self {
            jobs: OnceLock::new(),
            backlog: Some(backlog),
        }
    }

    pub(crate) fn submit(&self, job: Job) {
        let jobs = self.jobs.get_or_init(|| {
            let (sender, jobs) = self.backlog.map_or_else(unbounded::<Job>, bounded);
            let builder = thread::Builder::new().name("em-io".into());
            // Without a thread the channel closes, and callers do their own jobs. Under `ulimit -v`
            // its stack and its heap would take the room that the budget counts on.
            if !limits::limits_memory() {
                let _ = builder.spawn(move || jobs.iter().for_each(|job| job()));
            }
            sender
        });
        if let Err(SendError(job)) = jobs.send(job) {
            job();
        }
    }

    /// How many jobs have not started.
    pub(crate) fn waiting(&self) -> usize {
        self.jobs.get().map_or(0, Sender::len)
    }
}
