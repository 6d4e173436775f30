//! One run of a command: its context, its warnings and its end.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use terrace::Context;
use terrace_formats::{Format, Parsed, Source, printable};
use terrace_solve::OrderChoice;

use crate::failure::{Failure, Result};
use crate::holdings::{Held, Holdings};
use crate::options::Options;
use crate::outcome;
use crate::progress::Progress;
use crate::report::Report;
use crate::shards::{Label, hash};
use crate::signals::Signals;
use crate::stats;

/// A short string with its entry in a map.
const NAME_BYTES: u64 = 128;
/// A report has its text as lines, as JSON values and as the printed object.
const REPORT_COPIES: usize = 4;

#[derive(Debug)]
pub(crate) struct Session {
    context: Context,
    options: Options,
    order: OnceLock<OrderChoice>,
    holdings: Holdings,
    started: Instant,
    deadline: Option<Instant>,
    signals: Signals,
    /// The hash of each input so far, if anything needs them.
    hashes: Mutex<Option<Vec<String>>>,
    label: OnceLock<Label>,
    /// Whether the command must be left to stop by itself.
    is_saving: AtomicBool,
    /// Whoever finishes the session takes it, so that only one outcome is printed.
    progress: Mutex<Option<Progress>>,
}

impl Session {
    pub(crate) fn start(options: Options) -> Result<Self> {
        let started = Instant::now();
        let context = options.context()?;
        let deadline = options.timeout.and_then(|time| started.checked_add(time));
        context.set_deadline(deadline);
        Ok(Self {
            context,
            order: OnceLock::new(),
            holdings: Holdings::new(),
            started,
            deadline,
            signals: Signals::default(),
            hashes: Mutex::new(None),
            label: OnceLock::new(),
            is_saving: false.into(),
            progress: Mutex::new(Some(Progress::new(options.quiet))),
            options,
        })
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub(crate) fn context(&self) -> &Context {
        &self.context
    }

    /// Checks the scratch directory and reads the order, since the work that would notice a fault
    /// in either may take hours. `files` is the number of inputs that the command has.
    pub(crate) fn prepare(&self, files: usize) -> Result<()> {
        if self.options.top.len() > files {
            return Err(Failure::input(
                "--top is given more often than there are files",
            ));
        }
        match self.context.check_scratch() {
            Ok(scratch) if scratch.is_in_memory() => self.warn(format_args!(
                "the scratch directory {} is in memory, so spilling frees none; choose a disk with --scratch",
                scratch.directory().display()
            )),
            Ok(_) => {}
            Err(error) if self.options.scratch.is_some() => return Err(error.into()),
            // Most runs never spill, and nobody asked for this directory.
            Err(error) => self.warn(format_args!("{error}; the run will fail if it outgrows the memory budget")),
        }
        let order = self.options.order().or_else(|path| self.read_order(path))?;
        self.order.get_or_init(|| order);
        Ok(())
    }

    fn read_order(&self, path: &Path) -> Result<OrderChoice> {
        let names = Source::open_within(&self.context, path).and_then(|file| file.list());
        let names = self.accept(names.map_err(|error| {
            let mut failure = Failure::from(error);
            failure
                .message
                .insert_str(0, "--order takes auto, input, df, level-df or a file; ");
            failure
        })?);
        self.charge_names(names.len(), names.iter().map(String::len).sum())?;
        Ok(OrderChoice::Listed(names))
    }

    /// What `--order` asks for.
    pub(crate) fn order(&self) -> &OrderChoice {
        self.order.get().unwrap_or(&OrderChoice::Auto)
    }

    /// Says that `--order` has no effect on a diagram file, if it is given.
    pub(crate) fn ignore_order(&self) {
        if *self.order() != OrderChoice::Auto {
            self.warn("--order is ignored: a diagram file keeps its own order");
        }
    }

    /// Reads the command's input of that position, shows its warnings, and charges what it holds.
    pub(crate) fn read<T>(
        &self,
        position: usize,
        path: &Path,
        parse: fn(&Source) -> terrace_formats::Result<Parsed<T>>,
        size_in_bytes: fn(&T) -> u64,
    ) -> Result<Held<T>> {
        self.status("reading");
        let mut source = Source::open_within(&self.context, path)?;
        self.note_input(|| Ok(source.bytes()))?;
        if let Some(top) = self.options.top(position) {
            if source.format() != Some(Format::Blif) {
                self.warn(format_args!(
                    "--top does not apply to {}, which is not BLIF",
                    path.display()
                ));
            }
            source = source.with_top(top);
        }
        let value = self.accept(parse(&source)?);
        drop(source);
        em_primitives::trim_heap();
        let charge = self.holdings.charge(&self.context, size_in_bytes(&value))?;
        Ok(Held { value, charge })
    }

    /// From now on, the inputs are hashed as they are read.
    pub(crate) fn hash_inputs(&self) {
        *self.lock_hashes() = Some(Vec::new());
    }

    /// Hashes what `open` gives, if inputs are hashed.
    pub(crate) fn note_input<R: io::Read>(
        &self,
        open: impl FnOnce() -> io::Result<R>,
    ) -> Result<()> {
        if self.lock_hashes().is_some() {
            let hash = open()
                .and_then(hash)
                .map_err(|error| Failure::io(&error, &error))?;
            self.lock_hashes().get_or_insert_default().push(hash);
        }
        Ok(())
    }

    pub(crate) fn hashes(&self) -> Vec<String> {
        self.lock_hashes().clone().unwrap_or_default()
    }

    fn lock_hashes(&self) -> MutexGuard<'_, Option<Vec<String>>> {
        self.hashes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The models that `--top` names.
    pub(crate) fn tops(&self) -> &[String] {
        &self.options.top
    }

    /// Makes the outcome that of a shard, whatever it will be.
    pub(crate) fn set_label(&self, label: Label) {
        self.label.get_or_init(|| label);
        self.hash_inputs();
    }

    /// Whether a signal or the deadline only cancels the work, and leaves the end to the command.
    pub(crate) fn is_saving(&self) -> bool {
        self.is_saving.load(Relaxed)
    }

    pub(crate) fn set_saving(&self, is_saving: bool) {
        self.is_saving.store(is_saving, Relaxed);
    }

    /// Charges names that stay until the end: `count` of them, with `text` bytes together.
    pub(crate) fn charge_names(&self, count: usize, text: usize) -> Result<()> {
        let bytes = (count as u64)
            .saturating_mul(NAME_BYTES)
            .saturating_add(text as u64);
        Ok(self.holdings.keep(&self.context, bytes)?)
    }

    /// Charges `entries` of a report that have `text` bytes of names and digits together.
    pub(crate) fn charge_report(&self, entries: usize, text: usize) -> Result<()> {
        self.charge_names(entries, text.saturating_mul(REPORT_COPIES))
    }

    /// Shows the warnings about a file, and gives what it holds.
    fn accept<T>(&self, parsed: Parsed<T>) -> T {
        parsed
            .warnings()
            .iter()
            .for_each(|warning| self.warn(warning));
        parsed.into_value()
    }

    pub(crate) fn warn(&self, message: impl Display) {
        if let (Some(progress), false) = (&*self.progress(), self.options.quiet) {
            progress.suspend(|| outcome::diagnose("warning", message));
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
    pub(crate) fn try_finish(&self, mut outcome: Result<Report>) -> Option<u8> {
        self.progress().take()?.clear();
        self.signals.obey();
        let stats = || stats::report(&self.context, self.started.elapsed());
        let stats = self.options.stats.then(stats);
        if let Some(label) = self.label.get() {
            let report = outcome
                .as_mut()
                .unwrap_or_else(|failure| &mut failure.partial);
            label.attach(report, self.hashes());
        }
        let is_json = self.options.json || self.label.get().is_some();
        Some(outcome::print(outcome, is_json, stats))
    }

    fn progress(&self) -> MutexGuard<'_, Option<Progress>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
