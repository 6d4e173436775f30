//! One step along a transition relation.

use crate::sorted_set::SortedSet;
use crate::variables::repeated;
use crate::{Bdd, Context, Error, Result};

impl Bdd {
    /// The states that `relation` leads to from these states.
    ///
    /// Each of `pairs` is the current and the next variable of one bit of state, and no variable
    /// may be in two places. Sets of states are over the current variables. Variables in no pair
    /// keep their value. Put each next variable right after its current one: then the step is one
    /// relational product and one scan.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (now, next) = (ctx.var(0)?, ctx.var(1)?);
    /// let toggle = now.xor(&next)?;
    /// assert!(now.image(&toggle, [(0, 1)])?.equals(&!&now)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn image(
        &self,
        relation: &Self,
        pairs: impl IntoIterator<Item = (u32, u32)>,
    ) -> Result<Self> {
        let pairs = distinct_pairs(self.context(), pairs)?;
        self.and_exists(relation, pairs.iter().map(|&(current, _)| current))?
            .rename(pairs.iter().map(|&(current, next)| (next, current)))
    }

    /// The states from which `relation` can lead into these states. The arguments are those of
    /// [`image`](Self::image).
    pub fn preimage(
        &self,
        relation: &Self,
        pairs: impl IntoIterator<Item = (u32, u32)>,
    ) -> Result<Self> {
        let pairs = distinct_pairs(self.context(), pairs)?;
        self.rename(pairs.iter().copied())?
            .and_exists(relation, pairs.iter().map(|&(_, next)| next))
    }
}

fn distinct_pairs(
    context: &Context,
    pairs: impl IntoIterator<Item = (u32, u32)>,
) -> Result<SortedSet<(u32, u32)>> {
    let pairs = context.sorted_set(pairs)?;
    let _charge = context.reserve(2 * size_of_val(&*pairs) as u64)?;
    let variables: Vec<u32> = pairs.iter().flat_map(|&(a, b)| [a, b]).collect();
    match repeated(&variables) {
        Some(variable) => Err(Error::InvalidArgument(format!(
            "variable {variable} is twice among the pairs of current and next variables"
        ))),
        None => Ok(pairs),
    }
}
