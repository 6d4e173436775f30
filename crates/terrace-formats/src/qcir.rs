//! QCIR in prenex form.

use crate::circuit::Port;
use crate::error::{Error, Result, Warnings, malformed, unsupported};
use crate::lookup::NameIndex;
use crate::meter::{Meter, name_bytes};
use crate::netlist::{DrivenTwice, Netlist, Wire};
use crate::text::{self, Lines, quoted};
use crate::{Matrix, Qbf, Quantifier};

const PUNCTUATION: &[u8] = b"(),;=";
const SHORT_LIST: usize = 1024;

/// Names and punctuation, across lines. The end of the file is an empty token.
struct Tokens<'a> {
    lines: Lines<'a>,
    rest: &'a [u8],
}

impl<'a> Tokens<'a> {
    fn next(&mut self) -> &'a [u8] {
        while self.rest.is_empty() {
            match self.lines.next() {
                Some((_, line)) => self.rest = text::uncommented(line),
                None => return b"",
            }
        }
        let ends_name = |byte: &u8| byte.is_ascii_whitespace() || PUNCTUATION.contains(byte);
        let length = match self.rest {
            [b'-', ..] => 1,
            rest => rest.iter().position(ends_name).unwrap_or(rest.len()).max(1),
        };
        let (token, rest) = self.rest.split_at(length);
        self.rest = rest.trim_ascii_start();
        token
    }

    fn line(&self) -> u32 {
        self.lines.number()
    }

    fn unexpected(&self, expected: &str, found: &[u8]) -> Error {
        let found = if found.is_empty() {
            "the end of the file".to_owned()
        } else {
            quoted(found)
        };
        malformed(self.line(), format!("expected {expected}, found {found}"))
    }
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    meter: &'a Meter,
    netlist: Netlist,
    names: NameIndex<'a>,
    /// The wire of each name.
    wires: Vec<Wire>,
    /// The name of each wire, and where it is first mentioned.
    origins: Vec<(&'a [u8], u32)>,
    free: Vec<u32>,
    bound: Vec<(Quantifier, u32)>,
}

pub(crate) fn parse(bytes: &[u8], meter: &Meter, warnings: &mut Warnings) -> Result<Qbf> {
    let mut reader = Reader {
        tokens: Tokens {
            lines: Lines::new(bytes),
            rest: b"",
        },
        meter,
        netlist: Netlist::default(),
        names: NameIndex::default(),
        wires: Vec::new(),
        origins: Vec::new(),
        free: Vec::new(),
        bound: Vec::new(),
    };
    while let first @ [_, ..] = reader.tokens.next() {
        match reader.tokens.next() {
            b"(" => reader.declaration(first)?,
            b"=" => reader.gate(first)?,
            found => return Err(reader.tokens.unexpected("`(` or `=`", found)),
        }
    }
    reader.finish(warnings)
}

impl<'a> Reader<'a> {
    fn wire(&mut self, name: &'a [u8]) -> Result<Wire> {
        if name
            .first()
            .is_none_or(|first| *first == b'-' || PUNCTUATION.contains(first))
        {
            return Err(self.tokens.unexpected("a name", name));
        }
        let number = self.names.number(name) as usize;
        if number == self.wires.len() {
            let origin = size_of::<Wire>() + size_of::<(&[u8], u32)>();
            self.meter
                .add(NameIndex::NAME_BYTES + Netlist::WIRE_BYTES + origin)?;
            let wire = self.netlist.wire();
            self.wires.push(wire);
            self.origins
                .resize(wire.index() + 1, (name, self.tokens.line()));
        }
        Ok(self.wires[number])
    }

    /// The literals up to the closing parenthesis.
    fn literals(&mut self) -> Result<Vec<(Wire, bool)>> {
        let mut literals = Vec::new();
        loop {
            // A pin has an entry in up to two cubes. Only the longest list counts, but it may be this.
            let listed = if literals.len() < SHORT_LIST {
                0
            } else {
                size_of::<(Wire, bool)>()
            };
            self.meter.add(Netlist::PIN_BYTES + 2 + listed)?;
            literals.push(match self.tokens.next() {
                b")" if literals.is_empty() => return Ok(literals),
                b"-" => {
                    let name = self.tokens.next();
                    (self.wire(name)?, false)
                }
                name => (self.wire(name)?, true),
            });
            match self.tokens.next() {
                b"," => {}
                b")" => return Ok(literals),
                found => return Err(self.tokens.unexpected("`,` or `)`", found)),
            }
        }
    }

    fn declaration(&mut self, keyword: &[u8]) -> Result<()> {
        let quantifier = match &keyword.to_ascii_lowercase()[..] {
            b"output" => return self.output(),
            b"free" => None,
            b"exists" => Some(Quantifier::Exists),
            b"forall" => Some(Quantifier::Forall),
            _ => {
                return Err(self
                    .tokens
                    .unexpected("free, exists, forall or output", keyword));
            }
        };
        for (wire, is_positive) in self.literals()? {
            if !is_positive {
                return Err(self.tokens.unexpected("a variable", b"-"));
            }
            self.variable(wire, quantifier)?;
        }
        Ok(())
    }

    fn variable(&mut self, wire: Wire, quantifier: Option<Quantifier>) -> Result<()> {
        let variable = self.netlist.draft.inputs.len() as u32;
        let name = self.origins[wire.index()].0;
        self.meter
            .add(size_of::<Port>() + name_bytes(name) + Qbf::VARIABLE_BYTES)?;
        let added = self.netlist.input(text::name(name), wire);
        added.map_err(|_| self.defined_twice(wire))?;
        match quantifier {
            Some(quantifier) => self.bound.push((quantifier, variable)),
            None => self.free.push(variable),
        }
        Ok(())
    }

    fn output(&mut self) -> Result<()> {
        let (&[literal], []) = (&self.literals()?[..], &self.netlist.draft.outputs[..]) else {
            return Err(malformed(
                self.tokens.line(),
                "a formula has exactly one output",
            ));
        };
        let wire = self.netlist.literal(literal, self.tokens.line());
        self.netlist
            .draft
            .outputs
            .push(Port::new("output".to_owned(), wire));
        Ok(())
    }

    fn gate(&mut self, name: &'a [u8]) -> Result<()> {
        let (wire, line, written) = (self.wire(name)?, self.tokens.line(), self.tokens.next());
        let kind = written.to_ascii_lowercase();
        if matches!(&kind[..], b"exists" | b"forall") {
            let name = quoted(name);
            let cause = format!(
                "the quantifier gate {name} makes the formula non-prenex, which is not supported"
            );
            return Err(unsupported(line, cause));
        }
        match self.tokens.next() {
            b"(" => {}
            found => return Err(self.tokens.unexpected("`(`", found)),
        }
        self.meter.add(Netlist::GATE_BYTES)?;
        let mut inputs = self.literals()?;
        let added = match (&kind[..], inputs.len()) {
            (b"and", _) => self.netlist.conjunction(wire, &inputs, true, line),
            (b"or", _) => {
                inputs.iter_mut().for_each(|(_, value)| *value = !*value);
                self.netlist.conjunction(wire, &inputs, false, line)
            }
            (b"xor", 2) => self.two_cubes(wire, &inputs, b"1001", line),
            (b"ite", 3) => self.two_cubes(wire, &inputs, b"11-0-1", line),
            (b"xor" | b"ite", _) => {
                return Err(malformed(line, "xor takes two inputs and ite three"));
            }
            _ => return Err(self.tokens.unexpected("and, or, xor or ite", written)),
        };
        added.map_err(|_| self.defined_twice(wire))
    }

    /// Adds a gate whose `cubes` are given over the literals rather than their wires.
    fn two_cubes(
        &mut self,
        wire: Wire,
        inputs: &[(Wire, bool)],
        cubes: &[u8],
        line: u32,
    ) -> Result<(), DrivenTwice> {
        let entries = cubes.iter().zip(inputs.iter().cycle());
        let entries = entries
            .map(|(&entry, &(_, value))| (entry != b'-').then_some((entry == b'1') == value));
        let cover = self.netlist.cover(2, true, entries);
        self.netlist
            .gate(wire, inputs.iter().map(|&(input, _)| input), cover, line)
    }

    fn defined_twice(&self, wire: Wire) -> Error {
        let name = quoted(self.origins[wire.index()].0);
        malformed(self.tokens.line(), format!("{name} is defined twice"))
    }

    fn finish(mut self, warnings: &mut Warnings) -> Result<Qbf> {
        if self.netlist.draft.outputs.is_empty() {
            return Err(malformed(self.tokens.line(), "the formula has no `output`"));
        }
        for wire in self.netlist.undriven() {
            let (name, line) = self.origins[wire.index()];
            warnings.add(line, || {
                format!(
                    "{} is not declared; it is read as an outermost existential",
                    quoted(name)
                )
            });
            self.variable(wire, None)?;
        }
        let circuit = self
            .netlist
            .sort(|wire| text::name(self.origins[wire.index()].0))?;
        Ok(Qbf::new(self.free, self.bound, Matrix::Circuit(circuit)))
    }
}
