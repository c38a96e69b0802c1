//! Turns a score into sound, a block at a time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use muvm_compiler::predefined::OUTPUTS;
use muvm_source::{Diagnostic, Span};
use muvm_vm::native::{self, Cache, Repertoire};
use muvm_vm::{FlushDenormals, Outcome, Report, SavedVoice, Score, Stage, reference};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::buffer::Buffer;
use crate::level::{self, CLIPPING, Level, WILDEST};
use crate::mixer::{Desk, Mixer};
use crate::parcel::Parcel;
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
    outcome: Outcome,
    level: Level,
    voices: BTreeMap<u32, SavedVoice>,
}

enum Means {
    Native(Mixer),
    Reference(reference::Engine),
}

pub struct Renderer {
    stage: Stage,
    options: Options,
    means: Means,
    queue: Queue,
    position: u64,
    end: u64,
    outcome: Outcome,
    level: Level,
    buses: Vec<Buffer>,
    parcel: Parcel,
    warned: FxHashSet<Option<Span>>,
}

impl Means {
    fn repertoire(&self) -> Option<&Repertoire> {
        match self {
            Means::Native(mixer) => Some(&mixer.repertoire),
            Means::Reference(_) => None,
        }
    }
}

impl Renderer {
    pub fn new(score: Score, options: Options, cache: &mut Cache) -> Result<Renderer, Diagnostic> {
        let mut stage = Stage::new(score, options.stop.clone());
        let means = if options.engine == Engine::Reference || !native::is_supported() {
            Means::Reference(reference::Engine::default())
        } else {
            let (eager, widest) = match options.engine {
                Engine::EagerNative(widest) => (true, widest),
                _ => (false, usize::MAX),
            };
            Means::Native(Mixer::new(Repertoire::new(&stage, cache, eager, widest)?))
        };
        let queue =
            Queue::new(&stage, means.repertoire(), if options.needs_peak { 0 } else { options.heard.start });
        let (outcome, end) =
            (std::mem::take(&mut stage.score.before), stage.score.length.min(options.heard.end));
        let buses = vec![Buffer::default(); outcome.globals.len()];
        let (parcel, (level, warned)) = (Parcel::new(&stage.score), Default::default());
        Ok(Renderer { stage, options, means, queue, position: 0, end, outcome, level, buses, parcel, warned })
    }

    /// The samples that have been computed, and all that will be.
    pub fn progress(&self) -> (u64, u64) {
        (self.position, self.end)
    }

    pub fn is_finished(&self) -> bool {
        self.position >= self.end
    }

    /// Computes one block.
    pub fn advance(&mut self, workers: &Workers, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        let Renderer { stage, options, means, queue, outcome, buses, parcel, .. } = self;
        if queue.is_silent() && self.position < options.heard.start {
            self.position = queue.next_event(stage).min(options.heard.start).min(self.end);
            if self.position == self.end {
                return Ok(());
            }
        }
        let (now, is_heard) = (self.position, self.position >= options.heard.start);
        let latest = (now + 1).next_multiple_of(options.block as u64).min(self.end).min(if is_heard {
            u64::MAX
        } else {
            options.heard.start
        });
        let block = now..queue.begin_block(stage, means.repertoire(), now, latest, outcome)?;

        let (mut report, mut delivery) = (Report::default(), Ok(()));
        let deliver = || delivery = parcel.deliver(listener);
        let mut desk = Desk {
            stage,
            block: block.clone(),
            parts: &mut queue.parts,
            globals: &mut outcome.globals,
            buses,
            report: &mut report,
        };
        match means {
            Means::Native(mixer) => mixer.run(&mut desk, stage.score.channels, workers, deliver)?,
            Means::Reference(engine) => sample_by_sample(engine, &mut desk, deliver),
        }
        delivery?;
        self.measure(&block, is_heard, &mut report);
        self.tell(report, listener)?;
        self.position = block.end;
        self.queue.end_block(&self.stage, block.end, &mut self.outcome);
        Ok(())
    }

    fn measure(&mut self, block: &Range<u64>, is_heard: bool, report: &mut Report) {
        let (score, length) = (&self.stage.score, (block.end - block.start) as usize);
        let channels: Vec<&[f64]> = self.buses[..score.channels].iter().map(|bus| &bus[..length]).collect();
        let (peak, limit) = (
            channels.iter().map(|samples| native::widely(|| level::peak(samples))).fold(0.0, f64::max),
            WILDEST * score.full_scale.min(1e8),
        );
        if let Some((at, channel)) = (peak > limit).then(|| level::first_beyond(&channels, limit)).flatten() {
            let what = if channels[channel][at].is_nan() {
                "is not a number"
            } else {
                "is infinite or absurdly large"
            };
            let error = Diagnostic::error(format!("the sound in OUT{} {what}", char::from(b'A' + channel as u8)))
                .help("look for a division by 0, the root or logarithm of a negative number, or feedback with a gain over 1");
            let sample = block.start + at as u64;
            if let Some(voice) = self.queue.culprit(&self.stage, block.start..=sample, limit, &self.outcome) {
                report.fail(&self.stage, voice, sample, error);
            }
            return;
        }
        self.outcome.peak = self.outcome.peak.max(peak);
        if is_heard {
            self.level.peak = self.level.peak.max(peak / score.full_scale);
            if self.level.first_clip.is_none() && peak > CLIPPING * score.full_scale {
                self.level.first_clip = level::first_beyond(&channels, CLIPPING * score.full_scale)
                    .map(|(at, channel)| (block.start + at as u64, channel));
            }
            self.parcel.take(&mut self.buses);
        }
    }

    fn tell(&mut self, mut report: Report, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        report.printed.sort_by_key(|printed| printed.moment);
        let in_time = report
            .printed
            .iter()
            .take_while(|printed| report.fault.as_ref().is_none_or(|fault| printed.moment <= fault.moment));
        in_time.for_each(|printed| listener.print(&printed.text));
        let parts = self.queue.parts.iter().filter(|part| self.stage.can_warn(part.role.instrument));
        for voice in parts.flat_map(Part::voices) {
            for warning in self.stage.warnings(voice).filter(|warning| self.warned.insert(warning.span)) {
                listener.warn(warning.clone().related(voice.note.span, "in this note"));
            }
        }
        report.fault.map_or(Ok(()), |fault| Err(fault.error))
    }

    /// Delivers all the sound so far, and gives the state that goes with it.
    pub fn save(&mut self, listener: &mut dyn Listener) -> Result<Saved, Diagnostic> {
        self.parcel.deliver(listener)?;
        let outcome = Outcome { shared: self.stage.shared_arrays(), ..self.outcome.clone() };
        Ok(Saved {
            position: self.position,
            outcome,
            level: self.level,
            voices: self.queue.save(&self.stage),
        })
    }

    /// Makes a new renderer go on from where one of the same score and options was saved.
    pub fn restore(&mut self, saved: Saved) -> Result<(), Diagnostic> {
        let fits = saved.position <= self.end && saved.outcome.globals.len() == self.outcome.globals.len();
        if !fits || !self.queue.restore(&self.stage, self.means.repertoire(), saved.position, &saved.voices) {
            return Err(Diagnostic::error("the checkpoint does not fit this piece")
                .help("run it again without --resume"));
        }
        saved
            .outcome
            .shared
            .iter()
            .zip(0..)
            .for_each(|(elements, array)| self.stage.write_shared(array, 0, elements));
        (self.position, self.level, self.outcome) =
            (saved.position, saved.level, Outcome { shared: Vec::new(), ..saved.outcome });
        Ok(())
    }

    pub fn finish(mut self, listener: &mut dyn Listener) -> Result<(Outcome, Level), Diagnostic> {
        self.parcel.deliver(listener)?;
        self.queue.apply_writes(&self.stage, u64::MAX, &mut self.outcome.globals);
        Ok((Outcome { shared: self.stage.shared_arrays(), ..self.outcome }, self.level))
    }
}

/// The definition of what is heard.
fn sample_by_sample(engine: &mut reference::Engine, desk: &mut Desk, first: impl FnOnce()) {
    first();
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
