//! Warnings about a block whose notes are legal, but will not sound as they were meant to.

use muvm_compiler::graph::{Access, Action, Graph, walk};
use muvm_compiler::predefined::{INPUTS, OUTPUTS, slot};
use muvm_source::{Diagnostic, Span};
use muvm_ugens::{Table, Val};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Machine, Surroundings};
use crate::score::{Score, Written};

/// Each instrument that assigns to an output costs a pass over the notes.
const MOST_PASSES: usize = 16;
/// How many destinations are remembered.
const MOST_TARGETS: usize = 16;

/// The first step that assigns a signal to the global, or with `adds`, that adds one to it.
fn place_of_write(graph: &Graph, global: u32, adds: bool) -> Option<Span> {
    let (wanted, mut found) = (graph.globals().find(|(_, other)| *other == global)?.0, None);
    walk(&graph.steps, &mut |step| match (&step.action, adds) {
        (Action::Set(var, Val::Reg(_)), false) | (Action::Add(var, Val::Reg(_)), true) if *var == wanted => {
            found.get_or_insert(step.span);
        }
        _ => {}
    });
    found
}

/// Whether a note of `instrument` ever runs after another note that has written to the same sample of the output.
fn overwrites(score: &Score, instrument: u32, users: &[(u32, Access)]) -> bool {
    let mut writes = vec![false; instrument as usize + 1];
    users.iter().filter(|(user, _)| *user <= instrument).for_each(|(user, _)| writes[*user as usize] = true);
    let (mut own_end, mut any_end) = (0, 0);
    score.notes.iter().filter(|note| writes.get(note.instrument as usize) == Some(&true)).any(|note| {
        let is_own = note.instrument == instrument;
        let overlaps = note.start < if is_own { any_end } else { own_end };
        (own_end, any_end) = (if is_own { own_end.max(note.end) } else { own_end }, any_end.max(note.end));
        overlaps
    })
}

/// The length of array that `MAG` is made for.
const MAG_LENGTH: f64 = 512.0;

impl Machine {
    /// False for a length close to 512, a `MAG` that the piece has set, and a factor of length/512.
    pub(super) fn is_wrong_for_mag(&self, length: f64, factor: f64) -> bool {
        (length - MAG_LENGTH).abs() > 8.0
            && (length - factor * MAG_LENGTH).abs() > 1.0
            && (self.number_in(slot::MAG) * self.number_in(slot::SRATE) - MAG_LENGTH).abs() <= 1.0
    }

    /// `unfilled` are the indexes of the score's arrays that nothing had written when a note was given them.
    pub(super) fn check_for_slips(&mut self, around: &mut Surroundings, score: &Score, unfilled: &[u32]) {
        let mut users: FxHashMap<u32, Vec<(u32, Access)>> = FxHashMap::default();
        for (template, index) in score.instruments.iter().zip(0..) {
            for &(global, access) in &template.dependencies.globals {
                users.entry(global).or_default().push((index, access));
            }
        }
        let mut users = Vec::from_iter(users);
        users.sort_unstable_by_key(|(global, _)| *global);
        let written = score.writes.iter().filter_map(|write| match write.written {
            Written::Global(global, _) if write.at > 0 && write.at < score.length => Some(global),
            _ => None,
        });
        let written: FxHashSet<u32> = written.collect();
        for (global, users) in &users {
            if (*global as usize) < OUTPUTS {
                self.check_output(around, score, *global, users);
            } else if *global as usize >= INPUTS.end && !written.contains(global) {
                self.check_bus(around, score, *global, users);
            }
        }
        self.check_arrays(around, score, unfilled);
        self.check_responses(around, score);
        self.check_width(around, score);
    }

    /// An instrument that reads an output may be meant to replace it, as an effect does.
    fn check_output(
        &mut self,
        around: &mut Surroundings,
        score: &Score,
        output: u32,
        users: &[(u32, Access)],
    ) {
        if users.iter().any(|(_, access)| access.reads && access.exposed) {
            return;
        }
        for &(instrument, _) in users.iter().filter(|(_, access)| access.sets).take(MOST_PASSES) {
            if let Some(span) = place_of_write(score.instruments[instrument as usize].graph(), output, false)
                && !self.warned.contains(&span)
                && overwrites(score, instrument, users)
            {
                let name = around.program.global_name(output);
                let fault =
                    format!("this replaces {name}, and so wipes out other notes that sound at the same time");
                let cure = format!("add to it instead: {name}←{name}+…");
                self.warn_once(around, Diagnostic::warning(fault).at(span).help(cure));
            }
        }
    }

    fn check_bus(&mut self, around: &mut Surroundings, score: &Score, bus: u32, users: &[(u32, Access)]) {
        let reader = users.iter().find(|(_, access)| access.reads && !access.adds);
        let Some(&(reader, _)) = reader.filter(|_| !users.iter().any(|(_, access)| access.is_direct()))
        else {
            return;
        };
        let send =
            |(user, _): &(u32, Access)| place_of_write(score.instruments[*user as usize].graph(), bus, true);
        if let Some(span) = users.iter().find_map(send) {
            let (name, reader) =
                (around.program.global_name(bus), &score.instruments[reader as usize].instrument.name);
            let fault = format!("nobody clears the bus {name}, so it holds the sum of every sample so far");
            let cure = format!("put {name}←0; at the end of {reader}, which reads it");
            self.warn_once(around, Diagnostic::warning(fault).at(span).help(cure));
        }
    }

    fn check_arrays(&mut self, around: &mut Surroundings, score: &Score, unfilled: &[u32]) {
        let unfilled: FxHashSet<u32> = unfilled.iter().copied().collect();
        for note in score.notes.iter().take_while(|_| !unfilled.is_empty()) {
            for (info, table) in score.graph(note).tables.iter().zip((0..).map(Table)) {
                if let (Some(span), Some(array)) = (info.read_by, score.snapshot(note, table))
                    && unfilled.contains(&score.array_index(note, table))
                    && !self.warned.contains(&span)
                    && !score.is_live(note, table)
                {
                    let name = &array.name;
                    let fault = Diagnostic::warning(format!(
                        "the array {name} was never filled, so it holds only zeros"
                    ));
                    let cure =
                        format!("fill it before this note, as in SYNTH({name}); 1 1 999 or with SEG({name})");
                    self.warn_once(
                        around,
                        fault.at(span).help(cure).related(note.span, "first in this note"),
                    );
                }
            }
        }
    }

    /// Every call of a block comes before any of its R-time code.
    fn check_responses(&mut self, around: &mut Surroundings, score: &Score) {
        for note in score.notes.iter().take_while(|_| !score.shared.is_empty()) {
            for (info, table) in score.graph(note).tables.iter().zip((0..).map(Table)) {
                if let (Some(span), Some(array)) = (info.taken_by, score.snapshot(note, table))
                    && score.shared_array(note, table).is_some()
                    && !self.warned.contains(&span)
                {
                    let fault = format!("this does not hear what the block's notes write in {}", array.name);
                    let cure =
                        "it takes the array at the note's call, so record that in an earlier PLAY block";
                    self.warn_once(around, Diagnostic::warning(fault).at(span).help(cure));
                }
            }
        }
    }

    /// Blocks that go to one file are joined, and a mono one then fills only the first channel.
    fn check_width(&mut self, around: &mut Surroundings, score: &Score) {
        let is_wide = score.channels > 1;
        let sounds = |(global, _): &(u32, Access)| *global == 0;
        let is_heard =
            score.instruments.iter().any(|template| template.dependencies.globals.iter().any(sounds));
        if !is_wide && (self.channels_are_set || !is_heard) {
            return;
        }
        // Each entry at the prompt is a text of its own with no path, and is played by itself.
        let file =
            |span: Span| around.sources.file_of(span).map(|file| file.path.is_none().then_some(file.base));
        let is_joined = |(target, spans): &(_, [Option<Span>; 2])| {
            *target == score.target && spans.iter().flatten().all(|span| file(*span) == file(score.span))
        };
        let mut spans =
            self.widths.iter().rposition(is_joined).map_or([None; 2], |at| self.widths.remove(at).1);
        spans[usize::from(is_wide)].get_or_insert(score.span);
        self.widths.push((score.target.clone(), spans));
        self.widths.drain(..self.widths.len().saturating_sub(MOST_TARGETS));
        if let [Some(mono), Some(wide)] = spans {
            let fault = Diagnostic::warning(
                "this block is mono in a file with more channels, so it is heard only on the left",
            );
            let cure =
                "in its instruments write PAN(X, 0) for OUT(X); if the left is meant, set NCHNS before it";
            self.warn_once(around, fault.at(mono).help(cure).related(wide, "this block has more channels"));
        }
    }
}
