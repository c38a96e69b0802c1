//! The render loop of one PLAY block, and its state for a checkpoint.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use muvm_jit::Cache;
use muvm_source::Diagnostic;
use muvm_vm::{GlobalState, LoopLimit, SavedVoice, Score, Write, Written};
use serde::{Deserialize, Serialize};

use super::output::Listener;
use super::overlap::Overlap;
use super::state::{RenderState, Sharing, Step};
use crate::block::{Engine, VoiceFactory};
use crate::event::Event;
use crate::instruments::InstrumentSet;
use crate::level::Level;
use crate::mixer::{Capacity, Mixer};
use crate::parallel::Workers;
use crate::plan::History;
use crate::processor::Processor;

/// Long enough to share between threads, and short enough to stay in the cache.
pub const DEFAULT_BLOCK: usize = 8192;
/// Voices keep their state no more often than this, which would otherwise be much of the cost of a short block.
const REMEMBER_INTERVAL: u64 = 2048;

#[derive(Clone, Debug)]
pub struct Options {
    pub engine: Engine,
    /// The most samples in a block.
    pub block: usize,
    /// The samples to deliver.
    pub heard: Range<u64>,
    /// Whether the peak must be that of the whole score, so that no note can be skipped.
    pub needs_peak: bool,
    pub stop: Arc<AtomicBool>,
}

/// A renderer between two blocks. Only the same build can make sense of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    position: u64,
    globals: GlobalState,
    level: Level,
    /// By their calls.
    voices: BTreeMap<u32, SavedVoice>,
    plans: History,
}

pub struct Renderer {
    options: Options,
    set: InstrumentSet,
    factory: VoiceFactory,
    state: RenderState,
    overlap: Overlap,
    /// Where each `COSCIL` stopped before the pools that there are now were made.
    carried: BTreeMap<(u32, u32), f64>,
    /// After a restore, the voices whose notes have not been given yet.
    unrestored: BTreeMap<u32, SavedVoice>,
    /// After a restore, and until the score in which it lies has been given.
    unrestored_plans: Option<History>,
    /// The sample at which the voices last kept their state.
    remembered: Option<u64>,
    /// The last sample that the scores so far allow, plus one.
    end: u64,
}

fn misfit() -> Diagnostic {
    Diagnostic::error("the checkpoint does not fit this piece").help("run it again without --resume")
}

impl Renderer {
    pub fn new(mut score: Score, options: Options, cache: &mut Cache) -> Result<Renderer, Diagnostic> {
        let (mut set, before) = (InstrumentSet::default(), std::mem::take(&mut score.before));
        let (couplings, kernels) = (set.add_score(&score), options.engine.kernel_options());
        // Where no control is ever set, a voice that reads them still depends on nothing but its note.
        let is_control = |write: &Write| matches!(write.written, Written::Control { .. });
        if score.complete_until.is_none() && !score.writes.iter().any(is_control) {
            set.members.iter_mut().for_each(|(_, dependencies)| dependencies.follows_controls = false);
        }
        let mixer = Mixer::new(&set, score.channels, before.globals, kernels.is_some(), Capacity::default());
        let limit = LoopLimit { stop: options.stop.clone(), ..LoopLimit::default() };
        let (processor, (sequencer, output, messages)) =
            (Processor::new(mixer, score.full_scale, limit), Default::default());
        let state = RenderState { processor, sequencer, output, messages, peak: before.peak };
        let (factory, (overlap, unrestored)) =
            (VoiceFactory::new(score, &couplings, cache, kernels)?, Default::default());
        let mut renderer = Renderer {
            options,
            set,
            factory,
            state,
            overlap,
            carried: before.carried,
            unrestored,
            unrestored_plans: None,
            remembered: None,
            end: 0,
        };
        renderer.begin_score();
        Ok(renderer)
    }

    fn begin_score(&mut self) {
        let (score, heard) = (&self.factory.score, &self.options.heard);
        self.end = score.complete_until.unwrap_or(score.length).min(heard.end);
        let RenderState { processor, sequencer, .. } = &mut self.state;
        sequencer.begin_score(
            &self.factory,
            processor,
            if self.options.needs_peak { 0 } else { heard.start },
        );
        for pool in &mut processor.mixer.pools {
            for (carried, scan) in pool.carried.iter_mut().zip(0..) {
                carried.elements =
                    self.carried.get(&(pool.wiring.template.number, scan)).copied().unwrap_or(0.0);
            }
        }
    }

    /// Lets a spare thread compile what the score will need.
    pub fn compile_ahead(&self, workers: &Workers) {
        self.factory.kernels.iter().for_each(|kernels| workers.compile_ahead(kernels));
    }

    /// Whether the PLAY block goes on in another score. Once this has finished, [`Renderer::extend`] takes that.
    pub fn needs_more(&self) -> bool {
        self.factory.score.complete_until.is_some_and(|until| until < self.options.heard.end)
    }

    /// Goes on with the next score of a PLAY block that is too large to hold at once.
    pub fn extend(
        &mut self,
        score: Score,
        cache: &mut Cache,
        listener: &mut dyn Listener,
    ) -> Result<(), Diagnostic> {
        self.catch_up(listener)?;
        (self.carried, self.overlap) = (self.global_state().carried, Overlap::default());
        let (couplings, kernels) = (self.set.add_score(&score), self.options.engine.kernel_options());
        let RenderState { processor, sequencer, .. } = &mut self.state;
        // Notes before a skip still take their slots.
        sequencer.begin_block(&self.factory, processor, processor.position + 1)?;
        let (channels, globals) = (processor.mixer.channels, processor.mixer.globals.clone());
        processor.apply(Event::Swap(
            Mixer::new(&self.set, channels, globals, kernels.is_some(), Capacity::default()).into(),
        ));
        self.factory = VoiceFactory::new(score, &couplings, cache, kernels)?;
        self.begin_score();
        self.restore_voices()
    }

    /// The samples that have been computed, and all that will be.
    pub fn progress(&self) -> (u64, u64) {
        (self.state.processor.position, self.factory.score.length.min(self.options.heard.end))
    }

    /// The level of the sound that has been computed for delivery.
    pub fn level(&self) -> Level {
        self.state.output.level
    }

    pub fn is_finished(&self) -> bool {
        self.state.processor.position >= self.end
    }

    /// The latest end of a block that begins now.
    #[inline]
    fn horizon(&self, now: u64) -> u64 {
        let end =
            if now >= self.options.heard.start { self.end } else { self.options.heard.start.min(self.end) };
        (now + 1).next_multiple_of(self.options.block as u64).min(end)
    }

    /// Computes one block. What it has to tell may wait for a later one.
    pub fn advance(&mut self, workers: &Workers, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        let (RenderState { processor, sequencer, .. }, heard) = (&mut self.state, self.options.heard.start);
        if sequencer.is_silent() && processor.position < heard {
            processor.position = sequencer.next_start(&self.factory, processor).min(heard).min(self.end);
            if processor.position == self.end {
                return Ok(());
            }
        }
        let (now, horizon) = (self.state.processor.position, self.horizon(self.state.processor.position));
        let end = match self.state.sequencer.begin_block(&self.factory, &mut self.state.processor, horizon) {
            Ok(end) => end,
            Err(error) => return self.catch_up(listener).and(Err(error)),
        };
        let remembered = self.remembered.filter(|last| now - last < REMEMBER_INTERVAL).unwrap_or(now);
        self.remembered = Some(remembered);
        let step = Step { samples: now..end, remembered, is_delivered: now >= heard };
        let shares = self.factory.kernels.is_some()
            && workers.may_share(self.state.sequencer.note_count * (end - now) as usize);
        if shares && step.is_delivered && self.state.processor.mixer.plan.can_overlap {
            let next_end = self.horizon(end);
            self.overlap.run((&mut self.state, &self.factory), workers, (&step, next_end), listener)?;
        } else {
            self.overlap.catch_up((&mut self.state, &self.factory), listener)?;
            let sharing = if shares { Sharing::Threads(workers) } else { Sharing::ThisThread };
            self.state.compute(&self.factory, &step, sharing, listener)?;
        }
        self.state.processor.end_block(end);
        self.state.sequencer.recycle(&mut self.state.processor);
        Ok(())
    }

    /// Finishes and delivers all that has been begun.
    fn catch_up(&mut self, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        self.overlap.catch_up((&mut self.state, &self.factory), listener)?;
        self.state.messages.warn(&self.state.processor.mixer.pools, true, listener);
        self.state.output.deliver(listener)
    }

    fn global_state(&self) -> GlobalState {
        let (mixer, mut carried) = (&self.state.processor.mixer, self.carried.clone());
        for pool in &mixer.pools {
            carried.extend(
                pool.carried
                    .iter()
                    .zip(0..)
                    .map(|(one, scan)| ((pool.wiring.template.number, scan), one.elements)),
            );
        }
        let shared = self.factory.score.shared.iter().map(|array| array.to_vec()).collect();
        GlobalState { globals: mixer.globals.clone(), shared, carried, peak: self.state.peak }
    }

    /// Delivers all the sound so far, and gives the state that goes with it.
    pub fn save(&mut self, listener: &mut dyn Listener) -> Result<Saved, Diagnostic> {
        self.catch_up(listener)?;
        let Processor { mixer, position, .. } = &self.state.processor;
        // A voice that has been made before its time is made again after a restore.
        let voices =
            mixer.pools.iter().flat_map(|pool| pool.voices()).filter(|voice| voice.note().start < *position);
        let voices = voices.map(|voice| (voice.note().call, voice.save())).collect();
        Ok(Saved {
            position: *position,
            globals: self.global_state(),
            level: self.state.output.level,
            voices,
            plans: mixer.planner.history.clone(),
        })
    }

    /// Makes a new renderer go on from where one of the same score and options was saved.
    pub fn restore(
        &mut self,
        Saved { position, globals, level, voices, plans }: Saved,
    ) -> Result<(), Diagnostic> {
        let processor = &mut self.state.processor;
        let is_too_late = position > self.end && self.factory.score.complete_until.is_none();
        if is_too_late || globals.globals.len() != processor.mixer.globals.len() {
            return Err(misfit());
        }
        self.factory
            .score
            .shared
            .iter()
            .zip(&globals.shared)
            .for_each(|(array, elements)| array.write(0, elements));
        (processor.position, processor.mixer.globals) = (position, globals.globals);
        (self.state.output.level, self.state.peak, self.carried, self.unrestored) =
            (level, globals.peak, globals.carried, voices);
        self.unrestored_plans = Some(plans);
        self.begin_score();
        self.restore_voices()
    }

    fn restore_voices(&mut self) -> Result<(), Diagnostic> {
        let fits =
            self.state.sequencer.restore(&self.factory, &mut self.state.processor, &mut self.unrestored);
        let is_complete =
            self.factory.score.complete_until.is_none_or(|until| until >= self.state.processor.position);
        let plans = self.unrestored_plans.take_if(|_| is_complete);
        let fits = fits && plans.is_none_or(|plans| self.state.processor.mixer.planner.restore(plans));
        if fits && (self.unrestored.is_empty() || !is_complete) { Ok(()) } else { Err(misfit()) }
    }

    pub fn finish(mut self, listener: &mut dyn Listener) -> Result<(GlobalState, Level), Diagnostic> {
        self.catch_up(listener)?;
        self.state.sequencer.apply_writes(&self.factory, &mut self.state.processor, u64::MAX);
        Ok((self.global_state(), self.state.output.level))
    }
}
