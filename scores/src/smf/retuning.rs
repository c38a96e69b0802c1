//! A scale as messages of the MIDI Tuning Standard.

use crate::midi::controller::{DATA, REGISTERED, REGISTERED_LOW};
use crate::midi::{Control, Message};
use crate::tuning::Tuning;

/// Stores each key's pitch in tuning program 0. It takes two messages, since one holds 127 keys at most.
pub fn store(tuning: &Tuning) -> [Message; 2] {
    const STEPS: f64 = 16384.0;
    [0..64, 64..128].map(|keys| {
        let mut bytes = vec![0x7F, 0x7F, 0x08, 0x02, 0, 64];
        for key in keys {
            // The very highest value would mean that the key is to be left alone.
            let steps = (tuning.pitch(key) * STEPS).round().clamp(0.0, 128.0 * STEPS - 2.0) as u32;
            bytes.extend([key, (steps >> 14) as u8, (steps >> 7) as u8 & 0x7F, steps as u8 & 0x7F]);
        }
        Message::SystemExclusive(bytes.into())
    })
}

/// Makes a channel use tuning program 0.
pub fn select(channel: u8) -> [Message; 5] {
    [(REGISTERED, 0), (REGISTERED_LOW, 3), (DATA, 0), (REGISTERED, 127), (REGISTERED_LOW, 127)]
        .map(|(number, value)| Message::Control { channel, control: Control::Controller(number, value) })
}
