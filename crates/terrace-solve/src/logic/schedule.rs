//! Turning a graph into diagrams, a step at a time.

use std::ops::Range;

use terrace::{Bdd, Context, Op, Result};

use super::{Graph, Keeper, Node, Signal};
use crate::charged::{Table, Tournament};

const UNSCHEDULED: u32 = u32::MAX;

#[derive(Clone, Copy)]
enum Action {
    False,
    Source(u32),
    /// An associative operator over two or more operands.
    Fold(Op),
    Ite,
    /// Hands the operands to the caller.
    Goal(u32),
}

struct Step {
    action: Action,
    /// They start where those of the step before end.
    operands_end: u32,
    /// Where its result waits.
    slot: u32,
}

#[repr(Rust, packed(2))]
struct Operand {
    /// The step that computes it.
    step: u32,
    negated: bool,
    last_use: bool,
}

/// The steps that compute groups of signals, the goals, one goal after the other. They are the
/// same for every variable order.
pub(crate) struct Schedule {
    steps: Table<Step>,
    operands: Table<Operand>,
    /// The most results that wait at once.
    slots: u32,
}

impl Schedule {
    pub(crate) fn new<const N: usize>(
        ctx: &Context,
        graph: &Graph,
        goals: &[[Signal; N]],
    ) -> Result<Self> {
        let readers = graph.count_readers(ctx, goals.as_flattened())?;
        let needed = readers.iter().filter(|&&count| count > 0).count();
        let reads = readers.iter().map(|&count| count as usize).sum();
        let mut schedule = Self {
            steps: Table::with_capacity(ctx, needed + goals.len())?,
            operands: Table::with_capacity(ctx, reads)?,
            slots: 0,
        };
        let mut step_of = Table::filled(ctx, UNSCHEDULED, graph.len())?;
        let (mut operands, mut pending) = (Table::new(ctx)?, Table::new(ctx)?);
        for (goal, signals) in (0..).zip(goals) {
            pending.extend(signals.iter().rev().map(|&x| (x, false)))?;
            while let Some((signal, ready)) = pending.pop() {
                if step_of[signal.node()] != UNSCHEDULED {
                    continue;
                }
                let action = graph.flatten(signal.node(), &readers, &mut operands)?;
                if ready {
                    ctx.check_limits()?;
                    step_of[signal.node()] = schedule.steps.len() as u32;
                    schedule.push(action, &operands, &step_of)?;
                } else {
                    pending.push((signal, true))?;
                    pending.extend(operands.iter().rev().map(|&x| (x, false)))?;
                }
            }
            schedule.push(Action::Goal(goal), signals, &step_of)?;
        }
        drop((readers, step_of, pending));
        schedule.operands.trim()?;
        schedule.steps.trim()?;
        schedule.assign_slots(ctx)?;
        Ok(schedule)
    }

    /// The sources, as the steps first need them.
    pub(crate) fn sources(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.steps.iter().filter_map(|step| match step.action {
            Action::Source(source) => Some(source as usize),
            _ => None,
        })
    }

    fn push(&mut self, action: Action, operands: &[Signal], step_of: &[u32]) -> Result<()> {
        self.operands.extend(operands.iter().map(|signal| Operand {
            step: step_of[signal.node()],
            negated: signal.is_negated(),
            last_use: false,
        }))?;
        self.steps.push(Step {
            action,
            operands_end: self.operands.len() as u32,
            slot: UNSCHEDULED,
        })
    }

    /// Backwards, a result takes a slot at its last use, and frees it at the step that computes it.
    fn assign_slots(&mut self, ctx: &Context) -> Result<()> {
        let mut free = Table::new(ctx)?;
        for step in (0..self.steps.len()).rev() {
            free.extend(Some(self.steps[step].slot).filter(|&slot| slot != UNSCHEDULED))?;
            for position in self.operands_of(step) {
                let operand = &mut self.operands[position];
                let slot = &mut self.steps[operand.step as usize].slot;
                if *slot == UNSCHEDULED {
                    operand.last_use = true;
                    *slot = free.pop().unwrap_or(self.slots);
                    self.slots = self.slots.max(*slot + 1);
                }
            }
        }
        Ok(())
    }

    fn operands_of(&self, step: usize) -> Range<usize> {
        let end = |step: usize| self.steps[step].operands_end as usize;
        step.checked_sub(1).map_or(0, end)..end(step)
    }

    fn slot_of(&self, operand: &Operand) -> usize {
        self.steps[operand.step as usize].slot as usize
    }
}

impl Graph {
    /// For each node, how often `roots` and the nodes that they need read it.
    pub(crate) fn count_readers(&self, ctx: &Context, roots: &[Signal]) -> Result<Table<u32>> {
        let mut readers = Table::filled(ctx, 0, self.len())?;
        roots.iter().for_each(|root| readers[root.node()] += 1);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if readers[index] > 0 {
                node.operands().iter().for_each(|x| readers[x.node()] += 1);
            }
        }
        Ok(readers)
    }

    /// A node's action and `operands`. A tree of one operator whose inner nodes have no other
    /// reader becomes one step, so that the sizes of the diagrams can decide its shape.
    fn flatten(
        &self,
        node: usize,
        readers: &[u32],
        operands: &mut Table<Signal>,
    ) -> Result<Action> {
        let node = self.nodes[node];
        operands.clear();
        operands.extend(node.operands().iter().copied())?;
        let op = match node {
            Node::False => return Ok(Action::False),
            Node::Source(source) => return Ok(Action::Source(source)),
            Node::Ite(_) => return Ok(Action::Ite),
            Node::And(_) => Op::AND,
            Node::Xor(_) => Op::XOR,
        };
        let mut next = 0;
        while let Some(&operand) = operands.get(next) {
            match (node, self.nodes[operand.node()]) {
                (Node::And(_), Node::And([f, g])) | (Node::Xor(_), Node::Xor([f, g]))
                    if readers[operand.node()] == 1 && !operand.is_negated() =>
                {
                    operands[next] = f;
                    operands.push(g)?;
                }
                _ => next += 1,
            }
        }
        Ok(Action::Fold(op))
    }
}

/// A schedule under way. After a failed step it is as before, so it can go on later.
pub(crate) struct Evaluation<'a, K: Keeper> {
    schedule: &'a Schedule,
    pub(crate) keeper: K,
    /// By slot, each result until its last use.
    results: Table<Option<K::Kept>>,
    taken: usize,
}

impl<'a, K: Keeper> Evaluation<'a, K> {
    pub(crate) fn new(ctx: &Context, schedule: &'a Schedule, keeper: K) -> Result<Self> {
        Ok(Self {
            schedule,
            keeper,
            results: Table::filled(ctx, None, schedule.slots as usize)?,
            taken: 0,
        })
    }

    pub(crate) fn is_done(&self) -> bool {
        self.taken == self.schedule.steps.len()
    }

    /// Takes the next step, if there is one. `reached` receives the number of a goal and its diagrams.
    pub(crate) fn step(
        &mut self,
        ctx: &Context,
        reached: impl FnOnce(&mut K, usize, Vec<Bdd>) -> Result<()>,
    ) -> Result<()> {
        let Some(step) = self.schedule.steps.get(self.taken) else {
            return Ok(());
        };
        self.keeper.pause()?;
        let operands = &self.schedule.operands[self.schedule.operands_of(self.taken)];
        let get = |operand: &Operand| {
            let result = self.results[self.schedule.slot_of(operand)].as_ref();
            let result = K::get(result.expect("a result lives until its last use"));
            if operand.negated { !result } else { result }
        };
        let result = match (step.action, operands) {
            (Action::False, _) => Some(ctx.constant(false)),
            (Action::Source(number), _) => Some(ctx.var(self.keeper.level(number as usize)?)?),
            (Action::Fold(op), [f, g]) => Some(get(f).apply(op, &get(g))?),
            (Action::Fold(op), _) => Some(fold(ctx, op, operands.iter().map(get))?),
            (Action::Ite, _) => {
                Some(get(&operands[0]).ite(&get(&operands[1]), &get(&operands[2]))?)
            }
            (Action::Goal(goal), _) => {
                reached(
                    &mut self.keeper,
                    goal as usize,
                    operands.iter().map(get).collect(),
                )?;
                None
            }
        };
        let result = result.map(|f| self.keeper.keep(f)).transpose()?;
        for operand in operands.iter().filter(|operand| operand.last_use) {
            self.results[self.schedule.slot_of(operand)] = None;
        }
        if result.is_some() {
            self.results[step.slot as usize] = result;
        }
        self.taken += 1;
        Ok(())
    }
}

/// Combines the two smallest diagrams until one is left, so that large ones are seldom copied.
fn fold(ctx: &Context, op: Op, operands: impl Iterator<Item = Bdd>) -> Result<Bdd> {
    const GONE: (u64, u32, u32) = (u64::MAX, 0, 0);
    let mut diagrams = Table::collect(ctx, operands)?;
    let count = diagrams.len() as u32;
    // Among those of one size, the operands go first, from the last, and then the oldest result.
    let key = |(place, f): (usize, &Bdd)| (f.node_count(), count - place as u32, place as u32);
    let mut queue = Tournament::new(ctx, diagrams.iter().enumerate().map(key))?;
    for age in 1..count {
        let smallest = queue.least().2 as usize;
        queue.set(smallest, GONE);
        let g = std::mem::replace(&mut diagrams[smallest], ctx.constant(false));
        let place = queue.least().2;
        let f = &mut diagrams[place as usize];
        *f = f.apply(op, &g)?;
        queue.set(place as usize, (f.node_count(), count + age, place));
    }
    Ok(diagrams[queue.least().2 as usize].clone())
}
