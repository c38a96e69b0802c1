//! Modulators, by which a note's key, its velocity and its channel's controls move a zone's generators.

use super::chunks::word;
use super::generator::{self, *};
use super::note::Controls;
use crate::midi::{control, controller};

/// The points in each curve of [`curve_table`], one for each value of a controller.
const POINTS: usize = 128;
/// Four shapes, each with two polarities and two directions.
const CURVES: usize = 16;

/// What a modulator reads, and the curve through which it does. The bits are the standard's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source(u16);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    /// Always 1.
    None,
    Velocity,
    Key,
    KeyPressure,
    ChannelPressure,
    Wheel,
    WheelRange,
    Controller(u8),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modulator {
    /// The amount is multiplied by both.
    pub sources: [Source; 2],
    pub destination: usize,
    pub amount: f64,
    pub is_absolute: bool,
}

const fn standard(source: u16, second: u16, destination: usize, amount: f64) -> Modulator {
    Modulator { sources: [Source(source), Source(second)], destination, amount, is_absolute: false }
}

/// Those that every instrument has, unless it replaces them.
///
/// The standard's link from velocity to cutoff is left out, since its versions disagree and fonts are voiced without it.
pub const DEFAULTS: [Modulator; 9] = [
    standard(0x502, 0, ATTENUATION, 960.0),
    standard(0x00D, 0, VIBRATO_TO_PITCH, 50.0),
    standard(0x081, 0, VIBRATO_TO_PITCH, 50.0),
    standard(0x587, 0, ATTENUATION, 960.0),
    standard(0x28A, 0, PAN, 500.0),
    standard(0x58B, 0, ATTENUATION, 960.0),
    standard(0x0DB, 0, REVERB, 200.0),
    standard(0x0DD, 0, CHORUS, 200.0),
    standard(0x20E, 0x010, FINE_TUNE, 12700.0),
];

impl Modulator {
    /// None for one that the standard says to ignore, or that feeds another modulator.
    pub fn read(record: &[u8; 10]) -> Option<Modulator> {
        let (sources, destination) = ([0, 6].map(|at| Source(word(record, at))), word(record, 2).into());
        let (amount, transform) = (f64::from(word(record, 4) as i16), word(record, 8));
        let is_known = |source: &Source| source.input().is_some() && source.curve() < CURVES;
        (destination < generator::COUNT && matches!(transform, 0 | 2) && sources.iter().all(is_known))
            .then_some(Modulator { sources, destination, amount, is_absolute: transform == 2 })
    }

    pub fn replaces(&self, other: &Modulator) -> bool {
        (self.sources, self.destination) == (other.sources, other.destination)
    }
}

impl Source {
    pub const NONE: Source = Source(0);

    pub fn input(self) -> Option<Input> {
        match (self.0 & 0x80 != 0, (self.0 & 0x7F) as u8) {
            (true, 0 | 6 | 32 | 38 | 98..=101 | 120..) => None,
            (true, number) => Some(Input::Controller(number)),
            (false, 0) => Some(Input::None),
            (false, 2) => Some(Input::Velocity),
            (false, 3) => Some(Input::Key),
            (false, 10) => Some(Input::KeyPressure),
            (false, 13) => Some(Input::ChannelPressure),
            (false, 14) => Some(Input::Wheel),
            (false, 16) => Some(Input::WheelRange),
            _ => None,
        }
    }

    fn curve(self) -> usize {
        (self.0 >> 8).into()
    }

    /// Where its curve begins in [`curve_table`].
    pub fn first_point(self) -> usize {
        POINTS * self.curve()
    }

    pub fn is_bipolar(self) -> bool {
        self.curve() & 2 != 0
    }

    /// Its value for an input from 0 to 1.
    pub fn map(self, input: f64) -> f64 {
        if self.input() == Some(Input::None) { 1.0 } else { curve(self.curve(), input.clamp(0.0, 1.0)) }
    }
}

fn curve(number: usize, input: f64) -> f64 {
    let (is_falling, is_bipolar, shape) = (number & 1 != 0, number & 2 != 0, number >> 2);
    let input = if is_falling { 1.0 - input } else { input };
    let x = if is_bipolar { 2.0 * input - 1.0 } else { input };
    // With an amount of 96 dB, this makes amplitude follow the square of its input.
    let concave = |x: f64| (-40.0 / 96.0 * libm::log10(1.0 - x)).min(1.0);
    match shape {
        0 => x,
        1 => concave(x.abs()).copysign(x),
        2 => (1.0 - concave(1.0 - x.abs())).copysign(x),
        _ if input >= 0.5 => 1.0,
        _ => -f64::from(is_bipolar),
    }
}

/// Every source's curve in turn, for the voice to look up.
pub fn curve_table() -> Vec<f64> {
    (0..CURVES * POINTS).map(|at| curve(at / POINTS, (at % POINTS) as f64 / (POINTS - 1) as f64)).collect()
}

/// How an input from 0 to 1 comes from a channel: it is `offset` plus `scale` times a control, taken as at least `least`.
#[derive(Clone, Copy)]
pub struct Reading {
    /// None for the channel's pressure, which no one control holds.
    pub control: Option<u8>,
    pub least: f64,
    pub scale: f64,
    pub offset: f64,
}

impl Reading {
    /// None for an input that the note itself fixes.
    pub fn of(input: Input, bend_range: f64) -> Option<Reading> {
        let plain = |control| Reading { control, least: 0.0, scale: 1.0, offset: 0.0 };
        Some(match input {
            // 0 and 1 are both hard left, so that 64 is the centre.
            Input::Controller(number @ (controller::PAN | controller::BALANCE)) => Reading {
                control: Some(number),
                least: 1.0 / 127.0,
                scale: 127.0 / 126.0,
                offset: -1.0 / 126.0,
            },
            Input::Controller(number) => plain(Some(number)),
            Input::KeyPressure => plain(Some(control::PRESSURE)),
            Input::ChannelPressure => plain(None),
            Input::Wheel => {
                let scale = if bend_range > 0.0 { 0.5 / bend_range } else { 0.0 };
                Reading { control: Some(control::BEND), least: -256.0, scale, offset: 0.5 }
            }
            Input::None | Input::Velocity | Input::Key | Input::WheelRange => return None,
        })
    }

    pub fn may_change(self, controls: &dyn Controls, seconds: f64) -> bool {
        controls.may_change(self.control.unwrap_or(control::PRESSURE), seconds)
    }

    pub fn value(self, controls: &dyn Controls) -> f64 {
        let pressure = || {
            controls.value(control::VIBRATO) / control::VIBRATO_SEMITONES
                - controls.value(controller::MODULATION)
        };
        self.offset
            + self.scale * self.control.map_or_else(pressure, |number| controls.value(number)).max(self.least)
    }
}
