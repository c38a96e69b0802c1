//! A private JACK server with no hardware, and clients that play into it and record from it.

use std::ffi::OsString;
use std::fs::File;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};

use super::process::{Process, no_devices, wait_for};
use crate::config::PortKind;
use crate::jack::Client;
use crate::shared::Shared;

/// `jackd -d dummy`. It waits for its clients in every period, so a busy machine delays samples but loses none.
pub struct JackServer {
    process: Process,
    _lock: File,
}

impl JackServer {
    /// JACK has room for only eight names on a machine, and a killed server keeps its place until
    /// another takes its name. Clients of different servers share sockets, too. So tests take turns with one name.
    pub const NAME: &str = "muvm-test";

    pub fn start(rate: u32, period: u32) -> Option<Self> {
        let path = std::env::temp_dir().join("muvm-test-jack.lock");
        let lock = File::create(&path).or_else(|_| File::open(&path)).unwrap();
        lock.lock().unwrap();
        let arguments =
            format!("--name {} --sync --timeout 10000 -d dummy --rate {rate} --period {period}", Self::NAME);
        let mut command = Command::new("jackd");
        command.args(arguments.split(' ')).env("JACK_NO_AUDIO_RESERVATION", "1").stdout(Stdio::null());
        let mut process = Process::spawn(&mut command)?;
        wait_for("jackd to start", || {
            assert!(process.is_running(), "jackd {arguments} failed");
            Client::open("waiter", Some(Self::NAME), &[], &Arc::new(Shared::new())).ok()
        });
        Some(Self { process, _lock: lock })
    }

    /// The environment in which a program finds this server and no other device.
    pub fn env(&self) -> Vec<(&'static str, OsString)> {
        [no_devices(), vec![("JACK_DEFAULT_SERVER", Self::NAME.into())]].concat()
    }

    /// Ends the server as a crash would.
    pub fn kill(&mut self) {
        self.process.kill();
    }

    /// Starts the clients `source`, with `out_1`… and `midi_out`, and `sink`, with `in_1`… and `midi_in`.
    pub fn probe(&self, channels: usize) -> Probe<'_> {
        let client = |name, stem: &str, audio, midi| {
            let mut ports: Vec<_> = (1..=channels).map(|n| (format!("{stem}_{n}"), audio)).collect();
            ports.push((format!("midi_{stem}"), midi));
            Client::open(name, Some(Self::NAME), &ports, &Arc::new(Shared::new())).unwrap()
        };
        let source = client("source", "out", PortKind::AudioOutput, PortKind::MidiOutput);
        let sink = client("sink", "in", PortKind::AudioInput, PortKind::MidiInput);
        let recording =
            Arc::new(Mutex::new(Recording { recorded: vec![Vec::new(); channels], ..Recording::default() }));
        let (played, recorded) = (recording.clone(), recording.clone());
        source.set_process(move |period| {
            let mut recording = played.lock().unwrap();
            let start = recording.frame_at(period.time);
            for (channel, from, samples) in &recording.to_play {
                for (frame, slot) in (start..).zip(period.audio_out(*channel)) {
                    *slot += frame.checked_sub(*from).and_then(|index| samples.get(index)).unwrap_or(&0.0);
                }
            }
            let end = start + period.frames();
            for (frame, message) in recording.to_send.extract_if(.., |(frame, _)| *frame < end) {
                period.write_midi(channels, frame.saturating_sub(start), &message);
            }
        });
        sink.set_process(move |period| {
            let mut recording = recorded.lock().unwrap();
            let start = recording.frames;
            for (channel, samples) in recording.recorded.iter_mut().enumerate() {
                samples.extend_from_slice(period.audio_in(channel));
            }
            period
                .read_midi(channels, |frame, bytes| recording.received.push((start + frame, bytes.to_vec())));
            recording.frames += period.frames();
            recording.last_period = Some((period.time, start));
        });
        Probe { source, _sink: sink, recording, _server: self }
    }
}

#[derive(Default)]
struct Recording {
    /// How many the sink has recorded.
    frames: usize,
    /// The server's time and the first frame of the last period that the sink recorded.
    last_period: Option<(u32, usize)>,
    /// The channel, the first frame and the samples.
    to_play: Vec<(usize, usize, Vec<f32>)>,
    to_send: Vec<(usize, Vec<u8>)>,
    recorded: Vec<Vec<f32>>,
    received: Vec<(usize, Vec<u8>)>,
}

impl Recording {
    /// The first frame of the period that is under way, whether or not the sink has recorded it yet.
    fn frame_at(&self, time: u32) -> usize {
        self.last_period.filter(|(last, _)| *last == time).map_or(self.frames, |(_, start)| start)
    }
}

/// Plays and records on one count of frames. A client between `source` and `sink` adds no delay of JACK's.
pub struct Probe<'a> {
    source: Client,
    _sink: Client,
    recording: Arc<Mutex<Recording>>,
    _server: &'a JackServer,
}

impl Probe<'_> {
    /// How many frames have been recorded.
    pub fn now(&self) -> usize {
        self.recording.lock().unwrap().frames
    }

    pub fn wait_until(&self, frame: usize) {
        wait_for("the JACK server to run", || (self.now() >= frame).then_some(()));
    }

    /// Waits for both ports to exist, and for the connection to be in force.
    pub fn connect(&self, from: &str, to: &str) {
        wait_for(&format!("{from} and {to}"), || self.source.connect_names(from, to).then_some(()));
        self.source.wait_for_periods();
    }

    /// Plays samples on a channel, counted from 0, as soon as can be. Gives the frame of the first.
    pub fn play(&self, channel: usize, samples: &[f32]) -> usize {
        let mut recording = self.recording.lock().unwrap();
        let start = recording.frames + self.source.period() as usize;
        recording.to_play.push((channel, start, samples.to_vec()));
        start
    }

    /// Sends MIDI messages, each so many frames after a start that is as soon as can be. Gives that start.
    pub fn send(&self, messages: &[(usize, &[u8])]) -> usize {
        let mut recording = self.recording.lock().unwrap();
        let start = recording.frames + self.source.period() as usize;
        recording.to_send.extend(messages.iter().map(|(delay, bytes)| (start + delay, bytes.to_vec())));
        recording.to_send.sort_by_key(|(frame, _)| *frame);
        start
    }

    /// All that a channel of the sink has received, from frame 0.
    pub fn audio(&self, channel: usize) -> Vec<f32> {
        self.recording.lock().unwrap().recorded[channel].clone()
    }

    /// Each message that the sink has received, with its frame.
    pub fn midi(&self) -> Vec<(usize, Vec<u8>)> {
        self.recording.lock().unwrap().received.clone()
    }
}
