//! Checks, before anything is copied, that flattening ends and stays within the limits.

use super::model::{Design, Local, Model, Subcircuit};
use super::parse::HOW_TO_WRITE_PLAIN_BLIF;
use crate::Limit;
use crate::error::{Result, unsupported};
use crate::graph::{cycle_error, post_order};
use crate::text::{self, quoted};

/// What one instance of a model costs, with everything inside it.
#[derive(Clone, Copy, Default)]
struct Cost {
    items: u64,
    latches: u64,
    depth: u64,
}

/// What `model#number/` adds to a latch's name besides the model's name, at most.
const PATH_STEP: u64 = 12;
const NAME_BYTES_PER_ITEM: u64 = 16;

/// Gives the models that `top` needs, each after those that it instantiates.
pub(super) fn check(design: &Design, top: u32) -> Result<Vec<u32>> {
    let models = &design.models;
    // A missing model ends the walk of its parent early, and is reported below.
    let child = |model: u32, nth: usize| {
        let subcircuit = models[model as usize].subcircuits.get(nth)?;
        design.by_name.get(subcircuit.model).copied()
    };
    let order = post_order(models.len(), [top], child).map_err(|cycle| {
        let line = models[cycle[0] as usize].subcircuits[0].line;
        cycle_error(&cycle, line, |model| {
            text::name(models[model as usize].name)
        })
    })?;

    let mut costs = vec![Cost::default(); models.len()];
    for &index in &order {
        let model = &models[index as usize];
        if model.is_black_box && index == top {
            return Err(unsupported(
                model.line,
                "the top model is a .blackbox, which has no logic",
            ));
        }
        if let Some(dont_care) = model.dont_care.as_ref().filter(|_| index != top) {
            return Err(unsupported(
                dont_care.line,
                "only the top model may have .exdc",
            ));
        }
        let mut cost = Cost::default();
        for subcircuit in &model.subcircuits {
            let inner = costs[resolve(design, subcircuit)?];
            let path = subcircuit.model.len() as u64 + PATH_STEP;
            cost.items += inner.items + inner.latches * path / NAME_BYTES_PER_ITEM;
            cost.latches += inner.latches;
            cost.depth = cost.depth.max(inner.depth + 1);
            Limit::Nesting.check(cost.depth, subcircuit.line)?;
            Limit::Flattening.check(cost.items, subcircuit.line)?;
        }
        cost.items += own_items(model);
        cost.latches += model.latches.len() as u64;
        costs[index as usize] = cost;
    }
    Ok(order)
}

/// Counts the names too that each instance copies or looks up.
fn own_items(model: &Model) -> u64 {
    let name = |net: Local| model.nets[net as usize].name.len();
    let mut items = 1 + model.nets.len() + model.gates.len() + model.pins.len();
    let mut name_bytes: usize = model.latches.iter().map(|latch| name(latch.output)).sum();
    for subcircuit in &model.subcircuits {
        items += subcircuit.bindings.len();
        name_bytes += subcircuit.model.len();
        for &(formal, actual) in &subcircuit.bindings {
            name_bytes += formal.len() + name(actual);
        }
    }
    items as u64 + name_bytes as u64 / NAME_BYTES_PER_ITEM
}

/// The index of the model that a `.subckt` names.
pub(super) fn resolve(design: &Design, subcircuit: &Subcircuit) -> Result<usize> {
    let lack = match design.by_name.get(subcircuit.model) {
        Some(&index) if !design.models[index as usize].is_black_box => return Ok(index as usize),
        Some(_) => "is a .blackbox",
        None => "has no model",
    };
    let cell = quoted(subcircuit.model);
    let cause = format!("the cell {cell} {lack}; {HOW_TO_WRITE_PLAIN_BLIF}");
    Err(unsupported(subcircuit.line, cause))
}
