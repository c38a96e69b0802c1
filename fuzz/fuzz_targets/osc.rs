#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A packet that gives neither a request nor a reason would be dropped without being counted.
    let is_bundle = bytes.starts_with(b"#bundle");
    assert!(muvm::internal::count_osc_requests(bytes) > 0 || is_bundle);
});
