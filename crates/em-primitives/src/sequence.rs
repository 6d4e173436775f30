//! A sequence of records that stays in RAM until it must spill.

use std::fmt;
use std::ops::Range;

use crate::place::Place;
use crate::platform::prefetch;
use crate::scratch_file::ScratchFile;
use crate::{Buffer, Bytes, Error, Record, Result, Storage};

/// The buffer that a sequence gets however tight memory is.
const MIN_BUFFER: Bytes = Bytes::new(128);

/// The processor follows a few streams by itself, but not the hundreds that a caller may deal to.
const LINES_AHEAD: isize = 2;

/// Records that are added and removed at the end, and read anywhere.
///
/// They lie in RAM while the budget lets them grow. Then they move to scratch space, and only the
/// last block stays. A call that fails leaves the records as they were.
///
/// ```text
///  on disk                      in memory
/// [0 1 2 3 4 5 6 7 8 9 10 11]  [12 13 . .]  <- push, pop
/// ```
pub struct Sequence<T> {
    tail: Buffer<T>,
    disk: Option<Box<ScratchFile>>,
    storage: Storage,
}

impl<T: Record> Sequence<T> {
    /// An empty sequence, which holds no memory.
    pub fn new(storage: &Storage) -> Self {
        Self {
            tail: Buffer::new(storage.budget()),
            disk: None,
            storage: storage.clone(),
        }
    }

    /// The number of records.
    #[inline]
    pub fn len(&self) -> u64 {
        self.on_disk() + self.tail.len() as u64
    }

    /// Whether there is no record.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.tail.is_empty() && self.disk.is_none()
    }

    /// Whether any record is on disk.
    #[inline]
    pub fn is_spilled(&self) -> bool {
        self.disk.is_some()
    }

    /// The memory that the sequence holds.
    #[inline]
    pub fn memory(&self) -> Bytes {
        self.tail.memory()
    }

    /// All records, unless some are on disk.
    #[inline]
    pub fn as_slice(&self) -> Option<&[T]> {
        self.disk.is_none().then_some(&self.tail)
    }

    /// All records, unless some are on disk.
    #[inline]
    pub fn as_mut_slice(&mut self) -> Option<&mut [T]> {
        self.disk.is_none().then_some(&mut self.tail)
    }

    /// Appends a record.
    #[inline(always)]
    pub fn push(&mut self, record: T) -> Result<()> {
        self.push_if(record, true)
    }

    /// Appends `record` if `keep`, without a branch that a random `keep` would mispredict.
    #[inline(always)]
    pub fn push_if(&mut self, record: T, keep: bool) -> Result<()> {
        while !self.tail.push_within_capacity(record, keep) {
            self.make_room(1)?;
        }
        Ok(())
    }

    /// Like [`push_if`](Self::push_if), but returns false where that would allocate or transfer.
    /// A loop without such calls keeps its values in registers.
    #[inline(always)]
    #[must_use]
    pub fn try_push_if(&mut self, record: T, keep: bool) -> bool {
        prefetch(self.tail.as_ptr_range().end, LINES_AHEAD);
        self.tail.push_within_capacity(record, keep)
    }

    /// Like [`last_and_pop_if`](Self::last_and_pop_if), but returns `None` where that would read
    /// from disk.
    #[inline(always)]
    pub fn try_last_and_pop_if(&mut self, remove: bool) -> Option<T> {
        prefetch(self.tail.as_ptr_range().end, -LINES_AHEAD);
        self.tail.last_and_remove(remove)
    }

    /// Removes the last record.
    #[inline(always)]
    pub fn pop(&mut self) -> Result<Option<T>> {
        self.last_and_pop_if(true)
    }

    /// The last record, which is also removed if `remove`, without a branch on `remove`.
    #[inline(always)]
    pub fn last_and_pop_if(&mut self, remove: bool) -> Result<Option<T>> {
        if self.tail.is_empty() {
            self.read_back()?;
        }
        Ok(self.tail.last_and_remove(remove))
    }

    /// Fills `records` with the last ones, in their order, and removes those.
    #[inline]
    pub fn pop_into(&mut self, records: &mut [T]) -> Result<()> {
        let (count, len) = (records.len() as u64, self.len());
        if count > len {
            return Err(Error::OutOfRange { end: count, len });
        }
        if records.len() > self.tail.len() {
            self.read_back()?;
        }
        match self.tail.len().checked_sub(records.len()) {
            Some(kept) => records.copy_from_slice(&self.tail[kept..]),
            None => self.read_at(len - count, records)?,
        }
        self.truncate(len - count);
        Ok(())
    }

    /// Appends records.
    #[inline]
    pub fn extend_from_slice(&mut self, records: &[T]) -> Result<()> {
        if records.len() > self.spare()
            && records.len() >= self.storage.block().fits::<T>()
            && !self.grow(records.len())
        {
            self.flush()?;
            return self.write(records);
        }
        self.extend_for_overwrite(records.len())?
            .copy_from_slice(records);
        Ok(())
    }

    /// Appends `count` arbitrary records, to be overwritten. They must fit in memory together.
    #[inline]
    pub fn extend_for_overwrite(&mut self, count: usize) -> Result<&mut [T]> {
        if count > self.spare() {
            self.make_room(count)?;
        }
        let start = self.tail.len();
        self.tail.resize_for_overwrite(start + count)?;
        Ok(&mut self.tail[start..])
    }

    /// Makes room in memory for `additional` more records if the budget allows, and says so.
    #[inline]
    pub fn try_reserve(&mut self, additional: usize) -> bool {
        self.disk.is_none()
            && self
                .tail
                .try_grow_to(self.tail.len().saturating_add(additional))
    }

    /// The record at `index`.
    pub fn get(&self, index: u64) -> Result<Option<T>> {
        if index >= self.len() {
            return Ok(None);
        }
        let mut record = [T::zeroed()];
        self.read_at(index, &mut record)?;
        Ok(Some(record[0]))
    }

    /// Fills `records` with those from `start` on.
    pub fn read_at(&self, start: u64, records: &mut [T]) -> Result<()> {
        let (end, len) = (start.saturating_add(records.len() as u64), self.len());
        if end > len {
            return Err(Error::OutOfRange { end, len });
        }
        let on_disk = self.on_disk();
        let (far, near) = records.split_at_mut(end.min(on_disk).saturating_sub(start) as usize);
        if let Some(disk) = &self.disk {
            disk.read(Bytes::of::<T>(start).get(), bytemuck::cast_slice_mut(far))?;
        }
        let first = start.saturating_sub(on_disk) as usize;
        near.copy_from_slice(&self.tail[first..first + near.len()]);
        Ok(())
    }

    /// Says that the records of `range` will be read soon. On Linux, a thread starts to bring those
    /// on disk into the page cache.
    #[inline]
    pub fn read_ahead(&self, range: Range<u64>) {
        if let Some(disk) = &self.disk {
            disk.read_ahead(Bytes::of::<T>(range.start).get()..Bytes::of::<T>(range.end).get());
        }
    }

    /// Says that the records of `range` are about to be read. If that begins or continues a pass in
    /// either direction, those that follow are [read ahead](Self::read_ahead).
    #[inline]
    pub fn keep_ahead(&self, range: Range<u64>) {
        let end = range.end.min(self.on_disk());
        if let Some(disk) = self.disk.as_ref().filter(|_| range.start < end) {
            disk.keep_ahead(Bytes::of::<T>(range.start).get()..Bytes::of::<T>(end).get());
        }
    }

    /// The records in `range`: where they lie if that is in memory, else read into `buffer`.
    #[inline]
    pub fn window<'a>(&'a self, range: Range<u64>, buffer: &'a mut Buffer<T>) -> Result<&'a [T]> {
        let on_disk = self.on_disk();
        if range.start >= on_disk && range.start <= range.end && range.end <= self.len() {
            return Ok(&self.tail[(range.start - on_disk) as usize..(range.end - on_disk) as usize]);
        }
        buffer.clear();
        buffer.resize_for_overwrite(range.end.saturating_sub(range.start) as usize)?;
        self.read_at(range.start, buffer)?;
        Ok(buffer)
    }

    /// Keeps the first `len` records.
    #[inline]
    pub fn truncate(&mut self, len: u64) {
        let on_disk = self.on_disk();
        self.tail
            .truncate(usize::try_from(len.saturating_sub(on_disk)).unwrap_or(usize::MAX));
        match &mut self.disk {
            Some(_) if len == 0 => self.disk = None,
            Some(disk) if len < on_disk => disk.truncate(Bytes::of::<T>(len).get()),
            _ => {}
        }
    }

    /// Removes all records, and keeps the memory for new ones.
    #[inline]
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    /// Removes all records and gives back the memory.
    pub fn free(&mut self) {
        self.disk = None;
        self.tail.free();
    }

    /// Gives back the memory and scratch space that hold no record.
    pub fn shrink_to_fit(&mut self) {
        self.tail.shrink_to_fit();
        if let Some(disk) = &mut self.disk {
            disk.shrink_to_fit();
        }
    }

    /// Moves all records to scratch space and gives back the memory.
    pub fn spill(&mut self) -> Result<()> {
        self.flush()?;
        self.tail.free();
        Ok(())
    }

    pub(crate) fn from_buffer(storage: &Storage, tail: Buffer<T>) -> Self {
        Self {
            tail,
            disk: None,
            storage: storage.clone(),
        }
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.storage
    }

    /// The records after those on disk.
    #[inline]
    pub(crate) fn tail(&self) -> &Buffer<T> {
        &self.tail
    }

    #[inline]
    pub(crate) fn tail_mut(&mut self) -> &mut Buffer<T> {
        &mut self.tail
    }

    /// Where `count` records from `start` on lie, all of which must be on disk.
    pub(crate) fn place(&self, start: u64, count: usize) -> Option<Place> {
        let disk = self.disk.as_ref()?;
        Some(disk.place(Bytes::of::<T>(start).get(), count * size_of::<T>()))
    }

    /// Appends `records` if the whole sequence can stay in memory, and says so.
    pub(crate) fn try_extend_in_memory(&mut self, records: &[T]) -> bool {
        self.disk.is_none()
            && (records.len() <= self.spare() || self.grow(records.len()))
            && self.tail.fill_from(records) == records.len()
    }

    /// Spills, and adds `count > 0` records on disk, which the caller must write.
    pub(crate) fn extend_on_disk(&mut self, count: usize) -> Result<Place> {
        self.spill()?;
        on_file(&mut self.disk, &self.storage, |file| {
            file.extend(count * size_of::<T>())
        })
    }

    #[inline]
    pub(crate) fn on_disk(&self) -> u64 {
        self.disk
            .as_ref()
            .map_or(0, |disk| disk.len() / size_of::<T>() as u64)
    }

    #[inline]
    fn spare(&self) -> usize {
        self.tail.capacity() - self.tail.len()
    }

    /// Tries to make room without a transfer.
    fn grow(&mut self, additional: usize) -> bool {
        let (len, block) = (self.tail.len(), self.storage.block().fits::<T>());
        let needed = len.saturating_add(additional);
        if self.disk.is_some() && needed > block {
            return false;
        }
        let doubled = (2 * len).max(self.least_capacity());
        let doubled = if self.disk.is_some() {
            doubled.min(block)
        } else {
            doubled
        };
        // Doubling must not evict anything, or spill, while a smaller step would still fit.
        let roomy = len < block || self.tail.budget().available() >= self.memory() * 4;
        self.tail
            .try_grow_to(needed.max(if roomy { doubled } else { len + len / 4 }))
    }

    #[cold]
    fn make_room(&mut self, additional: usize) -> Result<()> {
        if self.grow(additional) {
            return Ok(());
        }
        if self.tail.len() >= self.least_capacity() {
            self.flush_pages()?;
            let needed = self.tail.len().saturating_add(additional);
            if self
                .tail
                .try_grow_to(self.storage.block().fits::<T>().max(needed))
            {
                return Ok(());
            }
            borrow_headroom(&mut self.tail, self.storage.block());
        }
        self.tail.grow_to(
            self.tail
                .len()
                .saturating_add(additional)
                .max(self.least_capacity()),
        )
    }

    fn least_capacity(&self) -> usize {
        MIN_BUFFER.min(self.storage.block()).fits::<T>().max(1)
    }

    /// Empties the tail. A large one is freed: from now on a block will do.
    fn flush(&mut self) -> Result<()> {
        append(&mut self.disk, &self.storage, &self.tail)?;
        self.tail.clear();
        if self.memory() > self.storage.block() * 2 {
            self.tail.free();
        }
        Ok(())
    }

    /// The same, but a tail that goes on being used keeps what would begin a page.
    fn flush_pages(&mut self) -> Result<()> {
        let (len, bytes) = (self.tail.len(), Bytes::of::<T>(self.tail.len() as u64));
        let rest = (self.disk.as_ref()).map_or(0, |disk| disk.beyond_pages(bytes.get())) as usize;
        let kept = rest / size_of::<T>();
        if kept > len / 4 || self.memory() > self.storage.block() * 2 {
            return self.flush();
        }
        append(&mut self.disk, &self.storage, &self.tail[..len - kept])?;
        self.tail.copy_within(len - kept.., 0);
        self.tail.truncate(kept);
        Ok(())
    }

    fn write(&mut self, records: &[T]) -> Result<()> {
        append(&mut self.disk, &self.storage, records)
    }

    /// Moves the last records on disk to the front of the tail, if that has little in it.
    #[cold]
    fn read_back(&mut self) -> Result<()> {
        let (on_disk, least, held) = (self.on_disk(), self.least_capacity(), self.tail.len());
        let Some(disk) = &self.disk else {
            return Ok(());
        };
        let block = self.storage.block().fits::<T>().max(1);
        if !self.tail.try_grow_to(self.len().min(block as u64) as usize) {
            let wanted = self.storage.block().min(Bytes::of::<T>(self.len()));
            borrow_headroom(&mut self.tail, wanted);
            self.tail.grow_to(least)?;
        }
        // Leaving room keeps alternating pushes and pops from causing a transfer each.
        let room = (self.tail.capacity().min(block) * 3).div_ceil(4);
        let count = on_disk.min(room.saturating_sub(held) as u64);
        let kept = Bytes::of::<T>(on_disk - count).get();
        self.keep_ahead(on_disk - count..on_disk);
        self.tail.resize_for_overwrite(held + count as usize)?;
        self.tail.copy_within(..held, count as usize);
        let front = bytemuck::cast_slice_mut(&mut self.tail[..count as usize]);
        if let Err(error) = disk.read(kept, front) {
            self.tail.copy_within(count as usize.., 0);
            self.tail.truncate(held);
            return Err(error);
        }
        match &mut self.disk {
            Some(disk) if kept > 0 => disk.truncate(kept),
            disk => *disk = None,
        }
        Ok(())
    }
}

/// Grows towards `wanted`, so that a full budget does not mean a transfer for every few records.
/// Half of the headroom stays for the least buffers of others.
fn borrow_headroom<T: Record>(tail: &mut Buffer<T>, wanted: Bytes) {
    let share = wanted.min(tail.budget().spare_headroom() / 16);
    // After a refusal the least buffer will do.
    let _ = tail.grow_to(share.fits::<T>());
}

fn append<T: Record>(
    disk: &mut Option<Box<ScratchFile>>,
    storage: &Storage,
    records: &[T],
) -> Result<()> {
    if records.is_empty() {
        return Ok(());
    }
    on_file(disk, storage, |file| {
        file.append(bytemuck::cast_slice(records))
    })
}

/// Keeps the invariant that `disk` is `None` exactly when no record is on disk.
fn on_file<R>(
    disk: &mut Option<Box<ScratchFile>>,
    storage: &Storage,
    change: impl FnOnce(&mut ScratchFile) -> R,
) -> R {
    let file = disk.get_or_insert_with(|| Box::new(ScratchFile::new(storage.scratch())));
    let outcome = change(file);
    if file.len() == 0 {
        *disk = None;
    } else {
        storage.note_spill();
    }
    outcome
}

impl<T: Record> fmt::Debug for Sequence<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Sequence");
        fields
            .field("len", &self.len())
            .field("on_disk", &self.on_disk())
            .finish()
    }
}
