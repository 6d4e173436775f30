//! QBF and reachability, with the same order and operations on every package.

use std::path::Path;

use anyhow::{Result, bail};
use terrace_formats::{Latch, Matrix, Quantifier, read_circuit, read_qbf};
use terrace_solve::Order;

use crate::adapters::QuantifyingPackage;
use crate::circuit::Schedule;

/// A QCIR formula in depth-first order: one diagram, and then each block from the innermost.
pub(crate) struct Formula {
    levels: Vec<u32>,
    matrix: Schedule,
    blocks: Vec<(Quantifier, Vec<u32>)>,
}

impl Formula {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let qbf = read_qbf(path)?.into_value();
        let Matrix::Circuit(circuit) = qbf.matrix() else {
            bail!("{} is not a circuit", path.display());
        };
        let levels = Order::DepthFirst.levels(circuit);
        let blocks = qbf.prefix().iter().rev().map(|block| {
            let variables = block.variables().iter().map(|&v| levels[v as usize]);
            (block.quantifier(), variables.collect())
        });
        Ok(Self {
            blocks: blocks.collect(),
            matrix: Schedule::of(circuit),
            levels,
        })
    }

    pub(crate) fn variables(&self) -> u32 {
        self.levels.len() as u32
    }

    pub(crate) fn value<P: QuantifyingPackage>(&self, package: &P) -> Result<String> {
        let mut f = self.matrix.roots(package, &self.levels)?.remove(0);
        for (quantifier, variables) in &self.blocks {
            let variables = package.variable_set(variables)?;
            f = match quantifier {
                Quantifier::Exists => package.exists(&f, &variables)?,
                Quantifier::Forall => {
                    package.not(&package.exists(&package.not(&f)?, &variables)?)?
                }
            };
        }
        Ok(package.equal(&f, &package.constant(true))?.to_string())
    }
}

/// The latches whose next states form one part of the relation.
const LATCHES_PER_PART: usize = 8;

/// A circuit in depth-first order, with each next variable right below its current one.
pub(crate) struct StateSpace {
    /// The current variable of each input and latch.
    variables: Vec<u32>,
    /// The current variable and the initial value, from the top.
    latches: Vec<(u32, Option<bool>)>,
    next_states: Schedule,
    /// For each part, the inputs and latches that no later part reads.
    finished: Vec<Vec<u32>>,
}

impl StateSpace {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let circuit = read_circuit(path)?.into_value();
        if circuit.latches().is_empty() || !circuit.constraints().is_empty() {
            bail!("{} has constraints or no latches", path.display());
        }
        let levels = Order::DepthFirst.levels(&circuit);
        let variables: Vec<u32> = levels.iter().map(|level| 2 * level).collect();
        let variable = |latch: &Latch| variables[latch.net().index()];
        let mut latches: Vec<_> = circuit.latches().iter().collect();
        latches.sort_by_key(|latch| variable(latch));

        let mut last_part = vec![0; circuit.net_count()];
        for (position, latch) in latches.iter().enumerate() {
            last_part[latch.next().index()] = position / LATCHES_PER_PART;
        }
        for gate in circuit.gates().rev() {
            for input in gate.inputs().iter().map(|net| net.index()) {
                last_part[input] = last_part[input].max(last_part[gate.net().index()]);
            }
        }
        let mut finished = vec![Vec::new(); latches.len().div_ceil(LATCHES_PER_PART)];
        for (&variable, part) in variables.iter().zip(last_part) {
            finished[part].push(variable);
        }
        Ok(Self {
            next_states: Schedule::of_nets(&circuit, latches.iter().map(|latch| latch.next())),
            latches: latches.iter().map(|l| (variable(l), l.init())).collect(),
            finished,
            variables,
        })
    }

    pub(crate) fn variables(&self) -> u32 {
        2 * self.variables.len() as u32
    }

    /// The number of reachable states, by breadth-first search.
    pub(crate) fn count<P: QuantifyingPackage>(&self, package: &P) -> Result<String> {
        let functions = self.next_states.roots(package, &self.variables)?;
        let mut parts = vec![package.constant(true); self.finished.len()];
        let mut frontier = package.constant(true);
        for (position, (&(variable, init), f)) in self.latches.iter().zip(functions).enumerate() {
            let part = &mut parts[position / LATCHES_PER_PART];
            *part = package.and(part, &package.same(&package.variable(variable + 1)?, &f)?)?;
            if let Some(init) = init {
                let literal =
                    package.same(&package.variable(variable)?, &package.constant(init))?;
                frontier = package.and(&frontier, &literal)?;
            }
        }
        let finished = self.finished.iter().map(|set| package.variable_set(set));
        let finished = finished.collect::<Result<Vec<_>>>()?;
        let pairs: Vec<_> = self.latches.iter().map(|&(v, _)| (v + 1, v)).collect();
        let renaming = package.renaming(&pairs);

        let mut reached = frontier.clone();
        while !package.equal(&frontier, &package.constant(false))? {
            for (part, variables) in parts.iter().zip(&finished) {
                frontier = package.and_exists(&frontier, part, variables)?;
            }
            frontier = package.and_not(&package.rename(&frontier, &renaming)?, &reached)?;
            reached = package.or(&reached, &frontier)?;
        }
        // Not every package can count over fewer variables than it has, so fix the others.
        for other in (0..self.variables()).rev() {
            if self.latches.iter().all(|&(variable, _)| variable != other) {
                reached = package.and(&reached, &package.variable(other)?)?;
            }
        }
        package.count(&reached, self.variables())
    }
}
