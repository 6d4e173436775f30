//! Top-down sweeps with a real queue.

use std::collections::BTreeMap;

use terrace_cuts::Terminals;

use super::{Diagram, FALSE, Kind, Node, Pointer, TRUE};

/// A binary operator as its truth table, with `f(a, b)` in bit `2a + b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operator(pub(crate) u8);

impl Operator {
    pub(crate) const AND: Self = Self(0b1000);
    pub(crate) const OR: Self = Self(0b1110);
    pub(crate) const XOR: Self = Self(0b0110);
    pub(crate) const DIFFERENCE: Self = Self(0b0100);

    /// On ZDDs an operator must map two absent sets to an absent one.
    pub(crate) fn all(kind: Kind) -> impl Iterator<Item = Self> {
        (0..16)
            .map(Self)
            .filter(move |op| kind == Kind::Bdd || !op.of(false, false))
    }

    pub(crate) fn of(self, a: bool, b: bool) -> bool {
        self.0 >> (2 * u8::from(a) + u8::from(b)) & 1 == 1
    }

    /// The terminals that do not shortcut, on the left and on the right.
    pub(crate) fn live(self, kind: Kind) -> (Terminals, Terminals) {
        let set = |is_live: &dyn Fn(bool) -> bool| {
            Terminals::new(is_live(false), kind == Kind::Zdd || is_live(true))
        };
        (
            set(&|a| self.of(a, false) != self.of(a, true)),
            set(&|b| self.of(false, b) != self.of(true, b)),
        )
    }
}

/// What becomes of a node whose high arc is known to lead to False before it is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Skipped {
    Emitted,
    Forwarded,
}

pub(crate) struct Swept {
    pub(crate) unreduced: Diagram,
    /// The most requests in the queue between two levels.
    pub(crate) peak: u64,
}

/// A request's state, or the value that it resolves to at once.
type Child<const N: usize> = Result<[Pointer; N], bool>;

/// Runs a sweep in which `step(state, level, high)` gives a child and `settle` simplifies it.
fn sweep<const N: usize>(
    operands: [&Diagram; N],
    skipped: Skipped,
    step: impl Fn([Pointer; N], u32, bool) -> [Pointer; N],
    settle: impl Fn([Pointer; N]) -> Child<N>,
) -> Swept {
    let mut result = Diagram {
        root: FALSE,
        nodes: Vec::new(),
    };
    let mut queue = BTreeMap::<_, Vec<Option<(usize, usize)>>>::new();
    let link = |result: &mut Diagram, source: Option<(usize, usize)>, target| match source {
        Some((index, branch)) => result.nodes[index].children[branch] = target,
        None => result.root = target,
    };
    let send = |result: &mut Diagram, queue: &mut BTreeMap<_, Vec<_>>, source, child| match child {
        Err(value) => link(result, source, Pointer::Terminal(value)),
        Ok::<[Pointer; N], _>(state) => {
            let level = (0..N).map(|i| operands[i].level(state[i])).min().unwrap();
            queue.entry((level, state)).or_default().push(source);
        }
    };

    send(
        &mut result,
        &mut queue,
        None,
        settle(operands.map(|operand| operand.root)),
    );
    let (mut peak, mut last_level) = (0, None);
    while let Some(((level, state), sources)) = queue.pop_first() {
        if last_level.replace(level) != Some(level) {
            peak = peak.max(sources.len() + queue.values().map(Vec::len).sum::<usize>());
        }
        let [low, high] = [false, true].map(|high| settle(step(state, level, high)));
        if skipped == Skipped::Forwarded && high == Err(false) {
            sources
                .into_iter()
                .for_each(|source| send(&mut result, &mut queue, source, low));
            continue;
        }
        let index = result.nodes.len();
        result.nodes.push(Node {
            level,
            children: [FALSE; 2],
        });
        sources
            .into_iter()
            .for_each(|source| link(&mut result, source, Pointer::Node(index)));
        send(&mut result, &mut queue, Some((index, 0)), low);
        send(&mut result, &mut queue, Some((index, 1)), high);
    }
    Swept {
        unreduced: result,
        peak: peak as u64,
    }
}

fn product<const N: usize>(
    kind: Kind,
    operands: [&Diagram; N],
    skipped: Skipped,
    settle: impl Fn([Pointer; N]) -> Child<N>,
) -> Swept {
    let step = |state: [Pointer; N], level, high| {
        std::array::from_fn(|i| operands[i].follow(kind, state[i], level, high))
    };
    sweep(operands, skipped, step, settle)
}

pub(crate) fn apply(kind: Kind, op: Operator, f: &Diagram, g: &Diagram, skipped: Skipped) -> Swept {
    let (left, right) = op.live(kind);
    product(kind, [f, g], skipped, |state| match state {
        [Pointer::Terminal(a), Pointer::Terminal(b)] => Err(op.of(a, b)),
        [Pointer::Terminal(a), _] if !left.contains(a) => Err(op.of(a, false)),
        [_, Pointer::Terminal(b)] if !right.contains(b) => Err(op.of(false, b)),
        _ => Ok(state),
    })
}

/// The exclusive or of any number of BDDs, where nothing shortcuts.
pub(crate) fn parity<const N: usize>(operands: [&Diagram; N]) -> Swept {
    product(Kind::Bdd, operands, Skipped::Emitted, |state| {
        if state
            .iter()
            .any(|pointer| matches!(pointer, Pointer::Node(_)))
        {
            return Ok(state);
        }
        Err(state.iter().filter(|&&pointer| pointer == TRUE).count() % 2 == 1)
    })
}

/// If-then-else that forgets the branch not taken.
pub(crate) fn ite(operands: [&Diagram; 3]) -> Swept {
    product(Kind::Bdd, operands, Skipped::Emitted, |state| match state {
        [TRUE, Pointer::Terminal(value), _] | [FALSE, _, Pointer::Terminal(value)] => Err(value),
        [TRUE, g, _] => Ok([TRUE, g, FALSE]),
        [FALSE, _, h] => Ok([FALSE, FALSE, h]),
        _ => Ok(state),
    })
}

/// A restricted node passes through along its low arc. Its high arc carries no request.
pub(crate) fn restrict(
    f: &Diagram,
    value_of: impl Fn(u32) -> Option<bool>,
    skipped: Skipped,
) -> Swept {
    let step = |[pointer]: [Pointer; 1], level, high| match value_of(level) {
        Some(_) if high => [FALSE],
        value => [f.follow(Kind::Bdd, pointer, level, value.unwrap_or(high))],
    };
    sweep([f], skipped, step, |state| match state {
        [Pointer::Terminal(value)] => Err(value),
        _ => Ok(state),
    })
}

/// Quantifies `variable`, where the terminal `kept` does not shortcut. A single node is a pair of
/// itself, and a quantified node sends its pair along both arcs, which is the worse choice.
pub(crate) fn quantify(f: &Diagram, variable: u32, kept: bool) -> Swept {
    let step = |[u, v]: [Pointer; 2], level, high| {
        let (first, second) = if level == variable {
            (false, true)
        } else {
            (high, high)
        };
        [
            f.follow(Kind::Bdd, u, level, first),
            f.follow(Kind::Bdd, v, level, second),
        ]
    };
    sweep([f, f], Skipped::Emitted, step, |[u, v]| {
        match [u.min(v), u.max(v)] {
            state if state.contains(&Pointer::Terminal(!kept)) => Err(!kept),
            [Pointer::Terminal(_), _] => Err(kept),
            [node, Pointer::Terminal(_)] => Ok([node, node]),
            state => Ok(state),
        }
    })
}
