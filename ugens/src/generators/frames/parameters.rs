//! Parameters that several of these generators have.

use crate::dsp::stft::{LARGEST, SMALLEST, Stft};
use crate::generator::{Param, fixed};
use crate::{Refusal, Val};

pub const SIZE: Param = fixed("size").optional();

/// The frame that is nearest to this many seconds is the usual one.
const USUAL_SECONDS: f64 = 2048.0 / 45_000.0;

/// The frames that a generator's `size` asks for. 0 is the usual size.
pub fn frames_of(name: &str, size: f64, rate: f64) -> Result<&'static Stft, Refusal> {
    if size == 0.0 {
        let doublings = libm::log2(rate * USUAL_SECONDS).round() as u32;
        return Ok(Stft::of_size((1 << doublings).clamp(SMALLEST, LARGEST)));
    }
    let whole = size as usize;
    if whole as f64 != size || !whole.is_power_of_two() || !(SMALLEST..=LARGEST).contains(&whole) {
        let fault = format!("{name}'s frames cannot have {size} samples");
        return Err(Refusal::Arguments {
            fault,
            cure: "give a power of two from 128 to 65536, or leave the size out",
        });
    }
    Ok(Stft::of_size(whole))
}

/// A signal as one of a node's fixed numbers, for [`fixed_value`].
pub fn if_fixed(signal: Val) -> Val {
    if signal.is_fixed() { signal } else { Val::Const(f64::NAN) }
}

/// The value that [`if_fixed`] passed on, or none if the signal can move.
pub fn fixed_value(number: f64) -> Option<f64> {
    Some(number).filter(|number| !number.is_nan())
}
