//! The numbers of MIDI's controllers.

pub const BANK: u8 = 0;
pub const MODULATION: u8 = 1;
pub const PORTAMENTO_TIME: u8 = 5;
pub const DATA: u8 = 6;
pub const VOLUME: u8 = 7;
pub const BALANCE: u8 = 8;
pub const PAN: u8 = 10;
pub const EXPRESSION: u8 = 11;
pub const BANK_LOW: u8 = 32;
pub const PORTAMENTO_TIME_LOW: u8 = 37;
pub const DATA_LOW: u8 = 38;
pub const SUSTAIN: u8 = 64;
pub const PORTAMENTO: u8 = 65;
pub const SOSTENUTO: u8 = 66;
pub const SOFT: u8 = 67;
/// Its value is the key from which the next note glides.
pub const PORTAMENTO_KEY: u8 = 84;
pub const REVERB: u8 = 91;
pub const CHORUS: u8 = 93;
pub const DATA_INCREMENT: u8 = 96;
pub const DATA_DECREMENT: u8 = 97;
pub const UNREGISTERED_LOW: u8 = 98;
pub const UNREGISTERED: u8 = 99;
pub const REGISTERED_LOW: u8 = 100;
pub const REGISTERED: u8 = 101;
pub const ALL_SOUND_OFF: u8 = 120;
pub const RESET: u8 = 121;
/// The mode messages above it also end all notes.
pub const ALL_NOTES_OFF: u8 = 123;

pub const DEFAULT_VOLUME: u8 = 100;
pub const DEFAULT_REVERB: u8 = 40;
pub const CENTRE: u8 = 64;

/// A controller's value before any message.
pub fn initial(number: u8) -> u8 {
    match number {
        VOLUME => DEFAULT_VOLUME,
        EXPRESSION => 127,
        REVERB => DEFAULT_REVERB,
        // 70 to 79 are General MIDI 2's sound controllers, for which the middle means no change.
        BALANCE | PAN | 70..=79 => CENTRE,
        _ => 0,
    }
}
