//! BLIF: the models are parsed, their hierarchy is checked, and the first is flattened.

mod flatten;
mod hierarchy;
mod model;
mod parse;

use crate::Circuit;
use crate::error::{Result, Warnings};
use crate::netlist::Netlist;

pub(crate) fn parse(bytes: &[u8], warnings: &mut Warnings) -> Result<Circuit> {
    let mut netlist = Netlist::default();
    let design = parse::design(bytes, &mut netlist, warnings)?;
    hierarchy::check(&design)?;
    flatten::flatten(&design, netlist, warnings)
}
