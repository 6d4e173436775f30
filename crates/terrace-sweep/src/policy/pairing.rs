//! Operations that relate each set of one family to each set of another.
//!
//! On an element, two families have four pairs of children. Each branch of the result is the union
//! or the intersection of up to three of them, which are taken in one at a time, in *stages*:
//!
//! ```text
//!  join, stage 0    node   (f0, g0)   stage 1
//!        stage 1    union  (f0, g1)   stage 2
//!        stage 2    union  (f1, g0)   (f1, g1)
//! ```

use terrace_diagram::{Kind, Node, Ptr, Rank, Variable};

use super::{MergedLevel, Policy, Request, Rule, Stages, Step, View};

/// What comes of two families `f` and `g`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    /// The unions of a set of each.
    Join,
    /// The intersections of a set of each.
    Meet,
    /// The sets that every set of `g`, which is not empty, completes to one of `f` without overlap.
    Quotient,
    /// The sets of `f` that include none of `g`.
    NonSupersets,
    /// The sets of `f` that none of `g` includes.
    NonSubsets,
    /// For a family and itself: the sets that include no other.
    Minimal,
    /// The same where it has all supersets of its sets, so that only those with one element less matter.
    MinimalOfClosed,
    /// For a family and itself: the sets that no other includes.
    Maximal,
}

/// Whatever names a family.
pub(crate) trait Family: Copy + Eq {
    /// That without sets.
    const EMPTY: Self;
    /// That of the empty set.
    const UNIT: Self;
    /// Whether the two operands of any operation have the same name for the same family.
    const IS_SHARED: bool;
}

impl Family for Ptr {
    const EMPTY: Self = Self::FALSE;
    const UNIT: Self = Self::TRUE;
    const IS_SHARED: bool = false;
}

/// A branch of a stage.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Term<F> {
    Terminal(bool),
    /// The first stage of this pair.
    Pair([F; 2]),
    /// The next stage of the same pair.
    Rest,
}

impl Pairing {
    /// For the low and the high branch, which child of `f` goes with which of `g`.
    #[inline(always)]
    fn terms(self) -> [&'static [[usize; 2]]; 2] {
        match self {
            Self::Join => [&[[0, 0]], &[[0, 1], [1, 0], [1, 1]]],
            Self::Meet => [&[[0, 0], [0, 1], [1, 0]], &[[1, 1]]],
            Self::Quotient => [&[[0, 0], [1, 1]], &[[1, 0]]],
            Self::NonSupersets | Self::Minimal | Self::MinimalOfClosed => {
                [&[[0, 0]], &[[1, 0], [1, 1]]]
            }
            Self::NonSubsets | Self::Maximal => [&[[0, 0], [0, 1]], &[[1, 1]]],
        }
    }

    /// Whether terms come together by union, and not by intersection.
    #[inline(always)]
    pub(crate) fn unites(self) -> bool {
        matches!(self, Self::Join | Self::Meet)
    }

    pub(crate) fn stages(self) -> usize {
        self.terms().map(<[_]>::len).into_iter().fold(0, usize::max)
    }

    #[inline(always)]
    fn is_unary(self) -> bool {
        matches!(self, Self::Minimal | Self::MinimalOfClosed | Self::Maximal)
    }

    /// What the operands come to.
    #[inline(always)]
    pub(crate) fn root<F: Family>(self, operands: [F; 2]) -> Term<F> {
        self.term(operands, self.is_unary())
    }

    /// While `are_equal`, both stand for the same set so far, which does not rule itself out.
    #[inline(always)]
    fn term<F: Family>(self, [f, g]: [F; 2], are_equal: bool) -> Term<F> {
        let is_same = f == g && (F::IS_SHARED || self.is_unary() || f == F::UNIT);
        Term::Terminal(match self {
            _ if f == F::EMPTY => false,
            Self::Join | Self::Meet if g == F::EMPTY => false,
            Self::Join if f == F::UNIT && g == F::UNIT => true,
            Self::Meet if f == F::UNIT || g == F::UNIT => true,
            Self::Quotient if is_same || f == F::UNIT => is_same,
            Self::Join | Self::Meet | Self::Quotient => return Term::Pair([f, g]),
            _ if (are_equal || g == F::EMPTY) && f == F::UNIT => true,
            _ if are_equal || g == F::EMPTY => return Term::Pair([f, g]),
            Self::NonSupersets | Self::Minimal if is_same || g == F::UNIT => false,
            Self::MinimalOfClosed if is_same => false,
            Self::NonSubsets | Self::Maximal if is_same || f == F::UNIT => false,
            _ => return Term::Pair([f, g]),
        })
    }

    /// The operand that a pair comes to, where nothing happens to it.
    #[inline(always)]
    pub(crate) fn unchanged<F: Family>(self, [f, g]: [F; 2]) -> Option<F> {
        match self {
            Self::Join if f == F::UNIT => Some(g),
            Self::Join | Self::Quotient => (g == F::UNIT).then_some(f),
            _ => (g == F::EMPTY).then_some(f),
        }
    }

    /// The two branches of a `stage` of `pair`, whose families have these `children`.
    #[inline(always)]
    pub(crate) fn branches<F: Family>(
        self,
        stage: usize,
        pair: [F; 2],
        children: [[F; 2]; 2],
    ) -> [Term<F>; 2] {
        let are_equal = self.is_unary() && pair[0] == pair[1];
        let [low, high] = self.terms();
        if stage > 0 {
            let terms = if low.len() > 1 { low } else { high };
            let (terms, count) = self.needed(terms, children, are_equal);
            let is_last = stage + 1 == count;
            return [
                terms[stage - 1],
                if is_last { terms[stage] } else { Term::Rest },
            ];
        }
        let branch = |terms| match self.needed(terms, children, are_equal) {
            ([only, ..], ..=1) => only,
            _ => Term::Rest,
        };
        // What a divisor has, the quotient has not.
        let is_barred = self == Self::Quotient && children[1][1] != F::EMPTY;
        [
            branch(low),
            if is_barred {
                Term::Terminal(false)
            } else {
                branch(high)
            },
        ]
    }

    /// Those of `terms` that matter, and their number. If it is zero, the first is the result.
    #[inline(always)]
    fn needed<F: Family>(
        self,
        terms: &[[usize; 2]],
        [f, g]: [[F; 2]; 2],
        are_equal: bool,
    ) -> ([Term<F>; 3], usize) {
        let (mut needed, mut count) = ([Term::Terminal(false); 3], 0);
        for &[left, right] in terms {
            if self == Self::MinimalOfClosed && !are_equal && left != right {
                continue;
            }
            let term = self.term([f[left], g[right]], are_equal && left == right);
            let is_empty = term == Term::Terminal(false);
            let is_neutral = if self.unites() {
                is_empty
            } else {
                g[right] == F::EMPTY
            };
            if is_empty && !is_neutral {
                return ([term; 3], 1);
            }
            needed[count] = term;
            count += usize::from(!is_neutral);
        }
        (needed, count)
    }
}

/// A pairing as a nested sweep, with a level for each stage of each element.
pub(crate) struct Pairs {
    pub(crate) pairing: Pairing,
    pub(crate) stages: Stages,
}

impl Pairs {
    #[inline(always)]
    fn request(view: View<'_>, term: Term<Ptr>, key: [Ptr; 2], next: Rank) -> Request<2> {
        let (rank, key) = match term {
            Term::Terminal(value) => (Rank::terminal(value), key),
            Term::Pair([f, g]) => (view.rank(0, f).max(view.rank(1, g)), [f, g]),
            Term::Rest => (next, key),
        };
        Request { rank, key }
    }
}

impl Policy<2> for Pairs {
    fn kind(&self, _: usize) -> Kind {
        Kind::Zdd
    }

    fn route(&self, view: View<'_>, key: [Ptr; 2]) -> Request<2> {
        Self::request(view, self.pairing.root(key), key, Rank::NONE)
    }

    #[inline]
    fn expand(&self, step: Step<'_>, key: &[Ptr; 2], [f, g]: [Node; 2]) -> [Request<2>; 2] {
        let (stage, next) = (self.stages.of(step.rank), Rank::new(step.rank.get() - 1));
        let children = [[f.low, f.high], [g.low, g.high]];
        let [low, high] = self.pairing.branches(stage, *key, children);
        [
            Self::request(step.view, low, *key, next),
            Self::request(step.view, high, *key, next),
        ]
    }

    fn choice(&self, variable: Variable) -> Option<bool> {
        self.stages.is_nested(variable).then_some(true)
    }

    fn rule(&self, choice: Option<bool>) -> Rule {
        choice.map_or(Rule::reduce(Kind::Zdd), |_| Rule::NESTED)
    }

    fn own_levels(&self) -> Option<&[MergedLevel]> {
        Some(self.stages.levels())
    }
}

/// The intersection of two nodes of one ZDD.
pub(crate) struct Intersection;

impl Policy<2> for Intersection {
    fn kind(&self, _: usize) -> Kind {
        Kind::Zdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, [a, b]: [Ptr; 2]) -> Request<2> {
        let (lower, upper) = (a.min(b), a.max(b));
        let rank = if lower == Ptr::FALSE {
            Rank::FALSE
        } else {
            view.rank(0, upper)
        };
        Request {
            rank,
            key: [upper, lower],
        }
    }

    fn shortcut(&self, Node { low, high }: Node) -> Option<Ptr> {
        // Beside false, a node would be left without an arc into it.
        (low == high || low.max(high) == Ptr::TRUE).then_some(low.min(high))
    }
}
