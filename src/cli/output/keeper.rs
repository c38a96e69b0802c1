//! Decides when to save a checkpoint, and whether one belongs to this run.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Instant;

use muvm_runtime::Saved;
use muvm_source::Diagnostic;
use muvm_vm::{GlobalState, Score};

use super::checkpoint::{Checkpoint, Facts};
use super::outlets::Outlets;
use super::paths::with_suffix;
use crate::cli::args::{CheckpointFlags, FormatFlags, Seed, Stretch};
use crate::cli::console::Console;
use crate::cli::faults;
use crate::cli::piece::Piece;

/// Of finished blocks' variables and shared arrays: 256 MiB.
const MOST_NUMBERS_KEPT: usize = 1 << 25;

pub fn checkpoint_path(output: &Path) -> PathBuf {
    with_suffix(output, ".checkpoint")
}

/// What is left to do of a PLAY block.
pub enum Remains {
    Nothing(GlobalState),
    After(Saved),
    All,
}

pub struct Keeper {
    path: PathBuf,
    /// Seconds of computing between checkpoints. None if there are to be none.
    interval: Option<f64>,
    last_saved: Instant,
    /// The checkpoint to go on from, until its place is reached.
    resuming: Option<Checkpoint>,
    seed: u64,
    options: Facts,
    sources: Facts,
    sound_files: Vec<PathBuf>,
    checksums: HashMap<PathBuf, String>,
    finished: Vec<GlobalState>,
    numbers_kept: usize,
    /// Whether the file on the disk is this run's.
    pub(super) is_on_disk: bool,
}

impl Keeper {
    /// For the run whose main output is `output`.
    pub fn open(output: &Path, flags: CheckpointFlags) -> Result<Keeper, Diagnostic> {
        let path = checkpoint_path(output);
        let resuming =
            if flags.resume { Checkpoint::read(&path).map_err(|why| refusal(&path, &why))? } else { None };
        Ok(Keeper {
            path,
            interval: Some(flags.checkpoint_every).filter(|seconds| *seconds > 0.0),
            last_saved: Instant::now(),
            is_on_disk: resuming.is_some(),
            resuming,
            seed: 0,
            options: Facts::new(),
            sources: Facts::new(),
            sound_files: Vec::new(),
            checksums: HashMap::new(),
            finished: Vec::new(),
            numbers_kept: 0,
        })
    }

    /// A seed that was drawn at random is not drawn again.
    pub fn seed(&self, asked: Seed) -> Seed {
        self.resuming
            .as_ref()
            .filter(|_| asked == Seed::Random)
            .map_or(asked, |saved| Seed::Given(saved.seed))
    }

    pub fn is_resuming(&self) -> bool {
        self.resuming.is_some()
    }

    /// Notes all that decides this run's sound, and refuses a checkpoint that was made from anything else.
    pub fn identify(
        &mut self,
        piece: &Piece,
        stretch: Stretch,
        format: FormatFlags,
    ) -> Result<(), Diagnostic> {
        let (flags, set) = (piece.flags, |is_set: bool| is_set.then(String::new));
        let libraries: Vec<String> = flags.load.iter().map(|path| self.checksum(path)).collect();
        let options = [
            ("--seed", Some(piece.seed.to_string())),
            ("--srate", flags.srate.map(|rate| rate.to_string())),
            ("--engine", Some(format!("{:?}", flags.engine))),
            ("--lang", flags.lang.map(|language| language.name())),
            ("--load", Some(libraries.join(" "))),
            ("--from", Some(stretch.from.to_string())),
            ("--to", stretch.to.map(|to| to.to_string())),
            ("--format", format.format.map(|format| format.to_string())),
            ("--normalize", set(format.normalize)),
            ("--no-dither", set(format.no_dither)),
        ];
        let options =
            options.into_iter().chain(flags.score.given().map(|given| (given.flag, Some(given.value))));
        self.options = options.filter_map(|(flag, value)| Some((flag.to_owned(), value?))).collect();

        let texts = piece.session.compiler.sources.files().iter();
        let texts = texts.map(|file| (Path::new(&file.name), crc32fast::hash(file.text.as_bytes())));
        let midi =
            piece.midi_files.iter().map(|(path, sum)| (path.as_deref().unwrap_or(Path::new("-")), *sum));
        self.sources = texts.chain(midi).map(|(path, sum)| (short_name(path), sum.to_string())).collect();
        self.seed = piece.seed;
        let Some(saved) = &self.resuming else { return Ok(()) };
        self.compare(&saved.options, &self.options).and_then(|()| self.compare(&saved.sources, &self.sources))
    }

    fn compare(&self, then: &Facts, now: &Facts) -> Result<(), Diagnostic> {
        let odd =
            now.iter().find(|fact| !then.contains(fact)).or(then.iter().find(|fact| !now.contains(fact)));
        match odd {
            Some((name, _)) => Err(refusal(&self.path, &format!("{name} has changed since it was made"))),
            None if then != now => Err(refusal(&self.path, "the order of the files has changed")),
            None => Ok(()),
        }
    }

    /// A file that cannot be read fails elsewhere, with a better message.
    fn checksum(&mut self, path: &Path) -> String {
        let compute = || {
            let (mut file, mut sum, mut buffer) =
                (File::open(path).ok()?, crc32fast::Hasher::new(), vec![0; 1 << 16]);
            while let count @ 1.. = file.read(&mut buffer).ok()? {
                sum.update(&buffer[..count]);
            }
            Some(sum.finalize().to_string())
        };
        self.checksums.entry(path.to_owned()).or_insert_with(|| compute().unwrap_or_default()).clone()
    }

    fn data(&mut self, console: &Console) -> Facts {
        let typed = ("the data on standard input".to_owned(), console.typed.clone().finalize().to_string());
        let files = self.sound_files.clone();
        files.iter().map(|path| (short_name(path), self.checksum(path))).chain([typed]).collect()
    }

    pub(super) fn lend_files(&mut self, outlets: &mut Outlets) {
        outlets.to_resume.extend(self.resuming.iter_mut().flat_map(|saved| saved.files.drain(..)));
    }

    /// To be called once the block's file is open, since its lock shows that no other run owns the checkpoint.
    pub(super) fn begin_block(
        &mut self,
        score: &Score,
        console: &mut Console,
    ) -> Result<Remains, Diagnostic> {
        self.sound_files.clone_from(&score.sound_files);
        let Some(saved) = &self.resuming else {
            if !self.is_on_disk && self.finished.is_empty() && Checkpoint::remove(&self.path) {
                console.inform(&format!(
                    "starting again, since --resume was not given: {} is removed",
                    self.path.display()
                ));
            }
            return Ok(Remains::All);
        };
        if let Some(outcome) = saved.finished.get(self.finished.len()) {
            return Ok(Remains::Nothing(outcome.clone()));
        }
        let (then, current) = (saved.data.clone(), saved.current.clone());
        let now = self.data(console);
        self.compare(&then, &now)?;
        Ok(Remains::After(current))
    }

    /// The checkpoint's place has been reached.
    pub(super) fn has_resumed(&mut self) {
        (self.resuming, self.last_saved) = (None, Instant::now());
    }

    pub(super) fn end_block(&mut self, outcome: &GlobalState, console: &mut Console) {
        self.numbers_kept += outcome.globals.len() + outcome.shared.iter().map(Vec::len).sum::<usize>();
        if self.numbers_kept <= MOST_NUMBERS_KEPT || self.is_resuming() {
            self.finished.push(outcome.clone());
        } else if self.interval.take().is_some() {
            console.inform(
                "no more checkpoints: the finished PLAY blocks have left over 256 MiB in their arrays",
            );
        }
    }

    /// `at_once` is for an interrupted run.
    pub(super) fn is_due(&self, at_once: bool) -> bool {
        self.interval.is_some_and(|seconds| at_once || self.last_saved.elapsed().as_secs_f64() >= seconds)
    }

    pub(super) fn save(
        &mut self,
        current: Saved,
        outlets: &mut Outlets,
        console: &Console,
    ) -> Result<(), Diagnostic> {
        let (files, data) = (outlets.save()?, self.data(console));
        let (options, sources, finished) =
            (self.options.clone(), self.sources.clone(), self.finished.clone());
        let checkpoint = Checkpoint { seed: self.seed, options, sources, data, finished, current, files };
        checkpoint.write(&self.path).map_err(|cause| {
            outlets.has_failed = true;
            faults::cannot(&format!("write {}", self.path.display()), &cause)
        })?;
        (self.is_on_disk, self.last_saved) = (true, Instant::now());
        Ok(())
    }

    pub(super) fn remove(&self) {
        Checkpoint::remove(&self.path);
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn misfit(&self) -> Diagnostic {
        refusal(&self.path, "it does not fit this piece")
    }
}

/// Without its folder, so that a piece can be moved or named another way.
fn short_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn refusal(path: &Path, reason: &str) -> Diagnostic {
    Diagnostic::error(format!("cannot resume from {}: {reason}", path.display()))
        .help("leave out --resume to start again")
}
