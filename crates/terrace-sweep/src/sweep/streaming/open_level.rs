//! What one lane does with one part of a level on the way down.

use std::ops::Range;

use em_primitives::{Buffer, Bytes, Sequence};
use terrace_diagram::{Node, Ptr, Rank, Reader};

use super::expand::{Nodes, Place, Requests, Stage};
use super::kernel::{Numbers, group};
use super::lane::{Expanded, Lane};
use super::parts::Division;
use super::queues::QueueId;
use crate::Result;
use crate::plan::MAX_OPERANDS;
use crate::policy::Goal;
use crate::runtime::Env;

/// What the lanes share while they expand a level.
pub(super) struct OpenLevel<'a, const N: usize> {
    pub(super) stage: Stage<'a, N>,
    pub(super) division: Division,
    /// The operand of which each part has a range.
    pub(super) lead: Option<(usize, &'a Reader<'a>, Rank)>,
    /// The other operands.
    pub(super) nodes: [Nodes<'a>; MAX_OPERANDS],
}

impl<const N: usize> OpenLevel<'_, N> {
    /// Groups the `queues` of a part, one from each lane, and expands it.
    pub(super) fn expand_part(
        &self,
        env: Env<'_>,
        part: usize,
        queues: &mut [Sequence<[Ptr; N]>],
        lane: &mut Lane,
        requests: &mut Requests<N>,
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
        let (arrivals, keep) = (
            queues.iter().map(Sequence::len).sum(),
            self.stage.policy.goal() == Goal::Diagram,
        );
        lane.trail.push_numbers(env, arrivals, keep, |numbers| {
            group(
                env,
                &mut lane.table,
                queues,
                &mut requests.distinct,
                Numbers::Together(numbers),
            )
        })?;
        let id = QueueId((self.division.ids().start + part) as u32);
        lane.parts.push(Expanded {
            id,
            distinct: requests.distinct.len() as u32,
        })?;

        let mut nodes = self.nodes.clone();
        if let Some((operand, reader, rank)) = self.lead {
            nodes[operand] = load(
                reader,
                rank,
                self.division.range(part),
                &mut lane.window,
                env.allowance(),
            )?;
        }
        requests.expand(
            env,
            &self.stage,
            &nodes[..self.stage.layout.operands],
            &mut lane.trail,
        )?;
        requests.distinct.clear();
        Ok(())
    }
}

/// Some nodes of an operand's level: where they lie, or read into `window` if that takes at most
/// `spare` more.
pub(super) fn load<'a>(
    reader: &'a Reader<'_>,
    rank: Rank,
    indices: Range<u32>,
    window: &'a mut Buffer<Node>,
    spare: Bytes,
) -> Result<Nodes<'a>> {
    if indices.is_empty() {
        return Ok(Nodes::NONE);
    }
    let (start, len) = (
        reader.levels()[rank.level()].start + u64::from(indices.start),
        indices.len(),
    );
    window.clear();
    let place = if let Some(nodes) = reader.resident() {
        Place::Resident(&nodes[start as usize..][..len])
    } else if len <= (window.memory() + spare).fits::<Node>() && window.try_grow_to(len) {
        window.resize_for_overwrite(len)?;
        reader.read_at(start, window)?;
        Place::Resident(window)
    } else {
        window.free();
        Place::OnDisk(reader, start..start + len as u64)
    };
    Ok(Nodes {
        first: Ptr::new(rank, indices.start),
        place,
    })
}
