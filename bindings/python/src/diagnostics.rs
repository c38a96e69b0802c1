//! Hands errors, warnings and printing to Python.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use muvm::{Diagnostic, Error, Observer};
use pyo3::prelude::*;

const MODULE: &str = "muvm._diagnostics";

fn to_python<'py>(py: Python<'py>, diagnostic: &Diagnostic) -> PyResult<Bound<'py, PyAny>> {
    let place = diagnostic.location.as_ref();
    let fields = (
        diagnostic.to_string(),
        &diagnostic.message,
        &diagnostic.help,
        place.map(|place| &place.file),
        place.map(|place| place.line),
        place.map(|place| place.column),
        place.map(|place| place.end_line),
        place.map(|place| place.end_column),
    );
    py.import(MODULE)?.call_method1("Diagnostic", fields)
}

/// The `muvm.Error` to raise.
pub fn exception(py: Python, error: &Error) -> PyErr {
    let diagnostics = error.diagnostics().iter().map(|diagnostic| to_python(py, diagnostic));
    let make = |diagnostics: Vec<_>| py.import(MODULE)?.call_method1("Error", (diagnostics,));
    diagnostics.collect::<PyResult<_>>().and_then(make).map_or_else(|failure| failure, PyErr::from_value)
}

enum Message {
    Printed(String),
    Warning(Box<Diagnostic>),
}

/// Keeps what a piece says on its own thread, until the calling thread passes it on. That thread is the one whose
/// warning filters and notebook cell are meant, and no other needs the GIL. Clones share the messages.
#[derive(Clone, Default)]
pub struct MessageQueue(Arc<Mutex<VecDeque<Message>>>);

impl MessageQueue {
    fn waiting(&self) -> MutexGuard<'_, VecDeque<Message>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Prints and warns. A warning that a filter turns into an exception is this function's error.
    pub fn deliver(&self, py: Python) -> PyResult<()> {
        let count = self.waiting().len();
        // Python's code may call the engine again, so the lock is not held meanwhile.
        for message in std::iter::from_fn(|| self.waiting().pop_front()).take(count) {
            match message {
                Message::Printed(text) => py.import(MODULE)?.call_method1("show", (text,))?,
                Message::Warning(one) => py.import(MODULE)?.call_method1("warn", (to_python(py, &one)?,))?,
            };
        }
        Ok(())
    }
}

impl Observer for MessageQueue {
    fn print(&mut self, text: &str) {
        let mut waiting = self.waiting();
        match waiting.back_mut() {
            Some(Message::Printed(earlier)) => earlier.push_str(text),
            _ => waiting.push_back(Message::Printed(text.to_owned())),
        }
    }

    fn warn(&mut self, warning: &Diagnostic) {
        self.waiting().push_back(Message::Warning(warning.clone().into()));
    }
}
