//! A quantified formula in prenex form.

use crate::meter::allocation;
use crate::{Circuit, Cnf};

/// How a block binds its variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    /// For some value.
    Exists,
    /// For both values.
    Forall,
}

/// Variables under one quantifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    quantifier: Quantifier,
    variables: Vec<u32>,
}

impl Block {
    /// The block's quantifier.
    pub fn quantifier(&self) -> Quantifier {
        self.quantifier
    }

    /// The variables, counted from 0, in the file's order. Never empty.
    pub fn variables(&self) -> &[u32] {
        &self.variables
    }
}

/// The formula below the quantifiers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matrix {
    /// From QCIR: one output and no latches. Variable `i` is input `i`.
    Circuit(Circuit),
    /// From QDIMACS.
    Clauses(Cnf),
}

/// A closed formula: each variable that the matrix uses is in exactly one block.
///
/// ```
/// use terrace_formats::{Quantifier, Source};
///
/// let qcir = "forall(a)\nexists(b)\nexists(c)\noutput(-g)\ng = xor(a, b)\n";
/// let qbf = Source::from_bytes("game.qcir", qcir)?.qbf()?.into_value();
/// let inner = &qbf.prefix()[1];
/// assert_eq!((inner.quantifier(), inner.variables()), (Quantifier::Exists, &[1, 2][..]));
/// # Ok::<(), terrace_formats::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Qbf {
    prefix: Vec<Block>,
    matrix: Matrix,
}

impl Qbf {
    /// What a variable takes on its way into the prefix, if it has a block of its own.
    pub(crate) const VARIABLE_BYTES: usize =
        size_of::<(Quantifier, u32)>() + size_of::<Block>() + allocation(0);

    pub(crate) fn new(free: Vec<u32>, bound: Vec<(Quantifier, u32)>, matrix: Matrix) -> Self {
        let free = free
            .into_iter()
            .map(|variable| (Quantifier::Exists, variable));
        let mut prefix: Vec<Block> = Vec::new();
        for (quantifier, variable) in free.chain(bound) {
            match prefix.last_mut() {
                Some(block) if block.quantifier == quantifier => block.variables.push(variable),
                _ => prefix.push(Block {
                    quantifier,
                    variables: vec![variable],
                }),
            }
        }
        Self { prefix, matrix }
    }

    /// The blocks, outermost first, with alternating quantifiers. Free variables are existential
    /// and come first.
    pub fn prefix(&self) -> &[Block] {
        &self.prefix
    }

    /// The formula below the quantifiers.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The heap memory that the formula holds, as an upper estimate.
    pub fn size_in_bytes(&self) -> u64 {
        let block = |block: &Block| size_of::<Block>() + allocation(size_of_val(block.variables()));
        let matrix = match &self.matrix {
            Matrix::Circuit(circuit) => circuit.size_in_bytes(),
            Matrix::Clauses(cnf) => cnf.size_in_bytes(),
        };
        matrix + self.prefix.iter().map(block).sum::<usize>() as u64
    }
}
