//! MIDI messages and their bytes.

use std::sync::Arc;

/// Channel 10, counted from 0.
pub const DRUM_CHANNEL: u8 = 9;

/// The channels for pitched instruments, in the order in which they are given out.
pub const MELODIC_CHANNELS: [u8; 15] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15];

/// Channels count from 0 to 15, and data from 0 to 127.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// The velocity is at least 1: a note-on of velocity 0 is read as a note-off.
    NoteOn {
        channel: u8,
        key: u8,
        velocity: u8,
    },
    NoteOff {
        channel: u8,
        key: u8,
    },
    Control {
        channel: u8,
        control: Control,
    },
    /// The bytes between F0 and F7.
    SystemExclusive(Arc<[u8]>),
    /// Any other system message, such as a clock: its status, and as many data bytes as that takes.
    System(u8, [u8; 2]),
}

/// A channel message other than a note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Control {
    /// Its number and its value.
    Controller(u8, u8),
    Program(u8),
    /// From -8192 to 8191.
    Bend(i16),
    Pressure(u8),
    /// A key and the pressure on it.
    KeyPressure(u8, u8),
}

/// How many data bytes follow a status other than that of a system-exclusive message.
pub fn data_bytes(status: u8) -> usize {
    match status {
        0xC0..=0xDF | 0xF1 | 0xF3 => 1,
        0x80..=0xEF | 0xF2 => 2,
        _ => 0,
    }
}

/// A fraction as 0 to 127. Halves round up even when rounding has left them just short.
pub fn seven_bits(fraction: f64) -> u8 {
    (fraction * 127.0 + 1e-9).round().clamp(0.0, 127.0) as u8
}

impl Message {
    pub(crate) fn new(status: u8, data: [u8; 2]) -> Message {
        let (channel, [first, second]) = (status & 15, data);
        let control = match status >> 4 {
            0x9 if second > 0 => return Message::NoteOn { channel, key: first, velocity: second },
            0x8 | 0x9 => return Message::NoteOff { channel, key: first },
            0xA => Control::KeyPressure(first, second),
            0xB => Control::Controller(first, second),
            0xC => Control::Program(first),
            0xD => Control::Pressure(first),
            0xE => Control::Bend((i16::from(second) << 7 | i16::from(first)) - 8192),
            _ => return Message::System(status, data),
        };
        Message::Control { channel, control }
    }

    /// Appends the message as it goes down a cable, always with its status byte.
    pub fn write(&self, bytes: &mut Vec<u8>) {
        let (status, data) = match *self {
            Message::NoteOn { channel, key, velocity } => (0x90 | channel & 15, [key, velocity]),
            Message::NoteOff { channel, key } => (0x80 | channel & 15, [key, 0]),
            Message::Control { channel, control } => {
                let (kind, data) = match control {
                    Control::KeyPressure(key, value) => (0xA0, [key, value]),
                    Control::Controller(number, value) => (0xB0, [number, value]),
                    Control::Program(program) => (0xC0, [program, 0]),
                    Control::Pressure(value) => (0xD0, [value, 0]),
                    Control::Bend(bend) => {
                        let value = bend.clamp(-8192, 8191) + 8192;
                        (0xE0, [value as u8, (value >> 7) as u8])
                    }
                };
                (kind | channel & 15, data)
            }
            Message::System(status, data) => (status, data),
            Message::SystemExclusive(ref data) => {
                return bytes.extend([0xF0].iter().chain(data.iter()).chain(&[0xF7]));
            }
        };
        bytes.push(status);
        bytes.extend(data[..data_bytes(status)].iter().map(|byte| byte & 0x7F));
    }
}
