//! The fold by time-forward processing, which needs memory for no level and no table of levels.
//!
//! The arcs are sorted by their targets. Then each node takes its children's values out of a
//! priority queue, and sends its own to each of its parents.

use em_primitives::{Buffer, PriorityQueue, Sorted, Sorter};
use terrace_diagram::{Level, Node, Rank};

use super::Query;
use super::fold::Algebra;
use super::mail::{message_words, receive, send};
use super::window::{Window, position};
use crate::Result;

/// For a slot. Those of a node are twice its position, and one more.
type Message = [u64; message_words(1)];

impl Query<'_, '_> {
    /// The value of the root.
    pub(super) fn fold_queued<A: Algebra>(&mut self, algebra: &mut A) -> Result<Vec<u64>> {
        let mut arcs = self.arcs_by_target()?;
        let mut next_arc = arcs.next().transpose()?;
        let mut queue = PriorityQueue::<Message>::new(self.storage, self.share()?);
        let mut received = [(); 2].map(|()| Buffer::new(self.storage.budget()));
        let (leaves, mut root, mut waiting, mut peak) = (self.leaves::<A>(), Vec::new(), 0, 0);
        let last = self.f.diagram.cuts().nodes() - 1;
        self.each_node(|_, rank, place, node| {
            let mut children = leaves;
            let sides = [node.low, node.high].into_iter().zip(&mut received);
            for (side, (child, words)) in sides.enumerate() {
                children[side] = match child.value() {
                    Some(value) => leaves[usize::from(value)],
                    None => {
                        waiting -= 1;
                        receive(&mut queue, &[2 * place + side as u64], words)?
                    }
                };
            }
            let value = algebra.combine(rank, node, children)?;
            while let Some(arc) = next_arc.filter(|arc| (arc >> 64) as u64 == place) {
                send(&mut queue, &[arc as u64], value)?;
                waiting += 1;
                next_arc = arcs.next().transpose()?;
            }
            peak = waiting.max(peak);
            if place == last {
                root = value.to_vec();
            }
            Ok(())
        })?;
        self.job.note_queue(peak, self.bound.node_queue());
        Ok(root)
    }

    /// For each arc to a node, the target's position in the upper half and the slot in the lower.
    fn arcs_by_target(&mut self) -> Result<Sorted<u128>> {
        let mut arcs = Sorter::new(self.storage, self.share()?).parallel(false);
        self.each_node(|levels, _, place, node| {
            for (slot, child) in (2 * place..).zip([node.low, node.high]) {
                if child.value().is_none() {
                    arcs.push(u128::from(position(levels, child)) << 64 | u128::from(slot))?;
                }
            }
            Ok(())
        })?;
        Ok(arcs.finish()?)
    }

    fn each_node(
        &mut self,
        mut visit: impl FnMut(&[Level], Rank, u64, Node) -> Result<()>,
    ) -> Result<()> {
        let (levels, mut window, mut place) = (self.reader.levels(), Window::new(self.storage), 0);
        for (height, level) in levels.iter().enumerate() {
            while place < level.nodes().end {
                let nodes = window.nodes(&self.reader, level, place)?;
                for &node in nodes {
                    visit(levels, Rank::of_level(height), place, node)?;
                    place += 1;
                }
                self.job.advance(nodes.len() as u64)?;
            }
        }
        Ok(())
    }
}
