//! The algebra of ZDDs, against explicit sets. A set is the number of its row.

use rand::Rng;
use terrace::Context;

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, rounds, sample};

fn elements(set: usize) -> impl Iterator<Item = u32> {
    (0..16).rev().filter(move |element| set >> element & 1 == 1)
}

fn sets(table: &Table) -> impl Iterator<Item = usize> {
    (0..table.rows.len()).filter(|&set| table.rows[set])
}

fn family(variables: u32, sets: impl Iterator<Item = usize>) -> Table {
    let mut table = Table::from_fn(variables, |_| false);
    sets.for_each(|set| table.rows[set] = true);
    table
}

fn check_elements(ctx: &Context, table: &Table, masks: impl Iterator<Item = usize>) {
    let (count, f) = (table.variables, table.zdd(ctx));
    for mask in masks {
        family(count, sets(table).filter(|set| set & mask == mask))
            .assert_zdd(&f.onset(elements(mask)).unwrap());
        family(count, sets(table).filter(|set| set & mask == 0))
            .assert_zdd(&f.offset(elements(mask)).unwrap());
        family(count, sets(table).map(|set| set ^ mask))
            .assert_zdd(&f.change(elements(mask)).unwrap());
        family(count, sets(table).map(|set| set & mask))
            .assert_zdd(&f.project(elements(mask)).unwrap());
        Table::from_fn(count, |row| sets(table).any(|set| (set ^ row) & !mask == 0))
            .assert_zdd(&f.expand(elements(mask)).unwrap());
        Table::from_fn(count, |set| set & !mask == 0 && !table.rows[set])
            .assert_zdd(&f.complement(elements(mask)).unwrap());
    }
    table.assert_zdd(&ctx.family(sets(table).map(elements)).unwrap());
    table.assert_zdd(&table.bdd(ctx).to_zdd(0..count).unwrap());
    table.assert_bdd(&f.to_bdd(0..count).unwrap());
}

fn check_join(ctx: &Context, a: &Table, b: &Table) {
    let unions = sets(a).flat_map(|left| sets(b).map(move |right| left | right));
    family(a.variables, unions).assert_zdd(&a.zdd(ctx).join(&b.zdd(ctx)).unwrap());
}

#[test]
fn every_set_of_elements_in_every_three_element_family() {
    every_strategy(|ctx| {
        sample(Table::all(3)).for_each(|table| check_elements(ctx, &table, 0..8));
        for mask in 0..16 {
            let domain = || elements(mask);
            Table::from_fn(4, |set| set & !mask == 0).assert_zdd(&ctx.power_set(domain()).unwrap());
            let singletons = domain().map(|element| ctx.singleton(element).unwrap());
            family(4, domain().map(|e| 1 << e)).assert_zdd(&ctx.union_all(singletons).unwrap());
            for element in domain() {
                Table::from_fn(4, |set| set & !mask == 0 && set >> element & 1 == 1)
                    .assert_zdd(&ctx.sets_containing(element, domain()).unwrap());
            }
        }
    });
}

#[test]
fn joins_of_every_pair_of_two_element_families_and_of_random_ones() {
    every_strategy(|ctx| {
        for a in Table::all(2) {
            Table::all(2).for_each(|b| check_join(ctx, &a, &b));
        }
        let mut rng = rng(30);
        for count in (3..=7).cycle().take(rounds(15)) {
            let [a, b] = [(); 2].map(|()| Table::random(&mut rng, count));
            check_join(ctx, &a, &b);
        }
    });
}

#[test]
fn random_elements_in_random_families() {
    every_strategy(|ctx| {
        let mut rng = rng(31);
        for count in (4..=9).cycle().take(rounds(18)) {
            let table = Table::random(&mut rng, count);
            let masks = [
                1 << rng.random_range(0..count),
                rng.random_range(0..1 << count),
            ];
            check_elements(ctx, &table, masks.into_iter());
        }
    });
}
