//! How often each variable is true.

use rand::Rng;
use terrace::{BigUint, Context, Error};

use crate::oracle::{Table, rng};
use crate::strategy::every_strategy;

#[track_caller]
fn check_probabilities(
    table: &Table,
    weights: &[[f64; 2]],
    found: terrace::Result<Vec<(u32, f64)>>,
    variables: Vec<u32>,
) {
    let weight = |row: usize| {
        (0..weights.len())
            .map(|v| weights[v][row >> v & 1])
            .product::<f64>()
    };
    let total: f64 = table.models().map(weight).sum();
    if total == 0.0 {
        return assert!(matches!(found, Err(Error::InvalidArgument(_))));
    }
    let found = found.unwrap();
    assert!(found.iter().map(|pair| pair.0).eq(variables));
    for (v, probability) in found {
        let expected = table
            .models()
            .filter(|row| row >> v & 1 == 1)
            .map(weight)
            .sum::<f64>()
            / total;
        assert!(
            (probability - expected).abs() <= 1e-12 * expected,
            "{probability} for {expected}"
        );
    }
}

#[test]
fn every_variable_has_its_count_and_its_probability() {
    every_strategy(|ctx| {
        let mut rng = rng(80);
        for table in Table::assorted(81) {
            let (f, family, domain) = (table.bdd(ctx), table.zdd(ctx), 0..table.variables);
            let count = |v: u32| {
                (
                    v,
                    BigUint::from(table.models().filter(|row| row >> v & 1 == 1).count()),
                )
            };
            let mut counts: Vec<_> = domain.clone().map(count).collect();
            assert_eq!(f.marginal_counts(domain.clone()).unwrap(), counts);
            assert_eq!(f.count_over(domain.clone()).unwrap(), table.count().into());
            counts.retain(|(_, count)| *count != BigUint::ZERO);
            assert_eq!(family.marginal_counts().unwrap(), counts);

            let mut weight = || [0.0, 1e-20, 0.1, 0.3, 1.0, 2.0, 7.0][rng.random_range(0..7)];
            let mut weights: Vec<_> = domain.clone().map(|_| [weight(), weight()]).collect();
            let found = f.marginals(domain.clone(), |v| weights[v as usize]);
            check_probabilities(&table, &weights, found, domain.collect());
            weights.iter_mut().for_each(|weights| weights[0] = 1.0);
            let found = family.marginals(|v| weights[v as usize][1]);
            check_probabilities(&table, &weights, found, family.support().unwrap());
        }
    });
}

#[test]
fn marginals_outgrow_machine_numbers() {
    let ctx = Context::new().unwrap();
    let clause = ctx.clause((0..2000).map(|v| (v, true))).unwrap();
    let half = BigUint::from(2_u8).pow(1999);
    assert!(
        clause
            .marginal_counts(0..2000)
            .unwrap()
            .iter()
            .all(|(_, count)| *count == half)
    );
    let probabilities = clause.marginals(0..2000, |_| [3e-9, 1e-9]).unwrap();
    assert!(
        probabilities
            .iter()
            .all(|(_, probability)| (probability - 0.25).abs() < 1e-12)
    );
    assert!(matches!(
        clause.marginals(0..2000, |_| [-1.0, 2.0]),
        Err(Error::InvalidArgument(_))
    ));
}
