//! Files written by other tools, from the folder that `TERRACE_DATA` names.

use std::fs;
use std::path::{Path, PathBuf};

use terrace_formats::*;

use crate::invariants;
use crate::support::*;

fn with_data(test: impl FnOnce(&Path)) {
    match std::env::var_os("TERRACE_DATA") {
        Some(folder) => test(Path::new(&folder)),
        None => eprintln!("skipped: TERRACE_DATA is not set"),
    }
}

/// Each listed file with the other columns of its row.
fn rows(list: PathBuf) -> Vec<(PathBuf, Vec<String>)> {
    let row = |line: &str| {
        let mut columns = line.split('\t');
        (
            list.with_file_name(columns.next().unwrap()),
            columns.map(str::to_owned).collect(),
        )
    };
    let rows: Vec<_> = fs::read_to_string(&list)
        .unwrap()
        .lines()
        .skip(1)
        .map(row)
        .collect();
    assert!(!rows.is_empty());
    rows
}

fn files(folder: PathBuf, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|e| e == extension))
        .collect();
    assert!(!files.is_empty());
    files
}

/// Outputs, bad states and next states under fixed, irregular inputs.
fn signature(path: &Path) -> Vec<u64> {
    let circuit = read_circuit(path).unwrap().into_value();
    let values = circuit.simulate(|net| {
        (net.index() as u64 + 7)
            .wrapping_pow(37)
            .swap_bytes()
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    let ports = circuit
        .outputs()
        .iter()
        .chain(circuit.bad_states())
        .map(Port::net);
    ports
        .chain(circuit.latches().iter().map(Latch::next))
        .map(|net| values[net])
        .collect()
}

#[test]
fn diagrams_give_their_listed_counts_before_and_after_writing() {
    with_data(|data| {
        for (path, columns) in ["dddmp", "libbdd"]
            .into_iter()
            .flat_map(|folder| rows(data.join(folder).join("answers.tsv")))
        {
            let table = read_diagram(&path).unwrap().into_value();
            let listed = &columns[columns.len() - 1];
            assert_eq!(table.variable_count().to_string(), columns[0]);
            assert_eq!(&counts(&table).join(" "), listed, "{path:?}");
            for format in [ExportFormat::DddmpText, ExportFormat::DddmpBinary] {
                let again = source(written(&table, format)).diagram().unwrap();
                assert_eq!(&counts(again.value()).join(" "), listed, "{path:?}");
            }
        }
    });
}

#[test]
fn cudds_diagrams_become_the_bytes_that_libbdd_wrote() {
    with_data(|data| {
        for model in ["printer", "xtext"] {
            let table =
                read_diagram(data.join(format!("dddmp/{model}-unsifted.bin.dddmp"))).unwrap();
            for extension in ["bdd", "txt"] {
                let path = data.join(format!("libbdd/{model}.{extension}"));
                let format = ExportFormat::for_path(&path, DiagramKind::Bdd).unwrap();
                assert_eq!(written(table.value(), format), fs::read(path).unwrap());
            }
        }
    });
}

#[test]
fn small_diagrams_hold_what_their_names_say() {
    with_data(|data| {
        let listed = "bot.bdd=0 top.bdd=1 x0.bdd=1 x2.bdd=4 x0_and_x1.bdd=1 x0_or_x1.bdd=3 x0_xor_x1.bdd=2 \
            empty.zdd=0 000.zdd=1 110.zdd=1 000_100.zdd=2 100_010.zdd=2 powerset.zdd=4";
        for (name, count) in listed
            .split(' ')
            .map(|entry| entry.split_once('=').unwrap())
        {
            let table = read_diagram(data.join("libbdd/small").join(name)).unwrap();
            assert_eq!(counts(table.value()), [count], "{name}");
        }
    });
}

#[test]
fn blif_and_aiger_of_one_circuit_simulate_alike() {
    with_data(|data| {
        for folder in ["epfl/arithmetic", "epfl/random_control"] {
            for aiger in files(data.join(folder), "aig") {
                assert_eq!(
                    signature(&aiger),
                    signature(&aiger.with_extension("blif")),
                    "{aiger:?}"
                );
            }
        }
        for name in ["C499", "C1355", "mm4a", "s27", "s298", "s382"] {
            let aiger = signature(&data.join(format!("aiger/abc-written/{name}.aig")));
            assert_eq!(
                aiger,
                signature(&data.join(format!("iscas/{name}.blif"))),
                "{name}"
            );
        }
    });
}

#[test]
fn every_sample_is_read() {
    with_data(|data| {
        for (folder, extension) in [
            ("epfl/best_results/size", "blif"),
            ("epfl/best_results/depth", "blif"),
            ("iscas", "blif"),
            ("aiger", "aag"),
            ("aiger", "aig"),
            ("qcir", "qcir"),
            ("qdimacs", "qdimacs"),
        ] {
            for path in files(data.join(folder), extension) {
                let source = Source::open(path).unwrap();
                source.input().unwrap();
                invariants::check(&source);
            }
        }
        for (path, columns) in rows(data.join("cnf/answers.tsv")) {
            assert_eq!(
                read_cnf(path).unwrap().value().variable_count().to_string(),
                columns[0]
            );
        }
        for (path, columns) in rows(data.join("iscas/reach.tsv")) {
            assert_eq!(
                read_circuit(path)
                    .unwrap()
                    .value()
                    .latches()
                    .len()
                    .to_string(),
                columns[0]
            );
        }
    });
}
