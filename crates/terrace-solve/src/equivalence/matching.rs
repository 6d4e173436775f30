//! Pairing the ports and latches of two circuits.

use std::collections::{HashMap, VecDeque};

use terrace_formats::{Circuit, Latch, Port};

use crate::{Error, Result};

/// How to pair the ports, and the latches, of two circuits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Matching {
    /// By name if both circuits have the same names, and otherwise by position. This is decided
    /// once for the inputs and outputs together, and once for the latches.
    #[default]
    Auto,
    /// By name. Ports that share a name pair in their order.
    Name,
    /// In the order of declaration.
    Position,
}

/// The outputs and then the bad-state properties, since ABC writes either for the same circuit.
pub(super) fn observed(circuit: &Circuit) -> Vec<&Port> {
    circuit
        .outputs()
        .iter()
        .chain(circuit.bad_states())
        .collect()
}

/// For each input, output and latch of the first circuit, its position in the second.
#[derive(Debug)]
pub(super) struct Pairing {
    pub(super) inputs: Vec<usize>,
    pub(super) outputs: Vec<usize>,
    pub(super) latches: Vec<usize>,
    pub(super) ports_by_name: bool,
    pub(super) latches_by_name: bool,
}

impl Pairing {
    pub(super) fn new(circuits: [&Circuit; 2], matching: Matching) -> Result<Self> {
        let inputs = circuits.map(|c| c.inputs().iter().map(Port::name).collect());
        let outputs = circuits.map(|c| observed(c).into_iter().map(Port::name).collect());
        let latches = circuits.map(|c| c.latches().iter().map(Latch::name).collect());
        let ports = [Names("inputs", inputs), Names("outputs", outputs)];
        let ([inputs, outputs], ports_by_name) = pair(ports, matching)?;
        let ([latches], latches_by_name) = pair([Names("latches", latches)], matching)?;
        Ok(Self {
            inputs,
            outputs,
            latches,
            ports_by_name,
            latches_by_name,
        })
    }

    /// For each input and then each latch of the first circuit, its partner's net in the second.
    pub(super) fn sources(&self) -> impl Iterator<Item = usize> {
        let latches = self.latches.iter().map(|latch| self.inputs.len() + latch);
        self.inputs.iter().copied().chain(latches)
    }
}

/// Pairs all of `groups` in the same way, and says whether that was by name.
fn pair<const N: usize>(
    groups: [Names<'_>; N],
    matching: Matching,
) -> Result<([Vec<usize>; N], bool)> {
    groups.iter().try_for_each(Names::check_counts)?;
    let named = groups.each_ref().map(Names::by_name);
    let by_name = match matching {
        Matching::Auto => named.iter().all(Result::is_ok),
        Matching::Name => true,
        Matching::Position => false,
    };
    let mut pairs = groups
        .each_ref()
        .map(|names| (0..names.1[0].len()).collect());
    if by_name {
        for (pair, named) in pairs.iter_mut().zip(named) {
            *pair = named?;
        }
    }
    Ok((pairs, by_name))
}

/// What is being paired, and its names in both circuits.
struct Names<'a>(&'static str, [Vec<&'a str>; 2]);

impl<'a> Names<'a> {
    fn check_counts(&self) -> Result<()> {
        let Self(kind, [first, second]) = self;
        if first.len() == second.len() {
            return Ok(());
        }
        Err(Error::PortMismatch(format!(
            "the circuits have different numbers of {kind}: {} and {}",
            first.len(),
            second.len()
        )))
    }

    fn by_name(&self) -> Result<Vec<usize>> {
        let Self(kind, [first, second]) = self;
        let mut positions: HashMap<&str, VecDeque<usize>> = HashMap::new();
        for (position, name) in second.iter().enumerate() {
            positions.entry(name).or_default().push_back(position);
        }
        let partner = |name: &&'a str| {
            let position = positions.get_mut(name).and_then(VecDeque::pop_front);
            position.ok_or_else(|| {
                Error::PortMismatch(format!(
                    "cannot match by name: `{name}` has no partner among the second circuit's {kind}"
                ))
            })
        };
        first.iter().map(partner).collect()
    }
}
