//! A search in one `.tdd` file, whose layout docs/cluster.md promises.

use std::fmt::Write;
use std::ops::ControlFlow::Continue;
use std::path::Path;
use std::sync::PoisonError;

use terrace::{AnyBundle, Bdd, Bundle, Context, Live};
use terrace_formats::{Circuit, Latch};

use super::correspondence::{Tie, merge_latches};
use super::relation::{Functions, Relation};
use super::rings::Rings;
use super::search::Search;
use super::variables::Variables;
use super::{Machine, Orders, Reachability, Safety, SafetySearch};
use crate::charged::Table;
use crate::logic::Keeper;
use crate::{Error, OrderChoice, Result};

const REACH: &str = "terrace-reach";
const CHECK: &str = "terrace-check";
const VERSION: &str = "1";
const TIES: &str = "ties";
/// The roots of a [`Search`], which come first.
const SEARCH_ROOTS: usize = 3;
/// An entry of a bundle's map of ids, or a tie's text and its copies.
const BYTES_PER_VARIABLE: u64 = 64;
/// An entry of a bundle's roots, with its name.
const BYTES_PER_ROOT: u64 = 160;

impl Reachability {
    /// Writes the search to a file, for [`resume`](Self::resume). If that fails or the process dies,
    /// an older file is as it was. `identity` must tell the circuit from all others, as a hash of its file does.
    pub fn save(&self, path: impl AsRef<Path>, identity: &str) -> Result<()> {
        let relation = self.relation.lock().unwrap_or_else(PoisonError::into_inner);
        let file = File {
            path: path.as_ref(),
            mark: REACH,
            identity,
        };
        file.save(&relation.variables, &self.search, [])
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
        let file = File {
            path: path.as_ref(),
            mark: REACH,
            identity,
        };
        let (bundle, [steps, depth]) = file.load(ctx)?;
        let (machine, _) = Machine::of(ctx, circuit, circuit.latches().iter().map(Latch::net))?;
        let (functions, variables, mut sets) = file.restore(bundle, circuit, machine, order)?;
        let sets = Vec::from_iter(sets.drain()).try_into();
        let search = Search::of_sets(sets.map_err(|_| file.malformed())?, steps, depth);
        Self::of_search(circuit, search, Relation::new(variables, &functions)?)
    }
}

impl SafetySearch<'_> {
    /// As [`Reachability::save`], for [`Safety::resume`]. A search that needs no step writes nothing.
    pub fn save(&self, path: impl AsRef<Path>, identity: &str) -> Result<()> {
        let Continue(Rings {
            relation,
            search,
            rings,
            ties,
            ..
        }) = &self.state
        else {
            return Ok(());
        };
        let mut list = TIES.to_owned();
        for tie in ties {
            let literal = 2 * tie.class + u32::from(tie.is_negated);
            _ = write!(list, " {}={literal}", tie.source);
        }
        let nothing = relation.variables.context().constant(false);
        let inner = rings.iter().take(rings.len() - 1).skip(1);
        let more = inner.map(|ring| ("ring", ring.get()));
        let file = File {
            path: path.as_ref(),
            mark: CHECK,
            identity,
        };
        file.save(
            &relation.variables,
            search,
            [(&*list, nothing)].into_iter().chain(more),
        )
    }
}

impl<'a> Safety<'a> {
    /// As [`Reachability::resume`], from a file of [`SafetySearch::save`].
    pub fn resume(
        &self,
        ctx: &Context,
        path: impl AsRef<Path>,
        identity: &str,
        order: &OrderChoice,
    ) -> Result<SafetySearch<'a>> {
        let file = File {
            path: path.as_ref(),
            mark: CHECK,
            identity,
        };
        let (bundle, [steps, depth]) = file.load(ctx)?;
        let machine = self.machine(ctx)?;
        let (inputs, ties) = (machine.inputs, file.ties(&bundle, &machine)?);
        let (mut functions, mut variables, mut sets) =
            file.restore(bundle, self.circuit, machine, order)?;
        // In another order, another latch may stand in for a class.
        merge_latches(&mut variables, &mut functions, &ties, &mut sets)?;
        let search = Search::of_sets([0, 1, 2].map(|root| sets[root].clone()), steps, depth);
        let inner = Table::collect(ctx, sets.drain().skip(SEARCH_ROOTS + 1))?;
        if inner.len() as u64 != steps.saturating_sub(1) {
            return Err(file.malformed());
        }
        let state = Rings::new(variables, functions, inputs, ties, Some((search, inner)))?;
        Ok(self.search_from(ctx, state))
    }
}

/// Where a checkpoint is, and of what.
struct File<'a> {
    path: &'a Path,
    mark: &'a str,
    identity: &'a str,
}

impl File<'_> {
    fn refuse(&self, cause: &str) -> Error {
        Error::Unsuitable(format!("{}: {cause}", self.path.display()))
    }

    fn malformed(&self) -> Error {
        self.refuse("this is no checkpoint of such a search")
    }

    fn foreign(&self) -> Error {
        self.refuse("this is the checkpoint of another circuit")
    }

    /// With `more` roots after those of the `search`.
    fn save<'a>(
        &self,
        variables: &Variables,
        search: &Search,
        more: impl IntoIterator<Item = (&'a str, Bdd)>,
    ) -> Result<()> {
        let (ctx, more) = (variables.context(), more.into_iter());
        let roots = more.size_hint().0 as u64;
        let _bundle =
            ctx.reserve(BYTES_PER_VARIABLE * variables.len() as u64 + BYTES_PER_ROOT * roots)?;
        let mut bundle = Bundle::new(ctx, variables.len() as u32);
        for (source, level) in (0..).zip(variables.sources()) {
            level.inspect(|&level| bundle.set_id(level, source));
        }
        let Search { steps, depth, .. } = search;
        let heading = format!("{} {VERSION} {steps} {depth} {}", self.mark, self.identity);
        for (name, set) in [&heading, "frontier", "half-explored"]
            .into_iter()
            .zip(search.sets())
        {
            bundle.push(Some(name), set.get())?;
        }
        for (name, set) in more {
            bundle.push(Some(name), set)?;
        }
        Ok(bundle.save(self.path)?)
    }

    /// Its roots, and the steps and the depth of its search.
    fn load(&self, ctx: &Context) -> Result<(Bundle<Bdd>, [u64; 2])> {
        let AnyBundle::Bdd(bundle) = ctx.load(self.path)? else {
            return Err(self.malformed());
        };
        let heading = bundle.roots().next().and_then(|(name, _)| name);
        let words = Vec::from_iter(heading.unwrap_or_default().splitn(5, ' '));
        match words[..] {
            [mark, ..] if mark != self.mark => Err(self.malformed()),
            [_, VERSION, _, _, other] if other != self.identity => Err(self.foreign()),
            [_, VERSION, steps, depth, _] => match [steps, depth].map(str::parse) {
                [Ok(steps), Ok(depth)] => Ok((bundle, [steps, depth])),
                _ => Err(self.malformed()),
            },
            [_, version, ..] if version.parse::<u32>().ok() > VERSION.parse().ok() => {
                Err(self.refuse("a later release has written this checkpoint; upgrade Terrace"))
            }
            _ => Err(self.malformed()),
        }
    }

    fn ties(&self, bundle: &Bundle<Bdd>, machine: &Machine) -> Result<Table<Tie>> {
        let name = bundle.roots().nth(SEARCH_ROOTS).and_then(|(name, _)| name);
        let list = name.and_then(|name| name.strip_prefix(TIES));
        let tie = |text: &str| {
            let (source, literal) = text.split_once('=')?;
            let (source, literal): (usize, u32) = (source.parse().ok()?, literal.parse().ok()?);
            let register =
                (machine.registers).binary_search_by_key(&source, |register| register.source);
            Some(Tie {
                register: register.ok()? as u32,
                source,
                class: literal / 2,
                is_negated: literal % 2 == 1,
            })
        };
        let mut ties: Table<Tie> = Table::new(bundle.context())?;
        for text in list.ok_or_else(|| self.malformed())?.split_whitespace() {
            let tie =
                tie(text).filter(|tie| ties.last().is_none_or(|last| last.source < tie.source));
            ties.push(tie.ok_or_else(|| self.malformed())?)?;
        }
        Ok(ties)
    }

    /// The functions of the `machine`, and the roots over the same variables.
    fn restore(
        &self,
        bundle: Bundle<Bdd>,
        circuit: &Circuit,
        machine: Machine,
        order: &OrderChoice,
    ) -> Result<(Functions, Variables, Table<Live>)> {
        let ctx = bundle.context();
        let mut saved = Table::filled(ctx, None, circuit.inputs().len() + circuit.latches().len())?;
        for (level, source) in bundle.ids() {
            *saved
                .get_mut(source as usize)
                .ok_or_else(|| self.foreign())? = Some(level);
        }
        let sifts = *order == OrderChoice::Auto;
        let candidates = match sifts {
            true => vec![with_others_last(ctx, &saved)?],
            false => order.candidates(ctx, circuit)?,
        };
        let (functions, mut variables) =
            Functions::new(ctx, machine, Orders { candidates, sifts })?;
        variables.restore_order()?;

        let mut levels = Table::filled(ctx, None, bundle.variable_count() as usize)?;
        for (old, new) in saved.iter().zip(variables.sources()) {
            old.inspect(|&old| levels[old as usize] = new);
        }
        let mut sets = Table::with_capacity(ctx, bundle.roots().len())?;
        for (_, set) in bundle.roots() {
            let mut pairs = Table::new(ctx)?;
            for old in set.support()? {
                pairs.push((old, levels[old as usize].ok_or_else(|| self.foreign())?))?;
            }
            sets.push(variables.keep(set.rename(pairs.drain())?)?)?;
        }
        Ok((functions, variables, sets))
    }
}

/// A level for each source, such that those with a `saved` one keep their order.
fn with_others_last(ctx: &Context, saved: &[Option<u32>]) -> Result<Table<u32>> {
    let mut order = Table::collect(ctx, 0..saved.len() as u32)?;
    order.sort_unstable_by_key(|&source| (saved[source as usize].unwrap_or(u32::MAX), source));
    Ok(crate::order::inverse(Some(ctx), &order)?)
}
