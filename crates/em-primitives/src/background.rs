//! Transfers that run while their caller computes.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;

use crossbeam_channel::Receiver;

use crate::place::Place;
use crate::{Buffer, Record, Result, Storage, Transfer};

struct Task<T> {
    buffer: Buffer<T>,
    place: Place,
    direction: Transfer,
}

impl<T: Record> Task<T> {
    fn run(&mut self) -> Result<()> {
        match self.direction {
            Transfer::Read => self.place.read(&mut self.buffer),
            Transfer::Write => self.place.write(0, &self.buffer),
        }
    }
}

/// At most one transfer in progress. Dropping it waits for that transfer, so it must be dropped
/// before the owner of the place.
pub(crate) struct Background<T>(State<T>);

enum State<T> {
    Idle,
    Running(Receiver<(Task<T>, thread::Result<Result<()>>)>),
    Failed(Task<T>),
}

impl<T: Record> Background<T> {
    pub(crate) fn new() -> Self {
        Self(State::Idle)
    }

    /// The previous transfer must have been waited for.
    pub(crate) fn start(
        &mut self,
        storage: &Storage,
        direction: Transfer,
        buffer: Buffer<T>,
        place: Place,
    ) {
        let mut task = Task {
            buffer,
            place,
            direction,
        };
        let (sender, receiver) = crossbeam_channel::bounded(1);
        self.0 = State::Running(receiver);
        storage.scratch().thread.submit(Box::new(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| task.run()));
            let _ = sender.send((task, outcome));
        }));
    }

    /// The buffer of the transfer, if there was one. After a failure the next call tries it again.
    pub(crate) fn wait(&mut self) -> Result<Option<Buffer<T>>> {
        let (task, outcome) = match mem::replace(&mut self.0, State::Idle) {
            State::Idle => return Ok(None),
            State::Running(receiver) => receiver.recv().expect("every job answers"),
            State::Failed(mut task) => {
                let outcome = task.run();
                (task, Ok(outcome))
            }
        };
        match outcome.unwrap_or_else(|panic| resume_unwind(panic)) {
            Ok(()) => Ok(Some(task.buffer)),
            Err(error) => {
                self.0 = State::Failed(task);
                Err(error)
            }
        }
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        if let State::Running(receiver) = &self.0 {
            let _ = receiver.recv();
        }
    }
}
