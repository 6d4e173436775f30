//! Copies the top model and every instance below it into one netlist.

use std::collections::VecDeque;

use super::clocks::{self, Clocked};
use super::hierarchy::resolve;
use super::model::{Design, Local, LocalNet, Model, Subcircuit};
use crate::circuit::{Circuit, Latch, Port};
use crate::error::{Error, Result, Warnings, malformed, unsupported};
use crate::meter::{Meter, allocation};
use crate::netlist::{Netlist, Wire};
use crate::text::{self, quoted};

struct Instance<'a> {
    model: &'a Model<'a>,
    /// The enclosing instance, and which of its `.subckt` lines this is.
    parent: Option<(u32, u32)>,
}

struct Flattener<'a> {
    design: &'a Design<'a>,
    meter: &'a Meter,
    netlist: Netlist,
    clocked: Vec<Clocked>,
    instances: Vec<Instance<'a>>,
    /// For each wire, the outermost instance that has it and its net there.
    origins: Vec<(u32, Local)>,
    /// Instances still to copy, with the wire of each of their nets.
    waiting: VecDeque<(u32, Vec<Wire>)>,
}

pub(super) fn flatten(
    design: &Design,
    top: u32,
    netlist: Netlist,
    meter: &Meter,
    warnings: &mut Warnings,
) -> Result<Circuit> {
    let mut flattener = Flattener {
        design,
        meter,
        netlist,
        clocked: Vec::new(),
        instances: Vec::new(),
        origins: Vec::new(),
        waiting: VecDeque::new(),
    };
    let top = &design.models[top as usize];
    let wires = flattener.instantiate(top, None, vec![None; top.nets.len()])?;
    flattener.declare_ports(top, &wires)?;
    if let Some(dont_care) = &top.dont_care {
        flattener.attach_dont_care(top, &wires, dont_care)?;
    }
    while let Some((instance, wires)) = flattener.waiting.pop_front() {
        flattener.copy(instance, &wires)?;
    }
    flattener.tie_undriven(warnings)?;
    let mut netlist = std::mem::take(&mut flattener.netlist);
    let name = |wire| flattener.name(wire);
    let is_declared = |wire| flattener.origin(wire).is_clock;
    clocks::attach(
        &mut netlist,
        &flattener.clocked,
        name,
        is_declared,
        meter,
        warnings,
    )?;
    netlist.sort(name)
}

impl<'a> Flattener<'a> {
    /// Queues an instance. Its nets get new wires unless `bound` gives them one.
    fn instantiate(
        &mut self,
        model: &'a Model<'a>,
        parent: Option<(u32, u32)>,
        bound: Vec<Option<Wire>>,
    ) -> Result<Vec<Wire>> {
        let new_wires = bound.iter().filter(|wire| wire.is_none()).count();
        self.meter.add(
            size_of::<(Instance, u32, Vec<Wire>)>()
                + allocation(bound.len() * size_of::<[Wire; 2]>())
                + new_wires * (Netlist::WIRE_BYTES + size_of::<(u32, Local)>())
                + model.gates.len() * Netlist::GATE_BYTES
                + model.pins.len() * Netlist::PIN_BYTES,
        )?;
        let instance = self.instances.len() as u32;
        self.instances.push(Instance { model, parent });
        let wire = |(local, bound): (Local, Option<Wire>)| {
            bound.unwrap_or_else(|| {
                self.origins.push((instance, local));
                self.netlist.wire()
            })
        };
        let wires: Vec<Wire> = (0..).zip(bound).map(wire).collect();
        self.waiting.push_back((instance, wires.clone()));
        Ok(wires)
    }

    fn declare_ports(&mut self, top: &Model, wires: &[Wire]) -> Result<()> {
        for wire in top.inputs.iter().map(|&input| wires[input as usize]) {
            let input = self.netlist.input(self.port_name(wire)?, wire);
            input.map_err(|_| self.driven_twice(wire, self.origin(wire).line))?;
        }
        for wire in top.outputs.iter().map(|&output| wires[output as usize]) {
            let port = Port::new(self.port_name(wire)?, wire);
            self.netlist.draft.outputs.push(port);
        }
        Ok(())
    }

    /// The don't-care network shares the inputs and latches of the top model, and nothing else.
    fn attach_dont_care(
        &mut self,
        top: &Model,
        wires: &[Wire],
        model: &'a Model<'a>,
    ) -> Result<()> {
        let mut is_source: Vec<bool> = top.nets.iter().map(|net| net.is_input).collect();
        for latch in &top.latches {
            is_source[latch.output as usize] = true;
        }
        let mut is_driven = vec![false; model.nets.len()];
        for gate in &model.gates {
            is_driven[gate.output as usize] = true;
        }
        let mut bound = vec![None; model.nets.len()];
        for (local, net) in model.nets.iter().enumerate() {
            let shared = top.by_name.get(net.name).map(|shared| shared as usize);
            let stranger = |role| {
                let name = quoted(net.name);
                unsupported(
                    net.line,
                    format!("{name} in .exdc is not {role} of the model"),
                )
            };
            if net.is_output && !shared.is_some_and(|shared| top.nets[shared].is_output) {
                return Err(stranger("an output"));
            }
            match shared {
                _ if is_driven[local] => {}
                _ if net.is_output && !net.is_input => {}
                Some(shared) if is_source[shared] => bound[local] = Some(wires[shared]),
                None if !net.is_input => {}
                _ => return Err(stranger("an input or latch")),
            }
        }
        let own_wires = self.instantiate(model, None, bound)?;
        for (port, &output) in self.netlist.draft.outputs.iter_mut().zip(&top.outputs) {
            let local = model.by_name.get(top.nets[output as usize].name);
            let local = local
                .map(|local| local as usize)
                .filter(|&local| is_driven[local]);
            let is_listed =
                |&local: &usize| model.outputs.is_empty() || model.nets[local].is_output;
            port.dont_care = local.filter(is_listed).map(|local| own_wires[local]);
        }
        Ok(())
    }

    fn copy(&mut self, instance: u32, wires: &[Wire]) -> Result<()> {
        let model = self.instances[instance as usize].model;
        let wire = |local: Local| wires[local as usize];
        for gate in &model.gates {
            let inputs = model.pins[gate.pins.clone()].iter().copied().map(wire);
            let added = self
                .netlist
                .gate(wire(gate.output), inputs, gate.cover, gate.line);
            added.map_err(|_| self.driven_twice(wire(gate.output), gate.line))?;
        }
        for latch in &model.latches {
            let net = wire(latch.output);
            self.clocked
                .extend(latch.clock.map(|(trigger, clock)| Clocked {
                    latch: self.netlist.draft.latches.len() as u32,
                    trigger,
                    wire: wire(clock),
                    line: latch.line,
                }));
            let added = self.netlist.latch(Latch {
                name: self.port_name(net)?,
                net,
                next: wire(latch.next),
                init: latch.init,
                reset: None,
                clock: None,
            });
            added.map_err(|_| self.driven_twice(net, latch.line))?;
        }
        for (nth, subcircuit) in (0..).zip(&model.subcircuits) {
            let inner = &self.design.models[resolve(self.design, subcircuit)?];
            self.instantiate(
                inner,
                Some((instance, nth)),
                bind(inner, subcircuit, wires)?,
            )?;
        }
        Ok(())
    }

    fn tie_undriven(&mut self, warnings: &mut Warnings) -> Result<()> {
        let is_undef =
            |&wire: &Wire| self.origin(wire).name == b"$undef" && self.netlist.is_driven(wire);
        if let Some(wire) = self.netlist.read_wires().find(is_undef) {
            let message = "`$undef` is used; it has the value that the file gives it";
            warnings.add(self.origin(wire).line, || message.to_owned());
        }
        for wire in self.netlist.undriven() {
            let net = self.origin(wire);
            if net.is_clock {
                let cause = format!("the clock {} is used as data", quoted(net.name));
                return Err(unsupported(net.line, cause));
            }
            if !matches!(net.name, b"$true" | b"$false") {
                warnings.add(net.line, || {
                    format!("nothing drives {}; it is read as 0", self.quoted(wire))
                });
            }
            self.meter.add(Netlist::GATE_BYTES)?;
            self.netlist.tie(wire, net.name == b"$true");
        }
        Ok(())
    }

    fn origin(&self, wire: Wire) -> &'a LocalNet<'a> {
        let (instance, local) = self.origins[wire.index()];
        &self.instances[instance as usize].model.nets[local as usize]
    }

    /// A net inside an instance is named by its path, as in `adder#2/carry`.
    fn name(&self, wire: Wire) -> String {
        let mut steps = vec![text::name(self.origin(wire).name)];
        let mut instance = &self.instances[self.origins[wire.index()].0 as usize];
        while let Some((parent, nth)) = instance.parent {
            steps.push(format!("{}#{nth}", text::name(instance.model.name)));
            instance = &self.instances[parent as usize];
        }
        steps.reverse();
        steps.join("/")
    }

    /// The name for a port or latch, which is paid for here.
    fn port_name(&self, wire: Wire) -> Result<String> {
        let name = self.name(wire);
        self.meter
            .add(size_of::<(Latch, Clocked)>() + allocation(name.capacity()))?;
        Ok(name)
    }

    fn quoted(&self, wire: Wire) -> String {
        quoted(self.name(wire).as_bytes())
    }

    fn driven_twice(&self, wire: Wire, line: u32) -> Error {
        malformed(line, format!("{} is driven twice", self.quoted(wire)))
    }
}

/// For each net of `inner`, the wire outside that the `.subckt` line connects it to.
fn bind(inner: &Model, subcircuit: &Subcircuit, wires: &[Wire]) -> Result<Vec<Option<Wire>>> {
    let mut bound = vec![None; inner.nets.len()];
    for &(formal, actual) in &subcircuit.bindings {
        let is_port = |net: &LocalNet| net.is_input || net.is_output || net.is_clock;
        let local = inner.by_name.get(formal).map(|local| local as usize);
        let fault = match local.filter(|&local| is_port(&inner.nets[local])) {
            Some(local) if bound[local].replace(wires[actual as usize]).is_none() => continue,
            Some(_) => "is bound twice in",
            None => "is not a port of",
        };
        let cause = format!("{} {fault} {}", quoted(formal), quoted(inner.name));
        return Err(malformed(subcircuit.line, cause));
    }
    Ok(bound)
}
