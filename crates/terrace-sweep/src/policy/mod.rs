//! What distinguishes one operation from another. A policy knows nothing of how it is run.

mod constrain;
mod cost_bound;
mod filter;
mod formula;
mod lookahead;
mod machine;
mod mismatch;
mod moves;
mod op;
mod outcomes;
mod pairing;
mod product;
mod quantify;
mod residue;
mod rewire;
mod stages;
mod touch;

pub(crate) use constrain::Constrain;
pub(crate) use cost_bound::CostBound;
pub(crate) use filter::Filter;
pub(crate) use formula::Formula;
pub(crate) use lookahead::{Lookahead, Walks};
pub(crate) use machine::Machine;
pub use machine::Next;
pub(crate) use mismatch::Mismatch;
pub(crate) use moves::{Move, Moves};
pub use op::Op;
pub(crate) use outcomes::Outcomes;
pub use pairing::Pairing;
pub(crate) use pairing::{Family, Intersection, Pairs, Term};
pub(crate) use product::Product;
pub(crate) use quantify::{Quantify, Union};
pub use residue::Residue;
pub use rewire::Branch;
pub(crate) use rewire::{Restrict, Rewire};
pub(crate) use stages::Stages;
pub(crate) use touch::Touch;

use bytemuck::{Pod, Zeroable};
use terrace_diagram::{Kind, Node, Ptr, Rank, Variable};

use crate::plan::MAX_OPERANDS;

/// A request is a pointer into each of `N` operands, or else a state of the policy's own.
#[derive(Clone, Copy)]
pub(crate) struct Request<const N: usize> {
    /// The terminal that it comes to, or the level of the sweep that is to expand it.
    pub(crate) rank: Rank,
    pub(crate) key: [Ptr; N],
}

/// What a sweep is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Diagram,
    /// Only whether some request comes to true, so there is no way up.
    Witness,
    /// The same, and a level with more requests than the first operand has nodes counts as true.
    Mismatch,
}

/// What the way up does with the nodes of a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Rule(u32);

impl Rule {
    /// Replaces each by the inner operation of its children.
    pub(crate) const NESTED: Self = Self(2);

    /// Drops those that are redundant in a diagram of that `kind`, and merges duplicates.
    #[inline(always)]
    pub(crate) const fn reduce(kind: Kind) -> Self {
        Self(kind as u32)
    }

    /// The inverse of [`reduce`](Self::reduce).
    #[inline(always)]
    pub(crate) fn kind(self) -> Kind {
        if self == Self::reduce(Kind::Bdd) {
            Kind::Bdd
        } else {
            Kind::Zdd
        }
    }
}

/// One level of a sweep.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct MergedLevel {
    pub(crate) variable: Variable,
    /// Each operand's level for the variable, or [`Rank::NONE`].
    pub(crate) operand_ranks: [Rank; MAX_OPERANDS],
}

/// What a policy sees of the operands. Their pointers may be [paged](terrace_diagram::Address::paged),
/// so a policy only compares them, and asks here where they lead.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    /// By page, and by operand. If the pointers are paged, the last operand's own rank follows.
    pub(crate) ranks: &'a [[Rank; MAX_OPERANDS + 1]],
    pub(crate) is_paged: bool,
    /// The last operand, if the plan looks ahead.
    pub(crate) lookahead: Option<&'a Lookahead<'a>>,
}

impl View<'_> {
    /// The level of the sweep that an operand's pointer leads to, or its terminal.
    #[inline(always)]
    pub(crate) fn rank(&self, operand: usize, ptr: Ptr) -> Rank {
        self.ranks[ptr.rank().get()][operand]
    }

    /// The level within the last operand that its pointer leads to.
    #[inline(always)]
    pub(crate) fn own_rank(&self, ptr: Ptr) -> Rank {
        match self.is_paged {
            true => self.rank(MAX_OPERANDS, ptr),
            false => ptr.rank(),
        }
    }
}

/// Says that on a level a request's children are just those of its one or two operands, routed. So
/// most of them can be placed by arithmetic alone, many at a time.
#[derive(Clone, Copy)]
pub(crate) struct Lockstep {
    /// The terminals that decide a request.
    pub(crate) outcomes: &'static Outcomes,
    /// Any other stays as it is, if one of this many first operands points to the next level.
    pub(crate) leaders: usize,
}

/// The level that is being expanded.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub(crate) view: View<'a>,
    pub(crate) variable: Variable,
    pub(crate) rank: Rank,
    /// What [`Policy::choice`] says of the variable.
    pub(crate) choice: Option<bool>,
}

/// How the requests of an operation expand, and how its nodes are reduced.
pub(crate) trait Policy<const N: usize>: Sync {
    /// How to read the arcs of `operand` that skip a level.
    fn kind(&self, operand: usize) -> Kind;

    /// Where the request for `key` goes.
    fn route(&self, view: View<'_>, key: [Ptr; N]) -> Request<N>;

    /// The low and the high child of `key`, given each operand's `children` on this level.
    #[inline(always)]
    fn expand(&self, step: Step<'_>, _key: &[Ptr; N], children: [Node; N]) -> [Request<N>; 2] {
        self.follow_both(step.view, children)
    }

    /// The requests for all operands' low children and for all their high children.
    #[inline(always)]
    fn follow_both(&self, view: View<'_>, children: [Node; N]) -> [Request<N>; 2] {
        // A loop, because `array::map` is not reliably inlined.
        let (mut low, mut high) = ([Ptr::FALSE; N], [Ptr::FALSE; N]);
        for operand in 0..N {
            (low[operand], high[operand]) = (children[operand].low, children[operand].high);
        }
        [self.route(view, low), self.route(view, high)]
    }

    /// For a level of which [`choice`](Self::choice) said that.
    fn lockstep(&self, _choice: Option<bool>) -> Option<Lockstep> {
        None
    }

    /// What the operation's arguments say of `variable`. It is asked once for each level.
    #[inline(always)]
    fn choice(&self, _variable: Variable) -> Option<bool> {
        None
    }

    /// The rule for a level of which [`choice`](Self::choice) said that.
    #[inline(always)]
    fn rule(&self, _choice: Option<bool>) -> Rule {
        Rule::reduce(self.kind(0))
    }

    #[inline(always)]
    fn goal(&self) -> Goal {
        Goal::Diagram
    }

    /// The levels of the sweep from the bottom, if they are not those of the operands, merged.
    fn own_levels(&self) -> Option<&[MergedLevel]> {
        None
    }

    /// With more distinct requests than this, the sweep fails as if the work limit were reached.
    fn most_requests(&self) -> u64 {
        u64::MAX
    }

    /// Whether requests have words that are no pointers, which narrow addresses would cut short.
    fn carries_values(&self) -> bool {
        false
    }

    /// For the inner operation of a nested sweep, which must give a node for that node twice: the
    /// result for the children of `node`, if that is one of them and no other node is dropped.
    fn shortcut(&self, _node: Node) -> Option<Ptr> {
        None
    }
}
