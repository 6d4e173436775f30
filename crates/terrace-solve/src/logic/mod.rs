//! Circuits as one graph of the operations that diagrams have: and, xor and if-then-else.
//!
//! Every operation copies its result, while negation is free. So the graph has negation on its
//! edges, holds equal gates once, and turns several gates into one operation where it can.

mod cover;
mod keeper;
mod schedule;
mod table;

use std::ops::{BitXor, Not};

use terrace::{Context, Result};
use terrace_formats::{Circuit, Net};

use self::cover::Cubes;
use crate::charged::{Interner, Table};
use crate::shard::{Cube, value_in};

pub(crate) use keeper::{Keeper, Sifted};
pub(crate) use schedule::{Evaluation, Schedule};

/// A node or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Signal(u32);

impl Signal {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    /// An interner has two slots for each node, in a table of fewer than 2^32.
    pub(crate) fn of_node(node: usize) -> Self {
        Self(2 * node as u32)
    }

    /// The variable of that number.
    pub(crate) fn source(source: usize) -> Self {
        Self::of_node(1 + source)
    }

    pub(crate) fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub(crate) fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    /// The signal's 64 values, from those of the nodes.
    pub(crate) fn value(self, nodes: &[u64]) -> u64 {
        nodes[self.node()] ^ u64::from(self.is_negated()).wrapping_neg()
    }
}

impl Not for Signal {
    type Output = Self;

    fn not(self) -> Self {
        self ^ true
    }
}

impl BitXor<bool> for Signal {
    type Output = Self;

    fn bitxor(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    False,
    Source(u32),
    And([Signal; 2]),
    Xor([Signal; 2]),
    Ite([Signal; 3]),
}

impl Node {
    pub(crate) fn operands(&self) -> &[Signal] {
        match self {
            Self::False | Self::Source(_) => &[],
            Self::And(operands) | Self::Xor(operands) => operands,
            Self::Ite(operands) => operands,
        }
    }

    /// The node's 64 values, from those `of` its operands and those of the `sources`.
    #[inline]
    pub(crate) fn evaluate(self, sources: &[u64], of: impl Fn(Signal) -> u64) -> u64 {
        match self {
            Self::False => 0,
            Self::Source(source) => sources[source as usize],
            Self::And([f, g]) => of(f) & of(g),
            Self::Xor([f, g]) => of(f) ^ of(g),
            Self::Ite([c, t, e]) => of(c) & of(t) | !of(c) & of(e),
        }
    }
}

/// A graph that is being built.
pub(crate) struct Logic {
    ctx: Context,
    /// Each after its operands.
    nodes: Interner<Node>,
    /// For each node, the sources that it depends on, folded onto 128 bits.
    supports: Table<u128>,
    /// The sources that circuits read as constants.
    fixed: Cube,
}

impl Logic {
    pub(crate) fn new(ctx: &Context, sources: usize) -> Result<Self> {
        let mut logic = Self {
            ctx: ctx.clone(),
            nodes: Interner::new(ctx)?,
            supports: Table::with_capacity(ctx, 1 + sources)?,
            fixed: Cube::new(),
        };
        logic.intern(Node::False)?;
        for source in 0..sources as u32 {
            logic.intern(Node::Source(source))?;
        }
        Ok(logic)
    }

    /// Circuits that are added from now on read the values of `cube` for its sources.
    pub(crate) fn within(self, cube: &[(usize, bool)]) -> Self {
        Self {
            fixed: cube.to_vec(),
            ..self
        }
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Adds a node of another graph, whose operands have an `image` in this one.
    pub(crate) fn add(&mut self, node: Node, image: impl Fn(Signal) -> Signal) -> Result<Signal> {
        match node {
            Node::False => Ok(Signal::FALSE),
            Node::Source(source) => Ok(Signal::source(source as usize)),
            Node::And([f, g]) => self.and(image(f), image(g)),
            Node::Xor([f, g]) => self.xor(image(f), image(g)),
            Node::Ite([c, t, e]) => self.ite(image(c), image(t), image(e)),
        }
    }

    /// Frees what only building needs.
    pub(crate) fn finish(self) -> Result<Graph> {
        drop(self.supports);
        let mut nodes = self.nodes.into_values();
        nodes.trim()?;
        Ok(Graph { nodes })
    }

    /// Adds the gates that `roots` need, over `sources` as the circuit's inputs and latches.
    /// Gives the signals by [`Net::index`], with false for the gates that are left out.
    pub(crate) fn add_circuit(
        &mut self,
        circuit: &Circuit,
        sources: impl IntoIterator<Item = usize>,
        roots: impl IntoIterator<Item = Net>,
    ) -> Result<Table<Signal>> {
        let mut needed = Table::filled(&self.ctx, false, circuit.net_count())?;
        roots.into_iter().for_each(|net| needed[net.index()] = true);
        for gate in circuit.gates().rev() {
            if needed[gate.net().index()] {
                gate.inputs()
                    .iter()
                    .for_each(|net| needed[net.index()] = true);
            }
        }
        let mut signals = Table::with_capacity(&self.ctx, circuit.net_count())?;
        let signal = |source| {
            value_in(&self.fixed, source)
                .map_or(Signal::source(source), |value| Signal::FALSE ^ value)
        };
        signals.extend(sources.into_iter().map(signal))?;
        let mut cubes = Cubes::with_capacity(&self.ctx, 0, 0)?;
        for gate in circuit.gates() {
            self.ctx.check_limits()?;
            signals.push(match needed[gate.net().index()] {
                true => self.add_gate(gate, &signals, &mut cubes)?,
                false => Signal::FALSE,
            })?;
        }
        Ok(signals)
    }

    pub(crate) fn and(&mut self, f: Signal, g: Signal) -> Result<Signal> {
        let (f, g) = (f.min(g), f.max(g));
        if f == Signal::FALSE || f == !g {
            Ok(Signal::FALSE)
        } else if f == Signal::TRUE || f == g {
            Ok(g)
        } else if let Some([condition, then, otherwise]) = self.as_choice(!f, !g) {
            Ok(!self.ite(condition, then, otherwise)?)
        } else {
            self.intern(Node::And([f, g]))
        }
    }

    pub(crate) fn or(&mut self, f: Signal, g: Signal) -> Result<Signal> {
        Ok(!self.and(!f, !g)?)
    }

    fn xor(&mut self, f: Signal, g: Signal) -> Result<Signal> {
        let negated = f.is_negated() != g.is_negated();
        let (f, g) = (f.min(g).plain(), f.max(g).plain());
        let plain = match f {
            _ if f == g => Signal::FALSE,
            Signal::FALSE => g,
            _ => self.intern(Node::Xor([f, g]))?,
        };
        Ok(plain ^ negated)
    }

    fn ite(&mut self, condition: Signal, then: Signal, otherwise: Signal) -> Result<Signal> {
        let given = |branch: Signal, value: bool| match branch.node() == condition.node() {
            true => Signal::FALSE ^ (value == (branch == condition)),
            false => branch,
        };
        match (condition, given(then, true), given(otherwise, false)) {
            (Signal::TRUE, ..) => Ok(then),
            (Signal::FALSE, ..) => Ok(otherwise),
            (_, t, e) if t == e => Ok(t),
            (c, t, e) if t == !e => self.xor(c, e),
            (c, Signal::TRUE, e) => self.or(c, e),
            (c, Signal::FALSE, e) => self.and(!c, e),
            (c, t, Signal::TRUE) => self.or(!c, t),
            (c, t, Signal::FALSE) => self.and(c, t),
            (c, t, e) => {
                let (t, e) = if c.is_negated() { (e, t) } else { (t, e) };
                let negated = t.is_negated();
                Ok(self.intern(Node::Ite([c.plain(), t ^ negated, e ^ negated]))? ^ negated)
            }
        }
    }

    /// `[c, t, e]` if `f` is `c ∧ t` and `g` is `¬c ∧ e`, so that their disjunction is a choice.
    fn as_choice(&self, f: Signal, g: Signal) -> Option<[Signal; 3]> {
        let factors = |signal: Signal| match self.nodes[signal.node()] {
            Node::And([x, y]) if !signal.is_negated() => Some([(x, y), (y, x)]),
            _ => None,
        };
        let (left, right) = (factors(f)?, factors(g)?);
        left.into_iter().find_map(|(condition, then)| {
            let (_, otherwise) = right.into_iter().find(|&(x, _)| x == !condition)?;
            Some([condition, then, otherwise])
        })
    }

    fn intern(&mut self, node: Node) -> Result<Signal> {
        self.supports.make_room(1)?;
        let (number, is_new) = self.nodes.intern(node)?;
        if is_new {
            let operands = node.operands().iter().map(|x| self.supports[x.node()]);
            self.supports.push(match node {
                Node::Source(source) => 1 << (source % u128::BITS),
                _ => operands.fold(0, |all, one| all | one),
            })?;
        }
        Ok(Signal::of_node(number))
    }

    /// A guess at how large a signal's diagram is, compared with others.
    fn weight(&self, signal: Signal) -> u32 {
        self.supports[signal.node()].count_ones()
    }
}

/// Nodes, each after its operands.
pub(crate) struct Graph {
    nodes: Table<Node>,
}

impl Graph {
    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Fills `nodes` with 64 values of each node, for [`Signal::value`].
    pub(crate) fn simulate(&self, sources: &[u64], nodes: &mut [u64]) {
        for (number, node) in self.nodes.iter().enumerate() {
            nodes[number] = node.evaluate(sources, |signal| signal.value(nodes));
        }
    }
}
