//! Cuts the work of one level into loops.
//!
//! One long loop runs out of registers. And a processor cannot see past a look-up that waits for a sum that waits
//! for another look-up, so it would stand idle.

use std::cmp::Reverse;

use muvm_compiler::graph::{Action, Op};

use super::cost::overlapped;
use super::dependence::{Component, Dependences};
use super::loops::{Draft, Work};
use crate::steps::is_node;

/// What one vector loop may hold. A look-up keeps integer registers busy, a sine takes a row, and a curve four vectors.
const ROOM_IN_LOOP: usize = 8;
const LOOK_UP: usize = 4;
const WINDOW: usize = 2;
const SINE: usize = 1;
const CURVE: usize = 1;
/// The steps after which a vector loop is cut, since the processor overlaps more turns of a short loop.
const MOST_STEPS: usize = 24;
/// The variables of one serial loop that stay in registers.
const MOST_CARRIED: usize = 8;

/// The components of one level, by their numbers among `all`.
pub struct Level<'a> {
    pub dependences: &'a Dependences<'a>,
    pub all: &'a [Component],
    pub members: Vec<usize>,
}

impl Level<'_> {
    /// For a component that only looks up, at every sample: the room that it needs in its loop, and whether a loop
    /// before should prepare where it looks.
    fn look_up(&self, component: usize) -> Option<(usize, bool)> {
        let Dependences { graph, variant, shape, .. } = *self.dependences;
        let steps = &self.all[component].steps;
        let Action::Let(reg, ref op) = *self.dependences.action(steps[0]) else { return None };
        match *op {
            _ if steps.len() != 1 + usize::from(shape.subscripts.neighbours.contains_key(&reg)) => None,
            Op::Element(..) if shape.subscripts.suits_window(variant, reg, op) => Some((WINDOW, false)),
            Op::Element(..) => Some((LOOK_UP, true)),
            Op::Scan(scan, _) if variant.is_slow(scan) => None,
            Op::Scan(scan, _) if variant.is_gradual(scan) => Some((WINDOW, false)),
            Op::Scan(scan, increment) => {
                Some((LOOK_UP, !shape.is_invariant(increment) && variant.loads_once(graph, scan)))
            }
            _ => None,
        }
    }

    /// Puts each computation just before its first use, with the longest chain of look-ups first. That also leaves
    /// a unit delay's `Set` just before its `Get`.
    fn order(&self) -> Vec<usize> {
        let (mut depths, mut is_placed) = (vec![0; self.all.len()], vec![true; self.all.len()]);
        for &member in &self.members {
            let below = self.all[member].sources.iter().map(|source| depths[*source]).max().unwrap_or(0);
            (depths[member], is_placed[member]) =
                (below + usize::from(self.look_up(member).is_some()), false);
        }
        let can_wait = |member: usize| match self.all[member].steps[..] {
            [index] => match *self.dependences.action(index) {
                Action::Set(var, _) => !self.dependences.graph.is_global(var),
                ref action => matches!(action, Action::Let(..)),
            },
            _ => self.look_up(member).is_some(),
        };
        let (mut roots, mut order) = (self.members.clone(), Vec::new());
        roots.sort_by_key(|member| (can_wait(*member), self.all[*member].steps[0]));
        for root in roots {
            let mut pending = vec![(root, false)];
            while let Some((member, is_ready)) = pending.pop() {
                if is_ready {
                    order.push(member);
                } else if !std::mem::replace(&mut is_placed[member], true) {
                    let mut sources = self.all[member].sources.clone();
                    sources.sort_by_key(|source| (depths[*source], Reverse(self.all[*source].steps[0])));
                    pending.push((member, true));
                    pending.extend(sources.into_iter().map(|source| (source, false)));
                }
            }
        }
        order
    }

    pub fn cut_vector_work(&self, sines: &[u32], loops: &mut Vec<Draft>) {
        let (mut works, mut used) = (Vec::new(), 0);
        let close = |works: &mut Vec<Work>, loops: &mut Vec<Draft>| {
            loops.extend((!works.is_empty()).then(|| Draft::Vector(std::mem::take(works))));
        };
        for member in self.order() {
            let steps = &self.all[member].steps;
            if let [step] = steps[..]
                && is_node(self.dependences.action(step))
            {
                close(&mut works, loops);
                loops.push(Draft::Node(step));
                used = 0;
                continue;
            }
            let (is_sine, (needs, is_prepared)) = match self.dependences.action(steps[0]) {
                Action::Let(_, Op::Scan(scan, _)) if steps.len() == 1 && sines.contains(scan) => {
                    (true, (SINE, false))
                }
                Action::Let(_, Op::Curve(_)) => (false, (CURVE, false)),
                _ => (false, self.look_up(member).unwrap_or_default()),
            };
            works.extend(is_prepared.then_some(Work::Prepare(steps[0])));
            // The last vector of a loop feeds only a copy of its line, which a variable tap would not see.
            let is_fed_here = matches!(*self.dependences.action(steps[0]), Action::Let(_, Op::Past(line, _))
                if works.iter().any(|work| matches!(self.dependences.action(work.step()), Action::Feed(fed, _) if *fed == line)));
            // A `Get` must share the loop of its `Set`, and an `Add` is cheaper than a row for its operand.
            let is_long = works.len() >= MOST_STEPS
                && !matches!(self.dependences.action(steps[0]), Action::Let(_, Op::Get(_)) | Action::Add(..));
            if is_prepared || is_fed_here || is_long || used + needs > ROOM_IN_LOOP {
                close(&mut works, loops);
                used = 0;
            }
            used += needs;
            if is_sine {
                loops.push(Draft::Sine(steps[0]));
                continue;
            }
            works.push(if is_prepared { Work::LookUp(steps[0], 0) } else { Work::Whole(steps[0]) });
            works.extend(steps[1..].iter().copied().map(Work::Whole));
        }
        close(&mut works, loops);
    }

    /// Recurrences share a loop while their variables fit in registers, or while one waits longer than all work.
    /// Gives the cycles that a sample takes.
    pub fn cut_serial_work(&self, loops: &mut Vec<Draft>) -> f64 {
        let (mut steps, mut longest, mut cycles) = (Vec::new(), 0.0, 0.0);
        let mut close = |steps: &mut Vec<usize>, longest: f64| {
            steps.sort_unstable();
            // Each recurrence also loads an input and stores an output.
            cycles += overlapped(longest, 1.5 * self.dependences.total_cost(&*steps).scalar);
            loops.extend(
                (!steps.is_empty()).then(|| Draft::Serial(steps.drain(..).map(Work::Whole).collect())),
            );
        };
        for member in &self.members {
            let own = &self.all[*member].steps;
            let (latency, together) = (self.dependences.latency(own), steps.iter().chain(own));
            let carried = together.clone().filter(|index| self.dependences.unit_delays.contains_key(index));
            let is_busy = self.dependences.total_cost(together).scalar > latency.max(longest);
            if carried.count() > MOST_CARRIED && is_busy {
                close(&mut steps, std::mem::take(&mut longest));
            }
            steps.extend(own);
            longest = latency.max(longest);
        }
        close(&mut steps, longest);
        cycles
    }
}
