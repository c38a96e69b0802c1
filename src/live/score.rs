//! Plays the notes of a score whose instruments and fields have been worked out already.

use std::sync::Arc;

use muvm_vm::limits::{MAX_LIVE_CHANNELS, MAX_LIVE_SECONDS};
use muvm_vm::{Field, Written};

use super::controller::Controller;
use super::performer::Performer;
use crate::diagnostic::Error;

/// A keyboard keeps the channels of the first port, and a score's come after them.
const FIRST_CHANNEL: u32 = 16;
/// The most channels that a score can have.
pub const MAX_SCORE_CHANNELS: usize = MAX_LIVE_CHANNELS - FIRST_CHANNEL as usize;
/// Long enough that a whole orchestra stops without a thump.
const FADE_SECONDS: f64 = 0.02;

/// Channels count from 1.
pub enum ScoreCue {
    /// The fields are P3 onwards.
    Note {
        instrument: Arc<str>,
        length: f64,
        fields: Vec<Field>,
        channel: u32,
    },
    /// The orchestra's room or chorus, which then runs for good.
    Effect(Arc<str>),
    Control {
        channel: u32,
        control: usize,
        value: f64,
    },
    Silence {
        channel: u32,
    },
}

impl Controller {
    /// Takes each cue with its second, counted from the engine's first frame. Cues are not recorded in a take.
    pub(crate) fn cue(&self, cues: Vec<(f64, ScoreCue)>) -> Result<(), Error> {
        self.0.call(move |performer| {
            cues.into_iter().try_for_each(|(seconds, cue)| performer.cue(performer.samples(seconds), cue))
        })?
    }
}

impl Performer<'_> {
    fn cue(&mut self, sample: u64, cue: ScoreCue) -> Result<(), Error> {
        let (name, length, fields, channel) = match cue {
            ScoreCue::Note { instrument, length, fields, channel } => {
                (instrument, length, fields, FIRST_CHANNEL + channel)
            }
            ScoreCue::Effect(name) => {
                self.midi.has_rooms = true;
                (name, MAX_LIVE_SECONDS, Vec::new(), 0)
            }
            ScoreCue::Control { channel, control, value } => {
                self.scheduler
                    .write(sample, Written::Control { channel: FIRST_CHANNEL + channel, control, value });
                return Ok(());
            }
            ScoreCue::Silence { channel } => {
                let fade = self.samples(FADE_SECONDS);
                self.scheduler.write(sample, Written::Silence { channel: FIRST_CHANNEL + channel, fade });
                return Ok(());
            }
        };
        let instrument = self.instrument(&name, sample)?;
        let result = self.start_note(instrument, (sample, Some(length)), fields.into_iter(), channel);
        self.commands += 1;
        result
    }
}
