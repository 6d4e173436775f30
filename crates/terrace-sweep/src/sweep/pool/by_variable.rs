//! The recurrences that treat some variables differently from the others.
//!
//! A call has its position in the sorted list of those. The cache knows the list by a chain of
//! nodes, so it also answers a later operation that has the same list.

use terrace_diagram::{Kind, Variable};

use super::cache::Label;
use super::descent::{Call, Case, Descent, Recurrence};
use super::nodes::{BELOW_ALL, Edge, Nodes};
use super::operators::{And, Name, OnFamilies, Operator, split_pair};
use crate::policy::{Branch, Op};

/// The same edge for the same `literals`, and another for any others.
fn identify(
    nodes: &mut Nodes,
    literals: impl DoubleEndedIterator<Item = (u32, bool)>,
) -> Option<u32> {
    let link = |below: Edge, (variable, value): (u32, bool)| {
        nodes.node(
            Variable(variable),
            if value {
                [Edge::FALSE, below]
            } else {
                [below, Edge::FALSE]
            },
        )
    };
    Some(literals.rev().try_fold(Edge::TRUE, link)?.0)
}

/// The first position from `start` on whose variable is not above `top`. It is mostly near.
#[inline(always)]
pub(super) fn seek<T>(list: &[T], variable: impl Fn(&T) -> u32, start: u32, top: Variable) -> u32 {
    let (rest, is_above) = (&list[start as usize..], |item: &T| variable(item) < top.0);
    start
        + match rest {
            [_, second, ..] if is_above(second) => rest.partition_point(is_above) as u32,
            [first, ..] => is_above(first).into(),
            [] => 0,
        }
}

/// An operator that gives `f` for `f` and `f`, and then existential quantification.
pub(super) struct Exists<'a, O> {
    operator: O,
    variables: &'a [u32],
    name: u32,
}

impl<'a, O: Operator> Exists<'a, O> {
    pub(super) fn new(
        nodes: &mut Nodes,
        operator: O,
        name: Name,
        variables: &'a [u32],
    ) -> Option<Self> {
        let list = identify(nodes, variables.iter().map(|&variable| (variable, true)))?;
        Some(Self {
            operator,
            variables,
            name: name.with(list),
        })
    }

    #[inline(always)]
    fn quantifies(&self, Call(.., position): Call, variable: Variable) -> bool {
        self.variables[position as usize] == variable.0
    }
}

impl<O: Operator> Recurrence for Exists<'_, O> {
    #[inline(always)]
    fn classify(&self, descent: &mut Descent<'_>, Call(f, g, position): Call) -> Option<Case> {
        let (f, g) = match self.operator.case(f, g) {
            Case::Known(result) if result.value().is_some() => return Some(Case::Known(result)),
            Case::Known(result) => (result, result),
            Case::Open(Call(f, g, _), _) => (f, g),
        };
        let top = descent
            .tables
            .nodes
            .variable(f)
            .min(descent.tables.nodes.variable(g));
        let position = seek(self.variables, |&variable| variable, position, top);
        Some(match position as usize == self.variables.len() {
            true => Case::Known(descent.apply(self.operator, f, g)?),
            false => Case::Open(Call(f, g, position), false),
        })
    }

    #[inline(always)]
    fn label(&self, Call(f, g, _): Call) -> Label {
        [
            f.0,
            if f == g && O::KIND == Kind::Bdd {
                Edge::TRUE
            } else {
                g
            }
            .0,
            self.name,
        ]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, call: Call) -> (Variable, [Call; 2]) {
        split_pair(nodes, O::KIND, call)
    }

    #[inline(always)]
    fn is_decided(&self, call: Call, variable: Variable, low: Edge) -> bool {
        O::KIND == Kind::Bdd && low == Edge::TRUE && self.quantifies(call, variable)
    }

    #[inline(always)]
    fn join(
        &self,
        descent: &mut Descent<'_>,
        call: Call,
        variable: Variable,
        [low, high]: [Edge; 2],
    ) -> Option<Edge> {
        match O::KIND {
            _ if !self.quantifies(call, variable) => {
                descent
                    .tables
                    .nodes
                    .rebuilt(O::KIND, variable, [low, high], [call.0, call.1])
            }
            Kind::Bdd => Some(!descent.apply(And, !low, !high)?),
            Kind::Zdd => descent.apply(OnFamilies(Op::OR), low, high),
        }
    }
}

pub(super) struct Restrict<'a> {
    assignment: &'a [(u32, bool)],
    name: u32,
}

impl<'a> Restrict<'a> {
    pub(super) fn new(nodes: &mut Nodes, assignment: &'a [(u32, bool)]) -> Option<Self> {
        let name = Name::Restrict.with(identify(nodes, assignment.iter().copied())?);
        Some(Self { assignment, name })
    }
}

impl Recurrence for Restrict<'_> {
    #[inline(always)]
    fn classify(&self, descent: &mut Descent<'_>, Call(f, _, position): Call) -> Option<Case> {
        let position = seek(
            self.assignment,
            |pair| pair.0,
            position,
            descent.tables.nodes.variable(f),
        );
        Some(match position as usize == self.assignment.len() {
            true => Case::Known(f),
            false => Case::Open(Call(f.regular(), Edge::FALSE, position), f.is_negated()),
        })
    }

    #[inline(always)]
    fn label(&self, Call(f, ..): Call) -> Label {
        [f.0, 0, self.name]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, Call(f, g, position): Call) -> (Variable, [Call; 2]) {
        let (variable, [low, high]) = (nodes.variable(f), nodes.children(f));
        let (next, value) = self.assignment[position as usize];
        let low = if next == variable.0 && value {
            high
        } else {
            low
        };
        (variable, [Call(low, g, position), Call(high, g, position)])
    }

    #[inline(always)]
    fn is_decided(&self, Call(.., position): Call, variable: Variable, _: Edge) -> bool {
        self.assignment[position as usize].0 == variable.0
    }
}

/// Stops at each of the `variables`, also where the ZDD skips it.
pub(super) struct Rewire<'a> {
    variables: &'a [u32],
    wiring: [Branch; 2],
    name: u32,
}

impl<'a> Rewire<'a> {
    pub(super) fn new(
        nodes: &mut Nodes,
        variables: &'a [u32],
        wiring: [Branch; 2],
    ) -> Option<Self> {
        let list = identify(nodes, variables.iter().map(|&variable| (variable, true)))?;
        let name = Name::Rewire.with(list) + (3 * wiring[0] as u32 + wiring[1] as u32) * Name::STEP;
        Some(Self {
            variables,
            wiring,
            name,
        })
    }
}

impl Recurrence for Rewire<'_> {
    const RESULT: Kind = Kind::Zdd;

    #[inline(always)]
    fn classify(&self, _: &mut Descent<'_>, call @ Call(f, _, position): Call) -> Option<Case> {
        let is_known = f == Edge::FALSE || position as usize == self.variables.len();
        Some(if is_known {
            Case::Known(f)
        } else {
            Case::Open(call, false)
        })
    }

    #[inline(always)]
    fn label(&self, Call(f, _, position): Call) -> Label {
        [f.0, position, self.name]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, Call(f, g, position): Call) -> (Variable, [Call; 2]) {
        let next = Variable(self.variables[position as usize]);
        let variable = nodes.variable(f).min(next);
        let [low, high] = nodes.cofactors(Kind::Zdd, f, variable);
        let wired =
            |branch: Branch| Call([low, high, Edge::FALSE][branch as usize], g, position + 1);
        match variable == next {
            true => (variable, [wired(self.wiring[0]), wired(self.wiring[1])]),
            false => (variable, [Call(low, g, position), Call(high, g, position)]),
        }
    }
}

/// A function has no identity, so each renaming has a `serial` number of its own.
pub(super) struct Relabel<'a> {
    pub(super) rename: &'a dyn Fn(u32) -> u32,
    pub(super) serial: u32,
}

impl Recurrence for Relabel<'_> {
    #[inline(always)]
    fn classify(&self, descent: &mut Descent<'_>, Call(f, g, _): Call) -> Option<Case> {
        Some(match descent.tables.nodes.variable(f) {
            BELOW_ALL => Case::Known(f),
            _ => Case::Open(Call(f.regular(), g, 0), f.is_negated()),
        })
    }

    #[inline(always)]
    fn label(&self, Call(f, ..): Call) -> Label {
        [f.0, self.serial, Name::Relabel.with(0)]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, Call(f, g, _): Call) -> (Variable, [Call; 2]) {
        let [low, high] = nodes.children(f);
        (nodes.variable(f), [Call(low, g, 0), Call(high, g, 0)])
    }

    #[inline(always)]
    fn join(
        &self,
        descent: &mut Descent<'_>,
        _: Call,
        variable: Variable,
        results: [Edge; 2],
    ) -> Option<Edge> {
        descent
            .tables
            .nodes
            .node(Variable((self.rename)(variable.0)), results)
    }
}
