//! Computes the sound of one PLAY block after another, and keeps the stretch that the user wants.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use muvm_jit::Cache;
use muvm_runtime::{Level, Listener, Options, Renderer, Saved, Workers};
use muvm_source::{Diagnostic, Span};
use muvm_vm::{GlobalState, Score};

use super::args::{PieceFlags, Stretch};
use super::console::{Console, clock};
use super::progress::Progress;
use super::stop::Stop;

/// Takes interleaved frames.
pub type Sink<'a> = &'a mut dyn FnMut(&[f64]) -> Result<(), Diagnostic>;

/// Where the sounds so far have reached. Samples are counted whole, so that slices meet exactly.
#[derive(Default)]
pub struct Timeline {
    stretch: Stretch,
    /// The seconds before the present rate began.
    seconds: f64,
    rate: f64,
    samples: u64,
}

/// A sound's place in the piece.
pub struct Placing {
    pub rate: f64,
    pub start_seconds: f64,
    /// The wanted samples, counted from its start. They may lie beyond its end.
    pub heard: Range<u64>,
}

impl Timeline {
    pub fn new(stretch: Stretch) -> Timeline {
        Timeline { stretch, ..Timeline::default() }
    }

    pub fn append(&mut self, rate: f64, samples: u64) -> Placing {
        if rate != self.rate {
            self.seconds += if self.samples > 0 { self.samples as f64 / self.rate } else { 0.0 };
            (self.rate, self.samples) = (rate, 0);
        }
        let sample = |time: f64| (((time - self.seconds) * rate).round() as u64).saturating_sub(self.samples);
        let heard = sample(self.stretch.from)..self.stretch.to.map_or(u64::MAX, sample);
        let start_seconds = self.seconds + self.samples as f64 / rate;
        self.samples += samples;
        Placing { rate, start_seconds, heard }
    }
}

impl Placing {
    pub fn time(&self, sample: u64) -> f64 {
        self.start_seconds + sample as f64 / self.rate
    }
}

/// The threads that all pieces share.
pub struct Crew {
    all: Workers,
    alone: Workers,
    /// Clear while a batch has a piece for every core.
    pub has_idle_cores: AtomicBool,
}

impl Crew {
    pub fn new(threads: usize) -> Crew {
        Crew { all: Workers::new(threads), alone: Workers::new(1), has_idle_cores: (threads > 1).into() }
    }

    fn workers(&self) -> &Workers {
        if self.has_idle_cores.load(Ordering::Relaxed) { &self.all } else { &self.alone }
    }
}

pub struct Studio<'a> {
    pub timeline: Timeline,
    pub cache: Cache,
    pub stop: Stop,
    options: Options,
    crew: &'a Crew,
}

impl<'a> Studio<'a> {
    pub fn new(
        flags: &PieceFlags,
        stretch: Stretch,
        needs_peak: bool,
        crew: &'a Crew,
        stop: &Stop,
    ) -> Studio<'a> {
        let (engine, block) = (flags.engine.into(), flags.block);
        let options = Options { engine, block, heard: 0..0, needs_peak, stop: stop.forced.clone() };
        Studio {
            timeline: Timeline::new(stretch),
            cache: Cache::default(),
            stop: stop.clone(),
            options,
            crew,
        }
    }

    pub fn has_spare_thread(&self) -> bool {
        self.crew.workers().has_had_one_spare()
    }

    pub fn place(&mut self, score: &Score) -> Placing {
        self.timeline.append(score.rate, score.length)
    }

    pub fn begin(
        &mut self,
        score: Score,
        placing: Placing,
        console: &Console,
    ) -> Result<Take<'a>, Diagnostic> {
        let (span, options) = (score.span, Options { heard: placing.heard.clone(), ..self.options.clone() });
        let renderer = Renderer::new(score, options, &mut self.cache)?;
        Ok(Take { renderer, placing, span, crew: self.crew, progress: console.progress() })
    }

    /// A whole block, for those who keep no checkpoints.
    pub fn render(
        &mut self,
        score: Score,
        sink: Sink,
        console: &mut Console,
    ) -> Result<GlobalState, Diagnostic> {
        let placing = self.place(&score);
        let mut take = self.begin(score, placing, console)?;
        while !take.renderer.is_finished() {
            if self.stop.is_asked() {
                return Err(take.stopped());
            }
            take.advance(sink, console)?;
        }
        Ok(take.finish(sink, console)?.0)
    }

    /// For those who want only notes: computes a block if later notes may depend on its peak.
    pub fn rehearse(
        &mut self,
        score: Score,
        console: &mut Console,
    ) -> Result<Option<GlobalState>, Diagnostic> {
        self.options.needs_peak.then(|| self.render(score, &mut |_| Ok(()), console)).transpose()
    }
}

/// A PLAY block that is being computed.
pub struct Take<'a> {
    pub renderer: Renderer,
    pub placing: Placing,
    span: Span,
    crew: &'a Crew,
    pub progress: Progress,
}

impl Take<'_> {
    /// The piece's time that has been reached.
    pub fn time(&self) -> f64 {
        self.placing.time(self.renderer.progress().0)
    }

    pub fn advance(&mut self, sink: Sink, console: &mut Console) -> Result<(), Diagnostic> {
        self.renderer.advance(self.crew.workers(), &mut Ears { sink, console })?;
        console.flush_lines();
        self.progress.show(self.time(), self.placing.time(self.renderer.progress().1));
        Ok(())
    }

    pub fn save(&mut self, sink: Sink, console: &mut Console) -> Result<Saved, Diagnostic> {
        self.renderer.save(&mut Ears { sink, console })
    }

    pub fn stopped(&self) -> Diagnostic {
        let error = Diagnostic::error(format!("stopped at {} of the sound", clock(self.time())));
        // A score's block stands nowhere in particular.
        if self.span.start < self.span.end { error.at(self.span) } else { error }
    }

    pub fn finish(
        self,
        sink: Sink,
        console: &mut Console,
    ) -> Result<(GlobalState, Level, Placing), Diagnostic> {
        let (outcome, level) = self.renderer.finish(&mut Ears { sink, console })?;
        Ok((outcome, level, self.placing))
    }
}

struct Ears<'a> {
    sink: Sink<'a>,
    console: &'a mut Console,
}

impl Listener for Ears<'_> {
    fn sound(&mut self, frames: &[f64]) -> Result<(), Diagnostic> {
        (self.sink)(frames)
    }

    fn print(&mut self, text: &str) {
        self.console.print(text);
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.console.report(&warning);
    }
}
