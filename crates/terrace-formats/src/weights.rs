//! The weights that a DIMACS file gives, in either notation, and those that it leaves to be inferred.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{One, Signed};

use crate::error::{Result, Warnings, malformed};
use crate::meter::Meter;
use crate::{Literal, weight};

#[derive(Default)]
pub(crate) struct Weights {
    /// By variable: the line of its first weight, and the weights of false and of true.
    given: BTreeMap<u32, (u32, [Option<BigRational>; 2])>,
}

impl Weights {
    pub(crate) fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    pub(crate) fn set(
        &mut self,
        literal: Literal,
        weight: BigRational,
        line: u32,
        meter: &Meter,
    ) -> Result<()> {
        // The other literal's weight may be inferred, and is then as long.
        meter.add(2 * weight::size_in_bytes(&weight))?;
        let (_, pair) = self
            .given
            .entry(literal.variable())
            .or_insert((line, [None, None]));
        let slot = &mut pair[usize::from(literal.is_positive())];
        if *slot.get_or_insert_with(|| weight.clone()) != weight {
            return Err(malformed(line, "the literal already has another weight"));
        }
        Ok(())
    }

    /// Cachet's `w VARIABLE P`, in which -1 stands for no weight.
    pub(crate) fn set_probability(
        &mut self,
        literal: Literal,
        weight: BigRational,
        line: u32,
        meter: &Meter,
    ) -> Result<()> {
        if weight != -BigRational::one() {
            return self.set(literal, weight, line, meter);
        }
        [false, true].into_iter().try_for_each(|value| {
            self.set(
                Literal::new(literal.variable(), value),
                BigRational::one(),
                line,
                meter,
            )
        })
    }

    /// Both weights of each variable that has any. Those outside `projection` play no part.
    pub(crate) fn complete(
        self,
        projection: Option<&[u32]>,
        warnings: &mut Warnings,
    ) -> BTreeMap<u32, [BigRational; 2]> {
        let mut complete = BTreeMap::new();
        for (variable, (line, pair)) in self.given {
            let number = variable + 1;
            let rest = BigRational::one() - pair.iter().flatten().sum::<BigRational>();
            if pair.contains(&None) && (rest.is_negative() || rest > BigRational::one()) {
                warnings.add(line, || {
                    format!(
                        "variable {number} has one weight W, which is outside 0 to 1; \
                         its other literal gets 1 - W = {rest}"
                    )
                });
            }
            let pair = pair.map(|weight| weight.unwrap_or_else(|| rest.clone()));
            let is_hidden = projection.is_some_and(|shown| shown.binary_search(&variable).is_err());
            if is_hidden && !pair.iter().all(One::is_one) {
                warnings.add(line, || {
                    format!(
                        "variable {number} is not in the projection, so its weights are ignored"
                    )
                });
            }
            complete.insert(variable, pair);
        }
        complete
    }
}
