//! What BDDs and ZDDs have in common.

use std::fmt;

use terrace_diagram::Kind;
use terrace_sweep::Engine;
use terrace_sweep::ops::{self, Operand};

use crate::{Context, Error, Op, Result};

/// A [`Bdd`](crate::Bdd) or a [`Zdd`](crate::Zdd). No other type can implement it.
pub trait Diagram: Sealed + Clone + Send + Sync + fmt::Debug + 'static {}

pub(crate) use sealed::{Handle, Sealed};

mod sealed {
    /// Not for users: these can mix up the two kinds.
    pub trait Sealed {
        #[doc(hidden)]
        const KIND: super::Kind;
        #[doc(hidden)]
        fn handle(&self) -> &Handle;
        #[doc(hidden)]
        fn from_handle(handle: Handle) -> Self;
    }

    #[derive(Clone)]
    pub struct Handle {
        pub(crate) context: crate::Context,
        pub(crate) diagram: terrace_diagram::Diagram,
        /// One if negated, and never on a ZDD. As a `bool` it would be padded, and every `Result`
        /// of a handle would be copied in pieces that stall the processor.
        pub(crate) negation: usize,
    }
}

impl Handle {
    #[inline]
    pub(crate) fn engine(&self) -> &Engine {
        self.context.engine()
    }

    #[inline]
    pub(crate) fn is_negated(&self) -> bool {
        self.negation != 0
    }

    #[inline]
    pub(crate) fn operand(&self) -> Operand<'_> {
        Operand {
            diagram: &self.diagram,
            negated: self.is_negated(),
        }
    }

    /// `other` as a second operand, which must be of the same context.
    #[inline]
    pub(crate) fn beside<'a>(&self, other: &'a Self) -> Result<Operand<'a>> {
        if self.context != other.context {
            return Err(Error::ContextMismatch);
        }
        Ok(other.operand())
    }

    #[inline]
    pub(crate) fn apply<D: Diagram>(&self, op: Op, other: &D) -> Result<D> {
        let (diagram, negated) = ops::apply(
            self.engine(),
            D::KIND,
            op,
            self.operand(),
            self.beside(other.handle())?,
        )?;
        Ok(self.context.wrap(diagram, negated))
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.operand().value() {
            Some(value) => write!(f, "{value}"),
            None => write!(
                f,
                "{} nodes on {} levels",
                self.diagram.cuts().nodes(),
                self.diagram.depth()
            ),
        }
    }
}

impl Context {
    #[inline]
    pub(crate) fn wrap<D: Diagram>(&self, diagram: terrace_diagram::Diagram, negated: bool) -> D {
        D::from_handle(Handle {
            context: self.clone(),
            diagram,
            negation: negated.into(),
        })
    }
}

/// Makes a wrapper of [`Handle`] a [`Diagram`], with the methods that are alike for both kinds.
macro_rules! diagram {
    ($name:ident) => {
        impl $crate::Diagram for $name {}

        impl $crate::diagram::Sealed for $name {
            const KIND: terrace_diagram::Kind = terrace_diagram::Kind::$name;

            #[inline]
            fn handle(&self) -> &$crate::diagram::Handle {
                &self.0
            }

            #[inline]
            fn from_handle(handle: $crate::diagram::Handle) -> Self {
                Self(handle)
            }
        }

        impl $name {
            /// The context that the diagram belongs to.
            pub fn context(&self) -> &$crate::Context {
                &self.0.context
            }

            /// The number of nodes, without the terminals.
            pub fn node_count(&self) -> u64 {
                self.0.diagram.cuts().nodes()
            }

            /// The width and the levelised cuts, from which memory is predicted.
            pub fn cuts(&self) -> $crate::Cuts {
                self.0.operand().cuts()
            }

            /// The variables that have nodes, in ascending order.
            pub fn support(&self) -> $crate::Result<Vec<u32>> {
                let reader = self.0.diagram.reader()?;
                Ok(reader
                    .levels()
                    .iter()
                    .rev()
                    .map(|level| level.variable.0)
                    .collect())
            }

            /// Whether both mean the same. This may read from disk, so it is not `==`.
            pub fn equals(&self, other: &Self) -> $crate::Result<bool> {
                terrace_sweep::ops::equals(
                    self.0.engine(),
                    self.0.operand(),
                    self.0.beside(&other.0)?,
                )
            }
        }
    };
}

/// Implements an operator for references and values, and for a `Result` on either side, so that
/// expressions chain and need one `?`.
macro_rules! operator {
    ($name:ident, $operator:ident, $function:ident, $method:ident) => {
        $crate::diagram::operator!(@impl $name, $operator, $function, &$name, &$name, |f, g| f.$method(g));
        $crate::diagram::operator!(@impl $name, $operator, $function, &$name, $name, |f, g| f.$method(&g));
        $crate::diagram::operator!(@impl $name, $operator, $function, $name, &$name, |f, g| f.$method(g));
        $crate::diagram::operator!(@impl $name, $operator, $function, $name, $name, |f, g| f.$method(&g));
        $crate::diagram::operator!(@impl $name, $operator, $function, $crate::Result<$name>, &$name, |f, g| f?.$method(g));
        $crate::diagram::operator!(@impl $name, $operator, $function, $crate::Result<$name>, $name, |f, g| f?.$method(&g));
        $crate::diagram::operator!(@impl $name, $operator, $function, &$name, $crate::Result<$name>, |f, g| f.$method(&g?));
        $crate::diagram::operator!(@impl $name, $operator, $function, $name, $crate::Result<$name>, |f, g| f.$method(&g?));
    };
    (@impl $name:ident, $operator:ident, $function:ident, $left:ty, $right:ty, |$f:ident, $g:ident| $body:expr) => {
        impl std::ops::$operator<$right> for $left {
            type Output = $crate::Result<$name>;

            fn $function(self, $g: $right) -> Self::Output {
                let $f = self;
                $body
            }
        }
    };
}

pub(crate) use {diagram, operator};
