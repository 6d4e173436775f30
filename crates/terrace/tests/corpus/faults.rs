//! Faults are errors: operands stay valid, all space comes back, and the context keeps working.

use std::fs;
use std::sync::Arc;

use rand::Rng;
use terrace::{Context, Error, Op, StorageError};

use crate::oracle::{Table, rng};
use crate::strategy::{Memory, STRATEGIES, Strategy};
use crate::task::{Disk, Task, Value, assert_holds_nothing, injected};

fn dense(seed: u64, variables: u32) -> Table {
    let mut rng = rng(seed);
    Table::from_fn(variables, |_| rng.random_bool(0.5))
}

/// Fails each transfer of `task` in turn: that one alone, or all from there on.
fn fail_every_transfer(task: Task) {
    let (tables, dir) = (
        [1, 2, 3].map(|seed| dense(seed, 5)),
        tempfile::tempdir().unwrap(),
    );
    let file = dir.path().join("f.tdd");
    let spills =
        |strategy: &Strategy| strategy.memory == Memory::Scarce(0) && strategy.always_streams;
    for (number, strategy) in (0..).zip(STRATEGIES.into_iter().filter(spills)) {
        let disk = Arc::new(Disk::default());
        let ctx = strategy.context_with(|storage| disk.under(storage));
        let held = || {
            ctx.trim();
            (ctx.stats().memory(), ctx.stats().scratch())
        };
        let operands = tables
            .each_ref()
            .map(|table| Value::new(&ctx, table).unwrap());
        // This also sends the operands to disk, so that they hold the same from here on.
        task.run(&operands, &file).unwrap();
        let (by_operands, mut failures) = (held(), 0);
        for transfer in 0_u64.. {
            let is_full = (transfer + number).is_multiple_of(2);
            disk.fail(transfer, if is_full { u64::MAX } else { 1 }, is_full);
            let outcome = task.run(&operands, &file);
            let was_hit = disk.repair();
            // An eviction that was only tried for speed may fail without harm.
            let value = outcome.unwrap_or_else(|error| {
                assert_eq!(injected(&error), Some(is_full), "{transfer}: {error}");
                assert_eq!(held(), by_operands, "{strategy:?}, {transfer}");
                failures += 1;
                task.run(&operands, &file).unwrap()
            });
            for value in operands.iter().chain([&value]) {
                value.verify().unwrap();
            }
            assert!(fs::read_dir(&dir).unwrap().count() <= 1);
            if !was_hit {
                break;
            }
        }
        assert!(failures > 0, "{strategy:?} met no fault");
        drop(operands);
        assert_holds_nothing(&ctx);
    }
}

#[test]
#[ignore = "long"]
fn every_transfer_of_building() {
    fail_every_transfer(Task::Build);
}

#[test]
#[ignore = "long"]
fn every_transfer_of_products() {
    fail_every_transfer(Task::Apply(Op::XOR));
    fail_every_transfer(Task::IfThenElse);
}

#[test]
#[ignore = "long"]
fn every_transfer_of_quantification() {
    fail_every_transfer(Task::Exists([0, 2]));
    fail_every_transfer(Task::AndExists([1, 2]));
}

#[test]
#[ignore = "long"]
fn every_transfer_of_reordering() {
    fail_every_transfer(Task::Reverse);
    fail_every_transfer(Task::Sift);
}

#[test]
fn every_transfer_of_queries() {
    fail_every_transfer(Task::Count);
    fail_every_transfer(Task::Equals);
}

#[test]
fn every_transfer_of_saving_and_loading() {
    fail_every_transfer(Task::SaveAndLoad);
}

/// Keeps making diagrams in 8 MiB until that fails, and checks that the context recovers.
fn fill_until_error(ctx: &Context) -> Error {
    let [f, g] = [4, 5].map(|seed| Value::new(ctx, &dense(seed, 14)).unwrap());
    let mut kept = Vec::new();
    let error = loop {
        // Counting makes it flat. In the pool, all sums would be one.
        match (&f.bdd ^ &g.bdd).and_then(|sum| sum.count(14).map(|_| sum)) {
            Ok(sum) => kept.push(sum),
            Err(error) => break error,
        }
        assert!(kept.len() < 1000, "nothing failed");
    };
    let expected = f.table.apply(Op::XOR, &g.table).count();
    kept.truncate(3);
    kept.push((&f.bdd ^ &g.bdd).unwrap());
    for sum in kept {
        assert_eq!(sum.count(14).unwrap(), expected.into());
    }
    for value in [f, g] {
        value.verify().unwrap();
    }
    assert_holds_nothing(ctx);
    error
}

#[test]
fn the_scratch_limit_is_kept() {
    let builder = Context::builder().memory(8 << 20).scratch_limit(1 << 20);
    let ctx = builder.build().unwrap();
    let error = fill_until_error(&ctx);
    assert!(
        matches!(error, Error::Storage(StorageError::ScratchLimit { .. })),
        "{error}"
    );
    assert!(error.to_string().contains("raise it"));
    assert!((1..=1 << 20).contains(&ctx.stats().peak_scratch()));
}

#[test]
fn an_unusable_scratch_directory_is_named() {
    let parent = tempfile::tempdir().unwrap();
    let dir = parent.path().join("gone");
    let builder = Context::builder().memory(8 << 20).scratch_dir(&dir);
    let at_once = builder.clone().build().unwrap_err();
    fs::create_dir(&dir).unwrap();
    let ctx = builder.build().unwrap();
    fs::remove_dir(&dir).unwrap();
    for error in [at_once, fill_until_error(&ctx)] {
        assert!(
            matches!(error, Error::Storage(StorageError::ScratchDirectory { .. })),
            "{error}"
        );
        assert!(error.to_string().contains("gone"));
    }

    fs::create_dir(&dir).unwrap();
    let value = Value::new(&ctx, &dense(6, 12)).unwrap();
    drop(ctx.reserve(7 << 20).unwrap());
    assert!(ctx.stats().bytes_spilled() > 0);
    value.verify().unwrap();
}
