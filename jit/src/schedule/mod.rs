//! Plans [`Form::Samples`](crate::shape::Form), and weighs it against the other forms.
//!
//! The graph is cut at its true cycles. Only those run a sample at a time, in serial loops or packed into lanes; all
//! before, between and after them runs in vector loops. Nothing here depends on the processor.

mod cost;
mod dependence;
mod fission;
mod loops;
mod packing;
mod rows;
mod sines;

use muvm_compiler::graph::{Action, Effect, Graph, Op, any_step};
use muvm_ugens::{Line, Val};

use self::cost::{Cost, LOOP, WIDTH, overlapped};
use self::dependence::{Component, Dependences};
use self::fission::Level;
use self::loops::Draft;
pub use self::loops::{Loop, Pack, Place, SINE_GROUP, Task, Work};
use self::rows::RowAllocator;
use crate::shape::{MOST_LANES, Shape};
use crate::variant::Variant;

/// The numbers in all the rows, which should stay in the first cache beside the tables.
const CACHED: usize = 2048;
const ROW_LENGTHS: [usize; 2] = [64, 512];
/// The rows lie on the stack.
const MOST_ROWS: usize = 200;
/// With more work than this in a vector of notes, one vector keeps the processor busy.
const BUSY_CYCLES: f64 = 60.0;

pub struct Schedule {
    pub shape: Shape,
    pub loops: Vec<Loop>,
    pub rows: usize,
    /// The room that the packs' results take, in rows.
    pub buffers: usize,
    /// The lines that are tapped and fed a stretch at a time.
    pub long_lines: Vec<Line>,
}

/// The quickest ways to run a graph.
#[derive(Default)]
pub struct Choice {
    /// None if a lone note is quicker in one plain loop.
    pub schedule: Option<Schedule>,
    /// The fewest notes that are quicker side by side, and the most to run so.
    pub lanes: Option<(usize, usize)>,
}

impl Schedule {
    /// The longest stretch that the rows can hold.
    pub fn row_length(&self) -> Option<usize> {
        let [shortest, longest] = ROW_LENGTHS;
        Some((CACHED.checked_div(self.rows + self.buffers)? / shortest * shortest).clamp(shortest, longest))
    }

    pub fn packs(&self) -> impl Iterator<Item = &Pack> {
        self.loops
            .iter()
            .filter_map(|one| if let Loop::Packed { pack, .. } = one { Some(pack) } else { None })
    }

    /// The scans that are computed by adding angles.
    pub fn sines(&self) -> impl Iterator<Item = u32> {
        self.loops.iter().filter_map(|one| if let Loop::Sine { scan, .. } = one { Some(*scan) } else { None })
    }
}

/// `may_round` lets sines differ from their tables in the last bits.
pub fn choose(graph: &Graph, variant: &Variant, may_round: bool) -> Choice {
    let shape = Shape::of(graph, variant, true);
    let mut dependences = Dependences::of(graph, variant, &shape);
    let components = dependences.components();
    let serial = components.iter().filter(|component| component.is_serial);
    let recurrence = serial.map(|component| dependences.latency(&component.steps)).fold(0.0, f64::max);
    let work = dependences.total_cost(components.iter().flat_map(|component| &component.steps));
    // One long loop spills registers, and overlaps little of one sample with the next.
    let plain = overlapped(recurrence, 2.0 * work.scalar);

    let sines = if may_round { sines::find(graph, variant) } else { Vec::new() };
    let (drafts, cycles) = draft(&mut dependences, &sines);
    let in_stretches = cycles + stretches_per_sample(graph) * (LOOP * drafts.len() as f64 + work.scalar);
    let mut allocator = RowAllocator::new(&dependences);
    let (loops, rows, buffers) = (allocator.allocate(drafts), allocator.rows, allocator.buffers);
    // A vector loop runs on after a bad subscript, which must not reach the console or a C function.
    let acts_outside = |action: &Action| matches!(action, Action::Let(_, Op::Effect(effect, _)) if !matches!(effect, Effect::Refill(_)));
    let has_vectors = loops.iter().any(|one| !matches!(one, Loop::Serial(_)));
    let pays = has_vectors
        && (recurrence == 0.0 || in_stretches < plain)
        && rows + buffers <= MOST_ROWS
        && !any_step(&graph.steps, &acts_outside);
    let lanes = lanes(work, recurrence, if pays { in_stretches } else { plain }).filter(|_| recurrence > 0.0);
    let long_lines = dependences.long_lines;
    Choice { schedule: pays.then_some(Schedule { shape, loops, rows, buffers, long_lines }), lanes }
}

/// Gives the loops, and the cycles that they take for a sample.
fn draft(dependences: &mut Dependences, sines: &[u32]) -> (Vec<Draft>, f64) {
    let packs = dependences.find_packs();
    let (mut all, mut drafts, mut cycles) = (dependences.components(), Vec::new(), 0.0);
    let last = postpone(&mut all);
    let pack_of =
        |member: usize| packs.iter().find(|(pack, _)| all[member].steps.contains(&pack.steps[0][0]));
    for level in 0..=last {
        let members: Vec<usize> = (0..all.len()).filter(|member| all[*member].level == level).collect();
        if level % 2 == 0 {
            cycles +=
                dependences.total_cost(members.iter().flat_map(|member| &all[*member].steps)).samples / WIDTH;
            Level { dependences, all: &all, members }.cut_vector_work(sines, &mut drafts);
            continue;
        }
        for members in members.chunk_by(|one, next| pack_of(*one).or(pack_of(*next)).is_none()) {
            cycles += match pack_of(members[0]) {
                Some((pack, cycles)) => {
                    drafts.push(Draft::Packed(pack.clone()));
                    *cycles
                }
                None => {
                    Level { dependences, all: &all, members: members.to_vec() }.cut_serial_work(&mut drafts)
                }
            };
        }
    }
    (drafts, cycles)
}

/// Moves the vector work that no recurrence waits for to the last level, which saves rows. Gives that level.
fn postpone(all: &mut [Component]) -> usize {
    let last = all.iter().map(|component| component.level.next_multiple_of(2)).max().unwrap_or(0);
    let mut is_awaited = vec![false; all.len()];
    for (number, component) in all.iter_mut().enumerate().rev() {
        if component.is_serial || is_awaited[number] {
            component.sources.iter().for_each(|source| is_awaited[*source] = true);
        } else {
            component.level = last;
        }
    }
    last
}

/// Only a timer with a constant period is known to end stretches often.
fn stretches_per_sample(graph: &Graph) -> f64 {
    let rate = |action: &Action| match *action {
        Action::Timer(_, _, Val::Const(period)) => period.max(1.0).recip(),
        _ => 0.0,
    };
    graph.steps.iter().map(|step| rate(&step.action)).fold(1.0 / 128.0, f64::max)
}

fn lanes(work: Cost, recurrence: f64, alone: f64) -> Option<(usize, usize)> {
    let most = if work.notes > BUSY_CYCLES.max(2.0 * recurrence) { MOST_LANES / 2 } else { MOST_LANES };
    let together = |notes: usize| {
        let vectors = if notes <= 4 { 0.75 } else { (notes as f64 / WIDTH).ceil() };
        overlapped(recurrence, vectors * work.notes)
    };
    (2..=most).find(|notes| together(*notes) < *notes as f64 * alone).map(|fewest| (fewest, most))
}
