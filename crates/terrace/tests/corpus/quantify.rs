use rand::Rng;
use terrace::Op;

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, rounds, sample};

#[test]
fn every_set_of_variables_in_every_three_variable_function() {
    every_strategy(|ctx| {
        for table in sample(Table::all(3)) {
            let f = table.bdd(ctx);
            for set in 0..8 {
                let variables: Vec<u32> = (0..3).rev().filter(|v| set >> v & 1 == 1).collect();
                table
                    .exists(&variables)
                    .assert_bdd(&f.exists(variables.clone()).unwrap());
                table
                    .not()
                    .exists(&variables)
                    .not()
                    .assert_bdd(&f.forall(variables).unwrap());
            }
        }
    });
}

#[test]
fn random_relational_products() {
    every_strategy(|ctx| {
        let mut rng = rng(3);
        for _ in 0..rounds(60) {
            let count = rng.random_range(4..=11);
            let [a, b] = [(); 2].map(|()| Table::random(&mut rng, count));
            let variables: Vec<u32> = (0..rng.random_range(1..5))
                .map(|_| rng.random_range(0..count))
                .collect();
            let (f, g) = (a.bdd(ctx), b.bdd(ctx));
            a.exists(&variables)
                .assert_bdd(&f.exists(variables.clone()).unwrap());
            let expected = a.apply(Op::AND, &b).exists(&variables);
            let found = f.and_exists(&g, variables).unwrap();
            expected.assert_bdd(&found);
            assert_eq!(found.cuts(), expected.bdd(ctx).cuts());
        }
    });
}
