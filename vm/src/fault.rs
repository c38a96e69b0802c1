//! What can go wrong at R-time, as plain data. The audio thread may not allocate, so messages are made later.

use muvm_source::{Diagnostic, Span};
use muvm_ugens::Table;

use crate::number::plain;

/// A check in a graph that can fail.
#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    Subscript(Table),
    Message(u32),
    /// A loop that has run too long, or was asked to stop.
    Stuck,
    TooDeep,
}

#[derive(Clone, Debug)]
pub enum Cause {
    /// The number is the subscript, or the limit on turns.
    Check(Trouble, Span, f64),
    Stopped(Span),
    /// The note sent this number, which is absurdly large or not a number, towards this output if that is known.
    Wild(f64, Option<usize>),
    UnboundExternal,
    /// A sound file cannot start at these seconds.
    SoundStart(f64),
    /// A failure that only a file render can meet, in reading a sound file or compiling.
    Other(Box<Diagnostic>),
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub sample: u64,
    pub cause: Cause,
}

#[cold]
pub(crate) fn out_of_bounds(name: &str, subscript: f64, length: usize) -> Diagnostic {
    Diagnostic::error(format!("subscript out of bounds for array {name}: subscript = {}", plain(subscript)))
        .help(format!("its {length} elements are numbered 0 to {}", length - 1))
}
