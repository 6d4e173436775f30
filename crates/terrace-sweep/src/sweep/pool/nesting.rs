//! The recurrences that may start another operation on any variable.

use terrace_diagram::{Kind, Variable};

use super::by_variable::seek;
use super::cache::Label;
use super::descent::{Call, Case, Descent, Recurrence};
use super::nodes::{Edge, Nodes};
use super::operators::{And, IfThenElse, Name, OnFamilies, split_pair};
use crate::policy::{Family, Op, Pairing, Term};

impl Family for Edge {
    const EMPTY: Self = Self::FALSE;
    const UNIT: Self = Self::TRUE;
    const IS_SHARED: bool = true;
}

/// In place of a stage: the first edge of the call is its result.
const KNOWN: u32 = 3;

/// A call has its stage.
pub(super) struct Pairs(pub(super) Pairing);

impl Pairs {
    pub(super) fn start(&self, call @ Call(f, g, _): Call) -> Call {
        self.call(self.0.root([f, g]), call)
    }

    #[inline(always)]
    fn call(&self, term: Term<Edge>, Call(f, g, stage): Call) -> Call {
        match term {
            Term::Terminal(value) => Call(Edge::FALSE ^ value, Edge::FALSE, KNOWN),
            Term::Pair([f, g]) => match self.0.unchanged([f, g]) {
                Some(result) => Call(result, Edge::FALSE, KNOWN),
                None if self.0.unites() => Call(f.max(g), f.min(g), 0),
                None => Call(f, g, 0),
            },
            Term::Rest => Call(f, g, stage + 1),
        }
    }
}

impl Recurrence for Pairs {
    #[inline(always)]
    fn classify(&self, _: &mut Descent<'_>, call: Call) -> Option<Case> {
        Some(match call {
            Call(result, _, KNOWN) => Case::Known(result),
            _ => Case::Open(call, false),
        })
    }

    #[inline(always)]
    fn label(&self, Call(f, g, stage): Call) -> Label {
        [f.0, g.0, Name::Pairing.with(4 * self.0 as u32 + stage)]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, call @ Call(f, g, stage): Call) -> (Variable, [Call; 2]) {
        let (variable, [low, high]) = split_pair(nodes, Kind::Zdd, call);
        let children = [[low.0, high.0], [low.1, high.1]];
        let [low, high] = self.0.branches(stage as usize, [f, g], children);
        (variable, [self.call(low, call), self.call(high, call)])
    }

    #[inline(always)]
    fn is_decided(&self, Call(.., stage): Call, _: Variable, low: Edge) -> bool {
        stage > 0 && low == Edge::FALSE && !self.0.unites()
    }

    #[inline(always)]
    fn join(
        &self,
        descent: &mut Descent<'_>,
        Call(f, g, stage): Call,
        variable: Variable,
        [low, high]: [Edge; 2],
    ) -> Option<Edge> {
        let op = if self.0.unites() { Op::OR } else { Op::AND };
        match stage {
            0 => (descent.tables.nodes).rebuilt(Kind::Zdd, variable, [low, high], [f, g]),
            _ => descent.apply(OnFamilies(op), low, high),
        }
    }
}

/// The paths of a function that a care set touches. A call says whether the function skips its variable.
pub(super) struct Touch;

impl Recurrence for Touch {
    fn classify(&self, descent: &mut Descent<'_>, Call(f, care, _): Call) -> Option<Case> {
        let nodes = &descent.tables.nodes;
        let skips = nodes.variable(f) > nodes.variable(care);
        Some(match f.value().is_some() || care.value().is_some() {
            true => Case::Known(care.min(Edge::TRUE)),
            false => Case::Open(Call(f.regular(), care, skips.into()), false),
        })
    }

    fn label(&self, Call(f, care, _): Call) -> Label {
        [f.0, care.0, Name::Touch.with(0)]
    }

    fn split(&self, nodes: &Nodes, call: Call) -> (Variable, [Call; 2]) {
        split_pair(nodes, Kind::Bdd, call)
    }

    fn is_decided(&self, Call(.., skips): Call, _: Variable, low: Edge) -> bool {
        skips != 0 && low == Edge::TRUE
    }

    fn join(
        &self,
        descent: &mut Descent<'_>,
        Call(.., skips): Call,
        variable: Variable,
        [low, high]: [Edge; 2],
    ) -> Option<Edge> {
        match skips {
            0 => descent
                .tables
                .nodes
                .reduced(Kind::Bdd, variable, [low, high]),
            _ => Some(!descent.apply(And, !low, !high)?),
        }
    }
}

/// Puts `replacements` in the places of the sorted `variables`. A call has its position among them.
pub(super) struct Compose<'a> {
    pub(super) variables: &'a [u32],
    pub(super) replacements: &'a [Edge],
    /// Each composition has a number of its own.
    pub(super) serial: u32,
}

impl Recurrence for Compose<'_> {
    fn classify(&self, descent: &mut Descent<'_>, Call(f, _, position): Call) -> Option<Case> {
        let top = descent.tables.nodes.variable(f);
        let position = seek(self.variables, |&variable| variable, position, top);
        Some(
            match f.value().is_some() || position as usize == self.variables.len() {
                true => Case::Known(f),
                false => Case::Open(Call(f.regular(), Edge::FALSE, position), f.is_negated()),
            },
        )
    }

    fn label(&self, Call(f, ..): Call) -> Label {
        [f.0, self.serial, Name::Compose.with(0)]
    }

    fn split(&self, nodes: &Nodes, Call(f, g, position): Call) -> (Variable, [Call; 2]) {
        let children = nodes.children(f).map(|child| Call(child, g, position));
        (nodes.variable(f), children)
    }

    fn join(
        &self,
        descent: &mut Descent<'_>,
        Call(.., position): Call,
        variable: Variable,
        [low, high]: [Edge; 2],
    ) -> Option<Edge> {
        let condition = match self.variables[position as usize] == variable.0 {
            true => self.replacements[position as usize],
            false => descent
                .tables
                .nodes
                .node(variable, [Edge::FALSE, Edge::TRUE])?,
        };
        descent.run(&IfThenElse, Call(condition, high, low.0))
    }
}
