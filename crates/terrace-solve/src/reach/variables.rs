//! The variables of a search, and when to sift them.
//!
//! A latch has a current variable and, right below it, a next one. The two move together, so that
//! renaming keeps the order. Sifting starts when the diagrams have doubled. An easy search ends
//! before that, and where sifting costs much and gains little, the operations first get their share.

use terrace::{Bdd, Context, Error, Live, Manager, Result, Sifting, Var};

use crate::charged::{Table, optional};
use crate::logic::Keeper;
use crate::order::inverse;
use crate::race::WorkLimit;

/// The nodes that sifting may visit for each that there is.
const EFFORT: u64 = 400;
/// Fewer nodes count as this many.
const FEW_NODES: u64 = 3_000;
/// The work before the first sifting.
const FIRST_PATIENCE: u64 = 200_000;
/// From this many nodes on, sifting is dear enough to be rationed.
const MANY_NODES: u64 = 100_000;
/// Diagrams that have grown by this factor are sifted without regard to patience.
const URGENT_GROWTH: u64 = 8;
/// After this much work for each node, sifting is cheap by comparison even if nothing has grown.
const STALE_WORK: u64 = 200;
/// An operation explodes if it needs this much work for each node there is, or this much at least.
const EXPLOSION: (u64, u64) = (30, 300_000);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Input,
    Current,
    Next,
}

/// A variable goes by a number that sifting does not change.
#[derive(Debug)]
pub(super) struct Variables {
    manager: Manager,
    /// By number.
    declared: Table<(Var, Role)>,
    /// By source, the number of its input or current variable, if it is in the cone.
    numbers: Table<Option<u32>>,
    sifts: bool,
    /// The last count of all nodes, and the one after the last sifting.
    counted: Census,
    sifted: Census,
    /// The work that must follow the last sifting before the next.
    patience: u64,
}

#[derive(Clone, Copy, Debug)]
struct Census {
    nodes: u64,
    /// The context's work by then.
    work: u64,
}

impl Variables {
    /// Starts with the `levels` of the sources.
    pub(super) fn new(
        ctx: &Context,
        (inputs, in_cone): (usize, &[bool]),
        levels: &[u32],
        sifts: bool,
    ) -> Result<Self> {
        let (mut manager, mut sifting) = (Manager::new(ctx), Sifting::new());
        let mut declared = Table::new(ctx)?;
        let mut numbers = Table::filled(ctx, None, levels.len())?;
        let order = inverse(Some(ctx), levels)?;
        for source in order.iter().map(|&source| source as usize) {
            let number = declared.len() as u32;
            let roles: &[_] = match (in_cone[source], source < inputs) {
                (false, _) => continue,
                (true, true) => &[Role::Input],
                (true, false) => {
                    sifting = sifting.keep_together(number..number + 2);
                    &[Role::Current, Role::Next]
                }
            };
            numbers[source] = Some(number);
            for &role in roles {
                declared.push((manager.declare_unnamed()?, role))?;
            }
        }
        manager.set_sifting(sifting.effort(EFFORT))?;
        let census = Census {
            nodes: FEW_NODES,
            work: ctx.work(),
        };
        Ok(Self {
            manager,
            declared,
            numbers,
            sifts,
            counted: census,
            sifted: census,
            patience: FIRST_PATIENCE,
        })
    }

    pub(super) fn context(&self) -> &Context {
        self.manager.context()
    }

    pub(super) fn len(&self) -> usize {
        self.declared.len()
    }

    pub(super) fn role(&self, number: u32) -> Role {
        self.declared[number as usize].1
    }

    pub(super) fn level_of(&self, number: u32) -> u32 {
        let level = self.manager.level(self.declared[number as usize].0);
        level.expect("this manager has declared the variable")
    }

    pub(super) fn number_on(&self, level: u32) -> u32 {
        self.manager.order()[level as usize].index()
    }

    /// The present levels of all variables in that `role`, from the top.
    pub(super) fn levels(&self, role: Role) -> impl Iterator<Item = u32> + Clone {
        (0..self.len() as u32).filter(move |&level| self.role(self.number_on(level)) == role)
    }

    /// By source, its present level if it is in the cone.
    pub(super) fn sources(&self) -> impl ExactSizeIterator<Item = Option<u32>> {
        (self.numbers.iter()).map(|number| number.map(|number| self.level_of(number)))
    }

    /// `None` if `operation` needs far more work than there are nodes, even after sifting.
    pub(super) fn unless_exploding(
        &mut self,
        operation: impl Fn(&Self) -> Result<Bdd>,
    ) -> Result<Option<Bdd>> {
        if !self.sifts {
            return operation(self).map(Some);
        }
        let most = (EXPLOSION.0 * self.counted.nodes).max(EXPLOSION.1);
        let attempt = |variables: &Self| {
            let _limit = WorkLimit::set(variables.context(), most);
            match operation(variables) {
                Err(Error::WorkLimitExceeded) => Ok(None),
                outcome => outcome.map(Some),
            }
        };
        let result = attempt(self)?;
        if result.is_some() || !self.is_due() {
            return Ok(result);
        }
        self.sift()?;
        attempt(self)
    }

    /// Undoes all sifting so far.
    pub(super) fn restore_order(&mut self) -> Result<()> {
        (self.manager)
            .set_order(self.declared.iter().map(|&(variable, _)| variable))
            .map(drop)
    }

    fn is_due(&self) -> bool {
        self.work_since(self.sifted) >= self.patience
    }

    /// Sifts if many steps have gone by in one order, since the states have changed meanwhile.
    pub(super) fn sift_if_stale(&mut self) -> Result<()> {
        let enough = STALE_WORK * self.counted.nodes + 4 * self.patience;
        match self.sifts && self.counted.work > self.sifted.work + enough {
            true => self.sift(),
            false => Ok(()),
        }
    }

    fn sift(&mut self) -> Result<()> {
        let before = self.census();
        optional(self.manager.sift())?;
        self.sifted = self.census();
        self.counted = self.sifted;
        let has_paid = before.nodes < MANY_NODES || 2 * self.sifted.nodes < before.nodes;
        // A unit of sifting's work takes about a quarter as long as an operation's.
        self.patience = if has_paid {
            0
        } else {
            self.work_since(before) / 4
        };
        Ok(())
    }

    fn census(&self) -> Census {
        Census {
            nodes: self.manager.node_count().max(FEW_NODES),
            work: self.context().work(),
        }
    }

    fn work_since(&self, census: Census) -> u64 {
        self.context().work().saturating_sub(census.work)
    }

    /// The numbers of the variables that `f` has.
    pub(super) fn support(&self, f: &Live) -> Result<impl Iterator<Item = u32>> {
        let levels = f.get().support()?.into_iter();
        Ok(levels.map(|level| self.number_on(level)))
    }
}

impl Keeper for Variables {
    type Kept = Live;

    fn level(&self, source: usize) -> Result<u32> {
        let number = self.numbers[source].expect("only the cone is evaluated");
        Ok(self.level_of(number))
    }

    fn keep(&mut self, f: Bdd) -> Result<Live> {
        self.manager.keep(f)
    }

    fn get(kept: &Live) -> Bdd {
        kept.get()
    }

    fn pause(&mut self) -> Result<()> {
        // Counting may visit every node, so it waits until operations have done as much.
        if !self.sifts || self.work_since(self.counted) < self.counted.nodes {
            return Ok(());
        }
        self.counted = self.census();
        let growth = if self.is_due() { 2 } else { URGENT_GROWTH };
        match self.counted.nodes > self.sifted.nodes * growth {
            true => self.sift(),
            false => Ok(()),
        }
    }
}
