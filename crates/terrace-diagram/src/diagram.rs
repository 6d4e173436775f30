//! The immutable diagram.

use std::sync::Arc;

use em_primitives::{Bytes, Reservation, Result, Sequence};
use terrace_cuts::Cuts;

use crate::store::Movable;
use crate::{Level, Node, Ptr, Rank, Reader, Store};

/// Up to this size, moving a diagram to disk would free less than it costs to track it there.
const NEVER_MOVED: Bytes = Bytes::new(192);
/// Up to this size a diagram stays in RAM for good, while memory is plentiful.
const RARELY_MOVED: Bytes = Bytes::kib(4);
/// Up to this size a copy is cheaper than leaving the maker without its buffer.
const COPIED: Bytes = Bytes::kib(48);
/// The allocator's own words around a header and a body, and the reference counts.
const ALLOCATOR_OVERHEAD: Bytes = Bytes::new(48);

/// A reduced diagram with one root. Clones share it.
///
/// Its records are the nodes, level by level from the bottom, and then the table of levels. The
/// order within a level is arbitrary. The root is the only node of the top level.
#[derive(Clone, Debug)]
pub struct Diagram(Arc<Header>);

#[derive(Debug)]
struct Header {
    root: Ptr,
    cuts: Cuts,
    body: Body,
    _charge: Option<Reservation>,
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
        Self(Arc::new(Header {
            root,
            cuts,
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
        let (storage, budget) = (store.storage(), store.storage().budget());
        let header = Bytes::of::<Header>(1) + ALLOCATOR_OVERHEAD;
        let plentiful = || budget.available() > budget.limit() - budget.limit() / 4;
        let stays = size <= NEVER_MOVED || (size <= RARELY_MOVED && plentiful());
        let (charge, body) = match nodes.as_slice() {
            Some(resident) if stays => (
                budget.reserve(header + size)?,
                Body::Fixed([resident, table].concat().into()),
            ),
            resident => {
                let mut records = Sequence::new(storage);
                match resident {
                    Some(all) if size <= COPIED && records.try_reserve(size.fits::<Node>()) => {
                        records.extend_from_slice(all)?;
                    }
                    _ => std::mem::swap(&mut records, nodes),
                }
                records.extend_from_slice(table)?;
                let charge = budget.reserve(header + Movable::OVERHEAD)?;
                (charge, Body::Movable(Movable::new(store, records)?))
            }
        };
        nodes.clear();
        let root = Ptr::new(Rank::of_level(levels.len() - 1), 0);
        Ok(Self(Arc::new(Header {
            root,
            cuts,
            body,
            _charge: Some(charge),
        })))
    }

    /// The root.
    #[inline]
    pub fn root(&self) -> Ptr {
        self.0.root
    }

    /// The cuts, with the number of nodes and the width.
    #[inline]
    pub fn cuts(&self) -> &Cuts {
        &self.0.cuts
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
