//! Between files of diagrams and Terrace's own diagrams.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use terrace::{AnyBundle, Bdd, Builder, Bundle, Child, Context, Diagram, NodeId, Nodes, Zdd};
use terrace_diagram::file::{MAGIC, Replacement};

use crate::error::{Error, Result, unsupported};
use crate::table::TERMINALS;
use crate::{DiagramKind, ExportFormat, Limit, NodeRef, NodeTable, Parsed, Source};

/// The builder's name for a node, and its place in the order of levels.
const IMPORT_BYTES_PER_NODE: u64 = size_of::<(NodeId, u32)>() as u64;
/// A table that grows by doubling, and what [`NodeTable::write`] takes beside it.
const EXPORT_BYTES_PER_NODE: u64 = 24 + 100;

/// Whether `path` is for a Terrace file: it ends in `.tdd`, or the file there starts as one does.
pub fn is_tdd(path: impl AsRef<Path>) -> bool {
    let (path, mut start) = (path.as_ref(), [0; MAGIC.len()]);
    let mut read_start = || File::open(path)?.read_exact(&mut start);
    // Looking into a pipe would take the bytes away.
    has_tdd_extension(path) || (path.is_file() && read_start().is_ok() && start == MAGIC)
}

fn has_tdd_extension(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("tdd"))
}

/// Loads a `.tdd`, DDDMP or lib-bdd file. Variables are numbered by level, so its order is kept.
///
/// ```
/// use terrace::{AnyBundle, Bundle, Context};
/// use terrace_formats::{load_diagrams, save_diagrams};
///
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("f.dddmp");
/// let ctx = Context::new()?;
/// let f = (ctx.var(0)? ^ ctx.var(2)?)?;
/// let mut bundle = Bundle::new(&ctx, 3);
/// bundle.push(Some("f"), f.clone())?;
/// save_diagrams(&AnyBundle::Bdd(bundle), &path)?;
///
/// let AnyBundle::Bdd(loaded) = load_diagrams(&ctx, &path)?.into_value() else { unreachable!() };
/// assert!(loaded.roots().next().unwrap().1.equals(&f)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_diagrams(ctx: &Context, path: impl AsRef<Path>) -> Result<Parsed<AnyBundle>> {
    if is_tdd(&path) {
        return Ok(Parsed::new(ctx.load(path)?, Vec::new()));
    }
    let (table, warnings) = Source::open_within(ctx, path)?.diagram()?.into_parts();
    Ok(Parsed::new(table.to_bundle(ctx)?, warnings))
}

/// The function of a file that holds one BDD, in any format of [`load_diagrams`], which also gives
/// the names and the warnings.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("x.bdd");
/// let ctx = terrace::Context::new()?;
/// std::fs::write(&path, "|2,0,0|2,1,1|1,0,1|")?;
/// assert!(terrace_formats::load_bdd(&ctx, &path)?.equals(&ctx.var(1)?)?);
/// let error = terrace_formats::load_zdd(&ctx, &path).unwrap_err();
/// assert!(error.to_string().ends_with("expected one ZDD, but the file has BDDs"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_bdd(ctx: &Context, path: impl AsRef<Path>) -> Result<Bdd> {
    match load_diagrams(ctx, &path)?.into_value() {
        AnyBundle::Bdd(bundle) => only_root(&bundle, "BDD", path.as_ref()),
        AnyBundle::Zdd(_) => Err(not_one("BDD", "ZDDs", path.as_ref())),
    }
}

/// The same for a file that holds one ZDD.
pub fn load_zdd(ctx: &Context, path: impl AsRef<Path>) -> Result<Zdd> {
    match load_diagrams(ctx, &path)?.into_value() {
        AnyBundle::Zdd(bundle) => only_root(&bundle, "ZDD", path.as_ref()),
        AnyBundle::Bdd(_) => Err(not_one("ZDD", "BDDs", path.as_ref())),
    }
}

fn only_root<D: Diagram>(bundle: &Bundle<D>, kind: &str, path: &Path) -> Result<D> {
    match (bundle.roots().len(), bundle.roots().next()) {
        (1, Some((_, root))) => Ok(root.clone()),
        (count, _) => Err(not_one(kind, count, path)),
    }
}

fn not_one(kind: &str, found: impl std::fmt::Display, path: &Path) -> Error {
    unsupported(
        None,
        format!("expected one {kind}, but the file has {found}"),
    )
    .in_file(&path.to_string_lossy())
}

/// Saves diagrams as `.tdd`, or in the format that [`ExportFormat::for_path`] gives. If that fails,
/// an older file of that name is as it was.
pub fn save_diagrams(diagrams: &AnyBundle, path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    let kind = match (diagrams, has_tdd_extension(path)) {
        (AnyBundle::Bdd(bundle), true) => return Ok(bundle.save(path)?),
        (AnyBundle::Zdd(bundle), true) => return Ok(bundle.save(path)?),
        (AnyBundle::Bdd(_), false) => DiagramKind::Bdd,
        (AnyBundle::Zdd(_), false) => DiagramKind::Zdd,
    };
    save_diagrams_as(diagrams, ExportFormat::for_path(path, kind)?, path)
}

/// Saves diagrams in `format`, whatever the extension. If that fails, an older file is as it was.
pub fn save_diagrams_as(
    diagrams: &AnyBundle,
    format: ExportFormat,
    path: impl AsRef<Path>,
) -> Result<()> {
    let path = path.as_ref();
    let save = || {
        let out = Replacement::create(path)?;
        write_diagrams(diagrams, format, out.file())?;
        Ok(out.finish()?)
    };
    save().map_err(|error: Error| error.in_file(&path.to_string_lossy()))
}

/// Writes diagrams for another package. Unlike saving as `.tdd`, this does not stream: it needs
/// 124 bytes a node of the budget.
pub fn write_diagrams(diagrams: &AnyBundle, format: ExportFormat, out: impl Write) -> Result<()> {
    match diagrams {
        AnyBundle::Bdd(bundle) => export(
            bundle,
            (DiagramKind::Bdd, Bdd::node_count, Bdd::nodes),
            format,
            out,
        ),
        AnyBundle::Zdd(bundle) => export(
            bundle,
            (DiagramKind::Zdd, Zdd::node_count, Zdd::nodes),
            format,
            out,
        ),
    }
}

/// A kind of diagram, and how to count and stream its nodes.
type Access<D> = (
    DiagramKind,
    fn(&D) -> u64,
    fn(&D) -> terrace::Result<Nodes<'_>>,
);

fn export<D: Diagram>(
    bundle: &Bundle<D>,
    (kind, node_count, nodes): Access<D>,
    format: ExportFormat,
    out: impl Write,
) -> Result<()> {
    let ctx = bundle.context();
    let mut table = NodeTable::new(kind, bundle.variable_count())?;
    for (variable, name) in bundle.names() {
        table.set_name(variable, name)?;
    }
    table.set_ids(bundle.ids())?;
    let total: u64 = bundle.roots().map(|(_, f)| node_count(f)).sum();
    Limit::Nodes.check(total, None)?;
    let _charge = ctx.reserve(table.size_in_bytes() + total * EXPORT_BYTES_PER_NODE)?;
    for (name, f) in bundle.roots() {
        let first = TERMINALS + table.nodes().len() as u32;
        let place = |child| match child {
            Child::Terminal(value) => NodeRef(value.into()),
            Child::Node(position) => NodeRef(first + position as u32),
        };
        let nodes = nodes(f)?;
        let root = place(nodes.root());
        for node in nodes {
            let node = node?;
            ctx.check_limits()?;
            table.push(node.variable(), place(node.low()), place(node.high()))?;
        }
        table.add_root(root, name.map(str::to_owned))?;
    }
    table.write(format, out)
}

impl NodeTable {
    /// The diagrams, reduced, with their names. Each level becomes the variable of that number.
    ///
    /// While this runs, the table and 28 bytes a node are charged to the budget of `ctx`.
    pub fn to_bundle(&self, ctx: &Context) -> Result<AnyBundle> {
        Ok(match self.kind() {
            DiagramKind::Bdd => AnyBundle::Bdd(self.import(ctx, ctx.bdd_builder())?),
            DiagramKind::Zdd => AnyBundle::Zdd(self.import(ctx, ctx.zdd_builder())?),
        })
    }

    fn import<D: Diagram>(&self, ctx: &Context, mut builder: Builder<D>) -> Result<Bundle<D>> {
        let count = TERMINALS as usize + self.nodes().len();
        let _charge = ctx.reserve(self.size_in_bytes() + count as u64 * IMPORT_BYTES_PER_NODE)?;
        let mut built = vec![NodeId::FALSE; count];
        built[NodeRef::TRUE.index()] = NodeId::TRUE;
        for (at, node) in self.deepest_first() {
            ctx.check_limits()?;
            let (low, high) = (built[node.low().index()], built[node.high().index()]);
            built[at.index()] = builder.node(node.level(), low, high)?;
        }
        let mut bundle = Bundle::new(ctx, self.variable_count());
        for root in self.roots() {
            bundle.push(root.name(), builder.finish(built[root.node().index()])?)?;
        }
        for (&level, name) in &self.names {
            bundle.set_name(level, name);
        }
        if self.ids.iter().any(|(level, id)| level != id) {
            self.ids
                .iter()
                .for_each(|(&level, &id)| bundle.set_id(level, id));
        }
        Ok(bundle)
    }
}
