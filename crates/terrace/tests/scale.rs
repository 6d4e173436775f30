//! The memory promise at scale. Each part runs in a process of its own with 64 file descriptors,
//! whose peak resident memory must stay within the budget plus 10% plus 16 MiB.
#![cfg(target_os = "linux")]

use std::env;
use std::path::Path;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Bdd, Context, NodeId};

const MIB: u64 = 1 << 20;
const NODE_BYTES: u64 = 16;

/// What runs in one process, given a folder that all parts of its test share.
type Part = fn(&Context, &Path);

/// Runs this test again for each of `parts`, one after the other.
fn in_processes(test: &str, budget: u64, parts: &[Part]) {
    if let (Ok(part), Some(dir)) = (env::var("TERRACE_PART"), env::var_os("TERRACE_PART_DIR")) {
        let ctx = Context::builder()
            .memory(budget)
            .threads(2)
            .build()
            .unwrap();
        parts[part.parse::<usize>().unwrap()](&ctx, dir.as_ref());
        ctx.trim();
        let (stats, resident) = (ctx.stats(), peak_resident());
        println!(
            "{} KiB resident, {} KiB charged, {} KiB of scratch space",
            resident >> 10,
            stats.peak_memory() >> 10,
            stats.peak_scratch() >> 10
        );
        assert_eq!((stats.memory(), stats.scratch()), (0, 0));
        assert!(stats.peak_memory() <= budget);
        // Against what was charged, this also holds a roomy budget to honest accounts.
        assert!(resident <= stats.peak_memory() * 11 / 10 + 16 * MIB);
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    for part in 0..parts.len() {
        let output = Command::new("sh")
            .args([
                "-c",
                r#"ulimit -n 64 && exec "$0" --include-ignored --exact "$1" --nocapture"#,
            ])
            .arg(env::current_exe().unwrap())
            .arg(test)
            .env("TERRACE_PART", part.to_string())
            .env("TERRACE_PART_DIR", dir.path())
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        println!("{text}");
        assert!(output.status.success() && text.contains("KiB resident"));
    }
}

fn peak_resident() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let (_, rest) = status.split_once("VmHWM:").unwrap();
    rest.split_whitespace()
        .next()
        .unwrap()
        .parse::<u64>()
        .unwrap()
        << 10
}

fn of_rows(ctx: &Context, rows: &[bool]) -> Bdd {
    let mut builder = ctx.bdd_builder();
    let mut nodes: Vec<_> = rows.iter().map(|&row| NodeId::terminal(row)).collect();
    for variable in (0..rows.len().ilog2()).rev() {
        let node = |pair: &[NodeId]| builder.node(variable, pair[0], pair[1]).unwrap();
        nodes = nodes.chunks(2).map(node).collect();
    }
    builder.finish(nodes[0]).unwrap()
}

#[test]
#[ignore = "long"]
fn fifty_thousand_diagrams_of_ten_times_the_budget() {
    const VARIABLES: u32 = 11;
    const SIDE: usize = 225;
    let part: Part = |ctx, _| {
        let mut rng = ChaCha8Rng::seed_from_u64(7);
        let mut table = || {
            (0..1 << VARIABLES)
                .map(|_| rng.random())
                .collect::<Vec<bool>>()
        };
        let tables: Vec<_> = (0..2 * SIDE).map(|_| table()).collect();
        let bases: Vec<_> = tables.iter().map(|rows| of_rows(ctx, rows)).collect();
        let pairs = || (0..SIDE * SIDE).map(|n| (n / SIDE, SIDE + n % SIDE));
        let live: Vec<_> = pairs()
            .map(|(a, b)| bases[a].xor(&bases[b]).unwrap())
            .collect();
        let nodes: u64 = live.iter().map(Bdd::node_count).sum();
        assert!(live.len() >= 50_000 && nodes * NODE_BYTES >= 10 * ctx.memory_limit());
        for (number, ((a, b), f)) in pairs().zip(&live).enumerate() {
            let row = rng.random_range(0..1 << VARIABLES);
            let value = f.eval(|variable| row >> (VARIABLES - 1 - variable) & 1 == 1);
            assert_eq!(value.unwrap(), tables[a][row] != tables[b][row]);
            if number % 64 == 0 {
                assert!(f.xor(&bases[a]).unwrap().equals(&bases[b]).unwrap());
            }
        }
    };
    in_processes(
        "fifty_thousand_diagrams_of_ten_times_the_budget",
        32 * MIB,
        &[part],
    );
}

#[test]
#[ignore = "long"]
fn a_million_tiny_handles() {
    const COUNT: u32 = 1_000_000;
    let part: Part = |ctx, _| {
        let _list = ctx
            .reserve(u64::from(COUNT) * size_of::<Bdd>() as u64)
            .unwrap();
        let pair = |first| (ctx.var(first).unwrap() ^ ctx.var(first + 1).unwrap()).unwrap();
        let live: Vec<_> = (0..COUNT).map(pair).collect();
        for (first, f) in (0..).zip(&live) {
            assert!(f.eval(|variable| variable == first).unwrap() && !f.eval(|_| true).unwrap());
        }
        assert_eq!(ctx.stats().files_created(), 0);
    };
    in_processes("a_million_tiny_handles", 512 * MIB, &[part]);
}

const PAIRS: u32 = 21;

/// Two words, one above the other, differ. Its widest level is four times 8 MiB.
fn words_differ(ctx: &Context) -> Bdd {
    let agree = |bit| !(ctx.var(bit).unwrap() ^ ctx.var(PAIRS + bit).unwrap()).unwrap();
    let [even, odd] = [0, 1].map(|first| {
        let bits = (first..PAIRS).step_by(2);
        bits.fold(ctx.constant(true), |f, bit| (f & agree(bit)).unwrap())
    });
    !(even & odd).unwrap()
}

#[test]
#[ignore = "long"]
fn a_negated_diagram_of_ten_times_the_budget_comes_back() {
    let save: Part = |ctx, dir| {
        let f = words_differ(ctx);
        assert!(f.node_count() * NODE_BYTES >= 10 * ctx.memory_limit());
        f.save(dir.join("f.tdd")).unwrap();
    };
    let load: Part = |ctx, dir| {
        let f = ctx.load_bdd(dir.join("f.tdd")).unwrap();
        assert_eq!(f.node_count(), (3 << PAIRS) - 3);
        assert!(f.equals(&words_differ(ctx)).unwrap());
    };
    in_processes(
        "a_negated_diagram_of_ten_times_the_budget_comes_back",
        8 * MIB,
        &[save, load],
    );
}
