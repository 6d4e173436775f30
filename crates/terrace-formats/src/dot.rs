//! Drawings for Graphviz: a row for each level, and dashed low edges.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::shared::{Edge, Shared};
use crate::{NodeTable, printable};

pub(crate) fn write(table: &NodeTable, out: &mut impl Write) -> io::Result<()> {
    let shared = Shared::plain(table);
    writeln!(out, "digraph {{")?;
    let mut levels: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for (at, node) in shared.numbered() {
        levels.entry(node.level).or_default().push(at);
    }
    for (level, nodes) in levels {
        let label = table
            .name(level)
            .map_or_else(|| format!("x{level}"), escape);
        write!(out, "  {{ rank=same; node [label=\"{label}\"];")?;
        nodes.iter().try_for_each(|at| write!(out, " n{at};"))?;
        writeln!(out, " }}")?;
    }
    let children = shared.nodes.iter().flat_map(|node| [&node.low, &node.high]);
    let edges = children.chain(&shared.roots);
    for terminal in [Edge::FALSE, Edge::TRUE] {
        if edges.clone().any(|&edge| edge == terminal) {
            writeln!(out, "  n{0} [label=\"{0}\", shape=box];", terminal.target)?;
        }
    }
    for (index, (root, edge)) in table.roots().iter().zip(&shared.roots).enumerate() {
        let label = root.name().map_or_else(|| format!("f{index}"), escape);
        writeln!(out, "  r{index} [label=\"{label}\", shape=none];")?;
        writeln!(out, "  r{index} -> n{};", edge.target)?;
    }
    for (at, node) in shared.numbered() {
        let (low, high) = (node.low.target, node.high.target);
        writeln!(out, "  n{at} -> n{low} [style=dashed]; n{at} -> n{high};")?;
    }
    writeln!(out, "}}")
}

/// Graphviz also expands HTML entities inside quotes.
fn escape(name: &str) -> String {
    let name = printable(name).to_string();
    name.replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
}
