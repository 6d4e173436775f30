//! Sorting what is in memory, and writing it out as a run.

use crate::{Order, Record, Result, Sequence, Storage};

/// Less work than this is done before another thread has woken.
const LEAST_PARALLEL: usize = 1 << 15;

/// The threads that are worth using for `records` records.
pub(crate) fn threads_for(records: usize, parallel: bool) -> usize {
    // Merely asking rayon would start its global pool.
    match parallel && records >= LEAST_PARALLEL {
        true => rayon::current_num_threads(),
        false => 1,
    }
}

pub(crate) fn sort<T: Record>(
    records: &mut [T],
    order: &impl Order<T>,
    parallel: bool,
) -> Result<()> {
    sort_and_deliver(records, order, parallel, &|_, _| Ok(()))
}

/// Sorts `records`, which must not be empty, and copies them to disk.
pub(crate) fn write_run<T: Record>(
    storage: &Storage,
    records: &mut [T],
    order: &impl Order<T>,
    parallel: bool,
) -> Result<Sequence<T>> {
    let mut run = Sequence::new(storage);
    let place = run.extend_on_disk(records.len())?;
    sort_and_deliver(records, order, parallel, &|start, part| {
        place.write(start, part)
    })?;
    Ok(run)
}

/// Receives a part that is in its final place, with its position.
type Deliver<'a, T> = &'a (dyn Fn(usize, &[T]) -> Result<()> + Sync);

fn sort_and_deliver<T: Record>(
    records: &mut [T],
    order: &impl Order<T>,
    parallel: bool,
    deliver: Deliver<'_, T>,
) -> Result<()> {
    if records.is_sorted_by(|a, b| !order.less(b, a)) {
        return deliver(0, records);
    }
    // With several parts each, one thread writes while the others sort.
    let parts = match threads_for(records.len(), parallel) {
        1 => 1,
        threads => 4 * threads,
    };
    sort_parts(records, 0, parts, order, deliver)
}

fn sort_parts<T: Record>(
    records: &mut [T],
    start: usize,
    parts: usize,
    order: &impl Order<T>,
    deliver: Deliver<'_, T>,
) -> Result<()> {
    if parts == 1 || records.len() < LEAST_PARALLEL {
        order.sort(records);
        return deliver(start, records);
    }
    let middle = split(records, order);
    let (low, high) = records.split_at_mut(middle);
    let (low, high) = rayon::join(
        || sort_parts(low, start, parts / 2, order, deliver),
        || sort_parts(high, start + middle, parts - parts / 2, order, deliver),
    );
    low.and(high)
}

/// Moves about half of the records, none greater than any other, to the front; says how many.
fn split<T: Record>(records: &mut [T], order: &impl Order<T>) -> usize {
    const SAMPLES: usize = 255;
    let len = records.len();
    let mut samples: [usize; SAMPLES] = std::array::from_fn(|i| i * (len / SAMPLES));
    samples.select_nth_unstable_by(SAMPLES / 2, |&a, &b| {
        order.compare(&records[a], &records[b])
    });
    let pivot = records[samples[SAMPLES / 2]];
    let mut low = 0;
    for next in 0..len {
        let is_low = order.less(&records[next], &pivot);
        records.swap(low, next);
        low += usize::from(is_low);
    }
    if (len / 8..len - len / 8).contains(&low) {
        return low;
    }
    // Many equal records, or an unlucky sample. The exact median costs about twice as much.
    records.select_nth_unstable_by(len / 2, |a, b| order.compare(a, b));
    len / 2
}
