//! The search for a shortest run to a target.
//!
//! It keeps each step's frontier, a ring. Once a ring meets a target, the run is read backwards:
//! each state has a predecessor in the ring before its own.

use std::ops::ControlFlow::{self, Break, Continue};

use terrace::{Bdd, Context, Live};

use super::correspondence::{Tie, find_ties, merge_latches};
use super::machine::Machine;
use super::relation::{Functions, Orders, Relation};
use super::search::Search;
use super::trace::{Run, unconfirmed};
use super::variables::{Role, Variables};
use crate::Result;
use crate::charged::Table;
use crate::logic::Keeper;

/// The states of several targets share a diagram up to this many nodes.
const UNION_NODES: u64 = 2_000;

/// The answer if it needs no step, or else the search for it.
pub(super) type Start = ControlFlow<Option<Run>, Rings>;

pub(super) struct Rings {
    pub(super) relation: Relation,
    pub(super) search: Search,
    /// From the initial states to the frontier.
    pub(super) rings: Table<Live>,
    pub(super) ties: Table<Tie>,
    functions: Functions,
    inputs: usize,
    targets: Table<Live>,
    bad_states: Table<Live>,
    /// Whether the last ring meets a target.
    has_met: bool,
}

/// A shortest run to the first of the nearest targets.
pub(crate) fn shortest_run(
    ctx: &Context,
    machine: Machine,
    orders: Orders,
    cleared: impl FnMut(u64),
) -> Result<Option<Run>> {
    finish(Rings::start(ctx, machine, orders)?, cleared)
}

/// Takes the steps that are left, and tells `cleared` before each how far there is no run.
pub(super) fn finish(state: Start, mut cleared: impl FnMut(u64)) -> Result<Option<Run>> {
    let mut rings = match state {
        Break(answer) => return Ok(answer),
        Continue(rings) => rings,
    };
    while rings.is_open() {
        cleared(rings.cleared());
        rings.step()?;
    }
    rings.run()
}

impl Rings {
    pub(super) fn start(ctx: &Context, machine: Machine, orders: Orders) -> Result<Start> {
        let inputs = machine.inputs;
        let (mut functions, mut variables) = Functions::new(ctx, machine, orders)?;
        let ties = find_ties(&variables, &functions)?;
        merge_latches(&mut variables, &mut functions, &ties, &mut [])?;
        Self::new(variables, functions, inputs, ties, None)
    }

    /// For `functions` that are merged by `ties`. `earlier` is a search to go on with, and its
    /// rings between the first and the frontier.
    pub(super) fn new(
        mut variables: Variables,
        mut functions: Functions,
        inputs: usize,
        ties: Table<Tie>,
        earlier: Option<(Search, Table<Live>)>,
    ) -> Result<Start> {
        let ctx = variables.context().clone();
        let mut targets = Table::new(&ctx)?;
        for compared in functions.compared.chunks(3) {
            variables.pause()?;
            let [f, g, care] = [0, 1, 2].map(|part| compared[part].get());
            targets.push(variables.keep(f.xor(&g)?.and(&care)?)?)?;
        }
        functions.compared.clear();
        let mut rings = Table::collect(&ctx, [functions.initial.clone()])?;
        // The first ring may have inputs, so it takes the targets as they are.
        if let Some(run) = read_back(&mut variables, &functions, &targets, &rings, inputs)? {
            return Ok(Break(Some(run)));
        }
        let bad_states = bad_states(&mut variables, &targets)?;
        if bad_states.is_empty() {
            return Ok(Break(None));
        }
        let (search, has_met) = match earlier {
            Some((search, mut inner)) if search.steps > 0 => {
                rings.extend(inner.drain().chain([search.frontier.clone()]))?;
                let has_met = first_met(&search.frontier, &bad_states)?.is_some();
                (search, has_met)
            }
            _ => (Search::new(&mut variables, &functions.initial)?, false),
        };
        Ok(Continue(Self {
            relation: Relation::new(variables, &functions)?,
            search,
            rings,
            ties,
            functions,
            inputs,
            targets,
            bad_states,
            has_met,
        }))
    }

    /// Whether the answer needs another step.
    pub(super) fn is_open(&self) -> bool {
        !self.has_met && !self.search.is_complete()
    }

    /// No run to a target has this many steps or fewer.
    pub(super) fn cleared(&self) -> u64 {
        self.rings.len() as u64 - u64::from(self.has_met)
    }

    /// Takes one step, or none if it fails.
    pub(super) fn step(&mut self) -> Result<()> {
        let mut search = self.search.clone();
        search.step(&mut self.relation)?;
        let has_met = first_met(&search.frontier, &self.bad_states)?.is_some();
        self.rings.push(search.frontier.clone())?;
        (self.search, self.has_met) = (search, has_met);
        Ok(())
    }

    /// The run to a target, if the last ring meets one.
    fn run(&mut self) -> Result<Option<Run>> {
        if !self.has_met {
            return Ok(None);
        }
        let (variables, functions) = (&mut self.relation.variables, &self.functions);
        let run = read_back(
            variables,
            functions,
            &self.targets,
            &self.rings,
            self.inputs,
        )?;
        run.ok_or_else(unconfirmed).map(Some)
    }
}

/// The states in which some input makes a target true, as a few sets that are not empty.
fn bad_states(variables: &mut Variables, targets: &[Live]) -> Result<Table<Live>> {
    let mut sets: Table<Live> = Table::new(variables.context())?;
    for target in targets {
        variables.pause()?;
        let inputs = (variables.support(target)?).filter(|&v| variables.role(v) == Role::Input);
        let mut states = (target.get()).exists(inputs.map(|input| variables.level_of(input)))?;
        if let Some(last) = sets.last().map(Live::get)
            && last.node_count() + states.node_count() <= UNION_NODES
        {
            states = states.or(&last)?;
            sets.pop();
        }
        if !states.is_false() {
            sets.push(variables.keep(states)?)?;
        }
    }
    Ok(sets)
}

/// The position of the first of `sets` that meets `ring`, and what they have in common.
fn first_met(ring: &Live, sets: &[Live]) -> Result<Option<(usize, Bdd)>> {
    for (position, set) in sets.iter().enumerate() {
        let common = ring.get().and(&set.get())?;
        if !common.is_false() {
            return Ok(Some((position, common)));
        }
    }
    Ok(None)
}

/// A run through all `rings`, if the last meets a target. The machine has that many `inputs`.
fn read_back(
    variables: &mut Variables,
    functions: &Functions,
    targets: &[Live],
    rings: &[Live],
    inputs: usize,
) -> Result<Option<Run>> {
    let (ctx, steps) = (variables.context().clone(), rings.len());
    let Some((target, last)) = first_met(&rings[steps - 1], targets)? else {
        return Ok(None);
    };
    let mut run = Run {
        target,
        steps,
        first: pick(variables, &last)?,
        inputs: Table::filled(&ctx, false, steps.saturating_mul(inputs))?,
    };
    for step in (0..steps).rev() {
        let row = run.inputs[step * inputs..][..inputs].iter_mut();
        (row.zip(&run.first)).for_each(|(input, &value)| *input = value == Some(true));
        let Some(before) = step.checked_sub(1) else {
            break;
        };
        let next_states = functions.next_states.iter();
        let conditions = (functions.constraints.iter().map(|f| (f, true)))
            .chain(next_states.map(|(source, f)| (f, run.first[*source] == Some(true))));
        let mut conditions = Table::collect(&ctx, conditions)?;
        // One by one, the literals of a shift register would each rebuild all that is above them.
        let mut literals = Table::new(&ctx)?;
        for &(f, value) in conditions.iter().filter(|(f, _)| f.get().node_count() == 1) {
            let f = if value { f.get() } else { !f.get() };
            literals.extend(f.satisfying_assignment()?.unwrap_or_default())?;
        }
        conditions.retain(|(f, _)| f.get().node_count() != 1);
        let mut choices = variables.keep(rings[before].get().and(&ctx.cube(literals.drain())?)?)?;
        for (f, value) in conditions.drain() {
            variables.pause()?;
            let f = if value { f.get() } else { !f.get() };
            choices = variables.keep(choices.get().and(&f)?)?;
        }
        run.first = pick(variables, &choices.get())?;
    }
    Ok(Some(run))
}

/// A value for each source of the cone, such that `f` is true.
fn pick(variables: &Variables, f: &Bdd) -> Result<Table<Option<bool>>> {
    let ctx = variables.context();
    let mut values = Table::filled(ctx, false, variables.len())?;
    for (level, value) in f.satisfying_assignment()?.ok_or_else(unconfirmed)? {
        values[level as usize] = value;
    }
    let value = |level: Option<u32>| level.map(|level| values[level as usize]);
    Ok(Table::collect(ctx, variables.sources().map(value))?)
}
