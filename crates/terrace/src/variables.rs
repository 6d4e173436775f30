//! Sets and maps of variables, as operations need them.

use std::fmt::Debug;
use terrace_sweep::ops;

use crate::diagram::Handle;
use crate::sorted_set::SortedSet;
use crate::{Diagram, Error, Result};

/// A value for each of some variables.
pub(crate) struct VariableMap<T>(SortedSet<(u32, T)>);

impl<T: Copy + Ord + Debug> VariableMap<T> {
    /// Two values for a variable are an error.
    pub(crate) fn new(pairs: SortedSet<(u32, T)>) -> Result<Self> {
        match pairs.array_windows().find(|[a, b]| a.0 == b.0) {
            Some([(variable, first), (_, second)]) => Err(Error::InvalidArgument(format!(
                "variable {variable} is given both {first:?} and {second:?}"
            ))),
            None => Ok(Self(pairs)),
        }
    }

    pub(crate) fn get(&self, variable: u32) -> Option<T> {
        let position = self.0.binary_search_by_key(&variable, |pair| pair.0);
        position.ok().map(|position| self.0[position].1)
    }

    /// By ascending variable.
    pub(crate) fn pairs(&self) -> &[(u32, T)] {
        &self.0
    }
}

impl VariableMap<u32> {
    /// What each of the sorted `variables` becomes.
    pub(crate) fn applied_to(&self, variables: &[u32]) -> Vec<u32> {
        let mut pairs = self.0.iter().peekable();
        let target = |&variable: &u32| {
            while pairs.next_if(|pair| pair.0 < variable).is_some() {}
            let own = pairs.next_if(|pair| pair.0 == variable);
            own.map_or(variable, |pair| pair.1)
        };
        variables.iter().map(target).collect()
    }
}

/// The least of `variables` that occurs twice.
pub(crate) fn repeated(variables: &[u32]) -> Option<u32> {
    if variables.is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut sorted = variables.to_vec();
    sorted.sort_unstable();
    let twice = sorted.array_windows().find(|[a, b]| a == b);
    twice.map(|&[variable, _]| variable)
}

/// The position of `variable` in a sorted set that has it.
pub(crate) fn position(sorted: &[u32], variable: u32) -> usize {
    sorted.partition_point(|&other| other < variable)
}

/// The number of variables that an operation needs for its own use, if there are that many.
pub(crate) fn variable_count(count: usize) -> Result<u32> {
    u32::try_from(count).map_err(|_| {
        Error::InvalidArgument(format!(
            "the operation needs {count} variables, but the most is 2^32 - 1"
        ))
    })
}

impl Handle {
    /// The smallest variable that has nodes and passes `test`.
    pub(crate) fn find_variable(&self, test: impl Fn(u32) -> bool) -> Result<Option<u32>> {
        let reader = self.operand()?.diagram.reader()?;
        let mut variables = reader.levels().iter().rev().map(|level| level.variable.0);
        Ok(variables.find(|&variable| test(variable)))
    }

    /// The same nodes under other variables, in one scan. `rename` must keep their order.
    pub(crate) fn relabel<D: Diagram>(&self, rename: impl Fn(u32) -> u32 + Sync) -> Result<D> {
        Ok(
            match self.may_have(|variable| rename(variable) != variable)? {
                true => self
                    .context
                    .handle(ops::relabel(self.engine(), self.argument(), &rename)?),
                false => D::from_handle(self.clone()),
            },
        )
    }

    /// False if no variable passes the `test`. In the pool, finding out costs more than it saves.
    #[inline]
    pub(crate) fn may_have(&self, test: impl Fn(u32) -> bool) -> Result<bool> {
        let is_pooled = !self.root.is_swept();
        Ok(self.root.value().is_none() && (is_pooled || self.find_variable(test)?.is_some()))
    }
}
