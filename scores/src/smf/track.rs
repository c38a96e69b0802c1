//! One track's bytes as events, for as far as they can be read.

use std::ops::Range;

use super::damage::{Damage, Kind};
use crate::midi::{Message, Parser, data_bytes};

pub const MAX_VARIABLE_LENGTH: u64 = (1 << 28) - 1;

/// The kinds of meta event.
pub mod meta {
    pub const TRACK_NAME: u8 = 0x03;
    pub const MARKER: u8 = 0x06;
    pub const PORT: u8 = 0x21;
    pub const END_OF_TRACK: u8 = 0x2F;
    pub const TEMPO: u8 = 0x51;
    pub const TIME_SIGNATURE: u8 = 0x58;
    pub const KEY_SIGNATURE: u8 = 0x59;
}

pub enum Event<'a> {
    /// A channel message or a system-exclusive one.
    Message(Message),
    /// Its kind and its data.
    Meta(u8, &'a [u8]),
    /// Something that only takes time.
    Other,
}

pub struct TrackReader<'a> {
    /// The file, up to the end of the track.
    bytes: &'a [u8],
    at: usize,
    is_last_in_file: bool,
    /// Counted from 1.
    number: usize,
    /// That of the event last read.
    pub tick: u64,
    running_status: Option<u8>,
    /// Joins the packets of a system-exclusive message.
    packets: Parser,
}

impl<'a> TrackReader<'a> {
    pub fn new(file: &'a [u8], track: &Range<usize>, number: usize, tick: u64) -> TrackReader<'a> {
        let (bytes, is_last_in_file) = (&file[..track.end], track.end == file.len());
        let (running_status, packets) = Default::default();
        TrackReader { bytes, at: track.start, is_last_in_file, number, tick, running_status, packets }
    }

    pub fn next(&mut self, damage: &mut Damage) -> Option<Event<'a>> {
        let (start, number) = (self.at, self.number);
        if start == self.bytes.len() {
            return None;
        }
        let Some((delta, event)) =
            self.variable_length().and_then(|delta| Some((delta, self.event(damage)?)))
        else {
            // A file that is cut short has had its warning.
            if !(self.is_last_in_file && self.at > self.bytes.len() && damage.has(Kind::CutShort)) {
                damage.add(Kind::Unreadable, || {
                    format!("track {number} is damaged at byte {start}; the rest of that track is left out")
                });
            }
            self.at = self.bytes.len();
            return None;
        };
        self.tick += delta;
        if let Event::Meta(meta::END_OF_TRACK, _) = event {
            let end = std::mem::replace(&mut self.at, self.bytes.len());
            // Padding is harmless, but more events mean that the end may not be the real one.
            if self.bytes[end..].iter().any(|byte| ![0, 0x1A].contains(byte)) {
                damage.add(Kind::AfterEnd, || {
                    format!("track {number} goes on after its end at byte {end}; the rest is left out")
                });
            }
        }
        Some(event)
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.at += count;
        self.bytes.get(self.at - count..self.at)
    }

    fn variable_length(&mut self) -> Option<u64> {
        let mut value = 0;
        loop {
            let byte = self.take(1)?[0];
            value =
                Some(value << 7 | u64::from(byte & 0x7F)).filter(|value| *value <= MAX_VARIABLE_LENGTH)?;
            if byte < 0x80 {
                return Some(value);
            }
        }
    }

    fn counted_bytes(&mut self) -> Option<&'a [u8]> {
        let count = self.variable_length()?;
        self.take(count as usize)
    }

    fn event(&mut self, damage: &mut Damage) -> Option<Event<'a>> {
        let (start, number) = (self.at, self.number);
        let status = match self.take(1)?[0] {
            0xFF => return Some(Event::Meta(self.take(1)?[0], self.counted_bytes()?)),
            first @ (0xF0 | 0xF7) => return self.packet(first == 0xF0),
            0xF4 | 0xF5 | 0xF9 | 0xFD => return None,
            status @ 0xF1.. => {
                damage.add(Kind::SystemMessage, || {
                    format!("track {number} has a system message at byte {start}, which is for cables and is left out")
                });
                return self.take(data_bytes(status)).map(|_| Event::Other);
            }
            status @ 0x80.. => status,
            // The standard has meta and system events cancel running status, but real files carry it on.
            _ => {
                self.at = start;
                self.running_status?
            }
        };
        self.running_status = Some(status);
        let mut data = [0; 2];
        for (clamped, byte) in data.iter_mut().zip(self.take(data_bytes(status))?) {
            *clamped = (*byte).min(127);
            if *byte > 127 {
                damage.add(Kind::DataByte, || {
                    format!("track {number} has a data byte of {byte} in the event at byte {start}; it is read as 127")
                });
            }
        }
        Some(Event::Message(Message::new(status, data)))
    }

    /// A part of a system-exclusive message, or else bytes that are to be sent as they are.
    fn packet(&mut self, is_first: bool) -> Option<Event<'a>> {
        let data = self.counted_bytes()?;
        // Some files leave out the closing F7, which then only an F7 packet that follows could supply.
        let is_continued =
            self.bytes[self.at..].iter().skip_while(|byte| **byte >= 0x80).nth(1) == Some(&0xF7);
        let (opening, closing) = (is_first.then_some(0xF0), (!is_continued).then_some(0xF7));
        let bytes = opening.into_iter().chain(data.iter().copied()).chain(closing);
        let messages = bytes.filter_map(|byte| self.packets.push(byte));
        Some(
            messages
                .filter(|message| !matches!(message, Message::System(..)))
                .last()
                .map_or(Event::Other, Event::Message),
        )
    }
}
