//! Saving and loading the native file, `.tdd`.

use std::io;
use std::path::Path;
use std::sync::Arc;

use em_primitives::Replacement;
use terrace_diagram::Kind;
use terrace_sweep::file;
use terrace_sweep::file::Loaded;

use crate::{AnyBundle, Bdd, Bundle, Context, Diagram, Result, Zdd};

/// Fails now, as a save would later, if no file can be put at `path`: its directory is missing or
/// not writable, it is a directory itself, or its name is too long. Nothing is created or changed.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let dir = dir.path();
/// terrace::check_writable(dir.join("f.tdd"))?;
/// assert!(terrace::check_writable(dir.join("missing/f.tdd")).is_err());
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn check_writable(path: impl AsRef<Path>) -> io::Result<()> {
    Replacement::create(path).map(drop)
}

impl<D: Diagram> Bundle<D> {
    /// Writes the diagrams, names and ids to a `.tdd` file, as [`Bdd::save`] does for one diagram.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.roots()
            .try_for_each(|(_, f)| f.handle().operand().map(drop))?;
        let roots = self
            .roots()
            .map(|(name, f)| (name, f.handle().operand().expect("it is flat now")));
        file::save(
            self.context.engine(),
            path.as_ref(),
            D::KIND,
            &self.labels,
            roots,
        )
    }
}

fn save_one<D: Diagram>(diagram: &D, path: &Path) -> Result<()> {
    let mut bundle = Bundle::new(&diagram.handle().context, 0);
    bundle.push(None, diagram.clone())?;
    bundle.save(path)
}

impl Bdd {
    /// Writes the function to a `.tdd` file, within the budget however large it is.
    ///
    /// Equal functions give equal bytes. When this returns the file is on the disk, and if it
    /// fails an older file of that name is as it was. On Linux even a killed process leaves no
    /// partial file behind.
    ///
    /// ```
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let path = dir.path().join("f.tdd");
    /// let ctx = terrace::Context::new()?;
    /// let f = (ctx.var(0)? ^ ctx.var(1)?)?;
    /// f.save(&path)?;
    /// assert!(ctx.load_bdd(&path)?.equals(&f)?);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save_one(self, path.as_ref())
    }
}

impl Zdd {
    /// Writes the family to a `.tdd` file, as [`Bdd::save`] does for a function.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save_one(self, path.as_ref())
    }
}

impl Context {
    /// Reads all that a `.tdd` file holds, within the budget however large it is.
    ///
    /// Nothing in the file is trusted: damage, a later version and diagrams that are not ordered
    /// and reduced each give an [`Error::File`](crate::Error::File) that says so.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<AnyBundle> {
        let loaded = file::load(self.engine(), path.as_ref(), None)?;
        Ok(match loaded.kind {
            Kind::Bdd => AnyBundle::Bdd(self.bundle(loaded)),
            Kind::Zdd => AnyBundle::Zdd(self.bundle(loaded)),
        })
    }

    /// Like [`load`](Self::load), for a file that must hold one BDD.
    pub fn load_bdd(&self, path: impl AsRef<Path>) -> Result<Bdd> {
        self.load_one(path.as_ref())
    }

    /// Like [`load`](Self::load), for a file that must hold one ZDD.
    pub fn load_zdd(&self, path: impl AsRef<Path>) -> Result<Zdd> {
        self.load_one(path.as_ref())
    }

    fn load_one<D: Diagram>(&self, path: &Path) -> Result<D> {
        let (_, diagram) = file::load(self.engine(), path, Some(D::KIND))?
            .roots
            .remove(0);
        Ok(self.wrap(diagram))
    }

    fn bundle<D: Diagram>(&self, loaded: Loaded) -> Bundle<D> {
        let roots = loaded.roots.into_iter();
        Bundle {
            context: self.clone(),
            labels: loaded.labels,
            roots: roots.map(|(name, f)| (name, self.wrap(f))).collect(),
            _charge: Some(Arc::new(loaded.charge)),
        }
    }
}
