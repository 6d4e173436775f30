//! AIGER 1.9, ASCII and binary.

use crate::Limit;
use crate::circuit::{Circuit, Latch, Net, Port};
use crate::error::{Error, Result, Warnings, malformed};
use crate::graph::{cycle_error, post_order};
use crate::lookup::NumberMap;
use crate::meter::{Meter, name_bytes};
use crate::netlist::{Netlist, Wire};
use crate::text::{self, Lines, quoted};

struct Reader<'a> {
    lines: Lines<'a>,
    meter: &'a Meter,
    is_binary: bool,
    max_variable: u32,
    netlist: Netlist,
    wires: NumberMap<Wire>,
    /// The variable of each wire, and where it is first mentioned.
    origins: Vec<(u32, u32)>,
}

pub(crate) fn parse(bytes: &[u8], meter: &Meter, warnings: &mut Warnings) -> Result<Circuit> {
    let mut reader = Reader {
        lines: Lines::new(bytes),
        meter,
        is_binary: false,
        max_variable: 0,
        netlist: Netlist::default(),
        wires: NumberMap::for_file(bytes),
        origins: Vec::new(),
    };
    let [
        inputs,
        latches,
        outputs,
        gates,
        bad,
        constraints,
        justice,
        fairness,
    ] = reader.header(bytes)?;
    reader.inputs(inputs)?;
    reader.latches(latches, inputs)?;
    reader.netlist.draft.outputs = reader.ports(outputs, 'o', "an output")?;
    reader.netlist.draft.bad_states = reader.ports(bad, 'b', "a bad-state property")?;
    reader.netlist.draft.constraints = reader.ports(constraints, 'c', "a constraint")?;
    reader.skip_liveness(justice, fairness, warnings)?;
    match reader.is_binary {
        true => reader.binary_gates(gates, inputs + latches)?,
        false => reader.ascii_gates(gates)?,
    }
    reader.symbols()?;
    reader.finish()
}

impl<'a> Reader<'a> {
    fn line(&mut self, what: &str) -> Result<&'a [u8]> {
        let found = self.lines.find(|(_, line)| !line.trim_ascii().is_empty());
        let missing = || self.error(format!("the file ends where {what} should be"));
        found.map(|(_, line)| line).ok_or_else(missing)
    }

    fn error(&self, cause: impl Into<String>) -> Error {
        malformed(self.lines.number(), cause)
    }

    /// Parses at least `required` and at most `N` numbers. The missing ones are 0.
    fn numbers_in<const N: usize>(
        &self,
        line: &[u8],
        required: usize,
        what: &str,
    ) -> Result<[u32; N]> {
        if !(required..=N).contains(&text::words(line).count()) {
            return Err(self.error(format!("expected {what}, found {}", quoted(line))));
        }
        let mut numbers = [0; N];
        for (number, word) in numbers.iter_mut().zip(text::words(line)) {
            *number = text::number(word, what, self.lines.number())?;
        }
        Ok(numbers)
    }

    fn numbers<const N: usize>(&mut self, required: usize, what: &str) -> Result<[u32; N]> {
        let line = self.line(what)?;
        self.numbers_in(line, required, what)
    }

    /// Returns the counts `I L O A B C J F`.
    fn header(&mut self, bytes: &[u8]) -> Result<[u32; 8]> {
        let (magic, counts) = text::first_word(self.line("the header")?);
        if !matches!(magic, b"aag" | b"aig") {
            return Err(self.error(format!("expected `aag` or `aig`, found {}", quoted(magic))));
        }
        let [max, counts @ ..] =
            self.numbers_in::<9>(counts, 5, "M I L O A [B C J F], each below 2^32")?;
        let [inputs, latches, _, gates, ..] = counts.map(u64::from);
        self.is_binary = magic == b"aig";
        self.max_variable = max;
        if self.is_binary {
            text::require_untranslated(bytes)?;
            // Binary inputs take no space in the file, but using one does.
            let unused = inputs.saturating_sub(bytes.len() as u64);
            Limit::UnusedInputs.check(unused, self.lines.number())?;
            Limit::Variables.check(inputs, self.lines.number())?;
            if inputs + latches + gates != u64::from(max) || max > u32::MAX / 2 {
                return Err(self.error("in a binary file M must be I + L + A, and below 2^31"));
            }
        }
        Ok(counts)
    }

    /// The wire of a literal's variable, and the value at which the literal is true.
    fn literal(&mut self, literal: u32) -> Result<(Wire, bool)> {
        let (variable, max) = (literal / 2, self.max_variable);
        if variable > max {
            return Err(self.error(format!(
                "the literal {literal} is beyond the header's {max} variables"
            )));
        }
        let slot = self.wires.slot(variable, self.meter)?;
        if slot.is_none() {
            self.meter
                .add(Netlist::WIRE_BYTES + size_of::<(u32, u32)>())?;
        }
        let wire = *slot.get_or_insert_with(|| {
            let wire = self.netlist.wire();
            self.origins
                .resize(wire.index() + 1, (variable, self.lines.number()));
            wire
        });
        Ok((wire, literal.is_multiple_of(2)))
    }

    fn value_of(&mut self, literal: u32) -> Result<Wire> {
        let literal = self.literal(literal)?;
        Ok(self.netlist.literal(literal, self.lines.number()))
    }

    fn defined(&mut self, literal: u32) -> Result<Wire> {
        match self.literal(literal)? {
            (wire, true) if literal > 0 => Ok(wire),
            _ => Err(self.error(format!(
                "cannot define the constant or negated literal {literal}"
            ))),
        }
    }

    fn defined_twice(&self, literal: u32) -> Error {
        self.error(format!("the literal {literal} is defined twice"))
    }

    fn inputs(&mut self, count: u32) -> Result<()> {
        for index in 0..count {
            let [literal] = match self.is_binary {
                true => [2 * (index + 1)],
                false => self.numbers(1, "an input")?,
            };
            self.meter.add(Netlist::PORT_BYTES)?;
            let wire = self.defined(literal)?;
            let added = self.netlist.input(format!("i{index}"), wire);
            added.map_err(|_| self.defined_twice(literal))?;
        }
        Ok(())
    }

    fn latches(&mut self, count: u32, inputs: u32) -> Result<()> {
        for index in 0..count {
            let [literal, next, reset] = if self.is_binary {
                let [next, reset] = self.numbers(1, "a latch")?;
                [2 * (inputs + index + 1), next, reset]
            } else {
                self.numbers(2, "a latch")?
            };
            let is_function = reset > 1 && reset != literal;
            self.meter
                .add((1 + usize::from(is_function)) * Netlist::PORT_BYTES)?;
            let latch = Latch {
                name: format!("l{index}"),
                net: self.defined(literal)?,
                next: self.value_of(next)?,
                init: (reset <= 1).then_some(reset == 1),
                reset: is_function.then(|| self.value_of(reset)).transpose()?,
                clock: None,
            };
            self.netlist
                .latch(latch)
                .map_err(|_| self.defined_twice(literal))?;
        }
        Ok(())
    }

    fn ports(&mut self, count: u32, letter: char, what: &str) -> Result<Vec<Port>> {
        let mut ports = Vec::new();
        for index in 0..count {
            let [literal] = self.numbers(1, what)?;
            self.meter.add(Netlist::PORT_BYTES)?;
            ports.push(Port::new(
                format!("{letter}{index}"),
                self.value_of(literal)?,
            ));
        }
        Ok(ports)
    }

    fn skip_liveness(
        &mut self,
        justice: u32,
        fairness: u32,
        warnings: &mut Warnings,
    ) -> Result<()> {
        if justice > 0 || fairness > 0 {
            let message =
                "justice and fairness properties are about infinite runs and are left out";
            warnings.add(1, || message.to_owned());
        }
        let mut literals = u64::from(fairness);
        for _ in 0..justice {
            let [size] = self.numbers(1, "the size of a justice property")?;
            literals += u64::from(size);
        }
        for _ in 0..literals {
            let [literal] = self.numbers(1, "a justice or fairness literal")?;
            self.literal(literal)?;
        }
        Ok(())
    }

    fn gate(&mut self, [output, left, right]: [u32; 3]) -> Result<()> {
        self.meter
            .add(Netlist::GATE_BYTES + 2 * (Netlist::PIN_BYTES + 1))?;
        let (wire, inputs) = (
            self.defined(output)?,
            [self.literal(left)?, self.literal(right)?],
        );
        let added = self
            .netlist
            .conjunction(wire, &inputs, true, self.lines.number());
        added.map_err(|_| self.defined_twice(output))
    }

    fn ascii_gates(&mut self, count: u32) -> Result<()> {
        for _ in 0..count {
            let gate = self.numbers(3, "an AND gate")?;
            self.gate(gate)?;
        }
        Ok(())
    }

    fn binary_gates(&mut self, count: u32, sources: u32) -> Result<()> {
        let mut rest = self.lines.rest();
        for index in 0..count {
            let output = 2 * (sources + index + 1);
            let left = delta(&mut rest).and_then(|delta| output.checked_sub(delta));
            let right = delta(&mut rest).and_then(|delta| left?.checked_sub(delta));
            let (Some(left), Some(right)) = (left.filter(|&left| left < output), right) else {
                let fault = if rest.is_empty() {
                    "the file ends in"
                } else {
                    "bad inputs in"
                };
                return Err(malformed(
                    None,
                    format!("{fault} binary gate {} of {count}", index + 1),
                ));
            };
            self.gate([output, left, right])?;
        }
        self.lines = Lines::new(rest);
        Ok(())
    }

    /// Reads up to the comment section, which may hold anything.
    fn symbols(&mut self) -> Result<()> {
        let draft = &mut self.netlist.draft;
        for (number, line) in self.lines.clone() {
            let (symbol, name) = text::first_word(line);
            let Some((&letter, index)) = symbol.split_first() else {
                continue;
            };
            let index = text::number::<usize>(index, "", number)
                .ok()
                .filter(|_| !name.is_empty());
            let slot = index.and_then(|index| match letter {
                b'i' => Some(&mut draft.inputs.get_mut(index)?.name),
                b'l' => Some(&mut draft.latches.get_mut(index)?.name),
                b'o' => Some(&mut draft.outputs.get_mut(index)?.name),
                b'b' => Some(&mut draft.bad_states.get_mut(index)?.name),
                b'c' => Some(&mut draft.constraints.get_mut(index)?.name),
                _ => None,
            });
            match (slot, letter) {
                (Some(slot), _) => {
                    self.meter.add(name_bytes(name))?;
                    *slot = text::name(name);
                }
                (None, b'c') => break,
                (None, b'j' | b'f') if index.is_some() => {}
                _ => {
                    let cause = format!(
                        "expected the symbol of a port or `c`, found {}",
                        quoted(line)
                    );
                    return Err(malformed((!self.is_binary).then_some(number), cause));
                }
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Circuit> {
        for wire in self.netlist.undriven() {
            let (variable, line) = self.origins[wire.index()];
            if variable > 0 {
                let literal = 2 * variable;
                return Err(malformed(
                    line,
                    format!("the literal {literal} is never defined"),
                ));
            }
            self.netlist.tie(wire, false);
        }
        let literal = |wire: Wire| (2 * self.origins[wire.index()].0).to_string();
        let circuit = self.netlist.sort(literal)?;
        check_resets(&circuit)?;
        Ok(circuit)
    }
}

/// A reset that depends on itself leaves no initial state, or several that nobody meant.
fn check_resets(circuit: &Circuit) -> Result<()> {
    let latch = |net: u32| {
        circuit
            .latches()
            .get((net as usize).checked_sub(circuit.inputs().len())?)
    };
    let read_at_start = |net: u32, nth: usize| match circuit.gate(Net(net)) {
        Some(gate) => Some(gate.inputs().get(nth)?.0),
        None => Some(latch(net)?.reset.filter(|_| nth == 0)?.0),
    };
    let resets = circuit
        .latches()
        .iter()
        .filter_map(|latch| Some(latch.reset?.0));
    let order = post_order(circuit.net_count(), resets, read_at_start);
    order.map(drop).map_err(|mut cycle| {
        cycle.retain(|&net| latch(net).is_some());
        let name =
            |net| latch(net).map_or_else(String::new, |l| format!("the reset of {}", l.name));
        cycle_error(&cycle, None, name)
    })
}

/// A number in 7-bit groups, low group first, with "more" in the highest bit.
fn delta(rest: &mut &[u8]) -> Option<u32> {
    let mut value = 0;
    for shift in [0, 7, 14, 21, 28] {
        let byte = *rest.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            return value.try_into().ok();
        }
    }
    None
}
