//! An open device, before and after it is given a callback.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use rtrb::Consumer;

use crate::config::{Config, Driver, StreamOptions};
use crate::cycle::Cycle;
use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Runner, Shared, TimedBytes};
use crate::{audio, midi};

/// A device that is open and silent. Input that arrives before [`Device::start`] may be lost.
pub struct Device {
    stream: Stream,
    midi_queues: Mutex<Vec<(usize, Consumer<TimedBytes>)>>,
}

impl Device {
    pub fn open(options: &StreamOptions) -> Result<Self, DeviceError> {
        options.check()?;
        let sources: Vec<_> =
            options.midi_in.iter().map(|name| midi::find_input(name)).collect::<Result<_, _>>()?;
        // JACK's ports go to the audio driver, which if it is JACK too has their events to the sample.
        let mut jack_ports = Vec::new();
        for (number, source) in sources.iter().enumerate() {
            if let midi::Endpoint::Jack(port) = source {
                jack_ports.push((number, port.clone()));
            }
        }
        if jack_ports.is_empty() && options.offer_midi_port {
            jack_ports.push((sources.len(), None));
        }
        let (config, shared, handle) = audio::open(options, &jack_ports)?;
        let (mut handles, mut midi_queues) = (vec![handle], Vec::new());
        for (number, source) in sources.iter().enumerate() {
            if config.driver != Driver::Jack || !matches!(source, midi::Endpoint::Jack(_)) {
                let (handle, queue) = midi::open_input(source, &shared)?;
                handles.push(handle);
                midi_queues.push((number, queue));
            }
        }
        let progress = Mutex::new(Progress { frames: 0, checked: Instant::now(), idle: Duration::ZERO });
        Ok(Self {
            stream: Stream { config, shared, progress, _handles: handles },
            midi_queues: midi_queues.into(),
        })
    }

    pub fn config(&self) -> &Config {
        &self.stream.config
    }

    /// Fails, with the cure, unless the device runs at this rate.
    pub fn require_rate(&self, wanted: u32) -> Result<(), DeviceError> {
        let Config { driver, name, rate, .. } = self.config();
        let device = if *driver == Driver::Jack { "the JACK server".into() } else { format!("`{name}`") };
        let message = format!(
            "{device} runs at {rate} Hz, not {wanted}; give --srate {rate}, or change the device's rate"
        );
        if *rate == wanted { Ok(()) } else { Err(ErrorKind::Unsupported.error(message)) }
    }

    /// Has the audio thread call `callback` for each cycle, until the stream is dropped.
    pub fn start(self, callback: impl FnMut(Cycle<'_>) + Send + 'static) -> Result<Stream, DeviceError> {
        let Self { stream, midi_queues } = self;
        if let Some(failure) = stream.shared.failure.get() {
            return Err(failure.clone());
        }
        let midi_queues = midi_queues.into_inner().unwrap_or_else(PoisonError::into_inner);
        stream.shared.xruns.store(0, Relaxed);
        stream.shared.clock.observe(0, &stream.config);
        stream.shared.set_runner(Some(Runner::new(&stream.config, midi_queues, Box::new(callback))));
        Ok(stream)
    }
}

/// For how long the device has been seen to take no frames.
struct Progress {
    frames: u64,
    checked: Instant,
    idle: Duration,
}

/// A running device. Dropping it stops the sound at once, and drops the callback on the same thread.
pub struct Stream {
    config: Config,
    shared: Arc<Shared>,
    progress: Mutex<Progress>,
    _handles: Vec<Handle>,
}

impl Stream {
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// How many frames have been computed.
    pub fn frames(&self) -> u64 {
        self.shared.frames.load(Relaxed)
    }

    /// How many times sound has been lost because a cycle came too late.
    pub fn xruns(&self) -> u64 {
        self.shared.xruns.load(Relaxed)
    }

    /// The frame that is computed at a time.
    pub fn frame_at(&self, time: Instant) -> i64 {
        self.shared.clock.frame_at(time, self.config.rate)
    }

    /// When a frame is computed. It is heard [`Self::output_latency`] later.
    pub fn instant_of(&self, frame: u64) -> Instant {
        self.shared.clock.instant_of(frame, self.config.rate)
    }

    /// In frames, as last measured if the driver can, and otherwise as configured.
    pub fn output_latency(&self) -> u32 {
        Some(self.shared.measured_latency.load(Relaxed))
            .filter(|&frames| frames > 0)
            .unwrap_or(self.config.output_latency)
    }

    /// Why the audio device or a MIDI input no longer works. Ask several times a second.
    pub fn failure(&self) -> Option<DeviceError> {
        const PATIENCE: Duration = Duration::from_secs(10);
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        // A long gap between two calls adds little idle time, so that a program that was suspended does not report a
        // hung device.
        let idle = progress.idle + progress.checked.elapsed().min(Duration::from_millis(250));
        let idle = if self.frames() == progress.frames { idle } else { Duration::ZERO };
        *progress = Progress { frames: self.frames(), checked: Instant::now(), idle };
        if idle > PATIENCE {
            let name = &self.config.name;
            self.shared.fail(ErrorKind::Gone.error(format!("`{name}` has taken no sound for {PATIENCE:?}")));
        }
        self.shared.failure.get().cloned()
    }

    /// Waits until what has been computed so far has been heard, or the device fails.
    pub fn drain(&self) {
        // Resamplers and converters hold some sound beyond what drivers report.
        let margin = 2 * self.config.period as u64 + u64::from(self.config.rate / 20);
        let latency = self.output_latency().max(self.config.output_latency).min(2 * self.config.rate);
        let end = self.frames() + u64::from(latency) + margin;
        while self.frames() < end && self.failure().is_none() {
            thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.shared.set_runner(None);
    }
}
