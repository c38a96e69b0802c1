//! The instrument names and fields of a note that comes from MIDI or MUS.

use super::action::{Glide, NoteStart};
use super::control::{self, loudness};
use super::controller::{EXPRESSION, MODULATION, VOLUME};
use super::message::seven_bits;
use crate::general_midi::{DRUM_KIT, drum_name, family_name, program_name};
use crate::note::{Curve, FULL_SCALE, Field, InstrumentNames, Note, flat_curve, key_to_hertz};

/// P4 at full velocity, volume and expression.
const LOUDEST_NOTE: f64 = FULL_SCALE / 4.0;
const SOFT_PEDAL: f64 = 0.8;
const DRUM_PROGRAM: u8 = 128;
const DEFAULT_GLIDE_SECONDS: f64 = 0.1;
/// The name of a user's instrument that plays every pitched note for which there is no better one.
const ANY_VOICE: &str = "ANY_VOICE";

/// The controls that an instrument reads for itself. They are left out of its fields, or they would act twice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Follows {
    pub(crate) volume: bool,
    pub(crate) expression: bool,
    pub(crate) modulation: bool,
    pub(crate) bend: bool,
    pub(crate) pressure: bool,
    /// It is a built-in voice, which follows its channel if it is given [`ChannelFields`].
    pub(crate) channel: bool,
}

impl Follows {
    /// From the numbers, as in [`control`], that an instrument reads.
    pub fn of(controls: impl IntoIterator<Item = usize>) -> Follows {
        let mut follows = Follows::default();
        for number in controls.into_iter().flat_map(u8::try_from) {
            match number {
                VOLUME => follows.volume = true,
                EXPRESSION => follows.expression = true,
                MODULATION => follows.modulation = true,
                control::BEND => follows.bend = true,
                control::PRESSURE => follows.pressure = true,
                control::LEVEL => follows.channel = true,
                _ => {}
            }
        }
        follows
    }

    /// The factor on amplitude from what the instrument does not follow.
    pub(crate) fn level(self, volume: f64, expression: f64, master_volume: f64) -> f64 {
        let unless = |is_followed, value| if is_followed { 1.0 } else { value };
        loudness(unless(self.volume, volume) * unless(self.expression, expression) * master_volume)
    }
}

/// P17 to P21, by which a built-in voice follows its channel. `orchestra/notes.muscmp` reads them.
pub struct ChannelFields {
    /// The value of [`control::LEVEL`] that P4 holds. It is above 0.
    pub level: f64,
    /// The value of [`control::PITCH`] that P3 holds.
    pub pitch: f64,
    /// How far the channel may raise the pitch, in semitones, so that overtones can be kept from aliasing.
    pub highest: f64,
    /// Whether the channel moves the pitch, so that the voice adds no vibrato of its own.
    pub is_moving: bool,
    /// The seconds over which P9 and P10 are spread.
    pub curve_seconds: f64,
}

/// What a note's fields are made from.
pub struct Fields {
    pub key: u8,
    /// None for a drum.
    pub program: Option<u8>,
    /// From 0 to 1.
    pub velocity: f64,
    pub soft: bool,
    /// Controller 10, from 0 to 1.
    pub pan: f64,
    /// In semitones, where 69 is 440 Hz.
    pub pitch: f64,
    /// The greatest factor on amplitude from velocity and controllers.
    pub gain: f64,
    pub gain_curve: Curve,
    pub pitch_curve: Curve,
    pub channel: Option<ChannelFields>,
}

/// P4 for a note of this greatest gain.
pub fn amplitude(gain: f64, soft: bool) -> f64 {
    LOUDEST_NOTE * loudness(if soft { SOFT_PEDAL } else { 1.0 }) * gain
}

impl Fields {
    pub fn into_note(self, start: f64, duration: f64, instruments: InstrumentNames) -> Note {
        let velocity = seven_bits(self.velocity * if self.soft { SOFT_PEDAL } else { 1.0 });
        // 0 and 1 are both hard left, so that 64 is the centre.
        let pan = f64::from(seven_bits(self.pan).max(1) - 1) / 126.0;
        let numbers = [velocity.into(), pan, self.key.into(), self.program.unwrap_or(DRUM_PROGRAM).into()];
        let curves = [self.gain_curve, self.pitch_curve];
        let later = self.channel.into_iter().flat_map(|channel| {
            let ChannelFields { level, pitch, highest, is_moving, curve_seconds } = channel;
            // The voices use P11 to P16 for arrays of their own.
            [0.0; 6].into_iter().chain([level, pitch, highest, is_moving.into(), curve_seconds])
        });
        let fields = numbers.map(Field::Number).into_iter().chain(curves.map(Field::Curve));
        let (hertz, amplitude) = (key_to_hertz(self.pitch), amplitude(self.gain, self.soft));
        Note {
            fields: fields.chain(later.map(Field::Number)).collect(),
            ..Note::new(start, duration, instruments, hertz, amplitude)
        }
    }
}

/// The score's own names for a note, and then General MIDI's.
///
/// Users' names come before the built-in orchestra's, so that a user's `STRINGS` beats the built-in violin
/// and a part that happens to be called `Bass` does not pick a built-in voice.
pub fn instrument_names(own: impl Iterator<Item = String>, program: Option<u8>, key: u8) -> InstrumentNames {
    let standard = match program {
        Some(program) => [program_name(program), family_name(program)],
        None => [drum_name(key).unwrap_or(DRUM_KIT), DRUM_KIT],
    };
    let candidates = (own.chain(standard.map(str::to_owned)))
        .chain(program.map(|_| ANY_VOICE.to_owned()))
        .chain(standard.map(|name| format!("GM_{name}")));
    let mut names = Vec::new();
    for name in candidates {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names.into()
}

impl Glide {
    /// How long it takes in a note of this length.
    pub fn duration(self, note_seconds: f64) -> f64 {
        self.seconds.map_or(DEFAULT_GLIDE_SECONDS.min(note_seconds / 2.0), f64::from)
    }

    /// The semitones that are left after this share of its time.
    pub fn offset(self, share: f64) -> f64 {
        f64::from(self.semitones) * (1.0 - share).max(0.0)
    }
}

impl NoteStart {
    /// The names of the instruments that may play it. Channel 1 of the first port is `PART_1`.
    pub fn instruments(&self) -> InstrumentNames {
        let part = format!("PART_{}", self.channel + 1);
        instrument_names([part].into_iter(), (!self.drums).then_some(self.program), self.key)
    }

    /// The call for a note that is played live, of which only the start is known.
    pub fn note(&self, start: f64, duration: f64, follows: Follows) -> Note {
        const GLIDE_STEPS: u32 = 32;
        let controls = self.controls;
        let glide_curve = |glide: Glide, seconds: f64| -> Curve {
            let steps =
                (seconds / glide.duration(duration) * f64::from(GLIDE_STEPS)).clamp(2.0, 1024.0).round();
            let share = |step: u32| f64::from(step) / steps * seconds / glide.duration(duration);
            (0..=steps as u32).map(|step| libm::exp2(glide.offset(share(step)) / 12.0)).collect()
        };
        let channel = follows.channel.then(|| ChannelFields {
            // Expression is left out, since a note that swells from nothing should brighten as it does.
            level: Some(loudness(controls.volume * controls.master_volume))
                .filter(|l| *l > 0.0)
                .unwrap_or(1.0),
            pitch: controls.pitch,
            // What a bend of two semitones folds back is too high to hear.
            highest: (controls.bend_range - controls.bend - 2.0).clamp(0.0, 12.0),
            is_moving: false,
            curve_seconds: self.glide.map_or(duration, |glide| glide.duration(duration)),
        });
        let (level, pitch, curve_seconds) = match &channel {
            Some(channel) => (channel.level, channel.pitch, channel.curve_seconds),
            None => (
                follows.level(controls.volume, controls.expression, controls.master_volume),
                controls.pitch - if follows.bend { controls.bend } else { 0.0 },
                duration,
            ),
        };
        // A curve that is spread over a long note has too few points to show a short glide.
        let glide = self.glide.filter(|glide| curve_seconds < 256.0 * glide.duration(duration));
        let velocity = control::fraction(self.velocity);
        let fields = Fields {
            key: self.key,
            program: (!self.drums).then_some(self.program),
            velocity,
            soft: self.soft,
            pan: controls.pan,
            pitch: self.pitch + pitch,
            gain: loudness(velocity) * level,
            gain_curve: flat_curve(),
            pitch_curve: glide.map_or_else(flat_curve, |glide| glide_curve(glide, curve_seconds)),
            channel,
        };
        Note { channel: Some(self.channel), ..fields.into_note(start, duration, self.instruments()) }
    }
}
