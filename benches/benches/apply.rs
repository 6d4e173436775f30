//! One Apply and its Reduce, from a single variable to a diagram that leaves the processor's caches.

use std::hint::black_box;

use clap::Parser;
use criterion::Criterion;
use terrace_benches::adapters::{BooleanPackage, Package, TerraceBdd};
use terrace_benches::{Job, Kind, puzzle::Puzzle};

fn main() -> anyhow::Result<()> {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    for mode in ["auto", "external"] {
        let mut group = criterion.benchmark_group(format!("apply/{mode}"));
        let job = Job::parse_from(["", "queens", "1", "--threads=1", "--mode", mode]);
        let package = TerraceBdd::new(&job, 0)?;

        let (x, y) = (package.variable(0)?, package.variable(1)?);
        group.bench_function("two variables", |bencher| {
            bencher.iter(|| package.and(black_box(&x), &y).expect("the operation fits"));
        });
        for n in [6, 8, 10] {
            let [above, below] = Puzzle::queens(n, Kind::Bdd).halves();
            let (f, g) = (above.solutions(&package)?, below.solutions(&package)?);
            group.bench_function(format!("halves of queens {n}"), |bencher| {
                bencher.iter(|| package.and(black_box(&f), &g).expect("the operation fits"));
            });
        }
    }
    criterion.final_summary();
    Ok(())
}
