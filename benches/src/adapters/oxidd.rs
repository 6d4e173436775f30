//! OxiDD's BDDs with complement edges, and its ZBDDs.

use std::hash::BuildHasherDefault;

use anyhow::Result;
use oxidd::bcdd::{self, BCDDFunction, BCDDManagerRef};
use oxidd::util::{AllocResult, FxHasher, SatCountCache, num::F64};
use oxidd::zbdd::{self, ZBDDFunction, ZBDDManagerRef};
use oxidd::{
    BooleanFunction, BooleanFunctionQuant, BooleanOperator, BooleanVecSet, Function, FunctionSubst,
    HasWorkers, Manager, ManagerRef, Subst, WorkerPool,
};

use super::{BooleanPackage, Package, QuantifyingPackage};
use crate::constraint::Constraint;
use crate::{Job, Workload};

const DEFAULT_MEMORY: u64 = 8 << 30;
/// A node and its share of the unique table.
const BYTES_PER_NODE: u64 = 24;

/// The apply cache is best when it just holds an operation's work: a larger one only misses the
/// processor's caches. The sizes are fitted to trials up to Queens 11, Tic-Tac-Toe 19 and Knights 5x5.
fn cache_bits(workload: &Workload) -> u32 {
    let bits = match workload {
        Workload::Queens { n, .. } => (2 * n).saturating_sub(5),
        Workload::Tictactoe { n, .. } => (3 * n).saturating_sub(37),
        Workload::Knights { board, .. } => board.rows * board.columns * 3 / 4 + 4,
        Workload::Epfl { name, .. } => match name.as_str() {
            "adder" | "cavlc" | "ctrl" | "dec" | "i2c" | "int2float" | "priority" | "router" => 12,
            "arbiter" => 18,
            _ => 24,
        },
        Workload::Qbf { .. } => 20,
        Workload::Reach { .. } => 14,
        Workload::Loop { .. } => 12,
        Workload::Net { name } | Workload::Network { name } => {
            match name.get(..3).unwrap_or_default() {
                "Rai" | "Shi" | "054" => 22,
                "Par" | "Sha" | "075" => 20,
                _ => 16,
            }
        }
        Workload::Sort { .. } => 0,
    };
    bits.clamp(11, 26)
}

fn manager<M: ManagerRef>(job: &Job, variables: u32, new: fn(usize, usize, u32) -> M) -> Result<M> {
    // The node store is touched only as it fills, so a generous one costs nothing.
    let nodes = (job.settings.memory.unwrap_or(DEFAULT_MEMORY) / BYTES_PER_NODE).min(1 << 30);
    let cache = 1
        << job
            .settings
            .cache_bits
            .unwrap_or_else(|| cache_bits(&job.workload));
    let manager = new(
        nodes.try_into()?,
        cache,
        job.settings.thread_count().try_into()?,
    );
    manager.with_manager_exclusive(|manager| manager.add_vars(variables));
    Ok(manager)
}

fn count(f: &impl BooleanFunction, variables: u32) -> String {
    let mut cache = SatCountCache::<F64, BuildHasherDefault<FxHasher>>::default();
    f.sat_count(variables, &mut cache).0.to_string()
}

pub(crate) struct OxiddBdd {
    variables: Vec<BCDDFunction>,
    manager: BCDDManagerRef,
}

impl Package for OxiddBdd {
    type Diagram = BCDDFunction;

    fn new(job: &Job, variables: u32) -> Result<Self> {
        let manager = manager(job, variables, bcdd::new_manager)?;
        let variable =
            |variable| manager.with_manager_shared(|manager| BCDDFunction::var(manager, variable));
        let variables = (0..variables).map(variable).collect::<AllocResult<_>>()?;
        Ok(Self { variables, manager })
    }

    fn load(&self, constraint: &Constraint) -> Result<BCDDFunction> {
        let terminals = [false, true].map(|value| self.constant(value));
        Ok(constraint.fold(terminals, |variable, low, high| {
            self.variables[variable as usize].ite(high, low)
        })?)
    }

    fn and(&self, f: &BCDDFunction, g: &BCDDFunction) -> Result<BCDDFunction> {
        Ok(f.and(g)?)
    }

    fn or(&self, f: &BCDDFunction, g: &BCDDFunction) -> Result<BCDDFunction> {
        Ok(f.or(g)?)
    }

    fn count(&self, f: &BCDDFunction, variables: u32) -> Result<String> {
        Ok(count(f, variables))
    }

    /// From outside the pool, every operation would wait for a worker to wake.
    fn enter<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.manager.workers().install(work)
    }
}

impl BooleanPackage for OxiddBdd {
    fn constant(&self, value: bool) -> BCDDFunction {
        self.manager.with_manager_shared(|manager| {
            if value {
                BCDDFunction::t(manager)
            } else {
                BCDDFunction::f(manager)
            }
        })
    }

    fn variable(&self, variable: u32) -> Result<BCDDFunction> {
        Ok(self.variables[variable as usize].clone())
    }

    fn not(&self, f: &BCDDFunction) -> Result<BCDDFunction> {
        Ok(f.not()?)
    }

    fn and_not(&self, f: &BCDDFunction, g: &BCDDFunction) -> Result<BCDDFunction> {
        Ok(g.imp_strict(f)?)
    }

    fn equal(&self, f: &BCDDFunction, g: &BCDDFunction) -> Result<bool> {
        Ok(f == g)
    }
}

impl QuantifyingPackage for OxiddBdd {
    type VariableSet = BCDDFunction;
    type Renaming = Subst<BCDDFunction>;

    fn variable_set(&self, variables: &[u32]) -> Result<BCDDFunction> {
        let mut variables = variables.iter().rev().map(|&v| &self.variables[v as usize]);
        Ok(variables.try_fold(self.constant(true), |cube, variable| cube.and(variable))?)
    }

    fn renaming(&self, pairs: &[(u32, u32)]) -> Self::Renaming {
        let pair = |&(old, new): &(u32, u32)| (old, self.variables[new as usize].clone());
        let (old, new) = pairs.iter().map(pair).unzip();
        Subst::new(old, new)
    }

    fn same(&self, f: &BCDDFunction, g: &BCDDFunction) -> Result<BCDDFunction> {
        Ok(f.equiv(g)?)
    }

    fn exists(&self, f: &BCDDFunction, variables: &BCDDFunction) -> Result<BCDDFunction> {
        Ok(f.exists(variables)?)
    }

    fn and_exists(
        &self,
        f: &BCDDFunction,
        g: &BCDDFunction,
        variables: &BCDDFunction,
    ) -> Result<BCDDFunction> {
        Ok(f.apply_exists(BooleanOperator::And, g, variables)?)
    }

    fn rename(&self, f: &BCDDFunction, renaming: &Self::Renaming) -> Result<BCDDFunction> {
        Ok(f.substitute(renaming)?)
    }
}

pub(crate) struct OxiddZdd {
    singletons: Vec<ZBDDFunction>,
    manager: ZBDDManagerRef,
}

impl Package for OxiddZdd {
    type Diagram = ZBDDFunction;

    fn new(job: &Job, variables: u32) -> Result<Self> {
        let manager = manager(job, variables, zbdd::new_manager)?;
        let singletons = manager.with_manager_shared(|manager| {
            (0..variables)
                .map(|variable| ZBDDFunction::singleton(manager, variable))
                .collect::<AllocResult<_>>()
        })?;
        Ok(Self {
            singletons,
            manager,
        })
    }

    fn load(&self, constraint: &Constraint) -> Result<ZBDDFunction> {
        self.manager.with_manager_shared(|manager| {
            let terminals = [ZBDDFunction::empty(manager), ZBDDFunction::base(manager)];
            constraint.fold(terminals, |variable, low, high| {
                let [low, high] =
                    [low, high].map(|child| manager.clone_edge(child.as_edge(manager)));
                let variable = self.singletons[variable as usize].as_edge(manager);
                Ok(ZBDDFunction::from_edge(
                    manager,
                    zbdd::make_node(manager, variable, high, low)?,
                ))
            })
        })
    }

    fn and(&self, f: &ZBDDFunction, g: &ZBDDFunction) -> Result<ZBDDFunction> {
        Ok(f.intsec(g)?)
    }

    fn or(&self, f: &ZBDDFunction, g: &ZBDDFunction) -> Result<ZBDDFunction> {
        Ok(f.union(g)?)
    }

    fn count(&self, f: &ZBDDFunction, variables: u32) -> Result<String> {
        Ok(count(f, variables))
    }

    fn enter<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.manager.workers().install(work)
    }
}
