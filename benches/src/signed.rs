//! Negation that is put off, since some packages copy every node on `not` and on `clone`.

use std::borrow::Cow;

use anyhow::Result;

use crate::adapters::BooleanPackage;

/// A diagram or its negation.
#[derive(Clone)]
pub(crate) struct Signed<'a, D: Clone> {
    pub(crate) diagram: Cow<'a, D>,
    pub(crate) negated: bool,
}

impl<'a, D: Clone> Signed<'a, D> {
    pub(crate) fn of(diagram: D) -> Self {
        Self {
            diagram: Cow::Owned(diagram),
            negated: false,
        }
    }

    /// The function that is true where this one has `value`.
    pub(crate) fn signed(self, value: bool) -> Self {
        Self {
            negated: self.negated == value,
            ..self
        }
    }

    pub(crate) fn borrowed(&self) -> Signed<'_, D> {
        Signed {
            diagram: Cow::Borrowed(&self.diagram),
            negated: self.negated,
        }
    }

    pub(crate) fn into_owned<'b>(self) -> Signed<'b, D> {
        Signed {
            diagram: Cow::Owned(self.diagram.into_owned()),
            negated: self.negated,
        }
    }

    /// The diagram with the negation carried out.
    pub(crate) fn resolve(self, package: &impl BooleanPackage<Diagram = D>) -> Result<Cow<'a, D>> {
        Ok(match self.negated {
            true => Cow::Owned(package.not(&self.diagram)?),
            false => self.diagram,
        })
    }

    /// The conjunction, from left to right.
    pub(crate) fn all(
        package: &impl BooleanPackage<Diagram = D>,
        mut factors: impl Iterator<Item = Result<Self>>,
    ) -> Result<Self> {
        let Some(first) = factors.next() else {
            return Ok(Self::of(package.constant(true)));
        };
        factors.try_fold(first?, |product, factor| product.and(package, &factor?))
    }

    fn and(&self, package: &impl BooleanPackage<Diagram = D>, other: &Self) -> Result<Self> {
        let (f, g) = (&*self.diagram, &*other.diagram);
        Ok(match (self.negated, other.negated) {
            (false, false) => Self::of(package.and(f, g)?),
            (false, true) => Self::of(package.and_not(f, g)?),
            (true, false) => Self::of(package.and_not(g, f)?),
            (true, true) => Self::of(package.or(f, g)?).signed(false),
        })
    }
}
