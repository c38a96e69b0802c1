//! A performance: its notes, and its parameters for a plot.

use std::collections::HashMap;

use muvm_source::Diagnostic;

use super::keys::Settings;
use crate::historic::{Fallible, quoted};
use crate::note::Note;

/// The built-in instrument, which is the last of every note's names.
pub const BUILT_IN: &str = "MUSCIL";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Piece {
    /// The label that was played.
    pub label: String,
    /// The notes in order of time, then of track. Each has at least fifteen fields, all numbers.
    ///
    /// A note's names are its instrument's label, the label without its `I`, and [`BUILT_IN`].
    /// Look for all but the last among the user's instruments only: the built-in `VIOLIN` expects
    /// other fields than `IVIOLIN` gives.
    pub notes: Vec<Note>,
    /// Seconds to the end of the longest track, a closing `STOP` included. Notes may sound past it.
    pub length: f64,
    /// Each note's P1 to P4 as MUSCIL counts them.
    written: Vec<[f64; 4]>,
    centihertz: bool,
}

/// One parameter against time.
#[derive(Clone, Debug, PartialEq)]
pub struct Plot {
    /// The axis's label, such as `P2: frequency (Hz)`.
    pub title: String,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    pub instrument: String,
    /// Each note's start in seconds, and its value.
    pub points: Vec<(f64, f64)>,
}

impl Piece {
    pub(super) fn new(
        label: &str,
        mut notes: Vec<(Note, [f64; 4])>,
        length: f64,
        settings: &Settings,
    ) -> Piece {
        notes.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
        let (notes, written) = notes.into_iter().unzip();
        Piece { label: label.to_owned(), notes, length, written, centihertz: settings.centihertz }
    }

    /// The values of a parameter such as `P2` or `2`, for each instrument. They are numbered and
    /// measured as in the MUSCIL text, after the tracks' changes and before tempo and transposition.
    pub fn parameter(&self, name: &str) -> Fallible<Plot> {
        let highest = self.notes.iter().map(|note| note.fields.len()).fold(0, usize::max) + 4;
        let number = name.trim_start_matches(['P', 'p']).parse().ok().filter(|n| (1..=highest).contains(n));
        let number: usize = number.ok_or_else(|| {
            Diagnostic::error(format!("there is no parameter {}", quoted(name)))
                .help(format!("this piece has P1 to P{highest}"))
        })?;
        let (mut series, mut places) = (Vec::new(), HashMap::new());
        for (note, written) in self.notes.iter().zip(&self.written) {
            let place = *places.entry(&note.instruments[0]).or_insert_with(|| {
                series.push(Series { instrument: note.instruments[0].clone(), points: Vec::new() });
                series.len() - 1
            });
            let value = written.get(number - 1).copied().or(note.number(number)).unwrap_or(0.0);
            series[place].points.push((note.start, value));
        }
        let frequency = if self.centihertz { ": frequency (cHz)" } else { ": frequency (Hz)" };
        let meanings = [": wait (ms)", frequency, ": duration (ms)", ": amplitude (dB)"];
        Ok(Plot { title: format!("P{number}{}", meanings.get(number - 1).unwrap_or(&"")), series })
    }
}
