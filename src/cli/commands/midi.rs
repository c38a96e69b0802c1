//! Writes a piece in any language as a MIDI file.

use std::path::Path;
use std::sync::Arc;

use muvm_scores::{FULL_SCALE, PlainNote, midi_from_notes};
use muvm_source::Diagnostic;
use muvm_vm::{Call, GlobalState};

use super::run::Job;
use crate::cli::console::Console;
use crate::cli::faults::Faults;
use crate::cli::output::{destination, write_bytes};
use crate::cli::piece::{Audience, Needs, Piece, Score, number_in};
use crate::cli::stop::Stop;
use crate::cli::studio::Studio;

struct Transcriber<'a> {
    studio: Studio<'a>,
    /// Each one's P1 to P4.
    notes: Vec<(Arc<str>, [f64; 4])>,
    /// How many of them belong to finished PLAY blocks.
    scaled: usize,
}

impl Audience for Transcriber<'_> {
    fn note(&mut self, call: &Call) {
        self.notes
            .push((call.instrument.clone(), [1, 2, 3, 4].map(|n| number_in(call, n).unwrap_or(f64::NAN))));
    }

    fn perform(
        &mut self,
        score: muvm_vm::Score,
        console: &mut Console,
    ) -> Result<Option<GlobalState>, Diagnostic> {
        self.notes[self.scaled..]
            .iter_mut()
            .for_each(|(_, fields)| fields[3] *= FULL_SCALE / score.full_scale);
        self.scaled = self.notes.len();
        self.studio.rehearse(score, console)
    }
}

/// Gives the number of notes.
pub fn write(job: &Job, path: &Path, stop: &Stop, console: &mut Console) -> Result<usize, Faults> {
    let mut piece = Piece::load(job.files, job.flags, Needs::Notes, stop, console)?;
    // Bars, tempos and controllers survive only if one such score is the whole piece.
    let whole = if let [Score::Performance(only)] = &piece.scores[..] { Some(only.clone()) } else { None };
    let studio = Studio::new(job.flags, job.stretch, piece.uses_peak(), job.crew, stop);
    let mut heard = Transcriber { studio, notes: Vec::new(), scaled: 0 };
    piece.perform(&mut heard, console)?;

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
    warnings.iter().for_each(|warning| console.report(warning));
    write_bytes(&destination(path), &bytes?, &piece.paths())?;
    Ok(heard.notes.len())
}
