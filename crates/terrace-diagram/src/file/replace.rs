//! Writing a file so that it appears whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A file under a temporary name beside its final one. It is removed if dropped unfinished.
#[derive(Debug)]
#[must_use = "the file is removed unless it is finished"]
pub struct Replacement {
    temporary: NamedTempFile,
    target: PathBuf,
}

impl Replacement {
    /// Starts a file that will take the place of `path`, or of the file that `path` links to.
    pub fn create(path: &Path) -> io::Result<Self> {
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let old = fs::metadata(&target).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        // Unlike a plain temporary file, this one gets the usual permissions.
        let temporary = tempfile::Builder::new()
            .prefix(".terrace-")
            .make_in(directory(&target), |name| File::create_new(name))?;
        if let Some(old) = old {
            // Some file systems have no permissions to set.
            let _ = temporary.as_file().set_permissions(old.permissions());
        }
        Ok(Self { temporary, target })
    }

    /// The file to write to.
    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Waits until the content is on the disk, and gives the file its name.
    pub fn finish(self) -> io::Result<()> {
        self.file().sync_all()?;
        self.temporary.persist(&self.target)?;
        // The name lasts once its directory is on the disk. Not every system can ask for that.
        match File::open(directory(&self.target)).map(|dir| dir.sync_all()) {
            Ok(Err(error)) if !is_refusal(&error) => Err(error),
            _ => Ok(()),
        }
    }
}

fn directory(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
}
