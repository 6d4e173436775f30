//! Ruddy's shared BDDs, where a manager owns all nodes.

use std::cell::RefCell;

use anyhow::{Result, bail};
use ruddy::VariableId;
use ruddy::boolean_operators::And;
use ruddy::shared::{Bdd, BddManager};

use super::ruddy::AndNot;
use super::{BooleanPackage, Package, QuantifyingPackage};
use crate::Job;
use crate::constraint::Constraint;

thread_local! {
    /// A manager cannot leave its thread.
    static MANAGER: RefCell<BddManager> = RefCell::new(BddManager::new());
}

fn with<R>(work: impl FnOnce(&mut BddManager) -> R) -> Result<R> {
    Ok(MANAGER.with_borrow_mut(work))
}

pub(crate) struct RuddyShared;

impl Package for RuddyShared {
    type Diagram = Bdd;

    fn new(_job: &Job, _variables: u32) -> Result<Self> {
        MANAGER.set(BddManager::new());
        Ok(Self)
    }

    fn load(&self, constraint: &Constraint) -> Result<Bdd> {
        constraint.fold(
            [false, true].map(|value| self.constant(value)),
            |variable, low, high| {
                with(|manager| manager.if_then_else(VariableId::new(variable), high, low))
            },
        )
    }

    fn and(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        with(|manager| manager.and(f, g))
    }

    fn or(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        with(|manager| manager.or(f, g))
    }

    fn count(&self, f: &Bdd, variables: u32) -> Result<String> {
        let last = Some(VariableId::new(variables - 1));
        with(|manager| manager.count_satisfying_valuations(f, last).to_string())
    }
}

impl BooleanPackage for RuddyShared {
    fn constant(&self, value: bool) -> Bdd {
        MANAGER.with_borrow(if value {
            BddManager::new_bdd_true
        } else {
            BddManager::new_bdd_false
        })
    }

    fn variable(&self, variable: u32) -> Result<Bdd> {
        with(|manager| manager.new_bdd_literal(VariableId::new(variable), true))
    }

    fn not(&self, f: &Bdd) -> Result<Bdd> {
        with(|manager| manager.not(f))
    }

    fn and_not(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        with(|manager| manager.apply(f, g, AndNot))
    }

    fn equal(&self, f: &Bdd, g: &Bdd) -> Result<bool> {
        Ok(f == g)
    }
}

impl QuantifyingPackage for RuddyShared {
    type VariableSet = Vec<VariableId>;
    type Renaming = ();

    fn variable_set(&self, variables: &[u32]) -> Result<Vec<VariableId>> {
        Ok(variables.iter().copied().map(VariableId::new).collect())
    }

    fn renaming(&self, _pairs: &[(u32, u32)]) {}

    fn same(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        with(|manager| manager.iff(f, g))
    }

    fn exists(&self, f: &Bdd, variables: &Vec<VariableId>) -> Result<Bdd> {
        with(|manager| manager.exists(f, variables))
    }

    fn and_exists(&self, f: &Bdd, g: &Bdd, variables: &Vec<VariableId>) -> Result<Bdd> {
        with(|manager| manager.binary_op_with_exists(f, g, And, variables))
    }

    fn rename(&self, _f: &Bdd, (): &()) -> Result<Bdd> {
        bail!("Ruddy cannot rename variables")
    }
}
