//! Binary operators, if-then-else and the generalised cofactor.

use terrace_cuts::bounds::{self, Bound};
use terrace_diagram::{Diagram, Kind, Level, Ptr};

use crate::Result;
use crate::plan::{Pattern, Plan, Precision, Shortcut};
use crate::policy::{Constrain, Filter, Formula, Op, Outcomes, Product};
use crate::runtime::Operation;
use crate::sweep::{Argument, Engine, Operand, Root, Signed, Task};

/// Combines two diagrams of one `kind`. For ZDDs `op` must give false for false and false.
#[inline(always)]
pub fn apply(
    engine: &Engine,
    kind: Kind,
    op: Op,
    arguments: [Argument<'_>; 2],
) -> Result<Signed<Root>> {
    if let Some(result) = known_result(engine, kind, op, arguments) {
        return Ok(result);
    }
    engine.compute(
        Operation::Apply,
        Formula::Binary(kind, op),
        arguments,
        &|sweeper, [f, g]| {
            let (binary, negated) = Binary::new(engine, kind, op, f, g).normalised();
            Ok((binary.with_task(|task| sweeper.sweep(task))?, negated))
        },
    )
}

/// The plan that [`apply`] would now follow, from the operands' largest cuts or else `by_level`.
pub fn predict(
    engine: &Engine,
    kind: Kind,
    op: Op,
    arguments: [Argument<'_>; 2],
    by_level: bool,
) -> Result<Plan> {
    let [f, g] = [engine.operand(arguments[0])?, engine.operand(arguments[1])?];
    let (binary, _) = Binary::new(engine, kind, op, f, g).normalised();
    let tighter = by_level.then(|| binary.bound_by_level()).transpose()?;
    let is_known = known_result(engine, kind, op, arguments).is_some();
    Ok(binary.with_task(|task| {
        let pattern = if is_known {
            Pattern::Known
        } else {
            task.pattern
        };
        let bound = &|precision| tighter.or_else(|| (task.bound)(precision));
        engine.predict_from(
            Formula::Binary(kind, op),
            &arguments,
            &Task {
                pattern,
                bound,
                ..*task
            },
        )
    }))
}

/// The result, where it depends on one operand alone.
#[inline(always)]
fn known_result(
    engine: &Engine,
    kind: Kind,
    op: Op,
    [f, g]: [Argument<'_>; 2],
) -> Option<Signed<Root>> {
    let constant =
        |operand: Argument<'_>| operand.value().filter(|&value| kind == Kind::Bdd || !value);
    let (operand, values) = match (constant(f), constant(g)) {
        (Some(left), _) => (g, [op.eval(left, false), op.eval(left, true)]),
        (_, Some(right)) => (f, [op.eval(false, right), op.eval(true, right)]),
        _ if f.root.is_same(g.root) => (
            f,
            [false, true].map(|left| op.eval(left, left ^ f.negated ^ g.negated)),
        ),
        _ => return None,
    };
    Some(match values {
        [low, high] if low == high => (engine.terminal(low), false),
        [low, _] => (operand.root.clone(), operand.negated != low),
    })
}

/// An operator that has absorbed the negations of its two operands.
#[derive(Clone, Copy)]
pub(super) struct Binary<'a> {
    engine: &'a Engine,
    kind: Kind,
    op: Op,
    pub(super) operands: [&'a Diagram; 2],
    pattern: Pattern,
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
            pattern: Pattern::Product,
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
        self.pattern = match self.kind {
            Kind::Zdd if op == Op::AND || op == Op::DIFFERENCE => Pattern::Filter,
            Kind::Zdd => Pattern::Product,
            Kind::Bdd if decides(false) == decides(true) => Pattern::Operator(None),
            Kind::Bdd => {
                let terminal = decides(true);
                negated = op.eval(!terminal, false);
                self.op = op.negated_if(negated);
                Pattern::Operator(Some(Shortcut {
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
        task.pattern = self.pattern;
        if let Pattern::Filter = self.pattern {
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
        match self.pattern {
            Pattern::Filter if self.engine.resources().looks_ahead(g.cuts().nodes()) => {
                bound.or(bounds::zdd_filter(f.cuts(), g.cuts(), granularity))
            }
            _ => bound,
        }
    }
}

/// If the first BDD then the second, else the third.
pub fn ite(engine: &Engine, arguments: [Argument<'_>; 3]) -> Result<Signed<Root>> {
    let (operation, granularity) = (Operation::IfThenElse, engine.settings().granularity);
    engine.compute(
        operation,
        Formula::IfThenElse,
        arguments,
        &|sweeper, [f, g, h]| {
            let policy = Product::new(
                Outcomes::of_ite([f.negated, g.negated, h.negated]),
                Kind::Bdd,
            );
            let bound = |_| Some(bounds::ite(&f.cuts(), &g.cuts(), &h.cuts(), granularity));
            let task = Task::new(
                operation,
                [f.diagram, g.diagram, h.diagram],
                &policy,
                &bound,
            );
            Ok((sweeper.sweep(&task)?, false))
        },
    )
}

/// The generalised cofactor of a BDD by a care set that is not false.
pub fn constrain(engine: &Engine, arguments: [Argument<'_>; 2]) -> Result<Signed<Root>> {
    let (operation, granularity) = (Operation::Transform, engine.settings().granularity);
    engine.compute(
        operation,
        Formula::Constrain,
        arguments,
        &|sweeper, [f, care]| {
            let policy = Constrain {
                outside: Ptr::terminal(care.negated),
            };
            let bound = |_| {
                Some(bounds::constrain(
                    f.diagram.cuts(),
                    &care.cuts(),
                    granularity,
                ))
            };
            let task = Task::new(operation, [f.diagram, care.diagram], &policy, &bound);
            Ok((sweeper.sweep(&task)?, f.negated))
        },
    )
}
