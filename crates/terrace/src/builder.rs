//! Building a diagram node by node.

use std::marker::PhantomData;

use terrace_sweep::ops;
use terrace_sweep::ops::Draft;

use crate::{Bdd, Context, Diagram, NodeId, Result, Zdd};

/// Builds a diagram from the bottom up, the largest variable first.
///
/// Nodes may be redundant, duplicates or unreachable: [`finish`](Self::finish) reduces them. They
/// spill to disk like any diagram.
///
/// ```
/// use terrace::{Context, NodeId};
///
/// let ctx = Context::new()?;
/// let mut builder = ctx.bdd_builder();
/// let y = builder.node(1, NodeId::FALSE, NodeId::TRUE)?;
/// let x_or_y = builder.node(0, y, NodeId::TRUE)?;
/// assert!(builder.finish(x_or_y)?.equals(&(ctx.var(0)? | ctx.var(1)?)?)?);
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Debug)]
pub struct Builder<D> {
    context: Context,
    draft: Draft,
    kind: PhantomData<D>,
}

impl<D: Diagram> Builder<D> {
    pub(crate) fn new(context: &Context) -> Self {
        Self {
            context: context.clone(),
            draft: Draft::new(context.engine()),
            kind: PhantomData,
        }
    }

    /// Adds a node that goes to `low` where `variable` is false, and to `high` where it is true.
    ///
    /// It is an error if an earlier node has a smaller variable, if a child has the same variable,
    /// or if a child comes from another builder. The builder then stays as it was.
    pub fn node(&mut self, variable: u32, low: NodeId, high: NodeId) -> Result<NodeId> {
        self.draft.node(variable, low, high)
    }

    /// The diagram under `root`. The builder keeps its nodes, so it can give several diagrams.
    pub fn finish(&mut self, root: NodeId) -> Result<D> {
        let diagram = ops::reduce_draft(self.context.engine(), D::KIND, &mut self.draft, root)?;
        Ok(self.context.wrap(diagram))
    }
}

impl Context {
    /// Starts to build a BDD node by node.
    pub fn bdd_builder(&self) -> Builder<Bdd> {
        Builder::new(self)
    }

    /// Starts to build a ZDD node by node.
    pub fn zdd_builder(&self) -> Builder<Zdd> {
        Builder::new(self)
    }
}
