//! What Slurm has given this job. Not every site enforces it with control groups.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use em_primitives::Bytes;

/// Zero stands for all that the node has.
fn number(name: &str) -> Option<NonZeroUsize> {
    std::env::var(name).ok()?.trim().parse().ok()
}

/// The most tasks of the job that can be on this node. They share what it has there.
fn tasks() -> usize {
    let [tasks, own, all] =
        ["SLURM_NTASKS", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"].map(number);
    let nodes = number("SLURM_JOB_NUM_NODES").map_or(1, NonZeroUsize::get);
    let room = all.map_or(usize::MAX, |all| {
        all.get() / own.map_or(1, NonZeroUsize::get)
    });
    let beside_other_nodes = tasks.map_or(1, |tasks| tasks.get().saturating_sub(nodes - 1));
    let stated = number("SLURM_NTASKS_PER_NODE").map(NonZeroUsize::get);
    stated.unwrap_or(beside_other_nodes.min(room)).max(1)
}

pub(crate) fn processors() -> Option<NonZeroUsize> {
    let share =
        |all: NonZeroUsize| NonZeroUsize::new(all.get() / tasks()).unwrap_or(NonZeroUsize::MIN);
    number("SLURM_CPUS_PER_TASK").or_else(|| number("SLURM_CPUS_ON_NODE").map(share))
}

pub(crate) fn memory() -> Option<Bytes> {
    let mebibytes = |name| number(name).map(|count| Bytes::mib(1) * count.get() as u64);
    let all = number("SLURM_CPUS_ON_NODE")
        .or_else(processors)
        .map_or(1, NonZeroUsize::get);
    let of_processors = || Some(mebibytes("SLURM_MEM_PER_CPU")? * all as u64);
    Some(mebibytes("SLURM_MEM_PER_NODE").or_else(of_processors)? / tasks() as u64)
}

/// Where a site has one, it is on the node's own disk.
pub(crate) fn scratch_dir() -> Option<PathBuf> {
    std::env::var_os("SLURM_TMPDIR")
        .map(PathBuf::from)
        .filter(|dir| dir.is_dir())
}
