//! Follows each latch's clock to its source, and warns where stepping all latches together is not
//! what the file means.

use std::collections::HashMap;
use std::sync::Arc;

use crate::circuit::Net;
use crate::error::{Result, Warnings};
use crate::meter::{Meter, allocation, map_entry};
use crate::netlist::{Netlist, Wire};
use crate::text::quoted;
use crate::{Clock, Trigger};

/// What a `.latch` line says about the latch of that position.
pub(super) struct Clocked {
    pub(super) latch: u32,
    pub(super) trigger: Trigger,
    pub(super) wire: Wire,
    pub(super) line: u32,
}

pub(super) fn attach(
    netlist: &mut Netlist,
    clocked: &[Clocked],
    name: impl Fn(Wire) -> String,
    is_declared: impl Fn(Wire) -> bool,
    meter: &Meter,
    warnings: &mut Warnings,
) -> Result<()> {
    let mut sources = HashMap::new();
    let mut clocks: HashMap<(Trigger, Wire), Arc<Clock>> = HashMap::new();
    let mut warned_of_transparency = false;
    for latch in clocked {
        let (wire, inverted) = source(netlist, latch.wire, &mut sources, meter)?;
        let trigger = if inverted {
            latch.trigger.inverted()
        } else {
            latch.trigger
        };
        if !clocks.contains_key(&(trigger, wire)) {
            let input = netlist.input_position(wire).map(Net);
            let name = name(wire);
            meter.add(map_entry::<(Clock, Wire)>() + 2 * allocation(name.len()))?;
            if input.is_none() && netlist.is_driven(wire) {
                warnings.add(latch.line, || {
                    let name = quoted(name.as_bytes());
                    format!("logic drives the clock {name}, which is ignored: its latches step in every cycle")
                });
            }
            if input.is_none() && !netlist.is_driven(wire) && !is_declared(wire) {
                warnings.add(latch.line, || {
                    let name = quoted(name.as_bytes());
                    format!("nothing drives the clock {name}, which is ignored: its latches step in every cycle")
                });
            }
            let is_edge = matches!(trigger, Trigger::RisingEdge | Trigger::FallingEdge);
            if !is_edge && !std::mem::replace(&mut warned_of_transparency, true) {
                warnings.add(latch.line, || {
                    "a transparent latch is read as a flip-flop that steps in every cycle"
                        .to_owned()
                });
            }
            if clocks.len() == 1 {
                warnings.add(latch.line, || {
                    "latches differ in type or clock; all are read as stepping together".to_owned()
                });
            }
            clocks.insert(
                (trigger, wire),
                Arc::new(Clock {
                    trigger,
                    name,
                    input,
                }),
            );
        }
        netlist.draft.latches[latch.latch as usize].clock = clocks.get(&(trigger, wire)).cloned();
    }
    Ok(())
}

/// Where the buffers and inverters before `wire` start, and whether they invert. `known` remembers
/// that for each wire passed, so that a long clock tree is walked once.
fn source(
    netlist: &Netlist,
    mut wire: Wire,
    known: &mut HashMap<Wire, (Wire, bool)>,
    meter: &Meter,
) -> Result<(Wire, bool)> {
    let mut path = Vec::new();
    let (start, mut inverted) = loop {
        if let Some(&found) = known.get(&wire) {
            break found;
        }
        meter.add(map_entry::<[Wire; 4]>())?;
        // This entry also ends the walk around a ring, which sorting reports later.
        known.insert(wire, (wire, false));
        if let Some((input, inverts)) = netlist.copy_of(wire) {
            path.push((wire, inverts));
            wire = input;
        }
    };
    for (wire, inverts) in path.into_iter().rev() {
        inverted ^= inverts;
        known.insert(wire, (start, inverted));
    }
    Ok((start, inverted))
}
