//! CNFs against brute force, and against the counts of another tool.

use std::fmt::Write;
use std::path::PathBuf;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::Context;
use terrace_formats::{Source, read_cnf};
use terrace_solve::{Order, OrderChoice, cnf_diagram};

/// Short clauses, with units and equivalences among them, and sometimes a projection.
fn random_dimacs(rng: &mut impl Rng, variables: i32) -> String {
    let mut clauses = Vec::new();
    for _ in 0..rng.random_range(0..2 * variables) {
        let [a, b, c] =
            [(); 3].map(|()| rng.random_range(1..=variables) * [1, -1][rng.random_range(0..2)]);
        match rng.random_range(0..20) {
            0 => clauses.push(format!("{a} 0\n")),
            1..4 => clauses.extend([format!("{a} {b} 0\n"), format!("{} {} 0\n", -a, -b)]),
            4..9 => clauses.push(format!("{a} {b} 0\n")),
            _ => clauses.push(format!("{a} {b} {c} 0\n")),
        }
    }
    let mut text = format!("p cnf {variables} {}\n", clauses.len());
    if rng.random_bool(0.5) {
        text += "c p show";
        (1..=variables)
            .filter(|_| rng.random_bool(0.6))
            .for_each(|v| write!(text, " {v}").unwrap());
        text += " 0\n";
    }
    text + &clauses.concat()
}

#[test]
fn random_formulas_have_exactly_their_models() {
    let (ctx, mut rng) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(6));
    for round in 0..400 {
        let count = 1 + round % 14;
        let text = random_dimacs(&mut rng, count);
        let cnf = Source::from_bytes("random.cnf", text.as_str())
            .unwrap()
            .cnf()
            .unwrap()
            .into_value();
        let mask = cnf
            .projection()
            .map_or(u32::MAX, |shown| shown.iter().map(|v| 1 << v).sum());
        let holds = |row: &u32| {
            cnf.clauses().all(|clause| {
                clause
                    .iter()
                    .any(|l| (row >> l.variable() & 1 == 1) == l.is_positive())
            })
        };
        let mut expected: Vec<u32> = (0..1 << count)
            .filter(holds)
            .map(|row| row & mask)
            .collect();
        expected.sort_unstable();
        expected.dedup();

        let backwards = OrderChoice::Listed((1..=count).rev().map(|v| v.to_string()).collect());
        for order in [
            OrderChoice::Auto,
            OrderChoice::Rule(Order::Input),
            backwards,
        ] {
            let (f, variables) = cnf_diagram(&ctx, &cnf, &order).unwrap();
            let row = |model: Vec<u32>| {
                model
                    .iter()
                    .map(|&level| 1 << variables[level as usize])
                    .sum()
            };
            let models = f.models(0..variables.len() as u32).unwrap();
            let mut found: Vec<u32> = models.map(|model| row(model.unwrap())).collect();
            found.sort_unstable();
            assert_eq!(found, expected, "{order:?}\n{text}");
            match order {
                OrderChoice::Auto => {}
                OrderChoice::Rule(_) => assert!(variables.is_sorted()),
                _ => assert!(variables.iter().rev().is_sorted()),
            }
        }
    }
}

#[test]
fn feature_models_have_their_listed_counts() {
    let Some(data) = std::env::var_os("TERRACE_DATA") else {
        return eprintln!("skipped: TERRACE_DATA is not set");
    };
    let (ctx, folder) = (Context::new().unwrap(), PathBuf::from(data).join("cnf"));
    for line in std::fs::read_to_string(folder.join("answers.tsv"))
        .unwrap()
        .lines()
        .skip(1)
    {
        let fields: Vec<&str> = line.split('\t').collect();
        let cnf = read_cnf(folder.join(fields[0])).unwrap().into_value();
        let (f, variables) = cnf_diagram(&ctx, &cnf, &OrderChoice::Auto).unwrap();
        assert_eq!(
            f.count(variables.len() as u32).unwrap().to_string(),
            fields[2],
            "{}",
            fields[0]
        );
    }
}
