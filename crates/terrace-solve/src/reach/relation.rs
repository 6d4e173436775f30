//! A transition relation in parts, so that a variable is quantified as soon as no later part has it.

use terrace::{Bdd, Context, Op};
use terrace_formats::{Circuit, Latch, Port};

use crate::charged::{Lists, Table};
use crate::evaluate::charged_diagrams;
use crate::{OrderChoice, Result};

/// Neighbouring parts merge up to this many nodes. Fewer parts mean fewer sweeps in each step, but
/// later quantification.
const PART_NODES: u64 = 2_000;

/// The variable of the input or latch on `level` of the order.
pub(super) fn current(level: u32) -> u32 {
    2 * level
}

/// Right below the current variable, so that renaming keeps the order.
fn next(level: u32) -> u32 {
    current(level) + 1
}

#[derive(Debug)]
pub(super) struct Relation {
    parts: Table<Bdd>,
    /// For each part, the inputs and current variables that no later one has.
    finished: Lists<u32>,
    next_to_current: Table<(u32, u32)>,
    /// The initial states, each with the inputs under which its resets give it.
    pub(super) initial: Bdd,
}

impl Relation {
    /// Also gives the level of each input and then of each latch.
    pub(super) fn new(
        ctx: &Context,
        circuit: &Circuit,
        order: &OrderChoice,
    ) -> Result<(Self, Table<u32>)> {
        let constraints = circuit.constraints().iter().map(Port::net);
        let next_states = circuit.latches().iter().map(Latch::next);
        let resets = circuit.latches().iter().filter_map(Latch::reset);
        let roots = Table::collect(ctx, constraints.chain(next_states).chain(resets))?;
        let (mut conjuncts, levels) = charged_diagrams(ctx, circuit, &roots, order)?;
        for f in conjuncts.iter_mut() {
            *f = f.rename(
                f.support()?
                    .into_iter()
                    .map(|level| (level, current(level))),
            )?;
        }
        let first_reset = circuit.constraints().len() + circuit.latches().len();
        let initial = initial(ctx, circuit, &levels, &mut conjuncts[first_reset..])?;
        conjuncts.truncate(first_reset);
        let latches = circuit
            .latches()
            .iter()
            .map(|latch| levels[latch.net().index()]);
        let next_to_current = Table::collect(
            ctx,
            latches.clone().map(|level| (next(level), current(level))),
        )?;
        let constraints = circuit.constraints().len();
        let mut functions =
            Table::collect(ctx, latches.zip(conjuncts[constraints..].iter().cloned()))?;
        conjuncts.truncate(constraints);
        functions.sort_unstable_by_key(|&(level, _)| level);
        for (level, function) in functions.drain() {
            conjuncts.push(function.apply(Op::XNOR, &ctx.var(next(level))?)?)?;
        }
        let mut parts = merge(ctx, conjuncts.drain())?;
        let finished = Self::schedule(ctx, &mut parts, &levels, circuit.inputs().len(), &initial)?;
        Ok((
            Self {
                parts,
                finished,
                next_to_current,
                initial,
            },
            levels,
        ))
    }

    /// Decides after which part each input and latch is quantified.
    fn schedule(
        ctx: &Context,
        parts: &mut [Bdd],
        levels: &[u32],
        inputs: usize,
        initial: &Bdd,
    ) -> Result<Lists<u32>> {
        // By variable, the first and the last part that have it.
        let mut spans = Table::filled(ctx, None, 2 * levels.len())?;
        for (position, part) in (0_u32..).zip(parts.iter()) {
            for variable in part.support()? {
                spans[variable as usize]
                    .get_or_insert((position, position))
                    .1 = position;
            }
        }
        // Only the initial states have inputs. Another that a single part has need not wait for a step.
        let in_states = initial.support()?;
        let (spans, in_states) = (&spans, &in_states);
        let by_last_part = |private: bool| {
            let placed = levels.iter().enumerate().filter_map(move |(net, &level)| {
                let (first, last) = spans[current(level) as usize].unwrap_or((0, 0));
                let waits = net >= inputs
                    || first != last
                    || in_states.binary_search(&current(level)).is_ok();
                (private != waits).then_some((last as usize, current(level)))
            });
            Lists::grouped(ctx, parts.len(), placed)
        };
        let (private, finished) = (by_last_part(true)?, by_last_part(false)?);
        for (part, inputs) in parts.iter_mut().zip(private.iter()) {
            *part = part.exists(inputs.iter().copied())?;
        }
        Ok(finished)
    }

    /// The states that one step leads to.
    pub(super) fn image(&self, states: &Bdd) -> Result<Bdd> {
        let mut product = states.clone();
        for (part, finished) in self.parts.iter().zip(self.finished.iter()) {
            product = product.and_exists(part, finished.iter().copied())?;
        }
        Ok(product.rename(self.next_to_current.iter().copied())?)
    }
}

/// `resets` has the function of each latch that has one.
fn initial(ctx: &Context, circuit: &Circuit, levels: &[u32], resets: &mut [Bdd]) -> Result<Bdd> {
    let variable = |latch: &Latch| current(levels[latch.net().index()]);
    let latches = circuit.latches().iter();
    for (latch, f) in (latches.clone().filter(|latch| latch.reset().is_some())).zip(&mut *resets) {
        *f = f.apply(Op::XNOR, &ctx.var(variable(latch))?)?;
    }
    let fixed = latches.filter_map(|latch| Some((variable(latch), latch.init()?)));
    let fixed = ctx.cube(fixed)?;
    Ok(ctx.and_all(resets.iter().chain([&fixed]))?)
}

/// Conjoins neighbours while they stay small. There is at least one part.
fn merge(ctx: &Context, conjuncts: impl Iterator<Item = Bdd>) -> Result<Table<Bdd>> {
    let (mut parts, mut open) = (Table::new(ctx)?, ctx.constant(true));
    for conjunct in conjuncts {
        let worth_trying =
            open.is_true() || open.node_count() + conjunct.node_count() <= PART_NODES;
        let merged = worth_trying.then(|| open.and(&conjunct)).transpose()?;
        match merged.filter(|merged| open.is_true() || merged.node_count() <= PART_NODES) {
            Some(merged) => open = merged,
            None => parts.push(std::mem::replace(&mut open, conjunct))?,
        }
    }
    parts.push(open)?;
    Ok(parts)
}
