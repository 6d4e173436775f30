//! The join, as a relational product.
//!
//! Each element gets three levels: whether it is in the result, in the left set and in the right
//! set. The operands are intersected with `result = left ∨ right`, and projected onto the result.

use crate::variables::{position, variable_count};
use crate::{Context, Next, Op, Result, Zdd};

const RESULT: u32 = 0;
const LEFT: u32 = 1;
const RIGHT: u32 = 2;
const ROLES: u32 = 3;

impl Zdd {
    /// The unions of a set of this family with a set of `other`.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let joined = ctx.family([[1], [2]])?.join(&ctx.family([[2, 3]])?)?;
    /// assert!(joined.equals(&ctx.family([vec![1, 2, 3], vec![2, 3]])?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn join(&self, other: &Self) -> Result<Self> {
        match (self.0.argument().value(), self.0.beside(&other.0)?.value()) {
            (Some(false), _) | (_, Some(true)) => return Ok(self.clone()),
            (Some(true), _) | (_, Some(false)) => return Ok(other.clone()),
            (None, None) => {}
        }
        let elements = self
            .context()
            .sorted_set(self.support()?.into_iter().chain(other.support()?))?;
        let levels = variable_count(elements.len() * ROLES as usize)?;
        let all_but = |role| (0..levels).filter(move |level| level % ROLES != role);
        let spread = |family: &Self, role| {
            let level_of = |element| position(&elements, element) as u32 * ROLES + role;
            family.0.relabel::<Self>(level_of)?.expand(all_but(role))
        };
        let left = spread(self, LEFT)?.intersection(&unions(self.context(), levels)?)?;
        let operand_levels: Vec<u32> = all_but(RESULT).collect();
        left.apply_without(Op::AND, &spread(other, RIGHT)?, &operand_levels)?
            .0
            .relabel(|level| elements[(level / ROLES) as usize])
    }
}

/// The relation `result = left ∨ right` on every element.
fn unions(context: &Context, levels: u32) -> Result<Zdd> {
    // Bit `role` of the state is that role's value for the current element.
    context.unfold_zdd(0..levels, 0_u8, |&seen, level, value| {
        let seen = seen | u8::from(value) << (level % ROLES);
        let has = |role: u32| seen >> role & 1 == 1;
        match level % ROLES {
            RESULT | LEFT => Next::State(seen),
            _ if has(RESULT) != (has(LEFT) || has(RIGHT)) => Next::Reject,
            _ if level + 1 == levels => Next::Accept,
            _ => Next::State(0),
        }
    })
}
