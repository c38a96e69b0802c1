//! Writes a piece in any language as a MIDI file.

use std::collections::HashSet;
use std::sync::Arc;

use muvm_scores::{DEFAULT_BEAT_SECONDS, FULL_SCALE, Input, Performance, PlainNote, midi_from_notes};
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
    /// The seconds of those blocks.
    elapsed: f64,
    /// The second at which each tempo starts, and its seconds a beat.
    tempos: Vec<(f64, f64)>,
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
        let seconds = score.length as f64 / score.rate;
        let steps = match &score.tempo {
            Some(curve) => curve.steps(seconds),
            // A block that has no `TEMPO` does not keep that of the block before.
            None => Vec::from_iter(self.tempos.last().map(|_| (0.0, DEFAULT_BEAT_SECONDS))),
        };
        self.tempos
            .extend(steps.into_iter().map(|(start, beat_seconds)| (self.elapsed + start, beat_seconds)));
        self.elapsed += seconds;
        self.silent.block(score, reporter)
    }
}

/// A piece's notes, as a MIDI file takes them.
enum Transcription {
    /// Bars, tempos and controllers survive only if one MUS score or MIDI file is the whole piece.
    Whole(Box<Performance>),
    File(Vec<u8>),
}

/// Runs a piece that was loaded for its notes, and gives their number too.
fn run(piece: &mut LoadedPiece, reporter: &mut Reporter) -> Result<(Transcription, usize), Error> {
    let whole =
        if let [LoadedScore::Performance(only)] = &piece.scores[..] { Some(only.clone()) } else { None };
    let silent = &mut Callbacks::new(piece, |_| {}, None);
    let mut heard = Transcriber {
        silent,
        names: HashSet::new(),
        notes: Vec::new(),
        scaled: 0,
        elapsed: 0.0,
        tempos: Vec::new(),
    };
    piece.run(&mut heard, reporter)?;
    if let Some(performance) = whole.filter(|_| heard.scaled == 0) {
        return Ok((Transcription::Whole(performance.into()), heard.notes.len()));
    }
    let notes = heard.notes.iter().map(|&(ref instrument, [start, duration, hertz, amplitude])| PlainNote {
        start,
        duration,
        hertz,
        amplitude,
        instrument,
    });
    let mut warnings = Vec::new();
    let bytes = midi_from_notes(&notes.collect::<Vec<_>>(), &heard.tempos, FULL_SCALE, &mut warnings);
    warnings.into_iter().for_each(|warning| reporter.warn(warning));
    Ok((Transcription::File(bytes.map_err(|fault| piece.error([fault]))?), heard.notes.len()))
}

/// Writes a piece that was loaded for its notes, and gives their number.
pub fn write(
    piece: &mut LoadedPiece,
    destination: &Destination,
    reporter: &mut Reporter,
) -> Result<usize, Error> {
    let ((transcription, count), mut warnings) = (run(piece, reporter)?, Vec::new());
    let bytes = match transcription {
        Transcription::Whole(performance) => performance.midi(&mut warnings),
        Transcription::File(bytes) => Ok(bytes),
    };
    warnings.into_iter().for_each(|warning| reporter.warn(warning));
    write_bytes(destination, &bytes.map_err(|fault| piece.error([fault]))?, &piece.paths())?;
    Ok(count)
}

/// What the file that [`write`] makes would play.
pub fn transcribe(piece: &mut LoadedPiece, reporter: &mut Reporter) -> Result<Performance, Error> {
    let bytes = match run(piece, reporter)?.0 {
        Transcription::Whole(performance) => return Ok(*performance),
        Transcription::File(bytes) => bytes,
    };
    let (input, mut messages) = (Input::Midi { name: "the piece", bytes: &bytes }, Vec::new());
    let score = muvm_scores::load(input, &Default::default(), &mut Default::default(), &mut messages);
    score.and_then(LoadedScore::into_performance).ok_or_else(|| piece.error(messages))
}
