//! What a font needs to know of a note and its channel.

use crate::midi::{Glide, NoteStart};
use crate::note::{Curve, flat_curve};

/// A key that has been struck, in a score or on a keyboard.
#[derive(Clone, Debug)]
pub struct FontNote {
    pub bank: u8,
    /// For a drum, the kit.
    pub program: u8,
    pub drums: bool,
    pub key: u8,
    pub velocity: u8,
    /// The key's pitch in the scale that is in force, where 69 is 440 Hz.
    pub pitch: f64,
    pub soft: bool,
    /// Semitones each way.
    pub bend_range: f64,
    /// The seconds until it is released, if they are known.
    pub length: Option<f64>,
    /// Factors from the note's own swell, glide and vibrato. Only a flat curve is as short as two elements.
    pub gain_curve: Curve,
    pub pitch_curve: Curve,
    /// The seconds over which the curves are spread.
    pub curve_seconds: f64,
}

/// A note's channel. The numbers are those of [`crate::midi::control`].
pub trait Controls {
    /// As the note starts.
    fn value(&self, number: u8) -> f64;
    /// Whether it may change in so many seconds after that.
    fn may_change(&self, number: u8, seconds: f64) -> bool;
}

impl From<&NoteStart> for FontNote {
    /// A note that is played live, and sounds until it is released.
    fn from(start: &NoteStart) -> FontNote {
        const GLIDE_STEPS: u32 = 32;
        let ratios = |glide: Glide| {
            (0..=GLIDE_STEPS)
                .map(|step| libm::exp2(glide.offset(f64::from(step) / f64::from(GLIDE_STEPS)) / 12.0))
                .collect()
        };
        FontNote {
            bank: start.bank,
            program: start.program,
            drums: start.drums,
            key: start.key,
            velocity: start.velocity,
            pitch: start.pitch,
            soft: start.soft,
            bend_range: start.controls.bend_range,
            length: None,
            gain_curve: flat_curve(),
            pitch_curve: start.glide.map_or_else(flat_curve, ratios),
            curve_seconds: start.glide.map_or(0.0, |glide| glide.duration(f64::INFINITY)),
        }
    }
}
