//! `reach --checkpoint`.

use std::fmt::Write;
use std::time::Instant;

use serde_json::json;

use crate::support::Folder;

const REACH: &str = "reach machine.blif --checkpoint saved";

/// A counter, and two words that load the same input. So there are 2^(`bits` + `width`) states. The
/// last that is found has the counter at 0 again, after 2^`bits` steps.
fn machine(bits: usize, width: usize) -> String {
    let inputs = String::from_iter((0..width).map(|bit| format!(" x{bit}")));
    let mut blif = format!(".inputs{inputs}\n.outputs c{bits}\n.names c0\n1\n");
    for (word, bit) in ["a", "b"]
        .into_iter()
        .flat_map(|word| (0..width).map(move |bit| (word, bit)))
    {
        writeln!(blif, ".latch x{bit} {word}{bit} 0").unwrap();
    }
    for bit in 0..bits {
        writeln!(
            blif,
            ".latch n{bit} q{bit} 0\n.names c{bit} q{bit} n{bit}\n10 1\n01 1"
        )
        .unwrap();
        writeln!(blif, ".names c{bit} q{bit} c{}\n11 1", bit + 1).unwrap();
    }
    blif
}

fn answer(bits: usize, width: usize) -> String {
    format!(
        "exit 0\nstates: {}\ndepth: {}\n",
        1_u64 << (bits + width),
        1 << bits
    )
}

#[cfg(unix)]
#[test]
fn a_search_that_is_killed_ten_times_ends_the_same() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Stdio;

    use rand::{Rng, SeedableRng};

    let folder = Folder::new().with("machine.blif", machine(11, 10));
    let start = Instant::now();
    assert_eq!(folder.run("reach machine.blif"), answer(11, 10));
    let (whole, mut random) = (start.elapsed(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    let saved = || std::fs::read(folder.0.path().join("saved/reach.tdd")).ok();
    for signal in [9, 15] {
        let (mut kills, mut progress) = (0, 0);
        while kills < 10 || progress == 0 {
            let before = saved();
            let mut child = folder.command(REACH).stdout(Stdio::null()).spawn().unwrap();
            // The moments get later only if all so far came before the first step.
            let latest = 0.08 * f64::from(1 + kills / 10);
            std::thread::sleep(whole.mul_f64(random.random_range(0.0..latest)));
            crate::support::kill(&child, signal);
            if child.wait().unwrap().signal() == Some(signal) {
                kills += 1;
                progress += usize::from(saved() != before);
            } else {
                // The machine has become so much faster that the search has ended.
                std::fs::remove_dir_all(folder.0.path().join("saved")).unwrap();
            }
        }
        assert_eq!(folder.run(REACH), answer(11, 10));
        assert_eq!(folder.json(REACH)["resumed_at_depth"], 1 << 11);
        std::fs::remove_dir_all(folder.0.path().join("saved")).unwrap();
    }
}

/// After five steps that take no time, the two words start to load, and in the declared order that step never ends.
#[cfg(target_os = "linux")]
#[test]
fn sigterm_saves_the_last_step_and_another_order_goes_on() {
    let mut blif = machine(0, 40).replace(".latch x", ".latch y") + ".latch c0 s1 0\n";
    (1..5).for_each(|step| writeln!(blif, ".latch s{step} s{} 0", step + 1).unwrap());
    (0..40).for_each(|bit| writeln!(blif, ".names s5 x{bit} y{bit}\n11 1").unwrap());
    let paired = String::from_iter((0..40).map(|bit| format!("x{bit} a{bit} b{bit}\n")));
    let folder = Folder::new()
        .with("machine.blif", blif)
        .with("paired", paired);
    let mut child = folder
        .command(&format!(
            "{REACH} --order input --memory 16MiB --scratch scratch --timeout 100"
        ))
        .spawn()
        .unwrap();
    folder.wait_for_a_spill(&mut child);
    crate::support::kill(&child, 15);
    assert_eq!(child.wait().unwrap().code(), None);
    let expected =
        json!({ "states": ((1_u64 << 40) + 5).to_string(), "depth": 6, "resumed_at_depth": 5 });
    assert_eq!(folder.json(&format!("{REACH} --order paired")), expected);
}

#[test]
fn a_limit_loses_no_step() {
    let folder = Folder::new().with("machine.blif", machine(40, 3));
    let depth = |seconds: f64| {
        let stopped = folder.run(&format!("{REACH} --timeout {seconds}"));
        assert!(stopped.starts_with("exit 3"), "{stopped}");
        let (_, depth) = stopped.split_once("come to depth ")?;
        depth
            .trim_end_matches([')', '\n'])
            .parse::<u64>()
            .ok()
            .filter(|&depth| depth > 0)
    };
    let depth = [0.2, 2.0, 20.0].into_iter().find_map(depth).unwrap();
    let heading = &folder.json("info saved/reach.tdd")["roots"][0]["name"];
    assert!(
        heading
            .as_str()
            .unwrap()
            .starts_with(&format!("terrace-reach 1 {depth} {depth} ")),
        "{heading}"
    );
}

#[test]
fn what_is_not_this_search_is_refused_and_kept() {
    let folder = Folder::new()
        .with("machine.blif", machine(3, 2))
        .with("other.blif", machine(2, 3));
    assert_eq!(folder.run(REACH), answer(3, 2));
    let checkpoint = folder.read("saved/reach.tdd");
    let refuses = |folder: &Folder, arguments: &str, cause: &str| {
        let (before, transcript) = (folder.read("saved/reach.tdd"), folder.run(arguments));
        assert!(
            transcript.starts_with("exit 2") && transcript.contains(cause),
            "{transcript}"
        );
        assert_eq!(folder.read("saved/reach.tdd"), before);
    };
    refuses(
        &folder,
        "reach other.blif --checkpoint saved",
        "of another circuit",
    );
    refuses(
        &folder,
        "reach machine.blif --checkpoint saved --check",
        "cannot be used with",
    );
    refuses(
        &folder,
        "reach machine.blif --checkpoint other.blif",
        "--checkpoint other.blif",
    );
    folder.run("convert ripple.blif saved/reach.tdd");
    refuses(&folder, REACH, "no checkpoint");
    let folder = folder.with("saved/reach.tdd", &checkpoint[..checkpoint.len() - 9]);
    refuses(&folder, REACH, "reach.tdd");
}

/// Never write this file again: it stands for those that users have.
#[test]
fn a_checkpoint_of_version_1_goes_on() {
    let folder = Folder::new().with("machine.blif", machine(12, 4));
    std::fs::create_dir(folder.0.path().join("saved")).unwrap();
    let folder = folder.with("saved/reach.tdd", include_bytes!("../golden/v1-reach.tdd"));
    let expected = json!({ "states": "65536", "depth": 4096, "resumed_at_depth": 228 });
    assert_eq!(
        folder.json(&format!("{REACH} --order input --memory 8MiB")),
        expected
    );
}
