//! Why a command has no answer, and the exit code that says so.

use std::fmt::Display;

use terrace::StorageError;

use crate::report::Report;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

const BAD_INPUT: u8 = 2;
const LIMIT_REACHED: u8 = 3;

#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) message: String,
    pub(crate) exit_code: u8,
    /// What the command had found out by then.
    pub(crate) partial: Report,
}

impl Failure {
    /// Bad usage or input.
    pub(crate) fn input(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
            exit_code: BAD_INPUT,
            partial: Report::default(),
        }
    }

    /// A limit on time or space was reached.
    pub(crate) fn limit(message: impl Display) -> Self {
        Self {
            exit_code: LIMIT_REACHED,
            ..Self::input(message)
        }
    }

    pub(crate) fn is_limit(&self) -> bool {
        self.exit_code == LIMIT_REACHED
    }

    /// A full disk is a limit; any other trouble with a file is the user's input.
    pub(crate) fn io(error: &std::io::Error, message: impl Display) -> Self {
        use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::limit(message),
            _ => Self::input(message),
        }
    }
}

impl From<terrace::Error> for Failure {
    fn from(error: terrace::Error) -> Self {
        Self::from(&error)
    }
}

impl From<&terrace::Error> for Failure {
    fn from(error: &terrace::Error) -> Self {
        use terrace::Error::*;
        match error {
            File(file) => match file.cause() {
                terrace::FileCause::Write(source) => Self::io(source, error),
                _ => Self::input(error),
            },
            Storage(StorageError::File { source, .. }) => Self::io(source, error),
            Storage(StorageError::ScratchDirectory { source, .. }) => Self::io(source, error),
            Storage(_) | Cancelled | DeadlineExceeded | WorkLimitExceeded => Self::limit(error),
            InternalModeTooLarge { .. } | LevelTooWide { .. } => Self::limit(error),
            _ => Self::input(error),
        }
    }
}

impl From<terrace_formats::Error> for Failure {
    fn from(error: terrace_formats::Error) -> Self {
        match error.cause() {
            terrace_formats::Cause::Io(source) => Self::io(source, &error),
            terrace_formats::Cause::Diagram(cause) => Self {
                message: error.to_string(),
                ..cause.into()
            },
            _ => Self::input(error),
        }
    }
}

impl From<terrace_solve::Error> for Failure {
    fn from(error: terrace_solve::Error) -> Self {
        match error {
            terrace_solve::Error::Diagram(error) => error.into(),
            error => Self::input(error),
        }
    }
}
