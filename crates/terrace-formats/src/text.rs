//! Lines, words and numbers of decoded text. Parsers work on bytes, so any code page passes.

use std::str::FromStr;

use crate::error::{Result, malformed};

/// Numbered lines that end in LF, CRLF, CR or one of Unicode's line separators, without their ends.
#[derive(Clone)]
pub(crate) struct Lines<'a> {
    rest: &'a [u8],
    number: u32,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(rest: &'a [u8]) -> Self {
        Self { rest, number: 0 }
    }

    /// The bytes after the last line that was returned.
    pub(crate) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The number of the last line that was returned.
    pub(crate) fn number(&self) -> u32 {
        self.number
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = (u32, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        // DOS tools end a file with Ctrl-Z.
        if matches!(self.rest, [] | [0x1a]) {
            return None;
        }
        let mut end = 0;
        let rest = loop {
            let is_suspect = |byte: &u8| matches!(byte, b'\n' | b'\r' | 0xc2 | 0xe2);
            end += (self.rest[end..].iter().position(is_suspect)).unwrap_or(self.rest.len() - end);
            match &self.rest[end..] {
                [b'\r', b'\r', b'\n', rest @ ..]
                | [b'\r', b'\n', rest @ ..]
                | [b'\r' | b'\n', rest @ ..]
                | [0xc2, 0x85, rest @ ..]
                | [0xe2, 0x80, 0xa8 | 0xa9, rest @ ..]
                | rest @ [] => break rest,
                _ => end += 1,
            }
        };
        let line = &std::mem::replace(&mut self.rest, rest)[..end];
        self.number += 1;
        Some((self.number, line))
    }
}

pub(crate) fn words(line: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

/// The first word, and the trimmed rest of the line.
pub(crate) fn first_word(line: &[u8]) -> (&[u8], &[u8]) {
    let line = line.trim_ascii();
    let end = line.iter().position(u8::is_ascii_whitespace);
    let (word, rest) = line.split_at(end.unwrap_or(line.len()));
    (word, rest.trim_ascii())
}

/// Refuses a file with binary data whose first line shows that its line ends were converted.
pub(crate) fn require_untranslated(bytes: &[u8]) -> Result<()> {
    if bytes.iter().find(|byte| matches!(byte, b'\n' | b'\r')) == Some(&b'\r') {
        let cause =
            "the line ends of this binary file were converted; copy it again in binary mode";
        return Err(malformed(1, cause));
    }
    Ok(())
}

/// The part of a line before its `#` comment, trimmed.
pub(crate) fn uncommented(line: &[u8]) -> &[u8] {
    split_once(line, b'#')
        .map_or(line, |(code, _)| code)
        .trim_ascii()
}

pub(crate) fn split_once(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = text.iter().position(|&byte| byte == separator)?;
    Some((&text[..at], &text[at + 1..]))
}

/// A name as a string. Bytes that are not UTF-8 are taken as Latin-1, which keeps them apart.
pub(crate) fn name(bytes: &[u8]) -> String {
    let mut name = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        name.push_str(chunk.valid());
        name.extend(chunk.invalid().iter().copied().map(char::from));
    }
    name
}

/// A piece of the file, quoted and short enough for a message.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    const SHOWN: usize = 80;
    match bytes.len() > SHOWN {
        true => format!("`{}...`", name(&bytes[..SHOWN])),
        false => format!("`{}`", name(bytes)),
    }
}

/// Parses a word, or says that `what` was expected in its place.
pub(crate) fn number<T: FromStr>(word: &[u8], what: &str, line: u32) -> Result<T> {
    let parsed = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
    parsed.ok_or_else(|| malformed(line, format!("expected {what}, found {}", quoted(word))))
}

/// The two forms in which DDDMP and lib-bdd come.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Encoding {
    Text,
    Binary,
}
