//! The terminal keyboard as a scale of pitches and of waits.

use muvm_source::Diagnostic;

use crate::historic::Fallible;
use crate::note::key_to_hertz;

const KEYS: &str =
    r#"!@#$%^&*()_+QWERTYUIOP{}|ASDFGHJKL:"ZXCVBNM<>?1234567890-=qwertyuiop[]\asdfghjkl'zxcvbnm,./"#;

/// How far a character is above the lowest key.
pub fn key_number(character: char) -> Option<u8> {
    KEYS.find(character).map(|number| number as u8)
}

/// The choices that only MUSCIL has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// `--centihertz`: P2 is in hundredths of a hertz.
    pub centihertz: bool,
    /// `--time-unit`: the lowest key's wait in milliseconds, and the step between keys.
    pub time_unit: f64,
    /// `--base-pitch`: the lowest key's frequency in hertz.
    pub base_pitch: f64,
    /// `--pitch-step`: semitones between keys.
    pub pitch_step: f64,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { centihertz: false, time_unit: 10.0, base_pitch: key_to_hertz(24.0), pitch_step: 1.0 }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Fallible<()> {
        let ranges = [
            ("time unit", self.time_unit, 1e-3..=1e6),
            ("base pitch", self.base_pitch, 1e-3..=1e6),
            ("pitch step", self.pitch_step, -12.0..=12.0),
        ];
        match ranges.iter().find(|(_, value, range)| !range.contains(value)) {
            None => Ok(()),
            Some((name, value, range)) => Err(Diagnostic::error(format!("the {name} cannot be {value}"))
                .help(format!("the range is {} to {}", range.start(), range.end()))),
        }
    }

    /// What P2 counts for one hertz.
    pub(super) fn per_hertz(&self) -> f64 {
        if self.centihertz { 100.0 } else { 1.0 }
    }

    pub(super) fn wait(&self, key: u8) -> f64 {
        f64::from(key + 1) * self.time_unit
    }

    pub(super) fn pitch(&self, key: u8) -> f64 {
        self.base_pitch * libm::exp2(f64::from(key) * self.pitch_step / 12.0) * self.per_hertz()
    }
}
