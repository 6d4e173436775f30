//! Factoring a sum of products.

use std::cmp::Reverse;

use terrace_formats::Gate;

use super::{Logic, Signal};

/// Factors nest no deeper than this, which bounds the recursion.
const MAX_NESTING: u32 = 24;

/// Distinct signals in ascending order.
pub(super) type Cube = Vec<Signal>;

impl Logic {
    /// `signals` has those of the gate's inputs, by net.
    pub(super) fn add_gate(&mut self, gate: Gate<'_>, signals: &[Signal]) -> Signal {
        let cube = |entries: &[Option<bool>]| {
            let literals = entries.iter().zip(gate.inputs());
            let mut cube: Cube = literals
                .filter_map(|(&entry, net)| Some(signals[net.index()] ^ !entry?))
                .filter(|&signal| signal != Signal::TRUE)
                .collect();
            cube.sort_unstable();
            cube.dedup();
            (!cube.contains(&Signal::FALSE)).then_some(cube)
        };
        self.sum(gate.cubes().filter_map(cube).collect(), 0) ^ !gate.is_on_set()
    }

    fn sum(&mut self, mut cubes: Vec<Cube>, nesting: u32) -> Signal {
        let mut negated_terms = Vec::new();
        while cubes.len() > 1 {
            if let Some(rest) = self.add_if_narrow(&cubes) {
                negated_terms.push(!rest);
                cubes.clear();
            } else if let Some(factor) = self.best_factor(&cubes).filter(|_| nesting < MAX_NESTING)
            {
                let mut with: Vec<_> = cubes
                    .extract_if(.., |cube| cube.contains(&factor))
                    .collect();
                with.iter_mut()
                    .for_each(|cube| cube.retain(|&x| x != factor));
                let quotient = self.sum(with, nesting + 1);
                negated_terms.push(!self.and(factor, quotient));
            } else {
                break;
            }
        }
        negated_terms.extend(cubes.into_iter().map(|cube| !self.product(cube)));
        !self.product(negated_terms)
    }

    /// The signal that most cubes have, if any two share one.
    fn best_factor(&self, cubes: &[Cube]) -> Option<Signal> {
        let mut all = cubes.concat();
        all.sort_unstable();
        let shared = all.chunk_by(|x, y| x == y).filter(|run| run.len() > 1);
        let best = shared.max_by_key(|run| (run.len(), self.weight(run[0]), Reverse(run[0])))?;
        Some(best[0])
    }

    /// A balanced tree, since a chain of shared nodes would copy its diagram at every link.
    pub(crate) fn product(&mut self, mut factors: Vec<Signal>) -> Signal {
        factors.sort_unstable();
        let mut next = 0;
        while let [f, g, ..] = factors[next..] {
            factors.push(self.and(f, g));
            next += 2;
        }
        factors.pop().unwrap_or(Signal::TRUE)
    }
}
