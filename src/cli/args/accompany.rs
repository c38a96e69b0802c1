//! The arguments of `muvm accompany`.

use std::path::PathBuf;

use clap::Args;
use muvm::internal::{AccompanyOptions, SessionOptions};

use super::flags::{DeviceFlags, PieceFlags};
use super::values;

#[derive(Args)]
pub struct Accompany {
    /// A MUS score or a MIDI file, and any MUSCMP files with instruments for it
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// The part to follow, by name or number; may be repeated [default: the \solo parts]
    #[arg(long, value_name = "PART")]
    soloist: Vec<String>,
    /// The microphone's input, or a sound or MIDI file that stands for the soloist [default: the system's input]
    #[arg(long, value_name = "SOURCE", conflicts_with = "midi_in")]
    input: Option<String>,
    /// Follow a keyboard on this MIDI port, raw MIDI device or FIFO
    #[arg(long, value_name = "PORT")]
    midi_in: Vec<String>,
    /// Write the accompaniment to a .wav, .flac or .mid file; with a file as input, no device is needed
    #[arg(short, long, value_name = "OUT", value_parser = values::sound_or_midi_path())]
    pub output: Option<PathBuf>,
    /// Write a table of the solo notes that were heard, which `muvm plot` draws
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Wait for a soloist who stops, and never play their line
    #[arg(long)]
    wait: bool,
    /// Record to a .wav, .flac or .mid file, or a .take that `run` plays again; may be repeated
    #[arg(long, value_name = "FILE")]
    record: Vec<PathBuf>,
    /// Play on this MIDI port, raw MIDI device or FIFO, in place of the orchestra
    #[arg(long, value_name = "PORT")]
    midi_out: Option<String>,
    #[command(flatten)]
    devices: DeviceFlags,
    /// Play this many milliseconds earlier, for a delay that the devices do not report
    #[arg(long, value_name = "MS", default_value_t = 0, value_parser = clap::value_parser!(u16).range(0..=500))]
    latency: u16,
    /// Live, stop after this time, in seconds or as M:SS
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    pub to: Option<f64>,
    #[command(flatten)]
    pub piece: PieceFlags,
}

impl Accompany {
    pub fn request(&self) -> AccompanyOptions {
        AccompanyOptions {
            soloist: self.soloist.clone(),
            waits: self.wait,
            latency: f64::from(self.latency) / 1000.0,
            report: self.report.clone(),
            midi_out: self.midi_out.clone(),
            session: SessionOptions {
                driver: self.devices.driver,
                device: self.devices.device.clone(),
                buffer: self.devices.buffer,
                input: self.input.clone(),
                midi_in: self.midi_in.clone(),
                record: self.output.iter().chain(&self.record).cloned().collect(),
                ..SessionOptions::default()
            },
        }
    }

    /// Whether files are asked for, and nothing is said of a device to play on.
    pub fn wants_only_files(&self) -> bool {
        let names_device =
            self.devices.driver.is_some() || self.devices.device.is_some() || self.midi_out.is_some();
        !names_device && (self.output.is_some() || self.report.is_some() || !self.record.is_empty())
    }
}
