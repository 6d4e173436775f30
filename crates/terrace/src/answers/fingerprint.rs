//! Numbers that tell functions apart.

use terrace_sweep::answers;

use crate::{Bdd, Context, Diagram, Error, Result, Zdd};

impl Bdd {
    /// A number below 2^127 that equal functions share, in every context and run. It takes one pass,
    /// and in the pool only over the nodes that are new.
    ///
    /// Two different functions of n variables share it with a probability of n in 2^127, unless they
    /// were made to: it is no cryptographic hash.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert_eq!(x.and(&y)?.fingerprint()?, (!(!&x | !&y)?).fingerprint()?);
    /// assert_ne!(x.fingerprint()?, y.fingerprint()?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn fingerprint(&self) -> Result<u128> {
        fingerprint(self, None)
    }

    /// The [`fingerprint`](Self::fingerprint) that the function would have if each variable were
    /// renamed to its distinct `label`. Labels that move with the variables keep it through sifting.
    pub fn fingerprint_by(&self, mut label: impl FnMut(u32) -> u32) -> Result<u128> {
        fingerprint(self, Some(&mut label))
    }
}

impl Zdd {
    /// A number that equal families share, as [`Bdd::fingerprint`] is for functions.
    pub fn fingerprint(&self) -> Result<u128> {
        fingerprint(self, None)
    }

    /// The same with each element renamed to its distinct `label`.
    pub fn fingerprint_by(&self, mut label: impl FnMut(u32) -> u32) -> Result<u128> {
        fingerprint(self, Some(&mut label))
    }
}

fn fingerprint<D: Diagram>(f: &D, label: Option<&mut dyn FnMut(u32) -> u32>) -> Result<u128> {
    let f = f.handle();
    Ok(answers::fingerprint(f.engine(), D::KIND, f.argument(), label)?.0)
}

impl Context {
    /// The nodes that `functions` would have in one table with complement edges, as in CUDD, without
    /// the terminal. Nodes are told apart by their [fingerprints](Bdd::fingerprint), which are sorted.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (y, f) = (ctx.var(1)?, (ctx.var(0)? ^ ctx.var(1)?)?);
    /// assert_eq!((f.node_count(), ctx.shared_node_count([&f, &y])?), (3, 2));
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn shared_node_count<'a>(
        &self,
        functions: impl IntoIterator<Item = &'a Bdd>,
    ) -> Result<u64> {
        let operand = |f: &'a Bdd| match f.context() == self {
            true => f.0.operand(),
            false => Err(Error::ContextMismatch),
        };
        answers::shared_nodes(self.engine(), functions.into_iter().map(operand))
    }
}
