#![no_main]

use muvm_scores::{Input, gier, load};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    muvm_fuzz::with_source(bytes, |files, sources, messages| {
        let input = Input::Gier { files, syntax: None };
        if let Some(score) = load(input, &Default::default(), sources, messages) {
            muvm_fuzz::check_notes(&score.notes());
        }
        gier::trans1(&files[0], messages);
        gier::convert(&files[0], None, false, messages);
    });
});
