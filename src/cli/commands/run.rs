//! `muvm run`.

use std::path::Path;
use std::time::Instant;

use muvm::internal::{confined, counted, saved_seed};
use muvm::{Destination, Error, Observer, Options, Output, Report};

use crate::cli::args::{PieceFlags, Run, Seed, Stretch};
use crate::cli::console::{Console, Printing};
use crate::cli::progress::speed;
use crate::cli::{input, stop};

pub fn run(args: &Run, console: &mut Console) -> Result<(), Error> {
    let (files, named) = (&args.files.paths, args.output.as_deref());
    if ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| named == Some(Path::new(name))) {
        console.printing = Printing::Stderr;
    }
    let destination = match (named, input::default_name(files, "wav")) {
        (Some(path), _) => input::destination(path),
        // Stems add up to one mix, whatever the blocks say.
        (None, default) if args.stems.is_some() => Destination::File(confined(&default)?),
        (None, default) => Destination::AsWritten(default),
    };
    let mut output = args.checkpoints.applied_to(args.format.output(destination));
    args.device.apply_to(&mut output);
    output.stems.clone_from(&args.stems);
    let (start, mut options) = (Instant::now(), options_for(&output, &args.piece, args.stretch, console));
    options.input.clone_from(&args.input);
    let report = stop::guard(&options.cancel, args.piece.timeout, || {
        input::piece(files, &options)?.write(&output, console)
    })?;

    let is_timed = report.sounds.iter().all(|sound| sound.format.is_some());
    let speed = if is_timed { format!(", {}", speed_of(&report, start)) } else { String::new() };
    report.sounds.iter().for_each(|sound| console.inform(&format!("{sound}{speed}")));
    report.stems.iter().for_each(|stem| console.inform(&stem.to_string()));
    if let Some((path, notes)) = named.zip(report.notes) {
        console.inform(&format!("{}: {}", path.display(), counted(notes, "note")));
    }
    Ok(())
}

/// A seed that was drawn at random for the output's checkpoint is not drawn again.
pub(super) fn options_for(
    output: &Output,
    flags: &PieceFlags,
    stretch: Stretch,
    console: &mut Console,
) -> Options {
    let saved = (flags.seed == Seed::Random).then(|| saved_seed(output)).flatten();
    stretch.applied_to(flags.options_with_seed(saved.unwrap_or_else(|| flags.seed.number(console))))
}

/// The speed in words of a run that began at `start`.
pub(super) fn speed_of(report: &Report, start: Instant) -> String {
    let seconds: f64 = report.sounds.iter().map(|sound| sound.seconds).sum();
    speed(seconds - report.resumed_seconds, start.elapsed().as_secs_f64())
}
