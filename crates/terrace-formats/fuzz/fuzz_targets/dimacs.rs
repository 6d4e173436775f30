#![no_main]

use terrace_formats::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    terrace_formats_fuzz::check(Format::Dimacs, "input.cnf", bytes);
});
