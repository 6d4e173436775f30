//! The one place that undoes compression and text encodings.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::Limit;
use crate::error::{Result, malformed};

/// Small files may be as repetitive as they like.
const FREELY_INFLATED: u64 = 32 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The bytes of a file, or of standard input for `-`.
pub(crate) fn load(path: &Path) -> Result<Vec<u8>> {
    if path == Path::new("-") {
        return read_past(io::stdin().lock(), Limit::FileSize.value());
    }
    let file = File::open(path)?;
    Limit::FileSize.check(file.metadata()?.len(), None)?;
    read_past(file, Limit::FileSize.value())
}

/// Reads at most one byte more than `limit`, which shows whether there was too much.
fn read_past(reader: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(limit + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Removes gzip, UTF-16 and the byte-order mark. Line ends stay, since binary data may follow them.
pub(crate) fn decode(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    Limit::FileSize.check(bytes.len() as u64, None)?;
    if bytes.starts_with(&[0x1f, 0x8b, 8]) {
        bytes = inflate(&bytes)?;
    }
    if starts_with_false_record(&bytes) {
        return Ok(bytes);
    }
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(malformed(1, "the file is in UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => {
            bytes = from_utf16(&bytes, u16::from_le_bytes)?;
        }
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => {
            bytes = from_utf16(&bytes, u16::from_be_bytes)?;
        }
        _ => {}
    }
    let marks = bytes.chunks(3).take_while(|c| *c == BYTE_ORDER_MARK);
    bytes.drain(..marks.count() * BYTE_ORDER_MARK.len());
    Ok(bytes)
}

/// Binary lib-bdd has no magic number, and its first two bytes may look like any mark.
pub(crate) fn starts_with_false_record(bytes: &[u8]) -> bool {
    bytes.get(2..10) == Some(&[0; 8])
}

fn inflate(packed: &[u8]) -> Result<Vec<u8>> {
    let plausible = FREELY_INFLATED + Limit::Compression.value() * packed.len() as u64;
    let (allowed, limit) = match plausible < Limit::FileSize.value() {
        true => (plausible, Limit::Compression),
        false => (Limit::FileSize.value(), Limit::FileSize),
    };
    let bytes = read_past(MultiGzDecoder::new(packed), allowed)
        .map_err(|error| malformed(None, format!("damaged gzip data: {error}")))?;
    if bytes.len() as u64 > allowed {
        return Err(crate::Cause::Limit(limit).at(None));
    }
    Ok(bytes)
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    let damaged = |text: &str| malformed(text.split('\n').count() as u32, "damaged UTF-16 text");
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| damaged(&text))?);
    }
    if !odd.is_empty() {
        return Err(damaged(&text));
    }
    Ok(text.into_bytes())
}
