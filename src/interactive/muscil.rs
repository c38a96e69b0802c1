//! MUSCIL's working cycle on the active library.

use std::path::PathBuf;

use muvm_scores::muscil::{Command, Library};
use muvm_source::Sources;

use super::command::from_home;
use super::interpreter::Interpreter;
use crate::diagnostic::{Diagnostic, Error, RawDiagnostic};
use crate::load::{LoadedScore, Source};
use crate::observer::Observer;
use crate::options::Language;

impl Interpreter {
    /// The MUSCIL command on a line. `PLAY name;` and `SAVE file` mean something in MUSCMP too, and are taken only
    /// if they must be MUSCIL's.
    pub fn muscil_command(&self, line: &str) -> Option<Command> {
        let has_labels = self.library.labels().next().is_some();
        Command::parse(line).filter(|command| match command {
            Command::Play(label) => {
                self.library.labels().any(|(known, _)| known == label) || has_labels && !line.ends_with(';')
            }
            Command::Save { label: None, file } => match Language::from_ending(file) {
                Some(language) => language == Language::Muscil,
                None => has_labels && file.extension().is_none(),
            },
            _ => true,
        })
    }

    /// Reads one label of a file, or all, into the library.
    pub fn fetch(
        &mut self,
        label: Option<&str>,
        file: PathBuf,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let file = from_home(file);
        Source::read(&file)?.identify(Some(Language::Muscil))?;
        self.change("fetched", observer, |library, sources, messages| {
            library.fetch(label, &file, sources, messages)
        })
    }

    /// Writes one label, or all, into a file.
    pub fn save_label(
        &mut self,
        label: Option<&str>,
        file: PathBuf,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if muvm_sound::Container::from_ending(&file).is_some() {
            let fault = Diagnostic::error("a label cannot be saved as sound");
            return Err(fault.with_help("PLAY it, and then SAVE with no label").into());
        }
        self.change("saved", observer, |library, sources, messages| {
            library.save(label, &from_home(file), sources, messages)
        })
    }

    /// Plays a label.
    pub fn play_label(&mut self, label: &str, observer: &mut dyn Observer) -> Result<(), Error> {
        let (options, mut messages) = (&self.piece.options, Vec::new());
        let for_scores = options.for_scores(self.piece.tuning.clone());
        let played = self.library.play(label, &for_scores, &options.for_muscil(), &mut messages);
        let played = self.report(played, messages, observer)?;
        self.run(observer, |piece, _| {
            piece.scores.push(LoadedScore::Muscil(played));
            Ok(())
        })
    }

    /// Whether these lines are the whole of a label's definition.
    pub fn is_whole_label(&self, label: &str, body: &str) -> bool {
        self.library.is_complete(label, body)
    }

    /// Defines a label by the lines that follow its name.
    pub fn input_label(&mut self, label: &str, body: &str, observer: &mut dyn Observer) -> Result<(), Error> {
        self.change("stored", observer, |library, sources, messages| {
            library.input(label, body, sources, messages)
        })
    }

    /// A label's definition, to be edited.
    pub fn label_text(&self, label: &str, observer: &mut dyn Observer) -> Result<String, Error> {
        let mut messages = Vec::new();
        let text = self.library.text(label, &mut messages).map(str::to_owned);
        self.report(text, messages, observer)
    }

    /// Replaces a label's definition with an edited one.
    pub fn edit_label(&mut self, label: &str, text: &str, observer: &mut dyn Observer) -> Result<(), Error> {
        self.change("stored", observer, |library, sources, messages| {
            library.edit(label, text, sources, messages)
        })
    }

    fn change(
        &mut self,
        done: &str,
        observer: &mut dyn Observer,
        change: impl FnOnce(&mut Library, &mut Sources, &mut Vec<RawDiagnostic>) -> Option<Vec<String>>,
    ) -> Result<(), Error> {
        let mut messages = Vec::new();
        let labels = change(&mut self.library, &mut self.piece.session.compiler.sources, &mut messages);
        let labels = self.report(labels, messages, observer)?;
        observer.inform(&format!(
            "{done} {}",
            if labels.is_empty() { "nothing".to_owned() } else { labels.join(" ") }
        ));
        Ok(())
    }

    /// Passes on the warnings among the messages, and gives the rest as the error if there is no result.
    fn report<T>(
        &self,
        result: Option<T>,
        messages: Vec<RawDiagnostic>,
        observer: &mut dyn Observer,
    ) -> Result<T, Error> {
        let (errors, others): (Vec<_>, _) =
            messages.into_iter().partition(|one| one.is_error() && result.is_none());
        let sources = &self.piece.session.compiler.sources;
        others.into_iter().for_each(|message| observer.warn(&Diagnostic::locate(message, sources)));
        result.ok_or_else(|| self.piece.error(errors))
    }
}
