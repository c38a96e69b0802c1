//! Cuts the work of one level into loops.
//!
//! One long loop runs out of registers. And a processor cannot see past a look-up that waits for a sum that waits
//! for another look-up, so it would stand idle.

use std::cmp::Reverse;

use muvm_compiler::graph::{Action, Op};
use muvm_ugens::Val;

use super::dependence::{Component, Dependences};
use super::loops::{Draft, Work};

/// What one vector loop may hold. A look-up keeps integer registers busy, and a sine takes a row.
const ROOM_IN_LOOP: usize = 8;
const LOOK_UP: usize = 4;
const WINDOW: usize = 2;
const SINE: usize = 1;
/// The variables of one serial loop that stay in registers.
const MOST_CARRIED: usize = 8;

/// The components of one level, by their numbers among `all`.
pub struct Level<'a> {
    pub dependences: &'a Dependences<'a>,
    pub all: &'a [Component],
    pub members: Vec<usize>,
}

impl Level<'_> {
    /// The scan of a component that is one step and looks up at every sample, and its increment.
    fn look_up(&self, component: usize) -> Option<(u32, Val)> {
        let &[index] = &self.all[component].steps[..] else { return None };
        let &Action::Let(_, Op::Scan(scan, increment)) = self.dependences.action(index) else { return None };
        (!self.dependences.variant.is_slow(scan)).then_some((scan, increment))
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
            _ => false,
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
        let Dependences { graph, variant, shape, .. } = *self.dependences;
        let (mut works, mut used) = (Vec::new(), 0);
        let close = |works: &mut Vec<Work>, loops: &mut Vec<Draft>| {
            loops.extend((!works.is_empty()).then(|| Draft::Vector(std::mem::take(works))));
        };
        for member in self.order() {
            let steps = &self.all[member].steps;
            let Some((scan, increment)) = self.look_up(member) else {
                works.extend(steps.iter().copied().map(Work::Whole));
                continue;
            };
            let is_sine = sines.contains(&scan);
            let needs = match () {
                _ if is_sine => SINE,
                _ if variant.is_gradual(scan) => WINDOW,
                _ => LOOK_UP,
            };
            let is_halved = !shape.is_invariant(increment) && variant.loads_once(graph, scan);
            works.extend(is_halved.then_some(Work::ScanSteps(steps[0])));
            if is_halved || used + needs > ROOM_IN_LOOP {
                close(&mut works, loops);
                used = 0;
            }
            used += needs;
            match () {
                _ if is_sine => loops.push(Draft::Sine(steps[0])),
                _ if is_halved => works.push(Work::LookUp(steps[0], 0)),
                _ => works.push(Work::Whole(steps[0])),
            }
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
            cycles += (1.5 * self.dependences.total_cost(&*steps).scalar).max(longest);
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
