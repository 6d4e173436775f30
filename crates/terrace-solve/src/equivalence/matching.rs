//! Pairing the ports and latches of two circuits.
//!
//! Names decide if all of them agree. Otherwise they may mislead: optimisers reuse them at other
//! positions, while Yosys renames some latches and reorders all. So simulation chooses among
//! pairings, and positions win a tie.

use terrace::Context;
use terrace_formats::{Circuit, Latch, Port};

use super::pairing::{Basis, Paired, Pairing, PortPairing, observed};
use super::partners::Partners;
use super::traces::traces;
use super::trial::disagreements;
use crate::order_choice::source_names;
use crate::{Error, Result};

/// How to pair the ports, and the latches, of two circuits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Matching {
    /// By name if both circuits have the same names, and otherwise by position, unless simulation
    /// shows that a [mixed](Basis::Mixed) pairing fits better. This is decided once for the inputs
    /// and outputs together, and once for the latches.
    #[default]
    Auto,
    /// By name. Ports that share a name pair in their order. A name of several words, as Yosys
    /// writes them to AIGER, is also known by each of them.
    Name,
    /// In the order of declaration.
    Position,
}

/// A bound on what pairing allocates for one of the circuits: a word of simulation for each net,
/// and the entries of each alias in lists and maps that may have just doubled.
pub(crate) fn most_bytes(circuit: &Circuit) -> u64 {
    const PER_ALIAS: usize = 128;
    let outputs = circuit.outputs().iter().chain(circuit.bad_states());
    let names = source_names(circuit).chain(outputs.map(Port::name));
    let aliases: usize = names
        .map(|name| name.split_whitespace().count().max(1))
        .sum();
    (size_of::<u64>() * circuit.net_count() + PER_ALIAS * aliases) as u64
}

fn port_groups(circuits: [&Circuit; 2], matching: Matching) -> Result<[Group<'_>; 2]> {
    let names = circuits.map(|c| c.inputs().iter().map(Port::name).collect());
    let inputs = Group::new("inputs", names, matching)?;
    let names = circuits.map(|c| observed(c).into_iter().map(Port::name).collect());
    let outputs = Group::new("outputs", names, matching)?;
    Ok([inputs, outputs])
}

/// A pairing of the ports alone, and another that is worth trying if only some names agree.
pub(crate) fn pair_ports(
    circuits: [&Circuit; 2],
    matching: Matching,
) -> Result<(PortPairing, Option<PortPairing>)> {
    let [inputs, outputs] = port_groups(circuits, matching)?;
    let first = Group::first_choice(&[&inputs, &outputs], matching);
    let by = |basis| PortPairing {
        inputs: inputs.pairs(basis),
        outputs: outputs.pairs(basis),
        paired: Paired { basis, ..first },
    };
    let is_open = matching == Matching::Auto && first.is_open();
    Ok((by(first.basis), is_open.then(|| by(Basis::Mixed))))
}

pub(super) fn pair(
    ctx: Option<&Context>,
    circuits: [&Circuit; 2],
    matching: Matching,
) -> Result<Pairing> {
    let [inputs, outputs] = port_groups(circuits, matching)?;
    let names = circuits.map(|c| c.latches().iter().map(Latch::name).collect());
    let latches = Group::new("latches", names, matching)?;

    let of_ports = Group::first_choice(&[&inputs, &outputs], matching);
    let of_latches = Group::first_choice(&[&latches], matching);
    let first = Pairing {
        inputs: inputs.pairs(of_ports.basis),
        outputs: outputs.pairs(of_ports.basis),
        latches: latches.pairs(of_latches.basis),
        of_ports,
        of_latches,
    };
    let ports_are_open = of_ports.is_open();
    let latches_are_open = of_latches.count > 1
        && (of_latches.basis == Basis::Position || latches.has_made_up_names());
    if matching != Matching::Auto || !(ports_are_open || latches_are_open) {
        return Ok(first);
    }

    let mut best = (disagreements(circuits, &first), first.clone());
    let mut by_ports = vec![first];
    if ports_are_open {
        let mut mixed = by_ports[0].clone();
        (mixed.inputs, mixed.outputs) = (inputs.pairs(Basis::Mixed), outputs.pairs(Basis::Mixed));
        mixed.of_ports.basis = Basis::Mixed;
        by_ports.push(mixed);
    }
    for mut candidate in by_ports {
        if best.0 == 0 {
            break;
        }
        let mut consider = |candidate: &Pairing| {
            let count = disagreements(circuits, candidate);
            if count < best.0 {
                best = (count, candidate.clone());
            }
        };
        consider(&candidate);
        if latches_are_open {
            candidate.of_latches.basis = Basis::Mixed;
            let traces = traces(ctx, circuits, &candidate.inputs, &latches.named)?;
            let by_trace =
                [true, false].map(|trusts_names| latches.by_trace(&traces, trusts_names));
            for pairs in [latches.pairs(Basis::Mixed)].into_iter().chain(by_trace) {
                candidate.latches = pairs;
                consider(&candidate);
            }
        }
    }
    Ok(best.1)
}

/// The inputs, the outputs or the latches of both circuits.
struct Group<'a> {
    names: [Vec<&'a str>; 2],
    named: Partners,
}

impl<'a> Group<'a> {
    fn new(kind: &str, names: [Vec<&'a str>; 2], matching: Matching) -> Result<Self> {
        let [first, second] = &names;
        if first.len() != second.len() {
            return Err(Error::PortMismatch(format!(
                "the circuits have different numbers of {kind}: {} and {}",
                first.len(),
                second.len()
            )));
        }
        let named = Partners::by_name([first, second]);
        match named.first_single().filter(|_| matching == Matching::Name) {
            Some(single) => Err(Error::PortMismatch(format!(
                "cannot match by name: `{}` has no partner among the second circuit's {kind}",
                first[single]
            ))),
            None => Ok(Self { names, named }),
        }
    }

    fn len(&self) -> usize {
        self.names[0].len()
    }

    /// By name only if that pairs all of `groups`.
    fn first_choice(groups: &[&Self], matching: Matching) -> Paired {
        let count = groups.iter().map(|group| group.len()).sum();
        let shared_names = groups.iter().map(|group| group.named.count()).sum();
        let basis = match matching != Matching::Position && shared_names == count {
            true => Basis::Name,
            false => Basis::Position,
        };
        Paired {
            basis,
            count,
            shared_names,
        }
    }

    /// Whether some names come from a tool and not from the designer, so that they may agree by
    /// chance: AIGER's `l0`, Yosys's `$auto…`, or a path such as `half#1/q`, which counts instances.
    fn has_made_up_names(&self) -> bool {
        (self.names[0].iter().enumerate()).any(|(position, name)| {
            *name == format!("l{position}") || name.starts_with('$') || name.contains('#')
        })
    }

    fn pairs(&self, basis: Basis) -> Vec<usize> {
        match basis {
            Basis::Position => (0..self.len()).collect(),
            Basis::Name | Basis::Mixed => self.named.complete(),
        }
    }

    /// Latches that took the same values pair, those that share a name first. Unless it
    /// `trusts_names`, a name counts early only where the values agree too.
    fn by_trace(&self, [ours, theirs]: &[Vec<u64>; 2], trusts_names: bool) -> Vec<usize> {
        let named = (0..self.len()).filter_map(|latch| Some((latch, self.named.get(latch)?)));
        let mut pairs = Partners::none(self.len());
        let agreeing = named
            .clone()
            .filter(|&(a, b)| trusts_names || ours[a] == theirs[b]);
        agreeing.for_each(|(a, b)| pairs.join(a, b));
        pairs.join_equal(|latch| Some(ours[latch]), |latch| Some(theirs[latch]));
        named.for_each(|(a, b)| pairs.join(a, b));
        pairs.complete()
    }
}
