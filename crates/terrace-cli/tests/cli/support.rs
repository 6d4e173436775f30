//! Running the command in a directory of its own.

use std::fmt::Write;
use std::fs;
use std::process::{Command, Output};

use assert_cmd::cargo::cargo_bin;
use serde_json::Value;
use tempfile::TempDir;

/// A directory with the samples and an empty `scratch`.
pub(crate) struct Folder(pub(crate) TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::create_dir(folder.0.path().join("scratch")).unwrap();
        folder
            .with("ripple.blif", include_str!("../../samples/ripple.blif"))
            .with(
                "lookahead.blif",
                include_str!("../../samples/lookahead.blif"),
            )
            .with("broken.blif", include_str!("../../samples/broken.blif"))
    }

    pub(crate) fn with(self, name: &str, text: impl AsRef<[u8]>) -> Self {
        fs::write(self.0.path().join(name), text).unwrap();
        self
    }

    /// Adds the files of `tests/faults`.
    pub(crate) fn with_faults(self) -> Self {
        let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/faults")).unwrap();
        for file in files.map(Result::unwrap) {
            fs::copy(file.path(), self.0.path().join(file.file_name())).unwrap();
        }
        self
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    /// Adds `up` and `down`, which compare two words from either end. In the order `input` their
    /// last output has about three times 2^`bits` nodes.
    pub(crate) fn with_comparators(self, bits: usize) -> Self {
        let comparator = |order: Vec<usize>| {
            let word = |name| {
                (0..bits)
                    .map(|bit| format!(" {name}{bit}"))
                    .collect::<String>()
            };
            let mut blif = format!(".inputs{}{}\n.outputs a0 e{bits}\n", word('a'), word('b'));
            for (step, bit) in order.into_iter().enumerate() {
                writeln!(
                    blif,
                    ".names e{step} a{bit} b{bit} e{}\n100 1\n111 1",
                    step + 1
                )
                .unwrap();
            }
            blif + ".names e0\n1\n"
        };
        self.with("up", comparator((0..bits).collect())).with(
            "down",
            comparator((0..bits).map(|bit| (bit + 1) % bits).rev().collect()),
        )
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(cargo_bin!("terrace"));
        command
            .current_dir(&self.0)
            .args(arguments.split_whitespace());
        command
    }

    /// The exit code and all that was printed.
    pub(crate) fn run(&self, arguments: &str) -> String {
        transcript(&self.command(arguments).output().unwrap())
    }

    pub(crate) fn json(&self, arguments: &str) -> Value {
        let output = self.command(arguments).arg("--json").output().unwrap();
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// With a file that holds what the command prints for `arguments`.
    pub(crate) fn with_output(self, name: &str, arguments: &str) -> Self {
        let output = self.command(arguments).output().unwrap();
        self.with(name, output.stdout)
    }

    #[cfg(target_os = "linux")]
    pub(crate) fn wait_for_a_spill(&self, child: &mut std::process::Child) {
        let scratch = self.0.path().join("scratch").canonicalize().unwrap();
        let descriptors = format!("/proc/{}/fd", child.id());
        let has_spilled = || {
            let mut open = fs::read_dir(&descriptors).unwrap().flatten();
            open.any(|fd| fs::read_link(fd.path()).is_ok_and(|file| file.starts_with(&scratch)))
        };
        while !has_spilled() {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }

    pub(crate) fn scratch_is_empty(&self) -> bool {
        fs::read_dir(self.0.path().join("scratch")).unwrap().count() == 0
    }
}

pub(crate) fn transcript(output: &Output) -> String {
    let mut text = format!("exit {}\n", output.status.code().unwrap());
    text += &String::from_utf8_lossy(&output.stdout);
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        writeln!(text, "stderr: {line}").unwrap();
    }
    text
}

/// A CNF whose models place `size` queens on a board of that size.
pub(crate) fn queens(size: usize) -> String {
    let row = |row| {
        String::from_iter((1..=size).map(|column| format!("{} ", row * size + column))) + "0\n"
    };
    let mut clauses = Vec::from_iter((0..size).map(row));
    for (a, b) in (0..size * size).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let (down, across) = (a / size - b / size, (a % size).abs_diff(b % size));
        if down == 0 || across == 0 || down == across {
            clauses.push(format!("-{} -{} 0\n", a + 1, b + 1));
        }
    }
    format!(
        "p cnf {} {}\n{}",
        size * size,
        clauses.len(),
        clauses.concat()
    )
}

/// Sends a signal by its number.
#[cfg(unix)]
pub(crate) fn kill(child: &std::process::Child, signal: i32) {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}
