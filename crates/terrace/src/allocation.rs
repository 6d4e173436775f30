//! What Slurm has given this job. Not every site enforces it with control groups.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use em_primitives::Bytes;

/// Zero stands for all that the node has.
fn number(name: &str) -> Option<NonZeroUsize> {
    std::env::var(name).ok()?.trim().parse().ok()
}

pub(crate) fn processors() -> Option<NonZeroUsize> {
    number("SLURM_CPUS_PER_TASK").or_else(|| number("SLURM_CPUS_ON_NODE"))
}

/// Tasks on one node share its memory as they share its processors.
pub(crate) fn memory() -> Option<Bytes> {
    let [own, all] = [processors(), number("SLURM_CPUS_ON_NODE")]
        .map(|count| count.map_or(1, |count| count.get() as u64));
    let mebibytes = |name| number(name).map(|count| Bytes::mib(1) * count.get() as u64);
    let of_node = mebibytes("SLURM_MEM_PER_NODE").map(|node| node / all.max(own) * own);
    of_node.or_else(|| Some(mebibytes("SLURM_MEM_PER_CPU")? * own))
}

/// Where a site has one, it is on the node's own disk.
pub(crate) fn scratch_dir() -> Option<PathBuf> {
    std::env::var_os("SLURM_TMPDIR")
        .map(PathBuf::from)
        .filter(|dir| dir.is_dir())
}
