//! Pairs a file's note-ons with whatever ends them.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::overlaps::Overlaps;
use crate::general_midi::program_name;
use crate::midi::control::fraction;
use crate::midi::controller::{ALL_NOTES_OFF, SOSTENUTO, SUSTAIN};
use crate::midi::{Action, Control, Message, NoteStart, Receiver};
use crate::performance::{Channel, Keystroke, Order, Part, Performance, SHORTEST_NOTE, Timed, order};

/// The length of a drum note that the file never ends, and the least for any other.
const UNENDED_SECONDS: f64 = 0.5;

/// When an event happens.
#[derive(Clone, Copy, Default)]
pub struct Moment {
    pub seconds: f64,
    pub beat: f64,
    pub order: Order,
}

/// A part, and a keystroke in it.
type Place = (u32, u32);

/// A note whose key is down.
struct Down {
    start: NoteStart,
    seconds: f64,
    /// If the key is struck several times on one tick, as by parts in unison, each has a keystroke.
    places: Vec<Place>,
}

#[derive(Default)]
pub struct Pairing {
    receiver: Receiver,
    channels: Vec<Channel>,
    /// From the receiver's addresses to indices into `channels`.
    addresses: HashMap<u32, usize>,
    system: Vec<Timed<(u8, Message)>>,
    parts: Vec<Part>,
    /// From a track, a channel's number and its index, to an index into `parts`.
    part_of: BTreeMap<(usize, u8, usize), u32>,
    /// By the receiver's numbers for them.
    down: HashMap<u64, Down>,
    /// The keys that were struck again on this tick while they were down.
    restruck: HashSet<(u32, u8)>,
    overlaps: Overlaps<Place, Moment>,
    /// The keystroke that was added last.
    newest: Place,
    now: f64,
    /// The latest press or release of a key or pedal.
    pub last_played: Moment,
    actions: Vec<Action>,
}

impl Pairing {
    pub fn add(&mut self, at: Moment, track: usize, port: u8, message: Message) {
        if std::mem::replace(&mut self.now, at.seconds) != at.seconds && !self.restruck.is_empty() {
            self.restruck = HashSet::new();
        }
        let address = |channel: u8| u32::from(port) * 16 + u32::from(channel);
        match message {
            Message::NoteOn { channel, key, velocity } => {
                let address = address(channel);
                let down = self.receiver.pressed(address, key).map(|id| &self.down[&id]);
                let earlier = down.map(|down| down.places[0]);
                match down {
                    Some(down) if down.seconds == at.seconds => {
                        self.press(at, track, &NoteStart { velocity, ..down.start.clone() })
                    }
                    _ => {
                        self.restruck.extend(earlier.map(|_| (address, key)));
                        self.receive(at, track, port, &message);
                    }
                }
                self.overlaps.note_on((address, key), at.seconds, self.newest, earlier);
            }
            Message::NoteOff { channel, key } => {
                // Just after a key is struck again, it is the earlier note's, and would leave the new one no length.
                if !self.restruck.remove(&(address(channel), key)) {
                    self.receive(at, track, port, &message);
                }
                for (place, end) in
                    self.overlaps.note_off((address(channel), key), at.seconds, at).unwrap_or_default()
                {
                    self.lift(end, place);
                    self.last_played = at;
                }
            }
            Message::Control { channel, control } => {
                if let Control::Controller(ALL_NOTES_OFF.., _) = control {
                    self.overlaps.forget(address(channel));
                }
                let channel = self.channel(address(channel));
                self.channels[channel].controls.push(Timed {
                    time: at.seconds,
                    order: at.order,
                    event: control,
                });
                self.receive(at, track, port, &message);
            }
            _ => {
                self.receive(at, track, port, &message);
                self.system.push(Timed { time: at.seconds, order: at.order, event: (port, message) });
            }
        }
    }

    fn receive(&mut self, at: Moment, track: usize, port: u8, message: &Message) {
        // Files often end with all-notes-off on every channel, however late, so that is not playing.
        let is_played = matches!(
            message,
            Message::NoteOff { .. }
                | Message::Control { control: Control::Controller(SUSTAIN | SOSTENUTO, _), .. }
        );
        let mut actions = std::mem::take(&mut self.actions);
        self.receiver.receive(port, message, &mut |action| actions.push(action));
        for action in actions.drain(..) {
            match action {
                Action::Start(start) => self.press(at, track, &start),
                Action::KeyUp { id } => {
                    self.down
                        .remove(&id)
                        .into_iter()
                        .flat_map(|note| note.places)
                        .for_each(|place| self.lift(at, place));
                    if is_played {
                        self.last_played = at;
                    }
                }
                Action::Release { .. } if is_played => self.last_played = at,
                Action::Silence { channel } => self.overlaps.forget(channel),
                _ => {}
            }
        }
        self.actions = actions;
    }

    fn channel(&mut self, address: u32) -> usize {
        *self.addresses.entry(address).or_insert_with(|| {
            let number = Some((address % 16) as u8);
            self.channels.push(Channel { number, address: Some(address), ..Channel::default() });
            self.channels.len() - 1
        })
    }

    fn keystroke(&mut self, (part, index): Place) -> &mut Keystroke {
        &mut self.parts[part as usize].keystrokes[index as usize]
    }

    fn press(&mut self, at: Moment, track: usize, start: &NoteStart) {
        let channel = self.channel(start.channel);
        let part = *self.part_of.entry((track, (start.channel % 16) as u8, channel)).or_insert_with(|| {
            let instrument = if start.drums { "drums" } else { program_name(start.program) };
            self.channels[channel].drums |= start.drums;
            self.parts
                .push(Part { aliases: vec![instrument.to_lowercase().replace('_', " ")], ..Part::default() });
            self.parts.len() as u32 - 1
        });
        let keystrokes = &mut self.parts[part as usize].keystrokes;
        let note = self.down.entry(start.id).or_insert_with(|| Down {
            start: start.clone(),
            seconds: at.seconds,
            places: Vec::new(),
        });
        self.newest = (part, keystrokes.len() as u32);
        note.places.push(self.newest);
        keystrokes.push(Keystroke {
            written: (at.beat, at.beat),
            order: (at.order, order::KEY_UP),
            drum: start.drums,
            ..Keystroke::new(at.seconds, at.seconds, start.key, fraction(start.velocity), channel)
        });
        self.last_played = at;
    }

    fn lift(&mut self, at: Moment, place: Place) {
        let stroke = self.keystroke(place);
        (stroke.end, stroke.order.1) = match at.seconds > stroke.start {
            true => (at.seconds, at.order),
            false => (at.seconds + SHORTEST_NOTE, order::KEY_UP),
        };
        stroke.written.1 = at.beat;
    }

    /// Ends the notes that would sound past the end of the performance, and counts the pitched ones.
    /// Drums are often left unended on purpose, and are simply kept short.
    pub fn end_notes(&mut self, performance: &Performance) -> usize {
        let (end, mut unended) = (performance.length, 0);
        for place in std::mem::take(&mut self.down).into_values().flat_map(|note| note.places) {
            self.keystroke(place).end = f64::INFINITY;
        }
        for stroke in self.parts.iter_mut().flat_map(|part| &mut part.keystrokes) {
            if stroke.end > end.max(stroke.start + SHORTEST_NOTE) {
                stroke.end = (stroke.start + UNENDED_SECONDS).max(if stroke.drum { 0.0 } else { end });
                (stroke.written.1, stroke.order.1) = (performance.tempo_map.beat(stroke.end), order::KEY_UP);
                unended += usize::from(!stroke.drum);
            }
        }
        unended
    }

    /// Gives the performance a part for each channel that has notes in each track. `names` are the tracks'.
    pub fn finish(mut self, performance: &mut Performance, mut names: Vec<Option<String>>) {
        // The first track's name is the piece's, unless that track is a part like the others.
        if self.part_of.keys().filter(|(track, ..)| *track == 0).count() != 1 {
            performance.title = names[0].take().unwrap_or_default();
        }
        for (((track, ..), index), number) in self.part_of.into_iter().zip(1..) {
            let part = std::mem::take(&mut self.parts[index as usize]);
            performance.parts.push(Part { number, name: names[track].clone(), ..part });
        }
        // Several ports have more channels than a file that is written can number.
        let ports: HashSet<u32> = self.addresses.keys().map(|address| address / 16).collect();
        for channel in &mut self.channels {
            channel.number = channel.number.filter(|_| ports.len() == 1);
            channel.controls.retain(|timed| timed.time <= performance.length);
        }
        self.system.retain(|timed| timed.time <= performance.length);
        (performance.channels, performance.system) = (self.channels, self.system);
    }
}
