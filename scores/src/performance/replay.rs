//! Plays a performance to a MIDI receiver, and records what becomes of each keystroke.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::model::{Keystroke, Order, Performance, Timed};
use super::timeline::Timeline;
use crate::midi::{Action, Glide, MELODIC_CHANNELS, Receiver, seven_bits};

/// A keystroke with what its channel does to it.
pub struct Played<'a> {
    pub stroke: &'a Keystroke,
    /// An index into the performance's parts.
    pub part: u32,
    /// When its key and the pedals have let it go.
    pub release: f64,
    /// When its channel is next silenced, which may be never.
    pub stop: f64,
    /// In semitones, in the scale that is in force.
    pub pitch: f64,
    pub glide: Option<Glide>,
    /// Semitones each way.
    pub bend_range: f32,
    pub program: u8,
    pub bank: u8,
    pub drums: bool,
    pub soft: bool,
}

pub struct Replay<'a> {
    /// In order of their starts, with those of muted parts.
    pub notes: Vec<Played<'a>>,
    /// By channel.
    pub timelines: Vec<Timeline>,
    /// From the receiver's addresses to the performance's channels.
    channels: HashMap<u32, usize>,
    /// By channel, the notes since it was last silenced.
    audible: Vec<Vec<u32>>,
}

/// Where the next event comes from. Of two with one time and order, the first here goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    /// An index into the notes.
    KeyUp(usize),
    /// An index into the system messages.
    System(usize),
    /// A channel, and an index into its controls.
    Control(usize, usize),
    KeyDown(usize),
}

/// The earliest comes out first. Times are never negative, so their bits sort as they do.
#[derive(Default)]
struct Queue(BinaryHeap<Reverse<(u64, Order, Event)>>);

impl Queue {
    fn push(&mut self, time: f64, order: Order, event: Event) {
        self.0.push(Reverse((time.abs().to_bits(), order, event)));
    }

    fn push_timed<T>(&mut self, timed: Option<&Timed<T>>, event: Event) {
        timed.into_iter().for_each(|timed| self.push(timed.time, timed.order, event));
    }

    fn push_note(&mut self, notes: &[Played], index: usize) {
        if let Some(Played { stroke, .. }) = notes.get(index) {
            self.push(stroke.start, stroke.order.0, Event::KeyDown(index));
        }
    }
}

impl<'a> Replay<'a> {
    pub fn new(performance: &'a Performance) -> Replay<'a> {
        let melodic = |index: usize| (index / 15 * 16) as u32 + u32::from(MELODIC_CHANNELS[index % 15]);
        let channels = performance.channels.iter().enumerate();
        let addresses: Vec<u32> =
            channels.map(|(index, one)| one.address.unwrap_or(melodic(index))).collect();
        let mut replay = Replay {
            notes: unplayed_notes(performance),
            timelines: addresses.iter().map(|_| Timeline::default()).collect(),
            channels: addresses.iter().copied().zip(0..).collect(),
            audible: vec![Vec::new(); addresses.len()],
        };
        let (mut receiver, mut queue) = (Receiver::new(performance.tuning.clone()), Queue::default());
        queue.push_note(&replay.notes, 0);
        queue.push_timed(performance.system.first(), Event::System(0));
        for (index, channel) in performance.channels.iter().enumerate() {
            queue.push_timed(channel.controls.first(), Event::Control(index, 0));
        }
        while let Some(Reverse((time, _, event))) = queue.0.pop() {
            let stroke = |index: usize| replay.notes[index].stroke;
            let time = f64::from_bits(time);
            match event {
                Event::KeyDown(index) => {
                    let stroke = stroke(index);
                    queue.push_note(&replay.notes, index + 1);
                    queue.push(stroke.end, stroke.order.1, Event::KeyUp(index));
                    let (address, velocity) = (addresses[stroke.channel as usize], seven_bits(stroke.level));
                    receiver.press(address, stroke.key, velocity, &mut |action| replay.record(time, action));
                }
                Event::KeyUp(index) => {
                    let address = addresses[stroke(index).channel as usize];
                    receiver.lift(address, index as u64, &mut |action| replay.record(time, action));
                }
                Event::Control(channel, index) => {
                    let controls = &performance.channels[channel].controls;
                    queue.push_timed(controls.get(index + 1), Event::Control(channel, index + 1));
                    let control = controls[index].event;
                    receiver.control(addresses[channel], control, &mut |action| replay.record(time, action));
                }
                Event::System(index) => {
                    queue.push_timed(performance.system.get(index + 1), Event::System(index + 1));
                    let (port, message) = &performance.system[index].event;
                    receiver.receive(*port, message, &mut |action| replay.record(time, action));
                }
            }
        }
        for note in &mut replay.notes {
            note.release = note.release.min(performance.length).max(note.stroke.end);
        }
        replay.audible = Vec::new();
        replay
    }

    fn record(&mut self, time: f64, action: Action) {
        match action {
            Action::Start(start) => {
                let index = start.id as usize;
                let audible = &mut self.audible[self.notes[index].stroke.channel as usize];
                // The notes of a chord do not glide from one another.
                let is_in_chord =
                    audible.last().is_some_and(|last| self.notes[*last as usize].stroke.start == time);
                audible.push(index as u32);
                let note = &mut self.notes[index];
                (note.pitch, note.glide) = (start.pitch, start.glide.filter(|_| !is_in_chord));
                note.bend_range = start.controls.bend_range as f32;
                (note.program, note.bank, note.drums, note.soft) =
                    (start.program, start.bank, start.drums, start.soft);
            }
            Action::KeyUp { .. } => {}
            Action::Release { id } => {
                let release = &mut self.notes[id as usize].release;
                *release = release.min(time);
            }
            Action::Silence { channel } => {
                if let Some(channel) = self.channels.get(&channel) {
                    self.audible[*channel].drain(..).for_each(|index| self.notes[index as usize].stop = time);
                }
            }
            Action::Control { channel, number, value } => {
                if let Some(channel) = self.channels.get(&channel) {
                    self.timelines[*channel].set(number, time, value);
                }
            }
        }
    }
}

fn unplayed_notes(performance: &Performance) -> Vec<Played<'_>> {
    let mut notes = Vec::with_capacity(performance.parts.iter().map(|part| part.keystrokes.len()).sum());
    for (part, index) in performance.parts.iter().zip(0..) {
        notes.extend(part.keystrokes.iter().map(|stroke| Played {
            stroke,
            part: index,
            release: f64::INFINITY,
            stop: f64::INFINITY,
            pitch: stroke.key.into(),
            glide: None,
            bend_range: 0.0,
            program: 0,
            bank: 0,
            drums: false,
            soft: false,
        }));
    }
    notes.sort_by(|a, b| {
        a.stroke.start.total_cmp(&b.stroke.start).then(a.stroke.order.0.cmp(&b.stroke.order.0))
    });
    notes
}
