//! Outcomes, appended to a file as they come, so that a long measurement can be resumed.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use terrace_benches::Job;

use crate::runner::Outcome;

/// One line of the file.
#[derive(Serialize, Deserialize)]
struct Entry {
    job: String,
    /// `None` discards the job's earlier outcomes.
    outcome: Option<Outcome>,
}

pub(crate) struct Journal {
    file: File,
    outcomes: HashMap<String, Vec<Outcome>>,
}

/// Where the circuits lie does not change what is measured.
fn key(job: &Job) -> String {
    let mut job = job.clone();
    job.settings.epfl = None;
    job.arguments().join(" ")
}

impl Journal {
    /// Reads the file, or creates it.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let cannot_open = || format!("cannot open {}", path.display());
        let file = File::options()
            .create(true)
            .append(true)
            .open(path)
            .with_context(cannot_open)?;
        let text = fs::read_to_string(path).with_context(cannot_open)?;
        // An interruption can leave half a line.
        let whole = text.rfind('\n').map_or(0, |end| end + 1);
        if whole < text.len() {
            File::options()
                .write(true)
                .open(path)?
                .set_len(whole as u64)?;
        }
        let mut journal = Self {
            file,
            outcomes: HashMap::new(),
        };
        for (number, line) in (1..).zip(text[..whole].lines()) {
            let entry = serde_json::from_str(line)
                .with_context(|| format!("{}:{number}", path.display()))?;
            journal.remember(entry);
        }
        Ok(journal)
    }

    /// The job's outcomes, oldest first.
    pub(crate) fn outcomes(&self, job: &Job) -> &[Outcome] {
        self.outcomes.get(&key(job)).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn record(&mut self, job: &Job, outcome: Outcome) -> Result<()> {
        self.append(Entry {
            job: key(job),
            outcome: Some(outcome),
        })
    }

    pub(crate) fn forget(&mut self, job: &Job) -> Result<()> {
        if self.outcomes(job).is_empty() {
            return Ok(());
        }
        self.append(Entry {
            job: key(job),
            outcome: None,
        })
    }

    fn append(&mut self, entry: Entry) -> Result<()> {
        let line = serde_json::to_string(&entry)? + "\n";
        self.file
            .write_all(line.as_bytes())
            .context("cannot record a result")?;
        self.remember(entry);
        Ok(())
    }

    fn remember(&mut self, entry: Entry) {
        let outcomes = self.outcomes.entry(entry.job).or_default();
        match entry.outcome {
            Some(outcome) => outcomes.push(outcome),
            None => outcomes.clear(),
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn it_survives_an_interruption() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("runs.jsonl");
        let [kept, redone] = ["8", "9"].map(|n| Job::parse_from(["", "queens", n]));
        let mut journal = Journal::open(&path)?;
        journal.record(&kept, Outcome::CutOff(1.0))?;
        journal.record(&redone, Outcome::CutOff(2.0))?;
        journal.forget(&redone)?;
        journal.file.write_all(b"{\"job\":\"que")?;

        Journal::open(&path)?.record(&redone, Outcome::CutOff(3.0))?;
        let journal = Journal::open(&path)?;
        assert_eq!(journal.outcomes(&kept), [Outcome::CutOff(1.0)]);
        assert_eq!(journal.outcomes(&redone), [Outcome::CutOff(3.0)]);
        Ok(())
    }
}
