//! Optimised circuits with one changed entry, against ABC's verdict and a simulation of their own.

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use terrace_formats::{Circuit, Net, Source};

use crate::support::Folder;

fn read(path: &Path) -> Circuit {
    Source::open(path).unwrap().circuit().unwrap().into_value()
}

fn source_names(circuit: &Circuit) -> Vec<&str> {
    let inputs = circuit.inputs().iter().map(|port| port.name());
    inputs
        .chain(circuit.latches().iter().map(|latch| latch.name()))
        .collect()
}

/// The circuit as BLIF. `change` gets the number of each entry of its cubes, and the entry.
fn blif(circuit: &Circuit, mut change: impl FnMut(usize, char) -> char) -> String {
    let sources = source_names(circuit);
    let name = |net: Net| {
        sources
            .get(net.index())
            .map_or(format!("gate.{}", net.index()), |name| name.to_string())
    };
    let outputs: Vec<_> = circuit.outputs().iter().map(|port| port.name()).collect();
    let inputs = sources[..circuit.inputs().len()].join(" ");
    let mut text = format!(
        ".model m\n.inputs {inputs}\n.outputs {}\n",
        outputs.join(" ")
    );
    for latch in circuit.latches() {
        writeln!(text, ".latch {} {} 0", name(latch.next()), latch.name()).unwrap();
    }
    let mut entries = 0..;
    for gate in circuit.gates() {
        let pins: Vec<_> = gate.inputs().iter().map(|&net| name(net)).collect();
        let (pins, value) = match gate.cubes().len() {
            0 => (String::new(), if gate.is_on_set() { "" } else { "1\n" }),
            _ => (pins.join(" "), ""),
        };
        write!(text, ".names {pins} {}\n{value}", name(gate.net())).unwrap();
        for cube in gate.cubes() {
            let entry =
                |entry: &Option<bool>| entry.map_or('-', |value| ['0', '1'][usize::from(value)]);
            text.extend(
                cube.iter()
                    .map(entry)
                    .zip(&mut entries)
                    .map(|(entry, number)| change(number, entry)),
            );
            writeln!(text, " {}", u8::from(gate.is_on_set())).unwrap();
        }
    }
    let mut driven: HashSet<_> = sources.iter().copied().collect();
    for port in circuit
        .outputs()
        .iter()
        .filter(|port| driven.insert(port.name()))
    {
        writeln!(text, ".names {} {}\n1 1", name(port.net()), port.name()).unwrap();
    }
    text + ".end\n"
}

/// The value under the counterexample of what the verdict names.
fn value(circuit: &Circuit, verdict: &Value) -> bool {
    let sources = source_names(circuit);
    let values =
        circuit.simulate(|net| (verdict["counterexample"][sources[net.index()]] == true).into());
    let net = match verdict["kind"] == "output" {
        true => circuit
            .outputs()
            .iter()
            .find(|port| verdict["output"] == port.name())
            .unwrap()
            .net(),
        false => circuit
            .latches()
            .iter()
            .find(|latch| verdict["output"] == latch.name())
            .unwrap()
            .next(),
    };
    values[net] & 1 == 1
}

#[test]
#[ignore = "long"]
fn mutants_get_the_verdict_of_abc() {
    let has_abc = Command::new("berkeley-abc")
        .args(["-q", "quit"])
        .output()
        .is_ok();
    let Some(data) = std::env::var_os("TERRACE_DATA").filter(|_| has_abc) else {
        return eprintln!("skipped: this needs TERRACE_DATA and berkeley-abc");
    };
    let field = Path::new(&data).join("field");
    let answers = std::fs::read_to_string(field.join("answers.tsv")).unwrap();
    let pairs = answers.lines().filter_map(|line| {
        line.strip_prefix("equiv\t")?
            .split('\t')
            .next()?
            .split_once(' ')
    });
    let pairs: Vec<_> = pairs
        .map(|(a, b)| [a, b].map(|file| read(&field.join(file))))
        .collect();
    let count = if std::env::var_os("TERRACE_EXHAUSTIVE").is_some() {
        200
    } else {
        18
    };
    let (mut random, mut different) = (ChaCha8Rng::seed_from_u64(1), 0);
    for (number, [first, second]) in pairs.iter().cycle().take(count).enumerate() {
        let entries = second
            .gates()
            .map(|gate| gate.cubes().len() * gate.inputs().len())
            .sum();
        let (changed, turn) = (random.random_range(0..entries), random.random_range(1..3));
        let other = |entry| ['0', '1', '-']["01-".find(entry).map_or(0, |at| (at + turn) % 3)];
        let folder = Folder::new()
            .with("a.blif", blif(first, |_, entry| entry))
            .with(
                "b.blif",
                blif(
                    second,
                    |at, entry| if at == changed { other(entry) } else { entry },
                ),
            );
        let abc = Command::new("berkeley-abc")
            .args(["-q", "cec a.blif b.blif"])
            .current_dir(&folder.0)
            .output();
        let abc = String::from_utf8(abc.unwrap().stdout).unwrap();
        let verdict = folder.json("equiv a.blif b.blif --timeout 120");
        assert!(
            abc.contains("Networks are equivalent") != abc.contains("NOT EQUIVALENT"),
            "{number}: {abc}"
        );
        assert_eq!(
            verdict["equivalent"],
            abc.contains("Networks are equivalent"),
            "{number}: {verdict}"
        );
        if verdict["equivalent"] == false {
            let values = ["a.blif", "b.blif"]
                .map(|file| value(&read(&folder.0.path().join(file)), &verdict));
            assert!(
                values[0] != values[1] && verdict["values"][0] == values[0],
                "{number}"
            );
            different += 1;
        }
    }
    eprintln!("{different} of {count} mutants differ");
    assert!(different > count / 2);
}
