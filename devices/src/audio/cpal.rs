//! Audio through `cpal`: Core Audio, WASAPI, or ALSA under the `alsa` feature.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, FromSample, Sample, SampleFormat, SizedSample, StreamConfig};
use rtrb::{Consumer, RingBuffer};

use crate::config::{Config, Driver, Port, PortKind, StreamOptions};
use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Shared};

const DRIVER: Driver = Driver::ALL[Driver::ALL.len() - 1];
/// The most frames that are converted at a time.
const MAX_PERIOD: usize = 8192;

/// Is given interleaved samples to fill or to use.
type Callback = Box<dyn FnMut(&mut [f32]) + Send>;
type Build = fn(&Card, StreamConfig, Callback) -> Result<cpal::Stream, cpal::Error>;

/// The formats that we can convert, best first.
const FORMATS: [(SampleFormat, Build); 6] = [
    (SampleFormat::F32, Card::build::<f32>),
    (SampleFormat::I32, Card::build::<i32>),
    (SampleFormat::I24, Card::build::<cpal::I24>),
    (SampleFormat::I16, Card::build::<i16>),
    (SampleFormat::U16, Card::build::<u16>),
    (SampleFormat::U8, Card::build::<u8>),
];

pub(super) fn list() -> Vec<Port> {
    let mut found = Vec::new();
    for device in cpal::default_host().devices().into_iter().flatten() {
        let Ok(id) = device.id() else { continue };
        let kinds = [
            (PortKind::AudioOutput, device.supports_output()),
            (PortKind::AudioInput, device.supports_input()),
        ];
        for (kind, _) in kinds.into_iter().filter(|(_, is_supported)| *is_supported) {
            found.push(Port {
                kind,
                driver: DRIVER.name(),
                name: id.id().into(),
                description: device.to_string(),
            });
        }
    }
    found
}

/// One direction of a device.
struct Card {
    device: cpal::Device,
    name: String,
    kind: PortKind,
    shared: Arc<Shared>,
}

impl Card {
    fn find(name: Option<&str>, kind: PortKind, shared: &Arc<Shared>) -> Result<Self, DeviceError> {
        let host = cpal::default_host();
        let device = match name {
            Some(name) => {
                host.device_by_id(&cpal::DeviceId::new(host.id(), name)).ok_or_else(|| kind.missing(name))?
            }
            None => if kind == PortKind::AudioOutput {
                host.default_output_device()
            } else {
                host.default_input_device()
            }
            .ok_or_else(|| ErrorKind::Missing.error(format!("the system has no {kind}")))?,
        };
        Ok(Self {
            name: name.map_or_else(|| device.to_string(), Into::into),
            device,
            kind,
            shared: shared.clone(),
        })
    }

    fn refusal(&self, cause: &cpal::Error) -> DeviceError {
        let message = format!("`{}` will not open: {cause}", self.name);
        match cause.kind() {
            cpal::ErrorKind::DeviceBusy => DeviceError::busy(&self.name),
            cpal::ErrorKind::DeviceNotAvailable => ErrorKind::Missing.error(message),
            _ => ErrorKind::Unsupported.error(message),
        }
    }

    /// The rates, channels and formats that the device takes, those that change the sound least coming first.
    fn choices(&self, wanted_rate: Option<u32>, wanted: u16) -> Result<Vec<(u32, u16, usize)>, cpal::Error> {
        let (usual, ranges): (_, Vec<_>) = match self.kind {
            PortKind::AudioOutput => {
                (self.device.default_output_config(), self.device.supported_output_configs()?.collect())
            }
            _ => (self.device.default_input_config(), self.device.supported_input_configs()?.collect()),
        };
        let usual_rate = usual.map_or(48_000, |config| config.sample_rate());
        let mut found = Vec::new();
        for range in ranges.iter().filter(|range| (1..=64).contains(&range.channels())) {
            let format = FORMATS.iter().position(|(format, _)| *format == range.sample_format());
            for rate in wanted_rate.into_iter().chain([usual_rate]) {
                let rate = rate.clamp(range.min_sample_rate(), range.max_sample_rate());
                found.extend(format.map(|format| (rate, range.channels(), format)));
            }
        }
        found.sort_by_key(|&(rate, channels, format)| {
            let channel_rank = (channels != wanted, channels < wanted.max(2), channels.abs_diff(wanted));
            (channel_rank, Some(rate) != wanted_rate, rate != usual_rate, format)
        });
        found.dedup();
        Ok(found)
    }

    /// Opens the best choice that works. `callback_for` is told the channels of each attempt.
    fn open(
        &self,
        (rate, channels): (Option<u32>, u16),
        options: &StreamOptions,
        mut callback_for: impl FnMut(usize) -> Callback,
    ) -> Result<(cpal::Stream, StreamConfig), DeviceError> {
        const MAX_CHOICES: usize = 16;
        let sizes = [BufferSize::Fixed(options.period()), BufferSize::Default];
        let mut first_failure = None;
        let choices = self.choices(rate, channels).map_err(|cause| self.refusal(&cause))?;
        for (sample_rate, channels, format) in choices.into_iter().take(MAX_CHOICES) {
            for buffer_size in sizes {
                let config = StreamConfig { channels, sample_rate, buffer_size };
                let built = FORMATS[format].1(self, config, callback_for(channels.into()));
                match built.and_then(|stream| stream.play().map(|()| stream)) {
                    Ok(stream) => return Ok((stream, config)),
                    Err(cause) => first_failure.get_or_insert(self.refusal(&cause)),
                };
            }
        }
        Err(first_failure
            .unwrap_or(ErrorKind::Unsupported.error(format!("`{}` takes no usual sample format", self.name))))
    }

    fn build<T>(&self, config: StreamConfig, mut callback: Callback) -> Result<cpal::Stream, cpal::Error>
    where
        T: SizedSample + FromSample<f32>,
        f32: FromSample<T>,
    {
        let (shared, name) = (self.shared.clone(), self.name.clone());
        let on_error = move |cause: cpal::Error| match cause.kind() {
            cpal::ErrorKind::Xrun => shared.count_xrun(),
            cpal::ErrorKind::DeviceChanged | cpal::ErrorKind::RealtimeDenied => {}
            cpal::ErrorKind::DeviceNotAvailable => shared.fail(DeviceError::unplugged(&name)),
            _ => shared.fail(ErrorKind::Gone.error(format!("`{name}` has stopped: {cause}"))),
        };
        let (shared, mut floats) =
            (self.shared.clone(), vec![0.0; MAX_PERIOD * usize::from(config.channels)]);
        if self.kind == PortKind::AudioInput {
            let capture = move |samples: &[T], _: &cpal::InputCallbackInfo| {
                for part in samples.chunks(floats.len()) {
                    floats
                        .iter_mut()
                        .zip(part)
                        .for_each(|(float, &sample)| *float = f32::from_sample(sample));
                    callback(&mut floats[..part.len()]);
                }
            };
            return self.device.build_input_stream(config, capture, on_error, None);
        }
        let play = move |samples: &mut [T], info: &cpal::OutputCallbackInfo| {
            let latency = info.timestamp().playback.saturating_duration_since(info.timestamp().callback);
            shared
                .measured_latency
                .store((latency.as_secs_f64() * f64::from(config.sample_rate)) as u32, Relaxed);
            // At 1.0 exactly, the conversion to 24 bits would wrap.
            let most = if T::FORMAT.is_float() { 1.0 } else { 1.0 - f32::EPSILON };
            for part in samples.chunks_mut(floats.len()) {
                callback(&mut floats[..part.len()]);
                part.iter_mut()
                    .zip(&floats)
                    .for_each(|(sample, float)| *sample = T::from_sample(float.min(most)));
            }
        };
        self.device.build_output_stream(config, play, on_error, None)
    }
}

/// Carries input from its own callback to the output's.
struct InputQueue {
    ring: Consumer<f32>,
    channels: usize,
    /// The frames to keep in hand, since the two callbacks come at their own times.
    reserve: usize,
    is_flowing: bool,
    samples: Vec<f32>,
}

impl InputQueue {
    fn take(&mut self, frames: usize, shared: &Shared) -> &[f32] {
        let (queued, samples) =
            (self.ring.slots() / self.channels, &mut self.samples[..frames * self.channels]);
        let enough = frames + self.reserve;
        if self.is_flowing && !(frames..=4 * enough).contains(&queued) {
            self.is_flowing = false;
            shared.count_xrun();
        }
        if !self.is_flowing && queued >= enough {
            self.is_flowing =
                self.ring.read_chunk((queued - enough) * self.channels).map(|old| old.commit_all()).is_ok();
        }
        if !self.is_flowing || self.ring.pop_entire_slice(samples).is_err() {
            samples.fill(0.0);
        }
        samples
    }
}

pub(super) fn open(options: &StreamOptions, shared: &Arc<Shared>) -> Result<(Config, Handle), DeviceError> {
    let find = |name: &Option<String>, kind, channels| {
        (channels > 0).then(|| Card::find(name.as_deref(), kind, shared))
    };
    let speaker = find(&options.output, PortKind::AudioOutput, options.outputs).transpose()?;
    let microphone = find(&options.input, PortKind::AudioInput, options.inputs).transpose()?;
    // Asking macOS for a rate changes it for every program, which is not worth it for mere playing.
    let mut rate = options.rate.filter(|_| !(cfg!(target_os = "macos") && options.high_latency));
    let period_of =
        |stream: &cpal::Stream| stream.buffer_size().unwrap_or(options.period()).clamp(16, MAX_PERIOD as u32);
    let mut config = Config {
        driver: DRIVER,
        name: speaker.as_ref().or(microphone.as_ref()).map(|card| card.name.clone()).unwrap_or_default(),
        rate: 0,
        period: 0,
        inputs: 0,
        outputs: 0,
        connected_outputs: 0,
        input_latency: 0,
        output_latency: 0,
    };
    let (mut streams, mut queue) = (Vec::new(), None);
    if let Some(microphone) = &microphone {
        if let Some(speaker) = &speaker {
            rate = speaker.choices(rate, options.outputs).ok().and_then(|all| Some(all.first()?.0)).or(rate);
        }
        let (stream, granted) = microphone.open((rate, options.inputs), options, |channels| {
            let shared = shared.clone();
            if speaker.is_none() {
                return Box::new(move |input| {
                    shared.process(input.len() / channels, input, &mut [], |_, _| {})
                });
            }
            let (mut producer, ring) = RingBuffer::new(16 * MAX_PERIOD * channels);
            let samples = vec![0.0; MAX_PERIOD * channels];
            queue = Some(InputQueue { ring, channels, reserve: 0, is_flowing: false, samples });
            Box::new(move |input| _ = producer.push_entire_slice(input))
        })?;
        let period = period_of(&stream);
        queue.iter_mut().for_each(|queue| queue.reserve = period as usize);
        (config.rate, config.period, config.inputs) =
            (granted.sample_rate, period as usize, granted.channels);
        (rate, config.input_latency) =
            (Some(config.rate), if speaker.is_some() { 2 * period } else { period });
        streams.push(stream);
    }
    if let Some(speaker) = &speaker {
        // Each attempt needs a callback, but only the one that succeeds ever takes this lock.
        let queue = Arc::new(std::sync::Mutex::new(queue));
        let (stream, granted) = speaker.open((rate, options.outputs), options, |channels| {
            let (shared, queue) = (shared.clone(), queue.clone());
            Box::new(move |output| {
                let (frames, Ok(mut queue)) = (output.len() / channels, queue.try_lock()) else { return };
                let input = queue.as_mut().map_or(&[][..], |queue| queue.take(frames, &shared));
                shared.process(frames, input, output, |_, _| {});
            })
        })?;
        if let Some(microphone) = microphone.filter(|_| config.rate != granted.sample_rate) {
            let rates = format!(
                "`{}` runs at {} Hz and `{}` at {}",
                microphone.name, config.rate, speaker.name, granted.sample_rate
            );
            return Err(ErrorKind::Unsupported
                .error(format!("{rates}; give both one rate in the system's sound settings")));
        }
        // The latency is known only once the callback has run.
        let period = period_of(&stream);
        (0..50)
            .take_while(|_| shared.measured_latency.load(Relaxed) == 0)
            .for_each(|_| thread::sleep(Duration::from_millis(1)));
        (config.rate, config.period) = (granted.sample_rate, period as usize);
        (config.outputs, config.connected_outputs) = (granted.channels, granted.channels);
        config.output_latency = shared.measured_latency.load(Relaxed).max(period);
        streams.push(stream);
    }
    Ok((config, Box::new(streams)))
}
