//! Safety: whether a bad state can be reached, and by which shortest run.

use std::fmt;
use std::ops::ControlFlow::{Break, Continue};

use terrace::Context;
use terrace_formats::{Circuit, Port};

use super::machine::Machine;
use super::relation::Orders;
use super::rings::{Rings, Start, finish};
use super::trace::{Run, Trace, is_allowed, unconfirmed};
use crate::logic::Signal;
use crate::{Error, OrderChoice, Result};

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
    pub(super) circuit: &'a Circuit,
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
        self.search(ctx, order)?.finish_telling(cleared)
    }

    /// [`find_violation`](Self::find_violation) step by step, so that it can be saved in between.
    pub fn search(&self, ctx: &Context, order: &OrderChoice) -> Result<SafetySearch<'a>> {
        let orders = Orders {
            candidates: order.candidates(ctx, self.circuit)?,
            sifts: *order == OrderChoice::Auto,
        };
        Ok(self.search_from(ctx, Rings::start(ctx, self.machine(ctx)?, orders)?))
    }

    pub(super) fn search_from(&self, ctx: &Context, state: Start) -> SafetySearch<'a> {
        SafetySearch {
            safety: *self,
            ctx: ctx.clone(),
            state,
        }
    }

    pub(super) fn machine(&self, ctx: &Context) -> Result<Machine> {
        let properties = self.properties().iter().map(Port::net);
        let (mut machine, signals) = Machine::of(ctx, self.circuit, properties.clone())?;
        let allowed = machine.allowed(0)?;
        for property in properties {
            machine
                .targets
                .push([signals[property.index()], Signal::FALSE, allowed])?;
        }
        Ok(machine)
    }

    fn confirm(&self, ctx: &Context, run: &Run) -> Result<Violation> {
        let (property, (trace, last)) = (run.target, run.replay(ctx, self.circuit, |net| net)?);
        match last[self.properties()[property].net()] & 1 == 1 && is_allowed(self.circuit, &last) {
            true => Ok(Violation { property, trace }),
            false => Err(unconfirmed()),
        }
    }
}

/// A search for a [`Violation`] that is under way, from [`Safety::search`] or [`Safety::resume`].
pub struct SafetySearch<'a> {
    safety: Safety<'a>,
    ctx: Context,
    pub(super) state: Start,
}

impl SafetySearch<'_> {
    /// Takes a step if the answer needs one, and says whether it did. After a failure it can be tried again.
    pub fn step(&mut self) -> Result<bool> {
        match &mut self.state {
            Continue(rings) if rings.is_open() => rings.step().map(|()| true),
            _ => Ok(false),
        }
    }

    /// The number of steps taken.
    pub fn depth(&self) -> u64 {
        match &self.state {
            Continue(rings) => rings.search.steps,
            Break(_) => 0,
        }
    }

    /// No run to a property has this many steps or fewer.
    pub fn cleared(&self) -> u64 {
        match &self.state {
            Continue(rings) => rings.cleared(),
            Break(_) => 0,
        }
    }

    /// Takes the steps that are left, and answers as [`Safety::find_violation`] does.
    pub fn finish(self) -> Result<Option<Violation>> {
        self.finish_telling(|_| {})
    }

    fn finish_telling(self, cleared: impl FnMut(u64)) -> Result<Option<Violation>> {
        let run = finish(self.state, cleared)?;
        run.map(|run| self.safety.confirm(&self.ctx, &run))
            .transpose()
    }
}

impl fmt::Debug for SafetySearch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SafetySearch")
            .field("depth", &self.depth())
            .finish_non_exhaustive()
    }
}
