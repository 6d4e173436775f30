//! Single paths from the root to a terminal.

use terrace_diagram::Node;

use super::Operand;
use crate::Result;

/// Follows the high arc of each node for which `choose` says so, and returns the terminal's value.
pub fn follow(f: Operand<'_>, mut choose: impl FnMut(u32, Node) -> bool) -> Result<bool> {
    let (reader, mut ptr) = (f.diagram.reader()?, f.diagram.root());
    loop {
        if let Some(value) = ptr.value() {
            return Ok(value != f.negated);
        }
        let node = reader.node(ptr)?;
        ptr = if choose(reader.level(ptr).variable.0, node) {
            node.high
        } else {
            node.low
        };
    }
}
