//! Lazy iteration over cubes and solutions.

use std::iter::FusedIterator;

use terrace_sweep::answers::Paths;

use super::Domain;
use crate::diagram::Handle;
use crate::{Bdd, Result, Zdd};

/// The iterator of [`Bdd::cubes`]. It ends after an error.
#[derive(Debug)]
pub struct Cubes {
    diagram: Handle,
    paths: Paths,
}

impl Cubes {
    fn new(diagram: &Handle, domain: Option<&[u32]>) -> Result<Self> {
        diagram.operand()?;
        Ok(Self {
            paths: Paths::new(diagram.engine(), domain)?,
            diagram: diagram.clone(),
        })
    }

    fn next_path(&mut self) -> Option<Result<impl Iterator<Item = (u32, bool)>>> {
        match self.diagram.operand() {
            Ok(f) => self.paths.next(self.diagram.engine(), f),
            Err(error) => Some(Err(error)),
        }
    }
}

impl Iterator for Cubes {
    type Item = Result<Vec<(u32, bool)>>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_path()?.map(Iterator::collect))
    }
}

impl FusedIterator for Cubes {}

/// The iterator of [`Bdd::models`] and [`Zdd::sets`]. It ends after an error.
#[derive(Debug)]
pub struct Solutions(Cubes);

impl Iterator for Solutions {
    type Item = Result<Vec<u32>>;

    fn next(&mut self) -> Option<Self::Item> {
        let if_true = |(variable, value): (u32, bool)| value.then_some(variable);
        Some(
            self.0
                .next_path()?
                .map(|path| path.filter_map(if_true).collect()),
        )
    }
}

impl FusedIterator for Solutions {}

impl Bdd {
    /// The paths to true, each as the values of the variables on it. They are disjoint and cover
    /// the function. Each takes at most one read a level, when it is asked for.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let f = (ctx.var(0)? | ctx.var(1)?)?;
    /// let cubes = f.cubes()?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(cubes, [vec![(0, false), (1, true)], vec![(0, true)]]);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn cubes(&self) -> Result<Cubes> {
        Cubes::new(&self.0, None)
    }

    /// The models over `variables`, each as its true variables, lazily and from the
    /// [`least`](Self::least) up. `variables` must include all that the function depends on.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let models = ctx.var(1)?.models(0..2)?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(models, [vec![1], vec![0, 1]]);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn models(&self, variables: impl IntoIterator<Item = u32>) -> Result<Solutions> {
        let domain = Domain::over(&self.0, variables)?;
        Cubes::new(&self.0, Some(&domain.variables)).map(Solutions)
    }
}

impl Zdd {
    /// The sets, lazily and from the [`least`](Self::least) up.
    pub fn sets(&self) -> Result<Solutions> {
        Cubes::new(&self.0, None).map(Solutions)
    }
}
