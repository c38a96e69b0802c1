//! Turns a score into sound, a block at a time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use muvm_compiler::predefined::OUTPUTS;
use muvm_jit::{Cache, KernelTable};
use muvm_source::Diagnostic;
use muvm_vm::{FlushDenormals, GlobalState, SavedVoice, Score, Stage, reference};
use serde::{Deserialize, Serialize};

use crate::level::Level;
use crate::mixdown::Mixdown;
use crate::mixer::{Desk, Mixer};
use crate::overlap::{Overlap, Tools};
use crate::part::Part;
use crate::queue::Queue;
use crate::workers::Workers;

/// Long enough to share between threads, and short enough to stay in the cache.
pub const DEFAULT_BLOCK: usize = 8192;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Native,
    /// Native code that is specialised even for notes too short to repay it, with at most so many numbers in a vector.
    EagerNative(usize),
    Reference,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub engine: Engine,
    pub block: usize,
    /// The samples to deliver.
    pub heard: Range<u64>,
    /// Whether the peak must be that of the whole score, so that no note can be skipped.
    pub needs_peak: bool,
    pub stop: Arc<AtomicBool>,
}

pub trait Listener {
    /// Interleaved frames, with full scale as 1.
    fn sound(&mut self, frames: &[f64]) -> Result<(), Diagnostic>;
    fn print(&mut self, text: &str);
    fn warn(&mut self, warning: Diagnostic);
}

/// A renderer between two blocks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    position: u64,
    outcome: GlobalState,
    level: Level,
    voices: BTreeMap<u32, SavedVoice>,
}

enum Means {
    Native(Mixer, Overlap),
    Reference(reference::Engine),
}

pub struct Renderer {
    stage: Stage,
    options: Options,
    means: Means,
    mixdown: Mixdown,
    position: u64,
    end: u64,
}

impl Means {
    fn repertoire(&self) -> Option<&KernelTable> {
        match self {
            Means::Native(mixer, _) => Some(&mixer.repertoire),
            Means::Reference(_) => None,
        }
    }
}

impl Renderer {
    pub fn new(score: Score, options: Options, cache: &mut Cache) -> Result<Renderer, Diagnostic> {
        let mut stage = Stage::new(score, options.stop.clone());
        let means = if options.engine == Engine::Reference || !muvm_jit::is_supported() {
            Means::Reference(reference::Engine::default())
        } else {
            let (eager, widest) = match options.engine {
                Engine::EagerNative(widest) => (true, widest),
                _ => (false, usize::MAX),
            };
            Means::Native(Mixer::new(KernelTable::new(&stage, cache, eager, widest)?), Overlap::default())
        };
        let queue =
            Queue::new(&stage, means.repertoire(), if options.needs_peak { 0 } else { options.heard.start });
        let (outcome, end) =
            (std::mem::take(&mut stage.score.before), stage.score.length.min(options.heard.end));
        let mixdown = Mixdown::new(&stage, queue, outcome);
        Ok(Renderer { stage, options, means, mixdown, position: 0, end })
    }

    /// The samples that have been computed, and all that will be.
    pub fn progress(&self) -> (u64, u64) {
        (self.position, self.end)
    }

    /// The level of the sound delivered so far.
    pub fn level(&self) -> Level {
        self.mixdown.level
    }

    pub fn is_finished(&self) -> bool {
        self.position >= self.end
    }

    /// The latest end of a block that begins now.
    fn horizon(&self, now: u64) -> u64 {
        let end = if now >= self.options.heard.start { self.end } else { self.options.heard.start };
        (now + 1).next_multiple_of(self.options.block as u64).min(self.end).min(end)
    }

    /// Computes one block. What it has to tell may wait for the next.
    pub fn advance(&mut self, workers: &Workers, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        let (queue, heard) = (&self.mixdown.queue, self.options.heard.start);
        if queue.is_silent() && self.position < heard {
            self.position = queue.next_event(&self.stage).min(heard).min(self.end);
            if self.position == self.end {
                return Ok(());
            }
        }
        let (now, horizon) = (self.position, self.horizon(self.position));
        let Mixdown { queue, outcome, .. } = &mut self.mixdown;
        match queue.begin_block(&self.stage, self.means.repertoire(), now, horizon, outcome) {
            Ok(end) => self.compute(now..end, workers, listener).map(|()| self.position = end)?,
            Err(error) => return self.catch_up(listener).and(Err(error)),
        }
        self.mixdown.queue.end_block(&self.stage, self.position, &mut self.mixdown.outcome);
        Ok(())
    }

    fn compute(
        &mut self,
        block: Range<u64>,
        workers: &Workers,
        listener: &mut dyn Listener,
    ) -> Result<(), Diagnostic> {
        let (is_heard, next_end) = (block.start >= self.options.heard.start, self.horizon(block.end));
        let (Renderer { stage, means, mixdown, .. }, mut delivery) = (self, Ok(()));
        match means {
            Means::Native(mixer, overlap) => {
                let plan = mixer.plan(&mixdown.queue.parts, block.start);
                let tools = Tools { stage, mixer, mixdown, listener };
                if plan.can_overlap && is_heard && workers.are_several() {
                    return overlap.run(tools, workers, plan, block, next_end);
                }
                overlap.catch_up(tools)?;
                let (mut desk, parcel) = mixdown.desk(stage, block.clone());
                mixer.run(&plan, &mut desk, workers, || delivery = parcel.deliver(listener))?;
            }
            Means::Reference(engine) => {
                let (mut desk, parcel) = mixdown.desk(stage, block.clone());
                delivery = parcel.deliver(listener);
                sample_by_sample(engine, &mut desk);
            }
        }
        delivery?;
        mixdown.conclude(stage, &block, is_heard, listener)
    }

    /// Finishes and delivers all that has been begun.
    fn catch_up(&mut self, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        let Renderer { stage, means, mixdown, .. } = self;
        if let Means::Native(mixer, overlap) = means {
            overlap.catch_up(Tools { stage, mixer, mixdown, listener })?;
        }
        mixdown.parcel.deliver(listener)
    }

    /// Delivers all the sound so far, and gives the state that goes with it.
    pub fn save(&mut self, listener: &mut dyn Listener) -> Result<Saved, Diagnostic> {
        self.catch_up(listener)?;
        let Mixdown { queue, outcome, level, .. } = &self.mixdown;
        let outcome = GlobalState { shared: self.stage.shared_arrays(), ..outcome.clone() };
        Ok(Saved { position: self.position, outcome, level: *level, voices: queue.save(&self.stage) })
    }

    /// Makes a new renderer go on from where one of the same score and options was saved.
    pub fn restore(&mut self, saved: Saved) -> Result<(), Diagnostic> {
        let Mixdown { queue, outcome, level, .. } = &mut self.mixdown;
        let fits = saved.position <= self.end && saved.outcome.globals.len() == outcome.globals.len();
        if !fits || !queue.restore(&self.stage, self.means.repertoire(), saved.position, &saved.voices) {
            return Err(Diagnostic::error("the checkpoint does not fit this piece")
                .help("run it again without --resume"));
        }
        saved
            .outcome
            .shared
            .iter()
            .zip(0..)
            .for_each(|(elements, array)| self.stage.write_shared(array, 0, elements));
        (self.position, *level, *outcome) =
            (saved.position, saved.level, GlobalState { shared: Vec::new(), ..saved.outcome });
        Ok(())
    }

    pub fn finish(mut self, listener: &mut dyn Listener) -> Result<(GlobalState, Level), Diagnostic> {
        self.catch_up(listener)?;
        let Mixdown { mut queue, mut outcome, level, .. } = self.mixdown;
        queue.apply_writes(&self.stage, u64::MAX, &mut outcome.globals);
        Ok((GlobalState { shared: self.stage.shared_arrays(), ..outcome }, level))
    }
}

/// The definition of what is heard.
fn sample_by_sample(engine: &mut reference::Engine, desk: &mut Desk) {
    let (length, _flush) = (desk.length(), FlushDenormals::begin());
    desk.buses[..OUTPUTS].iter_mut().for_each(|bus| bus.reset(length, 0.0));
    desk.parts.iter_mut().flat_map(Part::voices_mut).for_each(|voice| desk.stage.remember(voice));
    for (at, sample) in desk.block.clone().enumerate() {
        desk.globals[..OUTPUTS].fill(0.0);
        let voices =
            desk.parts.iter_mut().flat_map(|part| &mut part.strands).flat_map(|strand| &mut strand.voices);
        for voice in voices.filter(|voice| (voice.note.start..voice.note.end).contains(&sample)) {
            engine.step(desk.stage, voice, desk.globals, sample, desk.report);
            if desk.report.fault.is_some() {
                return;
            }
        }
        desk.buses.iter_mut().zip(&desk.globals[..OUTPUTS]).for_each(|(bus, output)| bus[at] = *output);
    }
}
