//! What a note fixes that native code can be specialised on.

use muvm_compiler::graph::{Action, Effect, Graph, Numbering, Op, ScanInfo, any_step};
use muvm_ugens::phase::Grid;
use muvm_ugens::{Input, LINE_SLACK, Line, Source, Table};

use crate::bounds::Bounds;
use crate::steps::{fixed_conditions, loop_limits};
use muvm_vm::Snapshot;
use muvm_vm::{Note, Score};

/// Cutting the loop at an element costs about as much as looking up this many samples.
const SLOW_SAMPLES_PER_ELEMENT: f64 = 128.0;
/// Four samples, and the element after each, then lie within four elements.
const MOST_GRADUAL_INCREMENT: f64 = 0.66;
/// A scan that repeats sooner is taken for a pitch. Whether it is gradual would then split notes into variants.
const SHORTEST_GRADUAL_CYCLE: f64 = 2400.0;
/// A table needs a whole vector of elements for a window.
const SHORTEST_WINDOWED: u32 = 8;
/// Cutting the loop where a shorter line wraps costs more than testing at each sample.
const SHORTEST_LONG_LINE: f64 = 16.0;
/// A shorter note would spend more on finding its bounds than on checking its increments.
const WORTH_BOUNDING: u64 = 2000;
/// An increment below both this and the table's length can be turned into an integer step by one addition.
pub const QUICK_INCREMENTS: u64 = 1 << 16;
/// A longer table's segments would not stay in the cache.
const LONGEST_SEGMENTED: u64 = 1 << 15;

/// The default knows nothing, and suits every note.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variant {
    /// The I-time conditions, and whether each holds.
    pub branches: Vec<(Input, bool)>,
    /// The inputs that limit loops, and each one's value if it is a small whole number.
    limits: Vec<(Input, Option<i8>)>,
    /// For each table, whether nothing changes it during the note.
    frozen: Vec<bool>,
    /// For each table, whether it is frozen and has elements enough for the widest vector.
    fills_vector: Vec<bool>,
    scans: Vec<ScanFacts>,
    /// For each line, whether it seldom wraps.
    long_lines: Vec<bool>,
    /// For each line, a power of two of samples that its variable taps stay behind, if that is worth knowing.
    shortest_taps: Vec<Option<u16>>,
    /// Whether no two lines are in the same array.
    arrays_apart: bool,
    /// Whether no array that changes is more than one of its tables.
    pub tables_apart: bool,
    /// Whether it is of a section, and has as sines only those that the whole note does nothing with but play.
    pub sines_are_heard: bool,
    segments: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct ScanFacts {
    /// The length of the scan's source, if nothing changes that source.
    length: Option<u32>,
    /// Whether it stays long on each element.
    is_slow: bool,
    /// Whether it is not slow, but passes less than an element in each sample.
    is_gradual: bool,
    /// Whether its increment varies, but never reaches a whole cycle.
    is_bounded: bool,
    /// Whether it interpolates round a sine table with a fixed increment.
    is_sine: bool,
}

/// The inputs of an instrument whose values choose its code.
pub struct Deciders {
    conditions: Vec<Input>,
    limits: Vec<Input>,
    has_variable_taps: bool,
}

impl Deciders {
    pub fn of(graph: &Graph) -> Deciders {
        Deciders {
            conditions: fixed_conditions(graph),
            limits: loop_limits(graph),
            has_variable_taps: any_step(&graph.steps, &|action| {
                matches!(action, Action::Let(_, Op::Past(..)))
            }),
        }
    }
}

/// Gives whether the items differ from those that were there.
#[inline]
fn refill<T: PartialEq>(held: &mut Vec<T>, items: impl ExactSizeIterator<Item = T> + Clone) -> bool {
    let differs = held.len() != items.len() || held.iter().zip(items.clone()).any(|(old, new)| *old != new);
    if differs {
        *held = items.collect();
    }
    differs
}

impl Variant {
    /// Takes on what follows from the note's tables. `segments` says whether there is room for them.
    pub fn observe_tables(&mut self, score: &Score, note: &Note, segments: bool) {
        let graph = score.graph(note);
        self.segments = segments;
        self.frozen.clear();
        self.frozen.extend((0..graph.tables.len() as u32).map(|table| !score.is_live(note, Table(table))));
        let length = |table: u32| score.grid(note, Source::Table(Table(table))).length;
        self.fills_vector.clear();
        self.fills_vector.extend(
            self.frozen
                .iter()
                .zip(0..)
                .map(|(is_frozen, table)| *is_frozen && length(table) >= SHORTEST_WINDOWED.into()),
        );
        self.scans.clear();
        self.scans.extend(graph.scans.iter().map(|&ScanInfo { scan, .. }| {
            let is_frozen = !matches!(scan.source, Source::Table(table) if !self.frozen[table.index()]);
            let has_sine = || match scan.source {
                Source::Table(table) => score.snapshot(note, table).is_some_and(Snapshot::is_sine),
                Source::Noise | Source::Ramp => false,
            };
            ScanFacts {
                is_sine: is_frozen
                    && scan.interpolate
                    && !scan.hold
                    && scan.increment.is_fixed()
                    && has_sine(),
                length: is_frozen.then_some(score.grid(note, scan.source).length as u32),
                is_slow: false,
                is_gradual: false,
                is_bounded: false,
            }
        }));
        let array = |table: Option<Table>| score.snapshot(note, table?).map(|snapshot| snapshot.array);
        let repeats = |index: usize| {
            array(graph.lines[index].table)
                .is_some_and(|own| graph.lines[..index].iter().any(|other| array(other.table) == Some(own)))
        };
        self.arrays_apart = !(0..graph.lines.len()).any(repeats);
        let live = (0..).map(Table).zip(&self.frozen).filter(|(_, frozen)| !**frozen);
        let mut arrays: Vec<u64> = live.filter_map(|(table, _)| array(Some(table))).collect();
        arrays.sort_unstable();
        self.tables_apart = arrays.is_sorted_by(|one, next| one < next);
    }

    /// What holds for a section of the graph. `sines` are the sorted scans that may be computed by adding angles.
    pub fn of_section(&self, section: &Graph, numbering: &Numbering, sines: &[u32]) -> Variant {
        if self.is_general() {
            return Variant::default();
        }
        let (mut frozen, mut fills_vector) =
            (vec![false; section.tables.len()], vec![false; section.tables.len()]);
        for (whole, own) in &numbering.tables {
            (frozen[own.index()], fills_vector[own.index()]) =
                (self.is_frozen(*whole), self.fills_vector(*whole));
        }
        let (mut long_lines, mut shortest_taps) =
            (vec![false; section.lines.len()], vec![None; section.lines.len()]);
        for (whole, own) in &numbering.lines {
            long_lines[own.index()] = self.is_long(*whole);
            shortest_taps[own.index()] = self.shortest_taps.get(whole.index()).copied().flatten();
        }
        let mut scans = vec![ScanFacts::default(); section.scans.len()];
        for (whole, own) in &numbering.scans {
            let is_sine = sines.binary_search(whole).is_ok();
            scans[*own as usize] = ScanFacts { is_sine, ..self.scans[*whole as usize] };
        }
        let limit = |(input, value): &(Input, _)| Some((*numbering.inputs.get(input)?, *value));
        let (branches, limits) = (Vec::new(), self.limits.iter().filter_map(limit).collect());
        Variant {
            branches,
            limits,
            frozen,
            fills_vector,
            scans,
            long_lines,
            shortest_taps,
            sines_are_heard: true,
            ..*self
        }
    }

    /// Takes on what follows from the note's inputs, after its tables. Gives whether that changed the variant.
    #[inline]
    pub fn observe_inputs(
        &mut self,
        score: &Score,
        note: &Note,
        Deciders { conditions, limits, has_variable_taps }: &Deciders,
        bounds: &mut Bounds,
    ) -> bool {
        let (graph, layout, inputs) = (score.graph(note), score.layout(note), score.inputs(note));
        let mut has_changed = refill(
            &mut self.branches,
            conditions.iter().map(|input| (*input, inputs[layout.kept(*input)] != 0.0)),
        );
        let small =
            |value: f64| Some(value as i8).filter(|small| f64::from(*small).to_bits() == value.to_bits());
        has_changed |=
            refill(&mut self.limits, limits.iter().map(|input| (*input, small(inputs[layout.kept(*input)]))));
        let has_bounds = note.end - note.start >= WORTH_BOUNDING
            && (*has_variable_taps || graph.scans.iter().any(|info| !info.scan.increment.is_fixed()));
        if has_bounds {
            bounds.find(score, note);
        }
        for (index, (facts, ScanInfo { scan, .. })) in self.scans.iter_mut().zip(&graph.scans).enumerate() {
            let increment = layout.fixed_value(scan.increment, inputs);
            let is_slow = (0.0..=SLOW_SAMPLES_PER_ELEMENT.recip()).contains(&increment);
            let suits_window = |length: u32| match scan.source {
                Source::Ramp => false,
                Source::Noise => scan.interpolate,
                Source::Table(_) => {
                    let samples = SHORTEST_GRADUAL_CYCLE.min(0.99 * (note.end - note.start) as f64);
                    (SHORTEST_WINDOWED..=LONGEST_SEGMENTED as u32).contains(&length)
                        && increment * samples <= f64::from(length)
                }
            };
            // The margin covers rounding, which the bounds ignore.
            let fits = || {
                bounds.increments[index]
                    < 0.99 * score.grid(note, scan.source).length.min(QUICK_INCREMENTS) as f64
            };
            let before = *facts;
            facts.is_slow = facts.length.is_some() && is_slow && scan.source != Source::Ramp;
            facts.is_gradual = !is_slow
                && (0.0..=MOST_GRADUAL_INCREMENT).contains(&increment)
                && facts.length.is_some_and(suits_window);
            facts.is_bounded = has_bounds && !scan.increment.is_fixed() && fits();
            has_changed |= before != *facts;
        }
        let shortest_tap = |line: usize| {
            // The margin covers rounding, which the bounds ignore.
            let back = if has_bounds && *has_variable_taps { bounds.shortest_taps[line] - 1.0 } else { 0.0 };
            (back >= SHORTEST_LONG_LINE && back.is_finite())
                .then(|| 1 << (back as usize).min(LINE_SLACK).ilog2())
        };
        has_changed |= refill(&mut self.shortest_taps, (0..graph.lines.len()).map(shortest_tap));
        has_changed
            | refill(
                &mut self.long_lines,
                graph.lines.iter().map(|line| layout.fixed_value(line.delay, inputs) >= SHORTEST_LONG_LINE),
            )
    }

    pub fn is_general(&self) -> bool {
        *self == Variant::default()
    }

    pub fn limit(&self, input: Input) -> Option<f64> {
        self.limits.iter().find(|(known, _)| *known == input)?.1.map(f64::from)
    }

    pub fn is_frozen(&self, table: Table) -> bool {
        self.frozen.get(table.index()).is_some_and(|frozen| *frozen)
    }

    pub fn fills_vector(&self, table: Table) -> bool {
        self.fills_vector.get(table.index()).is_some_and(|fills| *fills)
    }

    pub fn grid(&self, graph: &Graph, scan: u32) -> Option<Grid> {
        match graph.scans[scan as usize].scan.source {
            Source::Noise => Some(Grid::NOISE),
            Source::Ramp => Some(Grid::RAMP),
            Source::Table(_) => {
                self.scans.get(scan as usize)?.length.map(|length| Grid::new(length as usize))
            }
        }
    }

    pub fn is_long(&self, line: Line) -> bool {
        self.long_lines.get(line.index()).is_some_and(|is_long| *is_long)
    }

    pub fn shortest_tap(&self, line: Line) -> Option<usize> {
        self.shortest_taps.get(line.index())?.map(usize::from)
    }

    pub fn is_slow(&self, scan: u32) -> bool {
        self.scans.get(scan as usize).is_some_and(|facts| facts.is_slow)
    }

    pub fn is_gradual(&self, scan: u32) -> bool {
        self.scans.get(scan as usize).is_some_and(|facts| facts.is_gradual)
    }

    /// Whether adding angles is the quickest way to compute the scan.
    pub fn is_sine(&self, scan: u32) -> bool {
        self.scans.get(scan as usize).is_some_and(|facts| {
            let has_quarters = facts.length.is_some_and(|length| length >= 4 && length.is_power_of_two());
            facts.is_sine && has_quarters && !facts.is_slow && !facts.is_gradual
        })
    }

    /// Whether the step itself uses an array that changes, and that another step may use too.
    pub fn uses_changing_array(&self, graph: &Graph, action: &Action) -> bool {
        let uses_table = |action: &Action| match *action {
            Action::Store(..) | Action::Let(_, Op::Effect(Effect::Frame(..), _)) => true,
            Action::Let(_, Op::Element(table, _) | Op::Effect(Effect::Process(_, Some(table)), _)) => {
                !self.is_frozen(table)
            }
            Action::Let(_, Op::Scan(scan, _)) => self.grid(graph, scan).is_none(),
            _ => false,
        };
        match *action {
            Action::Let(_, Op::Tap(line)) | Action::Feed(line, _) => {
                graph.lines[line.index()].table.is_some()
                    && (!self.arrays_apart || any_step(&graph.steps, &uses_table))
            }
            _ => uses_table(action),
        }
    }

    pub fn is_bounded(&self, scan: u32) -> bool {
        self.scans.get(scan as usize).is_some_and(|facts| facts.is_bounded)
    }

    /// With a length that is a power of two, a position is never wrapped: its high bits are just ignored.
    pub fn wraps_freely(&self, graph: &Graph, scan: u32) -> bool {
        !graph.scans[scan as usize].scan.hold
            && self.grid(graph, scan).is_some_and(|grid| grid.length.is_power_of_two())
    }

    /// Whether one load from a table gives all that the scan needs of an element.
    pub fn loads_once(&self, graph: &Graph, scan: u32) -> bool {
        let info = graph.scans[scan as usize].scan;
        matches!(info.source, Source::Table(_))
            && (!info.interpolate || self.segmented(graph, scan).is_some())
    }

    /// The table whose segments the scan reads, if it does.
    pub fn segmented(&self, graph: &Graph, scan: u32) -> Option<Table> {
        let info = graph.scans[scan as usize].scan;
        let Source::Table(table) = info.source else { return None };
        (self.segments && info.interpolate && self.grid(graph, scan)?.length <= LONGEST_SEGMENTED)
            .then_some(table)
    }
}
