//! The thread that draws progress and enforces signals and the deadline.
//!
//! A command is first asked to stop, through its context, so that it can remove a half-written file
//! and say what it has found out. One that does not react, because it is parsing or waits for
//! input, is ended from here, unless it has a checkpoint to save.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{process, thread};

use crate::failure::{Failure, Result};
use crate::session::Session;

const TICK: Duration = Duration::from_millis(100);
/// How long a command has to stop by itself.
const GRACE: Duration = Duration::from_millis(600);

/// Watches `session` from now on.
pub(crate) fn start(session: Session) -> Result<Arc<Session>> {
    let session = Arc::new(session);
    let watched = Arc::clone(&session);
    let caught = session.signals().catch();
    caught
        .and_then(|()| thread::Builder::new().spawn(move || watch(&watched)))
        .map(|_| session)
        .map_err(|error| Failure::limit(format_args!("cannot watch for signals: {error}")))
}

fn watch(session: &Session) {
    let (mut stop, mut has_cancelled) = (session.deadline(), false);
    loop {
        thread::sleep(TICK);
        let now = Instant::now();
        // Only once, since a command may resume the context to save its work.
        if session.signals().arrived().is_some() && !std::mem::replace(&mut has_cancelled, true) {
            session.context().cancel();
            stop = Some(stop.map_or(now, |earlier| earlier.min(now)));
        }
        // The grace starts after the last save.
        if session.is_saving() {
            stop = stop.map(|stop| stop.max(now));
        }
        if stop.is_some_and(|stop| now.saturating_duration_since(stop) >= GRACE) {
            if let Some(code) = session.try_finish(Err(terrace::Error::DeadlineExceeded.into())) {
                process::exit(code.into());
            }
            // The outcome is being printed, perhaps to a pipe that nobody reads.
            session.signals().obey();
        }
        session.draw_progress();
    }
}
