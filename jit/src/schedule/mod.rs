//! Plans [`Form::Samples`](crate::shape::Form), and weighs it against the other forms.
//!
//! The graph is cut at its true cycles. Only those run a sample at a time, in serial loops or packed into lanes; all
//! before, between and after them runs in vector loops. Nothing here depends on the processor.

mod cost;
mod dependence;
mod fission;
mod lanes;
mod loops;
mod packing;
mod rows;
mod sines;
mod split;
mod turns;

use muvm_compiler::graph::{Action, Effect, Graph, Op, any_step};
use muvm_ugens::Line;

use self::cost::{IN_PIPELINE, LOOP, WIDTH, firing_rate, overlapped};
use self::dependence::{Component, Dependences};
use self::fission::Level;
use self::lanes::Together;
use self::loops::Draft;
pub use self::loops::{Loop, Pack, Place, SINE_GROUP, Task, Work};
use self::rows::RowAllocator;
pub use self::sines::find as heard_sines;
pub use self::turns::late_steps;
use crate::shape::{MOST_LANES, Shape};
use crate::variant::Variant;

/// The numbers in all the rows, which should stay in the first cache beside the tables.
const CACHED: usize = 2048;
const SHORTEST_ROW: usize = 64;
pub const LONGEST_ROW: usize = 512;
/// The rows lie on the stack.
const MOST_ROWS: usize = 200;
/// Sines that run before a pipeline each keep a row, so more than this would make the stretches too short.
const MOST_SINES_AHEAD: usize = 8;
/// With so few lines, ending a stretch wherever one wraps costs less than copying them.
const MOST_UNCOPIED: usize = 2;
/// The share of the time that a split must get below, to repay its calls and its compiling.
const WORTH_SPLITTING: f64 = 0.95;

pub struct Schedule {
    pub shape: Shape,
    pub loops: Vec<Loop>,
    /// Whether the loops that are stages overlap.
    pub is_pipelined: bool,
    pub rows: usize,
    /// The room that the packs' results take, in rows.
    pub buffers: usize,
    /// The lines that are tapped and fed a stretch at a time.
    pub long_lines: Vec<Line>,
    /// The longest stretch that their variable taps allow.
    tap_limit: Option<usize>,
    /// Those of them that may wrap within a stretch. Each has a row of its own for that.
    pub copied_lines: Vec<Line>,
}

/// The quickest ways to run a graph.
#[derive(Default)]
pub struct Choice {
    /// None if a lone note is quicker in one plain loop.
    pub schedule: Option<Schedule>,
    /// The fewest notes that are quicker side by side, and the most to run so.
    pub lanes: Option<(usize, usize)>,
    /// If only their recurrences are to run side by side: the graph's three parts.
    pub split: Option<[Graph; 3]>,
    /// For a sample of a lone note.
    cycles: f64,
}

impl Schedule {
    /// The longest stretch that the rows can hold.
    pub fn row_length(&self) -> Option<usize> {
        let room = CACHED.checked_div(self.rows + self.buffers + self.copied_lines.len() / 2)?;
        Some((room / SHORTEST_ROW * SHORTEST_ROW).clamp(SHORTEST_ROW, LONGEST_ROW))
    }

    pub fn longest_stretch(&self) -> Option<usize> {
        self.row_length().into_iter().chain(self.tap_limit).min()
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

/// `may_round` lets sines differ from their tables in the last bits. `has_lanes` lets notes run side by side.
pub fn choose(graph: &Graph, variant: &Variant, may_round: bool, has_lanes: bool) -> Choice {
    let shape = Shape::of(graph, variant, true);
    let mut dependences = Dependences::of(graph, variant, &shape);
    let components = dependences.components();
    let serial = components.iter().filter(|component| component.is_serial);
    let recurrence =
        serial.clone().map(|component| dependences.latency(&component.steps)).fold(0.0, f64::max);
    let work = dependences.total_cost(components.iter().flat_map(|component| &component.steps));
    // One long loop spills registers, and overlaps little of one sample with the next.
    let plain = overlapped(recurrence, 2.0 * work.scalar);

    let sines = if may_round { sines::find(graph, variant) } else { Vec::new() };
    let (mut drafts, mut cycles) = draft(&mut dependences, &sines);
    let is_pipelined = can_overlap(&drafts) && sines.len() <= MOST_SINES_AHEAD;
    if is_pipelined {
        // A sine needs nothing from another loop, and would part the stages of the pipeline.
        drafts.sort_by_key(|draft| !matches!(draft, Draft::Sine(_)));
        cycles = recurrence.max(IN_PIPELINE * cycles);
    }
    let in_stretches = cycles
        + stretches_per_sample(graph, dependences.tap_limit) * (LOOP * drafts.len() as f64 + work.scalar);
    let mut allocator = RowAllocator::new(&dependences);
    let (loops, rows, buffers) = (allocator.allocate(drafts), allocator.rows, allocator.buffers);
    // A vector loop runs on after a bad subscript, which must not reach the console or a C function.
    let acts_outside = |action: &Action| match action {
        Action::Let(_, Op::Effect(Effect::Refill(_) | Effect::Process(..) | Effect::Frame(..), _)) => false,
        _ => matches!(action, Action::Let(_, Op::Effect(..))),
    };
    let copied_lines = copied_lines(&dependences);
    let has_vectors = loops.iter().any(|one| !matches!(one, Loop::Serial(_)));
    let pays = has_vectors
        && (recurrence == 0.0 || in_stretches < plain)
        && rows + buffers + copied_lines.len() <= MOST_ROWS
        && !any_step(&graph.steps, &acts_outside);
    let alone = if pays { in_stretches } else { plain };
    let (mut lanes, mut split) = (None, None);
    if recurrence > 0.0 && has_lanes {
        let whole = Together::of(&dependences, recurrence);
        let serial: Vec<usize> = serial.flat_map(|component| component.steps.iter().copied()).collect();
        let parts = split::cut(&dependences, &serial);
        let cut = parts.as_ref().and_then(|parts| Together::of_parts(parts, variant, may_round, recurrence));
        let cut = cut.filter(|cut| cut.usual() < WORTH_SPLITTING * whole.usual());
        lanes = cut.unwrap_or(whole).range(alone);
        split = parts.filter(|_| cut.is_some() && lanes.is_some());
    }
    let Dependences { long_lines, tap_limit, .. } = dependences;
    Choice {
        schedule: pays.then_some(Schedule {
            shape,
            loops,
            is_pipelined,
            rows,
            buffers,
            long_lines,
            copied_lines,
            tap_limit,
        }),
        lanes,
        split,
        cycles: alone,
    }
}

/// Whether a recurrence has other loops to overlap, and the registers can hold them all at once.
fn can_overlap(drafts: &[Draft]) -> bool {
    let (mut vectors, mut recurrences, mut packed) = (0, 0, 0);
    for draft in drafts {
        match draft {
            Draft::Vector(_) => vectors += 1,
            Draft::Serial(_) => recurrences += 1,
            Draft::Packed(pack) => (recurrences, packed) = (recurrences + 1, packed + pack.skews.len()),
            Draft::Sine(_) | Draft::Node(_) => {}
        }
    }
    recurrences > 0 && vectors + recurrences > 1 && packed <= MOST_LANES
}

/// Gives the loops, and the cycles that they take for a sample.
fn draft(dependences: &mut Dependences, sines: &[u32]) -> (Vec<Draft>, f64) {
    let packs = dependences.find_packs();
    let (mut all, mut drafts, mut cycles) = (dependences.components(), Vec::new(), 0.0);
    let last = postpone(&mut all);
    let pack_of =
        |member: usize| packs.iter().find(|(pack, _)| all[member].steps.contains(&pack.steps[0][0]));
    for level in 0..=last {
        if level % 2 == 0 {
            cycles += vector_level(dependences, &all, level, sines, &mut drafts);
            continue;
        }
        let members: Vec<usize> = (0..all.len()).filter(|member| all[*member].level == level).collect();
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

/// Adds the loops of an even level, and gives their cycles for a sample.
fn vector_level(
    dependences: &Dependences,
    all: &[Component],
    level: usize,
    sines: &[u32],
    drafts: &mut Vec<Draft>,
) -> f64 {
    let level = Level {
        dependences,
        all,
        members: (0..all.len()).filter(|member| all[*member].level == level).collect(),
    };
    level.cut_vector_work(sines, drafts);
    dependences.total_cost(level.members.iter().flat_map(|member| &all[*member].steps)).samples / WIDTH
}

fn copied_lines(dependences: &Dependences) -> Vec<Line> {
    let tapped = dependences.graph.steps.iter().filter_map(|step| match step.action {
        Action::Let(_, Op::Tap(line)) if dependences.long_lines.contains(&line) => Some(line),
        _ => None,
    });
    // Copying makes a call, and wide code knows only the System V convention.
    Some(tapped.collect::<Vec<_>>())
        .filter(|lines| lines.len() > MOST_UNCOPIED && !cfg!(windows))
        .unwrap_or_default()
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

/// How many stretches a sample is taken to begin. Only a timer with a constant period, or feedback through a short
/// tap, is known to end them often.
fn stretches_per_sample(graph: &Graph, tap_limit: Option<usize>) -> f64 {
    graph
        .steps
        .iter()
        .map(|step| firing_rate(&step.action))
        .fold(1.0 / tap_limit.unwrap_or(128).min(128) as f64, f64::max)
}
