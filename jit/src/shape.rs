//! The forms that a kernel can take, and which steps can use vectors or leave the loop in each.

use muvm_compiler::graph::{Access, Action, Graph, Op, Step, accesses, any_step, walk};
use muvm_ugens::{Val, Var};

use crate::steps::{has_vector_form, is_arithmetic, is_timer, size, touched, touched_within};
use crate::subscripts::Subscripts;
use crate::variant::Variant;

/// Beyond this many steps a graph is compiled only as it stands: copies of it would take too long.
pub const LARGEST_OPTIMISED: usize = 4000;
/// The most notes side by side.
pub const MOST_LANES: usize = 16;
/// The samples that one part of a split graph runs before the next does.
pub const SPLIT_SAMPLES: usize = 512;
/// The numbers from one of its rows to the next. One more of the cache's lines keeps them from all sharing a set.
pub const ROW_STRIDE: usize = SPLIT_SAMPLES + 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// One note, one sample at a time, with its state in registers.
    Plain,
    /// One note, a stretch of samples at a time: its recurrences run in serial loops, and all else in vectors.
    Samples,
    /// Up to so many notes side by side, which hides the wait in a recurrence.
    Lanes(usize),
    /// Any number of notes, for a single sample. Notes in a cycle take turns in this.
    Step,
    /// The same with a vector of notes at a time. Their states are interleaved, a vector for each word.
    StepLanes,
}

pub struct Shape {
    pub accesses: Vec<Access>,
    /// For each register, whether it stays the same until a timer fires or a slow scan reaches an element.
    pub invariant: Vec<bool>,
    /// Whether timers can fire before a stretch of samples, instead of in a sample of their own.
    pub timers_lead: bool,
    pub subscripts: Subscripts,
}

/// Where a variable is used, by the index of the step at the top of the graph.
#[derive(Clone, Default)]
struct Uses {
    steps: Vec<usize>,
    set_outside_timers: bool,
}

pub fn is_optimised(graph: &Graph, variant: &Variant) -> bool {
    !variant.is_general() && size(&graph.steps) <= LARGEST_OPTIMISED
}

impl Shape {
    /// `in_stretches` gives the shape for [`Form::Samples`], which can hoist more than the other forms.
    pub fn of(graph: &Graph, variant: &Variant, in_stretches: bool) -> Shape {
        let mut shape = Shape {
            accesses: accesses(graph),
            invariant: vec![false; graph.regs as usize],
            timers_lead: false,
            subscripts: Subscripts::default(),
        };
        if !is_optimised(graph, variant) {
            return shape;
        }
        let mut uses = vec![Uses::default(); graph.vars.len()];
        for (index, step) in graph.steps.iter().enumerate() {
            for (var, assigns) in touched_within(step) {
                uses[var.index()].steps.push(index);
                uses[var.index()].set_outside_timers |= assigns && !is_timer(step);
            }
        }
        shape.find_invariants(graph, variant, &uses, in_stretches);
        shape.subscripts = Subscripts::of(graph, variant, &shape.invariant);
        let mut timers = (0..graph.steps.len()).filter(|index| is_timer(&graph.steps[*index]));
        shape.timers_lead = in_stretches && timers.all(|index| shape.can_lead(graph, variant, index, &uses));
        shape
    }

    /// Whether a step at the top of the graph runs on whole vectors. Any other runs once for each lane.
    pub fn is_wide(&self, action: &Action, form: Form, graph: &Graph, variant: &Variant) -> bool {
        match action {
            Action::Let(_, Op::Scan(scan, increment)) => {
                // Where a held scan stops cannot be found by summing its steps.
                let can_stop = graph.scans[*scan as usize].scan.hold && !increment.is_fixed();
                variant.grid(graph, *scan).is_some() && !(form == Form::Samples && can_stop)
            }
            Action::Let(_, op) => has_vector_form(op),
            Action::If(..) => self.can_mask(action, form, graph),
            Action::Set(..) | Action::Add(..) | Action::Store(..) | Action::Feed(..) | Action::Warn(..) => {
                true
            }
            _ => false,
        }
    }

    /// Whether a step in a branch can run on all lanes, and leave no trace in those that do not take the branch.
    fn can_mask(&self, action: &Action, form: Form, graph: &Graph) -> bool {
        match action {
            Action::Let(_, Op::Element(..)) => true,
            Action::Let(_, op) => op.is_pure() && has_vector_form(op),
            Action::Set(var, _) => {
                let feeds_next_lane = form == Form::Samples && self.accesses[var.index()].exposed;
                !graph.is_global(*var) && !feeds_next_lane
            }
            Action::If(..) => action.inner().flatten().all(|step| self.can_mask(&step.action, form, graph)),
            _ => false,
        }
    }

    pub fn is_invariant(&self, value: Val) -> bool {
        !matches!(value, Val::Reg(reg) if !self.invariant[reg.index()])
    }

    /// Whether a step at the top of the graph computes an invariant.
    pub fn is_hoisted(&self, step: &Step) -> bool {
        matches!(step.action, Action::Let(reg, _) if self.invariant[reg.index()])
    }

    /// Whether a step at the top of the graph runs at every sample.
    pub fn is_in_loop(&self, step: &Step) -> bool {
        !is_timer(step) && !self.is_hoisted(step)
    }

    fn find_invariants(&mut self, graph: &Graph, variant: &Variant, uses: &[Uses], in_stretches: bool) {
        for (index, step) in graph.steps.iter().enumerate() {
            let Action::Let(reg, op) = &step.action else { continue };
            self.invariant[reg.index()] = match *op {
                Op::Get(var) => {
                    let Uses { steps, set_outside_timers } = &uses[var.index()];
                    // A timer after this step changes the variable in mid-sample, which only the form with stretches allows for.
                    let is_late = |other: &usize| *other > index && is_timer(&graph.steps[*other]);
                    !graph.is_global(var)
                        && !set_outside_timers
                        && (in_stretches || !steps.iter().any(is_late))
                }
                Op::Scan(scan, _) => {
                    in_stretches && variant.is_slow(scan) && !graph.scans[scan as usize].scan.interpolate
                }
                Op::Element(table, subscript) => {
                    in_stretches && variant.is_frozen(table) && self.is_invariant(subscript)
                }
                _ if is_arithmetic(op) => op.operands().into_iter().all(|operand| self.is_invariant(operand)),
                _ => false,
            };
        }
    }

    /// Whether a timer needs nothing from the steps before it that changes at each sample, nor they from it.
    fn can_lead(&self, graph: &Graph, variant: &Variant, index: usize, uses: &[Uses]) -> bool {
        let timer = &graph.steps[index..=index];
        let mut known = self.invariant.clone();
        walk(timer, &mut |step| match &step.action {
            Action::Let(reg, _) => known[reg.index()] = true,
            Action::Recurse { results, .. } => results.iter().for_each(|(reg, _)| known[reg.index()] = true),
            _ => {}
        });
        !any_step(timer, &|action| {
            let is_shared = |(var, assigns): (Var, bool)| {
                let read_earlier = uses[var.index()]
                    .steps
                    .iter()
                    .any(|other| *other < index && !is_timer(&graph.steps[*other]));
                graph.is_global(var) || uses[var.index()].set_outside_timers || assigns && read_earlier
            };
            touched(action).into_iter().any(is_shared)
                || variant.uses_changing_array(graph, action)
                || action.operands().iter().any(|value| matches!(value, Val::Reg(reg) if !known[reg.index()]))
        })
    }
}
