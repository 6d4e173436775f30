//! What BDDs and ZDDs have in common.

use std::fmt;

use terrace_diagram::Kind;
use terrace_sweep::{Argument, Engine, Operand, Root, Signed, ops};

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
        pub(crate) root: terrace_sweep::Root,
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
    pub(crate) fn argument(&self) -> Argument<'_> {
        Argument {
            root: &self.root,
            negated: self.is_negated(),
        }
    }

    /// The flat form, which is made if the diagram is in the pool.
    #[inline]
    pub(crate) fn operand(&self) -> Result<Operand<'_>> {
        self.engine().operand(self.argument())
    }

    /// Follows the high arc of each node for which `choose` says so, and returns the terminal's
    /// value. `choose` is told the variable, and which of the two arcs go to false.
    pub(crate) fn follow(&self, mut choose: impl FnMut(u32, [bool; 2]) -> bool) -> Result<bool> {
        self.engine().follow(self.argument(), &mut choose)
    }

    /// `other` as a second operand, which must be of the same context.
    #[inline]
    pub(crate) fn beside<'a>(&self, other: &'a Self) -> Result<Argument<'a>> {
        if self.context != other.context {
            return Err(Error::ContextMismatch);
        }
        Ok(other.argument())
    }

    #[inline]
    pub(crate) fn apply<D: Diagram>(&self, op: Op, other: &D) -> Result<D> {
        let arguments = [self.argument(), self.beside(other.handle())?];
        Ok(self
            .context
            .handle(ops::apply(self.engine(), D::KIND, op, arguments)?))
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.argument().value(), self.root.flat()) {
            (Some(value), _) => write!(f, "{value}"),
            (None, flat) => {
                let nodes = self.engine().node_count(&self.root);
                let counted = || {
                    self.engine()
                        .support(&self.root)
                        .map_or(0, |support| support.len())
                };
                write!(
                    f,
                    "{nodes} nodes on {} levels",
                    flat.map_or_else(counted, |flat| flat.depth())
                )
            }
        }
    }
}

impl Context {
    #[inline]
    pub(crate) fn handle<D: Diagram>(&self, (root, negated): Signed<Root>) -> D {
        D::from_handle(Handle {
            context: self.clone(),
            root,
            negation: negated.into(),
        })
    }

    /// The same diagram in this context, copied if it belongs to another.
    ///
    /// ```
    /// let (here, there) = (terrace::Context::new()?, terrace::Context::new()?);
    /// assert!(here.import(&there.var(3)?)?.equals(&here.var(3)?)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn import<D: Diagram>(&self, diagram: &D) -> Result<D> {
        if diagram.handle().context == *self {
            return Ok(diagram.clone());
        }
        let f = diagram.handle().operand()?;
        let copy = ops::import(self.engine(), D::KIND, f.diagram)?;
        Ok(self.handle((self.engine().root(copy), f.negated)))
    }

    /// The handle of a flat diagram.
    pub(crate) fn wrap<D: Diagram>(&self, diagram: terrace_diagram::Diagram) -> D {
        self.handle((self.engine().root(diagram), false))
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

            /// The number of nodes, without the terminals. The first call may have to count them.
            pub fn node_count(&self) -> u64 {
                self.0.engine().node_count(&self.0.root)
            }

            /// The width and the levelised cuts, from which memory is predicted.
            pub fn cuts(&self) -> $crate::Cuts {
                self.0.engine().cuts(self.0.argument())
            }

            /// The variables that have nodes, in ascending order.
            pub fn support(&self) -> $crate::Result<Vec<u32>> {
                self.0.engine().support(&self.0.root)
            }

            /// The variable at the root, unless that is a terminal. It takes constant time.
            pub fn top_variable(&self) -> Option<u32> {
                self.0.engine().top_variable(&self.0.root)
            }

            /// Whether both mean the same. This may read from disk, so it is not `==`.
            pub fn equals(&self, other: &Self) -> $crate::Result<bool> {
                let arguments = [self.0.argument(), self.0.beside(&other.0)?];
                terrace_sweep::ops::equals(self.0.engine(), arguments)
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
