//! Score languages and MIDI files, to and from note events.
//!
//! [`load`] reads a score in any format and applies the user's [`Options`]. MUS and MIDI become a [`Performance`], which
//! has beats and bars, and gives [`Performance::note_list`] for sound and [`Performance::midi`] for a MIDI file.
//! [`midi_from_notes`] writes any other list of notes as MIDI, and [`midi`] has the model of a synthesiser
//! that live input shares with scores. The [`accompanist`] plays a performance in time with a soloist.
//!
//! Nothing here prints. MUS reads the files that `$get` names, and MUSCIL's `SAVE` writes one.
#![forbid(unsafe_code)]

pub mod accompanist;
mod beats;
mod general_midi;
pub mod gier;
mod historic;
mod load;
pub mod midi;
pub mod mus;
pub mod muscil;
mod note;
mod options;
mod performance;
pub mod pitch;
mod smf;
pub mod soundfont;
mod tuning;

pub use beats::{BarMap, DEFAULT_BEAT_SECONDS, Position, TempoMap};
pub use load::{Input, LoadedScore, load};
pub use mus::{expand_mus, is_muscmp};
pub use note::{Curve, FULL_SCALE, Field, InstrumentNames, Note, field, key_to_hertz};
pub use options::{Bars, Dialect, Options};
pub use performance::{ControlChange, NoteList, Performance, RINGING_SECONDS, WrittenNote};
pub use smf::{PlainNote, TimedMessage, is_midi_file, midi_from_notes};
pub use tuning::Tuning;
