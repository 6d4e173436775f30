//! Stopping an operation from outside, and sharing or mixing contexts.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use terrace::{Bdd, Bundle, Context, Error, Op, Result};

use crate::oracle::{Table, rng};
use crate::task::{Value, assert_holds_nothing};

const PAIRS: u32 = 18;

/// Two words agree on every second bit. The conjunction of both halves has `3 * 2^PAIRS - 3`
/// nodes, and its widest level needs more than 8 MiB to sweep.
fn halves(ctx: &Context) -> [Bdd; 2] {
    let agree = |bit| !(ctx.var(bit).unwrap() ^ ctx.var(PAIRS + bit).unwrap()).unwrap();
    [0, 1].map(|first| {
        let bits = (first..PAIRS).step_by(2);
        bits.fold(ctx.constant(true), |f, bit| (f & agree(bit)).unwrap())
    })
}

type Stop = Box<dyn FnOnce() + Send>;

#[test]
#[ignore = "long"]
fn a_cancellation_or_deadline_acts_in_the_middle_of_a_level() {
    let transfers = Arc::new(AtomicU64::new(0));
    let trap = Arc::new(Mutex::new(None::<(u64, Stop)>));
    let (counter, sprung) = (Arc::clone(&transfers), Arc::clone(&trap));
    let hook = move |_| {
        let now = counter.fetch_add(1, SeqCst);
        if let Some((_, stop)) = sprung.lock().unwrap().take_if(|(at, _)| *at <= now) {
            stop();
        }
        Ok(())
    };
    let ctx = (Context::builder().memory(8 << 20))
        .build_adjusted(|settings| {
            settings.storage = settings.storage.clone().before_transfer(hook)
        })
        .unwrap();
    let dir = tempfile::tempdir().unwrap();
    let (file, [f, g]) = (dir.path().join("f.tdd"), halves(&ctx));
    let both = f.and(&g).unwrap();
    let operations: [&dyn Fn() -> Result<()>; 3] =
        [&|| f.and(&g).map(drop), &|| both.save(&file), &|| {
            ctx.load_bdd(&file).map(drop)
        }];
    for (number, operation) in operations.into_iter().enumerate() {
        let start = transfers.load(SeqCst);
        operation().unwrap();
        let whole = transfers.load(SeqCst) - start;
        for (fifths, is_deadline) in [(1, true), (3, false)] {
            let (at, stopped) = (transfers.load(SeqCst) + whole * fifths / 5, ctx.clone());
            let stop = move || match is_deadline {
                true => stopped.set_deadline(Some(Instant::now())),
                false => stopped.cancel(),
            };
            *trap.lock().unwrap() = Some((at, Box::new(stop)));
            match (operation(), is_deadline) {
                (Err(Error::DeadlineExceeded), true) | (Err(Error::Cancelled), false) => {}
                other => panic!("operation {number}: {other:?}"),
            }
            let late = transfers.load(SeqCst) - at;
            assert!(
                late < whole / 10,
                "operation {number}: {late} of {whole} transfers came late"
            );
            assert!(f.xor(&g).is_err() && ctx.check_limits().is_err());
            ctx.resume();
            ctx.set_deadline(None);
        }
    }
    assert_eq!(both.count(2 * PAIRS).unwrap(), (1_u32 << PAIRS).into());
    drop((f, g, both));
    assert_holds_nothing(&ctx);
}

#[test]
#[ignore = "long"]
fn many_threads_share_one_small_budget() {
    // The larger budget admits several operations at once, and most of it is taken.
    for (memory, taken) in [(8 << 20, 5 << 20), (128 << 20, 119 << 20)] {
        let ctx = Context::builder()
            .memory(memory)
            .threads(2)
            .build()
            .unwrap();
        let taken = ctx.reserve(taken).unwrap();
        let shared = Value::new(&ctx, &Table::random(&mut rng(70), 14)).unwrap();
        let work = |seed| {
            let mut rng = rng(seed);
            let sums = [(); 4].map(|()| {
                let own = Value::new(&ctx, &Table::random(&mut rng, 14)).unwrap();
                Value {
                    table: own.table.apply(Op::XOR, &shared.table),
                    bdd: own.bdd.xor(&shared.bdd).unwrap(),
                    zdd: (&own.zdd ^ &shared.zdd).unwrap(),
                }
            });
            sums.iter().for_each(|sum| sum.verify().unwrap());
            sums
        };
        thread::scope(|scope| {
            let threads: Vec<_> = (0..16)
                .map(|seed| scope.spawn(move || work(seed)))
                .collect();
            let kept: Vec<_> = threads
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .collect();
            kept.iter().for_each(|sums| sums[0].verify().unwrap());
        });
        assert!(ctx.stats().bytes_spilled() > 0);
        drop((shared, taken));
        assert_holds_nothing(&ctx);
    }
}

#[test]
fn contexts_are_independent_and_do_not_mix() {
    let [here, there] = [(); 2].map(|()| Context::new().unwrap());
    let table = Table::from_fn(3, |row| row.count_ones() >= 2);
    let [f, g] = [&here, &there].map(|ctx| Value::new(ctx, &table).unwrap());
    let mixed = [
        f.bdd.and(&g.bdd).map(drop),
        f.bdd.or(&there.constant(true)).map(drop),
        here.constant(true).ite(&f.bdd, &g.bdd).map(drop),
        f.bdd.ite(&g.bdd, &f.bdd).map(drop),
        f.bdd.and_exists(&g.bdd, [0]).map(drop),
        f.bdd.equals(&g.bdd).map(drop),
        f.zdd.union(&g.zdd).map(drop),
        f.zdd.equals(&g.zdd).map(drop),
        Bundle::new(&here, 0).push(None, g.bdd.clone()),
    ];
    for (number, result) in mixed.into_iter().enumerate() {
        assert!(
            matches!(result, Err(Error::ContextMismatch)),
            "case {number}"
        );
    }

    // The remedy that the message names works, whatever has become of the other context.
    let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    g.bdd.save(&file).unwrap();
    there.cancel();
    assert!(here.load_bdd(&file).unwrap().equals(&f.bdd).unwrap());
    drop(here);
    f.verify().unwrap();
}
