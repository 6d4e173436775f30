//! How a result or a failure reaches the user.

use std::fmt::Display;
use std::io::{self, Write};

use terrace_formats::printable;

use crate::failure::{Failure, Result};
use crate::report::Report;

/// Prints a command's outcome and gives its exit code.
pub(crate) fn print(outcome: Result<Report>, json: bool, stats: Option<Report>) -> u8 {
    let (mut report, error) = match outcome {
        Ok(report) => (report, None),
        Err(mut failure) => {
            let message = failure.message.as_str();
            failure
                .partial
                .key("error", message)
                .exit_code(failure.exit_code);
            (failure.partial, Some(failure.message))
        }
    };
    match stats {
        Some(stats) if json => _ = report.nest("stats", stats),
        Some(stats) => _ = io::stderr().write_all(stats.render(false).0.as_bytes()),
        None => {}
    }
    let (text, exit_code) = report.render(json);
    let mut stdout = io::stdout().lock();
    let written = stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush());
    match (error, written) {
        (Some(message), _) => diagnose("error", message),
        // A reader that has seen enough, such as `head`, is no failure.
        (None, Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
            diagnose("error", format_args!("cannot write the result: {error}"));
            return Failure::io(&error, "").exit_code;
        }
        (None, _) => {}
    }
    exit_code
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn diagnose(severity: &str, message: impl Display) {
    let line = format!("{severity}: {}\n", printable(&message.to_string()));
    _ = io::stderr().write_all(line.as_bytes());
}
