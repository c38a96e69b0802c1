//! What the callback is given.

use std::ops::Range;

/// One period's work, or less.
pub struct Cycle<'a> {
    /// How many frames came before this cycle. An xrun leaves no gap in the count.
    pub frame: u64,
    pub frames: usize,
    /// Interleaved, with full scale at 1.
    pub input: &'a [f64],
    /// Interleaved, and silent at first. It is clipped at full scale afterwards.
    pub output: &'a mut [f64],
    pub midi: &'a MidiEvents,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MidiEvent<'a> {
    /// The frame within the cycle.
    pub offset: usize,
    /// Which of the stream's MIDI inputs it came from.
    pub port: usize,
    /// As on a MIDI cable, so a message may be split between events or use running status.
    pub bytes: &'a [u8],
}

/// A cycle's MIDI input, in room that was set aside beforehand.
pub struct MidiEvents {
    /// The offset, the port, and the place in `bytes`.
    events: Vec<(usize, usize, Range<usize>)>,
    bytes: Vec<u8>,
}

impl MidiEvents {
    pub(crate) fn new() -> Self {
        Self { events: Vec::with_capacity(4096), bytes: Vec::with_capacity(64 << 10) }
    }

    /// In order of time, and for one port in order of arrival.
    pub fn iter(&self) -> impl Iterator<Item = MidiEvent<'_>> {
        self.events.iter().map(|(offset, port, place)| MidiEvent {
            offset: *offset,
            port: *port,
            bytes: &self.bytes[place.clone()],
        })
    }

    pub(crate) fn clear(&mut self) {
        self.events.clear();
        self.bytes.clear();
    }

    /// Gives false if there is no room.
    pub(crate) fn push(&mut self, MidiEvent { offset, port, bytes }: MidiEvent) -> bool {
        let place = self.bytes.len()..self.bytes.len() + bytes.len();
        let fits = self.events.len() < self.events.capacity() && place.end <= self.bytes.capacity();
        if fits {
            self.bytes.extend_from_slice(bytes);
            let index = self.events.partition_point(|(earlier, ..)| *earlier <= offset);
            self.events.insert(index, (offset, port, place));
        }
        fits
    }
}
