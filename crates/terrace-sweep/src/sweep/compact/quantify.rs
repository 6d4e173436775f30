//! The way up of the compact sweep that quantifies, as `sweep::nested` describes it.

use std::ops::Range;

use em_primitives::{Budget, Buffer, Bytes};
use terrace_diagram::{Kind, Ptr, Variable};

use super::{Compact, Descent, FIRST_ROOT_ARC, Suffix, fit};
use crate::Result;
use crate::runtime::job::Job;
use crate::sweep::Output;
use crate::sweep::streaming::quantify::{Union, trivial_union};

/// Beyond this many finished nodes, inner sweeps are worth the streaming sweep's threads.
const MAX_FINISHED: usize = 1 << 15;

#[derive(Debug)]
pub(crate) struct Nested {
    inner: Compact,
    /// By node of the outer sweep: the first of its parents, which is the last to be reduced.
    last_readers: Buffer<u32>,
    /// The finished nodes whose results are still to be read.
    open: Buffer<u32>,
}

impl Nested {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            inner: Compact::new(budget),
            last_readers: Buffer::new(budget),
            open: Buffer::new(budget),
        }
    }

    pub(crate) fn memory(&self) -> Bytes {
        self.inner.memory() + self.last_readers.memory() + self.open.memory()
    }

    /// The way up of `outer`, which has one root, into `output`. Each node of a `quantified`
    /// variable becomes the union of its children. Says whether everything stayed small enough.
    pub(crate) fn ascend(
        &mut self,
        job: &mut Job<'_>,
        (outer, output): (&mut Compact, &mut Output),
        kind: Kind,
        quantified: &dyn Fn(Variable) -> bool,
    ) -> Result<bool> {
        if outer.nodes > MAX_FINISHED
            || !(outer.start_ascent(output, 0) && self.note_readers(outer))
        {
            return Ok(false);
        }
        // The visits from `finished` on are done, and the nodes from `listed` on are in `open`.
        let (mut finished, mut listed) = (outer.visits.len(), outer.nodes);
        loop {
            let next = outer.visits[..finished]
                .iter()
                .rposition(|visit| quantified(visit.variable));
            let plain = next.map_or(0, |visit| visit + 1)..finished;
            if !outer.reduce(output, (plain, &Suffix::NONE), |_| kind) {
                return Ok(false);
            }
            let Some(visit) = next else { return Ok(true) };
            let level = outer.nodes_of(visit..visit + 1);
            finished = visit;
            let all_trivial = level.clone().all(|number| {
                let union = trivial_union(outer.children(number));
                outer.results[number] = union.unwrap_or(Ptr::FALSE);
                union.is_some()
            });
            if all_trivial {
                continue;
            }
            if !self.list_open(level.end..listed, level.start) {
                return Ok(false);
            }
            listed = level.end;
            if !self.sweep_finished_part(job, (outer, output), level, kind)? {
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

    /// Replaces `output` by the unions of the `level`'s pairs and whatever the open nodes reach.
    fn sweep_finished_part(
        &mut self,
        job: &mut Job<'_>,
        (outer, output): (&mut Compact, &mut Output),
        level: Range<usize>,
        kind: Kind,
    ) -> Result<bool> {
        let Some(finished) = output
            .resident()
            .filter(|part| part.nodes.len() <= MAX_FINISHED)
        else {
            return Ok(false);
        };
        let (policy, roots) = (Union(kind), level.len() + self.open.len());
        let bound = Union::bound(finished.nodes.len() as u64, roots as u64);
        let operands = (&[finished; 2], &Suffix::NONE);
        let descent = self.inner.descend(
            job,
            &policy,
            operands,
            (roots, bound),
            |slots, root| match root.checked_sub(level.len()) {
                Some(open) => {
                    policy.route(slots, outer.results[self.open[open] as usize], Ptr::FALSE)
                }
                None => {
                    let pair = outer.children(level.start + root);
                    policy.route(slots, pair.low, pair.high)
                }
            },
        )?;
        if descent != Descent::Complete || !self.inner.ascend(output, &Suffix::NONE, |_| kind) {
            return Ok(false);
        }
        let numbers = level.chain(self.open.iter().map(|&number| number as usize));
        for (root, number) in numbers.enumerate() {
            outer.results[number] = self.inner.root(root);
        }
        Ok(true)
    }
}
