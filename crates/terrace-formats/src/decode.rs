//! The one place that undoes compression and text encodings.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;

use crate::Limit;
use crate::error::{Error, Result, malformed, unsupported};
use crate::meter::Meter;

/// Small files may be as repetitive as they like.
const FREELY_INFLATED: u64 = 32 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// Data of unknown size is read, charged and checked in steps of this many bytes.
const STEP: usize = 1 << 18;
/// The extensions of compressed files, which say nothing about the format inside.
pub(crate) const COMPRESSED: [&str; 3] = [".gz", ".xz", ".bz2"];

/// The bytes of a file, or of standard input for `-`.
pub(crate) fn load(path: &Path, meter: &Meter) -> Result<Vec<u8>> {
    let before_step = |_| meter.add(STEP);
    if path == Path::new("-") {
        return read_in_steps(io::stdin().lock(), before_step, Error::from);
    }
    let file = File::open(path)?;
    Limit::FileSize.check(file.metadata()?.len(), None)?;
    read_in_steps(file, before_step, Error::from)
}

/// `before_step` is told the length so far.
fn read_in_steps(
    mut reader: impl Read,
    before_step: impl Fn(u64) -> Result<()>,
    failure: impl Fn(io::Error) -> Error,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        before_step(bytes.len() as u64)?;
        let step = reader.by_ref().take(STEP as u64).read_to_end(&mut bytes);
        Limit::FileSize.check(bytes.len() as u64, None)?;
        if step.map_err(&failure)? < STEP {
            bytes.shrink_to_fit();
            return Ok(bytes);
        }
    }
}

/// Removes compression, UTF-16 and the byte-order mark. Line ends stay, since binary data may
/// follow them.
pub(crate) fn decode(bytes: Vec<u8>, meter: &Meter) -> Result<Vec<u8>> {
    Limit::FileSize.check(bytes.len() as u64, None)?;
    let mut bytes = decompress(bytes, meter)?;
    if starts_with_false_record(&bytes) {
        return Ok(bytes);
    }
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..] => {
            return Err(malformed(1, "the file is in UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => {
            bytes = from_utf16(&bytes, u16::from_le_bytes, meter)?;
        }
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => {
            bytes = from_utf16(&bytes, u16::from_be_bytes, meter)?;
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
fn decompress(packed: Vec<u8>, meter: &Meter) -> Result<Vec<u8>> {
    let unread = Cell::new(&packed[..]);
    let input = Unread(&unread);
    let other_method = |method| {
        let cause = format!("this is a {method} file; unpack it, or use gzip, xz or bzip2");
        Err(unsupported(None, cause))
    };
    // xz also keeps a window on its output, which grows by doubling.
    let (method, copies, decoder): (_, _, Box<dyn Read>) = match packed[..] {
        [0x1f, 0x8b, 8, ..] => ("gzip", 1, Box::new(MultiGzDecoder::new(input))),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => ("xz", 3, Box::new(XzReader::new(input, true))),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
            ("bzip2", 1, Box::new(MultiBzDecoder::new(input)))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] => return other_method("Zstandard"),
        [b'P', b'K', 3, 4, ..] => return other_method("zip"),
        _ => return Ok(packed),
    };
    let before_step = |inflated: u64| {
        let consumed = (packed.len() - unread.get().len()).max(1) as u64;
        Limit::Compression.check(inflated.saturating_sub(FREELY_INFLATED) / consumed, None)?;
        meter.add(copies * STEP)
    };
    let damaged = |error| malformed(None, format!("damaged {method} data: {error}"));
    read_in_steps(decoder, before_step, damaged)
}

/// Reads a slice, and lets its owner see how far a decoder has come.
struct Unread<'a>(&'a Cell<&'a [u8]>);

impl Read for Unread<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut rest = self.0.get();
        let count = rest.read(buffer)?;
        self.0.set(rest);
        Ok(count)
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16, meter: &Meter) -> Result<Vec<u8>> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    let damaged = |text: &str| malformed(text.split('\n').count() as u32, "damaged UTF-16 text");
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let character = character.map_err(|_| damaged(&text))?;
        meter.add(character.len_utf8())?;
        text.push(character);
    }
    if !odd.is_empty() {
        return Err(damaged(&text));
    }
    Ok(text.into_bytes())
}
