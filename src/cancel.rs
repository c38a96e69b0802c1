//! Stopping work from another thread.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fs, thread};

/// After a request, work has `GRACE_SLEEPS` times `SLEEP` to reach the end of a block before it is interrupted.
/// Counting sleeps, and not clock time, leaves most of that to a process that was suspended meanwhile.
const GRACE_SLEEPS: u32 = 30;
const SLEEP: Duration = Duration::from_millis(10);

/// Stops work from another thread. Clones, such as those in cloned [`Options`](crate::Options), share one state.
///
/// A render stops at the end of a block, after saving a checkpoint if it keeps them. Code that is still running
/// 0.3 s later, such as an endless loop, is interrupted, and the error names its place.
///
/// ```
/// let options = muvm::Options::default();
/// let cancel = options.cancel.clone();
/// std::thread::spawn(move || cancel.cancel());
/// let error = muvm::render("PLAY; SIMP 0 600; FINISH; WHILE 1 DO P1←SIN(P1);", &options).unwrap_err();
/// assert!(error.to_string().contains("stopped"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    /// Set by a request to stop. A render checks it between blocks.
    pub(crate) requested: Arc<AtomicBool>,
    /// Set once the grace period is over. Loops check it, and stopping in one loses the state, so no checkpoint can
    /// be saved.
    pub(crate) forced: Arc<AtomicBool>,
    state: Arc<Mutex<State>>,
}

#[derive(Debug, Default)]
struct State {
    /// Counts resets, so that an earlier request's timer cannot force later work.
    generation: u64,
    is_timeout: bool,
    shields: usize,
    temporary_files: Vec<PathBuf>,
}

/// While this lives, [`Cancel::abandon`] refuses.
#[doc(hidden)]
pub struct Shield(Cancel);

impl Drop for Shield {
    fn drop(&mut self) {
        self.0.state().shields -= 1;
    }
}

impl Cancel {
    /// Asks the work to stop, and returns at once. Any later work with this `Cancel` stops too.
    pub fn cancel(&self) {
        self.request(false);
    }

    /// Whether [`Cancel::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.requested.load(Relaxed)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn request(&self, is_timeout: bool) {
        let mut state = self.state();
        if self.requested.swap(true, Relaxed) {
            return;
        }
        state.is_timeout = is_timeout;
        let (cancel, generation) = (self.clone(), state.generation);
        let force_later = move || {
            (0..GRACE_SLEEPS).for_each(|_| thread::sleep(SLEEP));
            let state = cancel.state();
            cancel.forced.fetch_or(state.generation == generation, Relaxed);
        };
        if thread::Builder::new().spawn(force_later).is_err() {
            self.forced.store(true, Relaxed);
        }
    }

    pub(crate) fn is_timeout(&self) -> bool {
        self.state().is_timeout
    }

    /// Changes the list of files that [`Cancel::abandon`] removes.
    pub(crate) fn track_files(&self, change: impl FnOnce(&mut Vec<PathBuf>)) {
        change(&mut self.state().temporary_files);
    }
}

#[doc(hidden)]
impl Cancel {
    /// Cancels, but saves a checkpoint only if the render has one already: a short run leaves nothing behind.
    pub fn time_out(&self) {
        self.request(true);
    }

    /// Whether the grace period is over, so that the work is being interrupted.
    pub fn is_forced(&self) -> bool {
        self.forced.load(Relaxed)
    }

    /// Forgets a request, so that the next work can run.
    pub fn reset(&self) {
        let mut state = self.state();
        state.generation += 1;
        state.temporary_files.clear();
        self.requested.store(false, Relaxed);
        self.forced.store(false, Relaxed);
    }

    /// Marks work that must not be cut short, such as saving a checkpoint.
    pub fn shield(&self) -> Shield {
        self.state().shields += 1;
        Shield(self.clone())
    }

    /// Removes the unfinished files of work that has not stopped and will not be waited for.
    /// Gives false, and does nothing, while that work is shielded.
    pub fn abandon(&self) -> bool {
        let mut state = self.state();
        if state.shields == 0 {
            self.forced.store(true, Relaxed);
            state.temporary_files.drain(..).for_each(|path| drop(fs::remove_file(path)));
        }
        state.shields == 0
    }
}
