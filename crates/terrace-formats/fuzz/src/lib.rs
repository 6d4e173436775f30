//! The body of every fuzz target.

#[path = "../../tests/formats/invariants.rs"]
mod invariants;

use terrace_formats::{Format, Source};

/// Parses `bytes` if they look like `format`, and checks the result.
pub fn check(format: Format, name: &str, bytes: &[u8]) {
    if let Ok(source) = Source::from_bytes(name, bytes)
        && source.format() == Some(format)
    {
        invariants::check(&source);
    }
}
