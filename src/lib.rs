//! Renders MUSCMP, Stanford's 1976 music language.
//!
//! ```
//! let sound = muvm::render("PLAY; SIMP 0 .5 440 1024; FINISH;", &muvm::Options::default())?;
//! assert_eq!((sound.rate, sound.channels, sound.samples.len()), (48000.0, 1, 24000));
//! # Ok::<(), muvm::Error>(())
//! ```
#![warn(missing_docs)]

mod recorder;

use std::path::Path;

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

/// How to render. Start from [`Options::default`], and change its fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The engines agree, apart from rounding in sums of notes.
    pub engine: Engine,
    /// Replaces every rate that the program sets.
    pub sample_rate: Option<f64>,
    /// Of all random numbers.
    pub seed: u64,
    /// Neither this nor `block` changes the sound.
    pub threads: usize,
    /// Samples computed at a time.
    pub block: usize,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            engine: Engine::Jit,
            sample_rate: None,
            seed: 0,
            threads: 1,
            block: muvm_runtime::DEFAULT_BLOCK,
        }
    }
}

/// All that a program gave.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sound {
    /// Frames a second, or 0 if there was no PLAY block.
    pub rate: f64,
    /// The most that any PLAY block had.
    pub channels: usize,
    /// Every PLAY block, one after another. The channels are interleaved, and full scale is 1.
    pub samples: Vec<f64>,
    /// What `PRINT`, `R_PRINT` and `SEE` wrote.
    pub printed: String,
    /// Each as the command line shows it.
    pub warnings: Vec<String>,
}

/// Displays as the command line shows it: each fault with its place, its line and its cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Runs a program, and gives its sound in memory.
///
/// Nothing is written or played, whatever its PLAY blocks name, but it can read files with `INCLUDE` and `SOUNDIN`.
pub fn render(source: &str, options: &Options) -> Result<Sound, Error> {
    record(source, None, options)
}

/// The same, but streams the sound to a `.wav` file (32-bit float) or a `.flac` file (24-bit), and leaves
/// [`Sound::samples`] empty. The file appears only when it is whole, and only if there is a PLAY block.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.wav");
/// muvm::render_to_file("PLAY; SIMP 0 .5 440 1024; FINISH;", &path, &muvm::Options::default())?;
/// assert_eq!(hound::WavReader::open(&path)?.duration(), 24000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn render_to_file(source: &str, path: impl AsRef<Path>, options: &Options) -> Result<Sound, Error> {
    record(source, Some(path.as_ref()), options)
}

fn record(source: &str, path: Option<&Path>, options: &Options) -> Result<Sound, Error> {
    muvm_runtime::on_deep_stack(|| recorder::record(source, path, options))
        .map_err(|cause| Error(cause.to_string()))?
}
