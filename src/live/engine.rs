//! The engine as a whole, and its audio side.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::controller::Controller;
use super::thread::ControlThread;
use crate::diagnostic::Error;
use crate::load::Source;
use crate::observer::Observer;
use crate::options::Options;

/// The most frames between two visits to the control side, so that what the notes print does not pile up.
const FRAMES_AT_A_TIME: usize = 1024;

/// An engine that takes notes while it runs. It has all the methods of its [`Controller`].
///
/// Every event falls on its exact frame, and the same calls give the same bytes however the frames are asked for.
/// For a sound card's callback, use [`LiveEngine::real_time`] instead.
///
/// ```
/// use muvm::{LiveEngine, Options, Source, When};
///
/// let source = Source::text("INSTRUMENT PAD; OUT(SINE(ADSR(1024, .01, .1, .5, .2), P3)) END;");
/// let mut engine = LiveEngine::new([source], &Options::default(), ())?;
/// let note = engine.hold(When::Now, "PAD", &[440.0])?;
/// engine.release(When::After(0.5), note)?;
/// let mut second = vec![0.0; 48000];
/// engine.process(&[], &mut second)?;
/// let peak = |samples: &[f64]| samples.iter().fold(0.0, |peak: f64, sample| peak.max(sample.abs()));
/// assert!((peak(&second[12000..24000]) - 0.25).abs() < 1e-3);
/// assert_eq!(peak(&second[34000..]), 0.0);
/// # Ok::<(), muvm::Error>(())
/// ```
#[derive(Debug)]
pub struct LiveEngine {
    processor: Processor,
    controller: Controller,
}

/// The audio side of an engine. Send it to the audio thread, and drop it elsewhere.
pub struct Processor(pub(crate) muvm_runtime::Processor);

impl LiveEngine {
    /// Compiles and runs MUSCMP sources. All their PLAY blocks start at the first frame. The observer is called from the
    /// engine's own thread, with what the piece prints, its warnings, and each fault that ends a note.
    pub fn new(
        sources: impl IntoIterator<Item = Source>,
        options: &Options,
        observer: impl Observer + 'static,
    ) -> Result<LiveEngine, Error> {
        let (controller, processor) = start(sources, options, Box::new(observer), false)?;
        Ok(LiveEngine { processor, controller })
    }

    /// The same, but in two halves that never wait for each other. An event that reaches the processor after its time
    /// takes effect at once, so ask for it a buffer or two ahead. Notes go on being scheduled while a controller lives.
    pub fn real_time(
        sources: impl IntoIterator<Item = Source>,
        options: &Options,
        observer: impl Observer + 'static,
    ) -> Result<(Controller, Processor), Error> {
        start(sources, options, Box::new(observer), true)
    }

    /// The channels in a frame of input.
    pub fn inputs(&self) -> usize {
        self.processor.inputs()
    }

    /// The frames that have been computed.
    pub fn position(&self) -> u64 {
        self.processor.position()
    }

    /// Computes the next frames, as [`Processor::process`] does. It waits for the control side where it needs to.
    pub fn process(&mut self, mut input: &[f64], mut output: &mut [f64]) -> Result<(), Error> {
        let (processor, thread) = (&mut self.processor.0, &self.controller.0);
        let channels = processor.channels();
        while output.len() >= channels {
            let now = processor.position();
            let mut end = now + (output.len() / channels).min(FRAMES_AT_A_TIME) as u64;
            if thread.next_due() < end {
                end = thread.call(move |performer| performer.service(end))?.max(now);
            }
            let frames = (end - now) as usize;
            let (done, rest) = output.split_at_mut(frames * channels);
            processor.process(input, done);
            (input, output) = (input.get(frames * processor.inputs()..).unwrap_or_default(), rest);
            if processor.has_news() {
                thread.call(|performer| performer.service(0))?;
            }
        }
        output.fill(0.0);
        Ok(())
    }
}

pub(crate) fn start(
    sources: impl IntoIterator<Item = Source>,
    options: &Options,
    observer: Box<dyn Observer>,
    is_real_time: bool,
) -> Result<(Controller, Processor), Error> {
    let mut options = options.clone();
    options.live.is_real_time = is_real_time;
    let (thread, processor) = ControlThread::start(sources.into_iter().collect(), options, observer)?;
    Ok((Controller(Arc::new(thread)), Processor(processor)))
}

impl Deref for LiveEngine {
    type Target = Controller;

    fn deref(&self) -> &Controller {
        &self.controller
    }
}

impl Processor {
    /// Fills `output` with any number of interleaved frames, with full scale as 1. `input` has as many frames for `INA`
    /// and the other inputs, and counts as silence where it is too short.
    ///
    /// This never allocates, frees, locks, compiles, reads a file or prints, and needs no more stack than a thread has.
    pub fn process(&mut self, input: &[f64], output: &mut [f64]) {
        self.0.process(input, output);
    }

    /// The channels in a frame of output.
    pub fn channels(&self) -> usize {
        self.0.channels()
    }

    /// The channels in a frame of input.
    pub fn inputs(&self) -> usize {
        self.0.inputs()
    }

    /// The frames that have been computed.
    pub fn position(&self) -> u64 {
        self.0.position()
    }
}

impl fmt::Debug for Processor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Processor(at frame {})", self.position())
    }
}
