//! What a driver's thread shares with the stream that owns it, and the one way in which all drivers run a cycle.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU32, AtomicU64};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rtrb::Consumer;

use crate::config::Config;
use crate::cycle::{Cycle, MidiEvent, MidiEvents};
use crate::error::{DeviceError, ErrorKind};

/// Keeps a device open until it is dropped.
pub(crate) type Handle = Box<dyn Send + Sync>;

/// MIDI bytes that arrived outside the audio driver.
#[derive(Clone, Copy)]
pub(crate) struct TimedBytes {
    pub time: Instant,
    pub len: u8,
    pub bytes: [u8; 15],
}

/// Relates frames to the time at which they are computed.
pub(crate) struct Clock {
    epoch: Instant,
    /// The time of frame 0, in nanoseconds after `epoch`. It drifts with the device's own clock.
    origin: AtomicI64,
}

impl Clock {
    fn nanoseconds(&self, time: Instant) -> i64 {
        let after = time.saturating_duration_since(self.epoch).as_nanos() as i64;
        after - self.epoch.saturating_duration_since(time).as_nanos() as i64
    }

    pub fn frame_at(&self, time: Instant, rate: u32) -> i64 {
        ((self.nanoseconds(time) - self.origin.load(Relaxed)) as f64 * f64::from(rate) / 1e9).round() as i64
    }

    pub fn instant_of(&self, frame: u64, rate: u32) -> Instant {
        let time = self.origin.load(Relaxed) as f64 + frame as f64 * 1e9 / f64::from(rate);
        self.epoch + Duration::from_nanos(time as u64)
    }

    /// Notes that a frame is being computed now. Cycles come unevenly, so the clock follows them
    /// slowly, unless they are so far out that there must have been a break.
    pub fn observe(&self, frame: u64, config: &Config) {
        let duration = |frames: f64| (frames * 1e9 / f64::from(config.rate)) as i64;
        let origin = self.origin.load(Relaxed);
        let error = self.nanoseconds(Instant::now()) - duration(frame as f64) - origin;
        let is_break = frame == 0 || error.abs() > duration(4.0 * config.period as f64).max(30_000_000);
        self.origin.store(origin + if is_break { error } else { error / 32 }, Relaxed);
    }
}

/// The callback and its buffers.
pub(crate) struct Runner {
    config: Config,
    callback: Box<dyn FnMut(Cycle) + Send>,
    input: Vec<f64>,
    output: Vec<f64>,
    midi: MidiEvents,
    /// With each one's port number.
    midi_queues: Vec<(usize, Consumer<TimedBytes>)>,
}

impl Runner {
    pub fn new(
        config: &Config,
        midi_queues: Vec<(usize, Consumer<TimedBytes>)>,
        callback: Box<dyn FnMut(Cycle) + Send>,
    ) -> Self {
        let [input, output] =
            [config.inputs, config.outputs].map(|n| vec![0.0; usize::from(n) * config.period]);
        Self { config: config.clone(), callback, input, output, midi: MidiEvents::new(), midi_queues }
    }

    /// Takes the queued MIDI that falls in a cycle. Each event is put off by a period, which keeps their spacing.
    fn take_midi(&mut self, clock: &Clock, frame: u64, frames: usize) {
        for (port, queue) in &mut self.midi_queues {
            let mut offset = 0;
            while let Ok(next) = queue.peek() {
                let due =
                    clock.frame_at(next.time, self.config.rate) + self.config.period as i64 - frame as i64;
                offset = offset.max(due.max(0) as usize);
                let bytes = &next.bytes[..next.len.into()];
                if offset >= frames || !self.midi.push(MidiEvent { offset, port: *port, bytes }) {
                    break;
                }
                let _ = queue.pop();
            }
        }
    }

    fn run(&mut self, frame: u64, frames: usize, input: &[f32], output: &mut [f32]) {
        let (wide_input, wide_output) = (&mut self.input[..input.len()], &mut self.output[..output.len()]);
        for (wide, &sample) in wide_input.iter_mut().zip(input) {
            *wide = if sample.is_finite() { sample.into() } else { 0.0 };
        }
        wide_output.fill(0.0);
        (self.callback)(Cycle { frame, frames, input: wide_input, output: wide_output, midi: &self.midi });
        for (sample, &wide) in output.iter_mut().zip(&self.output) {
            *sample = if wide.is_nan() { 0.0 } else { wide.clamp(-1.0, 1.0) as f32 };
        }
    }
}

pub(crate) struct Shared {
    /// Another thread holds this only to start or end the stream, and the driver never waits for it.
    runner: Mutex<Option<Runner>>,
    pub clock: Clock,
    pub frames: AtomicU64,
    pub xruns: AtomicU64,
    /// The output's latency in frames, from drivers that can measure it as they run.
    pub measured_latency: AtomicU32,
    pub failure: OnceLock<DeviceError>,
}

impl Shared {
    pub fn new() -> Self {
        Self {
            runner: Mutex::new(None),
            clock: Clock { epoch: Instant::now(), origin: 0.into() },
            frames: 0.into(),
            xruns: 0.into(),
            measured_latency: 0.into(),
            failure: OnceLock::new(),
        }
    }

    /// Waits for a cycle that is under way. The earlier runner is dropped on the caller's thread.
    pub fn set_runner(&self, runner: Option<Runner>) {
        *self.runner.lock().unwrap_or_else(PoisonError::into_inner) = runner;
    }

    /// Keeps the first failure.
    pub fn fail(&self, error: DeviceError) {
        let _ = self.failure.set(error);
    }

    pub fn count_xrun(&self) {
        self.xruns.fetch_add(1, Relaxed);
    }

    /// Fills `output` by running the callback once for each period, or with silence if there is none.
    /// `add_midi` adds the driver's own events for a range of the frames.
    pub fn process(
        &self,
        frames: usize,
        input: &[f32],
        output: &mut [f32],
        mut add_midi: impl FnMut(Range<usize>, &mut MidiEvents),
    ) {
        output.fill(0.0);
        let Ok(mut slot) = self.runner.try_lock() else { return };
        let Some(runner) = slot.as_mut() else { return };
        let (inputs, outputs) = (usize::from(runner.config.inputs), usize::from(runner.config.outputs));
        let run = || {
            self.clock.observe(self.frames.load(Relaxed), &runner.config);
            for start in (0..frames).step_by(runner.config.period) {
                let (end, frame) = (frames.min(start + runner.config.period), self.frames.load(Relaxed));
                runner.midi.clear();
                add_midi(start..end, &mut runner.midi);
                runner.take_midi(&self.clock, frame, end - start);
                let input = &input[start * inputs..end * inputs];
                runner.run(frame, end - start, input, &mut output[start * outputs..end * outputs]);
                self.frames.store(frame + (end - start) as u64, Relaxed);
            }
        };
        // A panic must not unwind into the driver's C code.
        if catch_unwind(AssertUnwindSafe(run)).is_err() {
            *slot = None;
            self.fail(ErrorKind::Gone.error("the audio thread stopped on an internal error"));
        }
    }
}
