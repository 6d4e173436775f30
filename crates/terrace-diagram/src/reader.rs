//! Access to the levels and nodes of a diagram, wherever they lie.

use std::sync::Arc;

use em_primitives::{Buffer, Result, Sequence};

use crate::store::Movable;
use crate::{Level, Node, Ptr, Resident};

/// An open diagram, or the finished lower part of one that is being made.
#[derive(Debug)]
pub struct Reader<'a>(Place<'a>);

#[derive(Debug)]
enum Place<'a> {
    Fixed {
        nodes: &'a [Node],
        levels: &'a [Level],
    },
    Pinned(Box<Pinned<'a>>),
    Part {
        nodes: &'a Sequence<Node>,
        levels: &'a [Level],
    },
}

#[derive(Debug)]
struct Pinned<'a> {
    body: &'a Movable,
    /// `None` only while the reader lets go.
    records: Option<Arc<Sequence<Node>>>,
    node_count: u64,
    /// A copy, if the records are on disk.
    levels: Option<Buffer<Level>>,
}

impl Pinned<'_> {
    fn pin(&mut self, records: Arc<Sequence<Node>>) -> Result<()> {
        let records = self.records.insert(records);
        if records.is_spilled() && self.levels.is_none() {
            let depth =
                (records.len() - self.node_count) as usize * size_of::<Node>() / size_of::<Level>();
            let mut levels = Buffer::new(self.body.storage().budget());
            levels.resize_for_overwrite(depth)?;
            records.read_at(self.node_count, bytemuck::cast_slice_mut(&mut levels))?;
            self.levels = Some(levels);
        }
        Ok(())
    }

    #[inline]
    fn resident(&self) -> Option<(&[Node], &[Node])> {
        Some(
            self.records
                .as_ref()?
                .as_slice()?
                .split_at(self.node_count as usize),
        )
    }
}

impl<'a> Reader<'a> {
    /// Reads a terminal.
    pub const EMPTY: Self = Self(Place::Fixed {
        nodes: &[],
        levels: &[],
    });

    #[inline]
    pub(crate) fn of_resident(Resident { levels, nodes }: Resident<'a>) -> Self {
        Self(Place::Fixed { nodes, levels })
    }

    pub(crate) fn pinning(
        body: &'a Movable,
        records: Arc<Sequence<Node>>,
        node_count: u64,
    ) -> Result<Self> {
        let mut pinned = Box::new(Pinned {
            body,
            records: None,
            node_count,
            levels: None,
        });
        pinned.pin(records)?;
        Ok(Self(Place::Pinned(pinned)))
    }

    /// Reads nodes that are not, or not yet, a diagram.
    pub fn of_part(nodes: &'a Sequence<Node>, levels: &'a [Level]) -> Self {
        Self(Place::Part { nodes, levels })
    }

    /// The levels, from the bottom up.
    #[inline]
    pub fn levels(&self) -> &[Level] {
        match &self.0 {
            Place::Fixed { levels, .. } | Place::Part { levels, .. } => levels,
            Place::Pinned(pinned) => match pinned.resident() {
                Some((_, table)) => bytemuck::cast_slice(table),
                None => pinned.levels.as_deref().unwrap_or_default(),
            },
        }
    }

    /// All nodes, unless some are on disk.
    #[inline]
    pub fn resident(&self) -> Option<&[Node]> {
        match &self.0 {
            Place::Fixed { nodes, .. } => Some(nodes),
            Place::Pinned(pinned) => pinned.resident().map(|(nodes, _)| nodes),
            Place::Part { nodes, .. } => nodes.as_slice(),
        }
    }

    /// The levels and all nodes, unless some are on disk.
    #[inline]
    pub fn whole(&self) -> Option<Resident<'_>> {
        let (levels, nodes) = (self.levels(), self.resident()?);
        Some(Resident { levels, nodes })
    }

    /// Fills `nodes` with those from position `start` on.
    pub fn read_at(&self, start: u64, nodes: &mut [Node]) -> Result<()> {
        match &self.0 {
            Place::Fixed { nodes: all, .. } => {
                nodes.copy_from_slice(&all[start as usize..][..nodes.len()]);
                Ok(())
            }
            Place::Pinned(pinned) => match &pinned.records {
                Some(records) => records.read_at(start, nodes),
                None => pinned.body.pin().read_at(start, nodes),
            },
            Place::Part { nodes: all, .. } => all.read_at(start, nodes),
        }
    }

    /// The level of the node that `ptr` names.
    #[inline]
    pub fn level(&self, ptr: Ptr) -> &Level {
        &self.levels()[ptr.rank().level()]
    }

    /// The node that `ptr` names. On disk this costs a transfer.
    #[inline(always)]
    pub fn node(&self, ptr: Ptr) -> Result<Node> {
        let position = |levels: &[Level]| levels[ptr.rank().level()].start + u64::from(ptr.index());
        if let Place::Fixed { nodes, levels } = self.0 {
            return Ok(nodes[position(levels) as usize]);
        }
        let position = position(self.levels());
        if let Some(nodes) = self.resident() {
            return Ok(nodes[position as usize]);
        }
        let mut node = [bytemuck::Zeroable::zeroed()];
        self.read_at(position, &mut node)?;
        Ok(node[0])
    }

    /// Moves the diagrams that `readers` read to disk, except those that somebody else reads too.
    pub fn spill_all(readers: &mut [Self]) -> Result<()> {
        // Two of them may pin the same diagram, so all let go first.
        for reader in readers.iter_mut() {
            if let Place::Pinned(pinned) = &mut reader.0 {
                pinned.records = None;
            }
        }
        readers
            .iter_mut()
            .try_for_each(|reader| match &mut reader.0 {
                Place::Fixed { .. } | Place::Part { .. } => Ok(()),
                Place::Pinned(pinned) => pinned
                    .body
                    .evict()
                    .and_then(|_| pinned.pin(pinned.body.pin())),
            })
    }
}
