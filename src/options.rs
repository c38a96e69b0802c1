//! All the choices that decide how a piece is read and computed.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::{fmt, str};

use muvm_compiler::predefined::OUTPUTS;
use muvm_scores::{Bars, Dialect, gier, muscil};

use crate::cancel::Cancel;
use crate::diagnostic::{Diagnostic, Error};
use crate::threads::SharedWorkers;

/// Audio input from memory.
#[derive(Clone, Debug, PartialEq)]
pub struct InputSamples {
    /// The channels are interleaved, and full scale is 1.
    pub samples: Arc<[f64]>,
    /// Samples in a frame.
    pub channels: usize,
    /// Frames a second, from which it is resampled. With none, it has the rate of each PLAY block.
    pub rate: Option<u32>,
}

/// What computes the R-time code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Native code.
    #[default]
    Jit,
    /// The plain reference, one sample at a time.
    Vm,
    /// For tests: native code that is specialised however short the notes are.
    #[doc(hidden)]
    EagerJit,
    /// For tests: the same, as a machine with narrower vectors runs it.
    #[doc(hidden)]
    EagerJitOfTwo,
    #[doc(hidden)]
    EagerJitOfFour,
}

impl Engine {
    pub(crate) fn in_runtime(self) -> muvm_runtime::Engine {
        match self {
            Engine::Jit => muvm_runtime::Engine::Native,
            Engine::EagerJit => muvm_runtime::Engine::EagerNative(usize::MAX),
            Engine::EagerJitOfTwo => muvm_runtime::Engine::EagerNative(2),
            Engine::EagerJitOfFour => muvm_runtime::Engine::EagerNative(4),
            Engine::Vm => muvm_runtime::Engine::Reference,
        }
    }
}

/// A language that a piece can be written in. It parses from its name in either case, and displays in upper case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Instruments, and lists of notes for them.
    Muscmp,
    /// Martin Richards' score language.
    Mus,
    /// Scores made of lists, which are applied to parameters.
    Muscil,
    /// The GIER computer's music tapes.
    Gier,
    /// A standard MIDI file.
    Midi,
}

impl Language {
    /// The language that a file's ending stands for.
    pub fn from_ending(path: &Path) -> Option<Language> {
        let ending = path.extension()?.to_str()?.to_ascii_lowercase();
        if ["smf", "kar"].contains(&ending.as_str()) { Some(Language::Midi) } else { ending.parse().ok() }
    }
}

impl str::FromStr for Language {
    type Err = String;

    fn from_str(name: &str) -> Result<Language, String> {
        match name.to_ascii_lowercase().as_str() {
            "muscmp" => Ok(Language::Muscmp),
            "mus" => Ok(Language::Mus),
            "muscil" => Ok(Language::Muscil),
            "gier" => Ok(Language::Gier),
            "midi" | "mid" => Ok(Language::Midi),
            _ => Err(format!("`{name}` is not a language; choose muscmp, mus, muscil, gier or midi")),
        }
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_uppercase())
    }
}

/// How to render. Start from [`Options::default`], and change its fields.
///
/// ```
/// let mut options = muvm::Options::default();
/// (options.sample_rate, options.from, options.to) = (Some(8000.0), 1.0, Some(1.5));
/// assert_eq!(muvm::render("PLAY; SIMP 0 60; FINISH;", &options)?.samples.len(), 4000);
/// # Ok::<(), muvm::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The engines agree, apart from rounding in sums of notes.
    pub engine: Engine,
    /// Replaces every rate that the program sets.
    pub sample_rate: Option<f64>,
    /// The seed of all random numbers.
    pub seed: u64,
    /// Threads that compute, 1 at first. Neither this nor `block` changes the sound.
    pub threads: usize,
    /// Samples computed at a time.
    pub block: usize,
    /// The second at which the sound starts. Notes that cannot affect what follows are not computed.
    pub from: f64,
    /// The second at which the sound ends, if that is before the piece does.
    pub to: Option<f64>,
    /// The language of every source that names none, whatever its ending. Among several, a `.muscmp` stays MUSCMP.
    pub language: Option<Language>,
    /// Shared libraries of `EXTERNAL` functions. Loading one runs its code, so name only those that you trust.
    pub libraries: Vec<PathBuf>,
    /// Values for global variables. Each replaces that of the first top-level assignment to its variable, or else is
    /// the variable's first value. A name that the piece lacks is an error.
    pub set: Vec<(String, f64)>,
    /// A sound file that `INA`, `INB` and `INN` read, from the start of the piece on.
    pub input: Option<PathBuf>,
    /// Samples that stand in place of that file.
    pub input_samples: Option<InputSamples>,
    /// Global arrays, each with its name. The piece need not declare them. If it does so at its top level, the size and
    /// the values that it gives there are ignored.
    pub tables: Vec<(String, Arc<[f64]>)>,
    /// The choices for MUS, MIDI, MUSCIL and GIER scores.
    pub score: ScoreOptions,
    /// The choices for a [`LiveEngine`](crate::LiveEngine).
    pub live: LiveOptions,
    /// Stops the work.
    pub cancel: Cancel,
    /// For tests: helper threads take part however small the work is, and count their jobs here.
    #[doc(hidden)]
    pub force_threads: Option<Arc<AtomicUsize>>,
    /// Helper threads to share with other pieces, in place of `threads`.
    #[doc(hidden)]
    pub workers: Option<Arc<SharedWorkers>>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            engine: Engine::Jit,
            sample_rate: None,
            seed: 0,
            threads: 1,
            block: muvm_runtime::DEFAULT_BLOCK,
            from: 0.0,
            to: None,
            language: None,
            libraries: Vec::new(),
            set: Vec::new(),
            input: None,
            input_samples: None,
            tables: Vec::new(),
            score: ScoreOptions::default(),
            live: LiveOptions::default(),
            cancel: Cancel::default(),
            force_threads: None,
            workers: None,
        }
    }
}

/// The choices for live playing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LiveOptions {
    /// Channels of output. With none, `NCHNS`, or else the highest that the first sources' instruments use.
    pub channels: Option<usize>,
    /// Channels of input. With none, the highest that the first sources' instruments read.
    pub inputs: Option<usize>,
    /// The most notes at once, not counting those of PLAY blocks. Another fades out the one nearest its end, or the oldest.
    pub voices: Option<usize>,
    /// The seconds that a held note lasts on an instrument that needs P2 in advance: 1 at first.
    pub length: f64,
    /// The instrument for every MIDI note, in place of the choice that a MIDI file gets.
    pub instrument: Option<String>,
    pub(crate) is_real_time: bool,
    /// Whether the sound goes to a monitor, which needs at least two channels.
    pub(crate) is_monitored: bool,
    /// Whether the journal is told of each note.
    pub(crate) reports_notes: bool,
}

impl Default for LiveOptions {
    fn default() -> LiveOptions {
        let (channels, inputs, voices, instrument, is_real_time, is_monitored, reports_notes) =
            Default::default();
        LiveOptions {
            channels,
            inputs,
            voices,
            length: 1.0,
            instrument,
            is_real_time,
            is_monitored,
            reports_notes,
        }
    }
}

/// The choices for scores. Each is the command line's flag of the same name.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ScoreOptions {
    /// Which of a file's scores, labels or programs to play.
    pub play: Option<String>,
    /// Only these bars.
    pub bars: Option<Bars>,
    /// The speed in percent, where 100 is as written. It applies to PLAY lists too.
    pub tempo: Option<f64>,
    /// Semitones up, or down if negative.
    pub transpose: Option<i32>,
    /// Parts to leave out, by name or number. In a piece with no score, these two name instruments.
    pub mute: Vec<String>,
    /// If there are any, the only parts to play.
    pub solo: Vec<String>,
    /// A Scala file. Its first degree is middle C, and each key plays the next.
    pub tuning: Option<PathBuf>,
    /// An SF2 or SF3 file, which plays MIDI and MUS notes in place of the built-in orchestra.
    pub soundfont: Option<PathBuf>,
    /// MUS: the dialect, which is otherwise chosen by what the text contains.
    pub dialect: Option<Dialect>,
    /// MUSCIL: P2 is in hundredths of a hertz.
    pub centihertz: bool,
    /// MUSCIL: the milliseconds between waits in a pitch/time score.
    pub time_unit: Option<f64>,
    /// MUSCIL: the lowest key's frequency in hertz.
    pub base_pitch: Option<f64>,
    /// MUSCIL: the semitones between keys.
    pub pitch_step: Option<f64>,
    /// GIER: the tape's syntax, which is otherwise judged from its text.
    pub syntax: Option<gier::Syntax>,
}

/// An option that is set, under the name of its flag. Checkpoints store both texts, so they must stay as they are.
pub struct Setting {
    pub flag: &'static str,
    pub value: String,
    pub applies_to: Scope,
}

/// The sources on which an option has an effect.
#[derive(Clone, Copy)]
pub enum Scope {
    Any,
    Scores,
    /// MIDI files, MUS scores and live playing.
    Keys,
    Only(Language),
}

impl Options {
    /// Refuses numbers that the command line's parsers would.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let is_time = |seconds: f64| (0.0..=1e9).contains(&seconds);
        let fault = match *self {
            Options { sample_rate: Some(rate), .. } if !muvm_vm::limits::SAMPLE_RATES.contains(&rate) => {
                format!("a sample rate of {rate} is not between 1000 and 768000")
            }
            Options { live: LiveOptions { channels: Some(channels), .. }, .. }
                if !(1..=OUTPUTS).contains(&channels) =>
            {
                format!("there can be 1 to {OUTPUTS} channels, not {channels}")
            }
            Options { live: LiveOptions { inputs: Some(inputs @ 256..), .. }, .. } => {
                format!("there can be up to 255 channels of input, not {inputs}")
            }
            Options { from, .. } if !is_time(from) => format!("the sound cannot start at {from} s"),
            Options { from, to: Some(to), .. } if !is_time(to) || to <= from => {
                format!("the sound cannot start at {from} s and end at {to} s")
            }
            _ => match self.score {
                ScoreOptions { tempo: Some(tempo), .. } if !(tempo > 0.0 && tempo.is_finite()) => {
                    format!("a tempo of {tempo} % is not a number above 0")
                }
                ScoreOptions { transpose: Some(steps), .. } if steps.unsigned_abs() > 127 => {
                    format!("a transposition of {steps} is over 127 semitones")
                }
                ScoreOptions { bars: Some(Bars { first, last }), .. }
                    if first == 0 || last.is_some_and(|last| last < first) =>
                {
                    "bars count from 1, and the last cannot come before the first".to_owned()
                }
                _ => return Ok(()),
            },
        };
        Err(Diagnostic::error(fault).into())
    }

    pub(crate) fn shared_workers(&self) -> Arc<SharedWorkers> {
        match (&self.workers, &self.force_threads) {
            (Some(shared), _) => shared.clone(),
            (None, Some(helped)) => SharedWorkers::eager(self.threads, helped.clone()).into(),
            (None, None) => SharedWorkers::new(self.threads).into(),
        }
    }

    pub(crate) fn for_scores(&self, tuning: Option<muvm_scores::Tuning>) -> muvm_scores::Options {
        let ScoreOptions { play, bars, tempo, transpose, mute, solo, dialect, .. } = self.score.clone();
        let (tempo, transpose) = (tempo.unwrap_or(100.0), transpose.unwrap_or(0));
        muvm_scores::Options { play, bars, tempo, transpose, mute, solo, dialect, tuning, seed: self.seed }
    }

    pub(crate) fn for_muscil(&self) -> muscil::Settings {
        let (score, usual) = (&self.score, muscil::Settings::default());
        muscil::Settings {
            centihertz: score.centihertz,
            time_unit: score.time_unit.unwrap_or(usual.time_unit),
            base_pitch: score.base_pitch.unwrap_or(usual.base_pitch),
            pitch_step: score.pitch_step.unwrap_or(usual.pitch_step),
        }
    }

    /// Every option that decides the sound and is set, apart from those that name files.
    pub(crate) fn settings(&self) -> impl Iterator<Item = Setting> + use<> {
        let number = |number: Option<f64>| number.map(|number| number.to_string());
        let parts = |parts: &[String]| (!parts.is_empty()).then(|| parts.join(", "));
        let (score, muscil) = (&self.score, Scope::Only(Language::Muscil));
        let set: Vec<_> =
            self.set.iter().map(|(name, value)| format!("{}={value}", name.to_uppercase())).collect();
        let all = [
            ("--seed", Some(self.seed.to_string()), Scope::Any),
            ("--srate", number(self.sample_rate), Scope::Any),
            ("--engine", Some(format!("{:?}", self.engine).replace("EagerJit", "Eager")), Scope::Any),
            ("--lang", self.language.map(|language| language.to_string()), Scope::Any),
            ("--set", parts(&set), Scope::Any),
            ("--from", number(Some(self.from)), Scope::Any),
            ("--to", number(self.to), Scope::Any),
            ("--play", score.play.clone(), Scope::Scores),
            ("--bars", score.bars.map(|bars| format!("{}..{:?}", bars.first, bars.last)), Scope::Scores),
            ("--tempo", number(score.tempo), Scope::Any),
            ("--transpose", number(score.transpose.map(f64::from)), Scope::Scores),
            ("--mute", parts(&score.mute), Scope::Any),
            ("--solo", parts(&score.solo), Scope::Any),
            ("--tuning", score.tuning.as_ref().map(|_| String::new()), Scope::Scores),
            ("--soundfont", score.soundfont.as_ref().map(|_| String::new()), Scope::Keys),
            ("--dialect", score.dialect.map(|dialect| format!("{dialect:?}")), Scope::Only(Language::Mus)),
            ("--centihertz", score.centihertz.then(String::new), muscil),
            ("--time-unit", number(score.time_unit), muscil),
            ("--base-pitch", number(score.base_pitch), muscil),
            ("--pitch-step", number(score.pitch_step), muscil),
            ("--syntax", score.syntax.map(|syntax| format!("{syntax:?}")), Scope::Only(Language::Gier)),
        ];
        all.into_iter()
            .filter_map(|(flag, value, applies_to)| Some(Setting { flag, value: value?, applies_to }))
    }
}
