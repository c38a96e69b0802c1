//! A score on a MIDI device.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use muvm_scores::TimedMessage;
use muvm_scores::midi::controller::{RESET, SOFT, SOSTENUTO, SUSTAIN};
use muvm_scores::midi::{Control, Message, chase};

use super::midi_port::MidiPort;
use super::playhead::Playhead;
use super::session::ScoreOutput;
use crate::diagnostic::Error;

/// Enough that a busy machine does not make a message late.
const LOOKAHEAD: f64 = 0.08;
/// The time that a byte takes on a MIDI cable.
const BYTE_SECONDS: f64 = 10.0 / 31_250.0;
/// Synthesisers ignore what comes just after a reset.
const RESET_SECONDS: f64 = 0.05;

pub struct MidiScore {
    pub port: MidiPort,
    messages: Vec<TimedMessage>,
    /// The index of the first message that has not been sent.
    next: usize,
    end: f64,
    origin: Instant,
    is_untouched: bool,
}

impl MidiScore {
    pub fn new(port: MidiPort, messages: Vec<TimedMessage>, length: f64) -> MidiScore {
        let end = messages.last().map_or(0.0, |last| last.seconds).max(length);
        MidiScore { port, messages, next: 0, end, origin: Instant::now(), is_untouched: true }
    }

    fn instant(&self, clock: f64) -> Instant {
        self.origin + Duration::from_secs_f64(clock)
    }
}

impl ScoreOutput for MidiScore {
    fn now(&self) -> f64 {
        self.origin.elapsed().as_secs_f64()
    }

    fn lookahead(&self) -> f64 {
        LOOKAHEAD
    }

    fn locate(&mut self, position: f64, mut clock: f64) -> Result<f64, Error> {
        self.next = self.messages.partition_point(|timed| timed.seconds < position);
        if std::mem::take(&mut self.is_untouched) && self.next == 0 {
            return Ok(clock);
        }
        let all = self.messages.iter().map(|timed| &timed.message);
        for message in chase(all.clone().take(self.next), all) {
            self.port.send(self.instant(clock), &message)?;
            clock += match &message {
                Message::SystemExclusive(_) if message.is_reset() => RESET_SECONDS,
                Message::SystemExclusive(data) => (data.len() + 2) as f64 * BYTE_SECONDS,
                _ => 3.0 * BYTE_SECONDS,
            };
        }
        Ok(clock)
    }

    fn play_until(&mut self, position: f64, playhead: &Playhead) -> Result<(), Error> {
        while let Some(timed) = self.messages.get(self.next).filter(|timed| timed.seconds < position) {
            self.port.send(self.instant(playhead.clock(timed.seconds)), &timed.message)?;
            self.next += 1;
        }
        Ok(())
    }

    fn silence(&mut self, clock: f64) -> Result<(), Error> {
        self.port.silence(self.instant(clock))
    }

    fn resume(&mut self, clock: f64) -> Result<(), Error> {
        let earlier = self.messages[..self.next].iter().map(|timed| &timed.message);
        let mut pedals = BTreeMap::new();
        for message in earlier {
            match *message {
                Message::Control {
                    channel,
                    control: Control::Controller(pedal @ (SUSTAIN | SOSTENUTO | SOFT), _),
                } => {
                    pedals.insert((channel, pedal), message);
                }
                Message::Control { channel, control: Control::Controller(RESET, _) } => {
                    pedals.retain(|(other, _), _| *other != channel)
                }
                _ if message.is_reset() => pedals.clear(),
                _ => {}
            }
        }
        let at = self.instant(clock);
        pedals.into_values().try_for_each(|message| self.port.send(at, message))
    }

    fn end(&self) -> f64 {
        self.end
    }
}
