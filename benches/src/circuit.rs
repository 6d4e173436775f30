//! Proving two circuits equivalent, with the same operations on every package.

use anyhow::{Result, ensure};
use terrace_formats::{Circuit, Gate, Net, Port, read_circuit};
use terrace_solve::Order;

use crate::adapters::BooleanPackage;
use crate::signed::Signed;
use crate::{EpflPair, InputOrder};

/// Two combinational circuits whose ports match by position.
pub(crate) struct Equivalence {
    levels: Vec<u32>,
    schedules: [Schedule; 2],
}

impl Equivalence {
    pub(crate) fn read(files: &EpflPair, order: InputOrder) -> Result<Self> {
        let original = read_circuit(&files.original)?.into_value();
        let optimised = read_circuit(&files.optimised)?.into_value();
        let ports = |circuit: &Circuit| (circuit.inputs().len(), circuit.outputs().len());
        ensure!(
            ports(&original) == ports(&optimised),
            "the circuits have different numbers of ports"
        );
        ensure!(
            original.latches().is_empty() && optimised.latches().is_empty(),
            "a circuit has latches"
        );
        let order = match order {
            InputOrder::Input => Order::Input,
            InputOrder::Df => Order::DepthFirst,
            InputOrder::LevelDf => Order::LevelDepthFirst,
        };
        Ok(Self {
            levels: order.levels(&original),
            schedules: [&original, &optimised].map(Schedule::of),
        })
    }

    pub(crate) fn variables(&self) -> u32 {
        self.levels.len() as u32
    }

    pub(crate) fn verdict<P: BooleanPackage>(&self, package: &P) -> Result<String> {
        let [first, second] = &self.schedules;
        let left = first.run(package, &self.levels)?;
        let right = second.run(package, &self.levels)?;
        for (position, (&f, &g)) in first.outputs.iter().zip(&second.outputs).enumerate() {
            let (f, g) = (live(&left, f), live(&right, g));
            let g = g.signed(!f.negated).resolve(package)?;
            if !package.equal(&f.diagram, &g)? {
                return Ok(format!("different at output {position}"));
            }
        }
        Ok("equivalent".into())
    }
}

/// The gates that the outputs need, worked out before the clock starts.
pub(crate) struct Schedule {
    nets: usize,
    steps: Vec<Step>,
    outputs: Vec<usize>,
}

struct Step {
    net: usize,
    /// For each cube, the nets and the values that it needs of them.
    cubes: Vec<Vec<(usize, bool)>>,
    on_set: bool,
    last_uses: Vec<usize>,
}

impl Schedule {
    pub(crate) fn of(circuit: &Circuit) -> Self {
        Self::of_nets(circuit, circuit.outputs().iter().map(Port::net))
    }

    pub(crate) fn of_nets(circuit: &Circuit, outputs: impl Iterator<Item = Net>) -> Self {
        let outputs: Vec<usize> = outputs.map(Net::index).collect();
        let mut needed = vec![false; circuit.net_count()];
        outputs.iter().for_each(|&net| needed[net] = true);
        let mut steps = Vec::new();
        for gate in circuit.gates().rev() {
            if needed[gate.net().index()] {
                steps.push(Step::of(gate, &mut needed));
            }
        }
        steps.reverse();
        Self {
            nets: circuit.net_count(),
            steps,
            outputs,
        }
    }

    /// The diagram of each output.
    pub(crate) fn roots<P: BooleanPackage>(
        &self,
        package: &P,
        levels: &[u32],
    ) -> Result<Vec<P::Diagram>> {
        let nets = self.run(package, levels)?;
        let root = |&net| Ok(live(&nets, net).resolve(package)?.into_owned());
        self.outputs.iter().map(root).collect()
    }

    /// The diagram of each net, of which only the outputs and unread inputs are left.
    fn run<'a, P: BooleanPackage>(
        &self,
        package: &P,
        levels: &[u32],
    ) -> Result<Vec<Option<Signed<'a, P::Diagram>>>> {
        let mut nets = vec![None; self.nets];
        for (net, &level) in nets.iter_mut().zip(levels) {
            *net = Some(Signed::of(package.variable(level)?));
        }
        for step in &self.steps {
            nets[step.net] = Some(step.evaluate(package, &nets)?);
            step.last_uses.iter().for_each(|&net| nets[net] = None);
        }
        Ok(nets)
    }
}

impl Step {
    /// `needed` marks the nets that later steps read, and gains those that this one reads.
    fn of(gate: Gate<'_>, needed: &mut [bool]) -> Self {
        let literals = |cube: &[Option<bool>]| {
            let entries = gate.inputs().iter().zip(cube);
            entries
                .filter_map(|(net, &value)| Some((net.index(), value?)))
                .collect()
        };
        let cubes: Vec<Vec<_>> = gate.cubes().map(literals).collect();
        let read = cubes.iter().flatten().map(|&(net, _)| net);
        let last_uses = read
            .filter(|&net| !std::mem::replace(&mut needed[net], true))
            .collect();
        Self {
            net: gate.net().index(),
            cubes,
            on_set: gate.is_on_set(),
            last_uses,
        }
    }

    fn evaluate<'a, P: BooleanPackage>(
        &self,
        package: &P,
        nets: &[Option<Signed<'_, P::Diagram>>],
    ) -> Result<Signed<'a, P::Diagram>> {
        let product = |cube: &Vec<(usize, bool)>| {
            let literal = |&(net, value): &(usize, bool)| Ok(live(nets, net).signed(value));
            Signed::all(package, cube.iter().map(literal))
        };
        let misses = self
            .cubes
            .iter()
            .map(|cube| Ok(product(cube)?.signed(false)));
        Ok(Signed::all(package, misses)?
            .signed(!self.on_set)
            .into_owned())
    }
}

fn live<'a, D: Clone>(nets: &'a [Option<Signed<'_, D>>], net: usize) -> Signed<'a, D> {
    nets[net]
        .as_ref()
        .expect("a net lives from its gate to its last use")
        .borrowed()
}
