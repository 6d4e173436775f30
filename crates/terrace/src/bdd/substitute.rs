//! Replacing variables by values, functions and other variables.

use terrace_sweep::ops;

use crate::variables::{VariableMap, position, variable_count};
use crate::{Bdd, Result};

impl Bdd {
    /// The function with each variable of `assignment` fixed to the value beside it.
    ///
    /// Both values for one variable are an error.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert!(x.xor(&y)?.restrict([(0, true)])?.equals(&!y)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn restrict(&self, assignment: impl IntoIterator<Item = (u32, bool)>) -> Result<Self> {
        let assignment = VariableMap::new(self.context().sorted_set(assignment)?)?;
        if !self
            .0
            .may_have(|variable| assignment.get(variable).is_some())?
        {
            return Ok(self.clone());
        }
        let result = ops::restrict(self.0.engine(), self.0.argument(), assignment.pairs())?;
        Ok(self.context().handle(result))
    }

    /// The generalised cofactor: a function that equals this one wherever `care` is true.
    ///
    /// Elsewhere it has the value at the nearest assignment that is in `care`, where a difference
    /// in one variable outweighs differences in all larger ones. It is often smaller than this
    /// function, but need not be. If `care` is false, so is the result.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// assert!(x.and(&y)?.constrain(&x)?.equals(&y)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn constrain(&self, care: &Self) -> Result<Self> {
        let operand = self.0.beside(&care.0)?;
        match operand.value() {
            Some(is_all) => Ok(if is_all { self } else { care }.clone()),
            None => {
                let result = ops::constrain(self.0.engine(), [self.0.argument(), operand])?;
                Ok(self.context().handle(result))
            }
        }
    }

    /// The function with `replacement` in the place of `variable`.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y, z) = (ctx.var(0)?, ctx.var(1)?, ctx.var(2)?);
    /// let composed = x.and(&y)?.compose(1, &y.or(&z)?)?;
    /// assert!(composed.equals(&(&x & (&y | &z))?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn compose(&self, variable: u32, replacement: &Self) -> Result<Self> {
        self.0.beside(&replacement.0)?;
        if !self.0.may_have(|v| v == variable)? {
            return Ok(self.clone());
        }
        let cofactor = |value| self.restrict([(variable, value)]);
        let (high, low) = (cofactor(true)?, cofactor(false)?);
        match high.equals(&low)? {
            true => Ok(self.clone()),
            false => replacement.ite(&high, &low),
        }
    }

    /// The function with the second variable of each pair in the place of the first, all at once.
    ///
    /// The new variable may be one that the function already has. Two new variables for an old one
    /// are an error. A renaming that keeps the order of the [`support`](Self::support) is one scan.
    /// Any other takes three sweeps for each variable that has to move, and as few move as can.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = ctx.cube([(0, true), (1, false)])?;
    /// assert_eq!(f.rename([(0, 10), (1, 11)])?.support()?, [10, 11]);
    /// assert!(f.rename([(0, 1), (1, 0)])?.equals(&ctx.cube([(0, false), (1, true)])?)?);
    /// assert!(f.rename([(0, 1)])?.is_false());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn rename(&self, pairs: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        let pairs = VariableMap::new(self.context().sorted_set(pairs)?)?;
        let target_of = |variable| pairs.get(variable).unwrap_or(variable);
        let support = self.support()?;
        let targets: Vec<u32> = support.iter().copied().map(target_of).collect();
        if targets == support {
            return Ok(self.clone());
        }
        if targets.is_sorted_by(|a, b| a < b) {
            return self.0.relabel(target_of);
        }

        let distinct = self.context().sorted_set(targets.iter().copied())?;
        let layout = Layout::new(&targets, &distinct)?;
        let spread = |variable| layout.sources[position(&support, variable)];
        let mut renamed: Self = self.0.relabel(spread)?;
        for (&source, &target) in layout.sources.iter().zip(&targets) {
            let target = layout.targets[position(&distinct, target)];
            if source != target {
                renamed = renamed.compose(source, &self.context().var(target)?)?;
            }
        }
        renamed
            .0
            .relabel(|variable| distinct[position(&layout.targets, variable)])
    }
}

/// Working variables for the old and the new variables of a renaming, each in their own order.
///
/// An old variable either shares one with its target, or has one that is nobody's target. So
/// substituting them one after the other is the same as substituting all at once.
struct Layout {
    sources: Vec<u32>,
    targets: Vec<u32>,
}

impl Layout {
    /// `targets` is by old variable, and `distinct` is their sorted set.
    fn new(targets: &[u32], distinct: &[u32]) -> Result<Self> {
        variable_count(targets.len() + distinct.len())?;
        let mut layout = Self {
            sources: Vec::with_capacity(targets.len()),
            targets: Vec::with_capacity(distinct.len()),
        };
        let mut next = 0;
        for (&target, stays) in targets.iter().zip(longest_ascent(targets)) {
            if stays {
                let skipped = (position(distinct, target) - layout.targets.len()) as u32;
                layout.targets.extend(next..=next + skipped);
                next += skipped;
            }
            layout.sources.push(next);
            next += 1;
        }
        let missing = distinct.len() - layout.targets.len();
        layout.targets.extend((next..).take(missing));
        Ok(layout)
    }
}

/// Marks a longest strictly ascending subsequence.
fn longest_ascent(values: &[u32]) -> Vec<bool> {
    // For each length, the position of the least value that ends an ascent of that length.
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = Vec::with_capacity(values.len());
    for (position, &value) in values.iter().enumerate() {
        let length = ends.partition_point(|&end| values[end] < value);
        previous.push(ends[..length].last().copied());
        match ends.get_mut(length) {
            Some(end) => *end = position,
            None => ends.push(position),
        }
    }
    let mut marks = vec![false; values.len()];
    for position in std::iter::successors(ends.last().copied(), |&position| previous[position]) {
        marks[position] = true;
    }
    marks
}
