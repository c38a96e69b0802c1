//! Errors, warnings and printing, kept until the host asks for them.

use std::collections::VecDeque;
use std::ffi::{CString, c_char};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use muvm::{Diagnostic, Observer, Severity};

/// A host that never reads its messages must not run out of memory.
const MOST_WAITING: usize = 1000;

/// What a message is.
#[allow(non_camel_case_types)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum MessageKind {
    /// Why a call failed, or a fault that ended a note.
    MUVM_MESSAGE_ERROR = 0,
    /// Something that is probably a mistake.
    MUVM_MESSAGE_WARNING = 1,
    /// What `PRINT`, `R_PRINT` or `SEE` wrote, which need not be a whole line.
    MUVM_MESSAGE_PRINTED = 2,
}

/// A diagnostic, or some printing. None of its pointers is null. Later versions may add fields at its end.
#[repr(C)]
pub struct Message {
    /// What it is.
    pub kind: MessageKind,
    /// All of it as the command line shows it, with the source line and a mark under the place.
    pub text: *const c_char,
    /// What is wrong, or what was printed.
    pub summary: *const c_char,
    /// The cure, or an empty string.
    pub help: *const c_char,
    /// The name of the source, or an empty string if there is no place.
    pub file: *const c_char,
    /// Counted from 1, or 0 if there is no place.
    pub line: usize,
    /// Counted in characters from 1, or 0 if there is no place.
    pub column: usize,
    /// The line on which the place ends.
    pub end_line: usize,
    /// The column after its last character.
    pub end_column: usize,
}

// SAFETY: it alone owns its strings.
unsafe impl Send for Message {}

fn for_c(text: &str) -> *const c_char {
    CString::new(text.replace('\0', "\u{FFFD}")).unwrap_or_default().into_raw()
}

impl Message {
    fn new(kind: MessageKind, text: &str, diagnostic: Option<&Diagnostic>) -> Message {
        let place = diagnostic.and_then(|diagnostic| diagnostic.location.as_ref());
        let [line, column, end_line, end_column] =
            place.map_or([0; 4], |place| [place.line, place.column, place.end_line, place.end_column]);
        Message {
            kind,
            text: for_c(text),
            summary: for_c(diagnostic.map_or(text, |diagnostic| &diagnostic.message)),
            help: for_c(diagnostic.and_then(|diagnostic| diagnostic.help.as_deref()).unwrap_or("")),
            file: for_c(place.map_or("", |place| &place.file)),
            line,
            column,
            end_line,
            end_column,
        }
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        for text in [self.text, self.summary, self.help, self.file] {
            // SAFETY: each came from `for_c`, and C sees them only as constants.
            drop(unsafe { CString::from_raw(text.cast_mut()) });
        }
    }
}

/// The messages that wait to be read. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct MessageQueue(Arc<Mutex<VecDeque<Message>>>);

impl MessageQueue {
    fn waiting(&self) -> MutexGuard<'_, VecDeque<Message>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// When the queue is full, the oldest printing makes room, or else the oldest message.
    fn push(&self, message: Message) {
        let mut waiting = self.waiting();
        if waiting.len() == MOST_WAITING {
            let printed = waiting.iter().position(|one| one.kind == MessageKind::MUVM_MESSAGE_PRINTED);
            waiting.remove(printed.unwrap_or(0));
        }
        waiting.push_back(message);
    }

    pub fn push_diagnostic(&self, diagnostic: &Diagnostic) {
        let kind = match diagnostic.severity {
            Severity::Error => MessageKind::MUVM_MESSAGE_ERROR,
            Severity::Warning => MessageKind::MUVM_MESSAGE_WARNING,
        };
        self.push(Message::new(kind, &diagnostic.to_string(), Some(diagnostic)));
    }

    pub fn pop(&self) -> Option<Message> {
        self.waiting().pop_front()
    }
}

impl Observer for MessageQueue {
    fn print(&mut self, text: &str) {
        self.push(Message::new(MessageKind::MUVM_MESSAGE_PRINTED, text, None));
    }

    fn warn(&mut self, warning: &Diagnostic) {
        self.push_diagnostic(warning);
    }
}
