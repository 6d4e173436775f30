//! Terrace, through its public interface.

use std::sync::OnceLock;

use anyhow::{Result, ensure};
use terrace::{Bdd, Context, NodeId, Op, Operation, Zdd};

use super::{BooleanPackage, Package, QuantifyingPackage};
use crate::constraint::Constraint;
use crate::study::study;
use crate::{CutStudy, Granularity, Job, Mode, Settings, Statistics};

const TERMINALS: [NodeId; 2] = [NodeId::FALSE, NodeId::TRUE];

/// Terrace's BDDs.
#[derive(Debug)]
pub struct TerraceBdd(Context, Counted<Bdd>);

/// Terrace's ZDDs.
#[derive(Debug)]
pub struct TerraceZdd(Context, Counted<Zdd>);

/// The diagram that was counted, kept only if its cuts are to be studied.
#[derive(Debug)]
struct Counted<D>(Option<OnceLock<D>>);

impl<D: Clone> Counted<D> {
    fn new(settings: &Settings) -> Self {
        Self(settings.study_cuts.then(OnceLock::new))
    }

    fn keep(&self, f: &D) {
        if let Some(kept) = &self.0 {
            kept.get_or_init(|| f.clone());
        }
    }

    fn get(&self) -> Option<&D> {
        self.0.as_ref()?.get()
    }
}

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

/// The counters are read first, so that they do not include the `study`.
fn statistics(
    context: &Context,
    study: impl FnOnce() -> Result<Option<CutStudy>>,
) -> Result<Option<Statistics>> {
    let stats = context.stats();
    let study = study()?;
    for &operation in Operation::ALL {
        let queues = context.stats().of(operation).over_bound();
        ensure!(
            queues == 0,
            "a bound is unsound: {queues} queues of {operation:?} exceeded their prediction"
        );
    }
    let products = stats.of(Operation::Apply);
    Ok(Some(Statistics {
        largest_diagram: stats.largest_diagram(),
        peak_budget_bytes: stats.peak_memory(),
        bytes_spilled: stats.bytes_spilled(),
        bytes_read: stats.bytes_read(),
        files_created: stats.files_created(),
        internal_operations: products.internal(),
        pooled_operations: products.pooled(),
        external_operations: products.external(),
        mispredicted_operations: stats.mispredicted_operations(),
        spilled_operations: stats.spilled_operations(),
        work: stats.work(),
        restarted_work: stats.restarted_work(),
        predicted_peak: products.predicted_peak(),
        real_peak: products.real_peak(),
        unreduced_nodes: stats.total().unreduced_nodes(),
        product_nodes: products.result_nodes(),
        study,
    }))
}

impl Package for TerraceBdd {
    type Diagram = Bdd;

    fn new(job: &Job, _variables: u32) -> Result<Self> {
        Ok(Self(context(&job.settings)?, Counted::new(&job.settings)))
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
        self.1.keep(f);
        Ok(f.count(variables)?.to_string())
    }

    fn statistics(&self) -> Result<Option<Statistics>> {
        statistics(&self.0, || match self.1.get() {
            Some(f) => study(self.0.count_queue(f)?, f.node_count(), f.nodes()?),
            None => Ok(None),
        })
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

    fn and_not(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.apply(Op::DIFFERENCE, g)?)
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
        Ok(Self(context(&job.settings)?, Counted::new(&job.settings)))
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
        self.1.keep(f);
        Ok(f.count()?.to_string())
    }

    fn statistics(&self) -> Result<Option<Statistics>> {
        statistics(&self.0, || match self.1.get() {
            Some(f) => study(self.0.count_queue(f)?, f.node_count(), f.nodes()?),
            None => Ok(None),
        })
    }
}
