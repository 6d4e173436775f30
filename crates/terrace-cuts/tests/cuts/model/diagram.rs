//! Ordered diagrams, reduced or not, and ways to make them.

use rand::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Bdd,
    Zdd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Pointer {
    Node(usize),
    Terminal(bool),
}

pub(crate) const FALSE: Pointer = Pointer::Terminal(false);
pub(crate) const TRUE: Pointer = Pointer::Terminal(true);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub(crate) level: u32,
    pub(crate) children: [Pointer; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Diagram {
    pub(crate) root: Pointer,
    pub(crate) nodes: Vec<Node>,
}

impl Diagram {
    /// The reduced diagram of a function whose argument holds variable `i` in bit `i`.
    pub(crate) fn of(kind: Kind, variables: u32, function: impl Fn(u32) -> bool) -> Self {
        let mut diagram = Self {
            root: FALSE,
            nodes: Vec::new(),
        };
        let mut row: Vec<_> = (0..1 << variables)
            .map(|x| Pointer::Terminal(function(x)))
            .collect();
        for level in (0..variables).rev() {
            let (low, high) = row.split_at(1 << level);
            let pairs = low.iter().zip(high);
            row = pairs
                .map(|(&low, &high)| diagram.make(kind, level, [low, high]))
                .collect();
        }
        diagram.root = row[0];
        diagram
    }

    /// Every function of that many variables.
    pub(crate) fn all(kind: Kind, variables: u32) -> Vec<Self> {
        let of_table = |table: u32| Self::of(kind, variables, |x| table >> x & 1 == 1);
        (0..1 << (1 << variables)).map(of_table).collect()
    }

    /// The ZDD of a family of sets, each written as its digits.
    pub(crate) fn family(sets: &[&str]) -> Self {
        let bits = |set: &&str| set.bytes().map(|digit| 1 << (digit - b'0')).sum::<u32>();
        Self::of(Kind::Zdd, 10, |x| sets.iter().any(|set| bits(set) == x))
    }

    /// Nodes on random levels with random children: not reduced, and not all reachable.
    pub(crate) fn random(nodes: usize, levels: u32, rng: &mut impl Rng) -> Self {
        let mut levels: Vec<_> = (0..nodes).map(|_| rng.random_range(0..levels)).collect();
        levels.sort_unstable();
        let nodes = levels.into_iter().map(|level| Node {
            level,
            children: [FALSE; 2],
        });
        let mut diagram = Self {
            root: Pointer::Node(0),
            nodes: nodes.collect(),
        };
        for index in 0..diagram.nodes.len() {
            diagram.nodes[index].children = [(); 2].map(|()| diagram.random_child(index, rng));
        }
        diagram
    }

    /// Redirects one arc of a diagram from [`Diagram::random`].
    pub(crate) fn mutate(&mut self, rng: &mut impl Rng) {
        let index = rng.random_range(0..self.nodes.len());
        self.nodes[index].children[rng.random_range(0..2)] = self.random_child(index, rng);
    }

    /// Near children make a diagram wide, and far ones make arcs wait.
    fn random_child(&self, index: usize, rng: &mut impl Rng) -> Pointer {
        let first = self
            .nodes
            .partition_point(|node| node.level <= self.nodes[index].level);
        let reach = if rng.random() {
            4
        } else {
            self.nodes.len() - first + 2
        };
        match first + rng.random_range(0..reach) {
            child if child < self.nodes.len() => Pointer::Node(child),
            _ => Pointer::Terminal(rng.random()),
        }
    }

    pub(super) fn make(&mut self, kind: Kind, level: u32, children: [Pointer; 2]) -> Pointer {
        let [low, high] = children;
        if high == if kind == Kind::Bdd { low } else { FALSE } {
            return low;
        }
        let node = Node { level, children };
        Pointer::Node(
            self.nodes
                .iter()
                .position(|other| *other == node)
                .unwrap_or_else(|| {
                    self.nodes.push(node);
                    self.nodes.len() - 1
                }),
        )
    }

    pub(crate) fn level(&self, pointer: Pointer) -> u32 {
        match pointer {
            Pointer::Node(index) => self.nodes[index].level,
            Pointer::Terminal(_) => u32::MAX,
        }
    }

    /// Where `pointer` leads when the variable of `level` has the value `high`.
    pub(super) fn follow(&self, kind: Kind, pointer: Pointer, level: u32, high: bool) -> Pointer {
        match pointer {
            Pointer::Node(index) if self.level(pointer) == level => {
                self.nodes[index].children[usize::from(high)]
            }
            _ if kind == Kind::Zdd && high => FALSE,
            _ => pointer,
        }
    }

    pub(crate) fn value(&self, kind: Kind, variables: u32, x: u32) -> bool {
        let step = |pointer, level| self.follow(kind, pointer, level, x >> level & 1 == 1);
        (0..variables).fold(self.root, step) == TRUE
    }
}
