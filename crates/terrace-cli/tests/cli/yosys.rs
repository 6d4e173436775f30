//! Seeded hierarchical designs as Yosys writes them, against ABC's verdict.

use std::fmt::Write;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::Folder;

const ABC: &str = "berkeley-abc";

#[derive(Clone, Copy, PartialEq)]
enum Version {
    Original,
    /// Other gates, other names, and modules and instances in reverse.
    Equal,
    /// One instance has an input negated.
    Changed,
}

fn expression(random: &mut ChaCha8Rng, names: &[String], depth: u32, copy: Version) -> String {
    if depth == 0 {
        return names[random.random_range(0..names.len())].clone();
    }
    let [f, g] = [(); 2].map(|()| expression(random, names, depth - 1, copy));
    match (random.random_range(0..4), copy == Version::Equal) {
        (0, false) => format!("({f} & ~{g})"),
        (0, true) => format!("(~(~{f} | {g}))"),
        (1, false) => format!("({f} ^ {g})"),
        (1, true) => format!("(({f} | {g}) & ~({f} & {g}))"),
        (2, false) => format!("({f} + {g})"),
        (2, true) => format!("({f} - ~{g} - 1'b1)"),
        _ => format!("({f} | {g})"),
    }
}

/// Each module instantiates earlier ones. Odd seeds have registers, and every third has parameters.
fn design(seed: u64, copy: Version) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let count = random.random_range(2..5);
    let changed = random.random_range(1..count);
    let mut modules = Vec::new();
    for module in 0..count {
        let name = if module + 1 == count {
            "top".to_owned()
        } else {
            format!("m{module}")
        };
        let mut text = format!(
            "module {name} #(parameter W = 3) (input clk, input [W-1:0] a, b, output [W-1:0] y);\n"
        );
        let (mut names, mut instances) = (vec!["a".to_owned(), "b".to_owned()], Vec::new());
        for instance in 0..2.min(2 * module) {
            let inner = if instance == 0 {
                module - 1
            } else {
                random.random_range(0..module)
            };
            let input = expression(&mut random, &names, 1, copy);
            let negation = if copy == Version::Changed && module == changed && instance == 0 {
                "~"
            } else {
                ""
            };
            let parameter = if seed.is_multiple_of(3) {
                "#(.W(W))"
            } else {
                ""
            };
            let label = if copy == Version::Equal {
                9 - instance
            } else {
                instance
            };
            writeln!(text, "wire [W-1:0] w{instance};").unwrap();
            instances.push(format!(
                "m{inner} {parameter} u{label}(clk, {negation}{}, {input}, w{instance});\n",
                names[instance]
            ));
            names.push(format!("w{instance}"));
        }
        let mut output = format!("(a + {})", expression(&mut random, &names, 2, copy));
        if seed % 2 == 1 {
            let (start, step) = (
                random.random_range(0..8),
                expression(&mut random, &names, 1, copy),
            );
            writeln!(text, "reg [W-1:0] r = {start};\nalways @(posedge clk) r <= {{r[0], r[W-1:1]}} ^ (b + {step});").unwrap();
            output += " ^ r";
        }
        if copy == Version::Equal {
            instances.reverse();
        }
        let all = [&[output], &names[2..]].concat().join(" ^ ");
        modules.push(format!(
            "{text}{}assign y = {all};\nendmodule\n",
            instances.concat()
        ));
    }
    if copy == Version::Equal {
        modules.reverse();
    }
    modules.concat()
}

fn run(folder: &Folder, tool: &str, arguments: &[&str]) -> String {
    let output = Command::new(tool)
        .current_dir(&folder.0)
        .args(arguments)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

fn tools_are_missing() -> bool {
    let missing = ["yosys", ABC]
        .iter()
        .any(|tool| Command::new(tool).arg("-h").output().is_err());
    if missing {
        eprintln!("skipped: yosys and {ABC} are not both installed");
    }
    missing
}

#[test]
#[ignore = "long"]
fn hierarchical_designs_get_the_verdict_of_abc() {
    if tools_are_missing() {
        return;
    }
    let designs = if std::env::var_os("TERRACE_EXHAUSTIVE").is_some() {
        50
    } else {
        4
    };
    let forms = ["top.blif", "any.blif", "top.aig", "any.aag"];
    let mut different = 0;
    for seed in 0..designs {
        let mut folder = Folder::new();
        for (name, copy) in [
            ("original", Version::Original),
            ("equal", Version::Equal),
            ("changed", Version::Changed),
        ] {
            folder = folder.with("design.v", design(seed, copy));
            let script = format!(
                "read_verilog design.v; design -save read; \
                 synth -top top; dffunmap; write_blif {name}.top.blif; \
                 flatten; aigmap; opt_clean; write_aiger -symbols {name}.top.aig; design -load read; \
                 synth; dffunmap; write_blif {name}.any.blif; \
                 hierarchy -auto-top; flatten; aigmap; opt_clean; write_aiger -ascii -symbols {name}.any.aag"
            );
            run(&folder, "yosys", &["-q", "-p", &script]);
        }
        for other in ["equal", "changed"] {
            let check = if seed % 2 == 1 { "dsec -n" } else { "cec -n" };
            let said = run(
                &folder,
                ABC,
                &["-c", &format!("{check} original.top.aig {other}.top.aig")],
            );
            let equivalent = said.contains("Networks are equivalent");
            assert!(equivalent || said.contains("NOT EQUIVALENT"), "{said}");
            different += u64::from(!equivalent);
            for (ours, theirs) in forms
                .iter()
                .flat_map(|ours| forms.map(|theirs| (ours, theirs)))
            {
                let command = format!("equiv original.{ours} {other}.{theirs}");
                assert_eq!(
                    folder.json(&command)["equivalent"],
                    equivalent,
                    "seed {seed}: {command}: {}",
                    folder.run(&command)
                );
            }
        }
    }
    println!("{different} of {} pairs differ", 2 * designs);
    assert!(different > designs / 2);
}

/// The upper bits of a counter do not move in a short run, and a memory's words are all alike.
#[test]
fn counters_and_memories_pair_with_their_flattened_copies() {
    if tools_are_missing() {
        return;
    }
    let verilog = "
        module counter(input clk, en, rst, output reg [11:0] q = 0);
            always @(posedge clk) if (rst) q <= 0; else if (en) q <= q + 1; endmodule
        module file(input clk, we, input [1:0] wa, ra, d, output [1:0] o); reg [1:0] m[0:3];
            always @(posedge clk) if (we) m[wa] <= d; assign o = m[ra]; endmodule
        module top(input clk, en, rst, we, input [1:0] wa, ra, d, output t, output [1:0] o);
            wire [11:0] a, b; counter u(clk, en, rst, a); counter v(clk, we, rst, b);
            assign t = a == 12'hfff && b == 12'h800; file r(clk, we, wa, ra, d, o); endmodule";
    let folder = Folder::new().with("design.v", verilog);
    let script = "read_verilog design.v; synth -top top; dffunmap; write_blif a.blif; \
                  flatten; aigmap; opt_clean; write_aiger -symbols b.aig";
    run(&folder, "yosys", &["-q", "-p", script]);
    assert_eq!(folder.json("equiv a.blif b.aig")["equivalent"], true);
}

#[test]
fn the_advice_on_cells_gives_a_file_that_is_read() {
    let folder = Folder::new().with_faults();
    let refusal = folder.run("reach async-reset.blif");
    let advice = refusal
        .split('`')
        .find(|part| part.contains("synth"))
        .unwrap();
    assert!(advice.contains("async2sync"), "{refusal}");
    if tools_are_missing() {
        return;
    }
    let verilog = "module top(input clk, en, d, output reg q = 0);
        always @(posedge clk or posedge en) if (en) q <= 0; else q <= d; endmodule";
    let folder = folder.with("design.v", verilog);
    run(
        &folder,
        "yosys",
        &[
            "-q",
            "-p",
            &format!("read_verilog design.v; {advice}; write_blif out.blif"),
        ],
    );
    assert_eq!(
        folder.run("reach out.blif"),
        "exit 0\nstates: 2\ndepth: 1\n"
    );
}
