//! Permutations and sifting.

use std::time::Instant;

use rand::Rng;
use rand::seq::SliceRandom;
use terrace::{Bdd, Bundle, Context, Error, Manager, Operation, Permutation, Sifting, Var};

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, rounds};
use crate::task::assert_holds_nothing;

/// `a0 b0 | a1 b1 | ...` with all `a` above all `b`. It has 2^(count + 1) - 2 nodes, and 2 count at best.
fn pairs(ctx: &Context, count: u32) -> Bdd {
    let pair = |i| ctx.cube([(i, true), (count + i, true)]).unwrap();
    (0..count).fold(ctx.constant(false), |f, i| f.or(&pair(i)).unwrap())
}

/// A few cubes, which leave sifting something to gain.
fn sum_of_cubes(rng: &mut impl Rng, variables: u32) -> Table {
    let mut cube = || {
        let mask = (0..3).fold(0, |mask, _| mask | 1 << rng.random_range(0..variables));
        (mask, mask & rng.random_range(0..1_usize << variables))
    };
    let cubes: Vec<_> = (0..variables / 2 + 1).map(|_| cube()).collect();
    Table::from_fn(variables, |row| {
        cubes.iter().any(|&(mask, values)| row & mask == values)
    })
}

fn check_renaming(ctx: &Context, table: &Table, targets: &[u32]) {
    let (expected, pairs) = (
        table.permuted(|v| targets[v as usize]),
        (0..).zip(targets.iter().copied()),
    );
    expected.assert_bdd(&table.bdd(ctx).rename(pairs.clone()).unwrap());
    expected.assert_zdd(&table.zdd(ctx).rename(pairs).unwrap());
}

#[test]
fn every_permutation_of_four_variables() {
    every_strategy(|ctx| {
        let mut rng = rng(1);
        let all = (0..256).map(|digits: u32| [0, 2, 4, 6].map(|shift| digits >> shift & 3));
        let all: Vec<_> = all
            .filter(|order| (0..4).all(|v| order.contains(&v)))
            .collect();
        assert_eq!(all.len(), 24);
        for _ in 0..rounds(32) {
            let table = Table::random(&mut rng, 4);
            all.iter()
                .for_each(|targets| check_renaming(ctx, &table, targets));
        }
    });
}

#[test]
fn random_permutations() {
    every_strategy(|ctx| {
        let mut rng = rng(2);
        for round in 0..rounds(48) {
            let mut targets: Vec<u32> = (0..rng.random_range(5..10)).collect();
            let (variables, span) = (targets.len() as u32, [9, 3, 4][round % 3]);
            targets
                .chunks_mut(span)
                .for_each(|part| part.shuffle(&mut rng));
            check_renaming(ctx, &Table::random(&mut rng, variables), &targets);
            check_renaming(ctx, &sum_of_cubes(&mut rng, variables), &targets);
        }
    });
}

#[test]
fn moves_that_do_not_overlap_take_one_sweep() {
    let ctx = Context::new().unwrap();
    let f = ctx.cube((0..1000).map(|v| (v, v % 3 == 0))).unwrap();
    let renamings: [fn(u32) -> u32; 4] = [
        |v| v ^ 1,
        |v| (v + 1) % 1000,
        |v| (v + 999) % 1000,
        |v| v / 10 * 10 + (v + [1, 9][v as usize / 10 % 2]) % 10,
    ];
    for (new, sweeps) in renamings.into_iter().zip(1..) {
        let expected = ctx.cube((0..1000).map(|v| (new(v), v % 3 == 0))).unwrap();
        assert!(
            f.rename((0..1000).map(|v| (v, new(v))))
                .unwrap()
                .equals(&expected)
                .unwrap()
        );
        let stats = ctx.stats().of(Operation::Reorder);
        assert_eq!(stats.internal() + stats.external(), sweeps);
    }
}

/// Sifts a few random roots of both kinds, under random constraints. Returns the nodes saved.
fn check_sifting(ctx: &Context, rng: &mut impl Rng) -> u64 {
    let variables = rng.random_range(2..10);
    let mut table = |root| match root % 3 {
        2 => Table::random(rng, variables),
        _ => sum_of_cubes(rng, variables),
    };
    let tables: Vec<_> = (0..1 + variables % 4).map(&mut table).collect();
    let (mut sifting, mut groups, mut held, mut next) = (Sifting::new(), Vec::new(), Vec::new(), 0);
    while next < variables && rng.random_bool(0.6) {
        let start = rng.random_range(next..variables);
        next = rng.random_range(start + 1..=variables.min(start + 3));
        if rng.random_bool(0.7) {
            sifting = sifting.keep_together(start..next);
            groups.push(start..next);
        } else {
            sifting = sifting.hold(start..next);
            held.extend(start..next);
        }
    }
    let obeys = |order: &Permutation| {
        for group in &groups {
            let mut offsets = group.clone().zip(0..);
            assert!(offsets.all(|(v, offset)| order.get(v) == order.get(group.start) + offset));
        }
        assert!(held.iter().all(|&v| order.get(v) == v));
    };
    let mut saved = 0;
    macro_rules! check {
        ($build:ident, $assert:ident) => {
            let roots: Vec<_> = tables.iter().map(|table| table.$build(ctx)).collect();
            let (sifted, order) = ctx.sift(&roots, &sifting).unwrap();
            obeys(&order);
            for ((table, old), new) in tables.iter().zip(&roots).zip(&sifted) {
                table.$assert(old);
                table.permuted(|v| order.get(v)).$assert(new);
                let renamed = order.apply(old).unwrap();
                assert!(renamed.equals(new).unwrap());
                assert_eq!(renamed.levels().unwrap(), new.levels().unwrap());
            }
            let [before, after] =
                [roots, sifted].map(|all| all.iter().map(|f| f.node_count()).sum::<u64>());
            assert!(after < before || order.is_identity());
            saved += before - after;
        };
    }
    check!(bdd, assert_bdd);
    check!(zdd, assert_zdd);
    saved
}

#[test]
fn sifting_keeps_every_function_and_never_grows() {
    every_strategy(|ctx| {
        let mut rng = rng(3);
        let saved: u64 = (0..rounds(96)).map(|_| check_sifting(ctx, &mut rng)).sum();
        assert!(saved > 0);
    });
}

fn with_windows_of(nodes: u64) -> Context {
    let adjust = |settings: &mut terrace_sweep::Settings| settings.thresholds.sifted_nodes = nodes;
    Context::builder().build_adjusted(adjust).unwrap()
}

#[test]
fn sifting_a_few_levels_at_a_time() {
    for nodes in [6, 15, 40] {
        let (ctx, mut rng) = (with_windows_of(nodes), rng(nodes));
        let saved: u64 = (0..rounds(320))
            .map(|_| check_sifting(&ctx, &mut rng))
            .sum();
        assert!(saved > 0);
        assert_holds_nothing(&ctx);
    }
}

#[test]
fn sifting_finds_the_pairs() {
    every_strategy(|ctx| {
        let (sifted, _) = ctx.sift([&pairs(ctx, 7)], &Sifting::new()).unwrap();
        assert_eq!(sifted[0].node_count(), 14);
    });
}

#[test]
fn sifting_beyond_the_budget() {
    let ctx = Context::builder().memory(8 << 20).build().unwrap();
    let f = pairs(&ctx, 18);
    let before = ctx.stats().bytes_spilled();
    let (sifted, _) = ctx.sift([&f], &Sifting::new()).unwrap();
    assert_eq!(
        (f.node_count(), sifted[0].node_count()),
        ((1 << 19) - 2, 36)
    );
    assert_eq!(
        sifted[0].count(36).unwrap(),
        (4_u64.pow(18) - 3_u64.pow(18)).into()
    );
    assert!(ctx.stats().bytes_spilled() > before);
    drop((f, sifted));
    assert_holds_nothing(&ctx);
}

#[test]
fn the_order_does_not_depend_on_threads_or_time() {
    for effort in [1, 5, 800] {
        let order = |threads| {
            let builder = Context::builder().threads(threads);
            let ctx = builder
                .build_adjusted(|settings| settings.thresholds.parallel = 1)
                .unwrap();
            let mut rng = rng(4);
            let mut cube = |_| [(); 3].map(|()| (rng.random_range(0..30), true));
            let cubes: Vec<_> = (0..24).map(|i| ctx.cube(cube(i)).unwrap()).collect();
            let f = ctx.or_all(cubes).unwrap();
            ctx.sift([&f], &Sifting::new().effort(effort)).unwrap().1
        };
        let alone = order(1);
        assert!(!alone.is_identity());
        assert!([2, 3, 3].into_iter().all(|threads| order(threads) == alone));
    }
}

#[test]
fn sifting_stops_when_it_is_told_to() {
    for ctx in [
        Context::new().unwrap(),
        with_windows_of(0),
        with_windows_of(3000),
    ] {
        let f = pairs(&ctx, 12);
        let sift = || {
            ctx.sift([&f], &Sifting::new())
                .map(|(sifted, _)| sifted[0].node_count())
        };
        ctx.set_work_limit(Some(20_000));
        assert!(matches!(sift(), Err(Error::WorkLimitExceeded)));
        ctx.set_work_limit(None);
        ctx.set_deadline(Some(Instant::now()));
        assert!(matches!(sift(), Err(Error::DeadlineExceeded)));
        ctx.set_deadline(None);
        ctx.cancel();
        assert!(matches!(sift(), Err(Error::Cancelled)));
        ctx.resume();
        assert!(ctx.stats().progress().is_none());
        assert!(
            ctx.sift([&f], &Sifting::new().effort(0))
                .unwrap()
                .1
                .is_identity()
        );
        assert_eq!((f.node_count(), sift().unwrap()), (8190, 24));
        drop(f);
        assert_holds_nothing(&ctx);
    }
}

#[test]
fn variables_far_apart_and_none_at_all() {
    let ctx = Context::builder().memory(8 << 20).build().unwrap();
    let far = [0, 7, 1 << 20, u32::MAX];
    let f = pairs(&ctx, 2).rename((0..).zip(far)).unwrap();
    let (sifted, _) = ctx
        .sift([&f, &ctx.constant(true)], &Sifting::new())
        .unwrap();
    assert_eq!(
        (sifted[0].node_count(), sifted[0].support().unwrap()),
        (4, far.into())
    );
    assert!(sifted[1].is_true());
    assert!(
        ctx.sift::<Bdd>([], &Sifting::new().keep_together(0..2))
            .unwrap()
            .1
            .is_identity()
    );
    let too_many = ctx.sift([&f], &Sifting::new().keep_together(0..2));
    assert!(matches!(too_many, Err(Error::Storage(_))));
}

#[test]
fn unused_variables_make_way_for_a_group_at_no_cost() {
    let ctx = Context::new().unwrap();
    let f = pairs(&ctx, 12)
        .rename((0..24).map(|v| (v, 1000 * v + 1)))
        .unwrap();
    let (sifted, order) = ctx
        .sift([&f], &Sifting::new().keep_together(12_000..12_003))
        .unwrap();
    assert!(sifted[0].node_count() == 24 && order.apply(&f).unwrap().equals(&sifted[0]).unwrap());
    assert_eq!(
        [12_001, 12_002].map(|v| order.get(v) - order.get(12_000)),
        [1, 2]
    );
    let mut numbers: Vec<_> = (0..24_000).map(|v| order.get(v)).collect();
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq(0..24_000));
}

#[test]
fn the_copy_of_a_bundle_is_charged() {
    let ctx = Context::builder().memory(8 << 20).build().unwrap();
    let mut bundle = Bundle::<Bdd>::new(&ctx, 0);
    (0..100_000).for_each(|v| bundle.set_name(v, v.to_string()));
    assert!(matches!(
        bundle.sift(&Sifting::new()),
        Err(Error::Storage(_))
    ));
}

#[test]
fn bad_arguments_are_named() {
    let ctx = Context::new().unwrap();
    let (f, sifting) = (pairs(&ctx, 3), Sifting::new);
    let errors = [
        (
            ctx.sift([&f], &sifting().keep_together(0..3).keep_together(2..4))
                .err(),
            "variable 2 is in two groups",
        ),
        (
            ctx.sift([&f], &sifting().max_growth(0.5)).err(),
            "at least 1, and not 0.5",
        ),
        (
            Context::new().unwrap().sift([&f], &sifting()).err(),
            "different contexts",
        ),
        (
            Permutation::from_order([4, 1, 4]).err(),
            "variable 4 is twice",
        ),
        (
            ctx.family([[1, 2]]).unwrap().rename([(1, 2)]).err(),
            "both become element 2",
        ),
    ];
    for (error, cause) in errors {
        assert!(error.unwrap().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn a_bundle_carries_its_names_and_ids() {
    let ctx = Context::new().unwrap();
    let mut bundle = Bundle::new(&ctx, 9);
    (0..8).for_each(|v| bundle.set_name(v, format!("x{v}")));
    bundle.set_id(2, 0);
    bundle.set_id(5, 8);
    bundle.push(Some("f"), pairs(&ctx, 4)).unwrap();
    let (sifted, order) = bundle.sift(&Sifting::new()).unwrap();
    assert_eq!(
        (sifted.node_count(), sifted.roots().next().unwrap().0),
        (8, Some("f"))
    );
    let ids: Vec<_> = sifted.all_ids().collect();
    for (v, id) in (0..).zip([1, 2, 0, 3, 4, 8, 5, 6, 7]) {
        assert_eq!(
            (sifted.name(order.get(v)), ids[order.get(v) as usize]),
            (bundle.name(v), id)
        );
    }
    let back = sifted.permute(&order.inverse()).unwrap();
    assert!(back.node_count() == 30 && back.names().eq(bundle.names()));
}

fn declare(manager: &mut Manager, count: u32) -> Vec<Var> {
    (0..count)
        .map(|v| manager.declare(&format!("x{v}")).unwrap())
        .collect()
}

#[test]
fn a_manager_sifts_what_has_grown() {
    let ctx = Context::builder()
        .memory(64 << 20)
        .scratch_limit(0)
        .build()
        .unwrap();
    let mut manager = Manager::new(&ctx);
    let x = declare(&mut manager, 60);
    let first = manager.keep(manager.var(x[31]).unwrap()).unwrap();
    let mut f = manager.keep(ctx.constant(false)).unwrap();
    for (&a, &b) in x[..30].iter().zip(&x[30..]) {
        let pair = manager.var(a).unwrap() & manager.var(b).unwrap();
        f = manager.keep((f.get() | pair).unwrap()).unwrap();
        manager.sift_if_grown().unwrap();
    }
    assert!(manager.reorderings() > 0);
    assert_eq!(
        f.get().count(60).unwrap(),
        (4_u64.pow(30) - 3_u64.pow(30)).into()
    );
    assert!(first.get().equals(&manager.var(x[31]).unwrap()).unwrap());
    for (a, b, expected) in [(3, 33, true), (3, 34, false)] {
        let is_set = |level: u32| [x[a], x[b]].contains(&manager.order()[level as usize]);
        assert_eq!(f.get().eval(is_set).unwrap(), expected);
    }
    let level = manager.level(x[31]).unwrap();
    assert_eq!(manager.bundle().name(level), Some("x31"));
    assert_eq!(manager.declare("x31").unwrap(), x[31]);
    drop(f);
    assert_eq!(manager.node_count(), 1);
    drop((manager, first));
    assert_holds_nothing(&ctx);
}

#[test]
fn a_manager_keeps_its_groups_and_survives_a_failure() {
    let ctx = Context::new().unwrap();
    let mut manager = Manager::new(&ctx);
    let x = declare(&mut manager, 24);
    let overlapping = Sifting::new().keep_together(0..2).keep_together(1..3);
    assert!(manager.set_sifting(overlapping).is_err());
    manager
        .set_sifting(Sifting::new().keep_together(12..14))
        .unwrap();
    let f = manager.keep(pairs(&ctx, 12)).unwrap();
    ctx.set_work_limit(Some(100));
    assert!(manager.sift().is_err() && manager.set_order([x[23], x[0]]).is_err());
    ctx.set_work_limit(None);
    assert_eq!((f.get().node_count(), manager.order()), (8190, &x[..]));

    for _ in 0..2 {
        manager.sift().unwrap();
        assert!(f.get().node_count() < 30);
        assert_eq!(
            manager.level(x[12]).unwrap() + 1,
            manager.level(x[13]).unwrap()
        );
        let parted = manager.set_order([x[13], x[12]]).unwrap_err();
        assert!(parted.to_string().contains("kept beside another"));
        manager.set_order(x.iter().copied()).unwrap();
        assert!(f.get().equals(&pairs(&ctx, 12)).unwrap());
    }
}
