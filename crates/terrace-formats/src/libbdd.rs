//! lib-bdd's list of `(variable, low, high)` records: false, true, and the nodes up to the root.

use std::io::Write;

use crate::decode;
use crate::error::{Result, Warnings, malformed, unsupported};
use crate::meter::Meter;
use crate::shared::{Edge, Shared};
use crate::table::{DiagramKind, Node, NodeRef, NodeTable, TERMINALS};
use crate::text::Encoding;
use crate::text::{self, Lines, quoted};

const RECORD_BYTES: usize = 10;
/// The terminals' variable when the writer did not know the number of variables.
const UNKNOWN: u16 = u16::MAX;

type Record = (u16, u32, u32);

pub(crate) fn parse(
    bytes: &[u8],
    kind: DiagramKind,
    meter: &Meter,
    warnings: &mut Warnings,
) -> Result<NodeTable> {
    if !decode::starts_with_false_record(bytes) && !bytes.contains(&0) {
        return build(
            text_records(bytes, meter)?.into_iter(),
            kind,
            meter,
            warnings,
        );
    }
    let (records, []) = bytes.as_chunks::<RECORD_BYTES>() else {
        let cause = format!(
            "the file is truncated: {} bytes are not whole records of 10",
            bytes.len()
        );
        return Err(malformed(None, cause));
    };
    let record = |&[v0, v1, l0, l1, l2, l3, high @ ..]: &[u8; RECORD_BYTES]| {
        (
            u16::from_le_bytes([v0, v1]),
            u32::from_le_bytes([l0, l1, l2, l3]),
            u32::from_le_bytes(high),
        )
    };
    build(records.iter().map(record), kind, meter, warnings)
}

/// White space may stand anywhere, as an editor may have wrapped the one long line.
fn text_records(bytes: &[u8], meter: &Meter) -> Result<Vec<Record>> {
    let (mut records, mut pending, mut last_line) = (Vec::new(), Vec::new(), 1);
    for (number, line) in Lines::new(bytes) {
        last_line = number;
        for &byte in line.iter().filter(|byte| !byte.is_ascii_whitespace()) {
            if byte != b'|' {
                if pending.len() == pending.capacity() {
                    meter.add(pending.len())?;
                }
                pending.push(byte);
            } else if !pending.is_empty() {
                meter.add(size_of::<Record>())?;
                records.push(text_record(&pending, number)?);
                pending.clear();
            }
        }
    }
    if !pending.is_empty() {
        return Err(malformed(
            last_line,
            format!("expected `|` after {}", quoted(&pending)),
        ));
    }
    Ok(records)
}

fn text_record(record: &[u8], line: u32) -> Result<Record> {
    let mut fields = record.splitn(3, |&byte| byte == b',');
    let mut field = || fields.next().unwrap_or_default();
    Ok((
        text::number(field(), "a variable below 65536", line)?,
        text::number(field(), "a low link", line)?,
        text::number(field(), "a high link", line)?,
    ))
}

fn build(
    records: impl ExactSizeIterator<Item = Record> + Clone,
    kind: DiagramKind,
    meter: &Meter,
    warnings: &mut Warnings,
) -> Result<NodeTable> {
    meter.add(records.len() * (size_of::<Node>() + size_of::<bool>()))?;
    let mut nodes = records.clone();
    let declared = match (nodes.next(), nodes.next()) {
        (Some((count, 0, 0)), None) => count,
        (Some((count, 0, 0)), Some((again, 1, 1))) if count == again => count,
        _ => {
            return Err(malformed(
                None,
                "the first records are not lib-bdd's false and true",
            ));
        }
    };
    let mut variables = u32::from(declared);
    if declared == UNKNOWN {
        variables = nodes
            .clone()
            .map(|(variable, ..)| u32::from(variable) + 1)
            .max()
            .unwrap_or(0);
        if kind == DiagramKind::Bdd {
            let message =
                || format!("the number of variables is not in the file; assuming {variables}");
            warnings.add(None, message);
        }
    }

    let mut table = NodeTable::new(kind, variables)?;
    let mut is_child = vec![false; records.len()];
    for (index, (variable, low, high)) in (TERMINALS..).zip(nodes) {
        let added = table.push(variable.into(), NodeRef(low), NodeRef(high));
        added.map_err(|error| malformed(None, format!("record {index}: {}", error.cause())))?;
        (is_child[low as usize], is_child[high as usize]) = (true, true);
    }
    let root = records.len() as u32 - 1;
    if let Some(index) = (TERMINALS..root).find(|&index| !is_child[index as usize]) {
        warnings.add(None, || {
            format!("nothing points at record {index}; the file may be truncated")
        });
    }
    table.add_root(NodeRef(root), None)?;
    Ok(table)
}

pub(crate) fn check(roots: usize, variables: u32) -> Result<()> {
    if roots != 1 {
        return Err(unsupported(
            None,
            format!("a lib-bdd file holds one diagram, not {roots}; use DDDMP"),
        ));
    }
    if variables >= UNKNOWN.into() {
        return Err(unsupported(
            None,
            format!("lib-bdd holds fewer than {UNKNOWN} variables, not {variables}"),
        ));
    }
    Ok(())
}

/// The table has passed [`check`].
pub(crate) fn write(table: &NodeTable, encoding: Encoding, out: &mut impl Write) -> Result<()> {
    let (shared, variables) = (Shared::plain(table), table.variable_count());
    let terminal_count = if shared.roots[0] == Edge::FALSE {
        1
    } else {
        TERMINALS
    };
    let terminals = (0..terminal_count).map(|value| (variables as u16, value, value));
    let nodes = shared
        .nodes
        .iter()
        .map(|node| (node.level as u16, node.low.target, node.high.target));
    if encoding == Encoding::Text {
        out.write_all(b"|")?;
    }
    for (variable, low, high) in terminals.chain(nodes) {
        if encoding == Encoding::Text {
            write!(out, "{variable},{low},{high}|")?;
        } else {
            out.write_all(&variable.to_le_bytes())?;
            out.write_all(&low.to_le_bytes())?;
            out.write_all(&high.to_le_bytes())?;
        }
    }
    Ok(())
}
