//! Score languages and MIDI files, to and from note events.
//!
//! [`load`] reads a score and applies the user's [`Options`]. Its [`Performance`] gives
//! [`Performance::notes`] for sound and [`Performance::midi`] for a MIDI file.
//! [`midi_from_notes`] writes any other list of notes as MIDI, and [`midi`] has the model of a synthesiser
//! that live input shares with scores.
//!
//! Nothing here prints. MUS reads the files that `$get` names, and MUSCIL's `SAVE` writes one.
#![forbid(unsafe_code)]

mod beats;
mod general_midi;
pub mod gier;
mod historic;
pub mod midi;
mod mus;
pub mod muscil;
mod note;
mod options;
mod performance;
mod smf;
mod tuning;

use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Sources};

pub use beats::{BarMap, Position, TempoMap};
pub use mus::{expand_mus, is_muscmp};
pub use note::{Curve, FULL_SCALE, Field, InstrumentNames, Note, field, key_to_hertz};
pub use options::{Bars, Dialect, Options};
pub use performance::{ControlChange, NoteList, Performance, WrittenNote};
pub use smf::{PlainNote, TimedMessage, is_midi_file, midi_from_notes};
pub use tuning::Tuning;

#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// Files that are already among the sources, read in order as one text.
    Mus(&'a [Arc<SourceFile>]),
    /// A standard MIDI file, and what messages call it.
    Midi { name: &'a str, bytes: &'a [u8] },
}

/// Reads a score. Warnings and errors are added to `diagnostics`, and after an error there is no result.
///
/// The files that a MUS score asks for are added to `sources`; the `MUSHDRS` variable helps to find them.
pub fn load(
    input: Input,
    options: &Options,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Performance> {
    match input {
        Input::Mus(files) => {
            mus::read(files, options, sources, diagnostics).map_err(|error| diagnostics.push(error)).ok()
        }
        Input::Midi { name, bytes } => {
            smf::read(name, bytes, options, diagnostics).map_err(|error| diagnostics.push(error)).ok()
        }
    }
}
