//! The models of a BLIF file as written, each with its own numbering of nets.

use std::collections::HashMap;

use crate::Trigger;
use crate::circuit::Cover;
use crate::error::Result;
use crate::lookup::NameIndex;
use crate::meter::Meter;

/// An index into [`Model::nets`].
pub(super) type Local = u32;

#[derive(Default)]
pub(super) struct Design<'a> {
    pub(super) models: Vec<Model<'a>>,
    pub(super) by_name: HashMap<&'a [u8], u32>,
}

#[derive(Default)]
pub(super) struct Model<'a> {
    pub(super) name: &'a [u8],
    /// Where the model starts.
    pub(super) line: u32,
    pub(super) is_black_box: bool,
    /// Whether it has an `.inputs` or `.outputs` line.
    pub(super) declares_ports: bool,
    /// The network after `.exdc`.
    pub(super) dont_care: Option<Box<Model<'a>>>,
    pub(super) nets: Vec<LocalNet<'a>>,
    pub(super) by_name: NameIndex<'a>,
    pub(super) inputs: Vec<Local>,
    pub(super) outputs: Vec<Local>,
    pub(super) gates: Vec<Names>,
    pub(super) pins: Vec<Local>,
    pub(super) latches: Vec<LatchLine>,
    pub(super) subcircuits: Vec<Subcircuit<'a>>,
}

pub(super) struct LocalNet<'a> {
    pub(super) name: &'a [u8],
    /// Where the net is first mentioned.
    pub(super) line: u32,
    pub(super) is_input: bool,
    pub(super) is_output: bool,
    pub(super) is_clock: bool,
}

pub(super) struct Names {
    pub(super) line: u32,
    pub(super) pins: std::ops::Range<usize>,
    pub(super) output: Local,
    pub(super) cover: Cover,
}

pub(super) struct LatchLine {
    pub(super) line: u32,
    pub(super) next: Local,
    pub(super) output: Local,
    pub(super) init: Option<bool>,
    pub(super) clock: Option<(Trigger, Local)>,
}

pub(super) struct Subcircuit<'a> {
    pub(super) line: u32,
    pub(super) model: &'a [u8],
    /// Each formal name with its actual net.
    pub(super) bindings: Vec<(&'a [u8], Local)>,
}

impl<'a> Model<'a> {
    pub(super) fn net(&mut self, name: &'a [u8], line: u32, meter: &Meter) -> Result<Local> {
        let local = self.by_name.number(name);
        if local as usize == self.nets.len() {
            meter.add(NameIndex::NAME_BYTES + size_of::<LocalNet>())?;
            self.nets.push(LocalNet {
                name,
                line,
                is_input: false,
                is_output: false,
                is_clock: false,
            });
        }
        Ok(local)
    }
}
