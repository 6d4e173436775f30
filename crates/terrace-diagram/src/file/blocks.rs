//! The envelope: a preamble, then the content in blocks that each end in a checksum.
//!
//! No byte is handed on before its block is verified, so damage is always reported as damage.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use crc32fast::Hasher;
use em_primitives::{Budget, Buffer};

use super::{FileCause, Replacement, Result, malformed};

/// The first bytes of every file. As in PNG, a transfer in text mode changes them.
pub const MAGIC: [u8; 8] = *b"\x89TDD\r\n\x1a\n";
pub(super) const VERSION: u32 = 1;
const PREAMBLE: usize = 24;
const BLOCK: usize = 1 << 16;
const CHECKSUM: usize = 4;

fn preamble(version: u32, content: u64) -> Vec<u8> {
    let fields = [&MAGIC[..], &version.to_le_bytes(), &content.to_le_bytes()].concat();
    [&fields[..], &crc32fast::hash(&fields).to_le_bytes()].concat()
}

#[derive(Debug)]
pub(super) struct BlockWriter {
    out: Replacement,
    block: Buffer<u8>,
    filled: usize,
    checksum: Hasher,
    content: u64,
}

impl BlockWriter {
    pub(super) fn create(path: &Path, budget: &Budget) -> Result<Self> {
        let mut block = Buffer::new(budget);
        block.resize_for_overwrite(BLOCK)?;
        let out = Replacement::create(path).map_err(FileCause::Write)?;
        (out.file().write_all(&[0; PREAMBLE])).map_err(FileCause::Write)?;
        Ok(Self {
            out,
            block,
            filled: 0,
            checksum: Hasher::new(),
            content: 0,
        })
    }

    #[inline]
    pub(super) fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(BLOCK - self.filled));
            self.block[self.filled..][..now.len()].copy_from_slice(now);
            self.filled += now.len();
            if self.filled == BLOCK {
                self.end_block().map_err(FileCause::Write)?;
            }
            bytes = later;
        }
        Ok(())
    }

    fn end_block(&mut self) -> io::Result<()> {
        let block = &self.block[..std::mem::take(&mut self.filled)];
        self.checksum.update(block);
        self.content += block.len() as u64;
        self.out.file().write_all(block)?;
        (self.out.file()).write_all(&self.checksum.clone().finalize().to_le_bytes())
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        if self.filled > 0 {
            self.end_block()?;
        }
        self.out.file().rewind()?;
        (self.out.file()).write_all(&preamble(VERSION, self.content))?;
        self.out.finish()
    }
}

#[derive(Debug)]
pub(super) struct BlockReader {
    file: File,
    block: Buffer<u8>,
    taken: usize,
    checksum: Hasher,
    /// The content after this block, and where in the file that starts.
    unread: u64,
    offset: u64,
}

impl BlockReader {
    pub(super) fn open(path: &Path, budget: &Budget) -> Result<Self> {
        let file = File::open(path).map_err(FileCause::Read)?;
        let mut start = Vec::new();
        ((&file).take(PREAMBLE as u64).read_to_end(&mut start)).map_err(FileCause::Read)?;
        let content = content_length(&start)?;
        let envelope = PREAMBLE as u64 + content.div_ceil(BLOCK as u64) * CHECKSUM as u64;
        // A long load should not end in what shows at once.
        let metadata = file.metadata().map_err(FileCause::Read)?;
        if metadata.is_file() && metadata.len() < content.saturating_add(envelope) {
            return Err(FileCause::Truncated.into());
        }
        Ok(Self {
            file,
            block: Buffer::new(budget),
            taken: 0,
            checksum: Hasher::new(),
            unread: content,
            offset: PREAMBLE as u64,
        })
    }

    /// The bytes of content that are left.
    pub(super) fn remaining(&self) -> u64 {
        self.unread + (self.block.len() - self.taken) as u64
    }

    #[inline]
    pub(super) fn read(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.taken == self.block.len() {
                self.next_block()?;
            }
            let (now, later) = bytes.split_at_mut(bytes.len().min(self.block.len() - self.taken));
            now.copy_from_slice(&self.block[self.taken..][..now.len()]);
            self.taken += now.len();
            bytes = later;
        }
        Ok(())
    }

    #[cold]
    fn next_block(&mut self) -> Result<()> {
        if self.unread == 0 {
            return Err(malformed("its counts promise more than it holds"));
        }
        let (len, mut stored) = (self.unread.min(BLOCK as u64), [0; CHECKSUM]);
        self.block.resize_for_overwrite(len as usize)?;
        (self.file.read_exact(&mut self.block))
            .and_then(|()| self.file.read_exact(&mut stored))
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => FileCause::Truncated,
                _ => FileCause::Read(error),
            })?;
        self.checksum.update(&self.block);
        if self.checksum.clone().finalize().to_le_bytes() != stored {
            let offset = self.offset;
            return Err(FileCause::Checksum { offset }.into());
        }
        (self.taken, self.unread) = (0, self.unread - len);
        self.offset += len + CHECKSUM as u64;
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        if self.remaining() > 0 || self.file.read(&mut [0]).map_err(FileCause::Read)? > 0 {
            return Err(malformed("it goes on after its last diagram"));
        }
        Ok(())
    }
}

fn content_length(start: &[u8]) -> std::result::Result<u64, FileCause> {
    let has_magic = start.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic);
    let Ok(start) = <[u8; PREAMBLE]>::try_from(start) else {
        return Err(match has_magic {
            true => FileCause::Truncated,
            false => FileCause::NotTdd,
        });
    };
    let version = u32::from_le_bytes(bytemuck::pod_read_unaligned(&start[8..12]));
    let content = u64::from_le_bytes(bytemuck::pod_read_unaligned(&start[12..20]));
    let rest_is_intact = preamble(version, content)[MAGIC.len()..] == start[MAGIC.len()..];
    match (has_magic, rest_is_intact, version) {
        (false, false, _) => Err(FileCause::NotTdd),
        (true, true, VERSION) => Ok(content),
        (true, true, 0) => Err(FileCause::Malformed("there is no version 0".into())),
        (true, true, _) => Err(FileCause::LaterVersion { version }),
        _ => Err(FileCause::Checksum { offset: 0 }),
    }
}
