//! `--shard` and `merge`.

use insta::assert_snapshot;
use serde_json::json;

use crate::support::{Folder, queens};

const GAME: &str = "p cnf 5 4\ne 1 2 3 0\na 4 0\ne 5 0\n1 4 0\n-2 -4 0\n3 5 0\n3 -5 0\n";
const WEIGHED: &str = "c t pwmc\np cnf 6 4\nc p show 1 2 3 4 0\nc p weight 1 -1/3 0\nc p weight -1 2 0\n\
    1 2 5 0\n-2 3 -5 0\n4 -3 6 0\n-1 -4 -6 0\n";

fn folder() -> Folder {
    (Folder::new().with("queens.cnf", queens(6)))
        .with("weighed.cnf", WEIGHED)
        .with("game.qdimacs", GAME)
        .with("lost.qdimacs", GAME.replace("-2 -4 0", "-1 -4 0"))
}

/// Writes the files `1` to `count`, and gives their names.
fn split(folder: &Folder, job: &str, count: usize) -> String {
    let run = |number: usize| {
        let machine = ["--memory 8MiB --threads 1", "--json --stats", "--threads 2"][number % 3];
        let output = folder
            .command(&format!("{job} --shard {number}/{count} {machine}"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        std::fs::write(folder.0.path().join(number.to_string()), output.stdout).unwrap();
        format!(" {number}")
    };
    (1..=count).rev().map(run).collect()
}

#[test]
fn a_merge_prints_what_the_single_run_does() {
    let folder = folder();
    assert_eq!(folder.json("count queens.cnf")["count"], "4");
    folder.run("convert ripple.blif ripple.tdd");
    let jobs = [
        "count queens.cnf",
        "count weighed.cnf",
        "count queens.cnf --order input",
        "count queens.cnf --sample 3 --seed 5",
        "count ripple.blif",
        "count ripple.blif --root s6",
        "count ripple.tdd",
        "equiv ripple.blif lookahead.blif",
        "equiv ripple.blif ripple.blif",
        "equiv ripple.blif broken.blif --sequential",
        "qbf game.qdimacs",
        "qbf game.qdimacs --qdimacs",
        "qbf lost.qdimacs",
    ];
    for (job, count) in jobs
        .into_iter()
        .flat_map(|job| [(job, 1), (job, 3), (job, 17)])
    {
        let merge = format!("merge{}", split(&folder, job, count));
        assert_eq!(
            folder.run(&merge),
            folder.run(&format!("{job} --quiet")),
            "{job} in {count}"
        );
        let [merged, single] = [&merge, job].map(|arguments| {
            let mut object = folder.json(arguments);
            object.get_mut("nodes").map(serde_json::Value::take);
            object
        });
        assert_eq!(merged, single, "{job} in {count}");
    }
}

#[test]
fn a_counterexample_needs_no_other_shard() {
    let folder = folder().with("empty", "");
    let all = split(&folder, "equiv ripple.blif broken.blif", 5);
    let whole = folder.run(&format!("merge{all}"));
    assert!(
        whole.starts_with("exit 1\ndifferent: output s6") && whole.contains("counterexample: a0="),
        "{whole}"
    );
    let decides = |number: &&str| folder.run(&format!("merge {number} empty absent")) == whole;
    let decisive = all.split_whitespace().find(decides).unwrap();

    let folder = folder.with_output("other", "qbf lost.qdimacs --shard 1/5");
    assert!(
        folder
            .run(&format!("merge {decisive} other"))
            .starts_with("exit 2")
    );
    let warned = folder.run(&format!("merge other{all}"));
    assert!(
        warned.starts_with(&whole) && warned.contains("several jobs"),
        "{warned}"
    );
}

#[test]
fn an_old_counterexample_does_not_decide_for_failed_shards() {
    let mut folder = folder().with_comparators(60);
    split(&folder, "equiv ripple.blif broken.blif", 3);
    assert!(folder.run("merge 1").starts_with("exit 1"));
    for number in ["2", "3"] {
        let job = format!(
            "equiv up down --order input --memory 8MiB --scratch-limit 0 --shard {number}/3"
        );
        folder = folder.with_output(number, &job);
    }
    let transcript = folder.run("merge 1 2 3");
    assert!(
        transcript.starts_with("exit 2") && transcript.contains("run again: 1-3 of 3"),
        "{transcript}"
    );
}

#[test]
fn a_merge_holds_one_shard_at_a_time() {
    let outputs = 3_000_usize;
    let blif = String::from_iter(
        (0..outputs).map(|n| format!(".outputs f{n}\n.names a{n} b{n} f{n}\n11 1\n")),
    );
    let ports = String::from_iter((0..outputs).map(|n| format!(".inputs a{n} b{n}\n")));
    let folder = Folder::new().with("wide.blif", ports + &blif);
    let all = split(&folder, "count wide.blif", 64);
    let merged = folder.json(&format!("merge{all} --memory 64MiB"));
    let count = (terrace::BigUint::from(1_u8) << (2 * outputs - 2)).to_string();
    assert_eq!(
        merged["counts"],
        json!(vec![count; outputs]),
        "{}",
        merged["error"]
    );
}

#[test]
fn faults_say_what_to_run_again() {
    let mut folder = folder().with("more.cnf", queens(7)).with("empty", "");
    split(&folder, "count queens.cnf", 6);
    for (name, job) in [
        ("input", "count more.cnf --shard 2/6"),
        ("options", "count queens.cnf --order input --shard 2/6"),
        ("seven", "count queens.cnf --shard 2/7"),
        ("failed", "count absent.cnf --shard 2/6"),
    ] {
        folder = folder.with_output(name, job);
    }
    let second = folder.read("2");
    let folder = folder
        .with("cut", &second[..second.len() / 2])
        .with_output("whole", "count queens.cnf --json");
    let mut transcript = folder.run("merge 1 5");
    for second in [
        "input", "options", "seven", "failed", "cut", "whole", "empty", "2 2", "2 input", "2 cut",
    ] {
        transcript += &folder.run(&format!("merge 1 {second} 3 4 5 6"));
    }
    transcript += &folder.run("merge empty");
    assert_snapshot!(transcript, @r#"
    exit 2
    stderr: error: shards are missing; run again: 2-4,6 of 6
    exit 2
    stderr: error: shard 2/6 in input is of another input, other options or another split; run again: 2 of 6
    exit 2
    stderr: error: shard 2/6 in options is of another input, other options or another split; run again: 2 of 6
    exit 2
    stderr: error: shard 2/7 in seven is of another input, other options or another split; run again: 2 of 6
    exit 2
    stderr: error: shard 2/6 in failed has failed (absent.cnf: No such file or directory (os error 2)); run again: 2 of 6
    exit 2
    stderr: error: cut is empty, cut short or not the output of a shard; run again: 2 of 6
    exit 2
    stderr: error: whole is empty, cut short or not the output of a shard; run again: 2 of 6
    exit 2
    stderr: error: empty is empty, cut short or not the output of a shard; run again: 2 of 6
    exit 2
    stderr: error: shard 2/6 in 2 is there twice; no shard is missing, so leave those out
    exit 2
    stderr: error: shard 2/6 in input is of another input, other options or another split; these are 2 jobs, so merge the shards of only one
    exit 2
    stderr: error: cut is empty, cut short or not the output of a shard; no shard is missing, so leave those out
    exit 2
    stderr: error: empty is empty, cut short or not the output of a shard; there is no shard to merge
    "#);
    assert_eq!(folder.json("merge 1 5")["run_again"], json!([2, 3, 4, 6]));
}

#[test]
fn an_old_counterexample_does_not_answer_for_another_job() {
    let mut folder = folder().with("garbage.blif", "garbage\n");
    for (name, job) in [
        (
            "old",
            "equiv ripple.blif broken.blif --sequential --shard 1/3",
        ),
        (
            "new",
            "equiv ripple.blif lookahead.blif --sequential --shard 1/3",
        ),
        (
            "unread",
            "equiv garbage.blif ripple.blif --sequential --shard 2/3",
        ),
        (
            "absent",
            "equiv ripple.blif absent.blif --sequential --shard 2/3",
        ),
    ] {
        folder = folder.with_output(name, job);
    }
    for files in ["old unread", "old old old new"] {
        let transcript = folder.run(&format!("merge {files}"));
        assert!(transcript.starts_with("exit 2"), "{transcript}");
    }
    // All that this shard knows agrees with the other.
    let transcript = folder.run("merge old absent");
    assert!(
        transcript.starts_with("exit 1") && transcript.contains("some shards have failed"),
        "{transcript}"
    );
}

#[test]
fn a_log_is_read_past_warnings_and_a_shard_that_was_cut_short() {
    let folder = folder();
    let [first, second, third] =
        [1, 2, 3].map(|number| folder.json(&format!("count queens.cnf --shard {number}/3")));
    let log = format!("warning: a\n{first}\nwarning: b\n{second:#}{third}\nbye\n");
    let cut = format!("{}\n{second}\n{third}\n", &first.to_string()[..40]);
    let folder = folder.with("log", log).with("cut", cut);
    assert_eq!(folder.run("merge log"), folder.run("count queens.cnf"));
    assert_eq!(folder.json("merge cut")["run_again"], json!([1]));
}

#[test]
fn a_job_that_cannot_be_split_says_so() {
    let folder = folder().with("free.cnf", "p cnf 3 0\n");
    for (job, warning) in [
        ("count queens.cnf --sample 1", "cannot be split: samples"),
        (
            "equiv ripple.blif broken.blif --sequential",
            "cannot be split: a step",
        ),
        ("count free.cnf", "cannot be split: no variable"),
        ("qbf game.qdimacs", "splits into only 8 cubes"),
    ] {
        let transcript = folder.run(&format!("{job} --shard 2/9"));
        assert!(
            transcript.starts_with("exit 0") && transcript.contains(warning),
            "{transcript}"
        );
    }
    for shard in ["0/4", "5/4", "4", "1/0", "a/b", "1/4097"] {
        let transcript = folder.run(&format!("count queens.cnf --shard {shard}"));
        assert!(
            transcript.starts_with("exit 2") && transcript.contains("K from 1 to N"),
            "{transcript}"
        );
    }
}

/// Shards of two releases merge if their versions agree. So where this changes, raise `Shard::SPLIT_VERSION`.
#[test]
fn a_version_keeps_its_splits() {
    let folder = folder().with("queens.cnf", queens(8));
    let mut lines = String::new();
    for job in [
        "count queens.cnf",
        "count ripple.blif --root s6",
        "qbf game.qdimacs",
    ] {
        for number in 1..=3 {
            let output = folder.json(&format!("{job} --shard {number}/3"));
            let found = ["/factors/factors", "/counts/roots", "/verdict/is_decisive"]
                .map(|key| output["part"].pointer(key));
            let found = found.into_iter().flatten().next().unwrap();
            lines += &format!(
                "{} {} {found}\n",
                output["shard"]["split_version"], output["split"]
            );
        }
    }
    assert_snapshot!(lines, @r#"
    1 {"cubes":12} [["1",true],["39",true]]
    1 {"cubes":12} [["0",false],["20",true]]
    1 {"cubes":12} [["0",false],["33",true]]
    1 {"cubes":16} [["s6","12288"]]
    1 {"cubes":16} [["s6","12288"]]
    1 {"cubes":16} [["s6","8192"]]
    1 {"cubes":8} false
    1 {"cubes":8} false
    1 {"cubes":8} true
    "#);
}

#[test]
fn a_shard_names_the_sha_256_of_its_input() {
    let folder = folder().with("free.cnf", "p cnf 3 0\n");
    // From `sha256sum`.
    let expected = "b2118860f019d8437b035eb927bd0de3cfe276b25d9cffc450cf75c4ad304394";
    assert_eq!(
        folder.json("count free.cnf --shard 1/1")["shard"]["inputs"],
        json!([expected])
    );
}

#[test]
fn the_defaults_fit_a_slurm_job() {
    let folder = folder();
    let stats = |variables: &[(&str, &str)], options: &str| {
        let mut command = folder.command(&format!("count queens.cnf --json --stats {options}"));
        let output = command
            .env_clear()
            .envs(variables.iter().copied())
            .output()
            .unwrap();
        let stats = &serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["stats"];
        [
            stats["memory_budget"].as_u64().unwrap() >> 20,
            stats["threads"].as_u64().unwrap(),
        ]
    };
    let node = [
        ("SLURM_MEM_PER_NODE", "120"),
        ("SLURM_CPUS_PER_TASK", "1"),
        ("SLURM_CPUS_ON_NODE", "3"),
        ("SLURM_NTASKS", "6"),
    ];
    assert_eq!(stats(&node[..3], ""), [60, 1]);
    assert_eq!(stats(&node, ""), [20, 1]);
    assert_eq!(stats(&node, "--memory 100MiB --threads 2"), [100, 2]);
    assert_eq!(
        stats(
            &[("SLURM_MEM_PER_CPU", "30"), ("SLURM_CPUS_ON_NODE", "2")],
            ""
        )[0],
        30
    );
    for unusable in ["0", "much", "18446744073709551615"] {
        assert!(stats(&[("SLURM_MEM_PER_NODE", unusable)], "")[0] > 60);
    }
}
