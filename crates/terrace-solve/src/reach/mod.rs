//! The reachable states of a circuit with latches, by breadth-first search.

mod relation;

use std::sync::Arc;

use terrace::{Bdd, BigUint, Context};
use terrace_formats::Circuit;

use self::relation::{Relation, current};
use crate::charged::Table;
use crate::{OrderChoice, Result};

/// A search for the states that a circuit can reach from its initial ones.
///
/// A state is a value for each latch. A latch without an initial value starts with either. A step
/// may take any inputs under which the circuit's constraints hold. A reset that reads inputs sees
/// those of the first step.
///
/// ```
/// use terrace_formats::Source;
/// use terrace_solve::{OrderChoice, Reachability};
///
/// // A ring of three latches that passes one token around.
/// let blif = ".outputs a\n.latch c a 1\n.latch a b 0\n.latch b c 0\n";
/// let ring = Source::from_bytes("ring.blif", blif)?.circuit()?.into_value();
/// let mut search = Reachability::new(&terrace::Context::new()?, &ring, &OrderChoice::Auto)?;
/// while search.step()? {}
/// assert_eq!((search.count()?, search.depth()), (3_u32.into(), 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reachability {
    relation: Arc<Relation>,
    variables: Arc<Table<u32>>,
    reached: Bdd,
    /// The states whose successors come next.
    frontier: Bdd,
    /// Initial states that have been left only under some inputs, since a reset reads them too.
    /// They enter the frontier again if a step leads to them.
    half_explored: Bdd,
    steps: u64,
    depth: u64,
}

impl Reachability {
    /// Builds the transition relation, and starts from the initial states.
    pub fn new(ctx: &Context, circuit: &Circuit, order: &OrderChoice) -> Result<Self> {
        let (relation, levels) = Relation::new(ctx, circuit, order)?;
        let (inputs, latches) = levels.split_at(circuit.inputs().len());
        let inputs = inputs.iter().map(|&level| current(level));
        let frontier = relation.initial.clone();
        let reached = frontier.exists(inputs.clone())?;
        Ok(Self {
            relation: Arc::new(relation),
            variables: Arc::new(Table::collect(
                ctx,
                latches.iter().map(|&level| current(level)),
            )?),
            half_explored: (&reached & !frontier.forall(inputs)?)?,
            reached,
            frontier,
            steps: 0,
            depth: 0,
        })
    }

    /// Adds the states that one more step reaches, and says whether there were new ones. Once there
    /// are none, the search is complete. After a failure the step can be tried again.
    pub fn step(&mut self) -> Result<bool> {
        while !self.frontier.is_false() {
            let image = self.relation.image(&self.frontier)?;
            let found = (&image & !&self.reached)?;
            let frontier = ((&image & &self.half_explored) | &found)?;
            let half_explored = (&self.half_explored & !&image)?;
            self.reached = self.reached.or(&found)?;
            (self.frontier, self.half_explored) = (frontier, half_explored);
            self.steps += 1;
            if !found.is_false() {
                self.depth = self.steps;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The number of steps up to the last that found new states.
    pub fn depth(&self) -> u64 {
        self.depth
    }

    /// The number of states so far.
    pub fn count(&self) -> Result<BigUint> {
        Ok(self.reached.count(self.variables.len() as u32)?)
    }

    /// The states so far, as a function of the [`variables`](Self::variables).
    pub fn states(&self) -> &Bdd {
        &self.reached
    }

    /// The variable of each latch, in the circuit's order.
    pub fn variables(&self) -> &[u32] {
        &self.variables
    }
}
