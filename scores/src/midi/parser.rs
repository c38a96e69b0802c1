//! Raw MIDI bytes as messages.

use super::message::{Message, data_bytes};

/// A longer system-exclusive message is dropped, so that one which never ends cannot fill memory.
const MAX_SYSTEM_EXCLUSIVE: usize = 1 << 16;

/// Reads one cable's bytes, however they are split. Bytes that belong to no message are skipped.
#[derive(Clone, Debug, Default)]
pub struct Parser {
    /// The status that the next data bytes belong to.
    status: Option<u8>,
    data: Vec<u8>,
}

impl Parser {
    /// Gives the message that this byte completes.
    pub fn push(&mut self, byte: u8) -> Option<Message> {
        match byte {
            // Real-time messages may come in the middle of any other, which then goes on.
            0xF9 | 0xFD => None,
            0xF8.. => Some(Message::System(byte, [0; 2])),
            0x80.. => self.begin(byte),
            _ => self.add_data(byte),
        }
    }

    fn begin(&mut self, status: u8) -> Option<Message> {
        // Any status ends a system-exclusive message, not only F7.
        let is_whole = self.status == Some(0xF0) && self.data.len() <= MAX_SYSTEM_EXCLUSIVE;
        let ended = is_whole.then(|| Message::SystemExclusive(self.data[..].into()));
        self.data.clear();
        self.status = (status == 0xF0 || data_bytes(status) > 0).then_some(status);
        ended.or((status == 0xF6).then_some(Message::System(status, [0; 2])))
    }

    fn add_data(&mut self, byte: u8) -> Option<Message> {
        let status = self.status?;
        if self.data.len() <= MAX_SYSTEM_EXCLUSIVE {
            self.data.push(byte);
        }
        if self.data.len() != data_bytes(status) {
            return None;
        }
        let data = [self.data[0], self.data.get(1).copied().unwrap_or(0)];
        self.data.clear();
        // Only channel messages have running status.
        self.status = (status < 0xF0).then_some(status);
        Some(Message::new(status, data))
    }
}
