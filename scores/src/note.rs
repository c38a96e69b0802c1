//! The note event that every score language produces.

use std::sync::{Arc, LazyLock};

use muvm_source::Span;

/// Values spread evenly over a note: the first at its start, the last at its end.
pub type Curve = Arc<[f64]>;

/// MUSCMP names in upper case, best first. The first one that is declared plays the note.
///
/// Notes with the same names share one allocation, so a choice can be cached by its address.
pub type InstrumentNames = Arc<[String]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    Number(f64),
    Curve(Curve),
}

/// One instrument call.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    /// P1, in seconds.
    pub start: f64,
    /// P2, in seconds.
    pub duration: f64,
    pub instruments: InstrumentNames,
    /// P3.
    pub hertz: f64,
    /// P4, where [`FULL_SCALE`] is full scale.
    pub amplitude: f64,
    /// P5 onwards. For MIDI and MUS, [`field`] says what they hold.
    pub fields: Box<[Field]>,
    pub span: Option<Span>,
    /// The number of its part, from 1, or 0 if it has none.
    pub part: usize,
    /// The channel whose controls it follows.
    pub channel: Option<u32>,
    /// The second at which it is cut off, even if it is still ringing.
    pub stop: Option<f64>,
}

/// The curve of a steady note. All such notes share it.
pub(crate) fn flat_curve() -> Curve {
    static FLAT: LazyLock<Curve> = LazyLock::new(|| Curve::from([1.0, 1.0]));
    FLAT.clone()
}

pub const FULL_SCALE: f64 = 2048.0;

/// The P numbers of the fields of MIDI and MUS notes.
pub mod field {
    /// 0 to 127, for timbre: P4 already holds its effect on loudness.
    pub const VELOCITY: usize = 5;
    /// 0 is left, 0.5 the centre and 1 right.
    pub const PAN: usize = 6;
    /// The MIDI key, which for drums says which drum.
    pub const KEY: usize = 7;
    /// The General MIDI program, 0 to 127, or 128 for drums.
    pub const PROGRAM: usize = 8;
    /// A curve that multiplies P4 and peaks at 1. Only a flat one is as short as two elements.
    pub const GAIN: usize = 9;
    /// A curve that multiplies P3. Only a flat one is as short as two elements.
    pub const PITCH: usize = 10;
    /// The first of the fields that a built-in voice gets only if it is to follow its channel.
    pub const CHANNEL_LEVEL: usize = 17;
    /// The last of them: the seconds over which the curves are spread.
    pub const CURVE_SECONDS: usize = 21;
}

impl Note {
    /// A note with P1 to P4 and nothing else.
    pub(crate) fn new(
        start: f64,
        duration: f64,
        instruments: InstrumentNames,
        hertz: f64,
        amplitude: f64,
    ) -> Note {
        let (fields, span, part, channel, stop) = Default::default();
        Note { start, duration, instruments, hertz, amplitude, fields, span, part, channel, stop }
    }

    /// Field `Pn`, if the note has it and it is a number.
    pub fn number(&self, n: usize) -> Option<f64> {
        match n {
            1..=4 => Some([self.start, self.duration, self.hertz, self.amplitude][n - 1]),
            _ => match self.fields.get(n.checked_sub(5)?)? {
                Field::Number(number) => Some(*number),
                Field::Curve(_) => None,
            },
        }
    }

    /// Field `Pn`, if the note has it and it is a curve.
    pub fn curve(&self, n: usize) -> Option<&Curve> {
        match self.fields.get(n.checked_sub(5)?)? {
            Field::Curve(curve) => Some(curve),
            Field::Number(_) => None,
        }
    }
}

/// Equal temperament with key 69 at 440 Hz.
pub fn key_to_hertz(key: f64) -> f64 {
    440.0 * libm::exp2((key - 69.0) / 12.0)
}

/// Free text as a MUSCMP name: `Flûte 1` is `FLUTE_1`, and `2nd horn` is `_2ND_HORN`.
pub(crate) fn muscmp_name(text: &str) -> Option<String> {
    let plain = deunicode::deunicode(text).to_ascii_uppercase();
    let words: Vec<&str> =
        plain.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let name = words.join("_");
    let is_field = name.strip_prefix(['P', 'U']).is_some_and(|rest| rest.parse::<u64>().is_ok());
    let needs_prefix = name.chars().next()?.is_ascii_digit() || is_field;
    Some(if needs_prefix { format!("_{name}") } else { name })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn free_text_becomes_a_name() {
        for (text, name) in [("Flûte 1", "FLUTE_1"), (" 2nd horn", "_2ND_HORN"), ("p3", "_P3"), ("p", "P")] {
            assert_eq!(muscmp_name(text).as_deref(), Some(name));
        }
        assert_eq!(muscmp_name(" -- "), None);
    }
}
