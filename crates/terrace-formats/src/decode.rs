//! The one place that undoes compression and text encodings.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use crate::Limit;
use crate::error::{Result, malformed};

/// Small files may be as repetitive as they like.
const FREELY_INFLATED: u64 = 32 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The bytes of a file, or of standard input for `-`.
pub(crate) fn load(path: &Path) -> Result<Vec<u8>> {
    let reader: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin().lock())
    } else {
        let file = File::open(path)?;
        Limit::FileSize.check(file.metadata()?.len(), None)?;
        Box::new(file)
    };
    // A pipe has no size. One byte more than the limit shows that there was too much.
    let mut bytes = Vec::new();
    reader
        .take(Limit::FileSize.value() + 1)
        .read_to_end(&mut bytes)?;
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

/// Checks the ratio after every step, so that a bomb is stopped early however large it is.
fn inflate(packed: &[u8]) -> Result<Vec<u8>> {
    const STEP: u64 = 1 << 20;
    let damaged = |error| malformed(None, format!("damaged gzip data: {error}"));
    let (mut decoder, mut bytes) = (MultiGzDecoder::new(packed), Vec::new());
    while decoder
        .by_ref()
        .take(STEP)
        .read_to_end(&mut bytes)
        .map_err(damaged)?
        > 0
    {
        let (inflated, consumed) = (bytes.len() as u64, packed.len() - decoder.get_ref().len());
        Limit::FileSize.check(inflated, None)?;
        Limit::Compression.check(
            inflated.saturating_sub(FREELY_INFLATED) / consumed as u64,
            None,
        )?;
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
