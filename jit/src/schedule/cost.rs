//! Estimates of the cycles that steps take, by which a form is chosen.
//!
//! They assume vectors of eight on every processor. The choice fixes the order of sums, so it must not depend on the
//! machine.

use muvm_compiler::graph::{Action, Home, Op, Step};
use muvm_ugens::{Binary, Source, Unary, Val};
use rustc_hash::FxHashMap;

use super::dependence::Dependences;
use crate::shape::Form;
use crate::steps::{is_guard, is_node};

pub const WIDTH: f64 = 8.0;
/// For one arithmetic instruction on vectors.
pub const ARITHMETIC: f64 = 0.4;
/// For filling a vector from eight places.
pub const GATHER: f64 = 4.0;
/// For storing a vector in eight places.
pub const SCATTER: f64 = 6.0;
/// For passing a vector from one kernel to another.
pub const BYPASS: f64 = 2.0;
/// The share of the lanes that are taken to hold notes.
pub const OCCUPANCY: f64 = 0.75;
/// A longer table than this leaves the first cache while a stretch's other loops run.
const CACHED_ELEMENTS: u64 = 1024;
/// For entering and leaving one of a stretch's loops.
pub const LOOP: f64 = 25.0;
/// For firing a timer in one lane, and working out anew what follows from it.
pub const FIRING: f64 = 100.0;
/// The share of their time that loops take when they overlap in a pipeline.
pub const IN_PIPELINE: f64 = 0.8;
/// The samples that a stretch is taken to have, when what it costs once is weighed.
pub const USUAL_STRETCH: f64 = 96.0;

/// The cycles of a loop that waits so long for its last turn, and has so much work. They do not overlap wholly.
pub fn overlapped(latency: f64, work: f64) -> f64 {
    latency.max(work) + 0.3 * latency.min(work)
}

/// How often the step is known to fire in a sample: 0 unless it is a timer with a constant period.
pub fn firing_rate(action: &Action) -> f64 {
    if let Action::Timer(_, _, Val::Const(period)) = *action { period.max(1.0).recip() } else { 0.0 }
}

#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// For one sample of one note, if nothing has to wait.
    pub scalar: f64,
    /// For a vector of samples.
    pub samples: f64,
    /// For a vector of notes.
    pub notes: f64,
    /// From its operands to its result.
    pub latency: f64,
}

impl Cost {
    fn scaled(self, [scalar, samples, notes]: [f64; 3]) -> Cost {
        let latency = scalar * self.latency;
        Cost {
            scalar: scalar * self.scalar,
            samples: samples * self.samples,
            notes: notes * self.notes,
            latency,
        }
    }
}

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Cost>>(costs: I) -> Cost {
        costs.fold(Cost::default(), |sum, cost| Cost {
            scalar: sum.scalar + cost.scalar,
            samples: sum.samples + cost.samples,
            notes: sum.notes + cost.notes,
            latency: sum.latency + cost.latency,
        })
    }
}

impl Dependences<'_> {
    /// Of a step at the top of the graph.
    pub fn cost(&self, index: usize) -> Cost {
        let (step, mut cost) = (&self.graph.steps[index], self.nested_cost(&self.graph.steps[index]));
        // Moving one lane out of its vectors and back takes a few cycles more.
        let by_lanes = WIDTH * if is_guard(&step.action) { 1.5 * cost.scalar } else { cost.scalar + 4.0 };
        for (form, cycles) in [(Form::Samples, &mut cost.samples), (Form::Lanes(8), &mut cost.notes)] {
            if !self.shape.is_wide(&step.action, form, self.graph, self.variant) {
                *cycles = by_lanes;
            }
        }
        // A node's own work is the same in every form, and in this one it is called only once a stretch.
        cost.samples = if is_node(&step.action) { WIDTH } else { cost.samples };
        cost
    }

    fn nested_cost(&self, Step { action, .. }: &Step) -> Cost {
        let inner = || action.inner().flatten().map(|step| self.nested_cost(step)).sum::<Cost>();
        let arithmetic = |latency: f64| [0.33, ARITHMETIC, ARITHMETIC, latency];
        let [scalar, samples, notes, latency] = match *action {
            // Neighbouring samples tend to take a branch together, and notes do not.
            Action::If(..) if is_guard(action) => return inner().scaled([0.2, 0.4, 0.9]),
            Action::If(..) => return inner().scaled([0.7, 1.0, 1.0]),
            Action::Loop(..) | Action::Routine { .. } => return inner().scaled([3.0; 3]),
            Action::Block(..) => return inner(),
            Action::Let(_, Op::Get(var)) | Action::Set(var, _) if !self.graph.is_global(var) => {
                [0.1, 0.1, 0.2, 0.0]
            }
            Action::Let(_, Op::Get(var)) if self.graph.vars[var.index()].home == Home::ROW => {
                [0.33, ARITHMETIC, GATHER, 4.0]
            }
            Action::Set(var, _) if self.graph.vars[var.index()].home == Home::ROW => {
                [0.33, ARITHMETIC, SCATTER, 4.0]
            }
            Action::Let(_, Op::Binary(Binary::Add | Binary::Subtract, ..)) => arithmetic(3.0),
            Action::Let(_, Op::Unary(Unary::Negate, _)) => arithmetic(1.0),
            // It has three operands to load, and overwrites one.
            Action::Let(_, Op::MulAdd(..)) => [0.66, 1.5 * ARITHMETIC, 1.5 * ARITHMETIC, 4.0],
            Action::Let(_, Op::Binary(Binary::Divide, ..)) => [4.0, 5.0, 5.0, 13.0],
            Action::Let(_, Op::Unary(Unary::Sqrt, _) | Op::Binary(Binary::Mod, ..)) => [7.0, 8.0, 8.0, 22.0],
            Action::Let(_, Op::Unary(Unary::Call(_), _) | Op::Binary(Binary::Atan2, ..) | Op::Effect(..)) => {
                [50.0; 4]
            }
            Action::Let(reg, Op::Element(..)) if self.shape.subscripts.is_neighbour(reg) => {
                [3.0, 1.0, 1.0, 18.0]
            }
            Action::Let(reg, ref op) if self.shape.subscripts.suits_window(self.variant, reg, op) => {
                [3.0, 4.0, 12.0, 18.0]
            }
            Action::Let(_, Op::Element(..)) | Action::Store(..) => [3.0, 10.0, 12.0, 18.0],
            Action::Let(_, Op::Tap(_)) | Action::Feed(..) => [1.0, 0.5, 11.0, 0.0],
            Action::Let(_, Op::Past(..)) => [13.0, 14.0, 55.0, 0.0],
            Action::Let(_, Op::Curve(_)) => [3.0, 1.2, 3.0, 0.0],
            Action::Let(_, Op::Random(_)) => [3.0, 6.0, 6.0, 0.0],
            Action::Let(_, Op::Scan(scan, increment)) => {
                let info = self.graph.scans[scan as usize].scan;
                let is_large =
                    self.variant.grid(self.graph, scan).is_some_and(|grid| grid.length > CACHED_ELEMENTS);
                let [scalar, samples, notes] = match info.source {
                    Source::Ramp => [1.5, 2.0, 2.0],
                    Source::Noise if info.interpolate => [9.0, 15.0, 15.0],
                    Source::Noise => [5.0, 7.0, 7.0],
                    Source::Table(_) if is_large => [3.0, 11.0, 9.0],
                    Source::Table(_) => [3.0, 8.0, 9.0],
                };
                match () {
                    _ if self.variant.is_slow(scan) => [scalar, 1.0, notes, 0.0],
                    _ if self.variant.is_gradual(scan) => [scalar, 4.0, notes, 0.0],
                    _ if self.shape.is_invariant(increment) => [scalar, samples, notes, 0.0],
                    _ => [scalar + 2.0, samples + 4.0, notes + 2.0, 14.0],
                }
            }
            Action::Add(..) => [1.0, 1.0, 3.0, 0.0],
            _ => arithmetic(4.0),
        };
        Cost { scalar, samples, notes, latency }
    }

    /// The longest path through some steps, which are in the graph's order. For a component it is about the time
    /// from one sample to the next.
    pub fn latency(&self, steps: &[usize]) -> f64 {
        let mut ready: FxHashMap<usize, f64> = FxHashMap::default();
        for &index in steps {
            let start = self.operands[index]
                .iter()
                .filter_map(|operand| ready.get(operand))
                .fold(0.0, |a, b| b.max(a));
            ready.insert(index, start + self.cost(index).latency);
        }
        ready.into_values().fold(1.0, f64::max)
    }

    pub fn total_cost<'s>(&self, steps: impl IntoIterator<Item = &'s usize>) -> Cost {
        steps.into_iter().map(|index| self.cost(*index)).sum()
    }
}
