//! Runs one workload on one package and prints the figures as JSON.

use std::process::{self, ExitCode};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::{thread, time::Duration};

use anyhow::Result;
use clap::Parser;
use terrace_benches::{EXIT_CUT_OFF, Job, measure};

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    job: Job,
    /// Repeat a short workload for this long, and report the median
    #[arg(long, global = true, value_name = "SECONDS", default_value = "0.25", value_parser = seconds)]
    at_least: Duration,
    /// Exit with code 124 once a repetition has taken this long
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    limit: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

/// Ends the process when `limit` has passed since the latest message.
fn watchdog(limit: Duration) -> Sender<()> {
    let (sender, starts) = mpsc::channel();
    thread::spawn(move || {
        let mut start = starts.recv().map_err(RecvTimeoutError::from);
        while start.is_ok() {
            start = starts.recv_timeout(limit);
        }
        if start == Err(RecvTimeoutError::Timeout) {
            process::exit(EXIT_CUT_OFF);
        }
    });
    sender
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(
    Arguments {
        job,
        at_least,
        limit,
    }: Arguments,
) -> Result<()> {
    let watchdog = limit.map(watchdog);
    let report = measure(&job, at_least, &move || {
        if let Some(watchdog) = &watchdog {
            // It listens for as long as this sender lives.
            let _ = watchdog.send(());
        }
    })?;
    println!("{}", serde_json::to_string(&report)?);
    Ok(())
}
