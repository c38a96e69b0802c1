//! A MIDI file from notes that have only a time, a frequency and an amplitude.

use std::collections::HashMap;

use muvm_source::Diagnostic;

use super::expression::{DEFAULT_BEND_RANGE, bend_value};
use crate::beats::DEFAULT_BEAT_SECONDS;
use crate::general_midi::program_named;
use crate::midi::{Control, MELODIC_CHANNELS};
use crate::performance::{Channel, Keystroke, Mark, Part, Performance, Timed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlainNote<'a> {
    pub start: f64,
    pub duration: f64,
    pub hertz: f64,
    pub amplitude: f64,
    pub instrument: &'a str,
}

/// In semitones. Nearer than this, two pitches count as the same.
const IN_TUNE: f64 = 0.01;

/// A file with a named track for each instrument. An amplitude of `full_scale` is velocity 127.
///
/// `tempos` gives the second at which each tempo starts and its seconds a crotchet, in order of time. They move
/// the beats and not the notes. Until the first, there are 120 crotchets a minute.
pub fn midi_from_notes(
    notes: &[PlainNote],
    tempos: &[(f64, f64)],
    full_scale: f64,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<u8>, Diagnostic> {
    let mut losses = Losses::default();
    let mut playable: Vec<(&PlainNote, f64)> = Vec::new();
    for note in notes {
        let pitch = 69.0 + 12.0 * libm::log2(note.hertz / 440.0);
        if !(note.start >= 0.0 && note.duration > 0.0 && (note.start + note.duration).is_finite()) {
            losses.add("left out for having no length or no time", note);
        } else if !(-0.5..127.5).contains(&pitch) {
            losses.add("left out because P3 is not a frequency that MIDI has (8 to 12,900 Hz)", note);
        } else if note.amplitude == 0.0 || !note.amplitude.is_finite() {
            losses.add("left out because P4 gives no amplitude", note);
        } else {
            playable.push((note, pitch));
        }
    }

    let mut performance = Performance::default();
    let mut parts: HashMap<&str, (usize, u8)> = HashMap::new();
    for (note, _) in &playable {
        parts.entry(note.instrument).or_insert_with(|| {
            let number = performance.parts.len() + 1;
            performance.parts.push(Part {
                number,
                name: Some(note.instrument.to_owned()),
                ..Part::default()
            });
            (number - 1, program_named(note.instrument).unwrap_or(0))
        });
    }
    playable.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
    let mut allocator = ChannelAllocator::new(parts.len());
    for (note, pitch) in playable {
        let (part, program) = parts[note.instrument];
        let key = pitch.round().clamp(0.0, 127.0);
        let wish = Setting { program, bend: if (pitch - key).abs() < IN_TUNE { 0.0 } else { pitch - key } };
        let (channel, granted) = allocator.allocate(part, wish, key as u8, note);
        if granted.program != program {
            losses.add("given another instrument's program for want of a free channel", note);
        }
        if (granted.bend - wish.bend).abs() >= IN_TUNE {
            losses.add("out of tune for want of a free channel to bend", note);
        }
        if allocator.channels[channel].strike(key as u8, note) {
            losses.add("struck while the same key sounds on the channel, which ends the earlier note", note);
        }
        if note.amplitude.abs() > full_scale {
            losses.add("louder than full scale, and held to velocity 127", note);
        }
        let level = (note.amplitude.abs() / full_scale).sqrt().clamp(1.0 / 127.0, 1.0);
        let end = note.start + note.duration;
        performance.parts[part].keystrokes.push(Keystroke::new(note.start, end, key as u8, level, channel));
        performance.length = performance.length.max(end);
    }
    let channel = |(used, number): (ChannelUse, u8)| Channel {
        number: Some(number),
        controls: used.controls,
        ..Channel::default()
    };
    performance.channels = allocator.channels.into_iter().zip(MELODIC_CHANNELS).map(channel).collect();
    performance.marks.push((0.0, Mark::Tempo(DEFAULT_BEAT_SECONDS)));
    performance.marks.extend(tempos.iter().map(|(start, beat_seconds)| (*start, Mark::Tempo(*beat_seconds))));
    warnings.extend(losses.warnings());
    performance.midi(warnings)
}

#[derive(Clone, Copy)]
struct Setting {
    program: u8,
    bend: f64,
}

/// A channel while notes are being shared out.
#[derive(Clone)]
struct ChannelUse {
    /// The part that it is kept for, or that used it last.
    owner: Option<usize>,
    setting: Option<Setting>,
    busy_until: f64,
    key_busy_until: [f64; 128],
    controls: Vec<Timed<Control>>,
}

/// Sums of seconds are inexact, and notes that only touch do not overlap.
fn is_over(end: f64, now: f64) -> bool {
    end <= now + 1e-6
}

impl ChannelUse {
    /// Whether the key was already down.
    fn strike(&mut self, key: u8, note: &PlainNote) -> bool {
        let until = &mut self.key_busy_until[usize::from(key)];
        let was_down = !is_over(*until, note.start);
        *until = until.max(note.start + note.duration);
        self.busy_until = self.busy_until.max(*until);
        was_down
    }
}

struct ChannelAllocator {
    channels: Vec<ChannelUse>,
}

impl ChannelAllocator {
    fn new(parts: usize) -> ChannelAllocator {
        let used = |index| ChannelUse {
            owner: (index < parts).then_some(index),
            setting: None,
            busy_until: 0.0,
            key_busy_until: [0.0; 128],
            controls: Vec::new(),
        };
        ChannelAllocator { channels: (0..MELODIC_CHANNELS.len()).map(used).collect() }
    }

    /// The channel that loses least of the note, and how that channel is then set.
    fn allocate(&mut self, part: usize, wish: Setting, key: u8, note: &PlainNote) -> (usize, Setting) {
        let cost = |used: &ChannelUse| {
            let in_use = used.setting.filter(|_| !is_over(used.busy_until, note.start));
            let cents_off = |setting: Setting| ((setting.bend - wish.bend).abs() / IN_TUNE) as u32;
            (
                in_use.is_some_and(|setting| setting.program != wish.program),
                in_use.map_or(0, cents_off),
                !is_over(used.key_busy_until[usize::from(key)], note.start),
                used.owner.map_or(1, |owner| if owner == part { 0 } else { 2 }),
                used.setting.map_or(0, cents_off) > 0,
            )
        };
        let index = (0..self.channels.len()).min_by_key(|index| cost(&self.channels[*index])).unwrap_or(0);
        let used = &mut self.channels[index];
        if is_over(used.busy_until, note.start) {
            let before = used.setting.replace(wish);
            if before.is_none_or(|setting| setting.program != wish.program) {
                used.controls.push(Timed::new(note.start, Control::Program(wish.program)));
            }
            let bend = bend_value(wish.bend, DEFAULT_BEND_RANGE);
            if before.map_or(0, |setting| bend_value(setting.bend, DEFAULT_BEND_RANGE)) != bend {
                used.controls.push(Timed::new(note.start, Control::Bend(bend)));
            }
            used.owner = Some(part);
        }
        (index, used.setting.unwrap_or(wish))
    }
}

/// For each kind of loss, how many notes it befell and the first of them.
#[derive(Default)]
struct Losses<'a>(Vec<(&'static str, usize, PlainNote<'a>)>);

impl<'a> Losses<'a> {
    fn add(&mut self, what: &'static str, note: &PlainNote<'a>) {
        match self.0.iter_mut().find(|loss| loss.0 == what) {
            Some(loss) => loss.1 += 1,
            None => self.0.push((what, 1, *note)),
        }
    }

    fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.0.iter().map(|(what, count, PlainNote { instrument, start, .. })| {
            Diagnostic::warning(match count {
                1 => format!("in MIDI, the note of {instrument} at {start:.3} s is {what}"),
                _ => format!("in MIDI, {count} notes are {what}; the first is {instrument} at {start:.3} s"),
            })
        })
    }
}
