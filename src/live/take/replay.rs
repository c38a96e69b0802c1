//! Plays a take again through the live engine, as fast as it can.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::mpsc::{Receiver, channel};

use muvm_sound::ChannelStream;
use muvm_source::Severity;
use muvm_vm::Score;
use muvm_vm::limits::MAX_SECONDS;

use super::read::{Entry, Take};
use crate::diagnostic::{Error, RawDiagnostic, sound_fault};
use crate::live::command::Command;
use crate::live::engine::LiveEngine;
use crate::live::monitor::Monitor;
use crate::load::{LoadedPiece, Purpose, Source, StreamedSound};
use crate::observer::{Forwarder, Message, Reporter};
use crate::options::Options;

/// A take that was cut off goes on for this long after the last time that it gives.
const SECONDS_AFTER_CUT: f64 = 2.0;
const FRAMES_AT_A_TIME: usize = 4096;

/// Like [`LoadedPiece::load`], but if one of the sources is a take, the piece is that take played on the others.
pub fn load_piece(
    mut sources: Vec<Source>,
    options: &Options,
    purpose: Purpose,
    reporter: &mut Reporter,
) -> Result<LoadedPiece, Error> {
    let is_take =
        |source: &mut Source| source.name.to_lowercase().ends_with(".take") || Take::is_in(&source.bytes);
    let mut takes = sources.extract_if(.., is_take).collect::<Vec<_>>().into_iter();
    let Some(Source { name, path, bytes, .. }) = takes.next() else {
        return LoadedPiece::load(sources, options, purpose, reporter);
    };
    if let Some(second) = takes.next() {
        return Err(RawDiagnostic::error(format!(
            "{name} and {} are both takes; play one at a time",
            second.name
        ))
        .into());
    } else if purpose == Purpose::Notes {
        let fault = RawDiagnostic::error(format!("{name} is a take, which gives sound but no list of notes"));
        return Err(fault.help("read it as text, or record to a .mid file as well").into());
    }
    let mut piece = LoadedPiece::new(options, purpose)?;
    let file = piece.session.compiler.sources.add_bytes(&name, path.as_deref(), bytes, &mut Vec::new())?;
    let mut take = Take::read(&file).map_err(|fault| piece.error([fault]))?;
    piece.source_paths.extend(sources.iter().map(|source| &source.path).chain([&path]).flatten().cloned());
    if !take.is_whole {
        reporter.warn(RawDiagnostic::warning(format!(
            "{name} was cut off, so it ends {SECONDS_AFTER_CUT} s after its last second"
        )));
    }
    choose_sources(&mut take, sources, reporter);
    if let Some((input, _)) = &mut take.header.input {
        *input = path.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).join(&*input);
        piece.source_paths.push(input.clone());
    }
    if purpose != Purpose::Compile {
        piece.streamed = Some(Box::new(Replay::new(take, options)?));
    }
    Ok(piece)
}

/// Files that the take has had in some version leave it as it was played. Any other replaces all of its sources.
fn choose_sources(take: &mut Take, given: Vec<Source>, reporter: &mut Reporter) {
    let swapped = take.entries.iter_mut().filter_map(|entry| match &mut entry.command {
        Command::Swap(source) => Some(source),
        _ => None,
    });
    let mut recorded: Vec<&mut Source> = take.header.sources.iter_mut().chain(swapped).collect();
    let mut are_known = true;
    for source in &given {
        let text = muvm_source::decode(source.bytes.clone()).text;
        let name =
            recorded.iter().find(|known| known.bytes == text.as_bytes()).map(|known| known.name.clone());
        are_known &= name.is_some();
        // The files that a source names are looked for where it is now.
        recorded
            .iter_mut()
            .filter(|known| Some(&known.name) == name.as_ref())
            .for_each(|known| known.path.clone_from(&source.path));
    }
    if !are_known {
        if !recorded.is_empty() {
            reporter
                .inform("these sources are not the ones that were played, and take their place throughout");
        }
        take.header.sources = given;
        take.entries.retain(|entry| !matches!(entry.command, Command::Swap(_)));
    }
}

struct Replay {
    engine: LiveEngine,
    monitor: Monitor,
    messages: Receiver<Message>,
    /// Each with the first sample that cannot be computed until it has been performed.
    entries: VecDeque<(u64, Entry)>,
    inputs: Vec<ChannelStream>,
    period: usize,
    length: u64,
}

impl Replay {
    fn new(take: Take, options: &Options) -> Result<Replay, Error> {
        let (Take { header, mut entries, delays, frames, is_whole }, mut options) = (take, options.clone());
        let rate = *options.sample_rate.get_or_insert(header.rate);
        let scaled = |sample: u64| (sample as f64 * (rate / header.rate)).round() as u64;
        let length = scaled(frames) + if is_whole { 0 } else { (SECONDS_AFTER_CUT * rate) as u64 };
        if length as f64 > MAX_SECONDS * rate && options.to.is_none() {
            return Err(RawDiagnostic::error("this take lasts over 24 hours")
                .help("render part of it, with --to")
                .into());
        }
        let (path, channels) = header.input.unwrap_or_default();
        let open = |channel| ChannelStream::open(&path, channel, 0.0, rate.round() as u32);
        let inputs: Vec<_> = (1..=channels).map(open).collect::<Result<_, _>>()?;
        options.seed = if options.seed == 0 { header.seed } else { options.seed };
        if let Some(path) = header.soundfont.filter(|_| options.score.soundfont.is_none()) {
            // A take may come from a stranger, and a pipe or a device could be read for ever.
            if !path.is_file() {
                let fault =
                    format!("this take was played on the SoundFont {}, which is not there", path.display());
                return Err(RawDiagnostic::error(fault).help("name a font with --soundfont").into());
            }
            options.score.soundfont = Some(path);
        }
        let live = &mut options.live;
        (live.length, live.instrument, live.voices) =
            (header.length, live.instrument.take().or(header.instrument), None);
        (live.inputs, live.is_monitored) = (Some(inputs.len()), true);

        let (sender, messages) = channel();
        let delays: Vec<_> =
            delays.iter().map(|&(request, from, to)| ((request, scaled(from)), scaled(to))).collect();
        let engine = LiveEngine::new(header.sources, &options, Forwarder(sender))?;
        engine.0.call(|performer| performer.scheduler.delays.extend(delays))?;
        let (mut queue, mut earliest) = (VecDeque::new(), u64::MAX);
        while let Some(entry) = entries.pop() {
            let entry = Entry { sample: scaled(entry.sample), horizon: scaled(entry.horizon), ..entry };
            earliest = earliest.min(entry.sample).min(entry.horizon);
            queue.push_front((earliest, entry));
        }
        let monitor = Monitor::new(rate, engine.channels(), engine.0.format.is_mono);
        Ok(Replay { engine, monitor, messages, entries: queue, inputs, period: header.period.max(1), length })
    }

    fn play_period(&mut self, output: &mut [f64]) -> Result<(), RawDiagnostic> {
        let frames = output.len() / self.engine.channels();
        let end = self.engine.position() + frames as u64;
        let due: Vec<_> =
            std::iter::from_fn(|| self.entries.pop_front_if(|(needed, _)| *needed < end)).collect();
        let failure = |error: Error| RawDiagnostic::error(error.to_string());
        if !due.is_empty() {
            let perform = self.engine.0.call(|performer| {
                for (_, Entry { number, sample, horizon, command }) in due {
                    performer.run_deferred(horizon);
                    performer.commands = number;
                    let result = performer.perform(sample, command);
                    performer.report(result.map(drop));
                }
            });
            perform.map_err(failure)?;
        }
        let (count, mut channel) = (self.inputs.len(), vec![0.0; frames]);
        let mut input = vec![0.0; frames * count];
        for (index, stream) in self.inputs.iter_mut().enumerate() {
            stream.read(&mut channel).map_err(sound_fault)?;
            input
                .iter_mut()
                .skip(index)
                .step_by(count)
                .zip(&channel)
                .for_each(|(place, sample)| *place = *sample);
        }
        self.engine.process(&input, output).map_err(failure)?;
        self.monitor.apply(output);
        Ok(())
    }
}

impl StreamedSound for Replay {
    fn outline(&self) -> Score {
        let mut score = Score::default();
        (score.rate, score.channels, score.length) =
            (self.engine.rate(), self.engine.channels(), self.length);
        score.full_scale = 1.0;
        score
    }

    fn next(&mut self, frames: &mut Vec<f64>, reporter: &mut Reporter) -> Result<(), RawDiagnostic> {
        let left = self.length.saturating_sub(self.engine.position());
        let (count, channels) =
            (left.min(FRAMES_AT_A_TIME.next_multiple_of(self.period) as u64), self.engine.channels());
        frames.resize(count as usize * channels, 0.0);
        let result =
            frames.chunks_mut(self.period * channels).try_for_each(|period| self.play_period(period));
        for message in self.messages.try_iter() {
            match message {
                Message::Printed(text) => reporter.print(&text),
                // The performance went on after it, and so does the render.
                Message::Warning(mut fault) => {
                    fault.severity = Severity::Warning;
                    reporter.observer.warn(&fault)
                }
            }
        }
        result
    }
}
