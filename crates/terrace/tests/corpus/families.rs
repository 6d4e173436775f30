//! The algebra of ZDDs, against explicit sets. A set is the number of its row.

use rand::Rng;
use terrace::{Context, Error, Op};

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, rounds, sample};

fn elements(set: usize) -> impl Iterator<Item = u32> {
    (0..16).rev().filter(move |element| set >> element & 1 == 1)
}

fn sets(table: &Table) -> impl Iterator<Item = usize> {
    table.models()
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

fn check_pairs(ctx: &Context, a: &Table, b: &Table) {
    let (count, f, g) = (a.variables, a.zdd(ctx), b.zdd(ctx));
    let pairs = || sets(a).flat_map(|left| sets(b).map(move |right| (left, right)));
    family(count, pairs().map(|(left, right)| left | right)).assert_zdd(&f.join(&g).unwrap());
    family(count, pairs().map(|(left, right)| left & right)).assert_zdd(&f.meet(&g).unwrap());
    let within = family(
        count,
        pairs()
            .filter(|&(left, right)| left & !right == 0)
            .map(|pair| pair.0),
    );
    within.assert_zdd(&f.subsets(&g).unwrap());
    a.apply(Op::DIFFERENCE, &within)
        .assert_zdd(&f.non_subsets(&g).unwrap());
    let around = family(
        count,
        pairs()
            .filter(|&(left, right)| right & !left == 0)
            .map(|pair| pair.0),
    );
    around.assert_zdd(&f.supersets(&g).unwrap());
    a.apply(Op::DIFFERENCE, &around)
        .assert_zdd(&f.non_supersets(&g).unwrap());
    if b.count() == 0 {
        assert!(matches!(f.quotient(&g), Err(Error::InvalidArgument(_))));
        return;
    }
    let quotient = Table::from_fn(count, |set| {
        sets(b).all(|part| set & part == 0 && a.rows[set | part])
    });
    quotient.assert_zdd(&f.quotient(&g).unwrap());
    let product = family(
        count,
        sets(&quotient).flat_map(|set| sets(b).map(move |part| set | part)),
    );
    a.apply(Op::DIFFERENCE, &product)
        .assert_zdd(&f.remainder(&g).unwrap());
}

fn minimal(table: &Table) -> Table {
    let is_minimal = |&set: &usize| sets(table).all(|other| other == set || other & !set != 0);
    family(table.variables, sets(table).filter(is_minimal))
}

fn check_extremes(ctx: &Context, table: &Table, domain: usize) {
    let (count, f) = (table.variables, table.zdd(ctx));
    minimal(table).assert_zdd(&f.minimal().unwrap());
    let is_maximal = |&set: &usize| sets(table).all(|other| other == set || set & !other != 0);
    family(count, sets(table).filter(is_maximal)).assert_zdd(&f.maximal().unwrap());
    let hitting = Table::from_fn(count, |set| sets(table).all(|other| set & other != 0));
    minimal(&hitting).assert_zdd(&f.minimal_hitting_sets().unwrap());
    family(count, sets(&hitting).filter(|set| set & !domain == 0))
        .assert_zdd(&f.hitting_sets(elements(domain)).unwrap());
}

/// A few sets, so that pairs of them are often included in each other.
fn sparse(rng: &mut impl Rng, variables: u32) -> Table {
    let mut set = || rng.random_range(0..1 << variables) & rng.random_range(0..1 << variables);
    family(variables, (0..=set() % 5).map(|_| set()))
}

#[test]
fn extreme_and_hitting_sets_of_every_three_element_family_and_of_random_ones() {
    every_strategy(|ctx| {
        let mut rng = rng(32);
        sample(Table::all(3)).for_each(|table| check_extremes(ctx, &table, rng.random_range(0..8)));
        for count in (4..=8).cycle().take(rounds(20)) {
            for table in [Table::random(&mut rng, count), sparse(&mut rng, count)] {
                check_extremes(ctx, &table, rng.random_range(0..1 << count));
            }
        }
    });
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
fn pairings_of_every_pair_of_two_element_families_and_of_random_ones() {
    every_strategy(|ctx| {
        for a in Table::all(2) {
            Table::all(2).for_each(|b| check_pairs(ctx, &a, &b));
        }
        let mut rng = rng(30);
        for count in (3..=7).cycle().take(rounds(15)) {
            let [a, b] = [(); 2].map(|()| Table::random(&mut rng, count));
            check_pairs(ctx, &a, &b);
            check_pairs(ctx, &a, &a);
            check_pairs(ctx, &a, &sparse(&mut rng, count));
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
