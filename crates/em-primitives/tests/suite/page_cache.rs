//! What of the scratch file is in the page cache, as the system tells.

use std::fs::{self, File};
use std::io::IoSliceMut;
use std::path::Path;
use std::time::Duration;

use em_primitives::{Bytes, Sequence, Storage};
use rustix::fs::{Advice, fadvise};
use rustix::io::{Errno, ReadWriteFlags, preadv2};

const MIB: u64 = 1 << 20;

fn scratch_file(dir: &Path) -> File {
    let mut descriptors = fs::read_dir("/proc/self/fd").unwrap().flatten();
    let is_inside = |path: &Path| fs::read_link(path).is_ok_and(|name| name.starts_with(dir));
    let own = descriptors.find(|descriptor| is_inside(&descriptor.path()));
    let file = File::open(own.unwrap().path()).unwrap();
    fadvise(&file, 0, None, Advice::Random).unwrap();
    file
}

/// `None` if the file system cannot tell. Asking may load the page, so each is asked for once.
fn is_cached(file: &File, offset: u64) -> Option<bool> {
    let flags = ReadWriteFlags::NOWAIT;
    match preadv2(file, &mut [IoSliceMut::new(&mut [0])], offset, flags) {
        Ok(_) => Some(true),
        Err(error) => (error == Errno::AGAIN).then_some(false),
    }
}

#[test]
fn old_scratch_space_leaves_the_page_cache_and_returns_when_read_ahead() {
    let dir = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let storage = Storage::builder(Bytes::mib(1)).scratch_dir(dir.path());
    let storage = storage.page_cache(Bytes::mib(8)).build().unwrap();
    let (mut sequence, words) = (Sequence::new(&storage), MIB / 8);
    for mebibyte in 0..96 {
        (sequence.extend_from_slice(&vec![mebibyte; words as usize])).unwrap();
    }
    let file = scratch_file(&dir.path().canonicalize().unwrap());
    if is_cached(&file, 0).is_none() || storage.check_scratch().unwrap().is_in_memory() {
        return eprintln!("skipped: this file system does not say what is cached");
    }
    // The writer has waited for all but the limit and a backlog of 40 MiB.
    assert!((1..40).all(|mebibyte| is_cached(&file, mebibyte * MIB) == Some(false)));

    sequence.read_ahead(20 * words..21 * words);
    let has_arrived = (32..256).any(|page| {
        std::thread::sleep(Duration::from_millis(50));
        is_cached(&file, 20 * MIB + page * 4096) == Some(true)
    });
    assert!(has_arrived);
    for mebibyte in 0..96 {
        assert_eq!(sequence.get(mebibyte * words).unwrap(), Some(mebibyte));
    }
}
