//! The diagram of a part over the inputs of its circuit alone.
//!
//! Each gate is replaced by its function of the inputs, and the constraints are conjoined. That
//! keeps the count, because the inputs decide every gate.

use terrace::{Bdd, Context, Result};

use super::conjoin::Build;
use super::gates::Gates;
use super::propagate::{Clauses, Literal};
use crate::charged::Table;

#[derive(Clone, Copy)]
enum Task {
    Variable(u32),
    Constraint(u32),
}

/// The variables and constraints, each after the variables that it reads.
pub(super) struct Schedule<'a> {
    clauses: &'a Clauses,
    pub(super) gates: Gates,
    tasks: Table<Task>,
    /// For each variable, the last task that reads it.
    last_reads: Table<u32>,
}

impl<'a> Schedule<'a> {
    /// Walks depth first, and takes deep gates before shallow ones.
    pub(super) fn new(ctx: &Context, clauses: &'a Clauses, gates: Gates) -> Result<Self> {
        let span = gates.depths.len();
        let (mut tasks, mut last_reads) = (Table::new(ctx)?, Table::filled(ctx, 0, span)?);
        let depth = |task: Task| {
            let inputs = Self::reads(clauses, &gates, task);
            inputs.map(|input| gates.depths[input]).max()
        };
        // Each task has its depth, and whether its inputs are done.
        let roots = gates.constraints.iter().map(|&own| Task::Constraint(own));
        let mut stack = Table::collect(ctx, roots.map(|task| (depth(task), task, false)))?;
        stack.sort_unstable_by_key(|&(depth, ..)| depth);
        let mut is_met = Table::filled(ctx, false, span)?;
        while let Some((_, task, is_ready)) = stack.pop() {
            ctx.check_limits()?;
            let inputs = Self::reads(clauses, &gates, task);
            if is_ready {
                inputs.for_each(|input| last_reads[input] = tasks.len() as u32);
                tasks.push(task)?;
                continue;
            }
            if matches!(task, Task::Variable(own) if std::mem::replace(&mut is_met[own as usize], true))
            {
                continue;
            }
            stack.push((None, task, true))?;
            let first = stack.len();
            let entry = |input: usize| {
                (
                    Some(gates.depths[input]),
                    Task::Variable(input as u32),
                    false,
                )
            };
            stack.extend(inputs.filter(|&input| !is_met[input]).map(entry))?;
            stack[first..].sort_unstable_by_key(|&(depth, ..)| depth);
        }
        Ok(Self {
            clauses,
            gates,
            tasks,
            last_reads,
        })
    }

    /// The variables that a task reads, with repeats.
    fn reads(clauses: &Clauses, gates: &Gates, task: Task) -> impl Iterator<Item = usize> {
        let (output, constraint, definition) = match task {
            Task::Variable(own) => (Some(own as usize), None, &gates.definitions[own as usize]),
            Task::Constraint(number) => (None, Some(number), &[][..]),
        };
        let numbers = definition.iter().copied().chain(constraint);
        let literals = numbers.flat_map(|number| &clauses[number as usize]);
        let variables = literals.map(|literal| literal.variable());
        variables.filter(move |&variable| Some(variable) != output)
    }

    /// All variables, in the order of the walk.
    pub(super) fn order(&self, ctx: &Context) -> Result<Table<u32>> {
        let met = self.tasks.iter().filter_map(|&task| match task {
            Task::Variable(variable) => Some(variable),
            Task::Constraint(_) => None,
        });
        // The first task reads nothing.
        let unread = (0..).zip(&self.last_reads).filter(|&(_, &last)| last == 0);
        Table::collect(ctx, met.chain(unread.map(|(variable, _)| variable)))
    }
}

/// A schedule under one order, which can be interrupted and taken up again.
pub(super) struct Substitution<'a> {
    schedule: &'a Schedule<'a>,
    levels: Table<u32>,
    hidden: Table<u32>,
    /// The functions of the variables that are still to be read.
    functions: Table<Option<Bdd>>,
    conjunction: Bdd,
    done: u32,
}

impl<'a> Substitution<'a> {
    pub(super) fn new(
        ctx: &Context,
        schedule: &'a Schedule<'a>,
        levels: Table<u32>,
        is_shown: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let hidden = (0..levels.len()).filter(|&local| !is_shown(local));
        Ok(Self {
            schedule,
            hidden: Table::collect(ctx, hidden.map(|local| levels[local]))?,
            functions: Table::filled(ctx, None, levels.len())?,
            levels,
            conjunction: ctx.constant(true),
            done: 0,
        })
    }

    /// The function of a clause, without the literal of a gate that is only now being built.
    fn clause(&self, ctx: &Context, number: u32) -> Result<Bdd> {
        let function = |literal: &Literal| {
            let f = self.functions[literal.variable()].clone()?;
            Some(if literal.is_positive() { f } else { !f })
        };
        let literals = self.schedule.clauses[number as usize].iter();
        ctx.or_all(literals.filter_map(function))
    }
}

impl Build for Substitution<'_> {
    fn step(&mut self, ctx: &Context) -> Result<Option<Bdd>> {
        let Schedule {
            clauses,
            gates,
            tasks,
            last_reads,
        } = self.schedule;
        let Some(&task) = tasks.get(self.done as usize) else {
            return self
                .conjunction
                .exists(self.hidden.iter().copied())
                .map(Some);
        };
        match task {
            Task::Variable(variable) => {
                let variable = variable as usize;
                let mut definition = gates.definitions[variable].iter();
                let or_forced = |f: Bdd, &number: &u32| f.or(&!self.clause(ctx, number)?);
                self.functions[variable] = Some(match gates.is_gate[variable] {
                    true => definition.try_fold(ctx.constant(false), or_forced)?,
                    false => ctx.var(self.levels[variable])?,
                });
            }
            Task::Constraint(number) => {
                self.conjunction = self.conjunction.and(&self.clause(ctx, number)?)?;
            }
        }
        for input in Schedule::reads(clauses, gates, task) {
            if last_reads[input] == self.done {
                self.functions[input] = None;
            }
        }
        self.done += 1;
        Ok(None)
    }
}
