//! Construction from a state machine.

use std::ops::{Bound, RangeBounds};

use terrace_diagram::Kind;
use terrace_sweep::ops;

use crate::variables::variable_count;
use crate::{Bdd, Context, Diagram, Next, Record, Result, Zdd};

impl Context {
    /// The function that is true for the assignments that a state machine accepts.
    ///
    /// The machine begins in `start` and reads `variables` in ascending order.
    /// `step(state, variable, value)` says what comes [`Next`]. [`Next::Accept`] leaves the
    /// remaining variables free. A machine that has not accepted when the variables end rejects.
    ///
    /// A state is plain data of at most 128 bytes: an integer, an array, or a struct that derives
    /// `bytemuck::Pod`. States with equal bytes merge level by level, on disk if need be, so clear
    /// whatever no longer matters. `step` may run on several threads, in any order.
    ///
    /// ```
    /// use terrace::Next;
    /// # let ctx = terrace::Context::new()?;
    ///
    /// // The multiples of 7 among the 16-bit numbers, the highest bit first.
    /// let multiples = ctx.unfold_bdd(0..16, 0_u8, |&remainder, bit, value| {
    ///     match (2 * remainder + u8::from(value)) % 7 {
    ///         0 if bit == 15 => Next::Accept,
    ///         remainder => Next::State(remainder),
    ///     }
    /// })?;
    /// assert_eq!(multiples.count(16)?, 9363_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn unfold_bdd<S: Record>(
        &self,
        variables: impl IntoIterator<Item = u32>,
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
    ) -> Result<Bdd> {
        self.unfold(&self.sorted_set(variables)?, start, step)
    }

    /// The family of the subsets of `elements` that a state machine accepts.
    ///
    /// It works like [`unfold_bdd`](Self::unfold_bdd), except that [`Next::Accept`] leaves the
    /// remaining elements out of the set. The crate's example `grid_paths` counts paths this way.
    ///
    /// ```
    /// use terrace::Next;
    /// # let ctx = terrace::Context::new()?;
    ///
    /// // The ways to write 10 as a sum of distinct numbers.
    /// let sums = ctx.unfold_zdd(1..=10, 0_u32, |&sum, number, taken| {
    ///     match sum + number * u32::from(taken) {
    ///         10 => Next::Accept,
    ///         11.. => Next::Reject,
    ///         sum => Next::State(sum),
    ///     }
    /// })?;
    /// assert_eq!(sums.count()?, 10_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn unfold_zdd<S: Record>(
        &self,
        elements: impl IntoIterator<Item = u32>,
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
    ) -> Result<Zdd> {
        self.unfold(&self.sorted_set(elements)?, start, step)
    }

    fn unfold<D: Diagram, S: Record>(
        &self,
        variables: &[u32],
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
    ) -> Result<D> {
        self.unfold_by_position(variables, start, |state, position, value| {
            step(state, variables[position as usize], value)
        })
    }

    /// `step` gets positions in the sorted `variables`.
    fn unfold_by_position<D: Diagram, S: Record>(
        &self,
        variables: &[u32],
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
    ) -> Result<D> {
        let positions = 0..variable_count(variables.len())?;
        let diagram = ops::unfold(self.engine(), D::KIND, positions, start, step)?;
        let dense: D = self.wrap(diagram);
        dense
            .handle()
            .relabel(|position| variables[position as usize])
    }

    /// The assignments to the sorted `variables` whose number of true ones is in `allowed`.
    pub(crate) fn counter<D: Diagram>(
        &self,
        variables: &[u32],
        allowed: impl RangeBounds<u32>,
    ) -> Result<D> {
        let owned = |bound: Bound<&u32>| bound.map(|&count| count as usize);
        let allowed = (owned(allowed.start_bound()), owned(allowed.end_bound()));
        if variables.is_empty() {
            return Ok(self.handle((self.engine().terminal(allowed.contains(&0)), false)));
        }
        let (enough, few) = ((allowed.0, Bound::Unbounded), (Bound::Unbounded, allowed.1));
        self.unfold_by_position(variables, 0_u32, |&count, position, value| {
            let least = count as usize + usize::from(value);
            let most = least + (variables.len() - 1 - position as usize);
            if !enough.contains(&most) || !few.contains(&least) {
                Next::Reject
            } else if !enough.contains(&least) || !few.contains(&most) {
                Next::State(least as u32)
            } else if D::KIND == Kind::Bdd || least == most {
                Next::Accept
            } else {
                // A ZDD needs nodes for its free elements. One count that is sure to pass stands
                // for all of them: that which `enough` begins with.
                Next::State(match allowed.0 {
                    Bound::Included(count) => count as u32,
                    Bound::Excluded(count) => count as u32 + 1,
                    Bound::Unbounded => 0,
                })
            }
        })
    }
}
