//! Diagrams that belong together, with the names of their variables.

use std::sync::Arc;

use terrace_diagram::file::Labels;

use crate::{Bdd, Context, Diagram, Error, Reservation, Result, Zdd};

/// Diagrams over the same variables, with names: what a file holds.
///
/// A variable's number is its place in the order. Its name, and its id, say which it is.
///
/// ```
/// use terrace::{AnyBundle, Bundle, Context};
///
/// # let dir = tempfile::tempdir().unwrap();
/// # let path = dir.path().join("half-adder.tdd");
/// let ctx = Context::new()?;
/// let (a, b) = (ctx.var(0)?, ctx.var(1)?);
/// let mut adder = Bundle::new(&ctx, 2);
/// adder.set_name(0, "a");
/// adder.set_name(1, "b");
/// adder.push(Some("sum"), a.xor(&b)?)?;
/// adder.push(Some("carry"), a.and(&b)?)?;
/// adder.save(&path)?;
///
/// let AnyBundle::Bdd(loaded) = ctx.load(&path)? else { unreachable!() };
/// let (name, carry) = loaded.roots().last().unwrap();
/// assert_eq!((name, loaded.name(1)), (Some("carry"), Some("b")));
/// assert_eq!(carry.count(loaded.variable_count())?, 1_u32.into());
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bundle<D> {
    pub(crate) context: Context,
    pub(crate) labels: Labels,
    pub(crate) roots: Vec<(Option<String>, D)>,
    /// For the names, if a file decided how many there are.
    pub(crate) _charge: Option<Arc<Reservation>>,
}

/// A [`Bundle`] of either kind.
#[derive(Clone, Debug)]
pub enum AnyBundle {
    /// Functions.
    Bdd(Bundle<Bdd>),
    /// Families of sets.
    Zdd(Bundle<Zdd>),
}

impl<D: Diagram> Bundle<D> {
    /// A bundle without diagrams over the variables `0..variable_count`. The count grows to
    /// include every variable that is later used, named or given an id.
    pub fn new(context: &Context, variable_count: u32) -> Self {
        Self {
            context: context.clone(),
            labels: Labels {
                count: variable_count,
                ..Labels::default()
            },
            roots: Vec::new(),
            _charge: None,
        }
    }

    /// Adds a diagram after the others. It must be of the bundle's context.
    pub fn push(&mut self, name: Option<&str>, diagram: D) -> Result<()> {
        if diagram.handle().context != self.context {
            return Err(Error::ContextMismatch);
        }
        if let Some(bottom) = diagram
            .handle()
            .operand()?
            .diagram
            .reader()?
            .levels()
            .first()
        {
            self.labels.include(bottom.variable.0);
        }
        self.roots.push((name.map(str::to_owned), diagram));
        Ok(())
    }

    /// Names a variable.
    pub fn set_name(&mut self, variable: u32, name: impl Into<String>) {
        self.labels.include(variable);
        self.labels.names.insert(variable, name.into());
    }

    /// Notes the number that `variable` had before the variables were put in order, such as its
    /// position among a circuit's inputs or its index in CUDD.
    pub fn set_id(&mut self, variable: u32, id: u32) {
        self.labels.include(variable);
        self.labels.ids.insert(variable, id);
    }

    /// The context of the diagrams.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The diagrams and their names, in the order in which they were added.
    pub fn roots(&self) -> impl ExactSizeIterator<Item = (Option<&str>, &D)> {
        (self.roots.iter()).map(|(name, diagram)| (name.as_deref(), diagram))
    }

    /// The nodes of all diagrams together.
    pub fn node_count(&self) -> u64 {
        let count = |(_, f): (_, &D)| self.context.engine().node_count(&f.handle().root);
        self.roots().map(count).sum()
    }

    /// The number of variables, used or not.
    pub fn variable_count(&self) -> u32 {
        self.labels.count
    }

    /// The name of a variable.
    pub fn name(&self, variable: u32) -> Option<&str> {
        self.labels.names.get(&variable).map(String::as_str)
    }

    /// The variables that have names, in ascending order, each with its name.
    pub fn names(&self) -> impl ExactSizeIterator<Item = (u32, &str)> {
        (self.labels.names.iter()).map(|(&variable, name)| (variable, name.as_str()))
    }

    /// The variables that have [ids](Self::set_id), in ascending order, each with its id.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = (u32, u32)> {
        (self.labels.ids.iter()).map(|(&variable, &id)| (variable, id))
    }

    /// The id of every variable. Those that were given none take the remaining ones in order.
    pub fn all_ids(&self) -> impl ExactSizeIterator<Item = u32> {
        (0..self.labels.count).map(self.implied_ids())
    }

    pub(crate) fn implied_ids(&self) -> impl Fn(u32) -> u32 {
        let ids = &self.labels.ids;
        let (owners, mut left_below): (Vec<u32>, Vec<u32>) = ids.iter().unzip();
        left_below.sort_unstable();
        left_below.dedup();
        (left_below.iter_mut().zip(0..)).for_each(|(id, taken_below)| *id -= taken_below);
        move |variable| match owners.binary_search(&variable) {
            Ok(_) => ids[&variable],
            Err(owners_above) => {
                let turn = variable - owners_above as u32;
                turn + left_below.partition_point(|&left| left <= turn) as u32
            }
        }
    }
}
