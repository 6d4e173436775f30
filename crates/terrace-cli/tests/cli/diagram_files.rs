//! `convert` and `info`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use assert_cmd::assert::{Assert, OutputAssertExt};
use serde_json::{Value, json};
use tempfile::TempDir;
use terrace::{AnyBundle, Context};
use terrace_formats::load_diagrams;

const FULL_ADDER: &str = "\
.inputs a b c unused
.outputs sum carry
.names a b c sum
100 1\n010 1\n001 1\n111 1
.names a b c carry
11- 1\n1-1 1\n-11 1
";

fn folder() -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("adder.blif"), FULL_ADDER).unwrap();
    dir
}

fn terrace<'a>(dir: &TempDir, args: impl IntoIterator<Item = &'a str>) -> Assert {
    let mut command = Command::new(env!("CARGO_BIN_EXE_terrace"));
    command.current_dir(dir).args(args).assert()
}

fn run(dir: &TempDir, line: &str) -> Assert {
    terrace(dir, line.split(' '))
}

fn counts(path: &Path) -> String {
    let loaded = load_diagrams(&Context::new().unwrap(), path).unwrap();
    let counts: Vec<_> = match loaded.into_value() {
        AnyBundle::Bdd(all) => all
            .roots()
            .map(|(_, f)| f.count(all.variable_count()))
            .collect(),
        AnyBundle::Zdd(all) => all.roots().map(|(_, f)| f.count()).collect(),
    };
    let counts: Vec<_> = counts
        .into_iter()
        .map(|count| count.unwrap().to_string())
        .collect();
    counts.join(" ")
}

#[test]
fn names_order_and_functions_survive_dddmp() {
    let dir = folder();
    fs::write(dir.path().join("order"), "c unused a b").unwrap();
    run(&dir, "convert adder.blif first.tdd --order order")
        .success()
        .stdout("wrote 2 diagrams of 9 nodes to first.tdd\n");
    let first = dir.path().join("first.tdd");
    let Ok(AnyBundle::Bdd(bundle)) = Context::new().unwrap().load(&first) else {
        panic!("the file does not load");
    };
    assert!(
        bundle
            .names()
            .eq([(0, "c"), (1, "unused"), (2, "a"), (3, "b")])
    );
    assert!(bundle.ids().eq([(0, 2), (1, 3), (2, 0), (3, 1)]));
    for other in ["x.dddmp", "x.bin.dddmp"] {
        terrace(&dir, ["convert", "first.tdd", other]).success();
        terrace(&dir, ["convert", other, "second.tdd"]).success();
        let second = dir.path().join("second.tdd");
        let Ok(AnyBundle::Bdd(again)) = bundle.context().load(second) else {
            panic!("the file does not load");
        };
        assert!(again.names().eq(bundle.names()) && again.roots().len() == 2);
        for ((name, f), (other_name, g)) in bundle.roots().zip(again.roots()) {
            assert!(name == other_name && f.equals(g).unwrap());
        }
    }
}

#[test]
fn one_root_goes_to_lib_bdd_and_a_refusal_keeps_the_old_file() {
    let dir = folder();
    run(&dir, "convert adder.blif f.txt --root carry --order input").success();
    run(&dir, "convert adder.blif f.txt").code(2);
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 2);
    assert_eq!(counts(&dir.path().join("f.txt")), "8");
    run(&dir, "convert f.txt f.dot --root 0 --json")
        .success()
        .stdout("{\"nodes\":4}\n");
    assert!(
        fs::read_to_string(dir.path().join("f.dot"))
            .unwrap()
            .starts_with("digraph")
    );
}

#[test]
fn mistakes_are_named() {
    let dir = folder();
    run(&dir, "convert adder.blif cut.tdd").success();
    let whole = fs::read(dir.path().join("cut.tdd")).unwrap();
    fs::write(dir.path().join("cut.tdd"), &whole[..100]).unwrap();
    for (line, words) in [
        ("convert adder.blif f.png", "the extension must be .tdd"),
        (
            "convert adder.blif absent/f.tdd",
            "absent: no such directory",
        ),
        ("convert adder.blif f.zdd --root sum", "read back as a ZDD"),
        ("info adder.blif --root 2", "none of the 2 roots"),
        ("info adder.blif --plot adder.blif", "ends in .svg"),
        ("info cut.tdd", "cut.tdd: the file is truncated"),
        ("equiv cut.tdd adder.blif", "this is a .tdd file"),
    ] {
        let message = run(&dir, line).code(2).get_output().stderr.clone();
        let message = String::from_utf8(message).unwrap();
        assert!(message.contains(words), "{line}: {message}");
    }
}

#[test]
fn info_gives_the_cuts_of_majority_and_a_plot() {
    let dir = folder();
    let done = run(&dir, "info adder.blif --json --plot f.svg").success();
    let info: Value = serde_json::from_slice(&done.get_output().stdout).unwrap();
    assert_eq!((&info["nodes"], &info["variables"]), (&json!(9), &json!(4)));
    let carry = &info["roots"][1];
    assert_eq!(
        (&carry["name"], &carry["width"]),
        (&json!("carry"), &json!(2))
    );
    assert_eq!(carry["one_level_cuts"], json!([2, 3, 3, 4]));
    let svg = fs::read_to_string(dir.path().join("f.svg")).unwrap();
    assert!(svg.contains("adder.blif, sum: 5 nodes") && svg.contains("<polyline"));
}

#[test]
fn samples_keep_their_counts_through_every_format() {
    let Some(data) = std::env::var_os("TERRACE_DATA").map(PathBuf::from) else {
        return eprintln!("skipped: TERRACE_DATA is not set");
    };
    let dir = folder();
    for samples in ["dddmp", "libbdd"].map(|name| data.join(name)) {
        let answers = fs::read_to_string(samples.join("answers.tsv")).unwrap();
        for row in answers.lines().skip(1) {
            let fields: Vec<_> = row.split('\t').collect();
            let (mut path, expected) = (samples.join(fields[0]), fields[fields.len() - 1]);
            assert_eq!(counts(&path), expected, "{row}");
            let names = ["f.tdd", "f.dddmp", "f.bin.dddmp", "f.bdd", "f.txt"];
            for name in names
                .into_iter()
                .take(if expected.contains(' ') { 3 } else { 5 })
            {
                terrace(&dir, ["convert", path.to_str().unwrap(), name]).success();
                path = dir.path().join(name);
                assert_eq!(counts(&path), expected, "{row} as {name}");
            }
        }
    }
}
