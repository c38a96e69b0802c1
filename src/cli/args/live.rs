//! The arguments of `muvm live`.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use muvm::internal::{Driver, SessionOptions};
use muvm::{Engine, Options};

use super::values::{self, Seed};
use crate::cli::console::Console;

#[derive(Args)]
pub struct Live {
    /// MUSCMP sources, which are swapped in whenever they are saved [default: the General MIDI orchestra alone]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The sound system: jack, pulse, alsa, coreaudio or wasapi [default: the first that works]
    #[arg(long, value_name = "NAME")]
    driver: Option<Driver>,
    /// The output to play on; `muvm devices` lists them
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Frames in the device's period; fewer answer sooner
    #[arg(long, value_name = "FRAMES", value_parser = clap::value_parser!(u32).range(1..=16384))]
    buffer: Option<u32>,
    /// An audio input for INA and INB, or a sound file that stands for one
    #[arg(long, value_name = "SOURCE")]
    input: Option<String>,
    /// A MIDI port's name, or the path of a raw MIDI device or FIFO; may be repeated [default: the first keyboard]
    #[arg(long, value_name = "PORT")]
    midi_in: Vec<String>,
    /// Listen for OSC on this UDP port, on loopback unless an address is given
    #[arg(long, value_name = "[ADDRESS:]PORT", value_parser = osc_address)]
    osc: Option<SocketAddr>,
    /// Play every MIDI note on this instrument
    #[arg(long, value_name = "NAME")]
    instrument: Option<String>,
    /// Play MIDI notes on an SF2 or SF3 font, in place of the built-in orchestra
    #[arg(long, value_name = "FILE")]
    soundfont: Option<PathBuf>,
    /// Record to a .wav, .flac or .mid file, or a .take that `run` plays again; may be repeated
    #[arg(long, value_name = "FILE")]
    record: Vec<PathBuf>,
    /// The most notes at once, not counting those of PLAY blocks; another fades the oldest out
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = RangedU64ValueParser::<usize>::new().range(1..=8000))]
    voices: usize,
    /// The seconds that a key plays for on an instrument that needs P2 in advance
    #[arg(long, value_name = "S", default_value_t = Options::default().live.length, value_parser = values::some_seconds)]
    length: f64,
    /// A Scala scale for the keys, with its first degree on middle C
    #[arg(long, value_name = "FILE.scl")]
    tuning: Option<PathBuf>,
    /// Stop after this time, in seconds or as M:SS
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    pub to: Option<f64>,
    /// Samples a second, which the device must then run at [default: the device's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1000..=768_000))]
    srate: Option<u32>,
    /// The seed of all random numbers, or `random` to draw one and print it
    #[arg(long, value_name = "N", default_value = "0")]
    seed: Seed,
    /// A shared library of EXTERNAL functions
    #[arg(long, value_name = "LIBRARY")]
    load: Vec<PathBuf>,
    /// What computes the samples: native code, or the plain one-sample-at-a-time reference
    #[arg(long, default_value = "jit", ignore_case = true, value_parser = values::engine())]
    engine: Engine,
}

fn osc_address(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback = text
        .strip_prefix("localhost:")
        .unwrap_or(text)
        .parse()
        .map(|port| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback
        .or_else(|_| text.parse())
        .map_err(|_| "give a port such as 9000, or an address and a port such as 0.0.0.0:9000")
}

impl Live {
    pub fn options(&self, console: &mut Console) -> Options {
        let mut options = Options::default();
        (options.engine, options.sample_rate) = (self.engine, self.srate.map(f64::from));
        (options.seed, options.libraries) = (self.seed.number(console), self.load.clone());
        options.score.tuning.clone_from(&self.tuning);
        options.score.soundfont.clone_from(&self.soundfont);
        let live = &mut options.live;
        (live.instrument, live.voices, live.length) =
            (self.instrument.clone(), Some(self.voices), self.length);
        options
    }

    pub fn session(&self) -> SessionOptions {
        SessionOptions {
            driver: self.driver,
            device: self.device.clone(),
            buffer: self.buffer,
            input: self.input.clone(),
            midi_in: self.midi_in.clone(),
            osc: self.osc,
            record: self.record.clone(),
            tap: None,
        }
    }
}
