#![no_main]

#[path = "../../../terrace/tests/corpus/untrusted.rs"]
mod untrusted;

const PREAMBLE: usize = 24;
const CHECKSUM: usize = 4;

// The input is a file of one block, so that saved files are seeds. Its envelope is made anew,
// or else nearly every change would end at a checksum.
libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Some(content) = file.get(PREAMBLE..file.len().saturating_sub(CHECKSUM)) {
        let ctx = terrace::Context::builder().memory(8 << 20).threads(1);
        untrusted::check_content(&ctx.build().unwrap(), content);
    }
});
