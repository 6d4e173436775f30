//! A search in one `.tdd` file, whose layout docs/cluster.md promises.

use std::path::Path;
use std::sync::PoisonError;

use terrace::{AnyBundle, Bundle, Context};
use terrace_formats::{Circuit, Latch};

use super::relation::{Functions, Relation};
use super::search::Search;
use super::{Machine, Orders, Reachability};
use crate::charged::Table;
use crate::logic::Keeper;
use crate::{Error, OrderChoice, Result};

const MARK: &str = "terrace-reach";
const VERSION: &str = "1";
/// An entry of a bundle's map of ids.
const BYTES_PER_ID: u64 = 32;

impl Reachability {
    /// Writes the search to a file, for [`resume`](Self::resume). If that fails or the process dies,
    /// an older file is as it was. `identity` must tell the circuit from all others, as a hash of its file does.
    pub fn save(&self, path: impl AsRef<Path>, identity: &str) -> Result<()> {
        let relation = self.relation.lock().unwrap_or_else(PoisonError::into_inner);
        let (variables, Search { steps, depth, .. }) = (&relation.variables, &self.search);
        let _ids = variables
            .context()
            .reserve(BYTES_PER_ID * variables.len() as u64)?;
        let mut bundle = Bundle::new(variables.context(), variables.len() as u32);
        for (source, level) in (0..).zip(variables.sources()) {
            level.inspect(|&level| bundle.set_id(level, source));
        }
        let heading = format!("{MARK} {VERSION} {steps} {depth} {identity}");
        for (name, set) in [heading.as_str(), "frontier", "half-explored"]
            .into_iter()
            .zip(self.search.sets())
        {
            bundle.push(Some(name), set.get())?;
        }
        Ok(bundle.save(path)?)
    }

    /// Goes on from a file of [`save`](Self::save). Another `identity` is an error.
    ///
    /// [`OrderChoice::Auto`] starts from the saved order, and sifts as [`with_sifting`](Self::with_sifting)
    /// does. Any other `order` stays.
    pub fn resume(
        ctx: &Context,
        circuit: &Circuit,
        path: impl AsRef<Path>,
        identity: &str,
        order: &OrderChoice,
    ) -> Result<Self> {
        let refuse =
            |cause: &str| Error::Unsuitable(format!("{}: {cause}", path.as_ref().display()));
        let (no_checkpoint, foreign) = (
            || refuse("this is no checkpoint of a search"),
            || refuse("this is the checkpoint of another circuit"),
        );
        let AnyBundle::Bdd(bundle) = ctx.load(&path)? else {
            return Err(no_checkpoint());
        };
        let heading = bundle
            .roots()
            .next()
            .and_then(|(name, _)| name)
            .unwrap_or_default();
        let [steps, depth] = match heading.splitn(5, ' ').collect::<Vec<_>>()[..] {
            [MARK, VERSION, _, _, other] if other != identity => return Err(foreign()),
            [MARK, VERSION, steps, depth, _] => {
                [steps, depth].map(|number| number.parse::<u64>().ok())
            }
            [MARK, ..] => {
                return Err(refuse(
                    "a later release has written this checkpoint; upgrade Terrace",
                ));
            }
            _ => return Err(no_checkpoint()),
        };
        let (Some(steps), Some(depth), 3) = (steps, depth, bundle.roots().len()) else {
            return Err(no_checkpoint());
        };

        let mut saved = Table::filled(ctx, None, circuit.inputs().len() + circuit.latches().len())?;
        for (level, source) in bundle.ids() {
            *saved.get_mut(source as usize).ok_or_else(foreign)? = Some(level);
        }
        let sifts = *order == OrderChoice::Auto;
        let candidates = match sifts {
            true => vec![with_others_last(ctx, &saved)?],
            false => order.candidates(ctx, circuit)?,
        };
        let (machine, _) = Machine::of(ctx, circuit, circuit.latches().iter().map(Latch::net))?;
        let (functions, mut variables) =
            Functions::new(ctx, machine, Orders { candidates, sifts })?;
        variables.restore_order()?;

        let levels = saved.iter().zip(variables.sources());
        let mut pairs = Table::collect(ctx, levels.filter_map(|(&old, new)| old.zip(new)))?;
        pairs.sort_unstable();
        let mut sets = Vec::new();
        for (_, set) in bundle.roots() {
            if set
                .support()?
                .iter()
                .any(|level| pairs.binary_search_by_key(level, |pair| pair.0).is_err())
            {
                return Err(foreign());
            }
            sets.push(variables.keep(set.rename(pairs.iter().copied())?)?);
        }
        drop(bundle);
        let search = Search::of_sets(sets.try_into().map_err(|_| no_checkpoint())?, steps, depth);
        Self::of_search(circuit, search, Relation::new(variables, &functions)?)
    }
}

/// A level for each source, such that those with a `saved` one keep their order.
fn with_others_last(ctx: &Context, saved: &[Option<u32>]) -> Result<Table<u32>> {
    let mut order = Table::collect(ctx, 0..saved.len() as u32)?;
    order.sort_unstable_by_key(|&source| (saved[source as usize].unwrap_or(u32::MAX), source));
    Ok(crate::order::inverse(Some(ctx), &order)?)
}
