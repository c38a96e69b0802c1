//! Accompanies a recording, with no device and as fast as it can.

use std::path::Path;
use std::sync::mpsc::channel;

use muvm_scores::TimedMessage;
use muvm_scores::accompanist::Accompanist;
use muvm_sound::{Container, Destination, SoundReader, SoundWriter, Spec, WriteOptions};

use super::rehearsal::Rehearsal;
use crate::diagnostic::{Diagnostic, Error, RawDiagnostic};
use crate::live::{LiveEngine, MidiRecording, Monitor, play_midi};
use crate::observer::{Forwarder, Observer, Progress, Reporter};
use crate::options::Language;
use crate::output::write_bytes;
use crate::text::clock;

/// The seconds for which the last notes ring.
const RINGING: f64 = 2.0;
/// After the take, the music goes on for at most this many seconds in which nothing is played.
const LONGEST_REST: f64 = 60.0;
const BLOCK: usize = 4096;

fn check_stop(rehearsal: &Rehearsal) -> Result<(), Error> {
    if rehearsal.options.cancel.is_cancelled() { Err(RawDiagnostic::error("stopped").into()) } else { Ok(()) }
}

/// Plays the take to an accompanist. Gives it, the take's length, and its rate if it is sound.
fn listen(
    rehearsal: &Rehearsal,
    take: &Path,
    observer: &mut dyn Observer,
) -> Result<(Accompanist, f64, Option<f64>), Error> {
    if let Some(keys) = &rehearsal.keys {
        let mut accompanist = rehearsal.accompanist(None, 0.0, &mut ())?;
        for timed in keys {
            check_stop(rehearsal)?;
            accompanist.receive(timed.seconds, &timed.message);
        }
        return Ok((accompanist, keys.back().map_or(0.0, |last| last.seconds), None));
    }
    let mut reader = SoundReader::open(take)?;
    let (rate, channels) = (f64::from(reader.spec().rate), usize::from(reader.spec().channels));
    let (mut accompanist, mut frames) = (rehearsal.accompanist(Some(rate), 0.0, &mut ())?, 0);
    let total = reader.frames().map(|frames| frames as f64 / rate);
    while let Some(block) = reader.next_block()? {
        check_stop(rehearsal)?;
        let mono: Vec<f64> = block.chunks(channels).map(|frame| frame.iter().sum::<f64>()).collect();
        accompanist.hear(&mono);
        frames += mono.len();
        let done = frames as f64 / rate;
        observer.progress(Progress { done, total: total.unwrap_or(done), is_real_time: false });
    }
    reader.warning().into_iter().for_each(|warning| observer.warn(&Diagnostic::warning(warning)));
    Ok((accompanist, frames as f64 / rate, Some(rate)))
}

/// Follows the take that is the rehearsal's input, and writes the report and the recordings.
pub fn accompany_recording(rehearsal: &Rehearsal, observer: &mut dyn Observer) -> Result<(), Error> {
    let take =
        rehearsal.request.input_file().ok_or_else(|| RawDiagnostic::error("the input is not a file"))?;
    let is_midi = |path: &Path| Language::from_ending(path) == Some(Language::Midi);
    let outputs = &rehearsal.request.session.record;
    let is_known =
        |path: &Path| path == Path::new("-") || is_midi(path) || Container::from_ending(path).is_some();
    if let Some(path) = outputs.iter().find(|path| !is_known(path)) {
        let fault = RawDiagnostic::error(format!("cannot record to {}", path.display()));
        return Err(fault
            .help("end its name with .wav, .flac or .mid; a .take needs a device to play on")
            .into());
    }
    let (mut accompanist, length, rate) = listen(rehearsal, take, observer)?;
    let mut report = rehearsal.report()?;
    report.add(&accompanist.take_heard())?;
    accompanist.doubt().into_iter().for_each(|doubt| Reporter::new(observer).warn(doubt));

    // A postlude is played out, but a take that stops in the middle of the solo ends the music.
    let (mut messages, mut now) = (accompanist.take_messages(), length);
    let last_time = |messages: &[TimedMessage]| messages.last().map_or(0.0, |last| last.seconds);
    while accompanist.is_solo_over()
        && !accompanist.is_finished()
        && now < last_time(&messages) + LONGEST_REST
    {
        check_stop(rehearsal)?;
        now += 1.0;
        accompanist.hear(&vec![0.0; rate.unwrap_or(0.0) as usize]);
        accompanist.advance(now);
        messages.extend(accompanist.take_messages());
    }
    let end = if accompanist.is_finished() { last_time(&messages) } else { accompanist.played_until() };
    accompanist.pause();
    messages.extend(accompanist.take_messages());
    let length = length.max(end + RINGING);

    observer.inform(&report.summary());
    for path in outputs {
        let destination =
            if path == Path::new("-") { Destination::Stdout } else { Destination::File(path.clone()) };
        if is_midi(path) {
            let mut recording = MidiRecording::default();
            messages.iter().for_each(|timed| recording.add_message(timed.seconds, 0, &timed.message));
            write_bytes(&destination, &recording.to_bytes(length), &rehearsal.inputs)?;
        } else {
            render(rehearsal, &messages, length, &destination, observer)?;
        }
        observer.inform(&format!("{}: {} of accompaniment", path.display(), clock(length)));
    }
    Ok(())
}

/// Plays the messages on the live engine, as a device would have heard them.
fn render(
    rehearsal: &Rehearsal,
    mut messages: &[TimedMessage],
    length: f64,
    destination: &Destination,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let (mut options, (sender, said)) = (rehearsal.options.clone(), channel());
    options.live.is_monitored = true;
    let mut engine = LiveEngine::new(rehearsal.instruments.clone(), &options, Forwarder(sender))?;
    let (rate, channels) = (engine.rate(), engine.channels());
    let mut monitor = Monitor::new(rate, channels, engine.0.format.is_mono);
    let spec = Spec { rate: rate.round() as u32, channels: channels as u16 };
    let mut writer = SoundWriter::create(destination, spec, &WriteOptions::default())?;
    let (frames, mut block) = ((length * rate).round() as usize, Vec::new());
    let silence = vec![0.0; BLOCK * engine.inputs()];
    for first in (0..frames).step_by(BLOCK) {
        check_stop(rehearsal)?;
        let end = (first + BLOCK).min(frames);
        let due;
        (due, messages) =
            messages.split_at(messages.partition_point(|timed| (timed.seconds * rate).round() < end as f64));
        if !due.is_empty() {
            let due = due.to_vec();
            engine.0.call(move |performer| {
                due.into_iter().for_each(|timed| {
                    play_midi(performer, (timed.seconds * rate).round() as u64, timed.message)
                })
            })?;
        }
        block.resize((end - first) * channels, 0.0);
        engine.process(&silence[..(end - first) * engine.inputs()], &mut block)?;
        monitor.apply(&mut block);
        writer.write(&block)?;
        said.try_iter().for_each(|message| message.deliver(observer));
        observer.progress(Progress { done: end as f64 / rate, total: length, is_real_time: false });
    }
    Ok(writer.finish()?)
}
