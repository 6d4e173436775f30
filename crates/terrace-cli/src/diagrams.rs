//! From any input to diagrams.

use std::path::Path;

use terrace::{AnyBundle, Bdd, Bundle, Diagram};
use terrace_formats::{Circuit, Cnf, Input, Latch, Port, is_tdd, read};
use terrace_solve::{OrderChoice, circuit_diagrams, cnf_diagram};

use crate::failure::{Failure, Result};
use crate::session::Session;

/// Which of a file's diagrams or a circuit's outputs are wanted.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct Selection {
    /// Only this output or root, by name or else by position from 0; may be repeated
    #[arg(long = "root", value_name = "NAME")]
    roots: Vec<String>,
}

impl Selection {
    /// Refuses `--root` for a CNF.
    pub(crate) fn only_root(&self) -> Result<()> {
        match self.roots.is_empty() {
            true => Ok(()),
            false => Err(Failure::input("--root: a CNF is a single function")),
        }
    }

    fn pick<'a, T: Copy>(
        &self,
        all: Vec<(Option<&'a str>, T)>,
    ) -> Result<Vec<(Option<&'a str>, T)>> {
        if self.roots.is_empty() {
            return Ok(all);
        }
        let find = |wanted: &String| {
            let named = all.iter().find(|(name, _)| *name == Some(wanted));
            let found = named.or_else(|| all.get(wanted.parse::<usize>().ok()?));
            found.copied().ok_or_else(|| {
                Failure::input(format_args!(
                    "--root {wanted}: none of the {} roots has that name or position",
                    all.len()
                ))
            })
        };
        self.roots.iter().map(find).collect()
    }

    fn of_bundle<D: Diagram>(&self, all: Bundle<D>) -> Result<Bundle<D>> {
        if self.roots.is_empty() {
            return Ok(all);
        }
        let mut bundle = Bundle::new(all.context(), all.variable_count());
        all.names()
            .for_each(|(variable, name)| bundle.set_name(variable, name));
        all.ids()
            .for_each(|(variable, id)| bundle.set_id(variable, id));
        for (name, f) in self.pick(all.roots().collect())? {
            bundle.push(name, f.clone())?;
        }
        Ok(bundle)
    }

    fn of_file(&self, session: &Session, all: AnyBundle) -> Result<AnyBundle> {
        if session.order()? != OrderChoice::Auto {
            session.warn("--order is ignored: a diagram file keeps its own order");
        }
        Ok(match all {
            AnyBundle::Bdd(all) => AnyBundle::Bdd(self.of_bundle(all)?),
            AnyBundle::Zdd(all) => AnyBundle::Zdd(self.of_bundle(all)?),
        })
    }
}

/// The diagrams of a file of any format.
pub(crate) fn load(session: &Session, path: &Path, selection: &Selection) -> Result<AnyBundle> {
    session.status("reading");
    match is_tdd(path) {
        true => selection.of_file(session, session.context().load(path)?),
        false => build(session, session.accept(read(path)?), selection),
    }
}

/// The diagrams of what has been read.
pub(crate) fn build(session: &Session, input: Input, selection: &Selection) -> Result<AnyBundle> {
    session.status("building diagrams");
    match input {
        Input::Diagram(table) => selection.of_file(session, table.to_bundle(session.context())?),
        Input::Circuit(circuit) => of_circuit(session, &circuit, selection).map(AnyBundle::Bdd),
        Input::Cnf(cnf) => of_cnf(session, &cnf, selection).map(AnyBundle::Bdd),
        _ => Err(Failure::input(
            "expected a circuit, a CNF or a diagram file, but this is a quantified formula",
        )),
    }
}

/// The outputs and then the bad states, as functions of the inputs and latches.
fn of_circuit(session: &Session, circuit: &Circuit, selection: &Selection) -> Result<Bundle<Bdd>> {
    let ports = circuit.outputs().iter().chain(circuit.bad_states());
    let ports = selection.pick(ports.map(|port| (Some(port.name()), port.net())).collect())?;
    let (names, nets): (Vec<_>, Vec<_>) = ports.into_iter().unzip();
    let (roots, levels) = circuit_diagrams(session.context(), circuit, &nets, &session.order()?)?;

    let mut bundle = Bundle::new(session.context(), levels.len() as u32);
    let inputs = circuit.inputs().iter().map(Port::name);
    let sources = inputs.chain(circuit.latches().iter().map(Latch::name));
    for ((id, name), &variable) in (0..).zip(sources).zip(&levels) {
        bundle.set_name(variable, name);
        bundle.set_id(variable, id);
    }
    for (name, f) in names.into_iter().zip(roots) {
        bundle.push(name, f)?;
    }
    Ok(bundle)
}

/// The formula as a function of the variables that it projects on.
fn of_cnf(session: &Session, cnf: &Cnf, selection: &Selection) -> Result<Bundle<Bdd>> {
    selection.only_root()?;
    if cnf.is_weighted() {
        session.warn("the weights are ignored: a diagram has none");
    }
    let (f, variables) = cnf_diagram(session.context(), cnf, &session.order()?)?;
    let mut bundle = Bundle::new(session.context(), variables.len() as u32);
    for (level, &variable) in (0..).zip(&variables) {
        let number = || (variable + 1).to_string();
        bundle.set_name(level, cnf.name(variable).map_or_else(number, str::to_owned));
        let among_shown = |shown: &[u32]| shown.partition_point(|&other| other < variable) as u32;
        bundle.set_id(level, cnf.projection().map_or(variable, among_shown));
    }
    bundle.push(None, f)?;
    Ok(bundle)
}
