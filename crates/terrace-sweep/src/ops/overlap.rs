//! Apply for BDDs in memory, which sweeps only the levels where the two overlap. Above and below
//! those, the result is mostly a copy.

use terrace_diagram::{Diagram, Kind, Ptr, Rank, Resident};

use super::Op;
use crate::policy::product::{Product, Rooted};
use crate::runtime::job::Job;
use crate::sweep::workspace::Workspace;
use crate::sweep::{Descent, Suffix, Upper};
use crate::{Engine, Mode, Result};

/// Fewer nodes than these are swept as fast as they are copied.
const MIN_PREFIX: usize = 4;
const MIN_SUFFIX: usize = 2;
/// A longer copy would keep a cancellation waiting.
const MAX_PREFIX: usize = 1 << 24;

/// The terminal of the first operand that makes `op` its second operand or the negation of that,
/// and which of the two. `None` unless the other terminal decides `op`.
#[inline]
fn passage(op: Op) -> Option<(bool, bool)> {
    let decides = |value| op.eval(value, false) == op.eval(value, true);
    let passes = decides(false);
    (decides(true) != passes).then(|| (passes, op.eval(passes, false)))
}

impl Engine {
    /// The result without any sweep, if one operand lies wholly above the other and one of its
    /// terminals decides `op`: the lower operand then takes the place of the other terminal.
    #[inline]
    pub(super) fn stack(
        &self,
        op: Op,
        f: &Diagram,
        g: &Diagram,
    ) -> Result<Option<(Diagram, bool)>> {
        let (upper, lower, op) = match (f.variables(), g.variables()) {
            (f_span, g_span) if f_span.end() < g_span.start() => (f, g, op),
            (f_span, g_span) if g_span.end() < f_span.start() => (g, f, op.swapped()),
            _ => return Ok(None),
        };
        let (settings, nodes) = (self.settings(), upper.cuts().nodes() + lower.cuts().nodes());
        let is_small = settings.mode != Mode::External && nodes < settings.thresholds.compact;
        let Some((passes, negated)) = passage(op).filter(|_| is_small) else {
            return Ok(None);
        };
        // Negating the handle instead of the lower operand leaves that a plain copy.
        let mut terminals = [Ptr::terminal(op.eval(!passes, false) != negated); 2];
        terminals[usize::from(passes)] = lower.root();
        let stack = |upper: Resident<'_>, lower: Resident<'_>| {
            self.express(None, |job, Workspace { output, .. }| {
                job.advance(nodes)?;
                if !output.start_with(&lower)
                    || Upper::of(&upper, 0).put_on(output, terminals).is_none()
                {
                    return Ok(None);
                }
                let root = Ptr::new(
                    Rank::of_level(upper.levels.len() + lower.levels.len() - 1),
                    0,
                );
                Ok(Some((output.finish(job, root)?, negated)))
            })
        };
        let readers;
        let operands = match (upper.fixed(), lower.fixed()) {
            (Some(upper), Some(lower)) => Some((upper, lower)),
            _ => {
                readers = (upper.reader()?, lower.reader()?);
                readers.0.whole().zip(readers.1.whole())
            }
        };
        operands.map_or(Ok(None), |(upper, lower)| stack(upper, lower))
    }
}

/// `op` of two BDDs that are not terminals by the compact sweep, and whether it is to be negated.
/// `None` if the operation needs the streaming sweep.
#[inline(never)]
pub(super) fn apply_compactly(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    op: Op,
    operands: &[Resident<'_>; 2],
) -> Result<Option<(Diagram, bool)>> {
    let [f, g] = operands;
    let (deeper, bottom) = match f.levels[0].variable < g.levels[0].variable {
        true => (1, f.levels[0].variable),
        false => (0, g.levels[0].variable),
    };
    let levels = operands[deeper].levels;
    let has_suffix = levels
        .get(MIN_SUFFIX - 1)
        .is_some_and(|level| level.variable > bottom);
    let (suffix, negated) = match passage(if deeper == 1 { op } else { op.swapped() }) {
        Some((_, negated)) if has_suffix => {
            let depth = levels.partition_point(|level| level.variable > bottom);
            (Suffix::of(deeper, &operands[deeper], depth), negated)
        }
        _ => (Suffix::NONE, false),
    };
    let policy: Product<'_, _> = Product {
        outcomes: op.negated_if(negated).outcomes(Kind::Bdd),
        kinds: [Kind::Bdd; 2],
    };
    let (
        Workspace {
            compact,
            prefix,
            output,
            ..
        },
        roots,
    ) = (&mut *workspace, [f.root(), g.root()]);

    let tops = [f, g].map(|operand| operand.levels[operand.levels.len() - 1].variable);
    let (higher, top) = (usize::from(tops[1] < tops[0]), tops[0].max(tops[1]));
    let (mut swept, limit) = (*operands, job.engine.settings().thresholds.compact as usize);
    let mut upper = None;
    if tops[0] != tops[1] && operands[higher].nodes.len() >= MIN_PREFIX {
        let depth = operands[higher]
            .levels
            .partition_point(|level| level.variable >= top);
        swept[higher] = operands[higher].lowest(depth);
        // If exits merge, the work is lost, so the prefix has to be a good part of the whole.
        let at_stake = swept[0].nodes.len() + swept[1].nodes.len();
        upper = Some(Upper::of(&operands[higher], depth)).filter(|upper| {
            (MIN_PREFIX.max((at_stake - suffix.len()) / 2)..MAX_PREFIX).contains(&upper.len())
                && at_stake < limit
        });
    }
    let is_small = f.nodes.len() + g.nodes.len() < limit && job.plan().lanes == 1;
    if upper.is_none() && !is_small {
        return Ok(None);
    }
    // If the prefix cannot be copied after all, a second round sweeps it.
    loop {
        let (exits, swept) = match upper {
            Some(upper) => (prefix.find_exits(upper, &swept[higher]), &swept),
            None => (is_small.then_some(&roots[higher..=higher]), operands),
        };
        let Some(exits) = exits else { break };
        job.lend_plan();
        let descent = compact.descend(
            job,
            &policy,
            (swept, &suffix),
            (exits.len(), job.plan().queue),
            |slots, exit| {
                let mut key = roots;
                key[higher] = exits[exit];
                policy.route(slots, key)
            },
        )?;
        if descent != Descent::Complete || !compact.ascend(output, &suffix, |_| Kind::Bdd) {
            break;
        }
        let root = match upper.take() {
            Some(upper) => {
                job.advance(upper.len() as u64)?;
                prefix.append(upper, compact, output)
            }
            None => Some(compact.root(0)),
        };
        match root.map(|root| (root, root.value())) {
            Some((_, Some(value))) => {
                return Ok(Some((job.engine.constant(value != negated), false)));
            }
            Some((root, None)) => return Ok(Some((output.finish(job, root)?, negated))),
            None => {}
        }
    }
    workspace.free_compact();
    Ok(None)
}
