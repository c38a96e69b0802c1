//! Plays MIDI notes on a SoundFont as they come.

use muvm_scores::midi::{DRUM_CHANNEL, NoteStart, control};
use muvm_scores::soundfont::{CUT_SECONDS, Controls, FontNote, INSTRUMENT, Patch};

use super::performer::{FontChannels, Performer};
use crate::diagnostic::Error;

struct LiveControls<'a>(&'a FontChannels, u32);

impl Controls for LiveControls<'_> {
    fn value(&self, number: u8) -> f64 {
        self.0.controls.get(&(self.1, number)).copied().unwrap_or(control::initial(number))
    }

    fn may_change(&self, _: u8, _: f64) -> bool {
        true
    }
}

impl Performer<'_> {
    /// Compiles the voice, and prepares the sound that a keyboard plays until it asks for another.
    pub(super) fn load_font(&mut self) {
        if self.piece.font.is_some() {
            self.piece.session.compiler.instrument_named(INSTRUMENT);
            self.prepare_program(0, 0);
        }
    }

    /// Starts to decode the samples that a channel's new program is likely to play. Its bank is known only with a note.
    pub(super) fn prepare_program(&mut self, channel: u8, program: u8) {
        let Some(mut player) = self.piece.font.as_ref().map(|player| player.borrow_mut()) else { return };
        if let Some(patch) = player.font().choose(Patch::new(channel == DRUM_CHANNEL, 0, program)) {
            player.prepare(patch);
        }
    }

    /// Starts a voice for each layer of the note, if there is a font that can play it.
    pub(super) fn start_font_note(&mut self, start: &NoteStart, sample: u64) -> Result<bool, Error> {
        let (Some(player), note) = (self.piece.font.clone(), FontNote::from(start)) else { return Ok(false) };
        let Some(patch) = player.borrow_mut().choose(&note, &mut |warning| self.reporter.warn(warning))
        else {
            return Ok(false);
        };
        let calls = player.borrow_mut().calls(patch, &note, &LiveControls(&self.midi.font, start.channel))?;
        player.borrow_mut().prepare(patch);
        let (instrument, fade) = (self.instrument(INSTRUMENT, sample)?, self.samples(CUT_SECONDS));
        for call in &calls {
            let earlier = self.midi.font.classes.remove(&(start.channel, call.voice.exclusive_class));
            earlier.into_iter().flatten().for_each(|earlier| self.scheduler.fade(earlier, sample, fade));
        }
        self.midi.commands.insert(start.id, self.commands);
        for call in calls {
            let class = call.voice.exclusive_class;
            self.start_note(instrument, (sample, None), call.into_fields(None), start.channel + 1)?;
            let started = self.active.notes.get(&self.commands).and_then(|note| note.calls.last());
            if let Some(started) = started.filter(|_| class != 0) {
                self.midi.font.classes.entry((start.channel, class)).or_default().push(*started);
            }
        }
        Ok(true)
    }
}
