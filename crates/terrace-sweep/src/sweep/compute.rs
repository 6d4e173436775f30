//! Where every operation starts: in the pool, or else in a sweep over flat operands.

use std::sync::MutexGuard;

use em_primitives::Bytes;
use terrace_diagram::Diagram;

use super::pool::{Argument, Edge, Pool, Root};
use super::{Engine, Operand, Task};
use crate::Result;
use crate::plan::{
    Allowance, History, Measure, Plan, Reach, Standing, Strategy, Swept, choose_pool,
};
use crate::policy::Formula;
use crate::runtime::{Operation, OperationStats};

/// A result, and whether it is negated.
pub type Signed<T> = (T, bool);

/// Runs the task of an operation that is not done in the pool.
#[derive(Clone, Copy)]
pub(crate) struct Sweeper<'a> {
    engine: &'a Engine,
    /// Whether the pool has given up, which leaves no further fallback.
    has_failed: bool,
}

impl Sweeper<'_> {
    #[inline]
    pub(crate) fn sweep<const N: usize>(self, task: &Task<'_, N>) -> Result<Diagram> {
        self.engine.sweep_after(task, self.has_failed)
    }
}

/// What came of an operation in the pool.
enum Attempt {
    Done(Root),
    Refused,
    Failed,
}

/// A result in the pool.
struct Pooled<'a> {
    pool: &'a mut Pool,
    edge: Edge,
    operands: &'a [Edge],
}

impl Measure for Pooled<'_> {
    fn nodes(&mut self, most: u64) -> u64 {
        self.pool.count(self.edge, most)
    }

    fn prefix(&mut self, most: u64) -> u64 {
        self.pool.prefix(self.edge, self.operands, most)
    }
}

type Sweep<'a, const N: usize> =
    &'a dyn Fn(Sweeper<'_>, [Operand<'_>; N]) -> Result<Signed<Diagram>>;

impl Engine {
    /// The `formula` of the `arguments`. `sweep` computes the same from their flat forms.
    #[inline(always)]
    pub(crate) fn compute<const N: usize>(
        &self,
        operation: Operation,
        formula: Formula<'_>,
        arguments: [Argument<'_>; N],
        sweep: Sweep<'_, N>,
    ) -> Result<Signed<Root>> {
        let (standings, edges) = (&mut [Standing::default(); N], &mut [Edge::FALSE; N]);
        let has_failed = match self.try_pool(operation, formula, &arguments, standings, edges)? {
            Attempt::Done(root) => return Ok((root, false)),
            Attempt::Refused => false,
            Attempt::Failed => true,
        };
        self.sweep_flat(formula.reach(), arguments, sweep, has_failed)
    }

    /// The same for any number of `arguments`, where `otherwise` takes the place of a sweep.
    pub(crate) fn compute_many(
        &self,
        operation: Operation,
        formula: Formula<'_>,
        arguments: &[Argument<'_>],
        otherwise: &dyn Fn() -> Result<Signed<Root>>,
    ) -> Result<Signed<Root>> {
        let _lists = self.reserve(Bytes::of::<(Standing, Edge)>(arguments.len() as u64))?;
        let standings = &mut vec![Standing::default(); arguments.len()];
        let edges = &mut vec![Edge::FALSE; arguments.len()];
        match self.try_pool(operation, formula, arguments, standings, edges)? {
            Attempt::Done(root) => Ok((root, false)),
            Attempt::Refused | Attempt::Failed => otherwise(),
        }
    }

    /// `standings` and `edges` have a place for each of the `arguments`.
    #[inline(always)]
    fn try_pool(
        &self,
        operation: Operation,
        formula: Formula<'_>,
        arguments: &[Argument<'_>],
        standings: &mut [Standing],
        edges: &mut [Edge],
    ) -> Result<Attempt> {
        let Some(allowance) = self.allowance(formula, arguments, standings) else {
            return Ok(Attempt::Refused);
        };
        let Some(mut pool) = self.pool_for(arguments) else {
            return Ok(Attempt::Refused);
        };
        if !arguments.is_empty() {
            self.control().check()?;
        }
        let attempt = self.attempt(&mut pool, operation, formula, arguments, edges, allowance);
        self.note_pool(&pool);
        attempt.map_err(|error| self.explain(error))
    }

    /// Flat operands do not wait while another thread has the pool.
    #[inline(always)]
    fn pool_for(&self, arguments: &[Argument<'_>]) -> Option<MutexGuard<'_, Pool>> {
        let must_wait = || arguments.iter().any(|f| f.root.flat().is_none());
        self.idle_pool()
            .or_else(|| must_wait().then(|| self.lock_pool()))
    }

    /// The plan that [`compute`](Self::compute) would now follow, where `task` is the sweep.
    pub(crate) fn predict_from<const N: usize>(
        &self,
        formula: Formula<'_>,
        arguments: &[Argument<'_>; N],
        task: &Task<'_, N>,
    ) -> Plan {
        let plan = self.predict(task);
        let standings = &mut [Standing::default(); N];
        match plan.strategy() != Strategy::Immediate
            && self.allowance(formula, arguments, standings).is_some()
        {
            true => plan.pooled(),
            false => plan,
        }
    }

    /// The plan for operands whose cuts cannot be had.
    pub fn unbounded_plan(&self) -> Plan {
        Plan::unbounded(&self.resources())
    }

    /// How far an operation on `arguments` would now go in the pool, if it started there.
    #[inline(always)]
    fn allowance(
        &self,
        formula: Formula<'_>,
        arguments: &[Argument<'_>],
        standings: &mut [Standing],
    ) -> Option<Allowance> {
        for (standing, argument) in standings.iter_mut().zip(arguments) {
            *standing = argument.root.standing();
        }
        let has_at_least = |nodes| self.pooled_nodes(arguments, nodes) >= nodes;
        choose_pool(
            formula.reach(),
            standings,
            &self.resources(),
            has_at_least,
            || self.nested_cost(arguments, formula),
        )
    }

    /// The nodes below each nested level, summed over the levels of the `arguments` that are due to be swept.
    #[inline(never)]
    fn nested_cost(&self, arguments: &[Argument<'_>], formula: Formula<'_>) -> u64 {
        let of = |argument: &Argument<'_>| {
            let reader = self.flat(argument.root).ok()?.reader().ok()?;
            let levels = reader.levels().iter();
            let levels = levels.filter(|level| formula.nests(level.variable.0));
            Some(levels.map(|level| level.start).sum::<u64>())
        };
        let swept = arguments.iter().filter(|f| f.root.is_swept());
        swept.filter_map(of).sum()
    }

    /// The nodes of those `arguments` that do well in the pool, or any number from `most` on.
    #[inline(never)]
    fn pooled_nodes(&self, arguments: &[Argument<'_>], most: u64) -> u64 {
        let roots = arguments.iter().map(|argument| argument.root);
        let pooled = roots.filter(|root| !root.is_swept());
        pooled
            .map(|root| self.lock_pool().nodes_of(root, most))
            .sum()
    }

    #[inline(always)]
    fn attempt(
        &self,
        pool: &mut Pool,
        operation: Operation,
        formula: Formula<'_>,
        arguments: &[Argument<'_>],
        edges: &mut [Edge],
        allowance: Allowance,
    ) -> Result<Attempt> {
        if !pool.prepare(self, allowance)? {
            return Ok(Attempt::Refused);
        }
        let mut history = History::default();
        for (edge, &argument) in edges.iter_mut().zip(arguments) {
            let Some(found) = pool.edge(self, argument, allowance)? else {
                return Ok(Attempt::Refused);
            };
            let mut own = argument.root.history();
            if own.is_dense {
                own = own.entering(own.size.into());
                argument.root.set_history(own);
            }
            history = history.beside(own);
            *edge = found;
        }
        let outcome = pool.run(self, formula, edges, allowance);
        let Some(edge) = outcome.edge else {
            return self.give_up(pool, arguments, outcome.steps);
        };
        if !arguments.is_empty() {
            self.pool_tally.record(
                operation,
                OperationStats::of_pooled(outcome.steps, outcome.new_nodes),
            );
        }
        if let Some(value) = edge.value() {
            return Ok(Attempt::Done(self.terminal(value)));
        }
        let result = Pooled {
            pool,
            edge,
            operands: edges,
        };
        let history = history.after_steps(
            outcome.steps,
            formula.reach(),
            &self.settings().thresholds,
            self.threads(),
            result,
        );
        let root = pool.root(self, edge, allowance)?;
        root.set_history(history);
        Ok(Attempt::Done(root))
    }

    #[cold]
    fn give_up(&self, pool: &mut Pool, arguments: &[Argument<'_>], steps: u64) -> Result<Attempt> {
        self.control().check()?;
        if steps == 0 {
            return Ok(Attempt::Refused);
        }
        let mut all = 0;
        for Argument { root, .. } in arguments
            .iter()
            .filter(|argument| argument.value().is_none())
        {
            let nodes = pool.nodes_of(root, u64::MAX);
            if nodes > self.settings().thresholds.pooled_operand {
                root.set_history(root.history().evicted(nodes));
            }
            all += nodes;
        }
        self.note_restart(steps, all);
        Ok(Attempt::Failed)
    }

    #[inline(never)]
    fn sweep_flat<const N: usize>(
        &self,
        reach: Reach,
        arguments: [Argument<'_>; N],
        sweep: Sweep<'_, N>,
        has_failed: bool,
    ) -> Result<Signed<Root>> {
        let mut operands = [Operand::from(self.flat(&self.terminals[0])?); N];
        for (operand, &argument) in operands.iter_mut().zip(&arguments) {
            *operand = self.operand(argument)?;
        }
        let before = self.control().work();
        let (diagram, negated) = sweep(
            Sweeper {
                engine: self,
                has_failed,
            },
            operands,
        )?;
        let (result, work) = (diagram.cuts().nodes(), self.control().work() - before);
        let root = self.root(diagram);
        let nodes = |position: usize| operands[position].diagram.cuts().nodes();
        if let Some(largest) = (0..N).max_by_key(|&position| nodes(position)) {
            let heir = arguments[largest].root;
            let variables = operands[largest].diagram.variables();
            let middle = variables.start().0.midpoint(variables.end().0);
            let starts_low = operands
                .iter()
                .any(|f| f.diagram.variables().start().0 > middle);
            let history = heir.history().after_sweep(
                reach,
                Swept {
                    nodes: nodes(largest),
                    result,
                    work,
                    starts_low,
                },
            );
            if heir.only_flat().is_some() || history.is_dense {
                heir.set_history(history);
            }
            if result > 0 {
                root.set_history(History {
                    is_dense: false,
                    ..history
                });
            }
        }
        Ok((root, negated))
    }
}
