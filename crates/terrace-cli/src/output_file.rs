//! The files that a command writes.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use em_primitives::Replacement;

use crate::failure::{Failure, Result};

/// A typing error should show now, and not once the diagrams have taken hours to build.
pub(crate) fn check_writable(output: &Path) -> Result<()> {
    match output.parent() {
        Some(dir) if !dir.as_os_str().is_empty() && !dir.is_dir() => Err(Failure::input(
            format_args!("{}: no such directory", dir.display()),
        )),
        _ => terrace::check_writable(output)
            .map_err(|error| Failure::io(&error, format_args!("{}: {error}", output.display()))),
    }
}

/// Puts what `content` writes at `path`. If that fails, an older file stays as it was.
pub(crate) fn replace(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let write = || {
        let file = Replacement::create(path)?;
        let mut out = BufWriter::new(file.file());
        content(&mut out)?;
        out.flush()?;
        drop(out);
        file.finish()
    };
    write().map_err(|error| Failure::io(&error, format_args!("{}: {error}", path.display())))
}
