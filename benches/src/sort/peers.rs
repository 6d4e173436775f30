//! Three external-sort crates, each with raw records, all threads and the same real memory.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Take, Write};
use std::{env, path::PathBuf};

use anyhow::Result;
use ext_sort::{ExternalChunk, ExternalSorter, LimitedBufferBuilder};
use extsort_iter::{ExtsortConfig, ParallelExtSortOrdExtension};

use super::{Check, RECORD_BYTES, Record, records};
use crate::measure::unsupported;
use crate::{Job, PackageName};

const FILE_BUFFER_BYTES: usize = 256 << 10;

pub(super) fn sort(job: &Job, count: u64, memory: usize, check: &Check) -> Result<()> {
    let parent = job.settings.scratch.clone().unwrap_or_else(default_scratch);
    let folder = tempfile::tempdir_in(parent)?;
    let threads = job.settings.thread_count();
    let input = check.input(records(count));
    match job.settings.package {
        PackageName::ExtSort => {
            // Its sort is stable, and takes a second buffer as large as the first.
            let buffer = LimitedBufferBuilder::new(memory / 2 / RECORD_BYTES, true);
            let sorter: ExternalSorter<Record, Infallible, _, RawChunk> = ExternalSorter::new(
                Some(threads),
                Some(folder.path()),
                buffer,
                Some(FILE_BUFFER_BYTES),
            )?;
            for record in sorter.sort(input.map(Ok))? {
                check.output(record?);
            }
        }
        PackageName::Extsort => {
            // Version 0.5 returns nothing at all if the input ends exactly where a segment does.
            let mut segment = (memory / RECORD_BYTES).max(3);
            while segment > 2 && count.is_multiple_of(segment as u64) {
                segment -= 1;
            }
            // It sorts when a segment holds one record more than its size.
            let sorter = extsort::ExternalSorter::new()
                .with_segment_size(segment - 1)
                .with_sort_dir(folder.path().to_owned())
                .with_parallel_sort();
            for record in sorter.sort(input.map(Raw))? {
                check.output(record?.0);
            }
        }
        PackageName::ExtsortIter => {
            let config = ExtsortConfig::with_buffer_size(memory).temp_file_folder(folder.path());
            input
                .par_external_sort(config)?
                .for_each(|record| check.output(record));
        }
        _ => return Err(unsupported(job)),
    }
    Ok(())
}

/// Where em-primitives spills, so that all write to the same disk.
fn default_scratch() -> PathBuf {
    if cfg!(unix) && env::var_os("TMPDIR").is_none() {
        "/var/tmp".into()
    } else {
        env::temp_dir()
    }
}

fn read_record(reader: &mut impl Read) -> io::Result<Record> {
    let mut bytes = [0; RECORD_BYTES];
    reader.read_exact(&mut bytes)?;
    Ok(Record::from_ne_bytes(bytes))
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Raw(Record);

impl extsort::Sortable for Raw {
    fn encode<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        writer.write_all(&self.0.to_ne_bytes())
    }

    fn decode<R: Read>(reader: &mut R) -> io::Result<Self> {
        read_record(reader).map(Self)
    }
}

/// Replaces ext-sort's default of MessagePack.
struct RawChunk(Take<BufReader<File>>);

impl ExternalChunk<Record> for RawChunk {
    type SerializationError = io::Error;
    type DeserializationError = io::Error;

    fn new(reader: Take<BufReader<File>>) -> Self {
        Self(reader)
    }

    fn dump(
        writer: &mut BufWriter<File>,
        records: impl IntoIterator<Item = Record>,
    ) -> io::Result<()> {
        records
            .into_iter()
            .try_for_each(|record| writer.write_all(&record.to_ne_bytes()))
    }
}

impl Iterator for RawChunk {
    type Item = io::Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.0.limit() > 0).then(|| read_record(&mut self.0))
    }
}
