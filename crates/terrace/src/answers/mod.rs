//! Questions about a diagram's solutions.
//!
//! A solution of either kind of diagram is given as its true variables, in ascending order.

mod costs;
mod count;
mod fingerprint;
mod list;
mod marginals;
mod optimum;
mod weighted;

pub use costs::ByCost;
pub use list::{Cubes, Solutions};

use crate::diagram::Handle;
use crate::{Error, Reservation, Result};

/// The variables that a question is about, with their memory charged to the budget.
struct Domain {
    /// Ascending and distinct.
    variables: Vec<u32>,
    /// Those that have nodes, from the bottom up.
    levels: Vec<u32>,
    _charge: Reservation,
}

impl Domain {
    /// The variables that `f` has nodes for.
    fn of(f: &Handle) -> Result<Self> {
        let diagram = f.operand()?.diagram;
        let charge = f.context.reserve(8 * diagram.depth() as u64)?;
        let reader = diagram.reader()?;
        let levels: Vec<u32> = reader
            .levels()
            .iter()
            .map(|level| level.variable.0)
            .collect();
        Ok(Self {
            variables: levels.iter().rev().copied().collect(),
            levels,
            _charge: charge,
        })
    }

    /// The user's `variables`, which must include all that `f` has nodes for.
    fn over(f: &Handle, variables: impl IntoIterator<Item = u32>) -> Result<Self> {
        let variables = f.context.sorted_set(variables)?.into_vec();
        let charge = f
            .context
            .reserve(4 * (variables.capacity() + f.operand()?.diagram.depth()) as u64)?;
        let levels = Self::of(f)?.levels;
        match levels.iter().rfind(|v| variables.binary_search(v).is_err()) {
            Some(missing) => Err(Error::InvalidArgument(format!(
                "the function depends on variable {missing}, which is not among the given variables"
            ))),
            None => Ok(Self {
                variables,
                levels,
                _charge: charge,
            }),
        }
    }

    fn has_nodes(&self, variable: u32) -> bool {
        self.levels
            .binary_search_by(|other| variable.cmp(other))
            .is_ok()
    }

    /// The variables without nodes, in ascending order.
    fn free(&self) -> impl Iterator<Item = u32> {
        (self.variables.iter().copied()).filter(|&variable| !self.has_nodes(variable))
    }
}
