//! Messages, streams and help.

use insta::assert_snapshot;

use crate::support::{Folder, transcript};

#[test]
fn bad_input_is_one_message_and_exit_2() {
    let folder = Folder::new().with("bad.blif", ".names a f\n11 1\n");
    let folder = folder.with("unknown", "a0 z\n").with("twice", "a0\na0\n");
    let both = "equiv ripple.blif lookahead.blif";
    for (arguments, message) in [
        (
            "equiv bad.blif ripple.blif",
            "bad.blif:2: the row has 2 input columns",
        ),
        ("equiv ripple.blif absent.blif", "absent.blif: "),
        ("equiv - -", "only one circuit can come from standard input"),
        (
            &format!("{both} --order unknown"),
            "the order lists `z`, but no variable",
        ),
        (
            &format!("{both} --order twice"),
            "the order lists `a0` twice",
        ),
        (
            &format!("{both} --order dfs"),
            "--order takes auto, input, df, level-df or a file",
        ),
        (&format!("{both} --memory 1MiB"), "the minimum is 8 MiB"),
        (
            &format!("{both} --scratch absent"),
            "--scratch absent: no such directory",
        ),
    ] {
        let printed = folder.run(arguments);
        assert!(printed.starts_with("exit 2\nstderr: error: "), "{printed}");
        assert!(
            printed.contains(message) && printed.lines().count() == 2,
            "{printed}"
        );
        assert!(
            folder.json(arguments)["error"]
                .as_str()
                .unwrap()
                .contains(message)
        );
    }
    for flag in [
        "--memory lots",
        "--timeout 0",
        "--timeout inf",
        "--threads 0",
    ] {
        assert!(
            folder
                .run(&format!("{both} {flag}"))
                .starts_with("exit 2\nstderr: error: invalid value")
        );
    }
}

#[test]
fn warnings_go_to_stderr_unless_quiet() {
    let folder = Folder::new()
        .with("open", ".outputs f\n")
        .with("zero", ".outputs f\n.names f\n");
    assert!(
        folder
            .run("equiv open zero")
            .contains("\nstderr: warning: open:")
    );
    assert_eq!(
        folder.run("--quiet equiv open zero"),
        "exit 0\nequivalent\nports are matched by name\n"
    );
}

#[test]
fn names_cannot_steer_the_terminal() {
    let gate =
        |row| format!(".inputs \u{1b}[2J\u{9b}\n.outputs f\n.names \u{1b}[2J\u{9b} f\n{row}");
    let folder = Folder::new().with("a", gate("1 1\n")).with("b", gate(""));
    assert_snapshot!(folder.run("equiv a b"), @r"
    exit 1
    different: output f is 1 in the first circuit and 0 in the second
    counterexample: \u{1b}[2J\u{9b}=1
    ports are matched by name
    ");
    assert!(
        folder
            .run("equiv a b --json")
            .contains(r#"{"\u001b[2J\u009b":true}"#)
    );
}

#[test]
fn a_circuit_can_come_from_standard_input() {
    let folder = Folder::new();
    let mut command = assert_cmd::Command::from_std(folder.command("equiv - lookahead.blif"));
    command
        .write_stdin(include_str!("../../samples/ripple.blif"))
        .assert()
        .success();
}

#[test]
fn a_closed_pipe_changes_neither_the_exit_code_nor_stderr() {
    for (arguments, expected) in [
        ("equiv ripple.blif broken.blif", "exit 1\n"),
        ("completions zsh", "exit 0\n"),
    ] {
        let (folder, (reader, writer)) = (Folder::new(), std::io::pipe().unwrap());
        drop(reader);
        let output = folder.command(arguments).stdout(writer).output().unwrap();
        assert_eq!(transcript(&output), expected);
    }
}

#[test]
fn statistics_join_the_one_json_object() {
    let (folder, arguments) = (
        Folder::new(),
        "equiv ripple.blif lookahead.blif --stats --memory 64MiB",
    );
    let stats = &folder.json(arguments)["stats"];
    assert_eq!(
        (&stats["memory_budget"], &stats["bytes_spilled"]),
        (&(64 << 20).into(), &0.into())
    );
    assert!(
        folder
            .run(arguments)
            .contains("\nstderr: memory budget        64.0 MiB\n")
    );
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let folder = Folder::new();
    for arguments in ["--help", "equiv --help"] {
        assert!(
            folder
                .run(arguments)
                .contains("Examples:\n  terrace equiv ")
        );
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(
            folder
                .run(&format!("completions {shell}"))
                .contains("scratch-limit")
        );
    }
}
