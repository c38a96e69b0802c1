//! Cuts the work of a stretch into phases, each a loop of its own, which pass values on in rows.
//!
//! One long loop runs out of registers. And a processor cannot see past a look-up that waits for a sum that waits
//! for another look-up, so it would stand idle.

use std::cmp::Reverse;

use muvm_compiler::graph::{Action, Graph, Op, Step, walk};
use muvm_ugens::{Reg, Val};
use rustc_hash::FxHashMap;

use crate::shape::{Form, Shape, touched};
use crate::variant::Variant;

const MOST_LOOK_UPS: usize = 2;
/// The numbers in all the rows, which should stay in the first cache beside the tables.
const CACHED: usize = 1024;
const ROW_LENGTHS: [usize; 2] = [32, 512];

/// What is done for the step with some index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Work {
    Whole(usize),
    /// Turns a scan's increments into steps.
    Steps(usize),
    /// Moves the scan by the steps in a row, and looks up.
    Follow(usize, usize),
}

pub struct Task {
    pub work: Work,
    /// The registers that it is the first in its phase to read, each with its row.
    pub takes: Vec<(Reg, usize)>,
    /// The row for its result.
    pub leaves: Option<usize>,
}

#[derive(Default)]
pub struct Phases {
    pub loops: Vec<Vec<Task>>,
    pub rows: usize,
}

impl Work {
    pub fn step(self) -> usize {
        let (Work::Whole(index) | Work::Steps(index) | Work::Follow(index, _)) = self;
        index
    }
}

struct Planner<'a> {
    graph: &'a Graph,
    variant: &'a Variant,
    shape: &'a Shape,
    /// The step in the loop that sets each register.
    makers: FxHashMap<Reg, usize>,
    /// For each step, the steps in the loop whose results it reads.
    sources: Vec<Vec<usize>>,
}

impl Phases {
    pub fn of(graph: &Graph, variant: &Variant, shape: &Shape) -> Phases {
        if shape.form != Form::Samples {
            return Phases::default();
        }
        let mut planner =
            Planner { graph, variant, shape, makers: FxHashMap::default(), sources: Vec::new() };
        planner.find_sources();
        let loops = planner.cut(&planner.order());
        planner.share_rows(&loops)
    }

    /// The longest stretch that the rows can hold.
    pub fn row_length(&self) -> Option<usize> {
        let [shortest, longest] = ROW_LENGTHS;
        Some((CACHED.checked_div(self.rows)? / shortest * shortest).clamp(shortest, longest))
    }
}

impl Planner<'_> {
    fn in_loop(&self) -> impl Iterator<Item = usize> {
        (0..self.graph.steps.len()).filter(|index| self.shape.is_in_loop(&self.graph.steps[*index]))
    }

    fn find_sources(&mut self) {
        for (index, step) in self.graph.steps.iter().enumerate() {
            let mut sources = Vec::new();
            let maker = |value: Val| if let Val::Reg(reg) = value { self.makers.get(&reg) } else { None };
            walk(std::slice::from_ref(step), &mut |inner| {
                sources.extend(inner.action.operands().into_iter().filter_map(maker));
            });
            self.sources.push(sources);
            if let Action::Let(reg, _) = step.action
                && self.shape.is_in_loop(step)
            {
                self.makers.insert(reg, index);
            }
        }
    }

    fn is_wide(&self, step: &Step) -> bool {
        self.shape.is_wide(&step.action, Form::Samples, self.graph, self.variant)
    }

    /// The scan of a step that looks up at every sample, and its increment.
    fn look_up(&self, index: usize) -> Option<(u32, Val)> {
        let step = &self.graph.steps[index];
        let Action::Let(_, Op::Scan(scan, increment)) = step.action else { return None };
        (self.is_wide(step) && !self.variant.is_slow(scan)).then_some((scan, increment))
    }

    /// Puts each computation just before its first use, with the longest chain of look-ups first.
    fn order(&self) -> Vec<usize> {
        let mut depths = Vec::new();
        for (index, sources) in self.sources.iter().enumerate() {
            let below: usize = sources.iter().map(|source| depths[*source]).max().unwrap_or(0);
            depths.push(below + usize::from(self.look_up(index).is_some()));
        }
        let can_wait = |index: &usize| {
            use Op::*;
            let action = &self.graph.steps[*index].action;
            matches!(action, Action::Let(_, Unary(..) | Binary(..) | Select(..) | Scan(..)))
        };
        let (mut order, mut is_met) = (Vec::new(), vec![false; depths.len()]);
        for root in self.in_loop().filter(|index| !can_wait(index)).chain(self.in_loop()) {
            let mut pending = vec![(root, false)];
            while let Some((index, is_ready)) = pending.pop() {
                if is_ready {
                    order.push(index);
                } else if !std::mem::replace(&mut is_met[index], true) {
                    let mut sources = self.sources[index].clone();
                    sources.sort_by_key(|source| (depths[*source], Reverse(*source)));
                    pending.push((index, true));
                    pending.extend(sources.into_iter().map(|source| (source, false)));
                }
            }
        }
        order
    }

    /// Such steps share a phase: they pass variables on, or must fail in the order of time.
    fn is_entangled(&self, index: usize) -> bool {
        let step = &self.graph.steps[index];
        match &step.action {
            Action::Let(_, Op::Element(..) | Op::Effect(..)) | Action::If(..) => true,
            action if touched(action).iter().any(|(var, _)| !self.graph.is_global(*var)) => true,
            Action::Let(..) => false,
            _ => !self.is_wide(step),
        }
    }

    fn cut(&self, order: &[usize]) -> Vec<Vec<Work>> {
        let is_entangled = |index: &usize| self.is_entangled(*index);
        let first = order.iter().position(is_entangled).map_or(usize::MAX, |first| first + 1);
        let knot = first..order.iter().rposition(is_entangled).unwrap_or(0);
        let (mut loops, mut phase, mut look_ups) = (Vec::new(), Vec::new(), 0);
        for (place, &index) in order.iter().enumerate() {
            let Some((scan, increment)) = self.look_up(index).filter(|_| !knot.contains(&place)) else {
                phase.push(Work::Whole(index));
                continue;
            };
            let is_halved = !self.shape.is_steady(increment) && self.variant.loads_once(self.graph, scan);
            if is_halved {
                phase.push(Work::Steps(index));
            }
            if is_halved || look_ups == MOST_LOOK_UPS {
                loops.push(std::mem::take(&mut phase));
                look_ups = 0;
            }
            phase.push(if is_halved { Work::Follow(index, 0) } else { Work::Whole(index) });
            look_ups += 1;
        }
        loops.push(phase);
        loops
    }

    /// A row is free again once its last reader has loaded from it, but a scan looks back at its steps.
    fn share_rows(&self, loops: &[Vec<Work>]) -> Phases {
        let sources =
            |work: Work| if let Work::Follow(..) = work { &[][..] } else { &self.sources[work.step()] };
        let mut last_reads = FxHashMap::default();
        for (number, phase) in loops.iter().enumerate() {
            last_reads.extend(phase.iter().flat_map(|work| sources(*work)).map(|source| (*source, number)));
        }
        let (mut phases, mut free) = (Phases::default(), Vec::new());
        // For each step whose result has a row, that row and the latest phase to have the result at hand.
        let mut passed: FxHashMap<usize, (usize, usize)> = FxHashMap::default();
        for (number, phase) in loops.iter().enumerate() {
            let (mut tasks, mut followed) = (Vec::new(), Vec::new());
            for &(mut work) in phase {
                let mut takes = Vec::new();
                for source in sources(work) {
                    if let Action::Let(reg, _) = self.graph.steps[*source].action
                        && let Some((row, latest)) = passed.get_mut(source)
                        && std::mem::replace(latest, number) != number
                    {
                        takes.push((reg, *row));
                        free.extend((last_reads[source] == number).then_some(*row));
                    }
                }
                if let Work::Follow(index, row) = &mut work {
                    *row = passed.remove(index).expect("its steps come first").0;
                    followed.push(*row);
                }
                let is_read_later = last_reads.get(&work.step()).is_some_and(|last| *last > number);
                let leaves = (is_read_later || matches!(work, Work::Steps(_))).then(|| {
                    let row = free.pop().unwrap_or(phases.rows);
                    phases.rows = phases.rows.max(row + 1);
                    passed.insert(work.step(), (row, number));
                    row
                });
                tasks.push(Task { work, takes, leaves });
            }
            phases.loops.push(tasks);
            free.extend(followed);
        }
        phases
    }
}
