//! The address of some bytes on disk, in a form that another thread can use.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::limits::FileSizeLimit;
use crate::scratch::Scratch;
use crate::{Error, Record, Result, platform};

#[derive(Debug)]
pub(crate) struct NamedFile {
    pub(crate) file: File,
    pub(crate) path: PathBuf,
}

impl NamedFile {
    pub(crate) fn explain(&self, source: io::Error) -> Error {
        let path = self.path.clone();
        Error::File { path, source }
    }
}

/// A place does not own its space: the owner must outlive every transfer.
pub(crate) enum Place {
    /// For each piece, its offset in scratch space and which of the bytes it holds.
    Scratch(Arc<Scratch>, Vec<(u64, Range<usize>)>),
    File(Arc<NamedFile>, u64),
}

impl Place {
    pub(crate) fn read<T: Record>(&self, records: &mut [T]) -> Result<()> {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(records);
        match self {
            Self::Scratch(scratch, pieces) => (pieces.iter())
                .try_for_each(|(offset, piece)| scratch.read(*offset, &mut bytes[piece.clone()])),
            Self::File(named, offset) => {
                platform::read_at(&named.file, bytes, *offset).map_err(|error| named.explain(error))
            }
        }
    }

    /// Writes the part that begins `skip` records into the place.
    pub(crate) fn write<T: Record>(&self, skip: usize, records: &[T]) -> Result<()> {
        let (start, bytes): (_, &[u8]) = (skip * size_of::<T>(), bytemuck::cast_slice(records));
        match self {
            Self::Scratch(scratch, pieces) => pieces.iter().try_for_each(|(offset, piece)| {
                let (from, to) = (piece.start.max(start), piece.end.min(start + bytes.len()));
                if from >= to {
                    return Ok(());
                }
                let offset = offset + (from - piece.start) as u64;
                scratch.write(offset, &bytes[from - start..to - start], 0)
            }),
            Self::File(named, offset) => {
                let offset = offset + start as u64;
                (FileSizeLimit::of_process().check(offset + bytes.len() as u64))
                    .and_then(|()| platform::write_at(&named.file, bytes, offset))
                    .map_err(|error| named.explain(error))
            }
        }
    }
}
