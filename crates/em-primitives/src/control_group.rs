//! The memory limits of Linux's control groups.

use std::fs;
use std::path::Path;

pub(crate) fn memory_limit() -> Option<u64> {
    let membership = fs::read_to_string("/proc/self/cgroup").ok()?;
    tightest_limit("/sys/fs/cgroup".as_ref(), &membership)
}

/// A limit on any ancestor binds too, and a batch system sets it there. Beyond `memory.high` a
/// process is not killed, but slowed to a crawl.
fn tightest_limit(mount: &Path, membership: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, files): (_, &[_]) = match controllers {
            "" => (mount.to_owned(), &["memory.max", "memory.high"]),
            "memory" => (mount.join("memory"), &["memory.limit_in_bytes"]),
            _ => return None,
        };
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .flat_map(|group| files.iter().map(|file| root.join(group.join(file))))
            .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse::<u64>().ok())
            .min()
    };
    membership.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_of_a_group_and_its_ancestors_binds() {
        let mount = tempfile::tempdir().unwrap();
        fs::create_dir_all(mount.path().join("job/step")).unwrap();
        for (file, content, expected) in [
            ("job/step/memory.max", "max\n", None),
            ("job/memory.max", "4096\n", Some(4096)),
            ("job/step/memory.high", "8192\n", Some(4096)),
            ("job/step/memory.high", "2048\n", Some(2048)),
            ("job/memory.high", "1024\n", Some(1024)),
        ] {
            fs::write(mount.path().join(file), content).unwrap();
            assert_eq!(tightest_limit(mount.path(), "0::/job/step\n"), expected);
        }
        assert_eq!(tightest_limit(mount.path(), "0::/\n"), None);
    }
}
