//! The data of a performance.

use muvm_source::Span;

use crate::beats::{BarMap, TempoMap};
use crate::midi::{Control, Message};
use crate::options::is_called;
use crate::tuning::Tuning;

/// How long a note lasts whose end would not come after its start.
pub(crate) const SHORTEST_NOTE: f64 = 0.05;

/// A MUS score or a MIDI file that has been read, with the user's options applied.
#[derive(Clone, Debug, Default)]
pub struct Performance {
    pub(crate) title: String,
    pub(crate) parts: Vec<Part>,
    pub(crate) channels: Vec<Channel>,
    /// System-exclusive messages with their ports, in order of time.
    pub(crate) system: Vec<Timed<(u8, Message)>>,
    /// In order of time.
    pub(crate) marks: Vec<(f64, Mark)>,
    /// Where the written music ends, rests included.
    pub(crate) length: f64,
    pub(crate) tempo_map: TempoMap,
    pub(crate) bars: BarMap,
    pub(crate) tuning: Option<Tuning>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    /// Counted from 1 in its score or file.
    pub number: usize,
    /// The name that the user gave it.
    pub name: Option<String>,
    /// Other words that choose it, the best first.
    pub aliases: Vec<String>,
    pub instruments: Vec<NamedInstrument>,
    pub keystrokes: Vec<Keystroke>,
    /// A muted part is kept, since it still acts on the pedals and the level of the others.
    pub is_muted: bool,
}

impl Part {
    pub fn title(&self) -> String {
        self.name
            .as_ref()
            .or(self.aliases.first())
            .cloned()
            .unwrap_or_else(|| format!("Part {}", self.number))
    }

    /// Whether the user's word is its number or one of its names.
    pub fn is_called(&self, word: &str) -> bool {
        match word.parse::<usize>() {
            Ok(number) => number == self.number,
            Err(_) => [self.title()].iter().chain(&self.aliases).any(|name| is_called(name, word)),
        }
    }
}

/// An instrument as a score names it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NamedInstrument {
    pub name: String,
    /// For sound, this counts for more than the channel's program.
    pub program: Option<u8>,
}

/// A key from its press to its release.
#[derive(Clone, Debug)]
pub(crate) struct Keystroke {
    pub start: f64,
    pub end: f64,
    /// The written start and end in crotchets, which say what bars it belongs to.
    pub written: (f64, f64),
    /// That of its press, and that of its release.
    pub order: (Order, Order),
    pub key: u8,
    /// Whether the key names a drum and not a pitch.
    pub drum: bool,
    /// Velocity, from 0 to 1.
    pub level: f64,
    /// Whether MIDI carries the level in the volume controller, as for a wind instrument.
    pub sustained: bool,
    /// The level through the note, where it changes.
    pub swell: Option<Box<Contour>>,
    /// Semitones away from the key.
    pub vibrato: Option<Box<Contour>>,
    /// An index into the performance's channels.
    pub channel: u32,
    /// An index into the part's instruments.
    pub instrument: Option<u32>,
    pub span: Option<Span>,
}

impl Keystroke {
    pub fn new(start: f64, end: f64, key: u8, level: f64, channel: usize) -> Keystroke {
        Keystroke {
            start,
            end,
            written: (0.0, 0.0),
            order: (order::KEY_DOWN, order::KEY_UP),
            key,
            drum: false,
            level,
            sustained: false,
            swell: None,
            vibrato: None,
            channel: channel as u32,
            instrument: None,
            span: None,
        }
    }
}

/// Seconds and values, joined by straight lines. Never empty.
#[derive(Clone, Debug)]
pub(crate) struct Contour(pub Vec<(f64, f64)>);

impl Contour {
    pub fn at(&self, time: f64) -> f64 {
        let next = self.0.partition_point(|point| point.0 <= time);
        let (from, value) = self.0[next.saturating_sub(1)];
        match self.0.get(next) {
            Some(&(to, target)) if next > 0 => value + (target - value) * (time - from) / (to - from),
            _ => value,
        }
    }
}

/// Points a second in curves over notes that last `seconds` in all; fewer where memory would run out.
pub(crate) fn curve_rate(seconds: f64) -> f64 {
    (5e6 / seconds.max(1.0)).min(200.0)
}

/// A MIDI channel, though there may be any number of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Channel {
    /// Its place in a MIDI file that is written, from 0, if that is settled.
    pub number: Option<u8>,
    /// If it was read from a MIDI file, 16 times its port there plus its number.
    pub address: Option<u32>,
    /// Whether its first note is a drum's.
    pub drums: bool,
    /// In order of time.
    pub controls: Vec<Timed<Control>>,
}

/// Which of the events at one instant comes first. A MIDI file's events keep their order in the file.
pub(crate) type Order = u32;

/// The order where a score gives none: keys rise, then controllers move, then keys are struck.
pub(crate) mod order {
    pub const KEY_UP: u32 = 0;
    pub const CONTROL: u32 = 1;
    pub const KEY_DOWN: u32 = u32::MAX;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Timed<T> {
    pub time: f64,
    pub order: Order,
    pub event: T,
}

impl Timed<Control> {
    pub fn new(time: f64, event: Control) -> Timed<Control> {
        Timed { time, order: order::CONTROL, event }
    }
}

/// What a notation program needs besides the notes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Mark {
    /// Seconds a crotchet.
    Tempo(f64),
    /// Beats in a bar, and the power of two that is the lower number.
    Metre(u8, u8),
    Key(Key),
    Label(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Key {
    /// Negative for flats.
    pub sharps: i8,
    pub minor: bool,
}

impl Key {
    /// Spelt with few accidentals, unless it can stay as it is.
    pub fn transposed(self, semitones: i32) -> Key {
        if semitones % 12 == 0 && (-7..=7).contains(&self.sharps) {
            return self;
        }
        Key { sharps: ((i32::from(self.sharps) + 7 * (semitones % 12) + 5).rem_euclid(12) - 5) as i8, ..self }
    }
}

/// A note as the score has it, and when it is performed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WrittenNote {
    /// The number of its part, from 1.
    pub part: usize,
    pub key: u8,
    pub drum: bool,
    /// Its start and its length, in crotchets.
    pub beat: f64,
    pub beats: f64,
    /// The seconds at which its key is struck and let go, with rubato, delay and legato.
    pub start: f64,
    pub end: f64,
    /// Velocity, from 0 to 1.
    pub level: f64,
}

impl Performance {
    /// The number and name of each part that is played, as `--mute` and `--solo` take them.
    pub fn parts(&self) -> impl Iterator<Item = (usize, String)> {
        self.heard_parts().map(|part| (part.number, part.title()))
    }

    /// The numbers of the played parts that a number or a name chooses. `solo` chooses those marked `\solo`.
    pub fn parts_called(&self, word: &str) -> Vec<usize> {
        self.heard_parts().filter(|part| part.is_called(word)).map(|part| part.number).collect()
    }

    /// Seconds to the end of the written music, rests included.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// Beats count from the start of the whole score, and seconds from the start of the chosen bars.
    pub fn tempo_map(&self) -> &TempoMap {
        &self.tempo_map
    }

    /// How many MIDI channels its parts have among them, which may be over 16.
    pub fn channel_count(&self) -> usize {
        self.channels.len()
    }

    pub fn bars(&self) -> &BarMap {
        &self.bars
    }

    /// The notes of each played part in turn.
    pub fn written_notes(&self) -> impl Iterator<Item = WrittenNote> {
        self.heard_parts().flat_map(|part| {
            part.keystrokes.iter().map(|stroke| WrittenNote {
                part: part.number,
                key: stroke.key,
                drum: stroke.drum,
                beat: stroke.written.0,
                beats: stroke.written.1 - stroke.written.0,
                start: stroke.start,
                end: stroke.end,
                level: stroke.level,
            })
        })
    }

    pub(crate) fn heard_parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(|part| !part.is_muted)
    }
}
