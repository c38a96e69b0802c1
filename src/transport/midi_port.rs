//! A MIDI output that is never left with a note or a pedal on.

use std::time::Instant;

use muvm_devices::MidiOutput;
use muvm_scores::midi::{Held, Message};

use crate::diagnostic::{Diagnostic, Error};

/// When it is dropped, it waits for what it has been given to go, and then ends every note.
pub struct MidiPort {
    output: Option<MidiOutput>,
    held: Held,
    /// When the latest message is due. No later one may overtake it.
    latest: Instant,
    bytes: Vec<u8>,
}

fn failure(cause: muvm_devices::DeviceError) -> Error {
    Diagnostic::error(cause.to_string()).into()
}

impl MidiPort {
    /// Takes a port's name, or the path of a raw MIDI device or FIFO.
    pub fn open(name: &str) -> Result<MidiPort, Error> {
        let output = Some(MidiOutput::open(name).map_err(failure)?);
        Ok(MidiPort { output, held: Held::default(), latest: Instant::now(), bytes: Vec::new() })
    }

    /// Queues a message, unless it is a note-off for a note that has been ended already.
    pub fn send(&mut self, at: Instant, message: &Message) -> Result<(), Error> {
        if matches!(*message, Message::NoteOff { channel, key } if !self.held.is_down(channel, key)) {
            return Ok(());
        }
        self.held.observe(message);
        self.queue(at, message)
    }

    fn queue(&mut self, at: Instant, message: &Message) -> Result<(), Error> {
        self.bytes.clear();
        message.write(&mut self.bytes);
        self.latest = self.latest.max(at);
        self.output.as_mut().map_or(Ok(()), |output| output.send(self.latest, &self.bytes)).map_err(failure)
    }

    /// Ends every note, and lifts the pedals.
    pub fn silence(&mut self, at: Instant) -> Result<(), Error> {
        self.held.release_all().iter().try_for_each(|message| self.queue(at, message))
    }

    /// Does what dropping does, and says whether all was sent.
    pub fn close(&mut self) -> Result<(), Error> {
        self.silence(Instant::now())?;
        self.output.take().map_or(Ok(()), |output| output.finish()).map_err(failure)
    }
}

impl Drop for MidiPort {
    fn drop(&mut self) {
        // A device that has failed cannot be told anything more.
        let _ = self.close();
    }
}
