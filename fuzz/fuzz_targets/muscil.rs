#![no_main]

use muvm_scores::{Input, load};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    muvm_fuzz::with_source(bytes, |files, sources, messages| {
        let input = Input::Muscil { files, settings: &Default::default() };
        if let Some(score) = load(input, &Default::default(), sources, messages) {
            muvm_fuzz::check_notes(&score.notes());
        }
    });
});
