//! Apply for BDDs of which one starts above the other, so that part of the result is a copy.

use terrace_cuts::Granularity;
use terrace_diagram::{Diagram, Kind, Level, Node, Ptr, Rank, Reader};

use super::product::{Product, Rooted};
use super::{Op, Operand};
use crate::job::{Job, Workspace};
use crate::sweep::{Descent, Halves};
use crate::{Engine, Mode, Result};

/// Fewer nodes than this are swept as fast as they are copied.
const MIN_PREFIX: usize = 8;

impl Engine {
    /// The result without any sweep, if one operand lies wholly above the other and one of its
    /// terminals decides `op`: the lower operand then takes the place of the other terminal.
    #[inline]
    pub(super) fn stack(
        &self,
        op: Op,
        f: Operand<'_>,
        g: Operand<'_>,
    ) -> Result<Option<(Diagram, bool)>> {
        let op = op.absorbing(f.negated, g.negated);
        let (upper, lower, op) = match (f.diagram.variables(), g.diagram.variables()) {
            (f_span, g_span) if f_span.end() < g_span.start() => (f.diagram, g.diagram, op),
            (f_span, g_span) if g_span.end() < f_span.start() => {
                (g.diagram, f.diagram, op.swapped())
            }
            _ => return Ok(None),
        };
        let decides = |value| op.eval(value, false) == op.eval(value, true);
        let (settings, nodes) = (self.settings(), upper.cuts().nodes() + lower.cuts().nodes());
        let is_plain =
            settings.mode != Mode::External && settings.granularity != Granularity::TwoLevel;
        if decides(false) == decides(true) || nodes >= settings.thresholds.compact || !is_plain {
            return Ok(None);
        }
        self.control().check()?;
        let (upper, lower) = (upper.reader()?, lower.reader()?);
        let (Some(upper_nodes), Some(lower_nodes)) = (upper.resident(), lower.resident()) else {
            return Ok(None);
        };
        let (upper_levels, lower_levels) = (upper.levels(), lower.levels());

        // Negating the handle instead of the lower operand leaves that a plain copy.
        let passes = decides(false);
        let negated = op.eval(passes, false);
        let decided = op.eval(!passes, false) != negated;
        let mut terminals = [Ptr::terminal(decided); 2];
        terminals[usize::from(passes)] = Ptr::new(Rank::of_level(lower_levels.len() - 1), 0);
        let depth = upper_levels.len() + lower_levels.len();
        let result = Diagram::in_place(self.store(), nodes as usize, depth, |nodes, levels| {
            let (below, above) = nodes.split_at_mut(lower_nodes.len());
            below.copy_from_slice(lower_nodes);
            let shift = (lower_levels.len() as u64) << u32::BITS;
            let moved = |child: Ptr| {
                terminals
                    .get(child.rank().get())
                    .copied()
                    .unwrap_or(Ptr::from_bits(child.to_bits() + shift))
            };
            for (node, old) in above.iter_mut().zip(upper_nodes) {
                *node = Node {
                    low: moved(old.low),
                    high: moved(old.high),
                };
            }
            let (below, above) = levels.split_at_mut(lower_levels.len());
            below.copy_from_slice(lower_levels);
            let mut passing = 0;
            for (level, old) in above.iter_mut().zip(upper_levels) {
                let (onward, ending) = if passes {
                    (old.to_true, old.to_false)
                } else {
                    (old.to_false, old.to_true)
                };
                let (to_false, to_true) = if decided { (0, ending) } else { (ending, 0) };
                *level = Level {
                    start: old.start + lower_nodes.len() as u64,
                    to_false,
                    to_true,
                    ..*old
                };
                passing += u64::from(onward);
            }
            below[lower_levels.len() - 1].incoming = passing;
        })?;
        self.control().add_work(nodes);
        Ok(result.map(|diagram| (diagram, negated)))
    }
}

/// The product of two BDDs by sweeping only from the lower root down, if that is worth it and works.
#[inline]
pub(super) fn with_copied_prefix(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    policy: &Product<'_, 2>,
    (readers, roots): (&[Reader<'_>; 2], [Ptr; 2]),
) -> Result<Option<Diagram>> {
    let (Some(f_nodes), Some(g_nodes)) = (readers[0].resident(), readers[1].resident()) else {
        return Ok(None);
    };
    let (mut levels, nodes) = (
        [readers[0].levels(), readers[1].levels()],
        [f_nodes, g_nodes],
    );
    let (Some(f_top), Some(g_top)) = (levels[0].last(), levels[1].last()) else {
        return Ok(None);
    };
    let (upper, lower_top) = (
        usize::from(g_top.variable < f_top.variable),
        f_top.variable.max(g_top.variable),
    );
    if policy.kinds != [Kind::Bdd; 2]
        || f_top.variable == g_top.variable
        || nodes[upper].len() < MIN_PREFIX
    {
        return Ok(None);
    }
    let depth = levels[upper].partition_point(|level| level.variable >= lower_top);
    let halves = Halves {
        levels: levels[upper],
        nodes: nodes[upper],
        depth,
    };
    let (copied, swept) = (
        nodes[upper].len() - halves.lower_nodes(),
        halves.lower_nodes() + nodes[1 - upper].len(),
    );
    // If exits merge, all this is lost, so the prefix has to be a good part of the whole.
    if copied < MIN_PREFIX.max(swept / 2)
        || swept as u64 >= job.engine.settings().thresholds.compact
    {
        return Ok(None);
    }
    job.lend_plan();
    let Workspace {
        compact,
        prefix,
        output,
        ..
    } = workspace;
    let Some(exits) = prefix.find_exits(halves) else {
        return Ok(None);
    };
    levels[upper] = &levels[upper][..depth];
    let descent = compact.descend(job, policy, (levels, nodes), exits.len(), |slots, exit| {
        let mut key = roots;
        key[upper] = exits[exit];
        policy.route(slots, key)
    })?;
    if descent != Descent::Complete || !compact.ascend(output, |_| Kind::Bdd)? {
        return Ok(None);
    }
    let root = prefix.append(job, halves, compact, output)?;
    root.map(|root| output.finish(job, root)).transpose()
}
