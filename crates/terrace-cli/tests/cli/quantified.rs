//! `qbf` and `reach`.

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use serde_json::{Value, json};

fn run(line: &str, input: &str) -> Assert {
    let mut command = Command::new(env!("CARGO_BIN_EXE_terrace"));
    command.args(line.split(' ')).write_stdin(input).assert()
}

fn object(outcome: Assert) -> Value {
    serde_json::from_slice(&outcome.get_output().stdout).unwrap()
}

#[test]
fn a_true_formula_comes_with_the_winning_move() {
    let qcir = "#QCIR-G14\nexists(a, b)\nforall(c)\noutput(g)\nh = or(-b, c)\ng = and(a, h)\n";
    run("qbf -", qcir).code(10).stdout("true\nwitness: a -b\n");
    assert_eq!(
        object(run("qbf - --json", qcir).code(10)),
        json!({"value": true, "witness": {"a": true, "b": false}})
    );
}

#[test]
fn a_false_formula_has_a_witness_only_if_the_opponent_moves_first() {
    let refuted = "p cnf 3 2\na 1 2 0\ne 3 0\n-1 3 0\n2 -3 0\n";
    run("qbf -", refuted)
        .code(20)
        .stdout("false\nwitness: 1 -2\n");
    let lost = "p cnf 2 2\ne 1 0\na 2 0\n1 2 0\n-1 -2 0\n";
    assert_eq!(
        object(run("qbf - --json", lost).code(20)),
        json!({"value": false})
    );
}

#[test]
fn a_shift_register_fills_in_as_many_steps_as_it_has_latches() {
    let blif =
        ".model shift\n.inputs i\n.outputs c\n.latch i a 0\n.latch a b 0\n.latch b c 0\n.end\n";
    run("reach -", blif)
        .success()
        .stdout("states: 8\ndepth: 3\n");
    assert_eq!(
        object(run("reach - --json --order input", blif).success()),
        json!({"states": "8", "depth": 3})
    );
    run("qbf -", blif).code(2).stdout("");
}
