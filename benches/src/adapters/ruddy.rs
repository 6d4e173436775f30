//! Ruddy's split BDDs, where each diagram owns its nodes.

use anyhow::{Result, anyhow, bail, ensure};
use ruddy::boolean_operators::{And, BooleanOperator};
use ruddy::{NodeIdAny, VariableId, split::Bdd};

use super::{BooleanPackage, Package, QuantifyingPackage};
use crate::Job;
use crate::constraint::Constraint;

/// The variables that fit Ruddy's 16-bit encoding, in which constraints are loaded.
const MAX_VARIABLES: u32 = (1 << 13) - 1;

pub(crate) struct Ruddy;

impl Package for Ruddy {
    type Diagram = Bdd;

    fn new(_job: &Job, _variables: u32) -> Result<Self> {
        Ok(Self)
    }

    /// Ruddy has no way to make a single node, so this goes through its byte format: the width, the
    /// root, then variable, low and high of each node, terminals first.
    fn load(&self, constraint: &Constraint) -> Result<Bdd> {
        ensure!(
            constraint
                .nodes()
                .iter()
                .all(|node| node.variable < MAX_VARIABLES),
            "the Ruddy adapter loads at most {MAX_VARIABLES} variables"
        );
        // Apply caches a pair only if a node is marked as shared, in its variable's two lowest bits.
        let mut parents = vec![0u16; constraint.root() + 1];
        for child in constraint
            .nodes()
            .iter()
            .flat_map(|node| [node.low, node.high])
        {
            parents[child] = (parents[child] << 1 | 1) & 0b11;
        }
        let mut words = vec![
            u16::try_from(constraint.root())?,
            u16::MAX,
            0,
            0,
            u16::MAX,
            1,
            1,
        ];
        for (node, parents) in constraint.nodes().iter().zip(&parents[2..]) {
            words.extend([
                (node.variable as u16) << 3 | parents,
                node.low as u16,
                node.high as u16,
            ]);
        }
        let bytes: Vec<u8> = [16]
            .into_iter()
            .chain(words.into_iter().flat_map(u16::to_le_bytes))
            .collect();
        Bdd::from_bytes(&mut bytes.as_slice()).map_err(|error| anyhow!("{error}"))
    }

    fn and(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.and(g))
    }

    fn or(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.or(g))
    }

    fn count(&self, f: &Bdd, variables: u32) -> Result<String> {
        Ok(
            f.count_satisfying_valuations(Some(VariableId::new(variables - 1)))
                .to_string(),
        )
    }
}

impl BooleanPackage for Ruddy {
    fn constant(&self, value: bool) -> Bdd {
        if value {
            Bdd::new_true()
        } else {
            Bdd::new_false()
        }
    }

    fn variable(&self, variable: u32) -> Result<Bdd> {
        Ok(Bdd::new_literal(VariableId::new(variable), true))
    }

    fn not(&self, f: &Bdd) -> Result<Bdd> {
        Ok(f.not())
    }

    fn and_not(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.apply(g, AndNot))
    }

    fn equal(&self, f: &Bdd, g: &Bdd) -> Result<bool> {
        Ok(f.structural_eq(g) || f.iff(g).is_true())
    }
}

impl QuantifyingPackage for Ruddy {
    type VariableSet = Vec<VariableId>;
    type Renaming = ();

    fn variable_set(&self, variables: &[u32]) -> Result<Vec<VariableId>> {
        Ok(variables.iter().copied().map(VariableId::new).collect())
    }

    fn renaming(&self, _pairs: &[(u32, u32)]) {}

    fn same(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.iff(g))
    }

    fn exists(&self, f: &Bdd, variables: &Vec<VariableId>) -> Result<Bdd> {
        Ok(f.exists(variables))
    }

    fn and_exists(&self, f: &Bdd, g: &Bdd, variables: &Vec<VariableId>) -> Result<Bdd> {
        Ok(f.binary_op_with_exists(g, And, variables))
    }

    fn rename(&self, _f: &Bdd, (): &()) -> Result<Bdd> {
        bail!("Ruddy cannot rename variables")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kind;

    /// A wrong mark would leave the answers right and make Ruddy slower than it is.
    #[test]
    fn a_loaded_constraint_is_marked_like_one_of_ruddys_own() -> Result<()> {
        let parity = |odd: bool, _, value: bool| Some(odd ^ value);
        let loaded = Ruddy.load(&Constraint::of_machine(
            Kind::Bdd,
            5,
            false,
            parity,
            |odd| odd,
        ))?;
        let marked_variables = |f: &Bdd| {
            let mut words: Vec<u8> = f.to_bytes()[3..]
                .chunks(6)
                .map(|node| node[0] & !0b100)
                .collect();
            words.sort_unstable();
            words
        };
        assert_eq!(
            marked_variables(&loaded),
            marked_variables(&loaded.and(&loaded))
        );
        Ok(())
    }
}

/// Ruddy has no such operator, and negating an operand would copy it.
#[derive(Clone, Copy)]
pub(super) struct AndNot;

fn and_not<F: NodeIdAny, G: NodeIdAny, R: NodeIdAny>(f: F, g: G) -> R {
    if f.is_zero() || g.is_one() {
        R::zero()
    } else if f.is_one() && g.is_zero() {
        R::one()
    } else {
        R::undefined()
    }
}

impl BooleanOperator for AndNot {
    fn for_split<F: NodeIdAny, G: NodeIdAny, R: NodeIdAny>(self) -> impl Fn(F, G) -> R {
        and_not
    }

    fn for_shared<Id: NodeIdAny>(self) -> impl Fn(Id, Id) -> Id {
        and_not
    }
}
