//! From a circuit to diagrams.

use terrace::{Bdd, Context};
use terrace_formats::{Circuit, Net};

use crate::Result;

/// The functions of the nets `roots`, where `source` gives that of an input or latch.
///
/// Only the gates that the roots need are evaluated, and each is dropped after its last use.
pub(crate) fn evaluate(
    ctx: &Context,
    circuit: &Circuit,
    roots: &[Net],
    mut source: impl FnMut(Net) -> terrace::Result<Bdd>,
) -> Result<Vec<Bdd>> {
    let mut uses = vec![0_u32; circuit.net_count()];
    roots.iter().for_each(|net| uses[net.index()] += 1);
    for gate in circuit.gates().rev() {
        if uses[gate.net().index()] > 0 {
            gate.inputs().iter().for_each(|net| uses[net.index()] += 1);
        }
    }
    let mut values = vec![ctx.constant(false); circuit.net_count()];
    for net in crate::order::sources(circuit).filter(|net| uses[net.index()] > 0) {
        values[net.index()] = source(net)?;
    }
    for gate in circuit.gates() {
        if uses[gate.net().index()] == 0 {
            continue;
        }
        let mut sum = ctx.constant(false);
        for cube in gate.cubes() {
            let mut product = ctx.constant(true);
            for (net, entry) in gate.inputs().iter().zip(cube) {
                match entry {
                    Some(true) => product = (product & &values[net.index()])?,
                    Some(false) => product = (product & !&values[net.index()])?,
                    None => {}
                }
            }
            sum = (sum | product)?;
        }
        values[gate.net().index()] = if gate.is_on_set() { sum } else { !sum };
        for net in gate.inputs() {
            uses[net.index()] -= 1;
            if uses[net.index()] == 0 {
                values[net.index()] = ctx.constant(false);
            }
        }
    }
    Ok(roots
        .iter()
        .map(|net| values[net.index()].clone())
        .collect())
}

/// The functions of the nets `roots`, in the given order or the best one found, and that order: the
/// variable of each input and then of each latch.
///
/// ```
/// use terrace_solve::{OrderChoice, circuit_diagrams};
///
/// let blif = ".inputs a b\n.outputs f\n.names a b f\n00 0\n";
/// let circuit = terrace_formats::Source::from_bytes("or.blif", blif)?.circuit()?.into_value();
/// let (ctx, f) = (terrace::Context::new()?, circuit.outputs()[0].net());
/// let (diagrams, levels) = circuit_diagrams(&ctx, &circuit, &[f], &OrderChoice::Auto)?;
/// assert_eq!(diagrams[0].count(levels.len() as u32)?, 3_u32.into());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn circuit_diagrams(
    ctx: &Context,
    circuit: &Circuit,
    roots: &[Net],
    order: &crate::OrderChoice,
) -> Result<(Vec<Bdd>, Vec<u32>)> {
    let levels = order.candidates(circuit)?.swap_remove(0);
    let diagrams = evaluate(ctx, circuit, roots, |net| ctx.var(levels[net.index()]))?;
    Ok((diagrams, levels))
}
