//! Operations cost what they touch. That is checked by the work counted, not by a clock.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::Rng;
use terrace::{Bdd, Context, Op, Operation, Strategy, Zdd};

use crate::oracle::{Table, rng};
use crate::strategy::{is_long, rounds};
use crate::task::{Disk, assert_holds_nothing, injected};

const BITS: u32 = 32;

fn context(mebibytes: u64) -> Context {
    Context::builder()
        .memory(mebibytes << 20)
        .threads(1)
        .build()
        .unwrap()
}

fn words(seed: u64, count: usize) -> Vec<u32> {
    let mut rng = rng(seed);
    (0..count).map(|_| rng.random()).collect()
}

fn literals(word: u32) -> impl Iterator<Item = (u32, bool)> {
    (0..BITS).map(move |bit| (bit + 100, word >> bit & 1 == 1))
}

fn cube(ctx: &Context, word: u32) -> Bdd {
    ctx.cube(literals(word)).unwrap()
}

fn elements(word: u32) -> impl Iterator<Item = u32> {
    literals(word).filter_map(|(element, is_in)| is_in.then_some(element))
}

fn family(ctx: &Context, word: u32) -> Zdd {
    ctx.unit_family().change(elements(word)).unwrap()
}

/// A large flat diagram, as if it came from a file, and its words.
fn large(ctx: &Context, seed: u64) -> (Bdd, Vec<u32>) {
    let words = words(seed, 1000);
    let set = ctx
        .or_all(words.iter().map(|&word| cube(ctx, word)))
        .unwrap();
    let variables = || 100..100 + BITS;
    (
        set.to_zdd(variables())
            .unwrap()
            .to_bdd(variables())
            .unwrap(),
        words,
    )
}

/// The work of each of the later `changes`, by when the first have paid for the move to the pool.
fn mean_work(ctx: &Context, mut change: impl FnMut(u32)) -> u64 {
    let words = words(99, 120);
    words[..100].iter().for_each(|&word| change(word));
    let before = ctx.stats().work();
    words[100..].iter().for_each(|&word| change(word));
    (ctx.stats().work() - before) / 20
}

#[test]
fn a_small_change_to_a_large_bdd_costs_its_own_size() {
    type Change = fn(&Bdd, &Bdd) -> terrace::Result<Bdd>;
    let changes: [Change; 5] = [
        |set, cube| set.or(cube),
        |set, cube| cube.xor(set),
        |set, cube| Ok(!(!cube).and(&!set)?),
        |set, cube| cube.apply(Op::XNOR, &!set),
        |set, cube| cube.ite(&!set, set),
    ];
    for change in changes {
        let ctx = context(256);
        let (mut sets, mut turn) = ([1, 2].map(|seed| large(&ctx, seed).0), 0);
        let first = sets[0].clone();
        let work = mean_work(&ctx, |word| {
            turn ^= 1;
            sets[turn] = change(&sets[turn], &cube(&ctx, word)).unwrap();
        });
        assert!(
            work <= 4 * u64::from(BITS),
            "{work} for {} nodes",
            first.node_count()
        );
        assert_eq!(sets[0].count(BITS).unwrap(), 1060_u32.into());
        assert_eq!(first.count(BITS).unwrap(), 1000_u32.into());
    }
}

#[test]
fn reading_from_a_large_bdd_or_putting_a_variable_on_top_costs_little() {
    type Read = fn(&Context, &Bdd, u32);
    let reads: [Read; 4] = [
        |ctx, set, word| assert!(!cube(ctx, word).and(&!set).unwrap().is_false()),
        |_, set, word| assert!(set.restrict(literals(word)).unwrap().is_false()),
        |_, set, word| assert!(!set.restrict(literals(word).take(2)).unwrap().is_false()),
        |ctx, set, word| assert!(!ctx.var(word % 100).unwrap().and(set).unwrap().is_false()),
    ];
    for read in reads {
        let ctx = context(256);
        let (set, _) = large(&ctx, 1);
        let work = mean_work(&ctx, |word| read(&ctx, &set, word));
        assert!(
            work <= 4 * u64::from(BITS),
            "{work} for {} nodes",
            set.node_count()
        );
    }
}

#[test]
fn a_small_change_to_a_large_zdd_costs_its_own_size() {
    let ctx = context(256);
    let (set, known) = large(&ctx, 1);
    let (mut sets, mut known) = (set.to_zdd(100..100 + BITS).unwrap(), known.into_iter());
    let work = mean_work(&ctx, |word| {
        let old = known.next().unwrap();
        sets = family(&ctx, word)
            .union(&sets)
            .unwrap()
            .difference(&family(&ctx, old))
            .unwrap();
        assert!(sets.contains(elements(word)).unwrap() && !sets.contains(elements(old)).unwrap());
    });
    assert!(work <= 8 * u64::from(BITS), "{work}");
    assert_eq!(sets.count().unwrap(), 1000_u32.into());
}

#[test]
fn quantification_is_linear_in_depth_and_needs_no_stack() {
    const TRIPLES: u32 = 10_000;
    let ctx = context(256);
    let var = |variable| ctx.var(variable).unwrap();
    let (mut choices, mut any, mut both) =
        (ctx.constant(true), ctx.constant(true), ctx.constant(true));
    for y in (0..TRIPLES).rev().map(|triple| 3 * triple) {
        choices = (var(y).ite(&var(y + 1), &var(y + 2)) & choices).unwrap();
        any = ((var(y + 1) | var(y + 2)) & any).unwrap();
        both = (var(y + 1) & var(y + 2) & both).unwrap();
    }
    let (selectors, others) = (
        (0..3 * TRIPLES).step_by(3),
        (0..3 * TRIPLES).filter(|v| v % 3 != 0),
    );
    let sets = choices.to_zdd(0..3 * TRIPLES).unwrap();
    let flat = sets.to_bdd(0..3 * TRIPLES).unwrap();
    let before = ctx.stats().work();
    assert!(
        choices
            .exists(selectors.clone())
            .unwrap()
            .equals(&any)
            .unwrap()
    );
    assert!(flat.forall(selectors).unwrap().equals(&both).unwrap());
    assert!(
        sets.project(others.clone())
            .unwrap()
            .equals(&any.to_zdd(others).unwrap())
            .unwrap()
    );
    let [low, high] =
        [0..TRIPLES, TRIPLES / 2..2 * TRIPLES].map(|range| ctx.power_set(range).unwrap());
    assert!(
        low.join(&high)
            .unwrap()
            .equals(&ctx.power_set(0..2 * TRIPLES).unwrap())
            .unwrap()
    );
    assert!(ctx.stats().work() - before < 400 * u64::from(TRIPLES));
}

#[test]
fn a_set_that_outgrows_the_pool_goes_on_in_sweeps() {
    let ctx = context(8);
    let (mut set, mut kept) = (ctx.constant(false), Vec::new());
    let words = words(3, if is_long() { 4000 } else { 2000 });
    for (number, &word) in words.iter().enumerate() {
        kept.extend((number % 100 == 0).then(|| set.clone()));
        set = set.or(&cube(&ctx, word)).unwrap();
    }
    assert_eq!(
        set.count(BITS).unwrap(),
        BTreeSet::from_iter(&words).len().into()
    );
    for (hundreds, old) in kept.iter().enumerate() {
        assert_eq!(old.count(BITS).unwrap(), (100 * hundreds).into());
    }
    let (stats, applied) = (ctx.stats(), ctx.stats().of(Operation::Apply));
    assert!(
        (500..words.len() as u64 - 1).contains(&applied.pooled()),
        "{applied:?}"
    );
    assert!(stats.peak_memory() <= 8 << 20);
}

#[test]
fn an_operation_that_touches_too_much_starts_again_as_a_sweep() {
    let builder = Context::builder().memory(64 << 20);
    let ctx = builder.build_adjusted(|settings| {
        (
            settings.thresholds.pooled_operand,
            settings.thresholds.pool_steps,
        ) = (1000, 0);
        settings.thresholds.step_cost = 0;
    });
    let (ctx, mut rng) = (ctx.unwrap(), rng(4));
    let tables = [(); 2].map(|()| Table::from_fn(8, |_| rng.random()));
    let [f, g] = [0, 1].map(|offset| {
        let pairs = (0..8).map(|v| (v, 2 * v + offset));
        tables[offset as usize].bdd(&ctx).rename(pairs).unwrap()
    });
    assert_eq!(ctx.predict(Op::AND, &f, &g).strategy(), Strategy::Pool);
    let product = f.and(&g).unwrap();
    assert_eq!(
        product.count(16).unwrap(),
        (tables[0].count() * tables[1].count()).into()
    );
    let (stats, applied) = (ctx.stats(), ctx.stats().of(Operation::Apply));
    assert!(stats.restarted_work() > 0);
    assert_eq!(
        (applied.pooled(), applied.internal() + applied.external()),
        (0, 1)
    );
}

#[test]
fn a_disk_that_fails_while_the_pool_gives_way_loses_nothing() {
    let mut failures = 0;
    for transfer in 0..rounds(64) as u64 {
        let disk = Arc::new(Disk::default());
        let builder = Context::builder().memory(8 << 20);
        let ctx = builder
            .build_adjusted(|settings| settings.storage = disk.under(settings.storage.clone()))
            .unwrap();
        let mut sets = vec![ctx.constant(false)];
        for word in words(5, 400) {
            sets.push(sets[sets.len() - 1].or(&cube(&ctx, word)).unwrap());
        }
        assert_eq!(ctx.stats().bytes_spilled(), 0);
        disk.fail(5 * transfer, u64::MAX, true);
        if let Err(error) = ctx.reserve(7 << 20) {
            assert_eq!(injected(&error), Some(true), "{error}");
            failures += 1;
        }
        disk.repair();
        drop(ctx.reserve(5 << 20).unwrap());
        assert!(ctx.stats().bytes_spilled() > 0);
        for (size, set) in sets.into_iter().enumerate().step_by(9) {
            assert_eq!(set.count(BITS).unwrap(), size.into());
        }
        assert_holds_nothing(&ctx);
    }
    assert!(failures > 0);
}

#[test]
fn a_callback_may_make_the_pool_give_way() {
    let (ctx, word) = (context(8), 0xDEAD_BEEF);
    let set = cube(&ctx, word).or(&cube(&ctx, !word)).unwrap();
    let mut asked = Vec::new();
    let value = set.eval(|variable| {
        asked.push(variable);
        if variable == 110 {
            assert!(!ctx.var(0).unwrap().and(&set).unwrap().is_false());
            drop(ctx.reserve(7 << 20).unwrap());
        }
        word >> (variable - 100) & 1 == 1
    });
    assert!(value.unwrap());
    assert_eq!(asked, Vec::from_iter(100..100 + BITS));
}

#[test]
fn the_largest_variable_is_like_any_other() {
    let ctx = context(8);
    let [x, last] = [7, u32::MAX].map(|variable| ctx.var(variable).unwrap());
    let f = x.xor(&last).unwrap();
    assert_eq!(
        (f.node_count(), f.support().unwrap()),
        (3, vec![7, u32::MAX])
    );
    assert!(f.restrict([(u32::MAX, false)]).unwrap().equals(&x).unwrap());
    assert!(x.exists([u32::MAX]).unwrap().equals(&x).unwrap());
    assert!(x.rename([(7, u32::MAX)]).unwrap().equals(&last).unwrap());
    let set = ctx.unit_family().change([7, u32::MAX]).unwrap();
    assert!(set.contains([7, u32::MAX]).unwrap());
}

#[test]
fn many_handles_neither_lock_the_pool_nor_keep_it_from_giving_way() {
    let ctx = context(8);
    let var = |variable| ctx.var(variable).unwrap();
    let held: Vec<Bdd> = (0..6000)
        .map(|v| ctx.clause([(v, true), (v + 1, true)]).unwrap())
        .collect();
    let (pooled, x) = (
        || ctx.stats().total().pooled(),
        ctx.cube([(9000, true)]).unwrap(),
    );
    assert!(held.iter().all(|clause| !clause.is_disjoint(&x).unwrap()));
    assert!(pooled() > 5900, "{}", pooled());
    drop(held);
    let held: Vec<Bdd> = (0..2000).map(|v| var(v).xor(&x).unwrap()).collect();
    drop(ctx.reserve(6 << 20).unwrap());
    assert!(held.iter().all(|f| f.node_count() == 3));
}

#[test]
fn trimming_keeps_only_what_is_live() {
    let ctx = context(64);
    let x = ctx.var(0).unwrap().and(&ctx.var(1).unwrap()).unwrap();
    let add = |set: Bdd, word| set.or(&cube(&ctx, word)).unwrap();
    drop(words(6, 2000).into_iter().fold(ctx.constant(false), add));
    let before = ctx.stats().memory();
    ctx.trim();
    assert!(ctx.stats().memory() < before / 20);
    assert_eq!(
        x.or(&ctx.var(2).unwrap()).unwrap().count(3).unwrap(),
        5_u32.into()
    );
}
