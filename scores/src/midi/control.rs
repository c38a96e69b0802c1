//! The values of a channel that an instrument can read while it plays.
//!
//! Numbers 0 to 127 are MIDI's controllers, from 0 to 1. Those from [`LEVEL`] on are worked out from several
//! messages, for the built-in orchestra.

use super::controller;

/// The pitch wheel, in semitones.
pub const BEND: u8 = 128;
/// The channel's pressure or that on any of its keys, whichever is greater, from 0 to 1.
pub const PRESSURE: u8 = 129;
/// The factor on amplitude from volume, expression and master volume.
pub const LEVEL: u8 = 130;
/// Bend and tuning together, in semitones.
pub const PITCH: u8 = 131;
/// The depth in semitones that the modulation wheel and the channel's pressure ask for.
pub const VIBRATO: u8 = 132;
/// A factor on the share that goes to the room.
pub const REVERB_SEND: u8 = 133;
/// The share that goes to the chorus.
pub const CHORUS_SEND: u8 = 134;
/// From 0 to 1.
pub const MASTER_VOLUME: u8 = 135;
pub const COUNT: usize = 136;

/// The vibrato's depth with the modulation wheel, or the pressure, at its highest.
pub(crate) const VIBRATO_SEMITONES: f64 = 0.5;

/// A control's value before any message.
pub fn initial(number: u8) -> f64 {
    match number {
        0..BEND => fraction(controller::initial(number)),
        LEVEL => loudness(fraction(controller::DEFAULT_VOLUME)),
        REVERB_SEND | MASTER_VOLUME => 1.0,
        _ => 0.0,
    }
}

pub(crate) fn fraction(value: u8) -> f64 {
    f64::from(value) / 127.0
}

/// General MIDI's law for velocity, volume and expression: 40 log₁₀ of the fraction, in decibels.
pub(crate) fn loudness(fraction: f64) -> f64 {
    fraction * fraction
}
