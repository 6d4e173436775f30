use std::cell::RefCell;
use std::collections::HashMap;
use std::iter::repeat;

use rand::Rng;
use terrace::{Bdd, BigRational, BigUint, Context, Error, NodeId, Result, Zdd};

use crate::oracle::{Table, rng};
use crate::strategy::every_strategy;

/// The true variables of each true row, from the least solution up.
fn solutions(table: &Table) -> Vec<Vec<u32>> {
    let mut rows: Vec<usize> = (0..table.rows.len())
        .filter(|&row| table.rows[row])
        .collect();
    rows.sort_by_key(|row| row.reverse_bits());
    let set = |row: usize| (0..table.variables).filter(|v| row >> v & 1 == 1).collect();
    rows.into_iter().map(set).collect()
}

fn tables() -> impl Iterator<Item = Table> {
    let mut rng = rng(51);
    Table::all(3).chain((0..18).map(move |round| Table::random(&mut rng, 4 + round % 6)))
}

fn all<T>(items: Result<impl Iterator<Item = Result<T>>>) -> Vec<T> {
    items.unwrap().map(Result::unwrap).collect()
}

fn fraction(above: i64, below: i64) -> BigRational {
    BigRational::new(above.into(), below.into())
}

#[test]
fn solutions_are_listed_in_order() {
    every_strategy(|ctx| {
        for table in tables() {
            let (f, family, domain) = (table.bdd(ctx), table.zdd(ctx), 0..table.variables);
            let expected = solutions(&table);
            assert_eq!(all(f.models(domain.clone())), expected);
            assert_eq!(all(family.sets()), expected);
            assert_eq!(f.least().unwrap().as_ref(), expected.first());
            assert_eq!(family.least().unwrap().as_ref(), expected.first());
            assert_eq!(f.greatest(domain).unwrap().as_ref(), expected.last());
            assert_eq!(family.greatest().unwrap().as_ref(), expected.last());

            let cubes = all(f.cubes());
            for (row, &value) in table.rows.iter().enumerate() {
                let agrees = |&(v, value): &(u32, bool)| (row >> v & 1 == 1) == value;
                let covers = cubes.iter().filter(|cube| cube.iter().all(agrees));
                assert_eq!(covers.count(), usize::from(value));
            }
            assert_eq!(f.path_count().unwrap(), cubes.len().into());
            let queue = ctx.count_queue(&f).unwrap();
            assert_eq!(queue.paths(), cubes.len() as u64);
            assert!(f.cuts().one_level(terrace::Terminals::Neither) <= queue.peak());
            assert!(queue.peak() <= queue.bound());
        }
    });
}

#[test]
#[ignore = "long"]
fn weights_and_costs_of_either_sign() {
    every_strategy(|ctx| {
        let mut rng = rng(52);
        for table in tables() {
            let (f, family, domain) = (table.bdd(ctx), table.zdd(ctx), 0..table.variables);
            let expected = solutions(&table);
            // Small halves, so that floating point is exact, and zero sums and ties are common.
            let halves: Vec<[i64; 2]> = domain
                .clone()
                .map(|_| [(); 2].map(|()| rng.random_range(-2..5)))
                .collect();
            let of = |v: u32| halves[v as usize];
            let sum = |of: &dyn Fn(u32) -> [i64; 2]| -> i64 {
                let term = |set: &Vec<u32>| -> i64 {
                    domain
                        .clone()
                        .map(|v| of(v)[usize::from(set.contains(&v))])
                        .product()
                };
                expected.iter().map(term).sum()
            };
            let (models, sets, scale) = (sum(&of), sum(&|v| [2, of(v)[1]]), 1 << table.variables);
            let float = |v| of(v).map(|weight| weight as f64 / 2.0);
            let exact = |v| of(v).map(|weight| fraction(weight, 2));
            assert_eq!(
                f.weighted_count(domain.clone(), float).unwrap(),
                models as f64 / scale as f64
            );
            assert_eq!(
                family.weighted_count(|v| float(v)[1]).unwrap(),
                sets as f64 / scale as f64
            );
            assert_eq!(
                f.exact_weighted_count(domain.clone(), exact).unwrap(),
                fraction(models, scale)
            );
            assert_eq!(
                family
                    .exact_weighted_count(|v| exact(v)[1].clone())
                    .unwrap(),
                fraction(sets, scale)
            );

            let cost = |v| of(v)[0] * (i64::MAX / 4);
            let priced = |set: &Vec<u32>| {
                (
                    set.iter().map(|&v| i128::from(cost(v))).sum::<i128>(),
                    set.clone(),
                )
            };
            let cheapest = expected.iter().map(priced).min_by_key(|priced| priced.0);
            assert_eq!(f.cheapest(domain, cost).unwrap(), cheapest);
            assert_eq!(family.cheapest(cost).unwrap(), cheapest);
        }
    });
}

#[test]
fn samples_are_uniform() {
    const EACH: usize = 100;
    let ctx = Context::new().unwrap();
    for table in tables().filter(|table| table.count() < 100) {
        let (expected, count) = (solutions(&table), EACH * table.count().max(1));
        let models = table.bdd(&ctx).sample(0..table.variables, count, 1);
        for samples in [models, table.zdd(&ctx).sample(count, 2)] {
            let mut seen = HashMap::new();
            samples
                .unwrap()
                .for_each(|set| *seen.entry(set).or_insert(0_usize) += 1);
            assert_eq!(seen.len(), expected.len());
            // Five standard deviations.
            assert!(expected.iter().all(|set| seen[set].abs_diff(EACH) < 50));
        }
    }
}

#[test]
#[ignore = "long"]
fn samples_and_rounding_do_not_depend_on_the_strategy() {
    let first = RefCell::new(None);
    every_strategy(|ctx| {
        let mut rng = rng(53);
        let answers = [(); 6].map(|()| {
            let [a, b] = [(); 2].map(|()| Table::random(&mut rng, 9));
            let f = (a.bdd(ctx) ^ b.bdd(ctx)).unwrap();
            let family = (a.zdd(ctx) | b.zdd(ctx)).unwrap();
            let weight = f
                .weighted_count(0..11, |v| [0.1, f64::from(v).sqrt()])
                .unwrap();
            let samples = f
                .sample(0..11, 20, 7)
                .unwrap()
                .chain(family.sample(20, 7).unwrap());
            (weight.to_bits(), samples.collect::<Vec<_>>())
        });
        assert_eq!(*first.borrow_mut().get_or_insert(answers.clone()), answers);
    });
}

fn power_set(ctx: &Context, elements: u32) -> Zdd {
    let mut builder = ctx.zdd_builder();
    let root = (0..elements).rev().fold(NodeId::TRUE, |below, v| {
        builder.node(v, below, below).unwrap()
    });
    builder.finish(root).unwrap()
}

/// At least `least` of the variables are true.
fn at_least(ctx: &Context, variables: u32, least: usize) -> Bdd {
    let (mut builder, mut needing) = (ctx.bdd_builder(), vec![NodeId::FALSE; least + 1]);
    needing[0] = NodeId::TRUE;
    for v in (0..variables).rev() {
        for more in (1..=least).rev() {
            needing[more] = builder.node(v, needing[more], needing[more - 1]).unwrap();
        }
    }
    builder.finish(needing[least]).unwrap()
}

#[test]
#[ignore = "long"]
fn large_counts_are_exact() {
    let power = |exponent: u32| BigUint::from(1_u8) << exponent;
    every_strategy(|ctx| {
        assert_eq!(ctx.var(1000).unwrap().count(2000).unwrap(), power(1999));
        assert_eq!(ctx.constant(true).count(5).unwrap(), power(5));
        for n in [63, 64, 127, 128, 129, 192, 300] {
            assert_eq!(power_set(ctx, n).count().unwrap(), power(n));
            assert_eq!(at_least(ctx, n, 1).count(n).unwrap(), power(n) - 1_u8);
            let f = at_least(ctx, n, 3);
            let fewer = 1 + n + n * (n - 1) / 2;
            assert_eq!(f.count(n).unwrap(), power(n) - fewer);
            assert_eq!((!&f).count(n).unwrap(), fewer.into());
            assert!(
                f.sample(0..n, 3, 0)
                    .unwrap()
                    .all(|model| (n / 4..n * 3 / 4).contains(&(model.len() as u32)))
            );
        }
    });
}

#[test]
fn the_first_sets_of_a_huge_family_come_at_once() {
    let ctx = Context::new().unwrap();
    let first = all(power_set(&ctx, 100).sets().map(|sets| sets.take(10)));
    let binary = |n: u32| {
        (96..100)
            .filter(|v| n >> (99 - v) & 1 == 1)
            .collect::<Vec<u32>>()
    };
    assert_eq!(first, (0..10).map(binary).collect::<Vec<_>>());
}

#[test]
fn bad_arguments_and_cancellation_are_errors() {
    let ctx = Context::new().unwrap();
    let f = at_least(&ctx, 4, 2);
    assert!(matches!(f.count(3), Err(Error::InvalidArgument(_))));
    assert!(
        f.models([0, 1, 3])
            .unwrap_err()
            .to_string()
            .contains("variable 2")
    );
    assert!(matches!(
        f.weighted_count(0..4, |_| [1.0, f64::NAN]),
        Err(Error::InvalidArgument(_))
    ));
    assert!(matches!(
        f.sample(0..4, usize::MAX, 0),
        Err(Error::Storage(_))
    ));
    let mut cubes = f.cubes().unwrap();
    ctx.cancel();
    assert!(matches!(f.count(4), Err(Error::Cancelled)));
    assert!(matches!(cubes.next(), Some(Err(Error::Cancelled))));
    assert!(cubes.next().is_none());
}

#[test]
fn only_the_result_of_a_weighted_count_has_to_fit_a_float() {
    let ctx = Context::new().unwrap();
    let var = |variable| ctx.var(variable).unwrap();
    let parity = (0..2400)
        .rev()
        .fold(ctx.constant(false), |below, v| var(v).xor(&below).unwrap());
    // Half of the assignments are models, and each weighs 4^-1200.
    for f in [var(0).xor(&var(1200)).unwrap(), parity] {
        for [upper, lower] in [[1.0, 0.25], [0.25, 1.0]] {
            let weights = |v| [if v < 1200 { upper } else { lower }; 2];
            assert_eq!(f.weighted_count(0..2400, weights).unwrap(), 0.5);
        }
        assert_eq!(
            f.weighted_count(0..2400, |_| [1.0; 2]).unwrap(),
            f64::INFINITY
        );
        assert_eq!(f.weighted_count(0..2400, |_| [0.25; 2]).unwrap(), 0.0);
    }
    let set = ctx.family(std::iter::once(0..2400)).unwrap();
    for [upper, lower] in [[4.0, 0.25], [0.25, -4.0]] {
        let weight = |v| if v < 1200 { upper } else { lower };
        assert_eq!(set.weighted_count(weight).unwrap(), 1.0);
    }
}

#[test]
fn weights_round_as_the_processor_does_over_the_whole_range() {
    let (ctx, mut rng) = (Context::new().unwrap(), rng(77));
    let (any, both) = (ctx.constant(true), ctx.family([[0, 1]]).unwrap());
    let edges = [
        0.0,
        5e-324,
        f64::MIN_POSITIVE,
        0.5,
        -1.0,
        1.0,
        f64::EPSILON / 2.0,
        f64::MAX,
    ];
    let mut weights: Vec<f64> = (0..300).map(|_| f64::from_bits(rng.random())).collect();
    weights.retain(|weight| weight.is_finite());
    weights.extend((0..40).map(|_| rng.random_range(-2.0..2.0)).chain(edges));
    for (&a, &b) in weights.iter().flat_map(|a| repeat(a).zip(&weights)) {
        assert_eq!(any.weighted_count([0], |_| [a, b]).unwrap(), a + b);
        let product = both.weighted_count(|v| [a, b][v as usize]).unwrap();
        // A subnormal product is rounded a second time.
        assert!(
            product == a * b || (product - a * b).abs() == 5e-324,
            "{a:e} {b:e}"
        );
    }
}
