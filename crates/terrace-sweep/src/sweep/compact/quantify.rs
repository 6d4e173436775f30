//! The way up of a compact nested sweep. The streaming sweep's `quantify` has the picture.

use std::ops::Range;

use em_primitives::{Budget, Buffer};
use terrace_diagram::{Ptr, Resident};

use super::{Compact, FIRST_ROOT_ARC, Loop, Outcome, fit};
use crate::Result;
use crate::policy::Rule;
use crate::runtime::Job;
use crate::sweep::output::Output;

#[derive(Debug)]
pub(super) struct Nested {
    inner: Compact,
    /// By node of the outer sweep: the first of its parents, which is the last to be reduced.
    last_readers: Buffer<u32>,
    /// The finished nodes whose results are still to be read.
    open: Buffer<u32>,
}

impl Nested {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            inner: Compact::new(budget),
            last_readers: Buffer::new(budget),
            open: Buffer::new(budget),
        }
    }

    /// The way up of `outer`, which has one root, into `output`. Says whether everything stayed
    /// small enough.
    pub(super) fn reduce(
        &mut self,
        job: &mut Job<'_>,
        outer: &mut Compact,
        output: &mut Output,
        policy: &dyn Loop<2>,
    ) -> Result<bool> {
        let most = job.runtime.settings().thresholds.nested_nodes;
        if outer.nodes > most || !(outer.start_reduce(output, 0) && self.note_readers(outer)) {
            return Ok(false);
        }
        // The visits from `finished` on are done, and the nodes from `listed` on are in `open`.
        let (mut finished, mut listed) = (outer.visits.len(), outer.nodes);
        loop {
            let next = outer.visits[..finished]
                .iter()
                .rposition(|visit| visit.rule == Rule::NESTED);
            let plain = next.map_or(0, |visit| visit + 1)..finished;
            if !outer.reduce(output, plain, &Resident::EMPTY) {
                return Ok(false);
            }
            let Some(visit) = next else { return Ok(true) };
            let level = outer.nodes_of(visit..visit + 1);
            finished = visit;
            let all_trivial = level.clone().all(|number| {
                let result = policy.shortcut(outer.children(number));
                outer.results[number] = result.unwrap_or(Ptr::FALSE);
                result.is_some()
            });
            if all_trivial {
                continue;
            }
            if !self.list_open(level.end..listed, level.start) {
                return Ok(false);
            }
            listed = level.end;
            if !self.sweep_finished_part(job, outer, output, level, policy)? {
                return Ok(false);
            }
        }
    }

    fn note_readers(&mut self, outer: &Compact) -> bool {
        if !(fit(&mut self.last_readers, outer.nodes) && fit(&mut self.open, outer.nodes)) {
            return false;
        }
        self.open.clear();
        let first_node = outer.nodes_of(0..outer.visits.len()).start;
        for arc in (2 * first_node..2 * outer.nodes)
            .rev()
            .chain([FIRST_ROOT_ARC])
        {
            self.last_readers[outer.links[arc].target as usize] = arc as u32 / 2;
        }
        true
    }

    /// Adds the newly `finished` nodes to `open`, and keeps those that a node before `first` reads.
    /// Says whether there was room.
    fn list_open(&mut self, finished: Range<usize>, first: usize) -> bool {
        let (listed, mut kept) = (self.open.len(), 0);
        if !fit(&mut self.open, listed + finished.len()) {
            return false;
        }
        for position in 0..self.open.len() {
            let number = match position.checked_sub(listed) {
                Some(new) => (finished.start + new) as u32,
                None => self.open[position],
            };
            self.open[kept] = number;
            kept += usize::from((self.last_readers[number as usize] as usize) < first);
        }
        self.open.truncate(kept);
        true
    }

    /// Replaces `output` by the results of the `level`'s pairs and whatever the open nodes reach.
    fn sweep_finished_part(
        &mut self,
        job: &mut Job<'_>,
        outer: &mut Compact,
        output: &mut Output,
        level: Range<usize>,
        policy: &dyn Loop<2>,
    ) -> Result<bool> {
        let most = job.runtime.settings().thresholds.nested_nodes;
        let Some(finished) = output.resident().filter(|part| part.nodes.len() <= most) else {
            return Ok(false);
        };
        let roots =
            (0..level.len() + self.open.len()).map(|root| match root.checked_sub(level.len()) {
                Some(open) => [outer.results[self.open[open] as usize], Ptr::FALSE],
                None => bytemuck::cast(outer.children(level.start + root)),
            });
        let outcome = self
            .inner
            .apply(job, policy, &[finished; 2], roots, u64::MAX)?;
        if outcome != Outcome::Complete || !self.inner.reduce_all(output, &Resident::EMPTY) {
            return Ok(false);
        }
        let numbers = level.chain(self.open.iter().map(|&number| number as usize));
        for (root, number) in numbers.enumerate() {
            outer.results[number] = self.inner.root(root);
        }
        Ok(true)
    }
}
