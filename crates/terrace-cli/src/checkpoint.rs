//! `--checkpoint`: when a search is saved.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use terrace::StorageError;
use terrace_solve::{Error, Reachability, SafetySearch};

use crate::failure::{Failure, Result};
use crate::output_file::check_writable;
use crate::session::Session;

/// Between two saves the search has this many times as long as the last one took.
const SEARCH_PER_SAVE: u32 = 20;

/// What goes step by step, and can be saved in between.
pub(crate) trait Search {
    /// Says whether it has come further.
    fn step(&mut self) -> terrace_solve::Result<bool>;
    fn save(&self, path: &Path, identity: &str) -> terrace_solve::Result<()>;
}

impl Search for Reachability {
    fn step(&mut self) -> terrace_solve::Result<bool> {
        self.step()
    }

    fn save(&self, path: &Path, identity: &str) -> terrace_solve::Result<()> {
        self.save(path, identity)
    }
}

impl Search for SafetySearch<'_> {
    fn step(&mut self) -> terrace_solve::Result<bool> {
        self.step()
    }

    fn save(&self, path: &Path, identity: &str) -> terrace_solve::Result<()> {
        self.save(path, identity)
    }
}

/// Takes a step, and looks after the `checkpoint` if there is one.
pub(crate) fn step(
    search: &mut impl Search,
    checkpoint: &mut Option<Checkpoint<'_>>,
) -> Result<bool> {
    match checkpoint {
        Some(checkpoint) => checkpoint.step(search),
        None => Ok(search.step()?),
    }
}

pub(crate) struct Checkpoint<'a> {
    session: &'a Session,
    path: PathBuf,
    /// When the next save is due.
    due: Instant,
    /// Whether there are steps that the file lacks. Without one, a fresh start can find a better order.
    has_news: bool,
    has_warned: bool,
}

impl<'a> Checkpoint<'a> {
    /// This must come before the circuit is read.
    pub(crate) fn open(session: &'a Session, dir: &Path, name: &str) -> Result<Self> {
        let blame = |error| {
            Failure::io(
                &error,
                format_args!("--checkpoint {}: {error}", dir.display()),
            )
        };
        std::fs::create_dir_all(dir).map_err(blame)?;
        let path = dir.join(name);
        check_writable(&path)?;
        session.hash_inputs();
        Ok(Self {
            session,
            path,
            due: Instant::now(),
            has_news: false,
            has_warned: false,
        })
    }

    fn identity(&self) -> String {
        [&self.session.hashes()[..], self.session.tops()]
            .concat()
            .join(" ")
    }

    /// The search that was saved, if one was. `read` gets the path and the identity.
    pub(crate) fn resume<S>(
        &self,
        read: impl FnOnce(&Path, &str) -> terrace_solve::Result<S>,
    ) -> Result<Option<S>> {
        // A file that cannot even be looked at is not one to replace.
        if let Ok(false) = self.path.try_exists() {
            return Ok(None);
        }
        read(&self.path, &self.identity())
            .map(Some)
            .map_err(|error| {
                let mut failure = Failure::from(error);
                if failure.is_limit() {
                    failure.message += "; the checkpoint was still being read, and is as it was";
                }
                failure
            })
    }

    /// Takes a step, and saves if that is due, or if the search ends for any reason.
    fn step(&mut self, search: &mut impl Search) -> Result<bool> {
        self.session.set_saving(true);
        let outcome = search.step();
        self.has_news |= matches!(outcome, Ok(true));
        let is_last = !matches!(outcome, Ok(true));
        let saved = match self.has_news && (is_last || Instant::now() >= self.due) {
            true => self.save(search),
            false => Ok(()),
        };
        self.session.set_saving(!is_last);
        match saved {
            Err(error) if is_last => self
                .session
                .warn(format_args!("the last states were not saved: {error}")),
            // The search may still end within the budget.
            Err(Error::Diagram(terrace::Error::Storage(
                error @ StorageError::OutOfMemory { .. },
            ))) => {
                if !std::mem::replace(&mut self.has_warned, true) {
                    self.session
                        .warn(format_args!("the search goes on without a save: {error}"));
                }
            }
            saved => saved?,
        }
        Ok(outcome?)
    }

    /// Neither a signal nor the deadline stops it.
    fn save(&mut self, search: &impl Search) -> terrace_solve::Result<()> {
        let (ctx, start) = (self.session.context(), Instant::now());
        ctx.set_deadline(None);
        let outcome = loop {
            ctx.resume();
            match search.save(&self.path, &self.identity()) {
                Err(Error::Diagram(terrace::Error::Cancelled)) => {}
                outcome => break outcome,
            }
        };
        ctx.set_deadline(self.session.deadline());
        if self.session.signals().arrived().is_some() {
            ctx.cancel();
        }
        self.due = Instant::now() + start.elapsed().max(Duration::from_millis(1)) * SEARCH_PER_SAVE;
        self.has_news &= outcome.is_err();
        outcome
    }
}
