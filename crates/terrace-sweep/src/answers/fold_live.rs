//! The fold while the values of all levels with unread arcs into them fit in memory. The nodes
//! themselves may stream from disk.

use em_primitives::{Buffer, Bytes};
use terrace_diagram::{Ptr, Rank};

use super::Query;
use super::fold::Algebra;
use super::window::Window;
use crate::Result;

/// The values of one level. If their length varies, a table of where each starts comes first.
struct Values(Buffer<u64>);

impl Values {
    /// Makes room for `width` nodes, and says whether the budget allowed it.
    fn open<A: Algebra>(&mut self, width: usize) -> Result<bool> {
        let len = A::WORDS.map_or(width + 1, |words| width * words);
        self.0.clear();
        if !self.0.try_grow_to(len) {
            return Ok(false);
        }
        self.0.resize_for_overwrite(len)?;
        self.0[0] = len as u64;
        Ok(true)
    }

    /// Stores the next value, and says whether the budget allowed it.
    #[inline(always)]
    fn put<A: Algebra>(&mut self, index: usize, value: &[u64]) -> Result<bool> {
        if let Some(words) = A::WORDS {
            self.0[index * words..][..words].copy_from_slice(&value[..words]);
            return Ok(true);
        }
        let (start, end) = (self.0.len(), self.0.len() + value.len());
        if end > self.0.capacity() && !self.0.try_grow_to(end + start / 2) {
            return Ok(false);
        }
        self.0.resize_for_overwrite(end)?;
        self.0[start..].copy_from_slice(value);
        self.0[index + 1] = end as u64;
        Ok(true)
    }

    #[inline(always)]
    fn get<A: Algebra>(&self, index: usize) -> &[u64] {
        match A::WORDS {
            Some(words) => &self.0[index * words..][..words],
            None => &self.0[self.0[index] as usize..self.0[index + 1] as usize],
        }
    }
}

struct Finished {
    values: Values,
    unread_arcs: u64,
}

impl Query<'_, '_> {
    /// The value of the root, or `None` if memory ran out.
    pub(super) fn fold_live<A: Algebra>(&mut self, algebra: &mut A) -> Result<Option<Vec<u64>>> {
        let (levels, budget) = (self.reader.levels(), self.job.queues.budget());
        let ranks = Rank::TERMINALS + levels.len();
        let Some(_headers) = budget.try_reserve(Bytes::of::<(Finished, usize)>(ranks as u64))
        else {
            return Ok(None);
        };
        let empty = || Values(Buffer::new(budget));
        let (mut below, mut exhausted) = (Vec::with_capacity(ranks), Vec::with_capacity(ranks));
        for leaf in self.leaves::<A>() {
            let (mut values, unread_arcs) = (empty(), u64::MAX);
            if !(values.open::<A>(1)? && values.put::<A>(0, leaf)?) {
                return Ok(None);
            }
            below.push(Finished {
                values,
                unread_arcs,
            });
        }
        let (mut window, mut values, mut waiting) = (Window::new(self.storage), empty(), 0);
        for (height, level) in levels.iter().enumerate() {
            let (rank, width) = (Rank::of_level(height), level.width as usize);
            if !values.open::<A>(width)? {
                return Ok(None);
            }
            let mut index = 0;
            while index < width {
                let nodes = window.nodes(&self.reader, level, level.start + index as u64)?;
                for &node in nodes {
                    for child in [node.low, node.high] {
                        let unread = &mut below[child.rank().get()].unread_arcs;
                        *unread -= 1;
                        if *unread == 0 {
                            exhausted.push(child.rank().get());
                        }
                    }
                    let value_of = |child: Ptr| {
                        let values = &below[child.rank().get()].values;
                        values.get::<A>(child.index() as usize)
                    };
                    let children = [value_of(node.low), value_of(node.high)];
                    if !values.put::<A>(index, algebra.combine(rank, node, children)?)? {
                        return Ok(None);
                    }
                    index += 1;
                }
                self.job.advance(nodes.len() as u64)?;
            }
            waiting += level.incoming + u64::from(level.to_false) + u64::from(level.to_true);
            waiting -= 2 * width as u64;
            self.job.note_queue(waiting, self.bound.queue());
            below.push(Finished {
                values,
                unread_arcs: level.incoming,
            });
            // The next level takes over one of the arrays, and the others are freed.
            let freed = exhausted.drain(..);
            let freed = freed.map(|rank| std::mem::replace(&mut below[rank].values, empty()));
            values = freed
                .min_by_key(|values| values.0.capacity())
                .unwrap_or_else(empty);
        }
        Ok(below.last().map(|top| top.values.get::<A>(0).to_vec()))
    }
}
