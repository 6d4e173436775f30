//! What one lane does with one part of a level on the way down.

use std::slice::from_mut;

use em_primitives::{Buffer, Sequence};
use terrace_diagram::{Address, Rank, Reader};

use super::expand::{Requests, Stage};
use super::lane::{Expanded, Lane};
use super::operand::{Nodes, Wanted};
use super::parts::Division;
use super::queues::QueueId;
use crate::Result;
use crate::plan::MAX_OPERANDS;
use crate::policy::Goal;
use crate::runtime::Env;

/// What the lanes share while they expand a level.
pub(super) struct OpenLevel<'a, A, const N: usize> {
    pub(super) stage: Stage<'a, A, N>,
    pub(super) division: Division,
    /// The operand of which each part has a range.
    pub(super) lead: Option<(usize, &'a Reader<'a>, Rank)>,
    /// The other operands.
    pub(super) nodes: [Nodes<'a, A>; MAX_OPERANDS],
}

impl<A: Address, const N: usize> OpenLevel<'_, A, N> {
    /// Groups the `queues` of a part, one from each lane, and expands it. Its range of the lead
    /// goes through `window` if need be.
    pub(super) fn expand_part(
        &self,
        env: Env<'_>,
        part: usize,
        queues: &mut [Sequence<[A; N]>],
        lane: &mut Lane,
        requests: &mut Requests<A, N>,
        window: &mut Buffer<[A; 2]>,
    ) -> Result<()> {
        if queues.iter().all(Sequence::is_empty) {
            return Ok(());
        }
        if part > 0 {
            env.control.check()?;
        }
        queues
            .iter()
            .try_for_each(|queue| lane.arrivals.push(queue.len() as u32))?;
        let (distinct, numbers) = (&mut requests.distinct, from_mut(&mut lane.numbers));
        (lane.grouper).group(env.allowance(), queues, distinct, numbers)?;
        let counts = &lane.arrivals[lane.arrivals.len() - queues.len()..];
        let exceptions = match self.stage.policy.goal() {
            Goal::Diagram => lane.trail.numbers.push(env, &lane.numbers, counts)?,
            _ => 0,
        };
        lane.numbers.clear();
        lane.parts.push(Expanded {
            id: QueueId((self.division.ids().start + part) as u32),
            distinct: requests.distinct.len() as u32,
            exceptions,
        })?;

        let mut nodes = self.nodes;
        if let Some((operand, reader, rank)) = self.lead {
            let wanted = Wanted {
                reader,
                rank,
                indices: self.division.range(part),
                requests: requests.distinct.len(),
            };
            nodes[operand] = Nodes::load(wanted, window, env.allowance())?;
        }
        let nodes = &nodes[..self.stage.layout.operands];
        requests.expand(env, &self.stage, nodes, &mut lane.trail)?;
        requests.distinct.clear();
        Ok(())
    }
}
