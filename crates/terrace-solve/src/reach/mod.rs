//! The reachable states of a circuit with latches, and whether a bad one is among them.

mod checkpoint;
mod clusters;
mod correspondence;
mod machine;
mod relation;
mod rings;
mod safety;
mod search;
mod trace;
mod variables;

use std::sync::{Arc, Mutex, PoisonError};

use terrace::{Bdd, BigUint, Context};
use terrace_formats::{Circuit, Latch};

use self::relation::{Functions, Relation};
use self::search::Search;
use self::variables::Variables;
use crate::charged::Table;
use crate::{OrderChoice, Result};

pub(crate) use machine::Machine;
pub(crate) use relation::Orders;
pub(crate) use rings::shortest_run;
pub use safety::{Safety, SafetySearch, Violation};
pub use trace::Trace;
pub(crate) use trace::{is_allowed, unconfirmed};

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
    /// Clones share it, and so their order.
    relation: Arc<Mutex<Relation>>,
    search: Search,
    /// The states and the latches' variables, in the order that the last step ended with.
    states: Bdd,
    variables: Arc<Table<u32>>,
}

impl Reachability {
    /// Builds the transition relation, and starts from the initial states. The order then stays.
    pub fn new(ctx: &Context, circuit: &Circuit, order: &OrderChoice) -> Result<Self> {
        Self::start(ctx, circuit, order, false)
    }

    /// As [`new`](Self::new), but sifts as the diagrams grow, which large searches need.
    ///
    /// Each step may then change the [`variables`](Self::variables). They always suit the
    /// [`states`](Self::states) of the same step, but the states of two steps cannot be combined.
    /// Like [`OrderChoice::Auto`], each step uses the context's work limit and leaves it lifted.
    pub fn with_sifting(ctx: &Context, circuit: &Circuit, order: &OrderChoice) -> Result<Self> {
        Self::start(ctx, circuit, order, true)
    }

    fn start(ctx: &Context, circuit: &Circuit, order: &OrderChoice, sifts: bool) -> Result<Self> {
        let candidates = order.candidates(ctx, circuit)?;
        let latches = circuit.latches();
        let (machine, _) = Machine::of(ctx, circuit, latches.iter().map(Latch::net))?;
        let (functions, mut variables) =
            Functions::new(ctx, machine, Orders { candidates, sifts })?;
        let search = Search::new(&mut variables, &functions.initial)?;
        Self::of_search(circuit, search, Relation::new(variables, &functions)?)
    }

    fn of_search(circuit: &Circuit, search: Search, relation: Relation) -> Result<Self> {
        Ok(Self {
            states: search.reached.get(),
            variables: latch_levels(&relation.variables, circuit.latches().len())?,
            search,
            relation: Arc::new(Mutex::new(relation)),
        })
    }

    /// Adds the states that one more step reaches, and says whether there were new ones. Once there
    /// are none, the search is complete. After a failure the step can be tried again.
    pub fn step(&mut self) -> Result<bool> {
        let mut relation = self.relation.lock().unwrap_or_else(PoisonError::into_inner);
        while !self.search.is_complete() {
            let mut search = self.search.clone();
            search.step(&mut relation)?;
            self.variables = latch_levels(&relation.variables, self.variables.len())?;
            (self.states, self.search) = (search.reached.get(), search);
            if self.search.depth == self.search.steps {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The number of steps up to the last that found new states.
    pub fn depth(&self) -> u64 {
        self.search.depth
    }

    /// The number of states so far.
    pub fn count(&self) -> Result<BigUint> {
        Ok(self.states.count(self.variables.len() as u32)?)
    }

    /// The states so far, as a function of the [`variables`](Self::variables).
    pub fn states(&self) -> &Bdd {
        &self.states
    }

    /// The variable of each latch, in the circuit's order.
    pub fn variables(&self) -> &[u32] {
        &self.variables
    }
}

/// The levels of the last sources, which are that many `latches`.
fn latch_levels(variables: &Variables, latches: usize) -> Result<Arc<Table<u32>>> {
    let sources = variables.sources();
    let inputs = sources.len() - latches;
    let mut levels = Table::with_capacity(variables.context(), latches)?;
    levels.extend(sources.skip(inputs).flatten())?;
    Ok(Arc::new(levels))
}
