//! The thread that does transfers in the background.

use std::sync::OnceLock;
use std::thread;

use crossbeam_channel::{SendError, Sender};

type Job = Box<dyn FnOnce() + Send>;

/// Starts with its first job and ends when dropped.
#[derive(Default)]
pub(crate) struct IoThread(OnceLock<Sender<Job>>);

impl IoThread {
    pub(crate) fn submit(&self, job: Job) {
        let jobs = self.0.get_or_init(|| {
            let (sender, jobs) = crossbeam_channel::unbounded::<Job>();
            let builder = thread::Builder::new().name("em-io".into());
            // If the system refuses a thread the channel closes, and callers do their own jobs.
            let _ = builder.spawn(move || jobs.iter().for_each(|job| job()));
            sender
        });
        if let Err(SendError(job)) = jobs.send(job) {
            job();
        }
    }
}
