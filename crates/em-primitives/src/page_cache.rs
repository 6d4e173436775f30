//! Keeps the scratch file's share of the page cache within a limit.
//!
//! The page cache is the buffer for writing behind and reading ahead, so a transfer is a copy and a
//! full disk shows at once. What is rewritten soon never reaches the disk. The rest is written out
//! and dropped by a thread, in large pieces.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use crate::io_thread::IoThread;
use crate::{Bytes, lock, platform};

/// The file is tracked in regions of this size.
const REGION: u64 = 256 << 10;
/// Regions leave this many at a time, which keeps the disk's queue full.
const BATCH: usize = 32;
/// Transfers wait once the disk is this many batches behind.
const BACKLOG: usize = 4;
/// From here on the list of regions would itself be large, and nothing is dropped.
const UNLIMITED: Bytes = Bytes::mib(16 << 10);

pub(crate) struct PageCache {
    most_regions: Option<usize>,
    regions: Mutex<Regions>,
    thread: IoThread,
    /// A write that fails in the background is reported only once by the system, and its data is
    /// lost, so every later transfer fails.
    failure: Arc<OnceLock<io::Error>>,
}

/// The regions that may be cached, with the time of their last use.
#[derive(Default)]
struct Regions {
    used: HashMap<u64, u64>,
    oldest_first: BTreeMap<u64, u64>,
    clock: u64,
}

impl Regions {
    fn touch(&mut self, region: u64) {
        self.clock += 1;
        if let Some(before) = self.used.insert(region, self.clock) {
            self.oldest_first.remove(&before);
        }
        self.oldest_first.insert(self.clock, region);
    }

    /// The bytes of the oldest regions, with neighbours joined.
    fn take_oldest(&mut self) -> Vec<Range<u64>> {
        let oldest = std::iter::from_fn(|| Some(self.oldest_first.pop_first()?.1));
        let mut regions: Vec<u64> = oldest.take(BATCH).collect();
        regions.sort_unstable();
        for region in &regions {
            self.used.remove(region);
        }
        let runs = regions.chunk_by(|a, b| a + 1 == *b);
        runs.map(|run| run[0] * REGION..(run[0] + run.len() as u64) * REGION)
            .collect()
    }
}

impl PageCache {
    pub(crate) fn new(limit: Bytes) -> Self {
        let is_limited = platform::CAN_DROP_PAGES && limit < UNLIMITED;
        Self {
            most_regions: is_limited.then(|| BATCH.max((limit.get() / REGION) as usize)),
            regions: Mutex::default(),
            thread: IoThread::with_backlog(BACKLOG),
            failure: Arc::default(),
        }
    }

    /// Notes that those `bytes` of `file` have been used, and makes room for them.
    pub(crate) fn note(&self, file: &Arc<File>, bytes: Range<u64>) -> io::Result<()> {
        let Some(most) = self.most_regions else {
            return Ok(());
        };
        for region in bytes.start / REGION..bytes.end.div_ceil(REGION) {
            let mut regions = lock(&self.regions);
            regions.touch(region);
            if regions.used.len() > most {
                let oldest = regions.take_oldest();
                drop(regions);
                let (file, failure) = (Arc::clone(file), Arc::clone(&self.failure));
                self.thread.submit(Box::new(move || {
                    if let Err(error) = platform::write_out_and_drop(&file, &oldest) {
                        failure.get_or_init(|| error);
                    }
                }));
            }
        }
        match self.failure.get() {
            Some(error) => Err(io::Error::new(error.kind(), error.to_string())),
            None => Ok(()),
        }
    }
}
