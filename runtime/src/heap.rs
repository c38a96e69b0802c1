//! glibc widens a thread's heap by a page at a time, with a system call for each, but never narrows it again.

/// Under the size from which glibc maps a request apart.
const PIECE_BYTES: usize = 120 << 10;
/// Enough to compile a loop.
const PIECES: usize = 10;

/// Widens this thread's heap in a few large steps, which saves half a millisecond. The memory is not touched.
pub fn widen() {
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        std::hint::black_box([(); PIECES].map(|()| Vec::<u8>::with_capacity(PIECE_BYTES)));
    }
}
