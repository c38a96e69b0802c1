//! Sound files in place of a piece: streaming, playing and converting them.

use std::path::PathBuf;

use muvm_devices::{Player, Port, PortKind};
use muvm_sound::{ConvertOptions, Converted, Layout, SoundError, SoundReader, convert_with};

use crate::diagnostic::{Diagnostic, Error};
use crate::observer::{Observer, Progress, Reporter};
use crate::offline::Timeline;
use crate::options::Options;
use crate::output::{Loudest, Output, SoundSummary, finish_playing, partial_files};

/// Whether there are some files, and each is a sound file.
pub fn are_all_sound(files: &[PathBuf]) -> bool {
    !files.is_empty() && files.iter().all(|path| muvm_sound::is_sound_file(path))
}

/// Gives the options' stretch of the files, joined end to end, to `sink`.
pub(super) fn stream(
    files: &[PathBuf],
    options: &Options,
    is_real_time: bool,
    observer: &mut dyn Observer,
    mut sink: impl FnMut(muvm_sound::Spec, Layout, &[f64]) -> Result<(), SoundError>,
) -> Result<(), SoundError> {
    let mut timeline = Timeline::new(options.from, options.to);
    for path in files {
        let mut reader = SoundReader::open(path)?;
        let (spec, layout, promised) = (reader.spec(), reader.layout(), reader.frames());
        let (rate, channels) = (f64::from(spec.rate), usize::from(spec.channels));
        let whole = timeline.append(rate, 0);
        while let Some(block) = reader.next_block()? {
            let frames = (block.len() / channels) as u64;
            let placement = timeline.append(rate, frames);
            let [first, end] = [placement.heard.start, placement.heard.end]
                .map(|frame| frame.min(frames) as usize * channels);
            if options.cancel.is_cancelled() {
                return Err(SoundError::Stopped);
            } else if placement.heard.end == 0 {
                return Ok(());
            } else if first < end {
                sink(spec, layout, &block[first..end])?;
            }
            if let Some(all) = promised {
                let (done, total) = (placement.time(frames), whole.time(all.min(whole.heard.end)));
                observer.progress(Progress { done, total, is_real_time });
            }
        }
        reader.warning().into_iter().for_each(|warning| observer.warn(&Diagnostic::warning(warning)));
    }
    Ok(())
}

/// Plays the files on the output's device.
pub fn play_sound_files(
    files: &[PathBuf],
    options: &Options,
    output: &Output,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let (mut player, play_options) = (None, output.play_options(&options.cancel));
    stream(files, options, true, observer, |spec, layout, frames| {
        let player: &mut Player = match &mut player {
            Some(player) => player,
            none => none.insert(Player::open(spec, &play_options)?),
        };
        player.set_spec(spec)?;
        player.set_layout(layout);
        player.write(frames)
    })?;
    Ok(player.map_or(Ok(()), |player| finish_playing(player, &mut Reporter::new(observer)))?)
}

/// The sound cards, of which there is at least one.
pub fn audio_outputs() -> Result<Vec<Port>, Error> {
    let mut ports = muvm_devices::list();
    ports.retain(|port| port.kind == PortKind::AudioOutput);
    Ok(Some(ports)
        .filter(|ports| !ports.is_empty())
        .ok_or(SoundError::NoDevice { reason: "the system lists none".into() })?)
}

/// Joins the files into the output's one file, in the output's format. Gives nothing if a pipe was closed.
pub fn convert(
    sounds: &[PathBuf],
    conversion: ConvertOptions,
    options: &Options,
    output: &Output,
    observer: &mut dyn Observer,
) -> Result<Option<SoundSummary>, Error> {
    let destination =
        output.only_file().ok_or_else(|| Diagnostic::error("converting needs one file to write"))?;
    let (conversion, mut unfinished) =
        (ConvertOptions { write: output.write_options(), ..conversion }, partial_files(&destination));
    let go_on = |done, total: Option<f64>| {
        // The files are ours only once the work has begun.
        options.cancel.track_files(|files| files.extend(unfinished.take().into_iter().flatten()));
        total.into_iter().for_each(|total| observer.progress(Progress { done, total, is_real_time: false }));
        !options.cancel.is_cancelled()
    };
    let Converted { spec, format, frames, peak, warnings } =
        match convert_with(sounds, &destination, &conversion, go_on) {
            Err(cause) if cause.is_closed_pipe() => return Ok(None),
            result => result?,
        };
    warnings.into_iter().for_each(|warning| observer.warn(&Diagnostic::warning(warning)));
    let (seconds, loudest) = (frames as f64 / f64::from(spec.rate), Loudest { peak, first_clip: None });
    let mut summary = SoundSummary::new(destination.to_string(), spec, Some(format), seconds, loudest);
    summary.is_normalized = conversion.write.is_scaled();
    Ok(Some(summary))
}
