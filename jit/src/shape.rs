//! Chooses how a loop uses vectors.

use muvm_compiler::graph::{Access, Action, Effect, Graph, Op, Step, accesses, any_step, walk};
use muvm_ugens::{Binary, Source, Unary, Val, Var};

use crate::variant::Variant;

/// Beyond this a graph is compiled only as it stands: copies of it would take too long.
pub const LARGEST_TUNED: usize = 4000;
/// With more steps than this, half as many notes keep the processor busy.
const LARGEST_IN_ALL_LANES: usize = 48;
/// The most steps that an IF with no ELSE counts as.
const SELDOM_WEIGHT: usize = 4;
/// The most notes side by side.
pub const MOST_LANES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// One note, one sample at a time, with its state in registers.
    Plain,
    /// One note, a vector of samples at a time, between the points where something slow changes.
    Samples,
    /// Up to so many notes side by side, which hides the wait in a feedback loop.
    Lanes(usize),
    /// Any number of notes, for a single sample. Notes in a cycle take turns in this.
    Step,
}

pub struct Shape {
    pub accesses: Vec<Access>,
    /// The widest form that suits the graph.
    pub form: Form,
    /// For each register, whether it stays the same until a timer fires or a slow scan reaches an element.
    pub steady: Vec<bool>,
    /// Whether timers can fire before a stretch of samples, instead of in a sample of their own.
    pub timers_lead: bool,
    /// Whether it reads any global.
    pub hears: bool,
}

pub fn size(steps: &[Step]) -> usize {
    let mut size = 0;
    walk(steps, &mut |_| size += 1);
    size
}

pub fn calls_out(op: &Op) -> bool {
    matches!(
        op,
        Op::Unary(Unary::Call(_), _)
            | Op::Binary(Binary::Mod | Binary::Power | Binary::Atan2, ..)
            | Op::Effect(..)
    )
}

fn has_vector_form(op: &Op) -> bool {
    !calls_out(op) || matches!(op, Op::Binary(Binary::Mod | Binary::Power, ..))
}

/// The variables that one step reads or assigns itself, each with whether it assigns.
pub fn touched(action: &Action) -> Vec<(Var, bool)> {
    match action {
        Action::Let(_, Op::Get(var)) => vec![(*var, false)],
        Action::Set(var, _) | Action::Add(var, _) => vec![(*var, true)],
        Action::Recurse { arguments, results, .. } => arguments
            .iter()
            .map(|(var, _)| (*var, true))
            .chain(results.iter().map(|(_, var)| (*var, false)))
            .collect(),
        _ => Vec::new(),
    }
}

/// Where a variable is used, by the index of the step at the top of the graph.
#[derive(Clone, Default)]
struct Uses {
    steps: Vec<usize>,
    set_outside_timers: bool,
}

fn is_timer(step: &Step) -> bool {
    matches!(step.action, Action::Timer(..))
}

/// A guess at how many steps run at most samples. An IF with no ELSE mostly waits for something.
fn usual_size(step: &Step) -> usize {
    let size = size(std::slice::from_ref(step));
    match &step.action {
        Action::Timer(..) => 0,
        Action::If(_, _, no) if no.is_empty() => size.min(SELDOM_WEIGHT),
        _ => size,
    }
}

impl Shape {
    /// `independent` says that the instrument's notes cannot affect one another.
    pub fn of(graph: &Graph, variant: &Variant, independent: bool) -> Shape {
        let (accesses, total) = (accesses(graph), size(&graph.steps));
        let mut shape = Shape {
            hears: graph.globals().any(|(var, _)| accesses[var.index()].reads),
            accesses,
            form: Form::Plain,
            steady: vec![false; graph.regs as usize],
            timers_lead: false,
        };
        if variant.is_general() || total > LARGEST_TUNED {
            return shape;
        }
        let mut uses = vec![Uses::default(); graph.vars.len()];
        for (index, step) in graph.steps.iter().enumerate() {
            walk(std::slice::from_ref(step), &mut |inner| {
                for (var, assigns) in touched(&inner.action) {
                    uses[var.index()].steps.push(index);
                    uses[var.index()].set_outside_timers |= assigns && !is_timer(step);
                }
            });
        }
        // Vectors pay only if much of the work between timers can use them.
        let constant: usize = graph.steps.iter().map(usual_size).sum();
        let pays = |shape: &Shape, form: Form| {
            let wide = graph.steps.iter().filter(|step| shape.is_wide(&step.action, form, graph, variant));
            2 * wide.map(usual_size).sum::<usize>() >= constant
        };
        if shape.has_no_feedback(graph, variant, &uses) && pays(&shape, Form::Samples) {
            shape.form = Form::Samples;
            shape.find_steady(graph, variant, &uses);
            shape.timers_lead = graph
                .steps
                .iter()
                .enumerate()
                .filter(|(_, step)| is_timer(step))
                .all(|(index, _)| shape.can_lead(graph, index, &uses));
            return shape;
        }
        shape.find_steady(graph, variant, &uses);
        if independent && pays(&shape, Form::Lanes(MOST_LANES)) {
            shape.form =
                Form::Lanes(if constant <= LARGEST_IN_ALL_LANES { MOST_LANES } else { MOST_LANES / 2 });
        }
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
            Action::Let(_, op) => op.is_pure() && has_vector_form(op),
            Action::Set(var, _) => {
                let feeds_next_lane = form == Form::Samples && self.accesses[var.index()].exposed;
                !graph.is_global(*var) && !feeds_next_lane
            }
            Action::If(..) => action.inner().flatten().all(|step| self.can_mask(&step.action, form, graph)),
            _ => false,
        }
    }

    /// Whether each step can do several samples before the next step does any.
    fn has_no_feedback(&self, graph: &Graph, variant: &Variant, uses: &[Uses]) -> bool {
        let carries = |(var, uses): (usize, &Uses)| {
            !graph.is_global(Var(var as u32))
                && self.accesses[var].exposed
                && uses.set_outside_timers
                && uses.steps.first() != uses.steps.last()
        };
        let keeps_order = |action: &Action| match action {
            Action::Store(..) => true,
            Action::Let(_, Op::Tap(line)) => !variant.is_long(*line),
            Action::Let(_, Op::Effect(effect, _)) => !matches!(effect, Effect::Refill(_)),
            Action::Let(_, Op::Element(table, _)) => !variant.is_frozen(*table),
            Action::Let(_, Op::Scan(scan, _)) => {
                matches!(graph.scans[*scan as usize].scan.source, Source::Table(table) if !variant.is_frozen(table))
            }
            _ => false,
        };
        variant.arrays_apart && !uses.iter().enumerate().any(carries) && !any_step(&graph.steps, &keeps_order)
    }

    pub fn is_steady(&self, value: Val) -> bool {
        !matches!(value, Val::Reg(reg) if !self.steady[reg.index()])
    }

    /// Whether a step at the top of the graph runs at every sample.
    pub fn is_in_loop(&self, step: &Step) -> bool {
        !is_timer(step) && !matches!(step.action, Action::Let(reg, _) if self.steady[reg.index()])
    }

    fn find_steady(&mut self, graph: &Graph, variant: &Variant, uses: &[Uses]) {
        let in_stretches = self.form == Form::Samples;
        for (index, step) in graph.steps.iter().enumerate() {
            let Action::Let(reg, op) = &step.action else { continue };
            self.steady[reg.index()] = match *op {
                Op::Get(var) => {
                    let Uses { steps, set_outside_timers } = &uses[var.index()];
                    // Only stretches give a timer that fires late a sample of its own.
                    let is_late = |other: &usize| *other > index && is_timer(&graph.steps[*other]);
                    !graph.is_global(var)
                        && !set_outside_timers
                        && (in_stretches || !steps.iter().any(is_late))
                }
                Op::Scan(scan, _) => {
                    in_stretches && variant.is_slow(scan) && !graph.scans[scan as usize].scan.interpolate
                }
                Op::Element(_, subscript) => in_stretches && self.is_steady(subscript),
                Op::Unary(..) | Op::Binary(..) | Op::Select(..) => {
                    op.operands().into_iter().all(|operand| self.is_steady(operand))
                }
                _ => false,
            };
        }
    }

    /// Whether a timer needs nothing from the steps before it that changes at each sample, nor they from it.
    fn can_lead(&self, graph: &Graph, index: usize, uses: &[Uses]) -> bool {
        let timer = &graph.steps[index..=index];
        let mut known = self.steady.clone();
        walk(timer, &mut |step| match &step.action {
            Action::Let(reg, _) => known[reg.index()] = true,
            Action::Recurse { results, .. } => results.iter().for_each(|(reg, _)| known[reg.index()] = true),
            _ => {}
        });
        !any_step(timer, &|action| {
            let is_entangled = |(var, assigns): (Var, bool)| {
                let read_earlier = uses[var.index()]
                    .steps
                    .iter()
                    .any(|other| *other < index && !is_timer(&graph.steps[*other]));
                graph.is_global(var) || uses[var.index()].set_outside_timers || assigns && read_earlier
            };
            touched(action).into_iter().any(is_entangled)
                || action.operands().iter().any(|value| matches!(value, Val::Reg(reg) if !known[reg.index()]))
        })
    }
}
