//! One run of a command: its context, its warnings and its end.

use std::fmt::Display;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use terrace::Context;
use terrace_formats::{Parsed, printable};
use terrace_solve::OrderChoice;

use crate::failure::Result;
use crate::options::Options;
use crate::progress::Progress;
use crate::report::{self, Report};
use crate::stats;
use crate::watch::{self, Signals};

#[derive(Debug)]
pub(crate) struct Session {
    context: Context,
    options: Options,
    started: Instant,
    signals: Signals,
    /// Whoever finishes the session takes it, so that only one outcome is printed.
    progress: Mutex<Option<Progress>>,
}

impl Session {
    pub(crate) fn start(options: Options) -> Result<Arc<Self>> {
        let started = Instant::now();
        let context = options.context()?;
        let deadline = options.timeout.and_then(|time| started.checked_add(time));
        context.set_deadline(deadline);
        let session = Arc::new(Self {
            context,
            started,
            signals: Signals::default(),
            progress: Mutex::new(Some(Progress::new(options.quiet))),
            options,
        });
        watch::spawn(Arc::clone(&session), deadline)?;
        Ok(session)
    }

    pub(crate) fn context(&self) -> &Context {
        &self.context
    }

    /// What `--order` asks for. A file is read here.
    pub(crate) fn order(&self) -> Result<OrderChoice> {
        self.options.order()
    }

    /// Shows the warnings about a file, and gives what it holds.
    pub(crate) fn accept<T>(&self, parsed: Parsed<T>) -> T {
        parsed
            .warnings()
            .iter()
            .for_each(|warning| self.warn(warning));
        parsed.into_value()
    }

    pub(crate) fn warn(&self, message: impl Display) {
        if let (Some(progress), false) = (&*self.progress(), self.options.quiet) {
            progress.suspend(|| report::diagnose("warning", message));
        }
    }

    /// Says in a few words, on the progress bar, what the command is doing.
    pub(crate) fn status(&self, status: impl Display) {
        if let Some(progress) = &mut *self.progress() {
            progress.set_status(printable(&status.to_string()).to_string());
        }
    }

    pub(crate) fn signals(&self) -> &Signals {
        &self.signals
    }

    pub(crate) fn draw_progress(&self) {
        if let Some(progress) = &*self.progress() {
            progress.draw(|| self.context.stats());
        }
    }

    /// Prints the outcome and gives the exit code. After a signal it ends the process instead.
    pub(crate) fn finish(&self, outcome: Result<Report>) -> u8 {
        self.try_finish(outcome).unwrap_or_else(|| {
            // The watching thread came first, and ends the process.
            loop {
                std::thread::park();
            }
        })
    }

    /// Like [`finish`](Self::finish), but does nothing if another thread came first.
    pub(crate) fn try_finish(&self, outcome: Result<Report>) -> Option<u8> {
        self.progress().take()?.clear();
        self.signals.obey();
        let stats = || stats::report(&self.context, self.started.elapsed());
        let stats = self.options.stats.then(stats);
        Some(report::print(outcome, self.options.json, stats))
    }

    fn progress(&self) -> MutexGuard<'_, Option<Progress>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
