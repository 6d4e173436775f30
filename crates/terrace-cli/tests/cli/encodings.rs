//! Every text format gives the same answer however it was saved.

use std::io::Read;

use crate::support::Folder;

/// The command, with `FILE` for the file that varies, and that file. Each starts with a comment
/// where its format has them, since a comment that swallows the rest is the silent way to fail.
const CASES: [(&str, &str); 9] = [
    (
        "count FILE",
        "# é\n.inputs ä b\n.outputs ö f\n.names ä b ö\n11 1\n.names ä f\n0 1\n",
    ),
    (
        "count FILE",
        "aag 3 2 0 2 1\n2\n4\n6\n7\n6 2 4\no0 ä\no1 b\nc\né\n",
    ),
    (
        "count FILE",
        "c é\nc t pwmc\np cnf 3 1\nc p show 1 2 0\nc p weight 1 0.25 0\n1 2 0\n",
    ),
    (
        "qbf FILE",
        "#QCIR-G14 é\nexists(ä)\nforall(b)\noutput(g)\ng = or(-ä, b)\n",
    ),
    ("qbf FILE", "c é\np cnf 2 1\ne 2 0\na 1 0\n1 2 0\n"),
    (
        "count FILE --sample 1",
        "# é\n.ver DDDMP-2.0\n.mode A\n.nnodes 2\n.nvars 1\n.nsuppvars 1\n.orderedvarnames ä\n\
         .ids 0\n.nroots 1\n.rootids 2\n.nodes\n1 T 1 0 0\n2 0 0 1 -1\n.end\n",
    ),
    ("count FILE", "|2,0,0|2,1,1|\n1,0,1|0,0,2|\n"),
    ("convert latin1.blif out.txt --order FILE", "# é\nb\nä\n"),
    (
        "info ripple.blif --root s1 --order FILE",
        "a0\nb0\n# é\na1 b1\n",
    ),
];

fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let mut bzip2 = Vec::new();
    let mut encoder = bzip2::read::BzEncoder::new(marked.as_bytes(), bzip2::Compression::fast());
    encoder.read_to_end(&mut bzip2).unwrap();
    vec![
        ("UTF-8", text.into()),
        ("UTF-8, marked", marked.clone().into()),
        ("Latin-1", text.chars().map(|c| c as u8).collect()),
        ("UTF-16LE", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE", utf16(text, u16::to_be_bytes)),
        ("UTF-16LE, marked", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE, marked", utf16(&marked, u16::to_be_bytes)),
        ("bzip2", bzip2),
    ]
}

#[test]
fn no_encoding_or_line_end_changes_an_answer() {
    let mut folder = Folder::new().with_faults();
    for (command, text) in CASES {
        folder = folder.with("FILE", text);
        let expected = folder.run(command);
        assert!(!expected.contains("error"), "{expected}");
        folder = folder.with("FILE", text.replace('\n', "\u{2028}"));
        assert_eq!(folder.run(command), expected);
        for end in ["\n", "\r\n", "\r"] {
            for (encoding, bytes) in encodings(text.replace('\n', end).trim_end()) {
                folder = folder.with("FILE", bytes);
                assert_eq!(folder.run(command), expected, "{encoding}, {end:?}");
            }
        }
    }
}

/// Written by `xz -9` and `bzip2`, each as two streams in a row.
#[test]
fn xz_and_bzip2_are_read_and_their_damage_is_named() {
    let mut folder = Folder::new().with_faults();
    for (name, method) in [("cachet.cnf.xz", "xz"), ("cachet.cnf.bz2", "bzip2")] {
        assert_eq!(folder.json(&format!("count {name}"))["count"], "1.25");
        let bytes = folder.read(name);
        folder = folder.with("cut", &bytes[..bytes.len() - 9]);
        assert!(
            folder
                .run("count cut")
                .contains(&format!("damaged {method} data"))
        );
    }
    for bomb in ["spaces.xz", "spaces.bz2"] {
        assert!(
            folder
                .run(&format!("count {bomb}"))
                .contains("200 times the compressed size")
        );
    }
}
