//! Nested sweeping (Sølvsten and van de Pol, arXiv 2408.14216): a way up that quantifies.
//!
//! ```text
//!      unreduced        open answers p become roots (p, false)
//!  --- quantified ---   its nodes become roots (low, high)
//!      finished         swept down for the union of each pair, and reduced again
//! ```

use em_primitives::{Buffer, Sequence};
use terrace_diagram::{Kind, Node, Ptr, Rank, Variable};

use super::merge::pop_nodes;
use super::{Down, Policy, Request, Slot, Slots, Sweep, env};
use crate::runtime::job::Job;
use crate::sweep::streaming::kernel::chunks;
use crate::sweep::workspace::Workspace;
use crate::{Error, Result};

/// The disjunction, or union, of two nodes of one diagram.
pub(crate) struct Union(pub(crate) Kind);

/// The union of the children, if it takes no sweep and leaves no node without a parent.
#[inline]
pub(crate) fn trivial_union(Node { low, high }: Node) -> Option<Ptr> {
    (low == high || low.min(high) == Ptr::FALSE).then_some(low.max(high))
}

impl Union {
    /// Beside the `roots`, each unordered pair of a node with a node or terminal sends two requests.
    pub(crate) fn bound(nodes: u64, roots: u64) -> u64 {
        nodes.saturating_mul(nodes + 3).saturating_add(roots)
    }

    /// The order of a pair does not matter, and a pair of equals is one of them.
    #[inline(always)]
    pub(crate) fn route(&self, slots: Slots<'_>, a: Ptr, b: Ptr) -> Request<2> {
        use std::hint::select_unpredictable as select;
        let (lower, upper) = (select(a == b, Ptr::FALSE, a.min(b)), a.max(b));
        let absorbed = self.0 == Kind::Bdd && lower == Ptr::TRUE;
        Request {
            slot: select(absorbed, Slot::TRUE, slots.of(0, upper)),
            key: [upper, lower],
        }
    }
}

impl Policy<2> for Union {
    type Rule = ();

    fn rule(&self, _: Variable, _: Slot) {}

    #[inline(always)]
    fn kind(&self, _: usize) -> Kind {
        self.0
    }

    #[inline(always)]
    fn expand(&self, (): (), slots: Slots<'_>, _: &[Ptr; 2], [a, b]: [Node; 2]) -> [Request<2>; 2] {
        [
            self.route(slots, a.low, b.low),
            self.route(slots, a.high, b.high),
        ]
    }
}

impl Sweep {
    /// Reduces all levels into the workspace's output, and replaces each node of a `quantified`
    /// variable by the union of its children.
    pub(crate) fn ascend_quantifying(
        &mut self,
        job: &mut Job<'_>,
        workspace: &mut Workspace,
        kind: Kind,
        quantified: impl Fn(Variable) -> bool,
    ) -> Result<()> {
        self.start_ascent(&mut workspace.output)?;
        while let Some(variable) = self.next_variable() {
            if quantified(variable) {
                self.quantify_level(job, workspace, kind)?;
            } else {
                self.reduce_level(job, &mut workspace.output, (variable, kind), &mut ())?;
            }
        }
        self.flush_arcs(&mut workspace.output);
        Ok(())
    }

    fn quantify_level(
        &mut self,
        job: &mut Job<'_>,
        workspace: &mut Workspace,
        kind: Kind,
    ) -> Result<()> {
        self.make_room(job, &mut workspace.output, &mut ())?;
        let (visit, env) = (self.next_visit(), env(job, self.lanes()));
        let end = self.layout.of(visit.slot).tags().end;
        job.advance(visit.distinct.into())?;

        let mut all_trivial = true;
        for lane in &mut self.lanes {
            let distinct = lane.distinct_below(end);
            pop_nodes(
                env,
                (&mut lane.trail, distinct),
                &mut lane.stacks,
                |nodes| {
                    for &node in nodes.iter().rev() {
                        all_trivial &= trivial_union(node).is_some();
                        lane.merged.push(node)?;
                    }
                    Ok(())
                },
            )?;
            lane.free_what_is_drained();
        }
        if all_trivial {
            for lane in &mut self.lanes {
                chunks(env, &lane.merged, 0..lane.merged.len(), |nodes| {
                    Ok(nodes
                        .iter()
                        .try_for_each(|node| lane.fates.push(node.low.max(node.high)))?)
                })?;
                lane.merged.clear();
            }
        } else {
            self.sweep_finished_part(job, workspace, kind)?;
        }
        self.answer(job, Rank::NONE, 0)
    }

    /// Replaces the output by the unions of all lanes' pairs and whatever the open answers reach.
    fn sweep_finished_part(
        &mut self,
        job: &mut Job<'_>,
        workspace: &mut Workspace,
        kind: Kind,
    ) -> Result<()> {
        let levels = workspace.output.levels();
        let nodes = levels.last().map_or(0, |level| level.nodes().end);
        let width = levels.iter().map(|level| level.width).max().unwrap_or(0);
        let mut inner = workspace.take_sweep(
            job.engine
                .fanout(job.engine.lanes_and_parts(width.into(), levels.len())),
        )?;
        let (env, policy) = (env(job, 1), Union(kind));
        let open_tags = Slot::TERMINALS..self.layout.of(self.next_visit().slot).tags().start;

        if env.storage.budget().available() < workspace.output.memory() {
            job.give_up_plan();
        }
        let mut readers = workspace.output.readers()?;
        let mut down = Down::over(&mut inner, &policy, [readers[0].levels(); 2])?;
        let mut heights = Buffer::new(env.storage.budget());
        let mut roots = 0;
        for lane in &mut self.lanes {
            roots += lane.merged.len();
            heights.push(lane.merged.len())?;
            while let Some(pair) = lane.merged.pop()? {
                job.advance(1)?;
                down.push_root(policy.route(down.slots(), pair.low, pair.high))?;
            }
            lane.merged.free();
            for stack in &mut lane.stacks[open_tags.clone()] {
                roots += stack.len();
                heights.push(stack.len())?;
                while let Some(answer) = stack.pop()? {
                    job.advance(1)?;
                    down.push_root(policy.route(down.slots(), answer, Ptr::FALSE))?;
                }
            }
        }
        down.run(
            job,
            Union::bound(nodes, roots),
            &mut readers,
            &mut self.lanes,
        )?;
        drop(readers);
        inner.ascend(job, &mut workspace.output, |_| kind, &mut self.lanes)?;

        let mut heights = heights.iter().rev();
        let mut refill = |answers: &mut Sequence<Ptr>| {
            let Some(&height) = heights.next() else {
                return Err(Error::BrokenInvariant(
                    "a stack to refill was never emptied",
                ));
            };
            (0..height).try_for_each(|_| {
                answers.push(inner.pop_root()?)?;
                job.advance(1)
            })
        };
        for lane in self.lanes.iter_mut().rev() {
            lane.stacks[open_tags.clone()]
                .iter_mut()
                .rev()
                .try_for_each(&mut refill)?;
            refill(&mut lane.fates)?;
            // The inner sweep has counted anew all the arcs that still exist.
            lane.arcs.fill([0; _]);
        }
        workspace.return_sweep(inner);
        Ok(())
    }
}
