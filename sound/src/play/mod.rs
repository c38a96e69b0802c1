//! Streams sound to the sound card.
//!
//! The player fills a ring buffer, and an output empties it: `cpal`'s callback where that is built
//! in, and otherwise a thread that feeds one of the system's own players.

#[cfg_attr(any(feature = "alsa", target_os = "macos", windows), path = "card.rs")]
#[cfg_attr(not(any(feature = "alsa", target_os = "macos", windows)), path = "program.rs")]
mod output;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use self::output::Output;
pub use self::output::devices;
use crate::error::SoundError;
use crate::format::Spec;
use crate::layout::Layout;
use crate::remix::Remix;
use crate::resample::Resampler;

/// How far computing may run ahead, to carry the sound through a dense passage.
const RING_SECONDS: usize = 2;
const POLL: Duration = Duration::from_millis(2);
/// Ten seconds' worth. Counting looks, not time, lets a suspended run go on.
const MAX_IDLE_POLLS: u32 = 5000;

/// Something to play on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    /// What [`PlayOptions::device`] takes.
    pub name: String,
    pub description: String,
}

#[derive(Clone, Debug, Default)]
pub struct PlayOptions {
    /// A name from [`devices`]. `None` is the system's choice.
    pub device: Option<String>,
    /// Set this, from any thread or a signal handler, to fall silent at once. A call that is waiting
    /// then fails with [`SoundError::Stopped`].
    pub stop: Arc<AtomicBool>,
}

/// What the player and its output tell each other.
struct Signals {
    stop: Arc<AtomicBool>,
    /// The ring has been given its last sample.
    ended: AtomicBool,
    underruns: AtomicU64,
}

fn ring(spec: Spec) -> (Producer<f32>, Consumer<f32>) {
    RingBuffer::new(RING_SECONDS * spec.rate as usize * spec.width())
}

/// An output waits for a tenth of a second of sound, at the start and after running dry, so that
/// slow computing gives a few gaps and not a buzz.
fn head_start(spec: Spec) -> usize {
    (spec.rate as usize).div_ceil(10) * spec.width()
}

/// Plays sound as it is written. Dropping it stops the sound at once; `finish` lets it end.
pub struct Player {
    spec: Spec,
    options: PlayOptions,
    /// `None` after a failure or a stop.
    session: Option<Session>,
    earlier_underruns: u64,
}

impl Player {
    /// Fails with an error that [`SoundError::is_no_device`] if there is no device, or it will not open.
    pub fn open(spec: Spec, options: &PlayOptions) -> Result<Self, SoundError> {
        let session = Some(Session::open(spec, options)?);
        Ok(Self { spec, options: options.clone(), session, earlier_underruns: 0 })
    }

    /// The rate and channels that `write` takes.
    pub fn spec(&self) -> Spec {
        self.spec
    }

    /// How many times the sound has broken off because it came too slowly.
    pub fn underruns(&self) -> u64 {
        self.earlier_underruns + self.session.as_ref().map_or(0, Session::underruns)
    }

    /// Queues whole frames, waiting while two seconds are queued already. Samples clip at full scale.
    pub fn write(&mut self, interleaved: &[f64]) -> Result<(), SoundError> {
        if !interleaved.len().is_multiple_of(self.spec.width()) {
            return Err(SoundError::Playback { reason: "the samples do not make whole frames".into() });
        }
        let mut session = self.session.take().ok_or(SoundError::Stopped)?;
        interleaved.chunks(4096 * self.spec.width()).try_for_each(|block| session.write(block))?;
        self.session = Some(session);
        Ok(())
    }

    /// Changes the rate or channels of later frames, if they differ, once what is queued has been heard.
    pub fn set_spec(&mut self, spec: Spec) -> Result<(), SoundError> {
        if spec != self.spec {
            self.drain()?;
            self.session = Some(Session::open(spec, &self.options)?);
            self.spec = spec;
        }
        Ok(())
    }

    /// Waits until everything has been heard, and gives the number of underruns.
    pub fn finish(mut self) -> Result<u64, SoundError> {
        self.drain().map(|()| self.earlier_underruns)
    }

    fn drain(&mut self) -> Result<(), SoundError> {
        self.earlier_underruns += self.session.take().ok_or(SoundError::Stopped)?.finish()?;
        Ok(())
    }
}

/// One opening of a device.
struct Session {
    output: Output,
    ring: Producer<f32>,
    signals: Arc<Signals>,
    remix: Remix,
    resampler: Resampler,
    mixed: Vec<f64>,
    resampled: Vec<f64>,
    idle_polls: u32,
}

impl Session {
    fn open(spec: Spec, options: &PlayOptions) -> Result<Self, SoundError> {
        let failure = |reason| SoundError::Playback { reason };
        spec.check().map_err(failure)?;
        let signals =
            Arc::new(Signals { stop: options.stop.clone(), ended: false.into(), underruns: 0.into() });
        let (output, device, ring) = Output::open(spec, options.device.as_deref(), &signals)
            .map_err(|reason| SoundError::NoDevice { reason })?;
        Ok(Self {
            output,
            ring,
            signals,
            remix: Remix::new(
                (spec.channels, Layout::usual(spec.channels)),
                (device.channels, Layout::usual(device.channels)),
            ),
            resampler: Resampler::new(Spec { rate: spec.rate, ..device }, device.rate).map_err(failure)?,
            mixed: Vec::new(),
            resampled: Vec::new(),
            idle_polls: 0,
        })
    }

    fn underruns(&self) -> u64 {
        self.signals.underruns.load(Ordering::Relaxed)
    }

    fn write(&mut self, block: &[f64]) -> Result<(), SoundError> {
        self.mixed.clear();
        self.remix.apply(block, &mut self.mixed);
        // One NaN would spread through the resampler's whole filter.
        self.mixed.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = 0.0);
        self.resampler.push(&self.mixed, &mut self.resampled);
        self.queue()
    }

    fn queue(&mut self) -> Result<(), SoundError> {
        let clipped: Vec<f32> =
            self.resampled.drain(..).map(|sample| sample.clamp(-1.0, 1.0) as f32).collect();
        let mut rest = clipped.as_slice();
        loop {
            self.check()?;
            rest = self.ring.push_partial_slice(rest).1;
            if rest.is_empty() {
                return Ok(());
            }
            self.wait();
        }
    }

    fn finish(mut self) -> Result<u64, SoundError> {
        self.resampler.finish(&mut self.resampled);
        self.queue()?;
        self.signals.ended.store(true, Ordering::Release);
        while !self.check()? {
            self.wait();
        }
        Ok(self.underruns())
    }

    fn wait(&mut self) {
        let room = self.ring.slots();
        thread::sleep(POLL);
        let is_idle = self.ring.slots() == room && room < self.ring.buffer().capacity();
        self.idle_polls = if is_idle { self.idle_polls + 1 } else { 0 };
    }

    /// Whether everything has been heard.
    fn check(&mut self) -> Result<bool, SoundError> {
        if self.signals.stop.load(Ordering::Relaxed) {
            return Err(SoundError::Stopped);
        }
        if self.idle_polls > MAX_IDLE_POLLS {
            return Err(SoundError::Playback { reason: "the device has taken no sound for 10 s".into() });
        }
        self.output.is_done().map_err(|reason| SoundError::Playback { reason })
    }
}
