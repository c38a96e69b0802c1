//! Writes a piece in any language as a MIDI file.

use std::collections::HashSet;
use std::sync::Arc;

use muvm_scores::{FULL_SCALE, PlainNote, midi_from_notes};
use muvm_sound::Destination;
use muvm_vm::{GlobalState, Score};

use super::paths::write_bytes;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::{LoadedPiece, LoadedScore, PieceVisitor};
use crate::note::Note;
use crate::observer::Reporter;
use crate::offline::Callbacks;

struct Transcriber<'a> {
    /// Computes the peak, if later notes may depend on it.
    silent: &'a mut dyn PieceVisitor,
    names: HashSet<Arc<str>>,
    /// Each note's instrument, and its P1 to P4.
    notes: Vec<(Arc<str>, [f64; 4])>,
    /// How many of the notes belong to finished PLAY blocks.
    scaled: usize,
}

impl PieceVisitor for Transcriber<'_> {
    fn note(&mut self, note: &Note) {
        let name = self.names.get(note.instrument).cloned().unwrap_or_else(|| note.instrument.into());
        self.names.insert(name.clone());
        self.notes.push((name, [1, 2, 3, 4].map(|n| note.number(n).unwrap_or(f64::NAN))));
    }

    fn block(&mut self, score: Score, reporter: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic> {
        self.notes[self.scaled..]
            .iter_mut()
            .for_each(|(_, fields)| fields[3] *= FULL_SCALE / score.full_scale);
        self.scaled = self.notes.len();
        self.silent.block(score, reporter)
    }
}

/// Runs a piece that was loaded for its notes, and gives their number.
pub fn write(
    piece: &mut LoadedPiece,
    destination: &Destination,
    reporter: &mut Reporter,
) -> Result<usize, Error> {
    // Bars, tempos and controllers survive only if one such score is the whole piece.
    let whole =
        if let [LoadedScore::Performance(only)] = &piece.scores[..] { Some(only.clone()) } else { None };
    let silent = &mut Callbacks::new(piece, |_| {}, None);
    let mut heard = Transcriber { silent, names: HashSet::new(), notes: Vec::new(), scaled: 0 };
    piece.run(&mut heard, reporter)?;

    let mut warnings = Vec::new();
    let bytes = match whole.filter(|_| heard.scaled == 0) {
        Some(performance) => performance.midi(&mut warnings),
        None => {
            let notes = heard.notes.iter().map(|&(ref instrument, [start, duration, hertz, amplitude])| {
                PlainNote { start, duration, hertz, amplitude, instrument }
            });
            midi_from_notes(&notes.collect::<Vec<_>>(), FULL_SCALE, &mut warnings)
        }
    };
    warnings.into_iter().for_each(|warning| reporter.warn(warning));
    write_bytes(destination, &bytes.map_err(|fault| piece.error([fault]))?, &piece.paths())?;
    Ok(heard.notes.len())
}
