//! Makes a voice ready for its first sample.

use std::sync::Arc;

use muvm_compiler::graph::Home;
use muvm_ugens::dsp::AlignedBuffer;
use muvm_ugens::phase::{Grid, MAX_LENGTH};
use muvm_ugens::{Line, Scan, Source, Start, Table, Var, random};

use super::{Storage, Voice};
use crate::layout::TableWord;
use crate::score::{Note, Score};

/// The position that a scan has at a note's first sample, if it starts so many elements in.
#[inline]
fn first_position(scan: &Scan, grid: Grid, elements: f64, step: Option<i64>, note: &Note) -> i64 {
    match step.filter(|_| !scan.interpolate) {
        Some(step) => {
            grid.advance(grid.position(elements), grid.head_start(step, note.end - note.start), scan.hold)
        }
        None => grid.position(elements),
    }
}

impl Voice {
    /// The voice of the score's note of this index. It uses a spent voice's memory if it is given one.
    pub fn start(score: &Arc<Score>, index: usize, spent: Option<Box<Voice>>) -> Box<Voice> {
        let note = score.notes[index];
        let mut voice = spent.filter(|spent| Arc::ptr_eq(&spent.score, score)).unwrap_or_else(|| {
            Box::new(Voice {
                note,
                score: score.clone(),
                state: Vec::new(),
                earlier: Vec::new(),
                own: AlignedBuffer::default(),
                storage: Vec::new(),
                sounds: Vec::with_capacity(score.sounds.len().min(1) * score.graph(&note).lines.len()),
                code: None,
                is_bound: false,
                has_segments: false,
                tail: 0,
                fade: 0,
                fault: None,
            })
        });
        voice.begin(score, note);
        voice
    }

    pub(super) fn begin(&mut self, score: &Score, note: Note) {
        let (graph, layout, inputs) = (score.graph(&note), score.layout(&note), score.inputs(&note));
        let keeps_tables =
            !self.state.is_empty() && !layout.writes_arrays && score.have_same_tables(&self.note, &note);
        (self.note, self.is_bound, self.tail, self.fade, self.fault) = (note, false, 0, 0, None);
        self.sounds.clear();
        self.earlier.clear();
        if keeps_tables {
            self.state[..layout.fixed].fill(0);
        } else {
            self.has_segments = false;
            self.state.clear();
            self.state.resize(layout.size, 0);
            self.place_arrays();
        }

        let state = &mut self.state;
        state[layout.fixed..].iter_mut().zip(inputs).for_each(|(word, input)| *word = input.to_bits());
        let stream = random::substream(score.stream, u64::from(note.call));
        state[layout.stream()] = stream;
        for (info, var) in graph.vars.iter().zip(0..) {
            if let Home::Own(first) = info.home {
                state[layout.var(Var(var))] = layout.fixed_value(first, inputs).to_bits();
            }
        }
        for (info, index) in graph.scans.iter().zip(0..) {
            let (scan, grid) = (&info.scan, score.grid(&note, info.scan.source));
            let elements =
                if let Start::At(start) = scan.start { layout.fixed_value(start, inputs) } else { 0.0 };
            let step = (scan.increment.is_fixed())
                .then(|| grid.steady_step(layout.fixed_value(scan.increment, inputs), scan.hold));
            state[layout.position(index)] = first_position(scan, grid, elements, step, &note) as u64;
            if let Some(step) = step {
                // Wrapping makes a step backwards the same as a longer one forwards.
                state[layout.step(index)] =
                    if step < 0 && !scan.hold { step + grid.cycle() } else { step } as u64;
            }
            if scan.source == Source::Noise {
                state[layout.scan_stream(index)] = random::substream(stream, u64::from(index));
            }
        }
    }

    /// Finds room for each table and line, and puts their addresses in the state.
    fn place_arrays(&mut self) {
        let Voice { note, score, state, own, storage, .. } = self;
        let (graph, layout, inputs) = (score.graph(note), score.layout(note), score.inputs(note));
        let snapshot = |table: usize| score.snapshot(note, Table(table as u32));
        let mut own_len = 0;
        storage.clear();
        for (index, table) in (0..graph.tables.len()).zip((0..).map(Table)) {
            let elements = snapshot(index).map_or(&[0.0][..], |snapshot| &snapshot.elements);
            let is_same = |other: &usize| {
                snapshot(*other).zip(snapshot(index)).is_some_and(|(a, b)| a.array == b.array)
            };
            storage.push(match score.shared_array(note, table) {
                Some(_) => Storage::Shared(table),
                None if !score.is_live(note, table) => Storage::Frozen,
                None => (0..index).find(is_same).map(|other| storage[other]).unwrap_or_else(|| {
                    own_len += elements.len();
                    Storage::Own(own_len - elements.len())
                }),
            });
            let grid = Grid::new(elements.len());
            state[layout.table(table, TableWord::Length)] = grid.length;
            state[layout.table(table, TableWord::FractionBits)] = grid.fraction_bits.into();
            state[layout.table(table, TableWord::IncrementBits)] = grid.increment_bits.into();
        }
        for (info, line) in graph.lines.iter().zip(0..) {
            // A line in an I-time branch that was not taken has no delay, and its checks were not run.
            let room =
                info.table.map_or(MAX_LENGTH as u64, |table| state[layout.table(table, TableWord::Length)]);
            let length = (layout.fixed_value(info.delay, inputs) as u64).clamp(1, room);
            state[layout.line_length(Line(line))] = length;
            storage.push(info.table.map(|table| storage[table.index()]).unwrap_or_else(|| {
                let alignment = if info.node.is_some() { AlignedBuffer::ALIGNMENT } else { 1 };
                own_len = own_len.next_multiple_of(alignment) + length as usize;
                Storage::Own(own_len - length as usize)
            }));
        }
        own.reset(own_len);
        for (index, storage) in storage.iter().enumerate().take(graph.tables.len()) {
            if let (Storage::Own(first), Some(snapshot)) = (storage, snapshot(index)) {
                own[*first..][..snapshot.elements.len()].copy_from_slice(&snapshot.elements);
            }
        }
        let own = own.as_mut_ptr();
        let address = |index: usize| match storage[index] {
            Storage::Frozen => snapshot(index).map_or(0, |snapshot| snapshot.elements.as_ptr() as u64),
            Storage::Own(first) => own.wrapping_add(first) as u64,
            Storage::Shared(table) => score.shared_array(note, table).map_or(0, |array| array.address()),
        };
        for table in 0..graph.tables.len() {
            state[layout.table(Table(table as u32), TableWord::Elements)] = address(table);
        }
        for line in 0..graph.lines.len() {
            state[layout.line_elements(Line(line as u32))] = address(graph.tables.len() + line);
        }
    }

    /// Clears the arrays of a new voice's delay lines, unless `REVINIT` was 0.
    #[inline]
    pub fn clear_lines(&mut self) {
        if !self.score.layout(&self.note).writes_arrays {
            return;
        }
        for line in 0..self.score.graph(&self.note).lines.len() {
            let (score, note) = (&self.score, &self.note);
            let line = score.graph(note).lines[line];
            if let Some(table) = line.table
                && score.layout(note).fixed_value(line.clear, score.inputs(note)) != 0.0
            {
                self.clear(table);
            }
        }
    }

    /// Starts each `COSCIL` of a new voice where an earlier note's stopped. `elements` gives that for a scan.
    pub fn continue_scans(&mut self, elements: impl Fn(usize) -> f64) {
        let (score, note) = (&self.score, &self.note);
        let (layout, inputs) = (score.layout(note), score.inputs(note));
        for (index, scan) in score.graph(note).scans.iter().map(|info| &info.scan).enumerate() {
            if scan.start == Start::Carried {
                let grid = score.grid(note, scan.source);
                let step = (scan.increment.is_fixed())
                    .then(|| grid.steady_step(layout.fixed_value(scan.increment, inputs), scan.hold));
                self.state[layout.position(index as u32)] =
                    first_position(scan, grid, elements(index), step, note) as u64;
            }
        }
    }

    /// The scan of each `COSCIL` that the note has used, and how many elements into its table it has got.
    pub fn carried_scans(&self) -> impl Iterator<Item = (usize, f64)> {
        let (score, note) = (&self.score, &self.note);
        score.graph(note).scans.iter().enumerate().filter_map(move |(index, info)| {
            let (Start::Carried, Source::Table(table)) = (info.scan.start, info.scan.source) else {
                return None;
            };
            let grid = Grid::new(score.snapshot(note, table)?.elements.len());
            let position = self.state[score.layout(note).position(index as u32)] as i64;
            Some((index, grid.elements(position.rem_euclid(grid.cycle()))))
        })
    }
}
