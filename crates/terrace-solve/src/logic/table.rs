//! Decomposing a function of a few signals, such as a look-up table, into few operations.

use std::cmp::Reverse;

use terrace::Result;

use super::{Logic, Signal};

const WIDTH: usize = 6;

/// The rows in which each input is true.
const COLUMNS: [u64; WIDTH] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];

/// A truth table.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Table(u64);

impl Table {
    /// The function with `input` fixed to false and to true.
    fn cofactors(self, input: usize) -> [Self; 2] {
        let (low, high) = (self.0 & !COLUMNS[input], self.0 & COLUMNS[input]);
        let shift = 1 << input;
        [Self(low | low << shift), Self(high | high >> shift)]
    }

    fn support(self) -> impl Iterator<Item = usize> + Clone {
        (0..WIDTH).filter(move |&input| self.cofactors(input)[0] != self)
    }

    fn is_constant(self) -> bool {
        self.0 == 0 || self.0 == !0
    }

    /// Whether the function is `input` combined with one function of the others.
    fn peels(self, input: usize) -> bool {
        let [low, high] = self.cofactors(input);
        low.is_constant() || high.is_constant() || low.0 == !high.0
    }

    /// If the function sees `x` and `y` only through one function of the two: that function's
    /// values, by `x` and then `y`, and the table in which it takes the place of `x`.
    fn merge(self, x: usize, y: usize) -> Option<([[bool; 2]; 2], Self)> {
        let parts = self.cofactors(x).map(|part| part.cofactors(y));
        let low = parts[0][0];
        let mut others = parts.as_flattened().iter().filter(|&&part| part != low);
        let high = others.next()?;
        others.all(|part| part == high).then(|| {
            let inner = parts.map(|row| row.map(|part| part != low));
            (inner, Self(low.0 & !COLUMNS[x] | high.0 & COLUMNS[x]))
        })
    }
}

impl Logic {
    /// The sum of `cubes`, if they have few enough signals for a truth table.
    pub(super) fn add_if_narrow<'a>(
        &mut self,
        cubes: impl Iterator<Item = &'a [Signal]> + Clone,
    ) -> Result<Option<Signal>> {
        let mut distinct = Vec::with_capacity(WIDTH);
        for signal in cubes.clone().flatten().map(|signal| signal.plain()) {
            match distinct.binary_search(&signal) {
                Ok(_) => {}
                Err(_) if distinct.len() == WIDTH => return Ok(None),
                Err(place) => distinct.insert(place, signal),
            }
        }
        let column = |signal: &Signal| {
            let column = COLUMNS[distinct.partition_point(|&x| x < signal.plain())];
            if signal.is_negated() { !column } else { column }
        };
        let product = |cube: &[Signal]| cube.iter().map(column).fold(!0, |all, one| all & one);
        let table = Table(cubes.map(product).fold(0, |all, one| all | one));
        let mut inputs = [Signal::FALSE; WIDTH];
        inputs[..distinct.len()].copy_from_slice(&distinct);
        self.decompose(table, inputs).map(Some)
    }

    /// Heavy inputs enter as late and as seldom as possible. Each call removes an input.
    fn decompose(&mut self, table: Table, mut inputs: [Signal; WIDTH]) -> Result<Signal> {
        let weights = inputs.map(|input| self.weight(input));
        let mut support: Vec<usize> = table.support().collect();
        support.sort_by_key(|&input| weights[input]);
        let Some(&heaviest) = support.last() else {
            return Ok(Signal::FALSE ^ (table.0 != 0));
        };
        if table.peels(heaviest) {
            return self.branch(table, inputs, heaviest);
        }
        for (rank, &x) in support.iter().enumerate() {
            for &y in &support[..rank] {
                if let Some((inner, outer)) = table.merge(x, y) {
                    let [low, high] = inner.map(|[low, high]| {
                        self.ite(inputs[y], Signal::FALSE ^ high, Signal::FALSE ^ low)
                    });
                    inputs[x] = self.ite(inputs[x], high?, low?)?;
                    return self.decompose(outer, inputs);
                }
            }
        }
        let left_to_do = |&input: &usize| {
            let parts = table.cofactors(input).into_iter().flat_map(Table::support);
            let weight: u32 = parts.map(|other| weights[other]).sum();
            (!table.peels(input), weight, Reverse(weights[input]))
        };
        let best = support.into_iter().min_by_key(left_to_do);
        self.branch(table, inputs, best.unwrap_or(heaviest))
    }

    fn branch(&mut self, table: Table, inputs: [Signal; WIDTH], on: usize) -> Result<Signal> {
        let [low, high] = table.cofactors(on);
        let otherwise = self.decompose(low, inputs)?;
        let then = match high.0 == !low.0 {
            true => !otherwise,
            false => self.decompose(high, inputs)?,
        };
        self.ite(inputs[on], then, otherwise)
    }
}
