//! Reads keyword arguments. `_options.py` has checked their names, and has made arrays contiguous doubles.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use muvm::{Engine, InputSamples, Options, Output};
use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::waiting::Watcher;

/// All that the keyword arguments of one call say.
pub struct Keywords {
    pub options: Options,
    pub output: Output,
    pub watcher: Watcher,
}

fn parsed<T: FromStr<Err = String>>(value: &Bound<PyAny>) -> PyResult<Option<T>> {
    value.str()?.to_cow()?.parse().map(Some).map_err(PyValueError::new_err)
}

fn count(value: &Bound<PyAny>, range: RangeInclusive<usize>) -> PyResult<usize> {
    let count = usize::try_from(value.extract::<i64>()?).ok().filter(|count| range.contains(count));
    count.ok_or_else(|| PyValueError::new_err(format!("give {} to {}", range.start(), range.end())))
}

fn finite(value: &Bound<PyAny>) -> PyResult<f64> {
    let number: f64 = value.extract()?;
    number.is_finite().then_some(number).ok_or_else(|| PyValueError::new_err("give a finite number"))
}

fn seconds(value: &Bound<PyAny>) -> PyResult<f64> {
    let seconds = Some(finite(value)?).filter(|seconds| *seconds > 0.0 && *seconds <= 1e9);
    seconds.ok_or_else(|| PyValueError::new_err("give a time above 0"))
}

/// Each item of a dictionary, in order.
fn named<T>(value: &Bound<PyAny>, read: impl Fn(&Bound<PyAny>) -> PyResult<T>) -> PyResult<Vec<(String, T)>> {
    value.cast::<PyDict>()?.iter().map(|(name, value)| Ok((name.extract()?, read(&value)?))).collect()
}

fn table(value: &Bound<PyAny>) -> PyResult<Arc<[f64]>> {
    Ok(value.extract::<PyReadonlyArray1<f64>>()?.as_slice()?.into())
}

impl Keywords {
    pub fn read(given: &Bound<PyDict>) -> PyResult<Keywords> {
        let mut options = Options::default();
        options.threads = std::thread::available_parallelism().map_or(1, usize::from);
        let watcher = Watcher { cancel: options.cancel.clone(), ..Watcher::default() };
        let mut keywords = Keywords { options, output: Output::file(PathBuf::new()), watcher };
        for (name, value) in given {
            let (name, py): (String, _) = (name.extract()?, given.py());
            keywords.set(&name, &value).map_err(|cause| {
                let message = format!("argument '{name}': {}", cause.value(py));
                match cause.is_instance_of::<PyTypeError>(py) {
                    true => PyTypeError::new_err(message),
                    false => PyValueError::new_err(message),
                }
            })?;
        }
        Ok(keywords)
    }

    fn set(&mut self, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let Keywords { options, output, watcher } = self;
        match name {
            "lang" => options.language = parsed(value)?,
            "srate" => options.sample_rate = value.extract()?,
            "seed" => options.seed = value.extract()?,
            "set" => options.set = named(value, finite)?,
            "tables" => options.tables = named(value, table)?,
            "load" => options.libraries = value.extract()?,
            "timeout" => watcher.timeout = Some(seconds(value)?),
            "threads" => options.threads = count(value, 1..=1024)?,
            "block" => options.block = count(value, 1..=1 << 20)?,
            "engine" => {
                options.engine = match &*value.extract::<String>()?.to_lowercase() {
                    "jit" => Engine::Jit,
                    "vm" => Engine::Vm,
                    _ => return Err(PyValueError::new_err("choose jit or vm")),
                }
            }
            "from_" => options.from = value.extract()?,
            "to" => options.to = value.extract()?,
            "input" => match value.extract::<(PyReadonlyArray2<f64>, Bound<PyAny>)>() {
                Ok((samples, rate)) => {
                    let (channels, samples) = (samples.shape()[1], samples.as_slice()?.into());
                    options.input_samples = Some(InputSamples { samples, channels, rate: rate.extract()? });
                }
                Err(_) => options.input = value.extract()?,
            },

            "play" => options.score.play = Some(value.str()?.extract()?),
            "bars" => options.score.bars = parsed(value)?,
            "tempo" => options.score.tempo = value.extract()?,
            "transpose" => options.score.transpose = value.extract()?,
            "mute" => options.score.mute = value.extract()?,
            "solo" => options.score.solo = value.extract()?,
            "tuning" => options.score.tuning = value.extract()?,
            "soundfont" => options.score.soundfont = value.extract()?,
            "dialect" => options.score.dialect = parsed(value)?,
            "centihertz" => options.score.centihertz = value.extract()?,
            "time_unit" => options.score.time_unit = Some(finite(value)?),
            "base_pitch" => options.score.base_pitch = Some(finite(value)?),
            "pitch_step" => options.score.pitch_step = Some(finite(value)?),
            "syntax" => options.score.syntax = parsed(value)?,

            "format" => output.format = parsed(value)?,
            "normalize" => output.normalize = value.extract()?,
            "lufs" => output.loudness = value.extract()?,
            "layout" => output.layout = parsed(value)?,
            "no_dither" => output.dither = !value.extract::<bool>()?,
            "stems" => output.stems = value.extract()?,
            "checkpoint_every" if finite(value)? == 0.0 => output.checkpoint_every = None,
            "checkpoint_every" => output.checkpoint_every = Some(Duration::from_secs_f64(seconds(value)?)),
            "resume" => output.resume = value.extract()?,

            "channels" => options.live.channels = value.extract()?,
            "inputs" => options.live.inputs = value.extract()?,
            "voices" => options.live.voices = Some(count(value, 1..=8000)?),
            "length" => options.live.length = seconds(value)?,
            "instrument" => options.live.instrument = value.extract()?,
            _ => return Err(PyTypeError::new_err("there is no such option")),
        }
        Ok(())
    }
}
