//! What every kind of MIDI port does with its bytes.

use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};

use crate::error::DeviceError;
use crate::shared::TimedBytes;

/// Passes an input's bytes to the audio thread.
pub(super) struct InputQueue(Producer<TimedBytes>);

impl InputQueue {
    const CHUNK: usize = 15;

    pub fn new() -> (Self, Consumer<TimedBytes>) {
        let (producer, consumer) = RingBuffer::new(4096);
        (Self(producer), consumer)
    }

    /// How many bytes `push` can take.
    pub fn room(&self) -> usize {
        self.0.slots() * Self::CHUNK
    }

    /// Drops all the bytes if some do not fit, so that no message is left unfinished.
    pub fn push(&mut self, time: Instant, bytes: &[u8]) {
        if bytes.len() > self.room() {
            return;
        }
        for chunk in bytes.chunks(Self::CHUNK) {
            let mut timed = TimedBytes { time, len: chunk.len() as u8, bytes: [0; Self::CHUNK] };
            timed.bytes[..chunk.len()].copy_from_slice(chunk);
            let _ = self.0.push(timed);
        }
    }
}

pub(super) trait OutputPort: Send {
    /// How long before its time a message is wanted, by a port that does the fine timing itself.
    fn lookahead(&self) -> Duration {
        Duration::ZERO
    }

    fn send(&mut self, time: Instant, message: &[u8]) -> Result<(), DeviceError>;

    /// Waits until what was sent has left.
    fn flush(&mut self) -> Result<(), DeviceError> {
        Ok(())
    }
}
