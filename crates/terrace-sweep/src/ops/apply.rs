//! Binary operators, if-then-else and the generalised cofactor.

use terrace_cuts::bounds::{self, Bound};
use terrace_diagram::{Diagram, Kind, Level, Ptr};

use super::Operand;
use crate::Result;
use crate::plan::{Plan, Precision, Shortcut, Work};
use crate::policy::{Constrain, Filter, Op, Outcomes, Product};
use crate::runtime::Operation;
use crate::sweep::{Engine, Task};

/// Combines two diagrams of one `kind`, and says whether the result is to be negated. For ZDDs `op`
/// must give false for false and false.
#[inline(always)]
pub fn apply(
    engine: &Engine,
    kind: Kind,
    op: Op,
    f: Operand<'_>,
    g: Operand<'_>,
) -> Result<(Diagram, bool)> {
    if let Some(result) = known_result(engine, kind, op, f, g) {
        return Ok(result);
    }
    let (binary, negated) = Binary::new(engine, kind, op, f, g).normalised();
    Ok((binary.with_task(|task| engine.sweep(task))?, negated))
}

/// The plan that [`apply`] would now follow.
pub fn predict(engine: &Engine, kind: Kind, op: Op, f: Operand<'_>, g: Operand<'_>) -> Plan {
    predict_from(engine, kind, op, [f, g], None)
}

/// The plan from the bound at each boundary between levels, which reads the tables of levels.
pub fn predict_by_level(
    engine: &Engine,
    kind: Kind,
    op: Op,
    f: Operand<'_>,
    g: Operand<'_>,
) -> Result<Plan> {
    let bound = Binary::new(engine, kind, op, f, g)
        .normalised()
        .0
        .bound_by_level()?;
    Ok(predict_from(engine, kind, op, [f, g], Some(bound)))
}

fn predict_from(
    engine: &Engine,
    kind: Kind,
    op: Op,
    [f, g]: [Operand<'_>; 2],
    bound: Option<Bound>,
) -> Plan {
    let is_known = known_result(engine, kind, op, f, g).is_some();
    Binary::new(engine, kind, op, f, g)
        .normalised()
        .0
        .with_task(|task| {
            let work = if is_known { Work::Known } else { task.work };
            let bound = &|precision| bound.or_else(|| (task.bound)(precision));
            engine.predict(&Task {
                work,
                bound,
                ..*task
            })
        })
}

/// The result, where it depends on one operand alone.
#[inline]
fn known_result(
    engine: &Engine,
    kind: Kind,
    op: Op,
    f: Operand<'_>,
    g: Operand<'_>,
) -> Option<(Diagram, bool)> {
    let constant =
        |operand: Operand<'_>| operand.value().filter(|&value| kind == Kind::Bdd || !value);
    let (operand, values) = match (constant(f), constant(g)) {
        (Some(left), _) => (g, [op.eval(left, false), op.eval(left, true)]),
        (_, Some(right)) => (f, [op.eval(false, right), op.eval(true, right)]),
        _ if f.diagram.is_same(g.diagram) => (
            f,
            [false, true].map(|left| op.eval(left, left ^ f.negated ^ g.negated)),
        ),
        _ => return None,
    };
    Some(match values {
        [low, high] if low == high => (engine.constant(low), false),
        [low, _] => (operand.diagram.clone(), operand.negated != low),
    })
}

/// An operator that has absorbed the negations of its two operands.
#[derive(Clone, Copy)]
pub(super) struct Binary<'a> {
    engine: &'a Engine,
    kind: Kind,
    op: Op,
    pub(super) operands: [&'a Diagram; 2],
    work: Work,
}

impl<'a> Binary<'a> {
    #[inline(always)]
    pub(super) fn new(
        engine: &'a Engine,
        kind: Kind,
        op: Op,
        f: Operand<'a>,
        g: Operand<'a>,
    ) -> Self {
        let (op, operands) = (op.absorbing(f.negated, g.negated), [f.diagram, g.diagram]);
        Self {
            engine,
            kind,
            op,
            operands,
            work: Work::Product,
        }
    }

    /// The same with a filter, or the deeper of two BDDs, as the second operand, and whether the
    /// result is then negated: a BDD that passes into the result is to do so unchanged.
    #[inline(always)]
    fn normalised(mut self) -> (Self, bool) {
        let [f, g] = self.operands;
        let swaps = match self.kind {
            Kind::Bdd => f.variables().end() > g.variables().end(),
            Kind::Zdd => self.op == Op::AND && f.cuts().nodes() < g.cuts().nodes(),
        };
        if swaps {
            (self.op, self.operands) = (self.op.swapped(), [g, f]);
        }
        let (op, mut negated) = (self.op, false);
        let decides = |terminal| op.eval(terminal, false) == op.eval(terminal, true);
        self.work = match self.kind {
            Kind::Zdd if op == Op::AND || op == Op::DIFFERENCE => Work::Filter,
            Kind::Zdd => Work::Product,
            Kind::Bdd if decides(false) == decides(true) => Work::Operator(None),
            Kind::Bdd => {
                let terminal = decides(true);
                negated = op.eval(!terminal, false);
                self.op = op.negated_if(negated);
                Work::Operator(Some(Shortcut {
                    terminal,
                    result: self.op.eval(terminal, false),
                }))
            }
        };
        (self, negated)
    }

    #[inline(always)]
    fn with_task<R>(&self, run: impl FnOnce(&Task<'_, 2>) -> R) -> R {
        let (product, bound) = (self.product(), |precision| self.bound(precision));
        let (filter, mut task) = (
            Filter(product),
            Task::new(Operation::Apply, self.operands, &product, &bound),
        );
        task.work = self.work;
        if let Work::Filter = self.work {
            task.policy = &filter;
        }
        run(&task)
    }

    #[inline(always)]
    pub(super) fn product(&self) -> Product {
        Product::new(Outcomes::of(self.op, self.kind), self.kind)
    }

    #[inline]
    pub(super) fn bound(&self, precision: Precision) -> Option<Bound> {
        if precision == Precision::ByLevel {
            let has_cuts =
                self.engine.settings().granularity != terrace_cuts::Granularity::NodeCount;
            return has_cuts.then(|| self.bound_by_level().ok())?;
        }
        let ([f, g], granularity) = (self.operands, self.engine.settings().granularity);
        let (left, right) = self.product().outcomes.undeciding();
        Some(match self.kind {
            Kind::Bdd => bounds::bdd_apply(f.cuts(), g.cuts(), left, right, granularity),
            Kind::Zdd => self.or_filter(bounds::zdd_apply(
                f.cuts(),
                g.cuts(),
                left,
                right,
                granularity,
            )),
        })
    }

    #[inline(never)]
    fn bound_by_level(&self) -> Result<Bound> {
        let [f, g] = self.operands;
        if let Some(bound) = self
            .bound(Precision::Whole)
            .filter(|_| f.depth() == 0 || g.depth() == 0)
        {
            return Ok(bound);
        }
        let ((left, right), readers) = (
            self.product().outcomes.undeciding(),
            [f.reader()?, g.reader()?],
        );
        let arcs = |level: &Level| (level.variable.0, level.arcs(false));
        let [f, g] = readers
            .each_ref()
            .map(|reader| reader.levels().iter().rev().map(arcs));
        Ok(match self.kind {
            Kind::Bdd => bounds::bdd_apply_by_level(f, g, left, right),
            Kind::Zdd => self.or_filter(bounds::zdd_apply_by_level(f, g, left, right)),
        })
    }

    /// A filter that reads ahead has a bound of its own.
    fn or_filter(&self, bound: Bound) -> Bound {
        let ([f, g], granularity) = (self.operands, self.engine.settings().granularity);
        match self.work {
            Work::Filter => bound.or(bounds::zdd_filter(f.cuts(), g.cuts(), granularity)),
            _ => bound,
        }
    }
}

/// If `f` then `g` else `h`, for BDDs.
pub fn ite(engine: &Engine, [f, g, h]: [Operand<'_>; 3]) -> Result<Diagram> {
    let policy = Product::new(
        Outcomes::of_ite([f.negated, g.negated, h.negated]),
        Kind::Bdd,
    );
    let bound = |_| {
        Some(bounds::ite(
            &f.cuts(),
            &g.cuts(),
            &h.cuts(),
            engine.settings().granularity,
        ))
    };
    engine.sweep(&Task::new(
        Operation::IfThenElse,
        [f.diagram, g.diagram, h.diagram],
        &policy,
        &bound,
    ))
}

/// The generalised cofactor of the BDD `f` by `care`, which is not false.
pub fn constrain(engine: &Engine, f: &Diagram, care: Operand<'_>) -> Result<Diagram> {
    let policy = Constrain {
        outside: Ptr::terminal(care.negated),
    };
    let bound = |_| {
        Some(bounds::constrain(
            f.cuts(),
            &care.cuts(),
            engine.settings().granularity,
        ))
    };
    engine.sweep(&Task::new(
        Operation::Transform,
        [f, care.diagram],
        &policy,
        &bound,
    ))
}
