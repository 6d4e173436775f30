//! The choice among the sweeps, for an operation that is not done in the pool.

use em_primitives::Bytes;
use terrace_diagram::{Level, NARROW_PAGES, Node, narrow_pages};

use super::size::Size;
use super::{
    Copies, Demand, Fanout, Guarantee, Mode, Pattern, Plan, Precision, Prefix, Resources, Shape,
    Strategy,
};

/// The fastest way that the cuts and the free memory allow. A failed trial is followed by a way
/// that cannot fail.
#[inline(always)]
pub(crate) fn choose(demand: &Demand<'_>, resources: &Resources<'_>) -> Plan {
    let chooser = Chooser::new(demand, resources);
    let in_memory = resources.mode != Mode::External && !resources.trials.has_failed;
    if in_memory && let Some(plan) = chooser.concatenation() {
        return plan;
    }
    let size = Size::of(demand, (demand.bound)(Precision::Whole));
    match demand.pattern {
        Pattern::Known => Plan {
            strategy: Strategy::Immediate,
            ..chooser.streaming(size)
        }
        .promised(Bytes::ZERO),
        Pattern::Scan => chooser.plan(Strategy::Streaming, size),
        Pattern::Fold { value, is_exact } => chooser.fold(size, value, is_exact),
        Pattern::Swaps(window) => Plan {
            fanout: resources.explorers(window),
            ..chooser.plan(Strategy::Compact, size)
        },
        Pattern::States { .. } | Pattern::Nested | Pattern::Values => chooser.streaming(size),
        _ if in_memory && let Some(plan) = chooser.compact(size) => plan,
        _ => chooser.streaming(size),
    }
}

struct Chooser<'a> {
    demand: &'a Demand<'a>,
    resources: &'a Resources<'a>,
    /// The nodes of all operands together.
    nodes: u64,
    /// What making them wide takes.
    widening: Bytes,
}

impl<'a> Chooser<'a> {
    #[inline(always)]
    fn new(demand: &'a Demand<'a>, resources: &'a Resources<'a>) -> Self {
        let nodes = demand.sum(|operand| operand.nodes);
        Self {
            demand,
            resources,
            nodes,
            widening: demand.operands.iter().map(Shape::widening).sum(),
        }
    }

    /// If the first operand lies wholly above the second, the second takes the place of one terminal.
    #[inline(always)]
    fn concatenation(&self) -> Option<Plan> {
        let (Pattern::Operator(Some(_)), [upper, lower]) =
            (self.demand.pattern, self.demand.operands)
        else {
            return None;
        };
        let is_above = upper.levels?.first()?.variable < lower.levels?.last()?.variable;
        let (width, nodes) = (upper.width.max(lower.width), self.nodes);
        let size = Size {
            queue: 0,
            width,
            nodes,
            ..Size::of(self.demand, None)
        };
        let need = size.copy(nodes) + self.widening;
        let fits = is_above && nodes < self.resources.thresholds.compact && self.can_free(need * 2);
        fits.then(|| {
            self.plan(Strategy::Concatenation, size)
                .promised(Bytes::ZERO)
        })
    }

    /// The compact sweep: promised if the bound fits, else on trial if the operands do.
    #[inline(always)]
    fn compact(&self, size: Size) -> Option<Plan> {
        let (thresholds, mut plan) = (
            self.resources.thresholds,
            self.plan(Strategy::Compact, size),
        );
        let mut operands = self.demand.operands.iter().zip(plan.loads);
        if !operands.all(|(operand, returns)| operand.levels.is_some() || returns) {
            return None;
        }
        plan.copies = self.copies().unwrap_or_default();
        let copied = plan.copies.prefix.map_or(0, |prefix| prefix.nodes);
        let swept = self.nodes - copied;
        if swept >= thresholds.compact || (copied == 0 && self.fanout(size).lanes > 1) {
            return None;
        }
        if size.nodes <= thresholds.promised_nodes {
            let need = size.compact(size.nodes + size.queue + self.nodes) + self.widening;
            if self.can_promise(need) {
                let reserved = if need > thresholds.small_need {
                    need
                } else {
                    Bytes::ZERO
                };
                return Some(Plan {
                    made_available: need,
                    ..plan.promised(reserved)
                });
            }
        }
        let is_likely = self.resources.mode == Mode::Auto
            && self.can_free(size.compact(swept) + size.copy(copied) + self.widening);
        (is_likely && self.resources.may_try(self.nodes)).then_some(Plan {
            guarantee: Guarantee::Trial,
            ..plan
        })
    }

    /// The levels on which only one of two BDDs has nodes.
    #[inline(always)]
    fn copies(&self) -> Option<Copies> {
        let (Pattern::Operator(shortcut), [f, g]) = (self.demand.pattern, self.demand.operands)
        else {
            return None;
        };
        let (levels, thresholds) = ([f.levels?, g.levels?], self.resources.thresholds);
        let is_below = |level: &Level| level.variable > levels[0][0].variable;
        let (mut suffix, mut suffix_nodes) = (0, 0);
        if shortcut.is_some()
            && levels[1]
                .get(thresholds.min_suffix - 1)
                .is_some_and(is_below)
        {
            let depth = levels[1].partition_point(is_below);
            let nodes = levels[1][depth - 1].nodes().end;
            if nodes <= depth as u64 * thresholds.suffix_width {
                (suffix, suffix_nodes) = (depth, nodes);
            }
        }
        let tops = [levels[0].last()?.variable, levels[1].last()?.variable];
        let (operand, top) = (usize::from(tops[1] < tops[0]), tops[0].max(tops[1]));
        let (all, mut prefix) = (self.demand.operands[operand].nodes, None);
        if tops[0] != tops[1] && all >= thresholds.min_prefix {
            let depth = levels[operand].partition_point(|level| level.variable >= top);
            let nodes = all - levels[operand][depth].start;
            let least = thresholds
                .min_prefix
                .max((self.nodes - nodes - suffix_nodes) / 2);
            prefix = (least..thresholds.max_prefix)
                .contains(&nodes)
                .then_some(Prefix {
                    operand,
                    depth,
                    nodes,
                });
        }
        Some(Copies { prefix, suffix })
    }

    /// The streaming sweep: internal if its queues and tables fit, by the tighter bound if need be.
    #[inline(never)]
    fn streaming(&self, size: Size) -> Plan {
        let mut plan = Plan {
            fanout: self.fanout(size),
            ..self.plan(Strategy::Streaming, size)
        };
        let mode = self.resources.mode;
        if mode == Mode::External
            || matches!(
                self.demand.pattern,
                Pattern::Nested | Pattern::Moves | Pattern::Values | Pattern::States { .. }
            )
        {
            return plan;
        }
        if !self.can_promise(plan.memory())
            && let Some(bound) = (self.demand.bound)(Precision::ByLevel)
        {
            plan.size = Size::of(self.demand, Some(bound));
        }
        let need = plan.memory();
        match self.can_promise(need)
            || (mode == Mode::Internal && need > self.resources.thresholds.small_need)
        {
            true => plan.promised(need),
            false => plan,
        }
    }

    /// A fold keeps its values in one array, or level by level, or else sends them through a queue.
    #[inline(never)]
    fn fold(&self, size: Size, value: Bytes, is_exact: bool) -> Plan {
        let (plan, resources) = (self.plan(Strategy::Streaming, size), self.resources);
        let (need, likely) = (
            size.fold(self.nodes, value),
            size.fold(size.width, value.min(Bytes::new(16))),
        );
        let operand = &self.demand.operands[0];
        let is_resident = operand.levels.is_some() && !operand.is_narrow;
        if resources.mode != Mode::External
            && is_exact
            && is_resident
            && value * self.nodes <= resources.thresholds.fold_array
        {
            Plan {
                strategy: Strategy::Compact,
                ..plan.promised(Bytes::ZERO)
            }
        } else if resources.mode != Mode::External && self.can_promise(need) {
            plan.promised(need)
        } else if self.can_free(likely) {
            // The queue is so much slower that a lost trial hardly shows, so these have no limit.
            Plan {
                guarantee: Guarantee::Trial,
                ..plan
            }
        } else {
            plan
        }
    }

    /// A plan on one thread that reserves nothing. Operands on disk return if there is ample room.
    #[inline(always)]
    fn plan(&self, strategy: Strategy, size: Size) -> Plan {
        let Resources {
            limit, available, ..
        } = *self.resources;
        let is_filter = |filter: &Shape<'_>| self.resources.looks_ahead(filter.nodes);
        let looks_ahead = matches!(self.demand.pattern, Pattern::Filter)
            && self.demand.operands.last().is_some_and(is_filter);
        let mut loads = [false; _];
        for (position, operand) in self.demand.operands.iter().enumerate() {
            let share = if looks_ahead && position == 1 { 1 } else { 8 };
            loads[position] = operand.levels.is_none() && self.can_free(operand.bytes() * share);
        }
        Plan {
            strategy,
            guarantee: Guarantee::None,
            size,
            fanout: Fanout::NONE,
            reserved: Bytes::ZERO,
            made_available: Bytes::ZERO,
            loads,
            looks_ahead,
            copies: Copies::default(),
            limit,
            available,
        }
    }

    /// Threads must beat the compact sweep, unless the operands are about to outgrow it.
    #[inline(always)]
    fn fanout(&self, size: Size) -> Fanout {
        let thresholds = self.resources.thresholds;
        let width = match (
            self.demand.pattern,
            self.demand.sum(|operand| operand.width),
        ) {
            (Pattern::States { levels, .. }, _) => 2_u64.saturating_pow(levels as u32 - 1),
            (_, width)
                if self.nodes >= thresholds.compact / 2 && width >= thresholds.sharded / 4 =>
            {
                width.max(thresholds.sharded)
            }
            (_, width) => width,
        };
        self.resources.fanout(width, size.depth)
    }

    /// The other half is for the trail and the result: a loose bound must not make them spill.
    #[inline(always)]
    fn can_promise(&self, need: Bytes) -> bool {
        need <= self.resources.available / 2
            || (need <= self.resources.thresholds.small_need && self.can_free(need * 2))
    }

    /// Whether evicting all diagrams but the operands leaves room for `need`.
    #[inline(always)]
    fn can_free(&self, need: Bytes) -> bool {
        let Resources {
            available,
            evictable,
            ..
        } = *self.resources;
        let pinned = || {
            self.demand
                .sum(|operand| operand.levels.map_or(0, |_| operand.bytes().get()))
        };
        need <= available || need <= available + (evictable - Bytes::new(pinned()))
    }
}

impl Resources<'_> {
    /// Once trials have lost their share of the work, they go on only for operands of far fewer
    /// `nodes` than any that failed.
    #[inline(always)]
    pub(super) fn may_try(&self, nodes: u64) -> bool {
        let (trials, share) = (self.trials, self.thresholds.trial_share);
        trials.restarted_work.saturating_mul(share) <= trials.work
            || nodes < trials.smallest_failure / 2
    }

    /// Whether the streaming sweep has narrow addresses for that many `nodes` on `depth` levels.
    #[inline]
    pub(crate) fn is_narrow(&self, nodes: u64, depth: usize) -> bool {
        narrow_pages(nodes, depth as u64) <= self.thresholds.narrow_pages.min(NARROW_PAGES)
    }

    /// Whether a filter of that many `nodes` is read ahead of the level.
    #[inline]
    pub(crate) fn looks_ahead(&self, nodes: u64) -> bool {
        Bytes::of::<Node>(nodes) <= self.thresholds.filter.min(self.limit / 16)
    }
}
