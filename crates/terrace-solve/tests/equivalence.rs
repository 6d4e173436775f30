//! Circuit evaluation and equivalence, against plain simulation of every assignment.

mod shards;

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::Context;
use terrace_formats::{Circuit, Port, Source};
use terrace_solve::{Equivalence, Error, Matching, Order, OrderChoice, circuit_diagrams};
use terrace_solve::{Finding, Merged, Split, circuit_count_share};

use shards::Machines;

const INPUTS: usize = 9;

fn parse(text: &str) -> Circuit {
    let source = Source::from_bytes("test", text.to_owned()).unwrap();
    source.circuit().unwrap().into_value()
}

fn names(prefix: &str, numbers: impl IntoIterator<Item = usize>) -> String {
    numbers
        .into_iter()
        .map(|n| format!(" {prefix}{n}"))
        .collect()
}

/// Gates of every kind: constants, repeated inputs, off-sets, look-up tables and wide covers.
fn random_blif(random: &mut ChaCha8Rng) -> String {
    let nets = INPUTS + 14;
    let mut blif = format!(
        ".inputs{}\n.outputs{}\n",
        names("n", 0..INPUTS),
        names("n", INPUTS..nets)
    );
    for net in INPUTS..nets {
        let width = [0, 1, 2, 2, 2, 3, 4, 6, 6, 12, 20][random.random_range(0..11)];
        let pins = names("n", (0..width).map(|_| random.random_range(0..net)));
        writeln!(blif, ".names{pins} n{net}").unwrap();
        let (value, entries) = (
            random.random_range(0..2),
            random.random_range(2..3 + width / 2),
        );
        for _ in 0..random.random_range(0..=2 * width + 1) {
            blif.extend(
                (0..width).map(|_| ['0', '1', '-'][random.random_range(0..entries).min(2)]),
            );
            writeln!(blif, " {value}").unwrap();
        }
    }
    blif
}

fn outputs(circuit: &Circuit, input: impl Fn(usize) -> bool) -> Vec<bool> {
    let values = circuit.simulate(|net| input(net.index()).into());
    circuit
        .outputs()
        .iter()
        .map(|port| values[port.net()] & 1 == 1)
        .collect()
}

fn truth_table(circuit: &Circuit) -> Vec<Vec<bool>> {
    (0..1 << INPUTS)
        .map(|row| outputs(circuit, |input| row >> input & 1 == 1))
        .collect()
}

/// The circuit as a list of minterms, which shares no structure with it.
fn minterms(table: &[Vec<bool>]) -> Circuit {
    let (inputs, nets) = (names("n", 0..INPUTS), INPUTS..INPUTS + table[0].len());
    let mut blif = format!(".inputs{inputs}\n.outputs{}\n", names("n", nets.clone()));
    for (output, net) in nets.enumerate() {
        writeln!(blif, ".names{inputs} n{net}").unwrap();
        for row in (0..table.len()).filter(|&row| table[row][output]) {
            blif.extend((0..INPUTS).map(|input| ['0', '1'][row >> input & 1]));
            blif += " 1\n";
        }
    }
    parse(&blif)
}

#[test]
#[ignore = "long"]
fn diagrams_agree_with_simulation() {
    let (ctx, mut random) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(1));
    for _ in 0..150 {
        let blif = random_blif(&mut random);
        let circuit = parse(&blif);
        let roots: Vec<_> = circuit.outputs().iter().map(Port::net).skip(4).collect();
        let (diagrams, levels) =
            circuit_diagrams(&ctx, &circuit, &roots, &OrderChoice::Auto).unwrap();
        for (row, expected) in truth_table(&circuit).iter().enumerate() {
            let value = |level| row >> levels.iter().position(|&l| l == level).unwrap() & 1 == 1;
            let found: Vec<_> = diagrams.iter().map(|f| f.eval(value).unwrap()).collect();
            assert_eq!(found, expected[4..], "row {row} of\n{blif}");
        }
    }
}

#[test]
#[ignore = "long"]
fn one_wrong_minterm_is_found_and_none_is_invented() {
    let (ctx, mut random) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(2));
    for _ in 0..25 {
        let circuit = parse(&random_blif(&mut random));
        let mut table = truth_table(&circuit);
        let (same, mut proved) = (minterms(&table), Vec::new());
        let pair = Equivalence::new(&circuit, &same, Matching::Auto).unwrap();
        let found = pair.find_difference(&ctx, &OrderChoice::Auto, |point| proved.push(point));
        assert_eq!(found.unwrap(), None);
        proved.sort_unstable();
        assert_eq!(proved, Vec::from_iter(0..table[0].len()));

        let (row, output) = (
            random.random_range(0..table.len()),
            random.random_range(0..table[0].len()),
        );
        table[row][output] ^= true;
        let wrong = minterms(&table);
        let pair = Equivalence::new(&circuit, &wrong, Matching::Auto).unwrap();
        let found =
            pair.find_difference(&ctx, &OrderChoice::Auto, |point| assert_ne!(point, output));
        let found = found.unwrap().unwrap();
        assert_eq!(found.point(), pair.points()[output]);
        assert_eq!(found.values()[1], table[row][output]);
        let bits = found.counterexample().iter().enumerate();
        assert_eq!(
            bits.map(|(i, &(_, bit))| usize::from(bit) << i)
                .sum::<usize>(),
            row
        );
    }
}

/// Outputs with a few gates each, which share only inputs.
fn separate_blif(random: &mut ChaCha8Rng) -> String {
    let nets = INPUTS..INPUTS + random.random_range(4..40);
    let mut blif = format!(
        ".inputs{}\n.outputs{}\n",
        names("n", 0..INPUTS),
        names("n", nets.clone())
    );
    for net in nets {
        let pins = names("n", rand::seq::index::sample(random, INPUTS, 3));
        let rows = ["11- 1\n0-1 1", "101 1\n010 1", "1-- 0\n-00 0"][random.random_range(0..3)];
        writeln!(blif, ".names{pins} n{net}\n{rows}").unwrap();
    }
    blif
}

#[test]
fn merged_counts_agree_with_simulation() {
    let (machines, mut random) = (Machines::new(), ChaCha8Rng::seed_from_u64(5));
    let (mut by_outputs, mut by_cubes) = (0, 0);
    for round in 0..17 * 4 {
        let circuit = parse(&[random_blif, separate_blif][round as usize % 2](
            &mut random,
        ));
        let (roots, table) = (
            Vec::from_iter(circuit.outputs().iter().map(Port::net)),
            truth_table(&circuit),
        );
        let merged = machines.run(1 + round % 17, |ctx, shard| {
            let share =
                circuit_count_share(ctx, &circuit, &roots, &OrderChoice::Auto, shard).unwrap();
            if shard.number() == 2 {
                by_outputs += usize::from(matches!(share.split(), Split::Outputs(_)));
                by_cubes += usize::from(matches!(share.split(), Split::Cubes(2..)));
            }
            Finding::Counts(share.into_value())
        });
        let count = |output: usize| table.iter().filter(|row| row[output]).count().into();
        assert_eq!(
            merged,
            Merged::Counts((0..roots.len()).map(count).collect()),
            "round {round}"
        );
    }
    assert!(by_outputs > 10 && by_cubes > 10, "{by_outputs} {by_cubes}");
}

#[test]
fn some_shard_finds_one_wrong_minterm_and_none_invents_one() {
    let (machines, mut random) = (Machines::new(), ChaCha8Rng::seed_from_u64(6));
    let (mut by_outputs, mut by_cubes) = (0, 0);
    let rounds = if std::env::var_os("TERRACE_LONG").is_some() {
        17 * 4
    } else {
        6
    };
    for round in 0..rounds {
        let blif = [random_blif, separate_blif][round as usize % 2](&mut random);
        let (circuit, is_wrong) = (parse(&blif), round % 4 < 2);
        let mut table = truth_table(&circuit);
        let (row, output) = (
            random.random_range(0..table.len()),
            random.random_range(0..table[0].len()),
        );
        table[row][output] ^= is_wrong;
        let other = minterms(&table);
        // In a given order, a shard looks nowhere but in its own cubes.
        let order = match round % 3 {
            0 => OrderChoice::Auto,
            _ => OrderChoice::Rule(Order::Input),
        };
        let (pair, mut found) = (
            Equivalence::new(&circuit, &other, Matching::Auto).unwrap(),
            Vec::new(),
        );
        let merged = machines.run(1 + round % 17, |ctx, shard| {
            let share = pair.find_difference_share(ctx, &order, shard).unwrap();
            if shard.number() == 2 {
                by_outputs += usize::from(matches!(share.split(), Split::Outputs(_)));
                by_cubes += usize::from(matches!(share.split(), Split::Cubes(2..)));
            }
            let Some(difference) = share.into_value() else {
                return Finding::Indecisive;
            };
            let bits = difference.counterexample().iter().enumerate();
            let own_row: usize = bits.map(|(i, &(_, bit))| usize::from(bit) << i).sum();
            assert_eq!((own_row, difference.point()), (row, pair.points()[output]));
            found.push(shard.number() as usize - 1);
            Finding::Decisive
        });
        found.truncate(if order == OrderChoice::Auto { 1 } else { 2 });
        assert_eq!(found.len(), usize::from(is_wrong), "round {round}");
        assert_eq!(merged, Merged::AsReport(found.pop().unwrap_or(0)));
    }
    assert!(by_outputs > 0 && by_cubes > 0, "{by_outputs} {by_cubes}");
}

#[test]
fn diagrams_find_what_simulation_cannot() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let secret: Vec<bool> = (0..100).map(|_| random.random()).collect();
    let row: String = secret
        .iter()
        .map(|&bit| ['0', '1'][usize::from(bit)])
        .collect();
    let (inputs, backwards) = (names("x", 0..100), names("x", (0..100).rev()));
    let lock = parse(&format!(
        ".inputs{inputs}\n.outputs f\n.names{inputs} f\n{row} 1\n"
    ));
    let never = parse(&format!(".inputs{backwards}\n.outputs f\n.names f\n"));
    let listed = OrderChoice::Listed(vec!["x7 x3".into(), "x99".into()]);
    for order in [OrderChoice::Auto, listed] {
        for (first, second, reversed) in [(&lock, &never, false), (&never, &lock, true)] {
            let pair = Equivalence::new(first, second, Matching::Auto).unwrap();
            let found = pair.find_difference(&Context::new().unwrap(), &order, |_| {});
            let found = found.unwrap().unwrap();
            let mut bits: Vec<_> = found.counterexample().iter().map(|bit| bit.1).collect();
            if reversed {
                bits.reverse();
            }
            assert_eq!(bits, secret);
        }
    }
}

/// Whether two words are equal, as a chain whose steps each take the bit that `link` gives.
fn comparator(bits: usize, link: impl Fn(usize) -> usize) -> String {
    let mut blif = format!(
        ".inputs{}{}\n.outputs e{bits}\n.names e0\n1\n",
        names("a", 0..bits),
        names("b", 0..bits)
    );
    for step in 0..bits {
        let bit = link(step);
        writeln!(
            blif,
            ".names e{step} a{bit} b{bit} e{}\n100 1\n111 1",
            step + 1
        )
        .unwrap();
    }
    blif
}

#[test]
fn the_automatic_order_leaves_an_exponential_one() {
    // The deepest output reads one word after the other, which misleads the first orders tried.
    let mut decoy = String::from(".outputs p400\n.names p0\n");
    for step in 0..400 {
        let input = format!("{}{}", ['a', 'b'][step / 200], step % 200);
        writeln!(decoy, ".names p{step} {input} p{}\n00 0", step + 1).unwrap();
    }
    let up = parse(&(comparator(200, |bit| bit) + &decoy));
    let (ctx, roots) = (
        Context::new().unwrap(),
        Vec::from_iter(up.outputs().iter().map(Port::net)),
    );
    let (diagrams, _) = circuit_diagrams(&ctx, &up, &roots, &OrderChoice::Auto).unwrap();
    assert_eq!(
        diagrams[0].count(400).unwrap(),
        terrace::BigUint::from(1_u32) << 200
    );
    let work = ctx.stats().work();
    assert!(work > 100_000 && work < 2_000_000, "{work}");

    let down = parse(&(comparator(200, |bit| 199 - bit) + &decoy));
    let pair = Equivalence::new(&up, &down, Matching::Auto).unwrap();
    assert_eq!(
        pair.find_difference(&ctx, &OrderChoice::Auto, |_| {})
            .unwrap(),
        None
    );
    ctx.set_work_limit(Some(work));
    let as_declared = pair.find_difference(&ctx, &OrderChoice::Rule(Order::Input), |_| {});
    assert!(matches!(
        as_declared,
        Err(Error::Diagram(terrace::Error::WorkLimitExceeded))
    ));
}

#[test]
#[ignore = "long"]
fn equal_structure_needs_no_diagram_and_depth_no_stack() {
    let (circuit, ctx) = (
        parse(&comparator(30_000, |bit| bit)),
        Context::new().unwrap(),
    );
    let pair = Equivalence::new(&circuit, &circuit, Matching::Auto).unwrap();
    assert_eq!(
        pair.find_difference(&ctx, &OrderChoice::Auto, |_| {})
            .unwrap(),
        None
    );
    assert_eq!(ctx.stats().work(), 0);
    let root = [circuit.outputs()[0].net()];
    let (equal, _) = circuit_diagrams(&ctx, &circuit, &root, &OrderChoice::Auto).unwrap();
    assert_eq!(equal[0].node_count(), 3 * 30_000);
}

/// An array multiplier whose full adders have either of two structures. With a `secret`, one inner
/// sum is wrong for those inputs alone.
fn multiplier(bits: usize, by_majority: bool, secret: Option<&str>) -> Circuit {
    let inputs = names("a", 0..bits) + &names("b", 0..bits);
    let mut blif = format!(
        ".inputs{inputs}\n.outputs{}\n.names zero\n",
        names("p", 0..2 * bits)
    );
    let mut sums = vec!["zero".to_owned(); 2 * bits];
    for row in 0..bits {
        let mut carry = "zero".to_owned();
        for column in 0..bits {
            let (at, x) = (format!("{row}_{column}"), &sums[row + column]);
            writeln!(blif, ".names a{column} b{row} y{at}\n11 1").unwrap();
            blif += &match by_majority {
                true => format!(
                    ".names {x} y{at} {carry} c{at}\n11- 1\n1-1 1\n-11 1\n\
                     .names {x} y{at} {carry} c{at} s{at}\n111- 1\n1--0 1\n-1-0 1\n--10 1\n"
                ),
                false => format!(
                    ".names {x} y{at} h{at}\n01 1\n10 1\n.names h{at} {carry} s{at}\n01 1\n10 1\n\
                     .names h{at} {carry} {x} c{at}\n11- 1\n0-1 1\n"
                ),
            };
            (sums[row + column], carry) = (format!("s{at}"), format!("c{at}"));
            if let Some(secret) = secret.filter(|_| (row, column) == (bits / 2, bits / 2)) {
                writeln!(
                    blif,
                    ".names{inputs} hit\n{secret} 1\n.names s{at} hit wrong\n01 1\n10 1"
                )
                .unwrap();
                sums[row + column] = "wrong".into();
            }
        }
        sums[row + bits] = carry;
    }
    for (bit, sum) in sums.iter().enumerate() {
        writeln!(blif, ".names {sum} p{bit}\n1 1").unwrap();
    }
    parse(&blif)
}

#[test]
fn multipliers_are_proved_by_their_inner_nodes() {
    let ctx = Context::builder()
        .memory(16 << 20)
        .scratch_limit(0)
        .build()
        .unwrap();
    let [first, second] = [false, true].map(|by_majority| multiplier(24, by_majority, None));
    let (pair, mut proved) = (
        Equivalence::new(&first, &second, Matching::Auto).unwrap(),
        Vec::new(),
    );
    assert_eq!(
        pair.find_difference(&ctx, &OrderChoice::Auto, |point| proved.push(point))
            .unwrap(),
        None
    );
    proved.sort_unstable();
    assert_eq!(proved, Vec::from_iter(0..48));
}

#[test]
fn a_multiplier_that_is_wrong_for_one_input_is_found_out() {
    let secret = "101100101110010110100011010011100101101011000110";
    let (right, wrong) = (
        multiplier(24, false, None),
        multiplier(24, true, Some(secret)),
    );
    for (first, second) in [(&right, &wrong), (&wrong, &right)] {
        let pair = Equivalence::new(first, second, Matching::Auto).unwrap();
        let found = pair.find_difference(&Context::new().unwrap(), &OrderChoice::Auto, |_| {});
        let found = found.unwrap().unwrap();
        let bits = found
            .counterexample()
            .iter()
            .map(|&(_, bit)| ['0', '1'][usize::from(bit)]);
        assert_eq!(bits.collect::<String>(), secret);
    }
}

#[test]
fn nodes_that_look_alike_are_not_merged() {
    // Wide products are nearly constant, so simulation puts them all into one class.
    let circuit = |backwards: bool, last: char| {
        let mut blif = format!(".inputs{}\n.outputs f\n", names("x", 0..60));
        for (term, end) in ['0', '1', last].into_iter().enumerate() {
            let mut literals: Vec<_> = (0..50)
                .map(|i| (i + 3 * term, ['0', '1'][i * i % 7 % 2]))
                .collect();
            literals[49].1 = end;
            writeln!(blif, ".names t{term}_0\n1").unwrap();
            for step in 0..50 {
                let (input, value) = literals[if backwards { 49 - step } else { step }];
                writeln!(
                    blif,
                    ".names t{term}_{step} x{input} t{term}_{}\n1{value} 1",
                    step + 1
                )
                .unwrap();
            }
        }
        parse(&(blif + ".names t0_50 t1_50 t2_50 f\n000 0\n"))
    };
    for (last, is_equivalent) in [('0', true), ('1', false)] {
        let (first, second) = (circuit(false, '0'), circuit(true, last));
        let pair = Equivalence::new(&first, &second, Matching::Auto).unwrap();
        let found = pair
            .find_difference(&Context::new().unwrap(), &OrderChoice::Auto, |_| {})
            .unwrap();
        assert_eq!(found.is_none(), is_equivalent);
        if let Some(found) = found {
            let input = |number: usize| found.counterexample()[number].1;
            assert_ne!(outputs(&first, input), outputs(&second, input));
        }
    }
}
