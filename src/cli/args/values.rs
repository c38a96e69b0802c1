//! The values that flags take.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PathBufValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use muvm::internal::{Container, ImageFormat};
use muvm::{Engine, Language};

use crate::cli::console::Console;

/// Far beyond any piece, and small enough for every clock and sample count.
const MOST_SECONDS: f64 = 1e9;

#[derive(Clone, Copy, PartialEq)]
pub enum Seed {
    Given(u64),
    Random,
}

impl FromStr for Seed {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Seed, Self::Err> {
        if text.eq_ignore_ascii_case("random") {
            return Ok(Seed::Random);
        }
        text.parse().map(Seed::Given).map_err(|_| "give a whole number from 0 up, or `random`")
    }
}

impl Seed {
    /// A drawn seed is shown even with `-q`, since nothing else could repeat the run.
    pub fn number(self, console: &mut Console) -> u64 {
        let Seed::Given(seed) = self else {
            let seed = RandomState::new().hash_one(()) % 1_000_000_000;
            console.say(&format!("random seed: --seed {seed}"));
            return seed;
        };
        seed
    }
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("give a number such as 0.5")
}

pub fn percent(text: &str) -> Result<f64, &'static str> {
    let percent = finite(text.trim_end_matches('%')).ok().filter(|percent| *percent > 0.0);
    percent.ok_or("give a percentage above 0, such as 80")
}

pub fn setting(text: &str) -> Result<(String, f64), &'static str> {
    match variation(text).as_ref().map(|variation| (&variation.name, &variation.values[..])) {
        Ok((name, [(_, value)])) => Ok((name.clone(), *value)),
        _ => Err("give a name and a number, such as DEPTH=0.5"),
    }
}

/// The values to try for a variable, each as it was written and as a number.
#[derive(Clone)]
pub struct Variation {
    pub name: String,
    pub values: Vec<(String, f64)>,
}

pub fn variation(text: &str) -> Result<Variation, &'static str> {
    let is_name =
        |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_$#".contains(c));
    let parse = || {
        let (name, values) = text.split_once('=').filter(|(name, _)| is_name(name.trim()))?;
        let values = values.split(',').map(|value| Some((value.trim().to_owned(), finite(value).ok()?)));
        Some(Variation { name: name.trim().to_owned(), values: values.collect::<Option<_>>()? })
    };
    parse().ok_or("give a name and numbers, such as DEPTH=0.1,0.5,1")
}

pub fn lufs(text: &str) -> Result<f64, &'static str> {
    finite(text)
        .ok()
        .filter(|lufs| (-69.0..=0.0).contains(lufs))
        .ok_or("give a loudness from -69 to 0, such as -23")
}

pub fn seconds(text: &str) -> Result<f64, &'static str> {
    let add = |sum: f64, part| finite(part).ok().filter(|part| *part >= 0.0).map(|part| 60.0 * sum + part);
    let seconds = text.splitn(3, ':').try_fold(0.0, add).filter(|seconds| *seconds <= MOST_SECONDS);
    seconds.ok_or("give a time such as 90, 1.5, 1:30 or 1:00:00")
}

pub fn some_seconds(text: &str) -> Result<f64, &'static str> {
    Some(seconds(text)?).filter(|seconds| *seconds > 0.0).ok_or("give a time above 0")
}

pub fn field_number(text: &str) -> Result<usize, &'static str> {
    text.trim_start_matches(['P', 'p']).parse().ok().filter(|n| *n > 0).ok_or("give a field such as P4")
}

pub fn language() -> impl TypedValueParser<Value = Language> {
    let names = ["muscmp", "mus", "muscil", "gier"].map(PossibleValue::new).into_iter();
    PossibleValuesParser::new(names.chain([PossibleValue::new("midi").alias("mid")]))
        .try_map(|name| name.parse::<Language>())
}

pub fn engine() -> impl TypedValueParser<Value = Engine> {
    let names = [PossibleValue::new("jit"), PossibleValue::new("vm"), PossibleValue::new("eager").hide(true)];
    PossibleValuesParser::new(names).map(|name| match name.to_lowercase().as_str() {
        "vm" => Engine::Vm,
        "eager" => Engine::EagerJit,
        _ => Engine::Jit,
    })
}

pub fn is_midi(path: &Path) -> bool {
    Language::from_ending(path) == Some(Language::Midi)
}

/// Whether it is a pipe or a device.
fn is_stream(path: &Path) -> bool {
    path == Path::new("-") || path.exists() && !path.is_file() && !path.is_dir()
}

/// A pipe or a device gets WAV whatever its name.
fn takes_sound(path: &Path) -> bool {
    Container::from_ending(path).is_some() || path.starts_with("/dev") || is_stream(path)
}

fn path_that(fits: fn(&Path) -> bool, cure: &'static str) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| if fits(&path) { Ok(path) } else { Err(cure) })
}

pub fn sound_path() -> impl TypedValueParser<Value = PathBuf> {
    path_that(takes_sound, "the name must end in .wav or .flac")
}

pub fn sound_or_midi_path() -> impl TypedValueParser<Value = PathBuf> {
    path_that(|path| takes_sound(path) || is_midi(path), "the name must end in .wav, .flac or .mid")
}

pub fn picture_path() -> impl TypedValueParser<Value = PathBuf> {
    let fits = |path: &Path| path == Path::new("-") || ImageFormat::from_ending(path).is_some();
    path_that(fits, "the name must end in .svg or .png")
}
