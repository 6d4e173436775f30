//! Which ports and latches of two circuits belong together.

use terrace_formats::{Circuit, Latch, Port};

/// What a pairing rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Basis {
    /// Each pair shares a name.
    Name,
    /// The order of declaration.
    Position,
    /// The names that agree, for latches also their values in simulation, and then positions.
    Mixed,
}

/// How the ports, or the latches, of two circuits were paired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Paired {
    pub(super) basis: Basis,
    pub(super) count: usize,
    pub(super) shared_names: usize,
}

impl Paired {
    /// What the pairing rests on.
    pub fn basis(&self) -> Basis {
        self.basis
    }

    /// The number of pairs.
    pub fn count(&self) -> usize {
        self.count
    }

    /// How many of the first circuit's names the second has too, in whichever place.
    pub fn shared_names(&self) -> usize {
        self.shared_names
    }

    /// Whether positions decide although some names agree.
    pub(super) fn is_open(&self) -> bool {
        self.basis == Basis::Position && self.shared_names > 0
    }
}

/// The outputs and then the bad-state properties, since ABC writes either for the same circuit.
pub(crate) fn observed(circuit: &Circuit) -> Vec<&Port> {
    circuit
        .outputs()
        .iter()
        .chain(circuit.bad_states())
        .collect()
}

pub(crate) fn starts_freely(latch: &Latch) -> bool {
    latch.init().is_none() && latch.reset().is_none()
}

/// Whether both latches have an initial value, and comparing those takes more than two constants.
pub(super) fn starts_by_function(pair: &[&Latch; 2]) -> bool {
    pair.iter().any(|latch| latch.reset().is_some())
        && !pair.iter().any(|latch| starts_freely(latch))
}

/// For each input and output of the first circuit, its position in the second.
#[derive(Debug)]
pub(crate) struct PortPairing {
    pub(crate) inputs: Vec<usize>,
    pub(crate) outputs: Vec<usize>,
    pub(crate) paired: Paired,
}

/// For each input, output and latch of the first circuit, its position in the second.
#[derive(Clone, Debug)]
pub(super) struct Pairing {
    pub(super) inputs: Vec<usize>,
    pub(super) outputs: Vec<usize>,
    pub(super) latches: Vec<usize>,
    pub(super) of_ports: Paired,
    pub(super) of_latches: Paired,
}

impl Pairing {
    pub(super) fn latch_pairs<'a>(
        &self,
        circuits: [&'a Circuit; 2],
    ) -> impl Iterator<Item = [&'a Latch; 2]> + Clone {
        let [ours, theirs] = circuits.map(Circuit::latches);
        (ours.iter().zip(&self.latches)).map(|(latch, &partner)| [latch, &theirs[partner]])
    }

    /// For each input and then each latch of the first circuit, its partner's net in the second.
    pub(super) fn sources(&self) -> impl Iterator<Item = usize> {
        let latches = self.latches.iter().map(|latch| self.inputs.len() + latch);
        self.inputs.iter().copied().chain(latches)
    }
}
