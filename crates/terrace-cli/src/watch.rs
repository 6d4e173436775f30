//! The thread that draws progress and enforces signals and the deadline.
//!
//! A command is first asked to stop, through its context, so that it can remove a half-written file
//! and say what it has found out. One that does not react, because it is parsing or waits for
//! input, is ended from here.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{io, process, thread};

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::failure::{Failure, Result};
use crate::session::Session;

const TICK: Duration = Duration::from_millis(100);
/// How long a command has to stop by itself.
const GRACE: Duration = Duration::from_millis(600);

/// The number of the signal that has arrived, or zero.
#[derive(Debug, Default)]
pub(crate) struct Signals(Arc<AtomicUsize>);

impl Signals {
    fn catch(&self) -> io::Result<()> {
        // Caught, this signal turns into an error of the write that passed `ulimit -f`.
        #[cfg(unix)]
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
        [SIGINT, SIGTERM].into_iter().try_for_each(|signal| {
            signal_hook::flag::register_usize(signal, Arc::clone(&self.0), signal as usize)
                .map(drop)
        })
    }

    fn arrived(&self) -> Option<i32> {
        Some(self.0.load(Relaxed) as i32).filter(|&signal| signal != 0)
    }

    /// Dies of the signal, if one has arrived: only that makes a shell leave its loop.
    pub(crate) fn obey(&self) {
        if let Some(signal) = self.arrived() {
            _ = signal_hook::low_level::emulate_default_handler(signal);
            process::exit(128 + signal);
        }
    }
}

pub(crate) fn spawn(session: Arc<Session>, deadline: Option<Instant>) -> Result<()> {
    let caught = session.signals().catch();
    caught
        .and_then(|()| thread::Builder::new().spawn(move || watch(&session, deadline)))
        .map(drop)
        .map_err(|error| Failure::limit(format_args!("cannot watch for signals: {error}")))
}

fn watch(session: &Session, mut stop: Option<Instant>) {
    loop {
        thread::sleep(TICK);
        let now = Instant::now();
        if session.signals().arrived().is_some() {
            session.context().cancel();
            stop = Some(stop.map_or(now, |earlier| earlier.min(now)));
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
