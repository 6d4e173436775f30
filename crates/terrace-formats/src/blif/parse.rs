//! From the statements of a BLIF file to its models.

use super::model::{Design, LatchLine, Local, Model, Names, Subcircuit};
use crate::Trigger;
use crate::error::{Result, malformed, unsupported};
use crate::meter::{Meter, allocation};
use crate::netlist::Netlist;
use crate::text::{self, Lines, quoted};

/// Timing and attributes, which do not change the logic.
const SKIPPED: &str = ".area .attr .attrib .clock_event .cname .cycle .default_input_arrival \
    .default_input_drive .default_max_input_load .default_output_load .default_output_required \
    .and_gate_delay .delay .input_arrival .input_drive .input_required .latch_order \
    .max_input_load .no_merge .output_arrival .output_load .output_required .param .wire \
    .wire_load_slope";

pub(super) const HOW_TO_WRITE_PLAIN_BLIF: &str = "write plain BLIF: in Yosys run `synth -flatten; \
    async2sync; dffunmap` and `write_blif` without `-icells`, in ABC run `unmap` before `write_blif`";

/// A model, the first allocation of each of its lists, and its entries in the tables of models.
const MODEL_BYTES: usize = 2 * size_of::<Model>() + 9 * allocation(96);

pub(super) fn design<'a>(
    bytes: &'a [u8],
    netlist: &mut Netlist,
    meter: &Meter,
) -> Result<Design<'a>> {
    let mut parser = Parser {
        design: Design::default(),
        open: None,
        in_dont_care: false,
        in_cover: false,
        netlist,
        meter,
    };
    let mut words = Vec::new();
    let mut lines = Lines::new(bytes);
    while let Some(line) = next_statement(&mut lines, &mut words, meter)? {
        parser.statement(&words, line)?;
    }
    parser.close();
    if parser.design.models.is_empty() {
        return Err(malformed(1, "the file has no model"));
    }
    Ok(parser.design)
}

/// Collects the words of a line and its continuations, and returns where they start.
fn next_statement<'a>(
    lines: &mut Lines<'a>,
    words: &mut Vec<&'a [u8]>,
    meter: &Meter,
) -> Result<Option<u32>> {
    words.clear();
    let mut start = 0;
    for (number, line) in lines {
        if words.is_empty() {
            start = number;
        }
        let line = text::uncommented(line);
        let continued = line.strip_suffix(b"\\");
        for word in text::words(continued.unwrap_or(line)) {
            if words.len() == words.capacity() {
                meter.add(size_of_val(&words[..]))?;
            }
            words.push(word);
        }
        if continued.is_none() && !words.is_empty() {
            break;
        }
    }
    Ok((!words.is_empty()).then_some(start))
}

struct Parser<'a, 'b> {
    design: Design<'a>,
    open: Option<Model<'a>>,
    in_dont_care: bool,
    /// Whether a row would belong to the last gate.
    in_cover: bool,
    netlist: &'b mut Netlist,
    meter: &'b Meter,
}

impl<'a> Parser<'a, '_> {
    fn statement(&mut self, words: &[&'a [u8]], line: u32) -> Result<()> {
        let (directive, arguments) = (words[0], &words[1..]);
        if !directive.starts_with(b".") {
            return self.row(words, line);
        }
        let was_in_cover = std::mem::take(&mut self.in_cover);
        match directive {
            b".model" => self.start(arguments.first().copied().unwrap_or_default(), line)?,
            b".end" => self.close(),
            b".exdc" => self.start_dont_care(line)?,
            b".inputs" | b".outputs" | b".clock" => self.ports(directive, arguments, line)?,
            b".names" => {
                self.gate(arguments, line)?;
                self.in_cover = true;
            }
            b".conn" | b".barbuf" => self.buffer(arguments, line)?,
            b".latch" | b".subckt" if self.in_dont_care => {
                let cause = format!("{} inside .exdc is not supported", quoted(directive));
                return Err(unsupported(line, cause));
            }
            b".latch" => self.latch(arguments, line)?,
            b".subckt" => self.subcircuit(arguments, line)?,
            b".blackbox" => self.model(line)?.is_black_box = true,
            b".gate" | b".mlatch" => {
                let cell = quoted(arguments.first().unwrap_or(&directive));
                let cause = format!("the cell {cell} needs a library; {HOW_TO_WRITE_PLAIN_BLIF}");
                return Err(unsupported(line, cause));
            }
            _ if text::words(SKIPPED.as_bytes()).any(|skipped| skipped == directive) => {
                self.in_cover = was_in_cover
            }
            _ => {
                let cause = format!("the directive {} is not supported", quoted(directive));
                return Err(unsupported(line, cause));
            }
        }
        Ok(())
    }

    fn start(&mut self, name: &'a [u8], line: u32) -> Result<()> {
        self.close();
        let index = self.design.models.len() as u32;
        if self.design.by_name.insert(name, index).is_some() {
            let cause = format!("the model {} is defined twice", quoted(name));
            return Err(malformed(line, cause));
        }
        self.meter.add(MODEL_BYTES)?;
        self.open = Some(Model {
            name,
            line,
            ..Model::default()
        });
        Ok(())
    }

    fn start_dont_care(&mut self, line: u32) -> Result<()> {
        self.model(line)?;
        if self.in_dont_care {
            return Err(unsupported(line, "a model may have only one .exdc"));
        }
        self.close();
        self.meter.add(MODEL_BYTES)?;
        self.open = Some(Model {
            line,
            ..Model::default()
        });
        self.in_dont_care = true;
        Ok(())
    }

    fn close(&mut self) {
        match (
            std::mem::take(&mut self.in_dont_care),
            self.design.models.last_mut(),
        ) {
            (true, Some(model)) => model.dont_care = self.open.take().map(Box::new),
            _ => self.design.models.extend(self.open.take()),
        }
    }

    /// The open model. Only the first may begin without `.model`.
    fn model(&mut self, line: u32) -> Result<&mut Model<'a>> {
        if self.open.is_none() && !self.design.models.is_empty() {
            return Err(malformed(line, "expected .model after .end"));
        }
        Ok(self.open.get_or_insert_with(|| Model {
            line,
            ..Model::default()
        }))
    }

    fn ports(&mut self, directive: &[u8], names: &[&'a [u8]], line: u32) -> Result<()> {
        let (meter, model) = (self.meter, self.model(line)?);
        model.declares_ports |= directive != b".clock";
        meter.add(names.len() * size_of::<Local>())?;
        for name in names {
            let local = model.net(name, line, meter)?;
            let net = &mut model.nets[local as usize];
            match directive {
                b".clock" => net.is_clock = true,
                b".outputs" => {
                    net.is_output = true;
                    model.outputs.push(local);
                }
                _ if net.is_input => {}
                _ => {
                    net.is_input = true;
                    model.inputs.push(local);
                }
            }
        }
        Ok(())
    }

    fn gate(&mut self, nets: &[&'a [u8]], line: u32) -> Result<()> {
        let Some((output, inputs)) = nets.split_last() else {
            return Err(malformed(line, ".names needs an output"));
        };
        let cover = self.netlist.cover(0, true, []);
        let (meter, model) = (self.meter, self.model(line)?);
        meter.add(size_of::<Names>() + inputs.len() * size_of::<Local>())?;
        let start = model.pins.len();
        for input in inputs {
            let input = model.net(input, line, meter)?;
            model.pins.push(input);
        }
        let (pins, output) = (start..model.pins.len(), model.net(output, line, meter)?);
        model.gates.push(Names {
            line,
            pins,
            output,
            cover,
        });
        Ok(())
    }

    fn buffer(&mut self, nets: &[&'a [u8]], line: u32) -> Result<()> {
        if nets.len() != 2 {
            return Err(malformed(
                line,
                "a connection needs one input and one output",
            ));
        }
        self.gate(nets, line)?;
        self.in_cover = true;
        self.row(&[b"1", b"1"], line)?;
        self.in_cover = false;
        Ok(())
    }

    /// A continuation may split the cube, so every word but the last belongs to it.
    fn row(&mut self, words: &[&[u8]], line: u32) -> Result<()> {
        let gate = self.open.as_mut().and_then(|model| model.gates.last_mut());
        let (Some(gate), Some((value, cube)), true) = (gate, words.split_last(), self.in_cover)
        else {
            let cause = format!("expected a directive, found {}", quoted(words[0]));
            return Err(malformed(line, cause));
        };
        let on_set = match *value {
            b"1" => true,
            b"0" => false,
            _ => {
                let cause = format!("a row ends in a separate 0 or 1, not in {}", quoted(value));
                return Err(malformed(line, cause));
            }
        };
        let (width, inputs) = (
            cube.iter().map(|part| part.len()).sum::<usize>(),
            gate.pins.len(),
        );
        if width != inputs {
            let cause = format!("the row has {width} input columns, but the gate has {inputs}");
            return Err(malformed(line, cause));
        }
        if gate.cover.cubes > 0 && gate.cover.on_set != on_set {
            return Err(malformed(
                line,
                "the gate mixes rows that end in 0 and in 1",
            ));
        }
        self.meter.add(width)?;
        for &entry in cube.iter().copied().flatten() {
            self.netlist.draft.entries.push(match entry {
                b'0' => Some(false),
                b'1' => Some(true),
                b'-' => None,
                _ => {
                    let cause = format!("expected 0, 1 or - in a row, found {}", quoted(&[entry]));
                    return Err(malformed(line, cause));
                }
            });
        }
        gate.cover.cubes += 1;
        gate.cover.on_set = on_set;
        Ok(())
    }

    fn latch(&mut self, arguments: &[&'a [u8]], line: u32) -> Result<()> {
        let usage = || malformed(line, "expected `.latch input output [type clock] [init]`");
        let [next, output, options @ ..] = arguments else {
            return Err(usage());
        };
        let (clock, init) = match *options {
            [kind, clock, ref init @ ..] => {
                let trigger = match kind {
                    b"re" => Trigger::RisingEdge,
                    b"fe" => Trigger::FallingEdge,
                    b"ah" => Trigger::ActiveHigh,
                    b"al" => Trigger::ActiveLow,
                    b"as" => Trigger::Asynchronous,
                    _ => return Err(usage()),
                };
                // NIL is the word for no clock.
                ((clock != b"NIL").then_some((trigger, clock)), init)
            }
            _ => (None, options),
        };
        let init = match *init {
            [] => None,
            [value] => match text::number::<u8>(value, "an initial value", line)? {
                value @ (0 | 1) => Some(value == 1),
                2 | 3 => None,
                _ => return Err(malformed(line, "a latch's initial value is 0, 1, 2 or 3")),
            },
            _ => return Err(usage()),
        };
        let (meter, model) = (self.meter, self.model(line)?);
        let (next, output) = (
            model.net(next, line, meter)?,
            model.net(output, line, meter)?,
        );
        let clock = match clock {
            Some((trigger, clock)) => Some((trigger, model.net(clock, line, meter)?)),
            None => None,
        };
        meter.add(size_of::<LatchLine>())?;
        model.latches.push(LatchLine {
            line,
            clock,
            next,
            output,
            init,
        });
        Ok(())
    }

    fn subcircuit(&mut self, arguments: &[&'a [u8]], line: u32) -> Result<()> {
        let Some((&model, pairs)) = arguments.split_first() else {
            return Err(malformed(line, ".subckt needs the name of a model"));
        };
        let (meter, parent) = (self.meter, self.model(line)?);
        meter
            .add(size_of::<Subcircuit>() + allocation(pairs.len() * size_of::<(&[u8], Local)>()))?;
        let mut bindings = Vec::with_capacity(pairs.len());
        for pair in pairs {
            match text::split_once(pair, b'=') {
                Some((formal, actual @ [_, ..])) => {
                    bindings.push((formal, parent.net(actual, line, meter)?))
                }
                _ => {
                    let cause = format!("expected formal=actual, found {}", quoted(pair));
                    return Err(malformed(line, cause));
                }
            }
        }
        parent.subcircuits.push(Subcircuit {
            line,
            model,
            bindings,
        });
        Ok(())
    }
}
