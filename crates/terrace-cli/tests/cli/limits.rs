//! Time, scratch space and signals.

use std::process::Stdio;

use insta::assert_snapshot;
use serde_json::Value;

use crate::support::{Folder, transcript};

const SPILLING: &str = "equiv up down --order input --memory 8MiB --scratch scratch";

#[test]
fn a_time_out_says_what_was_proved() {
    let printed = Folder::new()
        .with_comparators(60)
        .run(&format!("{SPILLING} --timeout 2"));
    assert_snapshot!(printed, @"
    exit 3
    undecided: proved 1 of 2 outputs
    proved: a0
    ports are matched by name
    stderr: error: the time limit is reached
    ");
}

#[test]
fn the_time_limit_holds_while_waiting_for_input() {
    let (folder, (reader, _open)) = (Folder::new(), std::io::pipe().unwrap());
    let output = folder
        .command("equiv - ripple.blif --timeout 0.01")
        .stdin(reader)
        .output();
    assert_eq!(
        transcript(&output.unwrap()),
        "exit 3\nstderr: error: the time limit is reached\n"
    );
}

#[test]
fn the_scratch_limit_is_one_message_and_exit_3() {
    let folder = Folder::new().with_comparators(60);
    assert_snapshot!(folder.run(&format!("{SPILLING} --scratch-limit 1MiB")), @"
    exit 3
    undecided: proved 1 of 2 outputs
    proved: a0
    ports are matched by name
    stderr: error: the scratch limit of 1 MiB is reached; raise it or the memory budget
    ");
    assert!(folder.scratch_is_empty());
}

#[test]
#[ignore = "long"]
fn processes_share_a_scratch_directory() {
    let folder = Folder::new().with_comparators(17);
    let mut command = folder.command(&format!("{SPILLING} --json --stats"));
    let children = [(); 4].map(|()| command.stdout(Stdio::piped()).spawn().unwrap());
    for child in children {
        let result: Value =
            serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(result["equivalent"], true);
        assert_ne!(result["stats"]["bytes_spilled"], 0);
    }
    assert!(folder.scratch_is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_in_mid_spill_ends_the_process_and_leaves_nothing() {
    use std::os::unix::process::ExitStatusExt;

    let folder = Folder::new().with_comparators(60);
    for signal in [2, 15, 9] {
        let mut child = folder
            .command(&format!("{SPILLING} --timeout 100"))
            .spawn()
            .unwrap();
        folder.wait_for_a_spill(&mut child);
        crate::support::kill(&child, signal);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert!(folder.scratch_is_empty());
    }
}
