//! The ways in which an operation can run.

use em_primitives::Bytes;
use terrace::{Context, Granularity, Mode};
use terrace_sweep::Thresholds;

/// Never allocated, and enough to reserve any bound of the corpus.
const MEMORY: Bytes = Bytes::mib(1 << 20);

/// Where queues, tables and diagrams lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Memory {
    /// All in RAM.
    Plenty,
    /// Only this many bytes may hold what can spill, and blocks hold two nodes.
    Scarce(u64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pool {
    Off,
    AsChosen,
    /// Every operand enters and no result leaves. Garbage is collected all the time.
    Forced,
    /// The same, but all is flattened after every few operations.
    Flattened,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Strategy {
    pub(crate) pool: Pool,
    pub(crate) mode: Mode,
    pub(crate) memory: Memory,
    pub(crate) threads: usize,
    pub(crate) granularity: Granularity,
    /// Whether even the smallest operation takes the streaming sweep.
    pub(crate) always_streams: bool,
    /// With 0 all addresses are wide, and with a few only those of shallow diagrams are narrow.
    pub(crate) narrow_pages: u64,
    pub(crate) has_vectors: bool,
}

const fn strategy(
    mode: Mode,
    memory: Memory,
    threads: usize,
    granularity: Granularity,
    always_streams: bool,
) -> Strategy {
    Strategy {
        pool: Pool::Off,
        mode,
        memory,
        threads,
        granularity,
        always_streams,
        narrow_pages: u64::MAX,
        has_vectors: true,
    }
}

const fn pooled(pool: Pool, memory: Memory) -> Strategy {
    Strategy {
        pool,
        ..strategy(Mode::Auto, memory, 1, Granularity::OneLevel, false)
    }
}

pub(crate) const STRATEGIES: [Strategy; 13] = [
    pooled(Pool::AsChosen, Memory::Plenty),
    pooled(Pool::Forced, Memory::Plenty),
    pooled(Pool::Flattened, Memory::Plenty),
    pooled(Pool::Forced, Memory::Scarce(1 << 20)),
    strategy(Mode::Auto, Memory::Plenty, 1, Granularity::OneLevel, false),
    strategy(
        Mode::Internal,
        Memory::Plenty,
        1,
        Granularity::TwoLevel,
        true,
    ),
    Strategy {
        has_vectors: false,
        ..strategy(Mode::Auto, Memory::Plenty, 3, Granularity::NodeCount, true)
    },
    strategy(
        Mode::External,
        Memory::Scarce(0),
        1,
        Granularity::OneLevel,
        true,
    ),
    strategy(
        Mode::Auto,
        Memory::Scarce(0),
        1,
        Granularity::OneLevel,
        false,
    ),
    strategy(
        Mode::External,
        Memory::Scarce(0),
        2,
        Granularity::TwoLevel,
        true,
    ),
    strategy(
        Mode::Auto,
        Memory::Scarce(24 << 10),
        1,
        Granularity::OneLevel,
        false,
    ),
    Strategy {
        narrow_pages: 0,
        has_vectors: false,
        ..strategy(Mode::Auto, Memory::Plenty, 2, Granularity::OneLevel, true)
    },
    Strategy {
        narrow_pages: 9,
        ..strategy(
            Mode::Auto,
            Memory::Scarce(4 << 10),
            1,
            Granularity::OneLevel,
            true,
        )
    },
];

impl Strategy {
    pub(crate) fn context(self) -> Context {
        self.context_with(|storage| storage)
    }

    pub(crate) fn context_with(
        self,
        adjust: impl FnOnce(em_primitives::StorageBuilder) -> em_primitives::StorageBuilder,
    ) -> Context {
        let builder = Context::builder()
            .memory(MEMORY.get())
            .threads(self.threads);
        let builder = builder.mode(self.mode).granularity(self.granularity);
        let context = builder.build_adjusted(|settings| {
            settings.storage = adjust(settings.storage.clone());
            if let Memory::Scarce(bytes) = self.memory {
                settings.headroom = MEMORY - Bytes::new(bytes);
                settings.storage = settings.storage.clone().block(Bytes::new(32));
            }
            if !self.has_vectors {
                settings.storage = settings.storage.clone().without_vectors();
            }
            let compact = if self.always_streams {
                0
            } else {
                settings.thresholds.compact
            };
            settings.thresholds = Thresholds {
                compact,
                sharded: 0,
                parallel: 8,
                part: 2,
                max_parts: 7,
                run_bits: 0,
                narrow: 12,
                narrow_pages: self.narrow_pages,
                narrow_nodes: 3,
                ..settings.thresholds
            };
            let thresholds = &mut settings.thresholds;
            match self.pool {
                Pool::Off => thresholds.pool_nodes = 0,
                Pool::AsChosen => {}
                Pool::Forced => (thresholds.collected_nodes, thresholds.cached_results) = (0, 0),
                Pool::Flattened => thresholds.pool_lifetime = 7,
            }
            if matches!(self.pool, Pool::Forced | Pool::Flattened) {
                (thresholds.pooled_operand, thresholds.step_cost) = (u64::MAX, 0);
            }
        });
        context.unwrap()
    }
}

/// Runs `test` under every strategy. Those that are to spill must, and the others must not; no
/// queue may exceed its bound; no operation may be mispredicted; restarts may cost 2%; and nothing may stay behind.
pub(crate) fn every_strategy(test: impl Fn(&Context)) {
    every_strategy_sampled(|context, _| test(context));
}

/// Whether the tests may take minutes.
pub(crate) fn is_long() -> bool {
    ["TERRACE_LONG", "TERRACE_EXHAUSTIVE"]
        .iter()
        .any(|name| std::env::var_os(name).is_some())
}

/// `all` rounds of a random test in a long run, and otherwise a few.
pub(crate) fn rounds(all: usize) -> usize {
    if is_long() { all } else { all.div_ceil(16) }
}

/// All `cases` in a long run, and otherwise one in 29.
pub(crate) fn sample<T>(cases: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    cases.step_by(if is_long() { 1 } else { 29 })
}

/// Like [`every_strategy`], for a million cases. `test` takes every case whose number the second
/// argument divides. Tiny blocks and threads make a case a hundred times as slow, so those
/// strategies take a smaller sample, unless `TERRACE_EXHAUSTIVE` is set.
pub(crate) fn every_strategy_sampled(test: impl Fn(&Context, usize)) {
    for strategy in STRATEGIES {
        eprintln!("{strategy:?}");
        let context = strategy.context();
        let is_quick = strategy.memory == Memory::Plenty && strategy.threads == 1;
        let takes_all = is_quick || std::env::var_os("TERRACE_EXHAUSTIVE").is_some();
        let step = if takes_all { 1 } else { 61 };
        test(&context, if is_long() { step } else { step * 53 });
        context.trim();
        let stats = context.stats();
        match strategy.memory {
            Memory::Plenty => assert_eq!(stats.files_created(), 0),
            Memory::Scarce(0) => assert!(stats.bytes_spilled() > 0, "nothing spilled"),
            Memory::Scarce(_) => {}
        }
        assert_eq!(stats.total().over_bound(), 0);
        assert!(strategy.pool != Pool::Off || stats.total().pooled() == 0);
        assert_eq!(stats.mispredicted_operations(), 0);
        assert!(stats.restarted_work() * 50 <= stats.work(), "{stats:?}");
        assert_eq!(
            (stats.memory(), stats.scratch()),
            (0, 0),
            "memory or scratch space is still held"
        );
    }
}
