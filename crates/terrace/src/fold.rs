//! One operator over many operands.

use std::borrow::Borrow;

use crate::{Bdd, Context, Diagram, Error, Op, Result, Zdd};

/// Operands are taken one at a time, so the budget does not bound their number.
const MOST_OPERANDS: usize = u32::MAX as usize;
/// An iterator that is known to have too many may still come to an operand that decides.
const PATIENCE: usize = 1 << 16;

impl Context {
    /// True where all of `functions` are.
    ///
    /// Neighbours are combined first, in a balanced tree, so put related functions next to each
    /// other. It stops taking functions once a part is false. For an iterator of [`Result`]s there is
    /// [`try_and_all`](Self::try_and_all).
    ///
    /// 2^32 functions or more are an error. An iterator whose size hint shows that many, as an
    /// endless one's does, is refused unless its first 65,536 decide.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let clauses = [ctx.clause([(0, true), (1, true)])?, ctx.clause([(0, false), (2, true)])?];
    /// assert_eq!(ctx.and_all(&clauses)?.count(3)?, 4_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn and_all(&self, functions: impl IntoIterator<Item: Borrow<Bdd>>) -> Result<Bdd> {
        self.try_and_all(owned(functions))
    }

    /// True where any of `functions` is. It works like [`and_all`](Self::and_all).
    pub fn or_all(&self, functions: impl IntoIterator<Item: Borrow<Bdd>>) -> Result<Bdd> {
        self.try_or_all(owned(functions))
    }

    /// The sets that are in any of `families`, which are combined in a balanced tree.
    pub fn union_all(&self, families: impl IntoIterator<Item: Borrow<Zdd>>) -> Result<Zdd> {
        self.try_union_all(owned(families))
    }

    /// [`and_all`](Self::and_all) of functions that are still being made. It stops at the first error.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let chain = ctx.try_and_all((0..9).map(|v| ctx.clause([(v, false), (v + 1, true)])))?;
    /// assert_eq!(chain.count(10)?, 11_u32.into());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn try_and_all(&self, functions: impl IntoIterator<Item = Result<Bdd>>) -> Result<Bdd> {
        fold(
            Op::AND,
            self.constant(true),
            functions.into_iter(),
            Bdd::is_false,
        )
    }

    /// The same for [`or_all`](Self::or_all).
    pub fn try_or_all(&self, functions: impl IntoIterator<Item = Result<Bdd>>) -> Result<Bdd> {
        fold(
            Op::OR,
            self.constant(false),
            functions.into_iter(),
            Bdd::is_true,
        )
    }

    /// The same for [`union_all`](Self::union_all).
    pub fn try_union_all(&self, families: impl IntoIterator<Item = Result<Zdd>>) -> Result<Zdd> {
        fold(Op::OR, self.empty_family(), families.into_iter(), |_| false)
    }
}

fn owned<D: Diagram>(all: impl IntoIterator<Item: Borrow<D>>) -> impl Iterator<Item = Result<D>> {
    all.into_iter().map(|item| Ok(item.borrow().clone()))
}

/// Holds one part for each set bit of the number of operands so far, like a binary counter.
fn fold<D: Diagram>(
    op: Op,
    identity: D,
    operands: impl Iterator<Item = Result<D>>,
    decides: impl Fn(&D) -> bool,
) -> Result<D> {
    let mut parts: Vec<D> = Vec::new();
    let most = match operands.size_hint().0 >= MOST_OPERANDS {
        true => PATIENCE,
        false => MOST_OPERANDS,
    };
    for (taken, operand) in operands.enumerate() {
        if taken == most {
            return Err(Error::InvalidArgument(
                "the list of operands is endless, or has more than 2^32 - 1".into(),
            ));
        }
        identity.handle().context.check_limits()?;
        let mut part = operand?;
        identity.handle().beside(part.handle())?;
        let carries = taken.trailing_ones() as usize;
        for earlier in parts.drain(parts.len() - carries..).rev() {
            part = earlier.handle().apply(op, &part)?;
        }
        if decides(&part) {
            return Ok(part);
        }
        parts.push(part);
    }
    let mut parts = parts.into_iter().rev();
    parts.try_fold(identity, |later, part| part.handle().apply(op, &later))
}
