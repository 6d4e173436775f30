//! Boolean functions.

mod compose;
mod constraints;
mod cover;
mod image;
mod quantify;
mod substitute;
mod view;

pub use cover::Cover;
pub use view::View;

use std::ops::Not;

use terrace_sweep::ops;

use crate::diagram::{Handle, diagram, operator};
use crate::{Context, Op, Result};

/// A Boolean function, as a reduced ordered binary decision diagram.
///
/// It is an immutable value that is cheap to clone. The operators `&`, `|` and `^` give a
/// [`Result`] and accept one on either side, so they chain. `!` takes constant time.
///
/// ```
/// # let ctx = terrace::Context::new()?;
/// let (x, y, z) = (ctx.var(0)?, ctx.var(1)?, ctx.var(2)?);
/// let f = (&x & &y | !&z)?;
/// assert_eq!(f.count(3)?, 5_u32.into());
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bdd(pub(crate) Handle);

diagram!(Bdd);
operator!(Bdd, BitAnd, bitand, and);
operator!(Bdd, BitOr, bitor, or);
operator!(Bdd, BitXor, bitxor, xor);

impl Context {
    /// The function that always has `value`.
    pub fn constant(&self, value: bool) -> Bdd {
        self.handle((self.engine().terminal(value), false))
    }

    /// The function that is true where `variable` is.
    pub fn var(&self, variable: u32) -> Result<Bdd> {
        Ok(self.handle(ops::variable(self.engine(), variable)?))
    }
}

impl Bdd {
    /// Whether the function is always true.
    pub fn is_true(&self) -> bool {
        self.0.argument().value() == Some(true)
    }

    /// Whether the function is always false.
    pub fn is_false(&self) -> bool {
        self.0.argument().value() == Some(false)
    }

    /// Combines two functions by any of the sixteen operators.
    pub fn apply(&self, op: Op, other: &Self) -> Result<Self> {
        self.0.apply(op, other)
    }

    /// True where both are.
    pub fn and(&self, other: &Self) -> Result<Self> {
        self.apply(Op::AND, other)
    }

    /// True where either is.
    pub fn or(&self, other: &Self) -> Result<Self> {
        self.apply(Op::OR, other)
    }

    /// True where exactly one is.
    pub fn xor(&self, other: &Self) -> Result<Self> {
        self.apply(Op::XOR, other)
    }

    /// `then` where this function is true, and `otherwise` where it is false.
    pub fn ite(&self, then: &Self, otherwise: &Self) -> Result<Self> {
        let operands = [
            self.0.argument(),
            self.0.beside(&then.0)?,
            self.0.beside(&otherwise.0)?,
        ];
        match operands.map(|operand| operand.value()) {
            [Some(condition), ..] => Ok(if condition { then } else { otherwise }.clone()),
            [_, Some(t), _] => self.apply(Op::from_table([false, true, t, t]), otherwise),
            [.., Some(e)] => self.apply(Op::from_table([e, e, false, true]), then),
            _ => Ok(self.context().handle(ops::ite(self.0.engine(), operands)?)),
        }
    }

    /// The function's value where each variable has the value that `assignment` gives it.
    pub fn eval(&self, mut assignment: impl FnMut(u32) -> bool) -> Result<bool> {
        self.0.follow(|variable, _| assignment(variable))
    }

    /// Values of variables, in ascending order, that make the function true whatever the others
    /// are, or `None` if it is always false.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = (!ctx.var(2)? & ctx.var(7)?)?;
    /// assert_eq!(f.satisfying_assignment()?, Some(vec![(2, false), (7, true)]));
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn satisfying_assignment(&self) -> Result<Option<Vec<(u32, bool)>>> {
        let mut path = Vec::new();
        let found = self.0.follow(|variable, [is_low_false, _]| {
            path.push((variable, is_low_false));
            is_low_false
        })?;
        Ok(found.then_some(path))
    }
}

impl Not for Bdd {
    type Output = Self;

    #[inline]
    fn not(mut self) -> Self {
        self.0.negation ^= 1;
        self
    }
}

impl Not for &Bdd {
    type Output = Bdd;

    #[inline]
    fn not(self) -> Bdd {
        !self.clone()
    }
}
