//! Names from files, made safe to show.

use std::fmt::{self, Write};

/// Whether a character shows as itself. Controls, marks that turn the direction of text, invisible
/// spaces and code points that are no characters do not.
pub fn is_printable(character: char) -> bool {
    if character.is_ascii() {
        return !character.is_ascii_control();
    }
    // The standard library has the Unicode tables. It lets an accent pass once a letter precedes it.
    String::from_iter(['a', character]).escape_debug().count() == 2
}

/// Displays a name with all but its [printable](is_printable) characters escaped, so that a file
/// cannot steer a terminal or break an XML document.
///
/// ```
/// use terrace_formats::printable;
///
/// assert_eq!(printable("a\u{1b}[2J").to_string(), r"a\u{1b}[2J");
/// assert_eq!(printable("ä\u{202e}\u{ffff}").to_string(), r"ä\u{202e}\u{ffff}");
/// assert_eq!(printable("e\u{301} 名").to_string(), "e\u{301} 名");
/// ```
pub fn printable(name: &str) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        name.chars().try_for_each(|c| match is_printable(c) {
            true => f.write_char(c),
            false => write!(f, "{}", c.escape_default()),
        })
    })
}
