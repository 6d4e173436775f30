//! Composition, simplification and covers.

use rand::Rng;
use terrace::{Context, Error, Op};

use crate::oracle::{Table, rng};
use crate::strategy::every_strategy;

#[test]
fn all_variables_are_composed_at_once() {
    every_strategy(|ctx| {
        let mut rng = rng(70);
        for table in Table::assorted(71) {
            let mut tables = Vec::new();
            for variable in (0..table.variables).rev() {
                let other = rng.random_range(0..table.variables);
                match rng.random_range(0..3) {
                    0 => tables.push((variable, Table::random(&mut rng, table.variables))),
                    1 => tables.push((
                        variable,
                        Table::from_fn(table.variables, |row| row >> other & 1 == 1),
                    )),
                    _ => {}
                }
            }
            let replaced = |row: usize| {
                let put = |new: usize, (v, g): &(u32, Table)| {
                    new & !(1 << v) | usize::from(g.rows[row]) << v
                };
                tables.iter().fold(row, put)
            };
            let functions: Vec<_> = tables.iter().map(|(v, g)| (*v, g.bdd(ctx))).collect();
            let composed = table
                .bdd(ctx)
                .compose_all(functions.iter().map(|(v, g)| (*v, g)));
            Table::from_fn(table.variables, |row| table.rows[replaced(row)])
                .assert_bdd(&composed.unwrap());
        }
        let x = ctx.var(0).unwrap();
        assert!(matches!(
            x.compose_all([(0, &x), (0, &x)]),
            Err(Error::InvalidArgument(_))
        ));
    });
}

/// Coudert and Madre's recursion on rows, whose lowest bit is the top variable.
fn restricted(f: &[bool], care: &[bool]) -> Vec<bool> {
    if f.len() == 1 || !care.contains(&true) {
        return f.iter().zip(care).map(|(f, care)| f & care).collect();
    }
    let halves = |rows: &[bool]| {
        [0, 1].map(|half| rows[half..].iter().copied().step_by(2).collect::<Vec<_>>())
    };
    let ([f0, f1], [c0, c1]) = (halves(f), halves(care));
    let either: Vec<bool> = c0.iter().zip(&c1).map(|(a, b)| a | b).collect();
    let [low, high] = match (c0.contains(&true), c1.contains(&true)) {
        _ if f0 == f1 => [(&f0, &either); 2],
        (false, _) => [(&f1, &c1); 2],
        (_, false) => [(&f0, &c0); 2],
        _ => [(&f0, &c0), (&f1, &c1)],
    }
    .map(|(f, care)| restricted(f, care));
    low.into_iter()
        .zip(high)
        .flat_map(<[bool; 2]>::from)
        .collect()
}

#[test]
fn simplifying_is_the_recursion_of_coudert_and_madre() {
    every_strategy(|ctx| {
        let mut rng = rng(72);
        for table in Table::assorted(73) {
            let care = Table::random(&mut rng, table.variables);
            for (f, care) in [(&table, &care), (&care, &table)] {
                let expected = Table {
                    variables: f.variables,
                    rows: restricted(&f.rows, &care.rows),
                };
                expected.assert_bdd(&f.bdd(ctx).simplify(&care.bdd(ctx)).unwrap());
            }
        }
    });
}

fn check_cover(ctx: &Context, lower: &Table, upper: &Table) {
    let cover = lower.bdd(ctx).irredundant_cover(&upper.bdd(ctx)).unwrap();
    let cubes: Vec<_> = cover.cubes().unwrap().map(Result::unwrap).collect();
    let has = |cube: &[(u32, bool)], row: usize| {
        cube.iter().all(|&(v, value)| (row >> v & 1 == 1) == value)
    };
    let covers = |row| cubes.iter().filter(|cube| has(cube, row)).count();
    Table::from_fn(lower.variables, |row| covers(row) > 0).assert_bdd(cover.function());
    assert!(lower.models().all(|row| covers(row) > 0));
    assert!(upper.not().models().all(|row| covers(row) == 0));
    assert_eq!(cover.count().unwrap(), cubes.len().into());
    for cube in &cubes {
        assert!(
            lower.models().any(|row| has(cube, row) && covers(row) == 1),
            "a cube is redundant"
        );
        for dropped in 0..cube.len() {
            let shorter = [&cube[..dropped], &cube[dropped + 1..]].concat();
            assert!(
                upper.not().models().any(|row| has(&shorter, row)),
                "a cube is not prime"
            );
        }
    }
}

#[test]
fn covers_are_prime_and_irredundant() {
    every_strategy(|ctx| {
        let mut rng = rng(74);
        for table in Table::assorted(75).filter(|table| table.variables <= 7) {
            check_cover(ctx, &table, &table);
            check_cover(
                ctx,
                &table,
                &table.apply(Op::OR, &Table::random(&mut rng, table.variables)),
            );
        }
        let parity = (0..40)
            .try_fold(ctx.constant(false), |f, v| f ^ ctx.var(v))
            .unwrap();
        assert_eq!(
            parity.irredundant_cover(&parity).unwrap().count().unwrap(),
            (1_u64 << 39).into()
        );
        let last = ctx.var(u32::MAX - 1).unwrap();
        for refused in [
            parity.irredundant_cover(&!&parity),
            last.irredundant_cover(&last),
        ] {
            assert!(matches!(refused, Err(Error::InvalidArgument(_))));
        }
    });
}
