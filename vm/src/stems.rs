//! Makes a score give each stem beside its mix.
//!
//! Whatever a note does to an output channel, it also adds to a tap: a further global for that channel of its stem.
//! Being a change to the instruments' graphs, this works on every engine and under every plan.

use std::ops::Range;
use std::sync::Arc;

use muvm_compiler::graph::{Action, Graph, Home, Op, Step, VarInfo};
use muvm_ugens::{Binary, Val, Var};
use rustc_hash::FxHashMap;

use crate::score::Score;
use crate::template::{Order, VoiceTemplate};

/// Splits the scores of one PLAY block.
pub struct StemSplitter {
    names: Vec<String>,
    channels: u32,
    /// The globals of the first stem's channels, then those of the second, and so on.
    taps: Range<u32>,
    /// Each instrument's template for each stem that it plays in.
    copies: FxHashMap<(Order, u32), Arc<VoiceTemplate>>,
}

impl StemSplitter {
    /// Adds the taps to the globals of the block's first score.
    pub fn new(score: &mut Score, names: Vec<String>) -> StemSplitter {
        let (first, channels) = (score.before.globals.len() as u32, score.channels as u32);
        let taps = first..first + channels * names.len() as u32;
        score.before.globals.resize(taps.end as usize, 0.0);
        StemSplitter { names, channels, taps, copies: FxHashMap::default() }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// `stem_of` gives the index among the names for the notes of an instrument in a part. Part 0 is none.
    pub fn split(&mut self, score: &mut Score, stem_of: impl Fn(&VoiceTemplate, u32) -> usize) {
        let (templates, mut places) = (std::mem::take(&mut score.instruments), FxHashMap::default());
        for note in &mut score.notes {
            let part = score.parts[..score.parts.partition_point(|(call, _)| *call <= note.call)].last();
            let (template, part) = (&templates[note.instrument as usize], part.map_or(0, |(_, part)| *part));
            note.instrument = *places.entry((note.instrument, part)).or_insert_with(|| {
                let copy = self.copy_for(template, stem_of(template, part) as u32);
                let known = score.instruments.iter().position(|other| Arc::ptr_eq(other, &copy));
                known.unwrap_or_else(|| {
                    score.instruments.push(copy);
                    score.instruments.len() - 1
                }) as u32
            });
        }
        score.sort();
        (score.stems, score.taps) = (self.names.clone(), self.taps.clone());
    }

    fn copy_for(&mut self, template: &VoiceTemplate, stem: u32) -> Arc<VoiceTemplate> {
        let make = || {
            let graph = tapped(template.graph(), self.channels, self.taps.start + stem * self.channels);
            let mut copy = template.with_graph(graph);
            // The copies of one instrument keep their order, and no two have the same number.
            copy.copy = template.copy.wrapping_mul(self.names.len() as u32).wrapping_add(stem);
            copy.into()
        };
        self.copies.entry((template.order(), stem)).or_insert_with(make).clone()
    }
}

fn tapped(graph: &Graph, channels: u32, first_tap: u32) -> Graph {
    let (mut tapped, mut taps) = (graph.clone(), FxHashMap::default());
    for (var, channel) in graph.globals().filter(|(_, global)| *global < channels) {
        taps.insert(var.index(), Var(tapped.vars.len() as u32));
        let name = format!("stem of {}", graph.vars[var.index()].name);
        tapped.vars.push(VarInfo { name, home: Home::Global(first_tap + channel) });
    }
    let mut steps = std::mem::take(&mut tapped.steps);
    add_taps(&mut steps, &taps, &mut tapped);
    Graph { steps, ..tapped }
}

fn add_taps(steps: &mut Vec<Step>, taps: &FxHashMap<usize, Var>, graph: &mut Graph) {
    for mut step in std::mem::take(steps) {
        step.action.inner_mut().for_each(|inner| add_taps(inner, taps, graph));
        let mut add = |action| steps.push(Step { action, span: step.span });
        match step.action {
            Action::Add(var, value) if taps.contains_key(&var.index()) => {
                add(Action::Add(taps[&var.index()], value))
            }
            // To overwrite an output is to add the difference.
            Action::Set(var, value) if taps.contains_key(&var.index()) => {
                let (before, difference) = (graph.new_reg(), graph.new_reg());
                add(Action::Let(before, Op::Get(var)));
                add(Action::Let(difference, Op::Binary(Binary::Subtract, value, Val::Reg(before))));
                add(Action::Add(taps[&var.index()], Val::Reg(difference)));
            }
            _ => {}
        }
        steps.push(step);
    }
}
