//! A transition relation in parts, so that a variable is quantified as soon as no later part has it.

use terrace::{Bdd, Context, Op};
use terrace_formats::{Circuit, Latch, Port};

use crate::{OrderChoice, Result, circuit_diagrams};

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

#[derive(Clone, Debug)]
pub(super) struct Relation {
    /// Each conjunct, and the inputs and current variables that no later one has.
    parts: Vec<(Bdd, Vec<u32>)>,
    next_to_current: Vec<(u32, u32)>,
    /// The initial states, each with the inputs under which its resets give it.
    pub(super) initial: Bdd,
}

impl Relation {
    /// Also gives the level of each input and then of each latch.
    pub(super) fn new(
        ctx: &Context,
        circuit: &Circuit,
        order: &OrderChoice,
    ) -> Result<(Self, Vec<u32>)> {
        let constraints = circuit.constraints().iter().map(Port::net);
        let next_states = circuit.latches().iter().map(Latch::next);
        let resets = circuit.latches().iter().filter_map(Latch::reset);
        let roots: Vec<_> = constraints.chain(next_states).chain(resets).collect();
        let (mut conjuncts, levels) = circuit_diagrams(ctx, circuit, &roots, order)?;
        for f in &mut conjuncts {
            *f = f.rename(
                f.support()?
                    .into_iter()
                    .map(|level| (level, current(level))),
            )?;
        }
        let resets = conjuncts.split_off(circuit.constraints().len() + circuit.latches().len());
        let initial = initial(ctx, circuit, &levels, resets)?;
        let latches = circuit
            .latches()
            .iter()
            .map(|latch| levels[latch.net().index()]);
        let next_to_current = latches
            .clone()
            .map(|level| (next(level), current(level)))
            .collect();
        let mut functions: Vec<_> = latches
            .zip(conjuncts.split_off(circuit.constraints().len()))
            .collect();
        functions.sort_by_key(|&(level, _)| level);
        for (level, function) in functions {
            conjuncts.push(function.apply(Op::XNOR, &ctx.var(next(level))?)?);
        }
        let parts = Self::schedule(
            merge(ctx, conjuncts)?,
            &levels,
            circuit.inputs().len(),
            &initial,
        )?;
        Ok((
            Self {
                parts,
                next_to_current,
                initial,
            },
            levels,
        ))
    }

    /// Decides after which part each input and latch is quantified.
    fn schedule(
        parts: Vec<Bdd>,
        levels: &[u32],
        inputs: usize,
        initial: &Bdd,
    ) -> Result<Vec<(Bdd, Vec<u32>)>> {
        let mut parts: Vec<_> = parts.into_iter().map(|f| (f, Vec::new())).collect();
        // By variable, the first and the last part that have it.
        let mut spans = vec![None; 2 * levels.len()];
        for (position, (part, _)) in parts.iter().enumerate() {
            for variable in part.support()? {
                spans[variable as usize]
                    .get_or_insert((position, position))
                    .1 = position;
            }
        }
        // Only the initial states have inputs. Another that a single part has need not wait for a step.
        let in_states = initial.support()?;
        let mut private = vec![Vec::new(); parts.len()];
        for (net, &level) in levels.iter().enumerate() {
            let (first, last) = spans[current(level) as usize].unwrap_or((0, 0));
            match net < inputs && first == last && in_states.binary_search(&current(level)).is_err()
            {
                true => private[last].push(current(level)),
                false => parts[last].1.push(current(level)),
            }
        }
        for ((part, _), inputs) in parts.iter_mut().zip(private) {
            *part = part.exists(inputs)?;
        }
        Ok(parts)
    }

    /// The states that one step leads to.
    pub(super) fn image(&self, states: &Bdd) -> Result<Bdd> {
        let mut product = states.clone();
        for (part, finished) in &self.parts {
            product = product.and_exists(part, finished.iter().copied())?;
        }
        Ok(product.rename(self.next_to_current.iter().copied())?)
    }
}

/// `resets` has the function of each latch that has one.
fn initial(ctx: &Context, circuit: &Circuit, levels: &[u32], mut resets: Vec<Bdd>) -> Result<Bdd> {
    let variable = |latch: &Latch| current(levels[latch.net().index()]);
    let latches = circuit.latches().iter();
    for (latch, f) in (latches.clone().filter(|latch| latch.reset().is_some())).zip(&mut resets) {
        *f = f.apply(Op::XNOR, &ctx.var(variable(latch))?)?;
    }
    resets.push(ctx.cube(latches.filter_map(|latch| Some((variable(latch), latch.init()?))))?);
    Ok(ctx.and_all(resets)?)
}

/// Conjoins neighbours while they stay small. There is at least one part.
fn merge(ctx: &Context, conjuncts: Vec<Bdd>) -> Result<Vec<Bdd>> {
    let (mut parts, mut open) = (Vec::new(), ctx.constant(true));
    for conjunct in conjuncts {
        let worth_trying =
            open.is_true() || open.node_count() + conjunct.node_count() <= PART_NODES;
        let merged = worth_trying.then(|| open.and(&conjunct)).transpose()?;
        match merged.filter(|merged| open.is_true() || merged.node_count() <= PART_NODES) {
            Some(merged) => open = merged,
            None => parts.push(std::mem::replace(&mut open, conjunct)),
        }
    }
    parts.push(open);
    Ok(parts)
}
