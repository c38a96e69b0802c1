//! [`Controller`], which sends commands to a live engine's control thread, and the times and note ids that it takes.

use std::fmt;
use std::sync::Arc;

use muvm_compiler::Bare;
use muvm_scores::midi::Parser;
use muvm_vm::limits::MAX_LIVE_SECONDS;

use super::command::Command;
use super::performer::Performer;
use super::thread::ControlThread;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::Source;
use crate::options::Language;

/// When something takes effect. A time that has passed counts as now.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum When {
    /// At the next frame that is computed.
    Now,
    /// So many seconds after that.
    After(f64),
    /// At this frame, counted from the engine's first.
    Frame(u64),
}

/// A note that can be released.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NoteId(pub(crate) u64);

/// For a host in another language, which must hold the id as a number.
impl From<NoteId> for u64 {
    fn from(note: NoteId) -> u64 {
        note.0
    }
}

/// A number that is no note's id is ignored when it is released.
impl From<u64> for NoteId {
    fn from(number: u64) -> NoteId {
        NoteId(number)
    }
}

/// Starts and releases notes, sets variables and swaps instruments. It can be cloned, and used from any thread but the
/// audio thread: each call waits while its I-time code runs and its instrument is compiled.
///
/// Names have no letter case. A fault in a call comes back as its error. A fault at R-time ends only its own note, and
/// goes to [`Observer::warn`](crate::Observer::warn).
#[derive(Clone)]
pub struct Controller(pub(crate) Arc<ControlThread>);

impl Controller {
    /// Frames a second.
    pub fn rate(&self) -> f64 {
        self.0.format.rate
    }

    /// The channels in a frame of output.
    pub fn channels(&self) -> usize {
        self.0.format.channels
    }

    /// The notes that are sounding or waiting to.
    pub fn note_count(&self) -> usize {
        self.0.call(|performer| performer.scheduler.note_count()).unwrap_or(0)
    }

    pub(crate) fn perform(&self, when: When, command: Command) -> Result<u64, Error> {
        self.perform_with(when, |_| command)
    }

    /// Makes a command on the control thread, and carries it out there.
    fn perform_with(
        &self,
        when: When,
        make_command: impl FnOnce(&mut Performer) -> Command + Send + 'static,
    ) -> Result<u64, Error> {
        self.0.call(move |performer| {
            let now = performer.scheduler.position();
            let sample = match when {
                When::Now => now,
                When::After(seconds @ ..=MAX_LIVE_SECONDS) => now + performer.samples(seconds),
                When::Frame(frame) if frame <= performer.samples(MAX_LIVE_SECONDS) => frame.max(now),
                _ => {
                    return Err(RawDiagnostic::error(format!(
                        "{when:?} is not a time in the next thirty years"
                    ))
                    .into());
                }
            };
            let command = make_command(performer);
            performer.perform(sample, command)
        })?
    }

    /// Starts a note of this length in seconds. The fields are P3 onwards; P1 is its time since the engine began.
    pub fn note(&self, when: When, instrument: &str, length: f64, fields: &[f64]) -> Result<NoteId, Error> {
        let command =
            Command::Note { instrument: instrument.into(), length: Some(length), fields: fields.into() };
        self.perform(when, command).map(NoteId)
    }

    /// Starts a note that lasts until it is released. An instrument that needs its P2 in advance plays for
    /// [`LiveOptions::length`](crate::LiveOptions::length) instead.
    pub fn hold(&self, when: When, instrument: &str, fields: &[f64]) -> Result<NoteId, Error> {
        self.perform(
            when,
            Command::Note { instrument: instrument.into(), length: None, fields: fields.into() },
        )
        .map(NoteId)
    }

    /// Lets go of a note: its `ADSR` releases, its `TAIL` rings on, and then it ends. A note that is over is left alone.
    pub fn release(&self, when: When, note: NoteId) -> Result<(), Error> {
        self.perform(when, Command::Release(note.0)).map(drop)
    }

    /// Sets a global variable. Sounding notes follow a `/` variable from that time on. Any other is read at I-time, and
    /// so only by the notes that are asked for after this call.
    pub fn set(&self, when: When, name: &str, value: f64) -> Result<(), Error> {
        self.set_array(when, name, &[value])
    }

    /// Sets the first elements of a global array. As in a PLAY list, a sounding note keeps the array as it found it,
    /// unless some instrument writes that array at R-time.
    pub fn set_array(&self, when: When, name: &str, values: &[f64]) -> Result<(), Error> {
        self.perform(when, Command::Set { name: name.into(), values: values.into() }).map(drop)
    }

    /// Plays whole MIDI messages, on the instruments that a MIDI file would get.
    pub fn midi(&self, when: When, bytes: &[u8]) -> Result<(), Error> {
        let mut parser = Parser::default();
        let mut messages = bytes.iter().filter_map(|byte| parser.push(*byte));
        messages.try_for_each(|message| self.perform(when, Command::Midi { port: 0, message }).map(drop))
    }

    /// Runs more MUSCMP, whose notes count their starts from `when`. Its declarations replace those of the same names.
    /// Sounding notes finish on their old code, and global variables keep their values. If it does not compile, nothing changes.
    pub fn run(&self, when: When, source: Source) -> Result<(), Error> {
        self.perform(when, Command::Run(source)).map(drop)
    }

    /// Like [`Controller::run`], but starts none of the source's notes: for a new version of a source that is playing.
    pub fn swap(&self, source: Source) -> Result<(), Error> {
        self.perform(When::Now, Command::Swap(source)).map(drop)
    }

    /// Fades out every note that was asked for here or by MIDI, and ends every chain of notes that call notes. The
    /// notes of PLAY blocks, such as effects, play on.
    pub fn silence(&self, when: When) -> Result<(), Error> {
        self.perform(when, Command::Panic).map(drop)
    }

    /// Runs a line from a prompt. An expression that stands alone is printed.
    #[doc(hidden)]
    pub fn run_typed(&self, when: When, text: String) -> Result<(), Error> {
        let make_command = move |performer: &mut Performer| {
            let form = performer.piece.session.compiler.bare_form(&text);
            let text = if form == Some(Bare::Expression) { format!("PRINT {text}") } else { text };
            Command::Run(Source::new("<typed>", text).in_language(Language::Muscmp))
        };
        self.perform_with(when, make_command).map(drop)
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Controller({:?})", self.0.format)
    }
}
