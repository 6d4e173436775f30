//! BLIF: the models are parsed, the top is chosen, its hierarchy is checked, and it is flattened.

mod clocks;
mod flatten;
mod hierarchy;
mod model;
mod parse;
mod ports;
mod top;

use crate::Circuit;
use crate::error::{Result, Warnings};
use crate::meter::Meter;
use crate::netlist::Netlist;

pub(crate) fn parse(
    bytes: &[u8],
    top: Option<&str>,
    meter: &Meter,
    warnings: &mut Warnings,
) -> Result<Circuit> {
    let mut netlist = Netlist::default();
    let mut design = parse::design(bytes, &mut netlist, meter)?;
    let top = top::choose(&design, top, warnings)?;
    for model in hierarchy::check(&design, top)? {
        ports::infer(&mut design, model, warnings);
    }
    flatten::flatten(&design, top, netlist, meter, warnings)
}
