//! The paths to the true terminal, one at a time, low arcs first.

use em_primitives::Buffer;
use terrace_diagram::{Kind, Ptr};

use crate::Result;
use crate::sweep::Engine;
use crate::sweep::Operand;

/// One decision of the current path.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Step {
    /// The high child while it is yet to be visited, and otherwise the dead end.
    untried: Ptr,
    variable: u32,
    value: u32,
}

/// A depth-first walk. In a reduced diagram every node leads to the true terminal, so the next
/// path costs at most one read for each level.
#[derive(Debug)]
pub struct Paths {
    steps: Buffer<Step>,
    /// If given, every path decides each of these ascending variables, skipped or not.
    domain: Option<Buffer<u32>>,
    started: bool,
}

impl Paths {
    /// Starts a walk. A `domain` is for BDDs, and must include the support.
    pub fn new(engine: &Engine, domain: Option<&[u32]>) -> Result<Self> {
        let budget = engine.storage().budget();
        let copy = |variables: &[u32]| -> Result<_> {
            let mut buffer = Buffer::new(budget);
            buffer.resize_for_overwrite(variables.len())?;
            buffer.copy_from_slice(variables);
            Ok(buffer)
        };
        Ok(Self {
            steps: Buffer::new(budget),
            domain: domain.map(copy).transpose()?,
            started: false,
        })
    }

    /// The decisions of the next path of `f`, from the root down. An error ends the walk.
    pub fn next(
        &mut self,
        engine: &Engine,
        f: Operand<'_>,
    ) -> Option<Result<impl Iterator<Item = (u32, bool)>>> {
        let start = self.branch(f)?;
        if let Err(error) = self.descend(engine, f, start) {
            self.steps.free();
            return Some(Err(error));
        }
        Some(Ok(self
            .steps
            .iter()
            .map(|step| (step.variable, step.value == 1))))
    }

    /// Backs up to where the next path leaves the current one.
    fn branch(&mut self, f: Operand<'_>) -> Option<Ptr> {
        let dead_end = Ptr::terminal(f.negated);
        if !std::mem::replace(&mut self.started, true) {
            return Some(f.diagram.root()).filter(|&root| root != dead_end);
        }
        let fork = self
            .steps
            .iter()
            .rposition(|step| step.untried != dead_end)?;
        self.steps.truncate(fork + 1);
        self.steps[fork].value = 1;
        Some(std::mem::replace(&mut self.steps[fork].untried, dead_end))
    }

    fn descend(&mut self, engine: &Engine, f: Operand<'_>, mut ptr: Ptr) -> Result<()> {
        engine.control().check()?;
        let (reader, dead_end) = (f.diagram.reader()?, Ptr::terminal(f.negated));
        loop {
            let own = ptr.value().is_none().then(|| reader.level(ptr).variable.0);
            let next = match &self.domain {
                Some(domain) => domain.get(self.steps.len()).copied(),
                None => own,
            };
            let Some(variable) = next else {
                return Ok(());
            };
            let node = match own == next {
                true => reader.node(ptr)?,
                false => Kind::Bdd.skipped(ptr),
            };
            let (value, untried);
            (value, ptr, untried) = match node.low == dead_end {
                true => (1, node.high, dead_end),
                false => (0, node.low, node.high),
            };
            self.steps.push(Step {
                untried,
                variable,
                value,
            })?;
        }
    }
}
