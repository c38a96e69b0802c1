#![no_main]

use muvm::{Options, Piece, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Compiling a take reads all of it, and plays none.
    if let Err(error) = Piece::new([Source::new("x.take", bytes)], &Options::default()).compile(&mut ()) {
        assert!(!error.to_string().is_empty());
    }
});
