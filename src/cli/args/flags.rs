//! The flags that several commands share.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use muvm_scores::{Bars, gier, muscil};
use muvm_sound::{SampleFormat, WriteOptions};

use super::values::{self, Seed};
use crate::cli::piece::Language;

#[derive(Args, Clone)]
#[command(next_help_heading = "The piece")]
pub struct PieceFlags {
    /// The language of every FILE, whatever its ending (but among several, a .muscmp stays MUSCMP)
    #[arg(long, ignore_case = true)]
    pub lang: Option<Language>,
    /// Samples a second, in place of every rate that the piece sets
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1000..=768_000))]
    pub srate: Option<u32>,
    /// The seed of all random numbers, or `random` to draw one and print it
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: Seed,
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
    #[arg(long, value_name = "N", default_value_t = muvm_runtime::DEFAULT_BLOCK)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=1 << 20))]
    pub block: usize,
    /// What computes the samples: native code, or the plain one-sample-at-a-time reference
    #[arg(long, default_value = "jit", ignore_case = true)]
    pub engine: Engine,
    #[command(flatten)]
    pub score: ScoreFlags,
}

impl PieceFlags {
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Engine {
    Jit,
    Vm,
    #[value(hide = true)]
    Eager,
}

impl From<Engine> for muvm_runtime::Engine {
    fn from(engine: Engine) -> Self {
        match engine {
            Engine::Jit => Self::Native,
            Engine::Vm => Self::Reference,
            Engine::Eager => Self::EagerNative(usize::MAX),
        }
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
    /// Leave out a part, by name or number
    #[arg(long, value_name = "PART")]
    mute: Vec<String>,
    /// Play only such parts
    #[arg(long, value_name = "PART")]
    solo: Vec<String>,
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
    pub syntax: Option<gier::Syntax>,
}

/// A flag that was given.
pub struct Given {
    pub flag: &'static str,
    pub value: String,
    /// The one language that it is for, if it is not for every score.
    pub language: Option<Language>,
}

impl ScoreFlags {
    pub fn options(&self, seed: u64) -> muvm_scores::Options {
        let ScoreFlags { play, bars, tempo, transpose, mute, solo, .. } = self.clone();
        let (tempo, transpose) = (tempo.unwrap_or(100.0), transpose.unwrap_or(0));
        muvm_scores::Options { play, bars, tempo, transpose, mute, solo, seed, dialect: None }
    }

    pub fn muscil(&self) -> muscil::Settings {
        let usual = muscil::Settings::default();
        muscil::Settings {
            centihertz: self.centihertz,
            time_unit: self.time_unit.unwrap_or(usual.time_unit),
            base_pitch: self.base_pitch.unwrap_or(usual.base_pitch),
            pitch_step: self.pitch_step.unwrap_or(usual.pitch_step),
        }
    }

    pub fn given(&self) -> impl Iterator<Item = Given> + use<> {
        let number = |number: Option<f64>| number.map(|number| number.to_string());
        let parts = |parts: &[String]| (!parts.is_empty()).then(|| parts.join(", "));
        let muscil = Some(Language::Muscil);
        let all = [
            ("--play", self.play.clone(), None),
            ("--bars", self.bars.map(|bars| format!("{}..{:?}", bars.first, bars.last)), None),
            ("--tempo", number(self.tempo), None),
            ("--transpose", number(self.transpose.map(f64::from)), None),
            ("--mute", parts(&self.mute), None),
            ("--solo", parts(&self.solo), None),
            ("--centihertz", self.centihertz.then(String::new), muscil),
            ("--time-unit", number(self.time_unit), muscil),
            ("--base-pitch", number(self.base_pitch), muscil),
            ("--pitch-step", number(self.pitch_step), muscil),
            ("--syntax", self.syntax.map(|syntax| format!("{syntax:?}")), Some(Language::Gier)),
        ];
        all.into_iter().filter_map(|(flag, value, language)| Some(Given { flag, value: value?, language }))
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
    /// Round s16 samples, and add no dither
    #[arg(long)]
    pub no_dither: bool,
}

impl FormatFlags {
    pub fn options(&self) -> WriteOptions {
        WriteOptions {
            format: self.format,
            dither: !self.no_dither,
            normalize: self.normalize,
            ..WriteOptions::default()
        }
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
