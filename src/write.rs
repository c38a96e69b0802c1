//! Takes a piece from its sources to its finished output.

use crate::checkpoint::{Checkpointer, Receipt};
use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::load_piece;
use crate::load::{LoadedPiece, Purpose, Source};
use crate::observer::Reporter;
use crate::offline::OfflineRenderer;
use crate::options::Options;
use crate::output::{Destination, Output, OutputRouter, Report, midi};
use crate::recording::{Ending, Recording};

pub fn write(
    sources: Vec<Source>,
    options: &Options,
    output: &Output,
    reporter: &mut Reporter,
) -> Result<Report, Error> {
    let mut receipt = Receipt::begin(&sources, options, output);
    let for_restart = output.resume.then(|| sources.clone());
    let midi_file = output.only_file().filter(|_| output.is_midi());
    let purpose = match &output.stems {
        None if midi_file.is_some() => Purpose::Notes,
        None => Purpose::Sound,
        Some(_) if midi_file.is_some() || output.only_file().is_none() => {
            return Err(RawDiagnostic::error("stems need a mix that goes to one sound file").into());
        }
        Some(_) => Purpose::SoundAndStems,
    };
    let mut piece = load_piece(sources, options, purpose, reporter)?;
    receipt.iter_mut().for_each(|receipt| receipt.add_files(piece.paths()));

    let report = match midi_file {
        Some(file) => Report { notes: Some(midi::write(&mut piece, &file, reporter)?), ..Report::default() },
        None => match record(&mut piece, output, reporter)? {
            Ending::Whole(report) => {
                let has_instrument =
                    piece.session.compiler.program.instruments.iter().any(|one| !one.is_built_in);
                warning_of_no_sound(&report, has_instrument, options, output)
                    .into_iter()
                    .for_each(|warning| reporter.warn(warning));
                report
            }
            Ending::PipeClosed => Report::default(),
            Ending::Diverged => {
                drop(piece);
                reporter.rewind();
                let fault = "this build of muvm gives the piece another sound than the one that made its checkpoint, \
                    so it is rendered from the start";
                let cause = "the built-in library, the orchestra or the reading of a score has changed";
                reporter.warn(RawDiagnostic::warning(fault).help(cause));
                let output = Output { resume: false, ..output.clone() };
                return write(for_restart.unwrap_or_default(), options, &output, reporter);
            }
        },
    };
    if let Some(mut receipt) = receipt.filter(|_| report.notes.is_some() || !report.sounds.is_empty()) {
        receipt.add_files(piece.paths());
        receipt.write();
    }
    Ok(report)
}

fn record(piece: &mut LoadedPiece, output: &Output, reporter: &mut Reporter) -> Result<Ending, Error> {
    if let Some(folder) = output.stems.as_ref().filter(|_| piece.session.compiler.errors() == 0) {
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::cannot(&format!("make the folder {}", folder.display()), &cause))?;
    }
    let checkpointer =
        output.main_file().map(|file| Checkpointer::new(file, piece, output, reporter)).transpose()?;
    if checkpointer.as_ref().is_some_and(Checkpointer::is_replaying) {
        reporter.keep_answers();
    } else if output.resume
        && !output.keeps_receipt
        && !checkpointer.as_ref().is_some_and(Checkpointer::is_resuming)
    {
        reporter.inform("there is no checkpoint, so this starts from the beginning");
    }
    let (mut renderer, cancel) =
        (OfflineRenderer::new(&piece.options, piece.uses_peak()), piece.options.cancel.clone());
    let router = OutputRouter::new(output, &cancel, piece.paths());
    let recording = Recording { router, checkpointer, copy: None, workers: renderer.workers.clone(), cancel };
    recording.run(piece, &mut renderer, reporter)
}

fn warning_of_no_sound(
    report: &Report,
    has_instrument: bool,
    options: &Options,
    output: &Output,
) -> Option<RawDiagnostic> {
    if !report.sounds.is_empty() {
        let is_early = options.from > 0.0 && report.sounds.iter().all(|sound| sound.seconds == 0.0);
        let fault = format!("the piece is over before --from {}, so the sound is empty", options.from);
        return is_early.then(|| RawDiagnostic::warning(fault));
    }
    let effect = match output.destination {
        Destination::Device => "there is nothing to hear".to_owned(),
        // A program with no instrument may be meant only to print.
        Destination::AsWritten(_) if has_instrument => "no sound is written".to_owned(),
        _ => format!("nothing is written to {}", output.only_file()?),
    };
    let fault = RawDiagnostic::warning(format!("the piece has no PLAY block, so {effect}"));
    Some(fault.help("put its notes between `PLAY;` and `FINISH;`"))
}
