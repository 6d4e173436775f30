//! Factoring a sum of products.

use std::cmp::Reverse;
use std::ops::Range;

use terrace::Result;
use terrace_formats::Gate;

use super::{Logic, Signal};
use crate::charged::{Lists, Table};

/// Factors nest no deeper than this, which bounds the recursion.
const MAX_NESTING: u32 = 24;

/// Each has distinct signals in ascending order.
pub(super) type Cubes = Lists<Signal>;

impl Logic {
    /// `signals` has those of the gate's inputs, by net. `cubes` is only room to work in.
    pub(super) fn add_gate(
        &mut self,
        gate: Gate<'_>,
        signals: &[Signal],
        cubes: &mut Cubes,
    ) -> Result<Signal> {
        cubes.clear();
        for entries in gate.cubes() {
            let literals = entries.iter().zip(gate.inputs());
            let cube = literals.filter_map(|(&entry, net)| Some(signals[net.index()] ^ !entry?));
            cubes.push(cube.filter(|&signal| signal != Signal::TRUE))?;
            cubes.make_set(cubes.len() - 1);
        }
        cubes.retain(|cube| !cube.contains(&Signal::FALSE));
        Ok(self.sum(cubes, 0..cubes.len(), 0)? ^ !gate.is_on_set())
    }

    /// The sum of the cubes `left`, which it uses up.
    fn sum(&mut self, cubes: &mut Cubes, mut left: Range<usize>, nesting: u32) -> Result<Signal> {
        if left.len() == 1 {
            return self.product(cubes[left.start].iter().copied());
        }
        let mut negated_terms = Table::new(&self.ctx)?;
        while left.len() > 1 {
            self.ctx.check_limits()?;
            if let Some(rest) = self.add_if_narrow(cubes.among(left.clone()))? {
                negated_terms.push(!rest)?;
                left.start = left.end;
            } else if nesting < MAX_NESTING
                && let Some(factor) = self.best_factor(cubes.among(left.clone()))?
            {
                let with = left.start..cubes.partition(left.clone(), |cube| cube.contains(&factor));
                left.start = with.end;
                for cube in with.clone() {
                    cubes.rewrite(cube, |x| (x != factor).then_some(x));
                }
                let quotient = self.sum(cubes, with, nesting + 1)?;
                negated_terms.push(!self.and(factor, quotient)?)?;
            } else {
                break;
            }
        }
        for cube in cubes.among(left) {
            negated_terms.push(!self.product(cube.iter().copied())?)?;
        }
        Ok(!self.product(negated_terms.drain())?)
    }

    /// The signal that most cubes have, if any two share one.
    fn best_factor<'a>(
        &self,
        cubes: impl Iterator<Item = &'a [Signal]> + Clone,
    ) -> Result<Option<Signal>> {
        let mut all = Table::with_capacity(&self.ctx, cubes.clone().map(<[_]>::len).sum())?;
        all.extend(cubes.flatten().copied())?;
        all.sort_unstable();
        let shared = all.chunk_by(|x, y| x == y).filter(|run| run.len() > 1);
        let best = shared.max_by_key(|run| (run.len(), self.weight(run[0]), Reverse(run[0])));
        Ok(best.map(|run| run[0]))
    }

    /// A balanced tree, since a chain of shared nodes would copy its diagram at every link.
    pub(crate) fn product(&mut self, factors: impl IntoIterator<Item = Signal>) -> Result<Signal> {
        let factors = factors.into_iter();
        let mut tree = Table::with_capacity(&self.ctx, 2 * factors.size_hint().0)?;
        tree.extend(factors)?;
        tree.sort_unstable();
        let mut next = 0;
        while let [f, g, ..] = tree[next..] {
            tree.push(self.and(f, g)?)?;
            next += 2;
        }
        Ok(tree.pop().unwrap_or(Signal::TRUE))
    }
}
