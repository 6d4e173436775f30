//! `terrace count`, on inputs small enough to count by hand.

use assert_cmd::Command;
use assert_cmd::cargo::cargo_bin;
use serde_json::{Value, json};

/// Its models are 010, 011, 101 and 111.
const CNF: &str = "p cnf 3 2\n1 2 0\n-1 3 0\n";
const GATES: &str = ".inputs a b c\n.outputs and or\n.names a b and\n11 1\n.names a b or\n00 0\n";

/// The exit code, and standard output or else standard error.
fn count(input: &str, flags: &[&str]) -> (i32, String) {
    let mut command = Command::new(cargo_bin!("terrace"));
    let output = command
        .args(["count", "-"])
        .args(flags)
        .write_stdin(input)
        .output()
        .unwrap();
    let text = if output.status.success() {
        output.stdout
    } else {
        output.stderr
    };
    (
        output.status.code().unwrap(),
        String::from_utf8(text).unwrap(),
    )
}

fn object(input: &str, flags: &[&str]) -> Value {
    serde_json::from_str(&count(input, &[flags, &["--json"]].concat()).1).unwrap()
}

#[test]
fn a_cnf_gets_the_competitions_lines() {
    for (more, kind, log10, exact) in [
        ("", "mc", "0.602059991327962", "int 4"),
        ("c p show 1 3 0\n", "pmc", "0.477121254719662", "int 3"),
        (
            "c p weight 3 0.01 0\n",
            "wmc",
            "0.00860017176191756",
            "float 1.02",
        ),
        (
            "c p show 1 3 0\nc p weight 3 1/3 0\n",
            "pwmc",
            "0.124938736608300",
            "frac 4/3",
        ),
    ] {
        let lines = format!(
            "s SATISFIABLE\nc s type {kind}\nc s log10-estimate {log10}\nc s exact arb {exact}\n"
        );
        assert_eq!(count(&format!("{CNF}{more}"), &[]), (0, lines));
    }
    let none = "s UNSATISFIABLE\nc s type mc\nc s log10-estimate -inf\nc s exact arb int 0\n";
    assert_eq!(
        count("p cnf 1 2\n1 0\n-1 0\n", &["--sample", "3"]),
        (0, none.into())
    );
    assert_eq!(object("p cnf 0 0\n", &[])["count"], "1");
}

#[test]
fn parts_and_one_diagram_give_the_same_answer() {
    // The weights of the four models cancel.
    let input = format!("{CNF}c p weight 3 -1 0\nc p weight -3 3 0\n");
    for flags in [&[][..], &["--order", "input"], &["--sample", "1"]] {
        let answer = object(&input, flags);
        assert_eq!(answer["count"], "0");
        assert!(answer["satisfiable"] == true && answer["nodes"].is_u64());
    }
    assert_eq!(object(CNF, &["--order", "input"])["nodes"], 3);
}

#[test]
fn samples_are_models_and_follow_the_seed() {
    let samples = |seed| object(CNF, &["--sample", "60", "--seed", seed])["samples"].clone();
    let mut models: Vec<[i32; 3]> = serde_json::from_value(samples("1")).unwrap();
    assert_eq!(models.len(), 60);
    models.sort_unstable();
    models.dedup();
    assert_eq!(models, [[-1, 2, -3], [-1, 2, 3], [1, -2, 3], [1, 2, 3]]);
    assert_eq!(samples("1"), samples("1"));
    assert_ne!(samples("1"), samples("2"));
}

#[test]
fn circuits_and_diagram_files_are_counted_over_all_variables() {
    assert_eq!(count(GATES, &[]), (0, "and 2\nor 6\n".into()));
    assert_eq!(object(GATES, &[])["counts"], json!(["2", "6"]));
    let one = object(GATES, &["--root", "and", "--sample", "1"]);
    assert_eq!(
        [&one["samples"][0]["a"], &one["samples"][0]["b"]],
        [true; 2]
    );
    assert_eq!(count("|3,0,0|3,1,1|1,0,1|", &[]), (0, "4\n".into()));
}

#[test]
fn a_converted_cnf_keeps_its_count() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("projected.tdd");
    let terrace = || Command::new(cargo_bin!("terrace"));
    let input = format!("{CNF}c p show 1 3 0\n");
    terrace()
        .args(["convert", "-"])
        .arg(&file)
        .write_stdin(input)
        .assert()
        .success();
    terrace()
        .arg("count")
        .arg(&file)
        .assert()
        .success()
        .stdout("3\n");
}

#[test]
fn senseless_requests_are_refused() {
    for (input, flags, hint) in [
        (GATES, ["--sample", "1"], "--root"),
        (CNF, ["--order", "df"], "circuits"),
        (CNF, ["--root", "f"], "CNF"),
    ] {
        let (code, message) = count(input, &flags);
        assert!(code == 2 && message.contains(hint), "{message}");
    }
}
