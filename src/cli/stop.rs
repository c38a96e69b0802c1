//! Stops work at a signal or at `--timeout`, whatever that work is doing.
//!
//! The main thread watches, and cancels the work. Most work then ends by itself, with a checkpoint or with the place
//! where it was. Work that is still going on after [`PATIENCE`] is abandoned, so no code has to look at a flag for
//! a stop to be prompt.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use muvm::{Cancel, Diagnostic, Error};

use super::console::Console;
use super::signals;

const POLL: Duration = Duration::from_millis(10);
/// How long cancelled work may go on before it is abandoned. It is counted in polls, so that time for which the
/// process was suspended does not count.
const PATIENCE: u32 = 60;
/// The status of a Rust program that has panicked.
const PANICKED: i32 = 101;

/// What becomes of work that does not stop.
pub enum IfStuck {
    /// The process ends.
    Exit,
    /// It is waited for, since a prompt has declarations to lose. Another Ctrl-C then ends the process.
    Wait,
    /// It is left running, and this function gets the error in its place.
    Call(Box<dyn FnOnce(Error) + Send>),
}

struct Task {
    id: u64,
    cancel: Cancel,
    start: Instant,
    timeout: Option<f64>,
    if_stuck: IfStuck,
    has_timed_out: bool,
    polls_since_stop: u32,
    /// The count of Ctrl-Cs when `PATIENCE` ran out. Only a later one ends the process, since some programs send two
    /// at once.
    interrupts: usize,
}

fn tasks() -> MutexGuard<'static, Vec<Task>> {
    static TASKS: Mutex<Vec<Task>> = Mutex::new(Vec::new());
    TASKS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does work, and cancels it at a signal or when its time is up.
pub fn guard<T>(
    cancel: &Cancel,
    timeout: Option<f64>,
    work: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    guard_with(cancel, timeout, IfStuck::Exit, work)
}

pub fn guard_with<T>(
    cancel: &Cancel,
    timeout: Option<f64>,
    if_stuck: IfStuck,
    work: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    let (id, cancel, start) = (NEXT_ID.fetch_add(1, Relaxed), cancel.clone(), Instant::now());
    tasks().push(Task {
        id,
        cancel,
        start,
        timeout,
        if_stuck,
        has_timed_out: false,
        polls_since_stop: 0,
        interrupts: 0,
    });
    let registration = Registration(id);
    let result = work();
    // An abandoned task has been taken off the list, and its error has been given already.
    let task = registration.take().ok_or_else(Error::reported)?;
    result.map_err(|error| task.explain(error))
}

/// Takes a task off the list even if its work panics.
struct Registration(u64);

impl Registration {
    fn take(&self) -> Option<Task> {
        tasks().extract_if(.., |task| task.id == self.0).next()
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.take();
    }
}

/// Drops the error of work that Ctrl-C stopped, since that is the usual way to stop listening. It is kept if a loop
/// had to be interrupted, to show where.
pub fn quiet_at_ctrl_c<T>(cancel: &Cancel, result: Result<T, Error>) -> Result<T, Error> {
    result.map_err(
        |error| if signals::is_interrupted() && !cancel.is_forced() { Error::reported() } else { error },
    )
}

impl Task {
    fn explain(&self, error: Error) -> Error {
        match self.timeout.filter(|_| self.has_timed_out) {
            Some(limit) => {
                error.amended(|last| last.message = format!("timed out after {limit} s: {}", last.message))
            }
            None => error,
        }
    }

    /// Cancels the work if that is due, and gives whether it has been abandoned.
    fn poll(&mut self) -> bool {
        if signals::is_interrupted() {
            self.cancel.cancel();
        } else if self.timeout.is_some_and(|limit| self.start.elapsed().as_secs_f64() >= limit) {
            self.has_timed_out = true;
            self.cancel.time_out();
        } else {
            return false;
        }
        self.polls_since_stop += 1;
        if self.polls_since_stop < PATIENCE && !signals::awaits_input() {
            self.interrupts = signals::interrupts();
            return false;
        }
        let is_insisting = signals::is_terminated() || signals::interrupts() > self.interrupts.max(1);
        if matches!(self.if_stuck, IfStuck::Wait) && !is_insisting {
            return false;
        }
        let is_abandoned = self.cancel.abandon();
        if !is_abandoned {
            // It is saving its checkpoint, and will then need a moment to say so.
            self.polls_since_stop = PATIENCE / 2;
        }
        is_abandoned
    }

    fn give_up(self) {
        let message =
            if signals::awaits_input() { "stopped while still waiting for input" } else { "stopped" };
        let error = self.explain(Diagnostic::error(message).into());
        match self.if_stuck {
            IfStuck::Call(report) => report(error),
            _ => signals::exit(Console::new(false).conclude(Err(error))),
        }
    }
}

/// Watches over the work, which ends the process itself unless it is stuck or panics.
pub fn watch(worker: &JoinHandle<()>) -> ! {
    let mut unguarded_polls = 0;
    while !worker.is_finished() {
        thread::sleep(POLL);
        let mut tasks = tasks();
        // The lock is held meanwhile, so that abandoned work cannot end the process before its error is shown.
        tasks.extract_if(.., Task::poll).for_each(Task::give_up);
        unguarded_polls = if tasks.is_empty() && signals::is_interrupted() { unguarded_polls + 1 } else { 0 };
        if unguarded_polls >= PATIENCE || unguarded_polls > 0 && signals::awaits_input() {
            signals::exit(false);
        }
    }
    std::process::exit(PANICKED)
}
