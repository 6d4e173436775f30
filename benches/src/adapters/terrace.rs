//! Terrace, through its public interface.

use anyhow::Result;
use terrace::{Bdd, Context, NodeId, Op, Zdd};

use super::{BooleanPackage, Package, QuantifyingPackage};
use crate::constraint::Constraint;
use crate::{Granularity, Job, Mode, Settings, Statistics};

const TERMINALS: [NodeId; 2] = [NodeId::FALSE, NodeId::TRUE];

/// Terrace's BDDs.
#[derive(Debug)]
pub struct TerraceBdd(Context);

/// Terrace's ZDDs.
#[derive(Debug)]
pub struct TerraceZdd(Context);

fn context(settings: &Settings) -> Result<Context> {
    let mut builder = Context::builder().threads(settings.thread_count());
    if let Some(bytes) = settings.memory {
        builder = builder.memory(bytes);
    }
    if let Some(folder) = &settings.scratch {
        builder = builder.scratch_dir(folder);
    }
    if let Some(mode) = settings.mode {
        builder = builder.mode(match mode {
            Mode::Auto => terrace::Mode::Auto,
            Mode::Internal => terrace::Mode::Internal,
            Mode::External => terrace::Mode::External,
        });
    }
    if let Some(granularity) = settings.granularity {
        builder = builder.granularity(match granularity {
            Granularity::NodeCount => terrace::Granularity::NodeCount,
            Granularity::OneLevel => terrace::Granularity::OneLevel,
            Granularity::TwoLevel => terrace::Granularity::TwoLevel,
        });
    }
    Ok(builder.build()?)
}

fn statistics(context: &Context) -> Statistics {
    let stats = context.stats();
    let total = stats.total();
    Statistics {
        largest_diagram: stats.largest_diagram(),
        peak_budget_bytes: stats.peak_memory(),
        bytes_spilled: stats.bytes_spilled(),
        files_created: stats.files_created(),
        internal_operations: total.internal(),
        external_operations: total.external(),
        unreduced_nodes: total.unreduced_nodes(),
    }
}

impl Package for TerraceBdd {
    type Diagram = Bdd;

    fn new(job: &Job, _variables: u32) -> Result<Self> {
        context(&job.settings).map(Self)
    }

    fn load(&self, constraint: &Constraint) -> Result<Bdd> {
        let mut builder = self.0.bdd_builder();
        let root = constraint.fold(TERMINALS, |variable, &low, &high| {
            builder.node(variable, low, high)
        })?;
        Ok(builder.finish(root)?)
    }

    fn and(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.and(g)?)
    }

    fn or(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.or(g)?)
    }

    fn count(&self, f: &Bdd, variables: u32) -> Result<String> {
        Ok(f.count(variables)?.to_string())
    }

    fn statistics(&self) -> Option<Statistics> {
        Some(statistics(&self.0))
    }
}

impl BooleanPackage for TerraceBdd {
    fn constant(&self, value: bool) -> Bdd {
        self.0.constant(value)
    }

    fn variable(&self, variable: u32) -> Result<Bdd> {
        Ok(self.0.var(variable)?)
    }

    fn not(&self, f: &Bdd) -> Result<Bdd> {
        Ok(!f)
    }

    fn equal(&self, f: &Bdd, g: &Bdd) -> Result<bool> {
        Ok(f.equals(g)?)
    }
}

impl QuantifyingPackage for TerraceBdd {
    type VariableSet = Vec<u32>;
    type Renaming = Vec<(u32, u32)>;

    fn variable_set(&self, variables: &[u32]) -> Result<Vec<u32>> {
        Ok(variables.to_vec())
    }

    fn renaming(&self, pairs: &[(u32, u32)]) -> Self::Renaming {
        pairs.to_vec()
    }

    fn same(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.apply(Op::XNOR, g)?)
    }

    fn exists(&self, f: &Bdd, variables: &Vec<u32>) -> Result<Bdd> {
        Ok(f.exists(variables.iter().copied())?)
    }

    fn and_exists(&self, f: &Bdd, g: &Bdd, variables: &Vec<u32>) -> Result<Bdd> {
        Ok(f.and_exists(g, variables.iter().copied())?)
    }

    fn rename(&self, f: &Bdd, renaming: &Self::Renaming) -> Result<Bdd> {
        Ok(f.rename(renaming.iter().copied())?)
    }
}

impl Package for TerraceZdd {
    type Diagram = Zdd;

    fn new(job: &Job, _variables: u32) -> Result<Self> {
        context(&job.settings).map(Self)
    }

    fn load(&self, constraint: &Constraint) -> Result<Zdd> {
        let mut builder = self.0.zdd_builder();
        let root = constraint.fold(TERMINALS, |variable, &low, &high| {
            builder.node(variable, low, high)
        })?;
        Ok(builder.finish(root)?)
    }

    fn and(&self, f: &Zdd, g: &Zdd) -> Result<Zdd> {
        Ok(f.intersection(g)?)
    }

    fn or(&self, f: &Zdd, g: &Zdd) -> Result<Zdd> {
        Ok(f.union(g)?)
    }

    fn count(&self, f: &Zdd, _variables: u32) -> Result<String> {
        Ok(f.count()?.to_string())
    }

    fn statistics(&self) -> Option<Statistics> {
        Some(statistics(&self.0))
    }
}
