//! Every size at which the way of an operation changes.

use em_primitives::Bytes;
use terrace_diagram::{MAX_WIDTH, NARROW_PAGES};

/// The sizes at which the strategy changes. Tests lower them so that toy inputs take every path.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// The most nodes of the pool, where a quarter of the budget has room for more.
    pub pool_nodes: usize,
    /// A flat operand of up to this many nodes enters the pool at once.
    pub pooled_operand: u64,
    /// The same for a quantifier.
    pub pooled_quantified_operand: u64,
    /// A larger one enters when small changes have cost this much work for each of its nodes.
    pub entry_cost: u64,
    /// It enters for a quantifier if the inner sweeps would read each node this often.
    pub nested_reads: u64,
    /// A step in the pool costs as much as this many nodes in a sweep.
    pub step_cost: u64,
    /// A diagram of fewer nodes stays in the pool, however much of it operations touch.
    pub dense_nodes: u64,
    /// Unless a sweep could copy this many of them.
    pub copied_nodes: u64,
    /// The first of these in a loop with quantifiers.
    pub dense_quantified_nodes: u64,
    /// An operation leaves the pool after this many steps, and a few for each node of its operands.
    pub pool_steps: u64,
    /// Garbage is left in a pool of fewer nodes, because the cache may still know it.
    pub collected_nodes: usize,
    /// The cache grows with the pool up to this many results, and beyond only for long operations.
    pub cached_results: usize,
    /// The pool is flattened after this many operations without a collection.
    pub pool_lifetime: u32,
    /// Operands with this many nodes to sweep are streamed.
    pub compact: u64,
    /// The compact sweep is promised only if the bound allows at most this many nodes.
    pub promised_nodes: u64,
    /// A trial of it gives up at this many nodes.
    pub trial_nodes: usize,
    /// It also gives up at a level of this many requests, whose table would leave the cache.
    pub trial_arrivals: usize,
    /// Trials may lose one part in this many of all work.
    pub trial_share: u64,
    /// A prefix of fewer nodes is swept as fast as it is copied.
    pub min_prefix: u64,
    /// Copying a prefix of this many nodes would keep a cancellation waiting.
    pub max_prefix: u64,
    /// A suffix of fewer levels is swept as fast as it is copied.
    pub min_suffix: usize,
    /// A copy looks at every node, reached or not, so a suffix of a greater mean width is swept.
    pub suffix_width: u64,
    /// A filter is read at random, so it must not be much larger than the cache.
    pub filter: Bytes,
    /// A fold whose values take no more than this keeps them in one array.
    pub fold_array: Bytes,
    /// An operation that needs no more than this evicts diagrams to be sure of it, and is not worth
    /// the bookkeeping of a reservation if it is compact.
    pub small_need: Bytes,
    /// Operands at least this wide are swept in parts, on several threads.
    pub sharded: u64,
    /// Levels of at least this many requests wake the other threads.
    pub parallel: u64,
    /// A level has a part for this many requests that the cuts allow.
    pub part: u64,
    /// The most parts of a level, beyond those that the threads need.
    pub max_parts: usize,
    /// Runs of two to this power neighbouring nodes go to the same part.
    pub run_bits: u32,
    /// Up to this many arrivals at a part need no more than 16 bits for a number on the trail.
    pub narrow: u64,
    /// A sweep has 32-bit addresses for diagrams of up to this many pages. They allow no more than
    /// the default.
    pub narrow_pages: u64,
    /// A result of fewer nodes is stored wide, as the compact sweep and the pool read it.
    pub narrow_nodes: u64,
    /// The most nodes that are sifted in memory at once.
    pub sifted_nodes: u64,
    /// The most nodes or incoming arcs of a level. Pointers allow no more than the default.
    pub max_width: u64,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            pool_nodes: usize::MAX,
            pooled_operand: 32,
            pooled_quantified_operand: 1 << 12,
            entry_cost: 16,
            nested_reads: 64,
            step_cost: 3,
            dense_nodes: 128,
            copied_nodes: 32,
            dense_quantified_nodes: 1 << 18,
            pool_steps: 1 << 16,
            collected_nodes: 1 << 17,
            cached_results: 1 << 16,
            pool_lifetime: u32::MAX,
            compact: 1 << 18,
            promised_nodes: 1 << 22,
            trial_nodes: 1 << 20,
            trial_arrivals: 1 << 15,
            trial_share: 100,
            min_prefix: 4,
            max_prefix: 1 << 24,
            min_suffix: 2,
            suffix_width: 256,
            filter: Bytes::mib(32),
            fold_array: Bytes::kib(64),
            small_need: Bytes::kib(256),
            sharded: 8192,
            parallel: 1024,
            part: 4096,
            max_parts: 128,
            run_bits: 6,
            narrow: 1 << 16,
            narrow_pages: NARROW_PAGES,
            narrow_nodes: 1 << 14,
            sifted_nodes: 1 << 30,
            max_width: MAX_WIDTH,
        }
    }
}
