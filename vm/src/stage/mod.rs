//! A score being performed: makes and ends its voices, and holds the arrays that they share.

mod blame;
mod effects;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use muvm_compiler::Instrument;
use muvm_compiler::graph::{Action, Counter, Home, walk};
use muvm_source::Diagnostic;
use muvm_ugens::phase::Grid;
use muvm_ugens::{Line, Source, Start, Table, Var, random};

use crate::voice::{Layout, Sound, Storage, TableWord};
use crate::{Note, SavedVoice, Score, Voice};

/// What a voice takes besides its state and arrays, in numbers.
const VOICE_OVERHEAD: usize = 32;

pub struct Stage {
    pub score: Score,
    pub layouts: Vec<Layout>,
    /// Each instrument's R-time warnings: the flag and the message.
    warnings: Vec<Vec<(Counter, u32)>>,
    /// The bits of each number. The schedule keeps a writer apart from every other user, so no order is needed.
    shared: Vec<Box<[AtomicU64]>>,
    pub stop: Arc<AtomicBool>,
}

impl Stage {
    pub fn new(mut score: Score, stop: Arc<AtomicBool>) -> Stage {
        let graphs = || score.instruments.iter().map(|instrument| &instrument.graph);
        let layouts = graphs().map(Layout::new).collect();
        let warnings = graphs().map(|graph| {
            let mut warnings = Vec::new();
            walk(&graph.steps, &mut |step| {
                if let Action::Warn(counter, _, message) = step.action {
                    warnings.push((counter, message));
                }
            });
            warnings
        });
        let warnings = warnings.collect();
        let shared = score
            .before
            .shared
            .drain(..)
            .map(|array| array.into_iter().map(|x| AtomicU64::new(x.to_bits())).collect())
            .collect();
        Stage { score, layouts, warnings, shared, stop }
    }

    pub fn instrument(&self, voice: &Voice) -> &Instrument {
        &self.score.instruments[voice.note.instrument as usize]
    }

    #[inline]
    pub fn layout(&self, note: &Note) -> &Layout {
        &self.layouts[note.instrument as usize]
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    /// A sample's time in seconds, as messages give it.
    pub fn time(&self, sample: u64) -> String {
        format!("{:.6}", sample as f64 / self.score.rate)
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    }

    pub fn shared_arrays(&self) -> Vec<Vec<f64>> {
        self.shared
            .iter()
            .map(|array| array.iter().map(|bits| f64::from_bits(bits.load(Relaxed))).collect())
            .collect()
    }

    /// Ignores whatever lies outside the array.
    pub fn write_shared(&self, array: u32, first: usize, values: &[f64]) {
        let elements = self.shared.get(array as usize).into_iter().flatten().skip(first);
        elements.zip(values).for_each(|(element, value)| element.store(value.to_bits(), Relaxed));
    }

    /// Whether R-time code can change the table under this note.
    pub fn is_live(&self, note: &Note, table: Table) -> bool {
        let tables = &self.score.instruments[note.instrument as usize].graph.tables;
        let Some(snapshot) = self.score.snapshot(note, table) else { return true };
        let writes_it = |other: u32| {
            self.score.snapshot(note, Table(other)).is_some_and(|other| other.array == snapshot.array)
        };
        snapshot.shared.is_some()
            || tables.iter().zip(0..).any(|(info, other)| info.written && writes_it(other))
    }

    #[inline]
    pub fn grid(&self, note: &Note, source: Source) -> Grid {
        match source {
            Source::Table(table) => {
                Grid::new(self.score.snapshot(note, table).map_or(1, |snapshot| snapshot.elements.len()))
            }
            Source::Noise => Grid::NOISE,
            Source::Ramp => Grid::RAMP,
        }
    }

    /// Makes a voice ready for its first sample, using a spent one's memory if there is one.
    pub fn start(
        &self,
        note: Note,
        spent: Option<Box<Voice>>,
        carried: &BTreeMap<(u32, u32), f64>,
    ) -> Box<Voice> {
        let mut voice = spent.unwrap_or_else(|| {
            Box::new(Voice {
                note,
                state: Vec::new(),
                earlier: Vec::new(),
                own: Vec::new(),
                storage: Vec::new(),
                sounds: Vec::new(),
                adopted_by: 0,
            })
        });
        let (graph, layout, inputs) = (
            &self.score.instruments[note.instrument as usize].graph,
            self.layout(&note),
            self.score.inputs(&note),
        );
        let keeps_tables =
            !voice.state.is_empty() && !layout.writes_arrays && self.score.are_akin(&voice.note, &note);
        voice.note = note;
        voice.sounds.clear();
        voice.earlier.clear();
        if keeps_tables {
            voice.state[..layout.fixed].fill(0);
        } else {
            voice.adopted_by = 0;
            voice.state.clear();
            voice.state.resize(layout.size, 0);
            self.place_arrays(&mut voice);
        }

        let state = &mut voice.state;
        state[layout.fixed..].iter_mut().zip(inputs).for_each(|(word, input)| *word = input.to_bits());
        let stream = random::substream(self.score.stream, u64::from(note.call));
        state[layout.stream()] = stream;
        for (info, var) in graph.vars.iter().zip(0..) {
            if let Home::Own(first) = info.home {
                state[layout.var(Var(var))] = layout.fixed_value(first, inputs).to_bits();
            }
        }
        for (info, index) in graph.scans.iter().zip(0..) {
            let (scan, grid) = (info.scan, self.grid(&note, info.scan.source));
            let mut position = grid.position(match scan.start {
                Start::At(start) => layout.fixed_value(start, inputs),
                Start::Carried => carried.get(&(note.instrument, index)).copied().unwrap_or(0.0),
            });
            if scan.increment.is_fixed() {
                let step = grid.steady_step(layout.fixed_value(scan.increment, inputs), scan.hold);
                if !scan.interpolate {
                    position =
                        grid.advance(position, grid.head_start(step, note.end - note.start), scan.hold);
                }
                // Wrapping makes a step backwards the same as a longer one forwards.
                state[layout.step(index)] =
                    if step < 0 && !scan.hold { step + grid.cycle() } else { step } as u64;
            }
            state[layout.position(index)] = position as u64;
            if scan.source == Source::Noise {
                state[layout.scan_stream(index)] = random::substream(stream, u64::from(index));
            }
        }
        voice
    }

    /// Finds room for each table and line, and puts their addresses in the state.
    fn place_arrays(&self, voice: &mut Voice) {
        let Voice { note, state, own, storage, .. } = voice;
        let (graph, layout, inputs) = (
            &self.score.instruments[note.instrument as usize].graph,
            self.layout(note),
            self.score.inputs(note),
        );
        let snapshot = |table: usize| self.score.snapshot(note, Table(table as u32));
        own.clear();
        storage.clear();
        for table in 0..graph.tables.len() {
            let elements = snapshot(table).map_or(&[0.0][..], |snapshot| &snapshot.elements);
            let is_same = |other: &usize| {
                snapshot(*other).zip(snapshot(table)).is_some_and(|(a, b)| a.array == b.array)
            };
            storage.push(match snapshot(table).and_then(|snapshot| snapshot.shared) {
                Some(shared) => Storage::Shared(shared),
                None if !self.is_live(note, Table(table as u32)) => Storage::Frozen,
                None => (0..table).find(is_same).map(|other| storage[other]).unwrap_or_else(|| {
                    own.extend_from_slice(elements);
                    Storage::Own(own.len() - elements.len())
                }),
            });
            let grid = Grid::new(elements.len());
            let words = [
                (TableWord::Length, grid.length),
                (TableWord::FractionBits, grid.fraction_bits.into()),
                (TableWord::IncrementBits, grid.increment_bits.into()),
            ];
            words
                .into_iter()
                .for_each(|(word, value)| state[layout.table(Table(table as u32), word)] = value);
        }
        for (info, line) in graph.lines.iter().zip(0..) {
            // A line in an I-time branch that was not taken has no delay, and its checks were not run.
            let room = info.table.map_or(muvm_ugens::phase::MAX_LENGTH as u64, |table| {
                state[layout.table(table, TableWord::Length)]
            });
            let length = (layout.fixed_value(info.delay, inputs) as u64).clamp(1, room);
            state[layout.line_length(Line(line))] = length;
            storage.push(info.table.map(|table| storage[table.index()]).unwrap_or_else(|| {
                own.resize(own.len() + length as usize, 0.0);
                Storage::Own(own.len() - length as usize)
            }));
        }
        let own = own.as_mut_ptr();
        let address = |index: usize| match storage[index] {
            Storage::Frozen => snapshot(index).map_or(0, |snapshot| snapshot.elements.as_ptr() as u64),
            Storage::Own(first) => own.wrapping_add(first) as u64,
            Storage::Shared(array) => self.shared[array as usize].as_ptr() as u64,
        };
        (0..graph.tables.len())
            .for_each(|table| state[layout.table(Table(table as u32), TableWord::Elements)] = address(table));
        (0..graph.lines.len()).for_each(|line| {
            state[layout.line_elements(Line(line as u32))] = address(graph.tables.len() + line)
        });
    }

    /// How many numbers a note's voice will hold, to be checked before it is made.
    #[inline]
    pub fn size_of(&self, note: &Note) -> usize {
        let layout = self.layout(note);
        layout.size + VOICE_OVERHEAD + if layout.writes_arrays { self.size_of_arrays(note) } else { 0 }
    }

    fn size_of_arrays(&self, note: &Note) -> usize {
        let (graph, layout, inputs) = (
            &self.score.instruments[note.instrument as usize].graph,
            self.layout(note),
            self.score.inputs(note),
        );
        let lines =
            graph.lines.iter().filter(|line| line.table.is_none()).map(|line| {
                (layout.fixed_value(line.delay, inputs) as usize).min(muvm_ugens::phase::MAX_LENGTH)
            });
        let written = graph
            .tables
            .iter()
            .zip(0..)
            .filter(|(info, _)| info.written)
            .filter_map(|(_, table)| self.score.snapshot(note, Table(table)));
        lines.sum::<usize>()
            + written.filter(|array| array.shared.is_none()).map(|array| array.elements.len()).sum::<usize>()
    }

    /// Clears the arrays of a new voice's delay lines, unless `REVINIT` was 0.
    #[inline]
    pub fn clear_lines(&self, voice: &mut Voice) {
        if !self.layout(&voice.note).writes_arrays {
            return;
        }
        let (layout, inputs) = (self.layout(&voice.note), self.score.inputs(&voice.note));
        for line in &self.score.instruments[voice.note.instrument as usize].graph.lines {
            if let Some(table) = line.table.filter(|_| layout.fixed_value(line.clear, inputs) != 0.0) {
                self.clear(voice, table);
            }
        }
    }

    /// Notes where a finished voice's `COSCIL`s stopped.
    pub fn end(&self, voice: &Voice, carried: &mut BTreeMap<(u32, u32), f64>) {
        for (info, index) in self.instrument(voice).graph.scans.iter().zip(0..) {
            if let (Start::Carried, Source::Table(table)) = (info.scan.start, info.scan.source)
                && self.score.snapshot(&voice.note, table).is_some()
            {
                let grid = self.grid(&voice.note, info.scan.source);
                let position =
                    (voice.state[self.layout(&voice.note).position(index)] as i64).rem_euclid(grid.cycle());
                carried.insert((voice.note.instrument, index), grid.elements(position));
            }
        }
    }

    pub fn can_warn(&self, instrument: u32) -> bool {
        !self.warnings[instrument as usize].is_empty()
    }

    /// The warnings that the voice has earned so far.
    pub fn warnings(&self, voice: &Voice) -> impl Iterator<Item = &Diagnostic> {
        let (layout, messages) = (
            self.layout(&voice.note),
            &self.score.instruments[voice.note.instrument as usize].graph.messages,
        );
        let raised = self.warnings[voice.note.instrument as usize]
            .iter()
            .filter(move |(flag, _)| voice.state[layout.counter(*flag)] != 0);
        raised.map(|(_, message)| &messages[*message as usize])
    }

    /// Native code lets some positions run on beyond their cycles.
    fn wrap_position(&self, voice: &mut Voice, scan: u32, source: Source) {
        let position = &mut voice.state[self.layout(&voice.note).position(scan)];
        *position = (*position as i64).rem_euclid(self.grid(&voice.note, source).cycle()) as u64;
    }

    pub fn save(&self, voice: &Voice) -> SavedVoice {
        let sounds = voice.sounds.iter().map(|sound| (sound.line.0, sound.frames_read)).collect();
        SavedVoice {
            state: voice.state[..self.layout(&voice.note).fixed].to_vec(),
            own: voice.own.clone(),
            sounds,
        }
    }

    /// Gives false if the saved state cannot be this voice's.
    pub fn restore(&self, voice: &mut Voice, saved: &SavedVoice) -> bool {
        let (graph, layout) =
            (&self.score.instruments[voice.note.instrument as usize].graph, self.layout(&voice.note));
        // Native code trusts positions to lie within their arrays.
        let line_fits = |line: u32| {
            saved.state[layout.line_position(Line(line))] < voice.state[layout.line_length(Line(line))]
        };
        if saved.state.len() != layout.fixed
            || saved.own.len() != voice.own.len()
            || !(0..graph.lines.len() as u32).all(line_fits)
        {
            return false;
        }
        voice.state[..layout.fixed].copy_from_slice(&saved.state);
        for (info, index) in graph.scans.iter().zip(0..) {
            self.wrap_position(voice, index, info.scan.source);
        }
        voice.own.copy_from_slice(&saved.own);
        voice.sounds.extend(saved.sounds.iter().map(|&(line, frames_read)| Sound {
            line: Line(line),
            frames_read,
            stream: None,
        }));
        true
    }
}
