//! Variables and diagrams whose order changes while a computation runs.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use em_primitives::{Bytes, Reservation};
use terrace_diagram::lock;

use crate::variables::variable_count;
use crate::{Bdd, Bundle, Context, Diagram, Error, Permutation, Result, Sifting};

/// Diagrams of fewer nodes together are not sifted unasked.
const FIRST_THRESHOLD: u64 = 1 << 12;
/// A variable in the lists and in the map, which grow by doubling.
const PER_VARIABLE: Bytes = Bytes::new(160);
/// A kept diagram's cell, and its place in the list.
const PER_LIVE: Bytes = Bytes::new(80);

/// A variable of a [`Manager`], whatever its level is. In another manager it stands for the one of
/// the same [`index`](Self::index).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u32);

impl Var {
    /// The number of variables that were declared before it.
    pub fn index(self) -> u32 {
        self.0
    }
}

/// A diagram that its [`Manager`] keeps in the current order, until the last clone is dropped.
#[derive(Clone, Debug)]
pub struct Live<D = Bdd>(Arc<Mutex<D>>);

impl<D: Diagram> Live<D> {
    /// The diagram as it is now. It is out of date once the order has changed.
    pub fn get(&self) -> D {
        lock(&self.0).clone()
    }
}

/// Named variables and the live diagrams over them, which it sifts when they have doubled.
///
/// Compute with plain diagrams, [`keep`](Self::keep) the results, and call
/// [`sift_if_grown`](Self::sift_if_grown) wherever all that you need is kept. The order changes only
/// there, in [`sift`](Self::sift) and in [`set_order`](Self::set_order). After those, take each diagram
/// from its [`Live`] and each level from its [`Var`] anew. If one of them fails, nothing has changed.
///
/// ```
/// # let ctx = terrace::Context::new()?;
/// let mut manager = terrace::Manager::new(&ctx);
/// let a = (0..40).map(|i| manager.declare(&format!("a{i}"))).collect::<Result<Vec<_>, _>>()?;
/// let b = (0..40).map(|i| manager.declare(&format!("b{i}"))).collect::<Result<Vec<_>, _>>()?;
///
/// // In the order of declaration this would have 2^41 nodes.
/// let mut f = manager.keep(ctx.constant(false))?;
/// for (&a, &b) in a.iter().zip(&b) {
///     f = manager.keep((f.get() | manager.var(a)? & manager.var(b)?)?)?;
///     manager.sift_if_grown()?;
/// }
/// manager.sift()?;
/// assert_eq!(f.get().node_count(), 80);
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Debug)]
pub struct Manager<D = Bdd> {
    context: Context,
    /// By index.
    names: Vec<Option<Arc<str>>>,
    levels: Vec<u32>,
    /// By level.
    variables: Vec<Var>,
    by_name: HashMap<Arc<str>, Var>,
    live: Vec<Weak<Mutex<D>>>,
    sifting: Sifting,
    /// The nodes at which to sift, and the context's work at which to count them again.
    threshold: u64,
    next_count: u64,
    reorderings: u64,
    /// For the variables, and for the capacity of `live`.
    charges: [Reservation; 2],
}

impl<D: Diagram> Manager<D> {
    /// A manager without variables.
    pub fn new(context: &Context) -> Self {
        Self {
            context: context.clone(),
            names: Vec::new(),
            levels: Vec::new(),
            variables: Vec::new(),
            by_name: HashMap::new(),
            live: Vec::new(),
            sifting: Sifting::new(),
            threshold: FIRST_THRESHOLD,
            next_count: 0,
            reorderings: 0,
            charges: [(); 2].map(|()| Reservation::empty(context.engine().storage().budget())),
        }
    }

    /// The context of the diagrams.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The variable of that `name`. A new one goes below all others.
    pub fn declare(&mut self, name: &str) -> Result<Var> {
        self.find(name).map_or_else(|| self.add(Some(name)), Ok)
    }

    /// A new variable without a name, below all others.
    pub fn declare_unnamed(&mut self) -> Result<Var> {
        self.add(None)
    }

    fn add(&mut self, name: Option<&str>) -> Result<Var> {
        let variable = Var(variable_count(self.levels.len() + 1)? - 1);
        let bytes = PER_VARIABLE + Bytes::new(name.map_or(0, str::len) as u64);
        self.charges[0].resize(self.charges[0].bytes() + bytes)?;
        let name = name.map(Arc::<str>::from);
        self.by_name
            .extend(name.clone().map(|name| (name, variable)));
        self.names.push(name);
        self.levels.push(variable.0);
        self.variables.push(variable);
        Ok(variable)
    }

    /// The variable of that `name`, if it is declared.
    pub fn find(&self, name: &str) -> Option<Var> {
        self.by_name.get(name).copied()
    }

    /// The name of `variable`.
    pub fn name(&self, variable: Var) -> Option<&str> {
        self.names.get(variable.0 as usize)?.as_deref()
    }

    /// All variables in the current order, so that a level is an index.
    pub fn order(&self) -> &[Var] {
        &self.variables
    }

    /// The number that `variable` now has in the diagrams.
    pub fn level(&self, variable: Var) -> Result<u32> {
        let foreign = || Error::InvalidArgument("the manager has no such variable".into());
        self.levels
            .get(variable.0 as usize)
            .copied()
            .ok_or_else(foreign)
    }

    /// Makes `diagram`, which is in the current order, live.
    pub fn keep(&mut self, diagram: D) -> Result<Live<D>> {
        if diagram.handle().context != self.context {
            return Err(Error::ContextMismatch);
        }
        if self.live.len() == self.live.capacity() {
            self.live.retain(|cell| cell.strong_count() > 0);
            let capacity = 2 * self.live.len() + 16;
            self.charges[1].resize(PER_LIVE * capacity as u64)?;
            self.live.shrink_to(capacity);
            self.live.reserve_exact(capacity - self.live.len());
        }
        let cell = Arc::new(Mutex::new(diagram));
        self.live.push(Arc::downgrade(&cell));
        Ok(Live(cell))
    }

    /// Sifts if the live diagrams have doubled since the last time, and says whether the order has
    /// changed. Otherwise this costs next to nothing.
    pub fn sift_if_grown(&mut self) -> Result<bool> {
        // Counting may visit every node, so it waits until operations have done as much.
        let work = self.context.work();
        if work < self.next_count {
            return Ok(false);
        }
        let nodes = self.node_count();
        let has_changed = nodes >= self.threshold && !self.sift()?.is_identity();
        self.next_count = work + nodes.max(self.live.len() as u64);
        Ok(has_changed)
    }

    /// The nodes of all live diagrams together.
    pub fn node_count(&self) -> u64 {
        let count =
            |cell: Arc<Mutex<D>>| self.context.engine().node_count(&lock(&cell).handle().root);
        self.live.iter().filter_map(Weak::upgrade).map(count).sum()
    }

    /// The live diagrams, as they are now.
    pub fn diagrams(&self) -> Vec<D> {
        self.snapshot().1
    }

    /// How sifting goes from now on. Its groups are given by their current levels.
    pub fn set_sifting(&mut self, sifting: Sifting) -> Result<()> {
        sifting.check()?;
        self.sifting = sifting;
        Ok(())
    }

    /// How often the order has changed.
    pub fn reorderings(&self) -> u64 {
        self.reorderings
    }

    /// Sifts now. Levels that no variable was declared for stay as they are.
    pub fn sift(&mut self) -> Result<Permutation> {
        let (before, (cells, diagrams)) = (self.node_count(), self.snapshot());
        let sifting = self
            .sifting
            .clone()
            .hold(self.levels.len() as u32..u32::MAX);
        let (diagrams, permutation) = self.context.sift(&diagrams, &sifting)?;
        self.sifting = self.sifting.after(&permutation)?;
        self.adopt(&cells, diagrams, &permutation);
        let after = self.node_count();
        // Where the order was good already, it is likely to stay so.
        let factor = if after > before - before / 8 { 4 } else { 2 };
        self.threshold = FIRST_THRESHOLD.max(factor * after);
        Ok(permutation)
    }

    /// Puts `variables` in that order, on the levels that they take up now. It is an error if that
    /// parts a group or moves a held variable.
    pub fn set_order(&mut self, variables: impl IntoIterator<Item = Var>) -> Result<Permutation> {
        let levels = variables.into_iter().map(|variable| self.level(variable));
        let permutation = Permutation::from_order(levels.collect::<Result<Vec<_>>>()?)?;
        let (sifting, (cells, diagrams)) = (self.sifting.after(&permutation)?, self.snapshot());
        let diagrams = diagrams.iter().map(|diagram| permutation.apply(diagram));
        self.adopt(&cells, diagrams.collect::<Result<_>>()?, &permutation);
        self.sifting = sifting;
        Ok(permutation)
    }

    fn snapshot(&self) -> (Vec<Live<D>>, Vec<D>) {
        let cells: Vec<_> = self
            .live
            .iter()
            .filter_map(Weak::upgrade)
            .map(Live)
            .collect();
        let diagrams = cells.iter().map(Live::get).collect();
        (cells, diagrams)
    }

    fn adopt(&mut self, cells: &[Live<D>], diagrams: Vec<D>, permutation: &Permutation) {
        if permutation.is_identity() {
            return;
        }
        for (cell, diagram) in cells.iter().zip(diagrams) {
            *lock(&cell.0) = diagram;
        }
        for (level, variable) in self.levels.iter_mut().zip((0..).map(Var)) {
            *level = permutation.get(*level);
            self.variables[*level as usize] = variable;
        }
        self.reorderings += 1;
    }

    /// A bundle without diagrams that has the names, and each variable's index as its id.
    pub fn bundle(&self) -> Bundle<D> {
        let mut bundle = Bundle::new(&self.context, self.levels.len() as u32);
        for (&variable, level) in self.variables.iter().zip(0..) {
            bundle.set_id(level, variable.0);
            if let Some(name) = self.name(variable) {
                bundle.set_name(level, name);
            }
        }
        bundle
    }
}

impl Manager<Bdd> {
    /// The function that is true where `variable` is, in the current order.
    pub fn var(&self, variable: Var) -> Result<Bdd> {
        self.context.var(self.level(variable)?)
    }
}
