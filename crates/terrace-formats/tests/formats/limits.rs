use terrace_formats::{Cause, Limit};

use crate::encodings::gzip;
use crate::support::*;

#[track_caller]
fn beyond(limit: Limit, file: impl AsRef<[u8]>) {
    let error = failure(file);
    assert!(
        matches!(error.cause(), Cause::Limit(hit) if *hit == limit),
        "{error}"
    );
}

/// `depth` models that each hold `copies` of the next.
fn hierarchy(depth: usize, copies: usize) -> String {
    let model = |at: usize| {
        format!(
            ".model m{at}\n{}",
            format!(".subckt m{}\n", at + 1).repeat(copies)
        )
    };
    (0..depth).map(model).collect::<String>() + &format!(".model m{depth}\n.names f\n")
}

#[test]
fn huge_headers_are_refused_or_cost_nothing() {
    beyond(Limit::Variables, "p cnf 4000000000 1\n1 0");
    beyond(Limit::Variables, "p cnf 1 1\na 4000000000 0");
    beyond(Limit::UnusedInputs, "aig 2000000000 2000000000 0 0 0\n");
    let dddmp = TEXT_SAMPLES[5].1;
    beyond(
        Limit::Variables,
        dddmp.replace(".nvars 4", ".nvars 4000000000"),
    );

    let wide = source(dddmp.replace(".nvars 4", ".nvars 16000000"))
        .diagram()
        .unwrap();
    assert!(wide.value().size_in_bytes() < 1_000);
    assert_eq!(
        circuit("aag 4000000000 1 0 1 0\n4000000000\n4000000001").net_count(),
        2
    );
    assert_eq!(warnings("p cnf 1 4000000000\n").len(), 1);
    refused(&[
        ("aag 4000000000 4000000000 0 0 0\n", 1, "the file ends"),
        (
            &dddmp.replace(".nnodes 3", ".nnodes 4000000000"),
            18,
            "expected node 4",
        ),
        (
            &dddmp.replace(".nroots 2", ".nroots 4000000000"),
            13,
            "needs 4000000000",
        ),
    ]);
}

#[test]
fn hierarchies_are_measured_before_they_are_copied() {
    assert_eq!(circuit(hierarchy(1_000, 1)).gates().len(), 1);
    assert_eq!(circuit(hierarchy(10, 2)).gates().len(), 1_024);
    beyond(Limit::Nesting, hierarchy(1_001, 1));
    beyond(Limit::Flattening, hierarchy(100, 2));
    let long = "n".repeat(100_000);
    let latch = format!(".subckt bit q={long}\n.model bit\n.outputs q\n.latch q q\n");
    beyond(Limit::Flattening, hierarchy(16, 2) + &latch);
}

#[test]
fn weights_stay_small() {
    beyond(Limit::WeightDigits, "p cnf 1 0\nc p weight 1 1e999999999 0");
    beyond(
        Limit::WeightDigits,
        format!("p cnf 1 0\nc p weight 1 {} 0", "9".repeat(1_001)),
    );
}

#[test]
fn a_gzip_bomb_is_stopped() {
    beyond(Limit::Compression, gzip(&vec![b' '; 1 << 20]).repeat(100));
}

#[test]
fn an_oversized_file_is_not_read() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(Limit::FileSize.value() + 1).unwrap();
    let error = terrace_formats::read(file.path()).unwrap_err();
    assert!(matches!(error.cause(), Cause::Limit(Limit::FileSize)));
}

#[test]
fn depth_needs_no_stack() {
    const DEPTH: usize = 100_000;
    let chain = |link: fn(usize) -> String| (1..=DEPTH).rev().map(link).collect::<String>();
    let blif = chain(|at| format!(".names n{} n{at}\n0 1\n", at - 1));
    assert_eq!(
        outputs(&circuit(format!(".inputs n0\n.outputs n{DEPTH}\n{blif}"))),
        [A]
    );
    let aiger = chain(|at| format!("{} {} 1\n", 2 * at + 2, 2 * at + 1));
    let header = format!("aag {} 1 0 1 {DEPTH}\n2\n{}\n", DEPTH + 1, 2 * DEPTH + 2);
    assert_eq!(outputs(&circuit(header + &aiger)), [A]);
    let qcir = chain(|at| format!("{at} = and({})\n", at - 1));
    let cycle = failure(format!("output(0)\n0 = and({DEPTH})\n{qcir}"));
    assert!(matches!(cycle.cause(), Cause::Cycle(names) if names.len() == 12));
}
