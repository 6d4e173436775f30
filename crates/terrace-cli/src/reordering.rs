//! `--sift` and `--save-order`.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use terrace::{AnyBundle, Bundle, Diagram, Sifting};
use terrace_solve::Error;

use crate::diagrams::{self, File, Selection};
use crate::failure::{Failure, Result};
use crate::output_file::{check_writable, replace};
use crate::report::Report;
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Reordering {
    /// Look for a variable order with fewer nodes, by sifting
    #[arg(long)]
    sift: bool,
    /// Write the variable order to a file that --order reads
    #[arg(long, value_name = "FILE")]
    save_order: Option<PathBuf>,
}

/// Diagrams in their final order.
pub(crate) struct Built {
    pub(crate) diagrams: AnyBundle,
    nodes_before_sifting: Option<u64>,
    /// Of a CNF: the number that the variable of each id has there, from 1.
    numbers: Option<Vec<u32>>,
}

impl Reordering {
    /// Fails now if the order cannot be saved, or would replace one of the command's `other` files.
    pub(crate) fn check(&self, other: &[Option<&PathBuf>]) -> Result<()> {
        let Some(path) = &self.save_order else {
            return Ok(());
        };
        if path == Path::new("-") {
            return Err(Failure::input(
                "--save-order takes a file, and not standard output",
            ));
        }
        check_writable(path)?;
        match other
            .iter()
            .flatten()
            .any(|other| resolved(other) == resolved(path))
        {
            true => Err(Failure::input(format_args!(
                "--save-order {}: the command uses that file already",
                path.display()
            ))),
            false => Ok(()),
        }
    }

    pub(crate) fn build(
        &self,
        session: &Session,
        file: File,
        selection: &Selection,
    ) -> Result<Built> {
        let mut numbers = None;
        if let (Some(cnf), Some(_)) = (file.cnf(), &self.save_order) {
            let count = cnf
                .projection()
                .map_or(cnf.variable_count() as usize, <[u32]>::len);
            session.charge_names(count, 0)?;
            let number = |id: usize| cnf.projection().map_or(id as u32, |shown| shown[id]) + 1;
            numbers = Some((0..count).map(number).collect());
        }
        let has_order = file.has_order();
        let mut diagrams = diagrams::build(session, file, selection)?;
        let nodes_before_sifting = match &mut diagrams {
            AnyBundle::Bdd(bundle) => self.reorder(session, bundle, has_order)?,
            AnyBundle::Zdd(bundle) => self.reorder(session, bundle, has_order)?,
        };
        Ok(Built {
            diagrams,
            nodes_before_sifting,
            numbers,
        })
    }

    fn reorder<D: Diagram>(
        &self,
        session: &Session,
        bundle: &mut Bundle<D>,
        has_order: bool,
    ) -> Result<Option<u64>> {
        match has_order.then(|| session.order().permutation(bundle)) {
            Some(Ok(Some(permutation))) => {
                session.status("reordering");
                *bundle = bundle.permute(&permutation)?;
            }
            Some(Ok(None)) => session.ignore_order(),
            // Scripts pass one order to all their files.
            Some(Err(error @ (Error::UnknownVariable(_) | Error::RepeatedVariable(_))))
                if !self.sift && self.save_order.is_none() =>
            {
                session.warn(format_args!("--order is ignored: {error}"));
            }
            Some(Err(error)) => return Err(error.into()),
            None => {}
        }
        if !self.sift {
            return Ok(None);
        }
        session.status("sifting");
        let before = bundle.node_count();
        *bundle = bundle.sift(&Sifting::new())?.0;
        Ok(Some(before))
    }
}

/// The path without links and dots, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let in_folder = || {
        let whole = std::path::absolute(path).ok()?;
        Some(
            whole
                .parent()?
                .canonicalize()
                .ok()?
                .join(whole.file_name()?),
        )
    };
    path.canonicalize()
        .ok()
        .or_else(in_folder)
        .unwrap_or_else(|| path.into())
}

impl Built {
    /// Saves the order if that is asked for, and adds to the `report` what sifting has done.
    pub(crate) fn finish(
        &self,
        options: &Reordering,
        session: &Session,
        report: &mut Report,
    ) -> Result<()> {
        if let Some(nodes) = self.nodes_before_sifting {
            report
                .line(format_args!("nodes before sifting: {nodes}"))
                .key("nodes_before_sifting", nodes);
        }
        match (&options.save_order, &self.diagrams) {
            (Some(path), AnyBundle::Bdd(bundle)) => self.save_order(session, bundle, path),
            (Some(path), AnyBundle::Zdd(bundle)) => self.save_order(session, bundle, path),
            (None, _) => Ok(()),
        }
    }

    fn save_order<D: Diagram>(
        &self,
        session: &Session,
        bundle: &Bundle<D>,
        path: &Path,
    ) -> Result<()> {
        session.charge_names(bundle.variable_count() as usize, 0)?;
        let name = |(id, variable): (u32, u32)| {
            bundle
                .name(variable)
                .map_or_else(|| id.to_string().into(), Cow::Borrowed)
        };
        let mut lines: Vec<_> = bundle.all_ids().zip(0..).map(name).collect();
        let mut seen = HashSet::new();
        let unfit = lines
            .iter()
            .find(|&name| !(is_line(name) && seen.insert(name.as_ref())));
        // A list of nothing but numbers is taken for the CNF's own.
        let is_number = |word: &str| word.parse::<u32>().is_ok();
        let are_numbers = || {
            lines
                .iter()
                .flat_map(|name| name.split_whitespace())
                .all(is_number)
        };
        match (&self.numbers, unfit) {
            (Some(numbers), _) if unfit.is_some() || are_numbers() => {
                let number = |id: u32| numbers[id as usize].to_string().into();
                lines = bundle.all_ids().map(number).collect();
            }
            (None, Some(name)) => session.warn(format_args!(
                "--order will not find the same order in {}: the name `{name}` is used twice, or cannot stand on a line",
                path.display()
            )),
            _ => {}
        }
        replace(path, |file| {
            lines.iter().try_for_each(|line| writeln!(file, "{line}"))
        })
    }
}

/// Whether an order file gives `name` back as it is.
fn is_line(name: &str) -> bool {
    let breaks = |c: char| c.is_whitespace() && c != ' ' && c != '\t';
    !(name.is_empty() || name.starts_with('#') || name.trim() != name || name.contains(breaks))
}
