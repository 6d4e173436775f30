//! The paths of a function that a care set touches.

use terrace_diagram::{Kind, Ptr, Rank, Variable};

use super::{MergedLevel, Policy, Request, Rule, Stages, View};

/// Follows a function and a care set in step, and quantifies the care set's variable wherever the
/// function skips it. Such a request takes the first of two stages, and any other the second.
pub(crate) struct Touch {
    /// The terminal of the care set that means "outside".
    pub(crate) outside: Ptr,
    pub(crate) stages: Stages,
}

impl Policy<2> for Touch {
    fn kind(&self, _: usize) -> Kind {
        Kind::Bdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, key: [Ptr; 2]) -> Request<2> {
        let (f, care) = (view.rank(0, key[0]), view.rank(1, key[1]));
        let rank = if !f.is_level() || !care.is_level() {
            Rank::terminal(key[1] != self.outside)
        } else if care > f {
            care
        } else {
            Rank::new(f.get() - 1)
        };
        Request { rank, key }
    }

    fn choice(&self, variable: Variable) -> Option<bool> {
        self.stages.is_nested(variable).then_some(true)
    }

    fn rule(&self, choice: Option<bool>) -> Rule {
        choice.map_or(Rule::reduce(Kind::Bdd), |_| Rule::NESTED)
    }

    fn own_levels(&self) -> Option<&[MergedLevel]> {
        Some(self.stages.levels())
    }
}
