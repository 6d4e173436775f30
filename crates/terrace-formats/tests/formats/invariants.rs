//! What must hold after parsing any bytes at all. The fuzz targets include this file too.

use std::collections::HashSet;

use terrace_formats::{
    Circuit, Cnf, DiagramKind, ExportFormat, Input, Matrix, NodeTable, Qbf, Source,
};

pub(crate) fn check(source: &Source) {
    match source.input().map(|parsed| parsed.into_value()) {
        Ok(Input::Circuit(circuit)) => check_circuit(&circuit),
        Ok(Input::Cnf(cnf)) => check_cnf(&cnf),
        Ok(Input::Qbf(qbf)) => check_qbf(&qbf),
        Ok(Input::Diagram(table)) => check_diagram(&table),
        Ok(other) => panic!("no check for {other:?}"),
        Err(error) => {
            assert!(error.file().is_some());
            assert!(!error.to_string().contains(char::is_control));
        }
    }
}

fn check_circuit(circuit: &Circuit) {
    let inputs = circuit.inputs().iter().map(|input| input.net());
    let latches = circuit.latches().iter().map(|latch| latch.net());
    let nets = inputs
        .chain(latches)
        .chain(circuit.gates().map(|gate| gate.net()));
    assert!(nets.map(|net| net.index()).eq(0..circuit.net_count()));
    for gate in circuit.gates() {
        assert!(gate.inputs().iter().all(|&input| input < gate.net()));
        assert!(gate.cubes().all(|cube| cube.len() == gate.inputs().len()));
    }
    // All 64 lanes get the same assignment, so they must agree everywhere.
    let values = circuit.simulate(|net| [0, !0][net.index() % 2]);
    let ports = [
        circuit.outputs(),
        circuit.bad_states(),
        circuit.constraints(),
    ];
    let ports = ports.into_iter().flatten();
    let read = ports.flat_map(|port| [port.net()].into_iter().chain(port.dont_care()));
    let mut read = read.chain(circuit.latches().iter().map(|latch| latch.next()));
    assert!(read.all(|net| [0, !0].contains(&values[net])));
}

fn check_cnf(cnf: &Cnf) {
    let projection = cnf.projection().unwrap_or_default();
    assert!(projection.is_sorted_by(|a, b| a < b));
    let used = cnf.clauses().flatten().map(|literal| literal.variable());
    assert!(
        used.chain(projection.iter().copied())
            .all(|variable| variable < cnf.variable_count())
    );
}

fn check_qbf(qbf: &Qbf) {
    assert!(
        qbf.prefix()
            .windows(2)
            .all(|pair| pair[0].quantifier() != pair[1].quantifier())
    );
    let mut bound = HashSet::new();
    assert!(
        qbf.prefix()
            .iter()
            .flat_map(|block| block.variables())
            .all(|&variable| bound.insert(variable))
    );
    match qbf.matrix() {
        Matrix::Circuit(circuit) => {
            check_circuit(circuit);
            assert_eq!(circuit.outputs().len(), 1);
            assert_eq!(bound, (0..circuit.inputs().len() as u32).collect());
        }
        Matrix::Clauses(cnf) => {
            check_cnf(cnf);
            assert!(
                cnf.clauses()
                    .flatten()
                    .all(|literal| bound.contains(&literal.variable()))
            );
        }
        other => panic!("no check for {other:?}"),
    }
}

/// What is written can be read, and gives the same bytes when written again.
fn check_diagram(table: &NodeTable) {
    // DDDMP names every variable, which would spend the fuzzer's time on a single number.
    if table.variable_count() > 1_000 {
        return;
    }
    let is_bdd = table.kind() == DiagramKind::Bdd;
    let has_one_root = table.roots().len() == 1;
    let bytes = |table: &NodeTable, format| {
        let mut bytes = Vec::new();
        table.write(format, &mut bytes).map(|()| bytes)
    };
    for (format, fits) in [
        (ExportFormat::DddmpText, true),
        (ExportFormat::DddmpBinary, is_bdd),
        (ExportFormat::LibBddText, has_one_root),
        (ExportFormat::LibBddBinary, has_one_root),
    ] {
        let written = bytes(table, format);
        assert_eq!(written.is_ok(), fits);
        if let Ok(written) = written {
            let source = Source::from_bytes(if is_bdd { "f.bdd" } else { "f.zdd" }, &written[..]);
            let again = source.unwrap().diagram().unwrap().into_value();
            assert_eq!(bytes(&again, format).unwrap(), written);
        }
    }
    assert!(bytes(table, ExportFormat::Dot).unwrap().ends_with(b"}\n"));
}
