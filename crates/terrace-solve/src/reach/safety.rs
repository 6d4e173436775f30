//! Safety: whether a bad state can be reached, and by which shortest run.
//!
//! The search keeps each step's frontier, a ring. Once a ring meets a target, the run is read
//! backwards: each state has a predecessor in the ring before its own.

use terrace::{Bdd, Context, Live};
use terrace_formats::{Circuit, Port};

use super::correspondence::merge_latches;
use super::machine::Machine;
use super::relation::{Functions, Orders, Relation};
use super::search::Search;
use super::trace::{Run, Trace, is_allowed, unconfirmed};
use super::variables::{Role, Variables};
use crate::charged::Table;
use crate::logic::{Keeper, Signal};
use crate::{Error, OrderChoice, Result};

/// The states of several targets share a diagram up to this many nodes.
const UNION_NODES: u64 = 2_000;

/// A shortest run to a bad state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    property: usize,
    trace: Trace,
}

impl Violation {
    /// The position in [`Safety::properties`] of one that is true in the last step.
    pub fn property(&self) -> usize {
        self.property
    }

    /// The run. The constraints hold in all its steps, the last included.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }
}

/// The question whether a circuit can reach a step in which one of its properties is true.
///
/// It starts and steps as in [`Reachability`](crate::Reachability).
///
/// ```
/// use terrace_solve::{OrderChoice, Safety};
///
/// let blif = ".inputs a\n.outputs c\n.latch a b 0\n.latch b c 0\n";
/// let delay = terrace_formats::Source::from_bytes("delay.blif", blif)?.circuit()?.into_value();
/// let ctx = terrace::Context::new()?;
/// let violation = Safety::new(&delay)?.find_violation(&ctx, &OrderChoice::Auto, |_| {})?;
/// assert_eq!(violation.unwrap().trace().inputs().len(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Safety<'a> {
    circuit: &'a Circuit,
}

impl<'a> Safety<'a> {
    /// Fails if the circuit has no [`properties`](Self::properties).
    pub fn new(circuit: &'a Circuit) -> Result<Self> {
        let safety = Self { circuit };
        match safety.properties() {
            [] => Err(Error::Unsuitable(
                "nothing to check: the circuit has no bad-state properties and no outputs".into(),
            )),
            _ => Ok(safety),
        }
    }

    /// The circuit's bad-state properties or, without any, its outputs.
    pub fn properties(&self) -> &'a [Port] {
        match self.circuit.bad_states() {
            [] => self.circuit.outputs(),
            bad_states => bad_states,
        }
    }

    /// A shortest run to any property, confirmed by simulation, or `None` if there is no run.
    ///
    /// `cleared` is told each number of steps, from 1, as soon as no such run is that short.
    /// [`OrderChoice::Auto`] sifts, and the other choices do not.
    pub fn find_violation(
        &self,
        ctx: &Context,
        order: &OrderChoice,
        cleared: impl FnMut(u64),
    ) -> Result<Option<Violation>> {
        let (circuit, properties) = (self.circuit, self.properties());
        let orders = Orders {
            candidates: order.candidates(ctx, circuit)?,
            sifts: *order == OrderChoice::Auto,
        };
        let (mut machine, signals) = Machine::of(ctx, circuit, properties.iter().map(Port::net))?;
        let allowed = machine.allowed(0)?;
        for property in properties {
            let signal = signals[property.net().index()];
            machine.targets.push([signal, Signal::FALSE, allowed])?;
        }
        drop(signals);
        let Some(run) = shortest_run(ctx, machine, orders, cleared)? else {
            return Ok(None);
        };
        let (property, (trace, last)) = (run.target, run.replay(ctx, circuit, |net| net)?);
        match last[properties[property].net()] & 1 == 1 && is_allowed(circuit, &last) {
            true => Ok(Some(Violation { property, trace })),
            false => Err(unconfirmed()),
        }
    }
}

/// A shortest run to the first of the nearest targets.
pub(crate) fn shortest_run(
    ctx: &Context,
    machine: Machine,
    orders: Orders,
    mut cleared: impl FnMut(u64),
) -> Result<Option<Run>> {
    let inputs = machine.inputs;
    let (mut functions, mut variables) = Functions::new(ctx, machine, orders)?;
    merge_latches(&mut variables, &mut functions)?;
    let mut targets = Table::new(ctx)?;
    for compared in functions.compared.chunks(3) {
        variables.pause()?;
        let [f, g, care] = [0, 1, 2].map(|part| compared[part].get());
        targets.push(variables.keep(f.xor(&g)?.and(&care)?)?)?;
    }
    functions.compared.clear();
    let mut rings = Table::collect(ctx, [functions.initial.clone()])?;
    // The first ring may have inputs, so it takes the targets as they are.
    if let Some(run) = read_back(&mut variables, &functions, &targets, &rings, inputs)? {
        return Ok(Some(run));
    }
    let bad_states = bad_states(&mut variables, &targets)?;
    if bad_states.is_empty() {
        return Ok(None);
    }
    let mut search = Search::new(&mut variables, &functions.initial)?;
    let mut relation = Relation::new(variables, &functions)?;
    while !search.is_complete() {
        cleared(rings.len() as u64);
        search.step(&mut relation)?;
        rings.push(search.frontier.clone())?;
        if first_met(&search.frontier, &bad_states)?.is_some() {
            let run = read_back(
                &mut relation.variables,
                &functions,
                &targets,
                &rings,
                inputs,
            )?;
            return run.ok_or_else(unconfirmed).map(Some);
        }
    }
    Ok(None)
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
