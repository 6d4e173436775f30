//! Biodivine's lib-bdd.

use anyhow::{Error, Result};
use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, BddVariableSet};

use super::{BooleanPackage, Package};
use crate::Job;
use crate::constraint::Constraint;

pub(crate) struct LibBdd(BddVariableSet);

impl Package for LibBdd {
    type Diagram = Bdd;

    fn new(_job: &Job, variables: u32) -> Result<Self> {
        Ok(Self(BddVariableSet::new_anonymous(variables.try_into()?)))
    }

    fn load(&self, constraint: &Constraint) -> Result<Bdd> {
        let variables = self.0.num_vars();
        let mut nodes = vec![BddNode::mk_zero(variables), BddNode::mk_one(variables)];
        nodes.extend(constraint.nodes().iter().map(|node| {
            let [low, high] = [node.low, node.high].map(BddPointer::from_index);
            BddNode::mk_node(BddVariable::from_index(node.variable as usize), low, high)
        }));
        Bdd::from_nodes(&nodes).map_err(Error::msg)
    }

    fn and(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.and(g))
    }

    fn or(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.or(g))
    }

    fn count(&self, f: &Bdd, _variables: u32) -> Result<String> {
        Ok(f.cardinality().to_string())
    }
}

impl BooleanPackage for LibBdd {
    fn constant(&self, value: bool) -> Bdd {
        if value {
            self.0.mk_true()
        } else {
            self.0.mk_false()
        }
    }

    fn variable(&self, variable: u32) -> Result<Bdd> {
        Ok(self.0.mk_var(BddVariable::from_index(variable as usize)))
    }

    fn not(&self, f: &Bdd) -> Result<Bdd> {
        Ok(f.not())
    }

    fn and_not(&self, f: &Bdd, g: &Bdd) -> Result<Bdd> {
        Ok(f.and_not(g))
    }

    fn equal(&self, f: &Bdd, g: &Bdd) -> Result<bool> {
        Ok(f == g || f.iff(g).is_true())
    }
}
