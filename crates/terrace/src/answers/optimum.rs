//! The least, the greatest and the cheapest solution.

use terrace_diagram::Kind;

use super::Domain;
use terrace_sweep::answers;

use crate::diagram::Handle;
use crate::{Bdd, Result, Zdd};

impl Bdd {
    /// The true variables of the least model, or `None` if there is no model.
    ///
    /// Models compare at the smallest variable where they differ, and false comes before true.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = (ctx.var(0)? ^ ctx.var(2)?)?;
    /// assert_eq!(f.least()?, Some(vec![2]));
    /// assert_eq!(f.greatest(0..4)?, Some(vec![0, 1, 3]));
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn least(&self) -> Result<Option<Vec<u32>>> {
        extreme(&self.0, false, true)
    }

    /// The true variables of the greatest model over `variables`, in the order of
    /// [`least`](Self::least). `variables` must include all that the function depends on.
    pub fn greatest(&self, variables: impl IntoIterator<Item = u32>) -> Result<Option<Vec<u32>>> {
        let mut model = Domain::over(&self.0, variables)?.variables;
        Ok(extreme(&self.0, true, false)?.map(|false_ones| {
            model.retain(|variable| false_ones.binary_search(variable).is_err());
            model
        }))
    }

    /// The lowest sum of `cost` over the true variables of a model, and those variables.
    ///
    /// Costs may be negative. Of equally cheap models it gives the [`least`](Self::least).
    /// `variables` must include all that the function depends on.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = (ctx.var(0)? | ctx.var(1)?)?;
    /// assert_eq!(f.cheapest(0..3, |v| [3, 5, -1][v as usize])?, Some((2, vec![0, 2])));
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn cheapest(
        &self,
        variables: impl IntoIterator<Item = u32>,
        cost: impl FnMut(u32) -> i64,
    ) -> Result<Option<(i128, Vec<u32>)>> {
        cheapest(Kind::Bdd, &self.0, &Domain::over(&self.0, variables)?, cost)
    }
}

impl Zdd {
    /// The least set, or `None` if the family is empty. Of two sets, the lesser lacks the smallest
    /// element in which they differ.
    pub fn least(&self) -> Result<Option<Vec<u32>>> {
        extreme(&self.0, false, true)
    }

    /// The greatest set, in the order of [`least`](Self::least).
    pub fn greatest(&self) -> Result<Option<Vec<u32>>> {
        extreme(&self.0, true, true)
    }

    /// The lowest sum of `cost` over the elements of a set, and the least set with that sum.
    /// Costs may be negative.
    pub fn cheapest(&self, cost: impl FnMut(u32) -> i64) -> Result<Option<(i128, Vec<u32>)>> {
        cheapest(Kind::Zdd, &self.0, &Domain::of(&self.0)?, cost)
    }
}

/// Takes the `preferred` arc wherever it can, and lists the variables that it gave the value `listed`.
fn extreme(f: &Handle, preferred: bool, listed: bool) -> Result<Option<Vec<u32>>> {
    f.context.check_limits()?;
    let mut variables = Vec::new();
    let found = f.follow(|variable, is_false| {
        let value = preferred != is_false[usize::from(preferred)];
        variables.extend((value == listed).then_some(variable));
        value
    })?;
    Ok(found.then_some(variables))
}

fn cheapest(
    kind: Kind,
    f: &Handle,
    domain: &Domain,
    mut cost: impl FnMut(u32) -> i64,
) -> Result<Option<(i128, Vec<u32>)>> {
    let costs: Vec<i64> = domain
        .levels
        .iter()
        .map(|&variable| cost(variable))
        .collect();
    let Some((mut total, mut chosen)) = answers::cheapest(f.engine(), kind, f.operand()?, &costs)?
    else {
        return Ok(None);
    };
    for variable in domain.free() {
        if let gain @ ..0 = cost(variable) {
            total += i128::from(gain);
            chosen.push(variable);
        }
    }
    chosen.sort_unstable();
    Ok(Some((total, chosen)))
}
