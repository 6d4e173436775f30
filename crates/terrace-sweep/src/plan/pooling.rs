//! The first half of the choice: the pool, or a sweep. It comes first because a sweep's plan needs
//! the cuts of the operands, which those in the pool do not have.
//!
//! A step in the pool costs a few times as much as a node in a sweep, but a sweep pays for every
//! node of its operands. Which is cheaper shows only afterwards, so each result inherits a
//! [`History`] from its largest operand, and moves once staying has cost as much as moving.

use em_primitives::Bytes;
use terrace_cuts::Granularity;

use super::{Mode, Resources, Thresholds};

/// A node of the pool, its share of the cache, and what visiting it takes.
pub(crate) const POOLED_NODE: Bytes = Bytes::new(64);
/// What a root takes of RAM for good once it is flat.
pub(crate) const FLAT_ROOT: Bytes = Bytes::new(512);
/// The fewest nodes that a pool has room for.
pub(crate) const LEAST_POOL: usize = 512;
/// The most. Edges leave room for the name of an operation.
pub(crate) const LARGEST_POOL: usize = 1 << 26;
/// What starting a sweep costs, in nodes.
const SWEEP_START: u64 = 32;
/// For this many operations after a quantifier, another is expected.
const QUANTIFIER_REMEMBERED: u8 = 16;
/// Savings beyond this many sweeps are forgotten, so that a change of behaviour shows.
const MOST_SAVED_SWEEPS: u64 = 16;

/// What an operation tends to touch of its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Anything from one path to all pairs of nodes.
    Product,
    /// Each node of its one operand at most once.
    Single,
    /// It sweeps once for each quantified level.
    Nested,
}

/// How the operations that led to a diagram have fared.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct History {
    /// The nodes that the diagram, or the latest forebear to be measured, had at least.
    pub(crate) size: u32,
    /// In the pool, the work saved against sweeping. Outside, that spent on small changes.
    pub(crate) balance: u32,
    /// How often the pool has proved dearer. Each time it takes more to go back.
    pub(crate) evictions: u8,
    /// For how many more operations a quantifier is expected, which would want it in the pool.
    pub(crate) quantifies: u8,
    /// Whether it is to be swept, whether or not it is in the pool.
    pub(crate) is_dense: bool,
}

fn clamped(count: u64) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

impl History {
    /// That of a flat diagram of that many `nodes` as it enters the pool.
    #[inline]
    pub(crate) fn entering(self, nodes: u64) -> Self {
        Self {
            size: clamped(nodes),
            balance: 0,
            is_dense: false,
            ..self
        }
    }

    /// That of a diagram of that many `nodes` which a recursion is about to take apart. The cache
    /// pays its long operations back, as it does a quantifier's, so its entry counts as paid.
    pub(crate) fn before_recursion(self, nodes: u64, thresholds: &Thresholds) -> Self {
        Self {
            balance: self.balance.max(clamped(nodes * thresholds.entry_cost)),
            quantifies: QUANTIFIER_REMEMBERED,
            ..self
        }
    }

    /// That of a diagram for which the pool has proved dearer.
    pub(crate) fn evicted(self, nodes: u64) -> Self {
        Self {
            size: clamped(nodes),
            balance: 0,
            evictions: self.evictions.saturating_add(1),
            is_dense: true,
            quantifies: 0,
        }
    }

    /// After that many `steps` in the pool.
    #[inline(always)]
    pub(crate) fn after_steps(
        mut self,
        steps: u64,
        reach: Reach,
        thresholds: &Thresholds,
        threads: usize,
        mut result: impl Measure,
    ) -> Self {
        let (size, cost) = (u64::from(self.size), steps * thresholds.step_cost);
        let mut saved = u64::from(self.balance) + size;
        let (dense_nodes, copied_nodes) = match self.quantifies {
            0 => (thresholds.dense_nodes, thresholds.copied_nodes),
            _ => (thresholds.dense_quantified_nodes, u64::MAX),
        };
        self.quantifies = self.quantifies.saturating_sub(1);
        if reach == Reach::Nested {
            // Beyond the processor's caches, one thread of recursion loses to several that sweep.
            if threads > 1 && cost >= thresholds.dense_quantified_nodes {
                let nodes = result.nodes(steps);
                if (4 * thresholds.pooled_quantified_operand..steps).contains(&nodes) {
                    return self.evicted(nodes);
                }
            }
            (saved, self.quantifies) = (saved + cost, QUANTIFIER_REMEMBERED);
        } else if saved < cost && (cost >= dense_nodes || steps >= copied_nodes) {
            let nodes = result.nodes(4 * cost);
            (saved, self.size) = (saved - size + nodes, clamped(nodes));
            // A small diagram is swept no faster, except where the sweep only copies it.
            if saved < cost
                && (nodes >= dense_nodes || result.prefix(nodes) >= copied_nodes.max(nodes / 2))
            {
                return self.evicted(nodes);
            }
        }
        let most = MOST_SAVED_SWEEPS * size.max(cost);
        self.balance = clamped(
            saved
                .saturating_sub(cost)
                .min(most.max(self.balance.into())),
        );
        self
    }

    /// That of the result of an operation on both.
    #[inline(always)]
    pub(crate) fn beside(self, other: Self) -> Self {
        let larger = if (other.size, other.balance) > (self.size, self.balance) {
            other
        } else {
            self
        };
        Self {
            quantifies: self.quantifies.max(other.quantifies),
            ..larger
        }
    }

    /// After a `sweep` of the diagram.
    #[inline]
    pub(crate) fn after_sweep(self, reach: Reach, sweep: Swept) -> Self {
        let Swept {
            nodes,
            result,
            work,
            starts_low,
        } = sweep;
        let avoidable = match reach {
            Reach::Nested => work / 8,
            Reach::Product
                if work > nodes / 8 && (starts_low || result.abs_diff(nodes) > nodes / 64) =>
            {
                return Self { balance: 0, ..self };
            }
            _ => work.max(result) + SWEEP_START,
        };
        Self {
            balance: clamped(u64::from(self.balance) + avoidable),
            ..self
        }
    }
}

/// Counts nodes of a result in the pool, exactly or else any number from `most` on.
pub(crate) trait Measure {
    fn nodes(&mut self, most: u64) -> u64;

    /// Those above the root of some operand.
    fn prefix(&mut self, most: u64) -> u64;
}

/// What a sweep did.
#[derive(Clone, Copy)]
pub(crate) struct Swept {
    /// Those of its largest operand, and of its result.
    pub(crate) nodes: u64,
    pub(crate) result: u64,
    pub(crate) work: u64,
    /// Whether another operand starts in the lower half of the largest, all above which a recursion visits.
    pub(crate) starts_low: bool,
}

/// What is known of an operand at no cost.
#[derive(Clone, Copy, Default)]
pub(crate) struct Standing {
    pub(crate) is_pooled: bool,
    /// Exact if it is not pooled.
    pub(crate) nodes: u64,
    pub(crate) history: History,
}

/// How far an operation may go in the pool.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// The most nodes and roots of the pool.
    pub(crate) nodes: usize,
    pub(crate) roots: usize,
    /// The steps that it may take, and how many more for each node of the operands.
    pub(crate) steps: u64,
    pub(crate) steps_per_node: u64,
}

/// `None` if the operation is to be swept. `has_at_least` says
/// whether the operands in it that are not dense have that many nodes. `nested_cost` gives the
/// nodes that the inner sweeps would read, if the finished part were as large as the operands.
#[inline(always)]
pub(crate) fn choose_pool(
    reach: Reach,
    operands: &[Standing],
    resources: &Resources<'_>,
    has_at_least: impl FnOnce(u64) -> bool,
    nested_cost: impl Fn() -> u64,
) -> Option<Allowance> {
    let thresholds = resources.thresholds;
    // Only a sweep finds 2-level cuts.
    if resources.mode != Mode::Auto || resources.granularity == Granularity::TwoLevel {
        return None;
    }
    let room = (resources.available + resources.evictable).get();
    let memory = (resources.limit.get() / 4).min(room / 2);
    let nodes = ((memory / POOLED_NODE.get()) as usize)
        .min(thresholds.pool_nodes)
        .min(LARGEST_POOL);
    let mut allowance = Allowance {
        nodes,
        roots: (memory / FLAT_ROOT.get()) as usize,
        steps: thresholds.pool_steps,
        steps_per_node: 4,
    };

    // The nodes outside the pool, those whose move has been paid for, and those whose has not.
    let (mut outside, mut paid, mut unpaid) = (0, 0, 0);
    for operand in operands {
        let History {
            balance,
            evictions,
            is_dense,
            ..
        } = operand.history;
        outside += if operand.is_pooled { 0 } else { operand.nodes };
        if is_dense || (!operand.is_pooled && operand.nodes > thresholds.pooled_operand) {
            let price = (operand.nodes * thresholds.entry_cost) << (2 * evictions.min(8));
            *(if u64::from(balance) >= price {
                &mut paid
            } else {
                &mut unpaid
            }) += operand.nodes;
        }
    }
    if nodes < LEAST_POOL || outside > nodes as u64 / 4 {
        return None;
    }
    let is_small = reach == Reach::Nested && unpaid <= thresholds.pooled_quantified_operand;
    let is_deep = || reach == Reach::Nested && nested_cost() >= thresholds.nested_reads * unpaid;
    if !(unpaid <= paid || is_small || has_at_least(unpaid) || is_deep()) {
        return None;
    }
    if reach == Reach::Nested {
        // Beyond this the cache has forgotten so much that the same work is done over and over.
        allowance.steps = 16 * nodes as u64;
        return (resources.may_try(paid + unpaid) || is_deep()).then_some(allowance);
    }
    if paid > 0 {
        (allowance.steps, allowance.steps_per_node) = ((paid / 4).max(allowance.steps / 16), 0);
    }
    Some(allowance)
}
