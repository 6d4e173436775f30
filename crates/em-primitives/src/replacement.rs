//! Writing a file so that it appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{self, Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::limits::FileSizeLimit;
use crate::{platform, unnamed};

/// A file that takes the place of another, or a new name, only when it is finished.
///
/// On Linux it has no name until then, so even a killed process leaves nothing behind. Where the
/// system cannot do that it has a temporary name, and is removed if dropped unfinished.
///
/// ```
/// use std::io::Write;
///
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("greeting");
/// let greeting = em_primitives::Replacement::create(&path)?;
/// greeting.file().write_all(b"hello")?;
/// assert!(!path.exists());
/// greeting.finish()?;
/// assert_eq!(std::fs::read(&path)?, b"hello");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the file is removed unless it is finished"]
pub struct Replacement {
    file: File,
    temporary: Option<TempPath>,
    target: PathBuf,
    limit: FileSizeLimit,
}

impl Replacement {
    /// Starts a file that will take the place of `path`, or of the file that `path` links to.
    ///
    /// What is known to keep the file from getting that name is an error already here.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::create_with(path.as_ref(), unnamed::create_in)
    }

    fn create_with(path: &Path, unnamed: fn(&Path) -> Option<File>) -> io::Result<Self> {
        let target = fs::canonicalize(path).or_else(|_| path::absolute(path))?;
        let old = replaceable(&target)?;
        if names_a_directory(path) {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let (file, temporary) = match unnamed(directory(&target)) {
            Some(file) => (file, None),
            None => {
                // Unlike a plain temporary file, this one gets the usual permissions.
                let (file, name) = beside(&target, |name| File::create_new(name))?.into_parts();
                (file, Some(name))
            }
        };
        if let Some(old) = old {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(old.permissions());
        }
        Ok(Self {
            file,
            temporary,
            target,
            limit: FileSizeLimit::of_process(),
        })
    }

    /// The file to write to, without a buffer. A write beyond the process's limit on the size of
    /// files fails with [`io::ErrorKind::FileTooLarge`], and raises no signal.
    pub fn file(&self) -> impl Write + Seek + '_ {
        Limited(&self.file, self.limit)
    }

    pub(crate) fn descriptor(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    /// Waits until the content is on the disk, and gives the file its name.
    pub fn finish(self) -> io::Result<()> {
        self.file.sync_all()?;
        let link = |name: &Path| unnamed::link(&self.file, name);
        match self.temporary {
            Some(temporary) => temporary.persist(&self.target)?,
            None => match link(&self.target) {
                // Only a rename replaces a file, so the new one has a second name for a moment.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    beside(&self.target, link)?.persist(&self.target)?;
                }
                linked => linked?,
            },
        }
        // The name lasts once its directory is on the disk. Not every system can ask for that.
        match File::open(directory(&self.target)).map(|dir| dir.sync_all()) {
            Ok(Err(error)) if !is_refusal(&error) => Err(error),
            _ => Ok(()),
        }
    }
}

struct Limited<'a>(&'a File, FileSizeLimit);

impl Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.1.is_set() {
            (self.1).check(self.0.stream_position()? + bytes.len() as u64)?;
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Seek for Limited<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.0.seek(position)
    }
}

/// The file that is at `target` now, if there is one.
fn replaceable(target: &Path) -> io::Result<Option<fs::Metadata>> {
    match fs::metadata(target) {
        Ok(old) if old.is_dir() => {
            let why = "it is a directory, not a regular file";
            Err(io::Error::new(io::ErrorKind::IsADirectory, why))
        }
        Ok(old) if !old.is_file() => Err(io::Error::other("it exists and is not a regular file")),
        Ok(old) if platform::is_protected(&old, &fs::metadata(directory(target))?) => {
            let why = "it belongs to another user, in a directory where only they may replace it";
            Err(io::Error::new(io::ErrorKind::PermissionDenied, why))
        }
        Ok(old) => Ok(Some(old)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            fs::metadata(directory(target)).map(|_| None)
        }
        Err(error) => Err(error),
    }
}

/// `Path` overlooks a final separator or dot, and the system does not.
fn names_a_directory(path: &Path) -> bool {
    let text = path.to_string_lossy();
    matches!(text.rsplit(path::is_separator).next(), Some("" | "."))
}

fn beside<F>(
    target: &Path,
    make: impl FnMut(&Path) -> io::Result<F>,
) -> io::Result<NamedTempFile<F>> {
    (tempfile::Builder::new().prefix(".unfinished-")).make_in(directory(target), make)
}

fn directory(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_temporary_serves_where_files_need_names() {
        let dir = tempfile::tempdir().unwrap();
        let (path, entries) = (dir.path().join("f"), || {
            dir.path().read_dir().unwrap().count()
        });
        let start = || Replacement::create_with(&path, |_| None).unwrap();
        drop(start());
        assert_eq!(entries(), 0);
        for content in ["first", "second"] {
            let (before, replacement) = (fs::read(&path).ok(), start());
            replacement.file().write_all(content.as_bytes()).unwrap();
            assert_eq!(fs::read(&path).ok(), before);
            replacement.finish().unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), content);
            assert_eq!(entries(), 1);
        }
    }
}
