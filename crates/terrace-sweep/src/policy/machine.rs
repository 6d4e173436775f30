//! A state machine: a request is a state, and equal states merge.

use terrace_diagram::{Kind, Node, Ptr, Rank};

use super::{Policy, Request, Step, View};

/// What a state machine does when a variable has been given a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Next<S> {
    /// Goes on to the next variable in this state. After the last one this rejects, unless the state is final.
    State(S),
    /// Goes to the true terminal: in a BDD the other variables are free, in a ZDD they are absent.
    Accept,
    /// Goes to the false terminal.
    Reject,
}

/// Writes the state after a variable has a value into its last argument, from the first. Behind
/// `dyn`, no sweep is compiled again for a user's types.
pub(crate) type Transition<'a> = &'a (dyn Fn(&[u8], u32, bool, &mut [u8]) -> Next<()> + Sync);

/// Reads one variable on each of its `levels`.
pub(crate) struct Machine<'a> {
    pub(crate) kind: Kind,
    pub(crate) levels: usize,
    pub(crate) transition: Transition<'a>,
}

impl<const N: usize> Policy<N> for Machine<'_> {
    fn kind(&self, _: usize) -> Kind {
        self.kind
    }

    fn route(&self, _: View<'_>, key: [Ptr; N]) -> Request<N> {
        Request {
            rank: Rank::of_level(self.levels - 1),
            key,
        }
    }

    #[inline]
    fn expand(&self, step: Step<'_>, state: &[Ptr; N], _: [Node; N]) -> [Request<N>; 2] {
        let below = step
            .rank
            .level()
            .checked_sub(1)
            .map_or(Rank::FALSE, Rank::of_level);
        let child = |value| {
            let (state, mut key) = (bytemuck::bytes_of(state), [Ptr::FALSE; N]);
            let rank = match (self.transition)(
                state,
                step.variable.0,
                value,
                bytemuck::bytes_of_mut(&mut key),
            ) {
                Next::State(()) => below,
                Next::Accept => Rank::TRUE,
                Next::Reject => Rank::FALSE,
            };
            Request { rank, key }
        };
        [child(false), child(true)]
    }
}
