//! Dividing records near their median.

use crate::{Order, Record, Result, Storage};

const SAMPLES: usize = 255;

/// Moves about half of the records, none greater than any other, to the front; says how many.
/// There must be a record for each sample.
pub(super) fn split<T: Record>(
    storage: &Storage,
    records: &mut [T],
    order: &impl Order<T>,
) -> Result<usize> {
    let (len, pivot) = (records.len(), sampled_median(records, order));
    let mut low = partition(storage, records, |record| order.less(record, &pivot))?;
    if low < len / 8 {
        // Records that equal the pivot may go to either side.
        let is_equal = |record: &T| !order.less(&pivot, record);
        low = (low + partition(storage, &mut records[low..], is_equal)?).min(len / 2);
    }
    if (len / 8..len - len / 8).contains(&low) {
        return Ok(low);
    }
    // Only records arranged against the sample come here. This cannot be interrupted.
    records.select_nth_unstable_by(len / 2, |a, b| order.compare(a, b));
    Ok(len / 2)
}

fn sampled_median<T: Record>(records: &[T], order: &impl Order<T>) -> T {
    let stride = records.len() / SAMPLES;
    // Uneven steps do not fall in with periodic records.
    let jitter =
        |sample: usize| ((sample as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 33) as usize;
    let mut samples: [usize; SAMPLES] = std::array::from_fn(|i| i * stride + jitter(i) % stride);
    let by_record = |&a: &usize, &b: &usize| order.compare(&records[a], &records[b]);
    records[*samples.select_nth_unstable_by(SAMPLES / 2, by_record).1]
}

/// Moves the records that are low to the front, without branching on them; says how many.
fn partition<T>(
    storage: &Storage,
    records: &mut [T],
    is_low: impl Fn(&T) -> bool,
) -> Result<usize> {
    let mut low = 0;
    storage.in_steps(0..records.len(), |step| {
        for next in step {
            let moves = is_low(&records[next]);
            records.swap(low, next);
            low += usize::from(moves);
        }
    })?;
    Ok(low)
}
