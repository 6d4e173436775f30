//! One shard's part of a comparison.

use terrace::Context;

use super::miter::Miter;
use super::search::Search;
use super::{Difference, Equivalence};
use crate::charged::Table;
use crate::logic::Signal;
use crate::shard::{Division, Shard, Share};
use crate::{OrderChoice, Result};

impl<'a> Equivalence<'a> {
    /// A difference, if this shard's part of the job has one. The circuits are equivalent if no shard finds one.
    pub fn find_difference_share(
        &self,
        ctx: &Context,
        order: &OrderChoice,
        shard: Shard,
    ) -> Result<Share<Option<Difference<'a>>>> {
        let _own = ctx.reserve(self.heap_bytes())?;
        let (orders, whole) = (self.orders(ctx, order)?, Miter::new(ctx, self, &[])?);
        let goal =
            |signals @ [f, g, _]: [Signal; 3]| if f == g { [Signal::FALSE; 3] } else { signals };
        let goals = Table::collect(ctx, whole.points.iter().map(|point| goal(point.signals)))?;
        let Division {
            goals: own,
            cubes,
            split,
        } = Division::new(ctx, &whole.graph, &goals, shard)?;
        let mut is_open = Table::collect(ctx, (0..goals.len()).map(|goal| own.contains(&goal)))?;
        drop((whole, goals));

        let is_automatic = *order == OrderChoice::Auto;
        let miter = |cube, is_open: &[bool]| -> Result<Miter> {
            let mut miter = Miter::new(ctx, self, cube)?;
            miter.points.retain(|point| is_open[point.number]);
            // The constraints need not hold anywhere in a cube.
            miter.allowed = Signal::TRUE;
            Ok(miter)
        };
        let found = |witness, cube| {
            Ok(Share {
                value: Some(self.witnessed(ctx, &witness, cube)?),
                split,
            })
        };
        // Fixed values make gates redundant, so what sweeps prove at once can be hard in every cube.
        if is_automatic && cubes.iter().any(|cube| !cube.is_empty()) {
            let search = Search::new(ctx, miter(&[], &is_open)?, true, |point| {
                is_open[point] = false
            })?;
            if let Some(witness) = search.skim()? {
                return found(witness, &[]);
            }
        }
        for cube in cubes.iter().filter(|_| is_open.contains(&true)) {
            if let Some(witness) =
                Search::new(ctx, miter(cube, &is_open)?, is_automatic, |_| {})?.run(&orders)?
            {
                return found(witness, cube);
            }
        }
        let mut value = None;
        if shard.number() == 1 {
            // What belongs to no output and no cube: that the constraints can hold, and the fixed initial values.
            let mut miter = Miter::new(ctx, self, &[])?;
            miter.points.clear();
            Search::new(ctx, miter, is_automatic, |_| {})?.run(&orders)?;
            value = self.different_start(ctx).transpose()?;
        }
        Ok(Share { value, split })
    }
}
