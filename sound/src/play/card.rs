//! The sound card itself, through `cpal`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, FromSample, OutputCallbackInfo, SampleFormat, SizedSample, StreamConfig};
use rtrb::{Consumer, Producer};

use super::{Device, Signals, head_start, ring};
use crate::format::Spec;

type Build = fn(&cpal::Device, Feeder) -> Result<cpal::Stream, cpal::Error>;

/// The formats that we can give, best first.
const FORMATS: [(SampleFormat, Build); 6] = [
    (SampleFormat::F32, build::<f32>),
    (SampleFormat::I32, build::<i32>),
    (SampleFormat::I24, build::<cpal::I24>),
    (SampleFormat::I16, build::<i16>),
    (SampleFormat::U16, build::<u16>),
    (SampleFormat::U8, build::<u8>),
];

/// The devices that the system offers to play on.
pub fn devices() -> Vec<Device> {
    cpal::default_host().output_devices().into_iter().flatten().filter_map(|device| label(&device)).collect()
}

fn label(device: &cpal::Device) -> Option<Device> {
    Some(Device { name: device.id().ok()?.id().to_owned(), description: device.to_string() })
}

/// By its name or, failing that, by part of its description.
fn find(wanted: Option<&str>) -> Result<cpal::Device, String> {
    let host = cpal::default_host();
    let Some(wanted) = wanted else {
        return host.default_output_device().ok_or_else(|| "the system has none".into());
    };
    let described =
        |device: &cpal::Device| device.to_string().to_lowercase().contains(&wanted.to_lowercase());
    host.device_by_id(&cpal::DeviceId::new(host.id(), wanted))
        .or_else(|| host.output_devices().ok()?.find(described))
        .ok_or_else(|| format!("none is called `{wanted}`"))
}

/// The ways to open a device, those that change the sound least coming first.
fn choices(device: &cpal::Device, sound: Spec) -> Result<Vec<(Spec, Build)>, cpal::Error> {
    let usual_rate = device.default_output_config().map_or(48_000, |config| config.sample_rate());
    let mut found = Vec::new();
    for range in device.supported_output_configs()? {
        let Some(format) = FORMATS.iter().position(|(format, _)| *format == range.sample_format()) else {
            continue;
        };
        // Asking macOS for a rate would change it for every program.
        let own_rate = (!cfg!(target_os = "macos")).then_some(sound.rate);
        for rate in own_rate.into_iter().chain([usual_rate]) {
            let rate = rate.clamp(range.min_sample_rate(), range.max_sample_rate());
            found.extend(Spec { rate, channels: range.channels() }.check().map(|spec| (spec, format)));
        }
    }
    found.sort_by_key(|&(Spec { rate, channels }, format)| {
        let channel_rank = (channels != sound.channels, channels < 2, channels);
        (channel_rank, rate != sound.rate, rate != usual_rate, format)
    });
    found.dedup();
    Ok(found.into_iter().map(|(spec, format)| (spec, FORMATS[format].1)).collect())
}

#[derive(Default)]
struct Outcome {
    heard: AtomicBool,
    failure: OnceLock<String>,
}

pub(super) struct Output {
    _stream: cpal::Stream,
    outcome: Arc<Outcome>,
}

impl Output {
    /// Gives the rate and channels that the device takes, and the ring to put them in.
    pub fn open(
        sound: Spec,
        name: Option<&str>,
        signals: &Arc<Signals>,
    ) -> Result<(Self, Spec, Producer<f32>), String> {
        const MAX_ATTEMPTS: usize = 16;
        let device = find(name)?;
        let refusal = |why: String| format!("`{}` will not open: {why}", name.unwrap_or("default"));
        let mut first_failure = None;
        let choices = choices(&device, sound).map_err(|cause| refusal(cause.to_string()))?;
        for (spec, build) in choices.into_iter().take(MAX_ATTEMPTS) {
            let (producer, ring) = ring(spec);
            let outcome = Arc::<Outcome>::default();
            let signals = signals.clone();
            let feeder = Feeder { spec, ring, signals, outcome: outcome.clone(), flowing: false, silence: 0 };
            match build(&device, feeder).and_then(|stream| stream.play().map(|()| stream)) {
                Ok(stream) => return Ok((Self { _stream: stream, outcome }, spec, producer)),
                Err(cause) => first_failure.get_or_insert(cause.to_string()),
            };
        }
        Err(refusal(first_failure.unwrap_or_else(|| "it takes no usual sample format".into())))
    }

    pub fn is_done(&mut self) -> Result<bool, String> {
        self.outcome.failure.get().cloned().map_or(Ok(self.outcome.heard.load(Ordering::Relaxed)), Err)
    }
}

fn build<T: SizedSample + FromSample<f32>>(
    device: &cpal::Device,
    mut feeder: Feeder,
) -> Result<cpal::Stream, cpal::Error> {
    let Spec { rate, channels } = feeder.spec;
    let (signals, outcome) = (feeder.signals.clone(), feeder.outcome.clone());
    let on_error = move |cause: cpal::Error| match cause.kind() {
        ErrorKind::Xrun => _ = signals.underruns.fetch_add(1, Ordering::Relaxed),
        ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied => {}
        _ => _ = outcome.failure.set(cause.to_string()),
    };
    let config = StreamConfig { channels, sample_rate: rate, buffer_size: BufferSize::Default };
    device.build_output_stream(
        config,
        move |buffer: &mut [T], info| feeder.fill(buffer, info),
        on_error,
        None,
    )
}

/// The audio callback's state. It never waits, locks or allocates.
struct Feeder {
    spec: Spec,
    ring: Consumer<f32>,
    signals: Arc<Signals>,
    outcome: Arc<Outcome>,
    flowing: bool,
    /// Samples of it given since the sound ended.
    silence: usize,
}

impl Feeder {
    fn fill<T: SizedSample + FromSample<f32>>(&mut self, buffer: &mut [T], info: &OutputCallbackInfo) {
        // Read before the ring is, so that an empty ring then means the very end.
        let ended = self.signals.ended.load(Ordering::Acquire);
        let queued = self.ring.slots() / self.spec.width() * self.spec.width();
        self.flowing |= ended || queued >= head_start(self.spec);
        let is_audible = self.flowing && !self.signals.stop.load(Ordering::Relaxed);
        let count = if is_audible { queued.min(buffer.len()) } else { 0 };
        if let Ok(chunk) = self.ring.read_chunk(count) {
            let (first, second) = chunk.as_slices();
            for (slot, &sample) in buffer.iter_mut().zip(first.iter().chain(second)) {
                // At 1.0 exactly, the conversion to 24 bits would wrap.
                *slot = T::from_sample(if T::FORMAT.is_float() {
                    sample
                } else {
                    sample.min(1.0 - f32::EPSILON)
                });
            }
            chunk.commit_all();
        }
        buffer[count..].fill(T::EQUILIBRIUM);

        if ended && queued == 0 {
            // The end has been heard once silence has pushed it through the device's own buffer.
            let latency = info.timestamp().playback.saturating_duration_since(info.timestamp().callback);
            let frames = (latency.as_secs_f64().min(2.0) + 0.05) * f64::from(self.spec.rate);
            self.outcome
                .heard
                .fetch_or(self.silence >= frames as usize * self.spec.width(), Ordering::Relaxed);
            self.silence += buffer.len();
        } else if is_audible && !ended && count < buffer.len() {
            self.flowing = false;
            self.signals.underruns.fetch_add(1, Ordering::Relaxed);
        }
    }
}
