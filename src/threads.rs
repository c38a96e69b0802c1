//! The thread that a piece runs on, and the threads that help it.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::{fmt, io};

use muvm_compiler::limits::STACK_BYTES;
use muvm_runtime::Workers;

use crate::diagnostic::Error;

thread_local! {
    static HAS_DEEP_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Does the work on a thread with room for the most deeply nested program allowed: this one, if it has that room.
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    if HAS_DEEP_STACK.get() {
        return work();
    }
    let marked = || {
        HAS_DEEP_STACK.set(true);
        work()
    };
    muvm_runtime::on_deep_stack(marked).map_err(|cause| Error::cannot("start a thread", &cause))?
}

/// Starts such a thread, which the caller need not wait for.
pub fn spawn_on_deep_stack(work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    thread::Builder::new().stack_size(STACK_BYTES).spawn(|| {
        HAS_DEEP_STACK.set(true);
        work()
    })
}

/// Helper threads that several pieces can share.
pub struct SharedWorkers {
    threads: usize,
    all: Workers,
    alone: Workers,
    has_idle_cores: AtomicBool,
}

impl SharedWorkers {
    /// `threads` counts the caller's.
    pub fn new(threads: usize) -> SharedWorkers {
        SharedWorkers {
            threads,
            all: Workers::new(threads),
            alone: Workers::new(1),
            has_idle_cores: true.into(),
        }
    }

    pub(crate) fn eager(threads: usize, helped: Arc<AtomicUsize>) -> SharedWorkers {
        SharedWorkers { all: Workers::eager(threads, helped), ..SharedWorkers::new(threads) }
    }

    /// Says how many pieces are being rendered. While there is one for every core, none gets helpers.
    pub fn set_pieces(&self, pieces: usize) {
        self.has_idle_cores.store(pieces < self.threads, Relaxed);
    }

    /// Whether another piece can have a thread. Under a cap on address space, such as `ulimit -v`, deep stacks must
    /// not take the room that the pieces need.
    pub fn has_room_for_a_piece() -> bool {
        const FOR_PIECES: usize = 1 << 30;
        let mut trial = Vec::<u8>::new();
        std::hint::black_box(&mut trial).try_reserve_exact(STACK_BYTES + FOR_PIECES).is_ok()
    }

    pub(crate) fn current(&self) -> &Workers {
        if self.has_idle_cores.load(Relaxed) { &self.all } else { &self.alone }
    }
}

impl fmt::Debug for SharedWorkers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SharedWorkers({})", self.threads)
    }
}
