//! QBF and reachability, against brute force and published answers.

mod shards;

use std::collections::HashSet;
use std::fmt::Write;
use std::path::PathBuf;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::Context;
use terrace_formats::{Circuit, Matrix, Qbf, Quantifier, Source, read_circuit, read_qbf};
use terrace_solve::{
    Finding, Merged, Order, OrderChoice, Reachability, solve_qbf, solve_qbf_share,
};

use shards::Machines;

const ORDERS: [OrderChoice; 3] = [
    OrderChoice::Auto,
    OrderChoice::Rule(Order::Input),
    OrderChoice::Rule(Order::LevelDepthFirst),
];

/// These take seconds each in a release build.
const LARGE: [&str; 3] = ["B_2x5_17_", "C4_5x5_9_", "D_5x4_10_"];

/// The value of the formula where the variables of `bound` are still open. Bit `v` of `row` is the
/// value of variable `v`.
fn brute_force(qbf: &Qbf, bound: &[(Quantifier, u32)], row: u64) -> bool {
    let Some((&(quantifier, variable), inner)) = bound.split_first() else {
        return match qbf.matrix() {
            Matrix::Clauses(cnf) => cnf.clauses().all(|clause| {
                let value = |variable| row >> variable & 1 == 1;
                clause
                    .iter()
                    .any(|l| value(l.variable()) == l.is_positive())
            }),
            Matrix::Circuit(c) => {
                c.simulate(|net| row >> net.index())[c.outputs()[0].net()] & 1 == 1
            }
            _ => unreachable!(),
        };
    };
    let [low, high] = [row, row | 1 << variable].map(|row| brute_force(qbf, inner, row));
    match quantifier {
        Quantifier::Exists => low || high,
        Quantifier::Forall => low && high,
    }
}

/// One random formula as QDIMACS and as QCIR.
fn random_formula(rng: &mut impl Rng) -> [(&'static str, String); 2] {
    let (count, clauses) = (rng.random_range(1..=8), rng.random_range(0..12));
    let (mut qdimacs, mut qcir) = (format!("p cnf {count} {clauses}\n"), String::new());
    let mut variables: Vec<i32> = (1..=count).collect();
    variables.shuffle(rng);
    for variable in variables {
        let (letter, word) = [("e", "exists"), ("a", "forall")][usize::from(rng.random_bool(0.3))];
        writeln!(qdimacs, "{letter} {variable} 0").unwrap();
        writeln!(qcir, "{word}({variable})").unwrap();
    }
    qcir += "output(all)\n";
    for clause in 0..clauses {
        let literal =
            |_| (rng.random_range(1..=count) * [1, -1][rng.random_range(0..2)]).to_string();
        let literals: Vec<_> = (0..3).map(literal).collect();
        writeln!(qdimacs, "{} 0", literals.join(" ")).unwrap();
        writeln!(qcir, "c{clause} = or({})", literals.join(", ")).unwrap();
    }
    let gates: Vec<_> = (0..clauses).map(|clause| format!("c{clause}")).collect();
    writeln!(qcir, "all = and({})", gates.join(", ")).unwrap();
    [("random.qdimacs", qdimacs), ("random.qcir", qcir)]
}

#[test]
fn random_formulas_and_their_witnesses() {
    let (ctx, mut rng) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(1));
    let (machines, mut outcomes, mut later_wins) = (Machines::new(), HashSet::new(), 0);
    for (round, (name, text)) in (0..).zip((0..400).flat_map(|_| random_formula(&mut rng))) {
        let source = Source::from_bytes(name, text.clone()).unwrap();
        let qbf = source.qbf().unwrap().into_value();
        let blocks = qbf.prefix().iter();
        let bound: Vec<_> = blocks
            .flat_map(|block| block.variables().iter().map(|&v| (block.quantifier(), v)))
            .collect();
        let value = brute_force(&qbf, &bound, 0);
        let outer_wins = value == (bound[0].0 == Quantifier::Exists);
        outcomes.insert((value, outer_wins));
        let mut shares = Vec::new();
        let merged = machines.run(1 + round % 17, |ctx, shard| {
            let order = &ORDERS[round as usize % 3];
            let share = solve_qbf_share(ctx, &qbf, order, shard)
                .unwrap()
                .into_value();
            let finding = share
                .witness()
                .map_or(Finding::Indecisive, |_| Finding::Decisive);
            shares.push(share);
            finding
        });
        let Merged::AsReport(position) = merged else {
            panic!("{merged:?}");
        };
        later_wins += usize::from(position > 0);
        let whole = ORDERS
            .iter()
            .map(|order| solve_qbf(&ctx, &qbf, order).unwrap());
        for answer in whole.chain([shares.swap_remove(position)]) {
            assert_eq!(
                (answer.value(), answer.witness().is_some()),
                (value, outer_wins),
                "{text}"
            );
            if let Some(witness) = answer.witness() {
                assert!(
                    witness
                        .iter()
                        .map(|(v, _)| v)
                        .eq(qbf.prefix()[0].variables())
                );
                let row = witness
                    .iter()
                    .map(|&(v, value)| u64::from(value) << v)
                    .sum();
                assert_eq!(
                    brute_force(&qbf, &bound[witness.len()..], row),
                    value,
                    "{text}"
                );
            }
        }
    }
    assert_eq!(outcomes.len(), 4);
    assert!(later_wins > 20, "{later_wins}");
}

/// AIGER with any initial values, and perhaps a constraint.
fn random_machine(rng: &mut impl Rng) -> Circuit {
    let (inputs, latches, constraints) = (
        rng.random_range(0..3),
        rng.random_range(0..7),
        rng.random_range(0..2),
    );
    let (first_gate, gates) = (inputs + latches + 1, 10);
    let end = first_gate + gates;
    let mut text = format!(
        "aag {} {inputs} {latches} 0 {gates} 0 {constraints}\n",
        end - 1
    );
    (1..=inputs).for_each(|input| writeln!(text, "{}", 2 * input).unwrap());
    for latch in inputs + 1..first_gate {
        let init = [0, 0, 1, 2 * latch][rng.random_range(0..4)];
        writeln!(
            text,
            "{} {} {init}",
            2 * latch,
            rng.random_range(0..2 * end)
        )
        .unwrap();
    }
    (0..constraints).for_each(|_| writeln!(text, "{}", rng.random_range(0..2 * end)).unwrap());
    for gate in first_gate..end {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..2 * gate));
        writeln!(text, "{} {a} {b}", 2 * gate).unwrap();
    }
    let source = Source::from_bytes("random.aag", text).unwrap();
    source.circuit().unwrap().into_value()
}

/// The reachable states and the depth, by simulation.
fn explore(circuit: &Circuit) -> (HashSet<u64>, u64) {
    let (inputs, latches) = (circuit.inputs().len(), || circuit.latches().iter().zip(0..));
    let is_initial = |state: &u64| {
        latches().all(|(latch, bit)| {
            latch
                .init()
                .is_none_or(|init| init == (state >> bit & 1 == 1))
        })
    };
    let mut reached: HashSet<u64> = (0..1 << latches().count()).filter(is_initial).collect();
    for depth in 0.. {
        let before = reached.clone();
        for row in before
            .iter()
            .flat_map(|state| (0..1 << inputs).map(move |i| state << inputs | i))
        {
            let values = circuit.simulate(|net| row >> net.index());
            if circuit
                .constraints()
                .iter()
                .all(|port| values[port.net()] & 1 == 1)
            {
                reached.insert(
                    latches()
                        .map(|(latch, bit)| (values[latch.next()] & 1) << bit)
                        .sum(),
                );
            }
        }
        if reached == before {
            return (reached, depth);
        }
    }
    unreachable!()
}

fn search(ctx: &Context, circuit: &Circuit, order: &OrderChoice) -> Reachability {
    let mut search = Reachability::new(ctx, circuit, order).unwrap();
    while search.step().unwrap() {}
    search
}

#[test]
fn random_machines() {
    let (ctx, mut rng) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(2));
    for order in ORDERS.iter().cycle().take(300) {
        let circuit = random_machine(&mut rng);
        let ((states, depth), search) = (explore(&circuit), search(&ctx, &circuit, order));
        assert_eq!(
            (search.count().unwrap(), search.depth()),
            (states.len().into(), depth)
        );
        for state in states {
            let latch = |variable| {
                search
                    .variables()
                    .iter()
                    .position(|&v| v == variable)
                    .unwrap()
            };
            assert!(
                search
                    .states()
                    .eval(|v| state >> latch(v) & 1 == 1)
                    .unwrap()
            );
        }
    }
}

#[test]
fn a_search_that_is_resumed_after_every_step_ends_as_simulation_does() {
    let (ctx, mut rng) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(3));
    let file = tempfile::NamedTempFile::new().unwrap();
    for (round, order) in ORDERS.iter().cycle().take(150).enumerate() {
        let circuit = random_machine(&mut rng);
        let mut search = Reachability::new(&ctx, &circuit, order).unwrap();
        let mut goes_on = true;
        while goes_on {
            search.save(&file, "an identity").unwrap();
            search =
                Reachability::resume(&ctx, &circuit, &file, "an identity", &ORDERS[round / 3 % 3])
                    .unwrap();
            goes_on = search.step().unwrap();
        }
        let (states, depth) = explore(&circuit);
        assert_eq!(
            (search.count().unwrap(), search.depth()),
            (states.len().into(), depth)
        );
        let refusal = Reachability::resume(&ctx, &circuit, &file, "another", order)
            .err()
            .unwrap();
        assert!(refusal.to_string().contains("another circuit"), "{refusal}");
    }
}

/// Runs `check` on the file and the other columns of each row, by default and in 8 MiB.
fn each_listed(folder: &str, list: &str, check: impl Fn(&Context, PathBuf, &[&str])) {
    let Some(data) = std::env::var_os("TERRACE_DATA") else {
        return eprintln!("skipped: TERRACE_DATA is not set");
    };
    let folder = PathBuf::from(data).join(folder);
    let rows = std::fs::read_to_string(folder.join(list)).unwrap();
    for builder in [Context::builder(), Context::builder().memory(8 << 20)] {
        let ctx = builder.build().unwrap();
        for row in rows.lines().skip(1) {
            let columns: Vec<_> = row.split('\t').collect();
            check(&ctx, folder.join(columns[0]), &columns[1..]);
        }
        assert!(ctx.stats().peak_memory() <= ctx.memory_limit());
        assert_eq!(ctx.stats().total().over_bound(), 0);
    }
}

fn check_formulas(folder: &str, large: bool) {
    each_listed(folder, "answers.tsv", |ctx, path, columns| {
        if large
            == LARGE
                .iter()
                .any(|name| path.to_string_lossy().contains(name))
        {
            let qbf = read_qbf(&path).unwrap().into_value();
            let answer = solve_qbf(ctx, &qbf, &OrderChoice::Auto).unwrap();
            assert_eq!(answer.value().to_string(), columns[0], "{path:?}");
        }
    });
}

#[test]
fn published_formulas() {
    check_formulas("qdimacs", false);
    check_formulas("qcir", false);
}

#[test]
#[ignore = "slow without --release"]
fn the_largest_published_formulas() {
    check_formulas("qcir", true);
}

#[test]
fn published_state_spaces() {
    each_listed("iscas", "reach.tsv", |ctx, path, columns| {
        let circuit = read_circuit(&path).unwrap().into_value();
        let search = search(ctx, &circuit, &OrderChoice::Auto);
        let found = [
            search.count().unwrap().to_string(),
            search.depth().to_string(),
        ];
        assert_eq!(found, columns[1..], "{path:?}");
    });
}
