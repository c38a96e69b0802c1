//! Opens the devices, joins the parts of a session, and looks after them while it runs.
// These types are public only for the command line, under `internal`.
#![allow(missing_docs)]

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use muvm_devices::{Device, Driver, PortKind, Stream, StreamOptions};
use muvm_scores::midi::{Message, Parser};
use muvm_sound::{SoundReader, Spec};
use rtrb::{Consumer, RingBuffer};

use super::audio::{AudioCallback, Meters, MidiByte, Tap};
use super::input::FileInput;
use super::osc_server::{OscServer, OscState};
use super::recorder::{Kind, Recorder};
use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::command::Command;
use crate::live::controller::{Controller, When};
use crate::live::engine;
use crate::live::monitor::Monitor;
use crate::live::performer::{Format, Performer};
use crate::live::take::Header;
use crate::load::Source;
use crate::observer::Observer;
use crate::options::Options;

/// The seconds of sound that can wait for the disk.
const QUEUE_SECONDS: usize = 10;
const MIDI_QUEUE_BYTES: usize = 1 << 16;
/// One period is the least that the control thread could be given to make a note, and it is not always woken at once.
const LATENCY_PERIODS: u64 = 2;

/// Each is the command line's flag of the same name.
#[derive(Clone, Debug, Default)]
pub struct SessionOptions {
    pub driver: Option<Driver>,
    pub device: Option<String>,
    pub buffer: Option<u32>,
    pub input: Option<String>,
    pub midi_in: Vec<String>,
    pub osc: Option<SocketAddr>,
    pub record: Vec<PathBuf>,
    /// The input to pass to a listener. MIDI is then not played.
    pub tap: Option<TapKind>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TapKind {
    Sound,
    Midi,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    pub seconds: f64,
    /// The share of the time since the last status that the audio thread was busy.
    pub load: f64,
    pub voices: usize,
    /// The highest sample since the last status, before the limiter.
    pub peak: f64,
    pub xruns: u64,
    pub dropped_packets: u64,
}

pub struct LiveSession {
    pub(crate) stream: Arc<Stream>,
    pub(crate) tap: Option<Tap>,
    pub controller: Controller,
    /// What the user should be told of the devices and the files.
    pub lines: Vec<String>,
    recorder: Recorder,
    file_input: Option<FileInput>,
    meters: Arc<Meters>,
    voices: Arc<AtomicUsize>,
    osc: Arc<OscState>,
    last_status: Instant,
    has_lost_sound: bool,
}

/// What the sources need of a device. They are run once for this, unheard, because their rate must be the device's.
fn survey(sources: &[Source], options: &Options) -> Result<Format, Error> {
    let (controller, _) = engine::start(sources.to_vec(), options, Box::new(()), false)?;
    if let Some(name) = options.live.instrument.clone() {
        controller.0.call(move |performer| performer.instrument(&name, 0))??;
    }
    Ok(controller.0.format)
}

/// With no MIDI input named, the first keyboard is used if it can be.
fn open_device(
    mut wanted: StreamOptions,
    wants_midi: bool,
    lines: &mut Vec<String>,
) -> Result<Device, Error> {
    let is_keyboard = |port: &muvm_devices::Port| {
        port.kind == PortKind::MidiInput && port.driver != "jack" && !port.description.contains("Through")
    };
    let keyboard = (wants_midi && wanted.midi_in.is_empty())
        .then(|| muvm_devices::list().into_iter().find(is_keyboard))
        .flatten();
    let with_keyboard = keyboard.map(|port| StreamOptions { midi_in: vec![port.name], ..wanted.clone() });
    let device = match with_keyboard.map(|options| Device::open(&options).map(|device| (device, options))) {
        Some(Ok((device, options))) => {
            wanted = options;
            device
        }
        _ => Device::open(&wanted)?,
    };
    let config = device.config();
    lines.push(format!(
        "playing on {} ({}) at {} Hz, {} frames at a time",
        config.name,
        config.driver.name(),
        config.rate,
        config.period
    ));
    lines.extend(wanted.midi_in.iter().map(|name| format!("MIDI from {name}")));
    if wants_midi && wanted.midi_in.is_empty() && config.driver != Driver::Jack {
        lines.push("there is no MIDI input; `muvm devices` lists those that --midi-in can name".to_owned());
    }
    Ok(device)
}

fn read_midi(performer: &mut Performer, queue: &mut Consumer<MidiByte>, parsers: &mut Vec<Parser>) {
    const SYSTEM_RESET: u8 = 0xFF;
    while let Ok(MidiByte { sample, port, byte }) = queue.pop() {
        parsers.resize_with(parsers.len().max(usize::from(port) + 1), Parser::default);
        // A clock sends dozens of messages a second, which would fill a take and do nothing.
        let acts =
            |message: &Message| !matches!(message, Message::System(status, _) if *status != SYSTEM_RESET);
        if let Some(message) = parsers[usize::from(port)].push(byte).filter(acts) {
            let result = performer.perform(sample, Command::Midi { port, message });
            performer.report(result.map(drop));
        }
    }
}

impl LiveSession {
    /// The sources' PLAY blocks start at once.
    pub fn start(
        sources: Vec<Source>,
        options: &Options,
        session: &SessionOptions,
        observer: Box<dyn Observer>,
    ) -> Result<LiveSession, Error> {
        let (mut options, mut lines) = (options.clone(), Vec::new());
        let kinds: Vec<Kind> = Error::gather(session.record.iter().map(|path| Kind::of(path)))?;
        (options.live.is_monitored, options.live.reports_notes) = (true, kinds.contains(&Kind::Midi));
        let (needs, osc_server) =
            (survey(&sources, &options)?, session.osc.map(OscServer::bind).transpose()?);
        let file = session.input.as_deref().map(Path::new).filter(|path| path.is_file());
        let inputs = match (file, &session.input) {
            (Some(path), _) => SoundReader::open(path)?.spec().channels.into(),
            (None, Some(_)) => needs.inputs_read.max(2),
            (None, None) if session.tap == Some(TapKind::Sound) => needs.inputs_read.max(2),
            (None, None) => needs.inputs_read,
        };
        let wanted = StreamOptions {
            driver: session.driver,
            output: session.device.clone(),
            input: session.input.clone().filter(|_| file.is_none()),
            outputs: needs.channels as u16,
            inputs: if file.is_some() { 0 } else { inputs as u16 },
            rate: Some(needs.rate.round() as u32),
            buffer: session.buffer,
            midi_in: session.midi_in.clone(),
            offer_midi_port: session.tap != Some(TapKind::Sound),
            ..StreamOptions::default()
        };
        let device = open_device(wanted, session.tap.is_none(), &mut lines)?;
        options.sample_rate.map_or(Ok(()), |rate| device.require_rate(rate.round() as u32))?;
        let config = device.config().clone();
        (options.sample_rate, options.live.inputs) = (Some(config.rate.into()), Some(inputs));
        let (controller, processor) = engine::start(sources.clone(), &options, observer, true)?;

        let (Format { rate, channels, is_mono, .. }, live) = (controller.0.format, options.live);
        let header = Header {
            rate,
            period: config.period,
            seed: options.seed,
            length: live.length,
            instrument: live.instrument,
            soundfont: options.score.soundfont.map(|path| std::path::absolute(&path).unwrap_or(path)),
            input: None,
            sources,
        };
        let spec = Spec { rate: config.rate, channels: channels as u16 };
        let mut recorder =
            Recorder::create(&session.record, header, (spec, inputs), &mut |line| lines.push(line))?;
        let events = recorder.events.clone();
        controller.0.call(|performer| performer.set_journal(Box::new(events)))?;
        controller.perform(When::Now, Command::Orchestra)?;

        let queue = |is_wanted: bool, channels: usize| {
            is_wanted.then(|| RingBuffer::new(QUEUE_SECONDS * rate as usize * channels)).unzip()
        };
        let ((recorded_output, output_queue), (recorded_input, input_queue)) =
            (queue(recorder.wants_output(), channels), queue(recorder.wants_input(), inputs));
        (recorder.output_queue, recorder.input_queue) = (output_queue, input_queue);
        let (to_audio, from_file) = queue(file.is_some(), inputs);
        let file_input = file
            .zip(to_audio)
            .map(|(path, queue)| FileInput::open(path, inputs, config.rate, queue))
            .transpose()?;
        let ((midi, midi_queue), mut parsers) = (RingBuffer::new(MIDI_QUEUE_BYTES), Vec::new());
        let (meters, voices, osc): (Arc<Meters>, Arc<AtomicUsize>, Arc<OscState>) = Default::default();
        let (latency, control_thread) = (LATENCY_PERIODS * config.period as u64, controller.0.thread.clone());
        let (tapped_input, tapped) = queue(session.tap.is_some(), inputs.max(1));
        let (tap, mut played_midi) = match tapped {
            Some(sound) => {
                (Some(Tap { sound, channels: inputs.max(1), midi: midi_queue, midi_latency: latency }), None)
            }
            None => (None, Some(midi_queue)),
        };
        let counted = voices.clone();
        controller.0.add_poll(Box::new(move |performer| {
            played_midi.iter_mut().for_each(|queue| read_midi(performer, queue, &mut parsers));
            counted.store(performer.scheduler.voice_count(), Relaxed);
        }));
        let mut callback = AudioCallback {
            monitor: Monitor::new(rate, channels, is_mono),
            input: vec![0.0; config.period * inputs],
            output: vec![0.0; config.period * channels],
            control_thread: control_thread.clone(),
            file_input: from_file,
            meters: meters.clone(),
            processor,
            config,
            latency,
            midi,
            recorded_input,
            tapped_input,
            recorded_output,
        };
        let stream = Arc::new(device.start(move |cycle| callback.run(cycle))?);
        if let Some(server) = osc_server {
            lines.extend(server.address().map(|address| format!("OSC on {address}")));
            controller.0.add_poll(Box::new(server.start(&stream, latency, (osc.clone(), control_thread))?));
        }
        let last_status = Instant::now();
        Ok(LiveSession {
            stream,
            tap,
            controller,
            lines,
            recorder,
            file_input,
            meters,
            voices,
            osc,
            last_status,
            has_lost_sound: false,
        })
    }

    /// The seconds ahead at which a request is sure to be on time.
    pub fn latency(&self) -> f64 {
        (LATENCY_PERIODS + 1) as f64 * self.stream.config().period as f64 / self.controller.rate()
    }

    pub fn seconds(&self) -> f64 {
        self.stream.frames() as f64 / self.controller.rate()
    }

    /// Must be called several times a second. Gives whether the performance goes on, or the failure of its device.
    /// A recording that fails is reported to `warn`, and the music goes on.
    pub fn poll(&mut self, warn: &mut dyn FnMut(Error)) -> Result<bool, Error> {
        self.recorder.write(self.stream.frames()).into_iter().for_each(&mut *warn);
        if self.meters.unrecorded.load(Relaxed) > 0 && !std::mem::replace(&mut self.has_lost_sound, true) {
            warn(RawDiagnostic::error("the disk could not keep up, so the recorded sound has a gap").into());
        }
        self.file_input.as_mut().map_or(Ok(()), FileInput::top_up)?;
        self.stream.failure().map_or(Ok(!self.osc.has_stopped.load(Relaxed)), |failure| Err(failure.into()))
    }

    pub fn status(&mut self) -> Status {
        let elapsed = std::mem::replace(&mut self.last_status, Instant::now()).elapsed();
        Status {
            seconds: self.seconds(),
            load: self.meters.busy_nanos.swap(0, Relaxed) as f64 / elapsed.as_nanos().max(1) as f64,
            voices: self.voices.load(Relaxed),
            peak: f64::from_bits(self.meters.peak.swap(0, Relaxed)),
            xruns: self.stream.xruns(),
            dropped_packets: self.osc.dropped.load(Relaxed),
        }
    }

    /// Stops the sound and completes the recordings, even if the device has gone. Gives a line about each.
    pub fn finish(self) -> Result<Vec<String>, Error> {
        let LiveSession { mut stream, controller, recorder, .. } = self;
        // The OSC thread holds the stream only for a moment at a time.
        while let Err(shared) = Arc::try_unwrap(stream) {
            stream = shared;
            std::thread::yield_now();
        }
        let frames = controller.0.call(|performer| {
            performer.service(0);
            performer.scheduler.position()
        });
        recorder.finish(frames?)
    }
}
