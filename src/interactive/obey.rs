//! What each extended command does.

use std::path::{Path, PathBuf};

use muvm_compiler::Declarator;
use muvm_compiler::predefined::slot;
use muvm_sound::{Container, ConvertOptions};

use super::command::Command;
use super::interpreter::Interpreter;
use super::last_sound::MOST_SAMPLES;
use super::{help, workspace};
use crate::diagnostic::{Diagnostic, Error};
use crate::load::Source;
use crate::observer::Observer;
use crate::options::Language;
use crate::output::{Destination, Output, refuse_to_replace, with_sound_ending};
use crate::text::{clock, counted};
use crate::tools::{are_all_sound, convert, instrument_code, play_sound_files};

impl Interpreter {
    /// Does what a command says. Leaving, at `EXIT`, is for the caller.
    pub fn obey(&mut self, command: Command, observer: &mut dyn Observer) -> Result<(), Error> {
        let session = &mut self.piece.session;
        match command {
            Command::Help(name) => observer.print(&help::help(name.as_deref(), session)?),
            Command::Read(path) => self.read(&[path], observer)?,
            Command::Replay(times) => {
                let files = self.kept()?;
                (0..times).try_for_each(|_| {
                    play_sound_files(&files, &self.piece.options, &self.output, observer)
                })?;
            }
            Command::Save(Some(path)) if Language::from_ending(&path) == Some(Language::Muscmp) => {
                workspace::save(&mut session.compiler, &self.typed, &path, observer)?
            }
            Command::Save(path) => self.save(path, observer)?,
            Command::List(kind) => observer.print(&self.list(kind)),
            Command::Disassemble(name) => observer.print(&instrument_code(&mut session.compiler, &name)?),
            Command::Space => observer.print(&self.space()),
            Command::Excise => {
                (self.last_sound, self.renderer.cache) = Default::default();
                observer.inform("the last sound and the machine code are freed");
            }
            Command::Freeze => {
                self.frozen = Some((session.compiler.remember(), self.library.clone(), self.typed.len()));
                observer.inform(&format!(
                    "RESET will keep {}",
                    counted(session.compiler.declared().len(), "name")
                ));
            }
            Command::Reset => self.reset(observer)?,
            Command::Exit => {}
        }
        Ok(())
    }

    /// Plays sound files, puts MUSCIL into the active library, and runs all else.
    pub fn read(&mut self, files: &[PathBuf], observer: &mut dyn Observer) -> Result<(), Error> {
        if are_all_sound(files) {
            return play_sound_files(files, &self.piece.options, &self.output, observer);
        }
        let is_muscil = |path: &&PathBuf| Language::from_ending(path) == Some(Language::Muscil);
        let (muscil, others): (Vec<_>, Vec<_>) = files.iter().partition(is_muscil);
        self.run_sources(Error::gather(others.into_iter().map(Source::read))?, observer)?;
        muscil.into_iter().try_for_each(|file| self.fetch(None, file.clone(), observer))
    }

    /// The files that hold the last sound.
    fn kept(&self) -> Result<Vec<PathBuf>, Error> {
        let (fault, cure) = if self.last_sound.is_too_long() {
            ("the last sound was too long to keep", "send it to a file: PLAY name.wav;")
        } else if self.last_sound.files.is_empty() {
            ("no sound is kept", "make one first: SIMP 0 1 440 1000;")
        } else {
            return Ok(self.last_sound.files.clone());
        };
        Err(Diagnostic::error(fault).with_help(cure).into())
    }

    fn save(&mut self, path: Option<PathBuf>, observer: &mut dyn Observer) -> Result<(), Error> {
        if let Some(path) = path.as_deref().filter(|path| has_foreign_ending(path)) {
            let fault = format!("cannot save as {}: sound is saved as .wav or .flac", path.display());
            return Err(Diagnostic::error(fault)
                .with_help("declarations are saved as .muscmp, and MUSCIL's labels as .muscil")
                .into());
        }
        let files = self.kept()?;
        let unused = || {
            (1..)
                .map(|n| PathBuf::from(format!("muvm-{n}.wav")))
                .find(|path| path.symlink_metadata().is_err())
        };
        let path = with_sound_ending(&path.or_else(unused).unwrap_or_default());
        refuse_to_replace(&path, &self.piece.paths())?;
        let format = self.output.format.or(Container::from_ending(&path).map(Container::default_format));
        let output = Output { destination: Destination::File(path), format, ..self.output.clone() };
        let summary = convert(&files, ConvertOptions::default(), &self.piece.options, &output, observer)?;
        summary.iter().for_each(|summary| observer.inform(&summary.to_string()));
        Ok(())
    }

    fn list(&self, kind: Option<Declarator>) -> String {
        let mut text = help::list(kind, &self.piece.session);
        let labels = self.library.labels().filter(|_| kind.is_none());
        text.extend(labels.map(|(label, noun)| format!("MUSCIL {noun} {label}\n")));
        if text.is_empty() { "none declared\n".to_owned() } else { text }
    }

    fn space(&self) -> String {
        let (session, last) = (&self.piece.session, &self.last_sound);
        let arrays =
            session.compiler.declared().into_iter().filter(|name| name.declarator == Declarator::Array);
        let elements: usize =
            arrays.filter_map(|array| array.slot).map(|slot| session.machine.peek(slot).len()).sum();
        let samples_a_second: f64 =
            [slot::SRATE, slot::NCHNS].iter().flat_map(|slot| session.machine.peek(*slot)).product();
        let (seconds, samples) = if last.is_too_long() { (0.0, 0) } else { (last.seconds, last.samples) };
        format!(
            "arrays: {elements} of {} numbers\nlast sound: {}, {samples} of {MOST_SAMPLES} samples\nroom for {} of sound\n",
            muvm_vm::limits::MAX_NUMBERS,
            clock(seconds),
            clock(MOST_SAMPLES as f64 / samples_a_second),
        )
    }

    fn reset(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if let Some((names, library, typed)) = &self.frozen {
            self.typed.truncate(*typed);
            self.piece.session.compiler.recall(names);
            self.piece.session.compiler.forget_includes();
            self.library = library.clone();
            observer.inform("the declarations are as at FREEZE");
            return Ok(());
        }
        *self = Interpreter::new(&self.piece.options, &self.output)?;
        observer.inform("everything is forgotten");
        self.read(&[], observer)
    }
}

/// `take.2` has no ending, but `take.mp3` has.
fn has_foreign_ending(path: &Path) -> bool {
    let is_word =
        path.extension().is_some_and(|ending| ending.to_string_lossy().starts_with(char::is_alphabetic));
    is_word && Container::from_ending(path).is_none()
}
