//! The state of the instrument call that is running.

use std::rc::Rc;

use muvm_source::Span;

use super::banks::Turns;
use super::value::{Array, Value};

/// The part of a score that a note belongs to. The notes that it calls belong to it too.
#[derive(Clone, Copy, Default)]
pub struct Part {
    /// 0 for none.
    pub number: u32,
    pub is_muted: bool,
}

/// The instrument call whose I-time code is running.
#[derive(Default)]
pub struct Calling {
    pub instrument: Option<u32>,
    pub span: Span,
    /// The channel whose controls the note follows, or 0.
    pub channel: u32,
    pub part: Part,
    pub inputs: Vec<f64>,
    pub tables: Vec<Option<Rc<Array>>>,
    pub turns: Turns,
    /// The fields as they were, once the instrument has assigned to one.
    pub received: Vec<Value>,
    /// P1 and P2 as the list gave them, while the instrument sees them in seconds.
    pub beats: Option<[f64; 2]>,
    /// The fields given so far to the calls that this one is making, each with its number.
    pub arguments: Vec<(u32, Value)>,
}
