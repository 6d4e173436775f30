//! The signals that end a command.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{io, process};

use signal_hook::consts::{SIGINT, SIGTERM};

/// The number of the signal that has arrived, or zero.
#[derive(Debug, Default)]
pub(crate) struct Signals(Arc<AtomicUsize>);

impl Signals {
    pub(crate) fn catch(&self) -> io::Result<()> {
        // Caught, this signal turns into an error of the write that passed `ulimit -f`.
        #[cfg(unix)]
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
        [SIGINT, SIGTERM].into_iter().try_for_each(|signal| {
            signal_hook::flag::register_usize(signal, Arc::clone(&self.0), signal as usize)
                .map(drop)
        })
    }

    pub(crate) fn arrived(&self) -> Option<i32> {
        Some(self.0.load(Relaxed) as i32).filter(|&signal| signal != 0)
    }

    /// Dies of the signal, if one has arrived: only that makes a shell leave its loop.
    pub(crate) fn obey(&self) {
        if let Some(signal) = self.arrived() {
            _ = signal_hook::low_level::emulate_default_handler(signal);
            process::exit(128 + signal);
        }
    }
}
