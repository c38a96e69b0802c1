//! Weighs running notes side by side against running them in turn.

use muvm_compiler::graph::Graph;

use super::choose;
use super::cost::{FIRING, OCCUPANCY, WIDTH, firing_rate, overlapped};
use super::dependence::Dependences;
use crate::shape::{MOST_LANES, Shape};
use crate::variant::Variant;

/// With more work than this in a vector of notes, one vector keeps the processor busy. Smaller groups are then better,
/// since threads can share them.
const BUSY_CYCLES: f64 = 16.0;
/// With more variables than this, two vectors of notes cannot keep them in registers.
const MOST_CARRIED_TWICE: usize = 12;

/// The cycles that a sample of notes takes when they run side by side.
#[derive(Clone, Copy)]
pub struct Together {
    /// For each note, in the parts that run a note at a time.
    apart: f64,
    /// For each vector of notes.
    work: f64,
    recurrence: f64,
    most: usize,
}

impl Together {
    pub fn of(dependences: &Dependences, recurrence: f64) -> Together {
        let Dependences { graph, shape, .. } = *dependences;
        let in_loop: Vec<usize> =
            (0..graph.steps.len()).filter(|index| shape.is_in_loop(&graph.steps[*index])).collect();
        let timers = WIDTH * FIRING * graph.steps.iter().map(|step| firing_rate(&step.action)).sum::<f64>();
        let work = dependences.total_cost(&in_loop).notes + timers;
        let is_busy =
            work > BUSY_CYCLES.max(2.0 * recurrence) || dependences.unit_delays.len() > MOST_CARRIED_TWICE;
        Together { apart: 0.0, work, recurrence, most: if is_busy { MOST_LANES / 2 } else { MOST_LANES } }
    }

    /// For a graph that has been split. None if an outer part would not run in vectors.
    pub fn of_parts(
        [before, recurrences, after]: &[Graph; 3],
        variant: &Variant,
        may_round: bool,
        recurrence: f64,
    ) -> Option<Together> {
        let cycles = |part: &Graph| {
            let choice = choose(part, variant, may_round, false);
            choice.schedule.map(|_| choice.cycles)
        };
        let apart = if before.steps.is_empty() { 0.0 } else { cycles(before)? } + cycles(after)?;
        let shape = Shape::of(recurrences, variant, true);
        let middle = Together::of(&Dependences::of(recurrences, variant, &shape), recurrence);
        Some(Together { apart, most: MOST_LANES / 2, ..middle })
    }

    fn cycles(self, notes: usize) -> f64 {
        let vectors = if notes <= 4 { 0.75 } else { (notes as f64 / WIDTH).ceil() };
        notes as f64 * self.apart + overlapped(self.recurrence, vectors * self.work)
    }

    /// For each note, in a group that is as full as most are.
    pub fn usual(self) -> f64 {
        let notes = OCCUPANCY * WIDTH;
        self.cycles(notes as usize) / notes
    }

    /// The fewest notes that are quicker so than if each took `alone`, and the most to run so.
    pub fn range(self, alone: f64) -> Option<(usize, usize)> {
        (2..=self.most)
            .find(|notes| self.cycles(*notes) < *notes as f64 * alone)
            .map(|fewest| (fewest, self.most))
    }
}
