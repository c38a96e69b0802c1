//! Computes one block with native code.

use std::ops::Range;
use std::rc::Rc;

use muvm_jit::{Bus, KernelTable};
use muvm_source::Diagnostic;
use muvm_vm::{FlushDenormals, Report, Stage};
use rustc_hash::FxHashMap;

use crate::buffer::Buffer;
use crate::chores::Chores;
use crate::part::Part;
use crate::plan::{Flow, Node, Plan, Task};
use crate::strand::cells;
use crate::workers::Workers;
use crate::{cycle, sums};

const MOST_PLANS: usize = 64;

pub struct Mixer {
    pub repertoire: KernelTable,
    /// By which parts are present.
    plans: FxHashMap<Vec<bool>, Rc<Plan>>,
}

/// Everything that computing a block reads and writes.
pub struct Desk<'a> {
    pub stage: &'a Stage,
    pub block: Range<u64>,
    pub parts: &'a mut [Part],
    /// Each global's value before the block, and then after it.
    pub globals: &'a mut [f64],
    /// A buffer for each global. The first four end up holding the sound.
    pub buses: &'a mut [Buffer],
    pub report: &'a mut Report,
}

impl Desk<'_> {
    pub fn length(&self) -> usize {
        (self.block.end - self.block.start) as usize
    }
}

impl Mixer {
    pub fn new(repertoire: KernelTable) -> Mixer {
        Mixer { repertoire, plans: FxHashMap::default() }
    }

    /// For the block that has begun at `now`.
    pub fn plan(&mut self, parts: &[Part], now: u64) -> Rc<Plan> {
        let present: Vec<bool> =
            parts.iter().map(|part| !part.role.is_direct() || part.busy_until > now).collect();
        if self.plans.len() > MOST_PLANS {
            self.plans.clear();
        }
        self.plans.entry(present).or_insert_with_key(|present| Plan::new(parts, present).into()).clone()
    }

    /// `meanwhile` is done by this thread while the others begin.
    pub fn run(
        &self,
        plan: &Plan,
        desk: &mut Desk,
        workers: &Workers,
        meanwhile: impl FnOnce(),
    ) -> Result<(), Diagnostic> {
        desk.parts.iter_mut().flat_map(|part| &mut part.strands).for_each(|strand| strand.is_used = false);
        open_buses(plan, desk);
        let mut meanwhile = Some(meanwhile);
        for task in &plan.tasks {
            if let Task::Together(parts) = task {
                self.together(plan, desk, parts, workers, || {
                    meanwhile.take().into_iter().for_each(|work| work())
                });
            }
            self.on_this_thread(plan, desk, task)?;
        }
        meanwhile.into_iter().for_each(|work| work());
        close(plan, desk)
    }

    /// For a plan that can overlap, once the sources have left their sums in their strands.
    pub fn run_after_sources(&self, plan: &Plan, desk: &mut Desk) -> Result<(), Diagnostic> {
        let others = desk.parts.iter_mut().filter(|part| !part.is_source());
        others.flat_map(|part| &mut part.strands).for_each(|strand| strand.is_used = false);
        open_buses(plan, desk);
        plan.tasks.iter().try_for_each(|task| self.on_this_thread(plan, desk, task))?;
        close(plan, desk)
    }

    fn together(
        &self,
        plan: &Plan,
        desk: &mut Desk,
        which: &[usize],
        workers: &Workers,
        meanwhile: impl FnOnce(),
    ) {
        let Desk { stage, block, parts, buses, .. } = desk;
        let (mut chores, mut chosen) = (Chores::new(block.clone()), vec![false; parts.len()]);
        which.iter().for_each(|index| chosen[*index] = true);
        for (index, part) in parts.iter_mut().enumerate().filter(|(index, _)| chosen[*index]) {
            chores.add(index, &part.role, &mut part.strands);
        }
        let read = |part: usize, global: u32| &buses[global as usize][plan.lead(global, part)..];
        chores.run((stage, &self.repertoire), workers, read, |_| true, meanwhile);
    }

    fn on_this_thread(&self, plan: &Plan, desk: &mut Desk, task: &Task) -> Result<(), Diagnostic> {
        let _flush = FlushDenormals::begin();
        match task {
            // One note that shares an array only with itself can still run a block at a time.
            Task::Cycle(nodes, rings)
                if nodes.len() > 1
                    || !rings.is_empty()
                    || desk.parts[nodes[0].part].voices().nth(1).is_some() =>
            {
                cycle::step(plan, desk, &self.repertoire, nodes, rings)?;
            }
            Task::Cycle(nodes, _) => self.alone(plan, desk, nodes[0]),
            Task::Alone(node) => self.alone(plan, desk, *node),
            Task::Together(parts) => {
                parts.iter().for_each(|part| sums::complete(&mut desk.parts[*part].strands))
            }
        }
        Ok(())
    }

    fn alone(&self, plan: &Plan, desk: &mut Desk, node: Node) {
        let length = desk.length();
        let part = &mut desk.parts[node.part];
        if let Some(index) = node.send {
            let global = part.role.globals[index].0;
            let bus = &mut desk.buses[global as usize];
            return part.sent(index).for_each(|sent| {
                // Adding would also turn -0 into 0, which only a reader could tell.
                if plan.unread.contains(&global) && bus.is_clear() {
                    std::mem::swap(sent, bus);
                } else {
                    sent.empty_into(&mut bus[plan.lead(global, node.part)..]);
                }
            });
        }
        let Part { role, strands, .. } = part;
        for strand in strands.iter_mut().filter(|strand| strand.has_notes()) {
            let buses: Vec<_> = desk.buses.iter_mut().map(|bus| cells(bus)).collect();
            let write = |index: usize| {
                Bus::Write(
                    &buses[role.globals[index].0 as usize][plan.lead(role.globals[index].0, node.part)..],
                )
            };
            strand.begin(role, desk.stage, &self.repertoire, length);
            strand.run(desk.stage, &self.repertoire, desk.block.start, 0..length, write);
        }
    }
}

fn open_buses(plan: &Plan, desk: &mut Desk) {
    let (length, channels) = (desk.length(), desk.stage.score.channels);
    for (&global, flow) in &plan.flows {
        let is_used = |part: &Part| part.role.globals.iter().any(|(used, _)| *used == global);
        if *flow == Flow::Output && global as usize >= channels && !desk.parts.iter().any(is_used) {
            continue;
        }
        let (before, bus) = (desk.globals[global as usize], &mut desk.buses[global as usize]);
        let (first, rest) = match *flow {
            Flow::Output | Flow::Sum => {
                bus.reset(length, 0.0);
                continue;
            }
            Flow::Still | Flow::Ring => (before, before),
            Flow::Cut { value, .. } => (before, value),
        };
        bus.reset(length + 1, rest);
        bus[0] = first;
    }
}

/// Keeps the globals' last values, and gathers what the strands have to say.
fn close(plan: &Plan, desk: &mut Desk) -> Result<(), Diagnostic> {
    let (length, _flush) = (desk.length(), FlushDenormals::begin());
    for (&global, flow) in &plan.flows {
        let (value, bus) = (&mut desk.globals[global as usize], &desk.buses[global as usize]);
        match flow {
            Flow::Output | Flow::Still => {}
            Flow::Sum => *value = bus[..length].iter().fold(*value, |sum, term| sum + term),
            Flow::Cut { .. } | Flow::Ring => *value = bus[length],
        }
    }
    for strand in desk.parts.iter_mut().flat_map(|part| &mut part.strands).filter(|strand| strand.is_used) {
        desk.report.absorb(&mut strand.report);
        strand.error.take().map_or(Ok(()), Err)?;
    }
    Ok(())
}
