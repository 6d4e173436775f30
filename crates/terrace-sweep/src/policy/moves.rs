//! Moves variables to other levels, any distance, as long as their ways do not overlap.
//!
//! ```text
//!  x moves down                              x moves up
//!  x  Lift     u      -> (u0, u1)            x  Split    u      -> (u, 0), (u, 1)
//!  y  Carry    (u, v) -> (u0, v0), (u1, v1)  y  Remember (u, b) -> (u0, b), (u1, b)
//!  x  Land     (u, v) -> u, v                x  Decide   (u, b) -> ub
//! ```
//!
//! On its way down, `x` is a node that waits for its level, and the request is its two children. A
//! request for a single node `u` is the redundant node above `u`, so it can join at any level. The
//! old level of `x` keeps nodes with one child, which Reduce drops by the ZDD rule.

use em_primitives::{Budget, Buffer};
use terrace_diagram::{Kind, Node, Ptr, Rank, Variable};

use super::{MergedLevel, Policy, Request, Rule, Step, View};
use crate::Result;

/// Takes a level to the place of another, and those between them one step back. Levels count from
/// the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub(crate) from: usize,
    pub(crate) to: usize,
}

/// What a level of the sweep does.
#[derive(Clone, Copy)]
enum Role {
    Keep,
    Lift { landing: Rank },
    Carry { landing: Rank },
    Land,
    Split { decision: Rank },
    Remember { decision: Rank },
    Decide,
}

/// Both operands are the same diagram.
pub(crate) struct Moves {
    kind: Kind,
    levels: Buffer<MergedLevel>,
    roles: Vec<Role>,
    /// By rank of the diagram: the level of the sweep that a request from above goes to first.
    entries: Vec<Rank>,
    /// No level of the result has it, so it marks those that are dropped.
    unused: Variable,
    most_requests: u64,
}

impl Moves {
    /// The `moves`, from the top, in a diagram whose levels are then to have the `variables`.
    pub(crate) fn new(
        budget: &Budget,
        kind: Kind,
        moves: &[Move],
        variables: &[u32],
        most_requests: u64,
    ) -> Result<Self> {
        let depth = variables.len();
        let gap = (0..).zip(variables).find(|&(least, &own)| least != own);
        let mut policy = Self {
            kind,
            levels: Buffer::new(budget),
            roles: Vec::with_capacity(depth + moves.len()),
            entries: Vec::with_capacity(depth + Rank::TERMINALS),
            unused: Variable(gap.map_or(depth as u32, |(least, _)| least)),
            most_requests,
        };
        policy.levels.grow_to(depth + moves.len())?;
        policy.entries.extend([Rank::FALSE, Rank::TRUE]);
        let mut end = depth;
        for &Move { from, to } in moves.iter().rev() {
            policy.keep(&variables[from.max(to) + 1..end])?;
            end = from.min(to);
            match from < to {
                true => policy.sink(&variables[from..to], variables[to])?,
                false => policy.raise(variables[to], &variables[to + 1..=from])?,
            }
        }
        policy.keep(&variables[..end])?;
        Ok(policy)
    }

    fn next_rank(&self) -> Rank {
        Rank::of_level(self.levels.len())
    }

    /// Adds a level on top. Unless it is one for a new place, it reads the diagram's next level.
    #[inline]
    fn push(&mut self, variable: u32, role: Role) -> Result<()> {
        let next = Rank::new(self.entries.len());
        let [first, second] = match role {
            Role::Land | Role::Split { .. } => [Rank::NONE; 2],
            Role::Carry { .. } => [next; 2],
            _ => [next, Rank::NONE],
        };
        if first != Rank::NONE {
            self.entries.push(self.next_rank());
        }
        self.roles.push(role);
        Ok(self.levels.push(MergedLevel {
            variable: Variable(variable),
            operand_ranks: [first, second, Rank::NONE],
        })?)
    }

    fn keep(&mut self, variables: &[u32]) -> Result<()> {
        (variables.iter().rev()).try_for_each(|&variable| self.push(variable, Role::Keep))
    }

    fn sink(&mut self, passed: &[u32], variable: u32) -> Result<()> {
        let landing = self.next_rank();
        self.push(variable, Role::Land)?;
        for &other in passed.iter().rev() {
            self.push(other, Role::Carry { landing })?;
        }
        self.push(self.unused.0, Role::Lift { landing })
    }

    fn raise(&mut self, variable: u32, passed: &[u32]) -> Result<()> {
        let (decision, first) = (self.next_rank(), self.entries.len());
        self.push(self.unused.0, Role::Decide)?;
        for &other in passed.iter().rev() {
            self.push(other, Role::Remember { decision })?;
        }
        let split = self.next_rank();
        self.entries[first..].fill(split);
        self.push(variable, Role::Split { decision })
    }

    #[inline(always)]
    fn single(&self, view: View<'_>, node: Ptr) -> Request<2> {
        Request {
            rank: self.entries[view.own_rank(node).get()],
            key: [node, self.kind.skipped(node).high],
        }
    }

    #[inline(always)]
    fn waiting(&self, view: View<'_>, low: Ptr, high: Ptr, landing: Rank) -> Request<2> {
        match self.kind.is_redundant(Node { low, high }) {
            true => self.single(view, low),
            false => Request {
                rank: view.rank(0, low).max(view.rank(0, high)).max(landing),
                key: [low, high],
            },
        }
    }

    #[inline(always)]
    fn remembering(&self, view: View<'_>, node: Ptr, value: Ptr, decision: Rank) -> Request<2> {
        match view.rank(0, node) {
            rank if rank >= decision => Request {
                rank,
                key: [node, value],
            },
            _ => self.single(view, branch(self.kind.skipped(node), value)),
        }
    }
}

#[inline(always)]
fn branch(node: Node, value: Ptr) -> Ptr {
    if value == Ptr::TRUE {
        node.high
    } else {
        node.low
    }
}

impl Policy<2> for Moves {
    fn kind(&self, _: usize) -> Kind {
        self.kind
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, [root, _]: [Ptr; 2]) -> Request<2> {
        self.single(view, root)
    }

    #[inline(always)]
    fn expand(&self, step: Step<'_>, key: &[Ptr; 2], [u, v]: [Node; 2]) -> [Request<2>; 2] {
        let view = step.view;
        let none = self.single(view, Ptr::FALSE);
        match self.roles[step.rank.level()] {
            Role::Keep => [self.single(view, u.low), self.single(view, u.high)],
            Role::Lift { landing } => [self.waiting(view, u.low, u.high, landing), none],
            Role::Carry { landing } => [
                self.waiting(view, u.low, v.low, landing),
                self.waiting(view, u.high, v.high, landing),
            ],
            Role::Land => [self.single(view, key[0]), self.single(view, key[1])],
            Role::Split { decision } => [
                self.remembering(view, key[0], Ptr::FALSE, decision),
                self.remembering(view, key[0], Ptr::TRUE, decision),
            ],
            Role::Remember { decision } => [
                self.remembering(view, u.low, key[1], decision),
                self.remembering(view, u.high, key[1], decision),
            ],
            Role::Decide => [self.single(view, branch(u, key[1])), none],
        }
    }

    #[inline(always)]
    fn choice(&self, variable: Variable) -> Option<bool> {
        (variable == self.unused).then_some(true)
    }

    #[inline(always)]
    fn rule(&self, choice: Option<bool>) -> Rule {
        Rule::reduce(choice.map_or(self.kind, |_| Kind::Zdd))
    }

    fn own_levels(&self) -> Option<&[MergedLevel]> {
        Some(&self.levels)
    }

    fn most_requests(&self) -> u64 {
        self.most_requests
    }
}
