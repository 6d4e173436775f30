//! Small instances of every workload give their published answers on every package that is built in.

use std::time::Duration;

use anyhow::Result;
use clap::Parser;
use terrace_benches::{Job, Report, epfl_folder, measure};

fn packages(peers: &[&'static str]) -> Vec<&'static str> {
    let peers = peers.iter().copied().filter(|_| cfg!(feature = "peers"));
    ["terrace"].into_iter().chain(peers).collect()
}

fn run(package: &str, line: &str) -> Result<Report> {
    let words = ["measure", "--package", package]
        .into_iter()
        .chain(line.split(' '));
    measure(&Job::try_parse_from(words)?, Duration::ZERO, &|| ())
}

#[test]
fn bdd_puzzles() -> Result<()> {
    for package in packages(&["ruddy", "oxidd", "lib-bdd"]) {
        for (line, answer) in [
            ("queens 1", "1"),
            ("queens 3", "0"),
            ("queens 7", "40"),
            ("tictactoe 14", "0"),
        ] {
            assert_eq!(
                run(package, &format!("{line} --memory=64MiB"))?.answer,
                answer,
                "{package}"
            );
        }
    }
    Ok(())
}

#[test]
fn zdd_puzzles() -> Result<()> {
    for package in packages(&["oxidd"]) {
        for (line, answer) in [
            ("queens 7 --kind=zdd", "40"),
            ("tictactoe 0 --kind=zdd", "0"),
            ("knights 4x3", "16"),
            ("knights 3x4", "16"),
            ("knights 4x4", "0"),
            ("knights 4x3 --closed", "0"),
        ] {
            assert_eq!(
                run(package, &format!("{line} --memory=64MiB"))?.answer,
                answer,
                "{package}"
            );
        }
    }
    Ok(())
}

/// The size of the largest diagram depends on the order of operations, which the answer does not.
#[test]
fn queens_takes_the_published_path() -> Result<()> {
    let statistics = run("terrace", "queens 8")?
        .statistics
        .expect("Terrace counts");
    assert_eq!(
        (statistics.largest_diagram, statistics.files_created),
        (10_705, 0)
    );
    Ok(())
}

#[test]
fn sorting_beyond_the_budget() -> Result<()> {
    for package in packages(&["ext-sort", "extsort", "extsort-iter"]) {
        let report = run(package, "sort 12MiB --memory=8MiB")?;
        assert_eq!(report.answer, "sorted");
        assert!(
            report
                .statistics
                .is_none_or(|statistics| statistics.bytes_spilled > 0)
        );
    }
    Ok(())
}

#[test]
fn a_changed_cube_is_noticed() -> Result<()> {
    let folder = tempfile::tempdir()?;
    for (file, cover) in [
        ("arithmetic/xor.blif", "10 1\n01 1"),
        ("best_results/size/xor_size_2020.blif", "11 0\n00 0"),
        ("best_results/depth/xor_depth_2020.blif", "10 1\n-1 1"),
    ] {
        let path = folder.path().join(file);
        std::fs::create_dir_all(path.parent().expect("it is in a folder"))?;
        std::fs::write(
            path,
            format!(".inputs a b\n.outputs b f\n.names a b f\n{cover}\n"),
        )?;
    }
    for package in packages(&["ruddy", "oxidd", "lib-bdd"]) {
        let run = |opt| {
            run(
                package,
                &format!("epfl xor --opt={opt} --epfl={}", folder.path().display()),
            )
        };
        assert_eq!(run("size")?.answer, "equivalent");
        assert!(
            run("depth")
                .unwrap_err()
                .to_string()
                .contains("different at output 1")
        );
    }
    Ok(())
}

#[test]
fn small_epfl_circuits() -> Result<()> {
    if epfl_folder(None).is_none() {
        println!("skipped: TERRACE_DATA has no epfl folder");
        return Ok(());
    }
    for package in packages(&["ruddy", "oxidd", "lib-bdd"]) {
        for line in [
            "epfl ctrl --opt=size",
            "epfl i2c --opt=depth",
            "epfl router --order=level-df",
        ] {
            assert_eq!(run(package, line)?.answer, "equivalent");
        }
    }
    Ok(())
}

#[test]
fn everyday_loops() -> Result<()> {
    for package in packages(&["oxidd", "ruddy", "ruddy-shared"]) {
        for (line, answer) in [
            ("insert 50", "50"),
            ("visited 50", "50"),
            ("deep 20", "equal"),
            ("ladder 40", "32"),
            ("clauses 30", "31"),
        ] {
            assert_eq!(
                run(package, &format!("loop {line} --memory=64MiB"))?.answer,
                answer,
                "{package}"
            );
        }
    }
    for package in packages(&["oxidd"]) {
        assert_eq!(
            run(package, "loop register 7 --memory=64MiB")?.answer,
            "127"
        );
    }
    Ok(())
}
