//! A performance as a MIDI file: the messages as they came, and the other notes at their nearest keys.

use std::collections::BTreeSet;

use muvm_scores::FULL_SCALE;
use muvm_scores::midi::Message;

/// At the usual tempo of 120 crotchets a minute, a tick is a fifth of a millisecond.
const TICKS_A_CROTCHET: u16 = 2400;
const TICKS_A_SECOND: f64 = 2.0 * TICKS_A_CROTCHET as f64;
/// The notes that did not come by MIDI go to channel 16 of the first port.
const OTHER_NOTES: u8 = 15;

#[derive(Default)]
pub struct MidiRecording {
    /// The second, the port and the message.
    messages: Vec<(f64, u8, Message)>,
}

fn push_variable_length(bytes: &mut Vec<u8>, number: u32) {
    let groups = (1..4).rev().filter(|group| number >> (7 * group) > 0);
    bytes.extend(groups.map(|group| (number >> (7 * group)) as u8 | 0x80).chain([number as u8 & 0x7F]));
}

impl MidiRecording {
    pub fn add_message(&mut self, seconds: f64, port: u8, message: &Message) {
        if !matches!(message, Message::System(..)) {
            self.messages.push((seconds, port, message.clone()));
        }
    }

    /// A note whose P3 is no pitch of MIDI's, such as an effect's, is left out.
    pub fn add_note(&mut self, start: f64, duration: f64, hertz: f64, amplitude: f64) {
        if let key @ 0.0..=127.0 = (69.0 + 12.0 * (hertz / 440.0).log2()).round() {
            let velocity = (127.0 * (amplitude / FULL_SCALE).abs().sqrt()).round().clamp(1.0, 127.0) as u8;
            let (channel, key) = (OTHER_NOTES, key as u8);
            self.messages.push((start, 0, Message::NoteOn { channel, key, velocity }));
            self.messages.push((start + duration, 0, Message::NoteOff { channel, key }));
        }
    }

    /// The file for a performance of this length, with a track for each port. A key that is still down then is let go.
    pub fn to_bytes(&self, seconds: f64) -> Vec<u8> {
        let mut messages: Vec<_> = self.messages.iter().filter(|(time, ..)| *time < seconds).collect();
        messages.sort_by(|one, other| one.0.total_cmp(&other.0));
        let ports: BTreeSet<u8> = messages.iter().map(|(_, port, _)| *port).chain([0]).collect();
        let counts = [1, ports.len() as u16, TICKS_A_CROTCHET].map(u16::to_be_bytes);
        let mut file = [b"MThd\0\0\0\x06", counts.as_flattened()].concat();
        for port in ports {
            let (mut track, mut last, mut down) = (vec![0, 0xFF, 0x21, 1, port], 0, BTreeSet::new());
            let mut push = |time: f64, message: &Message| {
                let tick = (time * TICKS_A_SECOND).round() as u32;
                push_variable_length(
                    &mut track,
                    (tick - std::mem::replace(&mut last, tick)).min(0x0FFF_FFFF),
                );
                let Message::SystemExclusive(data) = message else { return message.write(&mut track) };
                track.push(0xF0);
                push_variable_length(&mut track, data.len() as u32 + 1);
                track.extend(data.iter().chain(&[0xF7]));
            };
            for (time, _, message) in messages.iter().filter(|(_, other, _)| *other == port) {
                match *message {
                    Message::NoteOn { channel, key, .. } => _ = down.insert((channel, key)),
                    Message::NoteOff { channel, key } => _ = down.remove(&(channel, key)),
                    _ => {}
                }
                push(*time, message);
            }
            down.into_iter().for_each(|(channel, key)| push(seconds, &Message::NoteOff { channel, key }));
            track.extend([0, 0xFF, 0x2F, 0]);
            file.extend([b"MTrk", &(track.len() as u32).to_be_bytes(), &track[..]].concat());
        }
        file
    }
}
