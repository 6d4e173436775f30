//! The memory promise on large files, and the system's own limits.
#![cfg(target_os = "linux")]

use std::fmt::Write;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Folder, transcript};

/// `count` items over `count / 25` variables, as the commands that take them and the text.
fn large_inputs(count: usize) -> [(&'static [&'static str], String); 5] {
    let (mut random, variables) = (ChaCha8Rng::seed_from_u64(1), count / 25);
    let numbers = |range: std::ops::Range<usize>, before: &str| {
        range.map(|n| format!("{before}{n}")).collect::<Vec<_>>()
    };
    let (mut clauses, mut blif, mut aag, mut qcir) =
        (String::new(), String::new(), String::new(), String::new());
    for gate in variables + 1..=variables + count {
        for _ in 0..3 {
            let sign = if random.random() { "-" } else { "" };
            write!(clauses, "{sign}{} ", random.random_range(1..=variables)).unwrap();
        }
        clauses += "0\n";
        let (before, any) = (gate - 1, random.random_range(1..gate - 1));
        writeln!(blif, ".names n{before} n{any} n{gate}\n11 0").unwrap();
        writeln!(aag, "{} {} {}", 2 * gate, 2 * before + 1, 2 * any).unwrap();
        writeln!(qcir, "{gate} = and(-{before}, {any})").unwrap();
    }
    let (last, half) = (variables + count, variables / 2);
    let [outer, inner] = [1..half, half..variables + 1].map(|range| numbers(range, ""));
    let header = format!("p cnf {variables} {count}\n");
    let literals: String = (1..=variables).map(|n| format!("{}\n", 2 * n)).collect();
    [
        (&["count FILE", "info FILE"], format!("{header}{clauses}")),
        (
            &["qbf FILE"],
            format!(
                "{header}a {} 0\ne {} 0\n{clauses}",
                outer.join(" "),
                inner.join(" ")
            ),
        ),
        (
            &["count FILE", "equiv FILE FILE"],
            format!(
                ".inputs {}\n.outputs n{last}\n{blif}",
                numbers(1..variables + 1, "n").join(" ")
            ),
        ),
        (
            &["count FILE", "equiv FILE FILE"],
            format!(
                "aag {last} {variables} 0 1 {count}\n{literals}{}\n{aag}",
                2 * last
            ),
        ),
        (
            &["qbf FILE"],
            format!(
                "forall({})\nexists({})\noutput({last})\n{qcir}",
                outer.join(","),
                inner.join(",")
            ),
        ),
    ]
}

#[test]
#[ignore = "long"]
fn large_inputs_keep_the_promise_or_exit_with_3() {
    let runs: &[(usize, u64)] = match std::env::var_os("TERRACE_EXHAUSTIVE") {
        Some(_) => &[
            (20_000, 8),
            (100_000, 8),
            (200_000, 8),
            (500_000, 8),
            (500_000, 64),
            (1_000_000, 64),
            (5_000_000, 64),
        ],
        None => &[(100_000, 8), (500_000, 8)],
    };
    for &(count, mebibytes) in runs {
        for (commands, text) in large_inputs(count) {
            let folder = Folder::new().with("FILE", &text);
            for command in commands {
                let arguments =
                    format!("{command} --memory {mebibytes}MiB --timeout 4 --stats --json");
                let output = folder.command(&arguments).output().unwrap();
                let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
                let resident = report["stats"]["peak_resident"].as_u64().unwrap();
                let case = format!(
                    "{arguments} on {count} of {:?}: {} MiB, {}",
                    &text[..8],
                    resident >> 20,
                    report["error"]
                );
                println!("{case}");
                assert!(
                    matches!(output.status.code(), Some(0 | 3 | 10 | 20)),
                    "{case}"
                );
                assert!(
                    resident <= ((mebibytes * 11) << 20) / 10 + (16 << 20),
                    "{case}"
                );
            }
        }
    }
}

fn under(limit: &str, folder: &Folder, arguments: &str) -> String {
    let terrace = folder.command(arguments);
    let mut shell = Command::new("sh");
    shell
        .current_dir(&folder.0)
        .args(["-c", &format!("ulimit {limit}; exec \"$@\""), "sh"]);
    transcript(
        &shell
            .arg(terrace.get_program())
            .args(terrace.get_args())
            .output()
            .unwrap(),
    )
}

#[test]
#[ignore = "long"]
fn a_limit_on_file_size_is_one_error_and_leaves_no_file() {
    let folder = Folder::new().with_comparators(19);
    for command in [
        "count up --memory 8MiB --scratch scratch",
        "convert up scratch/out.tdd",
        "convert up scratch/out.dddmp",
    ] {
        let transcript = under("-f 100", &folder, &format!("{command} --order input"));
        assert!(
            transcript.starts_with("exit 3\nstderr: error: ") && transcript.lines().count() == 2,
            "{transcript}"
        );
        assert!(folder.scratch_is_empty());
    }
}

#[test]
fn the_default_budget_fits_the_limits_on_memory() {
    for limit in ["-v 300000", "-d 300000"] {
        let transcript = under(limit, &Folder::new(), "count ripple.blif --stats --json");
        let report: serde_json::Value =
            serde_json::from_str(transcript.lines().nth(1).unwrap()).unwrap();
        assert!(report["stats"]["memory_budget"].as_u64().unwrap() < 300_000 << 10);
    }
}

#[test]
fn scratch_space_in_memory_is_warned_of() {
    let mounts = std::fs::read_to_string("/proc/mounts").unwrap();
    if !mounts.contains(" /dev/shm tmpfs rw") {
        return eprintln!("skipped: /dev/shm is no writable tmpfs");
    }
    assert!(
        Folder::new()
            .run("count ripple.blif --scratch /dev/shm")
            .contains("/dev/shm is in memory")
    );
}
