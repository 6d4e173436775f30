//! Access to the levels and nodes of a diagram, wherever and however they lie.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use em_primitives::{Buffer, Result, Sequence, Storage};

use crate::address::{Widening, widen};
use crate::store::Movable;
use crate::{Address, Level, Node, NodeList, Ptr, Resident};

/// An open diagram, or the finished lower part of one that is being made.
#[derive(Debug)]
pub struct Reader<'a>(Place<'a>);

#[derive(Debug)]
enum Place<'a> {
    Fixed(Resident<'a>),
    Listed(Box<Listed<'a>>),
}

#[derive(Debug)]
struct Listed<'a> {
    source: Source<'a>,
    storage: &'a Storage,
    node_count: u64,
    /// Made when narrow nodes are first read as wide ones.
    widening: OnceLock<Widening>,
}

#[derive(Debug)]
enum Source<'a> {
    Pinned {
        body: &'a Movable,
        /// `None` only while the reader lets go.
        records: Option<Arc<NodeList>>,
        /// A copy, if the records are on disk.
        levels: Option<Buffer<Level>>,
    },
    Part(&'a NodeList, &'a [Level]),
}

impl Listed<'_> {
    fn pin(&mut self, pinned: Arc<NodeList>) -> Result<()> {
        let Source::Pinned {
            records, levels, ..
        } = &mut self.source
        else {
            return Ok(());
        };
        let list = records.insert(pinned);
        if list.words.is_spilled() && levels.is_none() {
            let start = list.words_for(self.node_count);
            let depth = (list.words.len() - start) as usize * size_of::<u64>() / size_of::<Level>();
            let mut copy = Buffer::new(self.storage.budget());
            copy.resize_for_overwrite(depth)?;
            (list.words).read_at(start, bytemuck::cast_slice_mut(&mut copy))?;
            *levels = Some(copy);
        }
        Ok(())
    }

    #[inline]
    fn list(&self) -> Option<&NodeList> {
        match &self.source {
            Source::Pinned { records, .. } => records.as_deref(),
            Source::Part(list, _) => Some(list),
        }
    }

    #[inline]
    fn with_list<R>(&self, read: impl FnOnce(&NodeList) -> R) -> R {
        match &self.source {
            Source::Pinned { body, records, .. } => match records {
                Some(list) => read(list),
                None => read(&body.pin()),
            },
            Source::Part(list, _) => read(list),
        }
    }

    /// The words of the nodes, and those behind them, if they are in memory.
    #[inline]
    fn words(&self) -> Option<(&[u64], &[u64])> {
        let list = self.list()?;
        let all = list.words.as_slice()?;
        Some(all.split_at(list.words_for(self.node_count) as usize))
    }

    #[inline]
    fn levels(&self) -> &[Level] {
        match (&self.source, self.words()) {
            (Source::Part(_, levels), _) => levels,
            (_, Some((_, table))) => bytemuck::cast_slice(table),
            (Source::Pinned { levels, .. }, None) => levels.as_deref().unwrap_or_default(),
        }
    }

    #[inline]
    fn node(&self, ptr: Ptr) -> Result<Node> {
        let levels = self.levels();
        let position = levels[ptr.rank().level()].start + u64::from(ptr.index());
        self.with_list(|list| {
            let (start, mut words) = (list.words_for(position), [0; 2]);
            match (list.words.as_slice(), list.is_narrow()) {
                (Some(all), true) => words[0] = all[start as usize],
                (Some(all), false) => words.copy_from_slice(&all[start as usize..][..2]),
                _ => (list.words).read_at(start, &mut words[..list.words_for(1) as usize])?,
            }
            if !list.is_narrow() {
                return Ok(bytemuck::cast(words));
            }
            let [low, high]: [u32; 2] = bytemuck::cast(words[0]);
            let below = &levels[..ptr.rank().level()];
            let (low, high) = (widen(low, below), widen(high, below));
            Ok(Node { low, high })
        })
    }

    fn read_widened(&self, list: &NodeList, start: u64, nodes: &mut [[u64; 2]]) -> Result<()> {
        let widening = match self.widening.get() {
            Some(widening) => widening,
            None => {
                let made = Widening::new(self.storage.budget(), self.levels())?;
                self.widening.get_or_init(|| made)
            }
        };
        if let Some(all) = list.words.as_slice() {
            for (node, &narrow) in nodes.iter_mut().zip(&all[start as usize..]) {
                *node = widening.of(bytemuck::cast(narrow));
            }
            return Ok(());
        }
        // The wide nodes overtake the narrow ones only with the last.
        let count = nodes.len();
        (list.words).read_at(start, &mut nodes.as_flattened_mut()[count..])?;
        for position in 0..count {
            nodes[position] = widening.of(bytemuck::cast(nodes.as_flattened()[count + position]));
        }
        Ok(())
    }

    fn read_narrowed(&self, list: &NodeList, start: u64, nodes: &mut [[u32; 2]]) -> Result<()> {
        let step = self.storage.block().fits::<Node>().max(1);
        let mut window = Buffer::new(self.storage.budget());
        for (start, nodes) in (start..).step_by(step).zip(nodes.chunks_mut(step)) {
            let words = list.words_for(start)..list.words_for(start + nodes.len() as u64);
            let wide = list.words.window(words, &mut window)?;
            narrow(bytemuck::cast_slice(wide), self.levels(), nodes);
        }
        Ok(())
    }
}

fn narrow(wide: &[Node], levels: &[Level], nodes: &mut [[u32; 2]]) {
    for (node, wide) in nodes.iter_mut().zip(wide) {
        *node = [u32::of(wide.low, levels), u32::of(wide.high, levels)];
    }
}

impl<'a> Reader<'a> {
    /// Reads a terminal.
    pub const EMPTY: Self = Self(Place::Fixed(Resident::EMPTY));

    #[inline]
    pub(crate) fn of_resident(resident: Resident<'a>) -> Self {
        Self(Place::Fixed(resident))
    }

    pub(crate) fn pinning(
        body: &'a Movable,
        records: Arc<NodeList>,
        node_count: u64,
    ) -> Result<Self> {
        let mut listed = Box::new(Listed {
            source: Source::Pinned {
                body,
                records: None,
                levels: None,
            },
            storage: body.storage(),
            node_count,
            widening: OnceLock::new(),
        });
        listed.pin(records)?;
        Ok(Self(Place::Listed(listed)))
    }

    /// Reads nodes that are not, or not yet, a diagram.
    pub fn of_part(storage: &'a Storage, nodes: &'a NodeList, levels: &'a [Level]) -> Self {
        Self(Place::Listed(Box::new(Listed {
            source: Source::Part(nodes, levels),
            storage,
            node_count: nodes.count(),
            widening: OnceLock::new(),
        })))
    }

    /// The levels, from the bottom up.
    #[inline]
    pub fn levels(&self) -> &[Level] {
        match &self.0 {
            Place::Fixed(resident) => resident.levels,
            Place::Listed(listed) => listed.levels(),
        }
    }

    /// The number of nodes.
    #[inline]
    pub fn node_count(&self) -> u64 {
        match &self.0 {
            Place::Fixed(resident) => resident.nodes.len() as u64,
            Place::Listed(listed) => listed.node_count,
        }
    }

    /// Whether the nodes are stored with narrow addresses.
    #[inline]
    pub fn is_narrow(&self) -> bool {
        match &self.0 {
            Place::Fixed(_) => false,
            Place::Listed(listed) => listed.list().is_some_and(NodeList::is_narrow),
        }
    }

    #[inline]
    fn words(&self) -> Option<&[u64]> {
        match &self.0 {
            Place::Fixed(resident) => Some(bytemuck::cast_slice(resident.nodes)),
            Place::Listed(listed) => Some(listed.words()?.0),
        }
    }

    /// Whether no node is on disk.
    #[inline]
    pub fn is_in_memory(&self) -> bool {
        self.words().is_some()
    }

    /// All nodes, if they are in memory and have such addresses.
    #[inline]
    pub fn resident_as<A: Address>(&self) -> Option<&[[A; 2]]> {
        let words = self.words().filter(|_| self.is_narrow() == A::IS_NARROW);
        words.map(bytemuck::cast_slice)
    }

    /// All nodes, if they are in memory and wide.
    #[inline]
    pub fn resident(&self) -> Option<&[Node]> {
        match &self.0 {
            Place::Fixed(resident) => Some(resident.nodes),
            Place::Listed(_) => self.resident_as::<u64>().map(bytemuck::cast_slice),
        }
    }

    /// The same with the levels.
    #[inline]
    pub fn whole(&self) -> Option<Resident<'_>> {
        let (levels, nodes) = (self.levels(), self.resident()?);
        Some(Resident { levels, nodes })
    }

    /// Fills `nodes` with those from position `start` on. Narrow addresses must suit the diagram.
    pub fn read_as<A: Address>(&self, start: u64, nodes: &mut [[A; 2]]) -> Result<()> {
        self.read_words(start, A::IS_NARROW, bytemuck::cast_slice_mut(nodes))
    }

    /// The same for wide nodes. A pass of such calls is read ahead.
    pub fn read_at(&self, start: u64, nodes: &mut [Node]) -> Result<()> {
        self.keep_ahead(start..start + nodes.len() as u64);
        self.read_words(start, false, bytemuck::cast_slice_mut(nodes))
    }

    fn read_words(&self, start: u64, is_narrow: bool, words: &mut [u64]) -> Result<()> {
        use bytemuck::{cast_slice, cast_slice_mut};
        let listed = match &self.0 {
            Place::Listed(listed) => listed,
            Place::Fixed(Resident { levels, nodes }) => {
                let rest = &nodes[start as usize..];
                match is_narrow {
                    true => narrow(rest, levels, cast_slice_mut(words)),
                    false => words.copy_from_slice(&cast_slice(rest)[..words.len()]),
                }
                return Ok(());
            }
        };
        listed.with_list(|list| match (list.is_narrow(), is_narrow) {
            (true, false) => listed.read_widened(list, start, cast_slice_mut(words)),
            (false, true) => listed.read_narrowed(list, start, cast_slice_mut(words)),
            _ => list.words.read_at(list.words_for(start), words),
        })
    }

    /// See [`Sequence::read_ahead`].
    pub fn read_ahead(&self, positions: Range<u64>) {
        self.advise(positions, Sequence::read_ahead);
    }

    /// See [`Sequence::keep_ahead`].
    pub fn keep_ahead(&self, positions: Range<u64>) {
        self.advise(positions, Sequence::keep_ahead);
    }

    fn advise(&self, positions: Range<u64>, advice: fn(&Sequence<u64>, Range<u64>)) {
        if let Place::Listed(listed) = &self.0
            && let Some(list) = listed.list()
        {
            advice(
                &list.words,
                list.words_for(positions.start)..list.words_for(positions.end),
            );
        }
    }

    /// A wide copy of the nodes in memory, with room for the levels, if the budget allows.
    pub fn widened(&self, storage: &Storage) -> Result<Option<NodeList>> {
        let (mut list, count) = (NodeList::new(storage), self.node_count());
        let table = size_of_val(self.levels()) / size_of::<u64>();
        if !(list.words).try_reserve(list.words_for(count) as usize + table) {
            return Ok(None);
        }
        self.read_as(0, list.extend_for_overwrite::<u64>(count as usize)?)?;
        Ok(Some(list))
    }

    /// The level of the node that `ptr` names.
    #[inline]
    pub fn level(&self, ptr: Ptr) -> &Level {
        &self.levels()[ptr.rank().level()]
    }

    /// The node that `ptr` names. On disk this costs a transfer.
    #[inline(always)]
    pub fn node(&self, ptr: Ptr) -> Result<Node> {
        match &self.0 {
            Place::Fixed(resident) => Ok(resident.node(ptr)),
            Place::Listed(listed) => listed.node(ptr),
        }
    }

    /// Moves the diagrams that `readers` read to disk, except those that somebody else reads too.
    pub fn spill_all(readers: &mut [Self]) -> Result<()> {
        // Two of them may pin the same diagram, so all let go first.
        for reader in readers.iter_mut() {
            if let Place::Listed(listed) = &mut reader.0
                && let Source::Pinned { records, .. } = &mut listed.source
            {
                *records = None;
            }
        }
        for reader in readers {
            if let Place::Listed(listed) = &mut reader.0
                && let Source::Pinned { body, .. } = listed.source
            {
                body.evict()?;
                listed.pin(body.pin())?;
            }
        }
        Ok(())
    }
}
