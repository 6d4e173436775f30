//! Everything that differs between operating systems or processors.

use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::path::PathBuf;

use memmap2::MmapMut;

/// On Unix `/tmp` is often RAM, which would defeat the budget.
pub(crate) fn default_scratch_dir() -> PathBuf {
    match std::env::var_os("TMPDIR") {
        Some(dir) if !dir.is_empty() => dir.into(),
        _ if cfg!(unix) && std::path::Path::new("/var/tmp").is_dir() => "/var/tmp".into(),
        _ => std::env::temp_dir(),
    }
}

/// Whether the file system of `file` keeps its content in RAM.
#[cfg(target_os = "linux")]
pub(crate) fn is_in_memory(file: &File) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    rustix::fs::fstatfs(file).is_ok_and(|system| matches!(system.f_type as u32, TMPFS | RAMFS))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn is_in_memory(_file: &File) -> bool {
    false
}

/// Whether the sticky bit of `dir` keeps this user from replacing `file`.
#[cfg(unix)]
pub(crate) fn is_protected(file: &Metadata, dir: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    const STICKY: u32 = 0o1000;
    let user = rustix::process::geteuid().as_raw();
    dir.mode() & STICKY != 0 && ![0, file.uid(), dir.uid()].contains(&user)
}

#[cfg(not(unix))]
pub(crate) fn is_protected(_file: &Metadata, _dir: &Metadata) -> bool {
    false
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

pub(crate) const CAN_DROP_PAGES: bool = cfg!(target_os = "linux");

#[cfg(target_os = "linux")]
fn advise(file: &File, bytes: &Range<u64>, advice: rustix::fs::Advice) {
    let len = std::num::NonZeroU64::new(bytes.end - bytes.start);
    // Advice that is not taken changes no result.
    let _ = rustix::fs::fadvise(file, bytes.start, len, advice);
}

/// Turns off the system's guesses: what follows an extent in the file belongs to something else.
#[cfg(target_os = "linux")]
pub(crate) fn read_only_what_is_asked(file: &File) {
    advise(file, &(0..0), rustix::fs::Advice::Random);
}

/// Starts to bring some `bytes`, at least one, into the page cache.
#[cfg(target_os = "linux")]
pub(crate) fn start_reading(file: &File, bytes: Range<u64>) {
    /// The system may ignore what passes its own size for reading ahead, which is at least this.
    const STEP: u64 = 128 << 10;
    for start in bytes.clone().step_by(STEP as usize) {
        let piece = start..bytes.end.min(start + STEP);
        advise(file, &piece, rustix::fs::Advice::WillNeed);
    }
}

/// Waits until the `ranges` are on their way to the disk, and takes them out of the page cache.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(crate) fn write_out_and_drop(file: &File, ranges: &[Range<u64>]) -> io::Result<()> {
    use std::os::fd::AsRawFd;
    for flags in [
        libc::SYNC_FILE_RANGE_WRITE,
        libc::SYNC_FILE_RANGE_WAIT_AFTER,
    ] {
        for bytes in ranges {
            let (start, len) = (bytes.start as i64, (bytes.end - bytes.start) as i64);
            // SAFETY: the descriptor is open, and the call reads and writes no memory of ours.
            if unsafe { libc::sync_file_range(file.as_raw_fd(), start, len, flags) } != 0 {
                let error = io::Error::last_os_error();
                // Other errors say only that this system has no such call.
                if let Some(libc::EIO | libc::ENOSPC | libc::EDQUOT) = error.raw_os_error() {
                    return Err(error);
                }
            }
        }
    }
    for bytes in ranges {
        advise(file, bytes, rustix::fs::Advice::DontNeed);
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn read_only_what_is_asked(_file: &File) {}

#[cfg(not(target_os = "linux"))]
pub(crate) fn start_reading(_file: &File, _bytes: Range<u64>) {}

#[cfg(not(target_os = "linux"))]
pub(crate) fn write_out_and_drop(_file: &File, _ranges: &[Range<u64>]) -> io::Result<()> {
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

/// Gives freed heap memory back to the system, where the allocator would keep it resident. A
/// budget does so by itself for what was charged to it.
#[allow(unsafe_code)]
pub fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` is thread-safe and touches only free memory.
    unsafe {
        libc::malloc_trim(0);
    }
}
