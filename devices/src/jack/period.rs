//! A client's port buffers during one call of its process callback.
#![allow(unsafe_code)]

use std::{ptr, slice};

use super::library::{Jack, Pointer, RawMidiEvent};
use crate::config::PortKind;

/// Ports are numbered in the order in which they were given to the client.
pub(crate) struct Period<'a> {
    jack: &'a Jack,
    ports: &'a [(Pointer, PortKind)],
    frames: usize,
    /// The server's count of frames at the start, which wraps.
    pub time: u32,
}

impl<'a> Period<'a> {
    /// Clears every output, since JACK would send its last contents again.
    ///
    /// # Safety
    /// It must be made and dropped within a process callback of the ports' client, for that many frames.
    pub(super) unsafe fn new(
        jack: &'a Jack,
        ports: &'a [(Pointer, PortKind)],
        frames: u32,
        time: u32,
    ) -> Self {
        let mut period = Self { jack, ports, frames: frames as usize, time };
        for (port, &(_, kind)) in ports.iter().enumerate() {
            if kind == PortKind::AudioOutput {
                period.audio_out(port).fill(0.0);
            } else if let Some(buffer) = period.buffer(port, PortKind::MidiOutput) {
                // SAFETY: It is a MIDI output's buffer.
                unsafe { (jack.jack_midi_clear_buffer)(buffer) }
            }
        }
        period
    }

    pub fn frames(&self) -> usize {
        self.frames
    }

    fn buffer(&self, port: usize, kind: PortKind) -> Option<Pointer> {
        let (port, _) = self.ports.get(port).filter(|(_, found)| *found == kind)?;
        // SAFETY: We are within the port's process callback.
        Some(unsafe { (self.jack.jack_port_get_buffer)(*port, self.frames as u32) })
            .filter(|buffer| !buffer.is_null())
    }

    pub fn audio_in(&self, port: usize) -> &[f32] {
        // SAFETY: An audio buffer holds a period of floats. It may be an output's too, which `&self` keeps unwritten.
        let samples = |buffer: Pointer| unsafe { slice::from_raw_parts(buffer.cast(), self.frames) };
        self.buffer(port, PortKind::AudioInput).map_or(&[], samples)
    }

    pub fn audio_out(&mut self, port: usize) -> &mut [f32] {
        // SAFETY: An audio buffer holds a period of floats, and `&mut self` excludes any other view of it.
        let samples = |buffer: Pointer| unsafe { slice::from_raw_parts_mut(buffer.cast(), self.frames) };
        self.buffer(port, PortKind::AudioOutput).map_or(&mut [], samples)
    }

    /// Gives `take` each message, with its frame.
    pub fn read_midi(&self, port: usize, mut take: impl FnMut(usize, &[u8])) {
        let Some(buffer) = self.buffer(port, PortKind::MidiInput) else { return };
        // SAFETY: It is a MIDI input's buffer, and an event's bytes stay in it until the callback ends.
        unsafe {
            for index in 0..(self.jack.jack_midi_get_event_count)(buffer) {
                let mut event = RawMidiEvent { time: 0, size: 0, buffer: ptr::null() };
                if (self.jack.jack_midi_event_get)(&mut event, buffer, index) == 0 && !event.buffer.is_null()
                {
                    take(event.time as usize, slice::from_raw_parts(event.buffer, event.size));
                }
            }
        }
    }

    /// Gives false if the buffer is full, or the frame is before that of the last message.
    pub fn write_midi(&mut self, port: usize, frame: usize, message: &[u8]) -> bool {
        self.buffer(port, PortKind::MidiOutput).is_some_and(|buffer| {
            // SAFETY: It is a MIDI output's buffer, and JACK copies the message.
            unsafe {
                (self.jack.jack_midi_event_write)(buffer, frame as u32, message.as_ptr(), message.len()) == 0
            }
        })
    }
}
