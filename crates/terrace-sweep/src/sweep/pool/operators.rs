//! The recurrences of the operators on two or three diagrams.

use terrace_diagram::{Kind, Variable};

use super::cache::Label;
use super::descent::{Call, Case, Descent, Recurrence};
use super::nodes::{Edge, Nodes};
use crate::plan::LARGEST_POOL;
use crate::policy::Op;

/// Tells the labels of one operation from those of all others. If-then-else has a bare edge.
#[derive(Clone, Copy)]
pub(super) enum Name {
    Operator = 1,
    Witness,
    Constrain,
    ExistsInBdd,
    ExistsInZdd,
    Restrict,
    Relabel,
    Pairing,
    Touch,
    Compose,
    /// The first of nine.
    Rewire,
}

impl Name {
    /// With an `argument` that is no larger than an edge.
    #[inline(always)]
    pub(super) const fn with(self, argument: u32) -> u32 {
        self as u32 * Self::STEP + argument
    }

    pub(super) const STEP: u32 = 2 * LARGEST_POOL as u32;
}

/// A binary operator whose base cases need no other call.
pub(super) trait Operator: Copy {
    const KIND: Kind;

    fn case(self, f: Edge, g: Edge) -> Case;

    /// Distinct for distinct operators.
    fn number(self) -> u32;
}

#[inline(always)]
pub(super) fn split_pair(
    nodes: &Nodes,
    kind: Kind,
    Call(f, g, rest): Call,
) -> (Variable, [Call; 2]) {
    let variable = nodes.variable(f).min(nodes.variable(g));
    let (f, g) = (
        nodes.cofactors(kind, f, variable),
        nodes.cofactors(kind, g, variable),
    );
    (variable, [Call(f[0], g[0], rest), Call(f[1], g[1], rest)])
}

impl<O: Operator> Recurrence for O {
    #[inline(always)]
    fn classify(&self, _: &mut Descent<'_>, Call(f, g, _): Call) -> Option<Case> {
        Some(self.case(f, g))
    }

    #[inline(always)]
    fn label(&self, Call(f, g, _): Call) -> Label {
        [f.0, g.0, Name::Operator.with(self.number())]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, call: Call) -> (Variable, [Call; 2]) {
        split_pair(nodes, O::KIND, call)
    }

    #[inline(always)]
    fn join(
        &self,
        descent: &mut Descent<'_>,
        Call(f, g, _): Call,
        variable: Variable,
        results: [Edge; 2],
    ) -> Option<Edge> {
        descent
            .tables
            .nodes
            .rebuilt(O::KIND, variable, results, [f, g])
    }
}

impl Descent<'_> {
    #[inline(always)]
    pub(super) fn apply(&mut self, operator: impl Operator, f: Edge, g: Edge) -> Option<Edge> {
        self.run(&operator, Call(f, g, 0))
    }

    /// Any operator on BDDs: up to negations, there are two.
    #[inline(always)]
    pub(super) fn apply_to_bdds(&mut self, op: Op, f: Edge, g: Edge) -> Option<Edge> {
        let negated = op.table().count_ones() == 3 || op == Op::XNOR;
        let (table, row) = (
            op.negated_if(negated),
            op.negated_if(negated).table().trailing_zeros(),
        );
        let result = match table.table().count_ones() {
            1 => self.apply(And, f ^ (row < 2), g ^ (row % 2 == 0))?,
            _ if table == Op::XOR => self.apply(Xor, f, g)?,
            _ if op.eval(true, false) != op.eval(false, false) => f ^ op.eval(false, false),
            _ if op.eval(false, true) != op.eval(false, false) => g ^ op.eval(false, false),
            _ => Edge::FALSE ^ op.eval(false, false),
        };
        Some(result ^ negated)
    }
}

#[derive(Clone, Copy)]
pub(super) struct And;

impl Operator for And {
    const KIND: Kind = Kind::Bdd;

    #[inline(always)]
    fn case(self, f: Edge, g: Edge) -> Case {
        let (later, earlier) = (f.max(g), f.min(g));
        if earlier > Edge::TRUE && later.number() != earlier.number() {
            return Case::Open(Call(later, earlier, 0), false);
        }
        Case::Known(if earlier == Edge::TRUE || f == g {
            later
        } else {
            Edge::FALSE
        })
    }

    #[inline(always)]
    fn number(self) -> u32 {
        16
    }
}

#[derive(Clone, Copy)]
struct Xor;

impl Operator for Xor {
    const KIND: Kind = Kind::Bdd;

    #[inline(always)]
    fn case(self, f: Edge, g: Edge) -> Case {
        let negated = f.is_negated() != g.is_negated();
        match (f.max(g).regular(), f.min(g).regular()) {
            (later, Edge::FALSE) => Case::Known(later ^ negated),
            (later, earlier) if later == earlier => Case::Known(Edge::FALSE ^ negated),
            (later, earlier) => Case::Open(Call(later, earlier, 0), negated),
        }
    }

    #[inline(always)]
    fn number(self) -> u32 {
        17
    }
}

/// An operator on ZDDs, which gives false for false and false.
#[derive(Clone, Copy)]
pub(super) struct OnFamilies(pub(super) Op);

impl Operator for OnFamilies {
    const KIND: Kind = Kind::Zdd;

    #[inline(always)]
    fn case(self, f: Edge, g: Edge) -> Case {
        let Self(op) = self;
        if f == Edge::FALSE || g == Edge::FALSE || f == g {
            let keeps = op.eval(f != Edge::FALSE, g != Edge::FALSE);
            return Case::Known(if keeps { f.max(g) } else { Edge::FALSE });
        }
        let swaps = f < g && op == op.swapped();
        Case::Open(if swaps { Call(g, f, 0) } else { Call(f, g, 0) }, false)
    }

    #[inline(always)]
    fn number(self) -> u32 {
        self.0.table().into()
    }
}

/// Whether an operator that negates no result is true anywhere. It builds nothing.
pub(super) struct Witness<O>(pub(super) O);

impl<O: Operator> Recurrence for Witness<O> {
    #[inline(always)]
    fn classify(&self, _: &mut Descent<'_>, Call(f, g, _): Call) -> Option<Case> {
        Some(match self.0.case(f, g) {
            Case::Known(result) => Case::Known(result.min(Edge::TRUE)),
            open => open,
        })
    }

    #[inline(always)]
    fn label(&self, Call(f, g, _): Call) -> Label {
        [f.0, g.0, Name::Witness.with(self.0.number())]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, call: Call) -> (Variable, [Call; 2]) {
        split_pair(nodes, O::KIND, call)
    }

    #[inline(always)]
    fn is_decided(&self, _: Call, _: Variable, low: Edge) -> bool {
        low == Edge::TRUE
    }

    #[inline(always)]
    fn join(
        &self,
        _: &mut Descent<'_>,
        _: Call,
        _: Variable,
        [_, high]: [Edge; 2],
    ) -> Option<Edge> {
        Some(high)
    }
}

pub(super) struct IfThenElse;

impl Recurrence for IfThenElse {
    #[inline(always)]
    fn classify(&self, descent: &mut Descent<'_>, Call(f, g, h): Call) -> Option<Case> {
        let (f, [g, h]) = (
            f.regular(),
            if f.is_negated() {
                [Edge(h), g]
            } else {
                [g, Edge(h)]
            },
        );
        // Within each branch, the condition is a constant.
        let within = |branch: Edge, f_is: bool| match branch.regular() == f {
            true if f != Edge::FALSE => Edge::FALSE ^ (f_is != branch.is_negated()),
            _ => branch,
        };
        let (g, h) = (within(g, true), within(h, false));
        Some(Case::Known(match (g.value(), h.value()) {
            _ if f == Edge::FALSE || g == h => h,
            (Some(value), _) => descent.apply(And, !f, h ^ value)? ^ value,
            (_, Some(value)) => descent.apply(And, f, g ^ value)? ^ value,
            _ if g == !h => descent.apply(Xor, f, h)?,
            _ => {
                return Some(Case::Open(
                    Call(f, g.regular(), (h ^ g.is_negated()).0),
                    g.is_negated(),
                ));
            }
        }))
    }

    #[inline(always)]
    fn label(&self, Call(f, g, h): Call) -> Label {
        [f.0, g.0, h]
    }

    #[inline(always)]
    fn split(&self, nodes: &Nodes, Call(f, g, h): Call) -> (Variable, [Call; 2]) {
        let variable = nodes
            .variable(f)
            .min(nodes.variable(g))
            .min(nodes.variable(Edge(h)));
        let of = |edge| nodes.cofactors(Kind::Bdd, edge, variable);
        let (f, g, h) = (of(f), of(g), of(Edge(h)));
        (
            variable,
            [Call(f[0], g[0], h[0].0), Call(f[1], g[1], h[1].0)],
        )
    }
}

/// The generalised cofactor, by a care set that is not false.
pub(super) struct Constrain;

impl Recurrence for Constrain {
    fn classify(&self, _: &mut Descent<'_>, Call(f, care, _): Call) -> Option<Case> {
        Some(match care == Edge::TRUE || f.value().is_some() {
            true => Case::Known(f),
            false => Case::Open(Call(f.regular(), care, 0), f.is_negated()),
        })
    }

    fn label(&self, Call(f, care, _): Call) -> Label {
        [f.0, care.0, Name::Constrain.with(0)]
    }

    fn split(&self, nodes: &Nodes, call: Call) -> (Variable, [Call; 2]) {
        match split_pair(nodes, Kind::Bdd, call) {
            (variable, [Call(_, Edge::FALSE, _), only] | [only, Call(_, Edge::FALSE, _)]) => {
                (variable, [only; 2])
            }
            both => both,
        }
    }
}
