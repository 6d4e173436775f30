//! What the solvers allocate, against what they charge.
//!
//! The allocator counts for the whole process, so the tests take turns.

use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

use peak_alloc::PeakAlloc;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Context, StorageError};
use terrace_formats::{Circuit, Source};
use terrace_solve::{
    Equivalence, Error, Matching, Order, OrderChoice, Reachability, Result, Safety,
    SequentialEquivalence, cnf_count, cnf_diagram, solve_qbf,
};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;
static TURN: Mutex<()> = Mutex::new(());

const BUDGET: u64 = 8 << 20;
/// What may go uncharged, whatever the size of the input.
const SLACK: u64 = 64 << 10;
const SIZES: [usize; 2] = [2_000, 20_000];
/// The memory that is left for a call. The last is too little for any input here.
const ROOMS: [u64; 4] = [256 << 20, 3 << 20, 512 << 10, 16 << 10];

/// Runs `solve` with less and less room. It must charge what it allocates, and either give the
/// answer that it gives with plenty or say that memory ran out.
fn check<T: PartialEq>(what: &str, solve: impl Fn(&Context) -> Result<T>) -> [Option<T>; 4] {
    let answers = ROOMS.map(|room| {
        let ctx = Context::builder()
            .memory(room.max(BUDGET))
            .threads(1)
            .build()
            .unwrap();
        let _taken = ctx.reserve(BUDGET.saturating_sub(room)).unwrap();
        let (heap, held) = (HEAP.current_usage(), ctx.stats().memory());
        HEAP.reset_peak_usage();
        let outcome = solve(&ctx);
        let allocated = (HEAP.peak_usage() - heap) as u64;
        let charged = ctx.stats().peak_memory() - held;
        assert!(
            allocated <= charged + SLACK,
            "{what} in {room} bytes: {allocated} allocated, {charged} charged"
        );
        match outcome {
            Ok(answer) => Some(answer),
            Err(Error::Diagram(terrace::Error::Storage(StorageError::OutOfMemory { .. }))) => None,
            Err(error) => panic!("{what} in {room} bytes: {error}"),
        }
    });
    let [plenty, .., starved] = &answers;
    assert!(plenty.is_some() && starved.is_none(), "{what}");
    assert!(
        answers
            .iter()
            .all(|answer| answer.is_none() || answer == plenty),
        "{what}"
    );
    answers
}

fn source(name: &str, text: &str) -> Source {
    Source::from_bytes(name, text.to_owned()).unwrap()
}

fn circuit(blif: &str) -> Circuit {
    source("test.blif", blif).circuit().unwrap().into_value()
}

fn words(count: usize, word: impl Fn(usize) -> String) -> String {
    (0..count).map(|n| word(n) + " ").collect()
}

fn dimacs(variables: usize, prefix: &str, clauses: &[Vec<i64>]) -> String {
    let mut text = format!("p cnf {variables} {}\n{prefix}", clauses.len());
    for clause in clauses {
        writeln!(text, "{}0", words(clause.len(), |n| clause[n].to_string())).unwrap();
    }
    text
}

fn random_clauses(variables: usize, count: usize, width: usize) -> Vec<Vec<i64>> {
    let mut rng = ChaCha8Rng::seed_from_u64(11);
    let mut literal = |_| rng.random_range(1..=variables as i64) * [1, -1][rng.random_range(0..2)];
    (0..count)
        .map(|_| (0..width).map(&mut literal).collect())
        .collect()
}

/// Every clause over the last `width` of the `variables`. No probe of one literal refutes them.
fn contradiction(variables: usize, width: usize) -> impl Iterator<Item = Vec<i64>> {
    let literal = move |row: usize, bit: usize| (variables - bit) as i64 * [1, -1][row >> bit & 1];
    (0..1 << width).map(move |row| (0..width).map(|bit| literal(row, bit)).collect())
}

fn check_cnf(what: &str, text: &str, order: &OrderChoice) -> [Option<u64>; 4] {
    let cnf = source("test.cnf", text).cnf().unwrap().into_value();
    if *order == OrderChoice::Auto {
        check(what, |ctx| Ok(cnf_count(ctx, &cnf)?.value().clone()));
    }
    check(what, |ctx| {
        let (f, _) = cnf_diagram(ctx, &cnf, order)?;
        Ok(f.support()?.len() as u64)
    })
}

#[test]
#[ignore = "long"]
fn clauses_are_charged() {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for size in SIZES {
        // So many that the first few, in any order, leave no model.
        let dense = dimacs(40, "", &random_clauses(40, size, 3));
        check_cnf("dense", &dense, &OrderChoice::Auto);

        let mut pairs: Vec<_> = (1..size as i64)
            .step_by(2)
            .map(|v| vec![v, v + 1])
            .collect();
        pairs.push(vec![1, 3]);
        check_cnf(
            "many parts",
            &dimacs(size, "c p show 1 2 0\n", &pairs),
            &OrderChoice::Auto,
        );

        let links = (1..size as i64).flat_map(|v| [vec![v, -v - 1], vec![-v, v + 1]]);
        let equal = dimacs(
            size,
            "c p show 1 2 0\n",
            &links.take(600).collect::<Vec<_>>(),
        );
        check_cnf("equal variables", &equal, &OrderChoice::Auto);

        let backwards = OrderChoice::Listed((1..=size).rev().map(|v| v.to_string()).collect());
        check_cnf("listed", &dimacs(size, "", &[vec![1, 2]]), &backwards);
    }
}

#[test]
#[ignore = "long"]
fn a_search_for_orders_that_does_not_fit_is_left_out() {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    // Each is a clique of 1,770 edges in the elimination graph.
    let wide = (0..100).map(|n| (1..=60).map(|v| 59 * n + v).collect());
    let text = dimacs(5_901, "c p show 1 0\n", &wide.collect::<Vec<_>>());
    let [_, in_three_mib, ..] = check_cnf("cliques", &text, &OrderChoice::Auto);
    assert_eq!(in_three_mib, Some(0));
}

#[test]
#[ignore = "long"]
fn quantified_clauses_are_charged() {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for size in SIZES {
        let block = |start: usize| words(size / 2, |n| (start + n).to_string());
        let prefix = format!("a {}0\ne {}0\n", block(1), block(size / 2 + 1));
        let mut clauses = random_clauses(size - 3, size, 3);
        clauses.extend(contradiction(size, 3));
        let text = dimacs(size, &prefix, &clauses);
        let qbf = source("test.qdimacs", &text).qbf().unwrap().into_value();
        for order in [OrderChoice::Auto, OrderChoice::Rule(Order::DepthFirst)] {
            let [value, ..] = check("qdimacs", |ctx| Ok(solve_qbf(ctx, &qbf, &order)?.value()));
            assert_eq!(value, Some(false));
        }
    }
}

/// Gates `g0`, `g1` and so on, each of the one before and of two of the eight inputs.
fn chain(gates: usize, rows: &str) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(12);
    let mut text = ".names x0 g0\n1 1\n".to_owned();
    for gate in 1..=gates {
        let [a, b] = [rng.random_range(0..4), rng.random_range(4..8)];
        write!(text, ".names g{} x{a} x{b} g{gate}\n{rows}", gate - 1).unwrap();
    }
    text
}

const PARITY: &str = "100 1\n010 1\n001 1\n111 1\n";

fn check_pair(what: &str, first: &str, second: &str) -> Option<bool> {
    let (first, second) = (circuit(first), circuit(second));
    let pair = Equivalence::new(&first, &second, Matching::Auto).unwrap();
    check(what, |ctx| {
        Ok(pair
            .find_difference(ctx, &OrderChoice::Auto, |_| {})?
            .is_none())
    })[0]
}

#[test]
#[ignore = "long"]
fn pairs_of_circuits_are_charged() {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for size in SIZES {
        let inputs = words(8, |n| format!("x{n}"));
        let head = format!(".inputs {inputs}\n.outputs g{size}\n");
        let deep = head.clone() + &chain(size, PARITY);
        let same_as_x0 =
            ".names x0 x1 x2 x3 x4 x5 x6 x7 y\n11------ 1\n101----- 1\n100----- 1\n1--11111 1\n";
        let swapped = head + &chain(size, PARITY).replace(" x0 x", " y x") + same_as_x0;
        assert_eq!(check_pair("deep", &deep, &swapped), Some(true));

        let ports = |letter: char| words(size, |n| format!("{letter}{n}"));
        let wide = |last: &str| {
            let gates = (1..size).map(|n| format!(".names a{n} b{n} f{n}\n11 1\n"));
            let (a, b, f) = (ports('a'), ports('b'), ports('f'));
            format!(".inputs {a}{b}\n.outputs {f}\n.names a0 b0 f0\n{last}")
                + &gates.collect::<String>()
        };
        assert_eq!(
            check_pair("wide", &wide("11 1\n"), &wide("10 1\n")),
            Some(false)
        );

        let mut rng = ChaCha8Rng::seed_from_u64(13);
        let row = |_| format!("{:08b} 1\n", rng.random_range(1..256));
        let rows: String = (0..size).map(row).collect();
        let cover = format!(".inputs {inputs}\n.outputs f\n.names {inputs} f\n{rows}");
        let more = cover.clone() + "00000000 1\n";
        assert_eq!(check_pair("one cover", &cover, &more), Some(false));
    }
}

#[test]
#[ignore = "long"]
fn sequential_circuits_are_charged() {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for size in SIZES {
        let latches = words(8, |n| format!(".latch g{} x{n} 1\n", size - n));
        let unused = words(size, |n| format!("u{n}"));
        let text = format!(
            ".inputs {unused}\n.outputs x0\n{latches}{}",
            chain(size, PARITY)
        );
        let machine = circuit(&text);
        check("latches", |ctx| {
            let mut search = Reachability::new(ctx, &machine, &OrderChoice::Auto)?;
            while search.step()? {}
            search.count()
        });
        check("safety", |ctx| {
            let safety = Safety::new(&machine)?;
            let violation = safety.find_violation(ctx, &OrderChoice::Auto, |_| {})?;
            Ok(violation.map(|violation| violation.trace().inputs().len()))
        });
        check("runs", |ctx| {
            let pair = SequentialEquivalence::new(ctx, &machine, &machine, Matching::Auto)?;
            Ok(pair.find_divergence(&OrderChoice::Auto, |_| {})?.is_some())
        });
    }
}

#[test]
#[ignore = "long"]
fn quantified_circuits_are_charged() {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for size in SIZES {
        let outer = words(size, |n| format!("x{n},"));
        let mut text = format!("exists({outer}a)\nforall(b)\noutput(g{size})\ng0 = or(a, b)\n");
        for gate in 1..=size {
            let kind = ["and", "or"][gate % 2];
            writeln!(text, "g{gate} = {kind}(g{}, x{})", gate - 1, gate % 7).unwrap();
        }
        let qbf = source("test.qcir", &text).qbf().unwrap().into_value();
        let [value, ..] = check("qcir", |ctx| {
            Ok(solve_qbf(ctx, &qbf, &OrderChoice::Auto)?.value())
        });
        assert_eq!(value, Some(true));
    }
}
