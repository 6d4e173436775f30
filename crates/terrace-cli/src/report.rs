//! A command's result, and how it reaches the user.

use std::fmt::Display;
use std::io::{self, Write};

use serde_json::{Map, Value};
use terrace_formats::{is_printable, printable};

use crate::failure::{Failure, Result};

/// A result in both of its forms, text and JSON, and its exit code.
#[derive(Debug, Default)]
pub(crate) struct Report {
    text: String,
    json: Map<String, Value>,
    exit_code: u8,
}

impl Report {
    /// Adds a line to the text, with its unprintable characters escaped.
    pub(crate) fn line(&mut self, line: impl Display) -> &mut Self {
        self.verbatim(&format!("{}\n", printable(&line.to_string())))
    }

    /// Adds text in which nothing comes from a file.
    pub(crate) fn verbatim(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    /// Adds a key to the JSON object.
    pub(crate) fn key(&mut self, key: &str, value: impl Into<Value>) -> &mut Self {
        self.json.insert(key.to_owned(), value.into());
        self
    }

    /// Sets the exit code, which is otherwise 0.
    pub(crate) fn exit_code(&mut self, code: u8) -> &mut Self {
        self.exit_code = code;
        self
    }
}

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
        Some(stats) if json => _ = report.key("stats", stats.json),
        Some(stats) => _ = io::stderr().write_all(stats.text.as_bytes()),
        None => {}
    }
    let text = match json {
        true => json_line(report.json),
        false => report.text,
    };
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
    report.exit_code
}

/// JSON escapes only the first 32 control characters, and other characters can steer a terminal too.
fn json_line(object: Map<String, Value>) -> String {
    let mut line = String::new();
    for c in Value::Object(object).to_string().chars() {
        match is_printable(c) {
            true => line.push(c),
            false => line.extend(
                c.encode_utf16(&mut [0; 2])
                    .iter()
                    .map(|unit| format!("\\u{unit:04x}")),
            ),
        }
    }
    line + "\n"
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn diagnose(severity: &str, message: impl Display) {
    let line = format!("{severity}: {}\n", printable(&message.to_string()));
    _ = io::stderr().write_all(line.as_bytes());
}
