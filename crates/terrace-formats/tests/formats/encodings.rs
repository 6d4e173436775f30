use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use terrace_formats::{Cause, Format, Input, Source};

use crate::support::*;

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn input(bytes: impl AsRef<[u8]>) -> Input {
    source(bytes).input().unwrap().into_value()
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    for (format, clean) in TEXT_SAMPLES {
        assert_eq!(source(clean).format(), Some(format));
        let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
        let (front, back) = clean.as_bytes().split_at(7);
        for variant in [
            clean.replace('\n', "\r").into_bytes(),
            clean.replace(' ', "\t").into_bytes(),
            clean.replace('\n', " \n").into_bytes(),
            clean.trim_end().into(),
            format!("\n{clean}\x1a").into_bytes(),
            clean.chars().map(|latin1| latin1 as u8).collect(),
            utf16(&windows, u16::to_le_bytes),
            utf16(&windows, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            gzip(&utf16(&windows, u16::to_le_bytes)),
            [gzip(front), gzip(back)].concat(),
            windows.into_bytes(),
        ] {
            assert_eq!(input(&variant), input(clean), "{variant:?}");
        }
    }
}

#[test]
fn content_outranks_the_extension() {
    let format = |name, text: &str| Source::from_bytes(name, text).unwrap().format();
    assert_eq!(format("a.blif", "p cnf 0 0"), Some(Format::Dimacs));
    assert_eq!(format("a.QDIMACS.GZ", "p cnf 0 0"), Some(Format::Qdimacs));
    assert_eq!(format("a.CNF", "1 2 0"), Some(Format::Dimacs));
    assert!(matches!(failure("1 2 0").cause(), Cause::UnknownFormat));
    let wrong = source("p cnf 0 0").circuit().unwrap_err();
    assert_eq!(
        wrong.to_string(),
        "file: expected a circuit, but this is a DIMACS file"
    );
}

#[test]
fn a_binary_diagram_may_start_like_a_byte_order_mark() {
    let table = source([0xff, 0xfe, 0, 0, 0, 0, 0, 0, 0, 0])
        .diagram()
        .unwrap();
    assert_eq!(table.value().variable_count(), 0xfeff);
}

#[test]
fn damage_is_named() {
    let packed = gzip(b"p cnf 0 0\n");
    for (file, cause) in [
        (&packed[..packed.len() - 3], "file: damaged gzip data"),
        (b"\xff\xfec\0\n\0p", "file:2: damaged UTF-16"),
        (b"\xff\xfe\0\0p\0\0\0", "UTF-32"),
        (b" \n", "the file is empty"),
        (b".\x1b[2J", r"`.\u{1b}[2J`"),
    ] {
        assert!(
            failure(file).to_string().contains(cause),
            "{}",
            failure(file)
        );
    }
}

#[test]
fn files_are_read_by_path() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("formula");
    let missing = terrace_formats::read(&path).unwrap_err();
    assert!(matches!(missing.cause(), Cause::Io(_)) && missing.file() == path.to_str());
    std::fs::write(&path, gzip(b"p cnf 7 0")).unwrap();
    assert_eq!(
        terrace_formats::read_cnf(&path)
            .unwrap()
            .value()
            .variable_count(),
        7
    );
}
