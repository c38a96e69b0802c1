//! Plays MIDI messages as they come, on the instruments that a MIDI file would get.

use muvm_compiler::Declarator;
use muvm_scores::midi::{Action, Control, Follows, Message, NoteStart, control};
use muvm_ugens::library;
use muvm_vm::Written;
use muvm_vm::limits::{MAX_LIVE_CHANNELS, MAX_LIVE_SECONDS};

use super::performer::Performer;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::{controls_read, fields};

const ORCHESTRA: &str = "GM_";
/// They run throughout, once a built-in voice has played.
const EFFECTS: [&str; 2] = ["GM_CHORUS", "GM_ROOM"];

impl Performer<'_> {
    /// The effects come last, so that they hear the voices in the same sample.
    pub(super) fn load_orchestra(&mut self, sample: u64) -> Result<(), Error> {
        let is_voice = |entry: &&library::Entry| {
            entry.declarator == "INSTRUMENT"
                && entry.name.starts_with(ORCHESTRA)
                && !EFFECTS.contains(&entry.name)
        };
        self.load_font();
        for name in library::entries().iter().filter(is_voice).map(|entry| entry.name).chain(EFFECTS) {
            self.piece.session.compiler.instrument_named(name);
        }
        self.run_compiled(sample)
    }

    pub(super) fn midi(&mut self, port: u8, message: &Message, sample: u64) -> Result<(), Error> {
        if usize::from(port) >= MAX_LIVE_CHANNELS / 16 {
            return Err(RawDiagnostic::error(format!(
                "there can be only {} MIDI ports",
                MAX_LIVE_CHANNELS / 16
            ))
            .into());
        }
        if let Message::Control { channel, control: Control::Program(program) } = *message {
            self.prepare_program(channel, program);
        }
        let (mut actions, mut result) = (Vec::new(), Ok(()));
        self.midi.receiver.receive(port, message, &mut |action| actions.push(action));
        for action in actions {
            match action {
                Action::Start(start) => result = self.start_midi_note(&start, sample),
                Action::KeyUp { .. } => {}
                Action::Release { id } => {
                    self.midi.commands.remove(&id).into_iter().for_each(|note| self.release(note, sample))
                }
                Action::Silence { channel } => self
                    .scheduler
                    .write(sample, Written::Silence { channel: channel + 1, fade: self.fade_samples() }),
                Action::Control { channel, number, value } => {
                    self.open_channel(channel, sample);
                    self.midi.font.controls.insert((channel, number), value);
                    self.scheduler.write(
                        sample,
                        Written::Control { channel: channel + 1, control: number.into(), value },
                    )
                }
            }
        }
        result
    }

    /// Gives a channel's controls the values that they have before any message.
    fn open_channel(&mut self, channel: u32, sample: u64) {
        if self.midi.open_channels.insert(channel) {
            let initial = (0..control::COUNT).map(|number| (number, control::initial(number as u8)));
            for (control, value) in initial.filter(|(_, value)| *value != 0.0) {
                self.scheduler.write(sample, Written::Control { channel: channel + 1, control, value });
            }
        }
    }

    /// The instrument that `--instrument` names, or else the first of the note's names that is the user's or the orchestra's.
    fn choose(&mut self, start: &NoteStart, sample: u64) -> Result<u32, Error> {
        if let Some(name) = self.piece.options.live.instrument.clone() {
            return self.instrument(&name, sample);
        }
        let names = start.instruments();
        let own =
            names.iter().find(|name| matches!(self.declared.get(*name), Some((Declarator::Instrument, _))));
        let built_in =
            || names.iter().find(|name| name.starts_with(ORCHESTRA) && library::find(name).is_some());
        self.instrument(own.or_else(built_in).unwrap_or(&names[0]), sample)
    }

    fn start_midi_note(&mut self, start: &NoteStart, sample: u64) -> Result<(), Error> {
        self.open_channel(start.channel, sample);
        let index = self.choose(start, sample)?;
        let instrument = self.piece.session.compiler.program.instruments[index as usize].clone();
        let is_orchestra = instrument.is_built_in && instrument.name.starts_with(ORCHESTRA);
        if is_orchestra && !std::mem::replace(&mut self.midi.has_rooms, true) {
            self.load_orchestra(sample)?;
            for name in EFFECTS {
                let effect = self.instrument(name, sample)?;
                self.start_note(effect, (sample, Some(MAX_LIVE_SECONDS)), std::iter::empty(), 0)?;
            }
        }
        if is_orchestra
            && self.piece.options.live.instrument.is_none()
            && self.start_font_note(start, sample)?
        {
            return Ok(());
        }
        let follows = Follows::of(controls_read(&instrument.graph).flatten());
        let note = start.note(0.0, self.length_for(index, None).0, follows);
        self.midi.commands.insert(start.id, self.commands);
        self.start_note(index, (sample, None), fields(&note).into_iter().skip(2), start.channel + 1)
    }
}
