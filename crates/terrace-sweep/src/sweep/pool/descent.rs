//! The textbook's recursion, depth first. Below a few hundred levels it goes on with a stack that
//! is charged to the budget.

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer};
use terrace_diagram::{Kind, Variable};

use super::cache::{Cache, Label};
use super::nodes::{Edge, Nodes};
use crate::plan::Allowance;
use crate::runtime::Control;

/// Work is reported, and the limits are checked, after this many steps.
const STEPS_PER_CHECK: u64 = 1024;
/// Calls are faster than a stack of frames, and this many take under 64 KiB of any thread's stack.
const NATIVE_DEPTH: u32 = 384;
/// The cache grows to hold this many operations like the present one, up to that many results.
const OPERATIONS_CACHED: usize = 128;
const MOST_CACHED: usize = 1 << 22;

/// The arguments of a call: two edges, and a third or a position in a list.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Call(pub(super) Edge, pub(super) Edge, pub(super) u32);

/// What a call comes to.
pub(super) enum Case {
    Known(Edge),
    /// This call in its normal form, and whether its result is to be negated.
    Open(Call, bool),
}

/// An operation, by its base cases and its step. `None` means that it has to stop.
pub(super) trait Recurrence {
    /// Whose rule [`join`](Self::join) reduces by, unless the operation has its own.
    const RESULT: Kind = Kind::Bdd;

    fn classify(&self, descent: &mut Descent<'_>, call: Call) -> Option<Case>;

    /// What the cache knows an open call by.
    fn label(&self, call: Call) -> Label;

    /// The top variable of an open call, and the calls for its two values.
    fn split(&self, nodes: &Nodes, call: Call) -> (Variable, [Call; 2]);

    /// Whether the result of the `low` call is that of the whole.
    #[inline(always)]
    fn is_decided(&self, _call: Call, _variable: Variable, _low: Edge) -> bool {
        false
    }

    /// The result of an open call, from those of its two.
    #[inline(always)]
    fn join(
        &self,
        descent: &mut Descent<'_>,
        _call: Call,
        variable: Variable,
        results: [Edge; 2],
    ) -> Option<Edge> {
        descent
            .tables
            .nodes
            .reduced(Self::RESULT, variable, results)
    }
}

/// A call that waits for one of its two.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Frame {
    call: Call,
    variable: Variable,
    high: Call,
    /// [`Edge::NONE`] until it is known.
    low: Edge,
    negated: u32,
}

/// All that a descent keeps for the next.
#[derive(Debug)]
pub(super) struct Tables {
    pub(super) nodes: Nodes,
    pub(super) cache: Cache,
    stack: Buffer<Frame>,
    /// The steps of all long operations, which pay for the growth of the cache.
    long_steps: usize,
}

impl Tables {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            nodes: Nodes::new(budget),
            cache: Cache::new(budget),
            stack: Buffer::new(budget),
            long_steps: 0,
        }
    }

    pub(super) fn memory(&self) -> em_primitives::Bytes {
        self.nodes.memory() + self.cache.memory() + self.stack.memory()
    }
}

/// One operation in the pool.
pub(super) struct Descent<'a> {
    pub(super) tables: &'a mut Tables,
    control: &'a Control,
    operands: &'a [Edge],
    allowance: Allowance,
    steps: u64,
    /// The calls on the thread's stack.
    depth: u32,
}

impl<'a> Descent<'a> {
    #[inline(always)]
    pub(super) fn new(
        tables: &'a mut Tables,
        control: &'a Control,
        operands: &'a [Edge],
        allowance: Allowance,
    ) -> Self {
        tables.stack.clear();
        Self {
            tables,
            control,
            operands,
            allowance,
            steps: 0,
            depth: 0,
        }
    }

    /// Reports the rest of its work, and returns the number of steps.
    #[inline(always)]
    pub(super) fn finish(self) -> u64 {
        if self.steps > 0 {
            self.control.add_work(self.steps % STEPS_PER_CHECK);
        }
        self.steps
    }

    /// The result of `call`. A recurrence may start another from within.
    #[inline(always)]
    pub(super) fn run(&mut self, recurrence: &impl Recurrence, call: Call) -> Option<Edge> {
        let (open, negated) = match recurrence.classify(self, call)? {
            Case::Known(result) => return Some(result),
            Case::Open(open, negated) => (open, negated),
        };
        let result = match self.tables.cache.get(recurrence.label(open)) {
            Some(result) => result,
            None => self.step(recurrence, open.0, open.1, open.2)?,
        };
        Some(result ^ negated)
    }

    /// The result of an open call, which comes in pieces so that it stays in registers.
    #[inline(never)]
    fn step(&mut self, recurrence: &impl Recurrence, f: Edge, g: Edge, rest: u32) -> Option<Edge> {
        let call = Call(f, g, rest);
        if self.depth == NATIVE_DEPTH {
            return self.run_deep(recurrence, call);
        }
        let (variable, [low, high]) = self.split(recurrence, call)?;
        self.depth += 1;
        let mut result = self.run(recurrence, low)?;
        if !recurrence.is_decided(call, variable, result) {
            let results = [result, self.run(recurrence, high)?];
            result = recurrence.join(self, call, variable, results)?;
        }
        self.depth -= 1;
        self.tables.cache.put(recurrence.label(call), result);
        Some(result)
    }

    /// The same as [`run`](Self::run), on a stack of its own.
    #[inline(never)]
    fn run_deep(&mut self, recurrence: &impl Recurrence, mut call: Call) -> Option<Edge> {
        let base = self.tables.stack.len();
        'down: loop {
            let mut result = match recurrence.classify(self, call)? {
                Case::Known(result) => result,
                Case::Open(open, negated) => match self.tables.cache.get(recurrence.label(open)) {
                    Some(result) => result ^ negated,
                    None => {
                        let (variable, [low, high]) = self.split(recurrence, open)?;
                        self.push(Frame {
                            call: open,
                            variable,
                            high,
                            low: Edge::NONE,
                            negated: negated.into(),
                        })?;
                        call = low;
                        continue;
                    }
                },
            };
            while let Some(frame) = self.tables.stack[base..].last_mut() {
                let Frame {
                    call: open,
                    variable,
                    low,
                    negated,
                    ..
                } = *frame;
                if low != Edge::NONE {
                    result = recurrence.join(self, open, variable, [low, result])?;
                } else if !recurrence.is_decided(open, variable, result) {
                    (frame.low, call) = (result, frame.high);
                    continue 'down;
                }
                self.tables.stack.truncate(self.tables.stack.len() - 1);
                self.tables.cache.put(recurrence.label(open), result);
                result = result ^ (negated != 0);
            }
            return Some(result);
        }
    }

    /// Counts a step, and starts to load what its second call will read, if the normal form of that
    /// has the later edge first.
    #[inline(always)]
    fn split(&mut self, recurrence: &impl Recurrence, call: Call) -> Option<(Variable, [Call; 2])> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_CHECK) {
            self.check()?;
        }
        let Tables { nodes, cache, .. } = &*self.tables;
        let (variable, [low, high @ Call(f, g, rest)]) = recurrence.split(nodes, call);
        [low.0, low.1, f, g]
            .into_iter()
            .for_each(|edge| nodes.prefetch(edge));
        cache.prefetch(recurrence.label(Call(f.max(g), f.min(g), rest)));
        Some((variable, [low, high]))
    }

    #[inline(always)]
    fn push(&mut self, frame: Frame) -> Option<()> {
        let stack = &mut self.tables.stack;
        if stack.len() == stack.capacity() {
            stack.try_grow_to(2 * stack.len() + 64).then_some(())?;
        }
        stack.push(frame).ok()
    }

    #[cold]
    fn check(&mut self) -> Option<()> {
        self.control.add_work(STEPS_PER_CHECK);
        self.control.check().ok()?;
        let Tables {
            nodes,
            cache,
            long_steps,
            ..
        } = self.tables;
        if self.steps > self.allowance.steps {
            let per_node = std::mem::take(&mut self.allowance.steps_per_node);
            let sizes = self
                .operands
                .iter()
                .map(|&operand| nodes.count(operand, u64::MAX));
            self.allowance.steps += (per_node > 0).then(|| per_node * sizes.sum::<u64>())?;
        }
        // A loop of long operations meets the same calls again, hundreds of operations later.
        *long_steps += STEPS_PER_CHECK as usize;
        let wanted = (self.steps as usize * OPERATIONS_CACHED)
            .min(MOST_CACHED)
            .max(2 * self.steps as usize);
        if wanted > cache.len() && *long_steps > cache.len() / 2 {
            cache.grow_to((2 * cache.len()).min(nodes.most));
        }
        Some(())
    }
}
