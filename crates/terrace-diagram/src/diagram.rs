//! The immutable diagram.

use std::ops::RangeInclusive;
use std::sync::Arc;

use em_primitives::{Bytes, Reservation, Result, Sequence};
use terrace_cuts::Cuts;

use crate::store::Movable;
use crate::{Level, Node, Ptr, Rank, Reader, Store, Variable, cuts_of};

/// Up to this size, moving a diagram to disk would free less than it costs to track it there.
const NEVER_MOVED: Bytes = Bytes::new(192);
/// Up to this size a diagram stays in RAM for good, while memory is plentiful.
const RARELY_MOVED: Bytes = Bytes::kib(32);
/// Up to this size a copy is cheaper than leaving the maker without its buffer.
const COPIED: Bytes = Bytes::kib(48);

/// A reduced diagram with one root. Clones share it.
///
/// Its records are the nodes, level by level from the bottom, and then the table of levels. The
/// order within a level is arbitrary. The root is the only node of the top level.
#[derive(Clone, Debug)]
pub struct Diagram(Arc<Header>);

#[derive(Debug)]
struct Header {
    outline: Outline,
    body: Body,
    _charge: Option<Reservation>,
}

impl Header {
    /// With the reference counts, and the allocator's own words around a header and a body.
    const SIZE: Bytes = Bytes::new(size_of::<Self>() as u64 + 48);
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
    fn of(levels: &[Level], cuts: Cuts) -> Self {
        let top = levels.len() - 1;
        Self {
            root: Ptr::new(Rank::of_level(top), 0),
            top: levels[top].variable,
            bottom: levels[0].variable,
            cuts,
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

#[derive(Debug)]
pub(crate) enum Body {
    Fixed(Box<[Node]>),
    Movable(Arc<Movable>),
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
        Self(Arc::new(Header {
            outline,
            body: Body::Fixed(Box::default()),
            _charge: None,
        }))
    }

    /// Makes a diagram of `nodes`, which is left empty. The caller vouches that the parts agree.
    pub fn new(
        store: &Arc<Store>,
        nodes: &mut Sequence<Node>,
        levels: &[Level],
        cuts: Cuts,
    ) -> Result<Self> {
        let table: &[Node] = bytemuck::cast_slice(levels);
        let size = Bytes::of::<Node>(nodes.len() + table.len() as u64);
        let header = |movable| store.storage().budget().reserve(Header::SIZE + movable);
        let (charge, body) = match nodes.as_slice() {
            Some(resident) if stays(store, size) => (
                header(size)?,
                Body::Fixed([resident, table].concat().into()),
            ),
            resident => {
                let mut records = Sequence::new(store.storage());
                match resident {
                    Some(all) if size <= COPIED && records.try_reserve(size.fits::<Node>()) => {
                        records.extend_from_slice(all)?;
                    }
                    _ => std::mem::swap(&mut records, nodes),
                }
                records.extend_from_slice(table)?;
                (
                    header(Movable::OVERHEAD)?,
                    Body::Movable(Movable::new(store, records)?),
                )
            }
        };
        nodes.clear();
        Ok(Self::assemble(
            store,
            Outline::of(levels, cuts),
            body,
            charge,
        ))
    }

    /// Makes a diagram whose `nodes` and `depth` levels are written by `fill`, where they will stay.
    /// Gives `None` if memory has no room for them.
    #[inline]
    pub fn in_place(
        store: &Arc<Store>,
        nodes: usize,
        depth: usize,
        fill: impl FnOnce(&mut [Node], &mut [Level]),
    ) -> Result<Option<Self>> {
        let size = Bytes::of::<Node>(nodes as u64) + Bytes::of::<Level>(depth as u64);
        let (budget, len) = (store.storage().budget(), size.fits::<Node>());
        let fill = |records: &mut [Node]| {
            let (nodes, table) = records.split_at_mut(nodes);
            let levels = bytemuck::cast_slice_mut(table);
            fill(nodes, levels);
            Outline::of(levels, cuts_of(levels))
        };
        if stays(store, size) {
            let charge = budget.reserve(Header::SIZE + size)?;
            let mut records: Box<[Node]> = bytemuck::zeroed_slice_box(len);
            return Ok(Some(Self::assemble(
                store,
                fill(&mut records),
                Body::Fixed(records),
                charge,
            )));
        }
        let mut records = Sequence::new(store.storage());
        if !records.try_reserve(len) {
            return Ok(None);
        }
        let outline = fill(records.extend_for_overwrite(len)?);
        let charge = budget.reserve(Header::SIZE + Movable::OVERHEAD)?;
        Ok(Some(Self::assemble(
            store,
            outline,
            Body::Movable(Movable::new(store, records)?),
            charge,
        )))
    }

    #[inline]
    fn assemble(store: &Store, outline: Outline, body: Body, charge: Reservation) -> Self {
        store.note_size(outline.cuts.nodes());
        Self(Arc::new(Header {
            outline,
            body,
            _charge: Some(charge),
        }))
    }

    /// The variables of the top and the bottom level. Not for terminals.
    #[inline]
    pub fn variables(&self) -> RangeInclusive<Variable> {
        self.0.outline.top..=self.0.outline.bottom
    }

    /// The root.
    #[inline]
    pub fn root(&self) -> Ptr {
        self.0.outline.root
    }

    /// The cuts, with the number of nodes and the width.
    #[inline]
    pub fn cuts(&self) -> &Cuts {
        &self.0.outline.cuts
    }

    /// The number of levels that have nodes.
    #[inline]
    pub fn depth(&self) -> usize {
        (self.root().rank().get() + 1).saturating_sub(Rank::TERMINALS)
    }

    /// Whether both are clones of one diagram.
    #[inline]
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Opens the diagram. It stays where it is until the reader is dropped or lets go.
    #[inline]
    pub fn reader(&self) -> Result<Reader<'_>> {
        Reader::open(&self.0.body, self.cuts().nodes())
    }
}
