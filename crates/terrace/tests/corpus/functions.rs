//! The algebra of BDDs beyond Apply and quantification.

use std::ops::{Bound, RangeBounds};

use rand::Rng;
use rand::seq::SliceRandom;
use terrace::{Context, Error, Next, Op};

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, rounds, sample};

fn bit(row: usize, variable: u32) -> bool {
    row >> variable & 1 == 1
}

fn with(row: usize, (variable, value): (u32, bool)) -> usize {
    row & !(1 << variable) | usize::from(value) << variable
}

/// Digit `v` of `code` in base 3 leaves variable `v` out, or makes it false or true.
fn literals(code: u32, variables: u32) -> Vec<(u32, bool)> {
    let digits = (0..variables).rev().map(|v| (v, code / 3_u32.pow(v) % 3));
    let used = digits.filter(|&(_, digit)| digit > 0);
    used.map(|(v, digit)| (v, digit == 2)).collect()
}

fn restricted(table: &Table, literals: &[(u32, bool)]) -> Table {
    Table::from_fn(table.variables, |row| {
        table.rows[literals.iter().copied().fold(row, with)]
    })
}

fn renamed(table: &Table, targets: &[u32], variables: u32) -> Table {
    Table::from_fn(variables, |row| {
        let values = (0..).zip(targets.iter().map(|&target| bit(row, target)));
        table.rows[values.fold(0, with)]
    })
}

fn composed(table: &Table, variable: u32, replacement: &Table) -> Table {
    Table::from_fn(table.variables, |row| {
        table.rows[with(row, (variable, replacement.rows[row]))]
    })
}

#[test]
#[ignore = "long"]
fn cubes_clauses_and_many_operands() {
    every_strategy(|ctx| {
        for code in 0..81 {
            let mut literals = literals(code, 4);
            for extra in [None, Some((2, true))] {
                literals.extend(extra);
                let holds = |row| move |&(v, value): &(u32, bool)| bit(row, v) == value;
                Table::from_fn(4, |row| literals.iter().all(holds(row)))
                    .assert_bdd(&ctx.cube(literals.clone()).unwrap());
                Table::from_fn(4, |row| literals.iter().any(holds(row)))
                    .assert_bdd(&ctx.clause(literals.clone()).unwrap());
            }
        }
        let mut rng = rng(20);
        for count in 0..14 {
            let mut sparse = || Table::from_fn(6, |_| rng.random_bool(0.1));
            let tables: Vec<_> = (0..count).map(|_| sparse()).collect();
            let any = Table::from_fn(6, |row| tables.iter().any(|table| table.rows[row]));
            let functions: Vec<_> = tables.iter().map(|table| table.bdd(ctx)).collect();
            any.assert_bdd(&ctx.or_all(&functions).unwrap());
            let none = ctx.and_all(functions.iter().map(|f| !f)).unwrap();
            any.not().assert_bdd(&none);
        }
        let stopped =
            std::iter::once(ctx.constant(false)).chain(std::iter::repeat(ctx.constant(true)));
        assert!(ctx.and_all(stopped).unwrap().is_false());
    });
}

#[test]
fn every_cardinality_range() {
    let bounds = (0..6).flat_map(|count| [Bound::Included(count), Bound::Excluded(count)]);
    let bounds: Vec<_> = bounds.chain([Bound::Unbounded]).collect();
    every_strategy(|ctx| {
        for mask in [0, 0b100, 0b11011_usize] {
            let variables = || (0..5).rev().filter(|&v| bit(mask, v));
            for range in bounds
                .iter()
                .flat_map(|&a| bounds.iter().map(move |&b| (a, b)))
            {
                let allowed = |row: usize| range.contains(&(row & mask).count_ones());
                Table::from_fn(5, allowed)
                    .assert_bdd(&ctx.cardinality(variables(), range).unwrap());
                Table::from_fn(5, |row| row & !mask == 0 && allowed(row))
                    .assert_zdd(&ctx.sets_of_size(variables(), range).unwrap());
            }
        }
    });
}

#[test]
fn every_restriction_and_renaming_of_every_three_variable_function() {
    every_strategy(|ctx| {
        for table in sample(Table::all(3)) {
            let f = table.bdd(ctx);
            for code in 0..27 {
                let literals = literals(code, 3);
                restricted(&table, &literals).assert_bdd(&f.restrict(literals).unwrap());
                let targets = [code % 3, code / 3 % 3, code / 9];
                renamed(&table, &targets, 3).assert_bdd(&f.rename((0..).zip(targets)).unwrap());
            }
        }
    });
}

#[test]
fn composition_and_comparison_of_every_pair_of_two_variable_functions() {
    every_strategy(|ctx| {
        for (a, b) in sample(Table::all(2).flat_map(|a| Table::all(2).map(move |b| (a.clone(), b))))
        {
            check_pair(ctx, &a, &b, 0);
            check_pair(ctx, &a, &b, 1);
        }
        let mut rng = rng(21);
        for _ in 0..rounds(20) {
            let count = rng.random_range(3..=9);
            let [a, b] = [(); 2].map(|()| Table::random(&mut rng, count));
            for b in [a.apply(Op::OR, &b), b.apply(Op::DIFFERENCE, &a), b] {
                check_pair(ctx, &a, &b, rng.random_range(0..count));
            }
        }
    });
}

fn check_pair(ctx: &Context, a: &Table, b: &Table, variable: u32) {
    let (f, g) = (a.bdd(ctx), b.bdd(ctx));
    composed(a, variable, b).assert_bdd(&f.compose(variable, &g).unwrap());
    let never = |op| a.apply(op, b).count() == 0;
    assert_eq!(f.entails(&g).unwrap(), never(Op::DIFFERENCE));
    assert_eq!(f.is_disjoint(&g).unwrap(), never(Op::AND));
    let (f, g) = (a.zdd(ctx), b.zdd(ctx));
    assert_eq!(f.is_subset(&g).unwrap(), never(Op::DIFFERENCE));
    assert_eq!(f.is_disjoint(&g).unwrap(), never(Op::AND));
}

#[test]
fn random_restrictions_and_renamings() {
    every_strategy(|ctx| {
        let mut rng = rng(22);
        for round in 0..30 {
            let count = rng.random_range(4..=8);
            let table = Table::random(&mut rng, count);
            let f = table.bdd(ctx);
            let mut literals = literals(rng.random_range(0..3_u32.pow(count)), count);
            literals.retain(|_| rng.random());
            restricted(&table, &literals).assert_bdd(&f.restrict(literals).unwrap());

            let mut targets: Vec<u32> = (0..10).collect();
            targets.shuffle(&mut rng);
            targets.truncate(count as usize);
            match round % 3 {
                0 => targets.sort_unstable(),
                1 => targets.fill_with(|| rng.random_range(0..10)),
                _ => {}
            }
            renamed(&table, &targets, 10).assert_bdd(&f.rename((0..).zip(targets)).unwrap());
        }
    });
}

#[test]
fn images_and_preimages_of_random_graphs_in_random_orders() {
    every_strategy(|ctx| {
        let mut rng = rng(23);
        for bits in (1..=4).cycle().take(24) {
            let mut variables: Vec<u32> = (0..2 * bits).collect();
            variables.shuffle(&mut rng);
            let (current, next) = variables.split_at(bits as usize);
            let pairs = || current.iter().copied().zip(next.iter().copied());
            let (relation, states) = (
                Table::random(&mut rng, 2 * bits),
                Table::random(&mut rng, bits),
            );
            let has_edge = |from, to| {
                let spelled = |state, variables: &[u32]| {
                    let values = variables.iter().zip(0..).map(|(&v, i)| (v, bit(state, i)));
                    values.fold(0, with)
                };
                relation.rows[spelled(from, current) | spelled(to, next)]
            };
            let members = || (0..1 << bits).filter(|&state| states.rows[state]);
            let after = Table::from_fn(bits, |to| members().any(|from| has_edge(from, to)));
            let before = Table::from_fn(bits, |from| members().any(|to| has_edge(from, to)));
            let placed = |table| renamed(table, current, 2 * bits);
            let (f, relation) = (placed(&states).bdd(ctx), relation.bdd(ctx));
            placed(&after).assert_bdd(&f.image(&relation, pairs()).unwrap());
            placed(&before).assert_bdd(&f.preimage(&relation, pairs()).unwrap());
        }
    });
}

/// A machine that remembers all that it has read, in the last of `N` words.
fn check_machine<const N: usize>(ctx: &Context, table: &Table) {
    let step = |state: &[u32; N], variable, value| {
        let mut state = *state;
        state[N - 1] |= u32::from(value) << variable;
        match variable + 1 == table.variables && table.rows[state[N - 1] as usize] {
            true => Next::Accept,
            false => Next::State(state),
        }
    };
    table.assert_bdd(&ctx.unfold_bdd(0..table.variables, [0; N], step).unwrap());
    table.assert_zdd(&ctx.unfold_zdd(0..table.variables, [0; N], step).unwrap());
}

#[test]
fn machines_with_states_of_several_sizes() {
    every_strategy(|ctx| {
        Table::all(3).for_each(|table| check_machine::<1>(ctx, &table));
        let mut rng = rng(24);
        for count in 4..9 {
            check_machine::<3>(ctx, &Table::random(&mut rng, count));
            check_machine::<32>(ctx, &Table::random(&mut rng, count));
        }
        let first_true = |_: &(), _, value| if value { Next::Accept } else { Next::State(()) };
        Table::from_fn(4, |row| row & 0b1010 != 0)
            .assert_bdd(&ctx.unfold_bdd([3, 1], (), first_true).unwrap());
        Table::from_fn(4, |row| row == 0b10 || row == 0b1000)
            .assert_zdd(&ctx.unfold_zdd([3, 1], (), first_true).unwrap());
    });
}

#[test]
fn arguments_that_make_no_sense_are_named() {
    let (ctx, other) = (Context::new().unwrap(), Context::new().unwrap());
    let (x, set) = (ctx.var(3).unwrap(), ctx.singleton(3).unwrap());
    let errors = [
        (
            x.restrict([(3, true), (3, false)]).err(),
            "variable 3 is given both false and true",
        ),
        (
            x.rename([(3, 1), (3, 2)]).err(),
            "variable 3 is given both 1 and 2",
        ),
        (x.image(&x, [(3, 4), (4, 5)]).err(), "variable 4 is twice"),
        (
            x.to_zdd(0..3).err(),
            "variable 3, which is not in the domain",
        ),
        (
            set.to_bdd(0..3).err(),
            "variable 3, which is not in the domain",
        ),
        (
            ctx.sets_containing(3, 0..3).err(),
            "element 3 is not in the domain",
        ),
        (
            ctx.unfold_bdd(0..1, [0_u8; 129], |_, _, _| Next::Accept)
                .err(),
            "129 bytes",
        ),
    ];
    for (error, expected) in errors {
        assert!(matches!(error, Some(Error::InvalidArgument(text)) if text.contains(expected)));
    }
    let foreign = other.constant(true);
    for error in [
        ctx.and_all([&foreign]).err(),
        x.compose(0, &foreign).err(),
        x.entails(&foreign).err(),
        set.join(&other.unit_family()).err(),
    ] {
        assert!(matches!(error, Some(Error::ContextMismatch)));
    }
}
