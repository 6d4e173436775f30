//! From any input to diagrams.

use std::path::Path;

use terrace::{AnyBundle, Bdd, Bundle, Diagram};
use terrace_formats::{Circuit, Cnf, DiagramKind, Input, Latch, Net, Port, Source, is_tdd};
use terrace_solve::{circuit_diagrams, cnf_diagram};

use crate::failure::{Failure, Result};
use crate::holdings::Held;
use crate::session::Session;

/// Which of a file's diagrams or a circuit's outputs are wanted.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct Selection {
    /// Only this output or root, by name or else by position from 0; may be repeated
    #[arg(long = "root", value_name = "NAME")]
    pub(crate) roots: Vec<String>,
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
            let is_alias = |name: &str| name.split_whitespace().any(|alias| alias == wanted);
            let found = named
                .or_else(|| all.get(wanted.parse::<usize>().ok()?))
                .or_else(|| all.iter().find(|(name, _)| name.is_some_and(is_alias)));
            found.copied().ok_or_else(|| {
                Failure::input(format_args!(
                    "--root {wanted}: none of the {} roots has that name or position",
                    all.len()
                ))
            })
        };
        self.roots.iter().map(find).collect()
    }

    /// What [`build`] will give, as far as that is known before the work.
    pub(crate) fn shape(&self, file: &File) -> Result<Shape> {
        let (kind, roots, variables) = match file {
            File::Native(AnyBundle::Bdd(all)) => {
                (DiagramKind::Bdd, all.roots().len(), all.variable_count())
            }
            File::Native(AnyBundle::Zdd(all)) => {
                (DiagramKind::Zdd, all.roots().len(), all.variable_count())
            }
            File::Foreign(input) => match &input.value {
                Input::Diagram(table) => {
                    (table.kind(), table.roots().len(), table.variable_count())
                }
                Input::Circuit(circuit) => {
                    let sources = circuit.inputs().len() + circuit.latches().len();
                    (
                        DiagramKind::Bdd,
                        self.of_ports(circuit)?.len(),
                        sources as u32,
                    )
                }
                Input::Cnf(cnf) => {
                    let shown = cnf.projection().map(|shown| shown.len() as u32);
                    (DiagramKind::Bdd, 1, shown.unwrap_or(cnf.variable_count()))
                }
                _ => return Err(not_diagrams()),
            },
        };
        let roots = if self.roots.is_empty() {
            roots
        } else {
            self.roots.len()
        };
        Ok(Shape {
            kind,
            roots,
            variables,
        })
    }

    /// The outputs and then the bad states.
    pub(crate) fn of_ports<'a>(&self, circuit: &'a Circuit) -> Result<Vec<(Option<&'a str>, Net)>> {
        let ports = circuit.outputs().iter().chain(circuit.bad_states());
        self.pick(ports.map(|port| (Some(port.name()), port.net())).collect())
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

    fn of_file(&self, all: AnyBundle) -> Result<AnyBundle> {
        Ok(match all {
            AnyBundle::Bdd(all) => AnyBundle::Bdd(self.of_bundle(all)?),
            AnyBundle::Zdd(all) => AnyBundle::Zdd(self.of_bundle(all)?),
        })
    }
}

/// A file that has been read.
#[derive(Debug)]
pub(crate) enum File {
    Native(AnyBundle),
    Foreign(Box<Held<Input>>),
}

impl File {
    /// Whether it comes with an order, so that [`build`] does not use `--order`.
    pub(crate) fn has_order(&self) -> bool {
        match self {
            Self::Native(_) => true,
            Self::Foreign(input) => matches!(input.value, Input::Diagram(_)),
        }
    }

    pub(crate) fn circuit(&self) -> Option<&Circuit> {
        match self {
            Self::Foreign(input) if let Input::Circuit(circuit) = &input.value => Some(circuit),
            _ => None,
        }
    }

    pub(crate) fn cnf(&self) -> Option<&Cnf> {
        match self {
            Self::Foreign(input) if let Input::Cnf(cnf) = &input.value => Some(cnf),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Shape {
    pub(crate) kind: DiagramKind,
    pub(crate) roots: usize,
    pub(crate) variables: u32,
}

pub(crate) fn read(session: &Session, path: &Path) -> Result<File> {
    session.status("reading");
    Ok(match is_tdd(path) {
        true => {
            let bundle = session.context().load(path)?;
            session.note_input(|| std::fs::File::open(path))?;
            File::Native(bundle)
        }
        false => File::Foreign(Box::new(session.read(
            0,
            path,
            Source::input,
            Input::size_in_bytes,
        )?)),
    })
}

/// The diagrams of what has been read.
pub(crate) fn build(session: &Session, file: File, selection: &Selection) -> Result<AnyBundle> {
    session.status("building diagrams");
    let input = match file {
        File::Native(all) => return selection.of_file(all),
        File::Foreign(input) => input,
    };
    match &input.value {
        Input::Diagram(table) => {
            // The conversion charges the table itself.
            drop(input.charge);
            let all = table.to_bundle(session.context())?;
            let names = (0..table.variable_count()).filter_map(|level| table.name(level));
            session.charge_names(names.clone().count(), names.map(str::len).sum())?;
            selection.of_file(all)
        }
        Input::Circuit(circuit) => of_circuit(session, circuit, selection).map(AnyBundle::Bdd),
        Input::Cnf(cnf) => of_cnf(session, cnf, selection).map(AnyBundle::Bdd),
        _ => Err(not_diagrams()),
    }
}

fn not_diagrams() -> Failure {
    Failure::input("expected a circuit, a CNF or a diagram file, but this is a quantified formula")
}

/// The selected ports, as functions of the inputs and latches.
fn of_circuit(session: &Session, circuit: &Circuit, selection: &Selection) -> Result<Bundle<Bdd>> {
    let (names, nets): (Vec<_>, Vec<_>) = selection.of_ports(circuit)?.into_iter().unzip();
    let (roots, levels) = circuit_diagrams(session.context(), circuit, &nets, session.order())?;

    let mut bundle = Bundle::new(session.context(), levels.len() as u32);
    let inputs = circuit.inputs().iter().map(Port::name);
    let sources = inputs.chain(circuit.latches().iter().map(Latch::name));
    let labels = sources.clone().chain(names.iter().flatten().copied());
    session.charge_names(labels.clone().count(), labels.map(str::len).sum())?;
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
    let (f, variables) = cnf_diagram(session.context(), cnf, session.order())?;
    let names = variables.iter().filter_map(|&variable| cnf.name(variable));
    session.charge_names(variables.len(), names.map(str::len).sum())?;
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
