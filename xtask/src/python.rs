//! The Python package: an environment in the target directory, the wheel, and their checks.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::runner::{target_dir, workspace};

/// The source distributions whose tests run on ours, by name and version.
const DEPENDANTS: [(&str, &str); 2] = [("dd", "0.6.0"), ("omega", "0.4.0")];

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The interpreter that the environment is made from, 3.11 or later
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Measure against dd.cudd and Graphillion instead of checking
    #[arg(long)]
    bench: bool,
}

fn execute(command: &mut Command) -> Result<()> {
    println!("== {command:?}");
    let status = command
        .status()
        .with_context(|| format!("cannot start {}", command.get_program().display()))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (package, folder) = (
        workspace().join("crates/terrace-python"),
        target_dir().join("python"),
    );
    let (environment, wheels, sources) = (
        folder.join("env"),
        folder.join("wheels"),
        folder.join("sources"),
    );
    let python = environment.join(if cfg!(windows) {
        "Scripts/python.exe"
    } else {
        "bin/python"
    });
    if !python.exists() {
        execute(
            Command::new(&arguments.python)
                .args(["-m", "venv"])
                .arg(&environment),
        )?;
    }
    let module = |line: &str| {
        let mut command = Command::new(&python);
        command
            .current_dir(&package)
            .arg("-m")
            .args(line.split(' '));
        command
    };
    execute(&mut module(
        "pip install --quiet --requirement requirements-dev.txt",
    ))?;
    if !arguments.bench {
        for check in [
            "ruff format --check --config pyproject.toml . ../../cluster",
            "ruff check --config pyproject.toml . ../../cluster",
            "mypy",
        ] {
            execute(&mut module(check))?;
        }
    }
    if wheels.exists() {
        std::fs::remove_dir_all(&wheels)?;
    }
    execute(module("maturin build --quiet --release --out").arg(&wheels))?;
    let wheel = wheels
        .read_dir()?
        .next()
        .context("maturin has built no wheel")??
        .path();
    execute(module("pip install --quiet --force-reinstall").arg(wheel))?;
    if arguments.bench {
        return execute(Command::new(&python).arg(package.join("bench/side_by_side.py")));
    }
    for (name, version) in DEPENDANTS {
        let archive = sources.join(format!("{name}-{version}.tar.gz"));
        if !archive.exists() {
            let download = format!(
                "pip download --quiet --no-deps --no-binary {name} {name}=={version} --dest"
            );
            execute(module(&download).arg(&sources))?;
        }
        execute(module("tarfile --extract").args::<_, &Path>([&*archive, &sources]))?;
    }
    execute(&mut module("mypy.stubtest terrace_dd._native"))?;
    execute(module("pytest --quiet").env("TERRACE_PYTHON_SOURCES", &sources))
}
