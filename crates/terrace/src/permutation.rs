//! A change of the variable order.

use std::ops::Range;

use terrace_sweep::ops;

use crate::diagram::Handle;
use crate::variables::{VariableMap, position, repeated};
use crate::{Diagram, Error, Result, Zdd};

/// The new number of each variable, after the order has changed.
///
/// ```
/// let permutation = terrace::Permutation::from_order([2, 0, 1])?;
/// assert_eq!([0, 1, 2, 3].map(|old| permutation.get(old)), [1, 2, 0, 3]);
/// assert_eq!(permutation.inverse().get(0), 2);
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Permutation {
    /// Old and new, by ascending old number.
    pub(crate) moved: Vec<(u32, u32)>,
}

impl Permutation {
    /// Puts `variables` in that order, from the top, on the levels that they take up now. To list
    /// one twice is an error.
    pub fn from_order(variables: impl IntoIterator<Item = u32>) -> Result<Self> {
        let order: Vec<u32> = variables.into_iter().collect();
        if let Some(variable) = repeated(&order) {
            return Err(Error::InvalidArgument(format!(
                "variable {variable} is twice in the order"
            )));
        }
        let mut levels = order.clone();
        levels.sort_unstable();
        Ok(Self::of_pairs(order.into_iter().zip(levels)))
    }

    fn of_pairs(pairs: impl Iterator<Item = (u32, u32)>) -> Self {
        let mut moved: Vec<_> = pairs.filter(|(old, new)| old != new).collect();
        moved.sort_unstable();
        Self { moved }
    }

    /// The new number of `variable`.
    pub fn get(&self, variable: u32) -> u32 {
        let position = self.moved.binary_search_by_key(&variable, |pair| pair.0);
        position.map_or(variable, |position| self.moved[position].1)
    }

    /// The old and the new number of each variable that moves, as [`Bdd::rename`](crate::Bdd::rename)
    /// takes them.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (u32, u32)> + Clone {
        self.moved.iter().copied()
    }

    /// Whether no variable moves.
    pub fn is_identity(&self) -> bool {
        self.moved.is_empty()
    }

    /// The first of `variables` that moves.
    pub(crate) fn moved_in(&self, variables: &Range<u32>) -> Option<u32> {
        let next = self.moved.partition_point(|pair| pair.0 < variables.start);
        let old = self.moved.get(next).map(|pair| pair.0);
        old.filter(|old| variables.contains(old))
    }

    /// The way back.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self::of_pairs(self.pairs().map(|(old, new)| (new, old)))
    }

    /// `diagram` in the new order.
    pub fn apply<D: Diagram>(&self, diagram: &D) -> Result<D> {
        let handle = diagram.handle();
        let support = handle.engine().support(&handle.root)?;
        let targets = support.iter().map(|&variable| self.get(variable));
        handle.with_variables(&support, targets.collect())
    }
}

impl Handle {
    /// The diagram with each variable of its `support` replaced by the one of `targets` beside it.
    /// Those must be distinct.
    pub(crate) fn with_variables<D: Diagram>(
        &self,
        support: &[u32],
        targets: Vec<u32>,
    ) -> Result<D> {
        if targets == support {
            return Ok(D::from_handle(self.clone()));
        }
        if targets.is_sorted() {
            return self.relabel(|variable| targets[position(support, variable)]);
        }
        let (engine, f) = (self.engine(), self.operand()?);
        let permuted = ops::permute(engine, D::KIND, f.diagram, targets)?;
        Ok(self.context.handle((engine.root(permuted), f.negated)))
    }
}

impl Zdd {
    /// The family with the second element of each pair in the place of the first, all at once.
    ///
    /// It is an error if two elements of the [`support`](Self::support) become one. The cost is
    /// that of [`Bdd::rename`](crate::Bdd::rename).
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let family = ctx.family([vec![0], vec![0, 1]])?.rename([(0, 5)])?;
    /// assert!(family.equals(&ctx.family([vec![5], vec![1, 5]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn rename(&self, pairs: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        let pairs = VariableMap::new(self.context().sorted_set(pairs)?)?;
        let support = self.support()?;
        let targets = pairs.applied_to(&support);
        match repeated(&targets) {
            Some(element) => Err(Error::InvalidArgument(format!(
                "two elements would both become element {element}"
            ))),
            None => self.0.with_variables(&support, targets),
        }
    }
}
