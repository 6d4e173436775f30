//! Limits are errors: those of the process, of a level's width, and of what a user may list.

use std::iter::{from_fn, repeat};

use terrace::{Bdd, Context, Error, NodeId, Result};

/// Whether two words of `bits` bits are equal, one word above the other. That has a model for each
/// value of a word, and as many nodes on its widest level.
fn equality(ctx: &Context, bits: u32) -> Result<Bdd> {
    (0..bits).try_fold(ctx.constant(true), |all, bit| {
        all.and(&!ctx.var(bit)?.xor(&ctx.var(bits + bit)?)?)
    })
}

#[test]
fn endless_lists_are_refused() {
    let ctx = Context::builder().memory(8 << 20).build().unwrap();
    let (x, set) = (ctx.var(0).unwrap(), ctx.singleton(0).unwrap());
    let mut outcomes = vec![
        ctx.and_all(repeat(&x)).err(),
        ctx.or_all(repeat(&x)).err(),
        ctx.union_all(repeat(&set)).err(),
        ctx.family(repeat([1])).err(),
    ];
    // The size hint of the second gives nothing away.
    type List = Box<dyn Iterator<Item = u32>>;
    let lists: [fn() -> List; 2] = [|| Box::new(0..), || Box::new(from_fn(|| Some(0)))];
    for list in lists {
        let (literals, pairs) = (
            || list().map(|v| (v, true)),
            || list().map(|v| (2 * v, 2 * v + 1)),
        );
        outcomes.extend([
            ctx.cube(literals()).err(),
            ctx.clause(literals()).err(),
            x.restrict(literals()).err(),
            x.rename(pairs()).err(),
            x.image(&x, pairs()).err(),
            x.preimage(&x, pairs()).err(),
            x.exists(list()).err(),
            x.models(list()).err(),
            ctx.family([list()]).err(),
        ]);
    }
    for (case, outcome) in outcomes.into_iter().enumerate() {
        assert!(
            matches!(outcome, Some(Error::InvalidArgument(_))),
            "{case}: {outcome:?}"
        );
    }
    let cancelling = from_fn(|| {
        ctx.cancel();
        Some(ctx.constant(true))
    });
    assert!(matches!(ctx.and_all(cancelling), Err(Error::Cancelled)));
}

#[test]
fn a_level_that_is_too_wide_is_named() {
    let ctx = Context::builder().build_adjusted(|settings| {
        settings.thresholds.compact = 0;
        settings.thresholds.pool_nodes = 0;
        settings.thresholds.max_width = 16;
    });
    let ctx = ctx.unwrap();
    // Level `v` of the upper word has 2^v nodes, each with one arc into it.
    let error = equality(&ctx, 6).unwrap_err();
    assert!(
        matches!(error, Error::LevelTooWide { variable: 6, .. }),
        "{error}"
    );
    assert_eq!(equality(&ctx, 4).unwrap().count(8).unwrap(), 16_u32.into());

    let mut builder = ctx.bdd_builder();
    let mut add = || builder.node(3, NodeId::FALSE, NodeId::TRUE);
    (0..16).for_each(|_| _ = add().unwrap());
    assert!(matches!(
        add(),
        Err(Error::LevelTooWide { variable: 3, .. })
    ));
}

#[cfg(target_os = "linux")]
mod of_the_process {
    use std::process::Command;
    use std::{env, fs, io, thread};

    use em_primitives::{Bytes, Storage};
    use terrace::{FileCause, StorageError};

    use super::*;

    /// Runs the calling test again in a process of its own, under each of `limits`.
    fn under(limits: &[&str], test: fn()) {
        const MARK: &str = "TERRACE_LIMITED";
        if env::var_os(MARK).is_some() {
            return test();
        }
        for limit in limits {
            let output = Command::new("sh")
                .args([
                    "-c",
                    &format!(r#"ulimit {limit} && exec "$0" --include-ignored --exact "$1""#),
                ])
                .arg(env::current_exe().unwrap())
                .arg(thread::current().name().unwrap())
                .env(MARK, "")
                .env("RUST_BACKTRACE", "0")
                .output()
                .unwrap();
            let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            assert!(
                text.contains(" 1 passed"),
                "{limit}: {}\n{text}",
                output.status
            );
        }
    }

    const MEMORY_LIMITS: [&str; 2] = ["-v 200000", "-d 100000"];
    /// The diagram takes 192 MiB.
    const BITS: u32 = 22;

    #[test]
    #[ignore = "long"]
    fn a_budget_beyond_the_limit_is_lowered_and_the_run_spills() {
        under(&MEMORY_LIMITS, || {
            assert!(Context::new().unwrap().memory_limit() <= 100_000 << 10);
            let ctx = Context::builder()
                .memory(8 << 30)
                .threads(16)
                .build()
                .unwrap();
            assert!(ctx.memory_limit() < 200_000 << 10);
            let count = equality(&ctx, BITS).unwrap().count(2 * BITS).unwrap();
            assert_eq!(count, (1_u32 << BITS).into());
            assert!(ctx.stats().bytes_spilled() > 0);
        });
    }

    /// As if the rest of the process had taken the memory after the context was made.
    #[test]
    #[ignore = "long"]
    fn memory_that_the_system_refuses_is_an_error() {
        under(&MEMORY_LIMITS, || {
            let ctx = Context::builder().build_adjusted(|settings| {
                settings.storage = Storage::builder(Bytes::mib(8192));
            });
            let ctx = ctx.unwrap();
            let mut small = Vec::with_capacity(1 << 20);
            let is_refusal =
                |error| matches!(error, Error::Storage(StorageError::SystemMemory { .. }));
            assert!(is_refusal(ctx.reserve(1 << 30).unwrap_err()));
            match equality(&ctx, BITS).and_then(|f| f.count(2 * BITS)) {
                Ok(count) => assert_eq!(count, (1_u32 << BITS).into()),
                Err(error) => assert!(is_refusal(error)),
            }
            // These lie on the heap, and never move to disk.
            let error = (0..1 << 20)
                .try_for_each(|v| ctx.cube([(v, true), (v + 1, true)]).map(|f| small.push(f)));
            drop(small);
            assert!(is_refusal(error.unwrap_err()));
            assert_eq!(equality(&ctx, 4).unwrap().count(8).unwrap(), 16_u32.into());
        });
    }

    #[test]
    fn the_limit_on_files_is_named_and_raises_no_signal() {
        under(&["-f 1024"], || {
            let ctx = Context::builder().memory(8 << 20).build().unwrap();
            let error = equality(&ctx, 20).unwrap_err();
            assert!(
                matches!(error, Error::Storage(StorageError::FileSizeLimit { .. })),
                "{error}"
            );

            let (ctx, dir) = (Context::new().unwrap(), tempfile::tempdir().unwrap());
            let saved = equality(&ctx, 16).unwrap().save(dir.path().join("f.tdd"));
            let Err(Error::File(error)) = saved else {
                panic!("{saved:?}")
            };
            assert!(error.to_string().contains("ulimit -f"), "{error}");
            assert!(
                matches!(error.cause(), FileCause::Write(why) if why.kind() == io::ErrorKind::FileTooLarge)
            );
            assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
        });
    }
}
