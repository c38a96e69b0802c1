//! Draws a piece or sound files.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use muvm_plot::{ImageFormat, Plot, PlotOptions};

use super::sound_files;
use crate::accompany::read_report;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::{LoadedScore, Purpose};
use crate::note::Note;
use crate::observer::Observer;
use crate::offline::{Callbacks, Frames, SoundSink, StreamSink};
use crate::options::Options;
use crate::output::write_bytes;
use crate::piece::Piece;

/// A P3 under this many hertz is no pitch: a reverberator's is a gain or a time.
const LOWEST_PITCH: f64 = 8.0;

/// The picture to make.
pub struct PlotRequest {
    /// The words above it.
    pub title: String,
    /// The file to write, or none for SVG on standard output.
    pub file: Option<PathBuf>,
    /// A field of the notes to draw against time.
    pub parameter: Option<usize>,
    /// Whether to compute and draw a piece's sound, as well as its notes.
    pub has_sound: bool,
}

impl PlotRequest {
    fn begin(&self, options: &Options, curves_caption: String) -> Plot {
        let (title, from, to) = (self.title.clone(), options.from, options.to);
        Plot::new(PlotOptions { title, from, to, curves_caption })
    }

    fn finish(&self, plot: Plot, inputs: &[PathBuf]) -> Result<(), Error> {
        let format = self.file.as_deref().and_then(ImageFormat::from_ending).unwrap_or(ImageFormat::Svg);
        let destination =
            self.file.clone().map_or(muvm_sound::Destination::Stdout, muvm_sound::Destination::File);
        write_bytes(&destination, &plot.render(format), inputs)
    }
}

/// Draws the files, joined end to end.
pub fn plot_sound_files(
    files: &[PathBuf],
    options: &Options,
    request: &PlotRequest,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut plot = request.begin(options, String::new());
    sound_files::stream(files, options, false, observer, |spec, _, frames| {
        plot.add_sound(spec.rate, spec.channels.into(), frames);
        Ok(())
    })?;
    request.finish(plot, files)
}

/// Draws the notes that an accompanist heard, and the soloist's tempo.
pub fn plot_report(path: &Path, options: &Options, request: &PlotRequest) -> Result<(), Error> {
    const LONGEST_NOTE: f64 = 2.0;
    let rows = read_report(path)?;
    if rows.is_empty() {
        return Err(RawDiagnostic::error(format!("{} has no notes to draw", path.display())).into());
    }
    let mut plot = request.begin(options, "tempo (crotchets a minute)".to_owned());
    let chords: Vec<_> = rows.chunk_by(|a, b| a.onset == b.onset).collect();
    for (index, chord) in chords.iter().enumerate() {
        let (first, next) = (&chord[0], chords.get(index + 1).map(|next| &next[0]));
        let seconds = next.map_or(LONGEST_NOTE / 2.0, |next| next.onset - first.onset);
        for row in *chord {
            let (start, duration, hertz) =
                (row.onset, seconds.min(LONGEST_NOTE), muvm_scores::key_to_hertz(row.key));
            let instrument = if row.bar % 2.0 == 0.0 { "even bars" } else { "odd bars" };
            plot.add_note(muvm_plot::Note { start, duration, hertz, amplitude: 1.0, instrument });
        }
        // The first note says nothing of the tempo, and neither does a jump.
        if let Some(tempo) = first.tempo.filter(|_| index > 0) {
            plot.add_curve_point("kept", first.onset, tempo);
        }
        if let Some((beat, (next_beat, kept))) =
            first.beat.zip(next.and_then(|next| next.beat.zip(next.tempo)))
        {
            let tempo = 60.0 * (next_beat - beat) / seconds;
            if tempo > 0.0 && tempo < 2.0 * kept {
                plot.add_point("each note", first.onset, tempo);
            }
        }
    }
    request.finish(plot, &[path.to_owned()])
}

/// Draws the piece's notes, and its sound if that is asked for.
pub fn plot_piece(piece: Piece, request: &PlotRequest, observer: &mut dyn Observer) -> Result<(), Error> {
    let purpose = if request.has_sound { Purpose::NotesAndSound } else { Purpose::Notes };
    piece.load(purpose, observer, |piece, reporter| {
        let name = request.parameter.map(|n| format!("P{n}"));
        // MUSCIL's parameters are drawn as its text numbers and measures them.
        let written = match (&piece.scores[..], &name) {
            ([LoadedScore::Muscil(score)], Some(name)) => {
                Some(score.parameter(name).map_err(|fault| piece.error([fault]))?)
            }
            _ => None,
        };
        let caption = written.as_ref().map(|written| written.title.clone()).or(name).unwrap_or_default();
        let mut plot = request.begin(&piece.options, caption);
        for series in written.iter().flat_map(|written| &written.series) {
            series.points.iter().for_each(|(time, value)| plot.add_point(&series.instrument, *time, *value));
        }

        let (plot, field, mut has_field) =
            (RefCell::new(plot), request.parameter.filter(|_| written.is_none()), false);
        let draw_note = |note: &Note| {
            let [hertz, amplitude] = [3, 4].map(|n| note.number(n).unwrap_or(0.0));
            let hertz = if hertz < LOWEST_PITCH { 0.0 } else { hertz };
            let Note { start, duration, instrument, .. } = *note;
            plot.borrow_mut().add_note(muvm_plot::Note { start, duration, hertz, amplitude, instrument });
            if let Some(value) = field.and_then(|n| note.number(n)) {
                has_field = true;
                plot.borrow_mut().add_point(instrument, start, value);
            }
        };
        let mut draw_sound = StreamSink::new(|frames: Frames| {
            plot.borrow_mut().add_sound(frames.rate.round() as u32, frames.channels, frames.samples)
        });
        let sink = request.has_sound.then_some(&mut draw_sound as &mut dyn SoundSink);
        piece.run(&mut Callbacks::new(piece, draw_note, sink), reporter)?;
        if let Some(n) = field.filter(|_| !has_field) {
            reporter.warn(RawDiagnostic::warning(format!("no note has a number in P{n}")));
        }
        request.finish(plot.into_inner(), &piece.paths())
    })
}
