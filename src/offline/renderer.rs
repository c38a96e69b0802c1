//! The render loop, which every front end's sound goes through.

use std::sync::Arc;

use muvm_jit::Cache;
use muvm_runtime::{Level, Listener, Renderer, Saved};
use muvm_source::Span;
use muvm_vm::{GlobalState, Score};

use super::input::AudioInput;
use super::timeline::{Placement, Timeline};
use crate::diagnostic::{RawDiagnostic, at_block, sound_fault};
use crate::load::{LoadedPiece, PieceVisitor, StreamedSound};
use crate::note::Note;
use crate::observer::{Progress, Reporter};
use crate::options::Options;
use crate::text::clock;
use crate::threads::SharedWorkers;

const LONGEST_BLOCK: usize = 1 << 20;
/// Progress and checkpoints read the clock, which takes as long as a short block of a simple piece.
const SAMPLES_BETWEEN_REPORTS: usize = 512;

/// How much of a PLAY block is left to compute.
pub enum Start {
    /// All but this many of the wanted frames, which are skipped as those before `from` are.
    Skipping(u64),
    /// What follows a saved state.
    From(Box<Saved>),
    /// Nothing: an earlier run finished the block, and it left this state.
    Finished(GlobalState),
}

/// Takes the sound of one PLAY block after another.
#[allow(unused_variables)]
pub trait SoundSink {
    fn begin(
        &mut self,
        score: &Score,
        placement: &Placement,
        reporter: &mut Reporter,
    ) -> Result<Start, RawDiagnostic>;

    /// Takes interleaved frames.
    fn write(&mut self, frames: &[f64], reporter: &mut Reporter) -> Result<(), RawDiagnostic>;

    /// Takes interleaved frames of one of the score's stems.
    fn write_stem(&mut self, index: usize, frames: &[f64]) -> Result<(), RawDiagnostic> {
        Ok(())
    }

    /// Whether a device sets the pace of the present block.
    fn is_real_time(&self) -> bool {
        false
    }

    /// Whether [`SoundSink::save`] should be called now, between two blocks of samples.
    fn wants_state(&self, is_stopping: bool) -> bool {
        false
    }

    /// Takes the renderer's state, which goes with the frames written so far.
    fn save(&mut self, state: Saved, level: Level, reporter: &mut Reporter) -> Result<(), RawDiagnostic> {
        Ok(())
    }

    /// Is told that the state from [`Start::From`] has been taken up, at this second of the piece.
    fn restored(&mut self, seconds: f64, reporter: &mut Reporter) {}

    fn end(&mut self, state: &GlobalState, level: Level, placement: &Placement) -> Result<(), RawDiagnostic> {
        Ok(())
    }
}

/// Computes one PLAY block after another, and keeps the stretch that the options ask for.
pub struct OfflineRenderer {
    pub timeline: Timeline,
    /// The machine code of earlier blocks.
    pub cache: Cache,
    pub workers: Arc<SharedWorkers>,
    options: Options,
    needs_peak: bool,
    input: Option<AudioInput>,
    /// A PLAY block that waits for its next instalment.
    unfinished: Option<(Renderer, Placement)>,
}

impl OfflineRenderer {
    /// With `needs_peak`, no note is skipped, since the program reads the peak of all.
    pub fn new(options: &Options, needs_peak: bool) -> OfflineRenderer {
        OfflineRenderer {
            timeline: Timeline::new(options.from, options.to),
            cache: Cache::default(),
            workers: options.shared_workers(),
            options: options.clone(),
            needs_peak,
            input: None,
            unfinished: None,
        }
    }

    /// Gives the state after the PLAY block, or nothing if that needs its next instalment.
    pub fn render(
        &mut self,
        score: Score,
        sink: &mut dyn SoundSink,
        reporter: &mut Reporter,
    ) -> Result<Option<GlobalState>, RawDiagnostic> {
        // Only the first instalment of a block has the state before it.
        let (span, is_continuation) = (score.span, score.before.globals.is_empty());
        if let Some((mut renderer, placement)) = self.unfinished.take().filter(|_| is_continuation) {
            self.timeline.lengthen(&placement, score.length);
            renderer.extend(
                score,
                &mut self.cache,
                &mut SinkListener { sink, reporter, input: &mut self.input },
            )?;
            return self.compute(renderer, placement, span, sink, reporter);
        }
        let placement = self.timeline.append(score.rate, score.length);
        if self.input.is_none() {
            self.input = AudioInput::open(&self.options)?;
        }
        self.input.iter_mut().for_each(|input| input.begin_block(&placement));
        let (skipped, saved) = match sink.begin(&score, &placement, reporter)? {
            Start::Skipping(frames) => (frames, None),
            Start::From(saved) => (0, Some(saved)),
            Start::Finished(state) => {
                return sink.end(&state, Level::default(), &placement).map(|()| Some(state));
            }
        };
        let options = muvm_runtime::Options {
            engine: self.options.engine.in_runtime(),
            block: self.options.block.clamp(1, LONGEST_BLOCK),
            heard: placement.heard.start + skipped..placement.heard.end,
            needs_peak: self.needs_peak,
            stop: self.options.cancel.forced.clone(),
        };
        let mut renderer = Renderer::new(score, options, &mut self.cache)?;
        if let Some(saved) = saved {
            renderer.restore(*saved)?;
            sink.restored(placement.time(renderer.progress().0), reporter);
        }
        self.compute(renderer, placement, span, sink, reporter)
    }

    fn compute(
        &mut self,
        mut renderer: Renderer,
        placement: Placement,
        span: Span,
        sink: &mut dyn SoundSink,
        reporter: &mut Reporter,
    ) -> Result<Option<GlobalState>, RawDiagnostic> {
        renderer.compile_ahead(self.workers.current());
        let is_real_time = sink.is_real_time();
        let blocks =
            if is_real_time { 1 } else { SAMPLES_BETWEEN_REPORTS.div_ceil(self.options.block.max(1)) };
        while !renderer.is_finished() {
            let is_stopping = self.options.cancel.is_cancelled();
            if sink.wants_state(is_stopping) {
                let state = renderer.save(&mut SinkListener { sink, reporter, input: &mut self.input })?;
                sink.save(state, renderer.level(), reporter)?;
            }
            if is_stopping {
                let time = clock(placement.time(renderer.progress().0));
                return Err(at_block(RawDiagnostic::error(format!("stopped at {time} of the sound")), span));
            }
            let mut listener = SinkListener { sink, reporter, input: &mut self.input };
            for _ in 0..blocks {
                renderer.advance(self.workers.current(), &mut listener)?;
                if renderer.is_finished() || self.options.cancel.is_cancelled() {
                    break;
                }
            }
            let (done, total) = renderer.progress();
            let (done, total) = (placement.time(done), placement.time(total));
            reporter.observer.progress(Progress { done, total, is_real_time });
        }
        if renderer.needs_more() {
            self.unfinished = Some((renderer, placement));
            return Ok(None);
        }
        let (state, level) = renderer.finish(&mut SinkListener { sink, reporter, input: &mut self.input })?;
        sink.end(&state, level, &placement).map(|()| Some(state))
    }

    /// Passes on the wanted stretch of a sound that is not computed here. It has no state to save, so no checkpoint.
    pub fn stream(
        &mut self,
        sound: &mut dyn StreamedSound,
        sink: &mut dyn SoundSink,
        reporter: &mut Reporter,
    ) -> Result<(), RawDiagnostic> {
        let (score, mut frames, mut done, mut level) = (sound.outline(), Vec::new(), 0, Level::default());
        let placement = self.timeline.append(score.rate, score.length);
        sink.begin(&score, &placement, reporter)?;
        let (end, is_real_time) = (score.length.min(placement.heard.end), sink.is_real_time());
        while done < end {
            if self.options.cancel.is_cancelled() {
                return Err(RawDiagnostic::error(format!(
                    "stopped at {} of the sound",
                    clock(placement.time(done))
                )));
            }
            sound.next(&mut frames, reporter)?;
            let next = done + (frames.len() / score.channels) as u64;
            let place = |frame: u64| (frame.clamp(done, next) - done) as usize * score.channels;
            let wanted = &frames[place(placement.heard.start.min(end))..place(end)];
            level.peak = wanted.iter().fold(level.peak, |peak, sample| peak.max(sample.abs()));
            sink.write(wanted, reporter)?;
            done = next;
            let (done, total) = (placement.time(done.min(end)), placement.time(end));
            reporter.observer.progress(Progress { done, total, is_real_time });
        }
        sink.end(&GlobalState::default(), level, &placement)
    }
}

struct SinkListener<'a, 'b> {
    sink: &'a mut dyn SoundSink,
    reporter: &'a mut Reporter<'b>,
    input: &'a mut Option<AudioInput>,
}

impl Listener for SinkListener<'_, '_> {
    fn sound(&mut self, frames: &[f64]) -> Result<(), RawDiagnostic> {
        self.sink.write(frames, self.reporter)
    }

    fn stem(&mut self, index: usize, frames: &[f64]) -> Result<(), RawDiagnostic> {
        self.sink.write_stem(index, frames)
    }

    fn input(&mut self, channel: usize, start: u64, samples: &mut [f64]) -> Result<(), RawDiagnostic> {
        match self.input {
            Some(file) => {
                let warning = file.read(channel, start, samples).map_err(sound_fault)?;
                warning.into_iter().for_each(|text| self.reporter.warn(RawDiagnostic::warning(text)));
            }
            None => samples.fill(0.0),
        }
        Ok(())
    }

    fn print(&mut self, text: &str) {
        self.reporter.print(text);
    }

    fn warn(&mut self, warning: RawDiagnostic) {
        self.reporter.warn(warning);
    }
}

struct Discard;

impl SoundSink for Discard {
    fn begin(&mut self, _: &Score, _: &Placement, _: &mut Reporter) -> Result<Start, RawDiagnostic> {
        Ok(Start::Skipping(0))
    }

    fn write(&mut self, _: &[f64], _: &mut Reporter) -> Result<(), RawDiagnostic> {
        Ok(())
    }
}

/// A visitor that gives the notes to a function, and the sound to a sink.
/// With no sink, sound is computed only if later notes may depend on its peak.
pub struct Callbacks<'a, F> {
    renderer: OfflineRenderer,
    take_note: F,
    sink: Option<&'a mut dyn SoundSink>,
}

impl<'a, F: FnMut(&Note)> Callbacks<'a, F> {
    pub fn new(piece: &LoadedPiece, take_note: F, sink: Option<&'a mut dyn SoundSink>) -> Self {
        let mut renderer = OfflineRenderer::new(&piece.options, piece.uses_peak());
        if sink.is_none() {
            // The peak must be that of the whole block.
            renderer.timeline = Timeline::default();
        }
        Callbacks { renderer, take_note, sink }
    }
}

impl<F: FnMut(&Note)> PieceVisitor for Callbacks<'_, F> {
    fn note(&mut self, note: &Note) {
        (self.take_note)(note);
    }

    fn block(&mut self, score: Score, reporter: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic> {
        match &mut self.sink {
            Some(sink) => self.renderer.render(score, *sink, reporter),
            None if self.renderer.needs_peak => self.renderer.render(score, &mut Discard, reporter),
            None => Ok(None),
        }
    }

    fn stream(
        &mut self,
        sound: &mut dyn StreamedSound,
        reporter: &mut Reporter,
    ) -> Result<(), RawDiagnostic> {
        self.sink.as_mut().map_or(Ok(()), |sink| self.renderer.stream(sound, *sink, reporter))
    }
}
