//! Merges the equal nodes of a miter, from the sources up (Kuehlmann and Krohm, DAC 1997).
//!
//! Simulation proposes an earlier node that each may equal. Both then mostly read nodes that are
//! merged already, so diagrams over a `cut` prove it. A SAT solver takes the rest, and its
//! counterexamples refine the `classes`. The result is a smaller miter, with fewer points.

use terrace::{Context, Result};

use super::classes::Classes;
use super::cut::{CutProver, Extent};
use super::miter::{Miter, Point, Witness, unconfirmed};
use super::patterns::Patterns;
use super::sat::{Answer, SatProver};
use super::simulation::Simulation;
use crate::charged::{Table, optional};
use crate::logic::{Logic, Signal};

/// Batches of 64 assignments from which the classes start.
const BATCHES: usize = 48;
/// So many simulated nodes, or nodes of diagrams, take as long as a propagation of the solver.
const NODES_PER_WORK: u64 = 16;
const DIAGRAM_NODES_PER_WORK: u64 = 2;
/// Counterexamples are kept for later sweeps in up to the budget divided by this.
const KEPT_DIVISOR: u64 = 64;

/// How hard a sweep tries.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    extent: Extent,
    /// For each pair of nodes.
    conflicts: u64,
    /// For the solver, and as much again for cuts that prove nothing.
    work: u64,
    /// Whether nodes of the first circuit are also compared with each other. Most of those that look
    /// alike only differ rarely, which is hard to show and seldom needed.
    is_thorough: bool,
}

impl Patience {
    /// For the first sweep of a graph of that many `nodes`.
    pub(super) fn first(nodes: usize) -> Self {
        Self {
            extent: Extent {
                nodes: 96,
                leaves: 32,
                work: 20_000,
            },
            conflicts: 300,
            work: 500_000.max(96 * nodes as u64),
            is_thorough: false,
        }
    }

    pub(super) fn next(self) -> Self {
        Self {
            extent: Extent {
                nodes: self.extent.nodes.saturating_add(self.extent.nodes / 2),
                leaves: self.extent.leaves + 8,
                work: self.extent.work.saturating_mul(2),
            },
            conflicts: self.conflicts.saturating_mul(2),
            work: self.work.saturating_mul(2),
            is_thorough: !self.is_thorough,
        }
    }
}

/// What one sweep leaves to the next.
pub(super) struct Experience {
    patterns: Patterns,
    /// The values of the sources in the batches around counterexamples, one batch after the other.
    counterexamples: Table<u64>,
    /// That of all sweeps, in propagations of the solver or what takes as long.
    pub(super) work: u64,
}

impl Experience {
    pub(super) fn new(ctx: &Context) -> Result<Self> {
        Ok(Self {
            patterns: Patterns::new(1),
            counterexamples: Table::new(ctx)?,
            work: 0,
        })
    }
}

pub(super) enum Swept {
    /// The points that are not proved, in a new graph.
    Miter(Miter),
    Different(Witness),
}

/// Why a node has no image yet.
enum Halt {
    Different(Witness),
    Failed(terrace::Error),
}

impl From<terrace::Error> for Halt {
    fn from(error: terrace::Error) -> Self {
        Self::Failed(error)
    }
}

struct Sweep<'a> {
    ctx: &'a Context,
    patience: Patience,
    experience: &'a mut Experience,
    simulation: Simulation<'a>,
    classes: Classes,
    logic: Logic,
    /// By old node: its signal in the new graph.
    images: Table<Signal>,
    /// By new node: the earlier signal that it has been merged with, or itself.
    merged: Table<Signal>,
    /// The first new node that is not the first circuit's, once all of those are there.
    border: Option<usize>,
    /// By new node from the border on: the last node of the first circuit that it reads.
    anchors: Table<u32>,
    cut: CutProver,
    sat: Option<SatProver>,
    /// What is left for cuts that prove nothing.
    cut_work: u64,
    simulated: u64,
}

/// Sweeps `miter` once.
pub(super) fn sweep(
    ctx: &Context,
    miter: &Miter,
    patience: Patience,
    experience: &mut Experience,
) -> Result<Swept> {
    let readers = miter.readers(ctx)?;
    let mut simulation = Simulation::new(ctx, miter)?;
    if let Some(witness) = simulation.run(ctx)? {
        return Ok(Swept::Different(witness));
    }
    let needed = (1..readers.len()).filter(|&node| readers[node] > 0);
    let members = needed
        .clone()
        .map(|node| (node, simulation.nodes[node] & 1 == 1));
    let mut sweep = Sweep {
        ctx,
        patience,
        experience,
        border: None,
        anchors: Table::new(ctx)?,
        classes: Classes::new(ctx, readers.len(), members)?,
        simulation,
        logic: Logic::new(ctx, miter.sources)?,
        images: Table::filled(ctx, Signal::FALSE, readers.len())?,
        merged: Table::new(ctx)?,
        cut: CutProver::new(ctx)?,
        sat: None,
        cut_work: patience.work,
        simulated: 0,
    };
    let before = ctx.work();
    let outcome = sweep.run(miter, needed);
    sweep.experience.work += (ctx.work() - before) / DIAGRAM_NODES_PER_WORK + patience.conflicts;
    sweep.experience.work += sweep.cut.work + sweep.simulated / NODES_PER_WORK;
    match outcome {
        Ok(points) => Ok(Swept::Miter(Miter {
            allowed: sweep.image(miter.allowed),
            border: sweep.border.unwrap_or(sweep.logic.nodes().len()),
            graph: sweep.logic.finish()?,
            sources: miter.sources,
            points,
        })),
        Err(Halt::Different(witness)) => Ok(Swept::Different(witness)),
        Err(Halt::Failed(error)) => Err(error),
    }
}

impl Sweep<'_> {
    /// Gives each of the `needed` nodes its image, and returns the points that stay open.
    fn run(
        &mut self,
        miter: &Miter,
        needed: impl Iterator<Item = usize>,
    ) -> Result<Table<Point>, Halt> {
        for _ in 0..BATCHES {
            self.experience
                .patterns
                .next_batch(&mut self.simulation.sources);
            self.refine()?;
        }
        for start in (0..self.experience.counterexamples.len()).step_by(miter.sources.max(1)) {
            let batch = &self.experience.counterexamples[start..][..miter.sources];
            self.simulation.sources.copy_from_slice(batch);
            self.refine()?;
        }
        for node in needed {
            let count = self.logic.nodes().len();
            if node >= miter.border {
                self.border.get_or_insert(count);
            }
            let (images, merged) = (&self.images, &self.merged);
            let image =
                |signal: Signal| resolve(merged, images[signal.node()] ^ signal.is_negated());
            self.images[node] = self.logic.add(miter.graph.nodes()[node], image)?;
            if (self.border.is_some() && self.images[node].node() >= count)
                || self.patience.is_thorough
            {
                self.find_equal(node)?;
            }
        }
        let mut open = Table::new(self.ctx)?;
        for point in &miter.points {
            let signals @ [f, g, care] = point.signals.map(|signal| self.image(signal));
            let pair = [self.logic.and(f, care)?, self.logic.and(g, care)?];
            let pair = pair.map(|signal| resolve(&self.merged, signal));
            if pair[0] == pair[1] || self.merge_by_cut(pair)? {
                continue;
            }
            match self.ask_solver(pair)? {
                Answer::Equal => {}
                Answer::Unknown => open.push(Point { signals, ..*point })?,
                Answer::Different => return Err(unconfirmed().into()),
            }
        }
        Ok(open)
    }

    /// Merges the image of an old `node` with that of an earlier one of its class, if one is equal.
    fn find_equal(&mut self, node: usize) -> Result<(), Halt> {
        while let Some(leader) = self.classes.leader(node) {
            let own = self.image(Signal::of_node(node));
            let partners = self.partners(node, leader)?;
            for partner in partners.into_iter().flatten() {
                let pair = [own, self.image(partner)];
                if pair[0] == pair[1] || self.merge_by_cut(pair)? {
                    return Ok(());
                }
            }
            let partner = partners.into_iter().flatten().next().unwrap_or(leader);
            if !matches!(
                self.ask_solver([own, self.image(partner)])?,
                Answer::Different
            ) {
                break;
            }
            if self.classes.are_together(node, partner.node()) {
                return Err(unconfirmed().into());
            }
        }
        Ok(())
    }

    /// What `node` may equal, the likeliest first. Many nodes are nearly constant, and share a class.
    /// A node's counterpart among those comes soon after the last node that both read.
    fn partners(&mut self, node: usize, leader: Signal) -> Result<[Option<Signal>; 3]> {
        let (own, mut partners) = (
            self.image(Signal::of_node(node)).node(),
            [None, None, Some(leader)],
        );
        let Some(border) = self
            .border
            .filter(|&border| own >= border && !self.patience.is_thorough)
        else {
            return Ok(partners);
        };
        let anchor = |anchors: &[u32], new: usize| {
            new.checked_sub(border)
                .map_or(new as u32, |own| anchors[own])
        };
        for new in &self.logic.nodes()[border + self.anchors.len()..] {
            let below = new
                .operands()
                .iter()
                .map(|x| anchor(&self.anchors, x.node()));
            self.anchors.push(below.max().unwrap_or(0))?;
        }
        let (anchor, others) = (
            anchor(&self.anchors, own) as usize,
            self.classes.between(node),
        );
        if self.image(leader).node() < anchor {
            let first =
                others.partition_point(|&other| self.images[other as usize].node() < anchor);
            for (partner, &other) in partners[..2].iter_mut().zip(&others[first..]) {
                *partner = Some(self.classes.aligned(node, other as usize));
            }
        }
        Ok(partners)
    }

    fn image(&self, signal: Signal) -> Signal {
        resolve(
            &self.merged,
            self.images[signal.node()] ^ signal.is_negated(),
        )
    }

    /// Simulates the old graph. A point that differs ends the sweep.
    fn refine(&mut self) -> Result<(), Halt> {
        self.simulated += self.simulation.nodes.len() as u64;
        match self.simulation.run(self.ctx)? {
            Some(witness) => Err(Halt::Different(witness)),
            None => Ok(self.classes.refine(&self.simulation.nodes)?),
        }
    }

    fn merge(&mut self, pair: [Signal; 2]) -> Result<()> {
        let (earlier, later) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
        self.merged
            .extend((self.merged.len()..=later.node()).map(Signal::of_node))?;
        self.merged[later.node()] = earlier ^ later.is_negated();
        Ok(())
    }

    /// Merges a `pair` of new signals if a cut proves them equal, and says so.
    fn merge_by_cut(&mut self, pair: [Signal; 2]) -> Result<bool> {
        self.ctx.check_limits()?;
        if self.cut_work == 0 {
            return Ok(false);
        }
        let before = self.cut.work;
        let is_equal = self
            .cut
            .proves(self.ctx, self.logic.nodes(), pair, self.patience.extent)?;
        match is_equal {
            true => self.merge(pair)?,
            false => self.cut_work = self.cut_work.saturating_sub(self.cut.work - before),
        }
        Ok(is_equal)
    }

    /// Merges a `pair` of new signals if they are equal, and refines the classes if they are not.
    fn ask_solver(&mut self, pair: [Signal; 2]) -> Result<Answer, Halt> {
        if self.patience.work == 0 {
            return Ok(Answer::Unknown);
        }
        let (nodes, conflicts) = (self.logic.nodes(), self.patience.conflicts);
        let mut ask = || {
            if let Some(sat) = &mut self.sat
                && !sat.suits(nodes, pair)?
            {
                self.sat = None;
            }
            let mut sat = self
                .sat
                .take()
                .map_or_else(|| SatProver::new(self.ctx), Ok)?;
            Ok((sat.compare(self.ctx, nodes, pair, conflicts)?, sat))
        };
        let Some((answer, sat)) = optional(ask())? else {
            self.patience.work = 0;
            return Ok(Answer::Unknown);
        };
        let sat = self.sat.insert(sat);
        let work = std::mem::take(&mut sat.work) + 1;
        self.experience.work += work;
        self.patience.work = self.patience.work.saturating_sub(work);
        match answer {
            Answer::Equal => self.merge(pair)?,
            Answer::Different => {
                let (experience, sources) = (&mut *self.experience, &mut self.simulation.sources);
                experience.patterns.around(&sat.model, sources);
                if size_of_val(&experience.counterexamples[..]) as u64
                    <= self.ctx.memory_limit() / KEPT_DIVISOR
                {
                    optional(experience.counterexamples.extend(sources.iter().copied()))?;
                }
                let simulated = self.simulation.nodes.len() as u64 / NODES_PER_WORK;
                self.patience.work = self.patience.work.saturating_sub(simulated);
                self.refine()?;
            }
            Answer::Unknown => {}
        }
        Ok(answer)
    }
}

/// What a new `signal` has been merged with.
fn resolve(merged: &[Signal], mut signal: Signal) -> Signal {
    while let Some(&earlier) = merged.get(signal.node())
        && earlier.node() != signal.node()
    {
        signal = earlier ^ signal.is_negated();
    }
    signal
}
