//! The immutable diagram.

use std::ops::RangeInclusive;
use std::sync::Arc;

use em_primitives::{Bytes, Reservation, Result};
use terrace_cuts::Cuts;
use triomphe::ThinArc;

use crate::store::Movable;
use crate::{Level, Node, NodeList, Ptr, Rank, Reader, Resident, Store, Variable};

/// Up to this size, moving a diagram to disk would free less than it costs to track it there.
const NEVER_MOVED: Bytes = Bytes::new(192);
/// Up to this size a diagram stays in RAM for good, while memory is plentiful.
const RARELY_MOVED: Bytes = Bytes::kib(32);
/// Up to this size a copy is cheaper than leaving the maker without its buffer.
const COPIED: Bytes = Bytes::kib(48);

/// A reduced diagram with one root. Clones share it.
///
/// Its records are the nodes, narrow or wide, level by level from the bottom, and then the table of levels. The
/// order within a level is arbitrary. The root is the only node of the top level.
#[derive(Clone, Debug)]
pub struct Diagram(ThinArc<Header, Node>);

#[derive(Debug)]
struct Header {
    outline: Outline,
    /// The records, unless they follow the header and never move.
    movable: Option<Arc<Movable>>,
    _charge: Option<Reservation>,
}

impl Header {
    /// With the reference count, the length, the root that handles share, and the allocator's own words.
    const SIZE: Bytes = Bytes::new(size_of::<Self>() as u64 + 96);
}

/// What is known of a diagram without opening it.
#[derive(Debug)]
struct Outline {
    root: Ptr,
    top: Variable,
    bottom: Variable,
    cuts: Cuts,
}

impl Outline {
    #[inline]
    fn of(levels: &[Level], cuts: &Cuts) -> Self {
        let top = levels.len() - 1;
        Self {
            root: Ptr::new(Rank::of_level(top), 0),
            top: levels[top].variable,
            bottom: levels[0].variable,
            cuts: *cuts,
        }
    }
}

/// Whether a diagram of `size` is to stay in RAM for good, which saves tracking it.
#[inline]
fn stays(store: &Store, size: Bytes) -> bool {
    let budget = store.storage().budget();
    size <= NEVER_MOVED
        || (size <= RARELY_MOVED && budget.available() > budget.limit() - budget.limit() / 4)
}

impl Diagram {
    /// A terminal. It is not charged to any budget, so keep one of each and clone it.
    pub fn constant(value: bool) -> Self {
        let (root, cuts) = (Ptr::terminal(value), Cuts::constant(value));
        let outline = Outline {
            root,
            top: Variable(u32::MAX),
            bottom: Variable(u32::MAX),
            cuts,
        };
        Self(ThinArc::from_header_and_slice(
            Header {
                outline,
                movable: None,
                _charge: None,
            },
            &[],
        ))
    }

    /// Makes a diagram of `nodes`, which is left empty, and pays for it from `credit` as far as
    /// that goes. The caller vouches that the parts agree.
    #[inline]
    pub fn new(
        store: &Arc<Store>,
        nodes: &mut NodeList,
        levels: &[Level],
        cuts: &Cuts,
        credit: &mut Reservation,
    ) -> Result<Self> {
        let table: &[u64] = bytemuck::cast_slice(levels);
        let size = Bytes::of::<u64>(nodes.words.len() + table.len() as u64);
        let is_fixed = !nodes.words.is_spilled() && !nodes.is_narrow() && stays(store, size);
        let _charge =
            Some(credit.split_off(Header::SIZE + if is_fixed { size } else { Movable::OVERHEAD })?);
        store.note_size(cuts.nodes());
        let mut header = Header {
            outline: Outline::of(levels, cuts),
            movable: None,
            _charge,
        };
        let has_table = is_fixed && nodes.words.try_reserve(table.len());
        if has_table {
            nodes.words.extend_from_slice(table)?;
        }
        let fixed = |header, words: &[u64]| {
            ThinArc::from_header_and_slice(header, bytemuck::cast_slice(words))
        };
        let diagram = match nodes.words.as_slice() {
            Some(records) if has_table => fixed(header, records),
            Some(nodes) if is_fixed => fixed(header, &[nodes, table].concat()),
            _ => {
                let missing = if has_table { &[] } else { table };
                header.movable = Some(into_movable(store, nodes, missing, size)?);
                ThinArc::from_header_and_slice(header, &[])
            }
        };
        nodes.restart(false);
        Ok(Self(diagram))
    }

    /// Makes a diagram of one node.
    pub fn single(store: &Store, node: Node, level: Level, cuts: &Cuts) -> Result<Self> {
        let [first, second]: [Node; 2] = bytemuck::cast(level);
        let records = [node, first, second];
        let _charge = Some(
            store
                .storage()
                .budget()
                .reserve(Header::SIZE + Bytes::of::<Node>(records.len() as u64))?,
        );
        store.note_size(1);
        let header = Header {
            outline: Outline::of(&[level], cuts),
            movable: None,
            _charge,
        };
        Ok(Self(ThinArc::from_header_and_slice(header, &records)))
    }

    #[inline]
    fn outline(&self) -> &Outline {
        &self.0.header.header.outline
    }

    /// The variables of the top and the bottom level. Not for terminals.
    #[inline]
    pub fn variables(&self) -> RangeInclusive<Variable> {
        self.outline().top..=self.outline().bottom
    }

    /// The root.
    #[inline]
    pub fn root(&self) -> Ptr {
        self.outline().root
    }

    /// The cuts, with the number of nodes and the width.
    #[inline]
    pub fn cuts(&self) -> &Cuts {
        &self.outline().cuts
    }

    /// The number of levels that have nodes.
    #[inline]
    pub fn depth(&self) -> usize {
        (self.root().rank().get() + 1).saturating_sub(Rank::TERMINALS)
    }

    /// Whether both are clones of one diagram.
    #[inline]
    pub fn is_same(&self, other: &Self) -> bool {
        self.0.ptr() == other.0.ptr()
    }

    /// Opens the diagram. It stays where it is until the reader is dropped or lets go.
    #[inline]
    pub fn reader(&self) -> Result<Reader<'_>> {
        self.open(|body| Ok(body.pin()))
    }

    /// Opens the diagram, after bringing it to RAM if the budget allows.
    pub fn load(&self) -> Result<Reader<'_>> {
        self.open(Movable::load)
    }

    /// The same, and makes its nodes wide. It keeps a narrow copy only if it has one on disk.
    pub fn load_wide(&self) -> Result<Reader<'_>> {
        let reader = self.reader()?;
        if !reader.is_narrow() {
            drop(reader);
            return self.load();
        }
        self.open(|body| match reader.widened(body.storage())? {
            Some(mut records) => {
                (records.words).extend_from_slice(bytemuck::cast_slice(reader.levels()))?;
                Ok(body.adopt(records))
            }
            None => Ok(body.pin()),
        })
    }

    /// Opens the diagram if it is in RAM.
    #[inline]
    pub fn resident_reader(&self) -> Option<Reader<'_>> {
        let Some(body) = &self.0.header.header.movable else {
            return Some(self.fixed_reader());
        };
        let records = Some(body.pin()).filter(|records| !records.words.is_spilled())?;
        Reader::pinning(body, records, self.cuts().nodes()).ok()
    }

    #[inline]
    fn open(&self, pin: impl FnOnce(&Arc<Movable>) -> Result<Arc<NodeList>>) -> Result<Reader<'_>> {
        match &self.0.header.header.movable {
            Some(body) => Reader::pinning(body, pin(body)?, self.cuts().nodes()),
            None => Ok(self.fixed_reader()),
        }
    }

    #[inline]
    fn fixed_reader(&self) -> Reader<'_> {
        Reader::of_resident(Resident::of(&self.0.slice, self.cuts().nodes()))
    }

    /// Whether this diagram equals `other`, or its negation if `negated`, as far as the way in which
    /// they are stored tells: their levels differ, or their nodes are the same and in the same order,
    /// as those of small diagrams tend to be.
    pub fn equals_as_stored(&self, other: &Self, negated: bool) -> Result<Option<bool>> {
        /// A scan of more nodes would have to look for a cancellation.
        const MAX_SCANNED: usize = 1 << 16;
        if (self.cuts().nodes(), self.depth()) != (other.cuts().nodes(), other.depth()) {
            return Ok(Some(false));
        }
        let (left, right) = (self.reader()?, other.reader()?);
        let mut levels = left.levels().iter().zip(right.levels());
        if !levels.all(|(a, b)| (a.variable, a.arcs(false)) == (b.variable, b.arcs(negated))) {
            return Ok(Some(false));
        }
        let (Some(left), Some(right)) = (left.resident(), right.resident()) else {
            return Ok(None);
        };
        let seen = |child: Ptr| {
            child
                .value()
                .map_or(child, |value| Ptr::terminal(value != negated))
        };
        let mut nodes = left.iter().zip(right);
        let is_same = left.len() <= MAX_SCANNED
            && nodes.all(|(a, b)| a.low == seen(b.low) && a.high == seen(b.high));
        Ok(is_same.then_some(true))
    }
}

/// Takes `nodes` and the `table` of levels, which have that `size` together, to the store.
#[inline(never)]
fn into_movable(
    store: &Arc<Store>,
    nodes: &mut NodeList,
    table: &[u64],
    size: Bytes,
) -> Result<Arc<Movable>> {
    let mut records = NodeList::new(store.storage());
    records.restart(nodes.is_narrow());
    match nodes.words.as_slice() {
        Some(all) if size <= COPIED && records.words.try_reserve(size.fits::<u64>()) => {
            records.words.extend_from_slice(all)?
        }
        _ => std::mem::swap(&mut records, nodes),
    }
    records.words.extend_from_slice(table)?;
    Movable::new(store, records)
}
