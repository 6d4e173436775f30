//! Construction from a state machine.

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
        self.unfold_bdd_accepting(variables, start, step, |_| false)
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
        self.unfold_zdd_accepting(elements, start, step, |_| false)
    }

    /// Like [`unfold_bdd`](Self::unfold_bdd), but a state that is left when the variables end is
    /// accepted if it `is_final`. So `step` need not know the last variable.
    ///
    /// ```
    /// use terrace::Next;
    /// # let ctx = terrace::Context::new()?;
    ///
    /// let step = |&remainder: &u8, _, value| Next::State((2 * remainder + u8::from(value)) % 7);
    /// let multiples = ctx.unfold_bdd_accepting(0..16, 0, step, |&remainder| remainder == 0)?;
    /// assert_eq!(multiples.count(16)?, 9363_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn unfold_bdd_accepting<S: Record>(
        &self,
        variables: impl IntoIterator<Item = u32>,
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
        is_final: impl Fn(&S) -> bool + Sync,
    ) -> Result<Bdd> {
        self.unfold(&self.sorted_set(variables)?, start, step, is_final)
    }

    /// Like [`unfold_zdd`](Self::unfold_zdd), but a state that is left when the elements end is
    /// accepted if it `is_final`.
    pub fn unfold_zdd_accepting<S: Record>(
        &self,
        elements: impl IntoIterator<Item = u32>,
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
        is_final: impl Fn(&S) -> bool + Sync,
    ) -> Result<Zdd> {
        self.unfold(&self.sorted_set(elements)?, start, step, is_final)
    }

    fn unfold<D: Diagram, S: Record>(
        &self,
        variables: &[u32],
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
        is_final: impl Fn(&S) -> bool + Sync,
    ) -> Result<D> {
        let step =
            |state: &S, position: u32, value| step(state, variables[position as usize], value);
        self.unfold_by_position(variables, start, step, is_final)
    }

    /// `step` gets positions in the sorted `variables`.
    pub(crate) fn unfold_by_position<D: Diagram, S: Record>(
        &self,
        variables: &[u32],
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
        is_final: impl Fn(&S) -> bool + Sync,
    ) -> Result<D> {
        let count = variable_count(variables.len())?;
        if count == 0 {
            return Ok(self.handle((self.engine().terminal(is_final(&start)), false)));
        }
        let step = |state: &S, position, value| match step(state, position, value) {
            Next::State(last) if position + 1 == count && is_final(&last) => Next::Accept,
            next => next,
        };
        let dense: D = self.wrap(ops::unfold(self.engine(), D::KIND, 0..count, start, step)?);
        dense
            .handle()
            .relabel(|position| variables[position as usize])
    }
}
