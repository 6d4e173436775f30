//! A circuit under construction: wires are used and driven in any order, and sorted at the end.

use crate::circuit::{Circuit, Cover, Latch, Net, Port, StoredGate};
use crate::error::Result;
use crate::graph::{VERTEX_BYTES, cycle_error, post_order};
use crate::meter::allocation;

/// A net before sorting.
pub(crate) type Wire = Net;

#[derive(Clone, Copy, PartialEq)]
enum Driver {
    Nothing,
    Input { position: u32 },
    Latch,
    Gate { index: u32, line: u32 },
}

/// The wire already has a driver.
pub(crate) struct DrivenTwice;

#[derive(Default)]
pub(crate) struct Netlist {
    /// Refers to wires in place of nets until [`Netlist::sort`].
    pub(crate) draft: Circuit,
    drivers: Vec<Driver>,
}

impl Netlist {
    /// What readers pay for each item, with what sorting takes for it.
    pub(crate) const WIRE_BYTES: usize = size_of::<Driver>() + VERTEX_BYTES + size_of::<Net>();
    pub(crate) const GATE_BYTES: usize = 2 * size_of::<StoredGate>() + size_of::<u32>();
    pub(crate) const PIN_BYTES: usize = size_of::<Net>();
    /// A port or latch with a short name, and the inverter that it may need.
    pub(crate) const PORT_BYTES: usize =
        size_of::<Latch>() + allocation(0) + Self::WIRE_BYTES + Self::GATE_BYTES;

    pub(crate) fn wire(&mut self) -> Wire {
        self.drivers.push(Driver::Nothing);
        Net(self.drivers.len() as u32 - 1)
    }

    pub(crate) fn is_driven(&self, wire: Wire) -> bool {
        self.drivers[wire.index()] != Driver::Nothing
    }

    /// Which input `wire` is, and so which net it will be.
    pub(crate) fn input_position(&self, wire: Wire) -> Option<u32> {
        match self.drivers[wire.index()] {
            Driver::Input { position } => Some(position),
            _ => None,
        }
    }

    fn drive(&mut self, wire: Wire, driver: Driver) -> Result<(), DrivenTwice> {
        if self.is_driven(wire) {
            return Err(DrivenTwice);
        }
        self.drivers[wire.index()] = driver;
        Ok(())
    }

    pub(crate) fn input(&mut self, name: String, wire: Wire) -> Result<(), DrivenTwice> {
        let position = self.draft.inputs.len() as u32;
        self.drive(wire, Driver::Input { position })?;
        self.draft.inputs.push(Port::new(name, wire));
        Ok(())
    }

    pub(crate) fn latch(&mut self, latch: Latch) -> Result<(), DrivenTwice> {
        self.drive(latch.net, Driver::Latch)?;
        self.draft.latches.push(latch);
        Ok(())
    }

    /// Stores `cubes` cubes, given one after the other, for any number of gates to use.
    pub(crate) fn cover(
        &mut self,
        cubes: u32,
        on_set: bool,
        entries: impl IntoIterator<Item = Option<bool>>,
    ) -> Cover {
        let start = self.draft.entries.len();
        self.draft.entries.extend(entries);
        Cover {
            start,
            cubes,
            on_set,
        }
    }

    pub(crate) fn gate(
        &mut self,
        wire: Wire,
        inputs: impl IntoIterator<Item = Wire>,
        cover: Cover,
        line: u32,
    ) -> Result<(), DrivenTwice> {
        let index = self.draft.gates.len() as u32;
        self.drive(wire, Driver::Gate { index, line })?;
        let start = self.draft.pins.len() as u32;
        self.draft.pins.extend(inputs);
        let pins = start..self.draft.pins.len() as u32;
        self.draft.gates.push(StoredGate { pins, cover });
        Ok(())
    }

    /// Drives `wire` with the conjunction of wires that each need a value, or with its negation.
    pub(crate) fn conjunction(
        &mut self,
        wire: Wire,
        literals: &[(Wire, bool)],
        on_set: bool,
        line: u32,
    ) -> Result<(), DrivenTwice> {
        let cover = self.cover(1, on_set, literals.iter().map(|&(_, value)| Some(value)));
        self.gate(wire, literals.iter().map(|&(input, _)| input), cover, line)
    }

    /// A wire that is true where `wire` has `value`: itself, or a new inverter.
    pub(crate) fn literal(&mut self, (wire, value): (Wire, bool), line: u32) -> Wire {
        if value {
            return wire;
        }
        let inverter = self.wire();
        self.conjunction(inverter, &[(wire, false)], true, line)
            .ok();
        inverter
    }

    /// Gives a wire a constant value unless it has a driver.
    pub(crate) fn tie(&mut self, wire: Wire, value: bool) {
        let cover = self.cover(value.into(), true, []);
        self.gate(wire, [], cover, 0).ok();
    }

    /// The wires that something reads but nothing drives, each once.
    pub(crate) fn undriven(&self) -> Vec<Wire> {
        let mut is_read = vec![false; self.drivers.len()];
        self.read_wires()
            .for_each(|wire| is_read[wire.index()] = true);
        let wires = (0..self.drivers.len() as u32).map(Net);
        wires
            .filter(|&wire| is_read[wire.index()] && !self.is_driven(wire))
            .collect()
    }

    /// If a buffer or an inverter drives `wire`: its input, and whether it inverts.
    pub(crate) fn copy_of(&self, wire: Wire) -> Option<(Wire, bool)> {
        let Driver::Gate { index, .. } = self.drivers[wire.index()] else {
            return None;
        };
        let StoredGate { pins, cover } = &self.draft.gates[index as usize];
        if pins.len() != 1 || cover.cubes != 1 {
            return None;
        }
        let inverts = self.draft.entries[cover.start]? != cover.on_set;
        Some((self.draft.pins[pins.start as usize], inverts))
    }

    pub(crate) fn read_wires(&self) -> impl Iterator<Item = Wire> {
        let draft = &self.draft;
        let ports = [&draft.outputs, &draft.bad_states, &draft.constraints];
        let ports = ports.into_iter().flatten();
        let ports = ports.flat_map(|port| [port.net].into_iter().chain(port.dont_care));
        let latches = draft.latches.iter();
        let latches = latches.flat_map(|latch| [latch.next].into_iter().chain(latch.reset));
        ports.chain(latches).chain(draft.pins.iter().copied())
    }

    /// Puts the gates in order, keeping the file's where it is one. No wire may be [`Self::undriven`].
    pub(crate) fn sort(self, name: impl Fn(Wire) -> String) -> Result<Circuit> {
        let Self { mut draft, drivers } = self;
        let gate_of = |wire: u32| match drivers[wire as usize] {
            Driver::Gate { index, line } => Some((index as usize, line)),
            _ => None,
        };
        let mut gate_wires = vec![0; draft.gates.len()];
        for wire in 0..drivers.len() as u32 {
            if let Some((index, _)) = gate_of(wire) {
                gate_wires[index] = wire;
            }
        }
        let input = |wire, nth| {
            let pin = draft.gates[gate_of(wire)?.0].pins.clone().nth(nth)?;
            Some(draft.pins[pin as usize].0)
        };
        let order = post_order(drivers.len(), gate_wires, input).map_err(|cycle| {
            let line = gate_of(cycle[0]).map_or(0, |(_, line)| line);
            cycle_error(&cycle, line, |wire| name(Net(wire)))
        })?;

        let sorted = order
            .iter()
            .filter_map(|&wire| Some((wire, gate_of(wire)?.0)));
        let inputs = draft.inputs.iter().map(Port::net);
        let sources = inputs.chain(draft.latches.iter().map(Latch::net));
        let wires = sources.chain(sorted.clone().map(|(wire, _)| Net(wire)));
        let mut nets = vec![Net(0); drivers.len()];
        for (net, wire) in (0..).zip(wires) {
            nets[wire.index()] = Net(net);
        }
        draft.gates = sorted
            .map(|(_, index)| draft.gates[index].clone())
            .collect();
        renumber(&mut draft, &nets);
        Ok(draft)
    }
}

fn renumber(circuit: &mut Circuit, nets: &[Net]) {
    let ports = [
        &mut circuit.inputs,
        &mut circuit.outputs,
        &mut circuit.bad_states,
        &mut circuit.constraints,
    ];
    let ports = ports.into_iter().flatten();
    let ports = ports.flat_map(|port| [&mut port.net].into_iter().chain(&mut port.dont_care));
    let latches = circuit.latches.iter_mut();
    let latches = latches.flat_map(|latch| {
        [&mut latch.net, &mut latch.next]
            .into_iter()
            .chain(&mut latch.reset)
    });
    for wire in ports.chain(latches).chain(&mut circuit.pins) {
        *wire = nets[wire.index()];
    }
}
