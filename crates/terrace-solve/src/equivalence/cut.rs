//! Proves two signals equal by small diagrams over a cut of the nodes below them.
//!
//! The cut starts at the signals and moves back, first through the nodes that only one of them
//! reads. Its nodes count as free variables, so a difference shows only that it is too tight: it
//! moves further, and never gives a counterexample.

use std::cmp::Reverse;

use terrace::{Bdd, Context, Error, Result};

use crate::charged::Table;
use crate::logic::{Node, Signal};
use crate::race::WorkLimit;

/// Of the two signals, those that read a node.
type Sides = u8;
const BOTH: Sides = 0b11;
/// A proof is given up when diagrams have differed over this many cuts.
const MOST_DIAGRAMS: usize = 3;

/// How far a proof may go.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) nodes: usize,
    pub(super) leaves: usize,
    pub(super) work: u64,
}

#[derive(Clone, Copy, Default)]
struct Mark {
    depth: u32,
    /// Its place among the leaves and then the inner nodes, while the window is evaluated.
    place: u32,
    /// None unless the node is in the window.
    sides: Sides,
}

/// The *window* is the cut, whose nodes are its leaves, and all between it and the signals.
pub(super) struct CutProver {
    /// By node.
    marks: Table<Mark>,
    leaves: Table<u32>,
    inner: Table<u32>,
    words: Table<u64>,
    diagrams: Table<Bdd>,
    /// The nodes that it has visited, apart from those of diagrams.
    pub(super) work: u64,
}

impl CutProver {
    pub(super) fn new(ctx: &Context) -> Result<Self> {
        Ok(Self {
            marks: Table::new(ctx)?,
            leaves: Table::new(ctx)?,
            inner: Table::new(ctx)?,
            words: Table::new(ctx)?,
            diagrams: Table::new(ctx)?,
            work: 0,
        })
    }

    /// Whether the `pair` of signals over `nodes` is equal, as far as a window of that `extent` shows.
    pub(super) fn proves(
        &mut self,
        ctx: &Context,
        nodes: &[Node],
        pair: [Signal; 2],
        extent: Extent,
    ) -> Result<bool> {
        for node in &nodes[self.marks.len()..] {
            let below = node
                .operands()
                .iter()
                .map(|x| self.marks[x.node()].depth + 1);
            self.marks.push(Mark {
                depth: below.max().unwrap_or(0),
                ..Mark::default()
            })?;
        }
        self.reach(pair[0], 0b01)?;
        self.reach(pair[1], 0b10)?;
        let outcome = self.search(ctx, nodes, pair, extent);
        for node in self.leaves.drain().chain(self.inner.drain()) {
            self.marks[node as usize].sides = 0;
        }
        self.diagrams.clear();
        outcome
    }

    fn search(
        &mut self,
        ctx: &Context,
        nodes: &[Node],
        pair: [Signal; 2],
        extent: Extent,
    ) -> Result<bool> {
        let (mut tested, mut tries) = (0, 0);
        loop {
            let next = (self.inner.len() < extent.nodes && self.leaves.len() <= extent.leaves)
                .then(|| self.next_leaf(nodes))
                .flatten();
            let is_shared = |leaf: usize| self.marks[self.leaves[leaf] as usize].sides == BOTH;
            // A cut that both signals read all of is the likeliest to do.
            let wait = if next.is_some_and(is_shared) {
                tested / 4
            } else {
                tested + 8
            };
            if self.inner.len() > tested + if next.is_some() { wait } else { 0 } {
                tested = self.inner.len();
                self.number();
                if self.seems_equal(nodes, pair)? {
                    match self.is_equal(ctx, nodes, pair, extent.work) {
                        Ok(false) if tries + 1 < MOST_DIAGRAMS => tries += 1,
                        Err(Error::WorkLimitExceeded) => return Ok(false),
                        outcome => return outcome,
                    }
                }
            }
            let Some(leaf) = next else { return Ok(false) };
            self.expand(nodes, leaf)?;
        }
    }

    fn reach(&mut self, signal: Signal, sides: Sides) -> Result<()> {
        let mark = &mut self.marks[signal.node()];
        if mark.sides == 0 {
            self.leaves.push(signal.node() as u32)?;
        }
        mark.sides |= sides;
        Ok(())
    }

    /// The position of the leaf to move past. One whose operands are in the window hides how they
    /// depend on each other, so it goes before other leaves that both signals read.
    fn next_leaf(&mut self, nodes: &[Node]) -> Option<usize> {
        self.work += self.leaves.len() as u64 / 4;
        let urgency = |&position: &usize| {
            let node = self.leaves[position] as usize;
            let (mark, operands) = (self.marks[node], nodes[node].operands());
            let new = operands
                .iter()
                .filter(|x| self.marks[x.node()].sides == 0)
                .count();
            let is_shared = mark.sides == BOTH;
            (
                is_shared && new > 0,
                if is_shared { new } else { 0 },
                Reverse(mark.depth),
                Reverse(node),
            )
        };
        let is_gate =
            |&position: &usize| !nodes[self.leaves[position] as usize].operands().is_empty();
        (0..self.leaves.len()).filter(is_gate).min_by_key(urgency)
    }

    /// The operands take the place of the leaf, so that the leaves stay in depth-first order.
    fn expand(&mut self, nodes: &[Node], position: usize) -> Result<()> {
        let (node, before) = (self.leaves[position], self.leaves.len());
        self.inner.push(node)?;
        for &operand in nodes[node as usize].operands() {
            self.reach(operand, self.marks[node as usize].sides)?;
        }
        let new = self.leaves.len() - before;
        self.leaves[position..].rotate_left(1);
        self.leaves.pop();
        self.leaves[position..].rotate_right(new);
        Ok(())
    }

    fn number(&mut self) {
        self.inner.sort_unstable();
        for (&node, place) in self.leaves.iter().chain(&self.inner).zip(0..) {
            self.marks[node as usize].place = place;
        }
    }

    /// Simulation over the cut, which spares the diagrams most cuts that are too tight.
    fn seems_equal(&mut self, nodes: &[Node], [f, g]: [Signal; 2]) -> Result<bool> {
        self.work += self.inner.len() as u64;
        let mut state = 0x9E37_79B9_7F4A_7C15_u64;
        for _ in 0..2 {
            self.words.clear();
            for &leaf in &self.leaves {
                state = (state ^ state >> 29)
                    .wrapping_mul(0xBF58_476D_1CE4_E5B9)
                    .rotate_left(23);
                self.words.push(if leaf == 0 { 0 } else { state })?;
            }
            let of = |words: &[u64], x: Signal| {
                words[self.marks[x.node()].place as usize]
                    ^ u64::from(x.is_negated()).wrapping_neg()
            };
            for &node in &self.inner {
                let word = nodes[node as usize].evaluate(&[], |x| of(&self.words, x));
                self.words.push(word)?;
            }
            if of(&self.words, f) != of(&self.words, g) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn is_equal(
        &mut self,
        ctx: &Context,
        nodes: &[Node],
        [f, g]: [Signal; 2],
        work: u64,
    ) -> Result<bool> {
        let _limit = WorkLimit::set(ctx, work);
        self.work += 8 * self.inner.len() as u64;
        self.diagrams.clear();
        for (&leaf, variable) in self.leaves.iter().zip(0..) {
            self.diagrams.push(if leaf == 0 {
                ctx.constant(false)
            } else {
                ctx.var(variable)?
            })?;
        }
        let of = |diagrams: &[Bdd], x: Signal| {
            let plain = &diagrams[self.marks[x.node()].place as usize];
            if x.is_negated() {
                !plain
            } else {
                plain.clone()
            }
        };
        for &node in &self.inner {
            let of = |x| of(&self.diagrams, x);
            let diagram = match nodes[node as usize] {
                Node::And([f, g]) => of(f).and(&of(g))?,
                Node::Xor([f, g]) => of(f).xor(&of(g))?,
                Node::Ite([c, t, e]) => of(c).ite(&of(t), &of(e))?,
                Node::False | Node::Source(_) => unreachable!("only gates are expanded"),
            };
            self.diagrams.push(diagram)?;
        }
        of(&self.diagrams, f).equals(&of(&self.diagrams, g))
    }
}
