//! Truth tables, which know nothing of diagrams.

use std::collections::HashSet;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Bdd, Builder, Context, Diagram, NodeId, Op, Zdd};

use crate::strategy::{rounds, sample};

pub(crate) fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// A function of the variables `0..variables`, or a family of sets of them. Bit `v` of a row's
/// number is the value of variable `v`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Table {
    pub(crate) variables: u32,
    pub(crate) rows: Vec<bool>,
}

impl Table {
    pub(crate) fn from_fn(variables: u32, value: impl FnMut(usize) -> bool) -> Self {
        Self {
            variables,
            rows: (0..1 << variables).map(value).collect(),
        }
    }

    /// Every function of that many variables, in the order of [`number`](Self::number).
    pub(crate) fn all(variables: u32) -> impl Iterator<Item = Self> {
        (0..1_usize << (1 << variables))
            .map(move |bits| Self::from_fn(variables, |row| bits >> row & 1 == 1))
    }

    pub(crate) fn number(&self) -> usize {
        self.rows
            .iter()
            .rev()
            .fold(0, |bits, &value| bits << 1 | usize::from(value))
    }

    /// Of any density, with some variables ignored and some absent, so that arcs skip levels in
    /// both kinds of diagram.
    pub(crate) fn random(rng: &mut impl Rng, variables: u32) -> Self {
        let density = [0.03, 0.2, 0.5, 0.9][rng.random_range(0..4)];
        let mut few =
            || (0..variables).fold(0, |bits, v| bits | usize::from(rng.random_bool(0.1)) << v);
        let (ignored, absent) = (few(), few());
        let noise = Self::from_fn(variables, |_| rng.random_bool(density));
        Self::from_fn(variables, |row| {
            row & absent == 0 && noise.rows[row & !ignored]
        })
    }

    /// Every function of three variables, or a sample, and random ones of four to eight.
    pub(crate) fn assorted(seed: u64) -> impl Iterator<Item = Self> {
        let mut rng = rng(seed);
        let counts = (4..=8).cycle().take(rounds(20));
        sample(Self::all(3)).chain(counts.map(move |count| Self::random(&mut rng, count)))
    }

    /// The numbers of the true rows.
    pub(crate) fn models(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|&row| self.rows[row])
    }

    pub(crate) fn apply(&self, op: Op, other: &Self) -> Self {
        Self::from_fn(self.variables, |row| {
            op.eval(self.rows[row], other.rows[row])
        })
    }

    pub(crate) fn not(&self) -> Self {
        Self::from_fn(self.variables, |row| !self.rows[row])
    }

    pub(crate) fn exists(&self, variables: &[u32]) -> Self {
        variables.iter().fold(self.clone(), |table, v| {
            Self::from_fn(self.variables, |row| {
                table.rows[row] || table.rows[row ^ 1 << v]
            })
        })
    }

    /// Each variable `v` has become `new(v)`.
    pub(crate) fn permuted(&self, new: impl Fn(u32) -> u32) -> Self {
        Self::from_fn(self.variables, |row| {
            self.rows[(0..self.variables).fold(0, |old, v| old | (row >> new(v) & 1) << v)]
        })
    }

    pub(crate) fn count(&self) -> usize {
        self.rows.iter().filter(|&&value| value).count()
    }

    /// The complete decision tree, which the builder reduces.
    pub(crate) fn try_build<D: Diagram>(&self, mut builder: Builder<D>) -> terrace::Result<D> {
        let mut nodes: Vec<_> = self
            .rows
            .iter()
            .map(|&value| NodeId::terminal(value))
            .collect();
        for variable in (0..self.variables).rev() {
            let (low, high) = nodes.split_at(1 << variable);
            nodes = low
                .iter()
                .zip(high)
                .map(|(&low, &high)| builder.node(variable, low, high))
                .collect::<Result<_, _>>()?;
        }
        builder.finish(nodes[0])
    }

    fn build<D: Diagram>(&self, builder: Builder<D>) -> D {
        self.try_build(builder).unwrap()
    }

    /// Half of all functions come as negated handles.
    pub(crate) fn bdd(&self, ctx: &Context) -> Bdd {
        match self.count() % 2 {
            0 => self.build(ctx.bdd_builder()),
            _ => !self.not().build(ctx.bdd_builder()),
        }
    }

    pub(crate) fn zdd(&self, ctx: &Context) -> Zdd {
        self.build(ctx.zdd_builder())
    }

    /// The distinct subfunctions that are not `redundant`, given their low and high halves.
    fn node_count(&self, redundant: impl Fn(&[bool], &[bool]) -> bool) -> u64 {
        let (mut level, mut nodes) = (HashSet::from([self.rows.clone()]), 0);
        for _ in 0..self.variables {
            let halves = |rows: &Vec<bool>| {
                [0, 1].map(|half| rows[half..].iter().copied().step_by(2).collect::<Vec<_>>())
            };
            nodes += level
                .iter()
                .map(halves)
                .filter(|[low, high]| !redundant(low, high))
                .count();
            level = level.iter().flat_map(halves).collect();
        }
        nodes as u64
    }

    /// Checks every row, the count, and that the diagram is as small as it can be.
    #[track_caller]
    pub(crate) fn assert_bdd(&self, f: &Bdd) {
        let found = Self::from_fn(self.variables, |row| f.eval(|v| row >> v & 1 == 1).unwrap());
        assert_eq!(&found, self);
        assert_eq!(f.node_count(), self.node_count(|low, high| low == high));
        assert_eq!(f.count(self.variables).unwrap(), self.count().into());
    }

    #[track_caller]
    pub(crate) fn assert_zdd(&self, family: &Zdd) {
        let set = |row: usize| (0..self.variables).filter(move |v| row >> v & 1 == 1);
        assert_eq!(
            &Self::from_fn(self.variables, |row| family.contains(set(row)).unwrap()),
            self
        );
        assert_eq!(
            family.node_count(),
            self.node_count(|_, high| !high.contains(&true))
        );
        assert_eq!(family.count().unwrap(), self.count().into());
    }
}
