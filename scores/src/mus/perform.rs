//! A file's scores, one after another, as one performance.

use std::collections::HashMap;

use muvm_source::Diagnostic;

use super::bars::BarMap;
use super::faults::FaultReporter;
use super::layout::{Line, lay_out};
use super::messages::Warnings;
use super::scope::Scope;
use super::strokes::Player;
use super::traced::Expanded;
use super::tree::{Entry, Label, Node, Score, Setting, crotchets};
use crate::beats::TempoMap;
use crate::general_midi::program_named;
use crate::midi::controller::{CENTRE, DEFAULT_VOLUME, PAN, RESET, SUSTAIN, VOLUME};
use crate::midi::{Control, MELODIC_CHANNELS};
use crate::options::{Bars, Options, is_called};
use crate::performance::{Channel, Excerpt, Mark, Part, Performance, Timed, no_such_bar};

const MOST_SWELL_POINTS: usize = 20_000_000;

struct PerformanceBuilder<'a> {
    text: &'a Expanded,
    performance: Performance,
    /// Parts of different scores are one part if they have the same number and name.
    parts: HashMap<(usize, String), usize>,
    all_parts: usize,
    /// The crotchets of the scores and intervals so far.
    beats: f64,
    swell_points_left: usize,
}

pub fn perform(
    entries: &[Entry],
    text: &Expanded,
    options: &Options,
    warnings: &mut Warnings,
) -> Result<(Performance, Option<Excerpt>), Diagnostic> {
    let entries = chosen(entries, options)?;
    let mut builder = PerformanceBuilder {
        text,
        performance: Performance::default(),
        parts: HashMap::new(),
        all_parts: scores(entries).map(|score| score.parts.len()).sum(),
        beats: 0.0,
        swell_points_left: MOST_SWELL_POINTS,
    };
    let several = scores(entries).count() > 1;
    let mut excerpt = None;
    for entry in entries {
        match entry {
            Entry::Interval(seconds) => builder.pause(*seconds),
            Entry::Score(score) => excerpt = builder.play(score, several, options.bars, warnings)?,
        }
    }
    let mut performance = builder.performance;
    performance.marks.sort_by(|a, b| a.0.total_cmp(&b.0));
    performance.marks.dedup();
    performance.tempo_map =
        TempoMap::from_steps(performance.marks.iter().filter_map(|(time, mark)| match mark {
            Mark::Tempo(beat_seconds) => Some((*time, *beat_seconds)),
            _ => None,
        }));
    performance.bars.end_at(builder.beats);
    let each_has_its_own = performance.channels.len() <= MELODIC_CHANNELS.len();
    for (index, channel) in performance.channels.iter_mut().enumerate() {
        channel.number = each_has_its_own.then(|| MELODIC_CHANNELS[index]);
        channel.controls.sort_by(|a, b| a.time.total_cmp(&b.time));
    }
    Ok((performance, excerpt))
}

fn scores(entries: &[Entry]) -> impl Iterator<Item = &Score> {
    entries.iter().filter_map(|entry| if let Entry::Score(score) = entry { Some(score) } else { None })
}

fn chosen<'a>(entries: &'a [Entry], options: &Options) -> Result<&'a [Entry], Diagnostic> {
    let listing = || {
        let names = scores(entries).zip(1..).map(|(score, number)| format!("{number} ({})", score.name));
        format!("the scores are {}", names.collect::<Vec<_>>().join(", "))
    };
    let Some(word) = &options.play else {
        if options.bars.is_some() && scores(entries).count() > 1 {
            return Err(Diagnostic::error("each score counts its own bars, so choose one with --play")
                .help(listing()));
        }
        return Ok(entries);
    };
    let by_number = || scores(entries).nth(word.parse::<usize>().ok()?.checked_sub(1)?);
    let wanted = scores(entries).find(|score| is_called(&score.name, word)).or_else(by_number);
    let is_wanted =
        |entry: &&[Entry]| matches!((entry, wanted), ([Entry::Score(a)], Some(b)) if std::ptr::eq(a, b));
    entries
        .chunks(1)
        .find(is_wanted)
        .ok_or_else(|| Diagnostic::error(format!("there is no score `{word}`")).help(listing()))
}

fn texts<'a>(line: &'a Line, wanted: Label) -> impl Iterator<Item = String> + 'a {
    line.settings.iter().filter_map(move |placed| match placed.setting {
        Setting::Text(label, text) if *label == wanted && !text.is_empty() => Some(text.to_string()),
        _ => None,
    })
}

fn empty_part(number: usize, line: &Line, solo: bool) -> Part {
    let instruments = texts(line, Label::Instrument).take(8).chain(texts(line, Label::ShortName).take(1));
    let aliases = instruments.chain(solo.then(|| "solo".to_owned())).collect();
    Part { number, name: texts(line, Label::Part).next(), aliases, ..Part::default() }
}

impl PerformanceBuilder<'_> {
    /// Adds silence. In MIDI it is a bar of its own, so that the next score starts on a barline.
    fn pause(&mut self, seconds: f64) {
        if seconds > 0.0 {
            let (now, beats) = (self.performance.length, seconds.ceil().min(255.0));
            self.performance
                .marks
                .extend([(now, Mark::Tempo(seconds / beats)), (now, Mark::Metre(beats as u8, 2))]);
            self.performance.bars.push(self.beats, beats as u8, 2);
            self.performance.length += seconds;
            self.beats += beats;
            for channel in self.performance.channels.iter_mut().filter(|channel| !channel.controls.is_empty())
            {
                channel.controls.push(Timed::new(now, Control::Controller(SUSTAIN, 0)));
            }
        }
    }

    fn play(
        &mut self,
        score: &Score,
        several: bool,
        wanted: Option<Bars>,
        warnings: &mut Warnings,
    ) -> Result<Option<Excerpt>, Diagnostic> {
        let (text, conductor) = (self.text, lay_out(&score.conductor));
        let lines: Vec<Line> = score.parts.iter().map(|(part, _)| lay_out(part)).collect();
        let bars = BarMap::new(&conductor, &lines);
        let mut reporter =
            FaultReporter { text, bars: &bars, score: several.then_some(&score.name), warnings };
        reporter.check_conductor(&conductor)?;
        let too_much =
            |node: &Node| text.error(node.extent, "the blocks here span too many changes of tempo");
        let scope = Scope::of_conductor(&conductor.blocks).map_err(|_| too_much(&score.conductor))?;
        let origin = self.performance.length;
        for (index, (line, (node, solo))) in lines.iter().zip(&score.parts).enumerate() {
            let part = empty_part(index + 1, line, *solo);
            reporter.check_part(line, &part)?;
            let scopes = scope.of_part(&line.blocks).map_err(|_| too_much(node))?;
            self.add_part(part, line, &scopes)?;
        }

        let end = lines.iter().chain([&conductor]).map(|line| line.blocks[0].end).fold(0.0, f64::max);
        let seconds = |place| origin + scope.clock.seconds(place);
        let marks = &mut self.performance.marks;
        marks.extend(
            scope.clock.steps(end).into_iter().map(|(time, beat)| (origin + time, Mark::Tempo(beat))),
        );
        let first_beat = self.beats;
        for (at, (beats, power)) in bars.metres(end) {
            marks.push((seconds(at), Mark::Metre(beats, power)));
            self.performance.bars.push(first_beat + at, beats, power);
        }
        let all_lines = || [&conductor].into_iter().chain(&lines);
        for kind in [keys, bar_labels] {
            let first = all_lines().map(kind).find(|marks| !marks.is_empty());
            marks.extend(first.into_iter().flatten().map(|(at, mark)| (seconds(at), mark)));
        }
        if several {
            marks.push((origin, Mark::Label(score.name.clone())));
        }
        if self.performance.title.is_empty() {
            self.performance.title =
                texts(&conductor, Label::Title).next().unwrap_or_else(|| score.name.clone());
        }
        self.performance.length = seconds(end);
        self.beats += end;

        let Some(Bars { first, last }) = wanted else { return Ok(None) };
        if u64::from(first) > bars.number_ending(end) {
            return Err(no_such_bar(first, bars.number_ending(end)));
        }
        let (from, to) = (bars.start(first.into()), last.map(|last| bars.start(u64::from(last) + 1)));
        let beats = (first_beat + from, first_beat + to.unwrap_or(f64::INFINITY));
        Ok(Some(Excerpt { from: seconds(from), to: to.map_or(f64::INFINITY, seconds), beats }))
    }

    fn add_part(&mut self, part: Part, line: &Line, scopes: &[Scope]) -> Result<(), Diagnostic> {
        let Performance { parts, channels, length: origin, .. } = &mut self.performance;
        let (origin, channel) = (*origin, part.number - 1);
        channels.resize_with(channels.len().max(part.number), Channel::default);
        let controls = &mut channels[channel].controls;
        if !controls.is_empty() {
            let fresh = [(RESET, 0), (SUSTAIN, 0), (VOLUME, DEFAULT_VOLUME), (PAN, CENTRE)];
            controls
                .extend(fresh.map(|(number, value)| Timed::new(origin, Control::Controller(number, value))));
            controls.push(Timed::new(origin, Control::Program(0)));
        }
        let has_patch = line.settings.iter().any(|placed| {
            matches!(placed.setting, Setting::Controls(controls) if matches!(controls[..], [Control::Program(_)]))
        });
        for placed in &line.settings {
            let time = || origin + scopes[placed.block].clock.seconds(crotchets(placed.at));
            match placed.setting {
                Setting::Controls(given) => {
                    controls.extend(given.iter().map(|control| Timed::new(time(), *control)))
                }
                Setting::Text(Label::Instrument, name) if !has_patch => {
                    controls.extend(
                        program_named(name).map(|program| Timed::new(time(), Control::Program(program))),
                    );
                }
                _ => {}
            }
        }
        let index = *self.parts.entry((part.number, part.title())).or_insert_with(|| {
            parts.push(part);
            parts.len() - 1
        });
        let player = Player {
            text: self.text,
            line,
            scopes,
            origin,
            first_beat: self.beats,
            channel,
            parts: self.all_parts,
        };
        player.play(&mut parts[index], &mut self.swell_points_left)
    }
}

/// The key signatures at concert pitch, whether a key signature comes just before its transposition or after it.
fn keys(line: &Line) -> Vec<(f64, Mark)> {
    let (mut marks, mut semitones) = (Vec::new(), 0);
    for together in line.settings.chunk_by(|a, b| a.at == b.at) {
        let mut written = None;
        for placed in together {
            match placed.setting {
                Setting::Transposition(up) => semitones = (up % 12) as i32,
                Setting::Key(key) => written = Some(key),
                _ => {}
            }
        }
        marks.extend(written.map(|key| (crotchets(together[0].at), Mark::Key(key.transposed(semitones)))));
    }
    marks
}

fn bar_labels(line: &Line) -> Vec<(f64, Mark)> {
    let labels = line.settings.iter().filter_map(|placed| match placed.setting {
        Setting::Text(Label::Bar, text) => Some((crotchets(placed.at), Mark::Label(text.to_string()))),
        _ => None,
    });
    labels.collect()
}
