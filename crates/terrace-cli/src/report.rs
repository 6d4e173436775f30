//! A command's result.

use std::fmt::Display;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use terrace_formats::{is_printable, printable};

/// A result in both of its forms, text and JSON, and its exit code.
#[derive(Debug, Default, Serialize, Deserialize)]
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

    /// Adds the JSON object of `other` under `key`.
    pub(crate) fn nest(&mut self, key: &str, other: Self) -> &mut Self {
        self.key(key, other.json)
    }

    /// The same with its text escaped again, for a report that comes from a file.
    pub(crate) fn distrusted(self) -> Self {
        let text = self
            .text
            .lines()
            .map(|line| format!("{}\n", printable(line)))
            .collect();
        Self { text, ..self }
    }

    /// What is printed, and the exit code.
    pub(crate) fn render(self, json: bool) -> (String, u8) {
        let text = if json {
            json_line(self.json)
        } else {
            self.text
        };
        (text, self.exit_code)
    }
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
