//! `cnf_count` against brute force, closed forms and the counts of other tools.

mod shards;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{BigRational, BigUint, Context};
use terrace_formats::{Cnf, Source, read_cnf};
use terrace_solve::{CnfCount, Finding, Merged, Split, Subtotal, cnf_count, cnf_count_share};

use shards::Machines;

/// Variables count from 1, as in DIMACS.
#[derive(Default)]
struct Formula {
    variables: i32,
    clauses: Vec<Vec<i32>>,
    shown: Option<Vec<i32>>,
    /// A variable, and the sixths that it weighs when false and when true.
    weights: Vec<(i32, [i64; 2])>,
}

impl Formula {
    fn over(variables: i32) -> Self {
        Self {
            variables,
            ..Self::default()
        }
    }

    /// Of distinct variables.
    fn literals(&self, rng: &mut impl Rng, count: usize) -> Vec<i32> {
        let variables = rand::seq::index::sample(rng, self.variables as usize, count);
        let literal = |variable| (variable as i32 + 1) * [1, -1][rng.random_range(0..2)];
        variables.into_iter().map(literal).collect()
    }

    fn and(&mut self, inputs: &[i32]) -> i32 {
        self.variables += 1;
        let output = self.variables;
        self.clauses
            .extend(inputs.iter().map(|&input| vec![input, -output]));
        self.clauses
            .push(inputs.iter().map(|input| -input).chain([output]).collect());
        output
    }

    /// A gate with a clause for each row of its truth table.
    fn table(&mut self, inputs: &[i32], rows: u32) -> i32 {
        self.variables += 1;
        let signed = |literal: i32, bits: u32| if bits & 1 == 1 { literal } else { -literal };
        for row in 0..1 << inputs.len() {
            let other_row = (0..)
                .zip(inputs)
                .map(|(bit, &own)| -signed(own, row >> bit));
            self.clauses.push(
                other_row
                    .chain([signed(self.variables, rows >> row)])
                    .collect(),
            );
        }
        self.variables
    }

    fn count(&self, ctx: &Context, rng: &mut impl Rng) -> CnfCount {
        cnf_count(ctx, &self.shuffled(rng)).unwrap()
    }

    fn shuffled(&self, rng: &mut impl Rng) -> Cnf {
        let (mut numbers, mut clauses) = (Vec::from_iter(1..=self.variables), self.clauses.clone());
        numbers.shuffle(rng);
        clauses.shuffle(rng);
        let new = |literal: i32| numbers[literal.unsigned_abs() as usize - 1] * literal.signum();
        let line = |all: &Vec<i32>| {
            all.iter()
                .map(|&l| format!("{} ", new(l)))
                .collect::<String>()
                + "0\n"
        };
        let mut text = format!("p cnf {} {}\n", self.variables, clauses.len());
        text.extend(
            self.shown
                .iter()
                .map(|shown| format!("c p show {}", line(shown))),
        );
        for &(variable, [low, high]) in &self.weights {
            writeln!(text, "c p weight {} {low}/6 0", new(-variable)).unwrap();
            writeln!(text, "c p weight {} {high}/6 0", new(variable)).unwrap();
        }
        text.extend(clauses.iter().map(line));
        let cnf = Source::from_bytes("test.cnf", text).unwrap().cnf();
        cnf.unwrap().into_value()
    }

    /// Tries the assignments in order, and leaves one as soon as it makes a whole clause false.
    /// Gives the count, and whether there is a model.
    fn brute_force(&self) -> (BigRational, bool) {
        let bit = |literal: &i32| 1_u128 << literal.abs();
        let mut rows = vec![0_u128];
        for variable in 1..=self.variables {
            rows.extend(rows.clone().iter().map(|row| row | bit(&variable)));
            let is_due = |own: &&Vec<i32>| own.iter().map(|l| l.abs()).max() == Some(variable);
            for clause in self.clauses.iter().filter(is_due) {
                let bits = |sign| clause.iter().filter(|l| l.signum() == sign).map(bit).sum();
                let (negative, positive): (u128, u128) = (bits(-1), bits(1));
                rows.retain(|row| row & positive | !row & negative != 0);
            }
        }
        let mask = self
            .shown
            .as_ref()
            .map_or(u128::MAX, |shown| shown.iter().map(bit).sum());
        let weight = |row: u128| -> i128 {
            let own =
                |(v, pair): &(i32, [i64; 2])| i128::from(pair[usize::from(row & bit(v) != 0)]);
            self.weights.iter().map(own).product()
        };
        let models = BTreeSet::from_iter(rows.iter().map(|row| row & mask));
        let sum: i128 = models.into_iter().map(weight).sum();
        let sixths = 6_i128.pow(self.weights.len() as u32);
        (
            BigRational::new(sum.into(), sixths.into()),
            !rows.is_empty(),
        )
    }

    /// Shows some variables in half of the formulas, and weighs some of those in half.
    fn project_and_weigh(&mut self, rng: &mut impl Rng) {
        let mut shown = Vec::from_iter(1..=self.variables);
        if rng.random_bool(0.5) {
            shown.retain(|_| rng.random_bool(0.6));
            self.shown = Some(shown.clone());
        }
        if rng.random_bool(0.5) {
            shown.retain(|_| rng.random_bool(0.5));
            let mut weigh = |variable| (variable, [(); 2].map(|()| rng.random_range(-1..7)));
            self.weights.extend(shown.into_iter().map(&mut weigh));
        }
    }
}

fn random_circuit(rng: &mut impl Rng) -> Formula {
    let mut formula = Formula::over(rng.random_range(5..12));
    for _ in 0..rng.random_range(0..14) {
        let width = rng.random_range(1..5);
        let inputs = formula.literals(rng, width);
        match rng.random_range(0..3) {
            0 => formula.and(&inputs),
            1 => formula.table(&inputs, 0x6996),
            _ => formula.table(&inputs, rng.random()),
        };
        // What is nearly a gate must not pass for one.
        if formula.variables < 16 && rng.random_bool(0.2) {
            formula
                .clauses
                .swap_remove(formula.clauses.len() - rng.random_range(1..3));
        }
    }
    if rng.random_bool(0.3) {
        let group = formula.literals(rng, 5);
        for (at, a) in group.iter().enumerate() {
            formula
                .clauses
                .extend(group[..at].iter().map(|b| vec![-a, -b]));
        }
    }
    for _ in 0..rng.random_range(0..2 * formula.variables) {
        let width = [1, 2, 2, 2]
            .get(rng.random_range(0..30))
            .map_or(rng.random_range(3..6), |&own| own);
        formula.clauses.push(formula.literals(rng, width));
    }
    formula
}

/// Checks `rounds` formulas, and says how many took more than two splits.
fn check_random(rounds: u64, make: impl Fn(&mut ChaCha8Rng) -> Formula) -> usize {
    let ctx = Context::new().unwrap();
    let is_split = |&seed: &u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut formula = make(&mut rng);
        formula.project_and_weigh(&mut rng);
        let count = formula.count(&ctx, &mut rng);
        let found = (count.value().clone(), count.is_satisfiable());
        assert_eq!(found, formula.brute_force(), "seed {seed}");
        count.splits() > 2
    };
    (0..rounds).filter(is_split).count()
}

#[test]
fn random_gates_weights_and_projections_agree_with_brute_force() {
    let split = check_random(500, random_circuit);
    assert!(split > 300, "{split}");
}

/// Blocks that are about as likely to have models as not, joined by a few switches, so that
/// components fail while their siblings are counted with learnt clauses.
#[test]
fn formulas_with_many_conflicts_agree_with_brute_force() {
    let split = check_random(150, |rng| {
        let (switches, block) = (Formula::over(4), Formula::over(7));
        let mut formula = Formula::over(4 + 3 * 7);
        for first in [4, 11, 18] {
            for _ in 0..rng.random_range(36..52) {
                let own = block.literals(rng, 3).into_iter();
                let own = own.map(|literal| literal + first * literal.signum());
                formula
                    .clauses
                    .push(own.chain(switches.literals(rng, 1)).collect());
            }
        }
        formula
    });
    assert!(split > 75, "{split}");
}

/// Two or three formulas side by side, or one alone.
fn random_parts(rng: &mut impl Rng) -> Formula {
    if rng.random_bool(0.5) {
        return random_circuit(rng);
    }
    let mut formula = Formula::default();
    for _ in 0..rng.random_range(2..4) {
        let (block, first) = (Formula::over(rng.random_range(3..7)), formula.variables);
        for _ in 0..rng.random_range(0..3 * block.variables) {
            let own = block.literals(rng, 3).into_iter();
            formula.clauses.push(
                own.map(|literal| literal + first * literal.signum())
                    .collect(),
            );
        }
        formula.variables += block.variables;
    }
    formula
}

#[test]
fn merged_shards_agree_with_brute_force() {
    let (machines, mut divided, mut products) = (Machines::new(), 0, 0);
    for seed in 0..17 * 16 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut formula = random_parts(&mut rng);
        formula.project_and_weigh(&mut rng);
        let cnf = formula.shuffled(&mut rng);
        let merged = machines.run(1 + seed % 17, |ctx, shard| {
            let share = cnf_count_share(ctx, &cnf, shard).unwrap();
            let (split, (factors, _)) = (share.split(), share.into_value());
            if shard.number() == 2 {
                divided += usize::from(
                    matches!(split, Split::Cubes(cubes) if cubes > shard.count() as usize),
                );
                products += usize::from(factors.len() > 2);
            }
            Finding::Factors(factors)
        });
        let (value, is_satisfiable) = formula.brute_force();
        assert_eq!(
            merged,
            Merged::Count(Subtotal::new(value, is_satisfiable)),
            "seed {seed}"
        );
    }
    assert!(divided > 50 && products > 50, "{divided} {products}");
}

#[test]
fn many_shards_divide_the_first_cubes_further() {
    let (machines, mut rng) = (Machines::new(), ChaCha8Rng::seed_from_u64(1));
    for count in [33, 70, 150] {
        let mut formula = Formula::over(18);
        formula.clauses = (0..45).map(|_| formula.literals(&mut rng, 4)).collect();
        formula.weights.push((1, [2, 5]));
        let cnf = formula.shuffled(&mut rng);
        let merged = machines.run(count, |ctx, shard| {
            let share = cnf_count_share(ctx, &cnf, shard).unwrap();
            assert!(matches!(share.split(), Split::Cubes(256..)));
            Finding::Factors(share.into_value().0)
        });
        assert_eq!(
            merged,
            Merged::Count(Subtotal::new(formula.brute_force().0, true))
        );
    }
}

/// A search would have to try nearly every value of the inputs.
#[test]
fn tangled_circuits_with_constraints_are_counted_from_diagrams() {
    let ctx = Context::new().unwrap();
    let is_from_diagram = |&seed: &u64| {
        let (mut formula, mut rng) = (Formula::over(14), ChaCha8Rng::seed_from_u64(seed));
        let mut parity = 1;
        for gate in 0..24 {
            let inputs = formula.literals(&mut rng, 3);
            let output = match gate % 3 {
                0 => formula.table(&inputs, 0xca),
                _ => formula.and(&inputs[..2]),
            };
            let same = [1, -1].map(|sign| -formula.and(&[sign * parity, sign * output]));
            parity = formula.and(&same);
        }
        let last = formula.literals(&mut rng, 4);
        formula.clauses.extend([vec![parity], last]);
        let mut shown = Vec::from_iter(1..=formula.variables);
        if seed % 2 == 1 {
            shown.retain(|&variable| rng.random_bool(if variable <= 14 { 0.95 } else { 0.1 }));
            formula.shown = Some(shown.clone());
        }
        for variable in shown.into_iter().step_by(5).filter(|_| seed % 3 != 0) {
            let low = rng.random_range(1..7);
            let high = low + i64::from(variable <= 14 || rng.random_bool(0.1));
            formula.weights.push((variable, [low, high]));
        }
        let count = formula.count(&ctx, &mut rng);
        assert_eq!(*count.value(), formula.brute_force().0, "seed {seed}");
        count.diagram_nodes() > 0
    };
    let from_diagrams = (0..20).filter(is_from_diagram).count();
    assert!(from_diagrams > 4, "{from_diagrams}");
}

#[test]
fn unread_gates_take_neither_splits_nor_diagrams() {
    let (mut formula, mut rng) = (Formula::over(100), ChaCha8Rng::seed_from_u64(1));
    for gate in 0..2_000 {
        let inputs = formula.literals(&mut rng, [20, 2, 3][gate % 3]);
        match gate % 3 {
            0 => formula.and(&inputs),
            _ => formula.table(&inputs, rng.random()),
        };
    }
    let count = formula.count(&Context::new().unwrap(), &mut rng);
    assert_eq!(count.value().to_string(), (1_u128 << 100).to_string());
    assert_eq!((count.splits(), count.diagram_nodes()), (0, 0));
}

#[test]
fn a_hidden_counter_leaves_a_sum_of_binomials() {
    let (inputs, most) = (40, 20);
    let mut formula = Formula::over(inputs + (inputs + 1) * (most + 1));
    // More than `count` of the first `seen` inputs are true.
    let exceeds = |seen: i32, count: i32| inputs + 1 + seen * (most + 1) + count;
    for input in 1..=inputs {
        formula.clauses.push(vec![-input, exceeds(input, 0)]);
        for count in 0..=most {
            let before = -exceeds(input - 1, count);
            formula.clauses.push(vec![before, exceeds(input, count)]);
            if count < most {
                formula
                    .clauses
                    .push(vec![before, -input, exceeds(input, count + 1)]);
            }
        }
    }
    formula.clauses.push(vec![-exceeds(inputs, most)]);
    formula.shown = Some((1..=inputs).collect());
    let binomial =
        |k: u128| (0..k).fold(1, |product, at| product * (inputs as u128 - at) / (at + 1));
    let expected: u128 = (0..=most as u128).map(binomial).sum();
    let count = formula.count(&Context::new().unwrap(), &mut ChaCha8Rng::seed_from_u64(2));
    assert_eq!(count.value().to_string(), expected.to_string());
}

/// A search takes quadratic time for a chain, and a diagram does not.
#[test]
fn a_long_chain_is_counted_from_its_diagram() {
    let mut formula = Formula::over(3_000);
    formula
        .clauses
        .extend((1..3_000).map(|left| vec![left, left + 1]));
    formula
        .weights
        .extend((1..=3_000).map(|variable| (variable, [6, 12])));
    // The weights of the chains so far that end in false and in true.
    let ends = (1..3_000).fold([1_u32, 2].map(BigUint::from), |[low, high], _| {
        [high.clone(), (low + high) * 2_u32]
    });
    let count = formula.count(&Context::new().unwrap(), &mut ChaCha8Rng::seed_from_u64(3));
    assert_eq!(count.value().to_string(), (&ends[0] + &ends[1]).to_string());
    assert!(count.diagram_nodes() > 0);
}

#[test]
fn searches_leave_the_diagrams_room_in_the_least_budget() {
    const LENGTH: i32 = 15_000;
    let mut formula = Formula::over(LENGTH);
    formula
        .clauses
        .extend((1..LENGTH).map(|left| vec![left, left + 1]));
    let ends = (1..LENGTH).fold([1_u32, 1].map(BigUint::from), |[low, high], _| {
        [high.clone(), low + high]
    });
    let ctx = Context::builder()
        .memory(8 << 20)
        .threads(1)
        .build()
        .unwrap();
    let count = formula.count(&ctx, &mut ChaCha8Rng::seed_from_u64(4));
    assert_eq!(count.value().to_string(), (&ends[0] + &ends[1]).to_string());
    // Without room, every clause takes one.
    assert!(ctx.stats().total().external() < 1_000);
}

#[test]
fn outside_formulas_have_their_listed_counts() {
    let Some(data) = std::env::var_os("TERRACE_DATA").map(PathBuf::from) else {
        return eprintln!("skipped: TERRACE_DATA is not set");
    };
    // In so little memory, the cache of the harder ones is emptied on the way.
    let ctx = Context::builder().memory(16 << 20).build().unwrap();
    let is_long = std::env::var_os("TERRACE_LONG").is_some();
    for (folder, column) in [("cnf", 0), ("field", 1)] {
        let answers = std::fs::read_to_string(data.join(folder).join("answers.tsv")).unwrap();
        for line in answers.lines().skip(1) {
            let fields: Vec<&str> = line.split('\t').collect();
            let file = data.join(folder).join(fields[column]);
            let is_exact = fields[2].bytes().all(|byte| byte.is_ascii_digit());
            let is_wanted = || is_long || file.metadata().unwrap().len() < 20_000;
            if is_exact && (column == 0 || fields[0] == "count") && is_wanted() {
                let count = cnf_count(&ctx, &read_cnf(&file).unwrap().into_value()).unwrap();
                assert_eq!(count.value().to_string(), fields[2], "{}", file.display());
            }
        }
    }
}
