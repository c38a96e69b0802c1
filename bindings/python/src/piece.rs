//! What can be done with a whole piece.

use std::path::PathBuf;

use muvm::{Destination, Diagnostic, Error, Field, Observer, Output, Piece};
use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::options::Keywords;
use crate::sources::{GivenSource, read_all};

/// A loop may make ten million notes of ten thousand fields. This many numbers take about 2 GiB in a list.
const MOST_NUMBERS_LISTED: usize = 1 << 25;

fn with_piece<T: Send + 'static>(
    py: Python,
    sources: Vec<GivenSource>,
    Keywords { options, watcher, .. }: Keywords,
    work: impl FnOnce(Piece, &mut dyn Observer) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let mut messages = watcher.messages.clone();
    watcher.run(py, move || work(Piece::new(read_all(sources)?, &options), &mut messages))
}

/// Gives the samples and their rate.
#[pyfunction]
pub fn render<'py>(
    py: Python<'py>,
    sources: Vec<GivenSource>,
    options: &Bound<PyDict>,
) -> PyResult<(Bound<'py, PyArray2<f64>>, f64)> {
    let sound = with_piece(py, sources, Keywords::read(options)?, Piece::render)?;
    let channels = sound.channels.max(1);
    let shape = [sound.samples.len() / channels, channels];
    Ok((sound.samples.into_pyarray(py).reshape(shape)?, sound.rate))
}

/// A file's rate, channels, seconds and peak, and its notes if it is a MIDI file.
type Written = (u32, usize, f64, f64, Option<usize>);

#[pyfunction]
pub fn write(
    py: Python,
    sources: Vec<GivenSource>,
    path: PathBuf,
    options: &Bound<PyDict>,
) -> PyResult<Written> {
    let keywords = Keywords::read(options)?;
    let mut output = keywords.output.clone();
    output.destination = Destination::File(path);
    let report = with_piece(py, sources, keywords, move |piece, observer| piece.write(&output, observer))?;
    let sound = report.sounds.first().map(|sound| (sound.rate, sound.channels, sound.seconds, sound.peak));
    let (rate, channels, seconds, peak) = sound.unwrap_or_default();
    Ok((rate, channels, seconds, peak, report.notes))
}

/// Gives the number of notes and the seconds.
#[pyfunction]
pub fn check(py: Python, sources: Vec<GivenSource>, options: &Bound<PyDict>) -> PyResult<(usize, f64)> {
    let outline = with_piece(py, sources, Keywords::read(options)?, Piece::check)?;
    Ok((outline.notes, outline.seconds))
}

#[derive(IntoPyObject)]
pub enum OwnedField {
    Number(f64),
    Text(String),
    Curve(Vec<f64>),
}

/// A note's start, duration, instrument and fields.
type Event = (f64, f64, String, Vec<OwnedField>);

/// Gives the notes in order of their starts.
#[pyfunction]
pub fn events(py: Python, sources: Vec<GivenSource>, options: &Bound<PyDict>) -> PyResult<Vec<Event>> {
    let keywords = Keywords::read(options)?;
    let (from, to) = (keywords.options.from, keywords.options.to);
    with_piece(py, sources, keywords, move |piece, observer| {
        let (mut events, mut numbers) = (Vec::<Event>::new(), 0);
        piece.notes(observer, |note| {
            if note.is_between(from, to) && numbers <= MOST_NUMBERS_LISTED {
                let length = |field| if let Field::Curve(curve) = field { curve.len() } else { 1 };
                numbers += 3 + note.fields().map(length).sum::<usize>();
                let fields = note.fields().map(|field| match field {
                    Field::Number(number) => OwnedField::Number(number),
                    Field::Text(text) | Field::Array(text) => OwnedField::Text(text.to_owned()),
                    Field::Curve(curve) => OwnedField::Curve(curve.to_vec()),
                    _ => OwnedField::Number(f64::NAN),
                });
                events.push((note.start, note.duration, note.instrument.to_owned(), fields.collect()));
            }
        })?;
        if numbers > MOST_NUMBERS_LISTED {
            let fault = Diagnostic::error(format!("the list has over {MOST_NUMBERS_LISTED} numbers"));
            return Err(fault.with_help("list it in parts, with from_ and to").into());
        }
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(events)
    })
}

/// Lets checkpoints tell this build of muvm from others under the same interpreter.
#[pyfunction]
pub fn set_library_path(path: PathBuf) {
    Output::set_library_path(path);
}
