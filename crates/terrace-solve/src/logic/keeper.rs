//! Where an evaluation gets its variables, and keeps its diagrams.

use terrace::{Bdd, Context, Live, Manager, Result, Sifting, Var};

use crate::charged::Table;

pub(crate) trait Keeper {
    type Kept: Clone;

    /// The present level of a source.
    fn level(&self, source: usize) -> Result<u32>;

    fn keep(&mut self, f: Bdd) -> Result<Self::Kept>;

    fn get(kept: &Self::Kept) -> Bdd;

    /// All diagrams that are needed are kept, so the order may change.
    fn pause(&mut self) -> Result<()>;
}

/// The level of each source, for good.
impl Keeper for Table<u32> {
    type Kept = Bdd;

    fn level(&self, source: usize) -> Result<u32> {
        Ok(self[source])
    }

    fn keep(&mut self, f: Bdd) -> Result<Bdd> {
        Ok(f)
    }

    fn get(kept: &Bdd) -> Bdd {
        kept.clone()
    }

    fn pause(&mut self) -> Result<()> {
        Ok(())
    }
}

/// An order that is sifted when the diagrams have grown.
pub(crate) struct Sifted {
    pub(crate) manager: Manager,
    /// By source.
    variables: Table<Var>,
}

impl Sifted {
    /// Starts with the `levels` of the sources.
    pub(crate) fn new(ctx: &Context, levels: &[u32], sifting: Sifting) -> Result<Self> {
        let mut manager = Manager::new(ctx);
        manager.set_sifting(sifting)?;
        levels
            .iter()
            .try_for_each(|_| manager.declare_unnamed().map(drop))?;
        let variables = levels.iter().map(|&level| manager.order()[level as usize]);
        let variables = Table::collect(ctx, variables)?;
        Ok(Self { manager, variables })
    }
}

impl Keeper for Sifted {
    type Kept = Live;

    fn level(&self, source: usize) -> Result<u32> {
        self.manager.level(self.variables[source])
    }

    fn keep(&mut self, f: Bdd) -> Result<Live> {
        self.manager.keep(f)
    }

    fn get(kept: &Live) -> Bdd {
        kept.get()
    }

    fn pause(&mut self) -> Result<()> {
        self.manager.sift_if_grown().map(drop)
    }
}
