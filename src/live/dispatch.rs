//! Carries out a command, numbers it, and writes it to the journal.

use muvm_compiler::limits::MAX_FIELDS;
use muvm_scores::midi::Message;
use muvm_vm::Field;

use super::command::Command;
use super::performer::Performer;
use crate::diagnostic::{Error, RawDiagnostic};

/// Plays a message on the first port, and shows any fault.
pub fn play_midi(performer: &mut Performer, sample: u64, message: Message) {
    let result = performer.perform(sample, Command::Midi { port: 0, message });
    performer.report(result.map(drop));
}

impl Performer<'_> {
    /// Records a message that is played elsewhere, on a MIDI device.
    pub fn journal_midi(&mut self, sample: u64, message: Message) {
        if let Some(journal) = &mut self.journal {
            journal.command(self.commands, self.horizon, sample, &Command::Midi { port: 0, message });
            self.commands += 1;
        }
    }

    /// Gives the command's number. If its note is one more than the options allow, another is faded out.
    pub fn perform(&mut self, sample: u64, command: Command) -> Result<u64, Error> {
        let (number, may_start_a_note) =
            (self.commands, matches!(command, Command::Note { .. } | Command::Midi { .. }));
        let (horizon, copy) = (self.horizon, self.journal.is_some().then(|| command.clone()));
        (self.scheduler.request, self.is_refused) = (number + 1, false);
        let result = self.dispatch(sample, command);
        if let (Some(journal), Some(command)) = (&mut self.journal, copy.filter(|_| !self.is_refused)) {
            journal.command(number, horizon, sample, &command);
        }
        self.journal_notes();
        (self.commands, self.scheduler.request) = (number + 1, 0);
        let limit = self.piece.options.live.voices.filter(|_| may_start_a_note);
        if let Some(victim) = limit.and_then(|limit| self.active.victim(sample, limit)) {
            self.perform(sample, Command::Fade(victim))?;
        }
        result.map(|()| number)
    }

    fn dispatch(&mut self, sample: u64, command: Command) -> Result<(), Error> {
        match command {
            Command::Note { fields, .. } if fields.len() + 2 > MAX_FIELDS => {
                return Err(
                    RawDiagnostic::error(format!("a call can have at most {MAX_FIELDS} fields")).into()
                );
            }
            Command::Note { instrument, length, fields } => {
                let instrument = self.instrument(&instrument, sample)?;
                self.start_note(instrument, (sample, length), fields.into_iter().map(Field::Number), 0)?
            }
            Command::Release(note) => self.release(note, sample),
            Command::Fade(note) => self.fade(note, sample),
            Command::Panic => {
                self.piece.session.machine.clear_deferred();
                Vec::from_iter(self.active.notes.keys().copied())
                    .into_iter()
                    .for_each(|note| self.fade(note, sample))
            }
            Command::Set { name, values } => self.set(&name, &values, sample)?,
            Command::Midi { port, message } => {
                let result = self.midi(port, &message, sample);
                self.called.notes.clear();
                result?
            }
            Command::Orchestra => self.load_orchestra(sample)?,
            Command::Run(source) => self.run(source, sample, true)?,
            Command::Swap(source) => self.run(source, sample, false)?,
        }
        Ok(())
    }
}
