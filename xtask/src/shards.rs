//! What it costs to split a job: its shards one after the other, against the single run.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::runner::{build_release, data_dir};
use crate::table::Table;

const MACHINE: [&str; 3] = ["--threads=1", "--memory=4GiB", "--quiet"];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Only the jobs whose command line contains this
    #[arg(default_value = "")]
    filter: String,
    /// The folder that has field/count and qcir [default: ../shared/data]
    #[arg(long, env = "TERRACE_DATA", value_name = "DIR")]
    data: Option<PathBuf>,
    /// The number of shards
    #[arg(long, default_value_t = 16, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let data = data_dir(arguments.data.as_deref());
    let (terrace, folder) = (build_release(&["--bin=terrace"])?, tempfile::tempdir()?);
    let write = |name: &str, text: String| fs::write(folder.path().join(name), text);
    write("ab-15.blif", multiplier(15, ["a", "b"]))?;
    write("ba-15.blif", multiplier(15, ["b", "a"]))?;
    write("ab-16.blif", multiplier(16, ["a", "b"]))?;
    write("random.cnf", random_clauses(110, 352))?;
    let block = String::from_iter((1..=62).map(|variable| format!("{variable} ")));
    let prefix = format!("\ne {block}0\n");
    write(
        "random.qdimacs",
        random_clauses(62, 310).replacen('\n', &prefix, 1),
    )?;
    write("queens-14.cnf", queens(14))?;
    let mut jobs = Vec::from(
        [
            "equiv ab-15.blif ba-15.blif",
            "count ab-16.blif",
            "count random.cnf",
            "count queens-14.cnf",
            "qbf random.qdimacs",
        ]
        .map(String::from),
    );
    for (command, part, name) in [
        ("count", "field/count", "freebsd.cnf.gz"),
        ("qbf", "qcir", "B_2x5_17_bwnib.qcir"),
    ] {
        match fs::copy(data.join(part).join(name), folder.path().join(name)) {
            Ok(_) => jobs.push(format!("{command} {name}")),
            Err(error) => eprintln!("skipped {name}: {error}; see --data"),
        }
    }
    let mut table = Table::new(&["Job", "Single run", "Slowest shard", "All shards"]);
    for job in jobs.iter().filter(|job| job.contains(&arguments.filter)) {
        let (single, shards) = measure(&terrace, folder.path(), job, arguments.count)?;
        let (slowest, all) = (
            shards.iter().copied().fold(0.0, f64::max),
            shards.iter().sum::<f64>(),
        );
        let row = [
            job.clone(),
            format!("{single:.1} s"),
            format!("{:.3}", slowest / single),
            format!("{:.2}", all / single),
        ];
        eprintln!("{}", row.join("  "));
        table.push(row);
    }
    print!("{}", table.markdown());
    Ok(())
}

/// The seconds of the single run, and of each shard.
fn measure(terrace: &Path, folder: &Path, job: &str, count: u32) -> Result<(f64, Vec<f64>)> {
    let timed = |line: &str| {
        let (start, mut command) = (Instant::now(), Command::new(terrace));
        command
            .args(line.split(' '))
            .args(MACHINE)
            .current_dir(folder)
            .stderr(Stdio::inherit());
        command
            .output()
            .map(|output| (start.elapsed().as_secs_f64(), output))
    };
    let (mut single, mut shards, mut printed) = (None, Vec::new(), Vec::new());
    for number in 1..=count {
        let (seconds, output) = timed(&format!("{job} --shard={number}/{count}"))?;
        shards.push(seconds);
        printed.extend(output.stdout);
        // In the middle, so that a drift of the machine's speed touches both alike.
        if number == count.div_ceil(2) {
            single = Some(timed(job)?);
        }
    }
    let (seconds, single) = single.expect("there is a shard");
    fs::write(folder.join("shards.json"), printed)?;
    let (_, merged) = timed("merge shards.json")?;
    let has_answer = matches!(single.status.code(), Some(0 | 20));
    ensure!(
        has_answer && merged == single,
        "{job}: {merged:?} against {single:?}"
    );
    Ok((seconds, shards))
}

/// An array multiplier, with a row of adders for each bit of the second of the `words`.
fn multiplier(bits: usize, words: [&str; 2]) -> String {
    let bus = |name: &str, width| String::from_iter((0..width).map(|bit| format!(" {name}{bit}")));
    let mut blif = format!(
        ".inputs{}{}\n.outputs{}\n.names zero\n",
        bus("a", bits),
        bus("b", bits),
        bus("p", 2 * bits)
    );
    let ([first, second], mut sums) = (words, vec![String::from("zero"); 2 * bits]);
    for row in 0..bits {
        let mut carry = String::from("zero");
        for bit in 0..bits {
            let (cell, sum) = (format!("{row}_{bit}"), &mut sums[row + bit]);
            _ = writeln!(blif, ".names {first}{bit} {second}{row} t{cell}\n11 1");
            _ = writeln!(
                blif,
                ".names t{cell} {sum} {carry} s{cell}\n100 1\n010 1\n001 1\n111 1"
            );
            _ = writeln!(
                blif,
                ".names t{cell} {sum} {carry} c{cell}\n11- 1\n1-1 1\n-11 1"
            );
            (*sum, carry) = (format!("s{cell}"), format!("c{cell}"));
        }
        sums[row + bits] = carry;
    }
    blif.extend(
        (0..)
            .zip(sums)
            .map(|(bit, sum)| format!(".names {sum} p{bit}\n1 1\n")),
    );
    blif
}

fn dimacs(variables: usize, clauses: &[Vec<i64>]) -> String {
    let line = |clause: &Vec<i64>| {
        String::from_iter(clause.iter().map(|literal| format!("{literal} "))) + "0\n"
    };
    format!(
        "p cnf {variables} {}\n{}",
        clauses.len(),
        String::from_iter(clauses.iter().map(line))
    )
}

fn random_clauses(variables: usize, count: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let clause = |_| {
        let chosen = rand::seq::index::sample(&mut random, variables, 3).into_iter();
        Vec::from_iter(
            chosen.map(|variable| (variable as i64 + 1) * if random.random() { 1 } else { -1 }),
        )
    };
    dimacs(variables, &Vec::from_iter((0..count).map(clause)))
}

fn queens(size: i64) -> String {
    let mut clauses =
        Vec::from_iter((0..size).map(|row| Vec::from_iter(row * size + 1..=(row + 1) * size)));
    for (a, b) in (0..size * size).flat_map(|a| (a + 1..size * size).map(move |b| (a, b))) {
        let (down, across) = (b / size - a / size, (a % size - b % size).abs());
        if down == 0 || across == 0 || down == across {
            clauses.push(vec![-a - 1, -b - 1]);
        }
    }
    dimacs((size * size) as usize, &clauses)
}
