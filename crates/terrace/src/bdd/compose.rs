//! Replacing several variables by functions at once.

use terrace_sweep::ops;

use crate::variables::{position, variable_count};
use crate::{Bdd, Bytes, Error, Result};

impl Bdd {
    /// The function with each of the `replacements` in the place of the variable beside it, all at
    /// once: a replacement's own variables are not replaced. Two for one variable are an error.
    ///
    /// Outside the pool this costs a [`compose`](Self::compose) for each variable.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// let composed = (&x & !&y)?.compose_all([(0, &y), (1, &x.xor(&y)?)])?;
    /// assert!(composed.equals(&x.and(&y)?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn compose_all<'a>(
        &self,
        replacements: impl IntoIterator<Item = (u32, &'a Self)>,
    ) -> Result<Self> {
        let (mut pairs, mut charge) = (Vec::new(), self.context().reserve(0)?);
        for (variable, replacement) in replacements {
            self.0.beside(&replacement.0)?;
            if pairs.len() == pairs.capacity() {
                charge.resize(PER_PAIR * 2 * (pairs.len() as u64 + 2))?;
            }
            pairs.push((variable, replacement));
        }
        pairs.sort_unstable_by_key(|pair| pair.0);
        if let Some([(variable, _), _]) = pairs.array_windows().find(|[a, b]| a.0 == b.0) {
            return Err(Error::InvalidArgument(format!(
                "variable {variable} is given two replacements"
            )));
        }
        let variables: Vec<u32> = pairs.iter().map(|pair| pair.0).collect();
        let replacements = pairs
            .iter()
            .map(|(_, replacement)| replacement.0.argument());
        let arguments: Vec<_> = std::iter::once(self.0.argument())
            .chain(replacements)
            .collect();
        let in_turn = || {
            self.compose_in_turn(&pairs)
                .map(|f| (f.0.root.clone(), f.0.is_negated()))
        };
        Ok(self.context().handle(ops::compose(
            self.0.engine(),
            &arguments,
            &variables,
            &in_turn,
        )?))
    }

    /// Each variable that is to be replaced first moves to a level of its own, just below.
    fn compose_in_turn(&self, pairs: &[(u32, &Self)]) -> Result<Self> {
        let (context, support) = (self.context(), self.support()?);
        let used = || {
            pairs
                .iter()
                .filter(|pair| support.binary_search(&pair.0).is_ok())
        };
        let mut all = context.sorted_set(support.iter().copied())?;
        for (_, replacement) in used() {
            let mut new = replacement.support()?;
            new.retain(|variable| all.binary_search(variable).is_err());
            if !new.is_empty() {
                all = context.sorted_set(all.iter().copied().chain(new))?;
            }
        }
        variable_count(2 * all.len())?;
        let spread = |variable| 2 * position(&all, variable) as u32;
        let is_replaced = |variable| pairs.binary_search_by_key(&variable, |pair| pair.0).is_ok();
        let mut f: Self = self
            .0
            .relabel(|variable| spread(variable) + u32::from(is_replaced(variable)))?;
        for &(variable, replacement) in used() {
            f = f.compose(spread(variable) + 1, &replacement.0.relabel(spread)?)?;
        }
        f.0.relabel(|level| all[level as usize / 2])
    }
}

/// A pair, its variable and its argument, each in a list.
const PER_PAIR: Bytes = Bytes::new(40);
