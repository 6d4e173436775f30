use rand::Rng;
use terrace::{Op, Result, Zdd};

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, every_strategy_sampled, rounds, sample};

type FamilyOperation = fn(&Zdd, &Zdd) -> Result<Zdd>;

pub(crate) const FAMILY_OPERATIONS: [(Op, FamilyOperation); 4] = [
    (Op::OR, Zdd::union),
    (Op::AND, Zdd::intersection),
    (Op::DIFFERENCE, Zdd::difference),
    (Op::XOR, Zdd::symmetric_difference),
];

#[test]
fn every_operator_on_every_pair_of_three_variable_functions() {
    let tables: Vec<_> = Table::all(3).collect();
    every_strategy_sampled(|ctx, step| {
        let mut cases = 0..;
        let all: Vec<_> = tables.iter().map(|table| table.bdd(ctx)).collect();
        tables
            .iter()
            .zip(&all)
            .for_each(|(table, f)| table.assert_bdd(f));
        for op in Op::all() {
            for (left, f) in all.iter().enumerate() {
                for (right, g) in all
                    .iter()
                    .enumerate()
                    .filter(|_| cases.next().unwrap() % step == 0)
                {
                    let row = |row: usize| {
                        usize::from(op.eval(left >> row & 1 == 1, right >> row & 1 == 1)) << row
                    };
                    let (expected, found) =
                        ((0..8).map(row).sum::<usize>(), f.apply(op, g).unwrap());
                    let table = Table::from_fn(3, |row| found.eval(|v| row >> v & 1 == 1).unwrap());
                    assert_eq!(table.number(), expected, "{op:?} of {left} and {right}");
                    assert_eq!(found.cuts(), all[expected].cuts());
                }
            }
        }
    });
}

#[test]
fn every_operation_on_every_pair_of_three_element_families() {
    let tables: Vec<_> = Table::all(3).collect();
    every_strategy_sampled(|ctx, step| {
        let mut cases = 0..;
        let all: Vec<_> = tables.iter().map(|table| table.zdd(ctx)).collect();
        tables
            .iter()
            .zip(&all)
            .for_each(|(table, family)| table.assert_zdd(family));
        for (op, operation) in FAMILY_OPERATIONS {
            for (left, f) in tables.iter().zip(&all) {
                for (right, g) in tables
                    .iter()
                    .zip(&all)
                    .filter(|_| cases.next().unwrap() % step == 0)
                {
                    let expected = &all[left.apply(op, right).number()];
                    assert!(
                        operation(f, g).unwrap().equals(expected).unwrap(),
                        "{op:?} of {left:?} and {right:?}"
                    );
                }
            }
        }
    });
}

#[test]
fn only_equal_functions_and_families_are_equal() {
    every_strategy(|ctx| {
        let build = || {
            Table::all(3)
                .map(|table| (table.bdd(ctx), table.zdd(ctx)))
                .collect::<Vec<_>>()
        };
        let (first, second) = (build(), build());
        for (left, (f, a)) in sample(first.iter().enumerate()) {
            for (right, (g, b)) in second.iter().enumerate() {
                assert_eq!(f.equals(g).unwrap(), left == right);
                assert_eq!(f.equals(&!g).unwrap(), left == 255 - right);
                assert_eq!(a.equals(b).unwrap(), left == right);
            }
        }
        let mut rng = rng(1);
        for _ in 0..rounds(40) {
            let mut table = Table::random(&mut rng, 9);
            let f = table.bdd(ctx);
            assert!(f.equals(&!table.not().bdd(ctx)).unwrap());
            let (a, b) = (rng.random_range(0..512), rng.random_range(0..512));
            table.rows.swap(a, b);
            assert_eq!(
                f.equals(&table.bdd(ctx)).unwrap(),
                table.rows[a] == table.rows[b]
            );
        }
    });
}

#[test]
fn random_functions_and_families() {
    every_strategy(|ctx| {
        let mut rng = rng(2);
        for (round, op) in Op::all().cycle().take(rounds(64)).enumerate() {
            let variables = rng.random_range(4..=11);
            let [a, b, c] = [(); 3].map(|()| Table::random(&mut rng, variables));
            let (f, g) = (a.bdd(ctx), b.bdd(ctx));
            a.apply(op, &b).assert_bdd(&f.apply(op, &g).unwrap());
            let chosen = Table::from_fn(variables, |row| {
                if a.rows[row] {
                    b.rows[row]
                } else {
                    c.rows[row]
                }
            });
            chosen.assert_bdd(&f.ite(&g, &c.bdd(ctx)).unwrap());
            let (op, operation) = FAMILY_OPERATIONS[round % 4];
            a.apply(op, &b)
                .assert_zdd(&operation(&a.zdd(ctx), &b.zdd(ctx)).unwrap());
            let row = f.satisfying_assignment().unwrap().map(|cube| {
                cube.iter()
                    .map(|&(v, value)| usize::from(value) << v)
                    .sum::<usize>()
            });
            assert_eq!(row.map(|row| a.rows[row]), (a.count() > 0).then_some(true));
        }
    });
}

#[test]
fn if_then_else_on_every_triple_of_two_variable_functions() {
    let tables: Vec<_> = Table::all(2).collect();
    every_strategy(|ctx| {
        let all: Vec<_> = tables.iter().map(|table| table.bdd(ctx)).collect();
        for triple in sample(0..16 * 16 * 16) {
            let [f, g, h] = [triple % 16, triple / 16 % 16, triple / 256];
            tables[f & g | !f & h].assert_bdd(&all[f].ite(&all[g], &all[h]).unwrap());
        }
    });
}

/// Where one operand starts below the other's root, Apply copies instead of sweeping.
#[test]
fn operands_over_different_ranges_of_variables() {
    every_strategy(|ctx| {
        let mut rng = rng(4);
        for op in Op::all().cycle().take(rounds(160)) {
            let (end, start) = (rng.random_range(4..=9), rng.random_range(3..9));
            let [a, b] = [(); 2].map(|()| Table::random(&mut rng, 9));
            let upper = Table::from_fn(9, |row| a.rows[row % (1 << end)]);
            let lower = Table::from_fn(9, |row| b.rows[row >> start << start]);
            let (f, g) = (upper.bdd(ctx), lower.bdd(ctx));
            for (expected, found) in [
                (upper.apply(op, &lower), f.apply(op, &g)),
                (lower.apply(op, &upper), g.apply(op, &f)),
            ] {
                let found = found.unwrap();
                expected.assert_bdd(&found);
                assert_eq!(found.cuts(), expected.bdd(ctx).cuts());
            }
        }
    });
}

/// Below the other operand it copies too, and leaves out what the result no longer reaches.
#[test]
fn operands_whose_ranges_overlap_in_any_way() {
    every_strategy(|ctx| {
        let mut rng = rng(5);
        for op in Op::all().cycle().take(rounds(320)) {
            let [a, b] = [(); 2].map(|()| {
                let (start, table) = (rng.random_range(0..8), Table::random(&mut rng, 8));
                let end = rng.random_range(start..8) + 1;
                Table::from_fn(8, |row| table.rows[(row % (1 << end)) >> start << start])
            });
            let (expected, found) = (a.apply(op, &b), a.bdd(ctx).apply(op, &b.bdd(ctx)).unwrap());
            expected.assert_bdd(&found);
            assert_eq!(found.cuts(), expected.bdd(ctx).cuts());
            // That compares the arcs of each level, which a copy has not counted but adjusted.
            assert!(found.equals(&expected.bdd(ctx)).unwrap());
        }
    });
}

#[test]
fn small_operations_of_several_threads_are_right_and_all_counted() {
    const ROUNDS: u64 = 300;
    let ctx = terrace::Context::builder()
        .memory(64 << 20)
        .build()
        .unwrap();
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let ctx = &ctx;
            scope.spawn(move || {
                let mut rng = rng(seed);
                for _ in 0..ROUNDS {
                    let noise = Table::random(&mut rng, 5);
                    let a = Table::from_fn(5, |row| noise.rows[row & !1] == (row & 1 == 1));
                    let b = Table::from_fn(5, |row| row.count_ones() % 2 == 1);
                    a.apply(Op::AND, &b)
                        .assert_bdd(&a.bdd(ctx).and(&b.bdd(ctx)).unwrap());
                }
            });
        }
    });
    let applied = ctx.stats().of(terrace::Operation::Apply);
    assert_eq!(applied.internal() + applied.external(), 4 * ROUNDS);
    ctx.trim();
    assert_eq!(ctx.stats().memory(), 0);
}

#[test]
fn equal_diagrams_are_not_compared_after_a_cancellation() {
    let ctx = terrace::Context::new().unwrap();
    let [f, g] = [(); 2].map(|()| ctx.cube([(0, true), (1, false)]).unwrap());
    ctx.cancel();
    assert!(matches!(f.equals(&g), Err(terrace::Error::Cancelled)));
}

#[test]
fn an_endless_set_of_variables_is_refused() {
    let ctx = terrace::Context::builder().memory(8 << 20).build().unwrap();
    let f = ctx.var(7).unwrap();
    for refused in [f.exists(5..), f.exists((0..).filter(|v| v % 2 == 0))] {
        assert!(
            refused
                .unwrap_err()
                .to_string()
                .contains("too large for the memory budget")
        );
    }
}

/// A waiting rayon worker takes on other jobs, which here wait for the one permit that it holds.
#[test]
fn operations_from_the_users_own_thread_pool_do_not_deadlock() {
    use rayon::prelude::*;
    let builder = terrace::Context::builder().memory(32 << 20).threads(2);
    let ctx = builder
        .build_adjusted(|settings| settings.thresholds.sharded = 0)
        .unwrap();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(4)
        .build()
        .unwrap();
    pool.install(|| {
        (0..100).into_par_iter().for_each(|seed| {
            let table = Table::random(&mut rng(seed), 5);
            table.assert_bdd(&table.bdd(&ctx));
        });
    });
}

/// Where the care set has no row, the value is that of its nearest, with the top variable weighing most.
#[test]
fn the_generalised_cofactor_takes_the_nearest_row_of_the_care_set() {
    every_strategy(|ctx| {
        let mut rng = rng(6);
        for _ in 0..rounds(100) {
            let variables = rng.random_range(1..=7);
            let [a, care] = [(); 2].map(|()| Table::random(&mut rng, variables));
            let found = a.bdd(ctx).constrain(&care.bdd(ctx));
            if care.count() == 0 {
                assert!(found.unwrap().is_false());
                continue;
            }
            let cared_for = (0..care.rows.len()).filter(|&row| care.rows[row]);
            let nearest = |row: usize| {
                cared_for
                    .clone()
                    .min_by_key(|other| (other ^ row).reverse_bits())
            };
            Table::from_fn(variables, |row| a.rows[nearest(row).unwrap()])
                .assert_bdd(&found.unwrap());
        }
    });
}
