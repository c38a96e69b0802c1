//! `muvm plot`.

use std::path::PathBuf;

use muvm_plot::{ImageFormat, Note, Plot, PlotOptions};
use muvm_source::Diagnostic;
use muvm_vm::{Call, GlobalState};

use crate::cli::args;
use crate::cli::console::Console;
use crate::cli::faults::Faults;
use crate::cli::output::{confined, default_name, destination, write_bytes};
use crate::cli::piece::{Audience, Needs, Piece, Score, number_in};
use crate::cli::sound_files;
use crate::cli::stop::Stop;
use crate::cli::studio::{Crew, Studio};

const LOWEST_PITCH: f64 = 8.0;

struct Painter<'a> {
    plot: Plot,
    studio: Studio<'a>,
    wants_sound: bool,
    /// The field to draw, and whether any note has had it.
    field: Option<(usize, bool)>,
}

impl Audience for Painter<'_> {
    fn note(&mut self, call: &Call) {
        let [hertz, amplitude] = [3, 4].map(|n| number_in(call, n).unwrap_or(0.0));
        // A reverberator's P3 is a gain or a time.
        let hertz = if hertz < LOWEST_PITCH { 0.0 } else { hertz };
        let Call { start, duration, instrument, .. } = *call;
        self.plot.add_note(Note { start, duration, hertz, amplitude, instrument });
        if let Some((n, is_found)) = &mut self.field
            && let Some(value) = number_in(call, *n)
        {
            *is_found = true;
            self.plot.add_point(instrument, start, value);
        }
    }

    fn perform(
        &mut self,
        score: muvm_vm::Score,
        console: &mut Console,
    ) -> Result<Option<GlobalState>, Diagnostic> {
        if !self.wants_sound {
            return self.studio.rehearse(score, console);
        }
        let (rate, channels) = (score.rate.round() as u32, score.channels);
        let mut draw = |frames: &[f64]| {
            self.plot.add_sound(rate, channels, frames);
            Ok(())
        };
        self.studio.render(score, &mut draw, console).map(Some)
    }
}

pub fn plot(args: &args::Plot, console: &mut Console) -> Result<(), Faults> {
    let path = args.output.clone().map_or_else(|| confined(&default_name(&args.files, "svg")), Ok)?;
    if path.as_os_str() == "-" {
        console.printing = crate::cli::console::Printing::Stderr;
    }
    let names: Vec<_> =
        args.files.iter().filter_map(|path| path.file_name()).map(|name| name.to_string_lossy()).collect();
    let options = PlotOptions {
        title: names.join(", "),
        from: args.stretch.from,
        to: args.stretch.to,
        ..PlotOptions::default()
    };
    let stop = Stop::default();
    let (plot, inputs) = stop.guard(args.piece.timeout, || {
        if !sound_files::are_all_sound(&args.files) {
            return plot_piece(args, options, &stop, console);
        }
        let mut plot = Plot::new(options);
        sound_files::stream(&args.files, args.stretch, false, &stop, console, |spec, frames| {
            plot.add_sound(spec.rate, spec.channels.into(), frames);
            Ok(())
        })?;
        Ok((plot, args.files.clone()))
    })?;
    let picture = plot.render(ImageFormat::from_ending(&path).unwrap_or(ImageFormat::Svg));
    write_bytes(&destination(&path), &picture, &inputs)?;
    console.inform(&format!("{}: drawn", destination(&path)));
    Ok(())
}

/// Also gives the files that were read.
fn plot_piece(
    args: &args::Plot,
    options: PlotOptions,
    stop: &Stop,
    console: &mut Console,
) -> Result<(Plot, Vec<PathBuf>), Faults> {
    let needs = if args.no_sound { Needs::Notes } else { Needs::NotesAndSound };
    let mut piece = Piece::load(&args.files, &args.piece, needs, stop, console)?;
    let name = args.parameter.map(|n| format!("P{n}"));
    // MUSCIL's parameters are drawn as its text numbers and measures them.
    let written = match (&piece.scores[..], &name) {
        ([Score::Muscil(score)], Some(name)) => Some(score.parameter(name)?),
        _ => None,
    };
    let curves_caption = written.as_ref().map(|written| written.title.clone()).or(name).unwrap_or_default();
    let mut plot = Plot::new(PlotOptions { curves_caption, ..options });
    for series in written.iter().flat_map(|written| &written.series) {
        series.points.iter().for_each(|(time, value)| plot.add_point(&series.instrument, *time, *value));
    }
    let crew = Crew::new(args.piece.threads());
    let studio = Studio::new(&args.piece, args.stretch, piece.uses_peak(), &crew, stop);
    let field = args.parameter.filter(|_| written.is_none()).map(|n| (n, false));
    let mut painter = Painter { plot, studio, wants_sound: !args.no_sound, field };
    piece.perform(&mut painter, console)?;
    if let Some((n, false)) = painter.field {
        console.warn(format!("no note has a number in P{n}"));
    }
    Ok((painter.plot, piece.paths()))
}
