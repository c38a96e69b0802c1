//! What is asked of a device, what it grants, and how devices are named.

use std::fmt;
use std::str::FromStr;

use crate::error::{DeviceError, ErrorKind};

/// A sound system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driver {
    /// JACK, or PipeWire's stand-in for it.
    Jack,
    /// PulseAudio, or PipeWire's stand-in for it.
    Pulse,
    Alsa,
    CoreAudio,
    Wasapi,
}

impl Driver {
    /// Those of this system, in the order in which they are tried.
    pub const ALL: &[Self] = if cfg!(target_os = "macos") {
        &[Self::Jack, Self::CoreAudio]
    } else if cfg!(windows) {
        &[Self::Jack, Self::Wasapi]
    } else {
        &[Self::Jack, Self::Pulse, Self::Alsa]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Jack => "jack",
            Self::Pulse => "pulse",
            Self::Alsa => "alsa",
            Self::CoreAudio => "coreaudio",
            Self::Wasapi => "wasapi",
        }
    }
}

impl fmt::Display for Driver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Driver {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let name = if matches!(&*lower, "pulseaudio" | "pipewire") { "pulse" } else { &lower };
        Self::ALL.iter().copied().find(|driver| driver.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|driver| driver.name()).collect();
            format!("`{text}` is not a driver of this system; choose one of {}", names.join(", "))
        })
    }
}

/// What to open. The counts, the rate and the buffer are wishes: [`Config`] says what was granted.
#[derive(Clone, Debug)]
pub struct StreamOptions {
    /// `None` is the first of [`Driver::ALL`] that works and has the named devices.
    pub driver: Option<Driver>,
    /// A [`Port`]'s name, or part of its name or description. `None` is the system's choice.
    pub output: Option<String>,
    pub input: Option<String>,
    /// Channels. With 0, that direction is not opened.
    pub outputs: u16,
    pub inputs: u16,
    pub rate: Option<u32>,
    /// Frames in a period.
    pub buffer: Option<u32>,
    /// Whether, with no `buffer`, to prefer a long period that seldom breaks off to a short delay.
    pub high_latency: bool,
    /// MIDI inputs: names as above, paths of raw devices or FIFOs, or `jack` for a port that others connect.
    pub midi_in: Vec<String>,
    /// Whether, under JACK, to have such a port even if none is named. Its number follows theirs.
    pub offer_midi_port: bool,
}

impl Default for StreamOptions {
    fn default() -> Self {
        Self {
            driver: None,
            output: None,
            input: None,
            outputs: 2,
            inputs: 0,
            rate: None,
            buffer: None,
            high_latency: false,
            midi_in: Vec::new(),
            offer_midi_port: false,
        }
    }
}

impl StreamOptions {
    pub(crate) fn period(&self) -> u32 {
        self.buffer.unwrap_or(if self.high_latency { 2048 } else { 256 })
    }

    pub(crate) fn check(&self) -> Result<(), DeviceError> {
        let fault = if !(16..=8192).contains(&self.period()) {
            format!("a buffer of {} frames is not between 16 and 8192", self.period())
        } else if !(1..=64).contains(&self.inputs.max(self.outputs)) {
            format!("a device has from 1 to 64 channels, not {}", self.inputs.max(self.outputs))
        } else {
            return Ok(());
        };
        Err(ErrorKind::Unsupported.error(fault))
    }
}

/// How an open device runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    pub driver: Driver,
    /// Of the output, or else of the input.
    pub name: String,
    pub rate: u32,
    /// The most frames in a cycle.
    pub period: usize,
    pub inputs: u16,
    pub outputs: u16,
    /// How many of the first outputs lead anywhere. Under JACK the rest wait to be connected.
    pub connected_outputs: u16,
    /// Frames from a sound's arrival until its cycle.
    pub input_latency: u32,
    /// Frames from a cycle until it is heard.
    pub output_latency: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PortKind {
    AudioOutput,
    AudioInput,
    MidiOutput,
    MidiInput,
}

impl fmt::Display for PortKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AudioOutput => "audio output",
            Self::AudioInput => "audio input",
            Self::MidiOutput => "MIDI output",
            Self::MidiInput => "MIDI input",
        })
    }
}

/// Something that can be opened by its name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub kind: PortKind,
    /// A [`Driver`]'s name, or for MIDI also `raw` or `system`.
    pub driver: &'static str,
    pub name: String,
    pub description: String,
}

impl PortKind {
    pub(crate) fn missing(self, name: &str) -> DeviceError {
        ErrorKind::Missing.error(format!("no {self} is called `{name}`; `muvm devices` lists them"))
    }

    /// The port of this kind that has the name or, failing that, the only one that mentions it.
    /// Several drivers may reach the same hardware, so only the first that has a match counts.
    pub(crate) fn find(self, wanted: &str, ports: Vec<Port>) -> Result<Port, DeviceError> {
        let lower = wanted.to_lowercase();
        let mentions = |text: &str| !lower.is_empty() && text.to_lowercase().contains(&lower);
        let mut found = ports;
        found.retain(|port| port.kind == self && (mentions(&port.name) || mentions(&port.description)));
        if let Some(exact) = found.iter().find(|port| port.name == wanted) {
            return Ok(exact.clone());
        }
        let first = found.first().ok_or_else(|| self.missing(wanted))?;
        match found.iter().skip(1).find(|port| port.driver == first.driver) {
            Some(second) => Err(ErrorKind::Missing.error(format!(
                "`{wanted}` could be `{}` or `{}`; give more of the name",
                first.name, second.name
            ))),
            None => Ok(first.clone()),
        }
    }
}
