//! Questions about two diagrams that build nothing, and stop at the first witness.

use terrace_sweep::ops;

use crate::{Bdd, Diagram, Op, Result, Zdd};

impl Bdd {
    /// Whether `other` is true wherever this function is. It builds no diagram, and stops at the
    /// first counterexample. For the function `f → g`, [`apply`](Self::apply) [`Op::IMPLIES`].
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert!(x.and(&y)?.entails(&x)? && !x.entails(&y)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn entails(&self, other: &Self) -> Result<bool> {
        is_never(Op::DIFFERENCE, self, other)
    }

    /// Whether no assignment makes both true. It builds no diagram, and stops at the first that does.
    pub fn is_disjoint(&self, other: &Self) -> Result<bool> {
        is_never(Op::AND, self, other)
    }
}

impl Zdd {
    /// Whether `other` has every set of this family. It builds no diagram, and stops at the first
    /// set that is missing.
    pub fn is_subset(&self, other: &Self) -> Result<bool> {
        is_never(Op::DIFFERENCE, self, other)
    }

    /// Whether no set is in both families. It builds no diagram, and stops at the first that is.
    pub fn is_disjoint(&self, other: &Self) -> Result<bool> {
        is_never(Op::AND, self, other)
    }
}

fn is_never<D: Diagram>(op: Op, f: &D, g: &D) -> Result<bool> {
    let (f, g) = (f.handle(), g.handle());
    let found = ops::is_satisfiable(f.engine(), D::KIND, op, [f.argument(), f.beside(g)?])?;
    Ok(!found)
}
