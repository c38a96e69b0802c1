//! Decides when to save a checkpoint, and takes one up if it belongs to this run.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use muvm_runtime::{Level, Saved};
use muvm_vm::{GlobalState, Score};

use super::facts::{self, BUILD, Checksums};
use super::file;
use super::replay::KeptSound;
use super::stored::{Checkpoint, Facts, Identity, StoredFile, StoredLevel};
use crate::diagnostic::{RawDiagnostic, cannot, sound_fault};
use crate::load::LoadedPiece;
use crate::observer::Reporter;
use crate::offline::{Placement, Start};
use crate::output::{Loudest, Output, OutputRouter, SavedFile};
use crate::text::clock;

/// Beyond this many numbers (256 MiB) in the finished blocks' states, checkpoints leave the engine's state out.
const MOST_NUMBERS_KEPT: usize = 1 << 25;

/// What each finished PLAY block left behind, and the renderer of the unfinished one.
type EngineState = (Vec<GlobalState>, Saved);

/// How a checkpoint's place is reached.
enum Method {
    Restore { finished: std::vec::IntoIter<GlobalState>, current: Option<Box<Saved>> },
    Replay(Replay),
}

#[derive(Default)]
struct Replay {
    /// Whether the sound may well have changed, so that all of it is compared and not just its end.
    checks_all: bool,
    /// By the order in which the files are opened.
    files: Vec<KeptSound>,
    /// The present block's file and channels.
    current: (usize, usize),
    /// The piece's time at the end of the kept sound, once its last block has been reached.
    end_time: Option<f64>,
}

pub struct Checkpointer {
    path: PathBuf,
    interval: Option<Duration>,
    last_saved: Instant,
    identity: Identity,
    /// The checkpoint to go on from, until its place is reached.
    resuming: Option<(Checkpoint, Method)>,
    sound_files: Vec<PathBuf>,
    checksums: Checksums,
    /// The number of finished blocks, and their states unless those have grown too large.
    block: u64,
    finished: Option<Vec<GlobalState>>,
    numbers_kept: usize,
    /// Whether the file on the disk is this run's.
    pub is_on_disk: bool,
    /// Whether a replay gave another sound than the checkpoint's.
    pub has_diverged: bool,
}

/// The seed of the checkpoint that this output would go on from.
pub fn saved_seed(output: &Output) -> Option<u64> {
    let path = file::path_for(output.main_file().filter(|_| output.resume)?);
    Some(file::read(&path).ok()??.identity.seed)
}

impl Checkpointer {
    /// For a run whose main output is `main_file`. It refuses a checkpoint that was made from other sources or flags.
    pub fn new(
        main_file: &Path,
        piece: &LoadedPiece,
        output: &Output,
        reporter: &mut Reporter,
    ) -> Result<Checkpointer, RawDiagnostic> {
        let (path, identity) = (file::path_for(main_file), facts::identify(piece, output));
        let refuse = |reason: String| refusal(&path, &reason);
        let mut resuming = None;
        if let Some(mut saved) = if output.resume { file::read(&path).map_err(refuse)? } else { None } {
            saved.identity.settings.sort();
            facts::compare(&saved.identity.settings, &identity.settings).map_err(refuse)?;
            facts::compare(&saved.identity.sources, &identity.sources).map_err(refuse)?;
            let has_same_library = saved.identity.built_in == identity.built_in;
            let is_same_build = has_same_library && !saved.build.is_empty() && saved.build == *BUILD;
            let method = if is_same_build && !saved.engine.is_empty() {
                let (finished, current): EngineState =
                    postcard::from_bytes(&std::mem::take(&mut saved.engine))
                        .map_err(|_| refuse("it is damaged".into()))?;
                Method::Restore { finished: finished.into_iter(), current: Some(current.into()) }
            } else {
                // A score's sound depends on its reader and the orchestra, of which a checkpoint knows nothing.
                let checks_all = !is_same_build && (!has_same_library || !piece.scores.is_empty());
                Method::Replay(Replay { checks_all, ..Replay::default() })
            };
            if matches!(method, Method::Replay(_)) && output.stems.is_some() {
                reporter.inform(&format!("{} is removed, since stems cannot be replayed", path.display()));
                file::remove(&path);
            } else {
                resuming = Some((saved, method));
            }
        }
        Ok(Checkpointer {
            path,
            interval: output.checkpoint_every,
            last_saved: Instant::now(),
            identity,
            is_on_disk: resuming.is_some(),
            resuming,
            sound_files: Vec::new(),
            checksums: Checksums::default(),
            block: 0,
            finished: Some(Vec::new()),
            numbers_kept: 0,
            has_diverged: false,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether a checkpoint's place is still to be reached.
    pub fn is_resuming(&self) -> bool {
        self.resuming.is_some()
    }

    pub fn is_replaying(&self) -> bool {
        matches!(self.resuming, Some((_, Method::Replay(_))))
    }

    /// The checkpoint's unfinished files, for the router to open again.
    pub fn take_files(&mut self) -> impl Iterator<Item = SavedFile> {
        let files = self.resuming.iter_mut().flat_map(|(saved, _)| saved.files.drain(..));
        files.map(|StoredFile { writer, peak, first_clip }| SavedFile {
            writer,
            loudest: Loudest { peak, first_clip },
        })
    }

    fn data(&mut self, reporter: &Reporter) -> Facts {
        let typed = (
            "the data on standard input".to_owned(),
            reporter.answers_checksum.clone().finalize().to_string(),
        );
        self.sound_files
            .iter()
            .map(|path| (facts::short_name(path), self.checksums.of(path)))
            .chain([typed])
            .collect()
    }

    /// To be called once the block's file is open, since its lock shows that no other run owns the checkpoint.
    pub fn begin_block(
        &mut self,
        score: &Score,
        placement: &Placement,
        router: &mut OutputRouter,
        reporter: &mut Reporter,
    ) -> Result<Start, RawDiagnostic> {
        self.sound_files.clone_from(&score.sound_files);
        let is_last = self.resuming.as_ref().is_some_and(|(saved, _)| saved.block == self.block);
        let data = is_last.then(|| self.data(reporter));
        let Some((saved, method)) = &mut self.resuming else {
            if !self.is_on_disk && self.block == 0 && file::remove(&self.path) {
                let name = self.path.display();
                reporter.inform(&format!("starting again, since --resume was not given: {name} is removed"));
            }
            return Ok(Start::Skipping(0));
        };
        if let Some(data) = data {
            facts::compare(&saved.data, &data).map_err(|reason| refusal(&self.path, &reason))?;
            let level = Level { peak: saved.level.peak, first_clip: saved.level.first_clip };
            router.loudest().into_iter().for_each(|loudest| loudest.add(level, placement));
        }
        let replay = match method {
            Method::Restore { current, .. } if is_last => {
                return current.take().map(Start::From).ok_or_else(|| self.misfit());
            }
            Method::Restore { finished, .. } => {
                return finished.next().map(Start::Finished).ok_or_else(|| self.misfit());
            }
            Method::Replay(replay) => replay,
        };
        let Some((index, writer)) = router.current_file().map_err(sound_fault)? else {
            return Err(self.diverge());
        };
        if index == replay.files.len() {
            replay.files.push(KeptSound::read(writer, replay.checks_all).map_err(sound_fault)?);
        }
        if self.block == 0 && saved.build != *BUILD {
            reporter
                .inform("the checkpoint is from another build of muvm, so the piece is replayed up to it");
        }
        let kept = &mut replay.files[index];
        replay.current = (index, score.channels);
        replay.end_time = is_last.then(|| placement.time(placement.heard.start + kept.frames_left()));
        let skipped = kept.skip(placement.frames_heard(score.length));
        if is_last && !router.to_resume.is_empty() {
            return Err(self.diverge());
        }
        self.new_frames(&[], reporter).map(|_| Start::Skipping(skipped))
    }

    /// Those of the frames that the file does not hold yet. A replay's other frames are checked against it.
    pub fn new_frames<'a>(
        &mut self,
        frames: &'a [f64],
        reporter: &mut Reporter,
    ) -> Result<&'a [f64], RawDiagnostic> {
        let Some((_, Method::Replay(replay))) = &mut self.resuming else { return Ok(frames) };
        let (index, channels) = replay.current;
        let Ok(new) = replay.files[index].check(frames, channels) else { return Err(self.diverge()) };
        match replay.end_time.filter(|_| replay.files.iter().all(|kept| kept.frames_left() == 0)) {
            Some(seconds) => self.has_resumed(seconds, reporter),
            None if !new.is_empty() => return Err(self.diverge()),
            None => {}
        }
        Ok(new)
    }

    /// The checkpoint's place, at this second of the piece, has been reached.
    pub fn has_resumed(&mut self, seconds: f64, reporter: &mut Reporter) {
        (self.resuming, self.last_saved) = (None, Instant::now());
        reporter.inform(&format!("going on from {}", clock(seconds)));
    }

    pub fn end_block(&mut self, state: &GlobalState) -> Result<(), RawDiagnostic> {
        if self.resuming.as_ref().is_some_and(|(saved, _)| saved.block == self.block) {
            return Err(self.misfit());
        }
        self.block += 1;
        self.numbers_kept += state.globals.len() + state.shared.iter().map(Vec::len).sum::<usize>();
        self.finished.take_if(|_| self.numbers_kept > MOST_NUMBERS_KEPT || self.interval.is_none());
        self.finished.iter_mut().for_each(|finished| finished.push(state.clone()));
        Ok(())
    }

    /// `at_once` is for a run that is being stopped.
    pub fn is_due(&self, at_once: bool) -> bool {
        !self.is_resuming()
            && self.interval.is_some_and(|interval| at_once || self.last_saved.elapsed() >= interval)
    }

    pub fn save(
        &mut self,
        current: Saved,
        level: Level,
        router: &mut OutputRouter,
        reporter: &Reporter,
    ) -> Result<(), RawDiagnostic> {
        let stored = |SavedFile { writer, loudest: Loudest { peak, first_clip } }| StoredFile {
            writer,
            peak,
            first_clip,
        };
        let engine = self
            .finished
            .as_ref()
            .and_then(|finished| postcard::to_extend(&(finished, current), Vec::new()).ok());
        let checkpoint = Checkpoint {
            identity: self.identity.clone(),
            data: self.data(reporter),
            block: self.block,
            level: StoredLevel { peak: level.peak, first_clip: level.first_clip },
            files: router.save()?.into_iter().map(stored).collect(),
            build: BUILD.clone(),
            engine: engine.unwrap_or_default(),
        };
        file::write(&checkpoint, &self.path).map_err(|cause| {
            router.has_failed = true;
            cannot(&format!("write {}", self.path.display()), &cause)
        })?;
        (self.is_on_disk, self.last_saved) = (true, Instant::now());
        Ok(())
    }

    pub fn remove(&self) {
        file::remove(&self.path);
    }

    /// The error for a piece that has passed the checkpoint's place, or ended, without meeting it.
    pub fn misfit(&mut self) -> RawDiagnostic {
        if self.is_replaying() { self.diverge() } else { refusal(&self.path, "it does not fit this piece") }
    }

    fn diverge(&mut self) -> RawDiagnostic {
        self.has_diverged = true;
        refusal(&self.path, "this muvm gives the piece another sound")
    }
}

fn refusal(path: &Path, reason: &str) -> RawDiagnostic {
    RawDiagnostic::error(format!("cannot resume from {}: {reason}", path.display()))
        .help("leave out --resume to start again")
}
