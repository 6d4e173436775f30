//! Operations that may fail, each with the oracle's answer, for the tests that make them fail.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use em_primitives::StorageBuilder;
use terrace::{Bdd, Child, Context, Error, Nodes, Op, Result, Sifting, StorageError, Zdd};

use crate::oracle::Table;

/// A table, as a function and as a family.
#[derive(Clone)]
pub(crate) struct Value {
    pub(crate) table: Table,
    pub(crate) bdd: Bdd,
    pub(crate) zdd: Zdd,
}

impl Value {
    pub(crate) fn new(ctx: &Context, table: &Table) -> Result<Self> {
        Ok(Self {
            bdd: table.try_build(ctx.bdd_builder())?,
            zdd: table.try_build(ctx.zdd_builder())?,
            table: table.clone(),
        })
    }

    /// Panics unless both diagrams are the table.
    pub(crate) fn verify(&self) -> Result<()> {
        let variables = self.table.variables;
        let function = tabulate(self.bdd.nodes()?, variables, false)?;
        assert!(function == self.table, "the function is wrong");
        let family = tabulate(self.zdd.nodes()?, variables, true)?;
        assert!(family == self.table, "the family is wrong");
        Ok(())
    }
}

fn tabulate(nodes: Nodes<'_>, variables: u32, zero_suppressed: bool) -> Result<Table> {
    let root = nodes.root();
    let nodes = nodes.collect::<Result<Vec<_>>>()?;
    Ok(Table::from_fn(variables, |row| {
        let (mut at, mut unmet) = (root, row);
        while let Child::Node(position) = at {
            let node = nodes[position as usize];
            at = [node.low(), node.high()][row >> node.variable() & 1];
            unmet &= !(1 << node.variable());
        }
        at == Child::Terminal(true) && (unmet == 0 || !zero_suppressed)
    }))
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Task {
    Build,
    Apply(Op),
    IfThenElse,
    Exists([u32; 2]),
    AndExists([u32; 2]),
    Reverse,
    Sift,
    Count,
    Equals,
    SaveAndLoad,
}

impl Task {
    /// The outcome, for the caller to verify. Answers that are no diagrams are checked here.
    pub(crate) fn run(self, [f, g, h]: &[Value; 3], file: &Path) -> Result<Value> {
        let ctx = f.bdd.context();
        let of_bdd = |table: Table, bdd| {
            let zdd = table.try_build(ctx.zdd_builder())?;
            Ok(Value { table, bdd, zdd })
        };
        match self {
            Self::Build => Value::new(ctx, &f.table),
            Self::Apply(op) => Ok(Value {
                table: f.table.apply(op, &g.table),
                bdd: f.bdd.apply(op, &g.bdd)?,
                zdd: match op {
                    Op::AND => (&f.zdd & &g.zdd)?,
                    Op::OR => (&f.zdd | &g.zdd)?,
                    Op::XOR => (&f.zdd ^ &g.zdd)?,
                    _ => (&f.zdd - &g.zdd)?,
                },
            }),
            Self::IfThenElse => {
                let choice = |row: usize| [g, h][usize::from(f.table.rows[row])].table.rows[row];
                let table = Table::from_fn(f.table.variables, choice);
                of_bdd(table, (!&f.bdd).ite(&g.bdd, &h.bdd)?)
            }
            Self::Exists(set) => of_bdd(f.table.exists(&set), f.bdd.exists(set)?),
            Self::AndExists(set) => {
                let table = f.table.apply(Op::AND, &g.table).exists(&set);
                of_bdd(table, f.bdd.and_exists(&g.bdd, set)?)
            }
            Self::Reverse => {
                let last = f.table.variables - 1;
                let pairs = (0..=last).map(|v| (v, last - v));
                Ok(Value {
                    table: f.table.permuted(|v| last - v),
                    bdd: f.bdd.rename(pairs.clone())?,
                    zdd: f.zdd.rename(pairs)?,
                })
            }
            Self::Sift => {
                let (mut sifted, order) = ctx.sift([&f.bdd], &Sifting::new().effort(1))?;
                of_bdd(f.table.permuted(|v| order.get(v)), sifted.remove(0))
            }
            Self::Count => {
                assert_eq!(f.bdd.count(f.table.variables)?, f.table.count().into());
                assert_eq!(f.zdd.count()?, f.table.count().into());
                Ok(f.clone())
            }
            Self::Equals => {
                assert!(
                    f.bdd
                        .equals(&!f.table.not().try_build(ctx.bdd_builder())?)?
                );
                assert_eq!(f.zdd.equals(&g.zdd)?, f.table == g.table);
                Ok(f.clone())
            }
            Self::SaveAndLoad => {
                (!&f.bdd).save(file)?;
                let bdd = !ctx.load_bdd(file)?;
                Ok(Value { bdd, ..f.clone() })
            }
        }
    }
}

/// A disk that fails when it is told to.
#[derive(Default)]
pub(crate) struct Disk {
    transfers: AtomicU64,
    /// The numbers of the first transfer that fails, and of the first that works again.
    outage: [AtomicU64; 2],
    is_full: AtomicBool,
}

impl Disk {
    pub(crate) fn under(self: &Arc<Self>, storage: StorageBuilder) -> StorageBuilder {
        let disk = Arc::clone(self);
        storage.before_transfer(move |_| {
            let [start, end] = disk.outage.each_ref().map(|number| number.load(SeqCst));
            match (start..end).contains(&disk.transfers.fetch_add(1, SeqCst)) {
                false => Ok(()),
                true if disk.is_full.load(SeqCst) => Err(io::ErrorKind::StorageFull.into()),
                true => Err(io::Error::other("injected")),
            }
        })
    }

    /// Lets `after` transfers pass and fails the next `count`.
    pub(crate) fn fail(&self, after: u64, count: u64, is_full: bool) {
        let start = self.transfers.load(SeqCst) + after;
        self.is_full.store(is_full, SeqCst);
        self.outage[0].store(start, SeqCst);
        self.outage[1].store(start.saturating_add(count), SeqCst);
    }

    /// Ends the outage, and says whether it had begun.
    pub(crate) fn repair(&self) -> bool {
        self.outage[1].store(0, SeqCst);
        self.transfers.load(SeqCst) > self.outage[0].load(SeqCst)
    }
}

/// `Some(true)` for a full disk, `Some(false)` for the other injected error.
pub(crate) fn injected(error: &Error) -> Option<bool> {
    match error {
        Error::Storage(StorageError::DiskFull { .. }) => Some(true),
        Error::Storage(StorageError::ScratchIo { source, .. }) => {
            (source.to_string() == "injected").then_some(false)
        }
        _ => None,
    }
}

#[track_caller]
pub(crate) fn assert_holds_nothing(ctx: &Context) {
    ctx.trim();
    let stats = ctx.stats();
    assert_eq!((stats.memory(), stats.scratch()), (0, 0));
    assert!(stats.peak_memory() <= ctx.memory_limit());
    assert_eq!(stats.total().over_bound(), 0);
}
