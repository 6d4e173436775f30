//! Shorthands, and evaluators that share nothing with the readers.

use num_bigint::BigUint;
use proptest::test_runner::{Config, RngSeed};
use terrace_formats::*;

/// The truth tables of the first six variables.
pub(crate) const COLUMNS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];
pub(crate) const A: u64 = COLUMNS[0];
pub(crate) const B: u64 = COLUMNS[1];
pub(crate) const C: u64 = COLUMNS[2];

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

pub(crate) fn source(bytes: impl AsRef<[u8]>) -> Source {
    Source::from_bytes("file", bytes.as_ref()).unwrap()
}

pub(crate) fn circuit(bytes: impl AsRef<[u8]>) -> Circuit {
    source(bytes).circuit().unwrap().into_value()
}

pub(crate) fn failure(bytes: impl AsRef<[u8]>) -> Error {
    Source::from_bytes("file", bytes.as_ref())
        .and_then(|source| source.input())
        .unwrap_err()
}

pub(crate) fn warnings(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let parsed = source(bytes).input().unwrap();
    parsed.warnings().iter().map(Warning::to_string).collect()
}

/// Checks that each file is refused at its line, with a message that contains the given words.
#[track_caller]
pub(crate) fn refused(cases: &[(&str, u32, &str)]) {
    for &(file, line, words) in cases {
        let message = failure(file).to_string();
        let is_right = message.starts_with(&format!("file:{line}: ")) && message.contains(words);
        assert!(is_right, "{file:?} gave: {message}");
    }
}

pub(crate) fn names(ports: &[Port]) -> Vec<&str> {
    ports.iter().map(Port::name).collect()
}

pub(crate) fn simulate(circuit: &Circuit) -> Simulation {
    circuit.simulate(|net| COLUMNS[net.index()])
}

/// The truth table of each output, over at most six inputs and latches.
pub(crate) fn outputs(circuit: &Circuit) -> Vec<u64> {
    let values = simulate(circuit);
    circuit
        .outputs()
        .iter()
        .map(|port| values[port.net()])
        .collect()
}

pub(crate) fn negated_if(condition: bool, table: u64) -> u64 {
    if condition { !table } else { table }
}

/// The number of models, or of sets, of each root.
pub(crate) fn counts(table: &NodeTable) -> Vec<String> {
    let is_bdd = table.kind() == DiagramKind::Bdd;
    let mut counts = vec![BigUint::ZERO; table.nodes().len() + 2];
    counts[1] = BigUint::from(1_u8) << if is_bdd { table.variable_count() } else { 0 };
    for (at, node) in table.deepest_first() {
        let sum = &counts[node.low().index()] + &counts[node.high().index()];
        counts[at.index()] = sum >> u8::from(is_bdd);
    }
    table
        .roots()
        .iter()
        .map(|root| counts[root.node().index()].to_string())
        .collect()
}

pub(crate) fn written(table: &NodeTable, format: ExportFormat) -> Vec<u8> {
    let mut bytes = Vec::new();
    table.write(format, &mut bytes).unwrap();
    bytes
}

/// A small file of each text format that uses most of its syntax.
pub(crate) const TEXT_SAMPLES: [(Format, &str); 7] = [
    (
        Format::Blif,
        "# top\n.model top\n.inputs a \\\n b\n.outputs f q\n.subckt nand x=a y=b z=f\n.latch f q re clk 1\n\
         .exdc\n.names a f\n1 1\n.end\n.model nand\n.inputs x y\n.outputs z\n.names x y z\n11 0\n.end\n",
    ),
    (
        Format::Aiger,
        "aag 4 2 1 1 1 1 1\n2\n4\n6 9 6\n8\n7\n1\n8 2 5\ni0 café\nc0 always\nc\nnote\n",
    ),
    (
        Format::Dimacs,
        "c 1 café\np cnf 3 2\nc p show 1 2 0\nc p weight -1 2.5e-1 0\n1 -2 0\n2\n3 0\n",
    ),
    (
        Format::Qdimacs,
        "c game\np cnf 3 2\na 1 0\ne 2 0\n1 -2 0\n2 3 0\n",
    ),
    (
        Format::Qcir,
        "#QCIR-G14\nfree(z)\nforall(a, b)\noutput(-h)\nf = or(a, -b)\ng = xor(f, z)\nh = ite(a, g, -f)\n",
    ),
    (
        Format::Dddmp,
        "# by hand\n.ver DDDMP-2.0\n.mode A\n.varinfo 0\n.nnodes 3\n.nvars 4\n.nsuppvars 2\n.suppvarnames a b\n\
         .ids 0 2\n.permids 3 1\n.nroots 2\n.rootnames f g\n.rootids -3 2\n.nodes\n1 T 1 0 0\n2 0 1 1 -1\n\
         3 2 0 1 -2\n.end\n",
    ),
    (Format::LibBdd, "|2,0,0|2,1,1|1,0,1|0,0,2|\n"),
];
