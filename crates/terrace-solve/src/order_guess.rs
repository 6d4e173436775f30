//! Further variable orders for circuits, which only the automatic choice tries.

use std::cmp::Reverse;
use std::collections::HashMap;

use terrace_formats::{Circuit, Net};

use crate::order::{levels_of, sinks, sources};
use crate::order_choice::source_names;

/// Bits of equal significance together, the highest on top, below single wires and narrow buses,
/// which tend to be controls. Buses are known by their names: `a[3]`, `a_3_`, `a3`. There
/// is no such order without two of them.
pub(crate) fn by_bus(circuit: &Circuit) -> Option<Vec<u32>> {
    let bits: Vec<_> = source_names(circuit).map(bus_and_bit).collect();
    let mut widths: HashMap<&str, usize> = HashMap::new();
    bits.iter()
        .for_each(|&(bus, _)| *widths.entry(bus).or_default() += 1);
    widths.values().filter(|&&width| width > 1).nth(1)?;
    let widest = *widths.values().max()?;
    let mut ordered: Vec<usize> = (0..bits.len()).collect();
    ordered.sort_by_key(|&source| {
        let (bus, bit) = bits[source];
        (4 * widths[bus] > widest).then_some(Reverse(bit))
    });
    Some(levels_of(ordered))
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
pub(crate) fn deepest_first(circuit: &Circuit, placement: Placement) -> Vec<u32> {
    let mut depths = vec![0_u32; circuit.net_count()];
    for gate in circuit.gates() {
        let inputs = gate.inputs().iter().map(|net| depths[net.index()] + 1);
        depths[gate.net().index()] = inputs.max().unwrap_or(0);
    }
    let mut roots: Vec<Net> = sinks(circuit).collect();
    roots.sort_by_key(|net| Reverse(depths[net.index()]));

    // A linked list of the sources, whose head is the extra entry at the end.
    let head = sources(circuit).count();
    let mut next = vec![None; head + 1];
    // For each net that was met: from which root, and the source that was passed last by then.
    let mut met: Vec<Option<(usize, usize)>> = vec![None; circuit.net_count()];
    let (mut last, interleaves) = (head, placement == Placement::Interleaved);
    for (walk, root) in roots.into_iter().chain(sources(circuit)).enumerate() {
        if interleaves {
            last = head;
        }
        let mut pending = vec![(root, false)];
        while let Some((net, leaving)) = pending.pop() {
            match (met[net.index()], circuit.gate(net)) {
                (Some((earlier, source)), _) if interleaves && earlier != walk => last = source,
                (Some(_), _) => continue,
                (None, None) => {
                    next[net.index()] = next[last].replace(net.index());
                    last = net.index();
                }
                (None, Some(_)) if leaving => {}
                (None, Some(gate)) => {
                    pending.push((net, true));
                    let first = pending.len();
                    pending.extend(gate.inputs().iter().rev().map(|&input| (input, false)));
                    pending[first..].sort_by_key(|(input, _)| depths[input.index()]);
                    continue;
                }
            }
            met[net.index()] = Some((walk, last));
        }
    }
    levels_of(std::iter::successors(next[head], |&source| next[source]).collect())
}
