//! What can be wrong with a file.

use std::io;
use std::path::{Path, PathBuf};

use super::blocks::VERSION;

/// A diagram file that cannot be saved or loaded.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", .0.0.display(), .0.1)]
pub struct FileError(Box<(PathBuf, FileCause)>);

impl FileError {
    #[doc(hidden)]
    pub fn new(path: &Path, cause: FileCause) -> Self {
        Self(Box::new((path.to_owned(), cause)))
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.0.0
    }

    /// What is wrong.
    pub fn cause(&self) -> &FileCause {
        &self.0.1
    }
}

/// The cause of a [`FileError`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileCause {
    /// The system cannot open or read the file.
    #[error("cannot read the file ({0})")]
    Read(io::Error),
    /// The system cannot create or write the file.
    #[error("cannot write the file ({0})")]
    Write(io::Error),
    /// The file does not start as a `.tdd` file does.
    #[error("this is not a Terrace diagram file")]
    NotTdd,
    /// The file ends early.
    #[error("the file is truncated; copy or save it again")]
    Truncated,
    /// Some bytes are not as they were written.
    #[error("the file is damaged: the checksum of the part from byte {offset} is wrong")]
    #[non_exhaustive]
    Checksum {
        /// Where the damaged part starts.
        offset: u64,
    },
    /// A later release of Terrace wrote the file.
    #[error(
        "the file has the later format version {version}, and this release reads version {VERSION}; upgrade Terrace"
    )]
    #[non_exhaustive]
    LaterVersion {
        /// The file's version.
        version: u32,
    },
    /// A BDD was asked for.
    #[error("the file holds ZDDs, not BDDs")]
    HoldsZdds,
    /// A ZDD was asked for.
    #[error("the file holds BDDs, not ZDDs")]
    HoldsBdds,
    /// One diagram was asked for.
    #[error("the file holds {roots} diagrams, not one; load it as a bundle")]
    #[non_exhaustive]
    NotOneRoot {
        /// How many there are.
        roots: u64,
    },
    /// The checksums are right, but the content breaks a rule of the format. The text says which.
    #[error("the file is malformed: {0}")]
    Malformed(String),
}
