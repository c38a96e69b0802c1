//! Performs a piece to its outlets.

use muvm_source::Diagnostic;
use muvm_vm::{GlobalState, Score};

use super::checkpoint::SavedFile;
use super::keeper::{Keeper, Remains};
use super::outlets::Outlets;
use super::summary::Summary;
use crate::cli::console::{Console, clock};
use crate::cli::faults::Faults;
use crate::cli::piece::{Audience, Piece};
use crate::cli::stop;
use crate::cli::studio::Studio;

/// Is given each block before its sound, and then that sound.
pub trait Tap {
    fn begin(&mut self, score: &Score) -> Result<(), Diagnostic>;
    fn sound(&mut self, frames: &[f64]) -> Result<(), Diagnostic>;
}

pub struct Recording<'a, 'b> {
    pub studio: &'a mut Studio<'b>,
    pub outlets: Outlets,
    pub keeper: Option<Keeper>,
    pub tap: Option<&'a mut dyn Tap>,
}

/// What a whole piece came to.
pub struct Recorded {
    pub sounds: Vec<Summary>,
    /// The seconds of them that an earlier run computed.
    pub resumed_seconds: f64,
    pub pipe_is_closed: bool,
}

impl Recording<'_, '_> {
    pub fn make(mut self, piece: &mut Piece, console: &mut Console) -> Result<Recorded, Faults> {
        self.keeper.iter_mut().for_each(|keeper| keeper.lend_files(&mut self.outlets));
        let seconds = |file: &SavedFile| file.writer.frames() as f64 / f64::from(file.writer.spec().rate);
        let resumed_seconds = self.outlets.to_resume.iter().map(seconds).sum();
        let result = piece.perform(&mut self, console);
        let Recording { studio, outlets, keeper, .. } = self;
        let mut faults = match (result, &keeper) {
            (Ok(()), Some(keeper)) if keeper.is_resuming() => return Err(keeper.misfit().into()),
            (Ok(()), _) => {
                let when_whole = || keeper.iter().for_each(Keeper::remove);
                let sounds = outlets.finish(&piece.paths(), when_whole, console)?;
                sounds.iter().for_each(|sound| sound.warn_of_clipping(console));
                return Ok(Recorded { sounds, resumed_seconds, pipe_is_closed: false });
            }
            _ if outlets.pipe_is_closed => {
                return Ok(Recorded { sounds: Vec::new(), resumed_seconds, pipe_is_closed: true });
            }
            (Err(faults), _) => faults,
        };
        match keeper {
            Some(keeper) if keeper.is_resuming() => {}
            Some(keeper) if keeper.is_on_disk && (studio.stop.is_asked() || outlets.has_failed) => {
                let cure =
                    format!("to go on from {}, run the same command with --resume", keeper.path().display());
                faults.0.iter_mut().rev().take(1).for_each(|last| last.help = Some(cure.clone()));
            }
            // A fault in the piece would come again, so there is nothing to go on to.
            keeper => {
                keeper.iter().filter(|keeper| keeper.is_on_disk).for_each(Keeper::remove);
                outlets.discard();
            }
        }
        Err(faults)
    }
}

impl Audience for Recording<'_, '_> {
    fn perform(&mut self, score: Score, console: &mut Console) -> Result<Option<GlobalState>, Diagnostic> {
        let Recording { studio, outlets, keeper, tap } = self;
        let placing = studio.place(&score);
        outlets.select(&score, &placing, console)?;
        tap.iter_mut().try_for_each(|tap| tap.begin(&score))?;
        let remains =
            keeper.as_mut().map_or(Ok(Remains::All), |keeper| keeper.begin_block(&score, console))?;
        if let (Remains::Nothing(outcome), Some(keeper)) = (&remains, keeper.as_mut()) {
            keeper.end_block(outcome, console);
            return Ok(Some(outcome.clone()));
        }
        let mut take = studio.begin(score, placing, console)?;
        take.progress.is_heard = outlets.is_heard();
        if let (Remains::After(saved), Some(keeper)) = (remains, keeper.as_mut()) {
            take.renderer.restore(saved)?;
            keeper.has_resumed();
            console.inform(&format!("going on from {}", clock(take.time())));
        }

        let mut deliver = |outlets: &mut Outlets, frames: &[f64]| {
            tap.iter_mut()
                .try_for_each(|tap| tap.sound(frames))
                .and_then(|()| outlets.write(frames, studio.has_spare_thread()))
        };
        while !take.renderer.is_finished() {
            let is_stopping = studio.stop.is_asked();
            // A short run that times out leaves nothing behind, but a long one keeps all its work.
            let is_due = |keeper: &&mut Keeper| {
                keeper.is_due(is_stopping && (stop::is_interrupted() || keeper.is_on_disk))
            };
            if let Some(keeper) = keeper.as_mut().filter(is_due).filter(|_| outlets.can_checkpoint()) {
                let saved = take.save(&mut |frames| deliver(outlets, frames), console)?;
                keeper.save(saved, outlets, console)?;
            }
            if is_stopping {
                return Err(take.stopped());
            }
            take.advance(&mut |frames| deliver(outlets, frames), console)?;
        }
        let (outcome, level, placing) = take.finish(&mut |frames| deliver(outlets, frames), console)?;
        outlets.tally().into_iter().for_each(|tally| tally.add(level, &placing));
        keeper.iter_mut().for_each(|keeper| keeper.end_block(&outcome, console));
        Ok(Some(outcome))
    }
}
