//! A performance as note events and changes of control.

use std::collections::HashMap;

use super::curves::Curves;
use super::model::{Part, Performance, curve_rate};
use super::replay::{Played, Replay};
use crate::midi::fields::{amplitude, instrument_names};
use crate::midi::{Follows, control};
use crate::note::{FULL_SCALE, InstrumentNames, Note, muscmp_name};

/// A performance's notes in order of their starts. Each is made when it is asked for, since millions of
/// them with their fields would not fit in memory.
///
/// A note's index is its place in the full mix, so muting one part changes nothing about the others.
pub struct NoteList<'a> {
    performance: &'a Performance,
    replay: Replay<'a>,
    /// The notes' lists of instrument names, each once.
    names: Vec<InstrumentNames>,
    /// For each note, an index into `names`.
    names_of: Vec<u32>,
    curve_rate: f64,
    /// A factor on every amplitude.
    headroom: f64,
}

/// A new value for one of the controls that [`control`] lists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ControlChange {
    pub seconds: f64,
    pub channel: u32,
    pub number: u8,
    pub value: f64,
}

impl Performance {
    /// The notes in order of their starts, with the fields that [`crate::field`] lists.
    pub fn notes(&self) -> Vec<Note> {
        let list = self.note_list();
        list.heard().map(|index| list.note(index, Follows::default())).collect()
    }

    pub fn note_list(&self) -> NoteList<'_> {
        let replay = Replay::new(self);
        let (mut names, mut known) = (Vec::new(), HashMap::new());
        let names_of = |note: &Played| {
            let (part, stroke) = (&self.parts[note.part as usize], note.stroke);
            let program = program(part, note);
            *known.entry((note.part, stroke.instrument, program.ok_or(stroke.key))).or_insert_with(|| {
                let instrument = stroke.instrument.map(|index| &part.instruments[index as usize].name);
                let own = (part.name.as_deref().and_then(muscmp_name).into_iter())
                    .chain([format!("PART_{}", part.number)])
                    .chain(instrument.and_then(|name| muscmp_name(name)));
                names.push(instrument_names(own, program, stroke.key));
                names.len() as u32 - 1
            })
        };
        let names_of = replay.notes.iter().map(names_of).collect();
        let curve_rate = curve_rate(replay.notes.iter().map(|note| note.release - note.stroke.start).sum());
        let mut list = NoteList { performance: self, replay, names, names_of, curve_rate, headroom: 1.0 };
        list.headroom = (FULL_SCALE / list.likely_peak()).min(1.0);
        list
    }
}

/// None for a drum.
fn program(part: &Part, note: &Played) -> Option<u8> {
    let named = note.stroke.instrument.and_then(|index| part.instruments[index as usize].program);
    (!note.drums).then_some(named.unwrap_or(note.program))
}

impl NoteList<'_> {
    /// How many notes there are, with the muted ones.
    pub fn count(&self) -> usize {
        self.replay.notes.len()
    }

    pub fn is_muted(&self, index: usize) -> bool {
        self.part(index).is_muted
    }

    pub fn start(&self, index: usize) -> f64 {
        self.replay.notes[index].stroke.start
    }

    /// The index of the first note that starts at this second or later.
    pub fn first_from(&self, seconds: f64) -> usize {
        self.replay.notes.partition_point(|note| note.stroke.start < seconds)
    }

    /// The indices of the notes whose parts are not muted.
    pub fn heard(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count()).filter(|index| !self.is_muted(*index))
    }

    /// The second of the last release.
    pub fn end(&self) -> f64 {
        self.heard().map(|index| self.replay.notes[index].release).fold(0.0, f64::max)
    }

    pub fn instruments(&self, index: usize) -> &InstrumentNames {
        &self.names[self.names_of[index] as usize]
    }

    /// The bank and program of its channel. For a drum, the program is the kit.
    pub fn patch(&self, index: usize) -> (u8, u8) {
        let note = &self.replay.notes[index];
        (note.bank, program(self.part(index), note).unwrap_or(note.program))
    }

    /// The call for an instrument that follows these controls itself.
    pub fn note(&self, index: usize, follows: Follows) -> Note {
        let (note, part) = (&self.replay.notes[index], self.part(index));
        let fields = self.curves(note).fields(follows, program(part, note), self.headroom);
        let start = note.stroke.start;
        Note {
            span: note.stroke.span,
            part: part.number,
            channel: Some(note.stroke.channel),
            stop: note.stop.is_finite().then_some(note.stop),
            ..fields.into_note(start, note.release - start, self.instruments(index).clone())
        }
    }

    /// How many channels there are. Each starts with the values of [`control::initial`].
    pub fn channels(&self) -> usize {
        self.replay.timelines.len()
    }

    /// The changes of the controls that are wanted, in order of time.
    pub fn controls(&self, is_wanted: impl Fn(u8) -> bool) -> Vec<ControlChange> {
        let mut changes = Vec::new();
        for (timeline, channel) in self.replay.timelines.iter().zip(0..) {
            for number in timeline.moved_controls().filter(|number| is_wanted(*number)) {
                let steps = timeline.steps(number).changes.iter();
                changes.extend(steps.map(|&(seconds, value)| ControlChange {
                    seconds,
                    channel,
                    number,
                    value,
                }));
            }
        }
        changes.sort_unstable_by(|a, b| {
            a.seconds.total_cmp(&b.seconds).then((a.channel, a.number).cmp(&(b.channel, b.number)))
        });
        changes
    }

    pub fn uses_chorus(&self) -> bool {
        self.replay.timelines.iter().any(|timeline| !timeline.steps(control::CHORUS_SEND).changes.is_empty())
    }

    pub(super) fn part(&self, index: usize) -> &Part {
        &self.performance.parts[self.replay.notes[index].part as usize]
    }

    pub(super) fn played(&self, index: usize) -> &Played<'_> {
        &self.replay.notes[index]
    }

    pub(super) fn curves<'a>(&'a self, note: &'a Played) -> Curves<'a> {
        Curves { note, timeline: &self.replay.timelines[note.stroke.channel as usize], rate: self.curve_rate }
    }

    /// The highest sample that sine waves of the notes' amplitudes would be likely to reach together.
    fn likely_peak(&self) -> f64 {
        // Many unrelated waves almost never peak above this multiple of the root of their summed squares.
        const CREST: f64 = 3.0;
        let mut changes = Vec::with_capacity(2 * self.replay.notes.len());
        for note in &self.replay.notes {
            let amplitude = amplitude(self.curves(note).gain_on_channel(Follows::default()).0, note.soft);
            let start = note.stroke.start;
            changes.extend([(start, amplitude), (start + (note.release - start), -amplitude)]);
        }
        changes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (mut sum, mut squares, mut peak) = (0.0, 0.0, 0.0_f64);
        for (_, change) in changes {
            sum += change;
            squares += change * change.abs();
            peak = peak.max(f64::min(sum, CREST * f64::max(squares, 0.0).sqrt()));
        }
        peak
    }
}
