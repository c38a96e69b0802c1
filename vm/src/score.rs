//! What a PLAY block's I-time code leaves for R-time.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use muvm_compiler::{Instrument, Target};
use muvm_source::Span;
use muvm_ugens::{Table, phase};
use serde::{Deserialize, Serialize};

use crate::external::Bound;

#[derive(Clone, Copy, Debug)]
pub struct Note {
    /// The first sample, and the one after the last.
    pub start: u64,
    pub end: u64,
    /// Instruments are numbered in the order of their declarations.
    pub instrument: u32,
    /// Its place among the block's calls.
    pub call: u32,
    /// Its place among the score's notes.
    pub rank: u32,
    pub span: Span,
    /// Where its tables' snapshot numbers (as bits), then its inputs, begin among the score's values.
    pub(crate) values: u32,
}

/// An array as some call left it.
#[derive(Debug)]
pub struct Snapshot {
    /// The same for every snapshot of one array.
    pub array: u64,
    pub name: Arc<str>,
    pub elements: Box<[f64]>,
    /// Its index among the shared arrays, if R-time code writes it and it is global.
    pub shared: Option<u32>,
    segments: OnceLock<Box<[[f64; 2]]>>,
    peak: OnceLock<f64>,
    is_sine: OnceLock<bool>,
}

impl Snapshot {
    pub fn new(array: u64, name: Arc<str>, elements: Box<[f64]>) -> Snapshot {
        let (segments, peak, is_sine) = Default::default();
        Snapshot { array, name, elements, shared: None, segments, peak, is_sine }
    }

    /// The largest size among the elements, or infinity if one is not a number.
    pub fn peak(&self) -> f64 {
        let size = |element: &f64| if element.is_nan() { f64::INFINITY } else { element.abs() };
        *self.peak.get_or_init(|| self.elements.iter().map(size).fold(0.0, f64::max))
    }

    /// Whether it is one cycle of a sine that starts at 0 and peaks at 1.
    pub fn is_sine(&self) -> bool {
        *self.is_sine.get_or_init(|| {
            let angle = TAU / self.elements.len() as f64;
            let is_on_sine =
                |(index, element): (usize, &f64)| (element - (angle * index as f64).sin()).abs() < 2e-15;
            self.elements.iter().enumerate().all(is_on_sine)
        })
    }

    /// The line from each element to the next, so that one load interpolates.
    pub fn segments(&self) -> &[[f64; 2]] {
        self.segments.get_or_init(|| {
            let next = self.elements.iter().cycle().skip(1);
            self.elements.iter().zip(next).map(|(here, next)| phase::segment(*here, *next)).collect()
        })
    }
}

#[derive(Clone, Debug)]
pub enum Written {
    Global(u32, f64),
    /// A shared array's index, and its elements from some subscript on.
    Elements(u32, usize, Box<[f64]>),
}

/// Something that I-time code changed under sounding notes, and the sample before which it takes effect.
#[derive(Clone, Debug)]
pub struct Write {
    pub at: u64,
    pub written: Written,
}

#[derive(Debug, Default)]
pub struct Score {
    pub rate: f64,
    pub channels: usize,
    pub full_scale: f64,
    pub target: Target,
    /// Its `PLAY`.
    pub span: Span,
    /// Samples, up to the end of the last note.
    pub length: u64,
    /// In order of their starts, then of their calls. None is empty.
    pub notes: Vec<Note>,
    /// In the order in which they take effect.
    pub writes: Vec<Write>,
    /// Every instrument declared, whether the block uses it or not.
    pub instruments: Vec<Arc<Instrument>>,
    /// The state before the first sample.
    pub before: GlobalState,
    /// Every sound file that the program has named so far.
    pub sound_files: Vec<PathBuf>,
    pub(crate) stream: u64,
    pub(crate) values: Vec<f64>,
    pub snapshots: Vec<Snapshot>,
    pub(crate) texts: Vec<Arc<str>>,
    pub(crate) sounds: Vec<(PathBuf, usize)>,
    pub(crate) externals: Vec<Option<Arc<Bound>>>,
}

/// All that R-time code changes which outlives its notes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct GlobalState {
    pub globals: Vec<f64>,
    pub shared: Vec<Vec<f64>>,
    /// Where each `COSCIL` stopped, by instrument and scan.
    pub carried: BTreeMap<(u32, u32), f64>,
    /// The largest sample so far, in the piece's own units.
    pub peak: f64,
}

impl Score {
    /// Puts the notes in order of time, and their values too, so that playing them reads memory in order.
    pub fn sort(&mut self) {
        if self.notes.is_sorted_by_key(|note| note.start) {
            return;
        }
        self.notes.sort_unstable_by_key(|note| (note.start, note.call));
        let mut values = Vec::with_capacity(self.values.len());
        for (note, rank) in self.notes.iter_mut().zip(0..) {
            let graph = &self.instruments[note.instrument as usize].graph;
            let own = &self.values[note.values as usize..][..graph.tables.len() + graph.inputs.len()];
            (note.rank, note.values) = (rank, values.len() as u32);
            values.extend(own.iter().copied());
        }
        self.values = values;
    }

    #[inline]
    pub fn inputs(&self, note: &Note) -> &[f64] {
        let graph = &self.instruments[note.instrument as usize].graph;
        &self.values[note.values as usize + graph.tables.len()..][..graph.inputs.len()]
    }

    /// Whether two notes are of one instrument, and have the same tables.
    #[inline]
    pub fn are_akin(&self, one: &Note, other: &Note) -> bool {
        let count = self.instruments[one.instrument as usize].graph.tables.len();
        let tables =
            |note: &Note| self.values[note.values as usize..][..count].iter().map(|number| number.to_bits());
        one.instrument == other.instrument && tables(one).eq(tables(other))
    }

    /// None if the note's I-time code never reached the table's use.
    #[inline]
    pub fn snapshot(&self, note: &Note, table: Table) -> Option<&Snapshot> {
        self.snapshots.get(self.values[note.values as usize + table.index()].to_bits() as usize)
    }

    /// Brings the notes' values into the cache together, which is quicker than waiting for each in its turn.
    pub fn fetch(&self, notes: &[Note]) {
        let firsts = notes.iter().filter_map(|note| self.values.get(note.values as usize));
        std::hint::black_box(firsts.fold(0, |bits, value| bits ^ value.to_bits()));
    }

    pub fn shares_arrays(&self) -> bool {
        self.snapshots.iter().any(|snapshot| snapshot.shared.is_some())
    }

    /// The shared arrays that a note uses, each with whether it writes it.
    pub fn shared_arrays(&self, note: &Note) -> impl Iterator<Item = (u32, bool)> {
        let tables = self.instruments[note.instrument as usize].graph.tables.iter().zip(0..);
        tables
            .filter_map(move |(info, table)| Some((self.snapshot(note, Table(table))?.shared?, info.written)))
    }
}
