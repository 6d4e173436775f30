//! Which arcs a cut of a decision diagram counts.

/// A set of terminals. A cut counts the arcs between nodes and the arcs to these terminals.
///
/// There are exactly four such sets, so a `match` on this type can be exhaustive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Terminals {
    /// No terminal: a cut counts internal arcs only.
    Neither,
    /// The false terminal.
    False,
    /// The true terminal.
    True,
    /// Both terminals: a cut counts every arc.
    Both,
}

impl Terminals {
    /// The four sets, in the order that [`CutSizes::new`] takes.
    pub const ALL: [Self; 4] = [Self::Neither, Self::False, Self::True, Self::Both];

    /// The set that holds the terminals for which the argument is `true`.
    #[inline]
    pub const fn new(with_false: bool, with_true: bool) -> Self {
        match (with_false, with_true) {
            (false, false) => Self::Neither,
            (true, false) => Self::False,
            (false, true) => Self::True,
            (true, true) => Self::Both,
        }
    }

    /// Whether the set holds the terminal of this value.
    #[inline]
    pub const fn contains(self, terminal: bool) -> bool {
        matches!(
            (self, terminal),
            (Self::Both, _) | (Self::False, false) | (Self::True, true)
        )
    }

    #[inline]
    pub(crate) const fn count(self) -> u64 {
        self.contains(false) as u64 + self.contains(true) as u64
    }
}

/// One cut size for each set of [`Terminals`].
///
/// ```
/// use terrace_cuts::{CutSizes, Terminals};
///
/// let and_of_five = CutSizes::new([1, 5, 1, 6]);
/// assert_eq!(and_of_five.get(Terminals::False), 5);
/// assert_eq!(and_of_five.negated().get(Terminals::True), 5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CutSizes([u64; 4]);

impl CutSizes {
    /// The sizes for `Neither`, `False`, `True` and `Both`, in that order.
    #[inline]
    pub const fn new(sizes: [u64; 4]) -> Self {
        Self(sizes)
    }

    /// The size of the cut that counts internal arcs and arcs to `terminals`.
    #[inline]
    pub const fn get(self, terminals: Terminals) -> u64 {
        self.0[terminals as usize]
    }

    /// The sizes after the two terminals have changed places.
    #[inline]
    #[must_use]
    pub const fn negated(self) -> Self {
        let [neither, with_false, with_true, both] = self.0;
        Self([neither, with_true, with_false, both])
    }

    #[inline]
    pub(crate) const fn internal(self) -> u64 {
        self.get(Terminals::Neither)
    }

    #[inline]
    pub(crate) fn map(self, change: impl Fn(u64) -> u64) -> Self {
        self.zip(self, |size, _| change(size))
    }

    #[inline]
    pub(crate) fn zip(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        let at = |index: usize| combine(self.0[index], other.0[index]);
        Self([at(0), at(1), at(2), at(3)])
    }
}
