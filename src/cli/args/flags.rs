//! The flags that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use muvm::{
    Bars, Destination, Dialect, Driver, Engine, GierSyntax, Language, Layout, Options, Output, SampleFormat,
    ScoreOptions,
};

use super::values::{self, Seed};
use crate::cli::console::Console;

#[derive(Args, Clone)]
#[command(next_help_heading = "The piece")]
pub struct PieceFlags {
    /// The language of every FILE, whatever its ending (but among several, a .muscmp stays MUSCMP)
    #[arg(long, ignore_case = true, value_parser = values::language())]
    pub lang: Option<Language>,
    /// Samples a second, in place of every rate that the piece sets
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1000..=768_000))]
    pub srate: Option<u32>,
    /// The seed of all random numbers, or `random` to draw one and print it
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: Seed,
    /// Give a global variable this value, in place of that of its first assignment
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    pub set: Vec<(String, f64)>,
    /// A shared library of EXTERNAL functions
    #[arg(long, value_name = "LIBRARY")]
    pub load: Vec<PathBuf>,
    /// Give up on a piece after this many seconds
    #[arg(long, value_name = "S", value_parser = values::some_seconds)]
    pub timeout: Option<f64>,
    /// Threads that compute; the sound is the same with any number [default: all cores]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024))]
    threads: Option<usize>,
    /// Samples computed at a time; the sound is the same with any number
    #[arg(long, value_name = "N", default_value_t = Options::default().block)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=1 << 20))]
    pub block: usize,
    /// What computes the samples: native code, or the plain one-sample-at-a-time reference
    #[arg(long, default_value = "jit", ignore_case = true, value_parser = values::engine())]
    pub engine: Engine,
    #[command(flatten)]
    pub score: ScoreFlags,
}

impl PieceFlags {
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn options(&self, console: &mut Console) -> Options {
        self.options_with_seed(self.seed.number(console))
    }

    pub fn options_with_seed(&self, seed: u64) -> Options {
        let mut options = Options::default();
        (options.engine, options.threads, options.block) = (self.engine, self.threads(), self.block);
        (options.sample_rate, options.seed) = (self.srate.map(f64::from), seed);
        (options.language, options.libraries) = (self.lang, self.load.clone());
        options.set.clone_from(&self.set);
        options.score = self.score.options();
        options
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Scores")]
pub struct ScoreFlags {
    /// Which of a file's scores, labels or programs to play
    #[arg(long, value_name = "LABEL")]
    play: Option<String>,
    /// Only these bars, counted from 1: 5..12, 5.. or 7
    #[arg(long, value_name = "A..B")]
    bars: Option<Bars>,
    /// The speed, where 100 is as written
    #[arg(long, value_name = "PERCENT", value_parser = values::percent)]
    tempo: Option<f64>,
    /// Semitones up, or down if negative
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = clap::value_parser!(i32).range(-127..=127))]
    transpose: Option<i32>,
    /// Leave out a part, by name or number, or an instrument of a MUSCMP piece
    #[arg(long, value_name = "PART")]
    mute: Vec<String>,
    /// Play only such parts or instruments
    #[arg(long, value_name = "PART")]
    solo: Vec<String>,
    /// Tune the keys to a Scala scale, whose first degree is middle C
    #[arg(long, value_name = "FILE.scl")]
    tuning: Option<PathBuf>,
    /// Play MIDI and MUS notes on an SF2 or SF3 font, in place of the built-in orchestra
    #[arg(long, value_name = "FILE")]
    soundfont: Option<PathBuf>,
    /// MUS: 2019 for the manual's language, or 2023 for its author's later one [default: judged from its text]
    #[arg(long, value_name = "YEAR")]
    dialect: Option<Dialect>,
    /// MUSCIL: P2 is in hundredths of a hertz
    #[arg(long)]
    centihertz: bool,
    /// MUSCIL: the step between waits in a pitch/time score [default: 10]
    #[arg(long, value_name = "MS", value_parser = values::finite)]
    time_unit: Option<f64>,
    /// MUSCIL: the lowest key's frequency [default: C1]
    #[arg(long, value_name = "HZ", value_parser = values::finite)]
    base_pitch: Option<f64>,
    /// MUSCIL: the step between keys [default: 1]
    #[arg(long, value_name = "SEMITONES", allow_negative_numbers = true, value_parser = values::finite)]
    pitch_step: Option<f64>,
    /// GIER: the tape's syntax, 1 to 3 [default: judged from its text]
    #[arg(long, value_name = "N")]
    pub syntax: Option<GierSyntax>,
}

impl ScoreFlags {
    fn options(&self) -> ScoreOptions {
        let (flags, mut options) = (self.clone(), ScoreOptions::default());
        (options.play, options.bars, options.dialect) = (flags.play, flags.bars, flags.dialect);
        (options.tempo, options.transpose) = (flags.tempo, flags.transpose);
        (options.mute, options.solo) = (flags.mute, flags.solo);
        (options.centihertz, options.time_unit) = (flags.centihertz, flags.time_unit);
        (options.base_pitch, options.pitch_step) = (flags.base_pitch, flags.pitch_step);
        (options.syntax, options.tuning, options.soundfont) = (flags.syntax, flags.tuning, flags.soundfont);
        options
    }
}

#[derive(Args, Clone, Copy, Default, PartialEq)]
pub struct Stretch {
    /// Start at this time, in seconds or as M:SS
    #[arg(long, value_name = "S", default_value_t = 0.0, hide_default_value = true, value_parser = values::seconds)]
    pub from: f64,
    /// End at this time
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    pub to: Option<f64>,
}

impl Stretch {
    pub fn applied_to(self, mut options: Options) -> Options {
        (options.from, options.to) = (self.from, self.to);
        options
    }

    pub(super) fn check(&self) -> Result<(), &'static str> {
        if self.to.is_some_and(|to| to <= self.from) { Err("--to must be later than --from") } else { Ok(()) }
    }
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "The sound file")]
pub struct FormatFlags {
    /// s16, s24, s32, f32 or f64 [default: f32, or s24 for FLAC]
    #[arg(long)]
    pub format: Option<SampleFormat>,
    /// Scale the peak to just under full scale
    #[arg(long)]
    pub normalize: bool,
    /// Scale to this integrated loudness (EBU R 128), such as -23 or -14
    #[arg(long, value_name = "N", allow_negative_numbers = true, conflicts_with = "normalize", value_parser = values::lufs)]
    pub lufs: Option<f64>,
    /// Label the channels: mono, stereo, quad, 5.1, 7.1, ambix or none
    #[arg(long, value_name = "NAME")]
    pub layout: Option<Layout>,
    /// Round s16 samples, and add no dither
    #[arg(long)]
    pub no_dither: bool,
}

impl FormatFlags {
    pub fn output(&self, destination: Destination) -> Output {
        let mut output = Output::new(destination);
        (output.format, output.normalize, output.dither) = (self.format, self.normalize, !self.no_dither);
        (output.loudness, output.layout) = (self.lufs, self.layout);
        output
    }
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Long renders")]
pub struct CheckpointFlags {
    /// Save the state after every S seconds of computing; 0 is never
    #[arg(long, value_name = "S", default_value_t = 30.0, value_parser = values::seconds)]
    pub checkpoint_every: f64,
    /// Go on from the checkpoint, if there is one
    #[arg(long)]
    pub resume: bool,
}

impl CheckpointFlags {
    pub fn applied_to(self, mut output: Output) -> Output {
        output.checkpoint_every =
            (self.checkpoint_every > 0.0).then(|| Duration::from_secs_f64(self.checkpoint_every));
        output.resume = self.resume;
        output
    }
}

#[derive(Args)]
pub struct DeviceFlags {
    /// The sound card to play on; `muvm devices` lists them
    #[arg(long, value_name = "NAME")]
    pub device: Option<String>,
    /// The sound system: jack, pulse or alsa on Linux [default: the first that works]
    #[arg(long, value_name = "NAME")]
    pub driver: Option<Driver>,
    /// The sound card's period: a shorter one answers sooner, and a longer one breaks off less often
    #[arg(long, value_name = "FRAMES", value_parser = clap::value_parser!(u32).range(16..=8192))]
    pub buffer: Option<u32>,
}

impl DeviceFlags {
    pub fn apply_to(&self, output: &mut Output) {
        (output.device, output.driver, output.buffer) = (self.device.clone(), self.driver, self.buffer);
    }
}
