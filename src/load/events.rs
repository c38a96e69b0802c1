//! A performance's notes and controls as one stream of events for the machine.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use muvm_scores::midi::control;
use muvm_scores::{ControlChange, NoteList, RINGING_SECONDS, field};
use muvm_vm::ScoreEvent;

use super::font_plan::{FontEvents, FontPlan};
use super::instruments::{InstrumentChooser, fields};

#[derive(Clone, Default)]
struct Channel {
    /// The changes that no note has needed yet. Each that is sent cuts a block of samples short, so they wait.
    unsent: BTreeMap<u8, f64>,
    /// Until this second, a note may be reading the controls.
    read_until: f64,
}

/// Gives each event with its second, in order of time. Every note's instrument must have been chosen.
pub struct PerformanceEvents<'a> {
    notes: &'a NoteList<'a>,
    chooser: &'a InstrumentChooser,
    font: Option<&'a FontPlan>,
    changes: &'a [ControlChange],
    next_note: usize,
    channels: Vec<Channel>,
    /// The seconds, as bits, and the channels of the silences that are to come.
    stops: BTreeSet<(u64, u32)>,
    ready: VecDeque<(f64, ScoreEvent)>,
}

impl<'a> PerformanceEvents<'a> {
    /// Leaves out the notes that start before the second `from`. `changes` are those that the instruments read.
    pub fn new(
        notes: &'a NoteList<'a>,
        chooser: &'a InstrumentChooser,
        font: Option<&'a FontPlan>,
        changes: &'a [ControlChange],
        from: f64,
    ) -> Self {
        let read = (0..control::COUNT as u8).filter(|number| chooser.controls_read[usize::from(*number)]);
        let unsent = read.map(|number| (number, control::initial(number))).collect();
        let channels = vec![Channel { unsent, ..Channel::default() }; notes.channels()];
        let (stops, ready) = Default::default();
        PerformanceEvents {
            notes,
            chooser,
            font,
            changes,
            next_note: notes.first_from(from),
            channels,
            stops,
            ready,
        }
    }

    fn add_note(&mut self, index: usize) {
        let (names, is_muted, start) =
            (self.notes.instruments(index), self.notes.is_muted(index), self.notes.start(index));
        if let Some(FontEvents { layers, follows_for }) =
            self.font.and_then(|font| font.events(self.notes, index))
        {
            let (channel, stop) = self.notes.channel(index);
            if let Some(seconds) = follows_for {
                self.send_controls(channel, start, seconds);
                self.stops.extend(stop.map(|stop| (stop.to_bits(), channel)));
            }
            self.ready.push_back((start, ScoreEvent::Part(self.notes.part_number(index) as u32)));
            return self.ready.extend(layers.into_iter().map(|layer| (start, layer)));
        }
        // The orchestra draws no random numbers at I-time, so its muted notes need not be called.
        let Some(choice) = self.chooser.chosen(names).filter(|choice| !(is_muted && choice.is_built_in))
        else {
            return self.ready.push_back((start, ScoreEvent::Skip));
        };
        let note = self.notes.note(index, choice.follows);
        let (number, is_muted) = (note.channel.unwrap_or(0), is_muted || note.stop == Some(start));
        let reads_for = match choice.is_built_in {
            true => note.number(field::CHANNEL_LEVEL).map(|_| note.duration + RINGING_SECONDS),
            false => choice.reads_controls.then_some(f64::INFINITY),
        };
        if let Some(seconds) = reads_for.filter(|_| !is_muted) {
            self.send_controls(number, start, seconds);
        }
        self.stops.extend(note.stop.filter(|_| !is_muted).map(|stop| (stop.to_bits(), number)));
        let (instrument, span) = (choice.instrument, note.span);
        let call =
            ScoreEvent::Call { instrument, fields: fields(&note), span, channel: number + 1, is_muted };
        self.ready.push_back((start, ScoreEvent::Part(note.part as u32)));
        self.ready.push_back((start, call));
    }

    /// Keeps a channel's controls up to date for a note that reads them for so many seconds.
    fn send_controls(&mut self, number: u32, start: f64, seconds: f64) {
        let channel = &mut self.channels[number as usize];
        channel.read_until = channel.read_until.max(start + seconds);
        let unsent = std::mem::take(&mut channel.unsent).into_iter();
        self.ready.extend(unsent.map(|(control, value)| (start, control_event(number, control, value))));
    }

    fn add_change(&mut self, ControlChange { seconds, channel, number, value }: ControlChange) {
        match &mut self.channels[channel as usize] {
            known if seconds < known.read_until => {
                self.ready.push_back((seconds, control_event(channel, number, value)))
            }
            known => drop(known.unsent.insert(number, value)),
        }
    }
}

fn control_event(channel: u32, number: u8, value: f64) -> ScoreEvent {
    ScoreEvent::Control { channel: channel + 1, control: number.into(), value }
}

impl Iterator for PerformanceEvents<'_> {
    type Item = (f64, ScoreEvent);

    fn next(&mut self) -> Option<(f64, ScoreEvent)> {
        while self.ready.is_empty() {
            let note = if self.next_note < self.notes.count() {
                self.notes.start(self.next_note)
            } else {
                f64::INFINITY
            };
            let change = self.changes.first().map_or(f64::INFINITY, |change| change.seconds);
            let is_due = |stop: &&(u64, u32)| f64::from_bits(stop.0) <= note.min(change);
            if let Some(&(seconds, channel)) = self.stops.first().filter(is_due) {
                self.stops.pop_first();
                return Some((f64::from_bits(seconds), ScoreEvent::Silence { channel: channel + 1 }));
            } else if change <= note {
                let change = *self.changes.split_off_first()?;
                self.add_change(change);
            } else {
                self.next_note += 1;
                self.add_note(self.next_note - 1);
            }
        }
        self.ready.pop_front()
    }
}
