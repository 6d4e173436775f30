//! Sifting, side by side with CUDD's as PyPI's `dd` calls it.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::runner::build_release;
use crate::table::Table;

const MODELS: [&str; 3] = ["pc-richmond", "soletta", "windows8"];
const PAIRS: usize = 20;

/// Prints the nodes, without the terminal, and the seconds of one call.
const CUDD: &str = "
import sys, time, dd.cudd
names = next(line for line in open(sys.argv[1]) if line.startswith('.orderedvarnames'))
manager = dd.cudd.BDD()
manager.configure(reordering=False)
manager.declare(*names.split()[1:])
[f] = manager.load(sys.argv[1])
start = time.perf_counter()
dd.cudd.reorder(manager)
print([f.dag_size - 1, time.perf_counter() - start])
";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The folder that has field/count
    #[arg(long, env = "TERRACE_DATA", value_name = "DIR")]
    data: PathBuf,
    /// A Python that has dd.cudd
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// How often each runs, in turn with the others; the median counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
}

#[derive(Clone, Copy)]
struct Sifted {
    nodes: u64,
    seconds: f64,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (terrace, folder) = (build_release(&["--bin=terrace"])?, tempfile::tempdir()?);
    let [pairs, native, foreign] =
        ["pairs.blif", "f.tdd", "f.dddmp"].map(|name| folder.path().join(name));
    fs::write(&pairs, pairs_circuit()?)?;
    let model = |name| {
        (
            name,
            arguments.data.join(format!("field/count/{name}.cnf.gz")),
            "auto",
        )
    };
    let mut table = Table::new(&[
        "Diagram",
        "Nodes",
        "After",
        "CUDD's",
        "CUDD's time",
        "1 thread",
        "2 threads",
    ]);
    for (name, source, order) in MODELS
        .map(model)
        .into_iter()
        .chain([("20 pairs", pairs, "input")])
    {
        let convert = |from: &Path, to: &Path| {
            let mut command = Command::new(&terrace);
            json(
                command
                    .arg("convert")
                    .args([from, to])
                    .args(["--json", "--order", order]),
            )
        };
        let before = convert(&source, &native)?["nodes"].to_string();
        convert(&native, &foreign)?;
        let mut runs = [const { Vec::new() }; 3];
        for _ in 0..arguments.runs {
            runs[0].push(by_cudd(&arguments.python, &foreign)?);
            runs[1].push(by_terrace(&terrace, &native, "1")?);
            runs[2].push(by_terrace(&terrace, &native, "2")?);
        }
        let [cudd, one, two] = runs.map(|mut runs| {
            runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            runs[runs.len() / 2]
        });
        let share = |ours: Sifted| format!("{:.2} of it", ours.seconds / cudd.seconds);
        let [after, cudd_after] = [one, cudd].map(|sifted| sifted.nodes.to_string());
        let time = format!("{:.2} s", cudd.seconds);
        table.push([
            name.into(),
            before,
            after,
            cudd_after,
            time,
            share(one),
            share(two),
        ]);
    }
    print!("{}", table.markdown());
    Ok(())
}

/// `a0 b0 | a1 b1 | ...`, with all `a` declared before all `b`.
fn pairs_circuit() -> Result<String> {
    let word = |name| {
        (0..PAIRS)
            .map(|i| format!(" {name}{i}"))
            .collect::<String>()
    };
    let mut blif = format!(
        ".inputs{}{}\n.outputs f{PAIRS}\n.names f0\n",
        word('a'),
        word('b')
    );
    for i in 0..PAIRS {
        writeln!(blif, ".names f{i} a{i} b{i} f{}\n1-- 1\n-11 1", i + 1)?;
    }
    Ok(blif)
}

/// The time includes reading the file, which CUDD's does not.
fn by_terrace(terrace: &Path, file: &Path, threads: &str) -> Result<Sifted> {
    let options = ["--sift", "--json", "--stats", "--threads", threads];
    let printed = json(Command::new(terrace).arg("info").arg(file).args(options))?;
    sifted(&printed["nodes"], &printed["stats"]["seconds"])
}

fn by_cudd(python: &Path, file: &Path) -> Result<Sifted> {
    let printed = json(Command::new(python).args(["-c", CUDD]).arg(file));
    let printed =
        printed.context("CUDD comes with `pip install dd`; choose the Python with --python")?;
    sifted(&printed[0], &printed[1])
}

fn sifted(nodes: &Value, seconds: &Value) -> Result<Sifted> {
    let figures = nodes.as_u64().zip(seconds.as_f64());
    let (nodes, seconds) = figures.context("the nodes or the time are missing")?;
    Ok(Sifted { nodes, seconds })
}

fn json(command: &mut Command) -> Result<Value> {
    let program = command.get_program().to_owned();
    let output = command
        .output()
        .with_context(|| format!("cannot start {}", program.display()))?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(serde_json::from_slice(&output.stdout)?)
}
