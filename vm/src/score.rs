//! What I-time code leaves for R-time: all the notes of a PLAY block, or the latest notes of a live performance.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use muvm_compiler::Target;
use muvm_compiler::graph::Graph;
use muvm_source::{Diagnostic, Span};
use muvm_ugens::phase::{Grid, MAX_LENGTH};
use muvm_ugens::{Source, Table};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::array::{SharedArray, Snapshot};
use crate::dependencies::Dependencies;
use crate::external::Bound;
use crate::layout::Layout;
use crate::limits::MAX_NUMBERS;
use crate::node::PreparedNode;
use crate::template::{Order, VoiceTemplate};
use crate::tempo::TempoCurve;

/// What a voice takes besides its state and arrays, in numbers.
const VOICE_OVERHEAD: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Note {
    /// The first sample, and the one after the last.
    pub start: u64,
    pub end: u64,
    /// An index into [`Score::instruments`].
    pub instrument: u32,
    /// Its place among the calls of its PLAY block or live performance.
    pub call: u32,
    /// The channel whose controls it follows, from 1, or 0 for none.
    pub channel: u32,
    pub span: Span,
    /// Where the indexes of its tables (as bits), then its inputs, begin among the score's values.
    pub(crate) values: u32,
}

#[derive(Clone, Debug)]
pub enum Written {
    Global(u32, f64),
    /// A shared array's elements from some subscript on.
    Elements(Arc<SharedArray>, usize, Arc<[f64]>),
    /// One of a channel's controls, as [`muvm_compiler::graph::Port::Control`] numbers them.
    Control {
        channel: u32,
        control: usize,
        value: f64,
    },
    /// Fades every sounding note of a channel out over so many samples.
    Silence {
        channel: u32,
        fade: u64,
    },
}

/// Something that changes under sounding notes, and the sample before which it takes effect.
#[derive(Clone, Debug)]
pub struct Write {
    pub at: u64,
    pub written: Written,
}

/// An array that notes use. They read the snapshot, unless the array is shared.
#[derive(Debug)]
pub(crate) struct ArrayUse {
    pub snapshot: Arc<Snapshot>,
    pub shared: Option<Arc<SharedArray>>,
}

/// One channel of a sound file that `SOUNDIN` plays.
#[derive(Debug)]
pub struct SoundSource {
    pub path: PathBuf,
    pub channel: usize,
    /// The whole sound. If a driver has loaded it, voices read this instead of the file.
    pub samples: OnceLock<Arc<[f64]>>,
}

impl SoundSource {
    /// Reads the whole sound, for a driver whose voices may not read files.
    pub fn load(&self, rate: f64) -> Result<Arc<[f64]>, Diagnostic> {
        let samples =
            muvm_sound::load_channel(&self.path, self.channel, rate.round() as u32, MAX_NUMBERS + 1)
                .map_err(|cause| Diagnostic::error(cause.to_string()))?;
        if samples.len() > MAX_NUMBERS {
            let fault =
                format!("{} has over {MAX_NUMBERS} samples, too many to play live", self.path.display());
            return Err(Diagnostic::error(fault).help("cut it into shorter files"));
        }
        Ok(samples.into())
    }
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
    /// If more of the PLAY block is to come in another score: this has every note and write before this sample, and no other.
    pub complete_until: Option<u64>,
    /// The `TEMPO` that was in force at the end of the list, if any.
    pub tempo: Option<Arc<TempoCurve>>,
    /// In order of their starts, then of their calls. None is empty.
    pub notes: Vec<Note>,
    /// In the order in which they take effect.
    pub writes: Vec<Write>,
    /// Those that have notes, in the order in which they run.
    pub instruments: Vec<Arc<VoiceTemplate>>,
    /// The state before the first sample, apart from the shared arrays, which hold their own.
    pub before: GlobalState,
    pub shared: Vec<Arc<SharedArray>>,
    /// Every sound file that the program has named so far.
    pub sound_files: Vec<PathBuf>,
    pub sounds: Vec<SoundSource>,
    /// The names of its stems, if it has been split into any, and the globals that take their channels.
    pub stems: Vec<String>,
    pub taps: std::ops::Range<u32>,
    /// For a score of parts: calls in rising order, each with the part that it and the following calls belong to.
    pub(crate) parts: Vec<(u32, u32)>,
    pub(crate) stream: u64,
    pub(crate) values: Vec<f64>,
    pub(crate) arrays: Vec<ArrayUse>,
    pub(crate) nodes: Vec<Arc<PreparedNode>>,
    pub(crate) texts: Vec<Arc<str>>,
    /// The texts as external functions take them, if there are any such functions.
    pub(crate) c_texts: Vec<CString>,
    pub(crate) externals: Vec<Option<Arc<Bound>>>,
}

/// All that R-time code changes which outlives its notes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct GlobalState {
    pub globals: Vec<f64>,
    pub shared: Vec<Vec<f64>>,
    /// Where each `COSCIL` stopped, by the instrument's number and the scan.
    pub carried: BTreeMap<(u32, u32), f64>,
    /// The largest sample so far, in the piece's own units.
    pub peak: f64,
}

impl Score {
    /// Puts the instruments in running order and the notes in order of time. The notes' values follow them, so that
    /// playing them reads memory in order.
    pub(crate) fn sort(&mut self) {
        if !self.instruments.is_sorted_by_key(|template| template.order()) {
            let orders: Vec<_> = self.instruments.iter().map(|template| template.order()).collect();
            self.instruments.sort_by_key(|template| template.order());
            let place = |order: &Order| self.instruments.partition_point(|other| other.order() < *order);
            let places: Vec<usize> = orders.iter().map(place).collect();
            self.notes.iter_mut().for_each(|note| note.instrument = places[note.instrument as usize] as u32);
        }
        if self.notes.is_sorted_by_key(|note| note.start) {
            return;
        }
        self.notes.sort_unstable_by_key(|note| (note.start, note.call));
        let mut values = Vec::with_capacity(self.values.len());
        for note in &mut self.notes {
            let graph = self.instruments[note.instrument as usize].graph();
            let own = &self.values[note.values as usize..][..graph.tables.len() + graph.inputs.len()];
            note.values = values.len() as u32;
            values.extend(own.iter().copied());
        }
        self.values = values;
    }

    #[inline]
    pub fn graph(&self, note: &Note) -> &Graph {
        self.instruments[note.instrument as usize].graph()
    }

    #[inline]
    pub fn layout(&self, note: &Note) -> &Layout {
        &self.instruments[note.instrument as usize].layout
    }

    #[inline]
    pub fn inputs(&self, note: &Note) -> &[f64] {
        let graph = self.graph(note);
        &self.values[note.values as usize + graph.tables.len()..][..graph.inputs.len()]
    }

    /// Whether two notes are of one instrument, and have the same tables.
    #[inline]
    pub fn have_same_tables(&self, one: &Note, other: &Note) -> bool {
        let count = self.graph(one).tables.len();
        let tables =
            |note: &Note| self.values[note.values as usize..][..count].iter().map(|number| number.to_bits());
        one.instrument == other.instrument && tables(one).eq(tables(other))
    }

    #[inline]
    fn array(&self, note: &Note, table: Table) -> Option<&ArrayUse> {
        self.arrays.get(self.array_index(note, table) as usize)
    }

    #[inline]
    pub(crate) fn array_index(&self, note: &Note, table: Table) -> u32 {
        self.values[note.values as usize + table.index()].to_bits() as u32
    }

    /// None if the note's I-time code never reached the table's use.
    #[inline]
    pub fn snapshot(&self, note: &Note, table: Table) -> Option<&Snapshot> {
        self.array(note, table).map(|array| &*array.snapshot)
    }

    #[inline]
    pub(crate) fn shared_array(&self, note: &Note, table: Table) -> Option<&SharedArray> {
        self.array(note, table)?.shared.as_deref()
    }

    /// The elements in all the snapshots.
    pub fn snapshot_numbers(&self) -> usize {
        let mut counted = FxHashSet::default();
        let distinct =
            self.arrays.iter().filter(|array| counted.insert(Arc::as_ptr(&array.snapshot.contents)));
        distinct.map(|array| array.snapshot.elements.len()).sum()
    }

    /// Whether R-time code can change the table under this note.
    pub fn is_live(&self, note: &Note, table: Table) -> bool {
        let Some(ArrayUse { snapshot, shared }) = self.array(note, table) else { return true };
        let is_same =
            |other: u32| self.snapshot(note, Table(other)).is_some_and(|other| other.array == snapshot.array);
        shared.is_some()
            || self.graph(note).tables.iter().zip(0..).any(|(info, other)| info.written && is_same(other))
    }

    #[inline]
    pub fn grid(&self, note: &Note, source: Source) -> Grid {
        match source {
            Source::Table(table) => {
                Grid::new(self.snapshot(note, table).map_or(1, |snapshot| snapshot.elements.len()))
            }
            Source::Noise => Grid::NOISE,
            Source::Ramp => Grid::RAMP,
        }
    }

    /// How many numbers a note's voice will hold, to be checked before it is made.
    #[inline]
    pub fn size_of(&self, note: &Note) -> usize {
        let layout = self.layout(note);
        layout.size + VOICE_OVERHEAD + if layout.writes_arrays { self.size_of_arrays(note) } else { 0 }
    }

    fn size_of_arrays(&self, note: &Note) -> usize {
        let (graph, layout, inputs) = (self.graph(note), self.layout(note), self.inputs(note));
        let lines = graph.lines.iter().filter(|line| line.table.is_none());
        let lines = lines.map(|line| (layout.fixed_value(line.delay, inputs) as usize).min(MAX_LENGTH));
        let written = graph.tables.iter().zip(0..).filter(|(info, _)| info.written);
        let own = written.filter_map(|(_, table)| self.array(note, Table(table)));
        let own = own.filter(|array| array.shared.is_none()).map(|array| array.snapshot.elements.len());
        lines.chain(own).sum()
    }

    /// Brings these notes' values into the cache together, which is quicker than waiting for each in its turn.
    pub fn prefetch(&self, notes: &[u32]) {
        let firsts =
            notes.iter().filter_map(|note| self.values.get(self.notes[*note as usize].values as usize));
        std::hint::black_box(firsts.fold(0, |bits, value| bits ^ value.to_bits()));
    }

    /// One for each instrument, with the shared arrays that its notes here use.
    pub fn dependencies(&self) -> Vec<Dependencies> {
        let mut all: Vec<_> = self.instruments.iter().map(|template| template.dependencies.clone()).collect();
        for note in self.notes.iter().take_while(|_| !self.shared.is_empty()) {
            for (info, table) in self.graph(note).tables.iter().zip(0..) {
                if let Some(array) = self.shared_array(note, Table(table)) {
                    all[note.instrument as usize].add_array(array.id, info.written);
                }
            }
        }
        all
    }

    /// A sample's time in seconds, as messages give it.
    pub fn time(&self, sample: u64) -> String {
        format!("{:.6}", sample as f64 / self.rate).trim_end_matches('0').trim_end_matches('.').to_owned()
    }
}
