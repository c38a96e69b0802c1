//! Audio straight through ALSA, for a machine with no sound server.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::alsa_pcm::{Format, Pcm, Transferred, hints};
use crate::config::{Config, Driver, Port, PortKind, StreamOptions};
use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Shared};
use crate::worker;

pub(super) fn list() -> Vec<Port> {
    let (hints, mut found) = (hints(), Vec::new());
    for (kind, other) in [(PortKind::AudioOutput, "Input"), (PortKind::AudioInput, "Output")] {
        for [name, description, _] in hints.iter().filter(|[.., direction]| direction != other) {
            let description = description.replace('\n', ", ");
            found.push(Port { kind, driver: Driver::Alsa.name(), name: name.clone(), description });
        }
    }
    found
}

/// A configured direction, with one period of its samples.
struct Direction {
    pcm: Pcm,
    format: Format,
    channels: u16,
    rate: u32,
    buffer: u32,
    period: u32,
    bytes: Vec<u8>,
    /// How many of `bytes` have been transferred.
    done: usize,
}

impl Direction {
    /// Tries the settings that change the sound least first. A bare `hw` device takes only its own.
    fn open(
        name: Option<&str>,
        kind: PortKind,
        channels: u16,
        rates: &[u32],
        period: u32,
    ) -> Result<Self, DeviceError> {
        let mut pcm = Pcm::open(name, kind)?;
        for channels in [channels, 2].into_iter().chain(1..=64) {
            for &rate in rates {
                for format in [Format::F32, Format::S32, Format::S24, Format::S16] {
                    if let Some((buffer, period)) = pcm.configure(format, channels, rate, period) {
                        let period = period.clamp(1, 8192);
                        return Ok(Self {
                            pcm,
                            format,
                            channels,
                            rate,
                            buffer,
                            period,
                            bytes: Vec::new(),
                            done: 0,
                        });
                    }
                }
            }
        }
        let refusal = format!(
            "`{}` will not run at {} Hz in any usual format; try its `plughw` name",
            pcm.name, rates[0]
        );
        Err(ErrorKind::Unsupported.error(refusal))
    }

    /// Makes room for a period, and gives as many samples.
    fn allocate(&mut self, period: usize) -> Vec<f32> {
        self.bytes = vec![0; period * usize::from(self.channels) * self.format.bytes()];
        vec![0.0; period * usize::from(self.channels)]
    }

    fn is_done(&self) -> bool {
        self.done == self.bytes.len()
    }

    fn transfer(&mut self, shared: &Shared) -> Result<(), DeviceError> {
        match self.pcm.transfer(&mut self.bytes[self.done..])? {
            Transferred::Bytes(count) => self.done += count,
            Transferred::Xrun => shared.count_xrun(),
        }
        Ok(())
    }

    /// Integers of each size are the top bytes of 32 bits.
    fn unpack(&mut self, samples: &mut [f32]) {
        for (sample, stored) in samples.iter_mut().zip(self.bytes.chunks_exact(self.format.bytes())) {
            let mut word = [0; 4];
            word[4 - stored.len()..].copy_from_slice(stored);
            *sample = match self.format {
                Format::F32 => f32::from_le_bytes(word),
                _ => i32::from_le_bytes(word) as f32 / 2_147_483_648.0,
            };
        }
        self.done = 0;
    }

    fn pack(&mut self, samples: &[f32]) {
        let size = self.format.bytes();
        let full_scale = 2f64.powi(8 * size as i32 - 1);
        for (&sample, stored) in samples.iter().zip(self.bytes.chunks_exact_mut(size)) {
            let word = match self.format {
                Format::F32 => sample.to_le_bytes(),
                _ => ((f64::from(sample) * full_scale).round().min(full_scale - 1.0) as i32).to_le_bytes(),
            };
            stored.copy_from_slice(&word[..size]);
        }
        self.done = 0;
    }
}

pub(super) fn open(options: &StreamOptions, shared: &Arc<Shared>) -> Result<(Config, Handle), DeviceError> {
    let wish = options.rate.filter(|rate| (8000..=384_000).contains(rate));
    let mut rates: Vec<u32> = wish.into_iter().chain([48_000, 44_100, 96_000]).collect();
    let mut open = |name: &Option<String>, kind, channels| {
        let open = || Direction::open(name.as_deref(), kind, channels, &rates, options.period());
        let opened = (channels > 0).then(open).transpose()?;
        // The input must run at the output's rate.
        rates = opened.as_ref().map_or(rates.clone(), |opened| vec![opened.rate]);
        Ok::<_, DeviceError>(opened)
    };
    let mut playback = open(&options.output, PortKind::AudioOutput, options.outputs)?;
    let mut capture = open(&options.input, PortKind::AudioInput, options.inputs)?;
    let main = playback.as_ref().or(capture.as_ref()).expect("the options were checked to have channels");
    let outputs = playback.as_ref().map_or(0, |playback| playback.channels);
    let config = Config {
        driver: Driver::Alsa,
        name: main.pcm.name.clone(),
        rate: main.rate,
        period: main.period as usize,
        inputs: capture.as_ref().map_or(0, |capture| capture.channels),
        outputs,
        connected_outputs: outputs,
        input_latency: capture.as_ref().map_or(0, |capture| capture.period),
        output_latency: playback.as_ref().map_or(0, |playback| playback.buffer),
    };

    let (period, rate, slack) = (config.period, f64::from(config.rate), f64::from(2 * main.buffer));
    let mut input = capture.as_mut().map_or(Vec::new(), |capture| capture.allocate(period));
    let mut output = playback.as_mut().map_or(Vec::new(), |playback| playback.allocate(period));
    let (started, mut frames) = (Instant::now(), 0.0);
    let step = move |shared: &Shared| {
        if let Some(unfinished) = [&mut playback, &mut capture].into_iter().flatten().find(|it| !it.is_done())
        {
            return unfinished.transfer(shared);
        }
        // ALSA's `null` and `file` devices take sound at any speed, so the loop paces itself. It allows 1 % over the
        // nominal rate, which no real device reaches.
        frames += period as f64;
        let earliest = Duration::from_secs_f64((frames - slack).max(0.0) / rate / 1.01);
        thread::sleep(earliest.saturating_sub(started.elapsed()));
        capture.iter_mut().for_each(|capture| capture.unpack(&mut input));
        shared.process(period, &input, &mut output, |_, _| {});
        if let Some(playback) = &mut playback {
            playback.pack(&output);
            shared.measured_latency.store(playback.pcm.delay().unwrap_or(0), Relaxed);
        }
        Ok(())
    };
    Ok((config, worker::spawn("audio", shared, step)?))
}
