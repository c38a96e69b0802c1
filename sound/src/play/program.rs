//! The sound card by way of the system's own players, which needs no library to build.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer};

use super::{Device, POLL, Signals, head_start, ring};
use crate::error::describe;
use crate::format::Spec;
use crate::pcm;

/// A player that reads 32-bit floats from its standard input.
struct Program {
    name: &'static str,
    arguments: &'static [&'static str],
    device_flag: &'static str,
    /// Its own choice for four channels would include a centre speaker.
    quad_map: Option<&'static str>,
}

const fn pw_play(arguments: &'static [&'static str]) -> Program {
    Program {
        name: "pw-play",
        arguments,
        device_flag: "--target",
        quad_map: Some("--channel-map=FL,FR,RL,RR"),
    }
}

const PROGRAMS: [Program; 4] = [
    pw_play(&["--raw", "--format=f32", "-"]),
    // Older versions have no `--raw`, and take standard input to be raw anyway.
    pw_play(&["--format=f32", "-"]),
    Program {
        name: "paplay",
        arguments: &["--raw", "--format=float32le"],
        device_flag: "--device",
        quad_map: Some("--channel-map=front-left,front-right,rear-left,rear-right"),
    },
    Program {
        name: "aplay",
        arguments: &["--quiet", "--file-type=raw", "--format=FLOAT_LE"],
        device_flag: "--device",
        quad_map: None,
    },
];

/// The devices that the system offers to play on.
pub fn devices() -> Vec<Device> {
    let mut found = sinks();
    // Each name is followed by indented lines that describe it.
    for line in listing("aplay", &["-L"]).lines().filter(|line| !line.trim().is_empty()) {
        match found.last_mut() {
            Some(device) if line.starts_with(' ') => {
                device.description += if device.description.is_empty() { "" } else { ", " };
                device.description += line.trim();
            }
            _ => found.push(Device { name: line.into(), description: String::new() }),
        }
    }
    found
}

/// The outputs of PipeWire or PulseAudio.
fn sinks() -> Vec<Device> {
    let sink = |name: &str| Device { name: name.into(), description: "PipeWire or PulseAudio output".into() };
    listing("pactl", &["list", "short", "sinks"])
        .lines()
        .filter_map(|line| line.split('\t').nth(1))
        .map(sink)
        .collect()
}

fn listing(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).stdin(Stdio::null()).output();
    output.map_or(String::new(), |output| String::from_utf8_lossy(&output.stdout).into_owned())
}

/// A running player, which is ended on drop.
struct Process {
    name: &'static str,
    child: Child,
    messages: File,
}

impl Process {
    fn spawn(program: &Program, spec: Spec, device: Option<&str>, input: Stdio) -> io::Result<Self> {
        let messages = tempfile::tempfile()?;
        let mut command = Command::new(program.name);
        command.args([format!("--rate={}", spec.rate), format!("--channels={}", spec.channels)]);
        command.args(device.map(|device| format!("{}={device}", program.device_flag)));
        command.args(program.quad_map.filter(|_| spec.channels == 4)).args(program.arguments);
        // Ctrl-C is ours to answer: it must not look like a failure of the player.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let child = command.stdin(input).stdout(Stdio::null()).stderr(messages.try_clone()?).spawn()?;
        Ok(Self { name: program.name, child, messages })
    }

    fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }

    /// Plays nothing, which shows whether the device opens before any sound is given up to it.
    fn rehearse(mut self) -> Result<(), String> {
        let started = Instant::now();
        while started.elapsed() < Duration::from_secs(1) {
            match self.status() {
                Some(status) if status.success() => break,
                Some(status) => return Err(self.complaint(status)),
                None => thread::sleep(POLL),
            }
        }
        Ok(())
    }

    fn complaint(&mut self, status: ExitStatus) -> String {
        let mut bytes = Vec::new();
        let _ = self.messages.rewind().and_then(|()| (&self.messages).take(1 << 16).read_to_end(&mut bytes));
        match String::from_utf8_lossy(&bytes).lines().rfind(|line| !line.trim().is_empty()) {
            Some(line) => format!("{} says \"{}\"", self.name, line.trim().replace(char::is_control, " ")),
            None => format!("{} ended early ({status})", self.name),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(super) struct Output {
    process: Process,
    /// Tells whether the player took all the sound.
    feeder: Option<thread::JoinHandle<bool>>,
}

impl Output {
    /// Gives the rate and channels that the player takes, and the ring to put them in.
    pub fn open(
        sound: Spec,
        device: Option<&str>,
        signals: &Arc<Signals>,
    ) -> Result<(Self, Spec, Producer<f32>), String> {
        // Given a name that they do not know, some players use the default without a word.
        let is_sink = device.is_some_and(|name| sinks().iter().any(|sink| sink.name == name));
        let fit = |program: &&Program| device.is_none() || is_sink != (program.name == "aplay");
        // The players agree only on these layouts and rates.
        let spec = Spec {
            rate: if (8000..=192_000).contains(&sound.rate) { sound.rate } else { 48_000 },
            channels: if matches!(sound.channels, 1 | 4) { sound.channels } else { 2 },
        };
        let mut complaints: Vec<(&str, String)> = Vec::new();
        for program in PROGRAMS.iter().filter(fit) {
            let failure = |cause| format!("{} will not start: {}", program.name, describe(&cause));
            let rehearsal = match Process::spawn(program, spec, device, Stdio::null()) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => continue,
                spawned => spawned.map_err(failure).and_then(Process::rehearse),
            };
            match rehearsal
                .and_then(|()| Process::spawn(program, spec, device, Stdio::piped()).map_err(failure))
            {
                Ok(mut process) => {
                    let (producer, ring) = ring(spec);
                    let signals = signals.clone();
                    let pipe = process.child.stdin.take();
                    let feeder = pipe.map(|pipe| thread::spawn(move || feed(ring, pipe, spec, &signals)));
                    return Ok((Self { process, feeder }, spec, producer));
                }
                Err(complaint) => {
                    complaints.retain(|(name, _)| *name != program.name);
                    complaints.push((program.name, complaint));
                }
            }
        }
        Err(match device {
            _ if !complaints.is_empty() => {
                complaints.into_iter().map(|(_, complaint)| complaint).collect::<Vec<_>>().join("; ")
            }
            Some(device) => format!("no installed player knows `{device}`"),
            None => "none of pw-play, paplay and aplay is installed".into(),
        })
    }

    pub fn is_done(&mut self) -> Result<bool, String> {
        let Some(status) = self.process.status() else { return Ok(false) };
        // A player can only have seen the end of its input if the feeder is about to return.
        let started = Instant::now();
        let is_running = |feeder: &thread::JoinHandle<bool>| !feeder.is_finished();
        while self.feeder.as_ref().is_some_and(is_running) && started.elapsed() < Duration::from_secs(1) {
            thread::sleep(POLL);
        }
        let took_all = self
            .feeder
            .take_if(|feeder| feeder.is_finished())
            .is_some_and(|feeder| feeder.join().unwrap_or(false));
        if took_all && status.success() { Ok(true) } else { Err(self.process.complaint(status)) }
    }
}

/// Copies from the ring to the player until one of them ends, and says whether all was sent.
fn feed(mut ring: Consumer<f32>, mut pipe: ChildStdin, spec: Spec, signals: &Signals) -> bool {
    let (mut samples, mut bytes) = ([0.0; 4096], Vec::new());
    // The player does not tell when it runs dry, but the clock does.
    let mut heard_by: Option<Instant> = None;
    while !signals.stop.load(Ordering::Relaxed) {
        let (ended, abandoned) = (signals.ended.load(Ordering::Acquire), ring.is_abandoned());
        let queued = ring.slots();
        if (ended && queued == 0) || abandoned {
            return queued == 0;
        }
        if queued == 0 && heard_by.take_if(|time| *time < Instant::now()).is_some() {
            signals.underruns.fetch_add(1, Ordering::Relaxed);
        }
        if queued == 0 || (heard_by.is_none() && !ended && queued < head_start(spec)) {
            thread::sleep(POLL);
            continue;
        }
        let (taken, _) = ring.pop_partial_slice(&mut samples);
        let seconds = taken.len() as f64 / spec.width() as f64 / f64::from(spec.rate);
        *heard_by.get_or_insert_with(Instant::now) += Duration::from_secs_f64(seconds);
        bytes.clear();
        pcm::pack(taken, &mut bytes, f32::to_le_bytes);
        if pipe.write_all(&bytes).is_err() {
            break;
        }
    }
    false
}
