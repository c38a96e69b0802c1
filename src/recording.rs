//! Runs a piece into its outputs, with checkpoints.

use std::sync::Arc;

use muvm_runtime::{Level, Saved};
use muvm_vm::{GlobalState, Score};

use crate::cancel::Cancel;
use crate::checkpoint::Checkpointer;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::{LoadedPiece, PieceVisitor, StreamedSound};
use crate::observer::Reporter;
use crate::offline::{OfflineRenderer, Placement, SoundSink, Start};
use crate::output::{OutputRouter, Report, SavedFile};
use crate::threads::SharedWorkers;

pub struct Recording<'a> {
    pub router: OutputRouter,
    pub checkpointer: Option<Checkpointer>,
    /// Is given a copy of the sound.
    pub copy: Option<&'a mut dyn SoundSink>,
    pub workers: Arc<SharedWorkers>,
    pub cancel: Cancel,
}

/// How a recording ended, if not in an error.
pub enum Ending {
    Whole(Report),
    /// The program that was reading standard output has closed the pipe.
    PipeClosed,
    /// The checkpoint held another sound than this build makes. It is gone, with its unfinished files.
    Diverged,
}

struct Visitor<'a>(&'a mut OfflineRenderer, &'a mut dyn SoundSink);

impl PieceVisitor for Visitor<'_> {
    fn block(&mut self, score: Score, reporter: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic> {
        self.0.render(score, self.1, reporter)
    }

    fn stream(
        &mut self,
        sound: &mut dyn StreamedSound,
        reporter: &mut Reporter,
    ) -> Result<(), RawDiagnostic> {
        self.0.stream(sound, self.1, reporter)
    }
}

impl Recording<'_> {
    pub fn run(
        mut self,
        piece: &mut LoadedPiece,
        renderer: &mut OfflineRenderer,
        reporter: &mut Reporter,
    ) -> Result<Ending, Error> {
        self.router.to_resume.extend(self.checkpointer.iter_mut().flat_map(Checkpointer::take_files));
        let seconds = |file: &SavedFile| file.writer.frames() as f64 / f64::from(file.writer.spec().rate);
        let mixes = self.router.to_resume.iter().take(if self.router.has_stems() { 1 } else { usize::MAX });
        let resumed_seconds = mixes.map(seconds).sum();
        let mut result = piece.run(&mut Visitor(renderer, &mut self), reporter);
        let Recording { router, mut checkpointer, cancel, .. } = self;
        if let Some(checkpointer) = checkpointer.as_mut().filter(|one| result.is_ok() && one.is_resuming()) {
            result = Err(checkpointer.misfit().into());
        }
        let Err(error) = result else {
            let when_whole = || checkpointer.iter().for_each(Checkpointer::remove);
            let report = router.finish(|| piece.paths(), when_whole, reporter)?;
            // A stem of floats may pass full scale where the mix does not, and nothing is lost.
            let stems =
                report.stems.iter().filter(|stem| stem.format.is_some_and(|format| !format.is_float()));
            let warnings = report.sounds.iter().chain(stems).filter_map(|sound| sound.clipping_warning());
            warnings.for_each(|warning| reporter.warn(warning));
            return Ok(Ending::Whole(Report { resumed_seconds, ..report }));
        };
        match checkpointer.filter(|checkpointer| checkpointer.is_on_disk) {
            _ if router.pipe_is_closed => Ok(Ending::PipeClosed),
            Some(checkpointer) if checkpointer.has_diverged => {
                checkpointer.remove();
                router.discard();
                Ok(Ending::Diverged)
            }
            Some(checkpointer)
                if cancel.is_cancelled() || router.has_failed && !checkpointer.is_resuming() =>
            {
                let name = checkpointer.path().display();
                let cure = format!("to go on from {name}, run the same command with --resume");
                Err(error.amended(|last| last.help = Some(cure)))
            }
            Some(checkpointer) if checkpointer.is_resuming() => Err(error),
            // A fault in the piece would come again after `--resume`, so the checkpoint is removed.
            checkpointer => {
                checkpointer.iter().for_each(Checkpointer::remove);
                router.discard();
                Err(error)
            }
        }
    }
}

impl SoundSink for Recording<'_> {
    fn begin(
        &mut self,
        score: &Score,
        placement: &Placement,
        reporter: &mut Reporter,
    ) -> Result<Start, RawDiagnostic> {
        self.router.select(score, placement, reporter)?;
        self.copy.iter_mut().try_for_each(|copy| copy.begin(score, placement, reporter).map(drop))?;
        match &mut self.checkpointer {
            Some(checkpointer) => checkpointer.begin_block(score, placement, &mut self.router, reporter),
            None => Ok(Start::Skipping(0)),
        }
    }

    fn write(&mut self, mut frames: &[f64], reporter: &mut Reporter) -> Result<(), RawDiagnostic> {
        self.copy.iter_mut().try_for_each(|copy| copy.write(frames, reporter))?;
        if let Some(checkpointer) = &mut self.checkpointer {
            frames = checkpointer.new_frames(frames, reporter)?;
        }
        self.router.write(frames, self.workers.current().has_had_one_spare())
    }

    fn write_stem(&mut self, index: usize, frames: &[f64]) -> Result<(), RawDiagnostic> {
        self.router.write_stem(index, frames)
    }

    fn is_real_time(&self) -> bool {
        self.router.is_real_time()
    }

    fn wants_state(&self, is_stopping: bool) -> bool {
        // A short run that times out leaves nothing behind, but a long one keeps all its work.
        let is_due =
            |one: &Checkpointer| one.is_due(is_stopping && (one.is_on_disk || !self.cancel.is_timeout()));
        self.checkpointer.as_ref().is_some_and(is_due) && self.router.can_checkpoint()
    }

    fn save(&mut self, state: Saved, level: Level, reporter: &mut Reporter) -> Result<(), RawDiagnostic> {
        let _shield = self.cancel.shield();
        self.checkpointer.as_mut().map_or(Ok(()), |one| one.save(state, level, &mut self.router, reporter))
    }

    fn restored(&mut self, seconds: f64, reporter: &mut Reporter) {
        self.checkpointer.iter_mut().for_each(|checkpointer| checkpointer.has_resumed(seconds, reporter));
    }

    fn end(&mut self, state: &GlobalState, level: Level, placement: &Placement) -> Result<(), RawDiagnostic> {
        self.router.loudest().into_iter().for_each(|loudest| loudest.add(level, placement));
        self.checkpointer.iter_mut().try_for_each(|checkpointer| checkpointer.end_block(state))
    }
}
