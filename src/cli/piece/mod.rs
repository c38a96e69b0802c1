//! The files of one piece, read and ready to perform.

mod host;
mod language;
mod score;

use std::path::PathBuf;
use std::sync::Arc;

use muvm_runtime::Session;
use muvm_scores::{gier, muscil};
use muvm_source::{Diagnostic, SourceFile};
use muvm_vm::{Externals, Settings};

use self::host::Hosting;
pub use self::host::{Audience, number_in};
pub use self::language::{Input, Language};
pub use self::score::Score;
use super::args::PieceFlags;
use super::console::Console;
use super::faults::Faults;
use super::stop::Stop;

/// What a command wants of a piece.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    Sound,
    Notes,
    NotesAndSound,
    /// Every fault that can be found without computing sound.
    Faults,
    /// Sound, from text that may declare a name again.
    Conversation,
}

impl Needs {
    fn notes(self) -> bool {
        matches!(self, Needs::Notes | Needs::NotesAndSound | Needs::Faults)
    }
}

pub struct Piece<'a> {
    pub session: Session,
    /// They are played in turn, after all the MUSCMP.
    pub scores: Vec<Score>,
    /// Each MIDI file's path and checksum, since they are not among the sources.
    pub midi_files: Vec<(Option<PathBuf>, u32)>,
    pub flags: &'a PieceFlags,
    pub seed: u64,
    needs: Needs,
}

impl<'a> Piece<'a> {
    pub fn new(flags: &'a PieceFlags, seed: u64, needs: Needs, stop: &Stop) -> Result<Piece<'a>, Faults> {
        let settings = Settings {
            sample_rate: flags.srate.map(f64::from),
            seed,
            reports_calls: needs.notes(),
            externals: Arc::new(Externals::load(&flags.load, muvm_jit::trampoline)?),
            stop: stop.forced.clone(),
        };
        let session = Session::new(settings, needs == Needs::Conversation);
        Ok(Piece { session, scores: Vec::new(), midi_files: Vec::new(), flags, seed, needs })
    }

    /// A new piece with these files in it. Faults in their text wait for [`Piece::perform`].
    pub fn load(
        files: &[PathBuf],
        flags: &'a PieceFlags,
        needs: Needs,
        stop: &Stop,
        console: &mut Console,
    ) -> Result<Piece<'a>, Faults> {
        let mut piece = Piece::new(flags, flags.seed.number(console), needs, stop)?;
        piece.read(files, console)?;
        Ok(piece)
    }

    pub fn read(&mut self, files: &[PathBuf], console: &mut Console) -> Result<(), Faults> {
        let (mut inputs, mut faults) = (Vec::new(), Vec::new());
        for path in files {
            // An orchestra must be able to stand beside a score that needs `--lang`.
            let is_orchestra = files.len() > 1 && Language::from_ending(path) == Some(Language::Muscmp);
            inputs.extend(
                Input::read(path, self.flags.lang.filter(|_| !is_orchestra))
                    .map_err(|fault| faults.push(fault)),
            );
        }
        if !faults.is_empty() {
            return Err(Faults(faults));
        }
        for given in self.flags.score.given().filter(|_| self.needs != Needs::Conversation) {
            let suits =
                |language| given.language.map_or(language != Language::Muscmp, |only| language == only);
            if !inputs.iter().any(|input| suits(input.language)) {
                let whose = given.language.map_or("a score".to_owned(), Language::name);
                console.warn(format!("{} is for {whose}, and does nothing here", given.flag));
            }
        }
        let is_one_text = |a: &Input, b: &Input| {
            a.language == b.language && !matches!(a.language, Language::Muscmp | Language::Midi)
        };
        inputs.chunk_by_mut(is_one_text).try_for_each(|inputs| self.read_together(inputs))
    }

    fn read_together(&mut self, inputs: &mut [Input]) -> Result<(), Faults> {
        let (compiler, language, flags) = (&mut self.session.compiler, inputs[0].language, &self.flags.score);
        let (options, errors_before) = (flags.options(self.seed), compiler.errors());
        let mut files = Vec::new();
        for Input { name, path, bytes, .. } in inputs.iter_mut().filter(|_| language != Language::Midi) {
            let bytes = std::mem::take(bytes);
            files.push(compiler.sources.add_bytes(
                name,
                path.as_deref(),
                bytes,
                &mut compiler.diagnostics,
            )?);
        }
        let (sources, messages) = (&mut compiler.sources, &mut compiler.diagnostics);
        self.scores.extend(match language {
            Language::Muscmp => {
                compiler.compile(&files[0]);
                None
            }
            Language::Midi => {
                let Input { name, path, bytes, .. } = &inputs[0];
                self.midi_files.push((path.clone(), crc32fast::hash(bytes)));
                muvm_scores::load(muvm_scores::Input::Midi { name, bytes }, &options, sources, messages)
                    .map(Score::Performance)
            }
            Language::Mus => muvm_scores::load(muvm_scores::Input::Mus(&files), &options, sources, messages)
                .map(Score::Performance),
            Language::Muscil if self.needs == Needs::Faults => {
                muscil::check(&files, &options, &flags.muscil(), messages);
                muscil::load(&files, &options, &flags.muscil(), &mut Vec::new()).map(Score::Muscil)
            }
            Language::Muscil => muscil::load(&files, &options, &flags.muscil(), messages).map(Score::Muscil),
            Language::Gier => gier::load(&files, &options, flags.syntax, messages).map(Score::Gier),
        });
        if compiler.errors() > errors_before
            && let Some(hint) = files.iter().find_map(|file| other_language(file, language))
        {
            // Every line of it is an error, and the first few say enough.
            let first =
                compiler.diagnostics.iter().enumerate().filter(|(_, one)| one.is_error()).nth(errors_before);
            compiler.diagnostics.truncate(first.map_or(0, |(index, _)| index) + 3);
            compiler.diagnostics.push(hint);
        }
        Ok(())
    }

    /// Every file that has been read.
    pub fn paths(&self) -> Vec<PathBuf> {
        let sources = self.session.compiler.sources.files().iter().map(|file| &file.path);
        let texts = sources.chain(self.midi_files.iter().map(|(path, _)| path)).flatten();
        texts.chain(self.session.machine.sound_files()).chain(&self.flags.load).cloned().collect()
    }

    /// Whether a block's every sample may matter to what comes after it.
    pub fn uses_peak(&self) -> bool {
        self.session.compiler.program.uses_peak
    }

    /// Runs all that has been read since the last performance.
    pub fn perform(&mut self, audience: &mut dyn Audience, console: &mut Console) -> Result<(), Faults> {
        console.sources = self.session.compiler.sources.clone();
        let scores = std::mem::take(&mut self.scores);
        let mut host = Hosting { console, audience, elapsed: 0.0, passes_calls: true };
        self.session.run(&mut host, self.needs == Needs::Faults).map_err(Faults)?;
        host.passes_calls = false;
        scores
            .iter()
            .try_for_each(|score| score.play(&mut self.session, &mut host, self.needs))
            .map_err(Faults)
    }
}

fn other_language(file: &SourceFile, read_as: Language) -> Option<Diagnostic> {
    let other = read_as.mistaken_for(&file.text)?.name();
    let cure = format!("give it the ending .{0}, or add --lang {0}", other.to_lowercase());
    let fault =
        Diagnostic::error(format!("{} was read as {}, but looks like {other}", file.name, read_as.name()));
    Some(fault.help(cure))
}
