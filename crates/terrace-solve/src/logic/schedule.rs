//! Turning a graph into diagrams, a step at a time.

use std::cmp::Reverse;
use std::ops::Range;

use terrace::{Bdd, Context, Op, Result};

use super::{Logic, Node, Signal};

#[derive(Clone, Copy)]
enum Action {
    False,
    Source(u32),
    /// An associative operator over two or more operands.
    Fold(Op),
    Ite,
    /// Hands the operands to the caller.
    Goal(usize),
}

struct Step {
    action: Action,
    operands: Range<usize>,
}

struct Operand {
    /// The step that computes it.
    step: u32,
    negated: bool,
    last_use: bool,
}

/// The steps that compute groups of signals, the goals, one goal after the other. They are the
/// same for every variable order.
pub(crate) struct Schedule {
    steps: Vec<Step>,
    operands: Vec<Operand>,
}

impl Schedule {
    pub(crate) fn new<const N: usize>(logic: &Logic, goals: &[[Signal; N]]) -> Self {
        let readers = logic.count_readers(goals.as_flattened());
        let mut schedule = Self {
            steps: Vec::new(),
            operands: Vec::new(),
        };
        let mut step_of = vec![None; logic.len()];
        let mut operands = Vec::new();
        for (goal, signals) in goals.iter().enumerate() {
            let mut pending: Vec<_> = signals.iter().rev().map(|x| (x.node(), false)).collect();
            while let Some((node, ready)) = pending.pop() {
                if step_of[node].is_some() {
                    continue;
                }
                let action = logic.flatten(node, &readers, &mut operands);
                if ready {
                    step_of[node] = Some(schedule.steps.len() as u32);
                    schedule.push(action, &operands, &step_of);
                } else {
                    pending.push((node, true));
                    pending.extend(operands.iter().rev().map(|x| (x.node(), false)));
                }
            }
            schedule.push(Action::Goal(goal), signals, &step_of);
        }
        let mut read_later = vec![false; schedule.steps.len()];
        for operand in schedule.operands.iter_mut().rev() {
            operand.last_use = !std::mem::replace(&mut read_later[operand.step as usize], true);
        }
        schedule
    }

    fn push(&mut self, action: Action, operands: &[Signal], step_of: &[Option<u32>]) {
        let start = self.operands.len();
        self.operands.extend(operands.iter().map(|signal| Operand {
            step: step_of[signal.node()].expect("operands are scheduled first"),
            negated: signal.is_negated(),
            last_use: false,
        }));
        let operands = start..self.operands.len();
        self.steps.push(Step { action, operands });
    }
}

impl Logic {
    /// For each node, how often `roots` and the nodes that they need read it.
    fn count_readers(&self, roots: &[Signal]) -> Vec<u32> {
        let mut readers = vec![0; self.len()];
        roots.iter().for_each(|root| readers[root.node()] += 1);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if readers[index] > 0 {
                node.operands().iter().for_each(|x| readers[x.node()] += 1);
            }
        }
        readers
    }

    /// A node's action and `operands`. A tree of one operator whose inner nodes have no other
    /// reader becomes one step, so that the sizes of the diagrams can decide its shape.
    fn flatten(&self, node: usize, readers: &[u32], operands: &mut Vec<Signal>) -> Action {
        let node = self.nodes[node];
        operands.clear();
        operands.extend(node.operands());
        let op = match node {
            Node::False => return Action::False,
            Node::Source(source) => return Action::Source(source),
            Node::Ite(_) => return Action::Ite,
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
                    operands.push(g);
                }
                _ => next += 1,
            }
        }
        Action::Fold(op)
    }
}

/// A schedule under way. After a failed step it is as before, so it can go on later.
pub(crate) struct Evaluation<'a> {
    schedule: &'a Schedule,
    /// The result of each step so far, until its last use.
    results: Vec<Option<Bdd>>,
}

impl<'a> Evaluation<'a> {
    pub(crate) fn new(schedule: &'a Schedule) -> Self {
        let results = Vec::new();
        Self { schedule, results }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.results.len() == self.schedule.steps.len()
    }

    /// Takes the next step, if there is one. `source` gives the diagram of a source, and `reached`
    /// receives the number of a goal and its diagrams.
    pub(crate) fn step(
        &mut self,
        ctx: &Context,
        source: impl FnOnce(usize) -> Result<Bdd>,
        reached: impl FnOnce(usize, Vec<Bdd>) -> Result<()>,
    ) -> Result<()> {
        let Some(step) = self.schedule.steps.get(self.results.len()) else {
            return Ok(());
        };
        let operands = &self.schedule.operands[step.operands.clone()];
        let get = |operand: &Operand| {
            let result = self.results[operand.step as usize].clone();
            let result = result.expect("a result lives until its last use");
            if operand.negated { !result } else { result }
        };
        let result = match (step.action, operands) {
            (Action::False, _) => Some(ctx.constant(false)),
            (Action::Source(number), _) => Some(source(number as usize)?),
            (Action::Fold(op), [f, g]) => Some(get(f).apply(op, &get(g))?),
            (Action::Fold(op), _) => fold(op, operands.iter().map(get).collect())?,
            (Action::Ite, _) => {
                Some(get(&operands[0]).ite(&get(&operands[1]), &get(&operands[2]))?)
            }
            (Action::Goal(goal), _) => {
                reached(goal, operands.iter().map(get).collect())?;
                None
            }
        };
        for operand in operands.iter().filter(|operand| operand.last_use) {
            self.results[operand.step as usize] = None;
        }
        self.results.push(result);
        Ok(())
    }
}

/// Combines the two smallest diagrams until one is left, so that large ones are seldom copied.
fn fold(op: Op, mut diagrams: Vec<Bdd>) -> Result<Option<Bdd>> {
    diagrams.sort_by_key(|f| Reverse(f.node_count()));
    while let [.., f, g] = &diagrams[..] {
        let result = f.apply(op, g)?;
        diagrams.truncate(diagrams.len() - 2);
        let place = diagrams.partition_point(|f| f.node_count() > result.node_count());
        diagrams.insert(place, result);
    }
    Ok(diagrams.pop())
}
