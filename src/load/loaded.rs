//! The sources of one piece, compiled and ready to run.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use muvm_compiler::Compiler;
use muvm_runtime::Session;
use muvm_scores::{Input, LoadedScore, Tuning, muscil};
use muvm_vm::{Externals, Settings};

use super::font_player::FontPlayer;
use super::host::{PieceHost, PieceVisitor, Purpose, StreamedSound};
use super::language::wrong_language;
use super::score;
use super::selection::Selection;
use super::source::Source;
use super::stems::Stems;
use super::tuning::read_tuning;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::observer::Reporter;
use crate::options::{Language, Options, Scope};

/// It must live on a thread with a deep stack.
pub struct LoadedPiece {
    pub session: Session,
    /// The scores that wait to be played, in turn, after all the MUSCMP.
    pub scores: Vec<LoadedScore>,
    /// Each MIDI file's name and checksum, since they are not among the compiler's sources.
    pub midi_files: Vec<(String, u32)>,
    pub options: Options,
    /// The scale that the options name.
    pub tuning: Option<Tuning>,
    /// The SoundFont that they name.
    pub font: Option<Rc<RefCell<FontPlayer>>>,
    /// Whether notes may come from a keyboard.
    pub is_live: bool,
    purpose: Purpose,
    /// The paths of the sources, and of the files that they include.
    pub source_paths: Vec<PathBuf>,
    /// The sound of a take, which is then all that the piece has.
    pub streamed: Option<Box<dyn StreamedSound>>,
}

impl LoadedPiece {
    /// A piece with no sources yet.
    pub fn new(options: &Options, purpose: Purpose) -> Result<LoadedPiece, Error> {
        options.validate()?;
        let libraries = if purpose == Purpose::Compile { &[][..] } else { &options.libraries };
        let settings = Settings {
            sample_rate: options.sample_rate,
            seed: options.seed,
            reports_calls: purpose.wants_notes(),
            externals: Arc::new(Externals::load(libraries, muvm_jit::trampoline)?),
            stop: options.cancel.forced.clone(),
        };
        let mut session = Session::new(settings, purpose == Purpose::Interactive);
        if purpose == Purpose::Compile {
            let has_external = Some(Box::new(|_: &str| true) as _);
            session.compiler = Compiler::new(muvm_compiler::Options { has_external, ..Default::default() });
        }
        let tuning = options.score.tuning.as_deref().map(read_tuning).transpose()?;
        session.machine.wanted_until = options.to;
        if let Some(percent) = options.score.tempo {
            session.machine.set_speed(percent / 100.0);
        }
        super::tables::declare_tables(&mut session, &options.tables)?;
        options.set.iter().for_each(|(name, value)| session.compiler.set_global(name, *value));
        let font = options.score.soundfont.as_deref().map(FontPlayer::open).transpose()?;
        let (scores, midi_files, source_paths) = Default::default();
        Ok(LoadedPiece {
            session,
            scores,
            midi_files,
            options: options.clone(),
            tuning,
            font: font.map(|font| Rc::new(font.into())),
            is_live: false,
            purpose,
            source_paths,
            streamed: None,
        })
    }

    /// A new piece that has read these sources.
    pub fn load(
        sources: Vec<Source>,
        options: &Options,
        purpose: Purpose,
        reporter: &mut Reporter,
    ) -> Result<LoadedPiece, Error> {
        let mut piece = LoadedPiece::new(options, purpose)?;
        piece.read(sources, reporter).map(|()| piece)
    }

    /// Compiles MUSCMP and reads scores. Faults in their text wait for [`LoadedPiece::run`].
    pub fn read(&mut self, sources: Vec<Source>, reporter: &mut Reporter) -> Result<(), Error> {
        let are_several = sources.len() > 1;
        let mut sources = Error::gather(sources.into_iter().map(|source| {
            // An orchestra must be able to stand beside a score that needs `--lang`.
            let is_orchestra = are_several && source.language_by_ending() == Some(Language::Muscmp);
            Ok((source.identify(self.options.language.filter(|_| !is_orchestra))?, source))
        }))?;
        if self.purpose != Purpose::Interactive {
            self.warn_of_idle_options(&sources, reporter);
        }
        let is_one_text = |(a, _): &(Language, Source), (b, _): &(Language, Source)| {
            a == b && !matches!(a, Language::Muscmp | Language::Midi)
        };
        let known = self.session.compiler.sources.files().len();
        let result = sources.chunk_by_mut(is_one_text).try_for_each(|sources| self.read_together(sources));

        let texts = self.session.compiler.sources.files()[known..].iter().map(|file| &file.path);
        let midi = sources.iter().filter(|(language, _)| *language == Language::Midi);
        let paths: Vec<_> = texts.chain(midi.map(|(_, source)| &source.path)).flatten().cloned().collect();
        let named = self.options.score.tuning.iter().chain(&self.options.score.soundfont);
        paths.iter().chain(named).for_each(|path| reporter.observer.file_read(path));
        self.source_paths.extend(paths);
        Ok(result?)
    }

    fn warn_of_idle_options(&self, sources: &[(Language, Source)], reporter: &mut Reporter) {
        let languages = || sources.iter().map(|(language, _)| *language);
        for setting in self.options.settings() {
            let whose = match setting.applies_to {
                Scope::Scores if languages().all(|language| language == Language::Muscmp) => {
                    "a score".to_owned()
                }
                Scope::Keys
                    if !self.is_live
                        && !languages().any(|one| matches!(one, Language::Midi | Language::Mus)) =>
                {
                    "MIDI and MUS".to_owned()
                }
                Scope::Only(only) if languages().all(|language| language != only) => only.to_string(),
                _ => continue,
            };
            reporter.warn(RawDiagnostic::warning(format!(
                "{} is for {whose}, and does nothing here",
                setting.flag
            )));
        }
    }

    /// Reads sources of one language as one text.
    fn read_together(&mut self, inputs: &mut [(Language, Source)]) -> Result<(), RawDiagnostic> {
        let (compiler, language) = (&mut self.session.compiler, inputs[0].0);
        let (options, errors_before) = (self.options.for_scores(self.tuning.clone()), compiler.errors());
        let (sources, messages) = (&mut compiler.sources, &mut compiler.diagnostics);
        let mut files = Vec::new();
        for (_, Source { name, path, bytes, .. }) in inputs.iter_mut().filter(|_| language != Language::Midi)
        {
            files.push(sources.add_bytes(name, path.as_deref(), std::mem::take(bytes), messages)?);
        }
        let settings = &self.options.for_muscil();
        let input = match language {
            Language::Muscmp => None,
            Language::Midi => {
                let Source { name, bytes, .. } = &inputs[0].1;
                self.midi_files.push((name.clone(), crc32fast::hash(bytes)));
                Some(Input::Midi { name, bytes })
            }
            Language::Mus => Some(Input::Mus(&files)),
            Language::Muscil => Some(Input::Muscil { files: &files, settings }),
            Language::Gier => Some(Input::Gier { files: &files, syntax: self.options.score.syntax }),
        };
        match input {
            None => compiler.compile(&files[0]),
            Some(input @ Input::Muscil { .. })
                if matches!(self.purpose, Purpose::Check | Purpose::Compile) =>
            {
                muscil::check(&files, &options, settings, messages);
                self.scores.extend(muvm_scores::load(input, &options, sources, &mut Vec::new()));
            }
            Some(input) => self.scores.extend(muvm_scores::load(input, &options, sources, messages)),
        }
        if compiler.errors() > errors_before
            && inputs[0].1.language.is_none()
            && let Some(hint) = files.iter().find_map(|file| wrong_language(file, language))
        {
            // Every line of a text in another language is an error, and the first few say enough.
            let first =
                compiler.diagnostics.iter().enumerate().filter(|(_, one)| one.is_error()).nth(errors_before);
            compiler.diagnostics.truncate(first.map_or(0, |(index, _)| index) + 3);
            compiler.diagnostics.push(hint);
        }
        Ok(())
    }

    /// Every file that has been read.
    pub fn paths(&self) -> Vec<PathBuf> {
        let data = self
            .session
            .machine
            .sound_files()
            .iter()
            .chain(&self.options.libraries)
            .chain(&self.options.score.tuning)
            .chain(&self.options.score.soundfont);
        self.source_paths.iter().chain(data).chain(&self.options.input).cloned().collect()
    }

    /// Whether the program reads `MAXSMP`, so that a block's every sample may matter to what comes after it.
    pub fn uses_peak(&self) -> bool {
        self.session.compiler.program.uses_peak
    }

    /// Gives these faults their places in this piece's sources.
    pub fn error(&self, faults: impl IntoIterator<Item = RawDiagnostic>) -> Error {
        Error::locate(faults, &self.session.compiler.sources)
    }

    /// Reports the faults in all that has been read, and runs none of it.
    pub fn report_compilation(&mut self, reporter: &mut Reporter) -> Result<(), Error> {
        let compiler = &mut self.session.compiler;
        compiler.take_code();
        reporter.sources = compiler.sources.clone();
        let (errors, warnings): (Vec<_>, _) =
            compiler.diagnostics.drain(..).partition(RawDiagnostic::is_error);
        warnings.into_iter().for_each(|warning| reporter.warn(warning));
        if errors.is_empty() { Ok(()) } else { Err(self.error(errors)) }
    }

    /// Runs all that has been read since the last run.
    pub fn run(&mut self, visitor: &mut dyn PieceVisitor, reporter: &mut Reporter) -> Result<(), Error> {
        reporter.sources = self.session.compiler.sources.clone();
        if let Some(mut sound) = self.streamed.take() {
            let (score, has_stems) = (&self.options.score, self.purpose == Purpose::SoundAndStems);
            let has_input = self.options.input.is_some() || self.options.input_samples.is_some();
            if has_stems || !score.mute.is_empty() || !score.solo.is_empty() || has_input {
                return Err(RawDiagnostic::error(
                    "--stems, --mute, --solo and --input cannot be used with a take",
                )
                .into());
            }
            return visitor.stream(&mut *sound, reporter).map_err(|fault| self.error([fault]));
        }
        let (scores, known) = (std::mem::take(&mut self.scores), self.session.machine.sound_files().len());
        let compiler = &self.session.compiler;
        let selection = if scores.is_empty() && compiler.errors() == 0 && self.purpose != Purpose::Interactive
        {
            Selection::new(&self.options.score, &compiler.program)?
        } else {
            Selection::default()
        };
        let stems = (self.purpose == Purpose::SoundAndStems).then(Stems::default);
        let mut host = PieceHost { selection, stems, ..PieceHost::new(reporter, visitor) };
        let result = self.session.run(&mut host, self.purpose == Purpose::Check).and_then(|()| {
            host.passes_calls = false;
            scores.iter().try_for_each(|one| {
                score::play(one, self.font.clone(), &mut self.session, &mut host, self.purpose)
            })
        });
        self.session.machine.sound_files()[known..].iter().for_each(|path| reporter.observer.file_read(path));
        result.map_err(|faults| self.error(faults))?;
        // Work that never looks at the flag may have outlasted it, and its caller may have given up already.
        if self.options.cancel.is_forced() { Err(RawDiagnostic::error("stopped").into()) } else { Ok(()) }
    }
}
