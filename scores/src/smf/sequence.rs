//! A performance as MIDI events on a grid of ticks, for a file or a device.

use muvm_source::Diagnostic;

use super::channels::{self, Output};
use super::{expression, retuning};
use crate::beats::DEFAULT_BEAT_SECONDS;
use crate::midi::{Message, seven_bits};
use crate::performance::{Key, Keystroke, Mark, Order, Performance, Timed, order};

pub const TICKS_PER_BEAT: u16 = 960;
const SLOWEST_BEAT_SECONDS: f64 = 16.0;

pub enum Event<'a> {
    Message(Message),
    /// Microseconds a crotchet.
    Tempo(u32),
    /// As in [`Mark::Metre`].
    Metre(u8, u8),
    Key(Key),
    Label(&'a str),
}

/// Events with their ticks, in no order yet.
pub type Track<'a> = Vec<(u64, Order, Event<'a>)>;

pub struct Sequence<'a> {
    /// One for tempo, signatures and system messages, and then one for each part that is played.
    pub tracks: Vec<Track<'a>>,
    pub grid: Grid,
}

/// A message for a MIDI device, and when it is due.
#[derive(Clone, Debug, PartialEq)]
pub struct TimedMessage {
    pub seconds: f64,
    /// The number of its part, or 0 for a message to the whole device.
    pub part: usize,
    pub message: Message,
}

impl Performance {
    /// The messages of the file that [`Performance::midi`] writes, in the order in which a device gets them.
    pub fn messages(&self, warnings: &mut Vec<Diagnostic>) -> Result<Vec<TimedMessage>, Diagnostic> {
        let Sequence { tracks, grid } = Sequence::new(self, warnings)?;
        let numbers = [0].into_iter().chain(self.heard_parts().map(|part| part.number));
        let mut messages = Vec::new();
        for (track, part) in tracks.into_iter().zip(numbers) {
            for (tick, order, event) in track {
                if let Event::Message(message) = event {
                    messages.push((tick, order, TimedMessage { seconds: grid.seconds(tick), part, message }));
                }
            }
        }
        messages.sort_by_key(|(tick, order, _)| (*tick, *order));
        Ok(messages.into_iter().map(|(.., message)| message).collect())
    }
}

impl<'a> Sequence<'a> {
    pub fn new(performance: &'a Performance, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let mut tracks: Vec<Track> = (0..=performance.heard_parts().count()).map(|_| Vec::new()).collect();
        let grid = Grid::new(&performance.marks, &mut tracks[0]);
        // A system message names channels by number, so it is no use once they have been numbered anew.
        if performance.channels.iter().all(|channel| channel.number.is_some()) {
            for Timed { time, order, event: (_, message) } in &performance.system {
                tracks[0].push((grid.tick(*time), *order, Event::Message(message.clone())));
            }
        }
        // A scale is sent just before the first notes, so that a reset at the start cannot undo it.
        let before =
            |stroke: &Keystroke, message| (grid.tick(stroke.start), stroke.order.0, Event::Message(message));
        let outputs = channels::assign(performance, warnings)?;
        let firsts = outputs.iter().map(|output| output.strokes[0].1);
        let first = firsts.min_by_key(|stroke| (grid.tick(stroke.start), stroke.order.0));
        if let (Some(tuning), Some(first)) = (&performance.tuning, first) {
            tracks[0].extend(retuning::store(tuning).map(|message| before(first, message)));
        }
        for output in outputs {
            add_controls(&output, &grid, &mut tracks[1..]);
            if let (Some(_), (part, first @ Keystroke { drum: false, .. })) =
                (&performance.tuning, output.strokes[0])
            {
                tracks[1 + part]
                    .extend(retuning::select(output.number).map(|message| before(first, message)));
            }
            add_notes(&output, &grid, &mut tracks[1..]);
        }
        Ok(Sequence { tracks, grid })
    }
}

/// For each tempo: the second and the tick at which it starts, and its ticks a second.
pub struct Grid(Vec<(f64, u64, f64)>);

impl Grid {
    /// Also writes the marks to the track.
    fn new<'a>(marks: &'a [(f64, Mark)], track: &mut Track<'a>) -> Grid {
        let per_beat = f64::from(TICKS_PER_BEAT);
        let mut grid = Grid(vec![(0.0, 0, per_beat / DEFAULT_BEAT_SECONDS)]);
        let mut last_tempo: Option<usize> = None;
        for (time, mark) in marks {
            let tick = grid.tick(*time);
            let event = match mark {
                Mark::Tempo(seconds) => {
                    // Outside MIDI's range of tempos the notes keep their times and the bars give way.
                    let seconds = seconds.clamp(1e-3, SLOWEST_BEAT_SECONDS);
                    grid.0.push((grid.seconds(tick), tick, per_beat / seconds));
                    let event = Event::Tempo((seconds * 1e6).round() as u32);
                    if let Some(overridden) = last_tempo.filter(|index| track[*index].0 == tick) {
                        track[overridden].2 = event;
                        continue;
                    }
                    last_tempo = Some(track.len());
                    event
                }
                Mark::Metre(beats, power) => Event::Metre(*beats, *power),
                Mark::Key(key) => Event::Key(*key),
                Mark::Label(label) => Event::Label(label),
            };
            track.push((tick, 0, event));
        }
        grid
    }

    pub fn tick(&self, time: f64) -> u64 {
        let (since, tick, rate) = self.0[self.0.partition_point(|tempo| tempo.0 <= time).saturating_sub(1)];
        // The bound keeps sums of ticks from overflowing; such a gap is refused later.
        tick + ((time - since) * rate).round().min(1e12) as u64
    }

    fn seconds(&self, tick: u64) -> f64 {
        let (since, first, rate) = self.0[self.0.partition_point(|tempo| tempo.1 <= tick).saturating_sub(1)];
        since + tick.saturating_sub(first) as f64 / rate
    }
}

/// They go in the first track that uses the channel, so that players meet them before its notes.
fn add_controls(output: &Output, grid: &Grid, tracks: &mut [Track]) {
    let Some(part) = output.strokes.iter().map(|(part, _)| *part).min() else { return };
    let strokes: Vec<&Keystroke> = output.strokes.iter().map(|(_, stroke)| *stroke).collect();
    let expression = if output.shared { Vec::new() } else { expression::controls(&strokes) };
    let expression = expression.into_iter().map(|(time, control)| Timed::new(time, control));
    for Timed { time, order, event: control } in output.controls.iter().copied().chain(expression) {
        let message = Message::Control { channel: output.number, control };
        tracks[part].push((grid.tick(time), order, Event::Message(message)));
    }
}

struct Press {
    part: usize,
    key: u8,
    velocity: u8,
    on: u64,
    off: u64,
    order: (Order, Order),
}

fn add_notes(output: &Output, grid: &Grid, tracks: &mut [Track]) {
    let press = |&(part, stroke): &(usize, &Keystroke)| {
        let (on, off) = (grid.tick(stroke.start), grid.tick(stroke.end));
        let velocity = if stroke.sustained && !output.shared { 127 } else { seven_bits(stroke.level) };
        let order = (stroke.order.0, if off > on { stroke.order.1 } else { order::KEY_UP });
        Press { part, key: stroke.key, velocity, on, off: off.max(on + 1), order }
    };
    let mut presses: Vec<Press> = output.strokes.iter().map(press).collect();
    separate_repeated_keys(&mut presses);
    let channel = output.number;
    for Press { part, key, velocity, on, off, order } in presses {
        tracks[part].push((on, order.0, Event::Message(Message::NoteOn { channel, key, velocity })));
        tracks[part].push((off, order.1, Event::Message(Message::NoteOff { channel, key })));
    }
}

/// A channel has each key only once, so a note's end would silence any later note of its key.
/// Such a note is let go as the later one starts, which then lasts as long as either would have.
fn separate_repeated_keys(presses: &mut [Press]) {
    let mut unisons: [Vec<usize>; 128] = std::array::from_fn(|_| Vec::new());
    let mut held_until = [0; 128];
    let settle = |presses: &mut [Press], unison: &mut Vec<usize>, until: u64, next: Option<(u64, usize)>| {
        for index in unison.drain(..) {
            let press = &mut presses[index];
            // On one tick, a later track's release would be played after an earlier track's press.
            let limit = next.map_or(until, |(on, part)| on - u64::from(press.part > part));
            let off = until.min(limit).max(press.on + 1);
            if off != press.off || next.is_some_and(|(on, _)| on == off) {
                (press.off, press.order.1) = (off, order::KEY_UP);
            }
        }
    };
    for index in 0..presses.len() {
        let Press { part, key, on, off, .. } = presses[index];
        let key = usize::from(key);
        if unisons[key].first().is_some_and(|first| presses[*first].on < on) {
            settle(presses, &mut unisons[key], held_until[key], Some((on, part)));
        }
        unisons[key].push(index);
        held_until[key] = held_until[key].max(off);
    }
    for (unison, until) in unisons.iter_mut().zip(held_until) {
        settle(presses, unison, until, None);
    }
}
