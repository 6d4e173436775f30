//! The ports of a model that declares none.

use super::model::{Design, Local};
use crate::error::Warnings;
use crate::text::quoted;

/// What nothing drives is an input, and what nothing reads an output. The models that this one
/// instantiates have their ports already.
pub(super) fn infer(design: &mut Design, index: u32, warnings: &mut Warnings) {
    let model = &design.models[index as usize];
    if model.declares_ports {
        return;
    }
    let (mut is_driven, mut is_read) =
        (vec![false; model.nets.len()], vec![false; model.nets.len()]);
    let mut mark = |net: Local, drives: bool| match drives {
        true => is_driven[net as usize] = true,
        false => is_read[net as usize] = true,
    };
    model.gates.iter().for_each(|gate| mark(gate.output, true));
    model.pins.iter().for_each(|&pin| mark(pin, false));
    for latch in &model.latches {
        mark(latch.output, true);
        mark(latch.next, false);
        latch
            .clock
            .iter()
            .for_each(|&(_, clock)| mark(clock, false));
    }
    for subcircuit in &model.subcircuits {
        let inner = &design.models[design.by_name[subcircuit.model] as usize];
        for &(formal, actual) in &subcircuit.bindings {
            let formal = inner
                .by_name
                .get(formal)
                .map(|net| &inner.nets[net as usize]);
            mark(
                actual,
                formal.is_some_and(|net| net.is_output && !net.is_input),
            );
        }
    }

    let model = &mut design.models[index as usize];
    for (local, net) in (0..).zip(&mut model.nets) {
        if net.is_clock || matches!(net.name, b"$true" | b"$false" | b"$undef") {
            continue;
        }
        net.is_input = !is_driven[local as usize];
        net.is_output = !is_read[local as usize];
        model.inputs.extend(net.is_input.then_some(local));
        model.outputs.extend(net.is_output.then_some(local));
    }
    warnings.add(model.line, || {
        let name = if model.name.is_empty() { "the model".to_owned() } else { quoted(model.name) };
        format!("{name} declares no ports; what nothing drives is an input, and what nothing reads an output")
    });
}
