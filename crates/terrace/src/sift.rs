//! The search for a better variable order.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use terrace_sweep::reorder::{self, Sifted};

use crate::{Bundle, Bytes, Context, Diagram, Error, Permutation, Reservation, Result};

/// The bytes of an entry in a map whose nodes are half full, without the text of a name.
const PER_NAME: u64 = 96;
const PER_ID: u64 = 32;

/// What sifting may move, and how hard it tries.
///
/// ```
/// // Each next variable stays below its current one, and the first two variables stay on top.
/// let sifting = terrace::Sifting::new().hold(0..2);
/// let sifting = (1..10).fold(sifting, |sifting, bit| sifting.keep_together(2 * bit..2 * bit + 2));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sifting(reorder::Sifting);

impl Default for Sifting {
    fn default() -> Self {
        Self(reorder::Sifting {
            groups: Vec::new(),
            held: Vec::new(),
            effort: 800,
            max_growth: 1.2,
        })
    }
}

impl Sifting {
    /// Every variable may move.
    pub fn new() -> Self {
        Self::default()
    }

    /// The `variables` move as one, and keep their order. Groups must not overlap.
    ///
    /// Once there is a group, variables that no diagram has move too, to make way for it.
    pub fn keep_together(mut self, variables: Range<u32>) -> Self {
        self.0.groups.push(variables);
        self
    }

    /// The `variables` keep their numbers, as do groups that have one of them. No other variable
    /// passes them.
    pub fn hold(mut self, variables: Range<u32>) -> Self {
        self.0.held.push(variables);
        self
    }

    /// Stops once the search has visited this many nodes for each that the diagrams had at the
    /// start. It ends sooner if a pass over all variables gains little. Default: 800.
    pub fn effort(mut self, visits_per_node: u64) -> Self {
        self.0.effort = visits_per_node;
        self
    }

    /// A variable goes no further once the diagrams have grown by this `factor`, which is at least 1.
    /// A group stops sooner. Default: 1.2.
    pub fn max_growth(mut self, factor: f64) -> Self {
        self.0.max_growth = factor;
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.0.check()
    }

    /// The same groups after a `permutation`, unless that tears one apart or moves a held variable.
    pub(crate) fn after(&self, permutation: &Permutation) -> Result<Self> {
        let torn = |variable| {
            Error::InvalidArgument(format!(
                "the order moves variable {variable}, which is held or kept beside another"
            ))
        };
        let mut moved = self.clone();
        for group in moved
            .0
            .groups
            .iter_mut()
            .filter(|group| !Range::is_empty(group))
        {
            let start = permutation.get(group.start);
            let places = group.clone().zip(u64::from(start)..);
            let has_moved = permutation.moved_in(group).is_some();
            if let Some((variable, _)) = places
                .take_while(|_| has_moved)
                .find(|&(old, new)| u64::from(permutation.get(old)) != new)
            {
                return Err(torn(variable));
            }
            *group = start..start.saturating_add(group.end - group.start);
        }
        match self
            .0
            .held
            .iter()
            .find_map(|held| permutation.moved_in(held))
        {
            Some(variable) => Err(torn(variable)),
            None => Ok(moved),
        }
    }
}

impl Context {
    /// Looks for a variable order in which the `diagrams` have fewer nodes together, and returns them
    /// in that order. The sum of their [`node_count`](crate::Bdd::node_count)s never grows.
    ///
    /// A variable is its level, so the variables get new numbers, which the permutation gives. The
    /// `diagrams` themselves stay as they are; [`Permutation::apply`] brings others to the new order.
    ///
    /// The result is the same in every run and on any number of threads, as long as the diagrams fit in
    /// the budget at about 60 bytes a node and 600 a level. Larger ones are sifted some levels at a time, and by sweeps.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let mut f = ctx.constant(false);
    /// for pair in 0..10 {
    ///     f = (f | ctx.var(pair)? & ctx.var(10 + pair)?)?;
    /// }
    /// let (sifted, permutation) = ctx.sift([&f], &terrace::Sifting::new())?;
    /// assert_eq!((f.node_count(), sifted[0].node_count()), (2046, 20));
    /// assert_eq!(permutation.get(3).abs_diff(permutation.get(13)), 1);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn sift<'a, D: Diagram>(
        &self,
        diagrams: impl IntoIterator<Item = &'a D>,
        sifting: &Sifting,
    ) -> Result<(Vec<D>, Permutation)> {
        let (mut flat, mut negations) = (Vec::new(), Vec::new());
        for handle in diagrams.into_iter().map(D::handle) {
            if handle.context != *self {
                return Err(Error::ContextMismatch);
            }
            flat.push(handle.operand()?.diagram.clone());
            negations.push(handle.is_negated());
        }
        let Sifted { diagrams, moved } = reorder::sift(self.engine(), D::KIND, flat, &sifting.0)?;
        let roots = diagrams
            .into_iter()
            .map(|diagram| self.engine().root(diagram));
        let sifted = roots.zip(negations).map(|root| self.handle(root));
        Ok((sifted.collect(), Permutation { moved }))
    }
}

impl<D: Diagram> Bundle<D> {
    /// [Sifts](Context::sift) all diagrams. Names and [ids](Self::set_id) move with their variables,
    /// and if the order changes, those that are used get an id.
    pub fn sift(&self, sifting: &Sifting) -> Result<(Self, Permutation)> {
        let sifting = sifting.clone().hold(self.variable_count()..u32::MAX);
        let charge = self.charge_for_copy()?;
        let (diagrams, permutation) = self.context.sift(self.roots().map(|(_, f)| f), &sifting)?;
        Ok((self.reordered(diagrams, &permutation, charge)?, permutation))
    }

    /// The same in an order that is given.
    pub fn permute(&self, permutation: &Permutation) -> Result<Self> {
        let charge = self.charge_for_copy()?;
        let diagrams = self.roots().map(|(_, f)| permutation.apply(f));
        self.reordered(diagrams.collect::<Result<_>>()?, permutation, charge)
    }

    fn charge_for_copy(&self) -> Result<Reservation> {
        let names = self.names().map(|(_, name)| Some(name));
        let names = names.chain(self.roots().map(|(name, _)| name));
        let text: u64 = names
            .map(|name| PER_NAME + name.map_or(0, str::len) as u64)
            .sum();
        self.context
            .reserve(text + PER_ID * self.ids().len() as u64)
    }

    fn reordered(
        &self,
        diagrams: Vec<D>,
        permutation: &Permutation,
        mut charge: Reservation,
    ) -> Result<Self> {
        let (mut labels, id) = (self.labels.clone(), self.implied_ids());
        let mut identify = |variables: Vec<u32>| -> Result<()> {
            for variable in variables {
                if let Entry::Vacant(entry) = labels.ids.entry(variable) {
                    charge.resize(charge.bytes() + Bytes::new(PER_ID))?;
                    entry.insert(id(variable));
                }
            }
            Ok(())
        };
        if !permutation.is_identity() {
            identify(permutation.pairs().map(|(old, _)| old).collect())?;
            for (_, f) in self.roots() {
                identify(self.context.engine().support(&f.handle().root)?)?;
            }
        }
        let _moving = self
            .context
            .reserve(PER_NAME * permutation.pairs().len() as u64)?;
        move_keys(&mut labels.ids, permutation);
        move_keys(&mut labels.names, permutation);
        permutation.pairs().for_each(|(_, new)| labels.include(new));
        let names = self.roots.iter().map(|(name, _)| name.clone());
        Ok(Self {
            context: self.context.clone(),
            labels,
            roots: names.zip(diagrams).collect(),
            _charge: Some(Arc::new(charge)),
        })
    }
}

fn move_keys<T>(map: &mut BTreeMap<u32, T>, permutation: &Permutation) {
    let take = |(old, new)| Some((new, map.remove(&old)?));
    let moved: Vec<_> = permutation.pairs().filter_map(take).collect();
    map.extend(moved);
}
