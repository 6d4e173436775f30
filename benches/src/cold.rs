//! Keeps scratch files out of the page cache, as on a machine whose RAM is far smaller than the data.

use std::fs::{self, File};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{thread, time::Duration};

use anyhow::{Context, Result};

use crate::{DiskTraffic, Report};

const INTERVAL: Duration = Duration::from_millis(50);

/// Runs `work` while a thread flushes and drops this process's unlinked files, and adds what the
/// disk moved to its report.
pub(crate) fn on_a_cold_disk(work: impl FnOnce() -> Result<Report>) -> Result<Report> {
    let before = traffic()?;
    let report = thread::scope(|scope| {
        let (_running, stopped) = mpsc::channel::<()>();
        scope.spawn(move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                // A file that has closed in between needs no dropping.
                unlinked_files().for_each(|file| _ = flush_and_drop(&file));
            }
        });
        work()
    })?;
    let after = traffic()?;
    let disk = DiskTraffic {
        read_bytes: after.read_bytes - before.read_bytes,
        written_bytes: after.written_bytes - before.written_bytes,
    };
    Ok(Report {
        disk: Some(disk),
        ..report
    })
}

fn unlinked_files() -> impl Iterator<Item = File> {
    let descriptors = fs::read_dir("/proc/self/fd")
        .into_iter()
        .flatten()
        .flatten();
    descriptors.filter_map(|descriptor| {
        let name = fs::read_link(descriptor.path()).ok()?;
        let is_unlinked = name.to_str()?.ends_with(" (deleted)");
        is_unlinked.then(|| File::open(descriptor.path()).ok())?
    })
}

fn flush_and_drop(file: &File) -> Result<()> {
    file.sync_data()?;
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)?;
    Ok(())
}

fn traffic() -> Result<DiskTraffic> {
    let counters =
        fs::read_to_string("/proc/self/io").context("--cold needs Linux's /proc/self/io")?;
    let counter = |name: &str| {
        let value = counters.lines().find_map(|line| line.strip_prefix(name));
        (value.and_then(|value| value.trim().parse().ok()))
            .with_context(|| format!("/proc/self/io has no {name}"))
    };
    Ok(DiskTraffic {
        read_bytes: counter("read_bytes:")?,
        written_bytes: counter("write_bytes:")?,
    })
}
