//! Files that appear whole, and the checks that come before the work.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;

use em_primitives::{Bytes, Error, IoCounters, Replacement, Storage};

fn entries(dir: &Path) -> usize {
    dir.read_dir().unwrap().count()
}

/// What the directory shows at any moment is what a kill at that moment would leave.
#[test]
#[cfg(target_os = "linux")]
fn an_unfinished_file_has_no_name() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("f");
    for (older, content) in ["first", "second"].into_iter().enumerate() {
        let (before, replacement) = (fs::read(&path).ok(), Replacement::create(&path).unwrap());
        replacement.file().write_all(content.as_bytes()).unwrap();
        assert_eq!((entries(dir.path()), fs::read(&path).ok()), (older, before));
        replacement.finish().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), content);
        assert_eq!(entries(dir.path()), 1);
    }
}

#[test]
#[cfg(unix)]
fn a_name_that_cannot_be_given_is_refused_at_the_start() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("file"), "").unwrap();
    fs::create_dir(dir.path().join("folder")).unwrap();
    for (name, kind) in [
        ("missing/f", ErrorKind::NotFound),
        ("file/f", ErrorKind::NotADirectory),
        ("folder", ErrorKind::IsADirectory),
        ("new/", ErrorKind::IsADirectory),
        ("new/.", ErrorKind::IsADirectory),
        (&"n".repeat(300), ErrorKind::InvalidFilename),
    ] {
        let error = Replacement::create(dir.path().join(name)).unwrap_err();
        assert_eq!(error.kind(), kind, "{name}");
    }
    assert!(Replacement::create("").is_err());
    assert_eq!(entries(dir.path()), 2);
}

#[test]
fn checking_scratch_space_leaves_no_trace() {
    let dir = tempfile::tempdir().unwrap();
    let builder = Storage::builder(Bytes::mib(1));
    let storage = builder.scratch_dir(dir.path()).build().unwrap();
    assert_eq!(storage.check_scratch().unwrap().directory(), dir.path());
    assert_eq!(storage.io_counters(), IoCounters::default());
    assert_eq!(entries(dir.path()), 0);
    dir.close().unwrap();
    let error = storage.check_scratch().unwrap_err();
    assert!(matches!(error, Error::ScratchDirectory { .. }), "{error}");
}

#[test]
#[cfg(target_os = "linux")]
fn scratch_space_in_memory_is_recognised() {
    for dir in ["/dev/shm", env!("CARGO_TARGET_TMPDIR")] {
        let mut stat = std::process::Command::new("stat");
        let kind = stat.args(["-f", "-c", "%T", dir]).output().unwrap().stdout;
        let builder = Storage::builder(Bytes::mib(1)).scratch_dir(dir);
        let space = builder.build().unwrap().check_scratch().unwrap();
        let expected = matches!(kind.trim_ascii(), b"tmpfs" | b"ramfs");
        assert_eq!(space.is_in_memory(), expected, "{dir}");
    }
}
