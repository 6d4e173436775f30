//! Reduce, and the counts that it has at hand.

use terrace_cuts::{CutSizes, Terminals, bounds};

use super::measure::counts;
use super::{Diagram, FALSE, Kind, Pointer};

pub(crate) struct Reduction<'a> {
    input: &'a Diagram,
    pub(crate) output: Diagram,
    /// What each reachable node of the input became.
    images: Vec<Option<Pointer>>,
}

impl Diagram {
    pub(crate) fn reduce(&self, kind: Kind) -> Reduction<'_> {
        let output = Diagram {
            root: FALSE,
            nodes: Vec::new(),
        };
        let mut reduction = Reduction {
            input: self,
            output,
            images: vec![None; self.nodes.len()],
        };
        reduction.output.root = reduction.visit(kind, self.root);
        reduction
    }
}

impl Reduction<'_> {
    fn visit(&mut self, kind: Kind, pointer: Pointer) -> Pointer {
        if let Pointer::Node(index) = pointer
            && self.images[index].is_none()
        {
            let node = self.input.nodes[index];
            let children = node.children.map(|child| self.visit(kind, child));
            self.images[index] = Some(self.output.make(kind, node.level, children));
        }
        self.image(pointer)
    }

    fn image(&self, pointer: Pointer) -> Pointer {
        match pointer {
            Pointer::Node(index) => self.images[index].expect("the node is reachable"),
            terminal => terminal,
        }
    }

    fn is_removed(&self, pointer: Pointer) -> bool {
        self.output.level(self.image(pointer)) != self.input.level(pointer)
    }

    /// Terms 1 and 2 of the paper's sum.
    fn passing(&self, level: u32, terminals: Terminals) -> u64 {
        let passes = |&(source, target): &(Option<usize>, Pointer)| {
            source.is_none_or(|index| self.input.nodes[index].level < level)
                && self.input.level(target) > level
                && counts(terminals, target)
        };
        self.input.arcs().filter(passes).count() as u64
    }

    /// The largest four-term sum, counting all arcs.
    pub(crate) fn four_terms(&self) -> u64 {
        let degrees = self.input.in_degrees();
        let sum = |level| {
            let removed = self
                .input
                .on(level)
                .filter(|&i| self.is_removed(Pointer::Node(i)));
            self.passing(level, Terminals::Both)
                + removed.map(|index| degrees[index]).sum::<u64>()
                + 2 * self.output.on(level).count() as u64
        };
        self.input
            .variables()
            .into_iter()
            .map(sum)
            .max()
            .unwrap_or(0)
    }

    pub(crate) fn two_level_bounds(&self) -> CutSizes {
        let sizes = |size: &dyn Fn(Terminals) -> u64| CutSizes::new(Terminals::ALL.map(size));
        let degrees = self.input.in_degrees();
        let duplicates = |emitted: usize| {
            let on_level = self.input.on(self.output.nodes[emitted].level);
            on_level.filter(move |&index| self.images[index] == Some(Pointer::Node(emitted)))
        };
        let emitted = |level, terminals| {
            let larger_side = |index: usize| {
                let arcs_in: u64 = duplicates(index).map(|duplicate| degrees[duplicate]).sum();
                arcs_in.max(self.output.nodes[index].arcs_out(terminals))
            };
            self.output.on(level).map(larger_side).sum()
        };
        let bypassing = |terminals| {
            let originals = (0..self.output.nodes.len()).filter_map(|i| duplicates(i).next());
            let targets = originals.flat_map(|i| self.input.nodes[i].children);
            let bypasses = |&to: &Pointer| self.is_removed(to) && counts(terminals, self.image(to));
            targets.chain([self.input.root]).filter(bypasses).count() as u64
        };
        let levels = self.input.variables().into_iter().map(|level| {
            (
                sizes(&|set| self.passing(level, set)),
                sizes(&|set| emitted(level, set)),
            )
        });
        bounds::two_level_from_reduce(levels, sizes(&bypassing))
    }
}
