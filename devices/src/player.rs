//! Plays sound that is computed ahead. The player fills a ring buffer, and a stream's callback empties it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use muvm_sound::{Layout, Remix, Resampler, SoundError, Spec};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::config::{Driver, StreamOptions};
use crate::cycle::Cycle;
use crate::stream::{Device, Stream};

/// How far computing may run ahead, to carry the sound through a dense passage.
const RING_SECONDS: usize = 2;
const POLL: Duration = Duration::from_millis(2);

#[derive(Clone, Debug, Default)]
pub struct PlayOptions {
    /// These three are as in [`StreamOptions`].
    pub driver: Option<Driver>,
    pub device: Option<String>,
    pub buffer: Option<u32>,
    /// Set this, from any thread or a signal handler, to fall silent at once. A call that is waiting
    /// then fails with [`SoundError::Stopped`].
    pub stop: Arc<AtomicBool>,
}

/// Plays sound as it is written. Dropping it stops the sound at once; `finish` lets it end.
pub struct Player {
    spec: Spec,
    options: PlayOptions,
    /// `None` after a failure or a stop.
    playback: Option<Playback>,
    earlier_underruns: u64,
}

impl Player {
    /// Fails with an error that [`SoundError::is_no_device`] if there is no device, or it will not open.
    pub fn open(spec: Spec, options: &PlayOptions) -> Result<Self, SoundError> {
        let playback = Some(Playback::open(spec, options)?);
        Ok(Self { spec, options: options.clone(), playback, earlier_underruns: 0 })
    }

    /// The rate and channels that `write` takes.
    pub fn spec(&self) -> Spec {
        self.spec
    }

    /// How many times the sound has broken off because it came too slowly.
    pub fn underruns(&self) -> u64 {
        self.earlier_underruns + self.playback.as_ref().map_or(0, Playback::underruns)
    }

    /// Queues whole frames, waiting while two seconds are queued already. Samples clip at full scale.
    pub fn write(&mut self, interleaved: &[f64]) -> Result<(), SoundError> {
        let channels = usize::from(self.spec.channels);
        if !interleaved.len().is_multiple_of(channels) {
            return Err(SoundError::Playback { reason: "the samples do not make whole frames".into() });
        }
        let mut playback = self.playback.take().ok_or(SoundError::Stopped)?;
        interleaved.chunks(4096 * channels).try_for_each(|block| playback.write(block))?;
        self.playback = Some(playback);
        Ok(())
    }

    /// Changes the rate or channels of later frames, if they differ, once what is queued has been heard.
    pub fn set_spec(&mut self, spec: Spec) -> Result<(), SoundError> {
        if spec != self.spec {
            self.drain()?;
            self.playback = Some(Playback::open(spec, &self.options)?);
            self.spec = spec;
        }
        Ok(())
    }

    /// Says what the channels of later frames are, until the spec changes. At first it is [`Layout::usual`].
    pub fn set_layout(&mut self, layout: Layout) {
        if let Some(playback) = &mut self.playback {
            playback.remix = remix((self.spec.channels, layout), playback.channels);
        }
    }

    /// Waits until everything has been heard, and gives the number of underruns.
    pub fn finish(mut self) -> Result<u64, SoundError> {
        self.drain().map(|()| self.earlier_underruns)
    }

    fn drain(&mut self) -> Result<(), SoundError> {
        self.earlier_underruns += self.playback.take().ok_or(SoundError::Stopped)?.finish()?;
        Ok(())
    }
}

fn remix(from: (u16, Layout), channels: u16) -> Remix {
    Remix::new(from, (channels, Layout::usual(channels)))
}

/// What the player and its callback tell each other.
struct Flags {
    stop: Arc<AtomicBool>,
    /// The ring has been given its last sample.
    has_ended: AtomicBool,
    underruns: AtomicU64,
}

/// One opening of a device.
struct Playback {
    stream: Stream,
    /// Of the frames in the ring.
    channels: u16,
    ring: Producer<f32>,
    flags: Arc<Flags>,
    remix: Remix,
    resampler: Resampler,
    mixed: Vec<f64>,
    resampled: Vec<f64>,
}

impl Playback {
    fn open(spec: Spec, options: &PlayOptions) -> Result<Self, SoundError> {
        let failure = |reason| SoundError::Playback { reason };
        let no_device = |cause| SoundError::NoDevice { reason: format!("{cause}") };
        spec.check().map_err(failure)?;
        let device = Device::open(&StreamOptions {
            driver: options.driver,
            output: options.device.clone(),
            outputs: spec.channels,
            rate: Some(spec.rate),
            buffer: options.buffer,
            high_latency: true,
            ..StreamOptions::default()
        });
        let device = device.map_err(no_device)?;
        let (rate, channels, outputs) =
            (device.config().rate, device.config().connected_outputs, device.config().outputs);
        let (ring, consumer) = RingBuffer::new(RING_SECONDS * rate as usize * usize::from(channels));
        let flags =
            Arc::new(Flags { stop: options.stop.clone(), has_ended: false.into(), underruns: 0.into() });
        let mut feeder = Feeder {
            ring: consumer,
            channels: channels.into(),
            outputs: outputs.into(),
            head_start: (rate as usize / 10).max(2 * device.config().period).min(rate as usize),
            flags: flags.clone(),
            is_flowing: false,
        };
        Ok(Self {
            resampler: Resampler::new(Spec { rate: spec.rate, channels }, rate).map_err(failure)?,
            stream: device.start(move |cycle| feeder.fill(cycle)).map_err(no_device)?,
            channels,
            ring,
            flags,
            remix: remix((spec.channels, Layout::usual(spec.channels)), channels),
            mixed: Vec::new(),
            resampled: Vec::new(),
        })
    }

    fn underruns(&self) -> u64 {
        self.flags.underruns.load(Ordering::Relaxed) + self.stream.xruns()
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
        let samples: Vec<f32> = self.resampled.drain(..).map(|sample| sample as f32).collect();
        let mut rest = samples.as_slice();
        self.wait_until(|ring| {
            rest = ring.push_partial_slice(rest).1;
            rest.is_empty()
        })
    }

    fn finish(mut self) -> Result<u64, SoundError> {
        self.resampler.finish(&mut self.resampled);
        self.queue()?;
        self.flags.has_ended.store(true, Ordering::Release);
        self.wait_until(|ring| ring.slots() == ring.buffer().capacity())?;
        let underruns = self.underruns();
        self.stream.drain();
        self.wait_until(|_| true).map(|()| underruns)
    }

    fn wait_until(&mut self, mut is_done: impl FnMut(&mut Producer<f32>) -> bool) -> Result<(), SoundError> {
        loop {
            if self.flags.stop.load(Ordering::Relaxed) {
                return Err(SoundError::Stopped);
            }
            if let Some(failure) = self.stream.failure() {
                return Err(SoundError::Playback { reason: failure.to_string() });
            }
            if is_done(&mut self.ring) {
                return Ok(());
            }
            thread::sleep(POLL);
        }
    }
}

/// The callback's state.
struct Feeder {
    ring: Consumer<f32>,
    channels: usize,
    /// The device's channels, which may be more.
    outputs: usize,
    /// The frames to wait for, at the start and after running dry, so that slow computing gives a few
    /// gaps and not a buzz.
    head_start: usize,
    flags: Arc<Flags>,
    is_flowing: bool,
}

impl Feeder {
    fn fill(&mut self, cycle: Cycle) {
        // The flag is read before the ring is, so that an empty ring then means the end of the sound, and not an
        // underrun.
        let has_ended = self.flags.has_ended.load(Ordering::Acquire);
        let queued = self.ring.slots() / self.channels;
        self.is_flowing |= has_ended || queued >= self.head_start;
        if !self.is_flowing || self.flags.stop.load(Ordering::Relaxed) {
            return;
        }
        if let Ok(chunk) = self.ring.read_chunk(queued.min(cycle.frames) * self.channels) {
            let slots =
                cycle.output.chunks_exact_mut(self.outputs).flat_map(|frame| &mut frame[..self.channels]);
            slots.zip(chunk).for_each(|(slot, sample)| *slot = sample.into());
        }
        if !has_ended && queued < cycle.frames {
            self.is_flowing = false;
            self.flags.underruns.fetch_add(1, Ordering::Relaxed);
        }
    }
}
