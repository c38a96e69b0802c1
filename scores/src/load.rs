//! The one way in for every score format.

use std::borrow::Cow;
use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Sources};

use crate::beats::TempoMap;
use crate::note::Note;
use crate::options::Options;
use crate::performance::Performance;
use crate::{gier, mus, muscil, smf};

/// A score to read. Text files must be among the sources already.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// Files that are read in order as one text.
    Mus(&'a [Arc<SourceFile>]),
    /// A standard MIDI file, and what messages call it.
    Midi { name: &'a str, bytes: &'a [u8] },
    /// Files that are read in order, a later one's label replacing an earlier one's. `play` names a label, and
    /// `mute` and `solo` take track numbers and instrument labels.
    Muscil { files: &'a [Arc<SourceFile>], settings: &'a muscil::Settings },
    /// Tapes that are played in turn. Without a `syntax`, each tape's is worked out from its text. `play` is the
    /// number of a program on a tape, and `mute` and `solo` take `tone`, `typewriter`, `punch` and `printer`.
    Gier { files: &'a [Arc<SourceFile>], syntax: Option<gier::Syntax> },
}

/// A score that has been read, with the user's options applied.
#[derive(Clone, Debug)]
pub enum LoadedScore {
    /// MUS or MIDI.
    Performance(Performance),
    Muscil(muscil::Piece),
    Gier(gier::Piece),
}

/// Reads a score. Warnings and errors are added to `diagnostics`, and after an error there is no result.
///
/// The files that a MUS score asks for are added to `sources`; the `MUSHDRS` variable helps to find them.
pub fn load(
    input: Input,
    options: &Options,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<LoadedScore> {
    let performance = match input {
        Input::Mus(files) => mus::read(files, options, sources, diagnostics),
        Input::Midi { name, bytes } => smf::read(name, bytes, options, diagnostics),
        Input::Muscil { files, settings } => {
            return muscil::read(files, options, settings, diagnostics).map(LoadedScore::Muscil);
        }
        Input::Gier { files, syntax } => {
            return gier::read(files, options, syntax, diagnostics).map(LoadedScore::Gier);
        }
    };
    performance.map(LoadedScore::Performance).map_err(|error| diagnostics.push(error)).ok()
}

impl LoadedScore {
    /// In order of their starts.
    pub fn notes(&self) -> Cow<'_, [Note]> {
        match self {
            LoadedScore::Performance(performance) => performance.notes().into(),
            LoadedScore::Muscil(piece) => piece.notes.as_slice().into(),
            LoadedScore::Gier(piece) => piece.notes.as_slice().into(),
        }
    }

    /// Seconds to the written end, rests included. Notes may sound past it.
    pub fn length(&self) -> f64 {
        match self {
            LoadedScore::Performance(performance) => performance.length(),
            LoadedScore::Muscil(piece) => piece.length,
            LoadedScore::Gier(piece) => piece.length,
        }
    }

    /// MUSCIL and GIER music are written in units of time and have no beat, so theirs is MIDI's default of 120 a minute.
    pub fn tempo_map(&self) -> Cow<'_, TempoMap> {
        match self {
            LoadedScore::Performance(performance) => Cow::Borrowed(performance.tempo_map()),
            _ => Cow::Owned(TempoMap::default()),
        }
    }

    /// How the names of the built-in instruments for its notes begin.
    pub fn orchestra(&self) -> &'static str {
        match self {
            LoadedScore::Performance(_) => "GM",
            LoadedScore::Muscil(_) => muscil::BUILT_IN,
            LoadedScore::Gier(_) => "GIER",
        }
    }

    /// The keys, channels and bars of a MUS score or a MIDI file.
    pub fn into_performance(self) -> Option<Performance> {
        if let LoadedScore::Performance(performance) = self { Some(performance) } else { None }
    }
}
