//! Random operations on four threads, with cancellations and a failing disk, against the oracle.
//!
//! `TERRACE_SOAK_SECONDS` sets how long it goes on, and `TERRACE_SOAK_SEED` the seed of its first
//! round. The seed fixes what each thread tries; how they interleave is up to the system.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use rand::Rng;
use terrace::{Context, Error, Op, Result};

use crate::oracle::{Table, rng};
use crate::strategy::{Memory, Pool, STRATEGIES, Strategy};
use crate::task::{Disk, Task, Value, assert_holds_nothing, injected};

const THREADS: u64 = 4;
const TASKS_PER_THREAD: usize = 16;
const POOL: usize = 24;
/// Every setting gets a round, however short the time.
const SETTINGS: u64 = 9;

#[derive(Debug, Default)]
struct Tally {
    results: AtomicU64,
    cancellations: AtomicU64,
    faults: AtomicU64,
}

struct Round<'a> {
    ctx: Context,
    disk: Arc<Disk>,
    variables: u32,
    pool: Mutex<Vec<Value>>,
    tally: &'a Tally,
}

impl Round<'_> {
    /// Tries until `attempt` succeeds. Only the troubles that the threads cause are excused.
    fn persist<T>(&self, attempt: impl Fn() -> Result<T>) -> T {
        loop {
            match attempt() {
                Ok(value) => return value,
                Err(Error::Cancelled) => self.tally.cancellations.fetch_add(1, Relaxed),
                Err(error) if injected(&error).is_some() => self.tally.faults.fetch_add(1, Relaxed),
                Err(error) => panic!("{error}"),
            };
            thread::sleep(Duration::from_micros(500));
        }
    }

    fn work(&self, seed: u64) {
        let (mut rng, dir) = (rng(seed), tempfile::tempdir().unwrap());
        let file = dir.path().join("f.tdd");
        for _ in 0..TASKS_PER_THREAD {
            let set = [(); 2].map(|()| rng.random_range(0..self.variables));
            let task = match rng.random_range(0..12) {
                op @ 0..4 => Task::Apply([Op::AND, Op::OR, Op::XOR, Op::DIFFERENCE][op]),
                4 => Task::IfThenElse,
                5 => Task::Exists(set),
                6 => Task::AndExists(set),
                7 => Task::Count,
                8 => Task::Equals,
                9 => Task::SaveAndLoad,
                _ => Task::Build,
            };
            let places = [(); 3].map(|()| rng.random_range(0..POOL));
            let mut operands = places.map(|place| self.pool.lock().unwrap()[place].clone());
            if let Task::Build = task {
                operands[0].table = Table::random(&mut rng, self.variables);
            }
            if rng.random_bool(0.3) {
                let scale = rng.random_range(0..10);
                (self.disk).fail(
                    rng.random_range(0..1 << scale),
                    rng.random_range(1..4),
                    rng.random(),
                );
            }
            let value = thread::scope(|scope| {
                if rng.random_bool(0.15) {
                    let delay = Duration::from_micros(rng.random_range(0..3000));
                    scope.spawn(move || {
                        thread::sleep(delay);
                        self.ctx.cancel();
                        thread::sleep(Duration::from_millis(1));
                        self.ctx.resume();
                    });
                }
                self.persist(|| task.run(&operands, &file))
            });
            self.persist(|| value.verify());
            self.tally.results.fetch_add(1, Relaxed);
            self.pool.lock().unwrap()[rng.random_range(0..POOL)] = value;
        }
    }
}

/// A context, the memory to take from it, and a number of variables that makes it spill.
fn setting(number: u64, disk: &Arc<Disk>) -> (Context, u64, u32) {
    let real = |mebibytes: u64| {
        let builder = Context::builder().memory(mebibytes << 20).threads(2);
        builder.build_adjusted(|settings| settings.storage = disk.under(settings.storage.clone()))
    };
    let scarce = STRATEGIES
        .into_iter()
        .filter(|strategy| strategy.memory != Memory::Plenty && strategy.pool == Pool::Off);
    match number % SETTINGS {
        0 => (real(8).unwrap(), 11 << 19, 15),
        1 => (real(128).unwrap(), 239 << 19, 15),
        pooled @ 2..5 => {
            let pool = [Pool::Forced, Pool::Flattened, Pool::AsChosen][pooled as usize - 2];
            let strategy = Strategy {
                pool,
                memory: Memory::Scarce(192 << 10),
                ..STRATEGIES[0]
            };
            (strategy.context_with(|storage| disk.under(storage)), 0, 11)
        }
        toy => {
            let strategy = scarce.cycle().nth(toy as usize).unwrap();
            (strategy.context_with(|storage| disk.under(storage)), 0, 8)
        }
    }
}

fn play(seed: u64, tally: &Tally) {
    let disk = Arc::default();
    let (ctx, taken, variables) = setting(seed, &disk);
    let (taken, mut rng) = (ctx.reserve(taken).unwrap(), rng(seed));
    let pool = (0..POOL).map(|_| Value::new(&ctx, &Table::random(&mut rng, variables)).unwrap());
    let pool = Mutex::new(pool.collect());
    let round = Round {
        ctx,
        disk,
        variables,
        pool,
        tally,
    };
    thread::scope(|scope| {
        for number in 0..THREADS {
            let (round, name) = (&round, format!("seed {seed}"));
            let work = move || round.work(!(seed * THREADS + number));
            thread::Builder::new()
                .name(name)
                .spawn_scoped(scope, work)
                .unwrap();
        }
    });
    round.disk.repair();
    for value in round.pool.into_inner().unwrap() {
        value.verify().unwrap();
    }
    drop(taken);
    assert!(
        round.ctx.stats().bytes_spilled() > 0,
        "seed {seed} did not spill"
    );
    assert_holds_nothing(&round.ctx);
}

#[test]
#[ignore = "long"]
fn soak() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let length = Duration::from_secs(number("TERRACE_SOAK_SECONDS", 2));
    let (first, start, tally) = (
        number("TERRACE_SOAK_SEED", 0),
        Instant::now(),
        Tally::default(),
    );
    let mut rounds = 0;
    while rounds < SETTINGS || start.elapsed() < length {
        play(first + rounds, &tally);
        rounds += 1;
    }
    eprintln!("{rounds} rounds: {tally:?}");
    assert!(tally.faults.load(Relaxed) > 0 && tally.cancellations.load(Relaxed) > 0);
}
