//! Running scores, and reading back the MIDI files that they make.

use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};
use muvm_scores::{Input, LoadedScore, Note, Options, Performance, expand_mus, field, load};
use muvm_source::{Diagnostic, Sources};

pub struct Run {
    pub performance: Option<Performance>,
    /// As the user sees them.
    pub messages: String,
}

fn rendered(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(sources, false) + "\n").collect()
}

pub fn run_with(text: &str, options: &Options) -> Run {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add_bytes("test.mus", None, text.into(), &mut diagnostics).unwrap();
    let performance = load(Input::Mus(&[file]), options, &mut sources, &mut diagnostics)
        .and_then(LoadedScore::into_performance);
    Run { performance, messages: rendered(&diagnostics, &sources) }
}

pub fn run(text: &str) -> Run {
    run_with(text, &Options::default())
}

pub fn run_midi(bytes: &[u8], options: &Options) -> Run {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let performance = load(Input::Midi { name: "test.mid", bytes }, options, &mut sources, &mut diagnostics)
        .and_then(LoadedScore::into_performance);
    Run { performance, messages: rendered(&diagnostics, &sources) }
}

pub fn expand(text: &str) -> Result<String, String> {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.mus", None, text.into()).unwrap();
    let expanded = expand_mus(&[file], &Options::default(), &mut sources, &mut diagnostics);
    expanded.map(|text| text.trim_end().to_owned()).ok_or_else(|| rendered(&diagnostics, &sources))
}

pub fn score(conductor: &str, parts: &[&str]) -> String {
    let parts: String = parts.iter().map(|part| format!("\\part (\n{part}\n)\n")).collect();
    format!("$get!gshdr; \\score \"test\" [ \\conductor ( {conductor} ) {parts}]")
}

/// One part, starting on line 2, at a crotchet a second and with no gaps between notes.
pub fn solo(part: &str) -> String {
    score("z\\t60\\l100", &[part])
}

impl Run {
    /// There must have been no message.
    #[track_caller]
    pub fn clean(self) -> Performance {
        assert_eq!(self.messages, "");
        self.performance.unwrap()
    }

    #[track_caller]
    pub fn warned(self, parts: &[&str]) -> Performance {
        assert_contains(&self.messages, parts);
        self.performance.expect(&self.messages)
    }

    #[track_caller]
    pub fn refused(self, parts: &[&str]) {
        assert_contains(&self.messages, parts);
        assert!(self.performance.is_none() && self.messages.contains("error: "), "{}", self.messages);
    }
}

#[track_caller]
pub fn notes(text: &str) -> Vec<Note> {
    run(text).clean().notes()
}

pub fn column(notes: &[Note], p: usize) -> Vec<f64> {
    notes.iter().map(|note| note.number(p).unwrap()).collect()
}

pub fn keys(notes: &[Note]) -> Vec<u8> {
    column(notes, field::KEY).into_iter().map(|key| key as u8).collect()
}

#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "{part} is not in\n{text}"));
}

#[track_caller]
pub fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    let near = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && actual.len() == expected.len(), "{actual:?} is not {expected:?}");
}

#[track_caller]
pub fn assert_times(notes: &[Note], starts: &[f64], durations: &[f64]) {
    assert_near(&column(notes, 1), starts, 1e-9);
    assert_near(&column(notes, 2), durations, 1e-9);
}

#[track_caller]
pub fn midi_of(performance: &Performance) -> Vec<u8> {
    let mut warnings = Vec::new();
    let bytes = performance.midi(&mut warnings).unwrap();
    assert_eq!(warnings, []);
    bytes
}

pub struct Event<'a> {
    pub seconds: f64,
    pub beat: f64,
    pub track: usize,
    pub kind: TrackEventKind<'a>,
}

/// Every event in the order that a player meets them, timed without the crate's own reader.
pub fn events(bytes: &[u8]) -> Vec<Event<'_>> {
    let file = Smf::parse(bytes).unwrap();
    let Timing::Metrical(per_beat) = file.header.timing else { panic!("the file is not in beats") };
    let mut events = Vec::new();
    for (track, list) in file.tracks.iter().enumerate() {
        let mut tick = 0;
        for event in list {
            tick += event.delta.as_int();
            events.push(Event {
                seconds: 0.0,
                beat: f64::from(tick) / f64::from(per_beat.as_int()),
                track,
                kind: event.kind,
            });
        }
    }
    events.sort_by(|a, b| a.beat.total_cmp(&b.beat));
    let (mut seconds, mut beat, mut tempo) = (0.0, 0.0, 0.5);
    for event in &mut events {
        seconds += (event.beat - beat) * tempo;
        (event.seconds, beat) = (seconds, event.beat);
        if let TrackEventKind::Meta(MetaMessage::Tempo(micros)) = event.kind {
            tempo = f64::from(micros.as_int()) / 1e6;
        }
    }
    events
}

/// A channel event, in the words of the cases' tables.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub seconds: f64,
    pub channel: u8,
    pub kind: String,
    pub a: i32,
    pub b: i32,
}

pub fn rows(bytes: &[u8], wanted: &str) -> Vec<Row> {
    let row = |event: Event| {
        let TrackEventKind::Midi { channel, message } = event.kind else { return None };
        let (kind, a, b) = match message {
            MidiMessage::NoteOn { key, vel } => ("on", key.as_int().into(), vel.as_int()),
            MidiMessage::NoteOff { key, vel } => ("off", key.as_int().into(), vel.as_int()),
            MidiMessage::Controller { controller, value } => {
                ("cc", controller.as_int().into(), value.as_int())
            }
            MidiMessage::ProgramChange { program } => ("prog", program.as_int().into(), 0),
            MidiMessage::PitchBend { bend } => ("bend", bend.as_int().into(), 0),
            MidiMessage::ChannelAftertouch { .. } | MidiMessage::Aftertouch { .. } => return None,
        };
        let row =
            Row { seconds: event.seconds, channel: channel.as_int(), kind: kind.to_owned(), a, b: b.into() };
        wanted.split(' ').any(|wanted| wanted == kind).then_some(row)
    };
    events(bytes).into_iter().filter_map(row).collect()
}
