//! `reach --check` and `equiv --sequential`, on small cases and against ABC.

use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::support::Folder;

const ABC: &str = "berkeley-abc";

/// An input passes two latches. The second is an output, and the second bad state.
const DELAY: &str = "aag 3 1 2 1 0 2\n2\n4 2\n6 4\n6\n0\n6\n";

#[test]
fn a_trace_is_an_aiger_witness() {
    let folder = Folder::new().with("delay.aag", DELAY);
    assert_eq!(
        folder.run("reach delay.aag --check"),
        "exit 10\n1\nb1\n00\n1\n0\n0\n.\n"
    );
    assert_eq!(
        folder.json("reach delay.aag --check"),
        json!({"safe": false, "property": "b1", "index": 1, "steps": 3,
               "initial_state": "00", "inputs": ["1", "0", "0"]})
    );
}

#[test]
fn bad_states_replace_outputs_and_constraints_count() {
    let folder = Folder::new()
        .with("output.aag", "aag 1 1 0 1 0 1\n2\n2\n0\n")
        .with("held.aag", "aag 3 1 2 0 0 1 1\n2\n4 2\n6 4\n6\n3\n")
        .with("empty.aag", "aag 1 0 1 0 0\n2 3\n");
    for file in ["output.aag", "held.aag"] {
        let transcript = folder.run(&format!("reach {file} --check"));
        assert_eq!(transcript, "exit 20\n0\nb0\n.\n");
    }
    assert!(
        folder
            .run("reach empty.aag --check")
            .starts_with("exit 2\n")
    );
}

#[test]
fn circuits_with_other_latches_are_compared() {
    let early = ".inputs b a\n.outputs f\n.latch a x 0\n.latch b y 1\n.names x y f\n10 1\n";
    let late = ".inputs a b\n.outputs f\n.names a b g\n10 1\n.latch g f 0\n";
    let folder = Folder::new()
        .with("early.blif", early)
        .with("late.blif", late)
        .with("wrong.blif", late.replace("10 1", "1- 1"))
        .with("free.blif", late.replace("f 0", "f 3"));
    for pair in ["late.blif early.blif", "free.blif free.blif"] {
        let transcript = folder.run(&format!("equiv {pair} --sequential"));
        assert!(transcript.starts_with("exit 0\nequivalent\n"), "{pair}");
    }
    assert_eq!(
        folder.run("equiv wrong.blif early.blif --sequential"),
        "exit 1
different: output f is 1 in the first circuit and 0 in the second
initial state of the first circuit: 0
initial state of the second circuit: 01
inputs in step 1: 11
inputs in step 2: 00
ports are matched by name
outputs are compared in every run from the initial states
"
    );
    let free = folder.json("equiv free.blif late.blif --sequential");
    assert_eq!(free["initial_states"], json!(["1", "0"]));
}

/// The folder of the ISCAS circuits, if ABC is there too.
fn iscas() -> Option<PathBuf> {
    let data = std::env::var_os("TERRACE_DATA").map(PathBuf::from);
    let data = data.filter(|_| Command::new(ABC).arg("-h").output().is_ok());
    if data.is_none() {
        eprintln!("skipped: TERRACE_DATA is not set, or {ABC} is not installed");
    }
    Some(data?.join("iscas"))
}

fn abc(folder: &Folder, script: &str) -> String {
    let mut command = Command::new(ABC);
    let output = command.current_dir(&folder.0).args(["-c", script]).output();
    String::from_utf8_lossy(&output.unwrap().stdout).into_owned()
}

/// The circuit with one output, which is true for some values of a few latches.
fn with_property(blif: &str, random: &mut ChaCha8Rng) -> String {
    let blif = blif.replace("\\\n", " ");
    let latches = blif.lines().filter(|line| line.starts_with(".latch"));
    let latches = Vec::from_iter(latches.filter_map(|line| line.split_whitespace().nth(2)));
    let count = random.random_range(2..6);
    let chosen = Vec::from_iter(latches.choose_multiple(random, count).copied());
    let values = String::from_iter(chosen.iter().map(|_| ['0', '1'][random.random_range(0..2)]));
    let is_kept = |line: &&str| !line.starts_with(".outputs") && !line.starts_with(".end");
    let mut text = Vec::from_iter(blif.lines().filter(is_kept)).join("\n");
    let chosen = chosen.join(" ");
    writeln!(
        text,
        "\n.outputs bad\n.names {chosen} bad\n{values} 1\n.end"
    )
    .unwrap();
    text
}

#[test]
fn seeded_properties_get_the_verdict_and_length_of_abc() {
    let Some(iscas) = iscas() else { return };
    let (mut random, mut lengths) = (ChaCha8Rng::seed_from_u64(0), Vec::new());
    let each = std::env::var_os("TERRACE_LONG").map_or(3, |_| 12);
    for name in [
        "s27", "s208.1", "s298", "s344", "s382", "s510", "s953", "s1196",
    ] {
        let blif = std::fs::read_to_string(iscas.join(format!("{name}.blif"))).unwrap();
        for case in 0..each {
            let folder = Folder::new().with("p.blif", with_property(&blif, &mut random));
            let is_safe = abc(&folder, "read p.blif; strash; pdr").contains("Property proved");
            // Only bounded model checking finds the earliest frame.
            let said = match is_safe {
                true => String::new(),
                false => abc(&folder, "read p.blif; strash; bmc3 -F 300"),
            };
            let frame = said.split_once("asserted in frame ").map(|(_, rest)| {
                let digits = rest.trim_start().split(|c: char| !c.is_ascii_digit());
                digits.take(1).collect::<String>().parse::<u64>().unwrap()
            });
            assert!(frame.is_some() || is_safe, "{said}");
            let ours = folder.json("reach p.blif --check");
            assert_eq!(ours["safe"], frame.is_none(), "{name}, case {case}");
            assert_eq!(
                ours["steps"].as_u64(),
                frame.map(|frame| frame + 1),
                "{name}, case {case}"
            );
            lengths.push(frame);
        }
    }
    assert!(lengths.contains(&None) && lengths.iter().any(|&frame| frame > Some(10)));
}

#[test]
fn retimed_circuits_are_equivalent() {
    let Some(iscas) = iscas() else { return };
    for name in ["s298", "s382"] {
        let blif = std::fs::read(iscas.join(format!("{name}.blif"))).unwrap();
        let folder = Folder::new().with("a.blif", blif);
        abc(
            &folder,
            "read a.blif; strash; scorr; dretime; write_aiger -s b.aig",
        );
        let transcript = folder.run("equiv a.blif b.aig --sequential");
        assert!(
            transcript.starts_with("exit 0\nequivalent\n"),
            "{transcript}"
        );
    }
}

#[test]
fn free_latches_are_tied_by_an_alias_and_clocks_get_a_warning() {
    let folder = Folder::new()
        .with("a.aag", "aag 2 1 1 1 0\n2\n4 2 4\n4\ni0 d\nl0 r y\no0 y\n")
        .with(
            "b.blif",
            ".inputs d\n.outputs y\n.latch d r 2\n.names r y\n1 1\n",
        )
        .with("rise.blif", ".inputs d c\n.outputs q\n.latch d q re c 0\n")
        .with("fall.blif", ".inputs d c\n.outputs q\n.latch d q fe c 0\n");
    assert_eq!(
        folder.json("equiv a.aag b.blif --sequential")["equivalent"],
        true
    );
    assert!(
        folder
            .run("equiv rise.blif fall.blif --sequential")
            .contains("step together")
    );
    assert!(
        !folder
            .run("equiv rise.blif rise.blif --sequential")
            .contains("warning")
    );
}
