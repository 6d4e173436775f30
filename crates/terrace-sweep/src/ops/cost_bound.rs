//! The sets of a family whose cost is within bounds.

use std::ops::RangeInclusive;

use terrace_diagram::{Diagram, NodeList};

use super::build::copy_levels;
use crate::Result;
use crate::plan::Pattern;
use crate::policy::CostBound;
use crate::runtime::Operation;
use crate::sweep::{Engine, Source, Task};

/// `ranges` has the least and the most cost for each node of `f`, and `costs` that of each level.
pub(crate) fn bound_cost(
    engine: &Engine,
    f: &Diagram,
    ranges: &NodeList,
    costs: &[i64],
    allowed: RangeInclusive<i64>,
) -> Result<Diagram> {
    let (storage, levels) = (engine.storage(), copy_levels(engine, f)?);
    let ranges = Source::Draft {
        nodes: ranges,
        storage,
        levels: &levels,
        width: f.cuts().width(),
        root: f.root(),
    };
    engine.sweep(&Task {
        operation: Operation::Transform,
        operands: [
            Source::Diagram(f),
            ranges,
            Source::Diagram(&engine.constant(false)),
        ],
        policy: &CostBound { costs, allowed },
        inner: None,
        pattern: Pattern::Values,
        bound: &|_| None,
    })
}
