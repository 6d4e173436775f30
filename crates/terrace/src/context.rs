//! The budget, scratch space and threads that diagrams share.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use em_primitives::Bytes;
use terrace_sweep::{Engine, ops};

use crate::{ContextBuilder, Diagram, Op, Plan, Reservation, Result, ScratchSpace, Stats};

/// A memory budget, scratch space and threads, shared by the diagrams that are made from it.
///
/// Clones are the same context, and any number of threads can use it at once. Contexts are
/// independent of each other; combining diagrams of two is an error.
#[derive(Clone)]
pub struct Context(pub(crate) Arc<Engine>);

impl Context {
    /// A context with half of the available memory and all processors.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Starts to configure a context.
    pub fn builder() -> ContextBuilder {
        ContextBuilder::default()
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine {
        &self.0
    }

    /// The plan that applying `op` to `f` and `g` would now follow, and what it can need.
    ///
    /// It uses the operands' largest cuts, in constant time. Where that bound does not let a streaming
    /// sweep be internal, it gives the tighter one of [`predict_by_level`](Self::predict_by_level). An operand
    /// in the pool is first flattened, once; if that fails, the plan has no bound.
    ///
    /// ```
    /// # use terrace::{Context, Op};
    /// # let ctx = Context::new()?;
    /// let (x, y) = (ctx.var(0)?, ctx.var(1)?);
    /// let plan = ctx.predict(Op::XOR, &x, &y);
    /// assert!(plan.queue_bound() >= 2 && plan.is_internal());
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn predict<D: Diagram>(&self, op: Op, f: &D, g: &D) -> Plan {
        let arguments = [f.handle().argument(), g.handle().argument()];
        // Operands of another context are flattened by their own.
        let are_flat = f.handle().operand().and(g.handle().operand());
        let plan = are_flat.and_then(|_| ops::predict(&self.0, D::KIND, op, arguments, false));
        plan.unwrap_or_else(|_| self.0.unbounded_plan())
    }

    /// Like [`predict`](Self::predict), but from the cuts at each boundary between levels. That is
    /// tighter where `f` and `g` are wide at different levels, and takes time linear in the levels.
    pub fn predict_by_level<D: Diagram>(&self, op: Op, f: &D, g: &D) -> Result<Plan> {
        if f.handle().context != *self || g.handle().context != *self {
            return Err(crate::Error::ContextMismatch);
        }
        ops::predict(
            &self.0,
            D::KIND,
            op,
            [f.handle().argument(), g.handle().argument()],
            true,
        )
    }

    /// What the context holds now and has done so far.
    ///
    /// Another thread can call this while an operation runs, to show progress.
    pub fn stats(&self) -> Stats {
        Stats::of_engine(&self.0)
    }

    /// [`Stats::work`] alone, which costs next to nothing.
    pub fn work(&self) -> u64 {
        self.0.control().work()
    }

    /// The memory budget, in bytes.
    pub fn memory_limit(&self) -> u64 {
        self.0.storage().budget().limit().get()
    }

    /// The most threads that one operation may use.
    pub fn threads(&self) -> usize {
        self.0.settings().threads.get()
    }

    /// Charges `bytes` of the caller's own data to the budget until the reservation is dropped.
    /// Diagrams move to disk if that makes room.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation> {
        self.0.reserve(Bytes::new(bytes))
    }

    /// Fails now, as the first spill would later, if no file can be created in the scratch
    /// directory. This leaves no file and does not count as a spill.
    ///
    /// ```
    /// let scratch = terrace::Context::new()?.check_scratch()?;
    /// if scratch.is_in_memory() {
    ///     eprintln!("spilling to {} frees no memory", scratch.directory().display());
    /// }
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn check_scratch(&self) -> Result<ScratchSpace> {
        Ok(self.0.storage().check_scratch()?)
    }

    /// Gives back the buffers and the scratch space that are kept for the next operation.
    pub fn trim(&self) {
        self.0.trim();
    }

    /// Makes running and later operations fail with [`Error::Cancelled`](crate::Error::Cancelled)
    /// until [`resume`](Self::resume). It only sets a flag, so a signal handler may call it.
    pub fn cancel(&self) {
        self.0.control().set_cancelled(true);
    }

    /// Lets operations run again after [`cancel`](Self::cancel).
    pub fn resume(&self) {
        self.0.control().set_cancelled(false);
    }

    /// Makes operations fail with [`Error::DeadlineExceeded`](crate::Error::DeadlineExceeded) from
    /// `deadline` on, running ones included. `None` lifts the deadline.
    pub fn set_deadline(&self, deadline: Option<Instant>) {
        self.0.control().set_deadline(deadline);
    }

    /// Makes operations fail with [`Error::WorkLimitExceeded`](crate::Error::WorkLimitExceeded)
    /// soon after [`Stats::work`] has grown by `work`. Unlike a deadline, this does not depend on
    /// the machine. `None` lifts the limit.
    pub fn set_work_limit(&self, work: Option<u64>) {
        self.0.control().set_work_limit(work);
    }

    /// Fails as an operation would if the context is cancelled or past a limit, for callers with
    /// long loops of their own.
    pub fn check_limits(&self) -> Result<()> {
        self.0.control().check()
    }
}

/// Contexts are equal if they are clones of each other.
impl PartialEq for Context {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Context {}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("budget", self.0.storage().budget())
            .finish_non_exhaustive()
    }
}
