//! `reach --checkpoint`.

use std::fmt::Write;
use std::time::Instant;

use serde_json::json;

use crate::support::Folder;

const REACH: &str = "reach machine.blif --checkpoint saved";
const CHECK: &str = "reach machine.blif --check --checkpoint saved";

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

/// Runs `command` with at least ten SIGKILLs and then with ten SIGTERMs. It saves to `file`, and ends at that `depth`.
#[cfg(unix)]
fn kill_ten_times(
    folder: &Folder,
    command: &str,
    file: &str,
    depth: u64,
    assert_right: impl Fn(&str),
) {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Stdio;

    use rand::{Rng, SeedableRng};

    let start = Instant::now();
    assert_right(&folder.run(&command.replace(" --checkpoint saved", "")));
    let (whole, mut random) = (start.elapsed(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    let saved = || std::fs::read(folder.0.path().join(file)).ok();
    for signal in [9, 15] {
        let (mut kills, mut progress) = (0, 0);
        while kills < 10 || progress == 0 {
            let before = saved();
            let mut child = folder
                .command(command)
                .stdout(Stdio::null())
                .spawn()
                .unwrap();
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
        assert_right(&folder.run(command));
        assert_eq!(folder.json(command)["resumed_at_depth"], depth);
        std::fs::remove_dir_all(folder.0.path().join("saved")).unwrap();
    }
}

#[cfg(unix)]
#[test]
fn a_search_that_is_killed_ten_times_ends_the_same() {
    let folder = Folder::new().with("machine.blif", machine(11, 10));
    kill_ten_times(&folder, REACH, "saved/reach.tdd", 1 << 11, |transcript| {
        assert_eq!(transcript, answer(11, 10))
    });
}

/// The counter of [`machine`], which is bad once it is full while its two words are all ones.
fn checked_machine(bits: usize, width: usize) -> String {
    let words = String::from_iter((0..width).map(|bit| format!(" a{bit} b{bit}")));
    machine(bits, width).replace(&format!(".outputs c{bits}"), ".outputs bad")
        + &format!(
            ".names c{bits}{words} bad\n{} 1\n",
            "1".repeat(1 + 2 * width)
        )
}

fn assert_trace(transcript: &str, bits: usize, width: usize) {
    let lines = Vec::from_iter(transcript.lines());
    let ["exit 10", "1", "b0", start, inputs @ .., "."] = &lines[..] else {
        panic!("{transcript}");
    };
    assert_eq!(*start, "0".repeat(bits + 2 * width));
    assert_eq!(inputs.len(), 1 << bits);
    assert_eq!(inputs[inputs.len() - 2], "1".repeat(width));
}

#[cfg(unix)]
#[test]
fn a_check_that_is_killed_ten_times_finds_a_shortest_trace() {
    let folder = Folder::new().with("machine.blif", checked_machine(10, 10));
    kill_ten_times(
        &folder,
        CHECK,
        "saved/check.tdd",
        (1 << 10) - 1,
        |transcript| assert_trace(transcript, 10, 10),
    );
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
    assert!(folder.run(CHECK).starts_with("exit 10"));
    refuses(
        &folder,
        "reach other.blif --check --checkpoint saved",
        "of another circuit",
    );
    let folder = folder.with("saved/check.tdd", &checkpoint);
    refuses(&folder, CHECK, "no checkpoint");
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

/// As above. Its two words are tied, or in the declared order they would not fit.
#[test]
fn a_checkpoint_of_a_check_of_version_1_goes_on() {
    let folder = Folder::new().with("machine.blif", checked_machine(5, 40));
    std::fs::create_dir(folder.0.path().join("saved")).unwrap();
    let golden = include_bytes!("../golden/v1-check.tdd");
    let folder = folder.with("saved/check.tdd", golden);
    assert_eq!(folder.json(CHECK)["resumed_at_depth"], 4);
    let folder = folder.with("saved/check.tdd", golden);
    assert_trace(
        &folder.run(&format!("{CHECK} --order input --memory 8MiB")),
        5,
        40,
    );
}
