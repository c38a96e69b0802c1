//! Keys struck and controllers moved: what MUS and MIDI files have in common.
//! Both note events and MIDI files are made from it.

mod adjust;
mod curves;
mod font_notes;
mod model;
mod note_list;
mod replay;
mod timeline;

pub(crate) use adjust::{Excerpt, no_such_bar};
pub use curves::RINGING_SECONDS;
pub(crate) use model::{
    Channel, Contour, Key, Keystroke, Mark, NamedInstrument, Order, Part, SHORTEST_NOTE, Timed, curve_rate,
    order,
};
pub use model::{Performance, WrittenNote};
pub use note_list::{ControlChange, NoteList};
