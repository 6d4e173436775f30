//! The binary mode: a code byte for each node, then the numbers that its codes call for.

use std::io::{self, Write};

/// These bytes are written as 0 and then their position here.
const ESCAPED: [u8; 4] = [0x00, 0x0a, 0x0d, 0x1a];

/// How a variable or a child is given. Relative values count down from a base.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Terminal,
    Absolute(u32),
    Relative(u32),
}

impl Field {
    /// The shorter way to give `value`, which is below `base`.
    pub(super) fn shortest(value: u32, base: u32) -> Self {
        match base - value {
            distance if distance < value => Self::Relative(distance),
            _ => Self::Absolute(value),
        }
    }

    /// `terminal` is the value that [`Field::Terminal`] stands for.
    pub(super) fn resolve(self, base: u32, terminal: u32) -> Option<u32> {
        match self {
            Self::Terminal => Some(terminal),
            Self::Absolute(value) => Some(value),
            Self::Relative(distance) => base.checked_sub(distance),
        }
    }

    fn code(self) -> (u8, Option<u32>) {
        match self {
            Self::Terminal => (0, None),
            Self::Absolute(value) => (1, Some(value)),
            Self::Relative(1) => (3, None),
            Self::Relative(distance) => (2, Some(distance)),
        }
    }

    fn read(code: u8, rest: &mut &[u8]) -> Option<Self> {
        Some(match code & 3 {
            0 => Self::Terminal,
            1 => Self::Absolute(read_number(rest)?),
            2 => Self::Relative(read_number(rest)?),
            _ => Self::Relative(1),
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Record {
    pub(super) variable: Field,
    pub(super) high: Field,
    pub(super) low: Field,
    pub(super) low_is_complement: bool,
}

impl Record {
    pub(super) const TERMINAL: Self = Self {
        variable: Field::Terminal,
        high: Field::Terminal,
        low: Field::Terminal,
        low_is_complement: false,
    };

    pub(super) fn read(rest: &mut &[u8]) -> Option<Self> {
        let code = read_byte(rest)?;
        match Field::read(code >> 5, rest)? {
            Field::Terminal => Some(Self::TERMINAL),
            variable => Some(Self {
                variable,
                high: Field::read(code >> 3, rest)?,
                low: Field::read(code, rest)?,
                low_is_complement: code & 4 != 0,
            }),
        }
    }

    pub(super) fn write(self, out: &mut impl Write) -> io::Result<()> {
        let fields = [self.variable, self.high, self.low].map(Field::code);
        let [variable, high, low] = fields.map(|(code, _)| code);
        write_byte(
            variable << 5 | high << 3 | u8::from(self.low_is_complement) << 2 | low,
            out,
        )?;
        let mut numbers = fields.into_iter().filter_map(|(_, number)| number);
        numbers.try_for_each(|number| write_number(number, out))
    }
}

fn read_byte(rest: &mut &[u8]) -> Option<u8> {
    match *rest.split_off_first()? {
        0 => ESCAPED.get(usize::from(*rest.split_off_first()?)).copied(),
        byte => Some(byte),
    }
}

fn write_byte(byte: u8, out: &mut impl Write) -> io::Result<()> {
    match ESCAPED.iter().position(|&escaped| escaped == byte) {
        Some(position) => out.write_all(&[0, position as u8]),
        None => out.write_all(&[byte]),
    }
}

/// 7-bit groups, high group first, with "more" in the lowest bit.
fn read_number(rest: &mut &[u8]) -> Option<u32> {
    let mut number = 0_u32;
    loop {
        let byte = read_byte(rest)?;
        number = number.checked_mul(1 << 7)? | u32::from(byte >> 1);
        if byte & 1 == 0 {
            return Some(number);
        }
    }
}

fn write_number(number: u32, out: &mut impl Write) -> io::Result<()> {
    let top_group = number.checked_ilog2().unwrap_or(0) / 7;
    (0..=top_group).rev().try_for_each(|group| {
        write_byte(
            ((number >> (7 * group)) as u8) << 1 | u8::from(group > 0),
            out,
        )
    })
}
