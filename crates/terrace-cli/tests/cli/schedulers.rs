//! The scripts in `cluster`, on the real schedulers. A shard of each job is killed on its first run.
#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use assert_cmd::cargo::cargo_bin;

use crate::support::{Folder, queens, transcript};

const CLUSTER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../cluster");
const QUEENS: &str = "c s exact arb int 92\n";
/// The command, but that the first run of shard 3 of 6 dies of SIGKILL once it has printed a little.
const MORTAL: &str = r#"#!/bin/sh
case "$*" in *"--shard 3/6"*) mkdir killed 2>/dev/null && printf '{"part"' && kill -9 $$ ;; esac
exec "$REAL" "$@"
"#;

fn folder() -> Folder {
    let folder = Folder::new()
        .with("eight queens.cnf", queens(8))
        .with("mortal", MORTAL);
    fs::set_permissions(
        folder.0.path().join("mortal"),
        fs::Permissions::from_mode(0o755),
    )
    .unwrap();
    folder
}

/// Runs a `script` of bash, after the words of `prefix`.
fn run(folder: &Folder, prefix: &[&str], script: &str) -> String {
    let mut command = Command::new("timeout");
    command
        .args(["--signal=KILL", "200"])
        .args(prefix)
        .args(["bash", "-c", script])
        .current_dir(&folder.0);
    command
        .env("CLUSTER", CLUSTER)
        .env("REAL", cargo_bin!("terrace"))
        .env("TERRACE", folder.0.path().join("mortal"));
    transcript(&command.output().unwrap())
}

fn can_run(what: &str, probe: &str) -> bool {
    let can = Command::new("bash")
        .args(["-c", probe])
        .output()
        .unwrap()
        .status
        .success();
    if !can {
        eprintln!("skipped: this needs {what}");
    }
    can
}

#[test]
fn gnu_parallel() {
    if !can_run("GNU parallel", "parallel --version") {
        return;
    }
    let (folder, count) = (
        folder(),
        "$CLUSTER/parallel.sh 6 'my shards' count 'eight queens.cnf'",
    );
    let first = run(&folder, &[], count);
    assert!(
        first.starts_with("exit 2") && first.contains("run again: 3 of 6"),
        "{first}"
    );
    let second = run(&folder, &[], &format!("SHARDS=2-3,5 JOBS=3 {count}"));
    assert!(
        second.starts_with("exit 0") && second.ends_with(QUEENS),
        "{second}"
    );
    let equiv = run(
        &folder,
        &[],
        "$CLUSTER/parallel.sh 4 'my shards' equiv ripple.blif broken.blif --memory 8MiB",
    );
    assert!(
        equiv.starts_with("exit 1\ndifferent: output s6") && !equiv.contains("stderr"),
        "{equiv}"
    );
}

#[test]
#[ignore = "long"]
fn slurm() {
    let probe = "PATH=$PATH:/usr/sbin; type slurmctld slurmd sbatch ip && unshare --net --pid --fork --mount-proc true";
    if !can_run("Slurm, iproute2 and the right to make namespaces", probe) {
        return;
    }
    let script = r#"
        job() {
            $CLUSTER/slurm.sh 6 'my shards' count 'eight queens.cnf' --stats >/dev/null || exit
            until [ -s 'my shards/exit-code' ]; do sleep 0.1; done
            cat 'my shards/exit-code' 'my shards/merge.log' 'my shards/answer'
        }
        job; SHARDS=3 job
        # More than this Slurm takes in one array.
        $CLUSTER/slurm.sh 4000 'my shards' count ripple.blif 2>/dev/null; test $? = 2"#;
    let (folder, node) = (
        folder(),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/slurm_node.sh"),
    );
    let both = run(&folder, &["bash", node.to_str().unwrap()], script);
    assert!(
        both.starts_with("exit 0\n2\n")
            && both.contains("run again: 3 of 6\n0\n")
            && both.ends_with(QUEENS),
        "{both}"
    );
    // The node gives each job one processor and 200 MiB.
    let shard: serde_json::Value =
        serde_json::from_slice(&folder.read("my shards/shard-3.json")).unwrap();
    assert_eq!(
        [&shard["stats"]["memory_budget"], &shard["stats"]["threads"]],
        [100 << 20, 1]
    );
}

#[test]
#[ignore = "long"]
fn dask() {
    let python = "${TERRACE_PYTHON:-python3}";
    if !can_run(
        "Dask, in python3 or TERRACE_PYTHON",
        &format!("{python} -c 'import distributed'"),
    ) {
        return;
    }
    let (folder, script) = (folder(), format!("{python} $CLUSTER/dask_shards.py"));
    let count = run(
        &folder,
        &[],
        &format!("{script} 6 count 'eight queens.cnf'"),
    );
    assert!(
        count.starts_with("exit 0") && count.contains(QUEENS),
        "{count}"
    );
    assert!(folder.0.path().join("killed").exists());
    let absent = run(
        &folder,
        &[],
        &format!("TERRACE=./absent {script} 1 equiv ripple.blif ripple.blif"),
    );
    assert!(absent.starts_with("exit 2"), "{absent}");
    let equiv = run(
        &folder,
        &[],
        &format!("{script} 4 equiv ripple.blif broken.blif --json"),
    );
    assert!(
        equiv.starts_with("exit 1") && equiv.contains(r#""equivalent":false"#),
        "{equiv}"
    );
}
