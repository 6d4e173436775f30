//! Damaged files of every format give an error or a consistent result, never a panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use terrace_formats::{ExportFormat, Source};

use crate::invariants;
use crate::support::*;

fn samples() -> Vec<Vec<u8>> {
    let diagram = |at: usize| source(TEXT_SAMPLES[at].1).diagram().unwrap().into_value();
    let binary = [
        b"aig 5 2 1 1 2\n10 6\n11\n\x02\x02\x01\x06i0 a\nc\n".to_vec(),
        written(&diagram(5), ExportFormat::DddmpBinary),
        written(&diagram(6), ExportFormat::LibBddBinary),
    ];
    TEXT_SAMPLES
        .iter()
        .map(|(_, text)| text.as_bytes().to_vec())
        .chain(binary)
        .collect()
}

proptest! {
    #![proptest_config(seeded(10_000))]

    #[test]
    fn edits_never_break_an_invariant(
        mut file in select(samples()),
        edits in vec((any::<Index>(), 0..3_usize, vec(select(&b"0123456789-\n \0\xff"[..]), 0..3)), 1..4),
    ) {
        for (at, removed, inserted) in edits {
            let at = at.index(file.len());
            file.splice(at..file.len().min(at + removed), inserted);
        }
        if let Ok(source) = Source::from_bytes("file", file) {
            invariants::check(&source);
        }
    }
}
