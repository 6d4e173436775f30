//! What the workloads need from a package, and that much of each package.

#[cfg(feature = "peers")]
pub(crate) mod lib_bdd;
#[cfg(feature = "peers")]
pub(crate) mod oxidd;
#[cfg(feature = "peers")]
pub(crate) mod ruddy;
#[cfg(feature = "peers")]
pub(crate) mod ruddy_shared;
mod terrace;

use anyhow::Result;

pub use self::terrace::{TerraceBdd, TerraceZdd};
use crate::constraint::Constraint;
use crate::{Job, Statistics};

/// A package of BDDs or of ZDDs: enough to solve a puzzle.
pub trait Package: Sized + Sync {
    /// A function or a family of sets.
    type Diagram: Clone;

    /// Sets up a package that remembers nothing of earlier runs. This is not timed.
    fn new(job: &Job, variables: u32) -> Result<Self>;

    /// Builds a diagram node by node, by the cheapest means that the package has.
    fn load(&self, constraint: &Constraint) -> Result<Self::Diagram>;

    /// Conjunction or intersection.
    fn and(&self, f: &Self::Diagram, g: &Self::Diagram) -> Result<Self::Diagram>;

    /// Disjunction or union.
    fn or(&self, f: &Self::Diagram, g: &Self::Diagram) -> Result<Self::Diagram>;

    /// The number of solutions, in decimal.
    fn count(&self, f: &Self::Diagram, variables: u32) -> Result<String>;

    /// Runs `work` on the thread where the package is fastest.
    fn enter<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        work()
    }

    /// The counters so far, which only Terrace keeps. A queue that exceeded its bound is an error.
    fn statistics(&self) -> Result<Option<Statistics>> {
        Ok(None)
    }
}

/// A package of BDDs: enough to compare circuits.
pub trait BooleanPackage: Package {
    /// A constant function.
    fn constant(&self, value: bool) -> Self::Diagram;

    /// The function that is true where the variable is.
    fn variable(&self, variable: u32) -> Result<Self::Diagram>;

    /// Negation.
    fn not(&self, f: &Self::Diagram) -> Result<Self::Diagram>;

    /// `f` and not `g`, for packages that can do it without copying `g`.
    fn and_not(&self, f: &Self::Diagram, g: &Self::Diagram) -> Result<Self::Diagram> {
        self.and(f, &self.not(g)?)
    }

    /// Whether the two are the same function.
    fn equal(&self, f: &Self::Diagram, g: &Self::Diagram) -> Result<bool>;
}

/// A package of BDDs with quantifiers: enough for QBF and reachability.
pub trait QuantifyingPackage: BooleanPackage {
    /// Variables to quantify, in the package's own form.
    type VariableSet;
    /// A renaming, in the package's own form.
    type Renaming;

    /// Prepares a set of variables.
    fn variable_set(&self, variables: &[u32]) -> Result<Self::VariableSet>;

    /// Prepares the renaming of the first variable of each pair to the second.
    fn renaming(&self, pairs: &[(u32, u32)]) -> Self::Renaming;

    /// The function that is true where both have the same value.
    fn same(&self, f: &Self::Diagram, g: &Self::Diagram) -> Result<Self::Diagram>;

    /// Existential quantification.
    fn exists(&self, f: &Self::Diagram, variables: &Self::VariableSet) -> Result<Self::Diagram>;

    /// The relational product.
    fn and_exists(
        &self,
        f: &Self::Diagram,
        g: &Self::Diagram,
        variables: &Self::VariableSet,
    ) -> Result<Self::Diagram>;

    /// Applies a renaming.
    fn rename(&self, f: &Self::Diagram, renaming: &Self::Renaming) -> Result<Self::Diagram>;
}
