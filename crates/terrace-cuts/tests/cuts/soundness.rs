//! No sweep over small diagrams exceeds its bound.

use terrace_cuts::{Cuts, Granularity, LevelArcs, Terminals, bounds};

use crate::check::{self, COARSE_TO_FINE, Operand, shape};
use crate::model::{self, Diagram, Kind, Operator, Skipped};

fn all(kind: Kind, variables: u32) -> Vec<Operand> {
    Diagram::all(kind, variables)
        .into_iter()
        .map(Operand::from)
        .collect()
}

fn pairs(operands: &[Operand]) -> impl Iterator<Item = (&Operand, &Operand)> {
    operands
        .iter()
        .flat_map(move |f| operands.iter().map(move |g| (f, g)))
}

#[test]
fn the_model_computes_each_operator_and_queues_a_cut() {
    for kind in [Kind::Bdd, Kind::Zdd] {
        for op in Operator::all(kind) {
            for (f, g) in pairs(&all(kind, 2)) {
                let swept = model::apply(kind, op, &f.diagram, &g.diagram, Skipped::Emitted);
                assert_eq!(swept.peak, swept.unreduced.one_level(Terminals::Neither));
                for x in 0..4 {
                    let value = |diagram: &Diagram| diagram.value(kind, 2, x);
                    assert_eq!(
                        value(&swept.unreduced),
                        op.of(value(&f.diagram), value(&g.diagram))
                    );
                }
            }
        }
    }
}

#[test]
fn every_operator_on_two_variables() {
    for kind in [Kind::Bdd, Kind::Zdd] {
        for (f, g) in pairs(&all(kind, 2)) {
            for op in Operator::all(kind) {
                check::apply(kind, op, f, g);
            }
        }
    }
}

/// The other operators that depend on both operands sweep like these, up to negation and symmetry.
#[test]
#[ignore = "long"]
fn bdd_operators_on_three_variables() {
    for (f, g) in pairs(&all(Kind::Bdd, 3)) {
        for op in [Operator::AND, Operator::XOR] {
            check::apply(Kind::Bdd, op, f, g);
        }
    }
}

#[test]
#[ignore = "long"]
fn zdd_operators_on_three_variables() {
    for (f, g) in pairs(&all(Kind::Zdd, 3)) {
        for op in [Operator::AND, Operator::OR, Operator::DIFFERENCE] {
            check::apply(Kind::Zdd, op, f, g);
        }
    }
}

#[test]
fn three_operands_on_two_variables() {
    let operands = all(Kind::Bdd, 2);
    for (f, g) in pairs(&operands) {
        check::product([f, g]);
        for h in &operands {
            check::product([f, g, h]);
            check::ite([f, g, h]);
        }
    }
}

#[test]
#[ignore = "long"]
fn quantifying_on_four_variables() {
    // Forall is exists on the negation, which is among the operands.
    for f in &all(Kind::Bdd, 4) {
        for variable in 0..3 {
            check::quantify(f, variable, false);
        }
    }
}

#[test]
fn restricting_on_three_variables() {
    for f in &all(Kind::Bdd, 3) {
        for fixed in 0..8 {
            for values in 0..8 {
                check::restrict(f, fixed, values);
            }
        }
    }
}

#[test]
fn the_bound_by_level_sees_that_operands_are_wide_in_different_places() {
    let equal_halves = |shift: u32| {
        Operand::from(Diagram::of(Kind::Bdd, 12, |x| {
            x >> shift & 7 == x >> (shift + 3) & 7
        }))
    };
    let (f, g, live) = (equal_halves(0), equal_halves(6), Terminals::True);
    let real = model::apply(
        Kind::Bdd,
        Operator::AND,
        &f.diagram,
        &g.diagram,
        Skipped::Emitted,
    );
    let constant_time = bounds::bdd_apply(&f.cuts, &g.cuts, live, live, Granularity::OneLevel);
    let by_level = bounds::bdd_apply_by_level(f.levels, g.levels, live, live);
    assert_eq!(
        (real.peak, by_level.queue(), constant_time.queue()),
        (8, 16, 64)
    );
}

#[test]
fn bounds_saturate_instead_of_wrapping() {
    let all = Terminals::Both;
    for size in [1 << 40, u64::MAX] {
        let levels = [
            LevelArcs::new(size, 1, 0, 0),
            LevelArcs::new(size, size, 0, 0),
            LevelArcs::new(size, size, size, size),
        ];
        let (f, numbered) = (Cuts::from_levels(levels), || (0..).zip(levels));
        let mut found = vec![
            bounds::bdd_apply_by_level(numbered(), numbered(), all, all),
            bounds::zdd_apply_by_level(numbered(), numbered(), all, all),
        ];
        for at in COARSE_TO_FINE {
            found.push(bounds::bdd_apply(&f, &f, all, all, at));
            found.push(bounds::zdd_apply(&f, &f, all, all, at));
            found.push(bounds::ite(&f, &f, &f, at));
            found.push(bounds::quantify_one(&f, Terminals::False, at));
        }
        for bound in found {
            assert_eq!(shape(bound), [u64::MAX; 3]);
        }
    }
}
