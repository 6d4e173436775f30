//! Errors as exceptions.

use std::io;

use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyOverflowError, PyRuntimeError, PyValueError};
use terrace::{Error, FileCause, StorageError};
use terrace_formats::Cause;

/// An exception, which can be made without the GIL.
pub(crate) struct Failure(pub(crate) PyErr);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

pub(crate) fn invalid(message: impl Into<String>) -> Failure {
    Failure(PyValueError::new_err(message.into()))
}

/// The subclass of `OSError` that suits the `source`.
fn of_system(source: &io::Error, message: String) -> PyErr {
    io::Error::new(source.kind(), message).into()
}

fn exception(error: &Error, message: String) -> PyErr {
    match error {
        Error::InvalidArgument(_) | Error::ContextMismatch => PyValueError::new_err(message),
        Error::LevelTooWide { .. } => PyOverflowError::new_err(message),
        Error::Storage(StorageError::OutOfMemory { .. } | StorageError::SystemMemory { .. }) => {
            PyMemoryError::new_err(message)
        }
        Error::Storage(_) => PyOSError::new_err(message),
        Error::File(file) => match file.cause() {
            FileCause::Read(source) | FileCause::Write(source) => of_system(source, message),
            _ => PyValueError::new_err(message),
        },
        _ => PyRuntimeError::new_err(message),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(exception(&error, error.to_string()))
    }
}

impl From<terrace_formats::Error> for Failure {
    fn from(error: terrace_formats::Error) -> Self {
        Self(match error.cause() {
            Cause::Io(source) => of_system(source, error.to_string()),
            Cause::Diagram(inner) => exception(inner, error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        })
    }
}
