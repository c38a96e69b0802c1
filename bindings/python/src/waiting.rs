//! Does work on another thread, so that the calling one can do without the GIL and still hear Ctrl-C.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

use muvm::{Cancel, Diagnostic, Error};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::diagnostics::{MessageQueue, exception};

/// How often Python gets to run its signal handlers and show messages.
pub const POLL: Duration = Duration::from_millis(20);
/// Cancelled work that goes on for longer, such as reading a pipe that stays empty, is left behind.
const PATIENCE: Duration = Duration::from_secs(1);

/// What the calling thread shares with a piece or an engine.
#[derive(Clone, Default)]
pub struct Watcher {
    pub messages: MessageQueue,
    /// That of the work's options.
    pub cancel: Cancel,
    /// The seconds that each call may take.
    pub timeout: Option<f64>,
}

impl Watcher {
    /// Passes on messages and runs signal handlers, either of which may raise an exception.
    pub fn poll(&self, py: Python) -> PyResult<()> {
        self.messages.deliver(py).and_then(|()| py.check_signals())
    }

    /// Gives the work's result. It is cancelled at the timeout, or if Python raises an exception meanwhile.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let ((sender, mut receiver), start) = (channel(), Instant::now());
        thread::Builder::new().spawn(move || drop(sender.send(work())))?;
        let result = loop {
            match receive(py, &mut receiver, POLL) {
                Ok(result) => break result,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("muvm has stopped after an internal error"));
                }
            }
            if let Err(raised) = self.poll(py) {
                self.cancel.cancel();
                let _ = self.wait_for_stop(py, &mut receiver);
                return Err(raised);
            } else if let Some(limit) = self.timeout.filter(|limit| start.elapsed().as_secs_f64() >= *limit) {
                self.cancel.time_out();
                let explain = |last: &mut Diagnostic| {
                    last.message = format!("timed out after {limit} s: {}", last.message);
                };
                break self.wait_for_stop(py, &mut receiver).map_err(|error| error.amended(explain));
            }
        };
        self.messages.deliver(py)?;
        result.map_err(|error| exception(py, &error))
    }

    fn wait_for_stop<T: Send>(
        &self,
        py: Python,
        results: &mut Receiver<Result<T, Error>>,
    ) -> Result<T, Error> {
        loop {
            if let Ok(result) = receive(py, results, PATIENCE) {
                // An engine goes on with the same `Cancel`.
                self.cancel.reset();
                return result;
            } else if self.cancel.abandon() {
                return Err(Diagnostic::error("stopped").into());
            }
        }
    }
}

/// The reference is exclusive because only such a one may be used without the GIL.
fn receive<T: Send>(py: Python, receiver: &mut Receiver<T>, time: Duration) -> Result<T, RecvTimeoutError> {
    py.detach(move || receiver.recv_timeout(time))
}
