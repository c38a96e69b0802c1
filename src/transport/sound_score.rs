//! A score on the sound card, through the live engine.

use std::iter::Peekable;
use std::sync::Arc;

use muvm_compiler::Program;
use muvm_scores::{field, soundfont};
use muvm_vm::{Field, ScoreEvent};

use super::playhead::Playhead;
use super::session::ScoreOutput;
use crate::diagnostic::Error;
use crate::live::{LiveSession, ScoreCue};
use crate::load::Orchestration;

/// Besides the device's latency: the time in which a large chord's I-time code can run.
const LOOKAHEAD: f64 = 0.1;

pub struct SoundScore<'a> {
    session: &'a mut LiveSession,
    orchestration: &'a Orchestration<'a>,
    /// The program whose instruments the events name by number.
    program: &'a Program,
    events: Peekable<Box<dyn Iterator<Item = (f64, ScoreEvent)> + 'a>>,
    /// The highest channel that a note has had.
    channels: u32,
    /// Is called as playing goes on, to show what the instruments have printed or warned of.
    report: &'a mut dyn FnMut(),
}

impl<'a> SoundScore<'a> {
    pub fn new(
        session: &'a mut LiveSession,
        orchestration: &'a Orchestration<'a>,
        program: &'a Program,
        report: &'a mut dyn FnMut(),
    ) -> Result<SoundScore<'a>, Error> {
        let score = SoundScore {
            session,
            orchestration,
            program,
            events: orchestration.events(0.0).peekable(),
            channels: 0,
            report,
        };
        let start = score.now() + score.session.latency();
        let effects =
            orchestration.effects.iter().map(|effect| (start, ScoreCue::Effect(score.name(*effect))));
        score.session.controller.cue(effects.collect())?;
        Ok(score)
    }

    fn name(&self, instrument: u32) -> Arc<str> {
        self.program.instruments[instrument as usize].name.clone()
    }

    fn cue(&mut self, event: ScoreEvent, playhead: &Playhead) -> Option<ScoreCue> {
        Some(match event {
            ScoreEvent::Call { instrument, mut fields, channel, is_muted: false, .. } => {
                self.channels = self.channels.max(channel);
                let is_font = *self.name(instrument) == *soundfont::INSTRUMENT;
                for number in
                    if is_font { &soundfont::SCORE_TIME_FIELDS[..] } else { &[field::CURVE_SECONDS] }
                {
                    if let Some(Field::Number(seconds)) = fields.get_mut(number - 1) {
                        *seconds = playhead.stretched(*seconds);
                    }
                }
                let Field::Number(length) = fields.drain(..2).next_back()? else { return None };
                ScoreCue::Note {
                    instrument: self.name(instrument),
                    length: playhead.stretched(length),
                    fields,
                    channel,
                }
            }
            ScoreEvent::Control { channel, control, value } => ScoreCue::Control { channel, control, value },
            ScoreEvent::Silence { channel } => ScoreCue::Silence { channel },
            _ => return None,
        })
    }
}

impl ScoreOutput for SoundScore<'_> {
    fn now(&self) -> f64 {
        self.session.seconds()
    }

    fn lookahead(&self) -> f64 {
        self.session.latency() + LOOKAHEAD
    }

    fn locate(&mut self, position: f64, clock: f64) -> Result<f64, Error> {
        self.events = self.orchestration.events(position).peekable();
        Ok(clock)
    }

    fn play_until(&mut self, position: f64, playhead: &Playhead) -> Result<(), Error> {
        self.session.poll(&mut |_| {})?;
        (self.report)();
        let mut cues = Vec::new();
        while let Some((seconds, event)) = self.events.next_if(|(seconds, _)| *seconds < position) {
            cues.extend(self.cue(event, playhead).map(|cue| (playhead.clock(seconds), cue)));
        }
        if cues.is_empty() { Ok(()) } else { self.session.controller.cue(cues) }
    }

    fn silence(&mut self, clock: f64) -> Result<(), Error> {
        let channels = 1..=self.channels;
        self.session.controller.cue(channels.map(|channel| (clock, ScoreCue::Silence { channel })).collect())
    }

    /// A note's length holds its pedals' effect already.
    fn resume(&mut self, _: f64) -> Result<(), Error> {
        Ok(())
    }

    fn end(&self) -> f64 {
        self.orchestration.end_of_sound()
    }
}
