//! What `--stats` reports.

use std::time::Duration;

use bytesize::ByteSize;
use terrace::Context;

use crate::report::Report;

pub(crate) fn report(ctx: &Context, elapsed: Duration) -> Report {
    let (stats, seconds) = (ctx.stats(), elapsed.as_secs_f64());
    let total = stats.total();
    let mut report = Report::default();
    report.key("seconds", seconds);
    report.line(format_args!("{:<20} {seconds:.3} s", "time"));
    let sizes = [
        ("memory_budget", ctx.memory_limit()),
        ("peak_memory", stats.peak_memory()),
        ("peak_scratch", stats.peak_scratch()),
        ("bytes_spilled", stats.bytes_spilled()),
    ];
    let counts = [
        ("threads", ctx.threads() as u64),
        ("largest_diagram", stats.largest_diagram()),
        ("internal_operations", total.internal()),
        ("external_operations", total.external()),
        ("pooled_operations", total.pooled()),
        ("mispredicted_operations", stats.mispredicted_operations()),
        ("spilled_operations", stats.spilled_operations()),
        ("work", stats.work()),
        ("restarted_work", stats.restarted_work()),
    ];
    let sizes = sizes.map(|(key, bytes)| (key, bytes, ByteSize(bytes).to_string()));
    let counts = counts.map(|(key, count)| (key, count, count.to_string()));
    let resident =
        peak_resident().map(|bytes| ("peak_resident", bytes, ByteSize(bytes).to_string()));
    for (key, value, shown) in sizes.into_iter().chain(resident).chain(counts) {
        let label = key.replace('_', " ");
        report
            .key(key, value)
            .line(format_args!("{label:<20} {shown}"));
    }
    report
}

/// The most memory that the process has had in RAM, where the system tells.
fn peak_resident() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.strip_suffix("kB")?.trim().parse::<u64>().ok()? << 10)
}
