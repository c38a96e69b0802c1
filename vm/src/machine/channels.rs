//! Decides a score's channels.

use muvm_compiler::graph::{ChannelSet, Graph};
use muvm_compiler::predefined::{OUTPUTS, slot};
use muvm_source::Diagnostic;

use super::{Machine, Surroundings, Value};
use crate::score::Score;

/// The number of the highest output channel that the graph names, and at least 1.
fn highest_output(graph: &Graph) -> usize {
    graph.globals().map(|(_, global)| global as usize).filter(|global| *global < OUTPUTS).max().unwrap_or(0)
        + 1
}

/// For each of the score's instruments that chooses its channels, those that its notes reach.
fn channels_reached(score: &Score) -> Vec<Option<ChannelSet>> {
    let templates = score.instruments.iter();
    let mut reached: Vec<_> =
        templates.map(|template| template.graph().chooses_channels.then_some(0)).collect();
    if reached.iter().any(Option::is_some) {
        for note in &score.notes {
            if let Some(channels) = &mut reached[note.instrument as usize] {
                let fixed = |value| score.layout(note).fixed_value(value, score.inputs(note));
                *channels |= score.graph(note).channels_reached(&fixed);
            }
        }
    }
    reached
}

impl Machine {
    /// Gives a PLAY block `NCHNS` channels if that was set, and otherwise as many as its notes use. If the score has
    /// all of the block's notes, its instruments lose the channels that none of those reaches.
    pub(super) fn choose_channels(&mut self, around: &mut Surroundings, score: &mut Score, is_whole: bool) {
        let (reached, mut highest) = (channels_reached(score), 1);
        for (template, reached) in score.instruments.iter_mut().zip(reached) {
            let narrowed = reached.map(|kept| template.graph().with_channels(kept));
            highest = highest.max(highest_output(narrowed.as_ref().unwrap_or(template.graph())));
            if let Some(graph) = narrowed.filter(|_| is_whole) {
                *template = template.with_graph(graph).into();
            }
        }
        score.channels = if self.channels_are_set { self.number_in(slot::NCHNS) as usize } else { highest };
        if score.channels < highest {
            let lost = around.program.global_name(highest as u32 - 1);
            let warning = Diagnostic::warning(format!("NCHNS is {}, so {lost} is not heard", score.channels));
            self.warn_once(
                around,
                warning.at(score.span).help(format!("set NCHNS←{highest}, or leave it unset")),
            );
        }
        self.memory[slot::NCHNS as usize] = Value::Number(score.channels as f64);
    }

    /// For notes that are not all known yet. An instrument that could choose any channel counts as stereo.
    pub(super) fn foreseen_channels<'a>(&self, graphs: impl Iterator<Item = &'a Graph>) -> usize {
        if self.channels_are_set {
            return self.number_in(slot::NCHNS) as usize;
        }
        let highest = graphs.map(highest_output);
        highest.map(|channel| if channel == OUTPUTS { 2 } else { channel }).max().unwrap_or(1)
    }
}
