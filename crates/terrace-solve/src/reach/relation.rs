//! A machine's functions as diagrams, and the transition relation that they make.

use terrace::{Bdd, Context, Live, Op, Result};

use super::clusters::Clusters;
use super::machine::Machine;
use super::variables::{Role, Variables};
use crate::charged::Table;
use crate::logic::{Evaluation, Keeper, Schedule, Signal};
use crate::race::Race;

/// The orders to start from, each with the level of every source.
pub(crate) struct Orders {
    pub(crate) candidates: Vec<Table<u32>>,
    pub(crate) sifts: bool,
}

/// The diagrams of a [`Machine`].
pub(super) struct Functions {
    /// The initial states, each with the inputs under which its resets give it.
    pub(super) initial: Live,
    pub(super) constraints: Table<Live>,
    /// The source and the next state of each register.
    pub(super) next_states: Table<(usize, Live)>,
    /// For each register, a signal that it equals in the first step.
    pub(super) starts: Table<Signal>,
    /// Three for each target.
    pub(super) compared: Table<Live>,
}

impl Functions {
    /// Builds them in the order that needs the least work.
    pub(super) fn new(
        ctx: &Context,
        machine: Machine,
        orders: Orders,
    ) -> Result<(Self, Variables)> {
        let registers = &machine.registers;
        let signals = (machine.constraints.iter().copied())
            .chain(registers.iter().map(|register| register.next))
            .chain(machine.targets.as_flattened().iter().copied())
            .chain(registers.iter().filter_map(|register| register.start));
        let goals = Table::collect(ctx, signals.map(|signal| [signal]))?;
        let schedule = Schedule::new(ctx, &machine.logic.finish()?, &goals)?;
        let start = |levels: Table<u32>| {
            let cone = (machine.inputs, &machine.in_cone[..]);
            let variables = Variables::new(ctx, cone, &levels, orders.sifts)?;
            let diagrams = Table::with_capacity(ctx, goals.len())?;
            Ok(Some((
                Evaluation::new(ctx, &schedule, variables)?,
                diagrams,
            )))
        };
        let mut race = Race::new(ctx, orders.candidates.into_iter().map(start))?;
        let (evaluation, mut diagrams) = loop {
            let winner = race.round(|entrant| {
                if let Some((evaluation, diagrams)) = entrant {
                    evaluation.step(ctx, |variables, _, reached| {
                        (reached.into_iter()).try_for_each(|f| diagrams.push(variables.keep(f)?))
                    })?;
                }
                Ok(entrant.take_if(|(evaluation, _)| evaluation.is_done()))
            })?;
            if let Some(winner) = winner {
                break winner;
            }
        };
        drop(race);
        let (mut variables, mut diagrams) = (evaluation.keeper, diagrams.drain());
        let constraints = Table::collect(ctx, diagrams.by_ref().take(machine.constraints.len()))?;
        let sources = registers.iter().map(|register| register.source);
        let next_states = Table::collect(ctx, sources.zip(&mut diagrams))?;
        let compared = Table::collect(ctx, diagrams.by_ref().take(3 * machine.targets.len()))?;
        let starts = registers
            .iter()
            .map(|r| r.start.unwrap_or(Signal::source(r.source)));
        let started = registers.iter().filter(|register| register.start.is_some());
        let initial = initial(&mut variables, started.map(|r| r.source).zip(diagrams))?;
        let functions = Self {
            initial,
            constraints,
            next_states,
            starts: Table::collect(ctx, starts)?,
            compared,
        };
        Ok((functions, variables))
    }
}

/// The states in which each of these sources equals its function.
fn initial(variables: &mut Variables, starts: impl Iterator<Item = (usize, Live)>) -> Result<Live> {
    let ctx = variables.context().clone();
    let (mut fixed, mut resets) = (Table::new(&ctx)?, Table::new(&ctx)?);
    for (source, start) in starts {
        let (level, f) = (variables.level(source)?, start.get());
        match f.is_true() || f.is_false() {
            true => fixed.push((level, f.is_true()))?,
            false => resets.push((source, start))?,
        }
    }
    let mut initial = variables.keep(ctx.cube(fixed.drain())?)?;
    for (source, reset) in resets.drain() {
        variables.pause()?;
        let latch = ctx.var(variables.level(source)?)?;
        initial = variables.keep(initial.get().and(&reset.get().apply(Op::XNOR, &latch)?)?)?;
    }
    Ok(initial)
}

#[derive(Debug)]
pub(super) struct Relation {
    pub(super) variables: Variables,
    clusters: Clusters,
}

impl Relation {
    pub(super) fn new(mut variables: Variables, functions: &Functions) -> Result<Self> {
        let ctx = variables.context().clone();
        let mut latches = Table::with_capacity(&ctx, functions.next_states.len())?;
        for (source, f) in &functions.next_states {
            latches.push((variables.level(*source)?, f))?;
        }
        latches.sort_unstable_by_key(|&(level, _)| level);
        let mut conjuncts = Table::collect(&ctx, functions.constraints.iter().cloned())?;
        for (level, f) in latches.drain() {
            conjuncts.push(variables.keep(f.get().apply(Op::XNOR, &ctx.var(level + 1)?)?)?)?;
        }
        let roles = (0..variables.len() as u32).map(|number| variables.role(number));
        let mut in_states = Table::collect(&ctx, roles.map(|role| role == Role::Current))?;
        for number in variables.support(&functions.initial)? {
            in_states[number as usize] = true;
        }
        let clusters = Clusters::new(&mut variables, &conjuncts, &in_states)?;
        Ok(Self {
            variables,
            clusters,
        })
    }

    /// The states that one step leads to. The order may change.
    pub(super) fn image(&mut self, states: &Live) -> Result<Bdd> {
        self.variables.sift_if_stale()?;
        let image = self.clusters.product(&mut self.variables, states)?;
        let next = self.variables.levels(Role::Next);
        image.rename(next.map(|level| (level, level - 1)))
    }
}
