//! Runs statements and files one after another, and keeps what they declare.

use std::sync::Arc;

use muvm_compiler::{Bare, Declarator, Memory};
use muvm_scores::muscil::Library;
use muvm_source::SourceFile;

use super::help;
use super::last_sound::LastSound;
use crate::diagnostic::Error;
use crate::load::{LoadedPiece, Purpose, Source};
use crate::observer::{Observer, Reporter};
use crate::offline::{OfflineRenderer, Timeline};
use crate::options::Options;
use crate::output::{Destination, Output, OutputRouter};
use crate::recording::{Ending, Recording};

/// The state behind a prompt. It must live on a thread with a deep stack.
pub struct Interpreter {
    pub(super) piece: LoadedPiece,
    pub(super) renderer: OfflineRenderer,
    /// The sound card, and the format of files.
    pub(super) output: Output,
    pub(super) last_sound: LastSound,
    /// MUSCIL's active library.
    pub(super) library: Library,
    /// The typed texts whose declarations took effect, for `SAVE`.
    pub(super) typed: Vec<Arc<SourceFile>>,
    /// What `RESET` goes back to, with the number of typed texts.
    pub(super) frozen: Option<(Memory, Library, usize)>,
}

impl Interpreter {
    /// `output` gives the sound card and the format of files. The blocks themselves say where they go.
    pub fn new(options: &Options, output: &Output) -> Result<Interpreter, Error> {
        Ok(Interpreter {
            piece: LoadedPiece::new(options, Purpose::Interactive)?,
            renderer: OfflineRenderer::new(options, true),
            output: Output { destination: Destination::AtPrompt("muvm.wav".into()), ..output.clone() },
            last_sound: LastSound::default(),
            library: Library::default(),
            typed: Vec::new(),
            frozen: None,
        })
    }

    /// Whether the user has declared this name.
    pub fn declares(&self, name: &str) -> bool {
        self.piece.session.compiler.declared().iter().any(|own| own.name == name)
    }

    /// Every name, word and label that is known, for completion.
    pub fn names(&self) -> Vec<String> {
        let labels = self.library.labels().map(|(label, _)| label.to_owned());
        help::names(&self.piece.session).into_iter().chain(labels).collect()
    }

    /// Runs typed MUSCMP. Notes that stand alone are played, and an expression that stands alone is printed.
    pub fn run_text(&mut self, text: String, observer: &mut dyn Observer) -> Result<(), Error> {
        let (form, mut typed) = (self.piece.session.compiler.bare_form(&text), None);
        let before = self.piece.session.compiler.remember();
        let result = self.run(observer, |piece, _| {
            let mut compile = |text: String| {
                let file = piece.session.compiler.sources.add("<typed>", None, text)?;
                piece.session.compiler.compile(&file);
                Ok::<_, Error>(Some(file))
            };
            match form {
                Some(Bare::Expression) => _ = compile(format!("PRINT {text}"))?,
                Some(Bare::Notes) => {
                    compile("PLAY;".into())?;
                    typed = compile(text)?;
                    compile("FINISH;".into())?;
                }
                None => typed = compile(text)?,
            }
            Ok(())
        });
        // A declaration is kept for `SAVE` even if the notes after it failed or were stopped.
        self.typed
            .extend(typed.filter(|_| result.is_ok() || self.piece.session.compiler.remember() != before));
        result
    }

    pub(super) fn run_sources(
        &mut self,
        sources: Vec<Source>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.piece.session.compiler.forget_includes();
        self.run(observer, |piece, reporter| piece.read(sources, reporter))
    }

    /// Runs what `read` adds to the piece. If that has errors, none of it is declared.
    pub(super) fn run(
        &mut self,
        observer: &mut dyn Observer,
        read: impl FnOnce(&mut LoadedPiece, &mut Reporter) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (Interpreter { piece, renderer, output, .. }, reporter) =
            (&mut *self, &mut Reporter::new(observer));
        let (before, first_slot) =
            (piece.session.compiler.remember(), piece.session.compiler.program.statics.len());
        let (mut sound, mut compiles) = (LastSound::default(), true);
        let ending = read(piece, reporter).and_then(|()| {
            compiles = piece.session.compiler.errors() == 0;
            renderer.timeline = Timeline::default();
            let (cancel, workers) = (piece.options.cancel.clone(), renderer.workers.clone());
            let router = OutputRouter::new(output, &cancel, Vec::new());
            Recording { router, checkpointer: None, copy: Some(&mut sound), workers, cancel }
                .run(piece, renderer, reporter)
        });
        if ending.is_err() && (!compiles || self.has_unmade_array(first_slot)) {
            self.piece.session.compiler.recall(&before);
            self.piece.session.compiler.forget_includes();
        }
        // A sound that was fully computed is kept even after an error, since Ctrl-C often comes while it is still
        // playing.
        if sound.is_whole() && sound.close().is_ok() {
            self.last_sound = sound;
        }
        if let Ending::Whole(report) = ending? {
            report.sounds.iter().for_each(|sound| reporter.inform(&sound.to_string()));
        }
        Ok(())
    }

    /// Whether a failed statement declared an array but stopped before making it. Its slot then holds a single 0.
    fn has_unmade_array(&self, first_slot: usize) -> bool {
        let session = &self.piece.session;
        let is_unmade = |slot: u32| slot as usize >= first_slot && session.machine.peek(slot) == [0.0];
        let arrays =
            || session.compiler.declared().into_iter().filter(|name| name.declarator == Declarator::Array);
        session.compiler.program.statics.len() > first_slot
            && arrays().filter_map(|array| array.slot).any(is_unmade)
    }
}
