//! Further variable orders for circuits, which only the automatic choice tries.

use std::cmp::Reverse;

use terrace::{Context, Result};
use terrace_formats::{Circuit, Net};

use crate::charged::Table;
use crate::order::{inverse, sinks, sources};
use crate::order_choice::source_names;

/// Bits of equal significance together, the highest on top, below single wires and narrow buses,
/// which tend to be controls. Buses are known by their names: `a[3]`, `a_3_`, `a3`. There
/// is no such order without two of them.
pub(crate) fn by_bus(ctx: &Context, circuit: &Circuit) -> Result<Option<Table<u32>>> {
    let mut bits = Table::collect(ctx, source_names(circuit).map(bus_and_bit).zip(0_u32..))?;
    bits.sort_unstable_by_key(|&((bus, _), _)| bus);
    let buses = || bits.chunk_by(|((a, _), _), ((b, _), _)| a == b);
    if buses().filter(|bus| bus.len() > 1).count() < 2 {
        return Ok(None);
    }
    let widest = buses().map(<[_]>::len).max().unwrap_or(0);
    let mut keys = Table::with_capacity(ctx, bits.len())?;
    for bus in buses() {
        let is_wide = 4 * bus.len() > widest;
        keys.extend(
            bus.iter()
                .map(|&((_, bit), source)| (is_wide.then_some(Reverse(bit)), source)),
        )?;
    }
    keys.sort_unstable();
    let ordered = Table::collect(ctx, keys.iter().map(|&(_, source)| source))?;
    inverse(Some(ctx), &ordered).map(Some)
}

fn bus_and_bit(name: &str) -> (&str, u64) {
    let open = name.trim_end_matches([']', ')', '>', '_']);
    let bus = open.trim_end_matches(|c: char| c.is_ascii_digit());
    open[bus.len()..]
        .parse()
        .map_or((name, 0), |bit| (bus, bit))
}

/// Where a depth-first walk places a source that it has not met before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placement {
    /// Below all others.
    Last,
    /// Right below the source that the walk passed last, new or not, which interleaves the sources
    /// of different outputs.
    Interleaved,
}

/// A depth-first walk that takes the deepest output, and a gate's deepest input, first.
pub(crate) fn deepest_first(
    ctx: &Context,
    circuit: &Circuit,
    placement: Placement,
) -> Result<Table<u32>> {
    const NONE: u32 = u32::MAX;
    ctx.check_limits()?;
    let mut depths = Table::filled(ctx, 0_u32, circuit.net_count())?;
    for gate in circuit.gates() {
        let inputs = gate.inputs().iter().map(|net| depths[net.index()] + 1);
        depths[gate.net().index()] = inputs.max().unwrap_or(0);
    }
    let deepest = |&(net, position): &(Net, u32)| (Reverse(depths[net.index()]), position);
    let mut roots = Table::collect(ctx, sinks(circuit).zip(0..))?;
    roots.sort_unstable_by_key(deepest);

    // A linked list of the sources, whose head is the extra entry at the end.
    let head = sources(circuit).count() as u32;
    let mut next = Table::filled(ctx, NONE, head as usize + 1)?;
    // For each net that was met: from which root, and the source that was passed last by then.
    let mut met = Table::filled(ctx, (NONE, NONE), circuit.net_count())?;
    let (mut last, interleaves) = (head, placement == Placement::Interleaved);
    let (mut pending, mut inputs) = (Table::new(ctx)?, Table::new(ctx)?);
    for (walk, root) in (0..).zip(roots.iter().map(|&(net, _)| net).chain(sources(circuit))) {
        if interleaves {
            last = head;
        }
        pending.push((root, false))?;
        while let Some((net, leaving)) = pending.pop() {
            match (met[net.index()], circuit.gate(net)) {
                ((NONE, _), None) => {
                    let source = net.index() as u32;
                    next[net.index()] = std::mem::replace(&mut next[last as usize], source);
                    last = source;
                }
                ((NONE, _), Some(_)) if leaving => {}
                ((NONE, _), Some(gate)) => {
                    pending.push((net, true))?;
                    inputs.extend(gate.inputs().iter().copied().zip(0..))?;
                    inputs.sort_unstable_by_key(deepest);
                    pending.extend(inputs.drain().rev().map(|(input, _)| (input, false)))?;
                    continue;
                }
                ((earlier, source), _) if interleaves && earlier != walk => last = source,
                _ => continue,
            }
            met[net.index()] = (walk, last);
        }
    }
    let (mut levels, mut source) = (Table::filled(ctx, 0, head as usize)?, head as usize);
    for level in 0..head {
        source = next[source] as usize;
        levels[source] = level;
    }
    Ok(levels)
}
