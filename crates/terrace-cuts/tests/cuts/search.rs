//! A seeded search that climbs towards violations, which random diagrams seldom come near.

use rand::Rng;
use terrace_cuts::Cuts;

use crate::check::{self, Closeness, Operand};
use crate::model::{self, Diagram, Kind, Operator, Skipped, seeded};

const LEVELS: u32 = 10;
const STEPS: usize = 1000;

/// `TERRACE_CLIMBS` asks for a longer search.
fn climbs() -> u64 {
    std::env::var("TERRACE_CLIMBS").map_or(45, |count| count.parse().expect("a number of climbs"))
}

/// Redirects one arc at a time, keeps the change unless the score falls, and returns the best.
fn climb<const N: usize>(kind: Kind, seed: u64, score: impl Fn([&Operand; N]) -> f64) -> f64 {
    let rng = &mut seeded(seed);
    let reduced = |genome: &Diagram| Operand::from(genome.reduce(kind).output);
    let mut genomes = [(); N].map(|()| Diagram::random(rng.random_range(4..20), LEVELS, rng));
    let mut operands = genomes.each_ref().map(reduced);
    let mut best = 0.0;
    for _ in 0..STEPS {
        let which = rng.random_range(0..N);
        let mut mutant = genomes[which].clone();
        mutant.mutate(rng);
        let previous = std::mem::replace(&mut operands[which], reduced(&mutant));
        let mutant_score = score(operands.each_ref());
        if mutant_score >= best {
            (best, genomes[which]) = (mutant_score, mutant);
        } else {
            operands[which] = previous;
        }
    }
    best
}

/// Tiny diagrams meet most bounds exactly, so size is rewarded too, or no climb would leave them.
fn reward(closeness: f64, operands: &[&Operand]) -> f64 {
    let smallest = operands
        .iter()
        .map(|operand| operand.cuts.nodes())
        .min()
        .unwrap_or(0);
    closeness * (smallest.min(6) as f64 / 6.0)
}

/// Climbs in turn on the queue, the node queue and the width. `check` panics on a violation.
fn search<const N: usize>(kind: Kind, check: impl Fn([&Operand; N], u32) -> Closeness) {
    let one_climb = |seed: u64| {
        climb(kind, seed, |operands| {
            reward(check(operands, seed as u32)[seed as usize % 3], &operands)
        })
    };
    let closest = (0..climbs()).map(one_climb).fold(0.0, f64::max);
    println!("{kind:?}: reached {closest:.2} of the bound");
    assert!(
        closest >= 0.4,
        "the search stayed at {closest} of the bound, so it shows little"
    );
}

#[test]
#[ignore = "long"]
fn bdd_apply() {
    for op in [
        Operator::AND,
        Operator::OR,
        Operator::XOR,
        Operator::DIFFERENCE,
    ] {
        search(Kind::Bdd, |[f, g], _| check::apply(Kind::Bdd, op, f, g));
    }
}

#[test]
#[ignore = "long"]
fn zdd_apply() {
    for op in [
        Operator::AND,
        Operator::OR,
        Operator::DIFFERENCE,
        Operator(0b0010),
    ] {
        search(Kind::Zdd, |[f, g], _| check::apply(Kind::Zdd, op, f, g));
    }
}

#[test]
#[ignore = "long"]
fn products_of_three() {
    search(Kind::Bdd, |operands, _| check::ite(operands));
    search::<3>(Kind::Bdd, |operands, _| check::product(operands));
}

#[test]
#[ignore = "long"]
fn quantify_one() {
    for kept in [false, true] {
        search(Kind::Bdd, |[f], seed| check::quantify(f, seed % 5, kept));
    }
}

#[test]
#[ignore = "long"]
fn restrict() {
    search(Kind::Bdd, |[f], seed| {
        check::restrict(f, (seed * 37) & 0x2aa, seed * 91)
    });
}

#[test]
fn the_search_breaks_the_papers_zdd_bound() {
    let excess = |[f, g]: [&Operand; 2]| {
        let real = model::apply(
            Kind::Zdd,
            Operator::OR,
            &f.diagram,
            &g.diagram,
            Skipped::Emitted,
        );
        let paper = check::paper_union(&f.cuts, &g.cuts, Cuts::one_level).internal;
        reward(real.peak as f64 / paper.max(1) as f64, &[f, g])
    };
    let found = (0..climbs()).position(|seed| climb(Kind::Zdd, seed, excess) > 1.0);
    println!("first violation in climb {found:?}");
    assert!(found.is_some());
}
