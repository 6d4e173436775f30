//! Writes version 2.0.

use std::collections::{BTreeSet, HashSet};
use std::fmt::Display;
use std::io::{self, Write};

use super::binary::{Field, Record};
use crate::error::{Result, unsupported};
use crate::shared::{Edge, Shared};
use crate::table::{DiagramKind, NodeTable, TERMINALS};
use crate::text::Encoding;

/// CUDD silently cuts larger numbers.
const MOST_NODES: usize = (1 << 28) - 1;
const MOST_SUPPORT_VARIABLES: usize = 65_534;
const LONGEST_NAME: usize = 250;

#[derive(Clone, Copy, PartialEq)]
enum Naming {
    /// Any word, for variables and roots.
    Words,
    /// Letters, digits and `_`, for variables only.
    Identifiers,
}

struct Writer<'a> {
    naming: Naming,
    table: &'a NodeTable,
    shared: Shared,
    /// The level of each rank.
    levels: Vec<u32>,
    /// 1 for a BDD and 2 for a ZDD.
    terminal_count: u32,
}

pub(crate) fn write(table: &NodeTable, encoding: Encoding, out: &mut impl Write) -> Result<()> {
    let shared = match table.kind() {
        DiagramKind::Bdd => Shared::with_complements(table),
        DiagramKind::Zdd => Shared::plain(table),
    };
    write_shared(table, shared, encoding, Naming::Words, out)
}

/// `dd` numbers the nodes anew from the bottom level up, but keeps the file's numbers for the roots.
pub(crate) fn write_for_dd(table: &NodeTable, out: &mut impl Write) -> Result<()> {
    let shared = Shared::with_complements(table).deepest_first();
    write_shared(table, shared, Encoding::Text, Naming::Identifiers, out)
}

fn write_shared(
    table: &NodeTable,
    mut shared: Shared,
    encoding: Encoding,
    naming: Naming,
    out: &mut impl Write,
) -> Result<()> {
    let terminal_count = match table.kind() {
        DiagramKind::Bdd => 1,
        DiagramKind::Zdd => 2,
    };
    let levels: BTreeSet<u32> = shared.nodes.iter().map(|node| node.level).collect();
    let levels = Vec::from_iter(levels);
    for (count, most, what) in [
        (
            shared.nodes.len() + terminal_count as usize,
            MOST_NODES,
            "nodes",
        ),
        (levels.len(), MOST_SUPPORT_VARIABLES, "support variables"),
    ] {
        if count > most {
            return Err(unsupported(
                None,
                format!("CUDD loads at most {most} {what} from DDDMP, not {count}"),
            ));
        }
    }
    for node in &mut shared.nodes {
        node.level = levels.partition_point(|&level| level < node.level) as u32;
    }

    let writer = Writer {
        naming,
        table,
        shared,
        levels,
        terminal_count,
    };
    let ids: Vec<u32> = table.ids().collect();
    writer.header(encoding, &ids, out)?;
    match encoding {
        Encoding::Text => writer.text_nodes(&ids, out)?,
        Encoding::Binary => writer.binary_nodes(out)?,
    }
    Ok(writeln!(out, ".end")?)
}

impl Writer<'_> {
    fn id(&self, edge: Edge) -> i64 {
        let id = i64::from(edge.target + 1 + self.terminal_count - TERMINALS);
        if edge.is_complement { -id } else { id }
    }

    /// Variables are always named, because some readers match them only by name.
    fn header(&self, encoding: Encoding, ids: &[u32], out: &mut impl Write) -> io::Result<()> {
        let table = self.table;
        let names = as_words(
            (0..).zip(ids).map(|(level, &id)| (table.name(level), id)),
            'x',
            self.naming,
        );
        let mut support: Vec<usize> = self.levels.iter().map(|&level| level as usize).collect();
        support.sort_unstable_by_key(|&level| ids[level]);

        writeln!(out, ".ver DDDMP-2.0")?;
        match encoding {
            Encoding::Text => writeln!(out, ".mode A\n.varinfo 0")?,
            Encoding::Binary => writeln!(out, ".mode B\n.varinfo 4")?,
        }
        writeln!(
            out,
            ".nnodes {}",
            self.shared.nodes.len() as u32 + self.terminal_count
        )?;
        writeln!(out, ".nvars {}\n.nsuppvars {}", ids.len(), support.len())?;
        list(
            ".suppvarnames",
            support.iter().map(|&level| &names[level]),
            out,
        )?;
        list(".orderedvarnames", &names, out)?;
        list(".ids", support.iter().map(|&level| ids[level]), out)?;
        list(".permids", &support, out)?;
        writeln!(out, ".nroots {}", table.roots().len())?;
        let root_names = table.roots().iter().map(|root| root.name());
        if self.naming == Naming::Words && root_names.clone().any(|name| name.is_some()) {
            list(
                ".rootnames",
                as_words(root_names.zip(0..), 'f', self.naming),
                out,
            )?;
        }
        list(
            ".rootids",
            self.shared.roots.iter().map(|&root| self.id(root)),
            out,
        )?;
        writeln!(out, ".nodes")
    }

    fn text_nodes(&self, ids: &[u32], out: &mut impl Write) -> io::Result<()> {
        match self.table.kind() {
            DiagramKind::Bdd => writeln!(out, "1 T 1 0 0")?,
            DiagramKind::Zdd => writeln!(out, "1 T E 0 0\n2 T B 0 0")?,
        }
        for (at, node) in self.shared.numbered() {
            let [id, high, low] = [Edge::to(at), node.high, node.low].map(|edge| self.id(edge));
            let variable = ids[self.levels[node.level as usize] as usize];
            writeln!(out, "{id} {variable} {} {high} {low}", node.level)?;
        }
        Ok(())
    }

    /// With one terminal, an edge's target is its id in the file.
    fn binary_nodes(&self, out: &mut impl Write) -> io::Result<()> {
        Record::TERMINAL.write(out)?;
        for (at, node) in self.shared.numbered() {
            let [high, low] = [node.high, node.low].map(|edge| match edge.target < TERMINALS {
                true => Field::Terminal,
                false => Field::shortest(edge.target, at),
            });
            let variable = match self.shared.top_level(node.low, node.high) {
                Some(below) => Field::shortest(node.level, below),
                None => Field::Absolute(node.level),
            };
            let low_is_complement = node.low.is_complement;
            Record {
                variable,
                high,
                low,
                low_is_complement,
            }
            .write(out)?;
        }
        Ok(())
    }
}

fn list(
    key: &str,
    items: impl IntoIterator<Item = impl Display>,
    out: &mut impl Write,
) -> io::Result<()> {
    write!(out, "{key}")?;
    items
        .into_iter()
        .try_for_each(|item| write!(out, " {item}"))?;
    writeln!(out)
}

/// Makes each name one short word, unlike all others. A missing name is `letter` and the number.
fn as_words<'a>(
    names: impl Iterator<Item = (Option<&'a str>, u32)>,
    letter: char,
    naming: Naming,
) -> Vec<String> {
    let mut taken = HashSet::new();
    let word = |(name, number): (Option<&str>, u32)| {
        let mut word = match name {
            None | Some("") => format!("{letter}{number}"),
            Some(name) => name[..name.floor_char_boundary(LONGEST_NAME)]
                .replace(|c: char| c.is_whitespace() || c.is_control(), "_"),
        };
        if naming == Naming::Identifiers {
            word = word.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            if word.starts_with(|c: char| c.is_ascii_digit()) {
                word.insert(0, letter);
            }
        }
        while !taken.insert(word.clone()) {
            word = format!("{word}_{number}");
        }
        word
    };
    names.map(word).collect()
}
