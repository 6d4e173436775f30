//! What the system allows this process.

use std::io;

use crate::{Bytes, Error, control_group};

/// The memory that this process could take now, within the limits of its control group and
/// [its own](mappable_memory).
pub fn available_memory() -> Option<Bytes> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let available = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let limits = available.into_iter().chain(control_group::memory_limit());
    limits.map(Bytes::new).chain(mappable_memory()).min()
}

/// How much more this process may allocate under its limits on address space and data
/// (`ulimit -v` and `-d`). `None` if it has neither.
pub fn mappable_memory() -> Option<Bytes> {
    let left = |(limit, usage)| limit - in_use(usage);
    memory_limits().map(left).min()
}

pub(crate) fn limits_memory() -> bool {
    memory_limits().next().is_some()
}

/// Each limit, and the field of `/proc/self/status` that counts against it.
#[cfg(unix)]
fn memory_limits() -> impl Iterator<Item = (Bytes, &'static str)> {
    use rustix::process::{Resource, getrlimit};
    let limits = [
        #[cfg(not(target_os = "openbsd"))]
        (Resource::As, "VmSize:"),
        (Resource::Data, "VmData:"),
    ];
    let if_set = |(resource, usage)| Some((Bytes::new(getrlimit(resource).current?), usage));
    limits.into_iter().filter_map(if_set)
}

#[cfg(not(unix))]
fn memory_limits() -> impl Iterator<Item = (Bytes, &'static str)> {
    std::iter::empty()
}

/// Zero where the system does not tell.
fn in_use(field: &str) -> Bytes {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let value = status.lines().find_map(|line| line.strip_prefix(field));
    let kib = value.and_then(|value| value.split_whitespace().next()?.parse().ok());
    kib.map_or(Bytes::ZERO, Bytes::kib)
}

/// The size that no file may pass (`ulimit -f`). The system answers such a write with a signal that
/// ends the process, so it must not be tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FileSizeLimit(pub(crate) Bytes);

impl FileSizeLimit {
    pub(crate) fn of_process() -> Self {
        #[cfg(unix)]
        let limit = rustix::process::getrlimit(rustix::process::Resource::Fsize).current;
        #[cfg(not(unix))]
        let limit = None;
        Self(limit.map_or(Bytes::MAX, Bytes::new))
    }

    pub(crate) fn is_set(self) -> bool {
        self.0 < Bytes::MAX
    }

    pub(crate) fn check(self, len: u64) -> io::Result<()> {
        match len <= self.0.get() {
            true => Ok(()),
            false => Err(io::Error::new(io::ErrorKind::FileTooLarge, self.reached())),
        }
    }

    pub(crate) fn reached(self) -> Error {
        Error::FileSizeLimit { limit: self.0 }
    }
}
