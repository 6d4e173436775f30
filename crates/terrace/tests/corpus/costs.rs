//! Linear constraints, and solutions by their cost.

use std::ops::{Bound, RangeBounds};

use rand::Rng;
use terrace::{BigUint, ByCost, Context, Error, Next};

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, rounds};

fn sum(costs: &[i64], row: usize) -> i64 {
    (0..costs.len())
        .filter(|v| row >> v & 1 == 1)
        .map(|v| costs[v])
        .sum()
}

/// Small, large or with a common divisor, and bounds at or beside some sums of them.
fn random_costs(rng: &mut impl Rng, variables: u32) -> (Vec<i64>, (Bound<i64>, Bound<i64>)) {
    let (most, factor) = [(3, 1), (9, 6), (1 << 58, 1)][rng.random_range(0..3)];
    let costs: Vec<i64> = (0..variables)
        .map(|_| factor * rng.random_range(-most..=most))
        .collect();
    let mut ends =
        [(); 2].map(|()| sum(&costs, rng.random::<u16>().into()) + rng.random_range(-1..=1));
    ends.sort_unstable();
    let bound = |end| {
        [Bound::Included(end), Bound::Excluded(end), Bound::Unbounded][rng.random_range(0..3)]
    };
    (costs, ends.map(bound).into())
}

#[test]
fn linear_constraints_have_the_rows_that_their_sums_allow() {
    every_strategy(|ctx| {
        let mut rng = rng(60);
        for count in (0..=10).rev().cycle().take(rounds(110)) {
            let (costs, allowed) = random_costs(&mut rng, count);
            let halves = (0..)
                .zip(&costs)
                .flat_map(|(v, cost)| [(v, cost / 2), (v, cost - cost / 2)]);
            Table::from_fn(count, |row| allowed.contains(&sum(&costs, row)))
                .assert_bdd(&ctx.linear(halves, allowed).unwrap());
        }
        let extremes = ctx.linear([(0, i64::MIN), (1, i64::MIN), (2, i64::MAX)], i64::MIN..0);
        Table::from_fn(3, |row| [1, 2, 5, 6].contains(&row)).assert_bdd(&extremes.unwrap());
    });
}

#[test]
fn a_linear_constraint_does_not_visit_every_partial_sum() {
    let ctx = Context::new().unwrap();
    ctx.set_work_limit(Some(1 << 21));
    let bits = |first: u32, sign: i64| (0..60).map(move |bit| (3 * bit + first, sign << bit));
    let adder = ctx
        .linear(bits(0, 1).chain(bits(1, 1)).chain(bits(2, -1)), 0..=0)
        .unwrap();
    let range = BigUint::from(1_u64 << 60);
    assert_eq!(adder.count(180).unwrap(), &range * (&range + 1_u8) / 2_u8);

    // Of each assignment and its opposite, just one has less than half of an odd total.
    let mut rng = rng(61);
    let weights: Vec<i64> = (0..30)
        .map(|v| 2 * rng.random_range(0..1 << 40) + i64::from(v == 0))
        .collect();
    let half = weights.iter().sum::<i64>() / 2;
    let knapsack = ctx.linear((0..).zip(weights), ..=half).unwrap();
    assert_eq!(knapsack.count(30).unwrap(), (1_u32 << 29).into());
}

#[test]
fn solutions_come_by_cost_and_within_bounds() {
    every_strategy(|ctx| {
        let mut rng = rng(62);
        for table in Table::assorted(63) {
            let (f, family, domain) = (table.bdd(ctx), table.zdd(ctx), 0..table.variables);
            let (costs, allowed) = random_costs(&mut rng, table.variables);
            let cost = |v: u32| costs[v as usize];
            let mut expected: Vec<_> = table.models().map(|row| (sum(&costs, row), row)).collect();
            expected.sort_unstable();
            let check = |found: ByCost| {
                let row = |set: Vec<u32>| set.into_iter().map(|v| 1 << v).sum::<usize>();
                let mut found: Vec<_> = found
                    .map(Result::unwrap)
                    .map(|(sum, set)| (sum, row(set)))
                    .collect();
                assert!(found.is_sorted_by_key(|solution| solution.0));
                found.sort_unstable();
                assert_eq!(found, expected);
            };
            check(f.by_cost(domain.clone(), cost).unwrap());
            check(family.by_cost(cost).unwrap());

            let within = Table::from_fn(table.variables, |row| {
                table.rows[row] && allowed.contains(&sum(&costs, row))
            });
            within.assert_zdd(&family.within_cost(cost, allowed).unwrap());
            within.assert_bdd(&f.within_cost(domain, cost, allowed).unwrap());
        }
        let overflowing = ctx.power_set(0..2).unwrap().by_cost(|_| i64::MAX / 2 + 1);
        assert!(matches!(overflowing, Err(Error::InvalidArgument(_))));
    });
}

#[test]
fn a_machine_accepts_its_final_states() {
    every_strategy(|ctx| {
        for count in 0..=7 {
            let step = |&ones: &u8, _, value| Next::State((ones + u8::from(value)) % 3);
            let table = Table::from_fn(count, |row| row.count_ones() % 3 == 0);
            table.assert_bdd(
                &ctx.unfold_bdd_accepting(0..count, 0, step, |&ones| ones == 0)
                    .unwrap(),
            );
            table.assert_zdd(
                &ctx.unfold_zdd_accepting(0..count, 0, step, |&ones| ones == 0)
                    .unwrap(),
            );
        }
    });
}
