//! Sorting by the prefixes of integer keys.
//!
//! Digits only bring records close to their place. Comparisons finish the work, so keys that are
//! spread badly cost little more than a comparison sort.

use crate::storage::STEP;
use crate::{Order, Record, Result, Storage, platform};

/// Below this, clearing the counters costs more than the digits save.
pub(super) const LEAST_RECORDS: usize = 512;
const SAMPLES: usize = 64;
const MAX_BUCKETS: usize = 1024;
/// The values of one of the two digits of a sort in cache.
const BASE: usize = 512;

/// Maps the range of a sample of prefixes evenly and in order to the numbers below a count.
#[derive(Clone, Copy)]
struct Scale {
    least: u64,
    span: u64,
    factor: u64,
}

impl Scale {
    /// `None` if digits would not tell the records apart.
    fn new<T>(records: &[T], count: usize, order: &impl Order<T>) -> Option<Self> {
        if records.len() < LEAST_RECORDS {
            return None;
        }
        let (mut least, mut most) = (u64::MAX, 0);
        // The odd offset avoids falling into step with sorted pieces of equal length.
        for record in records.iter().step_by((records.len() / SAMPLES) | 1) {
            let prefix = order.prefix(record)?;
            (least, most) = (least.min(prefix), most.max(prefix));
        }
        if most - least < SAMPLES as u64 {
            return None;
        }
        let margin = (most - least) / 16;
        let least = least.saturating_sub(margin);
        let span = most.saturating_add(margin) - least;
        let factor = ((count as u128) << 64) / (u128::from(span) + 1);
        Some(Self {
            least,
            span,
            factor: factor.try_into().unwrap_or(u64::MAX),
        })
    }

    #[inline(always)]
    fn of<T>(self, record: &T, order: &impl Order<T>) -> usize {
        let offset = order
            .prefix(record)
            .unwrap_or(0)
            .saturating_sub(self.least)
            .min(self.span);
        ((u128::from(offset) * u128::from(self.factor)) >> 64) as usize
    }
}

/// Divides `records` in place into ordered buckets that average at most `size` records if it can,
/// and returns where each ends; or `None` if digits do not help.
pub(super) fn distribute<T: Record>(
    storage: &Storage,
    records: &mut [T],
    size: usize,
    order: &impl Order<T>,
) -> Result<Option<Vec<usize>>> {
    let buckets = records.len().div_ceil(size).clamp(16, MAX_BUCKETS);
    let Some(scale) = Scale::new(records, buckets, order) else {
        return Ok(None);
    };
    let bucket_of = |record: &T| scale.of(record, order) % MAX_BUCKETS;
    let mut next = [0; MAX_BUCKETS];
    storage.in_steps(0..records.len(), |step| {
        (records[step].iter()).for_each(|record| next[bucket_of(record)] += 1);
    })?;
    counts_to_starts(&mut next);
    let ends: Vec<usize> = next[1..buckets]
        .iter()
        .copied()
        .chain([records.len()])
        .collect();

    // Each swap puts one record in its bucket. The record that comes back waits for the next
    // sweep, so that no swap waits for the cache miss of the one before.
    let mut unfinished: Vec<usize> = (0..buckets).collect();
    let mut unchecked = 0;
    while !unfinished.is_empty() {
        for &bucket in &unfinished {
            let waiting = next[bucket]..ends[bucket].min(next[bucket] + STEP);
            unchecked += waiting.len();
            for position in waiting {
                let target = &mut next[bucket_of(&records[position])];
                records.swap(position, *target);
                platform::prefetch(&records[*target], 1);
                *target += 1;
            }
            if unchecked >= STEP {
                unchecked = 0;
                storage.check_interrupt()?;
            }
        }
        unfinished.retain(|&bucket| next[bucket] < ends[bucket]);
    }
    Ok(Some(ends))
}

/// Sorts through `spare`, which must be no shorter. Returns false, having done nothing, if digits
/// do not help.
pub(super) fn sort_in_cache<T: Record>(
    records: &mut [T],
    spare: &mut [T],
    order: &impl Order<T>,
) -> bool {
    let Some(scale) = Scale::new(records, BASE * BASE, order) else {
        return false;
    };
    let spare = &mut spare[..records.len()];
    let number = |record: &T| scale.of(record, order);
    let (mut low, mut high) = ([0; BASE], [0; BASE]);
    for number in records.iter().map(number) {
        low[number % BASE] += 1;
        high[number / BASE % BASE] += 1;
    }
    scatter(records, spare, &mut low, number);
    scatter(spare, records, &mut high, |record| number(record) / BASE);

    // Only records with the same number can still be out of order.
    let mut next = 1;
    while next < records.len() {
        if order.less(&records[next], &records[next - 1]) {
            let shared = number(&records[next]);
            let alike = |record: &&T| number(record) == shared;
            let start = next - records[..next].iter().rev().take_while(alike).count();
            next += records[next..].iter().take_while(alike).count();
            order.sort(&mut records[start..next]);
        }
        next += 1;
    }
    true
}

#[inline(always)]
fn scatter<T: Record>(
    from: &[T],
    to: &mut [T],
    counts: &mut [usize; BASE],
    digit: impl Fn(&T) -> usize,
) {
    counts_to_starts(counts);
    for record in from {
        let slot = &mut counts[digit(record) % BASE];
        to[*slot] = *record;
        *slot += 1;
    }
}

fn counts_to_starts(counts: &mut [usize]) {
    let mut total = 0;
    for count in counts {
        total += std::mem::replace(count, total);
    }
}
