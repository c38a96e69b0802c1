//! Standard MIDI files, in and out.

mod channels;
mod chunks;
mod damage;
mod expression;
mod import;
mod merge;
mod overlaps;
mod pairing;
mod plain;
mod retuning;
mod sequence;
mod track;
mod write;

pub use chunks::is_midi_file;
pub(crate) use import::read;
pub use plain::{PlainNote, midi_from_notes};
pub use sequence::TimedMessage;
