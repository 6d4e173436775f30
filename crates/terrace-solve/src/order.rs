//! Variable orders for circuits.

use terrace::{Context, Result};
use terrace_formats::{Circuit, Latch, Net, Port};

use crate::charged::Table;

/// A rule that orders a circuit's inputs and latches, from the top of a diagram to its bottom.
///
/// ```
/// use terrace_formats::Source;
/// use terrace_solve::Order;
///
/// let blif = ".inputs a b c\n.outputs f\n.names c g f\n11 1\n.names b a g\n11 1\n";
/// let circuit = Source::from_bytes("and.blif", blif)?.circuit()?.into_value();
/// assert_eq!(Order::Input.levels(&circuit), [0, 1, 2]); // a, b, c
/// assert_eq!(Order::DepthFirst.levels(&circuit), [2, 1, 0]); // c, b, a
/// assert_eq!(Order::LevelDepthFirst.levels(&circuit), [1, 0, 2]); // b, a, c
/// # Ok::<(), terrace_formats::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// As declared: the inputs, then the latches.
    Input,
    /// As first met in a depth-first walk, left to right, from the outputs, then the properties and
    /// constraints, then the latches' next states. What the walk misses comes last, as declared.
    DepthFirst,
    /// By the depth of the shallowest gate that reads it, with ties in depth-first order. A gate's
    /// depth is its longest path from an input or latch. Only gates that the walk meets count, and
    /// what none of them reads comes last.
    LevelDepthFirst,
}

impl Order {
    /// The level of each input and then of each latch, so indexed by [`Net::index`]: a permutation
    /// of the numbers from 0, which is the top.
    pub fn levels(self, circuit: &Circuit) -> Vec<u32> {
        let levels = self.charged_levels(None, circuit);
        levels
            .expect("there is no budget to refuse, and nets are fewer than 2^32")
            .into_vec()
    }

    pub(crate) fn charged_levels(
        self,
        ctx: Option<&Context>,
        circuit: &Circuit,
    ) -> Result<Table<u32>> {
        match self {
            Self::Input => Table::collect(ctx, 0..sources(circuit).count() as u32),
            Self::DepthFirst => inverse(ctx, &Walk::of(ctx, circuit)?.sources),
            Self::LevelDepthFirst => {
                let Walk { mut sources, met } = Walk::of(ctx, circuit)?;
                let (shallowest, places) = (
                    shallowest_readers(ctx, circuit, &met)?,
                    inverse(ctx, &sources)?,
                );
                sources.sort_unstable_by_key(|&source| {
                    (shallowest[source as usize], places[source as usize])
                });
                inverse(ctx, &sources)
            }
        }
    }
}

/// The position of each number in a permutation: the level of each variable from the variable on
/// each level, or the other way round.
pub(crate) fn inverse(ctx: Option<&Context>, permutation: &[u32]) -> Result<Table<u32>> {
    let mut positions = Table::filled(ctx, 0, permutation.len())?;
    for (position, &number) in (0..).zip(permutation) {
        positions[number as usize] = position;
    }
    Ok(positions)
}

/// The outputs, the properties, the constraints, and the latches' next states and resets.
pub(crate) fn sinks(circuit: &Circuit) -> impl DoubleEndedIterator<Item = Net> {
    let ports = [
        circuit.outputs(),
        circuit.bad_states(),
        circuit.constraints(),
    ];
    let ports = ports.into_iter().flatten().map(Port::net);
    let latches = circuit.latches().iter();
    ports
        .chain(latches.clone().map(Latch::next))
        .chain(latches.filter_map(Latch::reset))
}

/// The nets of the inputs and then of the latches.
pub(crate) fn sources(circuit: &Circuit) -> impl Iterator<Item = Net> {
    let inputs = circuit.inputs().iter().map(Port::net);
    inputs.chain(circuit.latches().iter().map(Latch::net))
}

/// The outcome of the depth-first walk.
struct Walk {
    /// Every input and latch, in depth-first order.
    sources: Table<u32>,
    /// For each net, whether the walk met it.
    met: Table<bool>,
}

impl Walk {
    fn of(ctx: Option<&Context>, circuit: &Circuit) -> Result<Self> {
        let mut pending = Table::collect(ctx, sinks(circuit).rev())?;
        let mut met = Table::filled(ctx, false, circuit.net_count())?;
        let mut ordered = Table::with_capacity(ctx, sources(circuit).count())?;
        while let Some(net) = pending.pop() {
            if std::mem::replace(&mut met[net.index()], true) {
                continue;
            }
            match circuit.gate(net) {
                Some(gate) => pending.extend(gate.inputs().iter().rev().copied())?,
                None => ordered.push(net.index() as u32)?,
            }
        }
        let missed = sources(circuit)
            .map(Net::index)
            .filter(|&source| !met[source]);
        ordered.extend(missed.map(|source| source as u32))?;
        Ok(Self {
            sources: ordered,
            met,
        })
    }
}

/// For each net, the least depth among the met gates that read it, or `u32::MAX`.
fn shallowest_readers(
    ctx: Option<&Context>,
    circuit: &Circuit,
    met: &[bool],
) -> Result<Table<u32>> {
    let mut depths = Table::filled(ctx, 0, circuit.net_count())?;
    let mut shallowest = Table::filled(ctx, u32::MAX, circuit.net_count())?;
    for gate in circuit.gates().filter(|gate| met[gate.net().index()]) {
        let inputs = gate.inputs().iter().map(|input| input.index());
        let depth = inputs
            .clone()
            .map(|input| depths[input] + 1)
            .max()
            .unwrap_or(0);
        depths[gate.net().index()] = depth;
        for input in inputs {
            shallowest[input] = depth.min(shallowest[input]);
        }
    }
    Ok(shallowest)
}

#[cfg(test)]
mod tests {
    use terrace_formats::Source;

    use super::*;

    fn circuit(blif: &str) -> Circuit {
        let source = Source::from_bytes("test.blif", blif.to_owned()).unwrap();
        source.circuit().unwrap().into_value()
    }

    #[test]
    fn latches_are_ordered_and_dead_logic_is_ignored() {
        let circuit = circuit(
            ".inputs unused a b\n.outputs f\n.latch next q 0\n.names q f\n0 1\n\
             .names b g next\n11 1\n.names a g\n0 1\n.names unused b dead\n11 1\n",
        );
        assert_eq!(Order::Input.levels(&circuit), [0, 1, 2, 3]);
        assert_eq!(Order::DepthFirst.levels(&circuit), [3, 2, 1, 0]);
        assert_eq!(Order::LevelDepthFirst.levels(&circuit), [3, 1, 2, 0]);
    }

    #[test]
    fn a_deep_chain_needs_no_stack() {
        let depth = 100_000;
        let gates = (0..depth).map(|n| format!(".names n{n} a n{}\n11 1\n", n + 1));
        let blif = format!(".inputs a n0\n.outputs n{depth}\n") + &gates.collect::<String>();
        assert_eq!(Order::LevelDepthFirst.levels(&circuit(&blif)), [1, 0]);
    }
}
