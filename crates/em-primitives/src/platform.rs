//! Everything that differs between operating systems or processors.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use memmap2::MmapMut;

use crate::Bytes;

/// The memory that this process could take now, within its control group's limit if it has one.
pub fn available_memory() -> Option<Bytes> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let available = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let limits = available.into_iter().chain(control_group_limit());
    limits.min().map(Bytes::new)
}

#[cfg(target_os = "linux")]
fn control_group_limit() -> Option<u64> {
    let membership = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    tightest_limit("/sys/fs/cgroup".as_ref(), &membership)
}

#[cfg(not(target_os = "linux"))]
fn control_group_limit() -> Option<u64> {
    None
}

/// A limit on any ancestor binds too, and a batch system sets it there.
#[cfg(target_os = "linux")]
fn tightest_limit(mount: &std::path::Path, membership: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        std::path::Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(|group| std::fs::read_to_string(root.join(group).join(file)).ok())
            .filter_map(|limit| limit.trim().parse::<u64>().ok())
            .min()
    };
    membership.lines().filter_map(limit_of).min()
}

/// On Unix `/tmp` is often RAM, which would defeat the budget.
pub(crate) fn default_scratch_dir() -> PathBuf {
    match std::env::var_os("TMPDIR") {
        Some(dir) if !dir.is_empty() => dir.into(),
        _ if cfg!(unix) && std::path::Path::new("/var/tmp").is_dir() => "/var/tmp".into(),
        _ => std::env::temp_dir(),
    }
}

#[cfg(unix)]
pub(crate) fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
pub(crate) fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
pub(crate) fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    in_steps(bytes.len(), |done| {
        file.seek_read(&mut bytes[done..], offset + done as u64)
    })
}

#[cfg(windows)]
pub(crate) fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    in_steps(bytes.len(), |done| {
        file.seek_write(&bytes[done..], offset + done as u64)
    })
}

#[cfg(windows)]
fn in_steps(total: usize, mut step: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < total {
        match step(done)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            moved => done += moved,
        }
    }
    Ok(())
}

/// Maps zeroed memory, in huge pages where there are any: they fault five times as fast.
pub(crate) fn map(len: usize) -> io::Result<MmapMut> {
    let pages = MmapMut::map_anon(len)?;
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage);
    Ok(pages)
}

pub(crate) const CAN_REMAP: bool = cfg!(target_os = "linux");

/// Changes the length of a mapping without copying it, if the system can.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(crate) fn remap(pages: &mut MmapMut, len: usize) -> bool {
    // SAFETY: the mapping is anonymous, so there is no file whose end it could pass.
    unsafe { pages.remap(len, memmap2::RemapOptions::new().may_move(true)) }.is_ok()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn remap(_pages: &mut MmapMut, _len: usize) -> bool {
    false
}

/// Starts to load the cache line that lies `lines` after that of `near`.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(near: *const T, lines: isize) {
    let address = near.cast::<i8>().wrapping_offset(64 * lines);
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: SSE is present, and a prefetch of any address is harmless.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    let _ = address;
}

/// Hands freed heap pages back. The GNU allocator would keep them resident, beside the budget.
#[allow(unsafe_code)]
pub(crate) fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` is thread-safe and touches only free memory.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn the_limit_of_an_ancestor_group_binds() {
        let mount = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(mount.path().join("job/step")).unwrap();
        std::fs::write(mount.path().join("job/memory.max"), "4096\n").unwrap();
        std::fs::write(mount.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(
            super::tightest_limit(mount.path(), "0::/job/step\n"),
            Some(4096)
        );
        assert_eq!(super::tightest_limit(mount.path(), "0::/\n"), None);
    }
}
