//! Linux can leave a new thread on its parent's core for a tenth of a second, while another core is idle.

#[cfg(target_os = "linux")]
pub use rustix::thread::sched_getcpu as current;

/// Moves this thread to some other core if it is on that one. It is not tied there.
#[cfg(target_os = "linux")]
pub fn leave(core: usize) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
    if current() == core
        && core < CpuSet::MAX_CPU
        && let Ok(allowed) = sched_getaffinity(None)
    {
        let mut others = allowed;
        others.unset(core);
        let _ = sched_setaffinity(None, &others).and_then(|()| sched_setaffinity(None, &allowed));
    }
}

#[cfg(not(target_os = "linux"))]
pub fn current() -> usize {
    0
}

#[cfg(not(target_os = "linux"))]
pub fn leave(_: usize) {}
