//! Count as Sølvsten and van de Pol describe it, to measure its priority queue.

use em_primitives::PriorityQueue;
use terrace_diagram::Ptr;

use super::query;
use super::window::Window;
use crate::Result;
use crate::plan::Pattern;
use crate::sweep::Engine;
use crate::sweep::Operand;

/// How full the priority queue of a top-down count became, and how full it could have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CountQueue {
    peak: u64,
    bound: u64,
    paths: u64,
}

impl CountQueue {
    /// The most requests that the queue held.
    pub fn peak(&self) -> u64 {
        self.peak
    }

    /// The bound on [`peak`](Self::peak), from the cuts at the context's granularity.
    pub fn bound(&self) -> u64 {
        self.bound
    }

    /// The number of paths to the true terminal. `u64::MAX` means that many or more.
    pub fn paths(&self) -> u64 {
        self.paths
    }
}

/// Counts paths from the root down, node by node, with one request for each arc to a node.
pub fn count_queue(engine: &Engine, f: Operand<'_>) -> Result<CountQueue> {
    query(engine, f, Pattern::Scan, |query| {
        let mut queue = PriorityQueue::new(query.storage, query.share()?);
        let (mut window, mut paths) = (Window::new(query.storage), 0_u64);
        let mut send = |queue: &mut PriorityQueue<[u64; 2]>, target: Ptr, ways: u64| {
            match target.value() {
                // Inverting the pointer puts the highest node first.
                None => return queue.push([!target.to_bits(), ways]),
                Some(value) if value != f.negated => paths = paths.saturating_add(ways),
                Some(_) => {}
            }
            Ok(())
        };
        send(&mut queue, f.diagram.root(), 1)?;
        while let Some([key, mut ways]) = queue.pop()? {
            while let Some([_, more]) = queue.peek().filter(|request| request[0] == key) {
                queue.pop()?;
                ways = ways.saturating_add(more);
            }
            let node = window.node(&query.reader, Ptr::from_bits(!key))?;
            send(&mut queue, node.low, ways)?;
            send(&mut queue, node.high, ways)?;
            query.job.advance(1)?;
        }
        let (peak, bound) = (queue.peak_len(), query.bound.node_queue());
        query.job.note_queue(peak, bound);
        Ok(CountQueue { peak, bound, paths })
    })
}
